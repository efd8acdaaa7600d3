//! The check of a device: small scenes that it draws, each compared with a brute-force reference on
//! the host.
//!
//! The public modules are the scenes and the reference, which the integration tests use too. They
//! are no part of the library's interface.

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
mod trial;
mod worker;

pub(crate) use cases::{CASES, Case};
pub(crate) use supervisor::supervise;
pub(crate) use trial::evidence_files;
pub(crate) use worker::{Validation, work};
