//! A finished frame on the host.

#[cfg(feature = "app")]
pub mod difference;
mod lettering;
pub mod srgb;

pub use lettering::{INK, Lettering, PAPER};

use crate::base::{Result, parallel};
use crate::files::output::Staged;
use glam::{Vec3, Vec4};
use std::io;
use std::path::Path;

/// A finished frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// Width and height.
    pub size: [u32; 2],
    /// sRGB with straight alpha, row by row from the top.
    pub pixels: Vec<[u8; 4]>,
    /// The credit that the data asks for.
    pub credit: Option<String>,
}

impl Picture {
    /// Makes each pixel the mean, in linear light, of `side` x `side` premultiplied samples. `size`
    /// counts samples, not pixels.
    pub(crate) fn from_samples(
        size: [u32; 2],
        mut samples: Vec<[u8; 4]>,
        side: u32,
        credit: Option<String>,
    ) -> Self {
        let pixels = if side == 1 {
            undo_premultiplication(&mut samples);
            samples
        } else {
            mean_of_blocks(&samples, size[0] as usize, side as usize)
        };
        Self {
            size: size.map(|count| count / side),
            pixels,
            credit,
        }
    }

    /// Writes a PNG file, with the credit as its `Copyright` text.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Staged::write(path.as_ref(), |file| self.encode(file))?.commit()
    }

    pub(crate) fn encode(&self, target: &mut dyn io::Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(target, self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_compression(png::Compression::Fast);
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        if let Some(credit) = &self.credit {
            encoder.add_itxt_chunk("Copyright".into(), credit.clone())?;
        }
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}

/// Averages each block of `side` x `side` premultiplied samples into a pixel with straight alpha. A
/// row has `width` samples.
fn mean_of_blocks(samples: &[[u8; 4]], width: usize, side: usize) -> Vec<[u8; 4]> {
    let light: [f32; 256] = std::array::from_fn(|byte| srgb::byte_to_linear(byte as u8));
    let mean = |rows: &[[u8; 4]], column: usize| {
        let mut sum = Vec4::ZERO;
        for row in rows.chunks(width) {
            for &[color @ .., alpha] in &row[column * side..][..side] {
                let color = Vec3::from(color.map(|byte| light[usize::from(byte)]));
                sum += color.extend(f32::from(alpha) / 255.0);
            }
        }
        let straight = (sum.truncate() / sum.w.max(1e-6)).map(srgb::from_linear);
        straight
            .extend(sum.w / (side * side) as f32)
            .to_array()
            .map(|share| (share * 255.0).round() as u8)
    };
    parallel::flat_map(samples.chunks(width * side), |rows| {
        (0..width / side).map(|column| mean(rows, column)).collect()
    })
}

/// Divides each colour by its alpha, in linear light.
fn undo_premultiplication(pixels: &mut [[u8; 4]]) {
    for [color @ .., alpha] in pixels.iter_mut().filter(|pixel| pixel[3] < 255) {
        let factor = if *alpha == 0 {
            0.0
        } else {
            255.0 / f32::from(*alpha)
        };
        for channel in color.iter_mut().filter(|channel| **channel != 0) {
            let straight = srgb::from_linear(srgb::byte_to_linear(*channel) * factor);
            *channel = (straight * 255.0).round() as u8;
        }
    }
}
