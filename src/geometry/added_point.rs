//! Points that placement inserts into long segments. They are drawn, but never written to a file.

use glam::DVec2;

/// A point on the course of a source segment, which lets straight pieces follow it where a
/// projection bends it.
#[derive(Clone, Copy, Debug)]
pub struct AddedPoint {
    /// The source vertex at which the point's segment ends, numbered within the layer.
    pub before: u32,
    /// The position in the scene's metres.
    pub position: DVec2,
    /// Whether the line left the map at the previous point, and comes back at this one.
    pub follows_cut: bool,
}
