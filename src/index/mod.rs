//! Spatial indexes over the segment set, and the regions and pages in which they are kept.
//!
//! | Word | Meaning |
//! |---|---|
//! | group | The number by which an index sorts a line. A style gives each group one class |
//! | region | A rectangle of the map that is preprocessed by itself (`region.rs`) |
//! | place | The index of a point in its region's stored table of points |
//! | exact segment | A `lod::Segment`, as opposed to a segment of a far level (`far/`) |
//! | cluster | Up to 32 segments that lie together: a leaf of the `Tree` |
//! | page | The children of one node, as the device holds them (`page.rs`) |

mod chunks;
mod clusters;
mod coarse;
mod crowding;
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
pub use coarse::CoarseSegment;
pub use map_lod::MapLod;
pub use page::Page;
pub use quadtrees::{LeafSize, QuadtreeLayout, Quadtrees};
pub use records::{SegmentRecord, SegmentSet};
#[cfg(feature = "app")]
pub use region::LineCourse;
pub use region::{RegionLod, Run};
pub use tree::{FAN_OUT, FoundSegment, MOST_LEVELS, Tree};

/// How the records are packed, for the test that holds the shaders to it.
#[cfg(test)]
pub mod packing {
    pub use super::page::PageSegment;
    pub use super::quadtrees::{CLASS_GOES_ON, INNER, LEAF_GOES_ON};
}
