//! RenderDoc captures, through its in-application interface.

use super::instance::missing_renderdoc;
use crate::base::{Error, Result};
use crate::files::folder_of;
use crate::files::output::Staged;
use crate::files::temporary::{PART, Temporary};
use renderdoc::{OverlayBits, RenderDoc, V110};
use std::fs::File;
use std::path::Path;
use std::ptr::null;

pub struct Capturer(RenderDoc<V110>);

impl Capturer {
    /// Connects to RenderDoc. Fails unless an instance with RenderDoc's layer exists already.
    pub fn new() -> Result<Self> {
        let mut renderdoc = RenderDoc::<V110>::new().map_err(|_| missing_renderdoc())?;
        renderdoc.mask_overlay_bits(OverlayBits::NONE, OverlayBits::NONE);
        Ok(Self(renderdoc))
    }

    /// Captures all that `draw` submits.
    pub fn capture<T>(&mut self, path: &Path, draw: impl FnOnce() -> Result<T>) -> Result<T> {
        // RenderDoc picks the file's name, so it writes into a folder beside the target, and the
        // file is copied.
        let folder = Temporary::make_in(folder_of(path), PART, create_private_folder);
        let ((), folder) = folder.map_err(|error| Error::writing(path, error))?;
        self.0
            .set_log_file_path_template(folder.path().join("frame"));
        self.0.start_frame_capture(null(), null());
        let drawn = draw();
        self.0.end_frame_capture(null(), null());
        let drawn = drawn?;
        let files = std::fs::read_dir(folder.path());
        let Ok(Some(Ok(written))) = files.map(|mut files| files.next()) else {
            let error = Error::device("RenderDoc wrote no capture", "Look into RenderDoc's log");
            return Err(error.in_file(path));
        };
        Staged::write(path, |file| {
            std::io::copy(&mut File::open(written.path())?, file).map(drop)
        })?
        .commit()?;
        Ok(drawn)
    }
}

#[cfg(unix)]
fn create_private_folder(path: &Path) -> std::io::Result<()> {
    std::os::unix::fs::DirBuilderExt::mode(&mut std::fs::DirBuilder::new(), 0o700).create(path)
}

#[cfg(not(unix))]
fn create_private_folder(path: &Path) -> std::io::Result<()> {
    std::fs::create_dir(path)
}
