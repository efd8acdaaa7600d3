//! File formats: lines, rasters and text.

mod foreign;
pub mod lines;
pub mod raster;
mod source;
pub mod text;
mod xml;

#[cfg(feature = "app")]
pub use source::extension;
