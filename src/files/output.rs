//! Writing by rename: a reader sees the old file or the new one, never a part.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use tempfile::NamedTempFile;

/// The temporary files that exist, for a program that has to end at once.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A finished file beside its destination. Dropping it deletes it.
pub struct Staged {
    file: NamedTempFile,
    path: PathBuf,
    _listed: Listed,
}

/// An entry of `UNFINISHED`.
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner).retain(|path| *path != self.0);
    }
}

/// Deletes the files that are being written. It neither waits nor, for paths of usual length, allocates.
pub fn remove_unfinished() {
    if let Ok(paths) = UNFINISHED.try_lock() {
        paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
    }
}

impl Staged {
    pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        Self::stage(path, |file| fill_and_sync(file.as_file(), fill))
    }

    /// For a library that opens its file itself. `fill` gets the name of an empty one.
    pub fn write_by_name(path: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<Self> {
        Self::stage(path, |file| fill(file.path()).and_then(|()| file.as_file().sync_all()))
    }

    fn stage(path: &Path, fill: impl FnOnce(&NamedTempFile) -> io::Result<()>) -> Result<Self> {
        let stage = || {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            // Unlike a temporary file's default, `create_new` gives the permissions of any other new file.
            let file = tempfile::Builder::new()
                .prefix(".localis-")
                .suffix(".part")
                .make_in(folder, |path| File::create_new(path))?;
            let listed = Listed(file.path().to_owned());
            UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner).push(listed.0.clone());
            fill(&file)?;
            Ok(Self { file, path: path.to_owned(), _listed: listed })
        };
        stage().map_err(|error| Error::writing(path, error))
    }

    pub fn commit(self) -> Result<()> {
        self.file.persist(&self.path).map(drop).map_err(|failure| Error::writing(&self.path, failure.error))
    }
}

/// A large file goes to the disk while it is still being filled, which leaves little to wait for at its end.
fn fill_and_sync(file: &File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    const PAUSE: Duration = Duration::from_millis(100);
    std::thread::scope(|scope| {
        let (is_filling, ended) = mpsc::channel::<()>();
        let syncing = std::thread::Builder::new().spawn_scoped(scope, move || {
            while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                file.sync_data()?;
            }
            io::Result::Ok(())
        });
        let mut writer = BufWriter::with_capacity(1 << 20, file);
        fill(&mut writer)?;
        writer.flush()?;
        drop(is_filling);
        // The system reports a failed write only once, so that thread's error must not be lost.
        // With no room for the thread, all the syncing happens at the end.
        syncing.map_or(Ok(()), |syncing| syncing.join().expect("syncing does not panic"))?;
        file.sync_all()
    })
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::write(path, |writer| writer.write_all(bytes))?.commit()
}
