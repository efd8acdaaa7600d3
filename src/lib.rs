//! Very large line maps on 3D terrain.

mod array;
mod error;
mod geometry;
mod index;
mod io;
mod lod;
mod progress;
mod scene;

pub use error::{Error, Result};
pub use geometry::Length;
pub use scene::camera::{Camera, Lens, View};
