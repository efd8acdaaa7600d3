//! The integration tests, as modules of one binary so that they link once.

mod cli;
mod coverage;
mod drawing;
mod formats;
mod guarantees;
mod methods;
mod render_command;
mod selection;
mod store;
mod support;
#[cfg(target_os = "linux")]
mod viewer;
