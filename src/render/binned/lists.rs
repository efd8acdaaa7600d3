//! The buffers that `binned` fills anew in each frame, and the descriptor sets of its passes.

use super::Lines;
use super::pyramid::Pyramid;
use crate::error::Result;
use crate::gpu::Binding::{Read, Storage, Uniform, Write};
use crate::gpu::{Binding, Bindings, Buffer, Device, DeviceArray, Element, Submission, Use};
use crate::render::constants::{CROWD, MAX_PYRAMID_LEVELS, TILE};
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
    /// Records, of all tiles together.
    pub list: u32,
}

impl Room {
    /// Enough for most views of a road map, without outweighing a small data set.
    pub fn first_guess([width, height]: [u32; 2], points: usize) -> Self {
        let tiles = width.div_ceil(TILE) * height.div_ceil(TILE);
        Self { pieces: tiles.min(points as u32).max(64), pairs: 2 * tiles + 64, list: 3 * tiles + 64 }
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
        let longest = DeviceArray::longest(device, Element::Record) as u32;
        let grow = |room: u32, wanted: u32, most: u32| match wanted > room {
            true => wanted.saturating_add(wanted / 4).min(most).max(wanted),
            false => room,
        };
        Self {
            pieces: grow(self.pieces, wanted.pieces, longest / 2),
            pairs: grow(self.pairs, wanted.pairs.max(wanted.pieces), longest),
            list: grow(self.list, wanted.list, longest),
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Bins {
    pub levels: [[u32; 4]; MAX_PYRAMID_LEVELS as usize],
    pub top: [u32; 4],
    pub top_pixels: u32,
    pub mask_words: u32,
    pub tile_words: u32,
    pub crowd_start: u32,
    pub piece_room: u32,
    pub pair_room: u32,
    pub list_room: u32,
    padding: u32,
}

/// Set 1, then set 2 of each shader.
pub struct Sets {
    pub bins: Bindings,
    pub bounds: Bindings,
    pub pyramid: Bindings,
    pub cull: Bindings,
    pub select: Bindings,
    /// For reading the pairs of an even level, and of an odd one.
    pub bin: [Bindings; 2],
    pub lay_out: Bindings,
    pub fill: Bindings,
    pub crowd: Bindings,
    pub draw: Bindings,
    pub vertices: Bindings,
}

pub struct Lists {
    pub sets: Sets,
    pub room: Room,
    pub pyramid: Pyramid,
    pub bins: Bins,
    pub tiles: DeviceArray,
    pub bytes: u64,
    _uniforms: Buffer,
    _arrays: [DeviceArray; 5],
}

impl Bins {
    fn new(pyramid: &Pyramid, class_count: u32, room: Room) -> Self {
        let ([columns, rows], mask_words) = (pyramid.size(0), class_count.div_ceil(32).max(1));
        Self {
            levels: std::array::from_fn(|level| pyramid.levels.get(level).copied().unwrap_or_default()),
            top: pyramid.levels[pyramid.top() as usize],
            top_pixels: TILE.pow(pyramid.top() + 1),
            mask_words,
            tile_words: mask_words + class_count,
            crowd_start: columns * rows * (mask_words + class_count),
            piece_room: room.pieces,
            pair_room: room.pairs,
            list_room: room.list,
            padding: 0,
        }
    }
}

impl Lists {
    pub fn new(device: &Arc<Device>, lines: &Lines, targets: &Targets, room: Room) -> Result<Self> {
        let pyramid = Pyramid::new(targets.size);
        let bins = Bins::new(&pyramid, lines.class_count, room);
        let records = |name, length: usize| DeviceArray::new(device, name, Element::Record, length);
        let crowd_words = (room.pairs / CROWD * (1 + 2 * TILE * TILE)) as usize;
        let tiles = DeviceArray::new(device, "tile counts", Element::Word, bins.crowd_start as usize + crowd_words)?;
        let slabs = records("pyramid", pyramid.records as usize)?;
        let pieces = records("selected segments", 2 * room.pieces as usize)?;
        let (even, odd) = (records("even pairs", room.pairs as usize)?, records("odd pairs", room.pairs as usize)?);
        let lists = records("tile lists", room.list as usize)?;
        let uniforms = Buffer::on_device(device, "bins", size_of::<Bins>(), Usage::UNIFORM_BUFFER)?;
        Submission::run(device, "new lists", |commands| {
            commands.update(&uniforms, &[bins]);
            commands.zero(&slabs.buffer);
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;

        let Lines { points, segments, nodes, survivors, queues, .. } = lines;
        let (surface, top_pairs) = (targets.surface_binding(), [&even, &odd][pyramid.top() as usize % 2]);
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        let bin = |from, to| set("bin", &[Read(&slabs), Read(&pieces), Read(from), Write(to), Write(&tiles)]);
        let select = [Read(&slabs), Read(survivors), Read(segments), Read(points), Write(&pieces), Write(top_pairs)];
        let sets = Sets {
            bins: set("bins", &[Uniform(&uniforms), Storage(queues)])?,
            bounds: set("bounds", &[Write(&slabs), surface])?,
            pyramid: set("pyramid", &[Write(&slabs), Read(&slabs)])?,
            cull: set("cull", &[Read(&slabs), Read(nodes), Read(survivors), Write(survivors)])?,
            select: set("select", &select)?,
            bin: [bin(&even, &odd)?, bin(&odd, &even)?],
            lay_out: set("lay out", &[Write(&tiles), Write(&lists)])?,
            // The odd pairs are done with by now, so those of crowded tiles take their place.
            fill: set("fill", &[Read(&pieces), Read(&even), Read(&tiles), Write(&lists), Write(&odd)])?,
            crowd: set("crowd", &[Read(&pieces), Read(&odd), Write(&tiles), Write(&lists), surface])?,
            draw: set("lines", &[Read(&tiles), Read(&lists), surface])?,
            vertices: set("vertices", &[Read(points), Read(&pieces), Storage(queues)])?,
        };
        let arrays = [slabs, pieces, even, odd, lists];
        let bytes = arrays.iter().chain([&tiles]).map(|array| array.buffer.bytes).sum::<u64>() + uniforms.bytes;
        Ok(Self { sets, room, pyramid, bins, tiles, bytes, _uniforms: uniforms, _arrays: arrays })
    }
}
