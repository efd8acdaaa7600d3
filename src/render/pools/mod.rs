//! The device's side of the two pools that lines and fills are drawn from: the pages of their
//! trees, and the tiles of the fills' far image.
//!
//! The room `streaming` decides what lies where in a pool. These types only copy its decisions to
//! the device.

mod pages;
mod tone;
mod tone_paints;

pub use pages::PagePool;
pub use tone::TonePool;
pub use tone_paints::{PaintedTile, TonePaints};
