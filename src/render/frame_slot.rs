//! A frame slot holds a frame from when it is submitted until the host has read its results. A
//! renderer has two, so that it can record one frame while the device draws another.

use super::baselines::Method;
use super::pass::Pass;
use super::pipelines::MissingPipelines;
use super::streamed::FeedbackTicket;
use crate::base::Result;
use crate::gpu::{Buffer, Device, Overhead, Submission};
use crate::streaming::FrameDetail;
use std::collections::VecDeque;
use std::sync::Arc;

const FRAMES_IN_FLIGHT: usize = 2;

/// What one frame in flight needs for itself.
pub struct FrameSlot {
    pub submission: Submission,
    /// The frame copies its counts and requests here for the host. The buffer grows as needed.
    pub feedback: Buffer,
    /// The frame that was submitted here, until it is retired.
    pub in_flight: Option<RecordedFrame>,
}

impl FrameSlot {
    /// The slots of one renderer, all free.
    pub fn all(device: &Arc<Device>) -> Result<VecDeque<Self>> {
        let mut slots = VecDeque::new();
        for index in 0..FRAMES_IN_FLIGHT {
            slots.push_back(Self {
                submission: Submission::new(device, &format!("frame {index}"))?,
                feedback: Buffer::for_download(device, "feedback", size_of::<u32>())?,
                in_flight: None,
            });
        }
        Ok(slots)
    }
}

/// What the host knows of a frame once it is recorded.
pub struct RecordedFrame {
    pub method: Method,
    pub detail: FrameDetail,
    /// What is needed to read the feedback. It is `None` for a method that streams nothing.
    pub ticket: Option<FeedbackTicket>,
    pub passes: Vec<Pass>,
    pub terrain_triangles: u64,
    pub overhead: Overhead,
    /// If any pipeline is missing, the frame was not submitted.
    pub missing: MissingPipelines,
}

/// Waits for all frames, and forgets them. Their feedback could not be judged once the buffers that
/// they ran with have changed.
pub fn drain(slots: &mut VecDeque<FrameSlot>) -> Result<()> {
    for slot in slots {
        slot.submission.wait()?;
        slot.in_flight = None;
    }
    Ok(())
}
