//! `localis check`: a device draws small scenes, and each picture is compared with a brute-force
//! reference that the host works out.
//!
//! `supervisor` starts worker processes and gathers their results into a `report`. A `worker` opens
//! the device and runs the `cases`, each of which draws and measures through a `case_run`.
//!
//! The public modules hold the scenes and the reference, which the integration tests use too. They
//! are no part of the library's interface.

mod case_run;
mod cases;
pub mod color;
pub mod difference;
pub mod ground_colors;
pub mod lines;
pub mod polygons;
pub mod reference;
mod report;
pub mod scenes;
mod supervisor;
#[cfg(test)]
mod tests;
mod worker;

pub(crate) use case_run::evidence_files;
pub(crate) use cases::{CASES, CheckCase};
pub(crate) use supervisor::supervise;
pub(crate) use worker::{Validation, work};
