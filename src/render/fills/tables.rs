//! The uniforms and the small tables that the passes of the *fills*, the filled polygons, read.
//! `shaders/fills/fill_frame.glsl` declares them.
//!
//! Polygons are stored in *groups*, and a style gives each group a class. Each class whose fill
//! shows in a frame gets a *slot*, a number from 0 up, so that hidden classes cost the shaders
//! nothing.

use super::uniforms::FillFrame;
use crate::base::Result;
use crate::gpu::{Buffer, Commands, Device, DeviceArray, Element};
use crate::index::fills::ToneLayout;
use crate::map::FillSet;
use crate::render::constants::{FILL_TABLE_SLOTS, MAX_PENS, NO_SLOT};
use crate::render::frame::Frame;
use crate::render::pens::premultiplied;
use ash::vk::BufferUsageFlags as Usage;
use std::sync::Arc;

pub struct FillTables {
    /// The buffer that holds a `FillFrame`.
    pub uniforms: Buffer,
    /// Two tables in one array of *records* of four words: from 0 the colour of each slot, and from
    /// `FILL_TABLE_SLOTS` the slot of each group.
    pub tables: DeviceArray,
    fills: Arc<FillSet>,
}

impl FillTables {
    pub fn new(device: &Arc<Device>, fills: &Arc<FillSet>) -> Result<Self> {
        let records = (FILL_TABLE_SLOTS + MAX_PENS) as usize;
        Ok(Self {
            uniforms: Buffer::on_device(
                device,
                "fill frame",
                size_of::<FillFrame>(),
                Usage::UNIFORM_BUFFER,
            )?,
            tables: DeviceArray::new(device, "fill tables", Element::Record, records)?,
            fills: fills.clone(),
        })
    }

    /// The shape of the *tone*, the image that stands in for distant fills.
    pub fn tone(&self) -> &ToneLayout {
        &self.fills.grouped.index.tone.layout
    }

    pub fn bytes(&self) -> u64 {
        self.uniforms.bytes + self.tables.buffer.bytes
    }

    /// Records the transfers of a frame's colours, slots and uniforms, and returns its number of
    /// slots. A barrier must follow.
    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) -> u32 {
        let mut colors = Vec::new();
        let mut class_slots = vec![NO_SLOT; frame.classes.len()];
        for (class, slot) in frame.classes.iter().zip(&mut class_slots) {
            if let Some(fill) = class.look.shown_fill() {
                *slot = colors.len() as u32;
                colors.push(premultiplied(fill));
            }
        }
        let group_classes = self.fills.group_classes.iter();
        let group_slots: Vec<_> = group_classes
            .map(|&class| [class_slots[usize::from(class)], 0, 0, 0])
            .collect();
        commands.update(&self.tables.buffer, &colors);
        commands.update_at(
            &self.tables.buffer,
            FILL_TABLE_SLOTS as usize * Element::Record as usize,
            &group_slots,
        );
        commands.update(
            &self.uniforms,
            &[FillFrame::new(frame, self.tone(), colors.len() as u32)],
        );
        colors.len() as u32
    }
}
