//! The two kinds of pixel, a height and a colour, and how coarser ones are made from them.

use super::{Bands, BlockSamples, SampleRange};
use bytemuck::Pod;
use std::ops::Range;

/// A function that converts the pixels of a block that have some indices, and fills a slice with
/// them.
type Conversion<P> = fn(&Bands, &BlockSamples, Range<usize>, SampleRange, &mut [P]);

/// A height in metres, or an sRGB colour with premultiplied alpha. Colours are averaged in sRGB and
/// not in linear light, as in GDAL's overviews and in map tiles.
pub trait Pixel: Pod + Send + Sync {
    /// The pixel that stands for no data.
    const VOID: Self;
    /// What pixels of this kind are called, in messages and in the keys of the disk cache.
    const NAME: &str;
    const CONVERT: Conversion<Self>;

    fn is_void(self) -> bool;

    fn mean(four: [Self; 4]) -> Self;

    /// The value a quarter of the way from this pixel to the next.
    fn towards(self, next: Self) -> Self {
        if self.is_void() || next.is_void() {
            self
        } else {
            Self::mean([self, self, self, next])
        }
    }
}

impl Pixel for f32 {
    const VOID: Self = f32::NAN;
    const NAME: &str = "heights";
    const CONVERT: Conversion<Self> = Bands::heights;

    fn is_void(self) -> bool {
        self.is_nan()
    }

    /// Voids are left out of the mean, so it is a void only if all four are.
    #[inline]
    fn mean(four @ [a, b, c, d]: [Self; 4]) -> Self {
        let sum = (a + b) + (c + d);
        if !sum.is_nan() {
            return sum / 4.0;
        }
        let (mut sum, mut count) = (0.0, 0.0);
        for height in four.into_iter().filter(|height| !height.is_nan()) {
            sum += height;
            count += 1.0;
        }
        sum / count
    }
}

impl Pixel for [u8; 4] {
    const VOID: Self = [0; 4];
    const NAME: &str = "colours";
    const CONVERT: Conversion<Self> = Bands::colours;

    fn is_void(self) -> bool {
        self[3] == 0
    }

    #[inline]
    fn mean(four: [Self; 4]) -> Self {
        // Every other channel is summed at once, with room between them for the carries.
        const EVEN: u32 = 0x00ff_00ff;
        let mean_of = |shift: u32| {
            let sum: u32 = four
                .iter()
                .map(|colour| u32::from_le_bytes(*colour) >> shift & EVEN)
                .sum();
            (sum + 0x0002_0002) >> 2 & EVEN
        };
        (mean_of(0) | mean_of(8) << 8).to_le_bytes()
    }
}

/// When a row is enlarged to twice its length, pixel `at` lies within the old pixel `at / 2`. This
/// is the old pixel next to that, on the side where `at` lies.
pub fn enlarged_neighbour(at: usize) -> usize {
    (at + at % 2 * 2).saturating_sub(1) / 2
}

/// Halves a grid of `columns` columns, by taking the mean of each 2x2 items. An odd last row or
/// column counts twice.
pub fn halve<T: Copy>(items: &[T], columns: usize, mean: impl Fn([T; 4]) -> T) -> Vec<T> {
    let mut halved = Vec::with_capacity(columns.div_ceil(2) * (items.len() / columns).div_ceil(2));
    for rows in items.chunks(2 * columns) {
        let (first, first_rest) = rows[..columns].as_chunks::<2>();
        let (second, second_rest) = rows[rows.len() - columns..].as_chunks::<2>();
        halved.extend(
            first
                .iter()
                .zip(second)
                .map(|(&[a, b], &[c, d])| mean([a, b, c, d])),
        );
        halved.extend(
            first_rest
                .iter()
                .zip(second_rest)
                .map(|(&a, &c)| mean([a, a, c, c])),
        );
    }
    halved
}
