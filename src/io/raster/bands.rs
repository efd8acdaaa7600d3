//! What the samples in a file's bands mean, and their conversion into heights or colours.
//!
//! A *void* is a pixel with no data. As a height it is NaN, and as a colour it is transparent. A
//! *run* is a range of consecutive pixels of a block, by their indices.

use super::height_options::{Formula, PLAUSIBLE_HEIGHTS, code_of_colour};
use std::ops::Range;

/// Values that mark a void in files which forgot to say so.
const USUAL_VOIDS: [f32; 5] = [-32768.0, -32767.0, -9999.0, 32767.0, 65535.0];
/// Values that may mark a void, but are also heights of real ground. They count as voids only where
/// the ground does not lead up to them.
const POSSIBLE_VOIDS: [f32; 9] = [
    -999.0, -999.9, -999.99, -8888.0, -9990.0, -9998.0, -9999.9, -9999.99, 9999.0,
];
/// Ground leads up to one of `POSSIBLE_VOIDS` if the next height differs by less than this many
/// metres.
const LEAST_CLIFF: f32 = 300.0;
/// A height above this many metres marks a void too. The limit leaves room for heights that are
/// really in feet, which are refused elsewhere.
const MAX_HEIGHT: f32 = 99_000.0;

/// The samples of one block, row by row, with the bands interleaved.
pub enum BlockSamples {
    Bytes(Vec<u8>),
    /// Samples of any other type.
    Wide(Vec<f32>),
    /// A block that a sparse file leaves out. It holds the no-data value, or else zeros.
    Absent,
}

impl BlockSamples {
    #[inline]
    pub fn get(&self, index: usize) -> f32 {
        match self {
            Self::Bytes(samples) => samples[index].into(),
            Self::Wide(samples) => samples[index],
            Self::Absent => 0.0,
        }
    }
}

/// The type of a file's samples, as far as it decides which value is white.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum SampleDepth {
    /// Unsigned integers of this many bits, up to 8.
    Bits(u8),
    /// Unsigned integers of 9 to 16 bits.
    Unsigned16,
    #[default]
    Other,
}

/// How to interpret the samples of a raster. The `Debug` text is hashed into the raster's version,
/// so renaming a field makes the cached pyramid levels stale.
#[derive(Debug, Default)]
pub struct Bands {
    pub count: usize,
    pub depth: SampleDepth,
    /// The indices of the red, green and blue bands. For grey, all three are the same.
    pub colour: [usize; 3],
    /// The index of the alpha band.
    pub alpha: Option<usize>,
    pub is_premultiplied: bool,
    pub white_is_zero: bool,
    /// The colours that the samples are indices into, if the file has a palette.
    pub palette: Vec<[u8; 4]>,
    /// The sample that marks a void, according to the file.
    pub no_data: Option<f32>,
    /// A second sample that marks a void, which the user has given.
    pub further_no_data: Option<f32>,
    /// A value for each band, which together mark a pixel with no data. Most files have none.
    pub no_data_pixel: Vec<f32>,
    /// How many bits of each sample are in use, where the file says so.
    pub stated_bits: Option<u8>,
    /// How red, green and blue hold a height, if they do.
    pub formula: Option<Formula>,
    /// Whether heights below 0 are raised to 0.
    pub holds_sea_level: bool,
    /// A height is `sample * scale + offset`, in the unit that `own_unit` and `system_unit` give.
    pub scale: f64,
    pub offset: f64,
    /// The metres in the unit that the band itself states. This outranks the size of `system_unit`.
    pub own_unit: Option<f64>,
    /// The metres upwards in a unit of the vertical coordinate system, which is negative for
    /// depths.
    pub system_unit: Option<f64>,
}

/// The range of the samples of one or more images, which decides what is black, white and opaque.
#[derive(Clone, Copy)]
pub struct SampleRange {
    darkest: f32,
    brightest: f32,
    most_opaque: f32,
}

impl SampleRange {
    /// The range of no samples at all.
    pub const NONE: Self = Self {
        darkest: f32::INFINITY,
        brightest: f32::NEG_INFINITY,
        most_opaque: 0.0,
    };

    pub fn union(self, other: Self) -> Self {
        Self {
            darkest: self.darkest.min(other.darkest),
            brightest: self.brightest.max(other.brightest),
            most_opaque: self.most_opaque.max(other.most_opaque),
        }
    }

    /// The range as a part of the keys in the disk cache.
    pub fn cache_text(self) -> String {
        let Self {
            darkest,
            brightest,
            most_opaque,
        } = self;
        format!(
            "Levels {{ darkest: {darkest:?}, brightest: {brightest:?}, \
             most_opaque: {most_opaque:?} }}"
        )
    }
}

impl Bands {
    /// Bands of grey, grey and alpha, RGB or RGBA, according to their count.
    pub fn usual(count: usize, depth: SampleDepth) -> Self {
        Self {
            count,
            depth,
            colour: if count < 3 { [0; 3] } else { [0, 1, 2] },
            alpha: matches!(count, 2 | 4).then(|| count - 1),
            scale: 1.0,
            ..Self::default()
        }
    }

    /// One band of heights in metres.
    pub fn of_metres() -> Self {
        Self {
            own_unit: Some(1.0),
            ..Self::usual(1, SampleDepth::Other)
        }
    }

    /// Whether the bands are 8-bit colours, and have not been given a formula for heights.
    pub fn is_colour_image(&self) -> bool {
        self.count >= 3 && matches!(self.depth, SampleDepth::Bits(_)) && self.formula.is_none()
    }

    /// The metres in the unit of the heights, if the file states one.
    pub fn stated_unit(&self) -> Option<f64> {
        self.own_unit.or(self.system_unit).map(f64::abs)
    }

    /// Applies an item of GDAL's metadata, which a GeoTIFF, an `.aux.xml` and a VRT hold alike.
    pub fn apply_item(&mut self, name: &str, text: &str) {
        if name.eq_ignore_ascii_case("NODATA_VALUES") {
            let values: Option<Vec<f32>> = text
                .split_whitespace()
                .map(|word| word.parse().ok())
                .collect();
            self.no_data_pixel = values
                .filter(|values| values.len() >= self.count)
                .unwrap_or_default();
        } else if name.eq_ignore_ascii_case("NBITS") && self.depth != SampleDepth::Other {
            self.stated_bits = text
                .trim()
                .parse()
                .ok()
                .filter(|bits| (1..16).contains(bits) && *bits != 8);
        }
    }

    /// Whether a pixel equals `no_data_pixel`. `sample` gives the pixel's sample in each band.
    pub fn is_no_data_pixel(&self, sample: impl Fn(usize) -> f32) -> bool {
        !self.no_data_pixel.is_empty()
            && (0..self.count).all(|band| sample(band) == self.no_data_pixel[band])
    }

    /// Whether the samples have to be measured to tell what is white.
    pub fn needs_sample_range(&self) -> bool {
        !matches!(self.depth, SampleDepth::Bits(_))
            && self.palette.is_empty()
            && self.stated_bits.is_none()
    }

    /// The samples that stand for black and for white, in an image whose samples have this range.
    /// Cameras fill 8, 10, 12, 14 or 16 bits of a 16-bit sample, and few files say which.
    fn black_and_white(&self, darkest: f32, brightest: f32) -> (f32, f32) {
        let whites: &[f32] = match (self.stated_bits, self.depth) {
            (Some(bits), _) | (_, SampleDepth::Bits(bits)) => {
                return (0.0, ((1u64 << bits) - 1) as f32);
            }
            (_, SampleDepth::Unsigned16) => &[255.0, 1023.0, 4095.0, 16383.0, 65535.0],
            _ => &[1.0, 255.0],
        };
        match whites
            .iter()
            .find(|white| darkest >= 0.0 && brightest <= **white)
        {
            Some(white) => (0.0, *white),
            None if darkest < brightest => (darkest, brightest),
            None => (darkest - 1.0, darkest + 1.0),
        }
    }

    /// Converts a run of pixels into heights in metres.
    pub fn heights(
        &self,
        samples: &BlockSamples,
        run: Range<usize>,
        _: SampleRange,
        heights: &mut [f32],
    ) {
        if let Some(formula) = self.formula {
            for (height, pixel) in heights.iter_mut().zip(run) {
                *height = self
                    .height_in_colour(formula, samples, pixel)
                    .unwrap_or(f32::NAN);
            }
        } else {
            self.plain_heights(samples, run, heights);
        }
        if self.holds_sea_level {
            for height in heights.iter_mut().filter(|height| **height < 0.0) {
                *height = 0.0;
            }
        }
    }

    /// A pixel's sample in the alpha band, if there is such a band.
    fn alpha_of(&self, samples: &BlockSamples, pixel: usize) -> Option<f32> {
        Some(samples.get(pixel * self.count + self.alpha?))
    }

    /// The height that a pixel's colour stands for, or `None` for a void.
    fn height_in_colour(
        &self,
        formula: Formula,
        samples: &BlockSamples,
        pixel: usize,
    ) -> Option<f32> {
        let code = code_of_colour(
            self.colour_samples(samples, pixel)?
                .map(|value| value as u8),
        );
        if formula.is_void(code) || self.alpha_of(samples, pixel) == Some(0.0) {
            return None;
        }
        formula
            .height(code)
            .filter(|height| !USUAL_VOIDS.contains(height))
    }

    /// Converts a run of the first band into heights.
    fn plain_heights(&self, samples: &BlockSamples, run: Range<usize>, heights: &mut [f32]) {
        let mut has_possible_voids = false;
        let system_unit = self.system_unit.unwrap_or(1.0);
        let unit = self.own_unit.unwrap_or(system_unit).copysign(system_unit);
        for (height, pixel) in heights.iter_mut().zip(run) {
            let sample = samples.get(pixel * self.count);
            let value = f64::from(sample) * self.scale + self.offset;
            let metres = (value * unit) as f32;
            // In feet, one of `USUAL_VOIDS` could be a real height, but is hardly ever met exactly.
            // In a unit as small as the centimetre it is, so it marks no void there.
            let is_marker =
                value.abs() > 9000.0 && unit.abs() > 0.3 && USUAL_VOIDS.contains(&(value as f32));
            let is_void = Some(sample) == self.no_data
                || Some(sample) == self.further_no_data
                || is_marker
                || !(*PLAUSIBLE_HEIGHTS.start()..=MAX_HEIGHT).contains(&metres)
                || self.alpha_of(samples, pixel) == Some(0.0)
                || self.is_no_data_pixel(|band| samples.get(pixel * self.count + band));
            *height = if is_void { f32::NAN } else { metres };
            has_possible_voids |= !(-998.0..9998.0).contains(&value);
        }
        if has_possible_voids && unit > 0.3 {
            void_markers_behind_cliffs(heights, unit);
        }
    }

    /// A pixel's samples of red, green and blue, or `None` for a void.
    fn colour_samples(&self, samples: &BlockSamples, pixel: usize) -> Option<[f32; 3]> {
        let values = self
            .colour
            .map(|band| samples.get(pixel * self.count + band));
        let is_void = values.iter().all(|value| Some(*value) == self.no_data)
            || self.is_no_data_pixel(|band| samples.get(pixel * self.count + band));
        (!is_void && values.iter().all(|value| value.abs() < 1e30)).then_some(values)
    }

    /// Widens `range` to hold the samples of a run of pixels.
    pub fn widen_range(&self, samples: &BlockSamples, run: Range<usize>, range: &mut SampleRange) {
        for pixel in run {
            if let Some([red, green, blue]) = self.colour_samples(samples, pixel) {
                *range = range.union(SampleRange {
                    darkest: red.min(green).min(blue),
                    brightest: red.max(green).max(blue),
                    most_opaque: self.alpha_of(samples, pixel).unwrap_or(0.0),
                });
            }
        }
    }

    /// Converts a run of pixels into sRGB colours with premultiplied alpha.
    pub fn colours(
        &self,
        samples: &BlockSamples,
        run: Range<usize>,
        range: SampleRange,
        colours: &mut [[u8; 4]],
    ) {
        // Plain RGB and RGBA of 8 bits are by far the commonest, and take a short cut.
        if let (BlockSamples::Bytes(bytes), SampleDepth::Bits(8), [0, 1, 2]) =
            (samples, self.depth, self.colour)
            && self.no_data_pixel.is_empty()
            && self.stated_bits.is_none()
            && self.no_data.is_none()
        {
            let bytes = &bytes[run.start * self.count..run.end * self.count];
            if (self.count, self.alpha) == (3, None) {
                return convert(bytes, colours, |[red, green, blue]| {
                    [red, green, blue, u8::MAX]
                });
            }
            if (self.count, self.alpha) == (4, Some(3)) && !self.is_premultiplied {
                return convert(bytes, colours, premultiplied);
            }
        }
        let (black, white) = self.black_and_white(range.darkest, range.brightest);
        let (_, opaque) = self.black_and_white(0.0, range.most_opaque);
        let byte = |share: f32| (share * 255.0 + 0.5) as u8;
        for (colour, pixel) in colours.iter_mut().zip(run) {
            let Some(values) = self.colour_samples(samples, pixel) else {
                *colour = [0; 4];
                continue;
            };
            let mut found = if self.palette.is_empty() {
                let [red, green, blue] = values.map(|value| {
                    let share = (value - black) / (white - black);
                    byte(if self.white_is_zero {
                        1.0 - share
                    } else {
                        share
                    })
                });
                [red, green, blue, u8::MAX]
            } else {
                self.palette
                    .get(values[0] as usize)
                    .copied()
                    .unwrap_or_default()
            };
            if let Some(alpha) = self.alpha_of(samples, pixel) {
                found[3] = byte(alpha / opaque);
            }
            *colour = if self.is_premultiplied {
                found.map(|value| value.min(found[3]))
            } else {
                premultiplied(found)
            };
        }
    }
}

/// Turns each stretch of one of `POSSIBLE_VOIDS` in a row of heights into a void, unless the ground
/// beside it is about as high. `unit` is the metres in the file's unit of height.
fn void_markers_behind_cliffs(row: &mut [f32], unit: f64) {
    let markers = POSSIBLE_VOIDS.map(|marker| (f64::from(marker) * unit) as f32);
    let mut start = 0;
    while let Some(&height) = row.get(start) {
        let length = row[start..]
            .iter()
            .take_while(|next| **next == height)
            .count();
        // NaN is not equal to itself, and is a stretch of its own.
        let end = start + length.max(1);
        if markers.contains(&height) {
            let mut neighbours = row[..start].last().into_iter().chain(row.get(end));
            if !neighbours.any(|neighbour| (neighbour - height).abs() < LEAST_CLIFF) {
                row[start..end].fill(f32::NAN);
            }
        }
        start = end;
    }
}

fn convert<const N: usize>(
    bytes: &[u8],
    colours: &mut [[u8; 4]],
    colour_of: impl Fn([u8; N]) -> [u8; 4],
) {
    for (colour, pixel) in colours.iter_mut().zip(bytes.as_chunks().0) {
        *colour = colour_of(*pixel);
    }
}

#[inline]
fn premultiplied([red, green, blue, alpha]: [u8; 4]) -> [u8; 4] {
    let times_alpha = |value: u8| ((u32::from(value) * u32::from(alpha) + 127) / 255) as u8;
    [
        times_alpha(red),
        times_alpha(green),
        times_alpha(blue),
        alpha,
    ]
}
