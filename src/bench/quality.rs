//! How far a method's picture is from the reference, in numbers and in small pictures for the
//! report.

use super::reference::Reference;
use crate::picture::Picture;

/// Pictures of a whole frame are at most this wide.
const THUMBNAIL_WIDTH: u32 = 480;
/// A smaller picture would hide what tells the methods apart. So the report shows this much of a
/// frame, pixel for pixel.
const DETAIL_SIZE: [u32; 2] = [320, 180];

/// The colours of the difference, which go from white to these. They differ for all kinds of colour
/// vision.
pub const TOO_LITTLE_INK: [u8; 3] = [5, 48, 140];
pub const TOO_MUCH_INK: [u8; 3] = [170, 40, 0];
/// The difference in coverage at which the colours are reached.
pub const FULL_DIFFERENCE: f64 = 0.5;

/// `excess` is a coverage less the reference's.
pub fn color_of_difference(excess: f64) -> [u8; 3] {
    let strength = (excess.abs() / FULL_DIFFERENCE).min(1.0);
    let color = if excess > 0.0 {
        TOO_MUCH_INK
    } else {
        TOO_LITTLE_INK
    };
    color.map(|channel| 255 - (f64::from(255 - channel) * strength).round() as u8)
}

fn png(size: [u32; 2], color_at: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let pixels: Vec<_> = (0..size[0] * size[1])
        .map(|index| color_at(index % size[0], index / size[0]))
        .collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size[0], size[1]);
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels.as_flattened()));
    written.expect("memory takes all that is written");
    file
}

pub fn thumbnail(picture: &Picture) -> Vec<u8> {
    let [width, height] = picture.size;
    let factor = width.div_ceil(THUMBNAIL_WIDTH);
    png(picture.size.map(|side| side.div_ceil(factor)), |x, y| {
        let columns = x * factor..((x + 1) * factor).min(width);
        let rows = y * factor..((y + 1) * factor).min(height);
        let block = || {
            rows.clone()
                .flat_map(|row| columns.clone().map(move |column| row * width + column))
        };
        let sum = |channel: usize| {
            block()
                .map(|at| usize::from(picture.pixels[at as usize][channel]))
                .sum::<usize>()
        };
        std::array::from_fn(|channel| (sum(channel) / (rows.len() * columns.len())) as u8)
    })
}

/// The coverage of a picture of opaque lines alone, and that of the reference.
fn coverages(drawn: &Picture, reference: &Reference, pixel: usize) -> Option<[f64; 2]> {
    reference
        .coverage(pixel)
        .map(|exact| [f64::from(drawn.pixels[pixel][3]) / 255.0, exact])
}

/// The mean difference over ground pixels, and the picture's ink over the reference's, if that has
/// any.
pub fn coverage_error_and_ink(drawn: &Picture, reference: &Reference) -> (f64, Option<f64>) {
    let pairs = || (0..drawn.pixels.len()).filter_map(|pixel| coverages(drawn, reference, pixel));
    let error = pairs()
        .map(|[drawn, exact]| (drawn - exact).abs())
        .sum::<f64>()
        / pairs().count().max(1) as f64;
    let [drawn_ink, exact_ink] = [0, 1].map(|side| pairs().map(|pair| pair[side]).sum::<f64>());
    (
        error.abs(),
        (exact_ink > 0.0).then(|| drawn_ink / exact_ink),
    )
}

/// A part of a frame, in pixels.
#[derive(Clone, Copy, Default)]
pub struct Detail {
    pub corner: [u32; 2],
    pub size: [u32; 2],
    frame_width: u32,
}

impl Detail {
    /// Where the reference has the most edges. No method has a say in that.
    pub fn busiest(reference: &Reference) -> Self {
        let size = [0, 1].map(|axis| DETAIL_SIZE[axis].min(reference.size[axis]));
        let starts = |axis: usize| {
            (0..=reference.size[axis] - size[axis]).step_by(size[axis].div_ceil(2) as usize)
        };
        let details = starts(1).flat_map(|y| {
            starts(0).map(move |x| Self {
                corner: [x, y],
                size,
                frame_width: reference.size[0],
            })
        });
        let edges = |detail: &Self| {
            let pixels =
                (0..size[0] * size[1]).map(|index| detail.pixel(index % size[0], index / size[0]));
            pixels
                .filter_map(|pixel| reference.coverage(pixel))
                .map(|share| share * (1.0 - share))
                .sum::<f64>()
        };
        details
            .max_by(|one, other| edges(one).total_cmp(&edges(other)))
            .unwrap_or_default()
    }

    fn pixel(&self, x: u32, y: u32) -> usize {
        ((self.corner[1] + y) * self.frame_width + self.corner[0] + x) as usize
    }

    pub fn of_picture(&self, picture: &Picture) -> Vec<u8> {
        png(self.size, |x, y| {
            std::array::from_fn(|channel| picture.pixels[self.pixel(x, y)][channel])
        })
    }

    /// Black on white.
    pub fn of_reference(&self, reference: &Reference) -> Vec<u8> {
        png(self.size, |x, y| {
            [(255.0 * (1.0 - reference.coverage(self.pixel(x, y)).unwrap_or(0.0))) as u8; 3]
        })
    }

    pub fn of_difference(&self, drawn: &Picture, reference: &Reference) -> Vec<u8> {
        png(self.size, |x, y| {
            let excess = coverages(drawn, reference, self.pixel(x, y))
                .map_or(0.0, |[drawn, exact]| drawn - exact);
            color_of_difference(excess)
        })
    }
}
