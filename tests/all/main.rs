//! The integration tests, as modules of one binary so that they link once.

mod bench;
mod cli;
mod coverage;
mod deep_tree;
mod dense_ink;
mod drawing;
mod earth;
mod far_levels;
mod fill_selection;
mod fills;
mod formats;
mod guarantees;
mod library;
mod methods;
mod overlays;
mod picking;
mod pictures;
mod render_command;
mod rooms;
mod selection;
mod shading;
mod store;
mod support;
#[cfg(target_os = "linux")]
mod viewer;
mod warnings;
mod whole_maps;
