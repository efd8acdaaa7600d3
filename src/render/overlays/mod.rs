//! The drawn kinds that lie over the lines in order to explain them.

pub mod heatmap;
pub mod lens;
pub mod vertices;
