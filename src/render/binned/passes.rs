//! Records the passes of `binned`. Each shader begins by saying what it reads and writes.

use super::lists::Lists;
use super::pyramid::{BLOCK_LEVEL, TILE_LEVEL};
use super::tree::DeviceTree;
use crate::error::Result;
use crate::gpu::{Depth, Graphics, Primitives, Use};
use crate::render::constants::*;
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::shaders::*;
use crate::render::stats::PassKind;
use bytemuck::{Pod, Zeroable};

/// `overfull.comp` finds each pixel's least separation, then its least tie-break, and then writes the winner.
const OVERFULL_ROUNDS: u32 = 3;

/// The push constants of `cull.comp`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct CullStep {
    pub tree_level: u32,
    pub root_count: u32,
    pub parent_start: u32,
    pub survivor_start: u32,
    pub survivor_end: u32,
}

/// The push constants of `select.comp`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SelectStep {
    pub cluster_queue: u32,
    pub first_cluster: u32,
}

/// What a compute shader is run over.
enum Work {
    /// An invocation for each bin of a level of the pyramid.
    Bins { level: u32 },
    /// An invocation for each root of the cluster tree.
    Roots,
    /// What an earlier shader has put into this queue.
    Queue(u32),
}

pub struct Passes<'a> {
    pub context: &'a Context<'a>,
    pub tree: &'a DeviceTree,
    pub lists: &'a Lists,
}

impl Passes<'_> {
    pub fn record(&self) -> Result<()> {
        let context = self.context;
        context.pass("bounds", PassKind::Lines, || self.make_depth_pyramid())?;
        context.pass("cull", PassKind::Lines, || self.cull())?;
        context.pass("select", PassKind::Lines, || self.select())?;
        context.pass("bin", PassKind::Lines, || self.bin())?;
        context.pass("lists", PassKind::Lines, || self.make_lists())?;
        self.draw()
    }

    /// Dispatches a shader, and makes the next one wait for it.
    fn run(&self, call: Call<'_>, work: Work) -> Result<()> {
        let commands = self.context.commands;
        self.context.bind_compute(call)?;
        match work {
            Work::Bins { level } => {
                // A workgroup takes a piece of one row, and so reads memory in long runs.
                let [columns, rows] = self.lists.pyramid.level(level).size;
                commands.dispatch([columns.div_ceil(WORKGROUP_SIZE), rows]);
            }
            Work::Roots => commands.dispatch([self.tree.levels[0].end.div_ceil(WORKGROUP_SIZE).min(MAX_WORKGROUPS), 1]),
            Work::Queue(queue) => self.tree.queues.dispatch(commands, queue),
        }
        commands.barrier(Use::COMPUTE, Use::COMPUTE);
        Ok(())
    }

    fn make_depth_pyramid(&self) -> Result<()> {
        let Lists { sets, pyramid, .. } = self.lists;
        let bounds_sets = [&sets.binning, &sets.bounds];
        self.run(Call::new(&BOUNDS_COMP, &bounds_sets, Specialization::NONE), Work::Bins { level: TILE_LEVEL })?;
        let pyramid_sets = [&sets.binning, &sets.pyramid];
        let call = Call::new(&PYRAMID_COMP, &pyramid_sets, Specialization::NONE);
        (BLOCK_LEVEL..=pyramid.top_level()).try_for_each(|level| self.run(call.push(&level), Work::Bins { level }))
    }

    fn cull(&self) -> Result<()> {
        let levels = &self.tree.levels;
        let sets = [&self.lists.sets.binning, &self.lists.sets.cull];
        let call = Call::new(&CULL_COMP, &sets, Specialization::WIDTHS.and(Specialization::LENS));
        self.tree.queues.empty_all(self.context.commands);
        for (level, nodes) in levels.iter().enumerate() {
            let is_cluster_level = level + 1 == levels.len();
            let step = CullStep {
                tree_level: level as u32,
                root_count: levels[0].end,
                parent_start: levels[level.saturating_sub(1)].start,
                survivor_start: nodes.start,
                survivor_end: nodes.end,
            };
            let work = if level == 0 { Work::Roots } else { Work::Queue(QUEUE_SURVIVORS + step.tree_level - 1) };
            self.run(call.constants(&[is_cluster_level.into()]).push(&step), work)?;
        }
        Ok(())
    }

    fn select(&self) -> Result<()> {
        let cluster_level = self.tree.levels.len() - 1;
        let places = &self.tree.levels[cluster_level];
        let fine = SelectStep { cluster_queue: QUEUE_SURVIVORS + cluster_level as u32, first_cluster: places.start };
        let coarse = SelectStep { cluster_queue: QUEUE_COARSE_CLUSTERS, first_cluster: places.end.saturating_sub(1) };
        let sets = [&self.lists.sets.binning, &self.lists.sets.select];
        let call = Call::new(&SELECT_COMP, &sets, Specialization::PENS.and(Specialization::LENS));
        for (step, has_fine_sets) in [(fine, true), (coarse, false)] {
            let constants = [self.context.frame.options.vertices, has_fine_sets].map(u32::from);
            self.run(call.constants(&constants).push(&step), Work::Queue(step.cluster_queue))?;
        }
        Ok(())
    }

    fn bin(&self) -> Result<()> {
        let sets = [&self.lists.sets.binning, &self.lists.sets.bin];
        let call = Call::new(&BIN_COMP, &sets, Specialization::WIDTHS);
        self.lists.zero_counts(self.context.commands);
        for level in (BLOCK_LEVEL..=self.lists.pyramid.top_level()).rev() {
            let is_block_level = level == BLOCK_LEVEL;
            self.run(call.constants(&[is_block_level.into()]).push(&level), Work::Queue(QUEUE_PAIRS + level))?;
        }
        Ok(())
    }

    fn make_lists(&self) -> Result<()> {
        let sets = &self.lists.sets;
        let [blocks, entries, tiles] = [&sets.blocks, &sets.entries, &sets.tiles].map(|own| [&sets.binning, own]);
        self.run(Call::new(&BLOCKS_COMP, &blocks, Specialization::DASHES), Work::Bins { level: BLOCK_LEVEL })?;
        self.run(Call::new(&ENTRIES_COMP, &entries, Specialization::DASHES), Work::Queue(QUEUE_PAIRS + BLOCK_LEVEL))?;
        for round in 0..OVERFULL_ROUNDS {
            self.run(
                Call::new(&OVERFULL_COMP, &entries, Specialization::PENS).push(&round),
                Work::Queue(QUEUE_OVERFULL),
            )?;
        }
        self.run(Call::new(&TILES_COMP, &tiles, Specialization::NONE), Work::Queue(QUEUE_BLOCKS))?;
        self.context.commands.barrier(Use::COMPUTE, Use::ANY);
        Ok(())
    }

    fn draw(&self) -> Result<()> {
        let context = self.context;
        let sets = [&self.lists.sets.lines];
        let call = Call::new(&LINES_FRAG, &sets, Specialization::PENS);
        context.draw_lines(Depth::None, |graphics, counts_tests| {
            let points = Graphics { vertex: &LINES_VERT, primitives: Primitives::Points, ..graphics };
            context.bind_graphics(call.constants(&[counts_tests]), points)?;
            context.commands.set_viewport(self.lists.pyramid.level(TILE_LEVEL).size.map(|tiles| tiles * TILE));
            self.tree.queues.draw(context.commands, QUEUE_TILES);
            Ok(())
        })
    }
}
