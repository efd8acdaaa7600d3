//! Records the passes of `binned`. Each shader begins by saying what it reads and writes.

use super::culling::Culling;
use super::lists::Lists;
use super::pyramid::{BLOCK_LEVEL, TILE_LEVEL};
use super::queues::Queues;
use crate::gpu::{Depth, Graphics, Primitives, Use};
use crate::render::constants::*;
use crate::render::context::{Call, Context};
use crate::render::frame::Specialization;
use crate::render::pages::TreeOnDevice;
use crate::render::shaders::*;
use crate::render::stats::PassKind;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// What decides where a segment can leave ink.
const SHAPES: Specialization = Specialization::WIDTHS
    .and(Specialization::FAR_LEVELS)
    .and(Specialization::RECORDS);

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
    /// What an earlier shader has put into a queue, which stands for no more than `most_items`.
    Queue { queue: u32, most_items: u32 },
}

/// The most segments that the clusters in some places among the survivors hold.
pub fn segments_of_clusters(places: &Range<u32>) -> u32 {
    (places.len() as u32).saturating_mul(CLUSTER_SEGMENTS)
}

pub struct Passes<'a> {
    pub context: &'a Context<'a>,
    pub tree: &'a TreeOnDevice,
    pub queues: &'a Queues,
    pub lists: &'a Lists,
}

impl Passes<'_> {
    pub fn record(&self) {
        let context = self.context;
        context.pass("bounds", PassKind::Lines, || self.make_depth_pyramid());
        context.pass("cull", PassKind::Lines, || self.cull());
        context.pass("select", PassKind::Lines, || self.select());
        context.pass("bin", PassKind::Lines, || self.bin());
        if context.frame.specialization.has(Specialization::TRACES) {
            context.pass("trace", PassKind::Lines, || self.trace());
        }
        context.pass("lists", PassKind::Lines, || self.make_lists());
        self.draw()
    }

    /// Dispatches a shader, and makes the next one wait for it.
    fn run(&self, call: Call<'_>, work: Work) {
        self.dispatch(call, work);
        self.wait();
    }

    fn wait(&self) {
        self.context.commands.barrier(Use::COMPUTE, Use::COMPUTE);
    }

    fn dispatch(&self, call: Call<'_>, work: Work) {
        let commands = self.context.commands;
        let items = match work {
            Work::Bins { level } => self.lists.pyramid.bin_count(level),
            Work::Queue { most_items, .. } => most_items,
        };
        self.context.bind_compute(call, items);
        match work {
            Work::Bins { level } => self.lists.pyramid.dispatch(commands, level),
            Work::Queue { queue, .. } => self.queues.dispatch(commands, queue),
        }
    }

    /// A queue whose work grows with the pairs of one level.
    fn over_pairs(&self, queue: u32) -> Work {
        Work::Queue {
            queue,
            most_items: self.lists.capacity.pairs,
        }
    }

    fn make_depth_pyramid(&self) {
        let Lists { sets, pyramid, .. } = self.lists;
        let bounds_sets = [&sets.binning, &sets.bounds];
        self.run(
            Call::new(&BOUNDS_COMP, &bounds_sets, Specialization::NONE),
            Work::Bins { level: TILE_LEVEL },
        );
        let pyramid_sets = [&sets.binning, &sets.pyramid];
        let call = Call::new(&PYRAMID_COMP, &pyramid_sets, Specialization::NONE);
        (BLOCK_LEVEL..=pyramid.top_level())
            .for_each(|level| self.run(call.push(&level), Work::Bins { level }))
    }

    fn cull(&self) {
        let Self {
            context,
            tree,
            queues,
            lists,
        } = *self;
        let sets = [&lists.sets.binning, &lists.sets.cull];
        let call = Call::new(&CULL_COMP, &sets, SHAPES.and(Specialization::LENS));
        Culling {
            context,
            call,
            tree,
            queues,
            first_queues: [QUEUE_SURVIVORS, QUEUE_AHEAD],
        }
        .record()
    }

    /// Its dispatches only append, so none waits for another.
    fn select(&self) {
        let frame = self.context.frame;
        let clusters = &self.tree.levels[self.tree.levels.len() - 1];
        let sets = [&self.lists.sets.binning, &self.lists.sets.select];
        let call = Call::new(
            &SELECT_COMP,
            &sets,
            SHAPES.and(Specialization::DASHES).and(Specialization::LENS),
        );
        let exact = (false, clusters.start..self.tree.first_far_cluster);
        let far = frame
            .far_choice
            .as_ref()
            .map(|_| (true, self.tree.first_far_cluster..clusters.end));
        for (is_far, places) in [exact].into_iter().chain(far) {
            for is_fine in [true, false] {
                let step = SelectStep {
                    cluster_queue: QUEUE_CLUSTERS + 2 * u32::from(is_far) + u32::from(!is_fine),
                    first_cluster: if is_fine {
                        places.start
                    } else {
                        places.end.saturating_sub(1)
                    },
                };
                let constants = [frame.options.vertices, is_fine, is_far].map(u32::from);
                let work = Work::Queue {
                    queue: step.cluster_queue,
                    most_items: segments_of_clusters(&places),
                };
                self.dispatch(call.constants(&constants).push(&step), work);
            }
        }
        self.wait();
    }

    fn bin(&self) {
        let sets = [&self.lists.sets.binning, &self.lists.sets.bin];
        let call = Call::new(&BIN_COMP, &sets, SHAPES);
        for level in (BLOCK_LEVEL..=self.lists.pyramid.top_level()).rev() {
            let is_block_level = level == BLOCK_LEVEL;
            self.run(
                call.constants(&[is_block_level.into()]).push(&level),
                self.over_pairs(QUEUE_PAIRS + level),
            );
        }
    }

    fn trace(&self) {
        let sets = [&self.lists.sets.binning, &self.lists.sets.trace];
        let work = Work::Queue {
            queue: QUEUE_TRACED,
            most_items: self.lists.capacity.traced,
        };
        self.run(Call::new(&TRACE_COMP, &sets, SHAPES), work);
    }

    fn make_lists(&self) {
        let sets = &self.lists.sets;
        let [blocks, entries, tiles] =
            [&sets.blocks, &sets.entries, &sets.tiles].map(|own| [&sets.binning, own]);
        self.run(
            Call::new(&BLOCKS_COMP, &blocks, Specialization::DASHES),
            Work::Bins { level: BLOCK_LEVEL },
        );
        let copy = Call::new(&ENTRIES_COMP, &entries, Specialization::DASHES);
        self.run(
            copy.constants(&[self.has_overfull_lists().into()]),
            self.over_pairs(QUEUE_PAIRS + BLOCK_LEVEL),
        );
        self.dispatch(
            Call::new(&TILES_COMP, &tiles, SHAPES),
            self.over_pairs(QUEUE_BLOCKS),
        );
        if self.has_overfull_lists() {
            let call = Call::new(&OVERFULL_COMP, &entries, SHAPES.and(Specialization::DASHES));
            for round in [0u32, 1] {
                self.wait();
                self.dispatch(call.push(&round), self.over_pairs(QUEUE_OVERFULL_PAIRS));
            }
        }
        // The pass that draws begins with a barrier of its own.
    }

    fn has_overfull_lists(&self) -> bool {
        self.lists.capacity.overfull_lists > 0
    }

    fn draw(&self) {
        let context = self.context;
        let sets = [&self.lists.sets.lines];
        let looks = Specialization::PENS.and(Specialization::EXTRAS);
        let plain = (QUEUE_PLAIN_TILES, looks);
        let layered = (QUEUE_LAYERED_TILES, looks.and(Specialization::FAR_LEVELS));
        let workload = context.workload_of_lists(self.lists.capacity.pairs);
        context.draw_lines(Depth::None, workload, |graphics, _, counts_tests| {
            let points = Graphics {
                vertex: &LINES_VERT,
                primitives: Primitives::Points,
                ..graphics
            };
            let constants = [counts_tests, self.has_overfull_lists().into()];
            context.commands.set_viewport(
                self.lists
                    .pyramid
                    .level(TILE_LEVEL)
                    .size
                    .map(|tiles| tiles * TILE),
            );
            for (queue, specialization) in [plain]
                .into_iter()
                .chain(context.frame.far_choice.as_ref().map(|_| layered))
            {
                context.bind_graphics(
                    Call::new(&LINES_FRAG, &sets, specialization).constants(&constants),
                    points,
                );
                self.queues.draw(context.commands, queue);
            }
        })
    }
}
