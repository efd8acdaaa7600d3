//! GeoPackage: feature tables in an SQLite database.

mod write;

pub(super) use write::write;

use super::sink::Sink;
use super::{choose_layer, damaged, defining_text, wkb};
use crate::error::{Error, Result};
use crate::features::builder::Builder;
use crate::features::table::Kind;
use crate::files::temporary::{PART, Temporary};
use crate::io::foreign::{CONVERT_LINES, not_read};
use crate::io::source::Source;
use crate::io::sqlite::Database;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode};
use std::path::Path;

struct Table {
    name: String,
    geometry_column: String,
    is_points: bool,
    system: i64,
}

pub fn read(source: &Source, wanted: Option<&str>, temp_dir: &Path, sink: &mut Sink) -> Result<()> {
    if source.is_on_disk() {
        return read_file(&source.path, &source.path, wanted, sink);
    }
    // SQLite reads only real files.
    let failed = |error| Error::writing(temp_dir, error);
    let (mut file, copy) = Temporary::file_in(temp_dir, PART).map_err(failed)?;
    std::io::copy(&mut source.reader()?, &mut file).map_err(failed)?;
    read_file(copy.path(), &source.path, wanted, sink)
}

/// `shown` is the path for messages.
fn read_file(path: &Path, shown: &Path, wanted: Option<&str>, sink: &mut Sink) -> Result<()> {
    let mut database = Database::open(path).map_err(failed)?;
    let database = database.with_new_budget().map_err(failed)?;
    let table = &choose_table(database, wanted)?;
    sink.begin(shown, system(database, table.system).map_err(failed)?);

    let mut fields = Vec::new();
    let mut selected = quoted(&table.geometry_column);
    for (name, declared) in columns(database, table).map_err(failed)? {
        // A generated column may call a function that only a GIS adds to SQLite.
        if database
            .prepare(&format!("SELECT {} FROM {}", quoted(&name), quoted(&table.name)))
            .is_err_and(|error| error.to_string().contains(" function"))
        {
            log::warn!(
                "{}: its column {name:?} is computed by a function that only a GIS has, and is left out",
                shown.display()
            );
            continue;
        }
        selected = format!("{selected}, {}", quoted(&name));
        fields.push((sink.attributes.field(&name)?, declared));
    }
    let mut query =
        database.prepare(&format!("SELECT {selected} FROM {} NOT INDEXED", quoted(&table.name))).map_err(failed)?;
    let mut rows = query.query([]).map_err(failed)?;
    while let Some(row) = rows.next().map_err(failed)? {
        let Sink { builder, attributes, .. } = sink;
        let geometry = row.get_ref(0).map_err(failed)?;
        if geometry != ValueRef::Null {
            let cause = || format!("the geometry of feature {} is damaged", builder.feature_number());
            wkb::read(geometry.as_blob().ok().and_then(without_header).ok_or_else(|| damaged(cause()))?, builder)?;
        }
        for (index, (field, declared)) in fields.iter().enumerate() {
            match (row.get_ref(index + 1).map_err(failed)?, declared.as_str()) {
                (ValueRef::Null, _) => {}
                (ValueRef::Integer(value), "BOOLEAN") => attributes.set(*field, Kind::Boolean, value != 0),
                (ValueRef::Integer(value), _) => attributes.set(*field, Kind::Integer, value),
                (ValueRef::Real(value), "FLOAT") if f64::from(value as f32) == value => {
                    attributes.set_real(*field, value as f32)
                }
                (ValueRef::Real(value), _) => attributes.set_real(*field, value),
                (ValueRef::Text(text), "DATE") => attributes.set_date_or_text(*field, &String::from_utf8_lossy(text)),
                (ValueRef::Text(text), _) => attributes.set(*field, Kind::Text, String::from_utf8_lossy(text)),
                (ValueRef::Blob(bytes), _) => attributes.set_binary(*field, bytes),
            }
        }
        sink.end_feature()?;
    }
    sink.finish()
}

fn choose_table(database: &Connection, wanted: Option<&str>) -> Result<Table> {
    let mut tables = tables(database).map_err(failed)?;
    let chosen = choose_layer(tables.iter().map(|table| (table.name.as_str(), table.is_points)), wanted)?;
    Ok(tables.swap_remove(chosen))
}

/// From short runs of rows all over the table. It is `None` for a view, which has no row ids to go by.
pub fn estimate_points(source: &Source, wanted: Option<&str>) -> Option<u64> {
    const RUNS: i128 = 256;
    const RUN_ROWS: i128 = 16;
    const MOST_SAMPLED_POINTS: usize = 4_000_000;
    let mut database = Database::open(&source.path).ok()?;
    let database = database.with_new_budget().ok()?;
    let table = choose_table(database, wanted).ok()?;
    let name = quoted(&table.name);
    let number = |sql: &str| database.query_row(sql, [], |row| row.get::<_, i64>(0)).ok().map(i128::from);
    let first = number(&format!("SELECT min(rowid) FROM {name}"))?;
    let span = number(&format!("SELECT max(rowid) FROM {name}"))? - first + 1;
    let sql = format!("SELECT {} FROM {name} WHERE rowid >= ?1 LIMIT {RUN_ROWS}", quoted(&table.geometry_column));
    let mut query = database.prepare(&sql).ok()?;
    let runs = (span / RUN_ROWS).clamp(1, RUNS);
    let mut points = 0;
    let mut sampled_rows = 0;
    // The runs are visited in a scattered order, so that a sample that ends early is still spread over the table.
    for run in (0..runs).map(|step| step * 7919 % runs) {
        let mut rows = query.query([(first + span * run / runs) as i64]).ok()?;
        while let Some(row) = rows.next().ok()? {
            let mut builder = Builder::default();
            if let Some(geometry) = row.get_ref(0).ok()?.as_blob().ok().and_then(without_header) {
                wkb::read(geometry, &mut builder).ok()?;
            }
            points += builder.vertices.len();
            sampled_rows += 1;
        }
        if points > MOST_SAMPLED_POINTS {
            break;
        }
    }
    // Row ids may have gaps. GDAL notes the true count, and otherwise the file's size is a bound.
    let noted = "SELECT feature_count FROM gpkg_ogr_contents WHERE table_name = ?1";
    let noted = database.query_row(noted, [&table.name], |row| row.get::<_, i64>(0)).ok().filter(|count| *count > 0);
    let row_count = noted.map_or(span as f64, |count| count as f64);
    Some(((row_count * points as f64 / f64::from(sampled_rows)) as u64).min(source.length / 16))
}

fn failed(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::OperationInterrupted) => Error::too_large(
            "its layer is a query that runs too long",
            "Save the layer as a plain table, as with `ogr2ogr`",
        ),
        Some(ErrorCode::DatabaseBusy) => Error::io("another program is writing to it", "Try again when that is done"),
        Some(ErrorCode::OutOfMemory) => {
            Error::out_of_memory("there is not enough memory to read it", crate::error::MORE_MEMORY)
        }
        _ if error.to_string().contains("no such table: gpkg_") => {
            not_read("an SQLite database with no GeoPackage features, such as SpatiaLite or MBTiles", CONVERT_LINES)
        }
        _ if let Some((_, name)) = error.to_string().split_once(" function") => {
            let cause = format!(
                "its layer needs an SQL function that only a GIS has ({})",
                name.trim_start_matches([':', ' '])
            );
            Error::unsupported(cause, CONVERT_LINES)
        }
        _ => damaged(format!("it is truncated or damaged ({error})")),
    }
}

fn tables(database: &Connection) -> rusqlite::Result<Vec<Table>> {
    let sql = "SELECT table_name, column_name, geometry_type_name LIKE '%POINT', srs_id FROM gpkg_geometry_columns";
    let mut query = database.prepare(sql)?;
    let tables = query.query_map([], |row| {
        Ok(Table { name: row.get(0)?, geometry_column: row.get(1)?, is_points: row.get(2)?, system: row.get(3)? })
    });
    tables?.collect()
}

/// The name and declared type of each attribute. As in GDAL, the row's key is none, and generated columns are.
fn columns(database: &Connection, table: &Table) -> rusqlite::Result<Vec<(String, String)>> {
    let sql = "SELECT name, upper(type) FROM pragma_table_xinfo(?1)
               WHERE hidden <> 1 AND name <> ?2 COLLATE NOCASE AND NOT (pk > 0 AND upper(type) = 'INTEGER')";
    database
        .prepare(sql)?
        .query_map([&table.name, &table.geometry_column], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect()
}

fn system(database: &Connection, id: i64) -> rusqlite::Result<Option<String>> {
    let mut query = database.prepare("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?1")?;
    let mut rows = query.query([id])?;
    let Some(row) = rows.next()? else { return Ok(None) };
    let text = |column: &str| row.get::<_, String>(column).ok().filter(|text| text != "undefined");
    let code: i64 = row.get("organization_coordsys_id").unwrap_or(0);
    let wkt = text("definition").or_else(|| text("definition_12_063"));
    Ok(defining_text(&text("organization").unwrap_or_default(), code, wkt.as_deref()))
}

/// The WKB that follows the magic, the flags, the system's id and the envelope.
pub fn without_header(blob: &[u8]) -> Option<&[u8]> {
    let [b'G', b'P', _version, flags, ..] = blob else { return None };
    blob.get(8 + [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?..)
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
