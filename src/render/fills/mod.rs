//! Draws the *fills*, the filled polygons. `Fills` is their `DrawnKind`: one of the things that a
//! frame draws in turn.
//!
//! Near the eye, the polygons' edges are sorted into *bins*, ever smaller squares of the screen, as
//! the segments of lines are. *Winding numbers* go with them: the signed counts of the rings around
//! a place, which are not zero inside a polygon. Far away a prefiltered image, the *tone*, takes
//! their place. `shaders/fills/fill_frame.glsl` lists the passes.

mod edges;
mod lists;
mod passes;
mod tables;
mod uniforms;

pub use edges::EdgePasses;
pub use lists::FillLists;
pub use passes::Fills;
pub use tables::FillTables;
#[cfg(test)]
pub use uniforms::FillFrame;
