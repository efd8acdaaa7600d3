//! ESRI shapefiles: a `.shp` of shapes, and beside it an index, a table, a coordinate system and a code page.
//!
//! The `shapefile` crate reads the header, and checks both our reader and our writer in the tests. The records are
//! handled here: the crate allocates by the counts in a record before it has seen the bytes, makes a vector of each
//! part, cannot write a null shape, and pairs shapes with the wrong rows after a deleted one.

mod code_page;
mod dbf;
mod dbf_writer;
mod rings;
mod shapes;
mod write;

pub(super) use write::{outputs_of, write};

use super::{OpenFile, extension};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use std::path::{Path, PathBuf};

/// The extensions that we read and write.
pub const PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];

/// The files beside `path` that share its stem and have one of the extensions, in any case; exact stems first.
pub fn side_files(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let listed =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| path.with_file_name(entry.file_name()));
    let mut found: Vec<PathBuf> = listed.filter(|other| stem(other) == stem(path)).collect();
    // A stem in another case that has its own .shp is another data set.
    let is_rival = |other: &PathBuf| extension(other) == "shp" && other.file_stem() != path.file_stem();
    if found.iter().any(is_rival) {
        found.retain(|other| other.file_stem() == path.file_stem());
    }
    found.retain(|other| extensions.contains(&extension(other).as_str()));
    found.sort_by_key(|other| (other.file_stem() != path.file_stem(), other.clone()));
    found
}

/// `path` may name any of the parts.
pub fn read(path: &Path) -> Result<Layer> {
    let sides = side_files(path, &PARTS);
    let open =
        |wanted: &str| sides.iter().find(|side| extension(side) == wanted).map(|side| OpenFile::open(side)).transpose();
    let is_side_file = PARTS[1..].contains(&extension(path).as_str());
    let shp = if is_side_file { open("shp")? } else { Some(OpenFile::open(path)?) };
    let shp = shp.ok_or_else(|| {
        Error::not_found("there is no .shp file beside it", "Give the .shp file, which holds the lines")
    })?;
    read_parts(shp, open)
}

/// `open` gives the side file with a lower-case extension, if there is one.
pub fn read_parts(mut shp: OpenFile, mut open: impl FnMut(&str) -> Result<Option<OpenFile>>) -> Result<Layer> {
    let mut text_of = |wanted| {
        open(wanted)?.map(|file| Ok::<_, crate::Error>(code_page::decode_note(&file.into_bytes()?))).transpose()
    };
    let (crs, code_page): (Option<String>, Option<String>) = (text_of("prj")?, text_of("cpg")?);
    let (shx, dbf) = (open("shx")?, open("dbf")?);
    let (shapes, table) =
        rayon::join(|| shapes::read(&mut shp, shx), || dbf.map(|dbf| dbf::read(dbf, code_page.as_deref())).transpose());
    let mut shapes = shapes?;
    let mut columns = Vec::new();
    if let Some(table) = table? {
        let count = shapes.feature_count();
        let rows = table.is_deleted.len();
        if count != rows && !table.columns.is_empty() {
            log::warn!(
                "{}: it has {count} shapes but its .dbf has {rows} rows, so the attributes may belong to other lines",
                shp.path.display()
            );
        }
        if table.is_deleted.contains(&true) {
            shapes = shapes.without(&table.is_deleted)?;
        }
        columns = table.columns;
        for column in columns.iter_mut().filter(|column| column.codes.len() != shapes.feature_count()) {
            let padded = column.codes.iter().copied().chain(std::iter::repeat(crate::features::table::NULL));
            column.codes = padded.take(shapes.feature_count()).collect::<Vec<_>>().into();
        }
    }
    shapes.finish(shp.path, crs, columns)
}
