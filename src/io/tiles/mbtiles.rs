//! MBTiles: a tile set in an SQLite database. Its rows count from the south.

use super::{
    DEEPEST_ZOOM, Fetched, TileId, TileSetContents, TileStore, WORLD, no_tiles, stated_bounds,
};
use crate::base::{Result, lock};
use crate::geometry::Bounds;
use crate::io::raster::{Encoding, damaged};
use crate::io::sqlite::Database;
use rusqlite::{Connection, OptionalExtension};
use std::path::Path;
use std::sync::Mutex;

pub struct MbTiles(Mutex<Database>);

pub fn open(path: &Path) -> Result<(MbTiles, TileSetContents)> {
    let mut database = Database::open(path).map_err(damaged)?;
    let contents = database
        .with_new_budget()
        .and_then(contents)
        .map_err(damaged)?
        .ok_or_else(no_tiles)?;
    Ok((MbTiles(database.into()), contents))
}

/// Returns `None` if the file has no tiles. The zooms are taken from the tiles, since the metadata
/// is often wrong about them.
fn contents(database: &Connection) -> rusqlite::Result<Option<TileSetContents>> {
    let mut samples = Vec::new();
    for zoom in 0..=DEEPEST_ZOOM {
        let query = "SELECT tile_column, tile_row FROM tiles WHERE zoom_level = ?1 LIMIT 1";
        let place = database
            .query_row(query, [zoom], |row| Ok([row.get(0)?, row.get(1)?]))
            .optional()?;
        samples.extend(place.and_then(|place| tile_at(zoom, place)));
    }
    let (Some(&first), Some(&deepest)) = (samples.first(), samples.last()) else {
        return Ok(None);
    };
    let stated = metadata(database, "bounds").and_then(|text| {
        let numbers = text.split(',').map(|number| number.trim().parse().ok());
        stated_bounds(numbers.collect::<Option<Vec<f64>>>()?.try_into().ok()?)
    });
    let bounds = match stated {
        Some(bounds) if bounds.size().x < 1.0 => bounds,
        _ => extent_of_tiles(database, &samples)?,
    };
    Ok(Some(TileSetContents {
        zooms: first.zoom..=deepest.zoom,
        bounds,
        samples: samples.into_iter().rev().collect(),
        encoding: metadata(database, "encoding").and_then(|name| Encoding::named(&name)),
    }))
}

fn metadata(database: &Connection, name: &str) -> Option<String> {
    let query = "SELECT value FROM metadata WHERE name = ?1";
    database.query_row(query, [name], |row| row.get(0)).ok()
}

/// Returns `None` for a column or a row that the zoom does not have.
fn tile_at(zoom: u8, [column, row_from_south]: [u32; 2]) -> Option<TileId> {
    let row = ((1u32 << zoom) - 1).checked_sub(row_from_south)?;
    (column < 1 << zoom).then_some(TileId { zoom, column, row })
}

/// The extent of the tiles of the deepest zoom. A coarser zoom adds its own extent only if it has
/// tiles beyond those that it takes to cover that. `samples` has one tile of each zoom.
fn extent_of_tiles(database: &Connection, samples: &[TileId]) -> rusqlite::Result<Bounds> {
    let mut extent = Bounds::EMPTY;
    for zoom in samples.iter().rev().map(|tile| tile.zoom) {
        let query = "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) \
                     FROM tiles WHERE zoom_level = ?1";
        let corners = database.query_row(query, [zoom], |row| {
            Ok([[row.get(0)?, row.get(1)?], [row.get(2)?, row.get(3)?]])
        })?;
        let [Some(one), Some(other)] = corners.map(|corner| tile_at(zoom, corner)) else {
            return Ok(WORLD);
        };
        let touches = |corner: TileId| corner.bounds().grown(-1e-12).intersects(extent);
        if extent.is_empty() || !touches(one) || !touches(other) {
            extent = extent.union(one.bounds()).union(other.bounds());
        }
    }
    Ok(extent)
}

impl TileStore for MbTiles {
    fn fetch(&self, tile: TileId) -> Result<Fetched> {
        let query = "SELECT tile_data FROM tiles \
                     WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3";
        let place = [tile.zoom.into(), tile.column, tile.row_from_south()];
        let packed = lock(&self.0)
            .with_new_budget()
            .and_then(|database| {
                database
                    .query_row(query, place, |row| row.get(0))
                    .optional()
            })
            .map_err(damaged)?;
        Ok(packed.map_or(Fetched::Missing, Fetched::Packed))
    }
}
