//! ESRI shapefiles: a `.shp` of shapes, and beside it an index, a table, a coordinate system and a code page.
//!
//! The `shapefile` crate decodes and encodes the shapes. Our own code does what it gets wrong:
//!
//! - `index` finds the records, since the crate trusts their stated lengths and cannot do without a sound `.shx`.
//! - `rings` finds the holes, since it goes by a ring's turn alone.
//! - `write` frames the records, since it cannot write a null shape, nor heights without measures.
//! - `dbf` reads the table. Its `dbase` refuses files that GDAL reads, such as one whose header has a blank date or
//!   names a DOS code page, and it skips a deleted row but not that row's shape.

mod dbf;
mod dbf_writer;
mod index;
mod shapes;
mod write;

pub(super) use write::{outputs_of, write};

use super::{find_beside, read_note};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::io::source::{Opener, Source, extension, unpacked_name};
use std::path::{Path, PathBuf};

/// The extensions that we read and write.
pub const PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];

/// The files beside `path` that share its stem and have one of the extensions, in any case; exact stems first.
pub fn side_files(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let stem = |path: &Path| exact_stem(path).to_lowercase();
    let listed =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| path.with_file_name(entry.file_name()));
    let mut found: Vec<PathBuf> = listed.filter(|other| stem(other) == stem(path)).collect();
    // A stem in another case that has its own .shp is another data set.
    let is_rival = |other: &PathBuf| extension(other) == "shp" && exact_stem(other) != exact_stem(path);
    if found.iter().any(is_rival) {
        found.retain(|other| exact_stem(other) == exact_stem(path));
    }
    found.retain(|other| extensions.contains(&extension(other).as_str()));
    found.sort_by_key(|other| (exact_stem(other) != exact_stem(path), other.clone()));
    found
}

fn exact_stem(path: &Path) -> String {
    unpacked_name(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `given` may be any of the parts.
pub fn read(given: Source, opener: &mut Opener) -> Result<Layer> {
    let path = given.path.clone();
    let on_disk = side_files(&path, &PARTS);
    let [shp, shx, dbf, prj, cpg] = PARTS.map(|wanted| {
        on_disk.iter().find(|side| extension(side) == wanted).cloned().or_else(|| find_beside(opener, &path, wanted))
    });
    let no_shp = || Error::not_found("there is no .shp file beside it", "Give the .shp file, which holds the lines");
    let shp =
        if PARTS[1..].contains(&extension(&path).as_str()) { opener.open(&shp.ok_or_else(no_shp)?)? } else { given };
    let crs = read_note(opener, prj)?;
    let code_page = read_note(opener, cpg)?;
    let shx = shx.map(|shx| opener.open(&shx)).transpose()?;
    let dbf = dbf.map(|dbf| opener.open(&dbf)).transpose()?;
    let (shapes, table) = rayon::join(
        || shapes::read(&shp, &index::find_records(&shp, shx)?).map_err(|error| error.in_file(&shp.path)),
        || dbf.map(|dbf| dbf::read(&dbf, code_page.as_deref())).transpose(),
    );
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
