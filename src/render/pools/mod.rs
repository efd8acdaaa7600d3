//! The device's side of the two *pools*, which hold the parts of the map that recent frames have
//! used: the pages of the trees of the lines and the fills, and the tiles of the *tones*, the
//! images that stand in for distant fills and hairlines.
//!
//! The module `streaming` decides what lies where in a pool. These types only copy its decisions to
//! the device.

mod fill_paints;
mod hairline_paints;
mod pages;
mod tone;
mod tone_paints;

use super::constants::{TILE_BORDER, TILE_SIDE};

pub use pages::PagePool;
pub use tone::TonePool;
#[cfg(test)]
pub use tone::sheet_record;
pub use tone_paints::{PaintedTile, TonePaints};

/// The texels along the side of a painted tile. It has a border from its neighbours, for filtering.
const PAINTED_SIDE: usize = (TILE_SIDE + 2 * TILE_BORDER) as usize;
