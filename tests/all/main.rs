//! The integration tests, as modules of one binary so that they link once.

mod bench;
mod bench_flight;
mod bridges;
mod by_attribute;
mod check;
mod choices;
mod class_limit;
mod cli;
mod coverage;
mod dashes;
mod deep_tree;
mod dense_ink;
mod drawing;
mod earth;
mod far_levels;
mod fill_selection;
mod fills;
mod first_look;
mod foreign_styles;
mod formats;
mod guarantees;
mod hairlines;
mod keys;
mod large_maps;
mod library;
mod manual;
mod methods;
mod overlays;
mod picking;
mod pictures;
mod remote_files;
mod render_command;
#[cfg(target_os = "linux")]
mod replacing;
mod rooms;
mod rounded_borders;
mod selection;
mod shading;
mod store;
mod support;
mod tile_answers;
mod tile_services;
mod tile_sets;
mod traced;
#[cfg(target_os = "linux")]
mod viewer;
#[cfg(target_os = "linux")]
mod viewer_safety;
mod warnings;
mod whole_maps;
