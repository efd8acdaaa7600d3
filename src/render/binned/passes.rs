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

use super::lists::{LineLists, LineSets};
use crate::gpu::{Depth, Graphics, Primitives};
use crate::render::bins::{BLOCK_LEVEL, Dispatcher, Queues, TILE_LEVEL};
use crate::render::constants::*;
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::pass::PassKind;
use crate::render::shaders::*;
use crate::streaming::ResidentTree;

/// Shaders are specialized for the features that a frame uses. These are the ones that decide which
/// pixels a segment can colour, and how its record is packed.
const SHAPES: Specialization = Specialization::WIDTHS
    .and(Specialization::FAR_LEVELS)
    .and(Specialization::RECORDS);

/// `tree` says how many of the tree's nodes are on the device. `lists` has the arrays that the
/// passes fill, and their descriptor sets.
pub fn record(context: &Context<'_>, tree: &ResidentTree, queues: &Queues, lists: &LineLists) {
    let LineLists { sets, bins } = lists;
    let run = &Dispatcher {
        context,
        tree,
        queues,
        lists: bins,
        common_set: &sets.common,
    };
    // Bound the piece of the map that each bin sees, by the depths of the ground in its pixels.
    context.pass("bounds", PassKind::Lines, || {
        run.make_depth_pyramid(
            run.call(&BOUNDS_COMP, &sets.bounds),
            run.call(&PYRAMID_COMP, &sets.pyramid),
        )
    });
    // Find the nodes that lie in those bounds. The second queue serves a window, which loads parts
    // of the tree ahead of need. Inside the *lens*, a circle on the ground, the view has another
    // *tolerance*: the error that simplifying the lines may make.
    context.pass("cull", PassKind::Lines, || {
        let call = run
            .call(&CULL_COMP, &sets.cull)
            .specialized_by(SHAPES.and(Specialization::LENS));
        run.cull(call, QUEUE_SURVIVORS, QUEUE_AHEAD)
    });
    context.pass("select", PassKind::Lines, || select(run, sets));
    context.pass("bin", PassKind::Lines, || bin(run, sets));
    // On hills a pixel cannot measure its distance to a line whose width is in pixels. So such
    // lines are first *traced*: turned into pieces in the screen's coordinates.
    if context.frame.specialization.has(Specialization::TRACES) {
        context.pass("trace", PassKind::Lines, || {
            let call = run.call(&TRACE_COMP, &sets.trace).specialized_by(SHAPES);
            run.over_queue(call, QUEUE_TRACED, bins.binning.traced_capacity);
            run.wait();
        });
    }
    context.pass("lists", PassKind::Lines, || make_lists(run, sets));
    draw(run, sets)
}

/// Picks the segments that the simplified lines consist of at the view's tolerance, from the
/// clusters that the culling has left.
///
/// The culling has sorted those into four queues, and each gets a variant of the shader: exact or
/// far, and *fine* or not. A fine cluster is small on the screen, so that its segments can skip the
/// top of the pyramid. The dispatches only append, so none waits for another.
fn select(run: &Dispatcher<'_>, sets: &LineSets) {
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
    run.wait();
}

/// Takes the *pairs* of a segment and a bin that it may colour down the pyramid, one level at a
/// time, as far as the blocks.
fn bin(run: &Dispatcher<'_>, sets: &LineSets) {
    let call = run.call(&BIN_COMP, &sets.bin).specialized_by(SHAPES);
    for level in (BLOCK_LEVEL..=run.lists.pyramid.top_level()).rev() {
        let is_block_level = level == BLOCK_LEVEL;
        run.over_pairs(
            call.constants(&[is_block_level.into()]).push(&level),
            QUEUE_PAIRS + level,
        );
        run.wait();
    }
}

/// An *overfull* list is too long for a pixel to walk. The dispatches for such lists are left out
/// until some frame has had one.
fn has_overfull_lists(run: &Dispatcher<'_>) -> bool {
    run.lists.binning.overfull_capacity > 0
}

/// Gives each block room for its lists, one for each class of lines (`blocks.comp`), copies the
/// segments into them (`entries.comp`), and marks those that each tile has to test (`tiles.comp`).
fn make_lists(run: &Dispatcher<'_>, sets: &LineSets) {
    run.over_bins(
        run.call(&BLOCKS_COMP, &sets.blocks)
            .specialized_by(Specialization::DASHES),
        BLOCK_LEVEL,
    );
    run.wait();
    let copy = run
        .call(&ENTRIES_COMP, &sets.entries)
        .specialized_by(Specialization::DASHES);
    run.over_pairs(
        copy.constants(&[has_overfull_lists(run).into()]),
        QUEUE_PAIRS + BLOCK_LEVEL,
    );
    run.wait();
    run.over_pairs(
        run.call(&TILES_COMP, &sets.tiles).specialized_by(SHAPES),
        QUEUE_BLOCKS,
    );
    if has_overfull_lists(run) {
        let call = run
            .call(&OVERFULL_COMP, &sets.entries)
            .specialized_by(SHAPES.and(Specialization::DASHES));
        // The first round sums up each pixel's coverage and finds its nearest segment. In the
        // second, that segment writes the result.
        for round in [0u32, 1] {
            run.wait();
            run.over_pairs(call.push(&round), QUEUE_OVERFULL_PAIRS);
        }
    }
    // No wait is needed here, since the pass that draws begins with a barrier of its own.
}

/// Draws each tile that has lines as one point of 4 x 4 pixels. A tile that is far enough away for
/// far levels is *layered*: its pixels may blend two levels, and take a slower variant of the
/// shader.
fn draw(run: &Dispatcher<'_>, sets: &LineSets) {
    let Dispatcher {
        context,
        queues,
        lists,
        ..
    } = *run;
    // The workload only decides whether a long frame is split. `counts_tests` is for the heatmap.
    let workload = context.workload_of_lists(lists.binning.pair_capacity);
    context.draw_lines(Depth::None, workload, |graphics, _, counts_tests| {
        let points = Graphics {
            vertex: &LINES_VERT,
            primitives: Primitives::Points,
            ..graphics
        };
        let constants = [counts_tests, has_overfull_lists(run).into()];
        let call = Call::new(&LINES_FRAG, &[&sets.lines]).constants(&constants);
        // The viewport covers whole tiles, so that no point of the last row or column is clipped.
        context.commands.set_viewport(
            lists
                .pyramid
                .level(TILE_LEVEL)
                .size
                .map(|tiles| tiles * TILE),
        );
        let looks = Specialization::PENS.and(Specialization::EXTRAS);
        context.bind_graphics(call.specialized_by(looks), points);
        queues.draw(context.commands, QUEUE_PLAIN_TILES);
        if context.frame.far_choice.is_some() {
            context.bind_graphics(
                call.specialized_by(looks.and(Specialization::FAR_LEVELS)),
                points,
            );
            queues.draw(context.commands, QUEUE_LAYERED_TILES);
        }
    })
}
