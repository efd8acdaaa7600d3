//! What the renderer asks of a way to draw lines.

use super::binned::Binned;
use super::context::Context;
use super::frame::Frame;
use super::options::Method;
use super::paper::Paper;
use super::quads::Quads;
use super::targets::Targets;
use super::uploads::Uploads;
use crate::error::Result;
use crate::gpu::{Buffer, Device};
use crate::scene::style::Look;
use std::sync::Arc;

/// How many segments a frame touched, where its method knows.
#[derive(Clone, Copy, Debug, Default)]
pub struct SegmentCounts {
    /// Given the generator and splitter test.
    pub fetched: Option<u64>,
    /// Selected and in view.
    pub drawn: Option<u64>,
}

/// What a method keeps to find segments.
#[derive(Clone, Copy, Debug)]
pub struct IndexSize {
    /// How often it lists a segment.
    pub entries: u64,
    pub bytes: u64,
}

/// The renderer calls the functions that take `&mut self` only while no frame is in flight.
pub trait LineMethod: Send {
    /// Follows new render targets.
    fn resize(&mut self, _targets: &Targets) -> Result<()> {
        Ok(())
    }

    /// False if these widths need a new index.
    fn suits(&self, _looks: &[Look]) -> bool {
        true
    }

    /// Records and times its passes. The surface is ready for shaders, and the colour target for blending.
    fn record(&self, context: &Context<'_>) -> Result<()>;

    /// All buffers that it uses.
    fn bytes(&self) -> u64;

    fn index_size(&self) -> IndexSize;

    /// A buffer that is read back after each frame, and given to the functions below.
    fn counters(&self) -> Option<&Buffer> {
        None
    }

    fn segment_counts(&self, _counters: &[u32]) -> SegmentCounts {
        SegmentCounts::default()
    }

    /// Whether a list was too short, so that the frame lacks lines.
    fn overflowed(&self, _counters: &[u32]) -> bool {
        false
    }

    /// Makes room for the frame that overflowed.
    fn grow(&mut self, _counters: &[u32], _targets: &Targets) -> Result<()> {
        Ok(())
    }
}

/// Builds and uploads what the frame's method needs.
pub fn load(
    device: &Arc<Device>,
    frame: &Frame<'_>,
    targets: &Targets,
    uploads: &mut Uploads,
) -> Result<Box<dyn LineMethod>> {
    Ok(match frame.options.method {
        Method::Binned => Box::new(Binned::new(device, frame.map, targets, uploads)?),
        Method::Avd | Method::Avs | Method::Anvs | Method::Onvs => {
            Box::new(Paper::new(device, frame, targets, uploads)?)
        }
        Method::Quads => Box::new(Quads::new(device, frame.map, uploads)?),
    })
}
