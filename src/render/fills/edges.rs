//! Records the compute passes that list the edges of the filled polygons for each *block* of 16 x
//! 16 pixels. They also count how often the polygons of each class wind around each block. Each
//! shader in `shaders/fills/` begins by saying what it reads and writes.
//!
//! Edges are simplified to the view's *tolerance*. The *lens* is a circle on the map, in which the
//! user has chosen another tolerance. Only frames that have one use shaders that test for it.

use super::lists::FillSets;
use crate::render::bins::{BLOCK_LEVEL, Dispatcher, ListPasses};
use crate::render::constants::*;
use crate::render::frame::Specialization;
use crate::render::shaders::*;

pub struct EdgePasses<'a> {
    pub run: Dispatcher<'a>,
    pub sets: &'a FillSets,
}

impl ListPasses for EdgePasses<'_> {
    fn cull_steps(&self) -> usize {
        self.run.cull_steps()
    }

    fn cull(&self, step: usize) {
        let Self { run, sets } = self;
        let call = run
            .call(&FILL_CULL_COMP, &sets.cull)
            .specialized_by(Specialization::LENS);
        run.cull(call, step, QUEUE_FILL_SURVIVORS, QUEUE_FILL_AHEAD)
    }

    /// A small ring, such as a house, is binned in one piece, so *clusters* (the leaves of the
    /// tree) of those have a shader of their own. Both shaders only append, so neither waits for
    /// the other.
    fn select(&self) {
        let Self { run, sets } = self;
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
    }

    /// On the way down each bin inherits its parent's *winding numbers*, the counts of the rings
    /// around a place in it.
    fn bin(&self, level: u32) {
        let Self { run, sets } = self;
        let children_are_blocks = [u32::from(level - 1 == BLOCK_LEVEL)];
        let call = run
            .call(&FILL_BIN_COMP, &sets.bin)
            .constants(&children_are_blocks);
        run.over_pairs(call.push(&level), QUEUE_FILL_PAIRS + level);
        run.over_bins(
            run.call(&INHERIT_COMP, &sets.inherit).push(&level),
            level - 1,
        );
    }

    fn lay_out_lists(&self) {
        let Self { run, sets } = self;
        run.over_bins(run.call(&FILL_BLOCKS_COMP, &sets.blocks), BLOCK_LEVEL);
    }

    fn copy_entries(&self) {
        let Self { run, sets } = self;
        let call = run.call(&FILL_ENTRIES_COMP, &sets.entries);
        run.over_pairs(call, QUEUE_FILL_PAIRS + BLOCK_LEVEL);
    }

    /// The queue holds slices, but the work on them grows with the pairs in the lists.
    fn mask_tiles(&self) {
        let Self { run, sets } = self;
        let call = run.call(&FILL_TILES_COMP, &sets.tiles);
        run.over_pairs(call, QUEUE_FILL_SLICES);
    }
}
