//! Plane geometry that the other modules share: the fixed-point grid, exact predicates on it,
//! boxes, the Morton order, lengths with units, and the joining of lines into strokes.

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
pub use predicates::{Triangle, distance_squared, grid_distance, orientation};
