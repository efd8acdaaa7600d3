//! Esri's ASCII grid: a few keywords with their values, then the numbers row by row from the north.
//!
//! The `esri_ascii_grid` crate is not used, since it needs the keywords in one order and each row
//! on a line of its own. Real files differ in both.

use super::{
    Bands, BlockSamples, FnBlocks, RasterHeader, RasterResolution, SampleDepth, check_size,
    damaged, north_up,
};
use crate::base::{Error, Result, excerpt};
use crate::io::source::Source;
use crate::text::encoding;
use glam::DVec2;
use std::collections::HashMap;

/// The header's keywords. A file is recognised by starting with one of the first six.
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

/// Splits a text into words. A comma is a decimal comma, unless it ends a word.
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

/// Parses a number. Some programs write the decimal comma of their locale, and some write a word
/// for no data, which gives NaN.
pub fn number(word: &str) -> Option<f64> {
    const VOIDS: [&str; 6] = ["null", "na", "*", "-nan(ind)", "1.#qnan", "-1.#ind"];
    match word.parse().or_else(|_| word.replace(',', ".").parse()) {
        Ok(number) => Some(number),
        Err(_) => VOIDS
            .contains(&word.to_lowercase().as_str())
            .then_some(f64::NAN),
    }
}

/// Parses a word that is a slice of `text`, or fails with the number of its line.
fn number_in(text: &str, word: &str) -> Result<f64> {
    number(word).ok_or_else(|| {
        let line = encoding::line_at(text, word.as_ptr().addr() - text.as_ptr().addr());
        Error::invalid_data(
            format!("line {line}: {:?} is not a number", excerpt(word)),
            "Mend it there; numbers are parted by spaces",
        )
    })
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
            number_in(text, word)?,
        );
    }
    Ok((values, words))
}

pub fn open(source: Source) -> Result<RasterHeader> {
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
    check_size(size, rows, 4)?;
    if (columns * rows) as u64 > source.length / 2 {
        return Err(damaged(format!(
            "it is too small to hold {columns}x{rows} numbers"
        )));
    }
    let cell = DVec2::new(needed(&["cellsize", "dx"])?, needed(&["cellsize", "dy"])?);
    let mut corner = DVec2::new(
        needed(&["xllcorner", "xllcenter"])?,
        needed(&["yllcorner", "yllcenter"])?,
    );
    for (axis, keyword) in [(0, "xllcorner"), (1, "yllcorner")] {
        if !values.contains_key(keyword) {
            corner[axis] -= cell[axis] / 2.0;
        }
    }
    let to_world = north_up(
        cell.with_y(-cell.y),
        corner + DVec2::Y * cell.y * rows as f64,
    );
    let mut bands = Bands::usual(1, SampleDepth::Other);
    bands.no_data = any_of(&["nodata_value", "nodata"]).map(|value| value as f32);
    let full = RasterResolution::new(size, FnBlocks(size, move |_| decode(&source, size)));
    Ok(RasterHeader::new(full, bands, Some(to_world)))
}

/// Reads all numbers of the grid, which is one block.
fn decode(source: &Source, [columns, rows]: [usize; 2]) -> Result<BlockSamples> {
    let text = source.text()?;
    let mut samples = Vec::new();
    for word in split_header(&text)?.1 {
        samples.push(number_in(&text, word)? as f32);
    }
    if samples.len() != columns * rows {
        return Err(Error::invalid_data(
            format!(
                "it holds {} numbers, and its header says {columns}x{rows}",
                samples.len()
            ),
            "Copy or download it again, or mend the header",
        ));
    }
    Ok(BlockSamples::Wide(samples))
}
