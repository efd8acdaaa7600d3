//! The search box, and the list of what it has found.

use super::controls::Controls;
use super::coordinates;
use super::finding::{self, Match, Place};
use super::highlight::Highlight;
use super::jobs::Job;
use super::overlays::card;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::legend::one_line;
use egui::{Align2, Id, Key, TextEdit, Ui};
use glam::DVec2;

#[derive(Default)]
pub struct Search {
    text: String,
    /// Whether the box is to take the keyboard in the next frame.
    pub wants_focus: bool,
    running: Job<Results>,
    results: Option<Results>,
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
    fn choose(&mut self, index: usize, controls: &Controls) {
        self.chosen = index;
        self.places =
            self.matches.get(index).map_or(Vec::new(), |found| found.places(&controls.map, controls.target()));
        self.place = 0;
    }

    fn go_there(&self, controls: &mut Controls) {
        let Some(Place { bounds, lines, first }) = self.places.get(self.place) else { return };
        controls.highlight = Highlight { lines: lines.clone(), ..Highlight::of(&controls.map, first.clone()) };
        controls.fly_to_show(*bounds);
    }

    fn go_to_next_place(&mut self, controls: &mut Controls) {
        self.place = (self.place + 1) % self.places.len().max(1);
        self.go_there(controls);
    }
}

impl Search {
    pub fn is_running(&self) -> bool {
        self.running.is_running()
    }

    pub fn close(&mut self) {
        self.results = None;
    }

    /// Flies to the best match once a search has ended.
    pub fn poll(&mut self, controls: &mut Controls) -> Result<()> {
        let Some(mut results) = self.running.poll()? else { return Ok(()) };
        results.choose(0, controls);
        results.go_there(controls);
        self.results = Some(results);
        Ok(())
    }

    fn submit(&mut self, controls: &mut Controls) {
        let text = self.text.trim().to_owned();
        if let Some(results) = self.results.as_mut().filter(|results| results.text == text) {
            return results.go_to_next_place(controls);
        }
        self.results = None;
        if let Some(place) = coordinates::parse(&text, &controls.map) {
            let point = DVec2::from(place) * controls.map.metres_per_unit();
            controls.highlight = Highlight { point: Some(point), ..Highlight::default() };
            controls.fly_to_show(Bounds::around([point]));
        } else if !text.is_empty() {
            let map = controls.map.clone();
            let search = move || Results {
                matches: finding::search(&map, &text),
                text,
                chosen: 0,
                places: Vec::new(),
                place: 0,
            };
            self.running = Job::start(search);
        }
    }

    pub fn show_box(&mut self, ui: &mut Ui, controls: &mut Controls) {
        let id = Id::new("search");
        if std::mem::take(&mut self.wants_focus) {
            ui.memory_mut(|memory| memory.request_focus(id));
            // What is typed next takes the place of the last search.
            let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
            let ends = [0, self.text.chars().count()].map(egui::text::CCursor::new);
            state.cursor.set_char_range(Some(egui::text::CCursorRange::two(ends[0], ends[1])));
            state.store(ui.ctx(), id);
        }
        let field = TextEdit::singleline(&mut self.text).id(id).hint_text("Search a value or coordinates (/)");
        if ui.add(field.desired_width(f32::INFINITY)).lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
            self.submit(controls);
        }
    }

    pub fn show_results(&mut self, ui: &Ui, controls: &mut Controls) {
        let Some(results) = &mut self.results else { return };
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
                            results.go_to_next_place(controls);
                        }
                    }
                }
            });
            let is_clicked = |&index: &usize| {
                let found = &results.matches[index];
                let [value, field] = [&found.value, &found.field].map(|text| one_line(text));
                let file = controls.map.features().layers[found.layer].file_name();
                let text = format!("{value}   ({field} of {} in {})", found.feature_count(), one_line(&file));
                ui.selectable_label(index == results.chosen, text).clicked()
            };
            if let Some(&index) = (0..results.matches.len()).filter(is_clicked).collect::<Vec<_>>().first() {
                results.choose(index, controls);
                results.go_there(controls);
            }
        });
        self.results.take_if(|_| is_closed);
    }
}
