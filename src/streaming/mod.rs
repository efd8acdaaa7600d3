//! Decides what to load onto the device, what to keep there, and what to evict. Nothing here calls
//! Vulkan, so all of it is tested without a device.
//!
//! A map is far larger than a device's memory, so the device holds only *pools* with the parts that
//! recent frames have used: *pages*, which are pieces of the trees that hold the lines and the
//! *fills* (filled polygons); tiles of the *tones*, the images that stand in for distant fills and
//! hairlines; and tiles of the ground. A frame *requests* the parts that it needs. Each part is
//! then either *resident* in its pool, or missing and has to be loaded.
//!
//! - [`Planner`] does the bookkeeping of one pool, of any of the three kinds.
//! - [`Loader`] loads missing parts on other threads, while a window goes on drawing.
//! - [`Streamer`] reads what a frame of lines and fills reports, and plans the loads and the sizes
//!   of the pools within the budget of device memory. The ground's pools have a fixed size, and
//!   need only a planner.
//!
//! `docs/design/streaming.md` has the design.

mod clock;
mod coarsening;
mod loader;
mod pages;
mod planner;
mod sheets;
mod sizes;
mod streamer;
#[cfg(test)]
pub mod tests;
mod tone;

#[cfg(any(test, feature = "app"))]
pub use clock::{FrameClock, RefreshRate};
pub use coarsening::{FrameDetail, SHARP_ERROR};
pub use loader::{Job, Loader, without_panic};
pub use pages::{PageKey, PageRequest, ResidentPages, ResidentTree, Trees};
pub use planner::{Planner, Priority};
pub use sheets::{Sheet, Sheets};
pub use sizes::{ListSizes, MemoryCosts, Sizes};
pub use streamer::{Feedback, Load, PREFETCH_BIT, Part, Streamer, Verdict};
pub use tone::ResidentTone;
