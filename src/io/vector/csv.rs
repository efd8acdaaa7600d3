//! Reads tables of text with a column of geometries, through the `csv` crate.
//!
//! Neither the separator nor the column is guessed from statistics or names. The first geometry in
//! the file shows both.

use super::{cell, find_beside, read_side_file};
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::table::Kind;
use crate::io::source::{Opener, Source};
use crate::text::encoding;
use ::csv::StringRecord;

pub const EXTENSIONS: [&str; 5] = ["csv", "tsv", "psv", "wkt", "txt"];
/// The extensions of a table's side files, which give its coordinate system, its encoding, and
/// GDAL's list of its columns' types.
pub const SIDE_FILES: [&str; 3] = ["prj", "cpg", "csvt"];
/// How programs write a missing geometry.
const NO_GEOMETRY: [&str; 8] = ["", "null", "none", "na", "n/a", "nan", "\\n", "-"];
/// Stands for the separator of a file that has only one column.
const NO_SEPARATOR: u8 = 0x1f;

/// Whether `text` is a table with a geometry in one of its cells.
pub fn holds_geometry(text: &str) -> bool {
    separator(text).is_some()
}

/// The separator of the table `text`: the character beside the first geometry that fills a cell.
fn separator(text: &str) -> Option<u8> {
    let bytes = text.as_bytes();
    let starts_word = |&at: &usize| {
        (bytes[at].is_ascii_alphanumeric() || bytes[at] == b'{')
            && (at == 0 || !bytes[at - 1].is_ascii_alphanumeric())
    };
    (0..text.len())
        .filter(starts_word)
        .filter_map(|start| Some((start, start + cell::length_of_geometry(&text[start..])?)))
        // Each try may read to the end of the text, so a file of unclosed brackets must not get
        // many.
        .take(100)
        .find_map(|(start, end)| separator_between(&bytes[..start], &bytes[end..]))
}

/// The separator that the text before a geometry and the text after it show, or `None` if the
/// geometry does not fill a cell.
fn separator_between(leading: &[u8], trailing: &[u8]) -> Option<u8> {
    let is_separator = |byte: &u8| {
        (byte.is_ascii_punctuation() && !b"\"()".contains(byte))
            || matches!(byte, 1..=9 | 0x1c..=0x1f)
    };
    let is_line_end = |byte: Option<u8>| matches!(byte, None | Some(b'\r' | b'\n'));
    let before = leading.iter().copied().rfind(|byte| !b" \"".contains(byte));
    let after = trailing.iter().copied().find(|byte| !b" \"".contains(byte));
    match (before.filter(is_separator), after.filter(is_separator)) {
        (Some(before), Some(after)) => (before == after).then_some(after),
        (Some(separator), None) if is_line_end(after) => Some(separator),
        (None, Some(separator)) if is_line_end(before) => Some(separator),
        _ if is_line_end(before) && is_line_end(after) => Some(NO_SEPARATOR),
        // Only quotes can mark off a geometry in a table whose separator is the space.
        _ => leading.ends_with(b"\"").then_some(b' '),
    }
}

/// `opener` finds the `SIDE_FILES` beside `source`.
pub fn read(source: &Source, opener: &mut Opener) -> Result<Layer> {
    let [prj, cpg, csvt] =
        SIDE_FILES.map(|side| read_side_file(opener, find_beside(opener, &source.path, side)));
    let text = source.text_in(cpg?.as_deref())?;
    let separator = separator(&text).ok_or_else(no_geometry)?;
    let mut parser = ::csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let rows = std::iter::from_fn(|| CsvRow::read(&mut parser, &text));
    let mut rows = rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()));

    // Titles, the header and rows with no geometry may all come before the first geometry.
    let mut leading = Vec::new();
    let (first, column) = loop {
        let row = rows.next().ok_or_else(no_geometry)?;
        if let Some(column) = { geometry_columns(&row.cells).next() } {
            break (row, column);
        }
        leading.push(row);
    };
    let header_at = find_header(&leading, column);
    let header = header_at.map(|at| leading[at].cells.clone());
    let column = choose_column(&first.cells, header.as_ref()).unwrap_or(column);
    let mut table = CsvTable::new(header, first.cells.len(), column, csvt?.as_deref())?;
    for row in leading
        .into_iter()
        .skip(header_at.map_or(usize::MAX, |at| at + 1))
        .chain([first])
        .chain(rows)
    {
        table
            .add(&row)
            .map_err(|error| error.within(format!("line {}", row.line_in(&text))))?;
    }
    let crs = prj?.or(table.srid.map(|code| format!("EPSG:{code}")));
    table
        .builder
        .finish(source.path.clone(), crs, table.attributes.finish())
}

struct CsvRow {
    /// The cells without the spaces around them, which people type to line a table up.
    cells: StringRecord,
    /// The column and the whole text of each cell that has such spaces within its quotes, where
    /// they are meant.
    padded: Vec<(usize, String)>,
    /// The offset in the file's text at which the parser began this row, in bytes.
    start: usize,
}

impl CsvRow {
    /// Reads the next row from `parser`, whose input is `text`.
    fn read(parser: &mut ::csv::Reader<&[u8]>, text: &str) -> Option<Self> {
        let start = parser.position().byte() as usize;
        let mut cells = StringRecord::new();
        if !parser.read_record(&mut cells).ok()? {
            return None;
        }
        let written = text
            .get(start..parser.position().byte() as usize)
            .unwrap_or_default();
        let mut padded = Vec::new();
        for (column, cell) in cells.iter().enumerate() {
            if cell.trim().len() < cell.len()
                && written.contains(&format!("\"{}\"", cell.replace('"', "\"\"")))
            {
                padded.push((column, cell.to_owned()));
            }
        }
        cells.trim();
        Some(Self {
            cells,
            padded,
            start,
        })
    }

    /// The row's line in `text`, for messages. Blank lines before it are part of its span.
    fn line_in(&self, text: &str) -> usize {
        let rest = text[self.start..].trim_start_matches(['\r', '\n']);
        encoding::line_at(text, text.len() - rest.len())
    }
}

fn no_geometry() -> Error {
    Error::invalid_data(
        "no column of it holds WKT, such as LINESTRING (9.5 47.1, 9.6 47.2), or GeoJSON, and \
         rows of single points are not drawn",
        "Export it with its geometry, as with `ogr2ogr -lco GEOMETRY=AS_WKT lines.csv FILE`",
    )
}

fn geometry_columns(row: &StringRecord) -> impl Iterator<Item = usize> {
    (0..row.len()).filter(|&column| cell::length_of_geometry(&row[column]).is_some())
}

fn is_missing(cell: &str) -> bool {
    NO_GEOMETRY
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

fn names_geometry(name: &str) -> bool {
    ["wkt", "geom", "shape"]
        .iter()
        .any(|word| name.to_lowercase().contains(word))
}

/// The index of the header among the rows before the first geometry. It is the first of the fullest
/// rows that have a name in the geometry's `column`. A title does not reach that far, or has fewer
/// cells.
fn find_header(leading: &[CsvRow], column: usize) -> Option<usize> {
    let mut best = None;
    let mut best_rank = (false, 0);
    let mut unnamed = None;
    for (at, CsvRow { cells, .. }) in leading.iter().enumerate() {
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        if let Some(name) = cells.get(column)
            && !is_missing(name)
        {
            let rank = (filled > 1 && names_geometry(name), filled);
            if rank > best_rank {
                best = Some(at);
                best_rank = rank;
            }
        }
        // A geometry's column may also have no name, and then the header is the first row of full
        // width.
        if cells.len() > column.max(1) && cells.len() == filled + 1 {
            unnamed.get_or_insert(at);
        }
    }
    best.or(unnamed)
}

/// The column to draw, judged by the first `row` with a geometry. Tables often have a centroid
/// too. So lines and polygons come first, then a column that is named as a geometry.
fn choose_column(row: &StringRecord, header: Option<&StringRecord>) -> Option<usize> {
    let is_named = |column: usize| {
        header
            .and_then(|header| header.get(column))
            .is_some_and(names_geometry)
    };
    // A column that is named as a geometry may be empty in a row that has only its centroid.
    let is_empty_geometry = |&column: &usize| {
        is_named(column)
            && is_missing(&row[column])
            && geometry_columns(row).all(|other| cell::is_point(&row[other]) && !is_named(other))
    };
    let candidates = geometry_columns(row).chain((0..row.len()).filter(is_empty_geometry));
    candidates.min_by_key(|&column| (cell::is_point(&row[column]), !is_named(column)))
}

/// The layer that the rows are added to, and what the header says about their columns.
#[derive(Default)]
struct CsvTable {
    header: Option<StringRecord>,
    geometry_column: usize,
    /// The field and the kind of each column, or `None` for the geometry's column.
    fields: Vec<Option<(usize, Kind)>>,
    builder: Builder,
    attributes: Attributes,
    /// The EPSG code that the geometries so far have named.
    srid: Option<u32>,
}

impl CsvTable {
    /// `width` is the number of columns of a table with no header. `csvt` is the text of the
    /// `.csvt` file.
    fn new(
        header: Option<StringRecord>,
        width: usize,
        geometry_column: usize,
        csvt: Option<&str>,
    ) -> Result<Self> {
        let mut attributes = Attributes::default();
        let mut declared = csvt
            .into_iter()
            .flat_map(|types| types.split([',', ';', '\t']))
            .map(declared_kind);
        let mut names = foldhash::HashSet::default();
        let mut fields = Vec::new();
        let width = match &header {
            Some(header) => (0..header.len())
                .rfind(|&at| !header[at].is_empty())
                .map_or(0, |last| last + 1),
            None => width,
        };
        for column in 0..width.max(geometry_column + 1) {
            let kind = declared.next().unwrap_or(Kind::Text);
            let own = header
                .as_ref()
                .and_then(|header| header.get(column))
                .filter(|name| !name.is_empty());
            let name = match own {
                Some(name) if names.insert(name) => name.to_owned(),
                _ => format!("{}_{}", own.unwrap_or("field"), column + 1),
            };
            fields.push(if column == geometry_column {
                None
            } else {
                Some((attributes.declare(&name, kind)?, kind))
            });
        }
        Ok(Self {
            header,
            geometry_column,
            fields,
            attributes,
            ..Self::default()
        })
    }

    fn add(
        &mut self,
        CsvRow {
            cells: row, padded, ..
        }: &CsvRow,
    ) -> Result<()> {
        // Files that were joined end to end repeat their header.
        if let Some(header) = &self.header
            && header
                .iter()
                .eq(row.iter().map(|cell| cell.trim_start_matches('\u{feff}')))
        {
            return Ok(());
        }
        if let Some(cell) = row.get(self.geometry_column)
            && !is_missing(cell)
            && let Some(srid @ 1..) = cell::read(cell, &mut self.builder)?
            && *self.srid.get_or_insert(srid) != srid
        {
            return Err(Error::coordinate_system(
                "its SRID differs from an earlier one",
                "Export all rows in one system",
            ));
        }
        let is_shifted =
            row.len() <= self.geometry_column && geometry_columns(row).next().is_some();
        if is_shifted
            || row
                .iter()
                .skip(self.fields.len())
                .any(|cell| !cell.is_empty())
        {
            let cause = format!(
                "it has {} cells, and the table {} columns",
                row.len(),
                self.fields.len()
            );
            return Err(Error::invalid_data(
                cause,
                "Mend that row, and put text that holds the separator in double quotes",
            ));
        }
        // A field keeps the first value that it is given, so the padded cells come first.
        for (column, text) in padded {
            if let Some(&Some((field, Kind::Text))) = self.fields.get(*column) {
                self.attributes.set(field, Kind::Text, text);
            }
        }
        for (cell, field) in row.iter().zip(&self.fields) {
            if let Some((field, kind)) = *field {
                self.attributes.set_from_text(field, kind, cell);
            }
        }
        self.builder.end_feature()?;
        self.attributes.end_feature()
    }
}

/// The kind for a type in a `.csvt` file, such as `"Integer(Boolean)"` or `Real(10.2)`.
fn declared_kind(word: &str) -> Kind {
    match word.trim().trim_matches('"').to_lowercase().as_str() {
        "integer(boolean)" => Kind::Boolean,
        "date" => Kind::Date,
        "datetime" => Kind::DateTime,
        "integer(int16)" => Kind::Integer16,
        "real(float32)" => Kind::Real32,
        word if word.starts_with("integer64") => Kind::Integer,
        word if word.starts_with("integer") => Kind::Integer32,
        word if word.starts_with("real") => Kind::Real,
        _ => Kind::Text,
    }
}
