//! A scene: lines that have been read or given, with their styles, views and ground. Preparing it
//! makes a `Map`.

mod build;
mod contents;
mod file;
mod load;
mod options;
mod places;
mod prepare;
mod reading;
mod recipe;
#[cfg(feature = "app")]
mod save;
#[cfg(any(test, feature = "app"))]
mod write;

#[cfg(any(test, feature = "app"))]
pub use file::SceneFile;
pub use options::LoadOptions;
pub use prepare::PrepareOptions;
#[cfg(feature = "app")]
pub use {
    contents::SceneContents,
    file::{DemoSource, LineSource, StyleSource, is_scene_file},
    prepare::Needs,
    recipe::{Origin, Recipe},
    save::WrittenScene,
};

use crate::base::Result;
use crate::ground::{HeightGrid, Sources};
use crate::io::raster::Raster;
use crate::map::SceneInfo;
use crate::preprocess::Features;
use crate::store::Derived;
use crate::style::{Style, Styling};
use glam::DAffine2;
use std::fmt;
use std::path::PathBuf;

/// Lines and polygons with their styles, named views and ground, before they are preprocessed.
///
/// Make a scene with [`Scene::load`], [`Scene::from_features`] or [`Scene::demo`].
/// [`Scene::prepare`] then turns it into a [`Map`](crate::Map), which can be drawn, simplified and
/// picked.
pub struct Scene {
    features: Features,
    /// How each feature layer is to be drawn.
    stylings: Vec<Styling>,
    /// Where the ground comes from. Rasters are read only when the scene is prepared.
    ground: Sources,
    /// The servers that the scene file names, and that the user may not know of.
    hosts_of_file: Vec<String>,
    info: SceneInfo,
    /// The preprocess that a `.localis` file holds, as far as it fits the layers in their
    /// placement.
    stored: Derived,
    contents: contents::SceneContents,
    /// The file that messages name.
    path: Option<PathBuf>,
}

impl Scene {
    /// Gives all features this style, in place of the ones that they have. [`Scene::prepare`] fails
    /// if the style names a field that they lack.
    pub fn set_style(&mut self, style: &Style) {
        for styling in &mut self.stylings {
            styling.style = Some(style.clone());
        }
    }

    /// Gives the built-in styles widths in metres and leaves out what only `binned` draws, so that
    /// a benchmark can run all methods, and gives them the same work.
    pub(crate) fn suit_all_methods(&mut self) {
        for styling in &mut self.stylings {
            styling.suits_all_methods = true;
        }
    }

    /// Lets the map be made without a server that fails, for a window that is of use without its
    /// ground.
    pub(crate) fn allow_failing_servers(&mut self) {
        self.ground.may_lack_servers = true;
    }

    pub(crate) fn contents(&self) -> &contents::SceneContents {
        &self.contents
    }

    /// Gives the ground these heights, in place of any elevation files. Fails if the grid is not
    /// valid: see [`HeightGrid`].
    pub fn set_heights(&mut self, grid: HeightGrid) -> Result<()> {
        self.ground.heights_in_memory =
            Some(grid.into_raster(self.features.sources[0].outline.crs.as_deref())?);
        self.ground.terrain.clear();
        Ok(())
    }

    /// Gives the ground an image in sRGB, in whole rows of `columns`. `to_world` leads from its
    /// texels to the scene's own coordinates.
    pub(crate) fn set_image(&mut self, texels: Vec<[u8; 4]>, columns: usize, to_world: DAffine2) {
        self.ground.image_in_memory = Some(Raster::of_texels(texels, columns, to_world));
        self.ground.texture.clear();
    }

    pub(crate) fn features(&self) -> &Features {
        &self.features
    }

    pub(crate) fn info(&self) -> &SceneInfo {
        &self.info
    }

    /// Fails if the map will have no view of this name.
    pub(crate) fn check_view(&self, name: &str) -> Result<()> {
        self.info
            .find_view(name)
            .map(drop)
            .map_err(|error| error.in_any_file(self.path.as_deref()))
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Scene")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
