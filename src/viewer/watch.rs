//! Notices that files have changed, by looking at them now and then.

use std::path::Path;
use std::time::SystemTime;

/// When a file was last changed, and its size in bytes. It is `None` while the file is missing.
pub type FileStamp = Option<(SystemTime, u64)>;

pub fn stamp(path: &Path) -> FileStamp {
    let file = path.metadata().ok()?;
    Some((file.modified().ok()?, file.len()))
}

/// Follows the stamps of one file or several. A change counts only once the stamps have stayed the
/// same from one look to the next, since editors write a file in several steps.
pub struct Watch<T> {
    reported: T,
    last_seen: T,
}

impl<T: Clone + PartialEq> Watch<T> {
    pub fn new(stamps: T) -> Self {
        Self {
            reported: stamps.clone(),
            last_seen: stamps,
        }
    }

    /// Takes the present stamps. Returns true once for each change that has settled.
    pub fn has_changed(&mut self, stamps: T) -> bool {
        let has_changed = stamps == self.last_seen && stamps != self.reported;
        if has_changed {
            self.reported = stamps.clone();
        }
        self.last_seen = stamps;
        has_changed
    }
}
