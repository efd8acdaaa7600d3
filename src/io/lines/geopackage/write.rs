//! Writes a GeoPackage of one table, with no spatial index.

use super::quoted;
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::features::table::{Column, Kind};
use crate::files::output::Staged;
use crate::geometry::Bounds;
use crate::io::lines::curve::geometry_type::*;
use crate::io::lines::kept::{Field, KeptFeatures, Shape, Table, layer_name, plain_text};
use crate::io::lines::wkb;
use crate::io::sqlite::size_with;
use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode, params, params_from_iter};
use std::path::Path;

/// SQLite's limit on a table, less the key and the geometry.
const MAX_FIELDS: usize = 1998;
/// The id that GDAL also gives to the first system that has no EPSG code.
const OWN_SYSTEM_ID: i32 = 100_000;
/// The id of the standard's undefined Cartesian system.
const NO_SYSTEM_ID: i32 = -1;

/// The tables that version 1.3 of the standard requires. The time is fixed, so that the same input gives the same
/// bytes.
const SCHEMA: &str = "
    PRAGMA application_id = 0x47504B47;
    PRAGMA user_version = 10300;
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    BEGIN;
    CREATE TABLE gpkg_spatial_ref_sys (
        srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
        organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
    INSERT INTO gpkg_spatial_ref_sys VALUES
        ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
        ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
    CREATE TABLE gpkg_contents (
        table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
        description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
        srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
    CREATE TABLE gpkg_geometry_columns (
        table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
        geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
        z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));";
const LAST_CHANGE: &str = "2000-01-01T00:00:00.000Z";

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    if kept_features.fields.len() > MAX_FIELDS {
        return Err(Error::too_large(format!("a GeoPackage holds at most {MAX_FIELDS} fields"), "Write a .fgb file"));
    }
    // SQLite would apply an open file's log to the file that takes its name, and ruin that.
    if let Some(suffix) = ["-wal", "-journal"].into_iter().find(|suffix| size_with(path, suffix) > 0) {
        let cause = format!("its {suffix} file shows that another program is editing it");
        return Err(Error::io(cause, "Close it there, or choose another name"));
    }
    let staged = Staged::write_by_name(path, |temporary| {
        fill(temporary, path, kept_features).map_err(|error| match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => std::io::ErrorKind::StorageFull.into(),
            _ => std::io::Error::other(error),
        })
    });
    staged?.commit()
}

fn fill(temporary: &Path, path: &Path, kept_features: &KeptFeatures) -> rusqlite::Result<()> {
    let database = Connection::open(temporary)?;
    database.execute_batch(SCHEMA)?;
    add_system(&database, &Crs::wgs84())?;
    let system = kept_features.crs.as_ref().map_or(Ok(NO_SYSTEM_ID), |crs| add_system(&database, crs))?;

    let table = kept_features.table();
    let stem = layer_name(path);
    let is_reserved = ["gpkg", "sqlite_"].iter().any(|prefix| stem.to_lowercase().starts_with(prefix));
    let name = if is_reserved { format!("_{stem}") } else { stem };
    let mut names = Vec::new();
    let fields: Vec<String> =
        kept_features.fields.iter().map(|field| field_definition(path, field, &mut names)).collect();
    let key = unused_name("fid", &mut names);
    let geometry = unused_name("geom", &mut names);
    let own = [
        format!("{} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL", quoted(&key)),
        format!("{} {}", quoted(&geometry), type_name(&table)),
    ];
    database.execute_batch(&format!("CREATE TABLE {} ({})", quoted(&name), [&own[..], &fields].concat().join(", ")))?;

    let mut insert =
        database.prepare(&format!("INSERT INTO {} VALUES (NULL, ?{})", quoted(&name), ", ?".repeat(fields.len())))?;
    let mut extent = Bounds::EMPTY;
    let mut shape = Shape::default();
    for (index, layer) in kept_features.layers.iter().enumerate() {
        for feature in 0..layer.source.feature_count() {
            layer.gather(feature, &mut shape);
            let bounds = Bounds::around(shape.vertices.iter().map(|&vertex| layer.vertices[vertex]));
            extent = extent.union(bounds);
            let blob = (!shape.parts.is_empty()).then(|| {
                let mut blob = blob_header(system, bounds);
                wkb::write(&mut blob, layer, &shape, &table);
                blob
            });
            let values = kept_features.fields.iter().map(|field| value(field.kind, field.columns[index], feature));
            insert.execute(params_from_iter([blob.into()].into_iter().chain(values)))?;
        }
    }
    database.execute(
        "INSERT INTO gpkg_contents VALUES (?1, 'features', ?1, '', ?2, ?3, ?4, ?5, ?6, ?7)",
        params![name, LAST_CHANGE, extent.min.x, extent.min.y, extent.max.x, extent.max.y, system],
    )?;
    database.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)",
        params![name, geometry, type_name(&table), system, table.has_z, table.has_m],
    )?;
    database.execute_batch("COMMIT")
}

/// Gives the system's id.
fn add_system(database: &Connection, crs: &Crs) -> rusqlite::Result<i32> {
    let (organisation, id) = crs.epsg().map_or(("NONE", OWN_SYSTEM_ID), |code| ("EPSG", code as i32));
    let insert = "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?1, ?2, ?3, ?2, ?4, NULL)";
    database.execute(insert, params![crs.label(), id, organisation, crs.to_prj()]).map(|_| id)
}

fn type_name(table: &Table) -> &'static str {
    match table.geometry_type {
        Some(LINE_STRING) => "LINESTRING",
        Some(MULTI_LINE_STRING) => "MULTILINESTRING",
        Some(POLYGON) => "POLYGON",
        Some(MULTI_POLYGON) => "MULTIPOLYGON",
        _ => "GEOMETRY",
    }
}

/// SQLite tells no two names apart by their case.
fn unused_name(wanted: &str, taken: &mut Vec<String>) -> String {
    let wanted = if wanted.is_empty() { "field".into() } else { wanted.replace('\0', "_") };
    let mut candidates = [wanted.clone()].into_iter().chain((1..).map(|number| format!("{wanted}_{number}")));
    let name = candidates.find(|name| !taken.iter().any(|other| other.eq_ignore_ascii_case(name))).unwrap_or_default();
    taken.push(name.clone());
    name
}

fn field_definition(path: &Path, field: &Field, taken: &mut Vec<String>) -> String {
    let name = unused_name(field.name, taken);
    if name != field.name {
        log::warn!(
            "{}: the field {:?} is written as {name:?}, since another has that name",
            path.display(),
            field.name
        );
    }
    let declared = match field.kind {
        Kind::Integer if field.fits_64_bits() => "INTEGER",
        Kind::Real => "REAL",
        Kind::Boolean => "BOOLEAN",
        Kind::Date => "DATE",
        Kind::Integer | Kind::Text | Kind::Json => "TEXT",
    };
    format!("{} {declared}", quoted(&name))
}

fn value(kind: Kind, column: Option<&Column>, feature: usize) -> Value {
    let Some((column, text)) = column.and_then(|column| Some((column, column.get(feature)?))) else {
        return Value::Null;
    };
    match kind {
        Kind::Integer if let Ok(number) = text.parse() => Value::Integer(number),
        Kind::Real if let Ok(number) = text.parse() => Value::Real(number),
        Kind::Boolean => (text == "true").into(),
        _ => Value::Text(plain_text(column.kind, text).into_owned()),
    }
}

fn blob_header(system: i32, bounds: Bounds) -> Vec<u8> {
    const LITTLE_ENDIAN_WITH_BOX: u8 = 0b11;
    let corners = [bounds.min.x, bounds.max.x, bounds.min.y, bounds.max.y].map(f64::to_le_bytes);
    [&[b'G', b'P', 0, LITTLE_ENDIAN_WITH_BOX], &system.to_le_bytes(), corners.as_flattened()].concat()
}
