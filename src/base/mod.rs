//! The small parts that every other room may use.

pub mod address;
pub mod array;
pub mod classes;
mod error;
pub mod limits;
mod lock;
mod memo;
pub mod panics;
pub mod parallel;
pub mod progress;
pub mod settings;
pub mod size;

pub use error::*;
pub use lock::lock;
pub use memo::{Memo, Turns};
pub use progress::Step;
