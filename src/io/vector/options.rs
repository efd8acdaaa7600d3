//! What to read of a file, and what happens when the file cannot give that.

use super::osm;
use crate::base::settings::{LAYER, OSM_KEY, OSM_MAP};
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use crate::files::unpacked_name;
use std::path::Path;

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Which layer of a container that has several.
    pub layer: Option<String>,
    /// The key that an OpenStreetMap way must have; `highway` by default.
    pub osm_key: Option<String>,
    /// Whether an OpenStreetMap file is read as a whole map. A key is then not used.
    pub osm_map: bool,
    /// The choices that only get a warning where they do not fit this file. They are meant for
    /// another file of the scene, or stand in a scene file, which must go on opening.
    pub optional: Choices,
}

/// The two kinds of choice of what to read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choices {
    pub layer: bool,
    pub osm: bool,
}

impl ReadOptions {
    pub(super) fn osm_choice(&self) -> osm::Choice<'_> {
        match self.osm_key.as_deref() {
            _ if self.osm_map => osm::Choice::WholeMap,
            Some(key) => osm::Choice::Key(key),
            None => osm::Choice::Roads,
        }
    }

    /// Whether a layer has the fields that reading OpenStreetMap's features with these options
    /// gives.
    pub fn has_chosen(&self, layer: &Layer) -> bool {
        let second = self.osm_choice().key().unwrap_or("osm_type");
        layer
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .take(2)
            .eq(["osm_id", second])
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

    /// A file of one layer has the name that it states, or its own name, as in GDAL.
    pub fn check_only_layer(&self, path: &Path, stated_name: Option<&str>) -> Result<()> {
        let Some(wanted) = &self.layer else {
            return Ok(());
        };
        let unpacked = unpacked_name(path);
        let stem = unpacked.file_stem().unwrap_or_default().to_string_lossy();
        if [Some(&*stem), stated_name]
            .into_iter()
            .flatten()
            .any(|name| name.to_lowercase() == wanted.to_lowercase())
        {
            return Ok(());
        }
        let cause = format!(
            "it has no layer {wanted:?}, but only {:?}",
            stated_name.unwrap_or(&stem)
        );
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
