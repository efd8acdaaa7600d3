//! The buffers and the image that the fills make anew in each frame, and the descriptor sets of
//! their passes.

use super::tables::FillTables;
use crate::base::Result;
use crate::gpu::Binding::{Read, Storage, Texture, Uniform, Write};
use crate::gpu::{
    Binding, Bindings, Buffer, Commands, Device, DeviceArray, Element, Image, ImageShape, Sampler,
};
use crate::render::binned::{BLOCK_LEVEL, Binning, Capacity, ListArrays, Pyramid, Queues, count};
use crate::render::constants::{
    BLOCK_KINDS, MAX_PYRAMID_LEVELS, QUEUE_FILL_EDGES, QUEUE_FILL_LIST_RECORDS, QUEUE_FILL_PAIRS,
};
use crate::render::pages::{PagePool, TonePool};
use crate::render::targets::{COLOR, Targets};
use ash::vk::ImageUsageFlags as Usage;
use std::sync::Arc;

/// The length of the array that `fills/fill_words.glsl` lays out.
fn word_count(pyramid: &Pyramid, slot_count: u32) -> u32 {
    (pyramid.records - pyramid.level(BLOCK_LEVEL).first_record + 1) * (2 * slot_count + 1)
}

/// `frame` is set 1 of every pass of the fills. Each of the others belongs to the shader of its
/// name.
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
    pub pyramid: Pyramid,
    /// The colours of the fills, premultiplied and not yet lit.
    pub image: Image,
    /// The pairs of an edge and a bin that one level of the pyramid has room for.
    pub most_pairs: u32,
    arrays: [DeviceArray; 8],
    _binning: Buffer,
    _nearest: Sampler,
}

impl Lists {
    /// What a frame asked for, as `Capacity::wanted` has it for the lines.
    pub fn wanted(counters: &[u32]) -> Capacity {
        Capacity {
            segments: count(counters, QUEUE_FILL_EDGES),
            pairs: (0..MAX_PYRAMID_LEVELS)
                .map(|level| count(counters, QUEUE_FILL_PAIRS + level))
                .max()
                .unwrap_or(0),
            list_records: count(counters, QUEUE_FILL_LIST_RECORDS),
            ..Capacity::default()
        }
    }

    pub fn arrays_for(size: [u32; 2], most_slots: u32, capacity: Capacity) -> ListArrays {
        let pyramid = Pyramid::new(size);
        let records = |name, length: u32| (name, Element::Record, length.into());
        ListArrays([
            records("fill depth pyramid", pyramid.records),
            records("anchors", pyramid.records),
            records("edges", capacity.segments),
            records("fill pairs", capacity.pairs.saturating_mul(2)),
            (
                "fill words",
                Element::Word,
                word_count(&pyramid, most_slots).into(),
            ),
            records("fill lists", capacity.list_records),
            records("fill blocks", BLOCK_KINDS * pyramid.bin_count(BLOCK_LEVEL)),
            records("fill tiles", pyramid.level(BLOCK_LEVEL).first_record),
        ])
    }

    pub fn image_bytes([width, height]: [u32; 2]) -> u64 {
        4 * u64::from(width) * u64::from(height)
    }

    pub fn new(
        device: &Arc<Device>,
        (
            PagePool {
                pages, survivors, ..
            },
            queues,
        ): (&PagePool, &Queues),
        (
            FillTables {
                uniforms, tables, ..
            },
            tone,
        ): (&FillTables, &TonePool),
        targets: &Targets,
        most_slots: u32,
        capacity: Capacity,
    ) -> Result<Self> {
        let pyramid = Pyramid::new(targets.size);
        let arrays = Self::arrays_for(targets.size, most_slots, capacity).make(device)?;
        let [
            depth_pyramid,
            anchors,
            edges,
            pairs,
            words,
            lists,
            blocks,
            tiles,
        ] = &arrays;
        let binning = Binning::for_fills(device, &pyramid, capacity).upload(
            device,
            &pyramid,
            depth_pyramid,
        )?;
        let shape = ImageShape::plain(COLOR, targets.size);
        let image = Image::new(
            device,
            "fills",
            shape,
            Usage::COLOR_ATTACHMENT | Usage::SAMPLED,
        )?;
        let nearest = Sampler::nearest(device)?;

        let surface = targets.surface_binding();
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        let after_pyramid = |name, bindings: &[Binding<'_>]| {
            set(
                name,
                &[&[Read(depth_pyramid), Read(anchors)], bindings].concat(),
            )
        };
        let select = [
            Read(survivors),
            Read(pages),
            Write(edges),
            Write(pairs),
            Write(words),
        ];
        let frame = [
            Uniform(&binning),
            Storage(&queues.buffer),
            Uniform(uniforms),
            Read(tables),
        ];
        let paint = [
            Read(blocks),
            Read(tiles),
            Read(anchors),
            Read(lists),
            surface,
        ];
        let sets = Sets {
            frame: set("fill frame", &frame)?,
            bounds: set(
                "fill bounds",
                &[Write(depth_pyramid), Write(anchors), Write(words), surface],
            )?,
            pyramid: set(
                "fill pyramid",
                &[Write(depth_pyramid), Read(depth_pyramid), Write(anchors)],
            )?,
            cull: after_pyramid(
                "fill cull",
                &[Read(pages), Read(survivors), Write(survivors)],
            )?,
            select: after_pyramid("fill select", &select)?,
            bin: after_pyramid(
                "fill bin",
                &[Read(edges), Read(pairs), Write(pairs), Write(words)],
            )?,
            inherit: set("inherit", &[Read(depth_pyramid), Write(words)])?,
            blocks: set(
                "fill blocks",
                &[
                    Read(depth_pyramid),
                    Write(words),
                    Write(lists),
                    Write(blocks),
                ],
            )?,
            entries: set(
                "fill entries",
                &[Read(edges), Read(pairs), Read(words), Write(lists)],
            )?,
            tiles: after_pyramid(
                "fill tiles",
                &[Read(blocks), Read(lists), Write(lists), Write(tiles)],
            )?,
            paint: set("paint", &[&paint[..], &tone.bindings()].concat())?,
            shading: set("filled", &[surface, Texture(&image, &nearest)])?,
        };
        Ok(Self {
            sets,
            pyramid,
            image,
            most_pairs: capacity.pairs,
            arrays,
            _binning: binning,
            _nearest: nearest,
        })
    }

    /// A barrier must follow.
    pub fn zero_words(&self, commands: &Commands<'_>, slot_count: u32) {
        let [.., words, _, _, _] = &self.arrays;
        commands.zero(
            &words.buffer,
            Element::Word as u64 * u64::from(word_count(&self.pyramid, slot_count)),
        );
    }
}
