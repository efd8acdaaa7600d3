//! From a tile as it is packed, in PNG, JPEG or WebP, to its colours or heights.

use crate::error::{Error, Result};
use crate::io::raster::Role;
use crate::io::raster::bands::Samples;
use crate::io::raster::picture::jpeg_decoder;
use crate::panics;
use crate::settings::{TERRAIN_ENCODING, TEXTURE};
use std::io::Cursor;
use std::ops::RangeInclusive;
use zune_jpeg::zune_core::bytestream::ZCursor;

const SIDES: [usize; 4] = [256, 512, 1024, 2048];
/// Metres. The Earth's surface lies well within these.
const PLAUSIBLE_HEIGHTS: RangeInclusive<f32> = -12_000.0..=10_000.0;
/// Real sets have a few absurd pixels, which become voids. With more than one in this many, a tile holds no heights.
const PIXELS_PER_OUTLIER: usize = 20;
const CHECK_SOURCE: &str = "Check that the address or the file is that of raster tiles";

/// How a tile's red, green and blue hold a height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Terrarium,
    Mapbox,
}

impl Encoding {
    const ALL: [Self; 2] = [Self::Terrarium, Self::Mapbox];

    pub fn parse(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|encoding| encoding.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            Error::invalid_argument(format!("{text:?} is no encoding of heights"), "Write terrarium or mapbox")
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::Mapbox => "mapbox",
        }
    }

    /// It is `None` if too many of the heights are absurd. Black and clear pixels are voids.
    fn heights(self, pixels: &[[u8; 4]]) -> Option<Vec<f32>> {
        let mut outliers = 0;
        let height = |&[red, green, blue, alpha]: &[u8; 4]| {
            let code = i32::from_be_bytes([0, red, green, blue]);
            let height = match self {
                Self::Terrarium => (code - (32768 << 8)) as f32 / 256.0,
                Self::Mapbox => (code - 100_000) as f32 / 10.0,
            };
            let is_void = code == 0 || alpha == 0;
            let is_plausible = PLAUSIBLE_HEIGHTS.contains(&height);
            outliers += usize::from(!is_void && !is_plausible);
            if is_plausible && !is_void { height } else { f32::NAN }
        };
        let heights: Vec<f32> = pixels.iter().map(height).collect();
        (outliers * PIXELS_PER_OUTLIER <= heights.len()).then_some(heights)
    }
}

/// What all tiles of a set have in common.
pub struct Decoding {
    pub side: usize,
    /// It is `None` for an image.
    encoding: Option<Encoding>,
}

impl Decoding {
    /// No height on Earth has the same red in both encodings, so a tile shows which it is in.
    pub fn like(packed: &[u8], role: Role, stated: Option<Encoding>) -> Result<Self> {
        let pixels = unpack(packed)?;
        let found = || Encoding::ALL.into_iter().find(|encoding| encoding.heights(&pixels).is_some());
        let encoding = (role == Role::Heights).then(|| stated.or_else(found).unwrap_or(Encoding::Terrarium));
        let decoding = Self { side: pixels.len().isqrt(), encoding };
        decoding.decode(packed).map(|_| decoding)
    }

    pub fn decode(&self, packed: &[u8]) -> Result<Samples> {
        let pixels = unpack(packed)?;
        if pixels.len() != self.side * self.side {
            let cause = format!("it is {} pixels wide, and the other tiles are {}", pixels.len().isqrt(), self.side);
            return Err(Error::invalid_data(cause, CHECK_SOURCE));
        }
        let Some(encoding) = self.encoding else { return Ok(Samples::Bytes(pixels.into_flattened())) };
        let no_heights = || match Encoding::ALL.into_iter().find(|other| other.heights(&pixels).is_some()) {
            Some(other) if !is_jpeg(packed) => Error::invalid_data(
                format!("its heights make no sense as {}", encoding.name()),
                format!("Set {TERRAIN_ENCODING} to {}", other.name()),
            ),
            _ => Error::invalid_data(
                "it holds a picture, not heights",
                format!("Check the source, or give it as {TEXTURE}"),
            ),
        };
        encoding.heights(&pixels).filter(|_| !is_jpeg(packed)).map(Samples::Wide).ok_or_else(no_heights)
    }
}

fn is_jpeg(packed: &[u8]) -> bool {
    packed.starts_with(&[0xff, 0xd8])
}

fn broken() -> Error {
    Error::invalid_data("the picture is truncated or damaged", "Try again, or get the tiles afresh")
}

/// This comes before any memory is spent on the pixels.
fn check_size([columns, rows]: [usize; 2]) -> Result<()> {
    if columns == rows && SIDES.contains(&columns) {
        return Ok(());
    }
    let cause = format!("it has {columns}x{rows} pixels, and a tile must be a square of 256, 512, 1024 or 2048");
    Err(Error::invalid_data(cause, CHECK_SOURCE))
}

/// A square of pixels with straight alpha.
fn unpack(packed: &[u8]) -> Result<Vec<[u8; 4]>> {
    let unpack = match packed {
        [0x89, b'P', b'N', b'G', ..] => unpack_png,
        _ if is_jpeg(packed) => unpack_jpeg,
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => unpack_webp,
        _ => {
            let what = match packed.trim_ascii_start() {
                [] => "it is empty",
                [b'<' | b'{', ..] => "it is a page of text",
                [0x1f, 0x8b, ..] | [0x1a, ..] => "it seems to be a vector tile",
                _ => "it is unknown data",
            };
            return Err(Error::invalid_data(format!("{what}, and no PNG, JPEG or WebP picture"), CHECK_SOURCE));
        }
    };
    let (bytes, channels) = panics::contain(|| unpack(packed)).ok_or_else(broken)??;
    let with_alpha = |pixel: &[u8]| match *pixel {
        [grey] => [grey, grey, grey, u8::MAX],
        [grey, alpha] => [grey, grey, grey, alpha],
        [red, green, blue] => [red, green, blue, u8::MAX],
        _ => [pixel[0], pixel[1], pixel[2], pixel[3]],
    };
    let pixels: Vec<_> = bytes.chunks_exact(channels).map(with_alpha).collect();
    SIDES.iter().any(|side| side * side == pixels.len()).then_some(pixels).ok_or_else(broken)
}

/// The bytes of the pixels, and how many each has.
type Unpacked = Result<(Vec<u8>, usize)>;

fn unpack_png(packed: &[u8]) -> Unpacked {
    let mut decoder = png::Decoder::new(Cursor::new(packed));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(|_| broken())?;
    check_size([reader.info().width, reader.info().height].map(|side| side as usize))?;
    let mut bytes = vec![0; reader.output_buffer_size().ok_or_else(broken)?];
    let frame = reader.next_frame(&mut bytes).map_err(|_| broken())?;
    Ok((bytes, frame.color_type.samples()))
}

fn unpack_jpeg(packed: &[u8]) -> Unpacked {
    let (mut decoder, size) = jpeg_decoder(ZCursor::new(packed)).map_err(|_| broken())?;
    check_size(size)?;
    Ok((decoder.decode().map_err(|_| broken())?, 3))
}

fn unpack_webp(packed: &[u8]) -> Unpacked {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(packed)).map_err(|_| broken())?;
    check_size(<[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize))?;
    let mut bytes = vec![0; decoder.output_buffer_size().ok_or_else(broken)?];
    decoder.read_image(&mut bytes).map_err(|_| broken())?;
    Ok((bytes, if decoder.has_alpha() { 4 } else { 3 }))
}
