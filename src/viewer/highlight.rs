//! What is marked on the map: a picked feature, what a search has found, or a path that is being
//! measured.

use super::rig::Rig;
use crate::base::Result;
use crate::camera::Pose;
use crate::geometry::Bounds;
use crate::index::LineCourse;
use crate::map::{FeatureSize, Map, Picked};
use egui::{Color32, Painter, Pos2, Stroke, Ui, pos2};
use glam::DVec2;

pub const COLOR: Color32 = Color32::from_rgb(0, 229, 255);
const RIM: Color32 = Color32::from_black_alpha(170);
/// A line gets a point about every this many pixels, to follow the ground between its vertices.
const DRAPE_PIXELS: f64 = 5.0;
const MOST_STEPS: f64 = 1000.0;
/// A hill hides what lies this many pixels below its crest.
const HIDDEN_PIXELS: f64 = 1.5;

#[derive(Default)]
pub struct Highlight {
    pub feature: Option<(Picked, FeatureSize)>,
    pub lines: Vec<LineCourse>,
    /// In metres.
    pub point: Option<DVec2>,
}

/// Paints over the map, but only where its ground can be seen.
pub struct Marker<'a> {
    rig: Rig<'a>,
    pose: Pose,
    painter: Painter,
}

impl<'a> Marker<'a> {
    /// The map fills what is left of `ui`.
    pub fn new(ui: &Ui, rig: Rig<'a>) -> Self {
        Self {
            pose: rig.pose(),
            rig,
            painter: ui.painter_at(ui.available_rect_before_wrap()),
        }
    }

    /// It is `None` for ground that is behind a hill, or far outside the frame.
    fn place_of(&self, point: DVec2) -> Option<Pos2> {
        let Self { rig, pose, painter } = self;
        let point = rig.on_ground(point);
        let pixel = pose.pixel_of(point).filter(|pixel| {
            (pixel - pose.middle())
                .abs()
                .cmplt(3.0 * pose.middle())
                .all()
        })?;
        let is_hidden = rig.relief.hides(
            pose.eye,
            point,
            rig.view.exaggeration,
            HIDDEN_PIXELS / pose.focal,
        );
        let offset = pos2(pixel.x as f32, pixel.y as f32).to_vec2() / painter.pixels_per_point();
        (!is_hidden).then(|| painter.clip_rect().min + offset)
    }

    /// The stretches of a line that can be seen.
    fn stretches(&self, vertices: &[DVec2]) -> Vec<Vec<Pos2>> {
        let eye = self.pose.eye;
        let draped = vertices.array_windows().flat_map(|&[start, end]| {
            let height = eye.z - self.rig.on_ground(start).z;
            let distance = Bounds::around([start, end])
                .distance_to(eye.truncate())
                .hypot(height);
            let steps = (start.distance(end) * self.pose.focal / (distance * DRAPE_PIXELS))
                .ceil()
                .clamp(1.0, MOST_STEPS);
            (0..steps as u32).map(move |step| start.lerp(end, f64::from(step) / steps))
        });
        let places: Vec<_> = draped
            .chain(vertices.last().copied())
            .map(|point| self.place_of(point))
            .collect();
        let stretch = |run: &[Option<Pos2>]| {
            let mut points: Vec<_> = run.iter().flatten().copied().collect();
            points.dedup_by(|next, kept| next.distance(*kept) < 1.5);
            points
        };
        places
            .split(Option::is_none)
            .map(stretch)
            .filter(|points| points.len() > 1)
            .collect()
    }

    pub fn lines(&self, lines: impl IntoIterator<Item = impl AsRef<[DVec2]>>) {
        let stretches: Vec<_> = lines
            .into_iter()
            .flat_map(|line| self.stretches(line.as_ref()))
            .collect();
        for stroke in [Stroke::new(6.0, RIM), Stroke::new(3.5, COLOR)] {
            stretches
                .iter()
                .for_each(|points| _ = self.painter.line(points.clone(), stroke));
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
        let lines = map.lines().map_lod.courses(picked.parts.clone())?;
        Ok(Self {
            lines,
            feature: Some((picked.clone(), map.size_of(&picked)?)),
            point: None,
        })
    }

    pub fn paint(&self, marker: &Marker<'_>, map: &Map) {
        if !self.lines.is_empty()
            && let Ok(selection) = map.selection(&marker.rig.view)
        {
            let drawn = |course: &LineCourse| {
                let kept = course
                    .iter()
                    .filter(|(_, tested)| selection.passes(*tested));
                kept.map(|&(position, _)| map.lines().map_lod.grid.to_metres(position))
                    .collect::<Vec<_>>()
            };
            marker.lines(self.lines.iter().map(drawn));
        }
        self.point.into_iter().for_each(|point| marker.dot(point));
    }
}
