//! The integration tests, as modules of one binary so that they link once.

mod cli;
mod coverage;
mod drawing;
mod formats;
mod guarantees;
mod render_command;
mod store;
mod support;
