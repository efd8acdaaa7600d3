//! Unpacks a tile from PNG, JPEG or WebP into pixels, and refuses pictures that cannot be tiles.

use crate::base::{Error, Result, panics};
use crate::io::raster::jpeg_decoder;
use crate::io::source::{GZIP_MAGIC, read_at_most};
use std::io::Cursor;
use zune_jpeg::zune_core::bytestream::ZCursor;

/// The pixels that a tile may have along its side.
const SIDES: [usize; 4] = [256, 512, 1024, 2048];
/// Some sets repeat up to this many pixels of the neighbours round each tile.
const WIDEST_RIM: usize = 2;
/// A picture of up to this many pixels a side only says that there is no tile.
const PLACEHOLDER_SIDE: usize = 4;
/// The most bytes that a gzipped tile may unpack to.
const MAX_BYTES: u64 = 32 << 20;
pub const CHECK_SOURCE: &str = "Check that the address or the file is that of raster tiles";

/// The pixels of a tile, row by row, in RGBA with straight alpha.
pub struct TilePicture {
    pub side: usize,
    pub pixels: Vec<[u8; 4]>,
    pub is_jpeg: bool,
}

impl TilePicture {
    /// Returns `None` for what only says that there is no tile: no bytes, or a tiny picture.
    pub fn unpack(packed: &[u8]) -> Result<Option<Self>> {
        if !packed.starts_with(&GZIP_MAGIC) {
            return Self::unpack_plain(packed);
        }
        let plain = read_at_most(flate2::bufread::GzDecoder::new(packed), MAX_BYTES);
        Self::unpack_plain(&plain.map_err(|_| broken())?)
    }

    fn unpack_plain(packed: &[u8]) -> Result<Option<Self>> {
        let unpack = match packed {
            [0x89, b'P', b'N', b'G', ..] => unpack_png,
            [0xff, 0xd8, ..] => unpack_jpeg,
            _ if packed.starts_with(b"RIFF") && packed.get(8..12) == Some(b"WEBP") => unpack_webp,
            // A GIF of one pixel.
            [b'G', b'I', b'F', _, _, _, 1, 0, 1, 0, ..] => return Ok(None),
            _ => {
                let what = match packed.trim_ascii_start() {
                    [] => return Ok(None),
                    [b'<' | b'{', ..] => "it is a page of text",
                    [0x1a, ..] => "it seems to be a vector tile",
                    _ => "it is unknown data",
                };
                return Err(Error::invalid_data(
                    format!("{what}, and no PNG, JPEG or WebP picture"),
                    CHECK_SOURCE,
                ));
            }
        };
        let Unpacked {
            bytes,
            side: outer,
            channels,
        } = panics::contain(|| unpack(packed)).ok_or_else(broken)??;
        if bytes.len() != outer * outer * channels {
            return Err(broken());
        }
        let Some(side) = inner_side(outer) else {
            return Ok(None);
        };
        let rim = (outer - side) / 2;
        let mut pixels = Vec::with_capacity(side * side);
        for row in bytes.chunks_exact(outer * channels).skip(rim).take(side) {
            pixels.extend(
                row[rim * channels..][..side * channels]
                    .chunks_exact(channels)
                    .map(with_alpha),
            );
        }
        Ok(Some(Self {
            side,
            pixels,
            is_jpeg: packed.starts_with(&[0xff, 0xd8]),
        }))
    }

    /// Whether every pixel is transparent.
    pub fn is_clear(&self) -> bool {
        self.pixels.iter().all(|pixel| pixel[3] == 0)
    }
}

fn with_alpha(pixel: &[u8]) -> [u8; 4] {
    match *pixel {
        [grey] => [grey, grey, grey, u8::MAX],
        [grey, alpha] => [grey, grey, grey, alpha],
        [red, green, blue] => [red, green, blue, u8::MAX],
        _ => [pixel[0], pixel[1], pixel[2], pixel[3]],
    }
}

/// The error for a picture that cannot be unpacked. What its decoder says is left out.
fn broken() -> Error {
    Error::invalid_data(
        "the picture is truncated or damaged",
        "Try again, or get the tiles afresh",
    )
}

/// The side of the tile within a picture of `outer` pixels a side, which may have a rim.
fn inner_side(outer: usize) -> Option<usize> {
    SIDES
        .into_iter()
        .find(|side| (0..=WIDEST_RIM).any(|rim| side + 2 * rim == outer))
}

/// Checks a picture's size before any memory is spent on its pixels, and returns its side.
fn check_size((columns, rows): (u32, u32)) -> Result<usize> {
    let side = columns as usize;
    if columns == rows && (side <= PLACEHOLDER_SIDE || inner_side(side).is_some()) {
        return Ok(side);
    }
    let cause = format!(
        "it has {columns}x{rows} pixels, and a tile must be a square of 256, 512, 1024 or 2048"
    );
    Err(Error::invalid_data(cause, CHECK_SOURCE))
}

/// A square picture as its decoder gives it, with one byte for each channel of a pixel.
struct Unpacked {
    bytes: Vec<u8>,
    side: usize,
    channels: usize,
}

fn unpack_png(packed: &[u8]) -> Result<Unpacked> {
    let mut decoder = png::Decoder::new(Cursor::new(packed));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(|_| broken())?;
    let side = check_size(reader.info().size())?;
    let mut bytes = vec![0; reader.output_buffer_size().ok_or_else(broken)?];
    let frame = reader.next_frame(&mut bytes).map_err(|_| broken())?;
    Ok(Unpacked {
        bytes,
        side,
        channels: frame.color_type.samples(),
    })
}

fn unpack_jpeg(packed: &[u8]) -> Result<Unpacked> {
    let (mut decoder, [columns, rows]) =
        jpeg_decoder(ZCursor::new(packed)).map_err(|_| broken())?;
    let side = check_size((columns as u32, rows as u32))?;
    Ok(Unpacked {
        bytes: decoder.decode().map_err(|_| broken())?,
        side,
        channels: 3,
    })
}

fn unpack_webp(packed: &[u8]) -> Result<Unpacked> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(packed)).map_err(|_| broken())?;
    let side = check_size(decoder.dimensions())?;
    let mut bytes = vec![0; decoder.output_buffer_size().ok_or_else(broken)?];
    decoder.read_image(&mut bytes).map_err(|_| broken())?;
    Ok(Unpacked {
        bytes,
        side,
        channels: if decoder.has_alpha() { 4 } else { 3 },
    })
}
