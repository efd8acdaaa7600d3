//! Readers and writers of lines, rasters and coordinate systems.

pub mod layer;
pub mod output;
pub mod table;
