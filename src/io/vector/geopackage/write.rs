//! Writes one table of a GeoPackage, with no spatial index.

use super::{container, quoted};
use crate::base::{Error, Result};
use crate::features::spelling::from_hexadecimal;
use crate::features::table::Kind;
use crate::files::output::Staged;
use crate::geometry::Bounds;
use crate::io::vector::curve::geometry_type::*;
use crate::io::vector::kept::{GeometrySummary, KeptFeatures, bounds_of};
use crate::io::vector::{stem_of, wkb};
use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode, params, params_from_iter};
use std::io::{self, Write};
use std::path::Path;

/// SQLite's limit on the columns of a table, less the key and the geometry.
const MAX_FIELDS: usize = 1998;
/// The id of the standard's undefined Cartesian system.
const NO_SYSTEM_ID: i32 = -1;
/// The time of the last change that the file states. It is fixed, so that the same input gives the
/// same bytes.
const LAST_CHANGE: &str = "2000-01-01T00:00:00.000Z";

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    if kept_features.fields.len() > MAX_FIELDS {
        return Err(Error::too_large(
            format!("a GeoPackage holds at most {MAX_FIELDS} fields"),
            "Write a .fgb file",
        ));
    }
    let mut name = stem_of(path);
    // The standard and SQLite reserve these prefixes for their own tables.
    if ["gpkg", "sqlite_"]
        .iter()
        .any(|prefix| name.to_lowercase().starts_with(prefix))
    {
        name.insert(0, '_');
    }
    // SQLite's logs lie beside the file that a symbolic link points to.
    let old = container::lock_old(
        &std::fs::canonicalize(path).unwrap_or(path.to_owned()),
        &name,
    )?;
    let staged = Staged::write_by_name(path, |temporary| {
        let filled = container::prepare(temporary, old.as_ref(), &name)
            .and_then(|database| add_table(&database, &name, kept_features, path));
        filled.map_err(|error| cause_of(error, temporary))
    })?;
    // Windows does not replace a file that is open.
    drop(old);
    staged.commit()
}

/// Why writing to `temporary` has failed. SQLite says only "disk I/O error" of a quota or a limit
/// on a file's size. Making the file grow gets the system's own word for it.
fn cause_of(error: rusqlite::Error, temporary: &Path) -> io::Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => io::ErrorKind::StorageFull.into(),
        Some(ErrorCode::SystemIoFailure) => {
            let file = std::fs::File::options().append(true).open(temporary);
            // SQLite writes pages out of order, so the failed one may have lain a whole cache
            // beyond the file's end.
            let grown = file.and_then(|mut file| file.write_all(&vec![0; 4 << 20]));
            grown.err().unwrap_or_else(|| io::Error::other(error))
        }
        _ => io::Error::other(error),
    }
}

/// Adds the table `name` with all its rows, and commits the transaction. `path` is for messages.
fn add_table(
    database: &Connection,
    name: &str,
    kept_features: &KeptFeatures,
    path: &Path,
) -> rusqlite::Result<()> {
    let system = kept_features
        .crs
        .as_ref()
        .map_or(Ok(NO_SYSTEM_ID), |crs| container::system_id(database, crs))?;
    let summary = kept_features.summary();
    let Columns {
        key_field,
        fields,
        geometry,
    } = create_table(database, name, kept_features, &summary, path)?;
    let mut insert = database.prepare(&format!(
        "INSERT INTO {} VALUES (?, ?{})",
        quoted(name),
        ", ?".repeat(fields.len())
    ))?;
    let mut slots = Vec::new();
    for (layer, feature) in kept_features.rows() {
        let parts = kept_features.parts(layer, feature, &mut slots);
        let blob = summary.type_for(parts).map(|kind| {
            let mut blob = blob_header(system, bounds_of(parts));
            wkb::write(&mut blob, parts, kind, &summary);
            blob
        });
        let value_in = |field: usize, kind| {
            let text = kept_features.fields[field].text(kind, layer, feature);
            text.map_or(Value::Null, |text| value(kind, &text))
        };
        let key = key_field.map_or(Value::Null, |field| value_in(field, Kind::Key));
        let values = fields.iter().map(|&(field, kind)| value_in(field, kind));
        insert.execute(params_from_iter(
            [key, blob.into()].into_iter().chain(values),
        ))?;
    }
    let Bounds { min, max } = summary.bounds;
    database.execute(
        "INSERT INTO gpkg_contents
             (table_name, data_type, identifier,
              description, last_change, min_x, min_y, max_x, max_y, srs_id)
         VALUES (?1, 'features', iif(?1 IN (SELECT identifier FROM gpkg_contents), NULL, ?1),
                 '', ?2, ?3, ?4, ?5, ?6, ?7)",
        params![name, LAST_CHANGE, min.x, min.y, max.x, max.y, system],
    )?;
    database.execute(
        "INSERT INTO gpkg_geometry_columns
             (table_name, column_name, geometry_type_name, srs_id, z, m)
         VALUES (?, ?, ?, ?, ?, ?)",
        params![
            name,
            geometry,
            type_name(&summary),
            system,
            summary.has_z,
            summary.has_m
        ],
    )?;
    database.execute_batch("COMMIT")
}

/// The columns of a table, which are its key, its geometry and then the other fields.
struct Columns {
    /// The field that gives the key. With none, the rows are numbered.
    key_field: Option<usize>,
    /// The name of the geometry's column.
    geometry: String,
    /// Each other field, with the kind that it is written as.
    fields: Vec<(usize, Kind)>,
}

fn create_table(
    database: &Connection,
    name: &str,
    kept_features: &KeptFeatures,
    summary: &GeometrySummary,
    path: &Path,
) -> rusqlite::Result<Columns> {
    let key_field = kept_features
        .fields
        .iter()
        .position(|field| kept_features.is_key(field));
    let mut taken = Vec::new();
    let mut fields = Vec::new();
    let mut definitions = String::new();
    for (index, field) in kept_features.fields.iter().enumerate() {
        let column = unused_name(field.name, &mut taken);
        if column != field.name {
            let own = field.name;
            log::warn!(
                "{}: the field {own:?} is written as {column:?}, since another has that name",
                path.display()
            );
        }
        if Some(index) == key_field {
            continue;
        }
        let kind = match field.binary_kind() {
            // A GIS would show the quotes that JSON puts around plain text.
            Kind::Json if field.values().any(|value| value.starts_with('"')) => Kind::Text,
            kind => kind,
        };
        if kind == Kind::Json {
            container::mark_as_json(database, name, &column)?;
        }
        definitions += &format!(", {} {}", quoted(&column), column_type(kind));
        fields.push((index, kind));
    }
    let key = match key_field {
        Some(field) => taken[field].clone(),
        None => unused_name("fid", &mut taken),
    };
    let geometry = unused_name("geom", &mut taken);
    database.execute_batch(&format!(
        "CREATE TABLE {} ({} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {} {}{definitions})",
        quoted(name),
        quoted(&key),
        quoted(&geometry),
        type_name(summary)
    ))?;
    Ok(Columns {
        key_field,
        geometry,
        fields,
    })
}

fn type_name(summary: &GeometrySummary) -> &'static str {
    match summary.geometry_type {
        Some(LINE_STRING) => "LINESTRING",
        Some(MULTI_LINE_STRING) => "MULTILINESTRING",
        Some(POLYGON) => "POLYGON",
        Some(MULTI_POLYGON) => "MULTIPOLYGON",
        _ => "GEOMETRY",
    }
}

/// A name like `wanted` that is not among `taken`, to which it is added. SQLite tells no two names
/// apart by their case.
fn unused_name(wanted: &str, taken: &mut Vec<String>) -> String {
    let wanted = if wanted.is_empty() {
        "field".into()
    } else {
        wanted.replace('\0', "_")
    };
    let mut name = wanted.clone();
    let mut number = 0;
    while taken.iter().any(|other| other.eq_ignore_ascii_case(&name)) {
        number += 1;
        name = format!("{wanted}_{number}");
    }
    taken.push(name.clone());
    name
}

fn column_type(kind: Kind) -> &'static str {
    match kind {
        Kind::Integer | Kind::Key => "INTEGER",
        Kind::Integer16 => "SMALLINT",
        Kind::Integer32 => "MEDIUMINT",
        Kind::Real => "REAL",
        Kind::Real32 => "FLOAT",
        Kind::Boolean => "BOOLEAN",
        Kind::Date => "DATE",
        Kind::DateTime => "DATETIME",
        Kind::Binary => "BLOB",
        Kind::Text | Kind::Json => "TEXT",
    }
}

fn value(kind: Kind, text: &str) -> Value {
    match kind {
        _ if kind.is_integer()
            && let Ok(number) = text.parse() =>
        {
            Value::Integer(number)
        }
        Kind::Real if let Ok(number) = text.parse() => Value::Real(number),
        Kind::Real32 if let Ok(number) = text.parse::<f32>() => Value::Real(number.into()),
        Kind::Binary if let Some(bytes) = from_hexadecimal(text) => Value::Blob(bytes),
        Kind::Boolean => (text == "true").into(),
        _ => Value::Text(text.to_owned()),
    }
}

/// What stands before the WKB in a geometry's blob.
fn blob_header(system: i32, bounds: Bounds) -> Vec<u8> {
    const LITTLE_ENDIAN_WITH_BOX: u8 = 0b11;
    let corners = [bounds.min.x, bounds.max.x, bounds.min.y, bounds.max.y].map(f64::to_le_bytes);
    [
        &[b'G', b'P', 0, LITTLE_ENDIAN_WITH_BOX],
        &system.to_le_bytes(),
        corners.as_flattened(),
    ]
    .concat()
}
