//! Reads a dBASE table. Cells are told apart as raw bytes, so only each distinct value is decoded
//! and parsed.

use crate::base::{Error, Result};
use crate::features::spelling::{self, hexadecimal};
use crate::features::table::{Column, ColumnBuilder, Kind};
use crate::io::source::{Reader, Source};
use crate::io::vector::damaged;
use crate::text::code_page::CodePage;
use crate::text::encoding::code_page_of;
use rayon::prelude::*;
use std::ops::Range;
use std::path::PathBuf;
use std::slice::ChunksExact;

pub const END_OF_FIELDS: u8 = 0x0d;
pub const NAME_BYTES: usize = 10;
/// This many bytes of text that is not ASCII are enough to tell its code page by.
const SAMPLE_BYTES: usize = 1 << 20;

/// A table that is read from front to back.
pub struct Table {
    path: PathBuf,
    blocks: Blocks,
    rows: usize,
    fields: Vec<Field>,
    page: CodePage,
}

/// Consecutive rows.
#[derive(Default)]
pub struct Rows {
    /// For each row that the table has.
    pub is_deleted: Vec<bool>,
    /// Without the deleted rows.
    pub columns: Vec<Column>,
}

struct Field {
    name: Vec<u8>,
    letter: u8,
    /// It is the same in all batches, since `5` is spelled `5.0` once any row has a fraction.
    kind: Kind,
    /// Within a row.
    bytes: Range<usize>,
    known: foldhash::HashMap<Box<[u8]>, u32>,
    codes: Vec<u32>,
}

/// Reads many rows at a time.
struct Blocks {
    reader: Reader,
    row_length: usize,
    rows_left: usize,
}

impl Blocks {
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

impl Table {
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

        let language = CodePage::of_language(language).map(|_| format!("LDID/{language}"));
        let stated = cpg.or(language.as_deref());
        let mut blocks = Blocks {
            reader: dbf,
            row_length,
            rows_left: rows,
        };
        let is_stated_utf8 =
            matches!(stated.and_then(CodePage::named), Some(page) if page.name() == "UTF-8");
        let sample = survey(&mut blocks, &mut fields, !is_stated_utf8)?;
        blocks.reader.go_to(header_length as u64)?;
        blocks.rows_left = rows;
        let page = code_page_of(&sample, stated, path)?;
        Ok(Self {
            path: path.clone(),
            blocks,
            rows,
            fields,
            page,
        })
    }

    /// The number of its rows, unless they have no fields.
    pub fn rows_with_fields(&self) -> Option<usize> {
        (!self.fields.is_empty()).then_some(self.rows)
    }

    /// The next `count` rows.
    pub fn read_rows(&mut self, count: usize) -> Result<Rows> {
        let mut deleted = Vec::new();
        self.blocks.for_each(count, |rows| {
            deleted.extend(rows.clone().map(is_deleted));
            let add_all = |field: &mut Field| {
                rows.clone()
                    .filter(|row| !is_deleted(row))
                    .for_each(|row| field.add(row))
            };
            self.fields.par_iter_mut().for_each(add_all);
        })?;
        let columns = self
            .fields
            .par_iter_mut()
            .map(|field| field.take_column(self.page))
            .collect::<Result<_>>();
        Ok(Rows {
            is_deleted: deleted,
            columns: columns.map_err(|error| error.in_file(&self.path))?,
        })
    }
}

/// A first pass, for what only all rows together can tell. It makes a field of whole numbers real
/// if it holds a fraction after all. If it `samples_text`, it returns names and cells that are not
/// ASCII.
fn survey(blocks: &mut Blocks, fields: &mut [Field], samples_text: bool) -> Result<Vec<u8>> {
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
    } else if !fields.iter().any(Field::may_turn_real) {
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

/// Fails if the bytes do not fit the code page, except for a letter that the field's `width` has
/// cut in two.
fn text_of(bytes: &[u8], width: usize, page: CodePage) -> Option<String> {
    let (text, has_misfits) = page.decode(bytes);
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

fn trimmed(cell: &[u8]) -> &[u8] {
    cell.split(|&byte| byte == 0)
        .next()
        .unwrap_or_default()
        .trim_ascii()
}

fn parse_fields(descriptors: &[u8], row_length: usize) -> Option<Vec<Field>> {
    let descriptors: Vec<_> = descriptors
        .as_chunks::<32>()
        .0
        .iter()
        .take_while(|bytes| bytes[0] != END_OF_FIELDS)
        .collect();
    // Clipper and FoxPro put the high byte of a long text's width where the decimals go; others
    // leave rubbish there.
    let long_width = |bytes: &[u8; 32]| {
        usize::from(bytes[16])
            + if bytes[11] == b'C' {
                usize::from(bytes[17]) << 8
            } else {
                0
            }
    };
    let has_long_text = 1 + descriptors
        .iter()
        .map(|bytes| long_width(bytes))
        .sum::<usize>()
        == row_length;
    let mut end = 1;
    let field = |bytes: &[u8; 32]| {
        let start = end;
        end += if has_long_text {
            long_width(bytes)
        } else {
            bytes[16].into()
        };
        let name = bytes[..11]
            .split(|&byte| byte == 0)
            .next()?
            .trim_ascii()
            .to_vec();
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
        (end <= row_length).then(|| Field {
            name,
            letter,
            kind,
            bytes: start..end,
            known: Default::default(),
            codes: Vec::new(),
        })
    };
    descriptors.into_iter().map(field).collect()
}

impl Field {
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

    /// The cells that were added since the last call.
    fn take_column(&mut self, page: CodePage) -> Result<Column> {
        let misfit = || {
            let name = page.decode(&self.name).0;
            let cause = format!("some of the field {name:?} is not {} text", page.name());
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
                    text_of(trimmed(cell), self.bytes.len(), page).ok_or_else(misfit)?
                }
                _ => page.decode(trimmed(cell)).0.into_owned(),
            };
            distinct.push(parse(self.kind, text).as_deref());
        }
        let column = distinct.finish(
            text_of(&self.name, NAME_BYTES, page).ok_or_else(misfit)?,
            self.kind,
        );
        self.known.clear();
        let recoded: &[u32] = &column.codes;
        let mut codes = std::mem::take(&mut self.codes);
        codes
            .iter_mut()
            .for_each(|code| *code = recoded[*code as usize]);
        Ok(Column {
            codes: codes.into(),
            ..column
        })
    }
}

/// Blanks, and the stars and question marks that stand for no value, give `None`.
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
