//! What the lines and the fills share of their way from a tree of segments to lists on the screen.
//!
//! The screen is cut into a pyramid of square *bins*. The smallest are *tiles* of 4 x 4 pixels, the
//! next are *blocks* of 4 x 4 tiles, and so on up. Each frame, for lines and for fills alike,
//!
//! 1. bounds the ground that each bin sees, in the *depth pyramid*,
//! 2. culls the tree of bounding boxes against that, down to the clusters of segments in view,
//! 3. selects the segments that simplifying to the view's tolerance keeps,
//! 4. takes *pairs* of a segment and a bin that it touches down the pyramid, and
//! 5. gathers the pairs into a list for each block, which that block's pixels then read.
//!
//! The host never learns in time how much work a step has, so each hands its count to the next in a
//! *queue* on the device.

mod binning;
mod depth_pyramid;
mod dispatcher;
mod lists;
mod pyramid;
mod queues;

pub use binning::Binning;
pub use depth_pyramid::{DepthPyramid, ToneStart};
pub use dispatcher::{Dispatcher, ListPasses};
pub use lists::{ArrayShape, BinLists, ListArrays, ListPlan, SharedArrays, first_guess};
pub use pyramid::{BLOCK_LEVEL, Pyramid, TILE_LEVEL};
pub use queues::{QueueCounts, Queues};
#[cfg(test)]
pub use {
    binning::BinningBlock,
    dispatcher::{CullStep, SelectStep},
    pyramid::PyramidLevel,
    queues::Queue,
};
