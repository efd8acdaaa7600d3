//! Estimates of a frame's work, by which a long frame is split into several submissions.
//!
//! Windows resets a device that spends two seconds on one submission, and Linux's drivers have such
//! a watchdog too. The host cannot know how long a first frame will take, but it knows how much
//! work that can be: a pass handles no more items than its buffers hold. A *step* is about the work
//! of shading one pixel of the ground.

/// The most steps of one submission. They are 32 plain passes over a frame of 1920x1080, so a GPU
/// that needs 15 ms for one of those takes half a second.
pub const MOST_A_SUBMISSION: u64 = 1 << 26;

/// For each pixel of a pass that does about the same everywhere: the surface, the shading, the
/// ridges, an overlay.
pub const PLAIN_PIXEL: u64 = 1;
/// For each pixel of the paper's methods, which tests all segments of its leaf of a quadtree.
pub const QUADTREE_PIXEL: u64 = 128;
/// For each bin, node, segment or pair that a compute shader takes.
pub const ITEM: u64 = 4;
/// For each pair of a segment or an edge and a block, which some dozens of that block's pixels
/// test.
pub const PAIR_IN_PIXELS: u64 = 32;
/// For each quad, with its four vertices that look up their heights.
pub const QUAD: u64 = 8;

pub fn of_pixels([width, height]: [u32; 2], steps_a_pixel: u64) -> u64 {
    u64::from(width) * u64::from(height) * steps_a_pixel
}
