//! Reads a dBASE table. Cells are told apart as raw bytes, so only each distinct value is decoded
//! and parsed.

use crate::base::{Error, Result, parallel};
use crate::features::spelling::{self, hexadecimal};
use crate::features::table::{Column, ColumnBuilder, Kind};
use crate::io::source::{Reader, Source};
use crate::io::vector::damaged;
use crate::text::code_page::CodePage;
use crate::text::encoding::code_page_of;
use std::ops::Range;
use std::path::PathBuf;
use std::slice::ChunksExact;

/// The byte after the last field's descriptor.
pub const END_OF_FIELDS: u8 = 0x0d;
/// The longest name of a field, in bytes.
pub const NAME_BYTES: usize = 10;
/// This many bytes of text that is not ASCII are enough to tell its code page by.
const SAMPLE_BYTES: usize = 1 << 20;

/// A table that is read from front to back.
pub struct DbfTable {
    path: PathBuf,
    blocks: RowReader,
    rows: usize,
    fields: Vec<DbfField>,
    code_page: CodePage,
}

/// Consecutive rows of the table.
#[derive(Default)]
pub struct DbfRows {
    /// Whether each row is marked as deleted.
    pub is_deleted: Vec<bool>,
    /// The values of the rows that are not deleted.
    pub columns: Vec<Column>,
}

struct DbfField {
    /// The name, not yet decoded.
    name: Vec<u8>,
    /// dBASE's letter for the field's type.
    letter: u8,
    /// The kind is settled before the first batch, since `5` is spelled `5.0` once any row has a
    /// fraction.
    kind: Kind,
    /// The bytes that the field takes within a row.
    bytes: Range<usize>,
    /// The code of each distinct cell in the current batch.
    known: foldhash::HashMap<Box<[u8]>, u32>,
    /// The code of each row's cell in the current batch.
    codes: Vec<u32>,
}

/// Reads the table's rows, about a mebibyte at a time.
struct RowReader {
    reader: Reader,
    row_length: usize,
    rows_left: usize,
}

impl RowReader {
    /// Visits the next `count` rows, or as many as are left, in blocks.
    fn for_each(&mut self, count: usize, mut visit: impl FnMut(ChunksExact<u8>)) -> Result<()> {
        let end = self.rows_left.saturating_sub(count);
        let mut block = Vec::new();
        while self.rows_left > end {
            let rows = (self.rows_left - end).min((1 << 20) / self.row_length);
            self.reader.fill(&mut block, rows * self.row_length)?;
            self.rows_left -= rows;
            visit(block.chunks_exact(self.row_length));
        }
        Ok(())
    }
}

fn is_deleted(row: &[u8]) -> bool {
    row[0] == b'*'
}

impl DbfTable {
    /// `cpg` is the text of the `.cpg` file, which names the code page.
    pub fn open(source: &Source, cpg: Option<&str>) -> Result<Self> {
        let path = &source.path;
        let mut dbf = source.reader()?;
        let mut header = Vec::new();
        dbf.fill(&mut header, 32)?;
        let rows = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
        let [header_length, row_length] =
            [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
        let language = header[29];
        let broken = || damaged("its header is not that of a dBASE table").in_file(path);
        dbf.fill(
            &mut header,
            header_length.checked_sub(32).ok_or_else(broken)?,
        )?;
        let mut fields = parse_fields(&header, row_length).ok_or_else(broken)?;
        if (header_length + rows * row_length) as u64 > source.length {
            let cause = format!(
                "the file is truncated: {} bytes are too few for its {rows} rows",
                source.length
            );
            return Err(Error::invalid_data(cause, "Copy or download it again").in_file(path));
        }
        let rows = if row_length == 0 { 0 } else { rows };

        let by_language = format!("LDID/{language}");
        let mut stated = cpg;
        if cpg.is_none() && CodePage::of_language(language).is_some() {
            stated = Some(&by_language);
        }
        let mut blocks = RowReader {
            reader: dbf,
            row_length,
            rows_left: rows,
        };
        let is_stated_utf8 = stated.and_then(CodePage::named).map(CodePage::name) == Some("UTF-8");
        let sample = survey(&mut blocks, &mut fields, !is_stated_utf8)?;
        blocks.reader.go_to(header_length as u64)?;
        blocks.rows_left = rows;
        let code_page = code_page_of(&sample, stated, path)?;
        Ok(Self {
            path: path.clone(),
            blocks,
            rows,
            fields,
            code_page,
        })
    }

    /// The number of rows, or `None` if the table has no fields.
    pub fn rows_with_fields(&self) -> Option<usize> {
        (!self.fields.is_empty()).then_some(self.rows)
    }

    /// The next `count` rows.
    pub fn read_rows(&mut self, count: usize) -> Result<DbfRows> {
        let mut deleted = Vec::new();
        self.blocks.for_each(count, |rows| {
            deleted.extend(rows.clone().map(is_deleted));
            parallel::for_each(&mut self.fields, |field| {
                for row in rows.clone().filter(|row| !is_deleted(row)) {
                    field.add(row);
                }
            });
        })?;
        let columns =
            parallel::try_map(&mut self.fields, |field| field.take_column(self.code_page));
        Ok(DbfRows {
            is_deleted: deleted,
            columns: columns.map_err(|error| error.in_file(&self.path))?,
        })
    }
}

/// A first pass, for what only all rows together can tell. It makes a field of whole numbers real
/// if it holds a fraction after all. If it `samples_text`, it returns names and cells that are not
/// ASCII.
fn survey(blocks: &mut RowReader, fields: &mut [DbfField], samples_text: bool) -> Result<Vec<u8>> {
    let mut sample = Vec::new();
    // A writer may have cut the last letter of a full cell in two, so such cells count only if
    // there are no others.
    let mut cut_cells = Vec::new();
    let mut add = |text: &[u8], width: usize| {
        let is_cut = text.len() >= width
            && std::str::from_utf8(text).is_err_and(|error| error.error_len().is_none());
        let list = if is_cut { &mut cut_cells } else { &mut sample };
        if !text.is_ascii() && list.len() < SAMPLE_BYTES {
            list.push(b' ');
            list.extend_from_slice(text);
        }
    };
    if samples_text {
        fields.iter().for_each(|field| add(&field.name, NAME_BYTES));
    } else if !fields.iter().any(DbfField::may_turn_real) {
        return Ok(Vec::new());
    }
    blocks.for_each(usize::MAX, |rows| {
        for row in rows.filter(|row| !is_deleted(row)) {
            let is_sampled = samples_text && !row.is_ascii();
            for field in fields.iter_mut() {
                let cell = &row[field.bytes.clone()];
                if field.may_turn_real() && !is_whole(cell) {
                    field.kind = Kind::Real;
                }
                if is_sampled && field.kind == Kind::Text {
                    add(trimmed(cell), cell.len());
                }
            }
        }
    })?;
    Ok(if sample.is_empty() { cut_cells } else { sample })
}

/// Decodes a cell or a name. Gives `None` if the bytes do not fit the code page, except for a
/// last letter that the field's `width` has cut in two.
fn text_of(bytes: &[u8], width: usize, code_page: CodePage) -> Option<String> {
    let (text, has_misfits) = code_page.decode(bytes);
    if !has_misfits {
        return Some(text.into_owned());
    }
    let whole_letters = text.strip_suffix(char::REPLACEMENT_CHARACTER)?;
    (bytes.len() >= width && !whole_letters.contains(char::REPLACEMENT_CHARACTER))
        .then(|| whole_letters.to_owned())
}

/// Whether a cell holds an integer, or no number at all.
fn is_whole(cell: &[u8]) -> bool {
    const DIGITS_THAT_FIT: usize = 38;
    if cell.len() <= DIGITS_THAT_FIT
        && !cell
            .iter()
            .any(|byte| matches!(byte, b'.' | b',' | b'e' | b'E'))
    {
        return true;
    }
    let text = String::from_utf8_lossy(trimmed(cell));
    text.parse::<i128>().is_ok() || parse_real(&text).is_none()
}

/// A cell up to its first NUL, and without the spaces around it.
fn trimmed(cell: &[u8]) -> &[u8] {
    cell.split(|&byte| byte == 0)
        .next()
        .unwrap_or_default()
        .trim_ascii()
}

/// Parses the 32 bytes that describe each field. Gives `None` if the fields do not fit in a row.
fn parse_fields(descriptors: &[u8], row_length: usize) -> Option<Vec<DbfField>> {
    let descriptors: Vec<_> = descriptors
        .as_chunks::<32>()
        .0
        .iter()
        .take_while(|bytes| bytes[0] != END_OF_FIELDS)
        .collect();
    // Clipper and FoxPro put the high byte of a long text's width where the decimals go; others
    // leave rubbish there.
    let long_width = |bytes: &&[u8; 32]| {
        let high_byte = if bytes[11] == b'C' { bytes[17] } else { 0 };
        usize::from(u16::from_le_bytes([bytes[16], high_byte]))
    };
    let has_long_text = 1 + descriptors.iter().map(long_width).sum::<usize>() == row_length;
    let mut fields = Vec::new();
    // A row's first byte says whether it is deleted.
    let mut end = 1;
    for bytes in descriptors {
        let start = end;
        end += if has_long_text {
            long_width(&bytes)
        } else {
            bytes[16].into()
        };
        if end > row_length {
            return None;
        }
        let letter = bytes[11].to_ascii_uppercase();
        let decimals = bytes[17];
        let kind = match letter {
            b'I' => Kind::Integer32,
            // A number of fewer than ten digits has 32 bits, as in GDAL.
            b'N' | b'F' if decimals == 0 && bytes[16] < 10 => Kind::Integer32,
            b'N' | b'F' if decimals == 0 => Kind::Integer,
            b'N' | b'F' => Kind::Real,
            b'L' => Kind::Boolean,
            b'D' => Kind::Date,
            // FoxPro's and dBASE 7's binary numbers, times and flags.
            b'B' | b'O' | b'Y' | b'T' | b'@' | b'+' | b'0' => Kind::Binary,
            b'M' | b'G' | b'P' if bytes[16] == 4 => Kind::Binary,
            _ => Kind::Text,
        };
        fields.push(DbfField {
            name: trimmed(&bytes[..11]).to_vec(),
            letter,
            kind,
            bytes: start..end,
            known: Default::default(),
            codes: Vec::new(),
        });
    }
    Some(fields)
}

impl DbfField {
    fn add(&mut self, row: &[u8]) {
        let mut cell = &row[self.bytes.clone()];
        // Most of a table is padding.
        while let Some((rest, b"        ")) = cell.split_last_chunk() {
            cell = rest;
        }
        let code = self.known.get(cell).copied().unwrap_or_else(|| {
            let code = self.known.len() as u32;
            self.known.insert(cell.into(), code);
            code
        });
        self.codes.push(code);
    }

    fn may_turn_real(&self) -> bool {
        self.kind.is_integer() && self.letter != b'I'
    }

    /// Decodes the cells that were added since the last call.
    fn take_column(&mut self, code_page: CodePage) -> Result<Column> {
        let misfit = || {
            let name = code_page.decode(&self.name).0;
            let cause = format!(
                "some of the field {name:?} is not {} text",
                code_page.name()
            );
            Error::invalid_data(
                cause,
                "Name the table's true encoding, such as 1252, in its .cpg file",
            )
        };
        let mut cells: Vec<&[u8]> = vec![&[]; self.known.len()];
        for (cell, &code) in &self.known {
            cells[code as usize] = cell;
        }
        let mut distinct = ColumnBuilder::with_capacity(cells.len());
        for cell in cells {
            let text = match (self.letter, <[u8; 4]>::try_from(cell)) {
                (b'I', Ok(binary)) => i32::from_le_bytes(binary).to_string(),
                _ if self.kind == Kind::Binary => hexadecimal(cell).to_string(),
                _ if self.kind == Kind::Text => {
                    text_of(trimmed(cell), self.bytes.len(), code_page).ok_or_else(misfit)?
                }
                _ => code_page.decode(trimmed(cell)).0.into_owned(),
            };
            distinct.push(parse(self.kind, text).as_deref());
        }
        let column = distinct.finish(
            text_of(&self.name, NAME_BYTES, code_page).ok_or_else(misfit)?,
            self.kind,
        );
        self.known.clear();
        let recoded: &[u32] = &column.codes;
        let mut codes = std::mem::take(&mut self.codes);
        for code in &mut codes {
            *code = recoded[*code as usize];
        }
        Ok(Column {
            codes: codes.into(),
            ..column
        })
    }
}

/// A cell's value as a column spells it. Blanks, and the stars and question marks that stand for no
/// value, give `None`.
fn parse(kind: Kind, text: String) -> Option<String> {
    match kind {
        Kind::Integer | Kind::Integer32 => {
            text.parse::<i128>().ok().map(|number| number.to_string())
        }
        Kind::Real => parse_real(&text).map(|number| spelling::real(number).to_string()),
        Kind::Boolean if text.starts_with(['T', 't', 'Y', 'y']) => Some("true".to_owned()),
        Kind::Boolean => text
            .starts_with(['F', 'f', 'N', 'n'])
            .then(|| "false".to_owned()),
        Kind::Date => {
            let digits: String = text.chars().filter(char::is_ascii_digit).collect();
            let (year, month, day) = match text.split('/').collect::<Vec<_>>()[..] {
                _ if digits.len() != 8 || digits == "00000000" => return None,
                [month, day, year] if year.len() == 4 => (year, month, day),
                _ => (&digits[..4], &digits[4..6], &digits[6..]),
            };
            Some(format!("{year}-{month}-{day}"))
        }
        _ => Some(text).filter(|text| !text.is_empty()),
    }
}

fn parse_real(text: &str) -> Option<f64> {
    text.parse()
        .or_else(|_| text.replace(',', ".").parse())
        .ok()
        .filter(|number: &f64| !number.is_nan())
}
