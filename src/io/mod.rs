//! Reading and writing the formats of other programs, from disks and from servers.
//!
//! - `vector` reads and writes files of features.
//! - `raster` reads files of heights and images, and `tiles` makes a raster of a set of map tiles.
//!   `opening` decides which of them a path or an address stands for.
//! - `source` gives all of these the bytes of a file, however it is packed. `web` gets bytes from
//!   servers, and `cache` keeps on the disk what was slow to get.
//!
//! A format whose Cargo feature is off is still recognised, and gets [`missing_feature`].

// A build without some formats leaves unused what only they need.
#![cfg_attr(not(feature = "all-formats"), allow(dead_code))]

pub mod cache;
#[cfg(test)]
pub mod fuzz;
mod opening;
pub mod raster;
mod source;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(test)]
pub mod tests;
pub mod tiles;
pub mod vector;
#[cfg_attr(not(feature = "web"), path = "web/disabled.rs")]
pub mod web;

use crate::base::Error;
use std::sync::Arc;

/// What it takes to open rasters, besides their paths or addresses.
#[derive(Default)]
pub struct OpenContext {
    pub cache: Arc<cache::DiskCache>,
    pub client: Arc<web::Client>,
    pub heights: raster::HeightOptions,
    /// The deepest zoom to read of a tile set of heights, if the user has stated one.
    pub terrain_max_zoom: Option<u8>,
    /// The deepest zoom to read of a tile set of images, if the user has stated one.
    pub texture_max_zoom: Option<u8>,
    /// Where to look for the tiles of a template. This is `None` if the lines are not on Earth.
    pub focus: Option<tiles::ProbeArea>,
}

/// The error for an input that this build cannot read, since a Cargo feature is off. `format` comes
/// with its article, as in "a zip archive".
#[allow(dead_code, reason = "a build with every feature has no use for it")]
pub fn missing_feature(format: &str, feature: &str) -> Error {
    Error::unsupported(
        format!("it is {format}, and this build of localis lacks the feature `{feature}`"),
        "Add that feature to localis in your Cargo.toml, and build again",
    )
}
