//! MBTiles: tiles in an SQLite database.

use super::{Contents, DEEPEST_ZOOM, Store, TileId, WORLD, no_tiles, stated_bounds};
use crate::base::{Result, lock};
use crate::geometry::Bounds;
use crate::io::raster::{Encoding, damaged};
use crate::io::sqlite::Database;
use crate::io::web::Found;
use rusqlite::{Connection, OptionalExtension};
use std::path::Path;
use std::sync::Mutex;

const GEOPACKAGE_ID: &[u8] = b"GP";

pub struct MbTiles(Mutex<Database>);

/// Few writers set the format's own mark, so any database counts that is no GeoPackage.
pub fn is_mbtiles(path: &Path, start: &[u8]) -> bool {
    let is_geopackage =
        start.get(68..70) == Some(GEOPACKAGE_ID) || crate::files::extension(path) == "gpkg";
    start.starts_with(b"SQLite format 3") && !is_geopackage
}

pub fn open(path: &Path) -> Result<(MbTiles, Contents)> {
    let mut database = Database::open(path).map_err(damaged)?;
    let contents = database
        .with_new_budget()
        .and_then(contents)
        .map_err(damaged)?
        .ok_or_else(no_tiles)?;
    Ok((MbTiles(database.into()), contents))
}

/// The zooms are taken from the tiles, since the metadata is often wrong about them.
fn contents(database: &Connection) -> rusqlite::Result<Option<Contents>> {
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
    let metadata = |name: &str| {
        database
            .query_row(
                "SELECT value FROM metadata WHERE name = ?1",
                [name],
                |row| row.get::<_, String>(0),
            )
            .ok()
    };
    let stated = metadata("bounds").and_then(|text| {
        let numbers: Option<Vec<f64>> = text
            .split(',')
            .map(|number| number.trim().parse().ok())
            .collect();
        stated_bounds(numbers?.try_into().ok()?)
    });
    let bounds = match stated.filter(|bounds| bounds.size().x < 1.0) {
        Some(bounds) => bounds,
        None => extent_of_tiles(database, &samples)?,
    };
    Ok(Some(Contents {
        zooms: first.zoom..=deepest.zoom,
        bounds,
        samples: samples.into_iter().rev().collect(),
        encoding: metadata("encoding").and_then(|name| Encoding::parse(&name).ok()),
    }))
}

fn tile_at(zoom: u8, [column, row_from_south]: [u32; 2]) -> Option<TileId> {
    let row = ((1u32 << zoom) - 1).checked_sub(row_from_south)?;
    (column < 1 << zoom).then_some(TileId { zoom, column, row })
}

/// That of the deepest zoom, unless another reaches further than it takes to cover that.
fn extent_of_tiles(database: &Connection, samples: &[TileId]) -> rusqlite::Result<Bounds> {
    let mut extent = Bounds::EMPTY;
    for zoom in samples.iter().rev().map(|tile| tile.zoom) {
        let query = "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = ?1";
        let corners = database.query_row(query, [zoom], |row| {
            Ok([[row.get(0)?, row.get(1)?], [row.get(2)?, row.get(3)?]])
        })?;
        let [Some(one), Some(other)] = corners.map(|corner| tile_at(zoom, corner)) else {
            return Ok(WORLD);
        };
        if extent.is_empty()
            || ![one, other]
                .iter()
                .all(|corner| corner.bounds().grown(-1e-12).intersects(extent))
        {
            extent = extent.union(one.bounds()).union(other.bounds());
        }
    }
    Ok(extent)
}

fn fetch(database: &Connection, tile: TileId) -> rusqlite::Result<Option<Vec<u8>>> {
    let query =
        "SELECT tile_data FROM tiles WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3";
    database
        .query_row(
            query,
            [tile.zoom.into(), tile.column, tile.row_from_south()],
            |row| row.get(0),
        )
        .optional()
}

impl Store for MbTiles {
    fn fetch(&self, tile: TileId) -> Result<Found> {
        let packed = lock(&self.0)
            .with_new_budget()
            .and_then(|database| fetch(database, tile))
            .map_err(damaged)?;
        Ok(packed.map_or(Found::Missing, Found::Body))
    }
}
