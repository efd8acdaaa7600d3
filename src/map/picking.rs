//! Finds the feature that shows at a pixel. It looks at the lines as the view simplifies them, at
//! the widths that are drawn, and only at those that the cluster tree finds near the pixel's
//! ground.

use super::Map;
use crate::base::Result;
use crate::camera::{Limit, Pose, Relief, View};
use crate::features::Value;
use crate::index::{FoundSegment, Node};
use crate::lod::Selection;
use crate::store::Reading;
use crate::style::WidthRule;
use glam::{DMat2, DVec2, DVec3};
use std::ops::Range;

/// The most that a pixel's footprint is longer than it is wide, as in
/// `shaders/common/surface.glsl`.
const MOST_STRETCH: f64 = 64.0;

/// Settings for [`Map::pick`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PickOptions {
    /// How many pixels from its edge a line is still found. 3 by default.
    pub reach: f64,
    /// Whether lines grow and fade, as with
    /// [`DrawOptions::dynamic_thickness`](crate::DrawOptions::dynamic_thickness). On by default.
    pub dynamic_thickness: bool,
}

impl Default for PickOptions {
    fn default() -> Self {
        Self {
            reach: 3.0,
            dynamic_thickness: true,
        }
    }
}

/// The feature that [`Map::pick`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picked {
    /// Which of the scene's line files the feature is from, counted from 0.
    pub layer: usize,
    /// The feature's number in that file, or among the features in memory, counted from 0.
    pub feature: usize,
    /// The name of the class that draws the feature.
    pub class: String,
    /// The name and the value of each attribute that the feature has.
    pub attributes: Vec<(String, Value)>,
    /// The ground under the pixel, in the scene's CRS.
    pub position: [f64; 2],
    /// The numbers of the feature's parts among all source parts of the scene.
    pub(crate) parts: Range<usize>,
}

impl Picked {
    /// The value of the attribute of this name, if the feature has one.
    pub fn attribute(&self, name: &str) -> Option<&Value> {
        self.attributes
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value)
    }
}

/// A pixel on the ground, which is taken as a plane around it.
struct Footprint {
    /// Metres east and north.
    centre: DVec2,
    /// The metres that a pixel spans at this distance.
    scale: f64,
    /// From a step on the screen to the step on the ground, and back.
    to_ground: DMat2,
    to_screen: DMat2,
}

impl Footprint {
    /// The footprint of a pixel, or `None` if the pixel shows the sky.
    fn new(pose: &Pose, relief: &dyn Relief, view: &View, pixel: DVec2) -> Option<Self> {
        let exaggeration = view.exaggeration;
        let ray = pose.ray_through(pixel);
        let hit = relief.first_hit(pose.eye, ray, exaggeration, view.spread())?;
        let centre = hit.truncate();
        let scale = hit.distance(pose.eye) / pose.focal;
        let height_at =
            |point: DVec2| relief.height_within(point, hit.distance(pose.eye) * view.spread());
        let rise =
            |step: DVec2| (height_at(centre + step) - height_at(centre - step)) * exaggeration;
        let (east, north) = (rise(DVec2::X * scale), rise(DVec2::Y * scale));
        let normal = DVec3::new(-east, -north, 2.0 * scale).try_normalize()?;
        // A step across the image plane, slid along the ray until it lies in the ground's plane.
        let facing = normal.dot(ray).min(-1.0 / MOST_STRETCH);
        let depth = (hit - pose.eye).dot(pose.forward);
        let on_ground = |axis: DVec3| {
            ((axis - ray * (normal.dot(axis) / facing)) * depth / pose.focal).truncate()
        };
        let to_ground = DMat2::from_cols(on_ground(pose.right), on_ground(-pose.up));
        Some(Self {
            centre,
            scale,
            to_ground,
            to_screen: to_ground.inverse(),
        })
    }

    /// No line of this width is within `reach` pixels if its middle is more metres away than this.
    /// The radius is `None` if the line is not drawn at this scale.
    fn search_radius(&self, width: &WidthRule, reach: f64) -> Option<f64> {
        let DMat2 { x_axis, y_axis } = self.to_ground;
        let most_metres_a_pixel = x_axis.length().hypot(y_axis.length());
        let radius = width.radius_at(self.scale);
        let on_screen = (reach + width.pixels_at(self.scale)) * most_metres_a_pixel;
        let on_ground = if width.in_pixels { 0.0 } else { radius };
        (radius > 0.0).then_some(on_screen + on_ground)
    }

    /// The pixels from the footprint's centre to a segment's edge, which are 0 within the line, and
    /// the pixels to its middle.
    fn pixels_to(&self, ends: [DVec2; 2], width: &WidthRule) -> [f64; 2] {
        let ends = ends.map(|end| end - self.centre);
        let to_middle = distance_from_origin(ends.map(|end| self.to_screen * end));
        let radius = width.radius_at(self.scale);
        let on_ground = if width.in_pixels {
            0.0
        } else {
            radius * to_middle / distance_from_origin(ends)
        };
        // `min` passes over the NaN of a pixel on the very middle of the line.
        let to_edge = (to_middle - on_ground).min(to_middle - width.pixels_at(self.scale));
        [to_edge.max(0.0), to_middle]
    }
}

/// How far the nearest point of a segment is from the origin.
fn distance_from_origin([a, b]: [DVec2; 2]) -> f64 {
    let share = -a.dot(b - a) / a.distance_squared(b).max(1e-30);
    a.lerp(b, share.clamp(0.0, 1.0)).length()
}

/// A segment within reach. The least one wins, by the order of the fields.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Candidate {
    pixels_to_edge: f64,
    class: u8,
    pixels_to_middle: f64,
    part: usize,
}

impl Map {
    /// The feature whose line is nearest to a place in the frame, if one is within reach. Where
    /// several cover the place, it is the one on top. If no line or outline is within reach, it is
    /// the topmost filled polygon there.
    ///
    /// `pixel` is counted from the frame's top left corner, so the middle of the first pixel is
    /// `[0.5, 0.5]`. No device is needed.
    pub fn pick(
        &self,
        view: &View,
        pixel: [f64; 2],
        options: &PickOptions,
    ) -> Result<Option<Picked>> {
        view.check()?;
        for coordinate in pixel {
            Limit::COORDINATE.check(coordinate)?;
        }
        Limit::PICK_REACH.check(options.reach)?;
        let footprint = self.ground.checked(|ground| {
            let pose = Pose::new(view, self.metres_per_unit(), ground);
            Footprint::new(&pose, ground, view, pixel.into())
        })?;
        let Some(footprint) = footprint else {
            return Ok(None);
        };
        let selection = self.selection(view)?;
        let found = match self.nearest(&selection, &footprint, options)? {
            Some(line) => Some((line.class, line.part)),
            None => self.polygon_at(&selection, footprint.centre)?,
        };
        found
            .map(|(class, part)| self.describe(class, part, footprint.centre))
            .transpose()
    }

    /// The best segment within reach of the footprint.
    fn nearest(
        &self,
        selection: &Selection,
        footprint: &Footprint,
        options: &PickOptions,
    ) -> Result<Option<Candidate>> {
        let map_lod = &*self.lines.map_lod;
        let widths = self.styles.width_rules(options.dynamic_thickness);
        let search_radii: Vec<_> = widths
            .iter()
            .map(|width| footprint.search_radius(width, options.reach))
            .collect();
        let class_of = |node: &Node| self.lines.classed.class_of(node.group);

        let may_be_within_reach = |node: &Node| {
            let radius = search_radii
                .get(usize::from(class_of(node)))
                .copied()
                .flatten();
            let distance = map_lod
                .grid
                .box_to_metres(node.area())
                .distance_to(footprint.centre);
            !node.is_far()
                && selection.may_include(node.generator_code)
                && radius.is_some_and(|radius| distance <= radius)
        };
        let mut nearest = None;
        let tree = self.lines.tree();
        tree.search(map_lod, may_be_within_reach, |found| {
            let FoundSegment {
                cluster,
                segment,
                points,
                ..
            } = found;
            let class = class_of(cluster);
            let ends = [points.get(segment.a)?, points.get(segment.b)?]
                .map(|end| map_lod.grid.to_metres(end.position));
            let [pixels_to_edge, pixels_to_middle] =
                footprint.pixels_to(ends, &widths[usize::from(class)]);
            // The segment's part is looked up only if it could win.
            let mut candidate = Candidate {
                pixels_to_edge,
                class,
                pixels_to_middle,
                part: 0,
            };
            let wins = |candidate: Candidate| nearest.is_none_or(|nearest| candidate < nearest);
            let is_near = pixels_to_middle.is_finite() && pixels_to_edge <= options.reach;
            if is_near && wins(candidate) && segment.is_drawn(points.are_included(selection))? {
                candidate.part = map_lod.part_at(cluster, segment.a)?;
                if wins(candidate) {
                    nearest = Some(candidate);
                }
            }
            Ok(())
        })?;
        Ok(nearest)
    }

    /// Describes the feature that a source part belongs to. `position` is where it was found, in
    /// metres.
    pub(crate) fn describe(&self, class: u8, part: usize, position: DVec2) -> Result<Picked> {
        let found = self.features.locate(part, Reading::Attributes)?;
        let mut attributes = Vec::new();
        for column in &found.batch.layer.columns {
            if let Some(value) = column.get(found.feature) {
                attributes.push((column.name.clone(), Value::from_stored(value, column.kind)));
            }
        }
        Ok(Picked {
            layer: found.layer,
            feature: found.batch.first_feature + found.feature,
            class: self
                .styles
                .drawn()
                .nth(class.into())
                .map_or(String::new(), |class| class.name.into()),
            attributes,
            position: (position / self.metres_per_unit()).into(),
            parts: found.parts.clone(),
        })
    }
}
