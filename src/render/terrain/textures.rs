//! The heights, their slopes and the ground image on the device.

use crate::error::Result;
use crate::gpu::{Binding, Device, Image, ImageShape, Sampler};
use crate::ground::{GroundImage, HeightField, SampleGrid};
use ash::vk::Format;
use bytemuck::Pod;
use glam::DVec2;
use half::f16;
use half::slice::HalfFloatSliceExt;
use rayon::prelude::*;
use std::sync::Arc;

pub struct Textures {
    heights: Image,
    slopes: Image,
    image: Image,
    nearest: Sampler,
    trilinear: Sampler,
    anisotropic: Sampler,
}

/// How many items go into one, along each side, for a table to fit the device's largest image.
fn reduction(device: &Device, what: &str, columns: usize, rows: usize) -> Option<usize> {
    let longest = device.adapter.limits.max_image_dimension2_d as usize;
    (columns.max(rows) > longest).then(|| columns.max(rows).div_ceil(longest - 1)).inspect(|factor| {
        log::warn!("the {what} of {columns}x{rows} is reduced {factor} times, to fit this device's largest image");
    })
}

/// Every `factor`-th column and row, and the last. Returns the new size too.
fn thin_out<T: Copy>(items: &[T], columns: usize, factor: usize) -> (Vec<T>, [usize; 2]) {
    let kept = |count: usize| (0..=(count - 1).div_ceil(factor)).map(move |index| (index * factor).min(count - 1));
    let rows = items.len() / columns;
    let thinned = kept(rows).flat_map(|row| kept(columns).map(move |column| items[row * columns + column])).collect();
    (thinned, [kept(columns).count(), kept(rows).count()])
}

/// The field itself where it fits the device's largest image, and else a coarser one.
pub fn reduced_to_fit(device: &Device, field: &Arc<HeightField>) -> Arc<HeightField> {
    let Some(factor) = reduction(device, "terrain", field.columns, field.rows) else { return field.clone() };
    let (samples, [columns, rows]) = thin_out(&field.samples, field.columns, factor);
    let grid = SampleGrid { origin: field.origin, cell: DVec2::splat(field.cell * factor as f64), columns, rows };
    Arc::new(HeightField::new(grid, samples, field.rim_height, field.surveyed))
}

/// Rise over run to the east and to the north, as half floats.
fn slopes_of(field: &HeightField) -> Vec<u16> {
    let HeightField { columns, rows, ref samples, .. } = *field;
    let per_metre = (0.5 / field.cell) as f32;
    let mut slopes = vec![0; 2 * samples.len()];
    slopes.par_chunks_mut(2 * columns).enumerate().for_each_init(Vec::new, |floats, (row, halves)| {
        let [south, here, north] =
            [row.saturating_sub(1), row, (row + 1).min(rows - 1)].map(|row| &samples[row * columns..][..columns]);
        floats.clear();
        floats.extend((0..columns).flat_map(|column| {
            let eastwards = here[(column + 1).min(columns - 1)] - here[column.saturating_sub(1)];
            [eastwards, north[column] - south[column]].map(|rise| (rise * per_metre).clamp(-1e3, 1e3))
        }));
        half::slice::HalfBitsSliceExt::reinterpret_cast_mut::<f16>(halves).convert_from_f32_slice(floats);
    });
    slopes
}

fn upload<T: Pod>(device: &Arc<Device>, name: &str, shape: ImageShape, texels: &[T]) -> Result<Image> {
    let image = Image::texture(device, name, shape)?;
    image.upload(bytemuck::cast_slice(texels))?;
    Ok(image)
}

impl Textures {
    /// What is missing becomes one texel of zeros, which no shader reads.
    pub fn new(device: &Arc<Device>, field: Option<&HeightField>, image: Option<&GroundImage>) -> Result<Self> {
        let size = field.map_or([1, 1], |field| [field.columns as u32, field.rows as u32]);
        let samples = field.map_or(&[0.0][..], |field| &field.samples);
        let slopes = field.map_or(vec![0; 2], slopes_of);

        let reduced = image.and_then(|image| {
            Some(thin_out(&image.texels, image.columns, reduction(device, "ground image", image.columns, image.rows)?))
        });
        let (texels, image_size) = match (&reduced, image) {
            (Some((texels, size)), _) => (&texels[..], *size),
            (None, Some(image)) => (&image.texels[..], [image.columns, image.rows]),
            (None, None) => (&[[0; 4]][..], [1, 1]),
        };
        let image_shape = ImageShape::mipmapped(Format::R8G8B8A8_SRGB, image_size.map(|side| side as u32));
        Ok(Self {
            heights: upload(device, "heights", ImageShape::plain(Format::R32_SFLOAT, size), samples)?,
            slopes: upload(device, "slopes", ImageShape::mipmapped(Format::R16G16_SFLOAT, size), &slopes)?,
            image: upload(device, "ground image", image_shape, texels)?,
            nearest: Sampler::nearest(device)?,
            trilinear: Sampler::trilinear(device, 1.0)?,
            anisotropic: Sampler::anisotropic(device)?,
        })
    }

    pub fn bindings(&self) -> [Binding<'_>; 3] {
        [
            Binding::Texture(&self.heights, &self.nearest),
            Binding::Texture(&self.slopes, &self.trilinear),
            Binding::Texture(&self.image, &self.anisotropic),
        ]
    }
}
