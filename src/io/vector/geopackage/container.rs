//! Prepares the GeoPackage into which a table is written: a new one, or a copy of the old one with
//! all else that it holds.

use super::quoted;
use crate::base::{Error, Result};
use crate::crs::Crs;
use crate::io::sqlite::size_with;
use rusqlite::backup::{Backup, StepResult};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};
use std::io::Read;
use std::path::Path;
use std::time::Duration;

/// The id that GDAL also gives to the first system that has no EPSG code.
const FIRST_OWN_SYSTEM_ID: i32 = 100_000;
const OTHER_NAME: &str = "Choose another name for the output";

/// The settings of the connection that writes. The file is renamed into place when it is whole, so
/// it needs no journal. With foreign keys on, dropping our table could delete rows of the user's
/// others.
const SETTINGS: &str = "
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA foreign_keys = OFF;
    PRAGMA secure_delete = ON;";

/// The tables that version 1.3 of the standard requires. A file that has only rasters lacks the
/// last.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS gpkg_spatial_ref_sys (
        srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
        organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
    INSERT OR IGNORE INTO gpkg_spatial_ref_sys
        (srs_name, srs_id, organization, organization_coordsys_id, definition)
        VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined'),
               ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined');
    CREATE TABLE IF NOT EXISTS gpkg_contents (
        table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
        description TEXT DEFAULT '', \
        last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
        srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
    CREATE TABLE IF NOT EXISTS gpkg_geometry_columns (
        table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), \
        column_name TEXT NOT NULL,
        geometry_type_name TEXT NOT NULL, \
        srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
        z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));";

/// The standard's schema extension, by which GDAL knows that a column of text holds JSON.
const SCHEMA_EXTENSION: &str = "
    CREATE TABLE IF NOT EXISTS gpkg_extensions (
        table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, \
        definition TEXT NOT NULL, scope TEXT NOT NULL,
        CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name));
    CREATE TABLE IF NOT EXISTS gpkg_data_columns (
        table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, \
        description TEXT, mime_type TEXT,
        constraint_name TEXT, CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name),
        CONSTRAINT gdc_tn UNIQUE (table_name, name));
    CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (
        constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, \
        min NUMERIC, min_is_inclusive BOOLEAN,
        max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
        CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value));
    INSERT INTO gpkg_extensions (table_name, extension_name, definition, scope)
        SELECT name, 'gpkg_schema', 'http://www.geopackage.org/spec/#extension_schema', 'read-write'
        FROM sqlite_master
        WHERE name IN ('gpkg_data_columns', 'gpkg_data_column_constraints')
        AND NOT EXISTS (SELECT 1 FROM gpkg_extensions WHERE table_name = name);";

/// Opens and locks the old file at `path`, if it holds anything to keep besides the table `own`. No
/// other program can change it until the connection is dropped.
pub fn lock_old(path: &Path, own: &str) -> Result<Option<Connection>> {
    // SQLite would apply an open file's log to the file that takes its name, and ruin that.
    for suffix in ["-wal", "-journal"] {
        if size_with(path, suffix) > 0 {
            return Err(in_use(&format!(
                "its {suffix} file shows that another program is editing it"
            )));
        }
    }
    if !path.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(15).read_to_end(&mut start));
    read.map_err(|error| Error::reading(path, error))?;
    if start != b"SQLite format 3" {
        return Ok(None);
    }
    let failed = |error: rusqlite::Error| match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => in_use("another program has it open"),
        _ => Error::invalid_data(
            format!("the layers in it cannot be read and kept ({error})"),
            OTHER_NAME,
        ),
    };
    let old =
        Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(failed)?;
    old.busy_timeout(Duration::from_secs(1)).map_err(failed)?;
    old.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        .map_err(failed)?;
    let names = texts(
        &old,
        "SELECT lower(name) FROM sqlite_master WHERE type IN ('table', 'view')",
        [],
    )
    .map_err(failed)?;
    if !names.is_empty() && !names.iter().any(|name| name == "gpkg_contents") {
        return Err(Error::invalid_argument(
            "it is a database, but no GeoPackage",
            OTHER_NAME,
        ));
    }
    let own = own.to_ascii_lowercase();
    if names.contains(&own) {
        let sql = "SELECT data_type FROM gpkg_contents WHERE lower(table_name) = ?1";
        if texts(&old, sql, [&own]).map_err(failed)? != ["features"] {
            return Err(Error::invalid_argument(
                format!("its table {own:?} is no layer of features"),
                OTHER_NAME,
            ));
        }
    }
    for name in names {
        let definition = format!("IF NOT EXISTS {name} (");
        let is_standard = SCHEMA.contains(&definition) || SCHEMA_EXTENSION.contains(&definition);
        if name != own && name != "sqlite_sequence" && !is_standard {
            return Ok(Some(old));
        }
    }
    Ok(None)
}

fn in_use(cause: &str) -> Error {
    Error::io(cause, "Close it there, or choose another name")
}

/// Makes the empty file at `path` a GeoPackage with all of `old` but the table `own`, and begins a
/// transaction.
pub fn prepare(path: &Path, old: Option<&Connection>, own: &str) -> rusqlite::Result<Connection> {
    let mut database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    database.execute_batch(SETTINGS)?;
    match old {
        Some(old) => {
            let backup = Backup::new(old, &mut database)?;
            if backup.step(-1)? != StepResult::Done {
                return Err(rusqlite::Error::SqliteFailure(
                    rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_BUSY),
                    None,
                ));
            }
        }
        None => database
            .execute_batch("PRAGMA application_id = 0x47504B47; PRAGMA user_version = 10300")?,
    }
    // The copy has brought the old file's kind of journal with it.
    database.execute_batch(&format!(
        "SELECT 1 FROM sqlite_master LIMIT 0; {SETTINGS} BEGIN; {SCHEMA}"
    ))?;
    remove_table(&database, own)?;
    system_id(&database, &Crs::wgs84())?;
    Ok(database)
}

/// Removes a layer with its spatial index, and its rows in the standard's tables and in GDAL's.
fn remove_table(database: &Connection, name: &str) -> rusqlite::Result<()> {
    let sql = "SELECT type FROM sqlite_master
               WHERE type IN ('table', 'view') AND name = ?1 COLLATE NOCASE";
    for kind in texts(database, sql, [name])? {
        database.execute_batch(&format!("DROP {kind} {}", quoted(name)))?;
    }
    let sql = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?1 COLLATE NOCASE";
    for column in texts(database, sql, [name])? {
        database.execute_batch(&format!(
            "DROP TABLE IF EXISTS {}",
            quoted(&format!("rtree_{name}_{column}"))
        ))?;
    }
    let sql =
        r"SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'gpkg\_%' ESCAPE '\'";
    for list in texts(database, sql, [])? {
        if has_column(database, &list, "table_name")? {
            database.execute(
                &format!(
                    "DELETE FROM {} WHERE table_name = ?1 COLLATE NOCASE",
                    quoted(&list)
                ),
                [name],
            )?;
        }
    }
    Ok(())
}

/// The id that the file has for a coordinate system, which is added if it is new.
pub fn system_id(database: &Connection, crs: &Crs) -> rusqlite::Result<i32> {
    let code = crs.citable_code();
    let wkt = crs.to_wkt();
    let sql = "SELECT srs_id FROM gpkg_spatial_ref_sys
               WHERE iif(?1 IS NULL, definition = ?2,
                         upper(organization) = 'EPSG' AND organization_coordsys_id = ?1)";
    if let Some(id) = database
        .query_row(sql, params![code, wkt], |row| row.get(0))
        .optional()?
    {
        return Ok(id);
    }
    let mut is_taken = database.prepare("SELECT 1 FROM gpkg_spatial_ref_sys WHERE srs_id = ?1")?;
    let mut id = code.map_or(FIRST_OWN_SYSTEM_ID, |code| code as i32);
    while is_taken.exists([id])? {
        id = FIRST_OWN_SYSTEM_ID.max(id + 1);
    }
    // The extension for WKT 2 adds a column that must have a value.
    let has_wkt_2 = has_column(database, "gpkg_spatial_ref_sys", "definition_12_063")?;
    let (column, value) = if has_wkt_2 {
        (", definition_12_063", ", 'undefined'")
    } else {
        ("", "")
    };
    let sql = format!(
        "INSERT INTO gpkg_spatial_ref_sys
             (srs_name, srs_id, organization, organization_coordsys_id, definition{column})
         VALUES (?1, ?2, iif(?3 IS NULL, 'NONE', 'EPSG'), coalesce(?3, ?2), ?4{value})"
    );
    database.execute(&sql, params![crs.label(), id, code, wkt])?;
    Ok(id)
}

/// Notes in the `SCHEMA_EXTENSION` that a column holds JSON.
pub fn mark_as_json(database: &Connection, table: &str, column: &str) -> rusqlite::Result<()> {
    database.execute_batch(SCHEMA_EXTENSION)?;
    let sql = "INSERT INTO gpkg_data_columns (table_name, column_name, mime_type)
               VALUES (?1, ?2, 'application/json')";
    database.execute(sql, [table, column]).map(drop)
}

fn has_column(database: &Connection, table: &str, column: &str) -> rusqlite::Result<bool> {
    database
        .prepare("SELECT 1 FROM pragma_table_info(?1) WHERE name = ?2")?
        .exists([table, column])
}

/// The first column of a query's rows, as text.
fn texts(
    database: &Connection,
    sql: &str,
    parameters: impl rusqlite::Params,
) -> rusqlite::Result<Vec<String>> {
    database
        .prepare(sql)?
        .query_map(parameters, |row| row.get(0))?
        .collect()
}
