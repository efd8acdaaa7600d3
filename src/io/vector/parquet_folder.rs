//! Finds the files of a table that is a folder of Parquet files, as Spark, DuckDB and Overture
//! write it. This needs no Parquet reader, so a build without one can still name such a folder.

use crate::base::limits::MAX_NESTING;
use crate::files::extension;
use std::path::{Path, PathBuf};

/// A folder that holds a file with one of these extensions is a collection of data sets, and no
/// table.
const OTHER_LINE_FILES: [&str; 4] = ["shp", "gpkg", "fgb", "geojson"];

/// The files of the table in `folder`, in order. Gives `None` for any other path.
pub fn parts_in(folder: &Path) -> Option<Vec<PathBuf>> {
    let mut parts = Vec::new();
    let mut waiting = vec![(folder.to_owned(), 0)];
    while let Some((folder, depth)) = waiting.pop() {
        for entry in folder.read_dir().ok()? {
            let path = entry.ok()?.path();
            let name = path.file_name()?.to_string_lossy();
            match extension(&path).as_str() {
                // Writers put their notes and unfinished files under such names.
                _ if name.starts_with(['.', '_']) => {}
                _ if name.contains('=') && path.is_dir() && depth < MAX_NESTING => {
                    waiting.push((path, depth + 1))
                }
                "parquet" | "geoparquet" | "pq" if path.is_file() => parts.push(path),
                other if OTHER_LINE_FILES.contains(&other) => return None,
                _ => {}
            }
        }
    }
    // `part-10` comes after `part-9`.
    parts.sort_by_key(|part| {
        (
            part.parent().map(Path::to_owned),
            part.as_os_str().len(),
            part.clone(),
        )
    });
    (!parts.is_empty()).then_some(parts)
}
