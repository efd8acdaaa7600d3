//! Turns a tile's pixels into colours or heights, and guesses the encoding of heights where neither
//! the user nor the tile set states it.

use super::reader::TileReader;
use super::unpacking::{CHECK_SOURCE, TilePicture};
use super::{TileId, TileSetContents, WORLD_SIDE, no_tiles};
use crate::base::settings::{TERRAIN_ENCODING, TERRAIN_OFFSET, TERRAIN_SCALE, TEXTURE};
use crate::base::{Error, Result};
use crate::io::raster::{BlockSamples, Encoding, Formula, HeightOptions, Role, code_of_colour};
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
/// Numbers that count up from 0 read in Mapbox's encoding as a sea floor, which real sets in that
/// encoding rarely hold. So a guess gets a warning if half of the tile lies below this many metres.
const DOUBTFUL_DEPTH: f32 = -500.0;
/// Mapbox's encoding is not guessed at all if half of the tile lies below this many metres.
const UNLIKELY_DEPTH: f32 = -2000.0;

/// What all tiles of a set have in common.
#[derive(Clone, Copy)]
pub struct Decoding {
    /// The pixels along a tile's side.
    pub side: usize,
    /// How colours hold heights, or `None` for an image.
    formula: Option<Formula>,
}

impl Decoding {
    /// Finds the decoding of a set from one of its sample tiles.
    pub fn find(
        reader: &TileReader,
        contents: &TileSetContents,
        options: &HeightOptions,
    ) -> Result<Self> {
        let mut sample = None;
        for &tile in &contents.samples {
            if let Some(picture) = reader.picture(tile)? {
                // A transparent tile shows the size, but not the encoding.
                let is_clear = picture.is_clear();
                sample = Some((tile, picture));
                if !is_clear {
                    break;
                }
            }
        }
        let (tile, picture) = sample.ok_or_else(no_tiles)?;
        let reject = |error| reader.reject(tile, error);
        let formula = match (reader.role, options.formula(), contents.encoding) {
            (Role::Image, ..) => None,
            (_, Some(stated), _) => Some(stated),
            (_, None, Some(own)) => Some(options.formula_of(own)),
            _ => {
                let guess =
                    guess_encoding(&reader.name, tile, &picture, options).map_err(reject)?;
                Some(options.formula_of(guess))
            }
        };
        let decoding = Self {
            side: picture.side,
            formula,
        };
        decoding.decode(&picture).map_err(reject)?;
        Ok(decoding)
    }

    pub fn decode(&self, picture: &TilePicture) -> Result<BlockSamples> {
        if picture.side != self.side {
            let cause = format!(
                "it is {} pixels wide, and the other tiles are {}",
                picture.side, self.side
            );
            return Err(Error::invalid_data(cause, CHECK_SOURCE));
        }
        let Some(formula) = self.formula else {
            return Ok(BlockSamples::Bytes(picture.pixels.as_flattened().to_vec()));
        };
        if let Some(heights) = heights(picture, formula) {
            return Ok(BlockSamples::Wide(heights));
        }
        let stated = match formula.name {
            Some(encoding) => format!("as {}", encoding.name()),
            None => "with this scale and offset".into(),
        };
        for other in Encoding::ALL {
            if heights(picture, other.formula()).is_some() {
                let remedy = format!(
                    "Set {TERRAIN_ENCODING} to {}, or give {TERRAIN_SCALE} and {TERRAIN_OFFSET}",
                    other.name()
                );
                return Err(Error::invalid_data(
                    format!("its heights make no sense {stated}"),
                    remedy,
                ));
            }
        }
        Err(no_heights())
    }
}

fn no_heights() -> Error {
    Error::invalid_data(
        "it holds a picture, not heights",
        format!(
            "Give it as {TEXTURE}, or say how it holds heights with {TERRAIN_SCALE} and \
             {TERRAIN_OFFSET}"
        ),
    )
}

/// The heights of a tile in metres, with NaN for voids. Returns `None` if too many of them are
/// absurd, or if the tile is a JPEG, whose losses would ruin them.
fn heights(picture: &TilePicture, formula: Formula) -> Option<Vec<f32>> {
    if picture.is_jpeg {
        return None;
    }
    let mut heights = vec![f32::NAN; picture.pixels.len()];
    let mut outliers = Vec::new();
    for (height, &pixel) in heights.iter_mut().zip(&picture.pixels) {
        let code = code_of_colour(pixel);
        if pixel[3] != 0 && !formula.is_void(code) {
            match formula.height(code) {
                Some(metres) => *height = metres,
                None => outliers.push(code),
            }
        }
    }
    // The commonest absurd code is taken for a no-data value if there are sound heights beside it,
    // or else if it is one of the usual no-data values.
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

/// Guesses which named encoding a tile of the set `name` is in.
///
/// No height on Earth has the same red in both named encodings, so a tile fits one at most. A tile
/// in a third encoding may fit one too, and then gives itself away by its slopes or its depth.
fn guess_encoding(
    name: &Path,
    tile: TileId,
    picture: &TilePicture,
    options: &HeightOptions,
) -> Result<Encoding> {
    let mut fits = Vec::new();
    for encoding in Encoding::ALL {
        if let Some(heights) = heights(picture, options.formula_of(encoding)) {
            let mut known = heights.clone();
            known.retain(|height| !height.is_nan());
            fits.push((encoding, heights, known));
        }
    }
    // The encoding that gives the most known heights wins, and the first one wins a tie.
    let best = fits.into_iter().rev().max_by_key(|(.., known)| known.len());
    let (encoding, heights, mut known) = best.ok_or_else(no_heights)?;
    known.sort_by(f32::total_cmp);
    let (Some(lowest), Some(highest)) = (known.first(), known.last()) else {
        return Ok(encoding);
    };
    let width = ground_width(tile);
    let slope = median_step(&heights, picture.side) * picture.side as f64 / width;
    let is_too_steep = slope > STEEPEST_MEDIAN_SLOPE * if width < 1000.0 { 2.0 } else { 1.0 };
    let median = known[known.len() / 2];
    let guess = encoding.name();
    let mut reading =
        format!("taken as {guess}, its heights run from {lowest:.0} to {highest:.0} m");
    let remedy = format!(
        "If that is right, set {TERRAIN_ENCODING} to {guess}. Otherwise give {TERRAIN_SCALE} and \
         {TERRAIN_OFFSET}, such as 0.01 and 0 for centimetres"
    );
    if is_too_steep {
        reading += &format!(
            ", and half of it is steeper than {:.0}°",
            slope.atan().to_degrees()
        );
    }
    if is_too_steep || (encoding == Encoding::Mapbox && median < UNLIKELY_DEPTH) {
        return Err(Error::invalid_data(
            format!("its encoding is unknown: {reading}"),
            remedy,
        ));
    }
    if encoding == Encoding::Mapbox && median < DOUBTFUL_DEPTH {
        log::warn!("{}: {tile}: {reading}. {remedy}", name.display());
    }
    Ok(encoding)
}

/// The width of a tile in metres on the ground, at the latitude of its middle.
fn ground_width(tile: TileId) -> f64 {
    let bounds = tile.bounds();
    WORLD_SIDE * bounds.size().x / (PI * (1.0 - 2.0 * bounds.centre().y)).cosh()
}

/// The median rise in metres from a pixel to the next, in the direction of the slope.
fn median_step(heights: &[f32], side: usize) -> f64 {
    let mut steps = Vec::new();
    for (row, next_row) in heights.chunks(side).zip(heights.chunks(side).skip(1)) {
        for (pair, below) in row.windows(2).zip(next_row) {
            steps.push((pair[1] - pair[0]).hypot(below - pair[0]));
        }
    }
    steps.retain(|step| !step.is_nan());
    if steps.is_empty() {
        return 0.0;
    }
    let middle = steps.len() / 2;
    f64::from(*steps.select_nth_unstable_by(middle, f32::total_cmp).1)
}
