//! Records the passes that draw the lines with the method `binned`.
//!
//! The screen is a pyramid of square *bins*, with *tiles* of 4 x 4 pixels at the bottom and
//! *blocks* of 4 x 4 tiles above them. The lines are a tree of bounding boxes, whose leaves are
//! *clusters* of segments. A cluster is *exact*, or belongs to a *far level*: a coarse copy of the
//! lines for the distance.
//!
//! Compute passes find the segments that each block shows, and a last pass draws each tile from its
//! block's lists. A pass tells the next how much work it has in a *queue*, a counter on the device
//! that is named by a `QUEUE_` constant. Each shader in `shaders/binned/` begins by saying what it
//! reads and writes.

use super::hairlines::{OVER, UNDER, draw_hairlines};
use super::lists::LineSets;
use crate::gpu::{Depth, Graphics, Primitives};
use crate::render::bins::{BLOCK_LEVEL, Dispatcher, ListPasses};
use crate::render::constants::*;
use crate::render::context::Call;
use crate::render::frame::Specialization;
use crate::render::pass::PassKind;
use crate::render::pools::TonePaints;
use crate::render::shaders::*;

/// Shaders are specialized for the features that a frame uses. These are the ones that decide which
/// pixels a segment can colour, and how its record is packed.
const SHAPES: Specialization = Specialization::WIDTHS
    .and(Specialization::FAR_LEVELS)
    .and(Specialization::RECORDS);

pub struct LinePasses<'a> {
    pub run: Dispatcher<'a>,
    pub sets: &'a LineSets,
    /// The tones that stand in for hairlines.
    pub paints: &'a TonePaints,
}

impl ListPasses for LinePasses<'_> {
    fn cull_steps(&self) -> usize {
        self.run.cull_steps()
    }

    /// Inside the *lens*, a circle on the ground, the view has another *tolerance*: the error that
    /// simplifying the lines may make.
    fn cull(&self, step: usize) {
        let Self { run, sets, .. } = self;
        let call = run
            .call(&CULL_COMP, &sets.cull)
            .specialized_by(SHAPES.and(Specialization::LENS));
        run.cull(call, step, QUEUE_SURVIVORS, QUEUE_AHEAD)
    }

    /// The culling has sorted the clusters into four queues, and each gets a variant of the shader:
    /// exact or far, and *fine* or not. A fine cluster is small on the screen, so that its segments
    /// can skip the top of the pyramid. The dispatches only append, so none waits for another.
    fn select(&self) {
        let Self { run, sets, .. } = self;
        let frame = run.context.frame;
        let features = SHAPES.and(Specialization::DASHES).and(Specialization::LENS);
        let call = run
            .call(&SELECT_COMP, &sets.select)
            .specialized_by(features);
        // These are places in the array of surviving nodes. The far clusters have the last of them.
        let all = run.places(run.cluster_level());
        for (is_far, places) in [
            (false, all.start..run.first_far_place()),
            (true, run.first_far_place()..all.end),
        ] {
            if is_far && frame.far_choice.is_none() {
                break;
            }
            for is_fine in [true, false] {
                let queue = QUEUE_CLUSTERS + 2 * u32::from(is_far) + u32::from(!is_fine);
                // A frame that marks the vertices needs the ends of each segment recorded too.
                let constants = [frame.options.vertices, is_fine, is_far].map(u32::from);
                // The fine clusters fill their places from the start, and the others from the end.
                let is_from_end = !is_fine;
                run.over_clusters(call.constants(&constants), queue, &places, is_from_end);
            }
        }
    }

    fn bin(&self, level: u32) {
        let Self { run, sets, .. } = self;
        let children_are_blocks = [u32::from(level - 1 == BLOCK_LEVEL)];
        let call = run
            .call(&BIN_COMP, &sets.bin)
            .specialized_by(SHAPES)
            .constants(&children_are_blocks);
        run.over_pairs(call.push(&level), QUEUE_PAIRS + level);
    }

    fn lay_out_lists(&self) {
        let call = self.run.call(&BLOCKS_COMP, &self.sets.blocks);
        self.run
            .over_bins(call.specialized_by(Specialization::DASHES), BLOCK_LEVEL);
    }

    fn copy_entries(&self) {
        let Self { run, sets, .. } = self;
        let constants = [self.has_overfull_lists().into()];
        let call = run
            .call(&ENTRIES_COMP, &sets.entries)
            .specialized_by(SHAPES.and(Specialization::DASHES));
        run.over_pairs(call.constants(&constants), QUEUE_PAIRS + BLOCK_LEVEL);
    }

    fn mask_tiles(&self) {
        let Self { run, sets, .. } = self;
        let call = run
            .call(&TILES_COMP, &sets.tiles)
            .specialized_by(SHAPES.and(Specialization::DASHES));
        // The queue holds slices, but the work on them grows with the pairs in the lists.
        run.over_pairs(call, QUEUE_SLICES);
    }
}

impl LinePasses<'_> {
    /// On hills a pixel cannot measure its distance to a line whose width is in pixels. So such
    /// lines are *traced* once they have been binned: turned into pieces in the screen's
    /// coordinates.
    pub fn trace(&self) {
        let Self { run, sets, .. } = self;
        if !run.context.frame.specialization.has(Specialization::TRACES) {
            return;
        }
        run.context.pass("trace", PassKind::Lines, || {
            let call = run
                .call(&TRACE_TILES_COMP, &sets.bin)
                .specialized_by(SHAPES);
            run.over_pairs(call, QUEUE_PAIRS + BLOCK_LEVEL);
            run.wait();
            let call = run.call(&TRACE_COMP, &sets.trace).specialized_by(SHAPES);
            run.over_queue(call, QUEUE_TRACED, run.lists.binning.traced_capacity);
            run.wait();
        });
    }

    /// An *overfull* list is too long for a pixel to walk. The dispatches for such lists are left
    /// out until some frame has had one.
    fn has_overfull_lists(&self) -> bool {
        self.run.lists.binning.overfull_capacity > 0
    }

    /// Works out the coverage of the overfull lists, once the entries have been copied. The first
    /// round sums up each pixel's coverage and finds its nearest segment. In the second, that
    /// segment writes the result.
    pub fn sum_overfull_lists(&self) {
        if !self.has_overfull_lists() {
            return;
        }
        let Self { run, sets, .. } = self;
        let call = run
            .call(&OVERFULL_COMP, &sets.entries)
            .specialized_by(SHAPES.and(Specialization::DASHES));
        run.over_pairs(call.push(&0u32), QUEUE_OVERFULL_PAIRS);
        run.wait();
        run.over_pairs(call.push(&1u32), QUEUE_OVERFULL_PAIRS);
    }

    /// Draws each square of tiles that has lines as one point, its *sprite*. Most are drawn from
    /// *strips*, the segments as they have been set up for the block. The pixels of the others
    /// measure the segments by themselves.
    pub fn draw(&self) {
        let Self { run, sets, .. } = self;
        let context = run.context;
        let exact = Specialization::PENS
            .and(Specialization::EXTRAS)
            .and(Specialization::FAR_LEVELS);
        // Strips hold their widths, and have no dashes.
        let of_strips = Specialization::MANY_STRIPES
            .and(Specialization::TINTS)
            .and(Specialization::MERGED_CASINGS)
            .and(Specialization::FAR_LEVELS);
        // The workload only decides whether a long frame is split. `counts_tests` is for the
        // heatmap.
        let workload = context.workload_of_lists(run.lists.binning.pair_capacity);
        context.draw_lines(Depth::None, workload, |graphics, _, counts_tests| {
            let draw_sprites = |vertex, call: Call<'_>, queue: u32| {
                let points = Graphics {
                    vertex,
                    primitives: Primitives::Points,
                    ..graphics
                };
                context.bind_graphics(call, points);
                run.queues.draw(context.commands, queue);
            };
            let constants = [counts_tests, self.has_overfull_lists().into()];
            let strips = run
                .call(&STRIPS_FRAG, &sets.lines)
                .specialized_by(of_strips);
            let lines = run.call(&LINES_FRAG, &sets.lines).specialized_by(exact);
            run.lists.set_viewport_to_blocks(context.commands);
            draw_hairlines(run, sets.hairlines.as_ref(), self.paints, UNDER, graphics);
            draw_sprites(
                &STRIPS_VERT,
                strips.constants(&constants[..1]),
                QUEUE_STRIP_SPRITES,
            );
            draw_sprites(
                &LINES_VERT,
                lines.constants(&constants),
                QUEUE_EXACT_SPRITES,
            );
            draw_hairlines(run, sets.hairlines.as_ref(), self.paints, OVER, graphics);
        })
    }
}
