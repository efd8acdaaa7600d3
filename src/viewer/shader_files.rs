//! Watches the folder that the shaders come from, and compiles them again when a file changes.

use super::jobs::{self, ViewerJob};
use super::watch::{FileStamp, Watch, stamp};
use crate::base::Result;
use crate::gpu::Device;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

type Stamps = HashMap<PathBuf, FileStamp>;

pub struct ShaderFiles {
    folder: PathBuf,
    watch: Watch<Stamps>,
    compiling: ViewerJob<Result<()>>,
}

/// Stamps the files in the subfolders of `folder`, since all shaders lie one folder down.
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
        Self {
            watch: Watch::new(stamps_in(&folder)),
            folder,
            compiling: ViewerJob::default(),
        }
    }

    /// Starts to compile the shaders if their files have changed. Returns true once the device has
    /// the new shaders, so that its pipelines are out of date.
    pub fn reload(&mut self, device: &Arc<Device>) -> Result<bool> {
        if let Some(compiled) = self.compiling.poll()? {
            return compiled.map(|()| true);
        }
        if !self.compiling.is_running() && self.watch.has_changed(stamps_in(&self.folder)) {
            self.compiling = jobs::compile_shaders(device.clone(), self.folder.clone());
        }
        Ok(false)
    }
}
