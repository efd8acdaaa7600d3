//! File formats: lines, rasters and text.

pub mod lines;
pub mod raster;
pub mod text;
