//! Records the passes of the fills. Each shader begins by saying what it reads and writes.

use super::lists::Lists;
use super::tree::DeviceFills;
use crate::gpu::{Attachment, Bindings, Depth, Graphics, Primitives, Shader, Transition, Use};
use crate::render::binned::{BLOCK_LEVEL, Queues, SelectStep, TILE_LEVEL};
use crate::render::constants::*;
use crate::render::context::{Call, Context, SCREEN};
use crate::render::frame::{Output, Specialization};
use crate::render::shaders::*;
use crate::render::stats::PassKind;
use ash::vk::ImageLayout as Layout;
use bytemuck::{Pod, Zeroable};

/// The push constants of `fill_cull.comp`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FillCullStep {
    pub tree_level: u32,
    pub root_count: u32,
    pub parent_start: u32,
    pub survivor_start: u32,
}

pub struct Passes<'a> {
    pub context: &'a Context<'a>,
    pub fills: &'a DeviceFills,
    pub lists: &'a Lists,
    pub queues: &'a Queues,
}

impl Passes<'_> {
    pub fn record(&self) {
        let context = self.context;
        context.pass("fill_bounds", PassKind::Lines, || self.make_depth_pyramid());
        context.pass("fill_cull", PassKind::Lines, || self.cull());
        context.pass("fill_select", PassKind::Lines, || self.select());
        context.pass("fill_bin", PassKind::Lines, || self.bin());
        context.pass("fill_lists", PassKind::Lines, || self.make_lists());
        context.pass("fills", PassKind::Lines, || self.paint());
    }

    fn bind(&self, shader: &'static Shader, set: &Bindings, constants: &[u32], push: &impl Pod) {
        let sets = [&self.lists.sets.frame, set];
        let looks_at_lens = [&FILL_BOUNDS_COMP, &FILL_CULL_COMP, &FILL_SELECT_COMP].contains(&shader);
        let specialization = if looks_at_lens { Specialization::LENS } else { Specialization::NONE };
        self.context.bind_compute(Call::new(shader, &sets, specialization).constants(constants).push(push));
    }

    fn dispatch_bins(&self, level: u32) {
        self.lists.pyramid.dispatch(self.context.commands, level);
    }

    fn dispatch_queue(&self, queue: u32) {
        self.queues.dispatch(self.context.commands, queue);
    }

    fn wait(&self) {
        self.context.commands.barrier(Use::COMPUTE, Use::COMPUTE);
    }

    fn make_depth_pyramid(&self) {
        let Lists { sets, pyramid, .. } = self.lists;
        self.bind(&FILL_BOUNDS_COMP, &sets.bounds, &[], &());
        self.dispatch_bins(TILE_LEVEL);
        self.wait();
        for level in BLOCK_LEVEL..=pyramid.top_level() {
            self.bind(&FILL_PYRAMID_COMP, &sets.pyramid, &[], &level);
            self.dispatch_bins(level);
            self.wait();
        }
    }

    fn cull(&self) {
        let levels = &self.fills.levels;
        let root_count = levels[0].end;
        for (level, nodes) in levels.iter().enumerate() {
            let is_cluster_level = level + 1 == levels.len();
            let parent_start = levels[level.saturating_sub(1)].start;
            let step = FillCullStep { tree_level: level as u32, root_count, parent_start, survivor_start: nodes.start };
            self.bind(&FILL_CULL_COMP, &self.lists.sets.cull, &[is_cluster_level.into()], &step);
            match step.tree_level.checked_sub(1) {
                Some(above) => self.dispatch_queue(QUEUE_FILL_SURVIVORS + above),
                None => self.context.commands.dispatch([root_count.div_ceil(WORKGROUP_SIZE).min(MAX_WORKGROUPS), 1]),
            }
            self.wait();
        }
    }

    fn select(&self) {
        let cluster_level = self.fills.levels.len() - 1;
        let step = SelectStep {
            cluster_queue: QUEUE_FILL_SURVIVORS + cluster_level as u32,
            first_cluster: self.fills.levels[cluster_level].start,
        };
        self.bind(&FILL_SELECT_COMP, &self.lists.sets.select, &[], &step);
        self.dispatch_queue(step.cluster_queue);
        self.wait();
    }

    fn bin(&self) {
        let Lists { sets, pyramid, .. } = self.lists;
        for level in (BLOCK_LEVEL + 1..=pyramid.top_level()).rev() {
            let children_are_blocks = level - 1 == BLOCK_LEVEL;
            self.bind(&FILL_BIN_COMP, &sets.bin, &[children_are_blocks.into()], &level);
            self.dispatch_queue(QUEUE_FILL_PAIRS + level);
            self.bind(&INHERIT_COMP, &sets.inherit, &[], &level);
            self.dispatch_bins(level - 1);
            self.wait();
        }
    }

    fn make_lists(&self) {
        let sets = &self.lists.sets;
        self.bind(&FILL_BLOCKS_COMP, &sets.blocks, &[], &());
        self.dispatch_bins(BLOCK_LEVEL);
        self.wait();
        self.bind(&FILL_ENTRIES_COMP, &sets.entries, &[], &());
        self.dispatch_queue(QUEUE_FILL_PAIRS + BLOCK_LEVEL);
        for kind in [BLOCKS_OF_EDGES, BLOCKS_OF_BOTH] {
            self.wait();
            self.bind(&FILL_TILES_COMP, &sets.tiles, &[], &kind);
            self.dispatch_queue(QUEUE_FILL_BLOCKS + kind);
        }
        // The pass that draws begins with a barrier of its own.
    }

    /// A frame that shows no ground takes the fills as they are, and any other gets them as an image to shade.
    fn paint(&self) {
        let Context { commands, frame, .. } = *self.context;
        if !frame.shows_ground() {
            return self.context.blend(frame.output, Depth::None, |graphics| self.draw_blocks(graphics));
        }
        let image = &self.lists.image;
        let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
        let cleared = Transition { image, from: (Layout::UNDEFINED, Use::ANY), to: drawing };
        commands.barrier_with(Use::COMPUTE, Use::ANY, &[cleared]);
        commands.render(&[Attachment { image, clears: true }], None, || self.draw_blocks(SCREEN));
        commands.transition(image, drawing, (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT));
    }

    fn draw_blocks(&self, graphics: Graphics) {
        let Context { commands, frame, .. } = *self.context;
        let sets = [&self.lists.sets.frame, &self.lists.sets.paint];
        let points = Graphics { vertex: &PAINT_VERT, primitives: Primitives::Points, ..graphics };
        commands.set_viewport(self.lists.pyramid.level(BLOCK_LEVEL).size.map(|blocks| blocks * TILE * TILE));
        for kind in 0..BLOCK_KINDS {
            let specialization = if kind == BLOCKS_OF_BOTH { Specialization::LENS } else { Specialization::NONE };
            let constants = [kind, (frame.output == Output::Tests).into(), self.fills.spreads_samples.into()];
            self.context.bind_graphics(Call::new(&PAINT_FRAG, &sets, specialization).constants(&constants), points);
            self.queues.draw(commands, QUEUE_FILL_BLOCKS + kind);
        }
    }
}
