//! The part of a map that is on the device: pages of its trees and tiles of its tone, in pools that
//! frames fill by asking. `docs/large-maps.md` has the design.

mod loader;
mod pool;
mod residents;
mod sharpness;
mod tone_pool;

pub use loader::Loader;
pub use pool::{PageOrder, PagePool, TreeKind, TreeOnDevice, Trees};
pub use residents::Rank;
pub use sharpness::{Detail, Sharpness, Trouble};
pub use tone_pool::{Paints, TileOrder, TonePool};
