//! The file that writing to a path replaces, and the access rights that its replacement takes over.

use crate::base::{Error, Result};
use std::fs::{File, Metadata};
use std::io::{
    self,
    ErrorKind::{NotADirectory, NotFound},
};
use std::path::{Path, PathBuf};

/// Linux follows no more symbolic links in a row than this.
const MOST_LINKS: usize = 40;

/// The place that a new file is to take, and the old file that may be there.
pub struct Destination {
    /// The path as it was given, for messages.
    pub path: PathBuf,
    /// Where the symbolic links from `path` end. No file needs to be there yet.
    pub target: PathBuf,
    /// The file at `target`, if there is one.
    old: Option<Metadata>,
}

impl Destination {
    /// Looks at what is at `path`. Fails for a folder, a device or a read-only file, which must not
    /// be replaced.
    pub fn of(path: &Path) -> Result<Self> {
        // The system follows the links first, so that its rules against loops and against planted
        // links apply.
        let old = match path.metadata() {
            Ok(old) => Some(old),
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => None,
            Err(error) => return Err(Error::writing(path, error)),
        };
        if let Some(old) = &old {
            check_replaceable(path, old).map_err(|error| error.in_file(path))?;
        }
        Ok(Self {
            path: path.to_owned(),
            target: follow_links(path),
            old,
        })
    }

    /// The folder in which the new file is made.
    pub fn folder(&self) -> &Path {
        super::folder_of(&self.target)
    }

    pub fn exists(&self) -> bool {
        self.old.is_some()
    }

    /// Gives `new` the owner, group and permissions of the old file, as far as this user may. Where
    /// the group cannot be kept, the new group gets no rights that everybody did not have.
    #[cfg(unix)]
    pub fn pass_rights_to(&self, new: &File) {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        let Some(old) = &self.old else { return };
        let keeps_owner = fchown(new, Some(old.uid()), None).is_ok();
        let keeps_group = fchown(new, None, Some(old.gid())).is_ok();
        let keeps_list = keeps_group && copy_access_list(&self.target, new).is_ok();
        // The set-user-ID, set-group-ID and sticky bits are kept only with the owner and the group.
        let kept_bits = if keeps_owner && keeps_group {
            0o7777
        } else {
            0o777
        };
        let mut mode = old.mode() & kept_bits;
        if !keeps_list {
            mode &= !0o070 | (mode & 0o007) << 3;
        }
        // FAT and some network file systems have no modes to set. The file then stays as private as
        // it was made.
        _ = new.set_permissions(PermissionsExt::from_mode(mode));
    }

    /// Does nothing: on this system a new file takes its rights from its folder.
    #[cfg(not(unix))]
    pub fn pass_rights_to(&self, _new: &File) {}
}

fn check_replaceable(path: &Path, old: &Metadata) -> Result<()> {
    if old.is_dir() {
        return Err(Error::invalid_argument(
            "it is a folder",
            "Name a file in it",
        ));
    }
    if !old.is_file() {
        return Err(Error::invalid_argument(
            "it is not a regular file",
            "Name a file on a disk",
        ));
    }
    // A rename asks only for the right to write to the folder, and root may open any file, so both
    // tests are needed.
    if old.permissions().readonly() || is_denied(path) {
        return Err(Error::io(
            "it is read-only",
            "Make it writable, or choose another name",
        ));
    }
    Ok(())
}

/// Whether this user may not write to the file. Opening it to find out would wake the programs that
/// watch it.
#[cfg(target_os = "linux")]
fn is_denied(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK) == Err(rustix::io::Errno::ACCESS)
}

#[cfg(not(target_os = "linux"))]
fn is_denied(path: &Path) -> bool {
    File::options()
        .write(true)
        .open(path)
        .is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
}

/// Where the symbolic links from `path` end. Unlike `canonicalize`, this also follows a link whose
/// target does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = target.read_link() else { break };
        target = super::folder_of(&target).join(next);
    }
    target
}

/// Makes the access control list of `new` that of `old`. A list that `new` has inherited from its
/// folder is removed.
#[cfg(target_os = "linux")]
fn copy_access_list(old: &Path, new: &File) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;
    const NAME: &str = "system.posix_acl_access";
    let mut list = vec![0; 1 << 16];
    let copied = match getxattr(old, NAME, &mut list[..]) {
        Ok(length) => return Ok(fsetxattr(new, NAME, &list[..length], XattrFlags::empty())?),
        Err(Errno::NODATA) => fremovexattr(new, NAME),
        Err(error) => Err(error),
    };
    match copied {
        Ok(()) | Err(Errno::NODATA | Errno::NOTSUP) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

#[cfg(all(unix, not(target_os = "linux")))]
fn copy_access_list(_old: &Path, _new: &File) -> io::Result<()> {
    Ok(())
}
