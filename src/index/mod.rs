//! Spatial indexes over the segment set.

mod clusters;
mod hilbert;

pub use clusters::{Clusters, Node};
