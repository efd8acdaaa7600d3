//! The compression schemes of TIFF, and how a block is unpacked from each.

use super::{TiffTags, photometric};
use crate::base::Result;
use crate::io::raster::picture::{DEFLATE_RATIO, JPEG_RATIO, jpeg_decoder};
use crate::io::raster::{damaged, unsupported};
use crate::io::source::read_at_most;
use std::io::Read;
use tiff::tags::Tag;
use zune_jpeg::zune_core::bytestream::ZCursor;

/// The tag whose second value says how LERC blocks are compressed once more.
const LERC_PARAMETERS: u16 = 50674;

pub enum Codec {
    None,
    Lzw,
    Deflate,
    Zstd,
    PackBits,
    Jpeg {
        /// The tables that all blocks share, if the file stores them apart.
        tables: Vec<u8>,
        is_ycbcr: bool,
    },
    /// LERC, whose blocks are compressed once more with the inner codec.
    Lerc(Box<Self>),
}

impl Codec {
    pub(super) fn read(tags: &mut TiffTags) -> Result<Self> {
        let code = tags.integer(Tag::Compression, 1)?;
        let name = match code {
            1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            7 => {
                return Ok(Self::Jpeg {
                    tables: tags.bytes(Tag::JPEGTables)?,
                    is_ycbcr: tags.integer(Tag::PhotometricInterpretation, 0)?
                        == photometric::YCBCR,
                });
            }
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            50000 => return Ok(Self::Zstd),
            2..=4 => "fax",
            6 => "old-style JPEG",
            34887 => match tags.integers(Tag::Unknown(LERC_PARAMETERS))?.get(1) {
                None | Some(0) => return Ok(Self::Lerc(Self::None.into())),
                Some(1) => return Ok(Self::Lerc(Self::Deflate.into())),
                Some(2) => return Ok(Self::Lerc(Self::Zstd.into())),
                Some(_) => "LERC in an unknown wrapping",
            },
            34925 => "LZMA",
            50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => "unknown",
        };
        Err(unsupported(format!(
            "its compression ({name}, number {code})"
        )))
    }

    /// Whether the tag `Predictor` has any meaning with this codec.
    pub fn takes_predictor(&self) -> bool {
        matches!(self, Self::Lzw | Self::Deflate | Self::Zstd)
    }

    /// The most bytes that one byte can unpack to.
    pub fn best_ratio(&self) -> u64 {
        match self {
            Self::None => 1,
            Self::PackBits => 64,
            Self::Deflate => DEFLATE_RATIO,
            Self::Jpeg { .. } => JPEG_RATIO,
            Self::Lzw => 4096,
            Self::Zstd => 32768,
            // A block of one value takes a few bytes at any size.
            Self::Lerc(_) => u64::MAX,
        }
    }

    /// Unpacks deflate or zstd as a stream. With any other codec, the stream has the packed bytes.
    fn stream<'a>(&self, packed: &'a [u8]) -> Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(packed)),
            Self::Zstd => Box::new(
                zstd::Decoder::with_buffer(packed)
                    .map_err(damaged)?
                    .single_frame(),
            ),
            _ => Box::new(packed),
        })
    }

    /// Undoes this codec around a block of LERC, whose pixels take `pixel_bytes` when unpacked.
    /// LERC adds little to those at worst, which bounds the result.
    pub fn unwrap_lerc(&self, packed: Vec<u8>, pixel_bytes: usize) -> Result<Vec<u8>> {
        match self {
            Self::None => Ok(packed),
            _ => {
                read_at_most(self.stream(&packed)?, 2 * pixel_bytes as u64 + 4096).map_err(damaged)
            }
        }
    }

    /// Unpacks the first `rows` rows of a block of `size` pixels. Each row has `row_bytes` bytes.
    pub fn unpack(
        &self,
        packed: Vec<u8>,
        row_bytes: usize,
        rows: usize,
        size: [usize; 2],
    ) -> Result<Vec<u8>> {
        let length = row_bytes * rows;
        let mut bytes = match self {
            Self::None | Self::Lerc(_) => packed,
            Self::Lzw => unpack_lzw(&packed, length)?,
            Self::Deflate | Self::Zstd => read_checked(self.stream(&packed)?, length)?,
            Self::PackBits => unpack_bits(&packed, length),
            Self::Jpeg { tables, is_ycbcr } => {
                unpack_jpeg(&packed, tables, *is_ycbcr, row_bytes, size)?
            }
        };
        if bytes.len() < length {
            return Err(damaged("a block holds too few pixels"));
        }
        bytes.truncate(length);
        Ok(bytes)
    }
}

/// Reads exactly `length` bytes from a decompressor.
fn read_checked(mut source: impl Read, length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    source.read_exact(&mut bytes).map_err(damaged)?;
    // The checksum is tested on reading past the last byte.
    source.read(&mut [0]).map_err(damaged).and(Ok(bytes))
}

fn unpack_lzw(mut packed: &[u8], length: usize) -> Result<Vec<u8>> {
    let configuration =
        weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let mut bytes = vec![0; length];
    let mut filled = 0;
    while filled < length {
        let step = decoder.decode_bytes(packed, &mut bytes[filled..]);
        packed = &packed[step.consumed_in..];
        filled += step.consumed_out;
        if !matches!(step.status.map_err(damaged)?, weezl::LzwStatus::Ok) {
            break;
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

/// Undoes PackBits, in which a header byte announces up to 128 literal bytes, or a repeated one.
fn unpack_bits(mut packed: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(length);
    while let [header, rest @ ..] = packed
        && bytes.len() < length
    {
        let used = match (usize::from(*header), rest) {
            (128, _) | (_, []) => 0,
            (header @ ..128, _) => {
                let literal = &rest[..rest.len().min(header + 1)];
                bytes.extend_from_slice(literal);
                literal.len()
            }
            (header, [repeated, ..]) => {
                bytes.resize(bytes.len() + 257 - header, *repeated);
                1
            }
        };
        packed = &rest[used..];
    }
    bytes
}

fn unpack_jpeg(
    packed: &[u8],
    tables: &[u8],
    is_ycbcr: bool,
    row_bytes: usize,
    size: [usize; 2],
) -> Result<Vec<u8>> {
    // The shared tables are a stream of their own: drop their end mark and the block's start mark.
    let stream = match (tables, packed) {
        ([tables @ .., _, _], [_, _, packed @ ..]) => [tables, packed].concat(),
        _ => packed.to_vec(),
    };
    let (mut decoder, [columns, rows]) = jpeg_decoder(ZCursor::new(&stream[..]))?;
    // The TIFF tags say what the bands are, whatever the stream claims.
    if !is_ycbcr && let Some(own) = decoder.input_colorspace() {
        decoder.set_options(decoder.options().jpeg_set_out_colorspace(own));
    }
    if columns != size[0]
        || rows > size[1]
        || decoder.output_buffer_size() != Some(row_bytes * rows)
    {
        return Err(damaged("a JPEG block is not of the stated size"));
    }
    decoder.decode().map_err(damaged)
}
