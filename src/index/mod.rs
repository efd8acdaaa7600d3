//! Spatial indexes over the segment set, and the regions and pages in which they are kept.

mod chunks;
mod clusters;
mod duplicates;
pub mod far;
pub mod fills;
mod hilbert;
mod levels;
mod page;
mod quadtrees;
mod records;
mod region;
mod tree;

pub use chunks::{Chunk, Chunks};
pub use clusters::{CLUSTER_SEGMENTS, Node};
pub use levels::Levels;
pub use page::Page;
pub use quadtrees::{LeafSize, QuadtreeLayout, Quadtrees};
pub use records::{SegmentRecord, SegmentSet};
#[cfg(feature = "app")]
pub use region::Course;
pub use region::{RegionLod, Run};
pub use tree::{FAN_OUT, Found, MOST_LEVELS, Tree};

/// The class or group of a line that no index holds.
pub const LEFT_OUT: u8 = u8::MAX;

/// The tint of a line whose class has one colour for all its lines.
pub const UNTINTED: u8 = u8::MAX;

/// Tints that differ by no more than this look alike, so one far segment may stand for both.
pub const LIKE_TINTS: u8 = 2;

/// How the records are packed, for the test that holds the shaders to it.
#[cfg(test)]
pub mod packing {
    pub use super::page::PageSegment;
    pub use super::quadtrees::{CLASS_GOES_ON, INNER, LEAF_GOES_ON};
}
