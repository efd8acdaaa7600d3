//! Marks things on the map: a picked feature, what a search has found, or a path that is being
//! measured. egui paints the marks over the finished frame.

use super::rig::Rig;
use crate::base::Result;
use crate::camera::Pose;
use crate::geometry::Bounds;
use crate::index::LineCourse;
use crate::map::{FeatureSize, Map, Picked};
use egui::{Color32, Painter, Pos2, Stroke, Ui, vec2};
use glam::DVec2;

const COLOR: Color32 = Color32::from_rgb(0, 229, 255);
const RIM: Color32 = Color32::from_black_alpha(170);
/// A line gets a point about every this many pixels, to follow the ground between its vertices.
const DRAPE_PIXELS: f64 = 5.0;
/// The most points that one segment gets for that.
const MOST_STEPS: f64 = 1000.0;
/// A hill hides what lies this many pixels below its crest.
const HIDDEN_PIXELS: f64 = 1.5;

#[derive(Default)]
pub struct Highlight {
    /// The feature that a card describes.
    pub feature: Option<(Picked, FeatureSize)>,
    pub lines: Vec<LineCourse>,
    /// A place that was searched by its coordinates, in metres.
    pub point: Option<DVec2>,
}

/// Paints over the map, but only where its ground can be seen.
pub struct MapPainter<'a> {
    rig: Rig<'a>,
    pose: Pose,
    painter: Painter,
}

impl<'a> MapPainter<'a> {
    /// The map must fill the part of `ui` that is still free.
    pub fn new(ui: &Ui, rig: Rig<'a>) -> Self {
        Self {
            pose: rig.pose(),
            rig,
            painter: ui.painter_at(ui.available_rect_before_wrap()),
        }
    }

    /// Returns where a point on the ground, in metres, lies in the window. Returns `None` if the
    /// point is behind a hill, or far outside the frame.
    fn place_of(&self, point: DVec2) -> Option<Pos2> {
        let Self { rig, pose, painter } = self;
        let point = rig.on_ground(point);
        let pixel = pose.pixel_of(point)?;
        let is_near_frame = (pixel - pose.middle())
            .abs()
            .cmplt(3.0 * pose.middle())
            .all();
        let margin = HIDDEN_PIXELS / pose.focal;
        if !is_near_frame
            || rig
                .relief
                .hides(pose.eye, point, rig.view.exaggeration, margin)
        {
            return None;
        }
        Some(
            painter.clip_rect().min
                + vec2(pixel.x as f32, pixel.y as f32) / painter.pixels_per_point(),
        )
    }

    /// Drapes a line over the ground. Returns the place in the window of each point on it, or
    /// `None` where the point cannot be seen.
    fn draped(&self, vertices: &[DVec2]) -> Vec<Option<Pos2>> {
        let eye = self.pose.eye;
        let mut places = Vec::new();
        for &[start, end] in vertices.array_windows() {
            let height = eye.z - self.rig.on_ground(start).z;
            let distance = Bounds::around([start, end])
                .distance_to(eye.truncate())
                .hypot(height);
            let steps = (start.distance(end) * self.pose.focal / (distance * DRAPE_PIXELS))
                .ceil()
                .clamp(1.0, MOST_STEPS);
            for step in 0..steps as u32 {
                places.push(self.place_of(start.lerp(end, f64::from(step) / steps)));
            }
        }
        places.extend(vertices.last().map(|&last| self.place_of(last)));
        places
    }

    /// Paints the stretches of the lines that can be seen. Vertices are in metres.
    pub fn lines(&self, lines: &[Vec<DVec2>]) {
        let mut stretches = Vec::new();
        for line in lines {
            for run in self.draped(line).split(Option::is_none) {
                let mut points: Vec<_> = run.iter().flatten().copied().collect();
                points.dedup_by(|next, kept| next.distance(*kept) < 1.5);
                if points.len() > 1 {
                    stretches.push(points);
                }
            }
        }
        for stroke in [Stroke::new(6.0, RIM), Stroke::new(3.5, COLOR)] {
            for points in &stretches {
                self.painter.line(points.clone(), stroke);
            }
        }
    }

    pub fn dot(&self, point: DVec2) {
        if let Some(place) = self.place_of(point) {
            self.painter
                .circle(place, 5.0, COLOR, Stroke::new(1.5, RIM));
        }
    }
}

impl Highlight {
    pub fn of(map: &Map, picked: Picked) -> Result<Self> {
        Ok(Self {
            lines: map.lines().map_lod.courses(picked.parts.clone())?,
            feature: Some((picked.clone(), map.size_of(&picked)?)),
            point: None,
        })
    }

    /// Paints the highlight. Its lines are simplified as the map's are, so that they lie on them.
    pub fn paint(&self, marker: &MapPainter<'_>, map: &Map) {
        if !self.lines.is_empty()
            && let Ok(selection) = map.selection(&marker.rig.view)
        {
            let grid = &map.lines().map_lod.grid;
            let mut lines = Vec::new();
            for course in &self.lines {
                let kept = course
                    .iter()
                    .filter(|(_, tested)| selection.passes(*tested));
                lines.push(
                    kept.map(|&(position, _)| grid.to_metres(position))
                        .collect(),
                );
            }
            marker.lines(&lines);
        }
        if let Some(point) = self.point {
            marker.dot(point);
        }
    }
}
