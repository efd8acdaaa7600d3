//! Measures how far a picture is from its reference. Each of the two is a slice with one value from
//! 0 to 1 for each pixel, row by row. The sum of those values is its *ink*.

const BLOCK_SIDE: usize = 4;

#[derive(Debug)]
pub struct Difference {
    /// The mean absolute error of the pixels.
    pub mean: f64,
    /// The largest absolute error of any pixel.
    pub worst: f64,
    /// The share of pixels that are off by half or more.
    pub wrong: f64,
    /// The picture's ink divided by the reference's.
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

/// For each block of 4x4 pixels, the absolute difference between the ink of two pictures that are
/// `width` pixels wide. Ink that has only moved within a block does not count.
fn block_errors(one: &[f64], other: &[f64], width: u32) -> impl Iterator<Item = f64> {
    let width = width as usize;
    let columns = width.div_ceil(BLOCK_SIDE);
    let mut sums = vec![0.0; columns * (one.len() / width).div_ceil(BLOCK_SIDE)];
    for (at, (one, other)) in one.iter().zip(other).enumerate() {
        sums[at / width / BLOCK_SIDE * columns + at % width / BLOCK_SIDE] += one - other;
    }
    sums.into_iter().map(f64::abs)
}

/// The mean error per pixel, where errors within a block of 4x4 pixels may cancel each other.
pub fn block_error(one: &[f64], other: &[f64], width: u32) -> f64 {
    block_errors(one, other, width).sum::<f64>() / one.len() as f64
}

/// The error per pixel of the worst block of 4x4 pixels. One screen tile that is lost shows here,
/// and hardly in any mean.
pub fn worst_block(one: &[f64], other: &[f64], width: u32) -> f64 {
    block_errors(one, other, width).fold(0.0, f64::max) / BLOCK_SIDE.pow(2) as f64
}
