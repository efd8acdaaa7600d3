//! Parsers for the values of flags.
//!
//! clap prints the flag and its value before an error, so "it" in a message means the flag.

use crate::base::limits::MAX_BUILT_POINTS;
use crate::base::{Error, Result};
use crate::camera::{Lens, Limit};
use crate::ground::{Lighting, Sun};

fn number(text: &str, limit: &Limit) -> Result<f64> {
    limit.check(text.trim().parse().map_err(|_| {
        Error::invalid_argument(format!("{text:?} is not a number"), "Write it as in 12.5")
    })?)
}

/// Returns a parser for a number that must lie within `limit`.
pub fn within(limit: &'static Limit) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| number(text, limit)
}

/// Parses a number with an optional `m`. A value in `km` is left whole, so that the error quotes
/// it.
fn metres(text: &str, limit: &Limit) -> Result<f64> {
    match text.trim().strip_suffix('m') {
        Some(digits) if !digits.ends_with('k') => number(digits, limit),
        _ => number(text, limit),
    }
}

/// Parses any finite number of a sane size.
fn coordinate(text: &str) -> Result<f64> {
    number(text, &Limit::COORDINATE)
}

/// Splits a value at its commas into exactly `N` fields.
fn fields<'a, const N: usize>(text: &'a str, example: &str) -> Result<[&'a str; N]> {
    let fields: Vec<&str> = text.split(',').collect();
    fields.try_into().map_err(|_| {
        Error::invalid_argument(
            format!("it takes {N} values"),
            format!("Write them as in {example}"),
        )
    })
}

pub fn range(text: &str) -> Result<f64> {
    metres(text, &Limit::RANGE)
}

pub fn motion(text: &str) -> Result<f64> {
    number(text.strip_suffix("px").unwrap_or(text), &Limit::MOTION)
}

pub fn haze(text: &str) -> Result<f64> {
    Lighting::check_haze(coordinate(text)?)
}

/// Checks a colour, and returns it as text, which is how `LoadOptions` takes it.
pub fn background(text: &str) -> Result<String> {
    Lighting::parse_background(text)?;
    Ok(text.into())
}

pub fn point(text: &str) -> Result<[f64; 2]> {
    let [x, y] = fields(text, "2683000,1247000")?;
    Ok([coordinate(x)?, coordinate(y)?])
}

pub fn lonlat(text: &str) -> Result<[f64; 2]> {
    let [longitude, latitude] = fields(text, "8.54,47.37")?;
    Ok([
        number(longitude, &Limit::LONGITUDE)?,
        number(latitude, &Limit::LATITUDE)?,
    ])
}

pub fn sun(text: &str) -> Result<[f64; 2]> {
    let [azimuth, elevation] = fields(text, "315,48")?;
    let angles = [coordinate(azimuth)?, coordinate(elevation)?];
    Sun::new(angles)?;
    Ok(angles)
}

pub fn lens(text: &str) -> Result<Lens> {
    let [x, y, radius, tolerance] = fields(text, "2683000,1247000,500,0.5px")?;
    Ok(Lens::new(
        [coordinate(x)?, coordinate(y)?],
        metres(radius, &Limit::LENS_RADIUS)?,
        tolerance.parse()?,
    ))
}

/// Parses a width and a height in pixels, as in `1920x1080`.
pub fn frame_size(text: &str) -> Result<[u32; 2]> {
    if let Some((width, height)) = text.split_once(['x', 'X'])
        && let Ok(width @ 1..) = width.trim().parse()
        && let Ok(height @ 1..) = height.trim().parse()
    {
        return Ok([width, height]);
    }
    Err(Error::invalid_argument(
        "it takes two whole numbers above 0",
        "Write them as in 1920x1080",
    ))
}

/// Parses a number of points, as in `500_000`, `500k` or `3M`.
pub fn point_count(text: &str) -> Result<usize> {
    let (digits, unit) = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9)]
        .into_iter()
        .find_map(|(letters, unit)| Some((text.strip_suffix(letters)?, unit)))
        .unwrap_or((text, 1.0));
    let number: f64 = digits.replace('_', "").parse().unwrap_or(0.0);
    let count = (number * unit).round();
    if (1.0..=MAX_BUILT_POINTS as f64).contains(&count) {
        return Ok(count as usize);
    }
    Err(Error::invalid_argument(
        format!("it takes a count from 1 to {MAX_BUILT_POINTS}"),
        "Write it as in 500000, 500k or 3M",
    ))
}
