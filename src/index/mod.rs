//! Spatial indexes over the segment set, and the regions and pages in which they are kept.

mod chunks;
mod clusters;
mod duplicates;
pub mod far;
pub mod fills;
mod hilbert;
mod map_lod;
mod page;
mod quadtrees;
mod records;
mod region;
mod tree;

pub use chunks::{Chunk, Chunks};
pub use clusters::{CLUSTER_SEGMENTS, Node};
pub use map_lod::MapLod;
pub use page::Page;
pub use quadtrees::{LeafSize, QuadtreeLayout, Quadtrees};
pub use records::{SegmentRecord, SegmentSet};
#[cfg(feature = "app")]
pub use region::Course;
pub use region::{RegionLod, Run};
pub use tree::{FAN_OUT, Found, MOST_LEVELS, Tree};

use crate::base::classes::{LIKE_TINTS, NO_CLASS, UNTINTED};

/// How the records are packed, for the test that holds the shaders to it.
#[cfg(test)]
pub mod packing {
    pub use super::page::PageSegment;
    pub use super::quadtrees::{CLASS_GOES_ON, INNER, LEAF_GOES_ON};
}
