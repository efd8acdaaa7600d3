//! A GPS receiver that loses its fix may write 0, 0, which is a place in the Atlantic.

use crate::crs::Crs;
use crate::features::layer::{Layer, part_kind};
use glam::DVec2;
use rayon::prelude::*;

/// Warns of a vertex at 0, 0 that is far out of its line's way. It is drawn all the same, since it
/// may be meant.
pub fn warn_of_lost_fixes(layer: &Layer) {
    let is_in_degrees = layer
        .crs
        .as_deref()
        .is_some_and(|text| Crs::parse(text).is_ok_and(|crs| crs.is_geographic()));
    if !is_in_degrees
        || !layer
            .vertices
            .par_iter()
            .any(|vertex| *vertex == DVec2::ZERO)
    {
        return;
    }
    let lost_in = |part: usize| {
        let all = layer.vertices_of(part);
        let vertices = &layer.vertices[all.clone()];
        let first = vertices.iter().position(|vertex| *vertex == DVec2::ZERO)?;
        // A graticule passes through 0, 0 too, but in steps like its others.
        let others: Vec<DVec2> = vertices
            .iter()
            .copied()
            .filter(|vertex| *vertex != DVec2::ZERO)
            .collect();
        let nearest = others
            .iter()
            .map(|vertex| vertex.length())
            .reduce(f64::min)?;
        let longest_step = others
            .array_windows()
            .map(|[a, b]| a.distance(*b))
            .reduce(f64::max)?;
        (nearest > 0.1 && nearest > 5.0 * longest_step).then_some(all.start + first)
    };
    if let Some(vertex) = (0..layer.part_kinds.len())
        .into_par_iter()
        .filter(|&part| layer.part_kinds[part] == part_kind::LINE)
        .find_map_first(lost_in)
    {
        let part = layer
            .part_starts
            .partition_point(|&start| start as usize <= vertex)
            - 1;
        log::warn!(
            "{}: {}, far from its others, as a GPS receiver writes when it has lost its fix. If that is so, remove \
             point {} of that line",
            layer.path.display(),
            layer.describe_vertex(vertex),
            vertex - layer.vertices_of(part).start + 1
        );
    }
}
