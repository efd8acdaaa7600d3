//! Templates: addresses or paths with the fields `{z}`, `{x}` and `{y}` in them, which stand for
//! the tiles of a set. `{-y}` counts rows from the south.

use super::{DEEPEST_ZOOM, Fetched, TileId, TileStore};
use crate::base::{Error, Result};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

/// The fields that every template must have.
const FIELDS: [&str; 3] = ["{z}", "{x}", "{y}"];

/// Respells every field as in `{z}`. Browsers escape the braces of an address that is copied from
/// them, and GDAL writes a `$` before them.
fn with_plain_fields(template: &str) -> String {
    let mut text = template.to_owned();
    for name in ["z", "x", "y", "-y", "r"] {
        for spelling in [name, &name.to_uppercase()] {
            for form in ["%7B*%7D", "%7b*%7d", "${*}", "{*}"] {
                text = text.replace(&form.replace('*', spelling), &format!("{{{name}}}"));
            }
        }
    }
    text
}

/// Whether an address or a path has any of the fields of a template.
pub fn is_template(text: &str) -> bool {
    let text = with_plain_fields(text);
    FIELDS.iter().any(|field| text.contains(field))
}

/// Fills the fields of a template with the numbers of a tile.
pub fn fill(template: &str, tile: TileId) -> String {
    with_plain_fields(template)
        // Leaflet's `{r}` asks for tiles of twice the density, where there are any.
        .replace("{r}", "")
        .replace("{z}", &tile.zoom.to_string())
        .replace("{x}", &tile.column.to_string())
        .replace("{y}", &tile.row.to_string())
        .replace("{-y}", &tile.row_from_south().to_string())
}

/// Fails if a template lacks one of its three fields, or `has_other_fields`.
pub fn check_fields(template: &str, has_other_fields: bool) -> Result<()> {
    let text = with_plain_fields(template).replace("{-y}", "{y}");
    if has_other_fields || !FIELDS.iter().all(|field| text.contains(field)) {
        return Err(Error::invalid_argument(
            "it must have the fields {z}, {x} and {y}, and no others",
            "Write it as in https://example.org/{z}/{x}/{y}.png, with any key filled in",
        ));
    }
    Ok(())
}

/// Tiles in files of their own, by the template of their paths.
pub struct TileFolder(String);

impl TileFolder {
    pub fn new(template: &Path) -> Result<Self> {
        let template = template.to_string_lossy();
        check_fields(&template, false)?;
        Ok(Self(template.into()))
    }

    /// The deepest zoom whose folder has anything in it. Returns `None` unless each zoom has a
    /// folder of its own.
    pub fn deepest_zoom(&self) -> Option<u8> {
        let template = with_plain_fields(&self.0);
        let field = template.find("{z}")?;
        let folder = &template[..field + template[field..].find(std::path::is_separator)?];
        (0..=DEEPEST_ZOOM).rfind(|zoom| {
            fs::read_dir(folder.replace("{z}", &zoom.to_string()))
                .is_ok_and(|mut files| files.next().is_some())
        })
    }
}

impl TileStore for TileFolder {
    fn fetch(&self, tile: TileId) -> Result<Fetched> {
        let path = fill(&self.0, tile);
        match fs::read(&path) {
            Ok(bytes) => Ok(Fetched::Packed(bytes)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Fetched::Missing),
            Err(error) => Err(Error::reading(path.as_ref(), error)),
        }
    }
}
