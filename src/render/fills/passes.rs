//! The drawn kind of the filled polygons, and the pass that paints them.
//!
//! The passes of `edges.rs` have listed the edges that cross each *block* of 16 x 16 pixels, and
//! how often the polygons of each class wind around it. The last pass paints each block from those,
//! or from the *tone*: the prefiltered image that stands in for distant fills.

use super::lists::{FillLists, word_count};
use super::tables::FillTables;
use super::uniforms::{is_all_tone, tone_start};
use crate::gpu::{Attachment, Depth, Graphics, Primitives, Transition, Use};
use crate::render::bins::{Queues, ToneStart};
use crate::render::constants::*;
use crate::render::context::{Call, Context, SCREEN};
use crate::render::drawn_kind::{DrawnKind, Stage};
use crate::render::frame::{Frame, Specialization};
use crate::render::pass::PassKind;
use crate::render::shaders::*;
use crate::render::targets::{DISCARDED, DRAWN, READABLE};

/// The fills of one frame.
pub struct Fills<'a> {
    /// The colours of the classes, and the uniforms.
    pub tables: &'a FillTables,
    /// The arrays and the image that the passes write, and their descriptor sets.
    pub lists: &'a FillLists,
    /// The counters through which one pass sizes the indirect dispatch or draw of the next.
    pub queues: &'a Queues,
    /// Whether shaders use the arrays' windows, which `shaders/common/arrays.glsl` describes.
    pub uses_windows: bool,
}

impl DrawnKind for Fills<'_> {
    /// Where the frame shows shaded ground, the fills are painted before it is lit, and are lit
    /// with it: `Unlit` hands their image to the pass that lights. Otherwise they are blended over
    /// the frame, in the same stage as the lines.
    fn stage(&self, frame: &Frame<'_>) -> Stage<'_> {
        if frame.options.shows_ground() {
            Stage::Unlit(&self.lists.sets.shading)
        } else {
            Stage::Draped
        }
    }

    fn prepare(&self, context: &Context<'_>) {
        let bins = &self.lists.bins;
        let slot_count = self.tables.update(context.commands, context.frame);
        // The *words* are the counters of the passes that list edges, and nothing else uses them.
        // Their number grows with the *slots*, the classes whose fill shows.
        if !is_all_tone(context.frame, self.tables.tone()) {
            bins.zero_words(context.commands, word_count(&bins.pyramid, slot_count));
        }
    }

    fn record(&self, context: &Context<'_>) {
        // The time of fills counts towards that of the lines, as they have no total of their own.
        context.pass("fills", PassKind::Lines, || {
            self.paint(context, is_all_tone(context.frame, self.tables.tone()))
        })
    }
}

impl Fills<'_> {
    /// Where the frame passes from edges to the tone, or `None` if it needs no edge.
    pub fn tone_start(&self, frame: &Frame<'_>) -> Option<ToneStart> {
        let tone = self.tables.tone();
        (!is_all_tone(frame, tone)).then(|| tone_start(frame, tone))
    }

    /// A frame that shows its ground gets the fills in an image of their own, to be lit with the
    /// ground. Any other frame gets them blended straight into its target.
    fn paint(&self, context: &Context<'_>, is_all_tone: bool) {
        let commands = context.commands;
        // This estimate of the work decides whether a long draw is cut into several submissions.
        let workload = context.workload_of_lists(self.lists.bins.binning.pair_capacity);
        if !context.frame.options.shows_ground() {
            context.blend(
                context.map_output(),
                Depth::None,
                workload,
                |graphics, _| self.draw(context, graphics, is_all_tone),
            );
            return;
        }
        let image = &self.lists.image;
        commands.barrier_with(
            Use::COMPUTE,
            Use::ANY,
            &[Transition {
                image,
                from: DISCARDED,
                to: DRAWN,
            }],
        );
        commands.render(
            &[Attachment {
                image,
                clears: true,
            }],
            None,
            workload,
            |_| self.draw(context, SCREEN, is_all_tone),
        );
        commands.transition(image, DRAWN, READABLE);
    }

    /// Draws each block as one point of 16 x 16 pixels, or the whole frame as one triangle of tone.
    /// A block is drawn in one colour, from edges, from the tone, or from both. Each of these
    /// *kinds* has its own queue, and its own variant of the shader.
    fn draw(&self, context: &Context<'_>, graphics: Graphics, is_all_tone: bool) {
        let Context {
            commands, frame, ..
        } = *context;
        let FillLists { sets, bins, .. } = self.lists;
        let bind = |block_kind: u32, primitives: Primitives| {
            // These are `KIND`, `COUNTS_TESTS`, `COVERS_FRAME` and `IS_SHADED_LATER` in the
            // shaders. For the heatmap, a pixel counts the edges that it tests.
            let constants = [
                block_kind,
                frame.options.heatmap.into(),
                is_all_tone.into(),
                frame.options.shows_ground().into(),
            ];
            let mut call = Call::new(&PAINT_FRAG, &[&sets.common, &sets.paint])
                .with_windows(self.uses_windows)
                .constants(&constants);
            // The lens moves the depth at which the tone fades in. Only this kind of block asks for
            // that.
            if block_kind == BLOCKS_OF_BOTH {
                call = call.specialized_by(Specialization::LENS);
            }
            context.bind_graphics(
                call,
                Graphics {
                    vertex: &PAINT_VERT,
                    primitives,
                    ..graphics
                },
            );
        };
        if is_all_tone {
            bind(BLOCKS_OF_TONE, Primitives::Triangles);
            commands.draw_triangle();
            return;
        }
        bins.set_viewport_to_blocks(commands);
        for block_kind in 0..BLOCK_KINDS {
            bind(block_kind, Primitives::Points);
            self.queues.draw(commands, QUEUE_FILL_BLOCKS + block_kind);
        }
    }
}
