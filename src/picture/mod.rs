//! A finished frame on the host.

mod lettering;
pub mod srgb;

pub use lettering::{INK, Lettering, PAPER};

use crate::base::Result;
use crate::files::output::Staged;
use glam::{Vec3, Vec4};
use rayon::prelude::*;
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
    /// Each pixel is the mean, in linear light, of `side` x `side` premultiplied samples. `size`
    /// counts those.
    pub(crate) fn from_samples(
        size: [u32; 2],
        samples: Vec<[u8; 4]>,
        side: u32,
        credit: Option<String>,
    ) -> Self {
        if side == 1 {
            return Self::from_premultiplied(size, samples, credit);
        }
        let light: [f32; 256] = std::array::from_fn(|byte| srgb::byte_to_linear(byte as u8));
        let [width, run] = [size[0], side].map(|count| count as usize);
        let mean = |rows: &[[u8; 4]], column: usize| {
            let block = rows
                .chunks(width)
                .flat_map(|row| &row[column * run..][..run]);
            let in_light = |&[red, green, blue, alpha]: &[u8; 4]| {
                Vec3::from([red, green, blue].map(|byte| light[usize::from(byte)]))
                    .extend(f32::from(alpha) / 255.0)
            };
            let sum: Vec4 = block.map(in_light).sum();
            let straight = (sum.truncate() / sum.w.max(1e-6)).map(srgb::from_linear);
            straight
                .extend(sum.w / (run * run) as f32)
                .to_array()
                .map(|share| (share * 255.0).round() as u8)
        };
        let rows = samples.par_chunks(width * run);
        let pixels = rows
            .flat_map_iter(|rows| (0..width / run).map(move |column| mean(rows, column)))
            .collect();
        Self {
            size: size.map(|count| count / side),
            pixels,
            credit,
        }
    }

    fn from_premultiplied(
        size: [u32; 2],
        mut pixels: Vec<[u8; 4]>,
        credit: Option<String>,
    ) -> Self {
        for [color @ .., alpha] in pixels.iter_mut().filter(|pixel| pixel[3] < 255) {
            let factor = if *alpha == 0 {
                0.0
            } else {
                255.0 / f32::from(*alpha)
            };
            let straight = |channel| {
                (srgb::from_linear(srgb::byte_to_linear(channel) * factor) * 255.0).round() as u8
            };
            *color = color.map(|channel| if channel == 0 { 0 } else { straight(channel) });
        }
        Self {
            size,
            pixels,
            credit,
        }
    }

    /// Writes a PNG file, with the credit as its `Copyright` text.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Staged::write(path.as_ref(), |file| self.encode(file))?.commit()
    }

    pub(crate) fn encode(&self, target: impl io::Write) -> io::Result<()> {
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
