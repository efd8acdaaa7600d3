//! From a scene to a map that is ready: classes, the ground, levels of detail and clusters.

use super::{Scene, StoredWork};
use crate::error::Result;
use crate::features::layer::Layer;
use crate::ground::Sources;
use crate::io::web::hosts_of;
use crate::map::{Census, FillSet, LineSet, Map};
use crate::settings::TERRAIN;
use crate::store::Levels;
use std::path::Path;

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
    /// Opens the rasters and preprocesses the lines, unless a `.localis` file holds that work already. Large rasters are
    /// read later, as views need them, so they must not be changed while the map is in use.
    pub fn prepare(self, options: &PrepareOptions) -> Result<Map> {
        self.prepare_only(options, Needs { heights: true, image: true, drawing: true })
    }

    pub(crate) fn prepare_only(self, &PrepareOptions { topology }: &PrepareOptions, needs: Needs) -> Result<Map> {
        let Self { features, stylings, mut ground, hosts_of_file, info, mut stored, path, .. } = self;
        ground.terrain.retain(|_| needs.heights);
        ground.texture.retain(|_| needs.image);
        ground.image_in_memory.take_if(|_| !needs.image);
        announce_servers(path.as_deref(), &hosts_of_file, &ground);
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
            Some(levels) => (ground.load(&features.placement, levels.bounds)?, levels),
            None => {
                let (paths, bounds) = features.snap()?;
                let ground = ground.load(&features.placement, bounds)?;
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

/// Opening a scene file allows its servers to be contacted, so the user is told which they are.
fn announce_servers(scene: Option<&Path>, hosts_of_file: &[String], ground: &Sources) {
    let mut hosts = hosts_of(ground.terrain.iter().chain(&ground.texture));
    hosts.retain(|host| hosts_of_file.contains(host));
    if let Some(scene) = scene.filter(|_| !hosts.is_empty()) {
        log::warn!("{}: its ground comes over the network, from {}", scene.display(), hosts.join(" and "));
    }
}

/// Zeros are what many programs write where they have no height, so those are not worth a word.
fn warn_of_unused_heights(layer: &Layer, has_terrain: bool) {
    if layer.z.iter().any(|height| height.abs() > 0.0) {
        let advice = if has_terrain { String::new() } else { format!(", which is flat without {TERRAIN}") };
        log::warn!("{}: its Z values are not used as heights: lines lie on the ground{advice}", layer.path.display());
    }
}
