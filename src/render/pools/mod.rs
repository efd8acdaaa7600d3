//! The device's side of the two *pools*, which hold the parts of the map that recent frames have
//! used: the pages of the trees of the lines and the fills, and the tiles of the *tone*, the image
//! that stands in for distant fills.
//!
//! The module `streaming` decides what lies where in a pool. These types only copy its decisions to
//! the device.

mod pages;
mod tone;
mod tone_paints;

pub use pages::PagePool;
pub use tone::TonePool;
pub use tone_paints::{PaintedTile, TonePaints};
