//! Fixed-point coordinates, exact predicates and boxes.

mod added_point;
mod bounds;
mod grid;
mod length;
pub mod morton;
mod predicates;
pub mod strokes;

pub use added_point::AddedPoint;
pub use bounds::Bounds;
pub use grid::Grid;
pub use length::Length;
pub use predicates::{GridBox, Triangle, distance_squared, orientation};
