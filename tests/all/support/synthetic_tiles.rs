//! Web tiles that are computed for any zoom level, and a small picture of what the program makes of
//! them.

use super::server::Server;
use super::tiles::{TileId, encode_png, tile_of};
use super::workspace::{Outcome, Workspace};
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Mutex;

pub const TEMPLATE: &str = "/{z}/{x}/{y}.png";
/// The longitude and the latitude at which the lines of `with_lines` start.
pub const TOWN: [f64; 2] = [7.44, 46.95];
/// Looks at the town from close by. The frame is small, since each tile takes a while to work out.
/// The lines do not matter here, so they are drawn by the method that compiles soonest.
pub const RENDER: &str = "render lines.geojson --method quads \
    --size 48x32 --range 500 --tilt 40 --look-at-lonlat 7.44,46.95";

/// A workspace with a line from the town to `end`.
pub fn with_lines(end: [f64; 2]) -> Workspace {
    let workspace = Workspace::new();
    workspace.write(
        "lines.geojson",
        serde_json::json!({"type": "LineString", "coordinates": [TOWN, end]}).to_string(),
    );
    workspace
}

pub fn with_short_lines() -> Workspace {
    with_lines([7.45, 46.955])
}

/// The tile that holds a longitude and latitude.
pub fn tile_at([longitude, latitude]: [f64; 2], zoom: u32) -> TileId {
    let shares = [
        0.5 + longitude / 360.0,
        0.5 - latitude.to_radians().tan().asinh() / (2.0 * PI),
    ];
    let [column, row] = shares.map(|share| (share * f64::from(1 << zoom)) as u32);
    [zoom, column, row]
}

/// The height of gentle hills at a pixel of a tile, from 400 to 800 m.
pub fn hills([zoom, column, row]: TileId, [x, y]: [i32; 2]) -> f64 {
    let along = |tile: u32, pixel: i32| {
        (f64::from(tile) + (f64::from(pixel) + 0.5) / 256.0) / f64::from(1 << zoom)
    };
    600.0 + 200.0 * (along(column, x) * 3e4).sin() * (along(row, y) * 4e4).cos()
}

/// A PNG of 256 pixels a side, and of `rim` more all round. Each pixel's red, green and blue are
/// the three bytes of the number that `code` gives for it.
pub fn with_codes(rim: i32, code: impl Fn([i32; 2]) -> f64) -> Vec<u8> {
    let mut pixels = Vec::new();
    for y in -rim..256 + rim {
        for x in -rim..256 + rim {
            pixels.push(((code([x, y]).round() as i32) << 8 | 255).to_be_bytes());
        }
    }
    encode_png(&pixels)
}

/// The code of a height in metres, in Mapbox's encoding.
pub fn mapbox(height: f64) -> f64 {
    (height + 10_000.0) * 10.0
}

/// A tile of the hills in Mapbox's encoding, which also serves as an image. Many tests ask for the
/// same tiles, so each is made once.
pub fn hill_tile(tile: TileId) -> Vec<u8> {
    static MADE: Mutex<BTreeMap<TileId, Vec<u8>>> = Mutex::new(BTreeMap::new());
    let mut made = MADE.lock().unwrap();
    let file = made
        .entry(tile)
        .or_insert_with(|| with_codes(0, |pixel| mapbox(hills(tile, pixel))));
    file.clone()
}

/// Renders the town with these further arguments.
#[track_caller]
pub fn picture(workspace: &Workspace, arguments: &str) -> (Vec<[u8; 4]>, Outcome) {
    let outcome = workspace.succeeds(&format!("{RENDER} {arguments} -o a.png"));
    (workspace.read_picture("a.png"), outcome)
}

/// The deepest zoom that has been asked for since the last call.
pub fn deepest_request(server: &Server) -> u32 {
    server
        .take_requests()
        .iter()
        .filter(|request| request.target.contains(".png"))
        .map(|request| tile_of(request)[0])
        .max()
        .unwrap()
}
