//! The methods that `binned` is measured against.

mod paper;
mod quads;

#[cfg(test)]
pub use paper::QuadtreeGrid;
pub use paper::{Paper, PaperShared};
pub use quads::Quads;
