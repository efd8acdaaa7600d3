//! Fixed-point coordinates, exact predicates and boxes.

mod bounds;
mod grid;
mod length;
pub mod morton;
mod predicates;

pub use bounds::Bounds;
pub use grid::Grid;
pub use length::Length;
pub use predicates::{GridBox, Triangle, distance_squared, orientation};
