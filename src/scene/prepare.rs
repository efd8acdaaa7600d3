//! From a scene to a map that is ready: classes, the ground, levels of detail and clusters.

use super::{GroundSources, Scene, StoredWork};
use crate::error::Result;
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use crate::ground::Ground;
use crate::map::{Census, FillSet, LineSet, Map};
use crate::placement::Placement;
use crate::settings::TERRAIN;
use crate::store::Levels;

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

/// Which parts of a map a command has use for. Without them the ground is flat or bare, or no line has a class.
#[derive(Clone, Copy)]
pub struct Needs {
    pub heights: bool,
    pub image: bool,
    /// Classes and clusters.
    pub drawing: bool,
}

impl Scene {
    /// Reads the rasters and preprocesses the lines, unless a `.localis` file holds that work already.
    pub fn prepare(self, options: &PrepareOptions) -> Result<Map> {
        self.prepare_only(options, Needs { heights: true, image: true, drawing: true })
    }

    pub(crate) fn prepare_only(self, &PrepareOptions { topology }: &PrepareOptions, needs: Needs) -> Result<Map> {
        let Self { features, stylings, ground, info, mut stored, path, .. } = self;
        // What can fail comes before what takes long.
        let (styles, part_classes) = if needs.drawing { features.classify(&stylings)? } else { Default::default() };
        if needs.drawing && needs.heights {
            features.layers.iter().for_each(|layer| warn_of_unused_heights(layer, ground.has_heights()));
        }

        if stored.levels.as_ref().is_some_and(|levels| levels.topology != topology) {
            let built = if topology { "without" } else { "with" };
            log::warn!(
                "{}: it was built {built} topology, so its lines are preprocessed again",
                features.layers[0].path.display()
            );
            stored = StoredWork::default();
        }
        let (ground, levels) = match stored.levels {
            Some(levels) => (ground.load(&features.placement, levels.bounds, needs)?, levels),
            None => {
                let (paths, bounds) = features.snap()?;
                let ground = ground.load(&features.placement, bounds, needs)?;
                (ground, Levels { lod: features.build_lod(paths, features.rules(topology))?, topology, bounds })
            }
        };
        let lines = LineSet::new(
            levels,
            &part_classes,
            styles.class_count(),
            stored.grouping.map(|grouping| (grouping, &[][..])),
        );
        let fills = FillSet::new(&features, lines.lod(), part_classes.fills, stored.filling);
        Map::new(features, lines, fills, styles, ground, info).map_err(|error| error.in_any_file(path.as_deref()))
    }

    pub(crate) fn census(&self, topology: bool) -> Result<Census> {
        match self.stored.levels.as_ref().filter(|levels| levels.topology == topology) {
            Some(Levels { lod, bounds, .. }) => {
                Ok(Census { lines: lod.line_count(), points: lod.point_count(), grid: lod.grid, bounds: *bounds })
            }
            None => self.features.census(topology),
        }
    }
}

/// Zeros are what many programs write where they have no height, so those are not worth a word.
fn warn_of_unused_heights(layer: &Layer, has_terrain: bool) {
    if layer.z.iter().any(|height| height.abs() > 0.0) {
        let advice = if has_terrain { String::new() } else { format!(", which is flat without {TERRAIN}") };
        log::warn!("{}: its Z values are not used as heights: lines lie on the ground{advice}", layer.path.display());
    }
}

impl GroundSources {
    fn has_heights(&self) -> bool {
        !self.terrain.is_empty() || self.ready_made.is_some() || self.heights_in_memory.is_some()
    }

    /// `lines` is the extent of the lines, in metres.
    fn load(self, placement: &Placement, lines: Bounds, needs: Needs) -> Result<Ground> {
        let terrain = if needs.heights { &self.terrain[..] } else { &[] };
        let texture = if needs.image { &self.texture[..] } else { &[] };
        let ground = self.ready_made.map_or_else(|| Ground::load(terrain, texture, placement, lines), Ok)?;
        match self.heights_in_memory {
            Some(heights) => ground.with_heights(heights, placement, lines),
            None => Ok(ground),
        }
    }
}
