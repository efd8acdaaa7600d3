//! A finished frame on the host.

mod lettering;

pub use lettering::{INK, Lettering, PAPER};

use crate::error::Result;
use crate::files::output::Staged;
use crate::srgb;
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
    pub(crate) fn from_premultiplied(size: [u32; 2], mut pixels: Vec<[u8; 4]>, credit: Option<String>) -> Self {
        for [color @ .., alpha] in pixels.iter_mut().filter(|pixel| pixel[3] < 255) {
            let factor = if *alpha == 0 { 0.0 } else { 255.0 / f32::from(*alpha) };
            let straight = |channel| (srgb::from_linear(srgb::byte_to_linear(channel) * factor) * 255.0).round() as u8;
            *color = color.map(|channel| if channel == 0 { 0 } else { straight(channel) });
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
