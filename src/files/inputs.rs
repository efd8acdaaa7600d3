//! Keeps outputs off the files that were read.

use super::destination::Destination;
use crate::base::{Error, Result};
use std::path::{Path, PathBuf};

/// Every file that a scene is made from, side files included.
#[derive(Clone, Debug, Default)]
pub struct Inputs(Vec<PathBuf>);

impl Inputs {
    /// Adds files. Their paths are made absolute, so that they stay true if the working directory
    /// changes.
    pub fn extend(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths {
            self.0.push(std::path::absolute(&path).unwrap_or(path));
        }
    }

    /// Fails if `output` is an input under any name, or plainly cannot be written. Call it before
    /// the work starts.
    pub fn check_output(&self, output: &Path) -> Result<()> {
        if self
            .0
            .iter()
            .any(|input| input.is_file() && same_file::is_same_file(input, output).unwrap_or(false))
        {
            return Err(Error::invalid_argument(
                "it is an input, and those are never overwritten",
                "Choose another name",
            )
            .in_file(output));
        }
        if !Destination::of(output)?.folder().is_dir() {
            return Err(Error::not_found(
                "its folder does not exist",
                "Create the folder, or choose another",
            )
            .in_file(output));
        }
        Ok(())
    }
}
