//! A GPS receiver that loses its fix may write 0, 0, which is a place in the Atlantic.

use crate::base::parallel;
use crate::features::layer::{Layer, part_kind};
use glam::DVec2;

/// Warns of a vertex at 0, 0 that is far out of its line's way. It is drawn all the same, since it
/// may be meant.
pub fn warn_of_lost_fixes(layer: &Layer) {
    let is_in_degrees = matches!(super::crs_of(layer), Ok(Some(crs)) if crs.is_geographic());
    let vertices: &[DVec2] = &layer.vertices;
    let is_zero = |vertex: usize| vertices[vertex] == DVec2::ZERO;
    if !is_in_degrees || parallel::first_index(vertices.len(), is_zero).is_none() {
        return;
    }
    let mut lines =
        (0..layer.part_kinds.len()).filter(|&part| layer.part_kinds[part] == part_kind::LINE);
    let lost = lines.find_map(|part| Some((part, lost_fix(&vertices[layer.vertices_of(part)])?)));
    if let Some((part, index)) = lost {
        log::warn!(
            "{}: {}, far from its others, as a GPS receiver writes when it has lost its fix. If \
                 that is so, remove point {} of that line",
            layer.path.display(),
            layer.describe_vertex(layer.vertices_of(part).start + index),
            index + 1
        );
    }
}

/// The index of a line's first vertex at 0, 0, if that is far from all the others.
fn lost_fix(line: &[DVec2]) -> Option<usize> {
    let first = line.iter().position(|vertex| *vertex == DVec2::ZERO)?;
    // A graticule passes through 0, 0 too, but in steps like its others.
    let mut others = line.to_vec();
    others.retain(|vertex| *vertex != DVec2::ZERO);
    let nearest = others
        .iter()
        .map(|vertex| vertex.length())
        .reduce(f64::min)?;
    let longest_step = others
        .array_windows()
        .map(|[a, b]| a.distance(*b))
        .reduce(f64::max)?;
    (nearest > 0.1 && nearest > 5.0 * longest_step).then_some(first)
}
