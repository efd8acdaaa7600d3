//! Opening an SQLite database that is not trusted, for GeoPackage and MBTiles. The file may be
//! damaged, so its queries are limited. Its folder is not ours, so nothing is written there.

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags};
use std::path::Path;

/// The steps of SQLite's virtual machine that are allowed for each byte of the file. A table may be
/// a view, and a view may never end. Reading a real table takes well under one step a byte.
const STEPS_PER_BYTE: u64 = 20;

/// A read-only connection.
pub struct Database {
    connection: Connection,
    /// The size of the file together with its logs.
    bytes: u64,
}

/// The size of the file whose name is that of `path` with `suffix` added, or 0 if there is none.
pub fn size_with(path: &Path, suffix: &str) -> u64 {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    std::fs::metadata(name).map_or(0, |metadata| metadata.len())
}

impl Database {
    pub fn open(path: &Path) -> rusqlite::Result<Self> {
        // While an editor has the file open, its newest rows are in a log beside it. Otherwise
        // `immutable` keeps SQLite from making such files.
        let log_size = size_with(path, "-wal") + size_with(path, "-journal");
        let absolute =
            std::path::absolute(path).map_err(|_| rusqlite::Error::InvalidPath(path.to_owned()))?;
        let path_bytes = absolute.as_os_str().as_encoded_bytes().iter();
        let escaped: String = path_bytes.map(|byte| format!("%{byte:02x}")).collect();
        let uri = format!("file:{escaped}?immutable={}", u8::from(log_size == 0));
        let bytes = size_with(path, "") + log_size;
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
            | OpenFlags::SQLITE_OPEN_URI
            | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(uri, flags)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
        // With double-quoted strings allowed, a missing column's name would be read as a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        // No value can be longer than the file.
        let longest_value = bytes.clamp(1 << 16, 1 << 30) as i32;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, longest_value)?;
        connection.pragma_update(None, "cell_size_check", true)?;
        Ok(Self { connection, bytes })
    }

    /// Returns the connection with a new budget of steps. The queries that follow are interrupted
    /// once they have taken many more steps than reading the file would.
    pub fn with_new_budget(&mut self) -> rusqlite::Result<&Connection> {
        let mut steps_left = STEPS_PER_BYTE * self.bytes;
        let is_spent = move || {
            steps_left = steps_left.saturating_sub(1000);
            steps_left == 0
        };
        self.connection.progress_handler(1000, Some(is_spent))?;
        Ok(&self.connection)
    }
}
