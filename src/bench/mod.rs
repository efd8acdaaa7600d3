//! The paper's experiments and ours: timing, result files, the report, and comparisons.

mod charts;
mod compare;
mod html;
mod measure;
mod report;
mod results;
mod table;

pub use compare::compare;
pub use measure::Bench;
pub use results::{Results, Settings};
