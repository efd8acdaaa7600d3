//! Measuring a path that is clicked onto the map, with its height profile.

use super::action::Action;
use super::highlight::Marker;
use super::overlays::{card, table};
use super::units;
use crate::map::{Map, Profile};
use egui::{Align2, Color32, FontId, Sense, Stroke, Ui, pos2, vec2};
use glam::DVec2;

/// Points.
const CHART_SIZE: [f32; 2] = [300.0, 110.0];
/// A level path would otherwise fill the chart with its rounding errors.
const LEAST_RISE: f64 = 1.0;

#[derive(Default)]
pub struct Measure {
    /// In the scene's metres.
    points: Vec<DVec2>,
    profile: Profile,
}

impl Measure {
    pub fn add(&mut self, point: DVec2, map: &Map) {
        self.points.push(point);
        self.update(map);
    }

    pub fn take_back(&mut self, map: &Map) {
        self.points.pop();
        self.update(map);
    }

    /// The profile follows the ground as its tiles arrive.
    pub fn update(&mut self, map: &Map) {
        self.profile = map.profile(&self.points);
    }

    fn figures(&self) -> [(&'static str, String); 4] {
        let Profile {
            on_map,
            along_ground,
            ascent,
            descent,
            ..
        } = self.profile;
        [
            ("On the map", on_map),
            ("Along the ground", along_ground),
            ("Ascent", ascent),
            ("Descent", descent),
        ]
        .map(|(name, metres)| (name, units::length(metres)))
    }

    pub fn summary(&self) -> String {
        self.figures()
            .map(|(name, figure)| format!("{name}: {figure}"))
            .join("; ")
    }

    pub fn profile_as_csv(&self) -> String {
        let rows = self
            .profile
            .samples
            .iter()
            .map(|sample| format!("{:.2},{:.2}\n", sample.x, sample.y));
        format!("distance_m,height_m\n{}", rows.collect::<String>())
    }

    /// The place on the path at a length on the map from its start.
    fn point_at(&self, length: f64) -> Option<DVec2> {
        let legs = || {
            self.points
                .array_windows()
                .map(|[start, end]| (*start, *end, start.distance(*end)))
        };
        let mut left = length / self.profile.on_map * legs().map(|leg| leg.2).sum::<f64>();
        legs().find_map(|(start, end, own)| {
            left -= own;
            (left <= 0.0 && own > 0.0).then(|| end.lerp(start, -left / own))
        })
    }

    /// Returns the length from the start that the pointer is at.
    fn chart(&self, ui: &mut Ui) -> Option<f64> {
        let (response, painter) = ui.allocate_painter(CHART_SIZE.into(), Sense::hover());
        painter.rect_filled(response.rect, 0.0, Color32::WHITE);
        let Profile {
            samples, on_map, ..
        } = &self.profile;
        let lowest = samples
            .iter()
            .map(|sample| sample.y)
            .reduce(f64::min)
            .filter(|_| *on_map > 0.0)?;
        let highest = samples.iter().map(|sample| sample.y).fold(lowest, f64::max);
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
            painter.text(
                corner,
                align,
                text,
                FontId::proportional(10.0),
                Color32::from_gray(40),
            );
        };
        write(Align2::LEFT_TOP, format!("highest {highest:.1} m"));
        write(Align2::LEFT_BOTTOM, format!("lowest {lowest:.1} m"));
        let x = response.hover_pos()?.x;
        painter.circle_filled(top_at(x), 3.0, Color32::from_gray(40));
        write(
            Align2::RIGHT_TOP,
            format!(
                "{:.1} m after {}",
                sample_at(x).y,
                units::length(sample_at(x).x)
            ),
        );
        Some(sample_at(x).x)
    }

    pub fn show(&self, ui: &Ui, marker: &Marker<'_>, actions: &mut Vec<Action>) {
        let mut pointed_at = None;
        card(ui, "measure", Align2::RIGHT_TOP, [-8.0, 8.0], |ui| {
            let mut button = |ui: &mut Ui, text: &str, hint: &str, action| {
                actions.extend(
                    ui.button(text)
                        .on_hover_text(hint)
                        .clicked()
                        .then_some(action),
                )
            };
            ui.horizontal(|ui| {
                button(ui, "×", "Stop measuring (M)", Action::ToggleMeasure);
                ui.label("Click on the map to add points");
            });
            table(ui, self.figures());
            pointed_at = self.chart(ui);
            ui.horizontal(|ui| {
                button(
                    ui,
                    "Undo",
                    "Take the last point back (Backspace)",
                    Action::TakePointBack,
                );
                button(
                    ui,
                    "Copy figures",
                    "Copy and print them (Enter)",
                    Action::CopyMeasure,
                );
                button(
                    ui,
                    "Copy profile",
                    "Copy the heights as CSV",
                    Action::CopyProfile,
                );
            });
        });
        marker.lines([&self.points]);
        self.points
            .iter()
            .copied()
            .chain(pointed_at.and_then(|length| self.point_at(length)))
            .for_each(|point| marker.dot(point));
    }
}
