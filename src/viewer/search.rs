//! The search box, and the list of what it has found.

use super::controls::Controls;
use super::coordinates;
use super::finding::{self, FoundPlace, Match};
use super::highlight::Highlight;
use super::jobs::ViewerJob;
use super::widgets::card;
use crate::base::Result;
use crate::geometry::Bounds;
use crate::legend::one_line;
use crate::map::Map;
use egui::text::{CCursor, CCursorRange};
use egui::{Align2, Id, Key, TextEdit, Ui};
use glam::DVec2;

#[derive(Default)]
pub struct Search {
    text: String,
    /// Whether the box is to take the keyboard in the next frame.
    pub wants_focus: bool,
    running: ViewerJob<Result<SearchResults>>,
    results: Option<SearchResults>,
    /// Whether the camera has yet to fly to the current place of the results.
    is_unvisited: bool,
}

struct SearchResults {
    text: String,
    matches: Vec<Match>,
    /// The index of the match that is shown.
    chosen: usize,
    /// The places of that match, and the index of the one in view.
    places: Vec<FoundPlace>,
    place: usize,
}

impl SearchResults {
    /// Finds the places of the chosen match, starting with the nearest to `near`, which is in
    /// metres.
    fn new(
        map: &Map,
        text: String,
        matches: Vec<Match>,
        chosen: usize,
        near: DVec2,
    ) -> Result<Self> {
        let places = match matches.get(chosen) {
            Some(found) => found.places(map, near)?,
            None => Vec::new(),
        };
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

    /// Flies to what a search has found, once the search has ended or another place is chosen.
    pub fn poll(&mut self, controls: &mut Controls) -> Result<()> {
        if let Some(results) = self.running.poll()? {
            self.results = Some(results?);
            self.is_unvisited = true;
        }
        if std::mem::take(&mut self.is_unvisited)
            && let Some(results) = &self.results
            && let Some(place) = results.places.get(results.place)
        {
            controls.highlight = place.highlight(&controls.map)?;
            controls.fly_to_show(place.bounds);
        }
        Ok(())
    }

    /// Acts on Enter in the box. The same text again goes on to the next place.
    fn submit(&mut self, controls: &mut Controls) {
        let text = self.text.trim().to_owned();
        if let Some(results) = &mut self.results
            && results.text == text
        {
            self.is_unvisited = true;
            return results.next_place();
        }
        self.results = None;
        if let Some(place) = coordinates::parse(&text, &controls.map) {
            let point = place * controls.map.metres_per_unit();
            controls.highlight = Highlight {
                point: Some(point),
                ..Highlight::default()
            };
            controls.fly_to_show(Bounds::around([point]));
        } else if !text.is_empty() {
            let map = controls.map.clone();
            let near = controls.target();
            self.running = ViewerJob::start(move || {
                SearchResults::new(&map, text.clone(), finding::search(&map, &text)?, 0, near)
            });
        }
    }

    pub fn show_box(&mut self, ui: &mut Ui, controls: &mut Controls) {
        let id = Id::new("search");
        if std::mem::take(&mut self.wants_focus) {
            ui.memory_mut(|memory| memory.request_focus(id));
            // Select the last search, so that what is typed next replaces it.
            let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
            let all = CCursorRange::two(CCursor::new(0), CCursor::new(self.text.chars().count()));
            state.cursor.set_char_range(Some(all));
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
            for (index, found) in results.matches.iter().enumerate() {
                let file = controls.map.features().sources[found.layer]
                    .outline
                    .file_name();
                let text = format!(
                    "{}   ({} of {} in {})",
                    one_line(&found.value),
                    one_line(&found.field),
                    found.feature_count,
                    one_line(&file)
                );
                if ui.selectable_label(index == results.chosen, text).clicked() {
                    let map = controls.map.clone();
                    let near = controls.target();
                    let (text, matches) = (results.text.clone(), results.matches.clone());
                    self.running = ViewerJob::start(move || {
                        SearchResults::new(&map, text, matches, index, near)
                    });
                }
            }
        });
        if is_closed {
            self.results = None;
        }
    }
}
