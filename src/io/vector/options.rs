//! What to read of a file, and what happens when the file cannot give that.

use super::{is_same_name, osm, stem_of};
use crate::base::settings::{LAYER, OSM_KEY, OSM_MAP};
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use std::path::Path;

/// What to read of a file that offers a choice.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The name of the layer to read, of a file that has several.
    pub layer: Option<String>,
    /// The key that an OpenStreetMap way must have; `highway` by default.
    pub osm_key: Option<String>,
    /// Whether an OpenStreetMap file is read as a whole map. `osm_key` is then not used.
    pub osm_map: bool,
    /// The choices that only get a warning where they do not fit this file. They are meant for
    /// another file of the scene, or stand in a scene file, which must go on opening.
    pub optional: ChoiceKinds,
}

/// A flag for each of the two kinds of choice in `ReadOptions`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChoiceKinds {
    /// Stands for `ReadOptions::layer`.
    pub layer: bool,
    /// Stands for `ReadOptions::osm_key` and `ReadOptions::osm_map`.
    pub osm: bool,
}

impl ReadOptions {
    pub(super) fn osm_choice(&self) -> osm::OsmChoice<'_> {
        match self.osm_key.as_deref() {
            _ if self.osm_map => osm::OsmChoice::WholeMap,
            Some(key) => osm::OsmChoice::Key(key),
            None => osm::OsmChoice::Roads,
        }
    }

    /// Whether a layer has the fields that reading OpenStreetMap's features with these options
    /// gives.
    pub fn has_chosen(&self, layer: &Layer) -> bool {
        let second = self.osm_choice().key().unwrap_or("osm_type");
        matches!(&layer.columns[..], [id, next, ..] if id.name == "osm_id" && next.name == second)
    }

    /// Fails if OpenStreetMap's features were chosen. `why` says why that cannot be obeyed.
    pub fn refuse_osm_choice(&self, why: &str, path: &Path) -> Result<()> {
        if self.osm_key.is_none() && !self.osm_map {
            return Ok(());
        }
        let setting = if self.osm_map { OSM_MAP } else { OSM_KEY };
        let remedy = format!("Leave {setting} out, or give an .osm.pbf or .osm file");
        refuse_or_warn(
            format!("{why}, so {setting} cannot be used"),
            remedy,
            self.optional.osm,
            path,
        )
    }

    /// Fails if a layer was chosen that is not the only layer of the file at `path`. As in GDAL,
    /// that layer has both the name that the file states and the file's own.
    pub fn check_only_layer(&self, path: &Path, stated_name: Option<&str>) -> Result<()> {
        let Some(wanted) = &self.layer else {
            return Ok(());
        };
        let stem = stem_of(path);
        let name = stated_name.unwrap_or(&stem);
        if is_same_name(wanted, &stem) || is_same_name(wanted, name) {
            return Ok(());
        }
        let cause = format!("it has no layer {wanted:?}, but only {name:?}");
        refuse_or_warn(
            cause,
            format!("Leave {LAYER} out, or give the file that has that layer"),
            self.optional.layer,
            path,
        )
    }
}

fn refuse_or_warn(cause: String, remedy: String, is_optional: bool, path: &Path) -> Result<()> {
    if !is_optional {
        return Err(Error::invalid_argument(cause, remedy).in_file(path));
    }
    log::warn!("{}: {cause}", path.display());
    Ok(())
}
