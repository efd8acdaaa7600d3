//! Writing by rename: a reader sees the old file or the new one, never a part.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use tempfile::NamedTempFile;

/// A finished file beside its destination. Dropping it deletes it.
pub struct Staged {
    file: NamedTempFile,
    path: PathBuf,
}

impl Staged {
    pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let stage = || {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            // Unlike a temporary file's default, `create_new` gives the permissions of any other new file.
            let file = tempfile::Builder::new()
                .prefix(".localis-")
                .suffix(".part")
                .make_in(folder, |path| File::create_new(path))?;
            fill_and_sync(file.as_file(), fill)?;
            Ok(Self { file, path: path.to_owned() })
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
        let syncing = scope.spawn(move || {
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
        syncing.join().expect("syncing does not panic")?;
        file.sync_all()
    })
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::write(path, |writer| writer.write_all(bytes))?.commit()
}
