//! A copy of the last frame that was whole, for a window to show.
//!
//! The host learns that a frame has overflowed only once it has ended, and by then the window would
//! be showing it. So the device decides: a frame ends by drawing itself into the copy, and one that
//! has overflowed draws no vertices.

use super::context::{Context, SCREEN};
use super::method::LineMethod;
use super::pipelines::PipelineKey;
use super::shaders::PRESENT_FRAG;
use super::targets::Targets;
use crate::base::Result;
use crate::gpu::{
    Attachment, Binding, Bindings, Device, Image, ImageShape, Sampler, Submission, Transition, Use,
};
use ash::vk::{ImageLayout as Layout, ImageUsageFlags as Usage};
use std::sync::Arc;

const SHOWN: (Layout, Use) = (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT);
const DRAWN: (Layout, Use) = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);

pub struct KeptFrame {
    /// Between frames it is ready for shaders. It holds nothing until a frame has been whole.
    pub image: Arc<Image>,
    source: Bindings,
    _sampler: Sampler,
}

impl KeptFrame {
    pub fn new(device: &Arc<Device>, targets: &Targets) -> Result<Self> {
        let shape = ImageShape::plain(SCREEN.target, targets.size);
        let image = Image::new(
            device,
            "kept frame",
            shape,
            Usage::COLOR_ATTACHMENT | Usage::SAMPLED | Usage::TRANSFER_SRC,
        )?;
        Submission::run(device, "new kept frame", |commands| {
            commands.transition(&image, (Layout::UNDEFINED, Use::ANY), SHOWN)
        })?;
        let sampler = Sampler::nearest(device)?;
        let source = Bindings::new(
            device,
            "frame to keep",
            &[Binding::Texture(&targets.color, &sampler)],
        )?;
        Ok(Self {
            image: image.into(),
            source,
            _sampler: sampler,
        })
    }

    /// It goes into the barrier before `record`.
    pub fn opening(&self) -> Transition<'_> {
        Transition {
            image: &self.image,
            from: SHOWN,
            to: DRAWN,
        }
    }

    /// It goes into the barrier after `record`.
    pub fn closing(&self) -> Transition<'_> {
        Transition {
            image: &self.image,
            from: DRAWN,
            to: SHOWN,
        }
    }

    /// The frame's colours are ready for shaders.
    pub fn record(&self, context: &Context<'_>, lines: &dyn LineMethod) {
        let Context {
            commands, targets, ..
        } = *context;
        let map_area = [[0; 2], targets.size].map(|pair| pair.map(|pixels| pixels as f32));
        commands.render(
            &[Attachment {
                image: &self.image,
                clears: false,
            }],
            None,
            context.plain_workload(),
            |_| {
                let key = PipelineKey {
                    shader: &PRESENT_FRAG,
                    constants: vec![true.into()],
                    graphics: Some(SCREEN),
                };
                context.bind_pipeline(key, &[&self.source], bytemuck::bytes_of(&map_area));
                lines.draw_triangle_if_whole(commands);
            },
        )
    }
}
