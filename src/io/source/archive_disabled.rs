//! Takes the place of `archive.rs` in a build without the feature `zip`. Opening an archive fails,
//! so the other methods are never called.

use super::Source;
use super::spool::Spool;
use crate::base::Result;
use crate::io::missing_feature;
use std::convert::Infallible;
use std::path::{Path, PathBuf};

pub struct Archive {
    pub source: Source,
    /// No value of this type exists, and so no archive does.
    never: Infallible,
}

impl Archive {
    pub fn open(source: Source) -> Result<Self> {
        Err(missing_feature("a zip archive", "zip").in_file(&source.path))
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        match self.never {}
    }

    pub fn find(&self, _: &Path) -> Option<PathBuf> {
        match self.never {}
    }

    pub fn stated_length(&mut self, _: &Path) -> Result<u64> {
        match self.never {}
    }

    pub fn peek(&mut self, _: &Path, _: u64) -> Vec<u8> {
        match self.never {}
    }

    pub fn unpack(&mut self, _: &Path, _: &mut Spool) -> Result<Source> {
        match self.never {}
    }
}
