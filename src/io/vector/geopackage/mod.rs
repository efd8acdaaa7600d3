//! Reads GeoPackage: tables of features in an SQLite database. Each table is a layer.

mod container;
mod write;

pub(super) use write::write;

use super::sink::Sink;
use super::{choose_layer, damaged, defining_text, not_utf8, wkb};
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::table::Kind;
use crate::files::temporary::{PART, Temporary};
use crate::foreign::{CONVERT_LINES, not_read};
use crate::io::source::Source;
use crate::io::sqlite::Database;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode};
use std::path::Path;
use std::str::{Utf8Error, from_utf8};

/// A row of `gpkg_geometry_columns`.
struct FeatureTable {
    name: String,
    geometry_column: String,
    is_points: bool,
    /// The id of the table's coordinate system in `gpkg_spatial_ref_sys`.
    system: i64,
}

/// Reads the table `wanted`. A file that is not on a disk as it is gets copied to `temp_dir` first.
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
    for (name, kind) in columns(database, table).map_err(failed)? {
        // A generated column may call a function that only a GIS adds to SQLite.
        if database
            .prepare(&format!(
                "SELECT {} FROM {}",
                quoted(&name),
                quoted(&table.name)
            ))
            .is_err_and(|error| error.to_string().contains(" function"))
        {
            log::warn!(
                "{}: its column {name:?} is computed by a function that only a GIS has, and is \
                 left out",
                shown.display()
            );
            continue;
        }
        selected = format!("{selected}, {}", quoted(&name));
        fields.push((sink.attributes.declare(&name, kind)?, kind));
    }
    let mut query = database
        .prepare(&format!(
            "SELECT {selected} FROM {} NOT INDEXED",
            quoted(&table.name)
        ))
        .map_err(failed)?;
    let mut rows = query.query([]).map_err(failed)?;
    while let Some(row) = rows.next().map_err(failed)? {
        let geometry = row.get_ref(0).map_err(failed)?;
        if geometry != ValueRef::Null {
            let bytes = wkb_in(geometry).ok_or_else(|| wkb::broken(&sink.builder))?;
            wkb::read(bytes, &mut sink.builder)?;
        }
        for (index, &(field, declared)) in fields.iter().enumerate() {
            let value = row.get_ref(index + 1).map_err(failed)?;
            set_value(&mut sink.attributes, field, declared, value)
                .map_err(|_| not_utf8(&sink.builder))?;
        }
        sink.end_feature()?;
    }
    sink.finish()
}

/// Sets a field of the open feature. SQLite lets a column hold values of any type, whatever it is
/// `declared` to hold.
fn set_value(
    attributes: &mut Attributes,
    field: usize,
    declared: Kind,
    value: ValueRef,
) -> Result<(), Utf8Error> {
    match (value, declared) {
        (ValueRef::Null, _) => {}
        (ValueRef::Integer(flag @ (0 | 1)), Kind::Boolean) => {
            attributes.set(field, Kind::Boolean, flag == 1)
        }
        (ValueRef::Integer(number), _) => attributes.set_integer(field, declared, number.into()),
        (ValueRef::Real(number), Kind::Real32) if f64::from(number as f32) == number => {
            attributes.set_real32(field, number as f32);
        }
        (ValueRef::Real(number), _) => attributes.set_real(field, number),
        (ValueRef::Text(text), Kind::Date | Kind::DateTime) => {
            attributes.set_date_or_text(field, from_utf8(text)?);
        }
        (ValueRef::Text(text), Kind::Json) => attributes.set_json_or_text(field, from_utf8(text)?),
        (ValueRef::Text(text), _) => attributes.set(field, Kind::Text, from_utf8(text)?),
        (ValueRef::Blob(bytes), _) => attributes.set_binary(field, bytes),
    }
    Ok(())
}

fn choose_table(database: &Connection, wanted: Option<&str>) -> Result<FeatureTable> {
    let mut tables = tables(database).map_err(failed)?;
    let layers = tables.iter().map(|table| (&table.name, table.is_points));
    let chosen = choose_layer(layers, wanted)?;
    Ok(tables.swap_remove(chosen))
}

/// About how many points the table holds, from short runs of rows all over it. It is `None` for a
/// view, which has no row ids to go by.
pub fn estimate_points(source: &Source, wanted: Option<&str>) -> Option<u64> {
    const RUNS: i128 = 256;
    const RUN_ROWS: i128 = 16;
    const MOST_SAMPLED_POINTS: usize = 4_000_000;
    let mut database = Database::open(&source.path).ok()?;
    let database = database.with_new_budget().ok()?;
    let table = choose_table(database, wanted).ok()?;
    let name = quoted(&table.name);
    let number = |sql: &str| {
        database
            .query_row(sql, [], |row| row.get::<_, i64>(0))
            .ok()
            .map(i128::from)
    };
    let first = number(&format!("SELECT min(rowid) FROM {name}"))?;
    let span = number(&format!("SELECT max(rowid) FROM {name}"))? - first + 1;
    let sql = format!(
        "SELECT {} FROM {name} WHERE rowid >= ?1 LIMIT {RUN_ROWS}",
        quoted(&table.geometry_column)
    );
    let mut query = database.prepare(&sql).ok()?;
    let runs = (span / RUN_ROWS).clamp(1, RUNS);
    let mut points = 0;
    let mut sampled_rows = 0;
    // The runs are visited in a scattered order, so that a sample that ends early is still spread
    // over the table.
    for run in (0..runs).map(|step| step * 7919 % runs) {
        let mut rows = query.query([(first + span * run / runs) as i64]).ok()?;
        while let Some(row) = rows.next().ok()? {
            let mut builder = Builder::default();
            if let Some(geometry) = wkb_in(row.get_ref(0).ok()?) {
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
    let row_count = match database.query_row(noted, [&table.name], |row| row.get::<_, i64>(0)) {
        Ok(count @ 1..) => count as f64,
        _ => span as f64,
    };
    Some(((row_count * points as f64 / f64::from(sampled_rows)) as u64).min(source.length / 16))
}

/// The user's error for one of SQLite's.
fn failed(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::OperationInterrupted) => Error::too_large(
            "its layer is a query that runs too long",
            "Save the layer as a plain table, as with `ogr2ogr`",
        ),
        Some(ErrorCode::DatabaseBusy) => Error::io(
            "another program is writing to it",
            "Try again when that is done",
        ),
        Some(ErrorCode::OutOfMemory) => Error::out_of_memory(
            "there is not enough memory to read it",
            crate::base::MORE_MEMORY,
        ),
        _ if error.to_string().contains("no such table: gpkg_") => not_read(
            "an SQLite database with no GeoPackage features, such as SpatiaLite or MBTiles",
            CONVERT_LINES,
        ),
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

fn tables(database: &Connection) -> rusqlite::Result<Vec<FeatureTable>> {
    let sql = "SELECT table_name, column_name, geometry_type_name LIKE '%POINT', srs_id
               FROM gpkg_geometry_columns";
    let mut query = database.prepare(sql)?;
    let tables = query.query_map([], |row| {
        Ok(FeatureTable {
            name: row.get(0)?,
            geometry_column: row.get(1)?,
            is_points: row.get(2)?,
            system: row.get(3)?,
        })
    });
    tables?.collect()
}

/// The name and declared kind of each attribute. Generated columns count, and so does a key that is
/// more than the row's number.
fn columns(database: &Connection, table: &FeatureTable) -> rusqlite::Result<Vec<(String, Kind)>> {
    let sql =
        "SELECT name, upper(type), pk > 0 AND (SELECT max(pk) FROM pragma_table_xinfo(?1)) = 1
               FROM pragma_table_xinfo(?1) WHERE hidden <> 1 AND name <> ?2 COLLATE NOCASE";
    let mut query = database.prepare(sql)?;
    let mut rows = query.query([&table.name, &table.geometry_column])?;
    let mut columns = Vec::new();
    while let Some(row) = rows.next()? {
        let (name, declared, is_key): (String, String, bool) =
            (row.get(0)?, row.get(1)?, row.get(2)?);
        let kind = match declared.split('(').next().unwrap_or_default().trim() {
            "INTEGER" if is_key && is_row_number(database, table, &name)? => continue,
            "INTEGER" if is_key => Kind::Key,
            "BOOLEAN" => Kind::Boolean,
            "TINYINT" | "SMALLINT" => Kind::Integer16,
            "MEDIUMINT" => Kind::Integer32,
            "INT" | "INTEGER" | "BIGINT" => Kind::Integer,
            "FLOAT" => Kind::Real32,
            "REAL" | "DOUBLE" => Kind::Real,
            "DATE" => Kind::Date,
            "DATETIME" | "TIMESTAMP" => Kind::DateTime,
            "BLOB" => Kind::Binary,
            _ if holds_json(database, table, &name) => Kind::Json,
            _ => Kind::Text,
        };
        columns.push((name, kind));
    }
    Ok(columns)
}

/// Whether a key is what a writer gives any table: a column `fid` that counts from 1.
fn is_row_number(database: &Connection, table: &FeatureTable, key: &str) -> rusqlite::Result<bool> {
    if key != "fid"
        && key
            .strip_prefix("fid_")
            .is_none_or(|number| number.parse::<u32>().is_err())
    {
        return Ok(false);
    }
    let [key, table] = [key, &table.name].map(quoted);
    let sql = format!(
        "SELECT (SELECT min({key}) FROM {table}) IS 1
            AND (SELECT max({key}) FROM {table}) IS (SELECT count(*) FROM {table})"
    );
    database.query_row(&sql, [], |row| row.get(0))
}

/// Whether the standard's schema extension marks a column as JSON. Most files lack the extension's
/// table.
fn holds_json(database: &Connection, table: &FeatureTable, column: &str) -> bool {
    let sql = "SELECT 1 FROM gpkg_data_columns
               WHERE table_name = ?1 AND column_name = ?2 AND mime_type = 'application/json'";
    database
        .query_row(sql, [&table.name, column], |_| Ok(()))
        .is_ok()
}

/// The definition of the coordinate system with the given `id`.
fn system(database: &Connection, id: i64) -> rusqlite::Result<Option<String>> {
    let mut query = database.prepare("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?1")?;
    let mut rows = query.query([id])?;
    let Some(row) = rows.next()? else {
        return Ok(None);
    };
    let text = |column: &str| {
        row.get::<_, String>(column)
            .ok()
            .filter(|text| text != "undefined")
    };
    let code: i64 = row.get("organization_coordsys_id").unwrap_or(0);
    let wkt = text("definition").or_else(|| text("definition_12_063"));
    Ok(defining_text(
        &text("organization").unwrap_or_default(),
        code,
        wkt.as_deref(),
    ))
}

/// The WKB in a geometry's blob, which follows the magic, the flags, the system's id and the
/// envelope.
pub fn wkb_in(geometry: ValueRef<'_>) -> Option<&[u8]> {
    let ValueRef::Blob(blob @ [b'G', b'P', _version, flags, ..]) = geometry else {
        return None;
    };
    blob.get(8 + [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?..)
}

/// `name` as an identifier in SQL.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
