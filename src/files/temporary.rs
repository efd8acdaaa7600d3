//! Temporary files that have a name. All are listed, so that a program that has to end at once can
//! delete them.

use crate::base::lock;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

static EXISTING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The start and the end of the name of a file that is being written beside its destination.
pub const PART: [&str; 2] = [".localis-", ".part"];

/// A temporary file or folder. Dropping this deletes it.
pub struct Temporary(PathBuf);

impl Temporary {
    /// An empty file that only its owner can read. `affixes` are the start and the end of its name.
    pub fn file_in(folder: &Path, affixes: [&str; 2]) -> io::Result<(File, Self)> {
        Self::make_in(folder, affixes, |name| create_new(name, 0o600))
    }

    /// Makes a temporary file or folder in `folder`. `make` must put it at the path that it is
    /// given, and fail if something is there.
    pub fn make_in<T>(
        folder: &Path,
        [prefix, suffix]: [&str; 2],
        make: impl FnMut(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let mut existing = lock(&EXISTING);
        let (made, path) = tempfile::Builder::new()
            .prefix(prefix)
            .suffix(suffix)
            .disable_cleanup(true)
            .make_in(folder, make)?
            .into_parts();
        existing.push(path.to_path_buf());
        Ok((made, Self(path.to_path_buf())))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    /// A file that has been renamed is no longer at this path, and stays.
    fn drop(&mut self) {
        remove(&self.0);
        lock(&EXISTING).retain(|path| *path != self.0);
    }
}

/// A new file that is open for reading and writing. `mode` counts on Unix only, less the umask.
pub(super) fn create_new(path: &Path, mode: u32) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    #[cfg(not(unix))]
    let _ = mode;
    options.read(true).write(true).create_new(true).open(path)
}

fn remove(path: &Path) {
    if std::fs::remove_file(path).is_err() && path.is_dir() {
        _ = std::fs::remove_dir_all(path);
    }
}

/// While the result lives, a signal waits, and no `Temporary` can be made or dropped.
pub(super) fn hold_signals() -> MutexGuard<'static, Vec<PathBuf>> {
    lock(&EXISTING)
}

/// Deletes all temporary files, and lets no thread make another. The caller must end the process.
#[cfg(feature = "app")]
pub fn remove_all_for_good() {
    let existing = lock(&EXISTING);
    for path in existing.iter() {
        remove(path);
    }
    std::mem::forget(existing);
}

/// Deletes the temporary files when memory has run out. It neither waits nor, for paths of usual
/// length, allocates.
pub fn remove_unfinished() {
    if let Ok(existing) = EXISTING.try_lock() {
        for path in existing.iter() {
            _ = std::fs::remove_file(path);
        }
    }
}
