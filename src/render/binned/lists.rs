//! The buffers that `binned` fills anew in each frame, and the descriptor sets of its passes.

use super::Lines;
use super::pyramid::Pyramid;
use crate::error::Result;
use crate::gpu::Binding::{Read, Storage, Uniform, Write};
use crate::gpu::{Binding, Bindings, Buffer, Device, DeviceArray, Element, Submission, Use};
use crate::render::constants::{MAX_PYRAMID_LEVELS, TILE};
use crate::render::targets::Targets;
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// How many items the lists can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Room {
    pub pieces: u32,
    /// On each level of the pyramid.
    pub pairs: u32,
    /// Records, of all blocks together.
    pub list: u32,
}

impl Room {
    /// Enough for most views of a road map, without outweighing a small data set.
    pub fn first_guess([width, height]: [u32; 2], points: usize) -> Self {
        let tiles = width.div_ceil(TILE) * height.div_ceil(TILE);
        Self { pieces: tiles.min(points as u32).max(64), pairs: tiles + 64, list: 3 * tiles + 64 }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            pieces: self.pieces.max(other.pieces),
            pairs: self.pairs.max(other.pairs),
            list: self.list.max(other.list),
        }
    }

    /// Leaves some slack, so that a moving camera does not overflow again at once, but not beyond the device's reach.
    pub fn grown_for(self, wanted: Self, device: &Device) -> Self {
        let [longest, words] =
            [Element::Record, Element::Word].map(|element| DeviceArray::longest(device, element) as u32);
        let grow = |room: u32, wanted: u32, most: u32| match wanted > room {
            true => wanted.saturating_add(wanted / 4).min(most).max(wanted),
            false => room,
        };
        Self {
            pieces: grow(self.pieces, wanted.pieces, longest),
            pairs: grow(self.pairs, wanted.pairs.max(wanted.pieces), words / 4),
            list: grow(self.list, wanted.list, longest),
        }
    }
}

/// The entries that a block may have, of all classes together. Lavapipe ends a shader's loops after 65,535 iterations.
const MOST_BLOCK_ENTRIES: u32 = 50_000;
/// A GPU's pixels would wait long for such a list, even if it is the only one.
const MOST_CLASS_ENTRIES: u32 = 8192;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Bins {
    pub tiles: [u32; 4],
    pub blocks: [u32; 4],
    pub top: [u32; 4],
    pub below_top: [u32; 4],
    pub top_level: u32,
    pub class_count: u32,
    pub crowd: u32,
    pub mask_start: u32,
    pub crowd_start: u32,
    pub piece_room: u32,
    pub pair_room: u32,
    pub list_room: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct BinsBlock {
    pub bins_uniforms: Bins,
    pub pyramid_levels: [[u32; 4]; MAX_PYRAMID_LEVELS as usize],
}

/// Set 1, then each shader's own.
pub struct Sets {
    pub bins: Bindings,
    pub bounds: Bindings,
    pub pyramid: Bindings,
    pub cull: Bindings,
    pub select: Bindings,
    pub bin: Bindings,
    pub blocks: Bindings,
    /// For crowds too.
    pub entries: Bindings,
    pub tiles: Bindings,
    pub draw: Bindings,
    pub vertices: Bindings,
}

pub struct Lists {
    pub sets: Sets,
    pub room: Room,
    pub pyramid: Pyramid,
    pub words: DeviceArray,
    /// Of the counts and crowds at the start of `words`, which each frame needs zeroed.
    pub count_bytes: u64,
    pub bytes: u64,
    _uniforms: Buffer,
    _arrays: [DeviceArray; 7],
}

impl Bins {
    fn new(pyramid: &Pyramid, class_count: u32, room: Room) -> Self {
        let (levels, top) = (&pyramid.levels, pyramid.top() as usize);
        let crowd = (MOST_BLOCK_ENTRIES / class_count.max(1)).min(MOST_CLASS_ENTRIES);
        let crowd_start = pyramid.node_count(1) * class_count.max(1);
        Self {
            tiles: levels[0],
            blocks: levels[1],
            top: levels[top],
            below_top: levels[top - 1],
            top_level: top as u32,
            class_count,
            crowd,
            mask_start: crowd_start.saturating_add((room.pairs / crowd).saturating_mul(1 + 2 * TILE.pow(4))),
            crowd_start,
            piece_room: room.pieces,
            pair_room: room.pairs,
            list_room: room.list,
        }
    }
}

impl Lists {
    pub fn new(device: &Arc<Device>, lines: &Lines, targets: &Targets, room: Room) -> Result<Self> {
        let pyramid = Pyramid::new(targets.size);
        let bins = Bins::new(&pyramid, lines.class_count, room);
        let records = |name, length: u32| DeviceArray::new(device, name, Element::Record, length as usize);
        let words =
            DeviceArray::new(device, "counts and masks", Element::Word, bins.mask_start as usize + room.list as usize)?;
        let slabs = records("pyramid", pyramid.records)?;
        let (pieces, sources) = (records("selected segments", room.pieces)?, records("their sources", room.pieces)?);
        let pairs = DeviceArray::new(device, "pairs", Element::Word, 4 * room.pairs as usize)?;
        let lists = records("lists", room.list)?;
        let blocks = records("busy blocks", pyramid.node_count(1))?;
        let spots = records("busy tiles", pyramid.node_count(0))?;
        let uniforms = Buffer::on_device(device, "bins", size_of::<BinsBlock>(), Usage::UNIFORM_BUFFER)?;
        let pyramid_levels = std::array::from_fn(|level| pyramid.levels.get(level).copied().unwrap_or_default());
        Submission::run(device, "new lists", |commands| {
            commands.update(&uniforms, &[BinsBlock { bins_uniforms: bins, pyramid_levels }]);
            commands.zero(&slabs.buffer, slabs.buffer.bytes);
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;

        let Lines { points, segments, nodes, survivors, queues, .. } = lines;
        let surface = targets.surface_binding();
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        let selected = [Write(&pieces), Write(&sources), Write(&pairs)];
        let sets = Sets {
            bins: set("bins", &[Uniform(&uniforms), Storage(queues)])?,
            bounds: set("bounds", &[Write(&slabs), surface])?,
            pyramid: set("pyramid", &[Write(&slabs), Read(&slabs)])?,
            cull: set("cull", &[Read(&slabs), Read(nodes), Read(survivors), Write(survivors)])?,
            select: set(
                "select",
                &[&[Read(&slabs), Read(survivors), Read(segments), Read(points)], &selected[..]].concat(),
            )?,
            bin: set("bin", &[Read(&slabs), Read(&pieces), Read(&pairs), Write(&pairs), Write(&words)])?,
            blocks: set("blocks", &[Write(&words), Write(&lists), Write(&blocks)])?,
            entries: set(
                "entries",
                &[Read(&pieces), Read(&sources), Read(&pairs), Write(&words), Write(&lists), surface],
            )?,
            tiles: set("tiles", &[Read(&blocks), Read(&words), Read(&lists), Write(&lists), Write(&spots)])?,
            draw: set("lines", &[Read(&spots), Read(&lists), surface])?,
            vertices: set("vertices", &[Read(points), Read(&sources), Storage(queues)])?,
        };
        let arrays = [slabs, pieces, sources, pairs, lists, blocks, spots];
        let bytes = arrays.iter().chain([&words]).map(|array| array.buffer.bytes).sum::<u64>() + uniforms.bytes;
        Ok(Self {
            sets,
            room,
            pyramid,
            words,
            count_bytes: 4 * u64::from(bins.mask_start),
            bytes,
            _uniforms: uniforms,
            _arrays: arrays,
        })
    }
}
