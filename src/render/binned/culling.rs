//! Records the way down a tree, level by level, for the lines and for the fills.

use super::queues::Queues;
use crate::gpu::Use;
use crate::lod::CODES_AN_OCTAVE;
use crate::render::constants::{ERROR_CODES_AN_OCTAVE, MAX_WORKGROUPS, WORKGROUP_SIZE};
use crate::render::context::{Call, Context};
use crate::render::pages::TreeOnDevice;
use bytemuck::{Pod, Zeroable};

const _: () = assert!(CODES_AN_OCTAVE == ERROR_CODES_AN_OCTAVE);

/// Looking ahead allows for a camera that has come half an octave closer.
const CODES_CLOSER: u32 = CODES_AN_OCTAVE / 2;

/// This is `CullStep` in `binned/requests.glsl`, which describes the fields.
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

pub struct Culling<'a> {
    pub context: &'a Context<'a>,
    pub call: Call<'a>,
    pub tree: &'a TreeOnDevice,
    pub queues: &'a Queues,
    /// The first queue of the survivors, and that for looking ahead.
    pub first_queues: [u32; 2],
}

impl Culling<'_> {
    pub fn record(&self) {
        let levels = 0..self.tree.levels.len();
        levels
            .clone()
            .for_each(|level| self.record_level(level, self.first_queues[0], 0));
        // The places of the survivors above the clusters are free again by now.
        if let Some(steps) = self.context.frame.detail.steps_ahead {
            let codes_ahead = CODES_CLOSER + CODES_AN_OCTAVE * u32::from(steps);
            (0..levels.end - 1)
                .for_each(|level| self.record_level(level, self.first_queues[1], codes_ahead));
        }
    }

    fn record_level(&self, level: usize, first_queue: u32, codes_ahead: u32) {
        let TreeOnDevice {
            first_root,
            levels,
            first_far_cluster,
        } = self.tree;
        let commands = self.context.commands;
        let step = CullStep {
            tree_level: level as u32,
            first_root: *first_root,
            root_count: levels[0].end,
            first_queue,
            parent_start: levels[level.saturating_sub(1)].start,
            survivor_start: levels[level].start,
            survivor_end: levels[level].end,
            far_start: *first_far_cluster,
            codes_ahead,
        };
        let is_cluster_level = level + 1 == levels.len();
        self.context.bind_compute(
            self.call.constants(&[is_cluster_level.into()]).push(&step),
            levels[level].len() as u32,
        );
        match step.tree_level.checked_sub(1) {
            Some(above) => self.queues.dispatch(commands, first_queue + above),
            None => commands.dispatch([
                step.root_count.div_ceil(WORKGROUP_SIZE).min(MAX_WORKGROUPS),
                1,
            ]),
        }
        commands.barrier(Use::COMPUTE, Use::COMPUTE);
    }
}
