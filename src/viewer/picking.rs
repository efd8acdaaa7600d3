//! Which feature lies under a point, and what is known of it.

use super::controls::Controls;
use crate::array::span;
use crate::geometry::Length;
use crate::lod::Selection;
use crate::scene::map::Map;
use crate::scene::style::Look;
use glam::{DVec2, IVec2};
use rayon::prelude::*;
use std::ops::Range;

pub struct Picked {
    pub class: usize,
    /// All lines of the feature.
    pub lines: Range<usize>,
    /// Its number in its file, from 0.
    pub feature: usize,
    pub attributes: Vec<(String, String)>,
}

/// The vertices of a line that a selection keeps, in metres.
pub fn drawn_vertices<'a>(
    map: &'a Map,
    selection: &'a Selection,
    line: usize,
) -> impl Iterator<Item = DVec2> + Clone + 'a {
    let (points, all) = (&map.lod.points[..], span(&map.lod.line_starts, line));
    let is_kept =
        move |point: &usize| [all.start, all.end - 1].contains(point) || selection.includes(points, *point as u32);
    span(&map.lod.line_starts, line).filter(is_kept).map(|point| map.lod.grid.to_metres(points[point].position))
}

/// Half of the width on the ground, if the line shows at `scale` metres a pixel.
fn radius(look: &Look, scale: f64) -> Option<f64> {
    let width = look.width.value() * if matches!(look.width, Length::Pixels(_)) { scale } else { 1.0 };
    (width > 0.0 && scale < f64::from(look.fade_out)).then_some(width / 2.0)
}

/// The nearest line within `slop` pixels of its edge. Where several cover the point, the one on top.
pub fn pick(controls: &Controls, pixel: DVec2, slop: f64) -> Option<Picked> {
    let (map, rig, looks) = (&*controls.map, controls.rig(), controls.options.looks_as_drawn(&controls.looks));
    let ground = rig.ground_under(pixel)?;
    let (scale, point) = (ground.distance(rig.pose().eye) / rig.pose().focal, ground.truncate());
    let (selection, points, starts) = (map.selection(&controls.view), &map.lod.points[..], &map.lod.line_starts[..]);
    let candidate = |(line, &class): (usize, &u8)| {
        let radius = radius(looks.get(usize::from(class))?, scale)?;
        let reach = radius + slop * scale;
        let positions = points[span(starts, line)].iter().map(|point| point.position);
        let (min, max) = positions.fold((IVec2::MAX, IVec2::MIN), |(min, max), at| (min.min(at), max.max(at)));
        if point.clamp(map.lod.grid.to_metres(min), map.lod.grid.to_metres(max)).distance(point) > reach {
            return None;
        }
        let vertices = drawn_vertices(map, &selection, line);
        let to_segment = |(a, b): (DVec2, DVec2)| {
            point.distance(a.lerp(b, ((point - a).dot(b - a) / a.distance_squared(b).max(1e-18)).clamp(0.0, 1.0)))
        };
        let distance = vertices.clone().zip(vertices.skip(1)).map(to_segment).fold(f64::MAX, f64::min);
        // The bits of floats that are not negative sort as the floats do.
        (distance <= reach).then(|| ((distance - radius).max(0.0).to_bits(), class, distance.to_bits(), line))
    };
    let (_, class, _, line) = map.line_classes.par_iter().enumerate().filter_map(candidate).min()?;
    describe(map, line, class.into())
}

fn describe(map: &Map, line: usize, class: usize) -> Option<Picked> {
    let (scene_part, mut first_part) = (map.lod.line_parts[line] as usize, 0);
    for layer in &map.layers {
        if scene_part >= first_part + layer.part_kinds.len() {
            first_part += layer.part_kinds.len();
            continue;
        }
        let feature = layer.feature_starts.partition_point(|&start| start as usize <= scene_part - first_part) - 1;
        let first_line_of =
            |part: usize| map.lod.line_parts.partition_point(|&other| (other as usize) < first_part + part);
        let parts = layer.parts_of(feature);
        let attributes =
            layer.columns.iter().filter_map(|column| Some((column.name.clone(), column.get(feature)?.to_owned())));
        return Some(Picked {
            class,
            lines: first_line_of(parts.start)..first_line_of(parts.end),
            feature,
            attributes: attributes.collect(),
        });
    }
    None
}
