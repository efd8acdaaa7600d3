//! Records the compute passes that take the lines, or the fills, from their tree to lists on the
//! screen.
//!
//! Each pass runs either over the *bins*, or squares, of one level of the screen's pyramid, or over
//! a *queue*: a count of items that an earlier pass has made, which only the device knows.
//! Culling is the same for lines and for fills but for its shader, so it is recorded here.
//!
//! The tree is one of bounding boxes, whose leaves are *clusters* of segments. A node's children
//! are loaded on demand, as a *page*, and are then *resident*. The nodes that culling keeps are
//! *survivors*. One array holds them, in which each level of the tree has a range of *places*.

use super::lists::BinLists;
use super::queues::Queues;
use crate::gpu::{Bindings, Shader, Use};
use crate::lod::CODES_AN_OCTAVE;
use crate::render::constants::{
    CLUSTER_SEGMENTS, ERROR_CODES_AN_OCTAVE, MAX_WORKGROUPS, WORKGROUP_SIZE,
};
use crate::render::context::{Call, Context};
use crate::streaming::ResidentTree;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const _: () = assert!(CODES_AN_OCTAVE == ERROR_CODES_AN_OCTAVE);

/// The push constants of a culling shader. `shaders/binned/requests.glsl` describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct CullStep {
    pub tree_level: u32,
    pub first_root: u32,
    pub root_count: u32,
    pub first_queue: u32,
    pub parent_start: u32,
    pub survivor_start: u32,
    pub survivor_end: u32,
    pub far_start: u32,
    pub codes_ahead: u32,
}

/// The push constants of a shader that selects segments from the clusters that survived the
/// culling.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SelectStep {
    /// The queue that has counted those clusters.
    pub cluster_queue: u32,
    /// The place of the first of them in the array of survivors.
    pub first_cluster: u32,
}

/// The steps that take the lines, or the fills, to their lists. Each step needs the results of the
/// one before, and records no barrier. So the lines and the fills can take each step side by side,
/// and share the barrier behind it.
pub trait ListPasses {
    /// The number of steps of `cull`.
    fn cull_steps(&self) -> usize;
    /// Tests one level of the tree of bounding boxes.
    fn cull(&self, step: usize);
    /// Picks the segments that the view's tolerance keeps, and pairs them with large bins.
    fn select(&self);
    /// Takes the pairs of a level of the screen's pyramid to the level below.
    fn bin(&self, level: u32);
    /// Gives each block room for its list.
    fn lay_out_lists(&self);
    /// Copies the segments into the lists.
    fn copy_entries(&self);
    /// Marks the entries that each tile has to test.
    fn mask_tiles(&self);
}

pub struct Dispatcher<'a> {
    pub context: &'a Context<'a>,
    /// How many nodes of the tree are on the device.
    pub tree: &'a ResidentTree,
    /// Whether shaders use the arrays' windows, which `shaders/common/arrays.glsl` describes.
    pub uses_windows: bool,
    pub queues: &'a Queues,
    pub lists: &'a BinLists,
    /// Descriptor set 1 of all these passes.
    pub common_set: &'a Bindings,
}

impl<'a> Dispatcher<'a> {
    /// A shader with its own descriptor set, which is set 2.
    pub fn call(&self, shader: &'static Shader, set: &'a Bindings) -> Call<'a> {
        Call::new(shader, &[self.common_set, set]).with_windows(self.uses_windows)
    }

    /// Makes later dispatches wait for the earlier ones.
    pub fn wait(&self) {
        self.context.commands.barrier(Use::COMPUTE, Use::COMPUTE);
    }

    /// Runs an invocation for each bin of a level. A workgroup takes a piece of one row, and so
    /// reads memory in long runs.
    pub fn over_bins(&self, call: Call<'_>, level: u32) {
        let [columns, rows] = self.lists.pyramid.level(level).size;
        self.context.bind_compute(call, columns * rows);
        self.context
            .commands
            .dispatch([columns.div_ceil(WORKGROUP_SIZE), rows]);
    }

    /// Runs a shader over what an earlier one has put into a queue, which is at most `most_items`.
    pub fn over_queue(&self, call: Call<'_>, queue: u32, most_items: u32) {
        self.context.bind_compute(call, most_items);
        self.queues.dispatch(self.context.commands, queue);
    }

    /// Runs a shader over a queue whose work grows with the pairs of a segment and a bin.
    pub fn over_pairs(&self, call: Call<'_>, queue: u32) {
        self.over_queue(call, queue, self.lists.binning.pair_capacity);
    }

    /// Runs a shader over the surviving clusters that a queue has counted. Two queues share a range
    /// of `places` among the survivors. One fills it from its start, and the other `is_from_end`.
    pub fn over_clusters(
        &self,
        call: Call<'_>,
        cluster_queue: u32,
        places: &Range<u32>,
        is_from_end: bool,
    ) {
        let first_cluster = if is_from_end {
            places.end.saturating_sub(1)
        } else {
            places.start
        };
        let most_segments = (places.len() as u32).saturating_mul(CLUSTER_SEGMENTS);
        self.over_queue(
            call.push(&SelectStep {
                cluster_queue,
                first_cluster,
            }),
            cluster_queue,
            most_segments,
        );
    }

    /// The level of the tree's leaves, which are clusters of segments. The roots have level 0.
    pub fn cluster_level(&self) -> usize {
        self.tree.node_counts.len() - 1
    }

    /// The places in the array of survivors that belong to a level of the tree: one for each
    /// resident node.
    pub fn places(&self, tree_level: usize) -> Range<u32> {
        let start = self.tree.node_counts[..tree_level].iter().sum::<u32>();
        start..start + self.tree.node_counts[tree_level]
    }

    /// The clusters of *far levels*, the coarse copies of the lines for the distance, have the last
    /// places among the survivors, from this one on.
    pub fn first_far_place(&self) -> u32 {
        self.places(self.cluster_level()).end - self.tree.far_cluster_count
    }

    /// Culling takes a step for each level of the tree. A window that prefetches then goes down
    /// once more as far as the clusters' parents, only to request the pages that a nearer camera
    /// would need.
    pub fn cull_steps(&self) -> usize {
        let prefetches = self.context.frame.detail.prefetch_steps.is_some();
        self.tree.node_counts.len() + usize::from(prefetches) * self.cluster_level()
    }

    /// Lists the *survivors* of one step: the nodes that are in view and that the tolerance needs.
    /// Their counts go into one queue for each level, from `first_queue` on, or when prefetching
    /// from `first_prefetch_queue` on.
    pub fn cull(&self, call: Call<'_>, step: usize, first_queue: u32, first_prefetch_queue: u32) {
        let levels = self.tree.node_counts.len();
        if step < levels {
            self.cull_level(call, step, first_queue, 0);
        } else if let Some(octaves) = self.context.frame.detail.prefetch_steps {
            // Errors are stored as logarithmic codes. This allows for a camera that has come half
            // an octave closer, and for a frame that is some octaves sharper.
            let codes_ahead = CODES_AN_OCTAVE / 2 + CODES_AN_OCTAVE * u32::from(octaves);
            // The places of the survivors above the clusters are free again by now.
            self.cull_level(call, step - levels, first_prefetch_queue, codes_ahead);
        }
    }

    fn cull_level(&self, call: Call<'_>, tree_level: usize, first_queue: u32, codes_ahead: u32) {
        let places = self.places(tree_level);
        let step = CullStep {
            tree_level: tree_level as u32,
            first_root: self.tree.first_root,
            root_count: self.tree.node_counts[0],
            first_queue,
            parent_start: self.places(tree_level.saturating_sub(1)).start,
            survivor_start: places.start,
            survivor_end: places.end,
            far_start: self.first_far_place(),
            codes_ahead,
        };
        let constants = [u32::from(tree_level == self.cluster_level())];
        let call = call.constants(&constants).push(&step);
        // The host knows how many roots there are. Any other level tests the children of the
        // survivors above, whose queue sizes the dispatch.
        if tree_level == 0 {
            self.context.bind_compute(call, step.root_count);
            self.context.commands.dispatch([
                step.root_count.div_ceil(WORKGROUP_SIZE).min(MAX_WORKGROUPS),
                1,
            ]);
        } else {
            self.over_queue(call, first_queue + step.tree_level - 1, places.len() as u32);
        }
    }
}
