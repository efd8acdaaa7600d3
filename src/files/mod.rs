//! Writing files so that nothing is lost, whatever their format.

mod destination;
pub mod inputs;
pub mod output;
pub mod temporary;

use std::path::Path;

/// The folder that a file is in. For a bare name that is the working folder.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
