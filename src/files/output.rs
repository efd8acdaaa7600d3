//! Writing by rename: a reader sees the old file or the new one, never a part.
//!
//! On Linux the new file has no name until it is finished, so nothing is left of it however the program ends.

use super::folder_of;
use crate::error::{Error, Result};
use crate::lock::lock;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;
use tempfile::TempPath;

/// The temporary names that exist, for a program that has to end at once.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    lock(&UNFINISHED)
}

/// Deletes the files that are being written. It neither waits nor, for paths of usual length, allocates.
pub fn remove_unfinished() {
    if let Ok(paths) = UNFINISHED.try_lock() {
        paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
    }
}

/// From now on Ctrl-C deletes the files that are being written, and ends the program with the status 130. A program
/// that was started with that signal ignored goes on ignoring it.
#[cfg(feature = "app")]
pub fn remove_unfinished_on_interrupt() {
    let installed = ctrlc::try_set_handler(|| {
        // The lock is held to the end, so that no other thread makes a new name meanwhile.
        let paths = unfinished();
        paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
        std::process::exit(130);
    });
    if let Err(error) = installed {
        log::debug!("interrupts are not handled: {error}");
    }
}

/// A file that is to replace its destination. Dropping it deletes it.
pub struct Staged {
    file: File,
    /// `None` while the file is nameless.
    name: Option<TemporaryName>,
    path: PathBuf,
}

impl Staged {
    /// An empty file, to be filled through `file`.
    pub fn create(path: &Path) -> Result<Self> {
        match nameless::create(folder_of(path)) {
            Some(file) => Ok(Self { file, name: None, path: path.to_owned() }),
            None => Self::create_named(path),
        }
    }

    fn create_named(path: &Path) -> Result<Self> {
        // Unlike a temporary file's default, `create_new` gives the permissions of any other new file.
        let (file, name) = TemporaryName::beside(path, |name| File::create_new(name))?;
        Ok(Self { file, name: Some(name), path: path.to_owned() })
    }

    /// It is open for reading and writing.
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let staged = Self::create(path)?;
        fill_and_sync(staged.file(), fill).map_err(|error| Error::writing(path, error))?;
        Ok(staged)
    }

    /// For a library that opens its file itself. `fill` gets the name of an empty one.
    pub fn write_by_name(path: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<Self> {
        let staged = Self::create_named(path)?;
        let name = staged.name.as_ref().expect("it was made with a name");
        fill(&name.path).and_then(|()| staged.file.sync_all()).map_err(|error| Error::writing(path, error))?;
        Ok(staged)
    }

    /// Puts the file on the disk, and then in the place of its destination.
    pub fn commit(self) -> Result<()> {
        let Self { file, name, path } = self;
        file.sync_all().map_err(|error| Error::writing(&path, error))?;
        // A link cannot replace a file, so a nameless one gets a temporary name first.
        let name = match name {
            Some(name) => name,
            None => TemporaryName::beside(&path, |name| nameless::link(&file, name))?.1,
        };
        name.path.persist(&path).map_err(|failure| Error::writing(&path, failure.error))
    }
}

/// Dropping it deletes its file.
struct TemporaryName {
    path: TempPath,
    _listed: Listed,
}

impl TemporaryName {
    /// `make` puts a file at the name, and fails if there is one.
    fn beside<T>(destination: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> Result<(T, Self)> {
        let mut names = unfinished();
        let made = tempfile::Builder::new().prefix(".localis-").suffix(".part").make_in(folder_of(destination), make);
        let (made, path) = made.map_err(|error| Error::writing(destination, error))?.into_parts();
        names.push(path.to_path_buf());
        Ok((made, Self { _listed: Listed(path.to_path_buf()), path }))
    }
}

/// An entry of `UNFINISHED`.
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags};
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    /// `None` if the file system has no such files, or if there is no `/proc` through which to link one.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        path_in_proc(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, path_in_proc(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn path_in_proc(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{Read, Seek};

    #[test]
    fn a_staged_file_reads_back_and_replaces_the_old_one_only_when_committed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        let file_count = || folder.path().read_dir().unwrap().count();
        for create in [Staged::create, Staged::create_named] {
            std::fs::write(&path, "old").unwrap();
            let permissions = path.metadata().unwrap().permissions();
            drop(create(&path).unwrap());
            assert_eq!(file_count(), 1);

            let staged = create(&path).unwrap();
            let mut text = String::new();
            staged.file().write_all(b"new").unwrap();
            staged.file().rewind().unwrap();
            staged.file().read_to_string(&mut text).unwrap();
            assert_eq!((text.as_str(), &std::fs::read(&path).unwrap()[..]), ("new", &b"old"[..]));
            staged.commit().unwrap();
            assert_eq!((file_count(), &std::fs::read(&path).unwrap()[..]), (1, &b"new"[..]));
            assert_eq!(path.metadata().unwrap().permissions(), permissions);
        }
    }

    #[test]
    fn an_unfinished_file_has_no_name_where_the_system_allows_that() {
        let folder = tempfile::tempdir().unwrap();
        let _staged = Staged::write(&folder.path().join("a"), |file| file.write_all(b"new")).unwrap();
        assert_eq!(folder.path().read_dir().unwrap().count(), usize::from(nameless::create(folder.path()).is_none()));
    }

    #[test]
    fn a_folder_in_the_way_is_an_error_that_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        std::fs::create_dir(&path).unwrap();
        assert_eq!(write_file(&path, b"new").unwrap_err().path(), Some(&*path));
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
