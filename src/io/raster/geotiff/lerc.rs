//! Unpacks a block of a TIFF from Esri's Limited Error Raster Compression, through the
//! `lerc-reader` crate.

use crate::base::{Result, panics};
use crate::io::raster::{BlockSamples, SampleDepth, damaged};
use lerc_core::DataType;

/// Unpacks at least `rows` rows of a block of `size` pixels with `bands` samples each. Pixels that
/// the block masks become NaN, or 0 in bytes.
pub fn decode(
    blob: &[u8],
    size: [usize; 2],
    rows: usize,
    bands: usize,
    depth: SampleDepth,
    is_big_endian: bool,
) -> Result<BlockSamples> {
    let (mut samples, found_bands) =
        panics::contain(|| read_blobs(blob, size, rows, bands, is_big_endian))
            .ok_or_else(|| damaged("a LERC block cannot be unpacked"))??;
    let is_bytes = matches!(depth, SampleDepth::Bits(_));
    if is_bytes && found_bands + 1 == bands {
        // An alpha band that is all or nothing is stored as the blob's mask.
        for pixel in samples.chunks_mut(bands) {
            pixel[bands - 1] = if pixel[0].is_nan() { 0.0 } else { 255.0 };
        }
    } else if found_bands != bands {
        return Err(damaged("a LERC block lacks some bands"));
    }
    if is_bytes {
        return Ok(BlockSamples::Bytes(
            samples.into_iter().map(|sample| sample as u8).collect(),
        ));
    }
    Ok(BlockSamples::Wide(samples))
}

/// Returns the interleaved samples of a block, and how many of its `bands` were found. Bands that
/// differ in their voids follow each other as blobs of their own.
fn read_blobs(
    mut blobs: &[u8],
    size: [usize; 2],
    rows: usize,
    bands: usize,
    is_big_endian: bool,
) -> Result<(Vec<f32>, usize)> {
    let info = lerc_reader::inspect_first(blobs).map_err(damaged)?;
    let [width, height, blob_bands] =
        [info.width, info.height, info.depth].map(|number| number as usize);
    if width != size[0] || !(rows..=size[1]).contains(&height) || !(1..=bands).contains(&blob_bands)
    {
        return Err(damaged("a LERC block is not of the stated size"));
    }
    let mut samples = vec![f32::NAN; width * height * bands];
    let mut first_band = 0;
    let mut mask: Option<Vec<u8>> = None;
    while first_band + blob_bands <= bands && (first_band == 0 || blobs.starts_with(b"Lerc2 ")) {
        let decoded = match &mask {
            Some(earlier) => lerc_reader::decode_first_to_f64_with_mask(blobs, earlier),
            None => lerc_reader::decode_first_to_f64(blobs),
        }
        .map_err(damaged)?;
        if decoded.pixels.len() != width * height * blob_bands {
            return Err(damaged("the bands of a LERC block differ in size"));
        }
        mask = decoded.mask;
        for (pixel, values) in decoded.pixels.chunks(blob_bands).enumerate() {
            if mask.as_ref().is_some_and(|mask| mask[pixel] == 0) {
                continue;
            }
            for (sample, &value) in samples[pixel * bands + first_band..].iter_mut().zip(values) {
                *sample = if is_big_endian {
                    swapped(value, decoded.info.data_type)
                } else {
                    value as f32
                };
            }
        }
        blobs = blobs.get(decoded.info.blob_size..).unwrap_or_default();
        first_band += blob_bands;
    }
    Ok((samples, first_band))
}

/// Swaps the bytes of a sample back. libtiff swaps those of a big-endian file before it hands them
/// to LERC.
fn swapped(value: f64, kind: DataType) -> f32 {
    match kind {
        DataType::I8 | DataType::U8 => value as f32,
        DataType::I16 => (value as i16).swap_bytes().into(),
        DataType::U16 => (value as u16).swap_bytes().into(),
        DataType::I32 => (value as i32).swap_bytes() as f32,
        DataType::U32 => (value as u32).swap_bytes() as f32,
        DataType::F32 => f32::from_bits((value as f32).to_bits().swap_bytes()),
        DataType::F64 => f64::from_bits(value.to_bits().swap_bytes()) as f32,
    }
}
