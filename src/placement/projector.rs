//! From a layer's coordinates to the scene's metres.

use super::seam::{EDGE_SLACK_DEGREES, Seam};
use crate::base::array::split_by_lengths;
use crate::base::{Step, parallel};
use crate::crs::{Crs, Patches, Transform};
use crate::features::layer::Layer;
use glam::DVec2;
use rayon::prelude::*;

/// Projects the vertices of one feature layer, and points between them, into the scene.
pub struct Projector {
    pub transform: Transform,
    seam: Option<Seam>,
    /// The transforms from the layer's system to degrees, and on from there to the scene's. Only a
    /// world map has them, which shows the antimeridian on both its edges.
    by_degrees: Option<[Transform; 2]>,
    metres_per_unit: f64,
}

impl Projector {
    /// `Placement::choose` must have checked that the datums can be shifted.
    pub fn new(from: &Crs, to: &Crs, metres_per_unit: f64) -> Self {
        let transform = Transform::quiet(from, to);
        let by_degrees = (to.runs_over_the_edge() && !transform.is_identity())
            .then(|| [from.transform_to_wgs84(), to.transform_from_wgs84()]);
        Self {
            transform,
            seam: Seam::of(from),
            by_degrees,
            metres_per_unit,
        }
    }

    /// The ends of the segment that starts at `part[index]`, in the layer's coordinates. See
    /// `Seam::segment_as_meant`.
    pub fn segment(&self, part: &[DVec2], index: usize) -> [DVec2; 2] {
        self.seam.map_or([part[index], part[index + 1]], |seam| {
            seam.segment_as_meant(part, index)
        })
    }

    /// Projects one point, or gives NaN where the scene's system does not reach. The sign of `side`
    /// picks the map's edge for a point on the antimeridian.
    pub fn point(&self, source: DVec2, side: f64) -> DVec2 {
        let projected = match &self.by_degrees {
            Some([to_degrees, onwards]) => to_degrees.apply(source).and_then(|place| {
                onwards.apply(place.with_x(off_the_edge(place.x).unwrap_or(180f64.copysign(side))))
            }),
            None => self.transform.apply(source),
        };
        projected.unwrap_or(DVec2::NAN) * self.metres_per_unit
    }

    /// Projects all vertices, and gives NaN for each that the scene's system does not reach.
    pub fn vertices(&self, layer: &Layer) -> Vec<DVec2> {
        let vertices: &[DVec2] = &layer.vertices;
        let step = Step::begin("Projecting", vertices.len());
        let mut projected: Vec<DVec2> = bytemuck::zeroed_vec(vertices.len());
        if let Some([to_degrees, _]) = &self.by_degrees {
            let lengths = layer
                .part_starts
                .windows(2)
                .map(|pair| (pair[1] - pair[0]) as usize);
            split_by_lengths(&mut projected, lengths)
                .into_par_iter()
                .enumerate()
                .for_each(|(part, points)| {
                    self.onto_world_map(&vertices[layer.vertices_of(part)], to_degrees, points);
                    step.advance(points.len());
                });
        } else {
            let patches = Patches::new(&self.transform);
            let chunks = vertices.chunks(1 << 14).zip(projected.chunks_mut(1 << 14));
            parallel::for_each(chunks, |(sources, targets)| {
                patches.apply(sources, targets);
                for point in targets {
                    *point *= self.metres_per_unit;
                }
                step.advance(sources.len());
            });
        }
        projected
    }

    /// Projects one part into `points`. A vertex on the antimeridian goes to the edge from which
    /// its line comes, or else to which it leaves.
    fn onto_world_map(&self, part: &[DVec2], to_degrees: &Transform, points: &mut [DVec2]) {
        let longitude = |source: DVec2| to_degrees.apply(source).map_or(0.0, |place| place.x);
        let side_at = |index: usize, share: f64| {
            let [start, end] = self.segment(part, index);
            off_the_edge(longitude(start.lerp(end, share)))
        };
        let mut side = part.first().map_or(0.0, |first| longitude(*first));
        for (index, (vertex, point)) in part.iter().zip(points).enumerate() {
            side = off_the_edge(longitude(*vertex))
                .or_else(|| match index {
                    0 => (0..part.len() - 1).find_map(|next| side_at(next, 0.25)),
                    _ => side_at(index - 1, 0.75),
                })
                .unwrap_or(side);
            *point = self.point(*vertex, side);
        }
    }
}

/// The same longitude between -180° and 180°, or `None` if it lies on the antimeridian.
fn off_the_edge(longitude: f64) -> Option<f64> {
    let wrapped = longitude - 360.0 * (longitude / 360.0).round();
    (wrapped.abs() < 180.0 - EDGE_SLACK_DEGREES).then_some(wrapped)
}
