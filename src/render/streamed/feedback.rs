//! A frame's *feedback*: what its shaders have counted and requested, on its way to the host.
//!
//! A frame ends by copying two buffers into one that the host can read. First come the requests for
//! tiles of the *tones*, the images that stand in for distant fills and hairlines. Then come
//! the *queues*, counters that say how long each of the frame's lists would have had to be, and
//! after those the requests for *pages*, the pieces in which lines and fills are loaded.

use super::{Allocation, StreamedMap};
use crate::gpu::Buffer;
use crate::render::binned::LineLists;
use crate::render::bins::{QueueCounts, Queues};
use crate::render::constants::*;
use crate::render::context::Context;
use crate::render::fills::FillLists;
use crate::render::frame::Frame;
use crate::render::pass::SegmentCounts;
use crate::render::pools::TonePool;
use crate::streaming::{Feedback, FrameDetail, PREFETCH_BIT, Sizes, Verdict};

const _: () = assert!(PREFETCH_BIT == REQUEST_AHEAD);

/// What the host has to remember from the recording of a frame, in order to read its feedback.
#[derive(Clone, Copy)]
pub struct FeedbackTicket {
    /// The serial number of the newest page that was on the device when the frame was recorded. A
    /// request names an address, and is stale if a newer page has taken that since.
    newest_page: u64,
    /// A frame that reads no tone leaves the tone's part of the feedback undefined.
    has_tone: bool,
}

impl StreamedMap {
    /// The pool of the tones, if the frame reads it.
    pub(super) fn tone_of(&self, frame: &Frame<'_>) -> Option<&TonePool> {
        let reads_tone = frame.hairlines.is_some() || self.fills(frame).is_some();
        self.allocation().tone.as_ref().filter(|_| reads_tone)
    }

    /// The room that the next frame's feedback needs. Only resident nodes with children make
    /// requests.
    pub fn feedback_bytes(&self) -> usize {
        TonePool::FEEDBACK_BYTES + Queues::bytes_for(self.streamer.pages.parent_count()) as usize
    }

    pub fn ticket_for(&self, frame: &Frame<'_>) -> FeedbackTicket {
        FeedbackTicket {
            newest_page: self.streamer.pages.newest_serial,
            has_tone: self.tone_of(frame).is_some(),
        }
    }

    /// Records the copies into `feedback`, which has at least `feedback_bytes`.
    pub fn record_feedback(&self, context: &Context<'_>, feedback: &Buffer) {
        let Allocation { queues, .. } = self.allocation();
        let tone_bytes = TonePool::FEEDBACK_BYTES;
        if let Some(tone) = self.tone_of(context.frame) {
            context
                .commands
                .copy_buffer(&tone.table.buffer, feedback, 0, tone_bytes);
        }
        context.commands.copy_buffer(
            &queues.buffer,
            feedback,
            tone_bytes,
            self.feedback_bytes() - tone_bytes,
        );
    }

    /// Judges a frame that has ended, and notes what the next call of `supply` has to load for it.
    pub fn review(
        &mut self,
        bytes: &[u8],
        detail: FrameDetail,
        ticket: FeedbackTicket,
    ) -> (Verdict, SegmentCounts) {
        let (tone_bytes, queue_bytes) = bytes.split_at(TonePool::FEEDBACK_BYTES);
        let counts = QueueCounts(queue_bytes);
        let mut feedback = Feedback {
            detail,
            newest_page: ticket.newest_page,
            lists: Sizes::default()
                .with_lists(LineLists::wanted(&counts), FillLists::wanted(&counts)),
            page_requests: counts.page_requests(),
            lacks_pages: counts.of(QUEUE_MISSES) > 0,
            ..Feedback::default()
        };
        if detail.prefetch_steps.is_some() {
            feedback.missing_prefetches = counts.of(QUEUE_MISSES_AHEAD) as usize;
        }
        if ticket.has_tone {
            let words: &[u32] = bytemuck::cast_slice(tone_bytes);
            feedback.lacks_tiles = words[TONE_MISSES as usize] > 0;
            feedback.wanted_tile_count = words[TONE_REQUEST_COUNT as usize];
            let listed = feedback.wanted_tile_count.min(MAX_TONE_TILES);
            feedback.tile_requests = &words[TONE_REQUESTS as usize..][..listed as usize];
        }
        let (verdict, loads) = self
            .streamer
            .review(&feedback, self.loads.is_behind(), &self.costs);
        self.loads.planned = Some(loads);

        // The lists also hold records that are no segments of the map: the pieces that lines become
        // when they are traced on the screen, and records of the fills that were reserved but hold
        // no visible edge.
        let count = |queue| u64::from(counts.of(queue));
        let drawn = count(QUEUE_VISIBLE) - count(QUEUE_PIECES) + count(QUEUE_FILL_EDGES)
            - count(QUEUE_FILL_UNDRAWN);
        (
            verdict,
            SegmentCounts {
                fetched: Some(count(QUEUE_FETCHED)),
                drawn: Some(drawn),
            },
        )
    }
}
