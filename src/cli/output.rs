//! Checking the names of the commands' output files, and writing JSON files.

use crate::base::{Error, Result};
use crate::files::output::write_file;
use std::path::Path;

/// Fails with `cause` and `remedy` unless the path has this extension, in upper or lower case.
pub fn require_extension(path: &Path, extension: &str, cause: &str, remedy: &str) -> Result<()> {
    if path
        .extension()
        .unwrap_or_default()
        .eq_ignore_ascii_case(extension)
    {
        return Ok(());
    }
    Err(Error::invalid_argument(cause, remedy).in_file(path))
}

pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(value).expect("all keys are strings") + "\n";
    write_file(path, json.as_bytes())
}
