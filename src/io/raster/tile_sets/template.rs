//! Tiles whose address or path is a template with `{z}`, `{x}` and `{y}` in it.

use super::{DEEPEST_ZOOM, Store, TileId};
use crate::base::{Error, Result};
use crate::io::web::{Address, Client, Found};
use std::io::ErrorKind;
use std::sync::Arc;

pub enum Template {
    Service(Address, Arc<Client>),
    Folder(String),
}

/// Browsers escape the braces of an address that is copied from them, and GDAL writes a `$` before
/// them.
fn tidied(template: &str) -> String {
    let mut text = template.to_owned();
    for name in ["z", "x", "y", "-y", "r"] {
        for own in [name.to_owned(), name.to_uppercase()] {
            for form in [
                format!("%7B{own}%7D"),
                format!("%7b{own}%7d"),
                format!("${{{own}}}"),
                format!("{{{own}}}"),
            ] {
                text = text.replace(&form, &format!("{{{name}}}"));
            }
        }
    }
    text
}

pub fn is_template(text: &str) -> bool {
    let text = tidied(text);
    ["{z}", "{x}", "{y}"]
        .iter()
        .any(|field| text.contains(field))
}

fn filled(template: &str, tile: TileId) -> String {
    let fields = [
        ("{z}", tile.zoom.into()),
        ("{x}", tile.column),
        ("{y}", tile.row),
        ("{-y}", tile.row_from_south()),
    ];
    // Leaflet's `{r}` asks for tiles of twice the density, where there are any.
    fields.iter().fold(
        tidied(template).replace("{r}", ""),
        |text, (field, number)| text.replace(field, &number.to_string()),
    )
}

impl Template {
    pub fn check(&self) -> Result<()> {
        let text = tidied(&match self {
            Self::Service(address, _) => address.with_keys().to_owned(),
            Self::Folder(path) => path.clone(),
        });
        let has_all = text.contains("{z}")
            && text.contains("{x}")
            && (text.contains("{y}") || text.contains("{-y}"));
        let first = filled(
            &text,
            TileId {
                zoom: 0,
                column: 0,
                row: 0,
            },
        );
        let has_brace = first.contains('{')
            || first
                .split('?')
                .next()
                .is_some_and(|path| path.contains("%7B"));
        let has_others = self.is_service() && has_brace;
        if has_all && !has_others {
            return Ok(());
        }
        let cause = "it must have the fields {z}, {x} and {y}, and no others";
        Err(Error::invalid_argument(
            cause,
            "Write it as in https://example.org/{z}/{x}/{y}.png, with any key filled in",
        ))
    }

    /// The deepest zoom that has a folder with anything in it, where each zoom has a folder of its
    /// own.
    pub fn deepest_folder(&self) -> Option<u8> {
        let Self::Folder(template) = self else {
            return None;
        };
        let template = tidied(template);
        let field = template.find("{z}")?;
        let folder = &template[..field + template[field..].find(std::path::is_separator)?];
        (0..=DEEPEST_ZOOM).rev().find(|zoom| {
            std::fs::read_dir(folder.replace("{z}", &zoom.to_string()))
                .is_ok_and(|mut files| files.next().is_some())
        })
    }
}

impl Store for Template {
    fn fetch(&self, tile: TileId) -> Result<Found> {
        match self {
            Self::Service(address, client) => {
                client.get(&address.with_rest(|rest| filled(rest, tile)))
            }
            Self::Folder(template) => {
                let path = filled(template, tile);
                match std::fs::read(&path) {
                    Err(error) if error.kind() == ErrorKind::NotFound => Ok(Found::Missing),
                    read => read
                        .map(Found::Body)
                        .map_err(|error| Error::reading(path.as_ref(), error)),
                }
            }
        }
    }

    fn distrust(&self, tile: TileId) {
        if let Self::Service(address, client) = self {
            client.forget(&address.with_rest(|rest| filled(rest, tile)));
        }
    }

    fn is_service(&self) -> bool {
        matches!(self, Self::Service(..))
    }
}
