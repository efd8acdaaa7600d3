//! The paper's experiments and ours: timing, quality, result files, the report, and comparisons.

mod axis;
mod batches;
mod charts;
mod compare;
mod conditions;
mod csv;
pub mod figures;
mod findings;
mod gallery;
mod html;
mod interval;
mod measure;
mod plan;
mod quality;
mod ratios;
mod reference;
mod report;
mod results;
mod sheets;
mod svg;
mod table;

pub use batches::run;
pub use compare::compare;
pub use plan::Plan;
pub use results::{Dataset, Results, Settings};
