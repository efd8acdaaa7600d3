//! How far a picture is from the reference. Both are values from 0 to 1, row by row.

const BLOCK_SIDE: usize = 4;

#[derive(Debug)]
pub struct Difference {
    pub mean: f64,
    pub worst: f64,
    /// The share of pixels that are off by half or more.
    pub wrong: f64,
    /// The picture's ink over the reference's.
    pub ink: f64,
}

impl Difference {
    /// Panics on a blank reference, against which a blank picture would pass.
    pub fn new(picture: &[f64], reference: &[f64]) -> Self {
        assert!(
            reference.iter().sum::<f64>() > 10.0,
            "the reference shows no lines"
        );
        let errors: Vec<f64> = picture
            .iter()
            .zip(reference)
            .map(|(drawn, exact)| (drawn - exact).abs())
            .collect();
        Self {
            mean: errors.iter().sum::<f64>() / picture.len() as f64,
            worst: errors.iter().copied().fold(0.0, f64::max),
            wrong: errors.iter().filter(|&&error| error >= 0.5).count() as f64
                / picture.len() as f64,
            ink: picture.iter().sum::<f64>() / reference.iter().sum::<f64>(),
        }
    }
}

/// For each block of 4x4 pixels, the ink in pixels that one picture has more than the other. Ink
/// that has only moved within a block does not count.
fn block_excesses(one: &[f64], other: &[f64], width: u32) -> Vec<f64> {
    let width = width as usize;
    let columns = width.div_ceil(BLOCK_SIDE);
    let mut sums = vec![0.0; columns * (one.len() / width).div_ceil(BLOCK_SIDE)];
    for (at, (one, other)) in one.iter().zip(other).enumerate() {
        sums[at / width / BLOCK_SIDE * columns + at % width / BLOCK_SIDE] += one - other;
    }
    sums
}

/// The mean error over blocks of 4x4 pixels.
pub fn block_error(one: &[f64], other: &[f64], width: u32) -> f64 {
    block_excesses(one, other, width)
        .iter()
        .map(|sum| sum.abs())
        .sum::<f64>()
        / one.len() as f64
}

/// The error of the worst block of 4x4 pixels. One tile that is lost shows here, and hardly in any
/// mean.
pub fn worst_block(one: &[f64], other: &[f64], width: u32) -> f64 {
    block_excesses(one, other, width)
        .iter()
        .map(|sum| sum.abs())
        .fold(0.0, f64::max)
        / BLOCK_SIDE.pow(2) as f64
}
