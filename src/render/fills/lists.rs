//! The arrays and the image that the *fills*, the filled polygons, make anew in each frame, and the
//! descriptor sets of their passes.
//!
//! The screen is a pyramid of square *bins*, with *tiles* of 4 x 4 pixels at the bottom and
//! *blocks* of 4 x 4 tiles above them. The passes sort the polygons' edges down it, as *pairs* of
//! an edge and a bin, into a *list* for each block. The *depth pyramid* bounds the ground that each
//! bin shows. At two *anchors* on that ground they count the rings around it, its *winding number*.
//! Distant pixels read the *tone* instead, a prefiltered image of the fills.
//!
//! The order within each set is that of the bindings in its shader, in `shaders/fills/`. An array
//! that a shader both reads and writes is bound twice, since the two may be different kinds of
//! descriptor.

use super::tables::FillTables;
use crate::base::Result;
use crate::gpu::Binding::{Read, Storage, Texture, Uniform, Write};
use crate::gpu::{Binding, Bindings, Device, Image, ImageShape};
use crate::render::bins::{
    ArrayShape, BLOCK_LEVEL, BinLists, Binning, ListArrays, ListPlan, Pyramid, QueueCounts,
    SharedArrays, TILE_LEVEL,
};
use crate::render::constants::{
    BLOCK_KINDS, QUEUE_FILL_EDGES, QUEUE_FILL_LIST_RECORDS, QUEUE_FILL_PAIRS,
};
use crate::render::pools::TonePool;
use crate::render::targets::{COLOR, Targets};
use crate::streaming::ListSizes;
use ash::vk::ImageUsageFlags as Usage;
use std::sync::Arc;

/// The words that the bins from the blocks up need for their counts and winding numbers, where
/// `slot_count` classes have a fill. Each such bin has two words a class, and so has
/// the place under the eye at which the count starts. `shaders/fills/fill_words.glsl` lays them
/// out.
pub fn word_count(pyramid: &Pyramid, slot_count: u32) -> u32 {
    let tiles = pyramid.level(BLOCK_LEVEL).first_record - pyramid.level(TILE_LEVEL).first_record;
    (pyramid.records - tiles + 1) * 2 * slot_count
}

/// Each descriptor set is set 2 of the shader of its name, but for `common`.
pub struct FillSets {
    /// Set 1 of every pass of the fills.
    pub common: Bindings,
    pub cull: Bindings,
    pub select: Bindings,
    pub bin: Bindings,
    pub inherit: Bindings,
    pub blocks: Bindings,
    pub entries: Bindings,
    pub tiles: Bindings,
    pub paint: Bindings,
    /// The *surface image*, the terrain's G-buffer, and `FillLists::image`, for the pass that
    /// lights the ground.
    pub shading: Bindings,
}

pub struct FillLists {
    pub sets: FillSets,
    /// The arrays, of which the lines have a set of their own.
    pub bins: BinLists,
    /// The colours of the fills, premultiplied and not yet lit.
    pub image: Image,
}

impl FillLists {
    /// The lengths that a frame would have needed, by the counters that it has read back. Where one
    /// array overflowed, the later ones may need more than they asked for.
    pub fn wanted(counts: &QueueCounts<'_>) -> ListSizes {
        ListSizes {
            segments: counts.of(QUEUE_FILL_EDGES),
            pairs: counts.most_pairs(QUEUE_FILL_PAIRS),
            list_records: counts.of(QUEUE_FILL_LIST_RECORDS),
            ..ListSizes::default()
        }
    }

    /// The shapes of the arrays. Nothing is allocated yet, so the caller can check that they fit.
    pub fn plan(
        device: &Device,
        frame_size: [u32; 2],
        class_count: u32,
        most_nodes: u32,
        sizes: ListSizes,
    ) -> ListPlan {
        // The fills have the second section of the depth pyramid.
        let pyramid = Pyramid::new(frame_size).in_next_section();
        let shapes = ListArrays {
            survivors: ArrayShape::records("fill survivors", most_nodes),
            segments: ArrayShape::records("edges", sizes.segments),
            ends: ArrayShape::records("no ends", 0),
            // The array of pairs holds two levels of the pyramid at a time.
            pairs: ArrayShape::records("fill pairs", sizes.pairs.saturating_mul(2)),
            words: ArrayShape::words("fill words", word_count(&pyramid, class_count).into()),
            lists: ArrayShape::records("fill lists", sizes.list_records),
            slices: ArrayShape::slices("fill slices", &pyramid, sizes.list_records),
            planes: ArrayShape::records("no planes", 0),
            // Each of the four ways to draw a block has room for all blocks.
            sprites: ArrayShape::records(
                "fill sprites",
                BLOCK_KINDS * pyramid.bin_count(BLOCK_LEVEL),
            ),
        };
        ListPlan {
            binning: Binning::for_fills(device, &pyramid, sizes),
            pyramid,
            shapes,
        }
    }

    /// The size of `FillLists::image`, which has four bytes a pixel.
    pub fn image_bytes([width, height]: [u32; 2]) -> u64 {
        4 * u64::from(width) * u64::from(height)
    }

    /// Allocates what `plan` describes.
    pub fn new(
        device: &Arc<Device>,
        plan: ListPlan,
        shared: SharedArrays<'_>,
        targets: &Targets,
        tables: &FillTables,
        tone: &TonePool,
    ) -> Result<Self> {
        let bins = plan.make(device)?;
        let shape = ImageShape::plain(COLOR, targets.size);
        let image = Image::new(
            device,
            "fills",
            shape,
            Usage::COLOR_ATTACHMENT | Usage::SAMPLED,
        )?;
        let ListArrays {
            survivors,
            segments: edges,
            ends: _,
            pairs,
            words,
            lists,
            slices,
            planes: _,
            sprites,
        } = &bins.arrays;
        let SharedArrays {
            depth_pyramid,
            pages,
            queues,
        } = shared;
        let surface = targets.surface_binding();
        let [tone_image, tone_table, sheets, finest_tone] = tone.bindings();
        let set = |name, bindings: &[Binding<'_>]| Bindings::new(device, name, bindings);
        // These sets start with the depth pyramid.
        let after_pyramid = |name, bindings: &[Binding<'_>]| {
            set(name, &[&[Read(depth_pyramid)], bindings].concat())
        };
        let sets = FillSets {
            common: set(
                "fill frame",
                &[
                    Uniform(&bins.uniforms),
                    Storage(&queues.buffer),
                    Uniform(&tables.uniforms),
                    Read(&tables.tables),
                ],
            )?,
            cull: after_pyramid(
                "fill cull",
                &[Read(pages), Read(survivors), Write(survivors)],
            )?,
            select: after_pyramid(
                "fill select",
                &[
                    Read(survivors),
                    Read(pages),
                    Write(edges),
                    Write(pairs),
                    Write(words),
                ],
            )?,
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
                    Write(slices),
                    Write(sprites),
                ],
            )?,
            entries: set(
                "fill entries",
                &[Read(edges), Read(pairs), Read(words), Write(lists)],
            )?,
            tiles: after_pyramid("fill tiles", &[Read(slices), Read(lists), Write(lists)])?,
            paint: set(
                "paint",
                &[
                    Read(sprites),
                    Read(depth_pyramid),
                    Read(lists),
                    surface,
                    tone_image,
                    tone_table,
                    sheets,
                    finest_tone,
                ],
            )?,
            shading: set("filled", &[surface, Texture(&image, &targets.nearest)])?,
        };
        Ok(Self { sets, bins, image })
    }
}
