//! What floats over the map: progress, notices, the list of keys, and the picked feature.

use super::highlight::Highlight;
use super::input::KEYS;
use super::units;
use super::warnings::Warnings;
use crate::base::Result;
use crate::base::progress::{self, Progress};
use crate::legend::one_line;
use egui::{Align2, Area, Color32, Frame, Grid, ProgressBar, RichText, ScrollArea, Ui, Window};
use std::time::{Duration, Instant};

const NOTICE_TIME: Duration = Duration::from_secs(4);

/// Good news goes away by itself. An error stays until it is dismissed or outdated.
pub struct Notice {
    outcome: Result<String>,
    since: Instant,
}

impl Notice {
    pub fn new(outcome: Result<String>) -> Self {
        Self {
            outcome,
            since: Instant::now(),
        }
    }

    /// Returns whether the notice is over.
    fn show(&self, ui: &mut Ui) -> bool {
        match &self.outcome {
            Ok(news) => {
                ui.label(news);
                ui.ctx()
                    .request_repaint_after(NOTICE_TIME.saturating_sub(self.since.elapsed()));
                self.since.elapsed() >= NOTICE_TIME
            }
            Err(error) => {
                ui.label(RichText::new(error.to_string()).color(Color32::from_rgb(170, 20, 20)));
                ui.button("Close").clicked()
            }
        }
    }
}

/// It is anchored in what the panel leaves of the window.
pub fn card(
    ui: &Ui,
    name: &'static str,
    anchor: Align2,
    offset: [f32; 2],
    contents: impl FnOnce(&mut Ui),
) {
    Area::new(name.into())
        .constrain_to(ui.available_rect_before_wrap())
        .anchor(anchor, offset)
        .fade_in(false)
        .show(ui.ctx(), |ui| {
            ui.set_max_width(480.0);
            Frame::popup(ui.style()).show(ui, contents)
        });
}

/// The map goes on meanwhile, so this keeps out of its middle.
pub fn progress_of_ground(ui: &Ui) {
    if let Some(Progress {
        name: step,
        share: Some(share),
        ..
    }) = progress::current()
    {
        card(ui, "ground", Align2::CENTER_TOP, [0.0, 12.0], |ui| {
            ui.label(step);
            ui.add(
                ProgressBar::new(share)
                    .desired_width(240.0)
                    .desired_height(6.0),
            );
        });
    }
}

pub fn show(
    ui: &Ui,
    is_busy: bool,
    notice: &mut Option<Notice>,
    warnings: &mut Warnings,
    shows_help: &mut bool,
) {
    if is_busy {
        let (step, share) =
            progress::current().map_or(("Loading".into(), None), |own| (own.name, own.share));
        card(ui, "progress", Align2::CENTER_CENTER, [0.0; 2], |ui| {
            ui.label(step);
            ui.add(
                ProgressBar::new(share.unwrap_or(0.0))
                    .desired_width(240.0)
                    .desired_height(6.0),
            );
        });
    }
    // The warnings and the notice share a card, so that neither covers the other.
    if warnings.is_open || notice.is_some() {
        card(ui, "notice", Align2::CENTER_BOTTOM, [0.0, -12.0], |ui| {
            if warnings.is_open {
                warnings.show_list(ui);
            }
            if notice.as_ref().is_some_and(|notice| notice.show(ui)) {
                *notice = None;
                ui.ctx().request_repaint();
            }
        });
    }
    let help = Window::new("Keys")
        .open(shows_help)
        .collapsible(false)
        .resizable(false);
    help.anchor(Align2::CENTER_CENTER, [0.0; 2])
        .show(ui.ctx(), |ui| table(ui, KEYS));
}

pub fn table<'a>(
    ui: &mut Ui,
    rows: impl IntoIterator<Item = (&'a str, impl Into<egui::WidgetText>)>,
) {
    Grid::new("table")
        .striped(true)
        .max_col_width(230.0)
        .show(ui, |ui| {
            for (name, value) in rows {
                ui.label(name);
                ui.add(egui::Label::new(value).selectable(true));
                ui.end_row();
            }
        });
}

/// The card of the feature that is highlighted.
pub fn picked(ui: &Ui, highlight: &mut Highlight) {
    let Some((picked, size)) = &highlight.feature else {
        return;
    };
    let mut is_closed = false;
    card(ui, "picked", Align2::RIGHT_TOP, [-8.0, 8.0], |ui| {
        ui.horizontal(|ui| {
            is_closed = ui.button("×").clicked();
            ui.label(format!(
                "{}, feature {}",
                one_line(&picked.class),
                picked.feature
            ));
        });
        ui.label(match size.area {
            Some(area) => format!(
                "Area {}, perimeter {}",
                units::area(area),
                units::length(size.length)
            ),
            None => format!("Length {}", units::length(size.length)),
        });
        let rows = picked
            .attributes
            .iter()
            .map(|(name, value)| (name.as_str(), value.to_string()));
        ScrollArea::vertical()
            .max_height(400.0)
            .show(ui, |ui| table(ui, rows));
    });
    if is_closed {
        *highlight = Highlight::default();
        ui.ctx().request_repaint();
    }
}
