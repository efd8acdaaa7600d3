//! How far a method's picture is from the reference, in numbers and in small pictures for the
//! report.

use super::reference::ReferenceCoverage;
use crate::picture::Picture;
use crate::picture::difference::DifferenceScale;

/// Pictures of a whole frame are at most this wide.
const THUMBNAIL_WIDTH: u32 = 480;
/// The report shows this much of a frame, pixel for pixel, since scaling a picture down would hide
/// what tells the methods apart.
const DETAIL_SIZE: [u32; 2] = [320, 180];

/// The colours of a picture of the difference from the reference. They can be told apart with any
/// kind of colour vision.
pub const DIFFERENCES: DifferenceScale = DifferenceScale {
    too_much_ink: [170, 40, 0],
    too_little_ink: [5, 48, 140],
    full_difference: 0.5,
};

/// Encodes an RGB picture as a PNG file.
fn png(size: [u32; 2], color_at: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let pixels: Vec<_> = (0..size[0] * size[1])
        .map(|index| color_at(index % size[0], index / size[0]))
        .collect();
    let mut file = Vec::new();
    // `Picture::encode` uses this type of writer too, so the encoder is compiled only once.
    let mut encoder = png::Encoder::<&mut dyn std::io::Write>::new(&mut file, size[0], size[1]);
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels.as_flattened()));
    written.expect("memory takes all that is written");
    file
}

/// Scales a picture down by a whole factor, to at most `THUMBNAIL_WIDTH`, and returns it as a PNG
/// file.
pub fn thumbnail(picture: &Picture) -> Vec<u8> {
    let [width, height] = picture.size;
    let factor = width.div_ceil(THUMBNAIL_WIDTH);
    png(picture.size.map(|side| side.div_ceil(factor)), |x, y| {
        let columns = x * factor..((x + 1) * factor).min(width);
        let rows = y * factor..((y + 1) * factor).min(height);
        let mut sums = [0; 3];
        for row in rows.clone() {
            for column in columns.clone() {
                let pixel = picture.pixels[(row * width + column) as usize];
                for (sum, channel) in sums.iter_mut().zip(pixel) {
                    *sum += usize::from(channel);
                }
            }
        }
        sums.map(|sum| (sum / (rows.len() * columns.len())) as u8)
    })
}

/// Returns a pixel's coverage in `drawn`, whose alpha is its coverage, and in the reference.
/// Returns `None` for the sky.
fn coverages(drawn: &Picture, reference: &ReferenceCoverage, pixel: usize) -> Option<[f64; 2]> {
    reference
        .coverage(pixel)
        .map(|exact| [f64::from(drawn.pixels[pixel][3]) / 255.0, exact])
}

/// Returns the mean absolute difference in coverage over the pixels that show ground, and the
/// picture's ink divided by the reference's, if the reference has any.
pub fn coverage_error_and_ink(
    drawn: &Picture,
    reference: &ReferenceCoverage,
) -> (f64, Option<f64>) {
    let (mut error, mut drawn_ink, mut exact_ink) = (0.0, 0.0, 0.0);
    let mut ground_pixels: f64 = 0.0;
    for pixel in 0..drawn.pixels.len() {
        if let Some([drawn, exact]) = coverages(drawn, reference, pixel) {
            error += (drawn - exact).abs();
            drawn_ink += drawn;
            exact_ink += exact;
            ground_pixels += 1.0;
        }
    }
    (
        error / ground_pixels.max(1.0),
        (exact_ink > 0.0).then(|| drawn_ink / exact_ink),
    )
}

/// The rectangle of a frame that the report shows pixel for pixel, and calls its "detail". All
/// fields are in pixels.
#[derive(Clone, Copy, Default)]
pub struct Crop {
    pub corner: [u32; 2],
    pub size: [u32; 2],
    frame_width: u32,
}

impl Crop {
    /// Finds the crop in which the reference has the most edges. The choice thus favours no method.
    pub fn busiest(reference: &ReferenceCoverage) -> Self {
        let size = [0, 1].map(|axis| DETAIL_SIZE[axis].min(reference.size[axis]));
        let starts = |axis: usize| {
            (0..=reference.size[axis] - size[axis]).step_by(size[axis].div_ceil(2) as usize)
        };
        let mut busiest = Self::default();
        let mut most_edges = 0.0;
        for y in starts(1) {
            for x in starts(0) {
                let crop = Self {
                    corner: [x, y],
                    size,
                    frame_width: reference.size[0],
                };
                // A pixel counts the more, the nearer it is to half covered.
                let mut edges = 0.0;
                for index in 0..size[0] * size[1] {
                    let pixel = crop.pixel(index % size[0], index / size[0]);
                    let share = reference.coverage(pixel).unwrap_or(0.0);
                    edges += share * (1.0 - share);
                }
                if edges >= most_edges {
                    (busiest, most_edges) = (crop, edges);
                }
            }
        }
        busiest
    }

    /// Returns the index in the whole frame of the crop's pixel (x, y).
    fn pixel(&self, x: u32, y: u32) -> usize {
        ((self.corner[1] + y) * self.frame_width + self.corner[0] + x) as usize
    }

    /// Returns the crop of a picture as a PNG file.
    pub fn of_picture(&self, picture: &Picture) -> Vec<u8> {
        png(self.size, |x, y| {
            std::array::from_fn(|channel| picture.pixels[self.pixel(x, y)][channel])
        })
    }

    /// Returns the crop of the reference as a PNG file, black on white.
    pub fn of_reference(&self, reference: &ReferenceCoverage) -> Vec<u8> {
        png(self.size, |x, y| {
            [(255.0 * (1.0 - reference.coverage(self.pixel(x, y)).unwrap_or(0.0))) as u8; 3]
        })
    }

    /// Returns the crop of a picture's coverage less the reference's, as a PNG file.
    pub fn of_difference(&self, drawn: &Picture, reference: &ReferenceCoverage) -> Vec<u8> {
        png(self.size, |x, y| {
            let excess = coverages(drawn, reference, self.pixel(x, y))
                .map_or(0.0, |[drawn, exact]| drawn - exact);
            DIFFERENCES.color_of(excess)
        })
    }
}
