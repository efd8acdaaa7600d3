//! Writing files so that nothing is lost, whatever their format.

pub mod inputs;
pub mod output;

use std::path::Path;

/// The folder that a file is in. For a bare name that is the working folder.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
