//! Features that are all in memory, and their way onto the scene's grid.

use crate::base::limits::MAX_POINTS;
use crate::base::{Error, Result, Step, parallel};
use crate::crs::{Crs, Transform};
use crate::features::layer::{Layer, part_kind};
use crate::geometry::{Bounds, Grid};
use crate::index::MapLod;
use crate::lod::{self, ClosingWay, ErrorGauge, Lod, Paths, Rules};
use crate::placement::{EarthGauge, Placement, Projected};
use glam::DVec2;

const _: () = assert!(2 * MAX_POINTS <= lod::MAX_VERTICES);

/// Feature layers in memory: all of a scene, the share of one region, or a sample. The source parts
/// are numbered through all layers.
pub struct Held<'a> {
    pub layers: Vec<Layer>,
    pub placement: &'a Placement,
}

/// The size of a scene once its lines are cut at their junctions.
pub struct Census {
    pub lines: usize,
    pub points: usize,
    pub grid: Grid,
    /// The bounds in the scene's metres.
    pub bounds: Bounds,
}

/// Projects a layer into the scene's metres, and returns its bounds there too.
pub fn project(layer: &Layer, placement: &Placement) -> Result<(Projected, Bounds)> {
    let Projected { vertices, added } = placement.project(layer)?;
    let is_unusable = |vertex: usize| !vertices[vertex].abs().cmplt(DVec2::splat(1e12)).all();
    if parallel::first_index(vertices.len(), is_unusable).is_some() {
        let error = Error::invalid_data(
            "a coordinate is not a usable number",
            "Export the file afresh",
        );
        return Err(error.in_file(&layer.path));
    }
    let boxes = parallel::map(vertices.chunks(1 << 16), |chunk| {
        Bounds::around(chunk.iter().copied())
    });
    let bounds = boxes.into_iter().fold(Bounds::EMPTY, Bounds::union);
    let bounds = bounds.union(Bounds::around(added.iter().map(|point| point.position)));
    Ok((Projected { vertices, added }, bounds))
}

/// Finds the ways that close the rings which the map's edge has cut. `kinds` has a `part_kind` for
/// each part of the paths.
pub fn closing_ways(paths: &Paths, kinds: &[u8], placement: &Placement) -> Vec<ClosingWay> {
    paths.closing_ways(
        |part| kinds[part] != part_kind::LINE,
        |gaps| placement.ways_round_the_rim(gaps),
    )
}

impl Held<'_> {
    /// Counts the lines and points without making the levels of detail.
    pub fn census(&self, topology: bool) -> Result<Census> {
        let (paths, layer_bounds) = self.snap()?;
        let (lines, points) = lod::count_lines_and_points(&paths, Rules::new(topology));
        Ok(Census {
            lines,
            points,
            grid: paths.grid,
            bounds: Bounds::of_all(&layer_bounds),
        })
    }

    /// Snaps all parts to the scene's grid. Also returns the bounds of each layer in metres.
    pub fn snap(&self) -> Result<(Paths, Vec<Bounds>)> {
        let projected = self
            .layers
            .iter()
            .map(|layer| project(layer, self.placement));
        let (projected, layer_bounds): (Vec<_>, Vec<_>) = projected.collect::<Result<_>>()?;
        let _step = Step::begin("Snapping to the grid", 0);
        let mut paths = Paths::new(Grid::around(Bounds::of_all(&layer_bounds)));
        for (layer, Projected { vertices, added }) in self.layers.iter().zip(projected) {
            paths.extend(&vertices, &layer.part_starts, &added);
            paths
                .ring_parts
                .extend(layer.part_kinds.iter().map(|&kind| kind != part_kind::LINE));
        }
        Ok((paths, layer_bounds))
    }

    /// Builds the levels of detail of `paths`, whose source vertices are those of the layers. The
    /// errors hold both in the scene and on the Earth.
    pub fn lod(&self, mut paths: Paths, rules: Rules, closing_ways: &[ClosingWay]) -> Result<Lod> {
        let gauge = EarthGauge::new(&self.layers, self.placement)?
            .map(|gauge| move |span| gauge.farthest(span));
        if self
            .layers
            .iter()
            .all(|layer| layer.crs == self.layers[0].crs)
        {
            paths.source_coordinates = self
                .layers
                .iter()
                .map(|layer| layer.vertices.clone())
                .collect();
        }
        let mut lod = Lod::build(
            paths,
            rules,
            gauge.as_ref().map(|gauge| gauge as ErrorGauge),
        );
        lod.close_rings(closing_ways);
        Ok(lod)
    }

    /// Builds the levels of detail of all layers as one region. The first argument is the result of
    /// `snap`.
    pub fn map_lod(
        &self,
        (paths, layer_bounds): (Paths, Vec<Bounds>),
        rules: Rules,
    ) -> Result<MapLod> {
        let kinds: Vec<u8> = self
            .layers
            .iter()
            .flat_map(|layer| layer.part_kinds.iter().copied())
            .collect();
        let closing_ways = closing_ways(&paths, &kinds, self.placement);
        let holes = kinds.iter().map(|&kind| kind == part_kind::HOLE);
        MapLod::of_whole(
            self.lod(paths, rules, &closing_ways)?,
            holes,
            rules.junctions,
            layer_bounds,
        )
    }

    /// The rules by which these features get their levels of detail.
    pub fn rules(&self, topology: bool) -> Rules {
        let sampled = self
            .layers
            .iter()
            .map(|layer| sample_bend(layer, self.placement))
            .fold(0.0, f64::max);
        // Twice the sampled value covers the places between the samples. Only data next to a pole
        // reaches the cap.
        Rules {
            bend: (2.0 * sampled).min(1e-6),
            ..Rules::new(topology)
        }
    }
}

/// The transform from a layer's coordinate system to the scene's, and whether the former is
/// geographic.
fn transform_of(layer: &Layer, placement: &Placement) -> Option<(Transform, bool)> {
    let from = Crs::parse(layer.crs.as_deref()?).ok()?;
    Some((
        Transform::quiet(&from, placement.crs.as_ref()?),
        from.is_geographic(),
    ))
}

/// How many of the scene's metres a unit of each of the layer's coordinates is, at a typical
/// vertex.
pub fn sample_scale(layer: &Layer, placement: &Placement) -> Option<DVec2> {
    const STEP: f64 = 1e-4;
    let (transform, _) = transform_of(layer, placement)?;
    let samples = layer.vertices.iter().step_by(layer.vertices.len() / 16 + 1);
    let mut scales = Vec::from_iter(samples.filter_map(|&vertex| {
        let here = transform.apply(vertex)?;
        let [x, y] = DVec2::AXES.map(|axis| transform.apply(vertex + axis * STEP));
        Some(DVec2::new(x?.distance(here), y?.distance(here)) * placement.metres_per_unit / STEP)
    }));
    // The median passes over a vertex at a pole or on the map's seam.
    scales.sort_unstable_by(|one, other| one.x.total_cmp(&other.x));
    scales.get(scales.len() / 2).copied()
}

/// How much the projection bends what is straight in the layer's own coordinates: the most that the
/// middle of a short stroke strays from the middle of its ends, over its squared length. The result
/// is 0 for a layer that is not reprojected.
fn sample_bend(layer: &Layer, placement: &Placement) -> f64 {
    let mut bend = 0f64;
    if let Some((transform, is_geographic)) = transform_of(layer, placement)
        && !transform.is_identity()
    {
        let reach = if is_geographic { 0.01 } else { 1000.0 };
        for &vertex in layer.vertices.iter().step_by(layer.vertices.len() / 64 + 1) {
            for eighth in 0..8 {
                let direction = DVec2::from_angle(f64::from(eighth) * std::f64::consts::FRAC_PI_8);
                let at = |side: f64| {
                    Some(transform.apply(vertex + direction * side)? * placement.metres_per_unit)
                };
                if let (Some(start), Some(middle), Some(end)) = (at(-reach), at(0.0), at(reach)) {
                    bend = bend
                        .max(middle.distance(start.midpoint(end)) / start.distance_squared(end));
                }
            }
        }
    }
    bend
}
