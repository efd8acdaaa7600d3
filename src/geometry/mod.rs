//! Fixed-point coordinates, exact predicates and boxes.

mod bounds;
mod length;

pub use bounds::Bounds;
pub use length::Length;
