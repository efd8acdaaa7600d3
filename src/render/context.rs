//! What a pass is recorded with: the frame's camera and tables, the targets, and the pipelines.
//!
//! The ground comes first in a frame, and leaves the *surface image*, which says for each pixel
//! where the ground is. The passes that drape lines and fills read only that, so any other ground
//! could stand in for the terrain.
//!
//! Pipelines are compiled on demand. A frame that lacks one is recorded to its end but not
//! submitted, and the caller compiles what `RecordingLog::missing` names and tries again.
//!
//! The *heatmap* is a mode that shows, in place of the lines, how many segments each pixel has
//! fetched and tested. Those counts are called *tests*.

use super::constants::CHUNK_QUADS;
use super::frame::{Frame, Specialization};
use super::frame_set::FrameSet;
use super::pass::{Pass, PassKind};
use super::pipelines::{MissingPipelines, PipelineKey, Pipelines};
use super::shaders::SCREEN_VERT;
use super::steps;
use super::targets::{COLOR, DISCARDED, DRAWN, READABLE, Targets};
use crate::base::Result;
use crate::gpu::{
    Attachment, Bindings, Buffer, Commands, Depth, Device, Graphics, Primitives, Shader,
    Transition, Use, Workload,
};
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::Pod;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::Arc;

/// The pipeline state for a triangle that paints over the whole colour target.
pub const SCREEN: Graphics = Graphics {
    vertex: &SCREEN_VERT,
    target: COLOR,
    depth: Depth::None,
    blends: false,
    primitives: Primitives::Triangles,
};

/// The image that a draw is blended into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Colors,
    /// The heatmap's counts of how many segments each pixel has fetched.
    Tests,
}

/// A compute or fragment shader, with all that it is run with.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    shader: &'static Shader,
    /// The descriptor sets 1 to 3. Set 0 is always the frame's, and every device allows four.
    sets: [Option<&'a Bindings>; 3],
    specialized_by: Specialization,
    uses_windows: bool,
    constants: &'a [u32],
    push: &'a [u8],
}

impl<'a> Call<'a> {
    /// `sets` are the shader's descriptor sets, from set 1 on.
    pub fn new(shader: &'static Shader, sets: &[&'a Bindings]) -> Self {
        let sets = [0, 1, 2].map(|index| sets.get(index).copied());
        Self {
            shader,
            sets,
            specialized_by: Specialization::NONE,
            uses_windows: false,
            constants: &[],
            push: &[],
        }
    }

    /// Names those of the frame's specialization constants that the shader looks at. The others
    /// stay false, so that the pipeline is not compiled again when they change.
    pub fn specialized_by(self, specialized_by: Specialization) -> Self {
        Self {
            specialized_by,
            ..self
        }
    }

    /// Sets `USES_WINDOWS`, which `shaders/common/arrays.glsl` describes.
    pub fn with_windows(self, uses_windows: bool) -> Self {
        Self {
            uses_windows,
            ..self
        }
    }

    /// Sets the shader's own specialization constants. Their ids start at 10.
    pub fn constants(self, constants: &'a [u32]) -> Self {
        Self { constants, ..self }
    }

    /// Sets the shader's push constants.
    pub fn push(self, push: &'a impl Pod) -> Self {
        Self {
            push: bytemuck::bytes_of(push),
            ..self
        }
    }
}

/// What comes to light while a frame is recorded.
#[derive(Default)]
pub struct RecordingLog {
    /// The passes that have been recorded, in order.
    pub passes: RefCell<Vec<Pass>>,
    /// If any pipeline is missing, the recording has been abandoned.
    pub missing: RefCell<MissingPipelines>,
    /// Whether a pass has drawn into `Output::Tests` yet. The first one clears that image.
    has_counted: Cell<bool>,
}

pub struct Context<'a> {
    pub commands: &'a Commands<'a>,
    pub frame: &'a Frame<'a>,
    pub targets: &'a Targets,
    /// Descriptor set 0 of every pass: the camera and the style's tables.
    pub frame_set: &'a FrameSet,
    /// The descriptor set of the terrain's heights, for a vertex shader that has to put geometry on
    /// the ground. `shaders/terrain/ground.glsl` declares it as set 1.
    pub ground_set: &'a Bindings,
    pub pipelines: &'a Pipelines,
    pub log: RecordingLog,
}

impl Context<'_> {
    /// Labels and times what `record` records. `kind` says which total its time counts towards.
    pub fn pass(&self, name: &'static str, kind: PassKind, record: impl FnOnce()) {
        self.log.passes.borrow_mut().push(Pass { name, kind });
        self.commands.pass(name, kind as u32, record)
    }

    /// Binds a pipeline, if it has been compiled. If not, the frame is abandoned. Its passes still
    /// go on, without recording anything, so that all missing pipelines are found at once.
    pub fn bind_pipeline(&self, key: PipelineKey, sets: &[&Bindings], push: &[u8]) {
        if let Some(pipeline) = self.pipelines.get(&key) {
            return self.commands.bind(&pipeline, sets, push);
        }
        self.commands.abandon();
        self.log
            .missing
            .borrow_mut()
            .insert(key, sets.iter().map(|set| set.layout.clone()).collect());
    }

    fn bind(&self, call: Call<'_>, graphics: Option<Graphics>) {
        let mut sets = vec![&self.frame_set.bindings];
        sets.extend(call.sets.into_iter().flatten());
        let constants = [
            &self.frame.specialization.constants(call.specialized_by)[..],
            &[call.uses_windows.into()],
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

    /// Binds a compute shader for one dispatch. `most_items` bounds the bins, nodes, segments or
    /// pairs that it handles, so that a long frame can be split into several submissions, each of
    /// which ends before the system's watchdog resets the device.
    pub fn bind_compute(&self, call: Call<'_>, most_items: u32) {
        self.commands
            .expect_steps(u64::from(most_items) * steps::ITEM);
        self.bind(call, None)
    }

    /// Binds a fragment shader. The vertex shader is part of `graphics`.
    pub fn bind_graphics(&self, call: Call<'_>, graphics: Graphics) {
        self.bind(call, Some(graphics))
    }

    /// The work of a draw that does about as much in each pixel as the ground's shading. Like the
    /// two estimates below, this only decides where a long frame is split.
    pub fn plain_workload(&self) -> Workload {
        Workload::of_fragments(steps::of_pixels(self.targets.size, steps::PLAIN_PIXEL))
    }

    /// The work of a draw whose pixels test lists of segments, with up to `pairs` entries in all.
    pub fn workload_of_lists(&self, pairs: u32) -> Workload {
        Workload::of_fragments(
            self.plain_workload().fragment_steps + u64::from(pairs) * steps::PAIR_IN_PIXELS,
        )
    }

    /// The work of a draw of `chunks` instances, each with the quads of `chunk_indices`.
    pub fn workload_of_quads(&self, chunks: u32) -> Workload {
        Workload {
            instances: chunks,
            steps_an_instance: u64::from(CHUNK_QUADS) * steps::QUAD,
            ..self.plain_workload()
        }
    }

    /// The image that lines and fills are drawn into in this frame.
    pub fn map_output(&self) -> Output {
        if self.frame.options.heatmap {
            Output::Tests
        } else {
            Output::Colors
        }
    }

    /// Waits for all earlier passes, and then blends draws over the colours or adds them to the
    /// counts of tests.
    ///
    /// `draw` gets the pipeline state for a full-screen triangle, and the instances to draw. In a
    /// frame that is split it is called once for each piece, and must bind all that it needs each
    /// time.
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
        let mut target = Attachment {
            image: &targets.color,
            clears: false,
        };
        let mut transitions = Vec::new();
        if output == Output::Tests {
            target = Attachment {
                image: &targets.tests,
                clears: !self.log.has_counted.replace(true),
            };
            let from = if target.clears { DISCARDED } else { READABLE };
            transitions.push(Transition {
                image: target.image,
                from,
                to: DRAWN,
            });
        }
        commands.barrier_with(Use::ANY, Use::ANY, &transitions);

        let depth = if self.frame.has_mesh {
            depth
        } else {
            Depth::None
        };
        let graphics = Graphics {
            target: target.image.shape.format,
            depth,
            blends: true,
            ..SCREEN
        };
        let depth_target = match depth {
            Depth::None => None,
            _ => Some(Attachment {
                image: &targets.depth,
                clears: false,
            }),
        };
        commands.render(&[target], depth_target, workload, |instances| {
            draw(graphics, instances)
        });
        if output == Output::Tests {
            commands.transition(target.image, DRAWN, READABLE);
        }
    }

    /// Records a pass that blends a fragment shader over the whole picture.
    pub fn overlay(&self, name: &'static str, call: Call<'_>) {
        self.pass(name, PassKind::Overlay, || {
            self.blend(
                Output::Colors,
                Depth::None,
                self.plain_workload(),
                |graphics, _| {
                    self.bind_graphics(call, graphics);
                    self.commands.draw_triangle();
                },
            )
        })
    }

    /// Records the pass `lines`, in which a method of drawing lines draws its colours, or its
    /// counts for the heatmap. `draw` is called as by `blend`. Its third argument is 1 for the
    /// heatmap and otherwise 0, for a specialization constant.
    pub fn draw_lines(
        &self,
        depth: Depth,
        workload: Workload,
        draw: impl Fn(Graphics, Range<u32>, u32),
    ) {
        let counts_tests = u32::from(self.frame.options.heatmap);
        self.pass("lines", PassKind::Lines, || {
            self.blend(self.map_output(), depth, workload, |graphics, instances| {
                draw(graphics, instances, counts_tests)
            })
        })
    }
}

/// A buffer for `Commands::draw_indexed`.
pub fn index_buffer(device: &Arc<Device>, name: &str, indices: &[u16]) -> Result<Buffer> {
    let buffer = Buffer::on_device(device, name, size_of_val(indices), Usage::INDEX_BUFFER)?;
    buffer.upload(bytemuck::cast_slice(indices))?;
    Ok(buffer)
}

/// The indices of a *chunk*: `CHUNK_QUADS` quads of four vertices each, which are drawn as one
/// instance. An instance of a single quad would leave most of a GPU's lanes idle.
pub fn chunk_indices(device: &Arc<Device>) -> Result<Buffer> {
    let mut indices = Vec::new();
    for quad in 0..CHUNK_QUADS as u16 {
        indices.extend([0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner));
    }
    index_buffer(device, "quad indices", &indices)
}
