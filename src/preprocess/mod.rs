//! Turns features into their levels of detail and their indexes: in one piece where memory allows,
//! and else by regions. `docs/design/large-maps.md` has the design.

mod cutting;
mod features;
mod held;
mod indexing;
mod partition;
mod regions;
mod sample;
mod saving;
mod sorting;
mod spill;
mod summary;
#[cfg(test)]
mod tests;
mod workspace;

pub use features::{Features, LocatedFeature};
pub use held::Census;
pub use indexing::{Classed, index};
pub use regions::map_lod_by_regions;
pub use sample::sample_of;
pub use saving::save;
pub use sorting::Sorting;
pub use workspace::{BuildStage, Workspace};
