//! From a scene to a map that is ready: classes, the ground, levels of detail and clusters.

use super::Scene;
use crate::base::settings::TERRAIN;
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use crate::geometry::Bounds;
use crate::ground::{Ground, Sources};
use crate::index::MapLod;
use crate::io::web::hosts_of;
use crate::map::Map;
use crate::preprocess::{Census, Features, Sorting, Stage, levels_by_regions};
use crate::store::{Derived, Source};
use std::path::Path;
use std::sync::Arc;

/// Settings for [`Scene::prepare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PrepareOptions {
    /// Hold junctions and prevent new crossings. `true` by default; `false` gives plain
    /// Douglas-Peucker.
    pub topology: bool,
}

impl Default for PrepareOptions {
    fn default() -> Self {
        Self { topology: true }
    }
}

/// Which parts of a map a command has use for. Without them the ground is flat or bare, or no line
/// has a class.
#[derive(Clone, Copy)]
pub struct Needs {
    pub heights: bool,
    pub image: bool,
    /// Classes and clusters.
    pub drawing: bool,
}

impl Scene {
    /// Opens the rasters and preprocesses the lines, unless a `.localis` file holds that work
    /// already. Large rasters are read later, as views need them, so they must not be changed while
    /// the map is in use.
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

    pub(crate) fn prepare_only(
        self,
        &PrepareOptions { topology }: &PrepareOptions,
        needs: Needs,
    ) -> Result<Map> {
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
        ground.terrain.retain(|_| needs.heights);
        ground.texture.retain(|_| needs.image);
        ground.image_in_memory.take_if(|_| !needs.image);
        announce_servers(path.as_deref(), &hosts_of_file, &ground);
        let in_file = |error: Error| error.in_any_file(path.as_deref());
        if stored
            .map_lod
            .as_ref()
            .is_some_and(|map_lod| map_lod.topology != topology)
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
            features
                .outlines()
                .for_each(|layer| warn_of_unused_heights(layer, ground.has_heights()));
        }
        let (ground, map_lod) = match stored.map_lod.clone() {
            Some(map_lod) => (ground.load(&features.placement, map_lod.bounds())?, map_lod),
            None => preprocess(&features, &sorting, topology, ground)?,
        };
        Map::new(features, map_lod, (sorting, &stored), ground, info).map_err(in_file)
    }

    pub(crate) fn census(&self, topology: bool) -> Result<Census> {
        if let Some(map_lod) = self
            .stored
            .map_lod
            .as_ref()
            .filter(|map_lod| map_lod.topology == topology)
        {
            let MapLod {
                line_count: lines,
                point_count: points,
                grid,
                ..
            } = **map_lod;
            return Ok(Census {
                lines,
                points,
                grid,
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
        workspace.expect(&[Stage::Index], counts.vertices);
        return Ok(());
    }
    workspace.check_room(counts, counts.vertices)?;
    if !workspace.holds(counts) {
        workspace.expect(
            &[Stage::Cutting, Stage::MapLod, Stage::Index],
            counts.vertices,
        );
        return Ok(());
    }
    workspace.expect(&[Stage::MapLod, Stage::Index], counts.vertices);
    features.sources.iter_mut().try_for_each(Source::hold)
}

/// The ground is opened as soon as the bounds are known, since that may fail.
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
    if let Some(output) = workspace
        .output
        .as_ref()
        .filter(|_| !workspace.holds(features.counts()))
    {
        let map_lod = levels_by_regions(features, sorting, topology, output)?;
        return Ok((ground.load(placement, map_lod.bounds())?, map_lod.into()));
    }
    let held = features.held()?;
    let snapped = held.snap()?;
    let ground = ground.load(placement, Bounds::of_all(&snapped.1))?;
    let map_lod = held.map_lod(snapped, held.rules(topology))?;
    workspace.advance(Stage::MapLod, features.counts().vertices);
    Ok((ground, map_lod.into()))
}

/// Opening a scene file allows its servers to be contacted, so the user is told which they are.
fn announce_servers(scene: Option<&Path>, hosts_of_file: &[String], ground: &Sources) {
    let mut hosts = hosts_of(ground.terrain.iter().chain(&ground.texture));
    hosts.retain(|host| hosts_of_file.contains(host));
    if let Some(scene) = scene.filter(|_| !hosts.is_empty()) {
        log::warn!(
            "{}: its ground comes over the network, from {}",
            scene.display(),
            hosts.join(" and ")
        );
    }
}

/// Zeros are what many programs write where they have no height, so those are not worth a word.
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
