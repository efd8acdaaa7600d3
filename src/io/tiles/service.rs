//! Tile services: sets whose tiles are requested one by one from a server.

use super::template::{check_fields, fill};
use super::{Fetched, StatedCoverage, TileId, TileSetOpener, TileStore, tilejson};
use crate::base::{Error, Result};
use crate::io::raster::Raster;
use crate::io::source::Source;
use crate::io::web::{Address, AnswerKind, Client};
use std::path::Path;
use std::sync::Arc;

struct TileService {
    template: Address,
    client: Arc<Client>,
}

impl TileService {
    fn address_of(&self, tile: TileId) -> Address {
        self.template.map_path_and_query(|text| fill(text, tile))
    }
}

impl TileStore for TileService {
    fn fetch(&self, tile: TileId) -> Result<Fetched> {
        let answer = self.client.get(&self.address_of(tile))?;
        Ok(match answer.head.content {
            AnswerKind::Whole => Fetched::Packed(answer.body),
            AnswerKind::Refused(status) => Fetched::Refused(status),
            _ => Fetched::Missing,
        })
    }

    fn distrust(&self, tile: TileId) {
        self.client.forget(&self.address_of(tile));
    }

    fn is_service(&self) -> bool {
        true
    }
}

impl TileSetOpener<'_> {
    /// Opens the service at a template that the user has given.
    pub fn open_service(self, template: Address) -> Result<Raster> {
        self.open_stated_service(&template.shown(), template, StatedCoverage::default())
    }

    /// Opens the service that the TileJSON `source` at `address` describes. Its tiles are always on
    /// the web, so a server cannot name one of the user's files.
    pub fn open_remote_tilejson(self, source: &Source, address: &Address) -> Result<Raster> {
        let (template, stated) = tilejson::read(source)?;
        self.open_stated_service(&source.path, address.follow(&template)?, stated)
    }

    /// Opens the service that a TileJSON file on the disk names. Such a file is the user's own,
    /// like a scene file, so its server counts as one that the user has given.
    pub(super) fn open_named_service(
        self,
        file: &Path,
        template: &str,
        stated: StatedCoverage,
    ) -> Result<Raster> {
        let template = Address::parse(template).ok_or_else(|| {
            Error::invalid_data(
                "the address of its tiles is not valid",
                "Write it as in https://example.org/{z}/{x}/{y}.png",
            )
        })?;
        log::warn!(
            "{}: its tiles come over the network, from {}",
            file.display(),
            template.authority()
        );
        self.open_stated_service(file, template, stated)
    }

    fn open_stated_service(
        self,
        name: &Path,
        template: Address,
        stated: StatedCoverage,
    ) -> Result<Raster> {
        // A brace in the path of an address is escaped, and one in its query is not.
        let filled = fill(template.with_keys(), TileId::default());
        let path = filled.split('?').next().unwrap_or_default();
        check_fields(
            template.with_keys(),
            filled.contains('{') || path.contains("%7B"),
        )?;
        let client = self.context.client.clone();
        self.open_template(name, TileService { template, client }, stated)
    }
}
