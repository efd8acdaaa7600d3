//! What is drawn and how: scene files, styles, the camera, the ground and the demo.

pub mod camera;
pub mod demo;
pub mod file;
pub mod ground;
pub mod placement;
pub mod style;
