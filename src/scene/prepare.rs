//! From a scene that has been read to a map that is ready: levels of detail, classes, clusters and the ground.

use super::ground::Ground;
use super::load::Scene;
use super::map::Map;
use super::placement::Placement;
use super::style::{Class, MAX_CLASSES, NO_CLASS, Style};
use crate::array::Array;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid};
use crate::index::Clusters;
use crate::io::crs::{Crs, Transform};
use crate::io::layer::Layer;
use crate::io::limits::MAX_POINTS;
use crate::lod::{self, Lod, Paths, Rules};
use crate::progress::Step;
use crate::store::{Grouping, Levels};
use glam::DVec2;
use rayon::prelude::*;

const _: () = assert!(MAX_POINTS <= lod::MAX_VERTICES);

/// Settings for [`Scene::prepare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PrepareOptions {
    /// Hold junctions and prevent new crossings. `true` by default; `false` gives plain Douglas-Peucker.
    pub topology: bool,
}

impl Default for PrepareOptions {
    fn default() -> Self {
        Self { topology: true }
    }
}

/// Which parts of a map a command has use for. Those that it has none for are left empty.
#[derive(Clone, Copy)]
pub struct Needs {
    pub heights: bool,
    pub image: bool,
    /// Classes and clusters.
    pub drawing: bool,
}

#[derive(Default)]
struct Classified {
    classes: Vec<Class>,
    styles: Vec<(Style, usize)>,
    part_classes: Vec<u8>,
}

/// The size of a scene once its lines are cut at their junctions.
pub struct Census {
    pub lines: usize,
    pub points: usize,
    pub grid: Grid,
    /// Metres.
    pub bounds: Bounds,
}

impl Scene {
    /// Reads the rasters and preprocesses the lines, unless a `.localis` file holds that work already.
    pub fn prepare(self, options: &PrepareOptions) -> Result<Map> {
        self.prepare_only(options, Needs { heights: true, image: true, drawing: true })
    }

    pub(crate) fn prepare_only(mut self, &PrepareOptions { topology }: &PrepareOptions, needs: Needs) -> Result<Map> {
        // What can fail comes before what takes long.
        let Classified { classes, styles, part_classes } =
            if needs.drawing { self.classify()? } else { Default::default() };
        if let Some(levels) = self.levels.as_ref().filter(|levels| levels.topology != topology) {
            let (path, built) = (self.layers[0].path.display(), if levels.topology { "with" } else { "without" });
            log::warn!("{path}: it was built {built} topology, so its lines are preprocessed again");
        }
        let (lod, bounds, ground, grouping) = match self.levels.take().filter(|levels| levels.topology == topology) {
            Some(Levels { lod, bounds, .. }) => (lod, bounds, self.load_ground(bounds, needs)?, self.grouping.take()),
            None => {
                let (paths, bounds) = self.snap()?;
                let ground = self.load_ground(bounds, needs)?;
                (Lod::build(paths, Rules { bend: self.bend(), ..Rules::new(topology) }), bounds, ground, None)
            }
        };

        let class_of = |&part: &u32| part_classes.get(part as usize).copied().unwrap_or(NO_CLASS);
        let line_classes = Array::from(lod.line_parts.iter().map(class_of).collect::<Vec<u8>>());
        let reused =
            grouping.and_then(|grouping| Some((group_classes(&grouping.line_groups, &line_classes)?, grouping)));
        let (group_classes, Grouping { clusters, line_groups }) = reused.unwrap_or_else(|| {
            let clusters = Clusters::build(&lod, &line_classes);
            ((0..classes.len() as u8).collect(), Grouping { clusters, line_groups: line_classes.clone() })
        });

        let mut map = Map {
            layers: self.layers,
            placement: self.placement,
            lod,
            topology,
            classes,
            styles,
            line_classes,
            clusters,
            line_groups,
            group_classes,
            ground,
            summits: Default::default(),
            bounds,
            views: Vec::new(),
            view_entries: self.views,
            credit: self.credit,
            exaggeration: self.exaggeration,
            inputs: self.inputs,
        };
        map.resolve_views().map_err(|error| error.in_any_file(self.path.as_deref()))?;
        Ok(map)
    }

    pub(crate) fn census(&self, topology: bool) -> Result<Census> {
        if let Some(Levels { lod, bounds, .. }) = self.levels.as_ref().filter(|levels| levels.topology == topology) {
            return Ok(Census { lines: lod.line_count(), points: lod.point_count(), grid: lod.grid, bounds: *bounds });
        }
        let (paths, bounds) = self.snap()?;
        let (lines, points) = lod::count_lines_and_points(&paths, Rules::new(topology));
        Ok(Census { lines, points, grid: paths.grid, bounds })
    }

    /// All parts on the scene's grid, and their bounds in metres.
    pub(super) fn snap(&self) -> Result<(Paths, Bounds)> {
        let (mut bounds, mut projected) = (Bounds::EMPTY, Vec::new());
        for layer in &self.layers {
            let vertices = self.placement.project(layer)?;
            if !vertices.par_iter().all(|vertex| vertex.abs().cmplt(DVec2::splat(1e12)).all()) {
                return Err(Error::file(&layer.path, "a coordinate is not a usable number", "Export the file afresh"));
            }
            let boxes = vertices.par_chunks(1 << 16).map(|chunk| Bounds::around(chunk.iter().copied()));
            bounds = bounds.union(boxes.reduce(|| Bounds::EMPTY, Bounds::union));
            projected.push(vertices);
        }
        let _step = Step::begin("Snapping to the grid", 0);
        let mut paths = Paths::new(Grid::around(bounds));
        for (layer, vertices) in self.layers.iter().zip(projected) {
            paths.extend(&vertices, &layer.part_starts);
        }
        Ok((paths, bounds))
    }

    fn load_ground(&mut self, lines: Bounds, needs: Needs) -> Result<Ground> {
        let terrain = if needs.heights { &self.terrain[..] } else { &[] };
        let texture = if needs.image { &self.texture[..] } else { &[] };
        if terrain.is_empty() && texture.is_empty() {
            return Ok(std::mem::take(&mut self.made_ground));
        }
        Ground::load(terrain, texture, &self.placement, lines)
    }

    /// The classes of all styles, and the class of each part. Layers with equal styles share their classes.
    fn classify(&self) -> Result<Classified> {
        let (mut classes, mut part_classes) = (Vec::new(), Vec::new());
        let mut known: Vec<(Style, usize)> = Vec::new();
        for (layer, style) in self.layers.iter().zip(&self.styles) {
            let style = style.clone().unwrap_or_else(|| Style::built_in(layer));
            let first = known.iter().find(|(other, _)| other.classes == style.classes).map(|(_, first)| *first);
            let first = first.unwrap_or_else(|| {
                known.push((style.clone(), classes.len()));
                classes.extend_from_slice(&style.classes);
                classes.len() - style.classes.len()
            });
            if classes.len() > MAX_CLASSES {
                let cause =
                    format!("its style brings the scene to {} classes, of at most {MAX_CLASSES}", classes.len());
                return Err(Error::file(&layer.path, cause, "Merge some classes, or share one style between files"));
            }
            let first_part = part_classes.len();
            for (class, &end) in style.classify(layer)?.into_iter().zip(&layer.feature_starts[1..]) {
                part_classes
                    .resize(first_part + end as usize, if class == NO_CLASS { class } else { first as u8 + class });
            }
        }
        Ok(Classified { classes, styles: known, part_classes })
    }

    /// See `Rules::bend`.
    pub(super) fn bend(&self) -> f64 {
        // Twice the sampled value covers the places between the samples. Only data next to a pole reaches the cap.
        let sampled = self.layers.iter().filter_map(|layer| sample_bend(layer, &self.placement)).fold(0.0, f64::max);
        (2.0 * sampled).min(1e-6)
    }
}

/// The most that the middle of a short stroke strays from the middle of its ends, over its squared length.
fn sample_bend(layer: &Layer, placement: &Placement) -> Option<f64> {
    let from = Crs::parse(layer.crs.as_deref()?).ok()?;
    let transform =
        Some(Transform::quiet(&from, placement.crs.as_ref()?)).filter(|transform| !transform.is_identity())?;
    let reach = if from.is_geographic() { 0.01 } else { 1000.0 };
    let bend_at = |vertex: DVec2, direction: DVec2| {
        let at = |side: f64| transform.apply(vertex + direction * side).map(|point| point * placement.metres_per_unit);
        let (start, middle, end) = (at(-reach)?, at(0.0)?, at(reach)?);
        Some(middle.distance(start.midpoint(end)) / start.distance_squared(end))
    };
    let directions = (0..8).map(|eighth| DVec2::from_angle(f64::from(eighth) * std::f64::consts::FRAC_PI_8));
    let samples = layer.vertices.iter().step_by(layer.vertices.len() / 64 + 1);
    samples.flat_map(|&vertex| directions.clone().filter_map(move |way| bend_at(vertex, way))).reduce(f64::max)
}

/// The class that draws each group, if no group has lines of two classes and exactly the drawn lines have a group.
fn group_classes(line_groups: &[u8], line_classes: &[u8]) -> Option<Vec<u8>> {
    let mut classes = [None; 256];
    for (&group, &class) in line_groups.iter().zip(line_classes) {
        if (group == NO_CLASS) != (class == NO_CLASS) || *classes[usize::from(group)].get_or_insert(class) != class {
            return None;
        }
    }
    let groups = classes[..usize::from(NO_CLASS)].iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    Some(classes[..groups].iter().map(|class| class.unwrap_or(0)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_groups_serve_a_style_only_if_they_refine_its_classes() {
        assert_eq!(group_classes(&[0, 2, 1, 2, NO_CLASS], &[1, 0, 1, 0, NO_CLASS]), Some(vec![1, 1, 0]));
        assert_eq!(group_classes(&[0, 0], &[0, 1]), None);
        assert_eq!(group_classes(&[0, NO_CLASS], &[0, 0]), None);
    }
}
