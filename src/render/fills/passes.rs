//! Records the passes of the fills. Each shader begins by saying what it reads and writes.

use super::frame::is_all_tone;
use super::lists::Lists;
use crate::gpu::{Attachment, Bindings, Depth, Graphics, Primitives, Shader, Transition, Use};
use crate::index::fills::ToneLayout;
use crate::render::binned::{
    BLOCK_LEVEL, Culling, Queues, SelectStep, TILE_LEVEL, segments_of_clusters,
};
use crate::render::constants::*;
use crate::render::context::{Call, Context, SCREEN};
use crate::render::frame::{Output, Specialization};
use crate::render::pages::TreeOnDevice;
use crate::render::shaders::*;
use crate::render::stats::PassKind;
use ash::vk::ImageLayout as Layout;
use bytemuck::Pod;

pub struct Passes<'a> {
    pub context: &'a Context<'a>,
    pub tree: &'a TreeOnDevice,
    pub tone: &'a ToneLayout,
    pub lists: &'a Lists,
    pub queues: &'a Queues,
}

impl Passes<'_> {
    pub fn record(&self) {
        let context = self.context;
        let is_all_tone = is_all_tone(context.frame, self.tone);
        if !is_all_tone {
            context.pass("fill_bounds", PassKind::Lines, || self.make_depth_pyramid());
            context.pass("fill_cull", PassKind::Lines, || self.cull());
            context.pass("fill_select", PassKind::Lines, || self.select());
            context.pass("fill_bin", PassKind::Lines, || self.bin());
            context.pass("fill_lists", PassKind::Lines, || self.make_lists());
        }
        let draw = |graphics| {
            if is_all_tone {
                self.draw_tone(graphics)
            } else {
                self.draw_blocks(graphics)
            }
        };
        context.pass("fills", PassKind::Lines, || self.paint(draw));
    }

    fn bind(
        &self,
        shader: &'static Shader,
        set: &Bindings,
        constants: &[u32],
        push: &impl Pod,
        most_items: u32,
    ) {
        let sets = [&self.lists.sets.frame, set];
        let looks_at_lens =
            [&FILL_BOUNDS_COMP, &FILL_SELECT_COMP, &SELECT_RINGS_COMP].contains(&shader);
        let specialization = if looks_at_lens {
            Specialization::LENS
        } else {
            Specialization::NONE
        };
        self.context.bind_compute(
            Call::new(shader, &sets, specialization)
                .constants(constants)
                .push(push),
            most_items,
        );
    }

    /// Runs a shader with an invocation for each bin of a level.
    fn dispatch_bins(&self, shader: &'static Shader, set: &Bindings, push: &impl Pod, level: u32) {
        self.bind(shader, set, &[], push, self.lists.pyramid.bin_count(level));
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
        self.dispatch_bins(&FILL_BOUNDS_COMP, &sets.bounds, &(), TILE_LEVEL);
        self.wait();
        for level in BLOCK_LEVEL..=pyramid.top_level() {
            self.dispatch_bins(&FILL_PYRAMID_COMP, &sets.pyramid, &level, level);
            self.wait();
        }
    }

    fn cull(&self) {
        let Self {
            context,
            tree,
            queues,
            lists,
            ..
        } = *self;
        let sets = [&lists.sets.frame, &lists.sets.cull];
        let call = Call::new(&FILL_CULL_COMP, &sets, Specialization::LENS);
        Culling {
            context,
            call,
            tree,
            queues,
            first_queues: [QUEUE_FILL_SURVIVORS, QUEUE_FILL_AHEAD],
        }
        .record()
    }

    /// Its dispatches only append, so neither waits for the other.
    fn select(&self) {
        let cluster_level = self.tree.levels.len() - 1;
        let places = &self.tree.levels[cluster_level];
        let edges = SelectStep {
            cluster_queue: QUEUE_FILL_SURVIVORS + cluster_level as u32,
            first_cluster: places.start,
        };
        let rings = SelectStep {
            cluster_queue: QUEUE_FILL_RINGS,
            first_cluster: places.end.saturating_sub(1),
        };
        for (shader, step) in [(&FILL_SELECT_COMP, edges), (&SELECT_RINGS_COMP, rings)] {
            self.bind(
                shader,
                &self.lists.sets.select,
                &[],
                &step,
                segments_of_clusters(places),
            );
            self.dispatch_queue(step.cluster_queue);
        }
        self.wait();
    }

    fn bin(&self) {
        let Lists { sets, pyramid, .. } = self.lists;
        for level in (BLOCK_LEVEL + 1..=pyramid.top_level()).rev() {
            let children_are_blocks = level - 1 == BLOCK_LEVEL;
            self.bind(
                &FILL_BIN_COMP,
                &sets.bin,
                &[children_are_blocks.into()],
                &level,
                self.lists.most_pairs,
            );
            self.dispatch_queue(QUEUE_FILL_PAIRS + level);
            self.dispatch_bins(&INHERIT_COMP, &sets.inherit, &level, level - 1);
            self.wait();
        }
    }

    fn make_lists(&self) {
        let sets = &self.lists.sets;
        self.dispatch_bins(&FILL_BLOCKS_COMP, &sets.blocks, &(), BLOCK_LEVEL);
        self.wait();
        self.bind(
            &FILL_ENTRIES_COMP,
            &sets.entries,
            &[],
            &(),
            self.lists.most_pairs,
        );
        self.dispatch_queue(QUEUE_FILL_PAIRS + BLOCK_LEVEL);
        for kind in [BLOCKS_OF_EDGES, BLOCKS_OF_BOTH] {
            self.wait();
            self.bind(
                &FILL_TILES_COMP,
                &sets.tiles,
                &[],
                &kind,
                self.lists.most_pairs,
            );
            self.dispatch_queue(QUEUE_FILL_BLOCKS + kind);
        }
        // The pass that draws begins with a barrier of its own.
    }

    /// A frame that shows no ground takes the fills as they are, and any other gets them as an
    /// image to shade.
    fn paint(&self, draw: impl Fn(Graphics)) {
        let Context {
            commands, frame, ..
        } = *self.context;
        let workload = self.context.workload_of_lists(self.lists.most_pairs);
        if !frame.shows_ground() {
            return self
                .context
                .blend(frame.output, Depth::None, workload, |graphics, _| {
                    draw(graphics)
                });
        }
        let image = &self.lists.image;
        let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
        let cleared = Transition {
            image,
            from: (Layout::UNDEFINED, Use::ANY),
            to: drawing,
        };
        commands.barrier_with(Use::COMPUTE, Use::ANY, &[cleared]);
        commands.render(
            &[Attachment {
                image,
                clears: true,
            }],
            None,
            workload,
            |_| {
                draw(Graphics {
                    target: image.shape.format,
                    ..SCREEN
                })
            },
        );
        commands.transition(
            image,
            drawing,
            (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT),
        );
    }

    fn bind_paint(&self, kind: u32, graphics: Graphics) {
        let sets = [&self.lists.sets.frame, &self.lists.sets.paint];
        let specialization = if kind == BLOCKS_OF_BOTH {
            Specialization::LENS
        } else {
            Specialization::NONE
        };
        let counts_tests = self.context.frame.output == Output::Tests;
        let covers_frame = graphics.primitives != Primitives::Points;
        let switches = [
            counts_tests,
            covers_frame,
            self.context.frame.shows_ground(),
        ];
        let constants = [&[kind][..], &switches.map(u32::from)].concat();
        let call = Call::new(&PAINT_FRAG, &sets, specialization).constants(&constants);
        self.context.bind_graphics(
            call,
            Graphics {
                vertex: &PAINT_VERT,
                ..graphics
            },
        );
    }

    fn draw_blocks(&self, graphics: Graphics) {
        let commands = self.context.commands;
        commands.set_viewport(
            self.lists
                .pyramid
                .level(BLOCK_LEVEL)
                .size
                .map(|blocks| blocks * TILE * TILE),
        );
        for kind in 0..BLOCK_KINDS {
            self.bind_paint(
                kind,
                Graphics {
                    primitives: Primitives::Points,
                    ..graphics
                },
            );
            self.queues.draw(commands, QUEUE_FILL_BLOCKS + kind);
        }
    }

    fn draw_tone(&self, graphics: Graphics) {
        self.bind_paint(BLOCKS_OF_TONE, graphics);
        self.context.commands.draw_triangle();
    }
}
