//! Readers and writers of lines, rasters and coordinate systems.

pub mod crs;
pub mod inputs;
pub mod layer;
pub mod limits;
pub mod lines;
pub mod output;
pub mod raster;
pub mod table;
pub mod text;
