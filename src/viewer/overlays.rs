//! What floats over the map: progress, notices, the list of keys, and the picked feature.

use super::controls::Controls;
use super::input::KEYS;
use super::session::Session;
use crate::error::Result;
use crate::progress;
use egui::{Align2, Area, Color32, Frame, Grid, Pos2, ProgressBar, RichText, ScrollArea, Stroke, Ui, Window, pos2};
use std::time::{Duration, Instant};

const NOTICE_TIME: Duration = Duration::from_secs(4);
const HIGHLIGHT: Color32 = Color32::from_rgb(0, 229, 255);
/// About how many more points a highlight gets, to follow the terrain between its vertices.
const DRAPE_POINTS: usize = 2000;

/// Good news goes away by itself. An error stays until it is dismissed or outdated.
pub struct Notice {
    outcome: Result<String>,
    since: Instant,
}

impl Notice {
    pub fn new(outcome: Result<String>) -> Self {
        Self { outcome, since: Instant::now() }
    }
}

fn card(ui: &Ui, name: &'static str, anchor: Align2, offset: [f32; 2], contents: impl FnOnce(&mut Ui)) {
    Area::new(name.into()).anchor(anchor, offset).fade_in(false).show(ui.ctx(), |ui| {
        ui.set_max_width(480.0);
        Frame::popup(ui.style()).show(ui, contents)
    });
}

pub fn show(ui: &Ui, is_busy: bool, notice: &mut Option<Notice>, shows_help: &mut bool) {
    if is_busy {
        let (step, share) = progress::current().unwrap_or(("Loading".into(), None));
        card(ui, "progress", Align2::CENTER_CENTER, [0.0; 2], |ui| {
            ui.label(step);
            ui.add(ProgressBar::new(share.unwrap_or(0.0)).desired_width(240.0).desired_height(6.0));
        });
    }
    let mut is_over = false;
    if let Some(Notice { outcome, since }) = notice {
        card(ui, "notice", Align2::CENTER_BOTTOM, [0.0, -12.0], |ui| match outcome {
            Ok(news) => {
                ui.label(&*news);
                ui.ctx().request_repaint_after(NOTICE_TIME.saturating_sub(since.elapsed()));
                is_over = since.elapsed() >= NOTICE_TIME;
            }
            Err(error) => {
                ui.label(RichText::new(error.to_string()).color(Color32::from_rgb(170, 20, 20)));
                is_over = ui.button("Close").clicked();
            }
        });
    }
    if is_over {
        *notice = None;
        ui.ctx().request_repaint();
    }
    let help = Window::new("Keys").open(shows_help).collapsible(false).resizable(false);
    help.anchor(Align2::CENTER_CENTER, [0.0; 2]).show(ui.ctx(), |ui| table(ui, KEYS));
}

fn table<'a>(ui: &mut Ui, rows: impl IntoIterator<Item = (&'a str, impl Into<egui::WidgetText>)>) {
    Grid::new("table").striped(true).max_col_width(230.0).show(ui, |ui| {
        for (name, value) in rows {
            ui.label(name);
            ui.add(egui::Label::new(value).selectable(true));
            ui.end_row();
        }
    });
}

/// Drapes a line on the ground with `steps` points a segment, and returns the stretches of it that are near the screen.
fn trace(controls: &Controls, vertices: &[glam::DVec2], steps: usize, scale: f32) -> Vec<Vec<Pos2>> {
    let rig = controls.rig();
    let size = 2.0 * controls.middle();
    let pose = rig.pose();
    let draped =
        vertices.windows(2).flat_map(|ends| (0..steps).map(|step| ends[0].lerp(ends[1], step as f64 / steps as f64)));
    let pixels = draped.chain(vertices.last().copied()).map(|point| pose.pixel_of(rig.on_ground(point)));
    let pixels: Vec<_> = pixels.map(|pixel| pixel.filter(|pixel| (pixel.abs() / size).max_element() < 50.0)).collect();
    let run = |run: &[Option<glam::DVec2>]| {
        let mut points: Vec<_> =
            run.iter().flatten().map(|pixel| pos2(pixel.x as f32, pixel.y as f32) / scale).collect();
        points.dedup_by(|next, kept| next.distance(*kept) < 1.5);
        points
    };
    pixels.split(Option::is_none).map(run).collect()
}

pub fn picked(ui: &Ui, session: &mut Session) {
    let (Some(picked), controls) = (&session.picked, &session.controls) else { return };
    let selection = controls.map.selection(&controls.view);
    let painter = ui.painter_at(ui.available_rect_before_wrap());
    let lines: Vec<Vec<_>> =
        picked.lines.clone().map(|line| controls.map.lines().drawn_vertices(&selection, line)).collect();
    let steps = (DRAPE_POINTS / lines.iter().map(Vec::len).sum::<usize>().max(1)).max(1);
    let runs: Vec<_> =
        lines.iter().flat_map(|line| trace(controls, line, steps, ui.ctx().pixels_per_point())).collect();
    for stroke in [Stroke::new(6.0, Color32::from_black_alpha(170)), Stroke::new(3.5, HIGHLIGHT)] {
        runs.iter().for_each(|run| _ = painter.line(run.clone(), stroke));
    }

    let mut is_closed = false;
    card(ui, "picked", Align2::RIGHT_TOP, [-8.0, 8.0], |ui| {
        ui.horizontal(|ui| {
            is_closed = ui.button("×").clicked();
            ui.label(format!("{}, feature {}", picked.class, picked.feature));
        });
        let rows = picked.attributes.iter().map(|(name, value)| (name.as_str(), value.to_string()));
        ScrollArea::vertical().max_height(400.0).show(ui, |ui| table(ui, rows));
    });
    session.picked.take_if(|_| is_closed);
}
