//! Reads and writes ESRI shapefiles: a `.shp` of shapes, and beside it an index, a table, a
//! coordinate system and a code page.
//!
//! The `shapefile` crate decodes and encodes the shapes. Our own code does what it gets wrong:
//!
//! - `index` finds the records, since the crate trusts their stated lengths and cannot do without a
//!   sound `.shx`.
//! - `rings` finds the holes, since the crate goes only by which way a ring turns.
//! - `write` frames the records, since the crate cannot write a null shape, nor heights without
//!   measures.
//! - `dbf` reads the table. The crate's `dbase` refuses files that GDAL reads, such as one whose
//!   header has a blank date or names a DOS code page, and it skips a deleted row but not that
//!   row's shape.

mod dbf;
mod dbf_writer;
mod index;
mod shapes;
mod write;

pub(super) use write::{outputs_of, write};

use super::sink::Sink;
use super::spill::SpillCursor;
use super::{find_beside, is_same_name, read_side_file, stem_of};
use crate::base::{Error, Result, parallel};
use crate::files::{extension, folder_of};
use crate::io::source::{Opener, Source};
use dbf::DbfTable;
use index::RecordSpan;
use std::path::{Path, PathBuf};

/// The extensions of the files that make up a shapefile.
pub const PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];
/// The fewest points or records to read at a time. A smaller piece is not worth the threads' while.
const LEAST_PIECE: usize = 1 << 14;

/// The files beside `path` that share its stem and have one of the extensions, in any case; exact
/// stems first.
pub fn side_files(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let stem = stem_of(path);
    let entries = folder_of(path).read_dir().into_iter().flatten().flatten();
    let mut found: Vec<PathBuf> = entries
        .map(|entry| path.with_file_name(entry.file_name()))
        .collect();
    found.retain(|other| is_same_name(&stem_of(other), &stem));
    // A stem in another case that has its own .shp is another data set.
    if found
        .iter()
        .any(|other| extension(other) == "shp" && stem_of(other) != stem)
    {
        found.retain(|other| stem_of(other) == stem);
    }
    found.retain(|other| extensions.contains(&extension(other).as_str()));
    found.sort_by_key(|other| (stem_of(other) != stem, other.clone()));
    found
}

/// Whether `path` is named as one of the `PARTS` other than the `.shp`.
pub fn is_side_file(path: &Path) -> bool {
    PARTS[1..].contains(&extension(path).as_str())
}

/// The files of `PARTS` that belong to `path`, which may be any of them.
fn find_parts(path: &Path, opener: &Opener) -> [Option<PathBuf>; 5] {
    let on_disk = side_files(path, &PARTS);
    PARTS.map(|wanted| {
        on_disk
            .iter()
            .find(|side| extension(side) == wanted)
            .cloned()
            .or_else(|| find_beside(opener, path, wanted))
    })
}

/// `given` may be the `.shp` or any of its side files.
pub fn read(given: Source, opener: &mut Opener, sink: &mut Sink) -> Result<()> {
    let [shp, shx, dbf, prj, cpg] = find_parts(&given.path, opener);
    let shp = if is_side_file(&given.path) {
        opener.open(&shp.ok_or(Error::not_found(
            "there is no .shp file beside it",
            "Give the .shp file, which holds the lines",
        ))?)?
    } else {
        given
    };
    let crs = read_side_file(opener, prj)?;
    let code_page = read_side_file(opener, cpg)?;
    let shx = shx.map(|shx| opener.open(&shx)).transpose()?;
    let dbf = dbf.map(|dbf| opener.open(&dbf)).transpose()?;
    let in_shp = |error: Error| error.in_file(&shp.path);
    let budget = sink.budget;
    let (index, table) = parallel::join(
        || index::find_records(&shp, shx, budget).map_err(in_shp),
        || {
            dbf.map(|dbf| DbfTable::open(&dbf, code_page.as_deref()))
                .transpose()
        },
    );
    let index = index?;
    let count = index.records.len();
    sink.check_total(count, "features").map_err(in_shp)?;
    sink.check_total(index.points, "points").map_err(in_shp)?;
    let mut table = table?;
    if let Some(table) = &table
        && let Some(rows) = table.rows_with_fields()
        && rows as u64 != count
    {
        let cause = format!(
            "it has {count} shapes but its .dbf has {rows} rows, so they do not belong together"
        );
        let remedy = "Copy all its files again from one place, or move the .dbf away to use the \
            shapes alone";
        return Err(in_shp(Error::invalid_data(cause, remedy)));
    }

    sink.begin(&shp.path, crs);
    let mut records = index.records.cursor();
    let mut first = 0;
    while !records.is_at_end() {
        let piece = next_piece(&mut records, sink.lacking())?;
        let (shapes, rows) = parallel::join(
            || shapes::read(&shp, &piece, first).map_err(in_shp),
            || {
                table
                    .as_mut()
                    .map(|table| table.read_rows(piece.len()))
                    .transpose()
            },
        );
        first += piece.len();
        let mut shapes = shapes?;
        let rows = rows?.unwrap_or_default();
        if rows.is_deleted.contains(&true) {
            shapes = shapes.without(&rows.is_deleted)?;
        }
        sink.add_piece(shapes, rows.columns)?;
    }
    sink.finish()
}

/// The records that should fill the batch, by what `Sink::lacking` gives. Closed rings and deleted
/// rows may make the counts differ, which the sink allows for.
fn next_piece(
    records: &mut SpillCursor<RecordSpan>,
    lacking: [usize; 2],
) -> Result<Vec<RecordSpan>> {
    let [most_points, most_records] = lacking.map(|count| count.max(LEAST_PIECE));
    let mut piece = Vec::new();
    let mut points = 0;
    while points < most_points
        && piece.len() < most_records
        && let Some(record) = records.next_item()?
    {
        points += record.drawn_points();
        piece.push(record);
    }
    Ok(piece)
}

/// About how many points a shapefile holds. `given` may be the `.shp` or any of its side files.
pub fn estimate_points(given: &Source) -> Option<u64> {
    let mut opener = Opener::default();
    let [shp, shx, ..] = find_parts(&given.path, &opener);
    let shp = if is_side_file(&given.path) {
        opener
            .open_as_it_is(&shp.filter(|shp| shp.is_file())?)
            .ok()?
    } else {
        given.clone()
    };
    let shx_length = shx
        .filter(|shx| shx.is_file())
        .and_then(|shx| opener.stated_length(&shx).ok());
    index::estimate_points(&shp, shx_length)
}
