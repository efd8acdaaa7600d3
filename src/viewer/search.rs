//! The search box, and the list of what it has found.

use super::controls::Controls;
use super::coordinates;
use super::finding::{self, Match, Place};
use super::highlight::Highlight;
use super::jobs::Job;
use super::overlays::card;
use crate::base::Result;
use crate::geometry::Bounds;
use crate::legend::one_line;
use crate::map::Map;
use egui::{Align2, Id, Key, TextEdit, Ui};
use glam::DVec2;

#[derive(Default)]
pub struct Search {
    text: String,
    /// Whether the box is to take the keyboard in the next frame.
    pub wants_focus: bool,
    running: Job<Result<Results>>,
    results: Option<Results>,
    /// Whether the place of the results is still to be flown to.
    is_unvisited: bool,
}

struct Results {
    text: String,
    matches: Vec<Match>,
    /// The match that is shown, its places, and which of those is in view.
    chosen: usize,
    places: Vec<Place>,
    place: usize,
}

impl Results {
    /// `near` is in metres.
    fn new(
        map: &Map,
        text: String,
        matches: Vec<Match>,
        chosen: usize,
        near: DVec2,
    ) -> Result<Self> {
        let places = matches
            .get(chosen)
            .map_or(Ok(Vec::new()), |found| found.places(map, near))?;
        Ok(Self {
            text,
            matches,
            chosen,
            places,
            place: 0,
        })
    }

    fn next_place(&mut self) {
        self.place = (self.place + 1) % self.places.len().max(1);
    }
}

impl Search {
    pub fn is_running(&self) -> bool {
        self.running.is_running() || self.is_unvisited
    }

    pub fn close(&mut self) {
        self.results = None;
        self.is_unvisited = false;
    }

    /// Flies to what a search has found, once it has ended or another place is chosen.
    pub fn poll(&mut self, controls: &mut Controls) -> Result<()> {
        if let Some(results) = self.running.poll()? {
            self.results = Some(results?);
            self.is_unvisited = true;
        }
        let is_due = std::mem::take(&mut self.is_unvisited);
        let results = self.results.as_ref().filter(|_| is_due);
        if let Some(place) = results.and_then(|results| results.places.get(results.place)) {
            controls.highlight = place.highlight(&controls.map)?;
            controls.fly_to_show(place.bounds);
        }
        Ok(())
    }

    fn submit(&mut self, controls: &mut Controls) {
        let text = self.text.trim().to_owned();
        if let Some(results) = self.results.as_mut().filter(|results| results.text == text) {
            self.is_unvisited = true;
            return results.next_place();
        }
        self.results = None;
        if let Some(place) = coordinates::parse(&text, &controls.map) {
            let point = DVec2::from(place) * controls.map.metres_per_unit();
            controls.highlight = Highlight {
                point: Some(point),
                ..Highlight::default()
            };
            controls.fly_to_show(Bounds::around([point]));
        } else if !text.is_empty() {
            let map = controls.map.clone();
            let near = controls.target();
            self.running = Job::start(move || {
                Results::new(&map, text.clone(), finding::search(&map, &text)?, 0, near)
            });
        }
    }

    pub fn show_box(&mut self, ui: &mut Ui, controls: &mut Controls) {
        let id = Id::new("search");
        if std::mem::take(&mut self.wants_focus) {
            ui.memory_mut(|memory| memory.request_focus(id));
            // What is typed next takes the place of the last search.
            let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
            let ends = [0, self.text.chars().count()].map(egui::text::CCursor::new);
            state
                .cursor
                .set_char_range(Some(egui::text::CCursorRange::two(ends[0], ends[1])));
            state.store(ui.ctx(), id);
        }
        let field = TextEdit::singleline(&mut self.text)
            .id(id)
            .hint_text("Search a value or coordinates (/)");
        if ui.add(field.desired_width(f32::INFINITY)).lost_focus()
            && ui.input(|input| input.key_pressed(Key::Enter))
        {
            self.submit(controls);
        }
    }

    pub fn show_results(&mut self, ui: &Ui, controls: &mut Controls) {
        let Some(results) = &mut self.results else {
            return;
        };
        let mut is_closed = false;
        card(ui, "results", Align2::LEFT_TOP, [8.0, 8.0], |ui| {
            ui.horizontal(|ui| {
                is_closed = ui.button("×").clicked();
                match results.places.len() {
                    0 => _ = ui.label(format!("Nothing on show has “{}”", one_line(&results.text))),
                    1 => _ = ui.label("One place"),
                    count => {
                        ui.label(format!("Place {} of {count}", results.place + 1));
                        if ui.button("Next").clicked() {
                            results.next_place();
                            self.is_unvisited = true;
                        }
                    }
                }
            });
            let is_clicked = |&index: &usize| {
                let found = &results.matches[index];
                let [value, field] = [&found.value, &found.field].map(|text| one_line(text));
                let file = controls.map.features().sources[found.layer]
                    .outline
                    .file_name();
                let text = format!(
                    "{value}   ({field} of {} in {})",
                    found.feature_count,
                    one_line(&file)
                );
                ui.selectable_label(index == results.chosen, text).clicked()
            };
            if let Some(&index) = (0..results.matches.len())
                .filter(is_clicked)
                .collect::<Vec<_>>()
                .first()
            {
                let map = controls.map.clone();
                let near = controls.target();
                let (text, matches) = (results.text.clone(), results.matches.clone());
                self.running = Job::start(move || Results::new(&map, text, matches, index, near));
            }
        });
        self.results.take_if(|_| is_closed);
    }
}
