//! The features of a scene as they were given, and their way onto the scene's grid.

use crate::crs::{Crs, Transform};
use crate::error::{Error, Result};
use crate::features::layer::{Layer, part_kind};
use crate::geometry::{Bounds, Grid};
use crate::limits::MAX_POINTS;
use crate::lod::{self, Gauge, Lod, Paths, Rules};
use crate::placement::{EarthGauge, Placement, Projected};
use crate::progress::Step;
use crate::style::{PartClasses, StyleSheet, StyledLayer, Styling};
use glam::DVec2;
use rayon::prelude::*;
use std::ops::Range;

const _: () = assert!(2 * MAX_POINTS <= lod::MAX_VERTICES);

/// The source parts are numbered through all layers.
#[derive(Clone)]
pub struct Features {
    pub layers: Vec<Layer>,
    pub placement: Placement,
}

/// The size of a scene once its lines are cut at their junctions.
pub struct Census {
    pub lines: usize,
    pub points: usize,
    pub grid: Grid,
    /// Metres.
    pub bounds: Bounds,
}

/// Where a feature is.
pub struct FeaturePlace {
    pub layer: usize,
    /// Its number in its layer.
    pub feature: usize,
    /// Its source parts.
    pub parts: Range<usize>,
}

impl Features {
    pub fn source_points(&self) -> usize {
        self.layers.iter().map(|layer| layer.vertices.len()).sum()
    }

    /// The number among all parts of a layer's first.
    pub fn first_part_of(&self, layer: usize) -> usize {
        self.layers[..layer].iter().map(|layer| layer.part_kinds.len()).sum()
    }

    /// The feature that a source part belongs to.
    pub fn feature_of_part(&self, part: usize) -> FeaturePlace {
        let mut layer = 0;
        let mut first_part = 0;
        while part >= first_part + self.layers[layer].part_kinds.len() {
            first_part += self.layers[layer].part_kinds.len();
            layer += 1;
        }
        let feature =
            self.layers[layer].feature_starts.partition_point(|&start| start as usize <= part - first_part) - 1;
        let parts = self.layers[layer].parts_of(feature);
        FeaturePlace { layer, feature, parts: first_part + parts.start..first_part + parts.end }
    }

    /// Sorts the features by one styling for each layer.
    pub fn classify(&self, stylings: &[Styling]) -> Result<(StyleSheet, PartClasses)> {
        let styled = |(layer, styling)| {
            let metres_per_unit = sample_scale(layer, &self.placement).unwrap_or(DVec2::ONE);
            StyledLayer { layer, styling, metres_per_unit }
        };
        StyleSheet::classify(&self.layers.iter().zip(stylings).map(styled).collect::<Vec<_>>())
    }

    /// Counts without making the levels of detail.
    pub fn census(&self, topology: bool) -> Result<Census> {
        let (paths, bounds) = self.snap()?;
        let (lines, points) = lod::count_lines_and_points(&paths, Rules::new(topology));
        Ok(Census { lines, points, grid: paths.grid, bounds })
    }

    /// All parts on the scene's grid, and their bounds in metres.
    pub fn snap(&self) -> Result<(Paths, Bounds)> {
        let mut bounds = Bounds::EMPTY;
        let mut projected = Vec::new();
        for layer in &self.layers {
            let Projected { vertices, added } = self.placement.project(layer)?;
            if !vertices.par_iter().all(|vertex| vertex.abs().cmplt(DVec2::splat(1e12)).all()) {
                let error = Error::invalid_data("a coordinate is not a usable number", "Export the file afresh");
                return Err(error.in_file(&layer.path));
            }
            let boxes = vertices.par_chunks(1 << 16).map(|chunk| Bounds::around(chunk.iter().copied()));
            bounds = bounds.union(boxes.reduce(|| Bounds::EMPTY, Bounds::union));
            bounds = bounds.union(Bounds::around(added.iter().map(|point| point.position)));
            projected.push(Projected { vertices, added });
        }
        let _step = Step::begin("Snapping to the grid", 0);
        let mut paths = Paths::new(Grid::around(bounds));
        for (layer, Projected { vertices, added }) in self.layers.iter().zip(projected) {
            paths.extend(&vertices, &layer.part_starts, &added);
        }
        Ok((paths, bounds))
    }

    /// The levels of detail of `paths`, which are these features. Their errors hold both in the scene and on the Earth.
    pub fn build_lod(&self, paths: Paths, rules: Rules) -> Result<Lod> {
        let gauge = EarthGauge::new(&self.layers, &self.placement)?.map(|gauge| move |span| gauge.farthest(span));
        let mut lod = Lod::build(paths, rules, gauge.as_ref().map(|gauge| gauge as Gauge));
        let kinds = self.part_kinds();
        lod.close_rings(|part| kinds[part] != part_kind::LINE, |gaps| self.placement.ways_round_the_rim(gaps));
        Ok(lod)
    }

    /// A `part_kind` for each source part.
    pub fn part_kinds(&self) -> Vec<u8> {
        self.layers.iter().flat_map(|layer| layer.part_kinds.iter().copied()).collect()
    }

    /// The rules by which these features get their levels of detail.
    pub fn rules(&self, topology: bool) -> Rules {
        let sampled = self.layers.iter().filter_map(|layer| sample_bend(layer, &self.placement)).fold(0.0, f64::max);
        // Twice the sampled value covers the places between the samples. Only data next to a pole reaches the cap.
        Rules { bend: (2.0 * sampled).min(1e-6), ..Rules::new(topology) }
    }
}

/// The scene's metres for a unit of each of the layer's coordinates, at one of its vertices.
fn sample_scale(layer: &Layer, placement: &Placement) -> Option<DVec2> {
    const STEP: f64 = 1e-4;
    let transform = Transform::quiet(&Crs::parse(layer.crs.as_deref()?).ok()?, placement.crs.as_ref()?);
    let scale_at = |&vertex: &DVec2| {
        let along = |axis: DVec2| Some(transform.apply(vertex + axis * STEP)?.distance(transform.apply(vertex)?));
        Some(DVec2::new(along(DVec2::X)?, along(DVec2::Y)?) * placement.metres_per_unit / STEP)
    };
    // The median passes over a vertex at a pole or on the map's seam.
    let mut scales: Vec<_> =
        layer.vertices.iter().step_by(layer.vertices.len() / 16 + 1).filter_map(scale_at).collect();
    scales.sort_unstable_by(|one, other| one.x.total_cmp(&other.x));
    scales.get(scales.len() / 2).copied()
}

/// How much the projection bends what is straight in the layer's own coordinates: the most that the middle of a short
/// stroke strays from the middle of its ends, over its squared length.
fn sample_bend(layer: &Layer, placement: &Placement) -> Option<f64> {
    let from = Crs::parse(layer.crs.as_deref()?).ok()?;
    let transform =
        Some(Transform::quiet(&from, placement.crs.as_ref()?)).filter(|transform| !transform.is_identity())?;
    let reach = if from.is_geographic() { 0.01 } else { 1000.0 };
    let bend_at = |vertex: DVec2, direction: DVec2| {
        let at = |side: f64| transform.apply(vertex + direction * side).map(|point| point * placement.metres_per_unit);
        let start = at(-reach)?;
        let middle = at(0.0)?;
        let end = at(reach)?;
        Some(middle.distance(start.midpoint(end)) / start.distance_squared(end))
    };
    let directions = (0..8).map(|eighth| DVec2::from_angle(f64::from(eighth) * std::f64::consts::FRAC_PI_8));
    let samples = layer.vertices.iter().step_by(layer.vertices.len() / 64 + 1);
    samples.flat_map(|&vertex| directions.clone().filter_map(move |way| bend_at(vertex, way))).reduce(f64::max)
}
