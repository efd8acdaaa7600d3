//! Records the passes that draw the lines with the method `binned`.
//!
//! The screen is a pyramid of square *bins*, with *tiles* of 4 x 4 pixels at the bottom and
//! *blocks* of 4 x 4 tiles above them. Compute passes find the segments that each block shows, and
//! a last pass draws each tile from its block's lists. Each shader in `shaders/binned/` begins by
//! saying what it reads and writes.

use super::lists::{LineLists, LineSets};
use crate::gpu::{Depth, Graphics, Primitives};
use crate::render::bins::{BLOCK_LEVEL, Dispatcher, Queues, TILE_LEVEL};
use crate::render::constants::*;
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::pass::PassKind;
use crate::render::shaders::*;
use crate::streaming::ResidentTree;

/// The features of a frame that decide where a segment can leave ink.
const SHAPES: Specialization = Specialization::WIDTHS
    .and(Specialization::FAR_LEVELS)
    .and(Specialization::RECORDS);

pub fn record(context: &Context<'_>, tree: &ResidentTree, queues: &Queues, lists: &LineLists) {
    let LineLists { sets, bins } = lists;
    let run = &Dispatcher {
        context,
        tree,
        queues,
        lists: bins,
        common_set: &sets.common,
    };
    context.pass("bounds", PassKind::Lines, || {
        run.make_depth_pyramid(
            run.call(&BOUNDS_COMP, &sets.bounds),
            run.call(&PYRAMID_COMP, &sets.pyramid),
        )
    });
    context.pass("cull", PassKind::Lines, || {
        let call = run
            .call(&CULL_COMP, &sets.cull)
            .specialized_by(SHAPES.and(Specialization::LENS));
        run.cull(call, QUEUE_SURVIVORS, QUEUE_AHEAD)
    });
    context.pass("select", PassKind::Lines, || select(run, sets));
    context.pass("bin", PassKind::Lines, || bin(run, sets));
    // Lines with a width on the screen are followed over the surface image, and cut into pieces.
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

/// Picks the segments that the tolerance keeps, from the clusters that the culling has left.
///
/// The culling has sorted those into four queues, and each gets a variant of the shader. A cluster
/// is either exact or of a far level. It is *fine* if it is small on the screen, so that its
/// segments can skip the top of the pyramid. The dispatches only append, so none waits for another.
fn select(run: &Dispatcher<'_>, sets: &LineSets) {
    let frame = run.context.frame;
    let features = SHAPES.and(Specialization::DASHES).and(Specialization::LENS);
    let call = run
        .call(&SELECT_COMP, &sets.select)
        .specialized_by(features);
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
            let constants = [frame.options.vertices, is_fine, is_far].map(u32::from);
            run.over_clusters(call.constants(&constants), queue, &places, !is_fine);
        }
    }
    run.wait();
}

/// Takes the pairs of a segment and a bin down the pyramid, one level at a time, as far as the
/// blocks.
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

/// An *overfull* list is too long for a pixel to walk. Its passes are recorded only once a frame
/// has had one.
fn has_overfull_lists(run: &Dispatcher<'_>) -> bool {
    run.lists.binning.overfull_capacity > 0
}

/// Gives each block room for its lists, copies the segments into them, and finds the tiles that
/// have ink.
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
        for round in [0u32, 1] {
            run.wait();
            run.over_pairs(call.push(&round), QUEUE_OVERFULL_PAIRS);
        }
    }
    // No wait is needed here, since the pass that draws begins with a barrier of its own.
}

/// Draws each tile that has ink as one point of 4 x 4 pixels. Tiles that are far enough away for a
/// far level are *layered*, and take a slower variant of the shader.
fn draw(run: &Dispatcher<'_>, sets: &LineSets) {
    let Dispatcher {
        context,
        queues,
        lists,
        ..
    } = *run;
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
