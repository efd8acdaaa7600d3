//! The buffers and the image that the fills make anew in each frame, and the descriptor sets of their passes.

use super::tree::DeviceFills;
use crate::error::Result;
use crate::gpu::Binding::{Read, Storage, Texture, Uniform, Write};
use crate::gpu::{Binding, Bindings, Buffer, Commands, Device, DeviceArray, Element, Image, ImageShape, Sampler};
use crate::render::binned::{BLOCK_LEVEL, Binned, Binning, Capacity, Pyramid};
use crate::render::constants::BLOCK_KINDS;
use crate::render::targets::{COLOR, Targets};
use ash::vk::ImageUsageFlags as Usage;
use std::sync::Arc;

/// These have the names that the shaders give them.
struct Arrays {
    depth_pyramid: DeviceArray,
    anchors: DeviceArray,
    edges: DeviceArray,
    pairs: DeviceArray,
    words: DeviceArray,
    lists: DeviceArray,
    blocks: DeviceArray,
    tiles: DeviceArray,
}

/// The length of the array that `fills/fill_words.glsl` lays out.
fn word_count(pyramid: &Pyramid, slot_count: u32) -> u32 {
    (pyramid.records - pyramid.level(BLOCK_LEVEL).first_record + 1) * (2 * slot_count + 1)
}

impl Arrays {
    fn new(device: &Arc<Device>, pyramid: &Pyramid, most_slots: u32, capacity: Capacity) -> Result<Self> {
        let records = |name, length: u32| DeviceArray::new(device, name, Element::Record, length as usize);
        Ok(Self {
            depth_pyramid: records("fill depth pyramid", pyramid.records)?,
            anchors: records("anchors", pyramid.records)?,
            edges: records("edges", capacity.segments)?,
            pairs: records("fill pairs", capacity.pairs.saturating_mul(2))?,
            words: DeviceArray::new(device, "fill words", Element::Word, word_count(pyramid, most_slots) as usize)?,
            lists: records("fill lists", capacity.list_records)?,
            blocks: records("fill blocks", BLOCK_KINDS * pyramid.bin_count(BLOCK_LEVEL))?,
            tiles: records("fill tiles", pyramid.level(BLOCK_LEVEL).first_record)?,
        })
    }

    fn bytes(&self) -> u64 {
        let Self { depth_pyramid, anchors, edges, pairs, words, lists, blocks, tiles } = self;
        [depth_pyramid, anchors, edges, pairs, words, lists, blocks, tiles].iter().map(|array| array.buffer.bytes).sum()
    }
}

/// `frame` is set 1 of every pass of the fills. Each of the others belongs to the shader of its name.
pub struct Sets {
    pub frame: Bindings,
    pub bounds: Bindings,
    pub pyramid: Bindings,
    pub cull: Bindings,
    pub select: Bindings,
    pub bin: Bindings,
    pub inherit: Bindings,
    pub blocks: Bindings,
    pub entries: Bindings,
    pub tiles: Bindings,
    pub paint: Bindings,
    pub shading: Bindings,
}

pub struct Lists {
    pub sets: Sets,
    pub capacity: Capacity,
    pub pyramid: Pyramid,
    /// The colours of the fills, premultiplied and not yet lit.
    pub image: Image,
    arrays: Arrays,
    binning: Buffer,
    _nearest: Sampler,
}

impl Lists {
    pub fn new(
        device: &Arc<Device>,
        fills: &DeviceFills,
        lines: &Binned,
        targets: &Targets,
        capacity: Capacity,
    ) -> Result<Self> {
        let pyramid = Pyramid::new(targets.size);
        let arrays = Arrays::new(device, &pyramid, fills.class_count, capacity)?;
        let binning = Binning::for_fills(device, &pyramid, capacity).upload(device, &pyramid, &arrays.depth_pyramid)?;
        let shape = ImageShape::plain(COLOR, targets.size);
        let image = Image::new(device, "fills", shape, Usage::COLOR_ATTACHMENT | Usage::SAMPLED)?;
        let nearest = Sampler::nearest(device)?;

        let DeviceFills { segments, nodes, survivors, tone, uniforms, tables, .. } = fills;
        let Arrays { depth_pyramid, anchors, edges, pairs, words, lists, blocks, tiles } = &arrays;
        let surface = targets.surface_binding();
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        let after_pyramid =
            |name, bindings: &[Binding<'_>]| set(name, &[&[Read(depth_pyramid), Read(anchors)], bindings].concat());
        let select = [Read(survivors), Read(segments), Read(lines.points()), Write(edges), Write(pairs), Write(words)];
        let frame = [Uniform(&binning), Storage(&lines.queues().buffer), Uniform(uniforms), Read(tables)];
        let paint = [Read(blocks), Read(tiles), Read(anchors), Read(lists), surface, tone.binding()];
        let sets = Sets {
            frame: set("fill frame", &frame)?,
            bounds: set("fill bounds", &[Write(depth_pyramid), Write(anchors), Write(words), surface])?,
            pyramid: set("fill pyramid", &[Write(depth_pyramid), Read(depth_pyramid), Write(anchors)])?,
            cull: after_pyramid("fill cull", &[Read(nodes), Read(survivors), Write(survivors)])?,
            select: after_pyramid("fill select", &select)?,
            bin: after_pyramid("fill bin", &[Read(edges), Read(pairs), Write(pairs), Write(words)])?,
            inherit: set("inherit", &[Read(depth_pyramid), Write(words)])?,
            blocks: set("fill blocks", &[Read(depth_pyramid), Write(words), Write(lists), Write(blocks)])?,
            entries: set("fill entries", &[Read(edges), Read(pairs), Read(words), Write(lists)])?,
            tiles: after_pyramid("fill tiles", &[Read(blocks), Read(lists), Write(lists), Write(tiles)])?,
            paint: set("paint", &paint)?,
            shading: set("filled", &[surface, Texture(&image, &nearest)])?,
        };
        Ok(Self { sets, capacity, pyramid, image, arrays, binning, _nearest: nearest })
    }

    /// A barrier must follow.
    pub fn zero_words(&self, commands: &Commands<'_>, slot_count: u32) {
        commands
            .zero(&self.arrays.words.buffer, Element::Word as u64 * u64::from(word_count(&self.pyramid, slot_count)));
    }

    pub fn bytes(&self) -> u64 {
        let [width, height] = self.image.shape.size.map(u64::from);
        self.arrays.bytes() + self.binning.bytes + 4 * width * height
    }
}
