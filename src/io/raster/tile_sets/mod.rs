//! Sets of map tiles in Web Mercator: from a service, in a folder, or in an MBTiles or PMTiles file.
//!
//! A set is one raster of the whole world at its deepest zoom, whose overviews are the other zooms.

mod decoding;
mod mbtiles;
mod pmtiles;
mod probing;
mod template;

pub use decoding::Encoding;
pub use mbtiles::is_mbtiles;
pub use template::is_template;

use super::bands::{Bands, Depth, Samples};
use super::{Access, Blocks, Raster, Resolution, Role};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::io::source::Source;
use crate::io::web::Address;
use crate::memo::Memo;
use bytes::Bytes;
use decoding::Decoding;
use glam::{DAffine2, DVec2};
use std::f64::consts::PI;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use template::Template;

/// Metres of Web Mercator along the side of the world.
const WORLD_SIDE: f64 = 2.0 * PI * 6_378_137.0;
const WORLD: Bounds = Bounds { min: DVec2::ZERO, max: DVec2::ONE };
/// Deeper tiles are passed over. Their pixels are under 1 cm wide.
const DEEPEST_ZOOM: u8 = 24;
/// A tile is looked for before it is unpacked, and is kept in between.
const KEPT_TILES: usize = 32;

/// Rows count from the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct TileId {
    zoom: u8,
    column: u32,
    row: u32,
}

impl TileId {
    /// `place` is `on_world_square`.
    fn at(place: DVec2, zoom: u8) -> Self {
        let count = f64::from(1u32 << zoom);
        let [column, row] = (place * count).clamp(DVec2::ZERO, DVec2::splat(count - 1.0)).as_uvec2().to_array();
        Self { zoom, column, row }
    }

    fn bounds(self) -> Bounds {
        let side = 0.5f64.powi(self.zoom.into());
        let min = DVec2::new(self.column.into(), self.row.into()) * side;
        Bounds { min, max: min + side }
    }

    /// As TMS and MBTiles count.
    fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.row
    }
}

impl fmt::Display for TileId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "tile {}/{}/{}", self.zoom, self.column, self.row)
    }
}

/// Where tiles come from.
trait Store: Send + Sync {
    /// The tile as it is packed, or `None` if the set lacks it.
    fn fetch(&self, tile: TileId) -> Result<Option<Vec<u8>>>;

    /// Says that a tile made no sense, so that it is not taken from a cache again.
    fn distrust(&self, _tile: TileId) {}
}

/// What a set holds.
struct Contents {
    zooms: RangeInclusive<u8>,
    /// It is `on_world_square`.
    bounds: Bounds,
    /// One of its tiles, which shows the size and the encoding of all.
    sample: (TileId, Vec<u8>),
    encoding: Option<Encoding>,
}

/// A place in degrees, on the square of Web Mercator that runs from 0 to 1 eastwards and southwards.
pub fn on_world_square(lonlat: DVec2) -> DVec2 {
    let northing = lonlat.y.clamp(-89.0, 89.0).to_radians().tan().asinh();
    DVec2::new(0.5 + lonlat.x / 360.0, 0.5 - northing / (2.0 * PI)).clamp(DVec2::ZERO, DVec2::ONE)
}

/// West, south, east and north in degrees. It is `None` where they enclose nothing, as across the antimeridian.
fn stated_bounds([west, south, east, north]: [f64; 4]) -> Option<Bounds> {
    let corners = [DVec2::new(west, north), DVec2::new(east, south)];
    (west < east && south < north).then(|| Bounds::around(corners.map(on_world_square)))
}

fn no_tiles() -> Error {
    Error::invalid_data("it holds no tiles", "Make it afresh, or download it again")
}

pub fn open_service(address: Address, role: Role, access: &Access) -> Result<Raster> {
    open_template(&address.shown(), Template::Service(address, access.client.clone()), role, access)
}

pub fn open_folder(template: &Path, role: Role, access: &Access) -> Result<Raster> {
    let absolute = std::path::absolute(template).map_err(|error| Error::reading(template, error))?;
    open_template(template, Template::Folder(absolute.to_string_lossy().into()), role, access)
}

fn open_template(name: &Path, template: Template, role: Role, access: &Access) -> Result<Raster> {
    template.check()?;
    let focus = access.focus.ok_or_else(|| {
        let remedy = format!("Name the system of the lines with {}", crate::settings::INPUT_CRS);
        Error::coordinate_system("its tiles are on Earth, but the lines name no coordinate system", remedy)
    })?;
    let contents = probing::probe(&template, focus)?;
    into_raster(name, Box::new(template), contents, role, access)
}

pub fn open_mbtiles(path: &Path, role: Role, access: &Access) -> Result<Raster> {
    let (store, contents) = mbtiles::open(path)?;
    into_raster(path, Box::new(store), contents, role, access)
}

pub fn open_pmtiles(source: Source, role: Role, access: &Access) -> Result<Raster> {
    let name = source.path.clone();
    let (store, contents) = pmtiles::open(source)?;
    into_raster(&name, Box::new(store), contents, role, access)
}

struct TileSet {
    store: Box<dyn Store>,
    decoding: Decoding,
    recent: Memo<TileId, Option<Bytes>>,
}

impl TileSet {
    fn fetch(&self, tile: TileId) -> Result<Option<Bytes>> {
        let packed =
            self.recent.get(&tile).map_or_else(|| self.store.fetch(tile).map(|found| found.map(Bytes::from)), Ok)?;
        self.recent.insert(tile, packed.clone(), 1);
        Ok(packed)
    }
}

struct Zoom {
    set: Arc<TileSet>,
    zoom: u8,
}

impl Zoom {
    fn tile(&self, across: usize, down: usize) -> TileId {
        TileId { zoom: self.zoom, column: across as u32, row: down as u32 }
    }
}

impl Blocks for Zoom {
    fn block_size(&self) -> [usize; 2] {
        [self.set.decoding.side; 2]
    }

    fn decode(&self, across: usize, down: usize) -> Result<Samples> {
        let tile = self.tile(across, down);
        let Some(packed) = self.set.fetch(tile)? else { return Ok(Samples::Absent) };
        self.set.decoding.decode(&packed).map_err(|error| {
            self.set.recent.remove(&tile);
            self.set.store.distrust(tile);
            error.within(tile)
        })
    }

    fn is_absent(&self, across: usize, down: usize) -> Result<bool> {
        Ok(self.set.fetch(self.tile(across, down))?.is_none())
    }

    fn lacks_data_where_absent(&self) -> bool {
        true
    }
}

fn into_raster(name: &Path, store: Box<dyn Store>, contents: Contents, role: Role, access: &Access) -> Result<Raster> {
    let Contents { zooms, bounds, sample: (tile, packed), encoding } = contents;
    let decoding = Decoding::like(&packed, role, access.encoding.or(encoding)).map_err(|error| {
        store.distrust(tile);
        error.within(tile)
    })?;
    let side = decoding.side;
    let set = Arc::new(TileSet { store, decoding, recent: Memo::new(KEPT_TILES) });
    let resolution = |zoom: u8| Resolution {
        size: [side << zoom; 2],
        pixels: Box::new(Zoom { set: set.clone(), zoom }),
        mask: None,
    };
    let pixels = (side << zooms.end()) as f64;
    let north_west = DVec2::new(-WORLD_SIDE, WORLD_SIDE) / 2.0;
    let to_world =
        DAffine2::from_scale_angle_translation(DVec2::new(WORLD_SIDE, -WORLD_SIDE) / pixels, 0.0, north_west);
    let bands = match role {
        Role::Heights => Bands { own_unit: Some(1.0), ..Bands::usual(1, Depth::Other) },
        Role::Image => Bands::usual(4, Depth::Bits(8)),
    };
    let raster = Raster::new(name, to_world, Some(Crs::from_epsg(3857)?), bands, zooms.rev().map(resolution).collect());
    let min = (bounds.min * pixels).round().min(DVec2::splat(pixels - 1.0));
    Ok(Raster {
        extent: Bounds { min, max: (bounds.max * pixels).round().max(min + 1.0) },
        is_tile_set: true,
        ..raster
    })
}
