//! A finished frame on the host.

use crate::error::Result;
use crate::io::output::Staged;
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

pub fn to_linear(channel: u8) -> f32 {
    let encoded = f32::from(channel) / 255.0;
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

fn to_srgb(linear: f32) -> u8 {
    let encoded = if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
    (encoded * 255.0).round() as u8
}

impl Picture {
    pub(super) fn from_premultiplied(size: [u32; 2], mut pixels: Vec<[u8; 4]>, credit: Option<String>) -> Self {
        for [color @ .., alpha] in pixels.iter_mut().filter(|pixel| pixel[3] < 255) {
            let factor = if *alpha == 0 { 0.0 } else { 255.0 / f32::from(*alpha) };
            *color = color.map(|channel| if channel == 0 { 0 } else { to_srgb(to_linear(channel) * factor) });
        }
        Self { size, pixels, credit }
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
