//! What the passes of the fills are told of each frame. `fills/fill_frame.glsl` declares it.

use super::frame::FillFrame;
use crate::base::Result;
use crate::gpu::{Buffer, Commands, Device, DeviceArray, Element};
use crate::index::fills::ToneLayout;
use crate::map::FillSet;
use crate::render::constants::{FILL_TABLE_SLOTS, FILL_TABLE_TONE_LEVELS, NO_SLOT};
use crate::render::frame::Frame;
use crate::render::pens::premultiplied;
use ash::vk::BufferUsageFlags as Usage;
use std::sync::Arc;

pub struct FillTables {
    pub uniforms: Buffer,
    pub tables: DeviceArray,
    pub set: Arc<FillSet>,
}

impl FillTables {
    pub fn new(device: &Arc<Device>, set: &Arc<FillSet>) -> Result<Self> {
        let tone = &set.grouped.index.tone.layout;
        let mut records = vec![[0; 4]; FILL_TABLE_TONE_LEVELS as usize];
        records.extend((0..tone.level_count()).map(|level| {
            let [columns, rows] = tone.tiles_on(level);
            [tone.first_tile_on(level), columns, rows, 0]
        }));
        Ok(Self {
            uniforms: Buffer::on_device(
                device,
                "fill frame",
                size_of::<FillFrame>(),
                Usage::UNIFORM_BUFFER,
            )?,
            tables: DeviceArray::with_contents(
                device,
                "fill tables",
                Element::Record,
                bytemuck::cast_slice(&records),
            )?,
            set: set.clone(),
        })
    }

    pub fn tone(&self) -> &ToneLayout {
        &self.set.grouped.index.tone.layout
    }

    pub fn bytes(&self) -> u64 {
        self.uniforms.bytes + self.tables.buffer.bytes
    }

    /// Sends what the frame chooses, and returns the number of its slots. A barrier must follow.
    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) -> u32 {
        let mut colors = Vec::new();
        let mut class_slots = Vec::new();
        for fill in frame.classes.iter().map(|class| class.look.shown_fill()) {
            class_slots.push(if fill.is_some() {
                colors.len() as u32
            } else {
                NO_SLOT
            });
            colors.extend(fill.map(premultiplied));
        }
        let slot_of = |&class: &u8| [class_slots[usize::from(class)], 0, 0, 0];
        let group_slots: Vec<[u32; 4]> = self.set.group_classes.iter().map(slot_of).collect();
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
