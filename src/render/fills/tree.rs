//! The tree of edges and the tone on the device, with all else that does not depend on the frame's size.

use super::frame::FillFrame;
use super::tone::ToneImage;
use crate::error::Result;
use crate::gpu::{Buffer, Commands, Device, DeviceArray, Element, Sampler};
use crate::index::Clusters;
use crate::map::FillSet;
use crate::progress::Step;
use crate::render::constants::{MAX_PENS, NO_SLOT};
use crate::render::frame::Frame;
use crate::render::pens::premultiplied;
use crate::style::StyleSheet;
use ash::vk::BufferUsageFlags as Usage;
use std::ops::Range;
use std::sync::Arc;

pub struct DeviceFills {
    pub segments: DeviceArray,
    pub nodes: DeviceArray,
    /// A place for each node, which `fill_cull.comp` fills.
    pub survivors: DeviceArray,
    pub tone: ToneImage,
    /// These two are written for each frame. `fills/fill_frame.glsl` declares them.
    pub uniforms: Buffer,
    pub tables: DeviceArray,
    /// The nodes of each level, from the roots to the clusters.
    pub levels: Vec<Range<u32>>,
    pub class_count: u32,
    pub spreads_samples: bool,
    pub set: Arc<FillSet>,
}

impl DeviceFills {
    pub fn bytes_for(set: &FillSet) -> u64 {
        let Clusters { segments, nodes, .. } = &set.index().edges;
        let survivors = nodes.len() * Element::Record as usize;
        (segments.bytes().len() + nodes.bytes().len() + survivors) as u64
            + ToneImage::bytes_for(&set.index().tone.layout)
    }

    pub fn new(device: &Arc<Device>, set: &Arc<FillSet>, styles: &StyleSheet) -> Result<Self> {
        let _step = Step::begin("Uploading the fills", 0);
        device.ensure_room("the fills", Self::bytes_for(set))?;
        let Clusters { segments, nodes, level_starts, .. } = &set.index().edges;
        let upload = |name, bytes| DeviceArray::with_contents(device, name, Element::Record, bytes);
        Ok(Self {
            segments: upload("fill segments", segments.bytes())?,
            nodes: upload("fill nodes", nodes.bytes())?,
            survivors: DeviceArray::new(device, "fill survivors", Element::Record, nodes.len())?,
            tone: ToneImage::new(device, set, styles)?,
            uniforms: Buffer::on_device(device, "fill frame", size_of::<FillFrame>(), Usage::UNIFORM_BUFFER)?,
            tables: DeviceArray::new(device, "fill colors and slots", Element::Record, 2 * MAX_PENS as usize)?,
            levels: level_starts.array_windows().map(|&[start, end]| start..end).collect(),
            class_count: styles.class_count() as u32,
            spreads_samples: Sampler::leaves_anisotropy_to_shaders(device),
            set: set.clone(),
        })
    }

    pub fn bytes(&self) -> u64 {
        Self::bytes_for(&self.set) + self.uniforms.bytes + self.tables.buffer.bytes
    }

    /// Sends what the frame chooses, and returns the number of its slots. A barrier must follow.
    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) -> u32 {
        let mut colors = Vec::new();
        let mut class_slots = Vec::new();
        for fill in frame.classes.iter().map(|class| class.look.shown_fill()) {
            class_slots.push(if fill.is_some() { colors.len() as u32 } else { NO_SLOT });
            colors.extend(fill.map(premultiplied));
        }
        let slot_of = |&class: &u8| [class_slots[usize::from(class)], 0, 0, 0];
        let group_slots: Vec<[u32; 4]> = self.set.group_classes().iter().map(slot_of).collect();
        commands.update(&self.tables.buffer, &colors);
        commands.update_at(&self.tables.buffer, MAX_PENS as usize * Element::Record as usize, &group_slots);
        commands.update(&self.uniforms, &[FillFrame::new(frame, &self.set.index().tone.layout, colors.len() as u32)]);
        colors.len() as u32
    }
}
