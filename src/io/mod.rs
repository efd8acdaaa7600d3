//! File formats: lines, rasters and text; and the servers and the cache that rasters may come from.

pub mod cache;
mod foreign;
pub mod foreign_styles;
pub mod lines;
pub mod raster;
mod source;
mod sqlite;
pub mod text;
pub mod web;
mod xml;

#[cfg(feature = "app")]
pub use source::extension;
