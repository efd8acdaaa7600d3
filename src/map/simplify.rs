//! Simplification on the CPU, by the same test that selects what the GPU draws.

use super::Map;
use crate::base::Result;
use crate::base::array::span;
use crate::base::parallel;
use crate::camera::View;
use crate::features::layer::{Layer, part_kind};
use crate::files::inputs::Inputs;
use crate::geometry::Length;
use crate::io::vector;
use crate::lod::Lod;
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// The vertices of a map's lines that one view keeps.
pub struct Simplified<'a> {
    map: &'a Map,
    layers: Vec<Layer>,
    /// For each feature layer, whether each of its source vertices is kept.
    kept: Vec<Vec<bool>>,
}

impl Map {
    /// Keeps the vertices that drawing `view` would use. With a tolerance in metres the camera
    /// plays no part.
    ///
    /// Simplifying needs all the lines in memory, and fails for a `.localis` file that is too large
    /// for that.
    pub fn simplify(&self, view: &View) -> Result<Simplified<'_>> {
        view.check()?;
        let selection = self.selection(view)?;
        let lod = self.whole_lod("simplifying")?;
        let layers = self.features.held()?.layers;
        let points = &lod.points[..];
        let included: Vec<bool> = parallel::map_indices(lod.point_count(), |point| {
            selection.includes(points, point as u32)
        });
        let is_full_detail = view.lens.is_none()
            && matches!(view.tolerance, Length::Metres(0.0) | Length::Pixels(0.0));
        let mut kept = kept_vertices(&layers, lod, self.lines.map_lod.topology, &included);
        if is_full_detail {
            for flags in &mut kept {
                flags.fill(true);
            }
        }
        Ok(Simplified {
            map: self,
            layers,
            kept,
        })
    }
}

/// Carries the flags of points back to the source vertices that they came from.
fn kept_vertices(layers: &[Layer], lod: &Lod, topology: bool, included: &[bool]) -> Vec<Vec<bool>> {
    let line_starts = &lod.line_starts[..];
    let line_parts = &lod.line_parts[..];
    let depths = &lod.depths[..];
    let mut repeats = lod.repeats.iter().map(|&vertex| vertex as usize).peekable();
    let is_added = |point: usize| lod.added.binary_search(&(point as u32)).is_ok();
    // These counters run on from one feature layer to the next.
    let mut line = 0;
    let mut scene_part = 0;
    let mut first_vertex = 0;
    let mut kept_by_layer = Vec::new();
    for layer in layers {
        let mut kept = vec![false; layer.vertices.len()];
        for (part, &kind) in layer.part_kinds.iter().enumerate() {
            let line_count = line_parts[line..]
                .iter()
                .take_while(|&&part| part == scene_part)
                .count();
            let lines = line..line + line_count;
            // A line that continues the one before it starts with a repeat of that one's last
            // point.
            let continues =
                |at: usize| at > lines.start && lod.cut_lines.binary_search(&(at as u32)).is_err();
            let points_of = |at: usize| span(line_starts, at).skip(usize::from(continues(at)));
            let Range {
                start: mut vertex,
                end,
            } = layer.vertices_of(part);
            let mut places = 0;
            for point in lines
                .clone()
                .flat_map(points_of)
                .filter(|&point| !is_added(point))
            {
                if vertex == end {
                    break;
                }
                places += 1;
                // The run of source vertices that share the point's cell.
                let mut run = vertex..vertex + 1;
                while repeats.next_if_eq(&(first_vertex + run.end)).is_some() {
                    run.end += 1;
                }
                vertex = run.end;
                if included[point] {
                    // Plain Douglas-Peucker might have chosen any vertex of the run, and a line may
                    // join at any.
                    let keeps_all = !topology || depths[point] == 0;
                    let stays = |neighbour: usize| included[neighbour] || is_added(neighbour);
                    let sides = if keeps_all {
                        [true; 2]
                    } else {
                        [point - 1, point + 1].map(stays)
                    };
                    keep_from_run(layer, run, sides, &mut kept);
                }
            }
            if places == 1 {
                // A part on one spot still needs two vertices to be a line, and four to be a ring.
                let least = if kind == part_kind::LINE { 2 } else { 4 };
                for vertex in layer.vertices_of(part).take(least) {
                    kept[vertex] = true;
                }
            }
            line = lines.end;
            scene_part += 1;
        }
        first_vertex += kept.len();
        kept_by_layer.push(kept);
    }
    kept_by_layer
}

/// Chooses among consecutive vertices that share one cell, such that the original segments on the
/// `sides` that are kept stay exactly as they were. Two vertices beside a new segment could form a
/// tiny loop, so there one stands for all.
fn keep_from_run(layer: &Layer, run: Range<usize>, sides: [bool; 2], kept: &mut [bool]) {
    if run.len() == 1 {
        kept[run.start] = true;
        return;
    }
    let place = |vertex: usize| layer.vertices[vertex].to_array().map(f64::to_bits);
    let whole = |vertex: usize| {
        (
            place(vertex),
            [&layer.z, &layer.m].map(|values| Some(values.get(vertex)?.to_bits())),
        )
    };
    let chosen = match sides {
        [true, true] => None,
        [true, false] => Some(place(run.start)),
        [false, true] => Some(place(run.end - 1)),
        // The same one whichever way a shared run is passed.
        [false, false] => run.clone().map(place).min(),
    };
    for vertex in run.clone() {
        if chosen.is_none_or(|chosen| place(vertex) == chosen) {
            kept[vertex] = vertex == run.start || whole(vertex) != whole(vertex - 1);
        }
    }
}

impl Simplified<'_> {
    /// How many vertices the input has.
    pub fn source_vertices(&self) -> usize {
        self.kept.iter().map(Vec::len).sum()
    }

    /// How many of the input's vertices are kept.
    pub fn kept_vertices(&self) -> usize {
        self.kept.iter().flatten().filter(|kept| **kept).count()
    }

    /// For each feature layer, whether each of its vertices is kept.
    pub(crate) fn flags(&self) -> Vec<&[bool]> {
        self.kept.iter().map(Vec::as_slice).collect()
    }

    /// Each input feature in order, as its parts, each as its kept vertices in the coordinates of
    /// its file.
    pub fn features(&self) -> impl Iterator<Item = Vec<Vec<[f64; 2]>>> {
        self.layers
            .iter()
            .zip(&self.kept)
            .flat_map(|(layer, kept)| {
                let part = move |part| {
                    layer
                        .vertices_of(part)
                        .filter(|&vertex| kept[vertex])
                        .map(|vertex| layer.vertices[vertex].into())
                        .collect()
                };
                (0..layer.feature_count())
                    .map(move |feature| layer.parts_of(feature).map(part).collect())
            })
    }

    /// Writes a shapefile, GeoJSON, GeoPackage or FlatGeobuf, by the name's ending, with the
    /// input's attributes and CRS. It never overwrites one of the map's inputs.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, inputs) = (path.as_ref(), &self.map.info.inputs);
        check_line_output(path, inputs)?;
        for output in vector::outputs_of(path, &self.layers) {
            inputs.check_output(&output)?;
        }
        vector::write(path, &self.layers, &self.flags())
    }
}

impl fmt::Debug for Simplified<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Simplified")
            .field("kept_vertices", &self.kept_vertices())
            .finish_non_exhaustive()
    }
}

/// Fails if `Simplified::write` would refuse this name.
pub fn check_line_output(path: &Path, inputs: &Inputs) -> Result<()> {
    vector::check_output(path)?;
    inputs.check_output(path)?;
    vector::outputs_of(path, &[])
        .iter()
        .try_for_each(|output| inputs.check_output(output))
}
