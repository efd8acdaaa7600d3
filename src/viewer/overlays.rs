//! What floats over the map: progress, notices, the list of keys, and the picked feature.

use super::highlight::Highlight;
use super::input::KEYS;
use super::units;
use super::warnings::Warnings;
use super::widgets::{card, table};
use crate::base::{Result, progress};
use crate::legend::one_line;
use egui::{Align2, Color32, ProgressBar, RichText, ScrollArea, Ui, Window};
use std::time::{Duration, Instant};

const NOTICE_TIME: Duration = Duration::from_secs(4);

/// A message over the map. Good news goes away after `NOTICE_TIME`. An error stays until it is
/// dismissed or replaced.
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

    /// Draws the notice, and returns whether it is over.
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

fn progress_bar(ui: &mut Ui, step: String, share: f32) {
    ui.label(step);
    ui.add(
        ProgressBar::new(share)
            .desired_width(240.0)
            .desired_height(6.0),
    );
}

/// Shows the progress of work on the ground. The map stays usable meanwhile, so the card keeps out
/// of its middle.
pub fn progress_of_ground(ui: &Ui) {
    if let Some(step) = progress::current()
        && let Some(share) = step.share
    {
        card(ui, "ground", Align2::CENTER_TOP, [0.0, 12.0], |ui| {
            progress_bar(ui, step.name, share)
        });
    }
}

/// Shows the overlays that need no map: progress while `is_busy`, the warnings, the notice and the
/// list of keys.
pub fn show(
    ui: &Ui,
    is_busy: bool,
    notice: &mut Option<Notice>,
    warnings: &mut Warnings,
    shows_help: &mut bool,
) {
    if is_busy {
        card(
            ui,
            "progress",
            Align2::CENTER_CENTER,
            [0.0; 2],
            |ui| match progress::current() {
                Some(step) => progress_bar(ui, step.name, step.share.unwrap_or(0.0)),
                None => progress_bar(ui, "Loading".into(), 0.0),
            },
        );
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
    Window::new("Keys")
        .open(shows_help)
        .collapsible(false)
        .resizable(false)
        .anchor(Align2::CENTER_CENTER, [0.0; 2])
        .show(ui.ctx(), |ui| table(ui, KEYS));
}

/// Shows the card of the highlighted feature, with its size and its attributes.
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
