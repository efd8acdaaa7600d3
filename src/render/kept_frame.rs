//! A copy of the last frame that was whole, for a window to show.
//!
//! A frame is *whole* unless it has lacked a page of the map, one of the pieces that are loaded on
//! demand, or overflowed one of its lists of segments. The host learns that only once the frame has
//! ended, and by then the window would be showing it. So the device decides: each frame ends by
//! drawing itself into the copy with an indirect draw, and a frame that is not whole sets that
//! draw's vertex count to 0.

use super::context::{Context, SCREEN};
use super::pipelines::PipelineKey;
use super::shaders::PRESENT_FRAG;
use super::streamed::StreamedMap;
use super::targets::{DISCARDED, DRAWN, READABLE, Targets, render_target};
use crate::base::Result;
use crate::gpu::{Attachment, Binding, Bindings, Device, Image, Submission, Transition};
use std::sync::Arc;

pub struct KeptFrame {
    /// Between frames the image is ready for shaders to read. It is undefined until a frame has
    /// been whole.
    pub image: Arc<Image>,
    /// The descriptor set of the colour target, which is what is copied.
    source: Bindings,
}

impl KeptFrame {
    /// The copy has to be dropped when the targets are replaced.
    pub fn new(device: &Arc<Device>, targets: &Targets) -> Result<Self> {
        let image = render_target(device, "kept frame", SCREEN.target, targets.size)?;
        Submission::run(device, "new kept frame", |commands| {
            commands.transition(&image, DISCARDED, READABLE)
        })?;
        let source = Bindings::new(
            device,
            "frame to keep",
            &[Binding::Texture(&targets.color, &targets.nearest)],
        )?;
        Ok(Self {
            image: image.into(),
            source,
        })
    }

    /// The change of layout for the barrier before `record`.
    pub fn opening(&self) -> Transition<'_> {
        Transition {
            image: &self.image,
            from: READABLE,
            to: DRAWN,
        }
    }

    /// The change of layout for the barrier after `record`.
    pub fn closing(&self) -> Transition<'_> {
        Transition {
            image: &self.image,
            from: DRAWN,
            to: READABLE,
        }
    }

    /// Copies the colour target, which must be ready for shaders to read. A frame that streams
    /// nothing is always whole.
    pub fn record(&self, context: &Context<'_>, streamed: Option<&StreamedMap>) {
        let Context {
            commands, targets, ..
        } = *context;
        // The shader's push constants are the corner and the size of the area to fill.
        let map_area = [[0.0; 2], targets.size.map(|pixels| pixels as f32)];
        commands.render(
            &[Attachment {
                image: &self.image,
                clears: false,
            }],
            None,
            context.plain_workload(),
            |_| {
                // The constant tells the shader that its target encodes to sRGB by itself.
                let key = PipelineKey {
                    shader: &PRESENT_FRAG,
                    constants: vec![true.into()],
                    graphics: Some(SCREEN),
                };
                context.bind_pipeline(key, &[&self.source], bytemuck::bytes_of(&map_area));
                match streamed {
                    Some(streamed) => streamed.draw_triangle_if_whole(commands),
                    None => commands.draw_triangle(),
                }
            },
        )
    }
}
