//! What is drawn and how: scene files, styles, the camera, the ground and the demo.

pub mod camera;
pub mod demo;
pub mod file;
#[cfg(test)]
mod fuzz;
pub mod ground;
pub mod load;
pub mod map;
pub mod placement;
pub mod prepare;
pub mod simplify;
pub mod source;
pub mod style;
mod summits;
