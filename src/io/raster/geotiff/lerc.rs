//! A block of a TIFF in Esri's Limited Error Raster Compression, through the `lerc-reader` crate.

use crate::base::{Result, panics};
use crate::io::raster::bands::{Depth, Samples};
use crate::io::raster::damaged;
use lerc_core::DataType;

/// At least `rows` rows of a block of `size` pixels with `bands` samples each.
pub fn decode(
    blob: &[u8],
    size: [usize; 2],
    rows: usize,
    bands: usize,
    depth: Depth,
    is_big_endian: bool,
) -> Result<Samples> {
    let read = || {
        let info = lerc_reader::inspect_first(blob).map_err(damaged)?;
        let [width, height, own_bands] =
            [info.width, info.height, info.depth].map(|number| number as usize);
        if width != size[0]
            || !(rows..=size[1]).contains(&height)
            || own_bands == 0
            || own_bands > bands
        {
            return Err(damaged("a LERC block is not of the stated size"));
        }
        let mut samples = vec![f32::NAN; width * height * bands];
        let mut rest = blob;
        let mut first_band = 0;
        let mut mask: Option<Vec<u8>> = None;
        // Bands that differ in their voids follow each other as blobs of their own.
        while first_band + own_bands <= bands && (first_band == 0 || rest.starts_with(b"Lerc2 ")) {
            let decoded = match &mask {
                Some(earlier) => lerc_reader::decode_first_to_f64_with_mask(rest, earlier),
                None => lerc_reader::decode_first_to_f64(rest),
            };
            let decoded = decoded.map_err(damaged)?;
            if decoded.pixels.len() != width * height * own_bands {
                return Err(damaged("the bands of a LERC block differ in size"));
            }
            let meant = |value: f64| {
                if is_big_endian {
                    swapped(value, decoded.info.data_type)
                } else {
                    value as f32
                }
            };
            let pixels = samples
                .chunks_mut(bands)
                .zip(decoded.pixels.chunks(own_bands))
                .enumerate();
            for (_, (pixel, values)) in
                pixels.filter(|(at, _)| decoded.mask.as_ref().is_none_or(|mask| mask[*at] != 0))
            {
                pixel[first_band..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sample, value)| *sample = meant(*value));
            }
            rest = rest.get(decoded.info.blob_size..).unwrap_or_default();
            first_band += own_bands;
            mask = decoded.mask;
        }
        match (bands - first_band, depth) {
            (0, Depth::Bits(_)) => Ok(Samples::Bytes(
                samples.into_iter().map(|sample| sample as u8).collect(),
            )),
            (0, _) => Ok(Samples::Wide(samples)),
            // An alpha band that is all or nothing is kept as the blob's mask.
            (1, Depth::Bits(_)) => {
                samples.chunks_mut(bands).for_each(|pixel| {
                    pixel[bands - 1] = if pixel[0].is_nan() { 0.0 } else { 255.0 }
                });
                Ok(Samples::Bytes(
                    samples.into_iter().map(|sample| sample as u8).collect(),
                ))
            }
            _ => Err(damaged("a LERC block lacks some bands")),
        }
    };
    panics::contain(read).unwrap_or_else(|| Err(damaged("a LERC block cannot be unpacked")))
}

/// libtiff swaps the bytes of a big-endian file's samples before it hands them to LERC.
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
