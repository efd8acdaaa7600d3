//! The tiles or strips of one TIFF image, and the numbers in them.

use super::codec::Codec;
use super::{Tags, lerc, photometric};
use crate::base::{Error, Result};
use crate::io::raster::bands::{Depth, Samples};
use crate::io::raster::{Blocks, MAX_SIDE, check_size, damaged, unsupported};
use crate::io::source::Source;
use tiff::tags::Tag;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

pub struct Layout {
    source: Source,
    pub columns: usize,
    pub rows: usize,
    pub bands: usize,
    /// 1 where the bands are interleaved, else `bands`.
    planes: usize,
    bits: usize,
    format: Format,
    is_big_endian: bool,
    predictor: Predictor,
    codec: Codec,
    block: [usize; 2],
    /// Offset and length of each block, plane by plane.
    places: Vec<(u64, u64)>,
}

impl Layout {
    pub(super) fn read(tags: &mut Tags) -> Result<Self> {
        let is_tiled = tags.count(Tag::TileOffsets)? > 0;
        let (offsets, lengths) = match is_tiled {
            true => (
                tags.integers(Tag::TileOffsets)?,
                tags.integers(Tag::TileByteCounts)?,
            ),
            false => (
                tags.integers(Tag::StripOffsets)?,
                tags.integers(Tag::StripByteCounts)?,
            ),
        };
        let is_ycbcr = tags.integer(Tag::PhotometricInterpretation, 0)? == photometric::YCBCR;
        let codec = Codec::read(tags, is_ycbcr)?;
        let source = tags.source.clone();
        let is_big_endian = tags.is_big_endian();
        let mut number = |tag, default| {
            tags.integer(tag, default)
                .map(|number| number.min(u32::MAX.into()) as usize)
        };
        let (columns, rows) = (number(Tag::ImageWidth, 0)?, number(Tag::ImageLength, 0)?);
        let bands = number(Tag::SamplesPerPixel, 1)?;
        let layout = Self {
            source,
            columns,
            rows,
            bands,
            planes: if number(Tag::PlanarConfiguration, 1)? == 2 {
                bands
            } else {
                1
            },
            bits: number(Tag::BitsPerSample, 1)?,
            format: match number(Tag::SampleFormat, 1)? {
                1 | 4 => Format::Unsigned,
                2 => Format::Signed,
                3 => Format::Float,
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
            block: match is_tiled {
                true => [number(Tag::TileWidth, 0)?, number(Tag::TileLength, 0)?],
                false => [columns, number(Tag::RowsPerStrip, u64::MAX)?.min(rows)],
            },
            places: offsets.into_iter().zip(lengths).collect(),
        };
        layout.check(tags.source.length)?;
        Ok(layout)
    }

    /// Makes sure that the file could hold what its header claims, before anything is allocated for
    /// it.
    fn check(&self, file_bytes: u64) -> Result<()> {
        let is_whole_bytes = matches!(self.bits, 8 | 16 | 32 | 64);
        let is_known = match self.format {
            _ if self.is_jpeg() => self.bits == 8 && self.format == Format::Unsigned,
            Format::Unsigned => {
                is_whole_bytes
                    || (self.bits < 32 && self.bits > 0 && self.predictor == Predictor::None)
            }
            Format::Signed => is_whole_bytes,
            Format::Float => is_whole_bytes && self.bits > 8,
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
            check_size(self.columns, self.rows, 1, 1)?;
            return Err(damaged("the size of its blocks is absurd"));
        }
        let pixel_bytes = self.bands
            * if self.bits <= 8 {
                1
            } else {
                self.bits.div_ceil(8).max(4)
            };
        check_size(self.columns, self.rows, 1, pixel_bytes)?;
        check_size(self.block[0], self.block[1], self.block[1], pixel_bytes)?;
        let [across, down] = self.block_counts();
        if self.places.len() != across * down * self.planes {
            return Err(damaged(
                "it does not list one block for each part of the image",
            ));
        }
        for (index, &(offset, length)) in self.places.iter().enumerate() {
            let unpacked = (self.row_bytes() * self.rows_in(index / across % down)) as u64;
            if offset.saturating_add(length) > file_bytes {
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

    pub fn size(&self) -> [usize; 2] {
        [self.columns, self.rows]
    }

    pub fn depth(&self) -> Depth {
        match (self.format, self.bits) {
            (Format::Unsigned, ..=8) => Depth::Bits(self.bits as u8),
            (Format::Unsigned, ..=16) => Depth::Unsigned16,
            _ => Depth::Other,
        }
    }

    /// The bits of a sample, where they are no whole bytes and so tell what white is.
    pub fn odd_bits(&self) -> Option<u8> {
        (self.format == Format::Unsigned && self.bits > 8 && !self.bits.is_multiple_of(8))
            .then_some(self.bits as u8)
    }

    pub fn is_jpeg(&self) -> bool {
        matches!(self.codec, Codec::Jpeg { .. })
    }

    fn block_counts(&self) -> [usize; 2] {
        [
            self.columns.div_ceil(self.block[0]),
            self.rows.div_ceil(self.block[1]),
        ]
    }

    fn rows_in(&self, down: usize) -> usize {
        self.block[1].min(self.rows - down * self.block[1])
    }

    /// Samples a pixel, in one plane.
    fn stride(&self) -> usize {
        self.bands / self.planes
    }

    fn row_bytes(&self) -> usize {
        (self.block[0] * self.stride() * self.bits).div_ceil(8)
    }

    fn decode_plane(&self, index: usize, rows: usize) -> Result<Samples> {
        let (offset, length) = self.places[index];
        if length == 0 {
            return Ok(Samples::Absent);
        }
        let packed = self.source.read_at(offset, length as usize)?;
        self.unpack(packed, rows)
            .inspect_err(|_| self.source.distrust(offset, length as usize))
    }

    fn unpack(&self, packed: Vec<u8>, rows: usize) -> Result<Samples> {
        if let Codec::Lerc(wrapping) = &self.codec {
            let blob = wrapping.unwrap_lerc(packed, self.row_bytes() * self.block[1])?;
            return lerc::decode(
                &blob,
                [self.block[0], self.block[1]],
                rows,
                self.stride(),
                self.depth(),
                self.is_big_endian,
            );
        }
        let mut bytes = self
            .codec
            .unpack(packed, self.row_bytes(), rows, self.block)?;
        if self.bits == 8 && self.format == Format::Unsigned {
            if self.predictor != Predictor::None {
                bytes
                    .chunks_mut(self.row_bytes())
                    .for_each(|row| add_up_bytes(row, self.stride()));
            }
            return Ok(Samples::Bytes(bytes));
        }
        let mut samples = Vec::with_capacity(rows * self.block[0] * self.stride());
        let mut words = Vec::new();
        for row in bytes.chunks_mut(self.row_bytes()) {
            self.words_of_row(row, &mut words);
            let words = words.iter().copied();
            let unused_bits = 64 - self.bits;
            match (self.format, self.bits) {
                (Format::Unsigned, _) => {
                    samples.extend(words.map(|word| (word << unused_bits >> unused_bits) as f32))
                }
                (Format::Signed, _) => {
                    samples.extend(
                        words.map(|word| ((word << unused_bits) as i64 >> unused_bits) as f32),
                    );
                }
                (Format::Float, 16) => {
                    samples.extend(words.map(|word| half::f16::from_bits(word as u16).to_f32()))
                }
                (Format::Float, 32) => {
                    samples.extend(words.map(|word| f32::from_bits(word as u32)))
                }
                (Format::Float, _) => samples.extend(words.map(|word| f64::from_bits(word) as f32)),
            }
        }
        Ok(Samples::Wide(samples))
    }

    /// The bits of each sample, in the low end of a word, with the predictor undone.
    fn words_of_row(&self, row: &mut [u8], words: &mut Vec<u64>) {
        let stride = self.stride();
        let count = self.block[0] * self.stride();
        words.clear();
        match (self.predictor, self.bits) {
            // The most significant bytes of all samples come first, whatever the file's byte order.
            (Predictor::FloatingPoint, _) => {
                add_up_bytes(row, stride);
                words.resize(count, 0);
                for plane in row.chunks(count) {
                    words
                        .iter_mut()
                        .zip(plane)
                        .for_each(|(word, byte)| *word = *word << 8 | u64::from(*byte));
                }
            }
            (_, 8) => self.gather::<1>(row, words),
            (_, 16) => self.gather::<2>(row, words),
            (_, 24) => self.gather::<3>(row, words),
            (_, 32) => self.gather::<4>(row, words),
            (_, 64) => self.gather::<8>(row, words),
            (_, bits) => words.extend((0..count).map(|sample| {
                let bit = |at: usize| u64::from(row[at / 8] >> (7 - at % 8) & 1);
                (sample * bits..(sample + 1) * bits).fold(0, |word, at| word << 1 | bit(at))
            })),
        }
        if self.predictor == Predictor::Horizontal {
            (stride..count).for_each(|at| words[at] = words[at].wrapping_add(words[at - stride]));
        }
    }

    fn gather<const N: usize>(&self, row: &[u8], words: &mut Vec<u64>) {
        let samples = row.as_chunks::<N>().0.iter();
        let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        match self.is_big_endian {
            true => words.extend(samples.map(|bytes| bytes.iter().fold(0, append))),
            false => words.extend(samples.map(|bytes| bytes.iter().rev().fold(0, append))),
        }
    }
}

/// Undoes differences between neighbours `stride` apart.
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
        _ => (stride..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - stride])),
    }
}

impl Blocks for Layout {
    fn block_size(&self) -> [usize; 2] {
        self.block
    }

    fn is_absent(&self, across: usize, down: usize) -> Result<bool> {
        let [columns, rows] = self.block_counts();
        Ok((0..self.planes)
            .all(|plane| self.places[(plane * rows + down) * columns + across].1 == 0))
    }

    fn decode(&self, across: usize, down: usize) -> Result<Samples> {
        let counts = self.block_counts();
        let rows = self.rows_in(down);
        let plane =
            |plane: usize| self.decode_plane((plane * counts[1] + down) * counts[0] + across, rows);
        if self.planes == 1 {
            return plane(0);
        }
        let planes = (0..self.planes).map(plane).collect::<Result<Vec<_>>>()?;
        let samples = (0..rows * self.block[0])
            .flat_map(|pixel| planes.iter().map(move |plane| plane.get(pixel)));
        Ok(match self.depth() {
            _ if planes.iter().all(|plane| matches!(plane, Samples::Absent)) => Samples::Absent,
            Depth::Bits(_) => Samples::Bytes(samples.map(|sample| sample as u8).collect()),
            _ => Samples::Wide(samples.collect()),
        })
    }
}
