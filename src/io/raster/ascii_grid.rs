//! Esri's ASCII grid: a few keywords with their values, then the numbers row by row from the north.
//!
//! The `esri_ascii_grid` crate needs the keywords in one order and each row on a line of its own;
//! files differ in both.

use super::bands::{Bands, Depth, Samples};
use super::{Blocks, Header, check_size, damaged};
use crate::base::{Error, Result, excerpt};
use crate::io::source::Source;
use crate::text::encoding;
use glam::{DAffine2, DVec2};
use std::collections::HashMap;

const KEYWORDS: [&str; 13] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "xllcentre",
    "yllcentre",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
    "nodata",
];

struct Grid {
    source: Source,
    size: [usize; 2],
}

/// A comma is a decimal one, unless it ends a word.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '\t', '\n', '\r', ';', '\u{a0}'])
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty())
}

pub fn has_header(start: &str) -> bool {
    words(start)
        .next()
        .is_some_and(|first| KEYWORDS[..6].contains(&first.to_lowercase().as_str()))
}

/// Some programs write the decimal comma of their locale, and some a word for no data.
pub(super) fn number(word: &str) -> Option<f64> {
    let is_void = || {
        ["null", "na", "*", "-nan(ind)", "1.#qnan", "-1.#ind"]
            .contains(&word.to_lowercase().as_str())
    };
    word.parse()
        .or_else(|_| word.replace(',', ".").parse())
        .ok()
        .or_else(|| is_void().then_some(f64::NAN))
}

fn not_a_number(text: &str, word: &str) -> Error {
    let line = encoding::line_at(text, word.as_ptr().addr() - text.as_ptr().addr());
    Error::invalid_data(
        format!("line {line}: {:?} is not a number", excerpt(word)),
        "Mend it there; numbers are parted by spaces",
    )
}

/// The header's values by their keywords in lower case, and the words that follow it.
fn split_header(text: &str) -> Result<(HashMap<String, f64>, impl Iterator<Item = &str>)> {
    let mut words = words(text).peekable();
    let mut values = HashMap::new();
    while let Some(keyword) = words.next_if(|word| KEYWORDS.contains(&word.to_lowercase().as_str()))
    {
        let word = words
            .next()
            .ok_or_else(|| damaged("it ends in its header"))?;
        values.insert(
            keyword.to_lowercase().replace("centre", "center"),
            number(word).ok_or_else(|| not_a_number(text, word))?,
        );
    }
    Ok((values, words))
}

pub fn open(source: Source) -> Result<Header> {
    let start = encoding::preview(&source.start()?);
    let values = split_header(&start)?.0;
    let any_of = |keywords: &[&str]| {
        keywords
            .iter()
            .find_map(|keyword| values.get(*keyword).copied())
    };
    let needed = |keywords: &[&str]| {
        any_of(keywords).ok_or_else(|| {
            Error::invalid_data(
                format!("its header lacks `{}`", keywords[0]),
                "Mend it, or export the grid afresh",
            )
        })
    };
    let counts = [needed(&["ncols"])?, needed(&["nrows"])?];
    if counts.iter().any(|count| count.fract() != 0.0) {
        return Err(damaged("its `ncols` or `nrows` is no whole number"));
    }
    let size @ [columns, rows] = counts.map(|count| count as usize);
    check_size(columns, rows, rows, 4)?;
    if (columns * rows) as u64 > source.length / 2 {
        return Err(damaged(format!(
            "it is too small to hold {columns}x{rows} numbers"
        )));
    }
    let cell = DVec2::new(needed(&["cellsize", "dx"])?, needed(&["cellsize", "dy"])?);
    let corner_of = |corner: &str, centre: &str, cell: f64| {
        needed(&[corner, centre]).map(|at| at - any_of(&[corner]).map_or(cell / 2.0, |_| 0.0))
    };
    let south_west = DVec2::new(
        corner_of("xllcorner", "xllcenter", cell.x)?,
        corner_of("yllcorner", "yllcenter", cell.y)?,
    );
    let north_west = south_west + DVec2::Y * cell.y * rows as f64;
    Ok(Header {
        columns,
        rows,
        to_world: Some(DAffine2::from_scale_angle_translation(
            cell.with_y(-cell.y),
            0.0,
            north_west,
        )),
        crs: Ok(None),
        bands: Bands {
            no_data: any_of(&["nodata_value", "nodata"]).map(|value| value as f32),
            ..Bands::usual(1, Depth::Other)
        },
        pixels: Box::new(Grid { source, size }),
        mask: None,
        overviews: Vec::new(),
    })
}

impl Blocks for Grid {
    fn block_size(&self) -> [usize; 2] {
        self.size
    }

    fn decode(&self, _: usize, _: usize) -> Result<Samples> {
        let text = self.source.text()?;
        let parse = |word: &str| {
            number(word)
                .map(|value| value as f32)
                .ok_or_else(|| not_a_number(&text, word))
        };
        let samples: Vec<f32> = split_header(&text)?.1.map(parse).collect::<Result<_>>()?;
        let [columns, rows] = self.size;
        if samples.len() != columns * rows {
            let cause = format!(
                "it holds {} numbers, and its header says {columns}x{rows}",
                samples.len()
            );
            return Err(Error::invalid_data(
                cause,
                "Copy or download it again, or mend the header",
            ));
        }
        Ok(Samples::Wide(samples))
    }
}
