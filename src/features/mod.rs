//! Lines and polygons with their attributes, as a file or a program gave them.

pub mod attributes;
pub mod batches;
pub mod builder;
mod feature;
pub mod layer;
pub mod spelling;
pub mod table;
mod value;

pub use feature::{Feature, layer_of};
pub use value::Value;
