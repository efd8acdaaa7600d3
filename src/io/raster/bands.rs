//! What a file's samples mean: heights or colours.

use super::height_options::{Formula, PLAUSIBLE_HEIGHTS, code_of_colour};
use std::ops::Range;

/// Values that mark a void in files which forgot to say so.
const USUAL_VOIDS: [f32; 5] = [-32768.0, -32767.0, -9999.0, 32767.0, 65535.0];
/// Markers that real ground has too. They count only where the ground does not lead up to them.
const POSSIBLE_VOIDS: [f32; 9] = [
    -999.0, -999.9, -999.99, -8888.0, -9990.0, -9998.0, -9999.9, -9999.99, 9999.0,
];
/// Ground leads up to such a marker if the next sample is nearer to it than this.
const LEAST_CLIFF: f32 = 300.0;
/// Metres. Anything higher is a marker too. The limit leaves room for heights in feet, which are
/// refused elsewhere.
const MAX_HEIGHT: f32 = 99_000.0;

pub enum Samples {
    Bytes(Vec<u8>),
    Wide(Vec<f32>),
    /// A block that a sparse file leaves out: no-data, or else zero.
    Absent,
}

impl Samples {
    #[inline]
    pub fn get(&self, index: usize) -> f32 {
        match self {
            Self::Bytes(samples) => samples[index].into(),
            Self::Wide(samples) => samples[index],
            Self::Absent => 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Depth {
    /// Unsigned, of this many bits, up to 8.
    Bits(u8),
    Unsigned16,
    Other,
}

#[derive(Debug)]
pub struct Bands {
    pub count: usize,
    pub depth: Depth,
    /// The bands of red, green and blue; all the same for grey.
    pub colour: [usize; 3],
    pub alpha: Option<usize>,
    pub is_premultiplied: bool,
    pub white_is_zero: bool,
    pub palette: Vec<[u8; 4]>,
    pub no_data: Option<f32>,
    /// A second such value, which the user has given.
    pub further_no_data: Option<f32>,
    /// A value for each band, which together mark a pixel with no data. Most files have none.
    pub no_data_pixel: Vec<f32>,
    /// How many bits of each sample are in use, where the file says so.
    pub stated_bits: Option<u8>,
    /// How red, green and blue hold a height, if they do.
    pub formula: Option<Formula>,
    /// Whether heights below 0 are raised to 0.
    pub holds_sea_level: bool,
    /// A height is `sample * scale + offset`, in the unit that these two give.
    pub scale: f64,
    pub offset: f64,
    /// Metres, as the band itself states them. It outranks the system's unit.
    pub own_unit: Option<f64>,
    /// Metres upwards in a unit of the vertical system; negative for depths.
    pub system_unit: Option<f64>,
}

/// The range of the samples of one or more images.
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    darkest: f32,
    brightest: f32,
    most_opaque: f32,
}

impl Levels {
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

    /// Cameras fill 8, 10, 12, 14 or 16 bits of a 16-bit sample, and few files say which.
    fn black_and_white(self, bands: &Bands) -> (f32, f32) {
        if let Some(bits) = bands.stated_bits {
            return (0.0, ((1u64 << bits) - 1) as f32);
        }
        let whites: &[f32] = match bands.depth {
            Depth::Bits(bits) => return (0.0, ((1 << bits) - 1) as f32),
            Depth::Unsigned16 => &[255.0, 1023.0, 4095.0, 16383.0, 65535.0],
            Depth::Other => &[1.0, 255.0],
        };
        match whites
            .iter()
            .find(|white| self.darkest >= 0.0 && self.brightest <= **white)
        {
            Some(white) => (0.0, *white),
            None if self.darkest < self.brightest => (self.darkest, self.brightest),
            None => (self.darkest - 1.0, self.darkest + 1.0),
        }
    }
}

impl Bands {
    /// Grey, grey and alpha, RGB or RGBA, by the count.
    pub fn usual(count: usize, depth: Depth) -> Self {
        Self {
            count,
            depth,
            colour: if count < 3 { [0; 3] } else { [0, 1, 2] },
            alpha: matches!(count, 2 | 4).then(|| count - 1),
            is_premultiplied: false,
            white_is_zero: false,
            palette: Vec::new(),
            no_data: None,
            further_no_data: None,
            no_data_pixel: Vec::new(),
            stated_bits: None,
            formula: None,
            holds_sea_level: false,
            scale: 1.0,
            offset: 0.0,
            own_unit: None,
            system_unit: None,
        }
    }

    pub fn is_colour_image(&self) -> bool {
        self.count >= 3 && matches!(self.depth, Depth::Bits(_)) && self.formula.is_none()
    }

    /// Metres in the unit of the heights, if the file states one.
    pub fn stated_unit(&self) -> Option<f64> {
        self.own_unit.or(self.system_unit).map(f64::abs)
    }

    /// Takes an item of GDAL's metadata, which a GeoTIFF, an `.aux.xml` and a VRT hold alike.
    pub fn apply_item(&mut self, name: &str, text: &str) {
        if name.eq_ignore_ascii_case("NODATA_VALUES") {
            let values: Option<Vec<f32>> = text
                .split_whitespace()
                .map(|word| word.parse().ok())
                .collect();
            self.no_data_pixel = values
                .filter(|values| values.len() >= self.count)
                .unwrap_or_default();
        } else if name.eq_ignore_ascii_case("NBITS") && self.depth != Depth::Other {
            self.stated_bits = text
                .trim()
                .parse()
                .ok()
                .filter(|bits| (1..16).contains(bits) && *bits != 8);
        }
    }

    /// Whether the samples of a pixel, which `sample` gives by their band, are those that mark no
    /// data together.
    pub fn is_no_data_pixel(&self, sample: impl Fn(usize) -> f32) -> bool {
        !self.no_data_pixel.is_empty()
            && (0..self.count).all(|band| sample(band) == self.no_data_pixel[band])
    }

    pub fn needs_levels(&self) -> bool {
        !matches!(self.depth, Depth::Bits(_))
            && self.palette.is_empty()
            && self.stated_bits.is_none()
    }

    pub fn heights(&self, samples: &Samples, run: Range<usize>, heights: &mut [f32]) {
        match self.formula {
            Some(formula) => self.heights_in_colours(formula, samples, run, heights),
            None => self.plain_heights(samples, run, heights),
        }
        if self.holds_sea_level {
            heights
                .iter_mut()
                .filter(|height| **height < 0.0)
                .for_each(|height| *height = 0.0);
        }
    }

    fn is_clear(&self, samples: &Samples, pixel: usize) -> bool {
        self.alpha
            .is_some_and(|band| samples.get(pixel * self.count + band) == 0.0)
    }

    fn heights_in_colours(
        &self,
        formula: Formula,
        samples: &Samples,
        run: Range<usize>,
        heights: &mut [f32],
    ) {
        for (height, pixel) in heights.iter_mut().zip(run) {
            *height = f32::NAN;
            if let Some(colour) = self.colour_samples(samples, pixel) {
                let code = code_of_colour(colour.map(|value| value as u8));
                if !formula.is_void(code) && !self.is_clear(samples, pixel) {
                    *height = formula
                        .height(code)
                        .filter(|own| !USUAL_VOIDS.contains(own))
                        .unwrap_or(f32::NAN);
                }
            }
        }
    }

    fn plain_heights(&self, samples: &Samples, run: Range<usize>, heights: &mut [f32]) {
        let mut has_possible_voids = false;
        let system_unit = self.system_unit.unwrap_or(1.0);
        let unit = self.own_unit.unwrap_or(system_unit).copysign(system_unit);
        for (height, pixel) in heights.iter_mut().zip(run) {
            let sample = samples.get(pixel * self.count);
            let value = f64::from(sample) * self.scale + self.offset;
            let metres = (value * unit) as f32;
            // In feet a marker is a height like any other, but hardly one that is met exactly. In
            // centimetres it is.
            let is_marker =
                value.abs() > 9000.0 && unit.abs() > 0.3 && USUAL_VOIDS.contains(&(value as f32));
            let is_void = Some(sample) == self.no_data
                || Some(sample) == self.further_no_data
                || is_marker
                || !(*PLAUSIBLE_HEIGHTS.start()..=MAX_HEIGHT).contains(&metres)
                || self.is_clear(samples, pixel)
                || self.is_no_data_pixel(|band| samples.get(pixel * self.count + band));
            *height = if is_void { f32::NAN } else { metres };
            has_possible_voids |= !(-998.0..9998.0).contains(&value);
        }
        if has_possible_voids && unit > 0.3 {
            void_markers_behind_cliffs(heights, unit);
        }
    }

    /// `None` where every colour band has no data.
    fn colour_samples(&self, samples: &Samples, pixel: usize) -> Option<[f32; 3]> {
        let values = self
            .colour
            .map(|band| samples.get(pixel * self.count + band));
        let is_void = values.iter().all(|value| Some(*value) == self.no_data)
            || self.is_no_data_pixel(|band| samples.get(pixel * self.count + band));
        (!is_void && values.iter().all(|value| value.abs() < 1e30)).then_some(values)
    }

    pub fn levels(&self, samples: &Samples, run: Range<usize>) -> Levels {
        let levels_of = |pixel: usize| {
            let [red, green, blue] = self.colour_samples(samples, pixel)?;
            let most_opaque = self
                .alpha
                .map_or(0.0, |band| samples.get(pixel * self.count + band));
            Some(Levels {
                darkest: red.min(green).min(blue),
                brightest: red.max(green).max(blue),
                most_opaque,
            })
        };
        run.filter_map(levels_of).fold(Levels::NONE, Levels::union)
    }

    /// sRGB times alpha.
    pub fn colours(
        &self,
        samples: &Samples,
        run: Range<usize>,
        levels: Levels,
        colours: &mut [[u8; 4]],
    ) {
        if let (Samples::Bytes(bytes), Depth::Bits(8), [0, 1, 2]) =
            (samples, self.depth, self.colour)
            && self.no_data_pixel.is_empty()
            && self.stated_bits.is_none()
        {
            let bytes = &bytes[run.start * self.count..run.end * self.count];
            match (self.count, self.alpha, self.no_data) {
                (3, None, None) => {
                    return convert(bytes, colours, |[red, green, blue]| {
                        [red, green, blue, u8::MAX]
                    });
                }
                (4, Some(3), None) if !self.is_premultiplied => {
                    return convert(bytes, colours, premultiplied);
                }
                _ => {}
            }
        }
        let (black, white) = levels.black_and_white(self);
        let opaque = Levels {
            darkest: 0.0,
            brightest: levels.most_opaque,
            ..levels
        }
        .black_and_white(self)
        .1;
        let byte = |share: f32| (share * 255.0 + 0.5) as u8;
        for (colour, pixel) in colours.iter_mut().zip(run) {
            let Some(values) = self.colour_samples(samples, pixel) else {
                *colour = [0; 4];
                continue;
            };
            let mut found = if self.palette.is_empty() {
                let shares = values.map(|value| (value - black) / (white - black));
                let [red, green, blue] = shares.map(|share| {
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
            if let Some(band) = self.alpha {
                found[3] = byte(samples.get(pixel * self.count + band) / opaque);
            }
            *colour = if self.is_premultiplied {
                found.map(|value| value.min(found[3]))
            } else {
                premultiplied(found)
            };
        }
    }
}

/// Turns each stretch of a possible marker in a row of heights into a void, unless the ground
/// beside it is about as high. `unit` is the metres in one of the file's.
fn void_markers_behind_cliffs(row: &mut [f32], unit: f64) {
    let markers = POSSIBLE_VOIDS.map(|marker| (f64::from(marker) * unit) as f32);
    let mut start = 0;
    while let Some(&height) = row.get(start) {
        let end = start
            + 1
            + row[start + 1..]
                .iter()
                .take_while(|next| **next == height)
                .count();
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
    colours
        .iter_mut()
        .zip(bytes.as_chunks().0)
        .for_each(|(colour, pixel)| *colour = colour_of(*pixel));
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
