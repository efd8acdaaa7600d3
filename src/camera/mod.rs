//! Where the map is seen from, and in how much detail.

mod entry;
mod flight;
mod pose;
mod relief;
mod view;

pub use entry::ViewEntry;
pub use flight::Flight;
pub use pose::{Frustum, Pose};
pub use relief::Relief;
pub use view::{Camera, Lens, Limit, View};
