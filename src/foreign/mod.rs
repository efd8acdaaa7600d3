//! Recognises the formats of other programs that localis does not read, so that an error can name
//! the format and say how to convert it.

mod data;
mod signature;
pub mod styles;

pub use data::*;
pub use signature::not_read;
