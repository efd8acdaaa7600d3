//! Reads a dBASE table. Cells are told apart as raw bytes, so only each distinct value is decoded and parsed.

use crate::error::{Error, Result};
use crate::features::builder::check_count;
use crate::features::table::{Column, ColumnBuilder, Kind};
use crate::io::lines::damaged;
use crate::io::source::Source;
use crate::io::text::code_page::CodePage;
use rayon::prelude::*;
use std::ops::Range;

pub const END_OF_FIELDS: u8 = 0x0d;

pub struct Table {
    /// For each row.
    pub is_deleted: Vec<bool>,
    /// Without the deleted rows.
    pub columns: Vec<Column>,
}

struct Field {
    name: Vec<u8>,
    letter: u8,
    decimals: u8,
    /// Within a row.
    bytes: Range<usize>,
    known: foldhash::HashMap<Box<[u8]>, u32>,
    codes: Vec<u32>,
}

pub fn read(source: &Source, cpg: Option<&str>) -> Result<Table> {
    let path = &source.path;
    let mut dbf = source.reader()?;
    let mut header = Vec::new();
    dbf.fill(&mut header, 32)?;
    let rows = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
    let [header_length, row_length] = [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
    let language = header[29];
    let broken = || damaged("its header is not that of a dBASE table").in_file(path);
    dbf.fill(&mut header, header_length.checked_sub(32).ok_or_else(broken)?)?;
    let mut fields = parse_fields(&header, row_length).ok_or_else(broken)?;
    if (header_length + rows * row_length) as u64 > source.length {
        let cause = format!("the file is truncated: {} bytes are too few for its {rows} rows", source.length);
        return Err(Error::invalid_data(cause, "Copy or download it again").in_file(path));
    }
    check_count(rows, "rows")?;

    let mut is_deleted = Vec::new();
    let mut block = Vec::new();
    while is_deleted.len() < rows && row_length > 0 {
        dbf.fill(&mut block, (rows - is_deleted.len()).min((1 << 20) / row_length) * row_length)?;
        is_deleted.extend(block.chunks_exact(row_length).map(|row| row[0] == b'*'));
        fields.par_iter_mut().for_each(|field| {
            block.chunks_exact(row_length).filter(|row| row[0] != b'*').for_each(|row| field.add(row))
        });
    }

    let declared = cpg.filter(|name| !name.is_empty()).and_then(|name| {
        let page = CodePage::named(name);
        if page.is_none() {
            log::warn!("{}: the code page {name:?} in its .cpg file is unknown", path.display());
        }
        page
    });
    let page = declared.or(CodePage::of_language(language)).unwrap_or_else(|| {
        if fields.iter().all(Field::is_utf8) {
            return CodePage::Web(encoding_rs::UTF_8);
        }
        log::warn!(
            "{}: it names no code page; what is not UTF-8 is taken as Windows-1252. If it is not, name it in a .cpg file",
            path.display()
        );
        CodePage::Guessed
    });
    let columns: Vec<Column> = fields.into_par_iter().map(|field| field.into_column(page)).collect();
    let is_garbled = |column: &&Column| std::str::from_utf8(&column.text).is_ok_and(|text| text.contains('\u{fffd}'));
    if let Some(column) = columns.iter().find(is_garbled) {
        log::warn!(
            "{}: some text in the field {:?} does not fit its code page. Check the .cpg file",
            path.display(),
            column.name
        );
    }
    Ok(Table { is_deleted, columns })
}

fn parse_fields(descriptors: &[u8], row_length: usize) -> Option<Vec<Field>> {
    let descriptors: Vec<_> =
        descriptors.as_chunks::<32>().0.iter().take_while(|bytes| bytes[0] != END_OF_FIELDS).collect();
    // Clipper and FoxPro put the high byte of a long text's width where the decimals go; others leave rubbish there.
    let long_width =
        |bytes: &[u8; 32]| usize::from(bytes[16]) + if bytes[11] == b'C' { usize::from(bytes[17]) << 8 } else { 0 };
    let has_long_text = 1 + descriptors.iter().map(|bytes| long_width(bytes)).sum::<usize>() == row_length;
    let mut end = 1;
    let field = |bytes: &[u8; 32]| {
        let start = end;
        end += if has_long_text { long_width(bytes) } else { bytes[16].into() };
        let name = bytes[..11].split(|&byte| byte == 0).next()?.trim_ascii().to_vec();
        let letter = bytes[11].to_ascii_uppercase();
        (end <= row_length).then(|| Field {
            name,
            letter,
            decimals: bytes[17],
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

    /// Allows for a letter that the field's width cut in two.
    fn is_utf8(&self) -> bool {
        let is_text = |cell: &[u8]| match std::str::from_utf8(cell) {
            Ok(_) => true,
            Err(error) => {
                error.error_len().is_none() && cell.len() == self.bytes.len() && !cell[..error.valid_up_to()].is_ascii()
            }
        };
        is_text(&self.name) && (self.letter != b'C' || self.known.keys().all(|cell| is_text(cell)))
    }

    fn into_column(mut self, page: CodePage) -> Column {
        let mut cells: Vec<&[u8]> = vec![&[]; self.known.len()];
        for (cell, &code) in &self.known {
            cells[code as usize] = cell;
        }
        let text = |cell: &[u8]| match (self.letter, <[u8; 4]>::try_from(cell)) {
            (b'I', Ok(binary)) => i32::from_le_bytes(binary).to_string(),
            _ => page.decode(cell.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii()).into_owned(),
        };
        let texts: Vec<String> = cells.into_iter().map(text).collect();
        let is_whole = |text: &String| text.parse::<i128>().is_ok() || parse_real(text).is_none();
        let kind = match self.letter {
            b'I' => Kind::Integer,
            b'N' | b'F' if self.decimals == 0 && texts.iter().all(is_whole) => Kind::Integer,
            b'N' | b'F' => Kind::Real,
            b'L' => Kind::Boolean,
            b'D' => Kind::Date,
            _ => Kind::Text,
        };
        let mut distinct = ColumnBuilder::default();
        for text in texts {
            distinct.push(parse(kind, text).as_deref());
        }
        let column = distinct.finish(page.decode(&self.name), kind);
        let recoded: &[u32] = &column.codes;
        self.codes.iter_mut().for_each(|code| *code = recoded[*code as usize]);
        Column { codes: self.codes.into(), ..column }
    }
}

/// Blanks, and the stars and question marks that stand for no value, give `None`.
fn parse(kind: Kind, text: String) -> Option<String> {
    match kind {
        Kind::Integer => text.parse::<i128>().ok().map(|number| number.to_string()),
        Kind::Real => parse_real(&text).map(|number| format!("{number:?}")),
        Kind::Boolean if text.starts_with(['T', 't', 'Y', 'y']) => Some("true".to_owned()),
        Kind::Boolean => text.starts_with(['F', 'f', 'N', 'n']).then(|| "false".to_owned()),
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
    text.parse().or_else(|_| text.replace(',', ".").parse()).ok().filter(|number: &f64| number.is_finite())
}
