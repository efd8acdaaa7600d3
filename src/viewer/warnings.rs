//! Lists the warnings about the map on show, since many people start the viewer with no terminal to
//! read them in.

use egui::{Color32, Label, RichText, ScrollArea, Ui};

/// The log target of messages that the window shows as a notice, and so does not list among the
/// warnings.
pub const SHOWN_AS_NOTICE: &str = concat!(env!("CARGO_CRATE_NAME"), "::notice");

const COLOR: Color32 = Color32::from_rgb(150, 75, 0);

struct Warning {
    text: String,
    /// Whether another map has begun to load, and has not given this warning again.
    is_stale: bool,
}

#[derive(Default)]
pub struct Warnings {
    list: Vec<Warning>,
    pub is_open: bool,
}

impl Warnings {
    /// Adds the warnings that are new, and opens the list if there are any. Returns whether there
    /// are.
    pub fn add(&mut self, texts: Vec<String>) -> bool {
        let count = self.count();
        for text in texts {
            match self.list.iter_mut().find(|known| known.text == text) {
                Some(known) => known.is_stale = false,
                None => self.list.push(Warning {
                    text,
                    is_stale: false,
                }),
            }
        }
        self.is_open |= self.count() > count;
        self.count() > count
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// Marks all warnings as stale. They stay until the new map is there, since it may fail to
    /// load.
    pub fn expect_new_map(&mut self) {
        for warning in &mut self.list {
            warning.is_stale = true;
        }
    }

    /// Drops the warnings that the new map has not given again.
    pub fn start_with_new_map(&mut self) {
        self.list.retain(|warning| !warning.is_stale);
        self.is_open &= !self.list.is_empty();
    }

    pub fn show_list(&mut self, ui: &mut Ui) {
        ScrollArea::vertical()
            .max_height(160.0)
            .min_scrolled_height(160.0)
            .show(ui, |ui| {
                for Warning { text, .. } in &self.list {
                    ui.add(
                        Label::new(RichText::new(format!("⚠ {text}")).color(COLOR))
                            .wrap()
                            .selectable(true),
                    );
                }
            });
        if ui.button("Close").clicked() {
            self.is_open = false;
            ui.ctx().request_repaint();
        }
    }
}
