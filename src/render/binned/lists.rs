//! The buffers that `binned` fills anew in each frame, and the descriptor sets of its passes.
//! `docs/rendering.md` has a diagram of them.

use super::capacity::{Capacity, WORDS_FOR_A_PAIR};
use super::pyramid::{BLOCK_LEVEL, Pyramid, PyramidLevel, TILE_LEVEL};
use super::queues::Queues;
use crate::base::Result;
use crate::gpu::Binding::{Read, Storage, Uniform, Write};
use crate::gpu::{
    Binding, Bindings, Buffer, Commands, Device, DeviceArray, Element, Paths, Submission, Use,
};
use crate::render::constants::{MAX_PYRAMID_LEVELS, OVERFULL_PIXEL_WORDS, TILE};
use crate::render::pages::PagePool;
use crate::render::targets::Targets;
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// The entries that a block may have, of all classes together. A pixel may go through them twice,
/// and through those of a traced class once more. Lavapipe ends a shader's loops after 65,535
/// iterations.
const MOST_BLOCK_ENTRIES: u32 = 30_000;
/// A GPU's pixels would wait long for a longer list, even if it is the only one.
const MOST_CLASS_ENTRIES: u32 = 4096;
/// A CPU spends as long on starting an invocation as on a light item, so there each takes several.
const CPU_ROUND_BITS: u32 = 3;
const OVERFULL_SCRATCH_WORDS: u32 = OVERFULL_PIXEL_WORDS * TILE.pow(4);

/// This is `Binning` in `binned/binning.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Binning {
    pub tiles: PyramidLevel,
    pub blocks: PyramidLevel,
    pub top: PyramidLevel,
    pub below_top: PyramidLevel,
    pub top_level: u32,
    pub class_count: u32,
    pub longest_list: u32,
    pub entry_hits_start: u32,
    pub overfull_start: u32,
    pub traced_start: u32,
    pub segment_capacity: u32,
    pub pair_capacity: u32,
    pub list_capacity: u32,
    pub overfull_capacity: u32,
    pub traced_capacity: u32,
    pub round_bits: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct BinningBlock {
    pub binning_uniforms: Binning,
    pub pyramid_levels: [PyramidLevel; MAX_PYRAMID_LEVELS as usize],
}

impl Binning {
    /// The fills have no overfull lists, and lay their words out otherwise.
    pub fn for_fills(device: &Device, pyramid: &Pyramid, capacity: Capacity) -> Self {
        Self {
            longest_list: MOST_BLOCK_ENTRIES,
            ..Self::new(device, pyramid, 0, capacity)
        }
    }

    /// Returns the buffer of its uniforms. It also empties a depth pyramid, since no pass writes
    /// the bins that pad it.
    pub fn upload(
        self,
        device: &Arc<Device>,
        pyramid: &Pyramid,
        depth_pyramid: &DeviceArray,
    ) -> Result<Buffer> {
        let uniforms = Buffer::on_device(
            device,
            "binning",
            size_of::<BinningBlock>(),
            Usage::UNIFORM_BUFFER,
        )?;
        let pyramid_levels =
            std::array::from_fn(|level| pyramid.levels.get(level).copied().unwrap_or_default());
        Submission::run(device, "new lists", |commands| {
            commands.update(
                &uniforms,
                &[BinningBlock {
                    binning_uniforms: self,
                    pyramid_levels,
                }],
            );
            commands.zero(&depth_pyramid.buffer, depth_pyramid.buffer.bytes);
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;
        Ok(uniforms)
    }

    fn new(device: &Device, pyramid: &Pyramid, class_count: u32, capacity: Capacity) -> Self {
        let longest_list = (MOST_BLOCK_ENTRIES / class_count.max(1)).min(MOST_CLASS_ENTRIES);
        // These lay out the parts of `binned/list_words.glsl`.
        let overfull_start = pyramid.bin_count(BLOCK_LEVEL) * class_count.max(1);
        let entry_hits_start = overfull_start.saturating_add(
            capacity
                .overfull_lists
                .saturating_mul(OVERFULL_SCRATCH_WORDS),
        );
        let overfull_pairs = if capacity.overfull_lists > 0 {
            capacity.pairs
        } else {
            0
        };
        Self {
            tiles: pyramid.level(TILE_LEVEL),
            blocks: pyramid.level(BLOCK_LEVEL),
            top: pyramid.level(pyramid.top_level()),
            below_top: pyramid.level(pyramid.top_level() - 1),
            top_level: pyramid.top_level(),
            class_count,
            longest_list,
            entry_hits_start,
            overfull_start,
            traced_start: entry_hits_start
                .saturating_add(capacity.list_records)
                .saturating_add(overfull_pairs),
            segment_capacity: capacity.segments,
            pair_capacity: capacity.pairs,
            list_capacity: capacity.list_records,
            overfull_capacity: capacity.overfull_lists,
            traced_capacity: capacity.traced,
            round_bits: if device.choices.paths == Paths::Cpu {
                CPU_ROUND_BITS
            } else {
                0
            },
        }
    }
}

/// The name, the element and the length of each array that a frame fills.
pub struct ListArrays(pub [(&'static str, Element, u64); 8]);

impl ListArrays {
    fn of_lines(pyramid: &Pyramid, binning: &Binning) -> Self {
        let records = |name, length: u32| (name, Element::Record, length.into());
        Self([
            records("depth pyramid", pyramid.records),
            records("visible segments", binning.segment_capacity),
            records("visible ends", binning.segment_capacity),
            (
                "pairs",
                Element::Word,
                u64::from(WORDS_FOR_A_PAIR) * u64::from(binning.pair_capacity),
            ),
            (
                "list words",
                Element::Word,
                u64::from(binning.traced_start) + 2 * u64::from(binning.traced_capacity),
            ),
            records("lists", binning.list_capacity),
            records("occupied blocks", pyramid.bin_count(BLOCK_LEVEL)),
            records("occupied tiles", pyramid.bin_count(TILE_LEVEL)),
        ])
    }

    /// With the uniforms that go with them.
    pub fn bytes(&self) -> u64 {
        self.0
            .iter()
            .map(|&(_, element, length)| element as u64 * length)
            .sum::<u64>()
            + size_of::<BinningBlock>() as u64
    }

    pub fn check_reach(&self, device: &Device) -> Result<()> {
        self.0.iter().try_for_each(|&(name, element, length)| {
            DeviceArray::ensure_reach(device, name, element, length as usize)
        })
    }

    pub fn make(&self, device: &Arc<Device>) -> Result<[DeviceArray; 8]> {
        let arrays = self.0.iter().map(|&(name, element, length)| {
            DeviceArray::new(device, name, element, length as usize)
        });
        Ok(arrays
            .collect::<Result<Vec<_>>>()?
            .try_into()
            .unwrap_or_else(|_| unreachable!("there are as many")))
    }
}

/// `binning` is set 1 of every compute pass. Each of the others belongs to the shader of its name.
pub struct Sets {
    pub binning: Bindings,
    pub bounds: Bindings,
    pub pyramid: Bindings,
    pub cull: Bindings,
    pub select: Bindings,
    pub bin: Bindings,
    pub trace: Bindings,
    pub blocks: Bindings,
    /// `overfull.comp` takes this one too.
    pub entries: Bindings,
    pub tiles: Bindings,
    pub lines: Bindings,
    pub vertices: Bindings,
}

impl Sets {
    fn new(
        device: &Arc<Device>,
        (
            PagePool {
                pages, survivors, ..
            },
            queues,
        ): (&PagePool, &Queues),
        arrays: &[DeviceArray; 8],
        uniforms: &Buffer,
        targets: &Targets,
    ) -> Result<Self> {
        let [
            depth_pyramid,
            visible_segments,
            visible_ends,
            pairs,
            list_words,
            lists,
            occupied_blocks,
            occupied_tiles,
        ] = arrays;
        let surface = targets.surface_binding();
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        let select_reads = [Read(depth_pyramid), Read(survivors), Read(pages)];
        let select_writes = [Write(visible_segments), Write(visible_ends), Write(pairs)];
        let trace_reads = [Read(visible_segments), Read(visible_ends)];
        let entries = [
            Read(visible_segments),
            Read(visible_ends),
            Read(pairs),
            Write(list_words),
            Write(lists),
            surface,
        ];
        let tiles = [
            Read(occupied_blocks),
            Read(list_words),
            Read(lists),
            Write(lists),
            Write(occupied_tiles),
            Read(depth_pyramid),
        ];
        let bin = [
            Read(depth_pyramid),
            Read(visible_segments),
            Read(pairs),
            Write(pairs),
            Write(list_words),
        ];
        Ok(Self {
            binning: set("binning", &[Uniform(uniforms), Storage(&queues.buffer)])?,
            bounds: set("bounds", &[Write(depth_pyramid), surface])?,
            pyramid: set("pyramid", &[Write(depth_pyramid), Read(depth_pyramid)])?,
            cull: set(
                "cull",
                &[
                    Read(depth_pyramid),
                    Read(pages),
                    Read(survivors),
                    Write(survivors),
                ],
            )?,
            select: set("select", &[&select_reads[..], &select_writes].concat())?,
            bin: set("bin", &bin)?,
            trace: set(
                "trace",
                &[
                    &trace_reads[..],
                    &select_writes,
                    &[Write(list_words), surface],
                ]
                .concat(),
            )?,
            blocks: set(
                "blocks",
                &[Write(list_words), Write(lists), Write(occupied_blocks)],
            )?,
            entries: set("entries", &entries)?,
            tiles: set("tiles", &tiles)?,
            lines: set(
                "lines",
                &[Read(occupied_tiles), Read(lists), surface, Read(list_words)],
            )?,
            vertices: set(
                "vertices",
                &[Read(pages), Read(visible_ends), Storage(&queues.buffer)],
            )?,
        })
    }
}

pub struct Lists {
    pub sets: Sets,
    pub capacity: Capacity,
    pub pyramid: Pyramid,
    binning: Binning,
    _uniforms: Buffer,
    arrays: [DeviceArray; 8],
}

impl Lists {
    pub fn arrays_for(
        device: &Device,
        size: [u32; 2],
        class_count: u32,
        capacity: Capacity,
    ) -> ListArrays {
        let pyramid = Pyramid::new(size);
        ListArrays::of_lines(
            &pyramid,
            &Binning::new(device, &pyramid, class_count, capacity),
        )
    }

    pub fn new(
        device: &Arc<Device>,
        shared: (&PagePool, &Queues),
        targets: &Targets,
        class_count: u32,
        capacity: Capacity,
    ) -> Result<Self> {
        let pyramid = Pyramid::new(targets.size);
        let binning = Binning::new(device, &pyramid, class_count, capacity);
        let arrays = ListArrays::of_lines(&pyramid, &binning).make(device)?;
        let [depth_pyramid, ..] = &arrays;
        let uniforms = binning.upload(device, &pyramid, depth_pyramid)?;
        let sets = Sets::new(device, shared, &arrays, &uniforms, targets)?;
        Ok(Self {
            sets,
            capacity,
            pyramid,
            binning,
            _uniforms: uniforms,
            arrays,
        })
    }

    /// Zeroes the counts of the blocks, and the scratch words of overfull lists. A barrier must
    /// follow.
    pub fn zero_counts(&self, commands: &Commands<'_>) {
        let [.., list_words, _, _, _] = &self.arrays;
        commands.zero(
            &list_words.buffer,
            Element::Word as u64 * u64::from(self.binning.entry_hits_start),
        );
    }
}
