//! File names, and writing files so that nothing is lost, whatever their format.

mod destination;
pub mod inputs;
pub mod output;
pub mod temporary;

use std::path::{Path, PathBuf};

/// The folder that a file is in. For a bare name that is the working folder.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The name that a file has once gzip is undone.
pub fn unpacked_name(path: &Path) -> PathBuf {
    let is_packed = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    if is_packed {
        path.with_extension("")
    } else {
        path.to_owned()
    }
}

/// A file's extension in lower case, ignoring a final `.gz`. For `N47E009.hgt.gz` it is `hgt`.
pub fn extension(path: &Path) -> String {
    unpacked_name(path)
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}
