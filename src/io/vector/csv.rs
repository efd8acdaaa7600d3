//! Tables of text with a column of geometries, through the `csv` crate.
//!
//! Neither the separator nor the column is guessed from statistics or names. The first geometry in
//! the file shows both.

use super::{cell, find_beside, read_note};
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::table::Kind;
use crate::io::source::{Opener, Source};
use crate::text::encoding;
use ::csv::StringRecord;

pub const EXTENSIONS: [&str; 5] = ["csv", "tsv", "psv", "wkt", "txt"];
/// The coordinate system, the encoding, and GDAL's list of the columns' types.
pub const SIDE_FILES: [&str; 3] = ["prj", "cpg", "csvt"];
/// How programs write a missing geometry.
const NO_GEOMETRY: [&str; 8] = ["", "null", "none", "na", "n/a", "nan", "\\n", "-"];
/// Stands for the separator of a file that has only one column.
const NO_SEPARATOR: u8 = 0x1f;

pub fn holds_geometry(text: &str) -> bool {
    separator(text).is_some()
}

/// The character beside the first geometry that fills a cell.
fn separator(text: &str) -> Option<u8> {
    let is_separator = |byte: &u8| {
        (byte.is_ascii_punctuation() && !b"\"()".contains(byte))
            || matches!(byte, 1..=9 | 0x1c..=0x1f)
    };
    let beside = |start: usize| {
        let end = start + cell::length_of_geometry(&text[start..])?;
        let before = text.as_bytes()[..start]
            .iter()
            .rev()
            .find(|byte| !b" \"".contains(byte));
        let after = text.as_bytes()[end..]
            .iter()
            .find(|byte| !b" \"".contains(byte));
        let is_line_end = |byte: Option<&u8>| byte.is_none_or(|byte| b"\r\n".contains(byte));
        let is_quoted = text[..start].ends_with('"');
        match (
            before.copied().filter(is_separator),
            after.copied().filter(is_separator),
        ) {
            (Some(before), Some(after)) => (before == after).then_some(after),
            (Some(separator), None) if is_line_end(after) => Some(separator),
            (None, Some(separator)) if is_line_end(before) => Some(separator),
            _ if is_line_end(before) && is_line_end(after) => Some(NO_SEPARATOR),
            _ => is_quoted.then_some(b' '),
        }
    };
    let starts_word = |&at: &usize| {
        let first = text.as_bytes()[at];
        (first.is_ascii_alphanumeric() || first == b'{')
            && (at == 0 || !text.as_bytes()[at - 1].is_ascii_alphanumeric())
    };
    // Each try may read to the end of the text, so a file of unclosed brackets must not get many.
    let geometries = (0..text.len())
        .filter(starts_word)
        .filter(|&at| cell::length_of_geometry(&text[at..]).is_some());
    geometries.take(100).find_map(beside)
}

pub fn read(source: &Source, opener: &mut Opener) -> Result<Layer> {
    let [prj, cpg, csvt] =
        SIDE_FILES.map(|side| read_note(opener, find_beside(opener, &source.path, side)));
    let text = source.text_in(cpg?.as_deref())?;
    let separator = separator(&text).ok_or_else(no_geometry)?;
    let mut parser = ::csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let in_line = |row: &StringRecord, error: Error| {
        let start = row
            .position()
            .map_or(0, |position| position.byte() as usize);
        let blank = text[start..].len() - text[start..].trim_start_matches(['\r', '\n']).len();
        error.within(format_args!(
            "line {}",
            encoding::line_at(&text, start + blank)
        ))
    };
    let rows = std::iter::from_fn(|| Row::read(&mut parser, &text));
    let mut rows = rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()));

    // Titles, the header and rows with no geometry may all come before the first geometry.
    let mut leading = Vec::new();
    let (first, column) = loop {
        let row = rows.next().ok_or_else(no_geometry)?;
        let column = geometry_columns(&row.cells).next();
        match column {
            Some(column) => break (row, column),
            None => leading.push(row),
        }
    };
    let header_at = find_header(&leading, column);
    let header = header_at.map(|at| leading[at].cells.clone());
    let column = choose_column(&first.cells, header.as_ref()).unwrap_or(column);
    let mut table = Table::new(header, first.cells.len(), column, csvt?.as_deref())?;
    for row in leading
        .into_iter()
        .skip(header_at.map_or(usize::MAX, |at| at + 1))
        .chain([first])
        .chain(rows)
    {
        table
            .add(&row)
            .map_err(|error| in_line(&row.cells, error))?;
    }
    let crs = prj?.or(table.srid.map(|code| format!("EPSG:{code}")));
    table
        .builder
        .finish(source.path.clone(), crs, table.attributes.finish())
}

struct Row {
    /// Without the spaces around them, which people type to line a table up.
    cells: StringRecord,
    /// The cells that have such spaces within their quotes, where they are meant, each with its
    /// column.
    padded: Vec<(usize, String)>,
}

impl Row {
    /// `parser` reads `text`.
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
        let position = cells.position().cloned();
        cells.trim();
        cells.set_position(position);
        Some(Self { cells, padded })
    }
}

fn no_geometry() -> Error {
    Error::invalid_data(
        "no column of it holds WKT, such as LINESTRING (9.5 47.1, 9.6 47.2), or GeoJSON, and rows of single points are not drawn",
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

/// The first of the fullest rows that have a name above the geometry. A title does not reach that
/// far, or has fewer cells.
fn find_header(leading: &[Row], column: usize) -> Option<usize> {
    let leading: Vec<&StringRecord> = leading.iter().map(|row| &row.cells).collect();
    let named = (0..leading.len()).filter(|&at| {
        leading[at]
            .get(column)
            .is_some_and(|name| !is_missing(name))
    });
    let filled = |at: usize| leading[at].iter().filter(|cell| !cell.is_empty()).count();
    // A geometry's column may also have no name, and then the header is the first row of full
    // width.
    let unnamed = || {
        leading.iter().position(|row| {
            row.len() > column.max(1) && row.iter().filter(|cell| cell.is_empty()).count() == 1
        })
    };
    named
        .rev()
        .max_by_key(|&at| {
            (
                filled(at) > 1 && names_geometry(&leading[at][column]),
                filled(at),
            )
        })
        .or_else(unnamed)
}

/// Tables often have a centroid too. So lines and polygons come first, then a column that is named
/// as a geometry.
fn choose_column(row: &StringRecord, header: Option<&StringRecord>) -> Option<usize> {
    let is_named = |column: usize| {
        header
            .and_then(|header| header.get(column))
            .is_some_and(names_geometry)
    };
    let is_open = |&column: &usize| {
        is_named(column)
            && is_missing(&row[column])
            && geometry_columns(row).all(|other| cell::is_point(&row[other]) && !is_named(other))
    };
    let candidates = geometry_columns(row).chain((0..row.len()).filter(is_open));
    candidates.min_by_key(|&column| (cell::is_point(&row[column]), !is_named(column)))
}

struct Table {
    header: Option<StringRecord>,
    geometry_column: usize,
    /// Each column's field and kind; `None` for the geometry.
    fields: Vec<Option<(usize, Kind)>>,
    builder: Builder,
    attributes: Attributes,
    srid: Option<u32>,
}

impl Table {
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
        let names_end = header.as_ref().map(|header| {
            (0..header.len())
                .rfind(|&at| !header[at].is_empty())
                .map_or(0, |last| last + 1)
        });
        for column in 0..names_end.unwrap_or(width).max(geometry_column + 1) {
            let kind = declared.next().unwrap_or(Kind::Text);
            let own = header
                .as_ref()
                .and_then(|header| header.get(column))
                .filter(|name| !name.is_empty());
            let name = match own {
                Some(name) if names.insert(name) => name.to_owned(),
                _ => format!("{}_{}", own.unwrap_or("field"), column + 1),
            };
            fields.push(
                (column != geometry_column)
                    .then(|| attributes.declare(&name, kind))
                    .transpose()?
                    .map(|field| (field, kind)),
            );
        }
        Ok(Self {
            header,
            geometry_column,
            fields,
            builder: Builder::default(),
            attributes,
            srid: None,
        })
    }

    fn add(&mut self, Row { cells: row, padded }: &Row) -> Result<()> {
        // Files that were joined end to end repeat their header.
        if self.header.as_ref().is_some_and(|header| {
            header
                .iter()
                .eq(row.iter().map(|cell| cell.trim_start_matches('\u{feff}')))
        }) {
            return Ok(());
        }
        if let Some(cell) = row
            .get(self.geometry_column)
            .filter(|cell| !is_missing(cell))
            && let Some(srid) = cell::read(cell, &mut self.builder)?.filter(|srid| *srid != 0)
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

/// From a type in a `.csvt` file, such as `"Integer(Boolean)"` or `Real(10.2)`.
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
