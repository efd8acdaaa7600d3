//! Writing by rename: a reader sees the old file or the new one, never a part.
//!
//! On Linux the new file has no name until it is finished, so nothing is left of it however the
//! program ends.

use super::destination::Destination;
use super::temporary::{self, PART, Temporary};
use crate::base::{Error, Result};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Who may read a file once it is in its place.
#[derive(Clone, Copy, PartialEq)]
enum Readers {
    /// Whoever may read the file that it replaces, or else any new file.
    Usual,
    OnlyOwner,
}

/// A file that is to replace its destination. Dropping it deletes it.
///
/// A read-only destination is refused. A symbolic link stays, and its target is replaced. The new
/// file gets the owner, group and permissions of the old one, and until then only its owner can
/// read it.
pub struct Staged {
    file: File,
    /// `None` while the file is nameless.
    name: Option<Temporary>,
    destination: Destination,
    readers: Readers,
}

impl Staged {
    /// Creates an empty replacement for `path`, to be filled through `file`.
    pub fn create(path: &Path) -> Result<Self> {
        Self::create_for(path, Readers::Usual, nameless::create)
    }

    fn create_named(path: &Path) -> Result<Self> {
        Self::create_for(path, Readers::Usual, |_, _| None)
    }

    fn create_for(
        path: &Path,
        readers: Readers,
        create_nameless: fn(&Path, u32) -> Option<File>,
    ) -> Result<Self> {
        let destination = Destination::of(path)?;
        let mode = if destination.exists() || readers == Readers::OnlyOwner {
            0o600
        } else {
            0o666
        };
        let (file, name) = match create_nameless(destination.folder(), mode) {
            Some(file) => (file, None),
            None => {
                let (file, name) = Temporary::make_in(destination.folder(), PART, |name| {
                    temporary::create_new(name, mode)
                })
                .map_err(|error| Error::writing(path, error))?;
                (file, Some(name))
            }
        };
        Ok(Self {
            file,
            name,
            destination,
            readers,
        })
    }

    /// The new file, open for reading and writing.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Creates a replacement for `path` and has `fill` write it. It still has to be committed.
    pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let staged = Self::create(path)?;
        fill_and_sync(staged.file(), Box::new(fill))
            .map_err(|error| Error::writing(path, error))?;
        Ok(staged)
    }

    /// Does what `write` does, for a library that opens its file itself. `fill` gets the path of an
    /// empty file.
    pub fn write_by_name(path: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<Self> {
        let staged = Self::create_named(path)?;
        let name = staged.name.as_ref().expect("it was made with a name");
        fill(name.path())
            .and_then(|()| staged.file.sync_all())
            .map_err(|error| Error::writing(path, error))?;
        Ok(staged)
    }

    /// Puts the file on the disk, and then in the place of its destination.
    pub fn commit(self) -> Result<()> {
        Self::commit_together(vec![self], &[])
    }

    /// Commits files that are read together, and deletes those of `old_files` that none of them
    /// replaces.
    ///
    /// Several renames cannot be one step, but a signal waits for them all. The last file is what
    /// readers open, so its old version goes first: a crash in between leaves it missing rather
    /// than beside the wrong files.
    pub fn commit_together(files: Vec<Self>, old_files: &[PathBuf]) -> Result<()> {
        let finished = files
            .into_iter()
            .map(Self::finish)
            .collect::<Result<Vec<_>>>()?;
        let mut unwanted = Vec::new();
        if let [_, .., (_, last)] = &finished[..] {
            unwanted.push(&last.target);
        }
        for old in old_files {
            if finished.iter().all(|(_, new)| new.path != *old) {
                unwanted.push(old);
            }
        }
        // The guard is dropped before the names in `finished`, which need its lock.
        let _signals = temporary::hold_signals();
        for path in unwanted {
            if let Err(error) = std::fs::remove_file(path)
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(Error::writing(path, error));
            }
        }
        for (name, Destination { path, target, .. }) in &finished {
            std::fs::rename(name.path(), target).map_err(|error| Error::writing(path, error))?;
        }
        Ok(())
    }

    /// Does all that comes before the rename: gives the file a temporary name and its access
    /// rights, and syncs it.
    fn finish(self) -> Result<(Temporary, Destination)> {
        let destination = self.destination;
        let failed = |error| Error::writing(&destination.path, error);
        // A link cannot replace a file, so a nameless one gets a temporary name first.
        let name = match self.name {
            Some(name) => name,
            None => {
                Temporary::make_in(destination.folder(), PART, |name| {
                    nameless::link(&self.file, name)
                })
                .map_err(failed)?
                .1
            }
        };
        if self.readers == Readers::Usual {
            destination.pass_rights_to(&self.file);
        }
        self.file.sync_all().map_err(failed)?;
        Ok((name, destination))
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use super::*;
    use rustix::fs::{AtFlags, CWD, Mode, OFlags};
    use std::os::fd::AsRawFd;

    /// Creates a file with no name in `folder`. Returns `None` if the file system has no such
    /// files, or if there is no `/proc` through which to link one.
    pub fn create(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        path_in_proc(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(
            CWD,
            path_in_proc(file),
            CWD,
            name,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }

    fn path_in_proc(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub fn create(_folder: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Writes a file's contents. It is boxed so that the code around it is compiled only once.
type Filling<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// Has `fill` write the file, and syncs it. A second thread syncs a large file while it is still
/// being filled, which leaves little to wait for at its end.
fn fill_and_sync(file: &File, fill: Filling) -> io::Result<()> {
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
        if let Ok(syncing) = syncing {
            syncing.join().expect("syncing does not panic")?;
        }
        file.sync_all()
    })
}

/// Writes a whole file, in place of any older one, by way of `Staged`.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::write(path, |writer| writer.write_all(bytes))?.commit()
}

/// Writes a file that only its owner can read, whoever could read the one that it replaces.
pub fn write_private_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let staged = Staged::create_for(path, Readers::OnlyOwner, nameless::create)?;
    staged
        .file()
        .write_all(bytes)
        .map_err(|error| Error::writing(path, error))?;
    staged.commit()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use std::io::Seek;

    #[test]
    fn a_staged_file_reads_back_and_replaces_the_old_one_only_when_committed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        let file_count = || folder.path().read_dir().unwrap().count();
        for create in [Staged::create, Staged::create_named] {
            fs::write(&path, "old").unwrap();
            let permissions = path.metadata().unwrap().permissions();
            drop(create(&path).unwrap());
            assert_eq!(file_count(), 1);

            let staged = create(&path).unwrap();
            let mut file = staged.file();
            file.write_all(b"new").unwrap();
            file.rewind().unwrap();
            assert_eq!(io::read_to_string(file).unwrap(), "new");
            assert_eq!(fs::read(&path).unwrap(), b"old");
            staged.commit().unwrap();
            assert_eq!(file_count(), 1);
            assert_eq!(fs::read(&path).unwrap(), b"new");
            assert_eq!(path.metadata().unwrap().permissions(), permissions);
        }
    }

    #[test]
    fn an_unfinished_file_has_no_name_where_the_system_allows_that() {
        let folder = tempfile::tempdir().unwrap();
        let _staged =
            Staged::write(&folder.path().join("a"), |file| file.write_all(b"new")).unwrap();
        assert_eq!(
            folder.path().read_dir().unwrap().count(),
            usize::from(nameless::create(folder.path(), 0o600).is_none())
        );
    }

    #[cfg(unix)]
    #[test]
    fn a_replacement_is_private_until_it_takes_the_old_files_mode_and_owner() {
        use std::os::unix::fs::{MetadataExt, PermissionsExt};
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        let rights = |file: fs::Metadata| (file.mode() & 0o7777, file.uid(), file.gid());
        for create in [Staged::create, Staged::create_named] {
            for mode in [0o600, 0o640, 0o666, 0o755] {
                fs::write(&path, "old").unwrap();
                fs::set_permissions(&path, PermissionsExt::from_mode(mode)).unwrap();
                // Only root may give a file away. For anyone else the owner to keep is the user.
                _ = std::os::unix::fs::chown(&path, Some(4321), Some(8765));
                let old = rights(path.metadata().unwrap());
                let staged = create(&path).unwrap();
                assert_eq!(staged.file().metadata().unwrap().mode() & 0o077, 0);
                staged.commit().unwrap();
                assert_eq!(rights(path.metadata().unwrap()), old);
            }
        }
    }

    #[test]
    fn a_folder_in_the_way_is_an_error_that_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        fs::create_dir(&path).unwrap();
        assert_eq!(write_file(&path, b"new").unwrap_err().path(), Some(&*path));
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
