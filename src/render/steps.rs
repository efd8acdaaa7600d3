//! Estimates of a frame's work, by which a long frame is split into several submissions.
//!
//! Windows resets a device that spends two seconds on one submission, and Linux's drivers have such
//! a watchdog too. The host cannot know how long a first frame will take, but it knows how much
//! work that can be: a pass handles no more items than its buffers hold. A *step* is about the work
//! of shading one pixel of the ground.
//!
//! The weights below are rough. They decide only where a frame is split, and never its picture.

/// The most steps of one submission. That is 32 plain passes over a frame of 1920x1080, so a GPU
/// that needs 15 ms for one of those takes half a second.
pub const MOST_A_SUBMISSION: u64 = 1 << 26;

/// The steps for a pixel of a pass that does about the same everywhere: the surface, the shading,
/// the ridges, an overlay.
pub const PLAIN_PIXEL: u64 = 1;
/// The steps for a pixel of the LOCALIS paper's methods, which tests all segments in its leaf of a
/// quadtree.
pub const QUADTREE_PIXEL: u64 = 128;
/// The steps for one item that a compute shader handles, such as a node of a tree or a segment.
pub const ITEM: u64 = 4;
/// The steps for a segment in the list of one block of the screen, where some dozens of pixels test
/// it.
pub const PAIR_IN_PIXELS: u64 = 32;
/// The steps for a quad, whose four vertices look up their heights.
pub const QUAD: u64 = 8;

pub fn of_pixels([width, height]: [u32; 2], steps_a_pixel: u64) -> u64 {
    u64::from(width) * u64::from(height) * steps_a_pixel
}
