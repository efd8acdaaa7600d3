//! The cache on the disk: what servers have sent, and the coarse levels of rasters that have no
//! overviews.
//!
//! An entry is one file, named by a hash of its key, so that no address is ever written down.
//! Several programs may share the folder. Whatever goes wrong here costs only time: a damaged entry
//! counts as absent.

use crate::base::settings::CACHE_DIR;
use crate::base::{Error, Result, lock};
use crate::files::temporary::Temporary;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};
use std::time::SystemTime;

/// The most that the entries take together.
pub const MAX_BYTES: u64 = 2 << 30;
/// A file takes whole blocks of the disk.
const DISK_BLOCK: u64 = 4096;
/// Entries, and the files that are to become entries, end in this. No other file is ever deleted.
const ENDING: &str = ".localis-cache";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CacheKey([u8; 20]);

impl CacheKey {
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut hash = ring::digest::Context::new(&ring::digest::SHA256);
        for part in parts {
            hash.update(&(part.len() as u64).to_le_bytes());
            hash.update(part);
        }
        Self(
            *hash
                .finish()
                .as_ref()
                .first_chunk()
                .expect("the hash has 32 bytes"),
        )
    }

    /// The key of something that is made from what this one stands for.
    pub fn and(self, part: impl AsRef<[u8]>) -> Self {
        Self::of(&[&self.0, part.as_ref()])
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    fn file_name(self) -> String {
        self.0
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
            + ENDING
    }
}

/// The default one keeps nothing.
pub struct DiskCache {
    folder: Option<PathBuf>,
    max_bytes: u64,
    /// What the entries take, as far as this program knows. They are counted before its first one
    /// is written.
    bytes: Mutex<Option<u64>>,
    warning: Once,
}

struct Entry {
    path: PathBuf,
    bytes: u64,
    used: SystemTime,
}

impl Default for DiskCache {
    fn default() -> Self {
        Self {
            folder: None,
            max_bytes: MAX_BYTES,
            bytes: Mutex::default(),
            warning: Once::new(),
        }
    }
}

impl DiskCache {
    /// With no folder it takes the one that the environment names, or else one among the user's
    /// caches.
    pub fn new(folder: Option<&Path>) -> Self {
        let named = std::env::var_os("LOCALIS_CACHE_DIR")
            .filter(|name| !name.is_empty())
            .map(PathBuf::from);
        let usual = || Some(dirs::cache_dir()?.join("localis").join("ground"));
        let folder = folder.map(Path::to_owned).or(named).or_else(usual);
        Self {
            folder: folder.and_then(|folder| std::path::absolute(folder).ok()),
            ..Self::default()
        }
    }

    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    pub fn read(&self, key: CacheKey) -> Option<Vec<u8>> {
        let path = self.folder.as_ref()?.join(key.file_name());
        let mut bytes = fs::read(&path).ok()?;
        let stated = bytes.split_off(bytes.len().checked_sub(4)?);
        if stated != checksum(key, &bytes) {
            return None;
        }
        // The time of the last change stands for that of the last use, which many file systems do
        // not keep.
        File::options()
            .write(true)
            .open(&path)
            .and_then(|file| file.set_modified(SystemTime::now()))
            .ok();
        Some(bytes)
    }

    pub fn write(&self, key: CacheKey, bytes: &[u8]) {
        let Some(folder) = &self.folder else { return };
        self.make_room((bytes.len() as u64 + 4).next_multiple_of(DISK_BLOCK));
        let write = || -> io::Result<()> {
            fs::create_dir_all(folder)?;
            let (mut file, name) = Temporary::file_in(folder, ["part-", ENDING])?;
            file.write_all(bytes)?;
            file.write_all(&checksum(key, bytes))?;
            fs::rename(name.path(), folder.join(key.file_name()))
        };
        if let Err(error) = write() {
            self.warning.call_once(|| {
                let folder = folder.display();
                log::warn!(
                    "{folder}: cannot write to the cache ({error}), so runs are slower. Choose another with {CACHE_DIR}"
                );
            });
        }
    }

    pub fn remove(&self, key: CacheKey) {
        self.folder
            .iter()
            .for_each(|folder| drop(fs::remove_file(folder.join(key.file_name()))));
    }

    /// The number of entries, and their bytes.
    pub fn contents(&self) -> (usize, u64) {
        let entries = self.entries();
        (entries.len(), entries.iter().map(|entry| entry.bytes).sum())
    }

    pub fn clear(&self) -> Result<()> {
        self.entries()
            .iter()
            .try_for_each(|entry| match fs::remove_file(&entry.path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    Err(Error::writing(&entry.path, error))
                }
                _ => Ok(()),
            })
    }

    fn entries(&self) -> Vec<Entry> {
        let describe = |file: fs::DirEntry| {
            let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
            let bytes = metadata.len().next_multiple_of(DISK_BLOCK);
            Some(Entry {
                path: file.path(),
                bytes,
                used: metadata.modified().ok()?,
            })
        };
        let files = self
            .folder
            .iter()
            .flat_map(fs::read_dir)
            .flatten()
            .flatten();
        files
            .filter(|file| file.file_name().to_string_lossy().ends_with(ENDING))
            .filter_map(describe)
            .collect()
    }

    /// A full cache gives up a quarter of its room at once, since that takes a look at every entry.
    fn make_room(&self, wanted: u64) {
        let mut known = lock(&self.bytes);
        let mut bytes = known.unwrap_or_else(|| self.contents().1);
        if bytes + wanted > self.max_bytes {
            let mut entries = self.entries();
            entries.sort_by_key(|entry| std::cmp::Reverse(entry.used));
            bytes = entries.iter().map(|entry| entry.bytes).sum();
            while let Some(oldest) = entries
                .pop()
                .filter(|_| bytes + wanted > self.max_bytes / 4 * 3)
            {
                fs::remove_file(oldest.path).ok();
                bytes -= oldest.bytes;
            }
        }
        *known = Some(bytes + wanted);
    }
}

/// It covers the key too, so an entry under another's name is no good.
fn checksum(key: CacheKey, bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key.bytes());
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn a_full_cache_drops_what_has_gone_unused_and_never_a_file_of_the_user() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("notes.txt"), "mine").unwrap();
        let cache = DiskCache {
            max_bytes: 10 * DISK_BLOCK,
            ..DiskCache::new(Some(folder.path()))
        };
        let key = |number: u8| CacheKey::of(&[&[number]]);
        for number in 0..40 {
            cache.write(key(number), &[number; 100]);
            let file = File::options()
                .write(true)
                .open(folder.path().join(key(number).file_name()))
                .unwrap();
            file.set_modified(
                SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000 + u64::from(number)),
            )
            .unwrap();
            assert_eq!(cache.read(key(0)), Some(vec![0; 100]));
            assert!(cache.contents().1 <= cache.max_bytes);
        }
        assert_eq!(
            [1, 39].map(|number| cache.read(key(number)).is_some()),
            [false, true]
        );
        cache.clear().unwrap();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
