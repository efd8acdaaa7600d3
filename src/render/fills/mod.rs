//! The drawn kind of the filled polygons.
//!
//! Near the eye, the polygons' edges go down the screen's pyramid of bins as the segments of lines
//! do, and winding numbers go with them. Far away a prefiltered image, the *tone*, takes their
//! place. `shaders/fills/fill_frame.glsl` lists the passes.

mod lists;
mod passes;
mod tables;
mod uniforms;

pub use lists::FillLists;
pub use passes::Fills;
pub use tables::FillTables;
#[cfg(test)]
pub use uniforms::FillFrame;
