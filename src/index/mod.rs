//! Spatial indexes over the segment set.

mod chunks;
mod clusters;
mod duplicates;
pub mod far;
pub mod fills;
mod hilbert;
mod quadtrees;
mod records;

pub use chunks::{Chunk, Chunks};
pub use clusters::{Clusters, Node};
pub use quadtrees::{Leaves, QuadtreeLayout, Quadtrees};
pub use records::{SegmentRecord, SegmentSet};

/// The class or group of a line that no index holds.
pub const LEFT_OUT: u8 = u8::MAX;

/// The tint of a line whose class has one colour for all its lines.
pub const UNTINTED: u8 = u8::MAX;

/// Tints that differ by no more than this look alike, so one far segment may stand for both.
pub const LIKE_TINTS: u8 = 2;

/// How the records are packed, for the test that holds the shaders to it.
#[cfg(test)]
pub mod packing {
    pub use super::clusters::record::{NARROW_SPAN, pack_narrow, pack_wide};
    pub use super::quadtrees::{INNER, LAST_OF_CLASS, LAST_OF_LEAF};
}
