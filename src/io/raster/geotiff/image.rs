//! One image of a TIFF file: where its blocks lie, which are tiles or strips, and how their bytes
//! become samples.

use super::codec::Codec;
use super::{TiffTags, lerc};
use crate::base::{Error, Result};
use crate::io::raster::{
    BlockSamples, MAX_SIDE, RasterBlocks, SampleDepth, check_size, damaged, unsupported,
};
use crate::io::source::Source;
use tiff::tags::Tag;

#[derive(Clone, Copy, PartialEq)]
enum SampleKind {
    Unsigned,
    Signed,
    Float,
}

/// How samples were turned into differences before they were compressed.
#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

pub struct TiffImage {
    source: Source,
    /// The number of columns and of rows.
    pub size: [usize; 2],
    pub bands: usize,
    /// The number of grids of blocks: 1 where the bands are interleaved, and otherwise one for each
    /// band.
    planes: usize,
    /// The bits of one sample.
    bits: usize,
    format: SampleKind,
    is_big_endian: bool,
    predictor: Predictor,
    codec: Codec,
    /// The width and the height of a block in pixels.
    block: [usize; 2],
    /// The offset and the length in the file of each block, plane by plane. An absent block has
    /// length 0.
    places: Vec<(u64, u64)>,
}

impl TiffImage {
    pub(super) fn read(tags: &mut TiffTags) -> Result<Self> {
        let is_tiled = tags.count(Tag::TileOffsets)? > 0;
        let (offsets, lengths) = if is_tiled {
            (Tag::TileOffsets, Tag::TileByteCounts)
        } else {
            (Tag::StripOffsets, Tag::StripByteCounts)
        };
        let places = tags
            .integers(offsets)?
            .into_iter()
            .zip(tags.integers(lengths)?)
            .collect();
        let codec = Codec::read(tags)?;
        let source = tags.source.clone();
        let is_big_endian = tags.is_big_endian();
        let mut number = |tag, default| {
            tags.integer(tag, default)
                .map(|number| number.min(u32::MAX.into()) as usize)
        };
        let (columns, rows) = (number(Tag::ImageWidth, 0)?, number(Tag::ImageLength, 0)?);
        let bands = number(Tag::SamplesPerPixel, 1)?;
        let image = Self {
            source,
            size: [columns, rows],
            bands,
            planes: if number(Tag::PlanarConfiguration, 1)? == 2 {
                bands
            } else {
                1
            },
            bits: number(Tag::BitsPerSample, 1)?,
            format: match number(Tag::SampleFormat, 1)? {
                1 | 4 => SampleKind::Unsigned,
                2 => SampleKind::Signed,
                3 => SampleKind::Float,
                _ => {
                    return Err(Error::unsupported(
                        "it holds complex numbers",
                        "Use a file of heights or colours",
                    ));
                }
            },
            is_big_endian,
            predictor: match number(Tag::Predictor, 1)? {
                2 if codec.takes_predictor() => Predictor::Horizontal,
                3 if codec.takes_predictor() => Predictor::FloatingPoint,
                1..=3 => Predictor::None,
                other => return Err(unsupported(format!("predictor {other}"))),
            },
            codec,
            block: if is_tiled {
                [number(Tag::TileWidth, 0)?, number(Tag::TileLength, 0)?]
            } else {
                [columns, number(Tag::RowsPerStrip, u64::MAX)?.min(rows)]
            },
            places,
        };
        image.check()?;
        Ok(image)
    }

    /// Makes sure that the file could hold what its header claims, before anything is allocated for
    /// it.
    fn check(&self) -> Result<()> {
        let is_whole_bytes = matches!(self.bits, 8 | 16 | 32 | 64);
        let is_known = match self.format {
            _ if self.is_jpeg() => self.bits == 8 && self.format == SampleKind::Unsigned,
            SampleKind::Unsigned => {
                is_whole_bytes
                    || ((1..32).contains(&self.bits) && self.predictor == Predictor::None)
            }
            SampleKind::Signed => is_whole_bytes,
            SampleKind::Float => is_whole_bytes && self.bits > 8,
        };
        if !is_known {
            let cause = format!("its {}-bit samples are not supported", self.bits);
            return Err(Error::unsupported(
                cause,
                "Convert it with gdal_translate -ot Float32",
            ));
        }
        if !(1..=usize::from(u16::MAX)).contains(&self.bands)
            || self.block.iter().any(|side| !(1..=MAX_SIDE).contains(side))
        {
            check_size(self.size, 1, 1)?;
            return Err(damaged("the size of its blocks is absurd"));
        }
        let pixel_bytes = self.bands
            * if self.bits <= 8 {
                1
            } else {
                self.bits.div_ceil(8).max(4)
            };
        check_size(self.size, 1, pixel_bytes)?;
        check_size(self.block, self.block[1], pixel_bytes)?;
        let [across, down] = self.block_counts();
        if self.places.len() != across * down * self.planes {
            return Err(damaged(
                "it does not list one block for each part of the image",
            ));
        }
        for (index, &(offset, length)) in self.places.iter().enumerate() {
            let unpacked = (self.row_bytes() * self.rows_in(index / across % down)) as u64;
            if offset.saturating_add(length) > self.source.length {
                return Err(damaged(format!("block {index} lies past its end")));
            }
            if length > 0 && length.saturating_mul(self.codec.best_ratio()) < unpacked {
                return Err(damaged(format!(
                    "block {index} is too small for its pixels"
                )));
            }
        }
        Ok(())
    }

    pub fn depth(&self) -> SampleDepth {
        match (self.format, self.bits) {
            (SampleKind::Unsigned, ..=8) => SampleDepth::Bits(self.bits as u8),
            (SampleKind::Unsigned, ..=16) => SampleDepth::Unsigned16,
            _ => SampleDepth::Other,
        }
    }

    /// The bits of a sample, if they are over 8 and no whole bytes, and so tell what white is.
    pub fn odd_bits(&self) -> Option<u8> {
        (self.format == SampleKind::Unsigned && self.bits > 8 && !self.bits.is_multiple_of(8))
            .then_some(self.bits as u8)
    }

    pub fn is_jpeg(&self) -> bool {
        matches!(self.codec, Codec::Jpeg { .. })
    }

    /// The number of blocks across and down.
    fn block_counts(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.block[axis]))
    }

    /// The rows of pixels that lie within the image, in a block of this row of blocks.
    fn rows_in(&self, down: usize) -> usize {
        self.block[1].min(self.size[1] - down * self.block[1])
    }

    /// The offset and the length in the file of one plane of a block.
    fn place_of(&self, plane: usize, [across, down]: [usize; 2]) -> (u64, u64) {
        let [columns, rows] = self.block_counts();
        self.places[(plane * rows + down) * columns + across]
    }

    /// The samples that a pixel has in one plane.
    fn stride(&self) -> usize {
        self.bands / self.planes
    }

    /// The bytes of one unpacked row of a block, in one plane.
    fn row_bytes(&self) -> usize {
        (self.block[0] * self.stride() * self.bits).div_ceil(8)
    }

    fn decode_plane(&self, plane: usize, block: [usize; 2]) -> Result<BlockSamples> {
        let (offset, length) = self.place_of(plane, block);
        if length == 0 {
            return Ok(BlockSamples::Absent);
        }
        let packed = self.source.read_at(offset, length as usize)?;
        self.unpack(packed, self.rows_in(block[1]))
            .inspect_err(|_| self.source.distrust(offset, length))
    }

    fn unpack(&self, packed: Vec<u8>, rows: usize) -> Result<BlockSamples> {
        if let Codec::Lerc(wrapping) = &self.codec {
            let blob = wrapping.unwrap_lerc(packed, self.row_bytes() * self.block[1])?;
            return lerc::decode(
                &blob,
                self.block,
                rows,
                self.stride(),
                self.depth(),
                self.is_big_endian,
            );
        }
        let mut bytes = self
            .codec
            .unpack(packed, self.row_bytes(), rows, self.block)?;
        if self.bits == 8 && self.format == SampleKind::Unsigned {
            if self.predictor != Predictor::None {
                for row in bytes.chunks_mut(self.row_bytes()) {
                    add_up_bytes(row, self.stride());
                }
            }
            return Ok(BlockSamples::Bytes(bytes));
        }
        let mut samples = Vec::with_capacity(rows * self.block[0] * self.stride());
        let mut words = Vec::new();
        for row in bytes.chunks_mut(self.row_bytes()) {
            self.words_of_row(row, &mut words);
            let words = words.iter().copied();
            let unused_bits = 64 - self.bits;
            match (self.format, self.bits) {
                (SampleKind::Unsigned, _) => {
                    samples.extend(words.map(|word| (word << unused_bits >> unused_bits) as f32))
                }
                (SampleKind::Signed, _) => {
                    samples.extend(
                        words.map(|word| ((word << unused_bits) as i64 >> unused_bits) as f32),
                    );
                }
                (SampleKind::Float, 16) => {
                    samples.extend(words.map(|word| half::f16::from_bits(word as u16).to_f32()))
                }
                (SampleKind::Float, 32) => {
                    samples.extend(words.map(|word| f32::from_bits(word as u32)))
                }
                (SampleKind::Float, _) => {
                    samples.extend(words.map(|word| f64::from_bits(word) as f32))
                }
            }
        }
        Ok(BlockSamples::Wide(samples))
    }

    /// Replaces `words` with the samples of a row, each in the low bits of a word, and undoes the
    /// predictor.
    fn words_of_row(&self, row: &mut [u8], words: &mut Vec<u64>) {
        let stride = self.stride();
        let count = self.block[0] * stride;
        words.clear();
        match (self.predictor, self.bits) {
            // The most significant bytes of all samples come first, whatever the file's byte order.
            (Predictor::FloatingPoint, _) => {
                add_up_bytes(row, stride);
                words.resize(count, 0);
                for plane in row.chunks(count) {
                    for (word, byte) in words.iter_mut().zip(plane) {
                        *word = *word << 8 | u64::from(*byte);
                    }
                }
            }
            (_, 8) => self.gather::<1>(row, words),
            (_, 16) => self.gather::<2>(row, words),
            (_, 24) => self.gather::<3>(row, words),
            (_, 32) => self.gather::<4>(row, words),
            (_, 64) => self.gather::<8>(row, words),
            // Other samples are packed without gaps, from the most significant bit on.
            (_, bits) => words.extend((0..count).map(|sample| {
                let bit = |at: usize| u64::from(row[at / 8] >> (7 - at % 8) & 1);
                (sample * bits..(sample + 1) * bits).fold(0, |word, at| word << 1 | bit(at))
            })),
        }
        if self.predictor == Predictor::Horizontal {
            for at in stride..count {
                words[at] = words[at].wrapping_add(words[at - stride]);
            }
        }
    }

    /// Appends the samples of a row to `words`, where each has `N` bytes in the file's byte order.
    fn gather<const N: usize>(&self, row: &[u8], words: &mut Vec<u64>) {
        let samples = row.as_chunks::<N>().0.iter();
        let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        if self.is_big_endian {
            words.extend(samples.map(|bytes| bytes.iter().fold(0, append)));
        } else {
            words.extend(samples.map(|bytes| bytes.iter().rfold(0, append)));
        }
    }
}

/// Undoes the differences between bytes that lie `stride` apart.
fn add_up_bytes(row: &mut [u8], stride: usize) {
    fn add_up<const N: usize>(row: &mut [u8]) {
        let mut sum = [0u8; N];
        for pixel in row.as_chunks_mut::<N>().0 {
            sum = std::array::from_fn(|band| sum[band].wrapping_add(pixel[band]));
            *pixel = sum;
        }
    }
    match stride {
        1 => add_up::<1>(row),
        3 => add_up::<3>(row),
        4 => add_up::<4>(row),
        _ => {
            for at in stride..row.len() {
                row[at] = row[at].wrapping_add(row[at - stride]);
            }
        }
    }
}

impl RasterBlocks for TiffImage {
    fn block_size(&self) -> [usize; 2] {
        self.block
    }

    fn is_absent(&self, block: [usize; 2]) -> Result<bool> {
        Ok((0..self.planes).all(|plane| self.place_of(plane, block).1 == 0))
    }

    fn decode(&self, block: [usize; 2]) -> Result<BlockSamples> {
        if self.planes == 1 || self.is_absent(block)? {
            return self.decode_plane(0, block);
        }
        let planes = (0..self.planes).map(|plane| self.decode_plane(plane, block));
        let planes = planes.collect::<Result<Vec<_>>>()?;
        let samples = (0..self.rows_in(block[1]) * self.block[0])
            .flat_map(|pixel| planes.iter().map(move |plane| plane.get(pixel)));
        Ok(match self.depth() {
            SampleDepth::Bits(_) => {
                BlockSamples::Bytes(samples.map(|sample| sample as u8).collect())
            }
            _ => BlockSamples::Wide(samples.collect()),
        })
    }
}
