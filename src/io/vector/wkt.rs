//! Reads well-known text geometry (WKT) through the `wkt` crate, and the dialects that the crate
//! lacks.

use super::{ring_kind, too_deep, wkb};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result, excerpt};
use crate::features::builder::Builder;
use crate::features::layer::part_kind::LINE;
use crate::features::spelling::from_hexadecimal;
use ::wkt::Wkt;
use ::wkt::types::{LineString, Polygon};
use glam::DVec4;
use std::borrow::Cow;

/// The types that the `wkt` crate reads.
const SUPPORTED: [&str; 8] = [
    "LINESTRING",
    "MULTILINESTRING",
    "LINEARRING",
    "POLYGON",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
    "POINT",
    "MULTIPOINT",
];
/// The types that are recognised only to be refused by name.
const UNSUPPORTED: [&str; 8] = [
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "MULTICURVE",
    "MULTISURFACE",
    "POLYHEDRALSURFACE",
    "TRIANGLE",
    "TIN",
];
/// The hexadecimal digits of the shortest WKB that has a position.
const LEAST_HEX_DIGITS: usize = 42;

/// What follows `word` at the start of `text`, whatever its case.
fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then_some(rest)
}

/// The code of PostGIS's `SRID=2056;` at the start of `text`, if there is one, and the rest of
/// `text`.
fn split_srid(text: &str) -> (Option<u32>, &str) {
    if let Some(rest) = strip_word(text, "SRID=") {
        let (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        if let Some(body) = rest.strip_prefix(';') {
            return (digits.parse().ok(), body.trim_start());
        }
    }
    (None, text)
}

/// The type of the geometry that `text` starts with, and the text after the type and its `Z` or
/// `M`.
fn split_type(text: &str) -> Option<(&'static str, &str)> {
    let (kind, rest) = SUPPORTED
        .into_iter()
        .chain(UNSUPPORTED)
        .find_map(|kind| Some((kind, strip_word(text, kind)?)))?;
    Some((
        kind,
        rest.trim_start()
            .trim_start_matches(['Z', 'M', 'z', 'm'])
            .trim_start(),
    ))
}

/// The length in bytes of the geometry that `text` starts with, if it starts with one. That may
/// also be WKB in hexadecimal, as PostGIS exports it.
pub fn length_of_geometry(text: &str) -> Option<usize> {
    if ["0000", "0020", "00A0", "0080", "010", "01E", "01B", "01D"]
        .iter()
        .any(|start| strip_word(text, start).is_some())
    {
        let digits = text.bytes().take_while(u8::is_ascii_hexdigit).count();
        let is_wkb = digits >= LEAST_HEX_DIGITS
            && from_hexadecimal(&text[..digits]).is_some_and(|bytes| wkb::is_whole(&bytes));
        return is_wkb.then_some(digits);
    }
    let (_, body) = split_type(split_srid(text).1)?;
    if let Some(rest) = strip_word(body, "EMPTY") {
        return Some(text.len() - rest.len());
    }
    // A word of prose may be followed by a bracket too.
    let inside = body
        .strip_prefix('(')?
        .trim_start_matches(['(', ' ', '\n', '\r']);
    if !inside.starts_with(|first: char| first.is_ascii_digit() || "+-.PLMCGplm".contains(first)) {
        return None;
    }
    let mut depth = 0;
    for (at, byte) in body.bytes().enumerate() {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        if depth == 0 {
            return Some(text.len() - body.len() + at + 1);
        }
    }
    Some(text.len())
}

pub fn is_point(text: &str) -> bool {
    if text.starts_with('0') {
        return from_hexadecimal(text).is_some_and(|bytes| wkb::is_point(&bytes));
    }
    split_type(split_srid(text).1).is_some_and(|(kind, _)| kind.ends_with("POINT"))
}

/// Adds the geometry in `text` to the open feature, and gives the EPSG code that it names, if any.
pub fn read(text: &str, builder: &mut Builder) -> Result<Option<u32>> {
    if text.starts_with('0')
        && let Some(bytes) = from_hexadecimal(text)
    {
        return wkb::read(&bytes, builder).map(|()| wkb::srid(&bytes));
    }
    let invalid = |why: &str, remedy: &str| {
        Error::invalid_data(
            format!("{:?} is not valid WKT: {why}", excerpt(text)),
            remedy,
        )
    };
    let (srid, body) = split_srid(text);
    let mut depth = 0usize;
    for byte in body.bytes() {
        depth = (depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        if depth > MAX_NESTING {
            return Err(too_deep(builder));
        }
    }
    if depth > 0 {
        let remedy =
            "Put each geometry in double quotes, and check that a spreadsheet has not cut it short";
        return Err(invalid("a bracket is not closed", remedy));
    }
    if length_of_geometry(text).is_some_and(|length| length < text.len()) {
        return Err(invalid("something follows its end", "Mend that row"));
    }
    let geometry = with_dimensions(body).parse::<Wkt<f64>>().map_err(|why| {
        match UNSUPPORTED.iter().find(|kind| {
            body.to_ascii_uppercase().contains(&format!("{kind} "))
                || strip_word(body, kind).is_some()
        }) {
            Some(kind) => Error::unsupported(
                format!("a {kind} is not supported in WKT"),
                "Convert the file with `ogr2ogr lines.gpkg FILE`",
            ),
            None => invalid(
                &why.to_lowercase(),
                "Mend that row; numbers need a decimal point",
            ),
        }
    })?;
    add(&geometry, builder).map(|()| srid)
}

/// Puts in the `Z` or `ZM` after each type, which the crate needs. PostGIS and older programs give
/// three or four numbers without it.
fn with_dimensions(text: &str) -> Cow<'_, str> {
    let Some(first) = text.find(|letter: char| letter.is_ascii_digit()) else {
        return text.into();
    };
    let numbers = text[first..]
        .split([',', ')'])
        .next()
        .unwrap_or_default()
        .split_whitespace()
        .count();
    let is_marked = text[..first]
        .split('(')
        .any(|words| words.trim_end().ends_with(['Z', 'M', 'z', 'm']));
    if numbers < 3 || is_marked {
        return text.into();
    }
    let mark = if numbers == 3 { " Z (" } else { " ZM (" };
    let mut marked = String::new();
    for piece in text.split_inclusive('(') {
        if let Some(bare) = piece.strip_suffix('(')
            && bare
                .trim_end()
                .ends_with(|letter: char| letter.is_ascii_alphabetic())
        {
            marked.extend([bare, mark]);
        } else {
            marked += piece;
        }
    }
    marked.into()
}

fn add(geometry: &Wkt<f64>, builder: &mut Builder) -> Result<()> {
    match geometry {
        Wkt::Point(point) => builder.skipped_points += usize::from(point.coord().is_some()),
        Wkt::MultiPoint(points) => builder.skipped_points += points.points().len(),
        Wkt::LineString(line) => add_part(line, LINE, builder)?,
        Wkt::MultiLineString(lines) => lines
            .line_strings()
            .iter()
            .try_for_each(|line| add_part(line, LINE, builder))?,
        Wkt::Polygon(polygon) => add_polygon(polygon, builder)?,
        Wkt::MultiPolygon(polygons) => polygons
            .polygons()
            .iter()
            .try_for_each(|polygon| add_polygon(polygon, builder))?,
        Wkt::GeometryCollection(members) => members
            .geometries()
            .iter()
            .try_for_each(|member| add(member, builder))?,
    }
    Ok(())
}

fn add_polygon(polygon: &Polygon<f64>, builder: &mut Builder) -> Result<()> {
    for (index, ring) in polygon.rings().iter().enumerate() {
        add_part(ring, ring_kind(index), builder)?;
    }
    Ok(())
}

fn add_part(line: &LineString<f64>, kind: u8, builder: &mut Builder) -> Result<()> {
    let positions = line.coords().iter().map(|at| {
        DVec4::new(
            at.x,
            at.y,
            at.z.unwrap_or(f64::NAN),
            at.m.unwrap_or(f64::NAN),
        )
    });
    builder.add_part(positions, kind)
}
