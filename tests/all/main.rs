//! The integration tests, as modules of one binary so that they link once.

mod cli;
mod formats;
mod guarantees;
mod store;
mod support;
