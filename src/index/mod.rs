//! Spatial indexes over the segment set.

mod chunks;
mod clusters;
mod hilbert;
mod quadtrees;
mod records;

pub use chunks::{Chunk, Chunks};
pub use clusters::Clusters;
pub use quadtrees::{Layout, Leaves, Quadtrees};
pub use records::{SegmentRecord, SegmentSet};

/// The class or group of a line that no index holds.
pub const LEFT_OUT: u8 = u8::MAX;
