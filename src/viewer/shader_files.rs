//! Watches the folder that the shaders come from, and compiles them again when a file changes.

use super::jobs::{self, Job};
use super::style_files::{Stamp, stamp};
use crate::base::Result;
use crate::gpu::Device;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

type Stamps = BTreeMap<PathBuf, Stamp>;

pub struct ShaderFiles {
    folder: PathBuf,
    when_compiled: Stamps,
    when_last_seen: Stamps,
    compiling: Job<Result<()>>,
}

/// All shaders lie one folder down.
fn stamps_in(folder: &Path) -> Stamps {
    let mut stamps = Stamps::new();
    for subfolder in folder.read_dir().into_iter().flatten().flatten() {
        for file in subfolder.path().read_dir().into_iter().flatten().flatten() {
            stamps.insert(file.path(), stamp(&file.path()));
        }
    }
    stamps
}

impl ShaderFiles {
    pub fn watch(folder: PathBuf) -> Self {
        let stamps = stamps_in(&folder);
        Self {
            folder,
            when_compiled: stamps.clone(),
            when_last_seen: stamps,
            compiling: Job::default(),
        }
    }

    /// Returns true once the device has new shaders, so that its pipelines are out of date. Files
    /// are compiled when they have changed and then stayed the same for one call, since editors
    /// write in several steps.
    pub fn reload(&mut self, device: &Arc<Device>) -> Result<bool> {
        if let Some(compiled) = self.compiling.poll()? {
            return compiled.map(|()| true);
        }
        let stamps = stamps_in(&self.folder);
        if stamps == self.when_last_seen
            && stamps != self.when_compiled
            && !self.compiling.is_running()
        {
            self.when_compiled = stamps.clone();
            self.compiling = jobs::compile_shaders(device.clone(), self.folder.clone());
        }
        self.when_last_seen = stamps;
        Ok(false)
    }
}
