//! From a tile's pixels to its colours or heights, and guessing how the pixels hold heights.

use super::unpacking::{CHECK_SOURCE, TilePicture};
use super::{TileId, WORLD_SIDE};
use crate::base::settings::{TERRAIN_ENCODING, TERRAIN_OFFSET, TERRAIN_SCALE, TEXTURE};
use crate::base::{Error, Result};
use crate::io::raster::Role;
use crate::io::raster::bands::Samples;
use crate::io::raster::height_options::{Encoding, Formula, HeightOptions, code_of_colour};
use std::f64::consts::PI;
use std::path::Path;

/// Real sets have a few absurd pixels, which become voids. With more than one in this many, a tile
/// holds no heights.
const PIXELS_PER_OUTLIER: usize = 20;
/// The no-data values of elevation files, which encoders take for heights.
const ENCODED_MARKERS: [f64; 6] = [
    -32_768.0, -32_767.0, 32_767.0, 65_535.0, -99_999.0, -999_999.0,
];
/// No ground is steeper than this over half of a tile of a kilometre or more. Smaller tiles may be
/// twice as steep.
const STEEPEST_MEDIAN_SLOPE: f64 = 1.2;
/// Metres. Numbers that count up from 0 read in Mapbox's encoding as a sea floor, which real sets
/// in it rarely hold. Half of a tile below the first depth is doubtful, and below the second too
/// unlikely for a guess.
const DOUBTFUL_DEPTH: f32 = -500.0;
const UNLIKELY_DEPTH: f32 = -2000.0;

/// What all tiles of a set have in common.
pub struct Decoding {
    pub side: usize,
    /// `None` for an image.
    formula: Option<Formula>,
}

/// The tile that shows the size and the encoding of all in its set.
pub struct Sample<'a> {
    /// The set's name in messages.
    pub set: &'a Path,
    pub tile: TileId,
    pub picture: &'a TilePicture,
    /// What the set's metadata says.
    pub encoding: Option<Encoding>,
}

impl Decoding {
    pub fn like(sample: &Sample, role: Role, options: &HeightOptions) -> Result<Self> {
        let formula = match role {
            Role::Image => None,
            Role::Heights => match options
                .formula()
                .or(sample.encoding.map(|own| options.formula_of(own)))
            {
                Some(stated) => Some(stated),
                None => Some(guess(sample, options)?),
            },
        };
        let decoding = Self {
            side: sample.picture.side,
            formula,
        };
        decoding.decode(sample.picture)?;
        Ok(decoding)
    }

    pub fn decode(&self, picture: &TilePicture) -> Result<Samples> {
        if picture.side != self.side {
            let cause = format!(
                "it is {} pixels wide, and the other tiles are {}",
                picture.side, self.side
            );
            return Err(Error::invalid_data(cause, CHECK_SOURCE));
        }
        let Some(formula) = self.formula else {
            return Ok(Samples::Bytes(picture.pixels.as_flattened().to_vec()));
        };
        if let Some(heights) = heights(picture, formula) {
            return Ok(Samples::Wide(heights));
        }
        let stated = formula
            .name
            .map_or("with this scale and offset".into(), |own| {
                format!("as {}", own.name())
            });
        match Encoding::ALL
            .into_iter()
            .find(|other| heights(picture, other.formula()).is_some())
        {
            Some(other) => Err(Error::invalid_data(
                format!("its heights make no sense {stated}"),
                format!(
                    "Set {TERRAIN_ENCODING} to {}, or give {TERRAIN_SCALE} and {TERRAIN_OFFSET}",
                    other.name()
                ),
            )),
            None => Err(no_heights()),
        }
    }
}

fn no_heights() -> Error {
    Error::invalid_data(
        "it holds a picture, not heights",
        format!(
            "Give it as {TEXTURE}, or say how it holds heights with {TERRAIN_SCALE} and {TERRAIN_OFFSET}"
        ),
    )
}

/// NaN for the voids. The result is `None` if too many of the heights are absurd.
fn heights(picture: &TilePicture, formula: Formula) -> Option<Vec<f32>> {
    if picture.is_jpeg {
        return None;
    }
    let mut heights = Vec::with_capacity(picture.pixels.len());
    let mut outliers = Vec::new();
    for &[red, green, blue, alpha] in &picture.pixels {
        let code = code_of_colour([red, green, blue]);
        if alpha == 0 || formula.is_void(code) {
            heights.push(f32::NAN);
        } else if let Some(height) = formula.height(code) {
            heights.push(height);
        } else {
            heights.push(f32::NAN);
            outliers.push(code);
        }
    }
    // One absurd code beside sound heights is a no-data value. Without any such heights, only a
    // usual one is.
    outliers.sort_unstable();
    let commonest = outliers
        .chunk_by(i32::eq)
        .max_by_key(|run| run.len())
        .unwrap_or_default();
    let is_usual = ENCODED_MARKERS
        .iter()
        .any(|marker| commonest.contains(&formula.code_of(*marker)));
    let is_marker = is_usual || heights.iter().any(|height| !height.is_nan());
    let absurd = outliers.len() - if is_marker { commonest.len() } else { 0 };
    (absurd * PIXELS_PER_OUTLIER <= heights.len()).then_some(heights)
}

/// No height on Earth has the same red in both named encodings, so a tile fits one at most. A tile
/// in a third encoding may fit one too, and then gives itself away by its slopes or its depth.
fn guess(sample: &Sample, options: &HeightOptions) -> Result<Formula> {
    let mut fits = Vec::new();
    for encoding in Encoding::ALL {
        if let Some(heights) = heights(sample.picture, options.formula_of(encoding)) {
            let known: Vec<f32> = heights
                .iter()
                .copied()
                .filter(|height| !height.is_nan())
                .collect();
            fits.push((encoding, heights, known));
        }
    }
    let best = fits
        .into_iter()
        .rev()
        .max_by_key(|(_, _, known)| known.len());
    let (encoding, heights, mut known) = best.ok_or_else(no_heights)?;
    known.sort_by(f32::total_cmp);
    let (Some(lowest), Some(highest)) = (known.first(), known.last()) else {
        return Ok(options.formula_of(encoding));
    };

    let width = ground_width(sample.tile);
    let slope = median_step(&heights, sample.picture.side) * sample.picture.side as f64 / width;
    let is_too_steep = slope > STEEPEST_MEDIAN_SLOPE * if width < 1000.0 { 2.0 } else { 1.0 };
    let median = known[known.len() / 2];
    let reading = format!(
        "taken as {}, its heights run from {lowest:.0} to {highest:.0} m",
        encoding.name()
    );
    let remedy = format!(
        "If that is right, set {TERRAIN_ENCODING} to {}. Otherwise give {TERRAIN_SCALE} and {TERRAIN_OFFSET}, such as \
         0.01 and 0 for centimetres",
        encoding.name()
    );
    if is_too_steep {
        let cause = format!(
            "{reading}, and half of it is steeper than {:.0}°",
            slope.atan().to_degrees()
        );
        return Err(Error::invalid_data(
            format!("its encoding is unknown: {cause}"),
            remedy,
        ));
    }
    if encoding == Encoding::Mapbox && median < UNLIKELY_DEPTH {
        return Err(Error::invalid_data(
            format!("its encoding is unknown: {reading}"),
            remedy,
        ));
    }
    if encoding == Encoding::Mapbox && median < DOUBTFUL_DEPTH {
        log::warn!(
            "{}: {}: {reading}. {remedy}",
            sample.set.display(),
            sample.tile
        );
    }
    Ok(options.formula_of(encoding))
}

/// Metres across a tile, at the latitude of its middle.
fn ground_width(tile: TileId) -> f64 {
    let bounds = tile.bounds();
    WORLD_SIDE * bounds.size().x / (PI * (1.0 - 2.0 * bounds.centre().y)).cosh()
}

/// The median rise from a pixel to the next, in the direction of the slope.
fn median_step(heights: &[f32], side: usize) -> f64 {
    let mut steps = Vec::new();
    for (row, next_row) in heights.chunks(side).zip(heights.chunks(side).skip(1)) {
        steps.extend(
            row.windows(2)
                .zip(next_row)
                .map(|(pair, below)| (pair[1] - pair[0]).hypot(below - pair[0])),
        );
    }
    steps.retain(|step| !step.is_nan());
    if steps.is_empty() {
        return 0.0;
    }
    let middle = steps.len() / 2;
    f64::from(*steps.select_nth_unstable_by(middle, f32::total_cmp).1)
}
