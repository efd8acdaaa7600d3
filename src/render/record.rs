//! Records one frame into a command buffer: the ground, and then each drawn kind in its stage.
//!
//! A *drawn kind* is one thing that lies over the ground, such as the fills, the lines or an
//! overlay. Its *stage* says when it is drawn: before the ground is lit (`Unlit`), over the lit
//! ground (`Draped`), or after the ridges, the ground's crests, have been antialiased (`OnScreen`).

use super::context::Context;
use super::drawn_kind::{DrawnKind, Stage};
use super::kept_frame::KeptFrame;
use super::pass::PassKind;
use super::streamed::StreamedMap;
use super::targets::{DRAWN, READABLE};
use super::terrain::{PreparedGround, Terrain, ridges};
use crate::gpu::{Buffer, Transition, Use};

/// All that a frame is recorded from, besides its `Context`.
pub struct FrameContents<'a> {
    pub terrain: &'a Terrain,
    /// The patches and tiles of the ground that this frame shows.
    pub ground: &'a PreparedGround,
    pub kinds: Vec<Box<dyn DrawnKind + 'a>>,
    /// The parts of the map on the device and the frame's lists of segments, if the kinds load the
    /// map on demand.
    pub streamed: Option<&'a StreamedMap>,
    /// The buffer in which the host will find what the streaming kinds have lacked.
    pub feedback: &'a Buffer,
    /// The copy of the last whole frame, which a window shows. A frame off screen has none.
    pub kept: Option<&'a KeptFrame>,
}

impl FrameContents<'_> {
    /// Leaves the colour target ready for shaders to read.
    pub fn record(&self, context: &Context<'_>) {
        let Context {
            commands, frame, ..
        } = *context;
        // The frame before may still be in flight, and uses the same buffers and images.
        commands.barrier(Use::ANY, Use::ANY);
        // Nearly all of these transfers serve the lines, so their time counts as the lines'. The
        // terrain's first barrier waits for them.
        context.pass("uniforms", PassKind::Lines, || {
            context.frame_set.update(commands, frame);
            if let Some(streamed) = self.streamed {
                streamed.empty_lists(context);
            }
            for kind in &self.kinds {
                kind.prepare(context);
            }
        });

        let mut unlit = None;
        let mut draped = Vec::new();
        let mut on_screen = Vec::new();
        for kind in &self.kinds {
            match kind.stage(frame) {
                Stage::Unlit(colors) => unlit = Some((kind, colors)),
                Stage::Draped => draped.push(kind),
                Stage::OnScreen => on_screen.push(kind),
            }
        }
        // The terrain lights itself at once, unless a kind first has to paint the ground's colours.
        self.terrain.record(context, self.ground, unlit.is_none());
        if let Some(streamed) = self.streamed {
            streamed.record_lists(context);
        }
        if let Some((kind, colors)) = unlit {
            kind.record(context);
            self.terrain.record_shading(context, colors);
        }
        for kind in draped {
            kind.record(context);
        }
        if frame.shows_ridges() {
            ridges::record(context);
        }
        for kind in on_screen {
            kind.record(context);
        }
        self.hand_over(context);
    }

    /// Makes the finished picture available to a window or a download, and the feedback to the
    /// host.
    fn hand_over(&self, context: &Context<'_>) {
        let Context {
            commands, targets, ..
        } = *context;
        let mut transitions = vec![Transition {
            image: &targets.color,
            from: DRAWN,
            to: READABLE,
        }];
        transitions.extend(self.kept.map(KeptFrame::opening));
        commands.barrier_with(Use::COMPUTE.and(Use::FRAGMENT), Use::TRANSFER, &transitions);
        if let Some(kept) = self.kept {
            commands.label("keep", || kept.record(context, self.streamed));
        }
        if let Some(streamed) = self.streamed {
            streamed.record_feedback(context, self.feedback);
        }
        commands.barrier_with(
            Use::TRANSFER,
            Use::HOST,
            self.kept.map(KeptFrame::closing).as_slice(),
        );
    }
}
