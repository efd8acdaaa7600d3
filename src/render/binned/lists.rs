//! The arrays that the lines fill anew in each frame, and the descriptor sets of their passes.
//!
//! A *bin* is a square of the screen, and the smallest are *tiles* of 4 x 4 pixels and *blocks* of
//! 4 x 4 tiles. The passes make *pairs* of a visible segment and a bin that it may colour, and sort
//! those into *lists* for each block. They read the map from `pages`, keep the nodes in view in
//! `survivors`, and count all they make in *queues*. `surface` says where each pixel's ground is.
//!
//! The order within each set is that of the bindings in its shader, in `shaders/binned/`. An array
//! that a shader both reads and writes is bound twice, since the two may be different kinds of
//! descriptor.

use crate::base::Result;
use crate::gpu::Binding::{Read, Storage, Uniform, Write};
use crate::gpu::{Binding, Bindings, Device};
use crate::render::bins::{
    ArrayShape, BLOCK_LEVEL, BinLists, Binning, ListArrays, ListPlan, Pyramid, QueueCounts,
    SharedArrays,
};
use crate::render::constants::{
    QUEUE_LIST_RECORDS, QUEUE_OVERFULL, QUEUE_PAIRS, QUEUE_TRACED, QUEUE_VISIBLE, TILE,
};
use crate::render::pools::TonePool;
use crate::render::targets::Targets;
use crate::streaming::ListSizes;
use std::sync::Arc;

/// Each descriptor set belongs to the shader of its name, but for `common`.
pub struct LineSets {
    /// Set 1 of every pass.
    pub common: Bindings,
    pub cull: Bindings,
    pub select: Bindings,
    /// `trace_tiles.comp` takes this set too.
    pub bin: Bindings,
    pub trace: Bindings,
    pub blocks: Bindings,
    /// `overfull.comp` takes this set too.
    pub entries: Bindings,
    pub tiles: Bindings,
    pub lines: Bindings,
    pub vertices: Bindings,
    /// `None` for a map with no tone.
    pub hairlines: Option<Bindings>,
}

pub struct LineLists {
    pub sets: LineSets,
    pub bins: BinLists,
}

impl LineLists {
    /// The lengths that a frame would have needed. Where one array overflowed, the later ones may
    /// need more than they asked for.
    pub fn wanted(counts: &QueueCounts<'_>) -> ListSizes {
        ListSizes {
            segments: counts.of(QUEUE_VISIBLE),
            pairs: counts.most_pairs(QUEUE_PAIRS),
            list_records: counts.of(QUEUE_LIST_RECORDS),
            overfull_lists: counts.of(QUEUE_OVERFULL),
            traced: counts.of(QUEUE_TRACED),
        }
    }

    /// The shapes of the arrays for these sizes. Nothing is allocated yet.
    pub fn plan(
        device: &Device,
        frame_size: [u32; 2],
        class_count: u32,
        most_nodes: u32,
        sizes: ListSizes,
    ) -> ListPlan {
        let pyramid = Pyramid::new(frame_size);
        let binning = Binning::for_lines(device, &pyramid, class_count, sizes);
        // A pair takes two words, and the array of pairs holds two levels of the pyramid at a time.
        // The pairs whose segment is still to be traced on the screen come last among the list
        // words.
        let shapes = ListArrays {
            survivors: ArrayShape::records("survivors", most_nodes),
            segments: ArrayShape::records("visible segments", sizes.segments),
            ends: ArrayShape::records("visible ends", sizes.segments),
            pairs: ArrayShape::words("pairs", 4 * u64::from(sizes.pairs)),
            words: ArrayShape::words(
                "list words",
                u64::from(binning.traced_start) + 2 * u64::from(sizes.traced),
            ),
            lists: ArrayShape::records("lists", sizes.list_records),
            slices: ArrayShape::slices("slices", &pyramid, sizes.list_records),
            planes: ArrayShape::records("planes", pyramid.bin_count(BLOCK_LEVEL)),
            sprites: ArrayShape::records("sprites", TILE * TILE * pyramid.bin_count(BLOCK_LEVEL)),
        };
        ListPlan {
            pyramid,
            binning,
            shapes,
        }
    }

    pub fn new(
        device: &Arc<Device>,
        plan: ListPlan,
        shared: SharedArrays<'_>,
        targets: &Targets,
        tone: Option<&TonePool>,
    ) -> Result<Self> {
        let bins = plan.make(device)?;
        let ListArrays {
            survivors,
            segments,
            ends,
            pairs,
            words,
            lists,
            slices,
            planes,
            sprites,
        } = &bins.arrays;
        let SharedArrays {
            depth_pyramid,
            pages,
            queues,
        } = shared;
        let surface = targets.surface_binding();
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        let mut hairlines = None;
        if let Some(tone) = tone {
            let bindings = [&[Read(depth_pyramid), surface], &tone.bindings()[..]].concat();
            hairlines = Some(set("hairlines", &bindings)?);
        }
        let sets = LineSets {
            hairlines,
            common: set(
                "binning",
                &[Uniform(&bins.uniforms), Storage(&queues.buffer)],
            )?,
            cull: set(
                "cull",
                &[
                    Read(depth_pyramid),
                    Read(pages),
                    Read(survivors),
                    Write(survivors),
                ],
            )?,
            select: set(
                "select",
                &[
                    Read(depth_pyramid),
                    Read(survivors),
                    Read(pages),
                    Write(segments),
                    Write(ends),
                    Write(pairs),
                    Write(words),
                ],
            )?,
            bin: set(
                "bin",
                &[
                    Read(depth_pyramid),
                    Read(segments),
                    Read(pairs),
                    Write(pairs),
                    Write(words),
                ],
            )?,
            trace: set(
                "trace",
                &[
                    Read(segments),
                    Read(ends),
                    Write(segments),
                    Write(ends),
                    Write(pairs),
                    Write(words),
                    surface,
                ],
            )?,
            blocks: set(
                "blocks",
                &[
                    Write(words),
                    Write(lists),
                    Write(slices),
                    Write(planes),
                    surface,
                ],
            )?,
            entries: set(
                "entries",
                &[
                    Read(segments),
                    Read(ends),
                    Read(pairs),
                    Write(words),
                    Write(lists),
                    surface,
                    Read(depth_pyramid),
                    Read(planes),
                ],
            )?,
            tiles: set(
                "tiles",
                &[
                    Read(slices),
                    Read(lists),
                    Write(lists),
                    Write(sprites),
                    Read(depth_pyramid),
                    Read(planes),
                ],
            )?,
            lines: set(
                "lines",
                &[
                    Read(sprites),
                    Read(lists),
                    surface,
                    Read(words),
                    Read(planes),
                ],
            )?,
            vertices: set(
                "vertices",
                &[Read(pages), Read(ends), Storage(&queues.buffer)],
            )?,
        };
        Ok(Self { sets, bins })
    }
}
