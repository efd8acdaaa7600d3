//! Sets of map tiles in Web Mercator: from a service, in a folder, or in an MBTiles or PMTiles
//! file.
//!
//! A set is one raster of the whole world at its deepest zoom, whose overviews are the other zooms.

mod decoding;
mod likeness;
mod mbtiles;
mod pmtiles;
mod probing;
mod reader;
mod template;
mod tilejson;
mod unpacking;

pub use mbtiles::is_mbtiles;
pub use template::is_template;
pub use tilejson::is_tilejson;

use super::bands::{Bands, Depth, Samples};
use super::height_options::Encoding;
use super::{Access, Blocks, Raster, Resolution, Role};
use crate::base::address::is_meant_as_address;
use crate::base::settings::{INPUT_CRS, TERRAIN_MAX_ZOOM, TEXTURE_MAX_ZOOM};
use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::geometry::Bounds;
use crate::io::source::Source;
use crate::io::web::{Address, Found, follow};
use decoding::{Decoding, Sample};
use glam::{DAffine2, DVec2};
use probing::Known;
use reader::TileReader;
use std::f64::consts::PI;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use template::Template;
use tilejson::TileJson;

/// Metres of Web Mercator along the side of the world.
const WORLD_SIDE: f64 = 2.0 * PI * 6_378_137.0;
const WORLD: Bounds = Bounds {
    min: DVec2::ZERO,
    max: DVec2::ONE,
};
/// Deeper tiles are passed over. Their pixels are under 1 cm wide.
pub const DEEPEST_ZOOM: u8 = 24;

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
        let [column, row] = (place * count)
            .clamp(DVec2::ZERO, DVec2::splat(count - 1.0))
            .as_uvec2()
            .to_array();
        Self { zoom, column, row }
    }

    fn bounds(self) -> Bounds {
        let side = 0.5f64.powi(self.zoom.into());
        let min = DVec2::new(self.column.into(), self.row.into()) * side;
        Bounds {
            min,
            max: min + side,
        }
    }

    /// `steps` is at most the tile's zoom.
    fn ancestor(self, steps: u8) -> Self {
        Self {
            zoom: self.zoom - steps,
            column: self.column >> steps,
            row: self.row >> steps,
        }
    }

    fn children(self) -> [Self; 4] {
        [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[right, down]| Self {
            zoom: self.zoom + 1,
            column: 2 * self.column + right,
            row: 2 * self.row + down,
        })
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
    /// The tile as it is packed.
    fn fetch(&self, tile: TileId) -> Result<Found>;

    /// Says that a tile made no sense, so that it is not taken from a cache again.
    fn distrust(&self, _tile: TileId) {}

    /// Whether each tile costs a request, and may be answered with a placeholder.
    fn is_service(&self) -> bool {
        false
    }
}

/// What a set holds.
struct Contents {
    zooms: RangeInclusive<u8>,
    /// It is `on_world_square`.
    bounds: Bounds,
    /// The first of these tiles that has pixels shows the size and the encoding of all.
    samples: Vec<TileId>,
    encoding: Option<Encoding>,
}

/// A place in degrees, on the square of Web Mercator that runs from 0 to 1 eastwards and
/// southwards.
pub fn on_world_square(lonlat: DVec2) -> DVec2 {
    let northing = lonlat.y.clamp(-89.0, 89.0).to_radians().tan().asinh();
    DVec2::new(0.5 + lonlat.x / 360.0, 0.5 - northing / (2.0 * PI)).clamp(DVec2::ZERO, DVec2::ONE)
}

/// West, south, east and north in degrees. It is `None` where they enclose nothing, as across the
/// antimeridian.
fn stated_bounds([west, south, east, north]: [f64; 4]) -> Option<Bounds> {
    let corners = [DVec2::new(west, north), DVec2::new(east, south)];
    (west < east && south < north).then(|| Bounds::around(corners.map(on_world_square)))
}

fn no_tiles() -> Error {
    Error::invalid_data("it holds no tiles", "Make it afresh, or download it again")
}

pub fn open_service(address: Address, role: Role, access: &Access) -> Result<Raster> {
    open_template(
        &address.shown(),
        Template::Service(address, access.client.clone()),
        None,
        role,
        access,
    )
}

pub fn open_folder(template: &Path, role: Role, access: &Access) -> Result<Raster> {
    let absolute =
        std::path::absolute(template).map_err(|error| Error::reading(template, error))?;
    open_template(
        template,
        Template::Folder(absolute.to_string_lossy().into()),
        None,
        role,
        access,
    )
}

/// `source` is the document at `address`. Its tiles are always on the web, so a server cannot name
/// a file of ours.
pub fn open_tilejson(
    source: &Source,
    address: &Address,
    role: Role,
    access: &Access,
) -> Result<Raster> {
    let document = TileJson::read(source)?;
    let template = Template::Service(follow(address, &document.template)?, access.client.clone());
    open_template(&source.path, template, Some(document), role, access)
}

/// A document on the disk is the user's own, like a scene file, so the server that it names counts
/// as given.
pub fn open_local_tilejson(source: &Source, role: Role, access: &Access) -> Result<Raster> {
    let document = TileJson::read(source)?;
    let template = match Address::parse(&document.template) {
        Some(address) => {
            log::warn!(
                "{}: its tiles come over the network, from {}",
                source.path.display(),
                address.authority()
            );
            Template::Service(address, access.client.clone())
        }
        None if is_meant_as_address(Path::new(&document.template)) => {
            let remedy = "Write it as in https://example.org/{z}/{x}/{y}.png";
            return Err(Error::invalid_data(
                "the address of its tiles is not valid",
                remedy,
            ));
        }
        None => {
            let file = std::path::absolute(&source.path).map_err(|error| source.failed(error))?;
            Template::Folder(
                file.with_file_name(&document.template)
                    .to_string_lossy()
                    .into(),
            )
        }
    };
    open_template(&source.path, template, Some(document), role, access)
}

fn open_template(
    name: &Path,
    template: Template,
    document: Option<TileJson>,
    role: Role,
    access: &Access,
) -> Result<Raster> {
    template.check()?;
    let focus = access.focus.as_ref().ok_or_else(|| {
        let remedy = format!("Name the system of the lines with {INPUT_CRS}");
        Error::coordinate_system(
            "its tiles are on Earth, but the lines name no coordinate system",
            remedy,
        )
    })?;
    let (first_zoom, own_zoom, bounds, encoding) = match document {
        Some(TileJson {
            first_zoom,
            deepest_zoom,
            bounds,
            encoding,
            ..
        }) => (first_zoom, deepest_zoom, bounds, encoding),
        None => (0, template.deepest_folder(), None, None),
    };
    let stated = access.max_zoom(role);
    let deepest_zoom = match own_zoom {
        Some(own) if !template.is_service() => Some(stated.map_or(own, |stated| stated.min(own))),
        _ => stated.or(own_zoom),
    };
    let zooms = zooms_up_to(first_zoom..=DEEPEST_ZOOM, deepest_zoom, role)?;
    let mut reader = TileReader::new(name, role, Box::new(template), zooms);
    reader.asks_at_every_zoom = stated.is_some();
    let contents = probing::probe(
        &mut reader,
        focus,
        Known {
            deepest_zoom,
            bounds,
        },
    )?;
    Ok(Raster {
        is_template: true,
        ..into_raster(
            reader,
            Contents {
                encoding,
                ..contents
            },
            access,
        )?
    })
}

pub fn open_mbtiles(path: &Path, role: Role, access: &Access) -> Result<Raster> {
    let (store, contents) = mbtiles::open(path)?;
    into_raster(
        TileReader::new(path, role, Box::new(store), contents.zooms.clone()),
        contents,
        access,
    )
}

pub fn open_pmtiles(source: Source, role: Role, access: &Access) -> Result<Raster> {
    let name = source.path.clone();
    let (store, contents) = pmtiles::open(source)?;
    into_raster(
        TileReader::new(&name, role, Box::new(store), contents.zooms.clone()),
        contents,
        access,
    )
}

fn zooms_up_to(
    zooms: RangeInclusive<u8>,
    deepest: Option<u8>,
    role: Role,
) -> Result<RangeInclusive<u8>> {
    let (first, last) = zooms.into_inner();
    let deepest = deepest.map_or(last, |deepest| deepest.min(last));
    if deepest < first {
        let setting = if role == Role::Heights {
            TERRAIN_MAX_ZOOM
        } else {
            TEXTURE_MAX_ZOOM
        };
        return Err(Error::invalid_argument(
            format!("its tiles start at zoom {first}"),
            format!("Raise {setting}"),
        ));
    }
    Ok(first..=deepest)
}

struct TileSet {
    reader: TileReader,
    decoding: Decoding,
}

struct Zoom {
    set: Arc<TileSet>,
    zoom: u8,
}

impl Zoom {
    fn tile(&self, across: usize, down: usize) -> TileId {
        TileId {
            zoom: self.zoom,
            column: across as u32,
            row: down as u32,
        }
    }
}

impl Blocks for Zoom {
    fn block_size(&self) -> [usize; 2] {
        [self.set.decoding.side; 2]
    }

    fn decode(&self, across: usize, down: usize) -> Result<Samples> {
        let tile = self.tile(across, down);
        let TileSet { reader, decoding } = &*self.set;
        if reader.has(tile)?
            && let Some(picture) = reader.picture(tile)?
        {
            return decoding
                .decode(&picture)
                .map_err(|error| reader.reject(tile, error));
        }
        Ok(Samples::Absent)
    }

    fn is_absent(&self, across: usize, down: usize) -> Result<bool> {
        Ok(!self.set.reader.has(self.tile(across, down))?)
    }

    fn lacks_data_where_absent(&self) -> bool {
        true
    }
}

fn decoding_of(reader: &TileReader, contents: &Contents, access: &Access) -> Result<Decoding> {
    let mut found = None;
    for &tile in &contents.samples {
        if let Some(picture) = reader.picture(tile)? {
            // A clear tile shows the size, but not the encoding.
            let is_clear = picture.is_clear();
            found = Some((tile, picture));
            if !is_clear {
                break;
            }
        }
    }
    let (tile, picture) = found.ok_or_else(no_tiles)?;
    let sample = Sample {
        set: &reader.name,
        tile,
        picture: &picture,
        encoding: contents.encoding,
    };
    Decoding::like(&sample, reader.role, &access.heights)
        .map_err(|error| reader.reject(tile, error))
}

fn into_raster(reader: TileReader, contents: Contents, access: &Access) -> Result<Raster> {
    let (name, role) = (reader.name.clone(), reader.role);
    let decoding = decoding_of(&reader, &contents, access)?;
    let Contents { zooms, bounds, .. } = contents;
    let zooms = zooms_up_to(zooms, access.max_zoom(role), role)?;
    let side = decoding.side;
    let is_service = reader.is_service();
    let set = Arc::new(TileSet { reader, decoding });
    let resolution = |zoom: u8| Resolution {
        size: [side << zoom; 2],
        pixels: Box::new(Zoom {
            set: set.clone(),
            zoom,
        }),
        mask: None,
    };
    let pixels = (side << zooms.end()) as f64;
    let north_west = DVec2::new(-WORLD_SIDE, WORLD_SIDE) / 2.0;
    let to_world = DAffine2::from_scale_angle_translation(
        DVec2::new(WORLD_SIDE, -WORLD_SIDE) / pixels,
        0.0,
        north_west,
    );
    let bands = match role {
        Role::Heights => Bands {
            own_unit: Some(1.0),
            ..Bands::usual(1, Depth::Other)
        },
        Role::Image => Bands::usual(4, Depth::Bits(8)),
    };
    let raster = Raster::new(
        &name,
        to_world,
        Some(Crs::from_epsg(3857)?),
        bands,
        zooms.rev().map(resolution).collect(),
    );
    let min = (bounds.min * pixels)
        .round()
        .min(DVec2::splat(pixels - 1.0));
    Ok(Raster {
        extent: Bounds {
            min,
            max: (bounds.max * pixels).round().max(min + 1.0),
        },
        is_tile_set: true,
        is_remote: is_service,
        ..raster
    })
}
