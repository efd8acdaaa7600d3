//! The benchmark behind `localis bench`: it times the drawing methods, measures their quality
//! against a reference, and writes the result files and the report.
//!
//! "The paper" is Amiraghdam, Diehl and Pajarola, "LOCALIS", Computer Graphics Forum 39(3), 2020. A
//! "baseline" is any method other than `binned`. A picture's "ink" is the sum of its lines'
//! coverage over all pixels.
//!
//! `plan` lists what to measure, `batches` runs it, `measure` fills in the `results`, and `output`
//! writes them. `flight` is a separate benchmark, of a moving camera in real time.

mod axis;
mod batches;
mod charts;
mod compare;
mod conditions;
mod csv;
mod figures;
mod findings;
mod flight;
mod flight_display;
mod flight_results;
mod gallery;
mod html;
mod interval;
mod measure;
pub mod output;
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
pub use flight::{FlightPlan, fly};
pub use plan::BenchPlan;
pub use results::{Dataset, Results, Settings};
