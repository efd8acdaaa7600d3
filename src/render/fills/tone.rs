//! The tone of the fills as an image on the device, in the colours of one style.

use crate::error::{Error, Result};
use crate::gpu::{Binding, Device, Image, ImageShape, Sampler};
use crate::index::fills::{Stack, ToneLayout};
use crate::map::FillSet;
use crate::progress::Step;
use crate::render::pens::premultiplied;
use crate::settings::DEVICE;
use crate::srgb::from_linear;
use crate::style::{Look, StyleSheet};
use ash::vk::Format;
use glam::Vec4;
use rayon::prelude::*;
use std::sync::Arc;

/// With this many steps of linear light, no step of sRGB is passed over.
const LINEAR_STEPS: usize = 1 << 13;

pub struct ToneImage {
    image: Image,
    sampler: Sampler,
    /// The colour of each class, as the image has it.
    colors: Vec<Vec4>,
}

impl ToneImage {
    /// Mip levels add a third.
    pub fn bytes_for(layout: &ToneLayout) -> u64 {
        4 * u64::from(layout.size[0]) * u64::from(layout.size[1]) * 4 / 3
    }

    pub fn new(device: &Arc<Device>, set: &FillSet, styles: &StyleSheet) -> Result<Self> {
        let size @ [width, height] = set.index().tone.layout.size;
        let longest = device.adapter.limits.max_image_dimension2_d;
        if width.max(height) > longest {
            let name = &device.adapter.name;
            let cause =
                format!("the tone of the fills has {width}x{height} texels, and {name} allows {longest} a side");
            return Err(Error::too_large(cause, format!("Use a smaller map, or choose another {DEVICE}")));
        }
        let image = Image::texture(device, "tone", ImageShape::mipmapped(Format::R8G8B8A8_SRGB, size))?;
        let mut tone = Self { image, sampler: Sampler::anisotropic(device)?, colors: Vec::new() };
        tone.paint(set, styles)?;
        Ok(tone)
    }

    pub fn binding(&self) -> Binding<'_> {
        Binding::Texture(&self.image, &self.sampler)
    }

    /// No frame is in flight.
    pub fn paint(&mut self, set: &FillSet, styles: &StyleSheet) -> Result<()> {
        let color_of_class = |look: Look| premultiplied(look.shown_fill().unwrap_or_default());
        let colors: Vec<Vec4> = styles.looks().map(color_of_class).collect();
        // While no fill shows the image is not read, and the colours that it has may well come back.
        if colors == self.colors || (!self.colors.is_empty() && styles.looks().all(|look| look.shown_fill().is_none()))
        {
            return Ok(());
        }
        let _step = Step::begin("Painting the tone of the fills", 0);
        let tone = &set.index().tone;
        let palette = tone.palette(|stack| color_of(stack, set.group_classes(), &colors));
        let to_byte = |step: usize| (255.0 * from_linear(step as f32 / LINEAR_STEPS as f32)).round() as u8;
        let bytes: Vec<u8> = (0..=LINEAR_STEPS).map(to_byte).collect();
        let encode = |color: Vec4| {
            let steps = color.min(Vec4::ONE) * Vec4::splat(LINEAR_STEPS as f32).with_w(255.0) + 0.5;
            [bytes[steps.x as usize], bytes[steps.y as usize], bytes[steps.z as usize], steps.w as u8]
        };
        let columns = tone.layout.size[0] as usize;
        self.image.upload_rows(4 * columns, |first_row, band| {
            let rows = band.as_chunks_mut().0.par_chunks_mut(columns).enumerate();
            rows.for_each(|(row, texels)| tone.paint_row(first_row + row, &palette, texels, encode));
        })?;
        self.colors = colors;
        Ok(())
    }
}

/// Lays the classes of a stack's groups over each other, each once.
fn color_of(stack: Stack, group_classes: &[u8], class_colors: &[Vec4]) -> Vec4 {
    let has = |set: Stack, member: usize| set >> member & 1 == 1;
    let groups = group_classes.iter().enumerate().filter(|(group, _)| has(stack, *group));
    let classes = groups.fold(0, |set: Stack, (_, class)| set | 1 << class);
    let layers = class_colors.iter().enumerate().filter(|(class, _)| has(classes, *class));
    layers.fold(Vec4::ZERO, |above, (_, color)| above + color * (1.0 - above.w))
}
