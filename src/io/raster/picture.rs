//! PNG and JPEG files as rasters. Neither says where it lies, so each needs a side file. The whole
//! picture is one block.

use super::{
    Bands, BlockSamples, FnBlocks, MAX_BLOCK_BYTES, RasterHeader, RasterResolution, SampleDepth,
    check_size, damaged,
};
use crate::base::Result;
use crate::io::source::{Reader, Source};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::{ZByteReaderTrait, ZCursor};
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// The greatest factor by which deflate can shrink data.
pub const DEFLATE_RATIO: u64 = 1032;
/// The greatest factor by which JPEG can shrink data. A progressive JPEG can spend as little as one
/// bit on 8x8 pixels of three bands.
pub const JPEG_RATIO: u64 = 1536;

/// The columns and rows of an unpacked picture, and its samples.
type DecodedPicture = ([usize; 2], BlockSamples);

/// The header of a picture that `decode` unpacks. `least_bytes` is the smallest file that could
/// hold a picture of this size.
fn header(
    source: Source,
    size: [usize; 2],
    bands: Bands,
    least_bytes: u64,
    decode: fn(&Source) -> Result<DecodedPicture>,
) -> Result<RasterHeader> {
    let [columns, rows] = size;
    let sample_bytes = if bands.depth == SampleDepth::Unsigned16 {
        4
    } else {
        1
    };
    check_size(size, rows, bands.count * sample_bytes)?;
    if source.length < least_bytes {
        return Err(damaged(format!(
            "it is too small to hold {columns}x{rows} pixels"
        )));
    }
    let whole = FnBlocks(size, move |_| match decode(&source)? {
        (found_size, samples) if found_size == size => Ok(samples),
        _ => Err(damaged("it changed while it was read")),
    });
    Ok(RasterHeader::new(
        RasterResolution::new(size, whole),
        bands,
        None,
    ))
}

fn png_reader(source: &Source) -> Result<png::Reader<Reader>> {
    let mut decoder = png::Decoder::new(source.reader()?);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.read_info().map_err(damaged)
}

pub fn open_png(source: Source) -> Result<RasterHeader> {
    let reader = png_reader(&source)?;
    let info = reader.info();
    let (colour, bits) = reader.output_color_type();
    let depth = if bits == png::BitDepth::Sixteen {
        SampleDepth::Unsigned16
    } else {
        SampleDepth::Bits(8)
    };
    let least_bytes =
        (info.raw_row_length() as u64).saturating_mul(info.height.into()) / DEFLATE_RATIO;
    let size = [info.width as usize, info.height as usize];
    header(
        source,
        size,
        Bands::usual(colour.samples(), depth),
        least_bytes,
        decode_png,
    )
}

fn decode_png(source: &Source) -> Result<DecodedPicture> {
    let mut reader = png_reader(source)?;
    let length = reader
        .output_buffer_size()
        .filter(|length| *length as u64 <= MAX_BLOCK_BYTES);
    let mut bytes = vec![0; length.ok_or_else(|| damaged("it is too large"))?];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let samples = match frame.bit_depth {
        png::BitDepth::Sixteen => BlockSamples::Wide(
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|pair| u16::from_be_bytes(*pair).into())
                .collect(),
        ),
        _ => BlockSamples::Bytes(bytes),
    };
    Ok(([frame.width as usize, frame.height as usize], samples))
}

/// Returns a decoder that has read the headers and will give RGB, and the picture's columns and
/// rows. The whole decoder is compiled for each type of source, so give bytes as a slice.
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

pub fn open_jpeg(source: Source) -> Result<RasterHeader> {
    let (_, size) = jpeg_decoder(source.reader()?)?;
    let least_bytes = (3 * size[0] * size[1]) as u64 / JPEG_RATIO;
    header(
        source,
        size,
        Bands::usual(3, SampleDepth::Bits(8)),
        least_bytes,
        decode_jpeg,
    )
}

fn decode_jpeg(source: &Source) -> Result<DecodedPicture> {
    let bytes = source.bytes()?;
    let (mut decoder, size) = jpeg_decoder(ZCursor::new(&bytes[..]))?;
    let pixels = decoder.decode().map_err(damaged)?;
    if pixels.len() != 3 * size[0] * size[1] {
        return Err(damaged("its colours are not grey or RGB"));
    }
    Ok((size, BlockSamples::Bytes(pixels)))
}
