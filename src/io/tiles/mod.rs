//! Tile sets in Web Mercator: from a service, in a folder, or in an MBTiles or PMTiles file.
//!
//! A tile set becomes one raster of the whole world at its deepest zoom, whose overviews are the
//! other zooms. A [`TileStore`] fetches the packed tiles, `reader` unpacks them and tells real
//! tiles from placeholders, and `decoding` turns their pixels into colours or heights.

mod decoding;
#[cfg(feature = "sqlite")]
mod mbtiles;
mod placeholders;
mod pmtiles;
mod probing;
mod reader;
#[cfg(feature = "web")]
mod service;
mod template;
mod tilejson;
mod unpacking;

pub use probing::ProbeArea;
pub use template::is_template;
pub use tilejson::is_tilejson;

use super::OpenContext;
use super::raster::{
    Bands, BlockSamples, Encoding, Raster, RasterBlocks, RasterResolution, Role, SampleDepth,
    north_up,
};
use super::source::Source;
use crate::base::address::is_meant_as_address;
use crate::base::settings::{INPUT_CRS, TERRAIN_MAX_ZOOM, TEXTURE_MAX_ZOOM};
use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::files::extension;
use crate::geometry::Bounds;
use decoding::Decoding;
use glam::DVec2;
use reader::TileReader;
use std::f64::consts::PI;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use template::TileFolder;

/// The side of the world in metres of Web Mercator.
const WORLD_SIDE: f64 = 2.0 * PI * 6_378_137.0;
/// The *world square*, on which all places and bounds in this module lie: Web Mercator, scaled to
/// run from 0 to 1 eastwards and southwards.
const WORLD: Bounds = Bounds {
    min: DVec2::ZERO,
    max: DVec2::ONE,
};
/// Deeper tiles are passed over, since their pixels are under 1 cm wide.
pub const DEEPEST_ZOOM: u8 = 24;

/// A tile's place in its set. Rows count from the north. The default is the one tile of zoom 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct TileId {
    zoom: u8,
    column: u32,
    row: u32,
}

impl TileId {
    /// The tile of a zoom that holds a place on the world square, or lies nearest to it.
    fn at(place: DVec2, zoom: u8) -> Self {
        let count = f64::from(1u32 << zoom);
        let cell = (place * count)
            .clamp(DVec2::ZERO, DVec2::splat(count - 1.0))
            .as_uvec2();
        Self {
            zoom,
            column: cell.x,
            row: cell.y,
        }
    }

    /// The tile's part of the world square.
    fn bounds(self) -> Bounds {
        let side = 0.5f64.powi(self.zoom.into());
        let min = DVec2::new(self.column.into(), self.row.into()) * side;
        Bounds {
            min,
            max: min + side,
        }
    }

    /// The tile that covers this one, `steps` zooms higher up. `steps` is at most the tile's zoom.
    fn ancestor(self, steps: u8) -> Self {
        Self {
            zoom: self.zoom - steps,
            column: self.column >> steps,
            row: self.row >> steps,
        }
    }

    fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|index| Self {
            zoom: self.zoom + 1,
            column: 2 * self.column + index % 2,
            row: 2 * self.row + index / 2,
        })
    }

    /// The tile's row as TMS and MBTiles count it.
    fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.row
    }
}

impl Display for TileId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "tile {}/{}/{}", self.zoom, self.column, self.row)
    }
}

/// What a store has for one tile.
enum Fetched {
    /// The bytes of the tile's picture file.
    Packed(Vec<u8>),
    Missing,
    /// A service has answered with this status, which may mean a wrong key or "no such tile".
    Refused(u16),
}

/// Where the tiles of a set come from.
trait TileStore: Send + Sync {
    fn fetch(&self, tile: TileId) -> Result<Fetched>;

    /// Reports that a tile made no sense, so that it is not taken from a cache again.
    fn distrust(&self, _tile: TileId) {}

    /// Whether each tile costs a request, and may be answered with a placeholder.
    fn is_service(&self) -> bool {
        false
    }
}

/// What is known of a template's tiles before any is read, mostly from TileJSON.
#[derive(Default)]
struct StatedCoverage {
    first_zoom: u8,
    deepest_zoom: Option<u8>,
    bounds: Option<Bounds>,
    encoding: Option<Encoding>,
}

/// What a tile set has been found to hold.
struct TileSetContents {
    zooms: RangeInclusive<u8>,
    /// The part of the world square that has tiles.
    bounds: Bounds,
    /// The first of these tiles that has pixels shows the size and the encoding of all.
    samples: Vec<TileId>,
    /// The encoding of heights that the set's metadata names.
    encoding: Option<Encoding>,
}

/// Projects a longitude and a latitude in degrees onto the square of Web Mercator that runs from 0
/// to 1 eastwards and southwards.
pub fn on_world_square(lonlat: DVec2) -> DVec2 {
    let northing = lonlat.y.clamp(-89.0, 89.0).to_radians().tan().asinh();
    DVec2::new(0.5 + lonlat.x / 360.0, 0.5 - northing / (2.0 * PI)).clamp(DVec2::ZERO, DVec2::ONE)
}

/// Projects bounds in degrees onto the world square. Returns `None` if they enclose nothing, as
/// across the antimeridian.
fn stated_bounds([west, south, east, north]: [f64; 4]) -> Option<Bounds> {
    let corners = [DVec2::new(west, north), DVec2::new(east, south)];
    (west < east && south < north).then(|| Bounds::around(corners.map(on_world_square)))
}

fn no_tiles() -> Error {
    Error::invalid_data("it holds no tiles", "Make it afresh, or download it again")
}

/// The name of the setting that limits the zooms of tile sets in this role.
fn zoom_setting(role: Role) -> impl Display {
    match role {
        Role::Heights => TERRAIN_MAX_ZOOM,
        Role::Image => TEXTURE_MAX_ZOOM,
    }
}

/// Whether a path may lead to tiles whose zooms have to be searched for: an address, a template, or
/// TileJSON.
pub fn may_be_template(path: &Path) -> bool {
    !path.exists() || extension(path).ends_with("json")
}

/// Whether a file that starts with these bytes is taken for MBTiles. Few writers set the format's
/// own application id, so any SQLite database counts that is no GeoPackage.
pub fn is_mbtiles(path: &Path, start: &[u8]) -> bool {
    let is_geopackage = start.get(68..70) == Some(b"GP") || extension(path) == "gpkg";
    start.starts_with(b"SQLite format 3") && !is_geopackage
}

/// Opens tile sets of each kind as rasters.
#[derive(Clone, Copy)]
pub struct TileSetOpener<'a> {
    pub role: Role,
    pub context: &'a OpenContext,
}

impl TileSetOpener<'_> {
    /// Opens the files that a path with `{z}`, `{x}` and `{y}` in it stands for.
    pub fn open_folder(self, template: &Path) -> Result<Raster> {
        let absolute =
            std::path::absolute(template).map_err(|error| Error::reading(template, error))?;
        let folder = TileFolder::new(&absolute)?;
        let stated = StatedCoverage {
            deepest_zoom: folder.deepest_zoom(),
            ..Default::default()
        };
        self.open_template(template, folder, stated)
    }

    /// Opens a TileJSON file on the disk, whose tiles may be files or come from a service.
    pub fn open_local_tilejson(self, source: &Source) -> Result<Raster> {
        let (template, stated) = tilejson::read(source)?;
        if is_meant_as_address(template.as_ref()) {
            #[cfg(feature = "web")]
            return self.open_named_service(&source.path, &template, stated);
            #[cfg(not(feature = "web"))]
            return Err(super::missing_feature(
                "the TileJSON of a tile service",
                "web",
            ));
        }
        let file = std::path::absolute(&source.path).map_err(|error| source.failed(error))?;
        self.open_template(
            &source.path,
            TileFolder::new(&file.with_file_name(template))?,
            stated,
        )
    }

    #[cfg(feature = "sqlite")]
    pub fn open_mbtiles(self, path: &Path) -> Result<Raster> {
        let (store, contents) = mbtiles::open(path)?;
        self.make_raster(
            TileReader::new(path, self.role, store, contents.zooms.clone()),
            contents,
        )
    }

    #[cfg(not(feature = "sqlite"))]
    pub fn open_mbtiles(self, _path: &Path) -> Result<Raster> {
        Err(super::missing_feature("an MBTiles file", "sqlite"))
    }

    pub fn open_pmtiles(self, source: Source) -> Result<Raster> {
        let (store, contents) = pmtiles::open(source.clone())?;
        self.make_raster(
            TileReader::new(&source.path, self.role, store, contents.zooms.clone()),
            contents,
        )
    }

    /// The deepest zoom that the user allows.
    fn max_zoom(self) -> Option<u8> {
        match self.role {
            Role::Heights => self.context.terrain_max_zoom,
            Role::Image => self.context.texture_max_zoom,
        }
    }

    /// Cuts a set's zooms off after `deepest`. Fails if that leaves none.
    fn zooms_up_to(
        self,
        zooms: RangeInclusive<u8>,
        deepest: Option<u8>,
    ) -> Result<RangeInclusive<u8>> {
        let (first, last) = zooms.into_inner();
        let deepest = deepest.unwrap_or(last).min(last);
        if deepest < first {
            return Err(Error::invalid_argument(
                format!("its tiles start at zoom {first}"),
                format!("Raise {}", zoom_setting(self.role)),
            ));
        }
        Ok(first..=deepest)
    }

    /// Opens a store that cannot list its tiles, and probes it for what is not `stated`.
    fn open_template(
        self,
        name: &Path,
        store: impl TileStore + 'static,
        mut stated: StatedCoverage,
    ) -> Result<Raster> {
        let focus = self.context.focus.as_ref().ok_or_else(|| {
            Error::coordinate_system(
                "its tiles are on Earth, but the lines name no coordinate system",
                format!("Name the system of the lines with {INPUT_CRS}"),
            )
        })?;
        // The user's zoom outranks what a service states, but cannot go beyond a folder's.
        if let Some(allowed) = self.max_zoom()
            && (store.is_service() || stated.deepest_zoom.is_none_or(|own| allowed < own))
        {
            stated.deepest_zoom = Some(allowed);
        }
        let zooms = self.zooms_up_to(stated.first_zoom..=DEEPEST_ZOOM, stated.deepest_zoom)?;
        let mut reader = TileReader::new(name, self.role, store, zooms);
        reader.asks_at_every_zoom = self.max_zoom().is_some();
        let contents = probing::probe(&mut reader, focus, stated)?;
        Ok(Raster {
            is_template: true,
            ..self.make_raster(reader, contents)?
        })
    }

    fn make_raster(self, reader: TileReader, contents: TileSetContents) -> Result<Raster> {
        let decoding = Decoding::find(&reader, &contents, &self.context.heights)?;
        let zooms = self.zooms_up_to(contents.zooms, self.max_zoom())?;
        let world_pixels = (decoding.side << zooms.end()) as f64;
        let reader = Arc::new(reader);
        let mut resolutions = Vec::new();
        for zoom in zooms.rev() {
            let tiles = ZoomTiles {
                reader: reader.clone(),
                decoding,
                zoom,
            };
            resolutions.push(RasterResolution::new([decoding.side << zoom; 2], tiles));
        }
        let diagonal = DVec2::new(WORLD_SIDE, -WORLD_SIDE);
        let to_world = north_up(diagonal / world_pixels, -diagonal / 2.0);
        let bands = match self.role {
            Role::Heights => Bands::of_metres(),
            Role::Image => Bands::usual(4, SampleDepth::Bits(8)),
        };
        let crs = Some(Crs::from_epsg(3857)?);
        let min = (contents.bounds.min * world_pixels)
            .round()
            .min(DVec2::splat(world_pixels - 1.0));
        let max = (contents.bounds.max * world_pixels).round().max(min + 1.0);
        Ok(Raster {
            extent: Bounds { min, max },
            is_tile_set: true,
            is_remote: reader.store.is_service(),
            ..Raster::new(&reader.name, to_world, crs, bands, resolutions)
        })
    }
}

/// The tiles of one zoom, as the blocks of a raster.
struct ZoomTiles {
    reader: Arc<TileReader>,
    decoding: Decoding,
    zoom: u8,
}

impl ZoomTiles {
    fn tile(&self, [column, row]: [usize; 2]) -> TileId {
        TileId {
            zoom: self.zoom,
            column: column as u32,
            row: row as u32,
        }
    }
}

impl RasterBlocks for ZoomTiles {
    fn block_size(&self) -> [usize; 2] {
        [self.decoding.side; 2]
    }

    fn decode(&self, block: [usize; 2]) -> Result<BlockSamples> {
        let tile = self.tile(block);
        if self.reader.has(tile)?
            && let Some(picture) = self.reader.picture(tile)?
        {
            return self
                .decoding
                .decode(&picture)
                .map_err(|error| self.reader.reject(tile, error));
        }
        Ok(BlockSamples::Absent)
    }

    fn is_absent(&self, block: [usize; 2]) -> Result<bool> {
        Ok(!self.reader.has(self.tile(block))?)
    }

    fn lacks_data_where_absent(&self) -> bool {
        true
    }
}
