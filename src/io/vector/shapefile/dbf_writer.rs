//! Writes a dBASE table in UTF-8.

use super::dbf::{END_OF_FIELDS, NAME_BYTES};
use crate::base::limits::MAX_FIELDS;
use crate::base::{Error, Result};
use crate::features::table::Kind;
use crate::files::output::Staged;
use crate::io::vector::WRITE_GPKG;
use crate::io::vector::kept::{KeptFeatures, OutputField, plain_text};
use std::path::Path;

/// The widest field, in bytes.
const MAX_WIDTH: usize = 254;
const END_OF_FILE: u8 = 0x1a;
/// The table's first bytes: dBASE III, and a fixed date so that the same input gives the same
/// bytes. The date also marks a table as written by localis.
pub const SIGNATURE: [u8; 4] = [3, 100, 1, 1];

/// How one field is written.
struct FieldLayout {
    name: String,
    /// dBASE's letter for the field's type.
    letter: u8,
    width: usize,
    decimals: usize,
    /// For each layer, the cell of each distinct value.
    cells: Vec<Vec<String>>,
}

/// Writes the table under a temporary name. Each of the `rows` is the index of a layer and of a
/// feature in it.
pub fn stage(path: &Path, kept_features: &KeptFeatures, rows: &[(usize, usize)]) -> Result<Staged> {
    let mut layouts: Vec<FieldLayout> = Vec::new();
    for field in &kept_features.fields {
        layouts.push(lay_out(field, short_name(path, field.name, &layouts))?);
    }
    // Many programs refuse a table with no fields.
    let is_numbered = layouts.is_empty();
    if is_numbered {
        layouts.push(FieldLayout {
            name: "FID".to_owned(),
            letter: b'N',
            width: 9,
            decimals: 0,
            cells: Vec::new(),
        });
    }
    let row_length = u16::try_from(1 + layouts.iter().map(|layout| layout.width).sum::<usize>());
    let (Ok(row_length), true) = (row_length, layouts.len() <= MAX_FIELDS) else {
        return Err(
            Error::too_large("the attributes are too many for a shapefile", WRITE_GPKG)
                .in_file(path),
        );
    };
    Staged::write(path, |file| {
        let mut row = SIGNATURE.to_vec();
        row.extend((rows.len() as u32).to_le_bytes());
        row.extend((33 + 32 * layouts.len() as u16).to_le_bytes());
        row.extend(row_length.to_le_bytes());
        row.resize(32, 0);
        for layout in &layouts {
            let mut descriptor = [0; 32];
            descriptor[..layout.name.len()].copy_from_slice(layout.name.as_bytes());
            descriptor[11] = layout.letter;
            descriptor[16] = layout.width as u8;
            descriptor[17] = layout.decimals as u8;
            row.extend(descriptor);
        }
        row.push(END_OF_FIELDS);
        file.write_all(&row)?;
        for (number, &(layer, feature)) in rows.iter().enumerate() {
            row.clear();
            row.push(b' ');
            for (layout, field) in layouts.iter().zip(&kept_features.fields) {
                let cell = field.columns[layer]
                    .and_then(|column| layout.cells[layer].get(column.codes[feature] as usize));
                layout.put(&mut row, cell.map(String::as_str));
            }
            if is_numbered {
                layouts[0].put(&mut row, Some(&number.to_string()));
            }
            file.write_all(&row)?;
        }
        file.write_all(&[END_OF_FILE])
    })
}

impl FieldLayout {
    /// Appends a cell, padded to the field's width. `None` stands for no value.
    fn put(&self, row: &mut Vec<u8>, cell: Option<&str>) {
        let end = row.len() + self.width;
        let filler = match (cell, self.letter) {
            (None, b'N') => b'*',
            (None, b'L') => b'?',
            _ => b' ',
        };
        let cell = cell.unwrap_or_default();
        if self.letter == b'N' {
            row.resize(end - cell.len(), filler);
        }
        row.extend_from_slice(cell.as_bytes());
        row.resize(end, filler);
    }
}

/// How many decimals the text of a real number needs.
fn decimals_in(cell: &str) -> usize {
    if cell.contains('e') {
        15
    } else {
        cell.split_once('.').map_or(0, |parts| parts.1.len())
    }
}

fn lay_out(field: &OutputField, name: String) -> Result<FieldLayout> {
    let kind = field.binary_kind();
    let mut cells = vec![Vec::new(); field.columns.len()];
    for (layer, column) in field.columns.iter().enumerate() {
        let Some(column) = column else { continue };
        for code in 0..column.value_count() as u32 {
            let value = column.value(code).unwrap_or_default();
            cells[layer].push(cell(kind, &plain_text(column.kind, value)));
        }
    }
    let longest = cells.iter().flatten().map(String::len).max().unwrap_or(0);
    if longest > MAX_WIDTH {
        let cause = format!(
            "the field {:?} has a value of {longest} bytes, and a shapefile holds {MAX_WIDTH}",
            field.name
        );
        return Err(Error::too_large(cause, WRITE_GPKG));
    }
    if cells.iter().flatten().any(|cell| cell.contains('\0')) {
        let cause = format!(
            "the field {:?} has a NUL character, at which a shapefile's text ends",
            field.name
        );
        return Err(Error::unsupported(cause, WRITE_GPKG));
    }
    let (letter, least_width, decimals) = match kind {
        // GDAL tells by the width whether a number has 32 or 64 bits.
        Kind::Integer | Kind::Key => (b'N', 18, 0),
        Kind::Integer16 | Kind::Integer32 => (b'N', 9, 0),
        // Real fields are as wide as GDAL makes them, so that a copy that it writes has room for
        // every decimal of every value.
        Kind::Real | Kind::Real32 => {
            let decimals = cells
                .iter()
                .flatten()
                .map(|cell| decimals_in(cell))
                .fold(1, usize::max);
            let whole = cells
                .iter()
                .flatten()
                .map(|cell| cell.find('.').unwrap_or(cell.len()))
                .max()
                .unwrap_or(0);
            (b'N', (whole + 1 + decimals).max(24), decimals)
        }
        Kind::Boolean => (b'L', 1, 0),
        Kind::Date => (b'D', 8, 0),
        // GDAL writes times as text of this width too.
        Kind::DateTime => (b'C', 29, 0),
        Kind::Text | Kind::Binary | Kind::Json => (b'C', 1, 0),
    };
    Ok(FieldLayout {
        name,
        letter,
        width: longest.max(least_width).min(MAX_WIDTH),
        decimals,
        cells,
    })
}

fn cell(kind: Kind, value: &str) -> String {
    match kind {
        Kind::Boolean => if value == "true" { "T" } else { "F" }.to_owned(),
        Kind::Date => value.replace('-', ""),
        Kind::Real | Kind::Real32 => value
            .parse()
            .map(|number: f64| number.to_string())
            .ok()
            .filter(|text| text.len() <= 32)
            .unwrap_or_else(|| value.to_owned()),
        _ => value.to_owned(),
    }
}

/// A name like `name` that fits in `NAME_BYTES`, and that no earlier field has in any case.
fn short_name(path: &Path, name: &str, earlier: &[FieldLayout]) -> String {
    let clean = if name.is_empty() {
        "field".to_owned()
    } else {
        name.replace(char::is_control, "_")
    };
    let with_suffix = |suffix: &str| {
        clean[..clean.floor_char_boundary(NAME_BYTES - suffix.len())].to_owned() + suffix
    };
    let mut short = with_suffix("");
    let mut number = 0;
    while earlier
        .iter()
        .any(|layout| layout.name.eq_ignore_ascii_case(&short))
    {
        number += 1;
        short = with_suffix(&format!("_{number}"));
    }
    if short != name {
        log::warn!(
            "{}: the field {name:?} is written as {short:?}, since a shapefile's names are short",
            path.display()
        );
    }
    short
}
