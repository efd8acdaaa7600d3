//! Fixed-point coordinates, exact predicates and boxes.

mod added_point;
mod bounds;
mod grid;
mod grid_box;
mod length;
pub mod morton;
mod predicates;
pub mod strokes;

pub use added_point::AddedPoint;
pub use bounds::Bounds;
pub use grid::Grid;
pub use grid_box::GridBox;
pub use length::Length;
pub use predicates::{Triangle, distance_squared, orientation};
