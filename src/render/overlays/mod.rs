//! What a frame draws over the lines in order to explain them: a heatmap of each pixel's work, the
//! rim of the lens in which lines are simplified differently, and dots on the vertices.

pub mod heatmap;
pub mod lens;
pub mod vertices;
