//! Tiles whose address or path is a template with `{z}`, `{x}` and `{y}` in it.

use super::{Store, TileId};
use crate::error::{Error, Result};
use crate::io::web::{Address, Client, Query};
use std::io::ErrorKind;
use std::sync::Arc;

pub enum Template {
    Service(Address, Arc<Client>),
    Folder(String),
}

/// Browsers escape the braces of an address that is copied from them, and GDAL writes a `$` before them.
fn tidied(template: &str) -> String {
    let mut text = template.to_owned();
    for name in ["z", "x", "y", "-y"] {
        for own in [name.to_owned(), name.to_uppercase()] {
            for form in [format!("${{{own}}}"), format!("{{{own}}}"), format!("%7B{own}%7D"), format!("%7b{own}%7d")] {
                text = text.replace(&form, &format!("{{{name}}}"));
            }
        }
    }
    text
}

pub fn is_template(text: &str) -> bool {
    let text = tidied(text);
    ["{z}", "{x}", "{y}"].iter().any(|field| text.contains(field))
}

fn filled(template: &str, tile: TileId) -> String {
    let fields = [("{z}", tile.zoom.into()), ("{x}", tile.column), ("{y}", tile.row), ("{-y}", tile.row_from_south())];
    // Leaflet's `{r}` asks for tiles of twice the density, where there are any.
    fields
        .iter()
        .fold(tidied(template).replace("{r}", ""), |text, (field, number)| text.replace(field, &number.to_string()))
}

impl Template {
    pub fn check(&self) -> Result<()> {
        let text = tidied(&match self {
            Self::Service(address, _) => address.whole(),
            Self::Folder(path) => path.clone(),
        });
        let has_all = text.contains("{z}") && text.contains("{x}") && (text.contains("{y}") || text.contains("{-y}"));
        let has_others =
            matches!(self, Self::Service(..)) && filled(&text, TileId { zoom: 0, column: 0, row: 0 }).contains('{');
        if has_all && !has_others {
            return Ok(());
        }
        let cause = "it must have the fields {z}, {x} and {y}, and no others";
        Err(Error::invalid_argument(
            cause,
            "Write it as in https://example.org/{z}/{x}/{y}.png, with any key filled in",
        ))
    }

    pub fn fetch_with(&self, tile: TileId, query: &Query) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Service(address, client) => client.get(&address.with_rest(|rest| filled(rest, tile)), query),
            Self::Folder(template) => {
                let path = filled(template, tile);
                match std::fs::read(&path) {
                    Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                    read => read.map(Some).map_err(|error| Error::reading(path.as_ref(), error)),
                }
            }
        }
    }
}

impl Store for Template {
    fn fetch(&self, tile: TileId) -> Result<Option<Vec<u8>>> {
        self.fetch_with(tile, &Query::default())
    }

    fn distrust(&self, tile: TileId) {
        if let Self::Service(address, client) = self {
            client.forget(&address.with_rest(|rest| filled(rest, tile)), &Query::default());
        }
    }
}
