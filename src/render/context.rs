//! What a pass records with: the frame's camera and tables, the surface image and the target.
//!
//! The terrain is not here. It only has to fill the surface image before the lines are drawn, so
//! any other ground could stand in for it.

use super::constants::CHUNK_QUADS;
use super::frame::{Frame, Output, Specialization};
use super::frame_set::FrameSet;
use super::pipelines::{MissingPipelines, PipelineKey, Pipelines};
use super::shaders::SCREEN_VERT;
use super::stats::{Pass, PassKind};
use super::steps;
use super::targets::{COLOR, Targets};
use crate::gpu::{
    Attachment, Bindings, Commands, Depth, Graphics, Primitives, Shader, Transition, Use, Workload,
};
use ash::vk::ImageLayout as Layout;
use bytemuck::Pod;
use std::cell::{Cell, RefCell};
use std::ops::Range;

/// The state for a triangle that paints over the whole colour target.
pub const SCREEN: Graphics = Graphics {
    vertex: &SCREEN_VERT,
    target: COLOR,
    depth: Depth::None,
    blends: false,
    primitives: Primitives::Triangles,
};

pub struct Context<'a> {
    pub commands: &'a Commands<'a>,
    pub frame: &'a Frame<'a>,
    pub targets: &'a Targets,
    pub frame_set: &'a FrameSet,
    pipelines: &'a Pipelines,
    /// The passes that have been recorded, in order.
    pub passes: RefCell<Vec<Pass>>,
    pub missing: RefCell<MissingPipelines>,
    /// Whether a pass has counted tests already.
    has_counted: Cell<bool>,
}

/// A shader with all that it is run with.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// The compute or fragment shader.
    shader: &'static Shader,
    sets: &'a [&'a Bindings],
    specialized_by: Specialization,
    constants: &'a [u32],
    push: &'a [u8],
}

impl<'a> Call<'a> {
    /// `sets` follow the frame's own. `specialized_by` are those of the frame's constants that the
    /// shader looks at.
    pub fn new(
        shader: &'static Shader,
        sets: &'a [&'a Bindings],
        specialized_by: Specialization,
    ) -> Self {
        Self {
            shader,
            sets,
            specialized_by,
            constants: &[],
            push: &[],
        }
    }

    /// Sets the shader's own specialization constants, from id 9 on.
    pub fn constants(self, constants: &'a [u32]) -> Self {
        Self { constants, ..self }
    }

    pub fn push(self, push: &'a impl Pod) -> Self {
        Self {
            push: bytemuck::bytes_of(push),
            ..self
        }
    }
}

impl<'a> Context<'a> {
    pub fn new(
        commands: &'a Commands<'a>,
        frame: &'a Frame<'a>,
        targets: &'a Targets,
        frame_set: &'a FrameSet,
        pipelines: &'a Pipelines,
    ) -> Self {
        Self {
            commands,
            frame,
            targets,
            frame_set,
            pipelines,
            passes: RefCell::default(),
            missing: RefCell::default(),
            has_counted: false.into(),
        }
    }

    /// Labels and times what `record` records. `kind` says what its time counts towards.
    pub fn pass<T>(&self, name: &'static str, kind: PassKind, record: impl FnOnce() -> T) -> T {
        self.passes.borrow_mut().push(Pass { name, kind });
        self.commands.pass(name, kind as u32, record)
    }

    /// A pipeline that is missing ends the recording. The passes go on, so that all that are
    /// missing come to light.
    pub fn bind_pipeline(&self, key: PipelineKey, sets: &[&Bindings], push: &[u8]) {
        if let Some(pipeline) = self.pipelines.get(&key) {
            return self.commands.bind(&pipeline, sets, push);
        }
        self.commands.abandon();
        self.missing
            .borrow_mut()
            .insert(key, sets.iter().map(|set| set.layout.clone()).collect());
    }

    fn bind(&self, call: Call<'_>, graphics: Option<Graphics>) {
        let sets = [&[&self.frame_set.bindings], call.sets].concat();
        let constants = [
            &self.frame.specialization.constants(call.specialized_by)[..],
            call.constants,
        ]
        .concat();
        self.bind_pipeline(
            PipelineKey {
                shader: call.shader,
                constants,
                graphics,
            },
            &sets,
            call.push,
        );
    }

    /// Binds a shader for one dispatch, which takes no more than `most_items` bins, nodes, segments
    /// or pairs.
    pub fn bind_compute(&self, call: Call<'_>, most_items: u32) {
        self.commands
            .expect_steps(u64::from(most_items) * steps::ITEM);
        self.bind(call, None)
    }

    pub fn bind_graphics(&self, call: Call<'_>, graphics: Graphics) {
        self.bind(call, Some(graphics))
    }

    /// The work of a draw that does about as much in each pixel as the ground's shading.
    pub fn plain_workload(&self) -> Workload {
        Workload::of_fragments(steps::of_pixels(self.targets.size, steps::PLAIN_PIXEL))
    }

    /// The work of a draw whose pixels test the lists of their blocks, which hold up to `pairs`
    /// entries together.
    pub fn workload_of_lists(&self, pairs: u32) -> Workload {
        Workload::of_fragments(
            self.plain_workload().fragment_steps + u64::from(pairs) * steps::PAIR_IN_PIXELS,
        )
    }

    /// The work of a draw with an instance for each of `chunks` of quads.
    pub fn workload_of_quads(&self, chunks: u32) -> Workload {
        Workload {
            instances: chunks,
            steps_an_instance: u64::from(CHUNK_QUADS) * steps::QUAD,
            ..self.plain_workload()
        }
    }

    /// Waits for all passes before it, then blends draws over the colours or adds them up as tests.
    /// `draw` gets the state for a full-screen triangle, and is called as [`Commands::render`]
    /// says.
    pub fn blend(
        &self,
        output: Output,
        depth: Depth,
        workload: Workload,
        draw: impl Fn(Graphics, Range<u32>),
    ) {
        let Self {
            commands, targets, ..
        } = *self;
        // The colours hold the ground already, and the counts start from zero.
        let counts = output == Output::Tests;
        let clears = counts && !self.has_counted.replace(true);
        let image = if counts {
            &targets.tests
        } else {
            &*targets.color
        };
        let graphics = Graphics {
            target: image.shape.format,
            depth,
            blends: true,
            ..SCREEN
        };
        let depth = (depth != Depth::None).then_some(Attachment {
            image: &targets.depth,
            clears: false,
        });
        let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
        let readable = (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT);
        let from = if clears {
            (Layout::UNDEFINED, Use::ANY)
        } else {
            readable
        };
        commands.barrier_with(
            Use::ANY,
            Use::ANY,
            counts
                .then_some(Transition {
                    image,
                    from,
                    to: drawing,
                })
                .as_slice(),
        );
        commands.render(
            &[Attachment { image, clears }],
            depth,
            workload,
            |instances| draw(graphics, instances),
        );
        if counts {
            commands.transition(image, drawing, readable);
        }
    }

    /// Blends a fragment shader over the whole frame.
    pub fn overlay(&self, call: Call<'_>) {
        self.blend(
            Output::Colors,
            Depth::None,
            self.plain_workload(),
            |graphics, _| {
                self.bind_graphics(call, graphics);
                self.commands.draw_triangle();
            },
        )
    }

    /// Records the pass `lines`, in which a method draws its colours or its counts. `draw` also
    /// gets the specialization constant that says which.
    pub fn draw_lines(
        &self,
        depth: Depth,
        workload: Workload,
        draw: impl Fn(Graphics, Range<u32>, u32),
    ) {
        let output = self.frame.output;
        let counts_tests = u32::from(output == Output::Tests);
        self.pass("lines", PassKind::Lines, || {
            self.blend(output, depth, workload, |graphics, instances| {
                draw(graphics, instances, counts_tests)
            })
        })
    }
}
