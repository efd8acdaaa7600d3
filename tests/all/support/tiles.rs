//! One small country in Web Mercator, written in every form that the ground may take.

use super::server::{Reply, Request};
use super::workspace::Workspace;
use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub const DEEPEST_ZOOM: u32 = 14;
/// The column and row of the country's north-west tile at the deepest zoom, near Bern. The country
/// has 4x4 such tiles.
pub const CORNER: [u32; 2] = [8528, 5764];
/// The country's side, in pixels of the deepest zoom.
const SIDE: u32 = 1024;
/// The side of Web Mercator's square, in metres.
const WORLD: f64 = 40_075_016.685_578_49;

/// Zoom, column, and row from the north.
pub type TileId = [u32; 3];
pub type Tiles = BTreeMap<TileId, Vec<u8>>;

/// What a set of tiles holds: heights in one of two encodings, or the ground image in one of two
/// formats.
#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Terrarium,
    Mapbox,
    Png,
    WebP,
}

pub struct Country {
    /// The country's heights at each zoom, from the deepest to the one at which it is a single
    /// pixel.
    levels: Vec<Vec<f32>>,
    /// The tiles of each `Packing`, made when they are first needed.
    tiles: [LazyLock<Tiles>; 4],
}

static COUNTRY: LazyLock<Country> = LazyLock::new(|| {
    // Halves of a metre are exact in both encodings.
    let height = |at: u32| {
        let [x, y] = [at % SIDE, at / SIDE].map(|pixel| pixel as f32);
        (1400.0
            + 500.0 * (x / 97.0).sin() * (y / 113.0).cos()
            + 40.0 * (x / 7.0).sin() * (y / 9.0).sin())
        .round()
            / 2.0
    };
    let mut levels = vec![(0..SIDE * SIDE).map(height).collect::<Vec<_>>()];
    for side in (0..SIDE.ilog2()).map(|level| (SIDE >> level) as usize) {
        let finer = levels.last().unwrap();
        let corners = (0..side)
            .step_by(2)
            .flat_map(|row| (0..side).step_by(2).map(move |column| row * side + column));
        levels.push(
            corners
                .map(|at| {
                    (finer[at] + finer[at + 1] + finer[at + side] + finer[at + side + 1]) / 4.0
                })
                .collect(),
        );
    }
    let tiles: [fn() -> Tiles; 4] = [
        || COUNTRY.pack(Packing::Terrarium),
        || COUNTRY.pack(Packing::Mapbox),
        || COUNTRY.pack(Packing::Png),
        || COUNTRY.pack(Packing::WebP),
    ];
    Country {
        levels,
        tiles: tiles.map(LazyLock::new),
    }
});

/// The image follows the heights, so that its coarse levels are means too.
fn color_of(height: f32) -> [u8; 4] {
    [
        ((height - 400.0) / 2.5).round() as u8,
        ((1000.0 - height) / 2.5).round() as u8,
        90,
        255,
    ]
}

pub fn encode_png(pixels: &[[u8; 4]]) -> Vec<u8> {
    let side = pixels.len().isqrt() as u32;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, side, side);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(pixels.as_flattened())
        .unwrap();
    file
}

/// The longitude and latitude of a place that is counted in tiles of the deepest zoom from the
/// country's corner.
fn lonlat([across, down]: [f64; 2]) -> [f64; 2] {
    let [x, y] = [f64::from(CORNER[0]) + across, f64::from(CORNER[1]) + down]
        .map(|tiles| tiles / f64::from(1 << DEEPEST_ZOOM));
    [
        360.0 * x - 180.0,
        (std::f64::consts::PI * (1.0 - 2.0 * y))
            .sinh()
            .atan()
            .to_degrees(),
    ]
}

/// The tile that a request is for, at an address that ends in `{z}/{x}/{y}.png`.
pub fn tile_of(request: &Request) -> TileId {
    let numbers = request
        .target
        .split(".png")
        .next()
        .unwrap()
        .rsplit('/')
        .take(3)
        .map(|number| number.parse().unwrap());
    let [row, column, zoom] = numbers.collect::<Vec<u32>>()[..] else {
        panic!("{} is no tile", request.target)
    };
    [zoom, column, row]
}

impl Country {
    pub fn get() -> &'static Self {
        &COUNTRY
    }

    /// Writes `lines.geojson`, with a zigzag around the middle of the country.
    pub fn write_lines(workspace: &Workspace) -> PathBuf {
        let coordinates: Vec<_> = (0..=40)
            .map(|step| {
                lonlat([
                    1.1 + f64::from(step) * 0.04,
                    1.3 + f64::from(step % 2) * 1.2,
                ])
            })
            .collect();
        workspace.write(
            "lines.geojson",
            serde_json::json!({"type": "LineString", "coordinates": coordinates}).to_string(),
        )
    }

    pub fn tiles(&self, packing: Packing) -> &Tiles {
        &self.tiles[packing as usize]
    }

    /// The function by which a `Server` of these tiles answers.
    pub fn service(
        &'static self,
        packing: Packing,
    ) -> impl Fn(&Request) -> Reply + Send + Sync + use<> {
        move |request| {
            self.tiles(packing)
                .get(&tile_of(request))
                .map_or(Reply::status(404), |tile| Reply::ok(tile))
        }
    }

    fn pack(&self, packing: Packing) -> Tiles {
        let mut tiles = Tiles::new();
        for (level, heights) in (0..).zip(&self.levels) {
            let side = SIDE >> level;
            let [west, north] = CORNER.map(|tile| (tile * 256) >> level);
            for (column, row) in (north / 256..=(north + side - 1) / 256).flat_map(|row| {
                (west / 256..=(west + side - 1) / 256).map(move |column| (column, row))
            }) {
                let pixel = |at: u32| {
                    let [x, y] = [
                        (column * 256 + at % 256).wrapping_sub(west),
                        (row * 256 + at / 256).wrapping_sub(north),
                    ];
                    if x >= side || y >= side {
                        return [0; 4];
                    }
                    let height = heights[(y * side + x) as usize];
                    let code = match packing {
                        Packing::Terrarium => (f64::from(height) + 32768.0) * 256.0,
                        Packing::Mapbox => (f64::from(height) + 10_000.0) * 10.0,
                        Packing::Png | Packing::WebP => return color_of(height),
                    };
                    ((code.round() as u32) << 8 | 255).to_be_bytes()
                };
                let pixels: Vec<_> = (0..256 * 256).map(pixel).collect();
                let mut file = Vec::new();
                match packing {
                    Packing::WebP => image_webp::WebPEncoder::new(&mut file)
                        .encode(
                            pixels.as_flattened(),
                            256,
                            256,
                            image_webp::ColorType::Rgba8,
                        )
                        .unwrap(),
                    _ => file = encode_png(&pixels),
                }
                tiles.insert([DEEPEST_ZOOM - level, column, row], file);
            }
        }
        tiles
    }

    /// A tiled GeoTIFF of the heights or the image, with all its TIFF directories at the front, as
    /// a cloud-optimized GeoTIFF has them.
    pub fn geotiff(&self, is_image: bool, overviews: usize) -> Vec<u8> {
        const BLOCK: u32 = 128;
        const FIRST_BLOCK: u32 = 8192;
        let pixel = WORLD / f64::from(256 << DEEPEST_ZOOM);
        let [west, north] = CORNER.map(|tile| f64::from(tile) * 256.0 * pixel);
        let mut head = b"II*\0\x08\0\0\0".to_vec();
        let mut blocks: Vec<u8> = Vec::new();
        for (level, heights) in (0..).zip(&self.levels[..=overviews]) {
            let side = SIDE >> level;
            let count = (side / BLOCK).pow(2);
            let offsets: Vec<u32> = (0..count)
                .map(|block| FIRST_BLOCK + blocks.len() as u32 + block * 4 * BLOCK * BLOCK)
                .collect();
            for (block, at) in
                (0..count).flat_map(|block| (0..BLOCK * BLOCK).map(move |at| (block, at)))
            {
                let [x, y] = [
                    block % (side / BLOCK) * BLOCK + at % BLOCK,
                    block / (side / BLOCK) * BLOCK + at / BLOCK,
                ];
                let height = heights[(y * side + x) as usize];
                blocks.extend(if is_image {
                    color_of(height)
                } else {
                    height.to_le_bytes()
                });
            }
            // A tag's value is its TIFF type, its count and its bytes.
            let longs = |numbers: &[u32]| {
                (
                    4u16,
                    numbers.len(),
                    bytemuck::cast_slice::<_, u8>(numbers).to_vec(),
                )
            };
            let shorts =
                |numbers: &[u16]| (3, numbers.len(), bytemuck::cast_slice(numbers).to_vec());
            let doubles =
                |numbers: &[f64]| (12, numbers.len(), bytemuck::cast_slice(numbers).to_vec());
            let tags = [
                (254u16, longs(&[level.min(1)])),
                (256, longs(&[side])),
                (257, longs(&[side])),
                (258, shorts(if is_image { &[8; 4] } else { &[32] })),
                (262, shorts(&[if is_image { 2 } else { 1 }])),
                (277, shorts(&[if is_image { 4 } else { 1 }])),
                (322, longs(&[BLOCK])),
                (323, longs(&[BLOCK])),
                (324, longs(&offsets)),
                (325, longs(&vec![4 * BLOCK * BLOCK; offsets.len()])),
                (339, shorts(if is_image { &[1; 4] } else { &[3] })),
                (33550, doubles(&[pixel, pixel, 0.0])),
                (
                    33922,
                    doubles(&[0.0, 0.0, 0.0, west - WORLD / 2.0, WORLD / 2.0 - north, 0.0]),
                ),
                (
                    34735,
                    shorts(&[1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 3857]),
                ),
            ];
            let first_value = head.len() + 2 + 12 * tags.len() + 4;
            let mut values = Vec::new();
            head.extend((tags.len() as u16).to_le_bytes());
            for (tag, (kind, count, mut bytes)) in tags {
                if bytes.len() > 4 {
                    let offset = (first_value + values.len()) as u32;
                    values.extend(std::mem::replace(&mut bytes, offset.to_le_bytes().into()));
                }
                bytes.resize(4, 0);
                head.extend(
                    [
                        &tag.to_le_bytes()[..],
                        &kind.to_le_bytes(),
                        &(count as u32).to_le_bytes(),
                        &bytes,
                    ]
                    .concat(),
                );
            }
            head.extend(
                if level as usize == overviews {
                    0
                } else {
                    (first_value + values.len()) as u32
                }
                .to_le_bytes(),
            );
            head.extend(values);
        }
        head.resize(FIRST_BLOCK as usize, 0);
        [head, blocks].concat()
    }
}

/// Writes an MBTiles file with no metadata, so that its extent has to be found from its tiles.
pub fn write_mbtiles(path: &Path, tiles: &Tiles) {
    let database = rusqlite::Connection::open(path).unwrap();
    let create = "BEGIN; CREATE TABLE tiles \
        (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB)";
    database.execute_batch(create).unwrap();
    for (&[zoom, column, row], tile) in tiles {
        database
            .execute(
                "INSERT INTO tiles VALUES (?, ?, ?, ?)",
                (zoom, column, (1 << zoom) - 1 - row, tile),
            )
            .unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
}

/// A tile's number in a PMTiles file, which counts along a Hilbert curve through each zoom in turn.
fn hilbert_number([zoom, mut x, mut y]: TileId) -> u64 {
    let mut number = (0..zoom).map(|coarser| 4u64.pow(coarser)).sum::<u64>();
    for half in (0..zoom).rev().map(|bit| 1u32 << bit) {
        let [right, down] = [x, y].map(|at| u32::from(at & half != 0));
        number += u64::from(half).pow(2) * u64::from((3 * right) ^ down);
        (x, y) = match (right, down) {
            (_, 1) => (x, y),
            (1, _) => (half - 1 - y % half, half - 1 - x % half),
            _ => (y, x),
        };
    }
    number
}

/// An entry of a PMTiles directory: the first tile's number, the number of tiles in the run (0 for
/// a leaf directory), and the length and offset of the bytes.
type Entry = [u64; 4];

/// Appends `bytes` to a section of a PMTiles file, and returns their entry.
fn append(section: &mut Vec<u8>, first: u64, run: u64, bytes: &[u8]) -> Entry {
    let offset = section.len() as u64;
    section.extend(bytes);
    [first, run, bytes.len() as u64, offset]
}

/// A PMTiles directory: the count and then the entries field by field, as varints under gzip.
fn directory(entries: &[Entry]) -> Vec<u8> {
    let mut numbers = vec![entries.len() as u64];
    let mut before = 0;
    for entry in entries {
        numbers.push(entry[0] - before);
        before = entry[0];
    }
    for field in 1..4 {
        // The format stores each offset plus one.
        numbers.extend(
            entries
                .iter()
                .map(|entry| entry[field] + u64::from(field == 3)),
        );
    }
    let mut bytes = Vec::new();
    for mut number in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    gzip(&bytes)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// A PMTiles file whose root directory leads to leaf directories of five tiles each.
pub fn pmtiles(tiles: &Tiles) -> Vec<u8> {
    let (mut data, mut leaves) = (Vec::new(), Vec::new());
    let in_order: BTreeMap<_, _> = tiles
        .iter()
        .map(|(&id, tile)| (hilbert_number(id), tile))
        .collect();
    let entries: Vec<_> = in_order
        .iter()
        .map(|(&number, tile)| append(&mut data, number, 1, tile))
        .collect();
    let root = directory(
        &entries
            .chunks(5)
            .map(|leaf| append(&mut leaves, leaf[0][0], 0, &directory(leaf)))
            .collect::<Vec<_>>(),
    );

    let [root_end, leaves_end] = [127 + root.len(), 127 + root.len() + leaves.len()];
    let spans = [
        127,
        root.len(),
        root_end,
        0,
        root_end,
        leaves.len(),
        leaves_end,
        data.len(),
        0,
        0,
        0,
    ]
    .map(|number| number as u64);
    let zooms = [tiles.keys().next(), tiles.keys().last()].map(|tile| tile.unwrap()[0] as u8);
    let bounds = [lonlat([0.0, 4.0]), lonlat([4.0, 0.0])]
        .map(|corner| corner.map(|degrees| (degrees * 1e7).round() as i32));
    let head: [&[u8]; 6] = [
        b"PMTiles\x03",
        bytemuck::cast_slice(&spans),
        &[1, 2, 1, 2],
        &zooms,
        bytemuck::cast_slice(&bounds),
        &[0; 9],
    ];
    [head.concat(), root, leaves, data].concat()
}
