//! From a scene to a map that is ready: classes, the ground, levels of detail and clusters.

use super::{GroundSources, Scene, StoredWork};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::ground::Ground;
use crate::map::{Census, FillSet, LineSet, Map};
use crate::placement::Placement;
use crate::store::Levels;
use crate::style::StyleSheet;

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
        let Self { features, styles, ground, info, mut stored, path } = self;
        // What can fail comes before what takes long.
        let styled_layers = features.layers.iter().zip(styles.iter().map(Option::as_ref));
        let (styles, part_classes) =
            if needs.drawing { StyleSheet::classify(styled_layers)? } else { Default::default() };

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
        let lines = LineSet::new(levels, &part_classes.lines, styles.class_count(), stored.grouping);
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

impl GroundSources {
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
