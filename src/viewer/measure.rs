//! The measuring tool: a path that the user clicks onto the map, with its lengths and its height
//! profile.

use super::action::Action;
use super::highlight::MapPainter;
use super::units;
use super::widgets::{INK, button, card, paint_label, table};
use crate::map::{Map, Profile};
use egui::{Align2, Color32, Sense, Stroke, Ui, pos2, vec2};
use glam::DVec2;

/// The width and height of the profile's chart, in points.
const CHART_SIZE: [f32; 2] = [300.0, 110.0];
/// The chart spans at least this many metres of height. A level path would otherwise fill it with
/// rounding errors.
const LEAST_RISE: f64 = 1.0;

#[derive(Default)]
pub struct MeasuredPath {
    /// The corners of the path, in the scene's metres.
    points: Vec<DVec2>,
    profile: Profile,
}

impl MeasuredPath {
    pub fn add(&mut self, point: DVec2, map: &Map) {
        self.points.push(point);
        self.update(map);
    }

    pub fn take_back(&mut self, map: &Map) {
        self.points.pop();
        self.update(map);
    }

    /// Works out the profile again. That is also needed when finer tiles of the ground arrive.
    pub fn update(&mut self, map: &Map) {
        self.profile = map.profile(&self.points);
    }

    fn figures(&self) -> [(&'static str, String); 4] {
        [
            ("On the map", self.profile.on_map),
            ("Along the ground", self.profile.along_ground),
            ("Ascent", self.profile.ascent),
            ("Descent", self.profile.descent),
        ]
        .map(|(name, metres)| (name, units::length(metres)))
    }

    pub fn summary(&self) -> String {
        self.figures()
            .map(|(name, figure)| format!("{name}: {figure}"))
            .join("; ")
    }

    pub fn profile_as_csv(&self) -> String {
        let mut csv = String::from("distance_m,height_m\n");
        for sample in &self.profile.samples {
            csv += &format!("{:.2},{:.2}\n", sample.x, sample.y);
        }
        csv
    }

    /// Returns the point of the path that lies `length` metres from its start, measured on the map.
    fn point_at(&self, length: f64) -> Option<DVec2> {
        let legs = self.points.array_windows();
        let total: f64 = legs.clone().map(|&[start, end]| start.distance(end)).sum();
        let mut left = length / self.profile.on_map * total;
        for &[start, end] in legs {
            let leg = start.distance(end);
            left -= leg;
            if left <= 0.0 && leg > 0.0 {
                return Some(end.lerp(start, -left / leg));
            }
        }
        None
    }

    /// Draws the height profile. If the pointer is over it, returns the length from the path's
    /// start that it points at.
    fn chart(&self, ui: &mut Ui) -> Option<f64> {
        let (response, painter) = ui.allocate_painter(CHART_SIZE.into(), Sense::hover());
        painter.rect_filled(response.rect, 0.0, Color32::WHITE);
        let Profile {
            samples, on_map, ..
        } = &self.profile;
        if *on_map <= 0.0 {
            return None;
        }
        let heights = samples.iter().map(|sample| sample.y);
        let lowest = heights.clone().reduce(f64::min)?;
        let highest = heights.fold(lowest, f64::max);
        let area = response.rect.shrink2(vec2(0.0, 14.0));
        let sample_at = |x: f32| {
            let length = f64::from((x - area.left()) / area.width()) * on_map;
            samples[samples
                .partition_point(|sample| sample.x < length)
                .min(samples.len() - 1)]
        };
        let rise = (highest - lowest).max(LEAST_RISE);
        let top_at = |x: f32| {
            pos2(
                x,
                area.bottom() - ((sample_at(x).y - lowest) / rise) as f32 * area.height(),
            )
        };
        let tops: Vec<_> = (0..=area.width() as u32)
            .map(|column| top_at(area.left() + column as f32))
            .collect();
        for top in &tops {
            painter.vline(
                top.x,
                top.y..=response.rect.bottom(),
                Stroke::new(1.0, Color32::from_rgb(200, 226, 234)),
            );
        }
        painter.line(tops, Stroke::new(1.5, Color32::from_rgb(0, 100, 130)));
        let write = |align: Align2, text: String| {
            let corner = align.pos_in_rect(&response.rect.shrink2(vec2(3.0, 1.0)));
            paint_label(&painter, corner, align, text, 10.0);
        };
        write(Align2::LEFT_TOP, format!("highest {highest:.1} m"));
        write(Align2::LEFT_BOTTOM, format!("lowest {lowest:.1} m"));
        let x = response.hover_pos()?.x;
        let sample = sample_at(x);
        painter.circle_filled(top_at(x), 3.0, INK);
        write(
            Align2::RIGHT_TOP,
            format!("{:.1} m after {}", sample.y, units::length(sample.x)),
        );
        Some(sample.x)
    }

    /// Shows the card with the figures and the profile, and marks the path on the map.
    pub fn show(&self, ui: &Ui, marker: &MapPainter<'_>, actions: &mut Vec<Action>) {
        let mut pointed_at = None;
        card(ui, "measure", Align2::RIGHT_TOP, [-8.0, 8.0], |ui| {
            ui.horizontal(|ui| {
                button(
                    ui,
                    "×",
                    "Stop measuring (M)",
                    Action::ToggleMeasure,
                    actions,
                );
                ui.label("Click on the map to add points");
            });
            table(ui, self.figures());
            pointed_at = self.chart(ui).and_then(|length| self.point_at(length));
            ui.horizontal(|ui| {
                for (text, hint, action) in [
                    (
                        "Undo",
                        "Take the last point back (Backspace)",
                        Action::TakePointBack,
                    ),
                    (
                        "Copy figures",
                        "Copy and print them (Enter)",
                        Action::CopyMeasure,
                    ),
                    (
                        "Copy profile",
                        "Copy the heights as CSV",
                        Action::CopyProfile,
                    ),
                ] {
                    button(ui, text, hint, action, actions);
                }
            });
        });
        marker.lines(std::slice::from_ref(&self.points));
        for &point in self.points.iter().chain(&pointed_at) {
            marker.dot(point);
        }
    }
}
