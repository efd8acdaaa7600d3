//! Filled polygons. Their edges go down a pyramid of bins as the segments of `binned` do, and
//! winding numbers go with them. Far away a prefiltered tone takes their place.
//! `shaders/fills/fill_frame.glsl` lists the passes.

mod frame;
mod lists;
mod passes;
mod tables;

#[cfg(test)]
pub use frame::FillFrame;
pub(super) use {lists::Lists, passes::Passes, tables::FillTables};
