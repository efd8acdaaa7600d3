//! Records the passes that draw the filled polygons.
//!
//! The screen is a pyramid of square *bins*, with *tiles* of 4 x 4 pixels at the bottom and
//! *blocks* of 4 x 4 tiles above them. Compute passes find the edges that cross each block, and how
//! often the polygons of each class wind around it. A last pass paints each block from those, or
//! from the *tone*: the prefiltered image that stands in for distant fills. Each shader in
//! `shaders/fills/` begins by saying what it reads and writes.
//!
//! Edges are simplified to the view's *tolerance*. The *lens* is a circle on the map, in which the
//! user has chosen another tolerance. Only frames that have one use shaders that test for it.

use super::lists::{FillLists, FillSets, word_count};
use super::tables::FillTables;
use super::uniforms::is_all_tone;
use crate::gpu::{Attachment, Depth, Graphics, Primitives, Transition, Use};
use crate::render::bins::{BLOCK_LEVEL, Dispatcher, Queues};
use crate::render::constants::*;
use crate::render::context::{Call, Context, SCREEN};
use crate::render::drawn_kind::{DrawnKind, Stage};
use crate::render::frame::{Frame, Specialization};
use crate::render::pass::PassKind;
use crate::render::pools::TonePool;
use crate::render::shaders::*;
use crate::render::targets::{DISCARDED, DRAWN, READABLE};
use crate::streaming::ResidentTree;

/// The fills of one frame.
pub struct Fills<'a> {
    /// How much of the tree of edges is on the device.
    pub tree: &'a ResidentTree,
    /// The colours of the classes, and the uniforms.
    pub tables: &'a FillTables,
    /// The pieces of the tone that are on the device, and the pixels' requests for more.
    pub tone: &'a TonePool,
    /// The arrays and the image that the passes write, and their descriptor sets.
    pub lists: &'a FillLists,
    /// The counters through which one pass sizes the indirect dispatch or draw of the next.
    pub queues: &'a Queues,
}

impl DrawnKind for Fills<'_> {
    /// Where the frame shows shaded ground, the fills are painted before it is lit, and are lit
    /// with it: `Unlit` hands their image to the pass that lights. Otherwise they are blended over
    /// the frame, in the same stage as the lines.
    fn stage(&self, frame: &Frame<'_>) -> Stage<'_> {
        if frame.options.shows_ground() {
            Stage::Unlit(&self.lists.sets.shading)
        } else {
            Stage::Draped
        }
    }

    fn prepare(&self, context: &Context<'_>) {
        let bins = &self.lists.bins;
        let slot_count = self.tables.update(context.commands, context.frame);
        // The *words* are the counters of the passes that list edges, and nothing else uses them.
        // Their number grows with the *slots*, the classes whose fill shows.
        if !is_all_tone(context.frame, self.tables.tone()) {
            bins.zero_words(context.commands, word_count(&bins.pyramid, slot_count));
        }
        self.tone.clear_requests(context.commands);
    }

    fn record(&self, context: &Context<'_>) {
        context.commands.label("fills", || {
            let is_all_tone = is_all_tone(context.frame, self.tables.tone());
            if !is_all_tone {
                self.list_edges(context);
            }
            // The time of fills counts towards that of the lines, as they have no total of their
            // own.
            context.pass("fills", PassKind::Lines, || {
                self.paint(context, is_all_tone)
            });
        })
    }
}

impl Fills<'_> {
    /// Bounds the ground that each bin shows, culls the tree of edges against that, selects the
    /// edges, sorts them into blocks, and lists them.
    fn list_edges(&self, context: &Context<'_>) {
        let Self {
            tree,
            queues,
            lists: FillLists { sets, bins, .. },
            ..
        } = *self;
        let run = &Dispatcher {
            context,
            tree,
            queues,
            lists: bins,
            common_set: &sets.common,
        };
        context.pass("fill_bounds", PassKind::Lines, || {
            let bound_tiles = run
                .call(&FILL_BOUNDS_COMP, &sets.bounds)
                .specialized_by(Specialization::LENS);
            run.make_depth_pyramid(bound_tiles, run.call(&FILL_PYRAMID_COMP, &sets.pyramid))
        });
        // `QUEUE_FILL_AHEAD` is for a second descent, which only prefetches parts of the tree.
        context.pass("fill_cull", PassKind::Lines, || {
            let call = run
                .call(&FILL_CULL_COMP, &sets.cull)
                .specialized_by(Specialization::LENS);
            run.cull(call, QUEUE_FILL_SURVIVORS, QUEUE_FILL_AHEAD)
        });
        context.pass("fill_select", PassKind::Lines, || select(run, sets));
        context.pass("fill_bin", PassKind::Lines, || bin(run, sets));
        context.pass("fill_lists", PassKind::Lines, || make_lists(run, sets));
    }

    /// A frame that shows its ground gets the fills in an image of their own, to be lit with the
    /// ground. Any other frame gets them blended straight into its target.
    fn paint(&self, context: &Context<'_>, is_all_tone: bool) {
        let commands = context.commands;
        // This estimate of the work decides whether a long draw is cut into several submissions.
        let workload = context.workload_of_lists(self.lists.bins.binning.pair_capacity);
        if !context.frame.options.shows_ground() {
            context.blend(
                context.map_output(),
                Depth::None,
                workload,
                |graphics, _| self.draw(context, graphics, is_all_tone),
            );
            return;
        }
        let image = &self.lists.image;
        commands.barrier_with(
            Use::COMPUTE,
            Use::ANY,
            &[Transition {
                image,
                from: DISCARDED,
                to: DRAWN,
            }],
        );
        commands.render(
            &[Attachment {
                image,
                clears: true,
            }],
            None,
            workload,
            |_| self.draw(context, SCREEN, is_all_tone),
        );
        commands.transition(image, DRAWN, READABLE);
    }

    /// Draws each block as one point of 16 x 16 pixels, or the whole frame as one triangle of tone.
    /// A block is drawn in one colour, from edges, from the tone, or from both. Each of these
    /// *kinds* has its own queue, and its own variant of the shader.
    fn draw(&self, context: &Context<'_>, graphics: Graphics, is_all_tone: bool) {
        let Context {
            commands, frame, ..
        } = *context;
        let FillLists { sets, bins, .. } = self.lists;
        let bind = |block_kind: u32, primitives: Primitives| {
            // These are `KIND`, `COUNTS_TESTS`, `COVERS_FRAME` and `IS_SHADED_LATER` in the
            // shaders. For the heatmap, a pixel counts the edges that it tests.
            let constants = [
                block_kind,
                frame.options.heatmap.into(),
                is_all_tone.into(),
                frame.options.shows_ground().into(),
            ];
            let mut call =
                Call::new(&PAINT_FRAG, &[&sets.common, &sets.paint]).constants(&constants);
            // The lens moves the depth at which the tone fades in. Only this kind of block asks for
            // that.
            if block_kind == BLOCKS_OF_BOTH {
                call = call.specialized_by(Specialization::LENS);
            }
            context.bind_graphics(
                call,
                Graphics {
                    vertex: &PAINT_VERT,
                    primitives,
                    ..graphics
                },
            );
        };
        if is_all_tone {
            bind(BLOCKS_OF_TONE, Primitives::Triangles);
            commands.draw_triangle();
            return;
        }
        let block_pixels = TILE * TILE; // Along a side: 4 tiles of 4 pixels.
        // The viewport covers whole blocks, so that no point of the last row or column is clipped.
        commands.set_viewport(
            bins.pyramid
                .level(BLOCK_LEVEL)
                .size
                .map(|blocks| blocks * block_pixels),
        );
        for block_kind in 0..BLOCK_KINDS {
            bind(block_kind, Primitives::Points);
            self.queues.draw(commands, QUEUE_FILL_BLOCKS + block_kind);
        }
    }
}

/// Picks the edges that the tolerance of simplification keeps, from the *clusters* (the leaves of
/// the tree) that have survived the culling. A small ring, such as a house, is binned in one piece,
/// so clusters of those have a shader of their own. Both shaders only append, so neither waits for
/// the other.
fn select(run: &Dispatcher<'_>, sets: &FillSets) {
    // The culling has listed both kinds of cluster in one range of an array, from its two ends.
    let places = run.places(run.cluster_level());
    let (edges_are_from_end, rings_are_from_end) = (false, true);
    let [edges, rings] = [&FILL_SELECT_COMP, &SELECT_RINGS_COMP].map(|shader| {
        run.call(shader, &sets.select)
            .specialized_by(Specialization::LENS)
    });
    run.over_clusters(
        edges,
        QUEUE_FILL_SURVIVORS + run.cluster_level() as u32,
        &places,
        edges_are_from_end,
    );
    run.over_clusters(rings, QUEUE_FILL_RINGS, &places, rings_are_from_end);
    run.wait();
}

/// Takes the pairs of an edge and a bin down the pyramid, as far as the blocks. On the way each bin
/// inherits its parent's *winding numbers*, the counts of the rings around a place in it.
fn bin(run: &Dispatcher<'_>, sets: &FillSets) {
    for level in (BLOCK_LEVEL + 1..=run.lists.pyramid.top_level()).rev() {
        let children_are_blocks = [u32::from(level - 1 == BLOCK_LEVEL)];
        let call = run
            .call(&FILL_BIN_COMP, &sets.bin)
            .constants(&children_are_blocks);
        run.over_pairs(call.push(&level), QUEUE_FILL_PAIRS + level);
        run.over_bins(
            run.call(&INHERIT_COMP, &sets.inherit).push(&level),
            level - 1,
        );
        run.wait();
    }
}

/// Gives each block room for its list, copies the edges into it, and finds the edges of each tile.
fn make_lists(run: &Dispatcher<'_>, sets: &FillSets) {
    run.over_bins(run.call(&FILL_BLOCKS_COMP, &sets.blocks), BLOCK_LEVEL);
    run.wait();
    run.over_pairs(
        run.call(&FILL_ENTRIES_COMP, &sets.entries),
        QUEUE_FILL_PAIRS + BLOCK_LEVEL,
    );
    // These queues hold blocks, but the work on them grows with the pairs in their lists.
    for block_kind in [BLOCKS_OF_EDGES, BLOCKS_OF_BOTH] {
        run.wait();
        run.over_pairs(
            run.call(&FILL_TILES_COMP, &sets.tiles).push(&block_kind),
            QUEUE_FILL_BLOCKS + block_kind,
        );
    }
    // No wait is needed here, since the pass that paints begins with a barrier of its own.
}
