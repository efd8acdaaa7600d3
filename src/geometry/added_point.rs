//! A point that the source does not have.

use glam::DVec2;

/// A point on the course of a source segment, which lets straight pieces follow it where a
/// projection bends it.
#[derive(Clone, Copy, Debug)]
pub struct AddedPoint {
    /// The source vertex at which its segment ends, numbered within the layer.
    pub before: u32,
    /// In the scene's metres.
    pub position: DVec2,
    /// The line left the map at the previous point, and comes back at this one.
    pub follows_cut: bool,
}
