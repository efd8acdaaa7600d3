//! File formats: lines, rasters and text; and the servers and the cache that rasters may come from.

pub mod cache;
#[cfg(test)]
pub mod fuzz;
pub mod raster;
mod source;
mod sqlite;
pub mod vector;
pub mod web;
