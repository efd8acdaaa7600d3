//! Finds out which zooms a template has, and where, since the template itself does not say. Tiles
//! are requested along the map's lines and at its views.

use super::placeholders::{Quarter, is_blocky, is_uniform};
use super::reader::{TileReader, TileVerdict};
use super::{StatedCoverage, TileId, TileSetContents, WORLD, zoom_setting};
use crate::base::array::distinct;
use crate::base::{Error, ErrorKind, Result};
use crate::geometry::Bounds;
use crate::io::web::{MAX_CONNECTIONS, refusal};
use glam::DVec2;
use std::{panic, thread};

/// The zooms at which the first tile is looked for, the likeliest first.
const FIRST_ZOOMS: [u8; 19] = [
    12, 0, 14, 10, 8, 16, 6, 13, 11, 9, 15, 7, 5, 4, 3, 2, 1, 17, 18,
];
/// A pixel of this zoom is at most 15 cm wide. Only a set that is stated to go deeper is read
/// deeper.
const DEEPEST_PROBED_ZOOM: u8 = 20;
/// The most tiles of one zoom that are tried before the zoom counts as absent.
const MOST_PROBES: usize = 96;
/// The most tiles of one zoom that are tried where less is at stake.
const FEW_PROBES: usize = 9;
/// Beyond this zoom, few tiles are tried where all have been of one flat colour, as on the open
/// sea.
const LAST_FLAT_ZOOM: u8 = 15;
/// Places in one tile of this zoom, which is at most 600 m wide, count as one.
const PLACE_ZOOM: u8 = 16;
/// Up to this zoom, smooth ground is no sign that a tile is its parent interpolated.
const LAST_TRUSTED_ZOOM: u8 = 16;
/// A set that starts at this zoom has so few tiles there that all within reach may be asked for.
const WORLDWIDE_ZOOM: u8 = 4;
/// A set that starts deeper is followed for this many tiles of its first zoom beyond the lines.
const MOST_TILES_BEYOND: f64 = 12.0;

/// Where a template is probed for tiles, in the coordinates of `on_world_square`.
pub struct ProbeArea {
    /// The extent of the map's lines.
    pub lines: Bounds,
    /// What the views look at, followed by points along the lines.
    pub places: Vec<DVec2>,
}

/// Finds the zooms and the bounds of a set, as far as they are not `stated`.
pub(super) fn probe(
    reader: &mut TileReader,
    area: &ProbeArea,
    stated: StatedCoverage,
) -> Result<TileSetContents> {
    let first = first_tile(reader, area)?;
    reader.proven_zoom = Some(first.zoom);
    let deepest = deepest_tile(reader, area, first, stated.deepest_zoom).map_err(|error| {
        if error.kind() != ErrorKind::Network {
            return error;
        }
        let setting = zoom_setting(reader.role);
        error.or_else_try(format!(
            "If it fails only beyond its last zoom, state that zoom with {setting}"
        ))
    })?;
    let above_deepest = |zoom| TileId::at(deepest.bounds().centre(), zoom);
    let mut first_zoom = if reader.has(above_deepest(0))? {
        0
    } else {
        first.zoom
    };
    while first_zoom > 1 && reader.has(above_deepest(first_zoom - 1))? {
        first_zoom -= 1;
    }
    let bounds = match stated.bounds {
        Some(bounds) => bounds,
        None if first_zoom <= WORLDWIDE_ZOOM => WORLD,
        None => {
            let around_first =
                extent_around(reader, area, first.ancestor(first.zoom - first_zoom))?;
            around_first.union(extent_around(reader, area, above_deepest(first_zoom))?)
        }
    };
    Ok(TileSetContents {
        zooms: first_zoom..=stated.deepest_zoom.unwrap_or(deepest.zoom),
        bounds,
        samples: vec![deepest],
        encoding: stated.encoding,
    })
}

/// The tile in the middle of the lines, and four around it. One tile may well be missing, as over a
/// lake.
fn middle_tiles(lines: Bounds, zoom: u8) -> [TileId; 5] {
    let step = (lines.size() / 4.0).max(DVec2::splat(0.5f64.powi(zoom.into())));
    let steps = [
        [0.0, 0.0],
        [-1.0, -1.0],
        [1.0, 1.0],
        [1.0, -1.0],
        [-1.0, 1.0],
    ];
    steps.map(|way| TileId::at(lines.centre() + DVec2::from(way) * step, zoom))
}

/// The tiles at the places of `area`, followed by those of ever finer lattices over the lines.
fn spread_tiles(area: &ProbeArea, zoom: u8) -> Vec<TileId> {
    let mut places = area.places.clone();
    for count in [2, 4, 8] {
        for row in 0..=count {
            for column in 0..=count {
                let steps = DVec2::new(column.into(), row.into());
                places.push(area.lines.min + area.lines.size() * steps / f64::from(count));
            }
        }
    }
    let mut cells = Vec::new();
    let mut tiles = Vec::new();
    for place in places {
        let cell = TileId::at(place, zoom.min(PLACE_ZOOM));
        if !cells.contains(&cell) {
            cells.push(cell);
            tiles.push(TileId::at(place, zoom));
        }
    }
    tiles
}

/// Looks for any real tile near the lines, at the likeliest zooms first.
fn first_tile(reader: &TileReader, area: &ProbeArea) -> Result<TileId> {
    let allowed = |zoom: u8| zoom.clamp(*reader.zooms.start(), *reader.zooms.end());
    let mut tiles =
        Vec::from(FIRST_ZOOMS.map(|zoom| TileId::at(area.lines.centre(), allowed(zoom))));
    for zoom in [12, 14].map(allowed) {
        tiles.extend(middle_tiles(area.lines, zoom));
        tiles.extend(spread_tiles(area, zoom).into_iter().take(FEW_PROBES));
    }
    for tile in distinct(tiles) {
        if reader.has(tile)? {
            return Ok(tile);
        }
    }
    if let Some(status) = reader.refusal() {
        return Err(refusal(status));
    }
    Err(Error::not_found(
        "it has no tile where the lines are, at any zoom",
        "Check that it is spelled right and covers them. If its rows count from the south, write \
         {-y}",
    ))
}

/// What a tile says about its zoom.
#[derive(Clone, Copy, PartialEq)]
enum Finding {
    /// The tile is missing or blank.
    Nothing,
    /// The tile shows what its parent does not.
    Detail,
    /// The tile is its parent enlarged.
    Copy,
    /// The tile and its quarter of the parent have one colour, which fits both real and enlarged
    /// tiles.
    Undecided,
}

/// Finds a tile of the deepest zoom that has detail of its own at any of the places that are tried.
/// The search starts at the real tile `first`, and does not go beyond the `stated` zoom.
fn deepest_tile(
    reader: &TileReader,
    area: &ProbeArea,
    first: TileId,
    stated: Option<u8>,
) -> Result<TileId> {
    let mut deepest = first;
    let mut current = first;
    // The first tile may itself be an enlargement, of a set whose zooms end early.
    while deepest.zoom > 0 && stated.is_none() && examine(reader, deepest)? == Finding::Copy {
        deepest = deepest.ancestor(1);
    }
    let last_zoom = stated
        .unwrap_or(DEEPEST_PROBED_ZOOM)
        .min(*reader.zooms.end());
    for zoom in first.zoom + 1..=last_zoom {
        let mut tiles = vec![TileId::at(area.lines.centre(), zoom)];
        for &place in area.places.iter().take(3) {
            tiles.push(TileId::at(place, zoom));
        }
        tiles.extend(current.children());
        tiles.extend(middle_tiles(area.lines, zoom));
        tiles.extend(spread_tiles(area, zoom));
        let mut tiles = distinct(tiles);
        let is_all_flat = current.zoom > deepest.zoom && zoom > LAST_FLAT_ZOOM;
        tiles.truncate(if stated.is_some() || is_all_flat {
            FEW_PROBES
        } else {
            MOST_PROBES
        });
        let findings = examine_until_detail(reader, &tiles)?;
        let first_with = |wanted| findings.iter().position(|finding| *finding == wanted);
        if let Some(at) = first_with(Finding::Detail) {
            (deepest, current) = (tiles[at], tiles[at]);
        } else if let Some(at) = first_with(Finding::Undecided)
            && !findings.contains(&Finding::Copy)
        {
            current = tiles[at];
        } else {
            break;
        }
    }
    Ok(deepest)
}

/// Examines tiles in order until one shows detail. The first tile mostly does, so it is requested
/// alone, and the others several at once.
fn examine_until_detail(reader: &TileReader, tiles: &[TileId]) -> Result<Vec<Finding>> {
    let mut findings = vec![examine(reader, tiles[0])?];
    for batch in tiles[1..].chunks(MAX_CONNECTIONS) {
        if findings.contains(&Finding::Detail) {
            break;
        }
        thread::scope(|scope| -> Result<()> {
            let mut threads = Vec::new();
            for &tile in batch {
                let thread =
                    thread::Builder::new().spawn_scoped(scope, move || examine(reader, tile));
                threads.push(thread.map_err(Error::no_thread)?);
            }
            for thread in threads {
                findings.push(
                    thread
                        .join()
                        .unwrap_or_else(|payload| panic::resume_unwind(payload))?,
                );
            }
            Ok(())
        })?;
    }
    Ok(findings)
}

fn examine(reader: &TileReader, tile: TileId) -> Result<Finding> {
    match reader.verdict(tile)? {
        TileVerdict::Missing | TileVerdict::Blank(_) => return Ok(Finding::Nothing),
        TileVerdict::Enlarged => return Ok(Finding::Copy),
        TileVerdict::Real => {}
    }
    let Some(picture) = reader.picture(tile)? else {
        return Ok(Finding::Nothing);
    };
    let may_be_interpolated = tile.zoom > LAST_TRUSTED_ZOOM;
    if (may_be_interpolated || is_blocky(&picture))
        && let Some(parent) = reader.parent_picture(tile)?
    {
        let quarter = Quarter::under(tile, &parent);
        if quarter.is_repeated_by(&picture) {
            return Ok(if is_uniform(&picture) {
                Finding::Undecided
            } else {
                Finding::Copy
            });
        }
        if may_be_interpolated && quarter.is_interpolated_by(&picture, reader.role) {
            return Ok(Finding::Copy);
        }
    }
    Ok(Finding::Detail)
}

/// The extent of the tiles that are found by walking from `start` in each of the four directions,
/// until two in a row are missing.
fn extent_around(reader: &TileReader, area: &ProbeArea, start: TileId) -> Result<Bounds> {
    let mut extent = start.bounds();
    let side = extent.size().x;
    let limit = area
        .lines
        .grown(MOST_TILES_BEYOND * side)
        .intersection(WORLD);
    for way in [DVec2::X, DVec2::NEG_X, DVec2::Y, DVec2::NEG_Y] {
        let mut place = start.bounds().centre() + way * side;
        let mut missing = 0;
        while missing < 2 && limit.distance_to(place) == 0.0 {
            let tile = TileId::at(place, start.zoom);
            missing += 1;
            if reader.has(tile)? {
                extent = extent.union(tile.bounds());
                missing = 0;
            }
            place += way * side;
        }
    }
    Ok(extent)
}
