//! What a pass records with. Pipelines are compiled when they are first bound, and kept.

use super::frame::{Features, Frame, FrameSet, Output};
use super::shaders::SCREEN_VERT;
use super::targets::{COLOR, Targets};
use super::terrain::Terrain;
use crate::error::Result;
use crate::gpu::{Attachment, Bindings, Commands, Depth, Device, Graphics, Pipeline, Primitives, Program, Shader, Use};
use ash::vk::ImageLayout as Layout;
use bytemuck::Pod;
use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

/// The state for a triangle that paints over the whole colour target.
pub const SCREEN: Graphics<'_> = Graphics {
    vertex: &SCREEN_VERT,
    targets: &[COLOR],
    depth: Depth::None,
    blends: false,
    primitives: Primitives::Triangles,
};

/// By shader and specialization constants, which therefore have to decide all other state of a pipeline.
#[derive(Default)]
pub struct Pipelines(RefCell<HashMap<(&'static str, Vec<u32>), Pipeline>>);

pub struct Context<'a> {
    pub device: &'a Arc<Device>,
    pub commands: &'a Commands<'a>,
    pub frame: &'a Frame<'a>,
    pub targets: &'a Targets,
    pub frame_set: &'a FrameSet,
    pub terrain: &'a Terrain,
    pub pipelines: &'a Pipelines,
}

/// A shader with all that it is run with.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// The compute or fragment shader.
    shader: &'static Shader,
    sets: &'a [&'a Bindings],
    features: Features,
    constants: &'a [u32],
    push: &'a [u8],
}

impl<'a> Call<'a> {
    /// `sets` follow the frame's own. `features` are those that the shader looks at.
    pub fn new(shader: &'static Shader, sets: &'a [&'a Bindings], features: Features) -> Self {
        Self { shader, sets, features, constants: &[], push: &[] }
    }

    /// The shader's own specialization constants, from id 4 on.
    pub fn constants(self, constants: &'a [u32]) -> Self {
        Self { constants, ..self }
    }

    pub fn push(self, push: &'a impl Pod) -> Self {
        Self { push: bytemuck::bytes_of(push), ..self }
    }
}

impl Context<'_> {
    fn bind(&self, call: Call<'_>, create: impl FnOnce(Program<'_>) -> Result<Pipeline>) -> Result<()> {
        let sets = [&[&self.frame_set.bindings], call.sets].concat();
        let constants = [&self.frame.features.constants(call.features)[..], call.constants].concat();
        let mut pipelines = self.pipelines.0.borrow_mut();
        let pipeline = match pipelines.entry((call.shader.name, constants.clone())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert(create(Program { name: call.shader.name, sets: &sets, constants: &constants })?)
            }
        };
        self.commands.bind(pipeline, &sets, call.push);
        Ok(())
    }

    pub fn bind_compute(&self, call: Call<'_>) -> Result<()> {
        self.bind(call, |program| Pipeline::compute(self.device, program, call.shader))
    }

    pub fn bind_graphics(&self, call: Call<'_>, graphics: Graphics<'_>) -> Result<()> {
        self.bind(call, |program| Pipeline::graphics(self.device, program, call.shader, graphics))
    }

    /// Blends draws over the colours, or adds them up as tests. `draw` gets the state for a full-screen triangle.
    fn blend(&self, output: Output, depth: Depth, draw: impl FnOnce(Graphics<'_>) -> Result<()>) -> Result<()> {
        let Self { commands, targets, .. } = *self;
        let (image, clears) = if output == Output::Tests { (&targets.tests, true) } else { (&*targets.color, false) };
        let graphics = Graphics { targets: &[image.shape.format], depth, blends: true, ..SCREEN };
        let depth = (depth != Depth::None).then_some(Attachment { image: &targets.depth, clears: false });
        let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
        if clears {
            commands.transition(image, (Layout::UNDEFINED, Use::ANY), drawing);
        }
        commands.render(&[Attachment { image, clears }], depth, || draw(graphics))?;
        commands.barrier(Use::COLOR_TARGET.and(Use::DEPTH_TARGET), Use::COLOR_TARGET.and(Use::DEPTH_TARGET));
        if clears {
            commands.transition(image, drawing, (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT));
        }
        Ok(())
    }

    /// Blends a fragment shader over the whole frame.
    pub fn overlay(&self, call: Call<'_>) -> Result<()> {
        self.blend(Output::Colors, Depth::None, |graphics| {
            self.bind_graphics(call, graphics).map(|()| self.commands.draw_triangle())
        })
    }

    /// Draws a method's colours or counts. `draw` also gets the specialization constant that says which.
    pub fn lines(&self, depth: Depth, draw: impl FnOnce(Graphics<'_>, u32) -> Result<()>) -> Result<()> {
        self.blend(self.frame.output, depth, |graphics| draw(graphics, (self.frame.output == Output::Tests).into()))
    }
}
