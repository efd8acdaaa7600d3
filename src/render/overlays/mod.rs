//! The passes that draw over the lines, to explain them.

pub mod heatmap;
pub mod lens;
pub mod vertices;
