//! PNG and JPEG. Neither says where it lies, so each needs a side file.

use super::bands::{Bands, Depth, Samples};
use super::{Blocks, Header, MAX_BLOCK_BYTES, check_size, damaged};
use crate::base::Result;
use crate::io::source::{Reader, Source};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::{ZByteReaderTrait, ZCursor};
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// The most that deflate can shrink data by.
pub const DEFLATE_RATIO: u64 = 1032;
/// A progressive JPEG can spend as little as one bit on 8x8 pixels of three bands.
pub const JPEG_RATIO: u64 = 1536;

struct Picture {
    source: Source,
    size: [usize; 2],
    decode: fn(&Source) -> Result<Decoded>,
}

/// Columns and rows, and their samples.
type Decoded = ([usize; 2], Samples);

impl Blocks for Picture {
    fn block_size(&self) -> [usize; 2] {
        self.size
    }

    fn decode(&self, _: usize, _: usize) -> Result<Samples> {
        let (size, samples) = (self.decode)(&self.source)?;
        if size == self.size {
            Ok(samples)
        } else {
            Err(damaged("it changed while it was read"))
        }
    }
}

/// `least_bytes` is the smallest file that could hold a picture of this size.
fn header(picture: Picture, bands: Bands, least_bytes: u64) -> Result<Header> {
    let [columns, rows] = picture.size;
    check_size(
        columns,
        rows,
        rows,
        bands.count
            * if bands.depth == Depth::Unsigned16 {
                4
            } else {
                1
            },
    )?;
    if picture.source.length < least_bytes {
        return Err(damaged(format!(
            "it is too small to hold {columns}x{rows} pixels"
        )));
    }
    Ok(Header {
        columns,
        rows,
        to_world: None,
        crs: Ok(None),
        bands,
        pixels: Box::new(picture),
        mask: None,
        overviews: Vec::new(),
    })
}

fn png_reader(source: &Source) -> Result<png::Reader<Reader>> {
    let mut decoder = png::Decoder::new(source.reader()?);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.read_info().map_err(damaged)
}

pub fn open_png(source: Source) -> Result<Header> {
    let reader = png_reader(&source)?;
    let info = reader.info();
    let (colour, bits) = reader.output_color_type();
    let depth = if bits == png::BitDepth::Sixteen {
        Depth::Unsigned16
    } else {
        Depth::Bits(8)
    };
    let least_bytes =
        (info.raw_row_length() as u64).saturating_mul(info.height.into()) / DEFLATE_RATIO;
    let picture = Picture {
        source,
        size: [info.width as usize, info.height as usize],
        decode: decode_png,
    };
    header(picture, Bands::usual(colour.samples(), depth), least_bytes)
}

fn decode_png(source: &Source) -> Result<Decoded> {
    let mut reader = png_reader(source)?;
    let length = reader
        .output_buffer_size()
        .filter(|length| *length as u64 <= MAX_BLOCK_BYTES);
    let mut bytes = vec![0; length.ok_or_else(|| damaged("it is too large"))?];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let samples = match frame.bit_depth {
        png::BitDepth::Sixteen => Samples::Wide(
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|pair| u16::from_be_bytes(*pair).into())
                .collect(),
        ),
        _ => Samples::Bytes(bytes),
    };
    Ok(([frame.width as usize, frame.height as usize], samples))
}

/// A decoder that has read the headers and will give RGB, and the picture's size.
pub fn jpeg_decoder<T: ZByteReaderTrait>(source: T) -> Result<(JpegDecoder<T>, [usize; 2])> {
    let options = DecoderOptions::default()
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .set_strict_mode(true)
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(source, options);
    decoder.decode_headers().map_err(damaged)?;
    let size = decoder
        .dimensions()
        .ok_or_else(|| damaged("it has no size"))?;
    Ok((decoder, size.into()))
}

pub fn open_jpeg(source: Source) -> Result<Header> {
    let (_, size) = jpeg_decoder(source.reader()?)?;
    let picture = Picture {
        source,
        size,
        decode: decode_jpeg,
    };
    header(
        picture,
        Bands::usual(3, Depth::Bits(8)),
        (3 * size[0] * size[1]) as u64 / JPEG_RATIO,
    )
}

fn decode_jpeg(source: &Source) -> Result<Decoded> {
    let bytes = source.bytes()?;
    let (mut decoder, size) = jpeg_decoder(ZCursor::new(&bytes))?;
    let pixels = decoder.decode().map_err(damaged)?;
    if pixels.len() != 3 * size[0] * size[1] {
        return Err(damaged("its colours are not grey or RGB"));
    }
    Ok((size, Samples::Bytes(pixels)))
}
