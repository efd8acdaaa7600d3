//! From a scene to a map that is ready: classes, the ground, levels of detail and clusters.

use super::Scene;
use crate::base::address::hosts_of;
use crate::base::settings::TERRAIN;
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use crate::ground::{Ground, Sources};
use crate::index::MapLod;
use crate::map::Map;
use crate::preprocess::{BuildStage, Census, Features, Sorting, map_lod_by_regions};
use crate::store::{Derived, Source};
use std::path::Path;
use std::sync::Arc;

/// Settings for [`Scene::prepare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PrepareOptions {
    /// Whether simplifying keeps all junctions and adds no crossings. The default is `true`;
    /// `false` gives plain Douglas-Peucker, which treats each line on its own.
    pub topology: bool,
}

impl Default for PrepareOptions {
    fn default() -> Self {
        Self { topology: true }
    }
}

/// Which parts of a map a command has use for. The others are left out, to save time.
#[derive(Clone, Copy)]
pub struct Needs {
    /// Without the terrain's heights, the ground is flat.
    pub heights: bool,
    /// Without the ground image, the ground is bare.
    pub image: bool,
    /// Without what drawing needs, no line has a class, and there are no clusters.
    pub drawing: bool,
}

impl Scene {
    /// Makes the map: opens the rasters, and preprocesses the lines unless a `.localis` file holds
    /// that work already. Large rasters are read later, as views need them, so they must not be
    /// changed while the map is in use.
    ///
    /// Lines that need more than [`LoadOptions::memory`](crate::LoadOptions::memory) are refused.
    /// Use [`Scene::build`] for those.
    pub fn prepare(self, options: &PrepareOptions) -> Result<Map> {
        self.prepare_only(
            options,
            Needs {
                heights: true,
                image: true,
                drawing: true,
            },
        )
    }

    pub(crate) fn prepare_only(self, options: &PrepareOptions, needs: Needs) -> Result<Map> {
        let topology = options.topology;
        let Self {
            mut features,
            stylings,
            mut ground,
            hosts_of_file,
            info,
            mut stored,
            path,
            ..
        } = self;
        if !needs.heights {
            ground.terrain.clear();
        }
        if !needs.image {
            ground.texture.clear();
            ground.image_in_memory = None;
        }
        announce_servers(path.as_deref(), &hosts_of_file, &ground);
        let in_file = |error: Error| error.in_any_file(path.as_deref());
        if let Some(map_lod) = &stored.map_lod
            && map_lod.topology != topology
        {
            let built = if topology { "without" } else { "with" };
            let path = features.sources[0].outline.path.display();
            log::warn!(
                "{path}: it was built {built} topology, so its lines are preprocessed again"
            );
            stored = Derived::default();
        }
        // What can fail comes before what takes long.
        make_room(&mut features, &stored).map_err(in_file)?;
        let sorting = if needs.drawing {
            Sorting::new(&features, &stylings, &stored)?
        } else {
            Sorting::default()
        };
        if needs.drawing && needs.heights {
            for layer in features.outlines() {
                warn_of_unused_heights(layer, ground.has_heights());
            }
        }
        let (ground, map_lod) = match stored.map_lod.clone() {
            Some(map_lod) => (ground.load(&features.placement, map_lod.bounds())?, map_lod),
            None => preprocess(&features, &sorting, topology, ground)?,
        };
        Map::new(features, map_lod, (sorting, &stored), ground, info).map_err(in_file)
    }

    /// Counts the lines and points that preprocessing would give, without doing all its work.
    pub(crate) fn census(&self, topology: bool) -> Result<Census> {
        if let Some(map_lod) = &self.stored.map_lod
            && map_lod.topology == topology
        {
            return Ok(Census {
                lines: map_lod.line_count,
                points: map_lod.point_count,
                grid: map_lod.grid,
                bounds: map_lod.bounds(),
            });
        }
        let counts = self.features.counts();
        self.features
            .workspace
            .check_room(counts, counts.vertices)
            .map_err(|error| error.in_any_file(self.path.as_deref()))?;
        self.features.held()?.census(topology)
    }
}

/// Fails if the work that is left has no room, and holds the features if they are to be
/// preprocessed in memory.
fn make_room(features: &mut Features, stored: &Derived) -> Result<()> {
    let counts = features.counts();
    let workspace = &features.workspace;
    if let Some(output) = &workspace.output {
        workspace.check_disk(counts, output.bytes())?;
    }
    if stored.map_lod.is_some() {
        workspace.expect(&[BuildStage::Index], counts.vertices);
        return Ok(());
    }
    workspace.check_room(counts, counts.vertices)?;
    if !workspace.holds(counts) {
        workspace.expect(
            &[BuildStage::Cutting, BuildStage::MapLod, BuildStage::Index],
            counts.vertices,
        );
        return Ok(());
    }
    workspace.expect(&[BuildStage::MapLod, BuildStage::Index], counts.vertices);
    features.sources.iter_mut().try_for_each(Source::hold)
}

/// Makes the levels of detail, and opens the ground. Opening may fail, so it is done as soon as the
/// bounds are known.
fn preprocess(
    features: &Features,
    sorting: &Sorting,
    topology: bool,
    ground: Sources,
) -> Result<(Ground, Arc<MapLod>)> {
    let Features {
        placement,
        workspace,
        ..
    } = features;
    if let Some(output) = &workspace.output
        && !workspace.holds(features.counts())
    {
        let map_lod = map_lod_by_regions(features, sorting, topology, output)?;
        return Ok((ground.load(placement, map_lod.bounds())?, map_lod.into()));
    }
    let held = features.held()?;
    let snapped = held.snap()?;
    let ground = ground.load(placement, Bounds::of_all(&snapped.1))?;
    let map_lod = held.map_lod(snapped, held.rules(topology))?;
    workspace.advance(BuildStage::MapLod, features.counts().vertices);
    Ok((ground, map_lod.into()))
}

/// Opening a scene file allows its servers to be contacted, so the user is told which they are.
fn announce_servers(scene: Option<&Path>, hosts_of_file: &[String], ground: &Sources) {
    let mut hosts = hosts_of(ground.terrain.iter().chain(&ground.texture));
    hosts.retain(|host| hosts_of_file.contains(host));
    if let Some(scene) = scene
        && !hosts.is_empty()
    {
        log::warn!(
            "{}: its ground comes over the network, from {}",
            scene.display(),
            hosts.join(" and ")
        );
    }
}

/// Warns if a layer has Z values, which drawing ignores. Many programs write zeros where they have
/// no height, so those get no warning.
fn warn_of_unused_heights(layer: &Layer, has_terrain: bool) {
    if layer.z.iter().any(|height| height.abs() > 0.0) {
        let advice = if has_terrain {
            String::new()
        } else {
            format!(", which is flat without {TERRAIN}")
        };
        log::warn!(
            "{}: its Z values are not used as heights: lines lie on the ground{advice}",
            layer.path.display()
        );
    }
}
