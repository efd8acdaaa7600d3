//! The ground: heights and an image, as pyramids of tiles in the scene's metres. Rows run from
//! south to north.
//!
//! A tile is made from the rasters when it is first needed. Cameras and picking ask [`Ground`] for
//! single heights. A [`Cut`] is all that one view draws, and gives the bounds that its selection of
//! lines rests on.

mod base;
mod cut;
mod detail;
mod gathering;
mod grid;
mod height_grid;
mod height_tile;
mod heights;
mod image;
mod lighting;
mod load;
mod mesh;
mod mosaic;
mod placed;
mod plausibility;
mod surface;
#[cfg(test)]
mod tests;
mod tile_source;
mod tiling;
mod voids;
mod warp;

pub use cut::{Budget, Cut};
pub use detail::TileChoice;
pub use grid::SampleGrid;
pub use height_grid::HeightGrid;
pub use height_tile::HeightTile;
pub use image::ImageTile;
pub use lighting::{Lighting, Sun};
pub use load::Sources;
#[cfg(test)]
pub use mesh::Patch;
pub use mesh::{MOST_PATCHES, PATCH_QUADS};
pub use surface::Ground;
pub use tiling::{BORDER, MIP_LEVELS, STORED_SIDE, SUBDIVISIONS, TILE_SIDE, TileKey};
