//! The cache on the disk, which holds what servers have sent, and the coarse pyramid levels of
//! rasters that have no overviews. When it is full, the least recently used entries are evicted.
//!
//! An entry is one file, named by a hash of its key, so that no address is ever written down.
//! Several programs may share the folder. Whatever goes wrong here costs only time: each entry ends
//! in a CRC-32, and a damaged one counts as absent.

use crate::base::settings::CACHE_DIR;
use crate::base::{Error, Result, lock};
use crate::files::temporary::Temporary;
use etcetera::base_strategy::{BaseStrategy, choose_native_strategy};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};
use std::time::SystemTime;

/// The most bytes that the entries take together.
pub const MAX_BYTES: u64 = 2 << 30;
/// A file takes whole blocks of the disk, of about this many bytes.
const DISK_BLOCK: u64 = 4096;
/// Entries, and the files that are to become entries, end in this. No other file is ever deleted.
const ENDING: &str = ".localis-cache";

/// The name of an entry, or the version of some data: the first 20 bytes of a SHA-256 hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CacheKey([u8; 20]);

impl CacheKey {
    /// Hashes the parts with their lengths, so that moving a byte from one to the next changes the
    /// key.
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut hash = hmac_sha256::Hash::new();
        for part in parts {
            hash.update((part.len() as u64).to_le_bytes());
            hash.update(part);
        }
        Self(*hash.finalize().first_chunk().expect("it has 32 bytes"))
    }

    /// Derives the key of something that is made from what this key stands for, and from `part`.
    pub fn and(self, part: impl AsRef<[u8]>) -> Self {
        Self::of(&[&self.0, part.as_ref()])
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    fn file_name(self) -> String {
        self.0.map(|byte| format!("{byte:02x}")).concat() + ENDING
    }
}

/// A folder of entries. The default cache has no folder, and keeps nothing.
pub struct DiskCache {
    folder: Option<PathBuf>,
    max_bytes: u64,
    /// The bytes that the entries take, as far as this program knows. They are counted when it
    /// writes its first entry.
    known_bytes: Mutex<Option<u64>>,
    /// Makes sure that a folder which cannot be written to gets only one warning.
    warning: Once,
}

struct EntryFile {
    path: PathBuf,
    /// The file's length, rounded up to whole blocks of the disk.
    bytes: u64,
    last_used: SystemTime,
}

impl Default for DiskCache {
    fn default() -> Self {
        Self {
            folder: None,
            max_bytes: MAX_BYTES,
            known_bytes: Mutex::default(),
            warning: Once::new(),
        }
    }
}

impl DiskCache {
    /// Uses `folder`, or else the one that `LOCALIS_CACHE_DIR` names, or else one among the user's
    /// caches.
    pub fn new(folder: Option<&Path>) -> Self {
        let named = std::env::var_os("LOCALIS_CACHE_DIR")
            .filter(|name| !name.is_empty())
            .map(PathBuf::from);
        let folder = folder.map(Path::to_owned).or(named).or_else(default_folder);
        Self {
            folder: folder.and_then(|folder| std::path::absolute(folder).ok()),
            ..Self::default()
        }
    }

    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// Returns an entry's bytes, unless it is absent or damaged, and marks it as used.
    pub fn read(&self, key: CacheKey) -> Option<Vec<u8>> {
        let path = self.folder.as_ref()?.join(key.file_name());
        let mut bytes = fs::read(&path).ok()?;
        let stated = bytes.split_off(bytes.len().checked_sub(4)?);
        if stated != checksum(key, &bytes) {
            return None;
        }
        // The time of the last change stands for that of the last use, which many file systems do
        // not keep.
        if let Ok(file) = File::options().write(true).open(&path) {
            file.set_modified(SystemTime::now()).ok();
        }
        Some(bytes)
    }

    /// Adds or replaces an entry. A failure is only warned of.
    pub fn write(&self, key: CacheKey, bytes: &[u8]) {
        let Some(folder) = &self.folder else { return };
        self.make_room((bytes.len() as u64 + 4).next_multiple_of(DISK_BLOCK));
        if let Err(error) = write_entry(folder, key, bytes) {
            self.warning.call_once(|| {
                log::warn!(
                    "{}: cannot write to the cache ({error}), so runs are slower. Choose another \
                     with {CACHE_DIR}",
                    folder.display()
                );
            });
        }
    }

    pub fn remove(&self, key: CacheKey) {
        if let Some(folder) = &self.folder {
            fs::remove_file(folder.join(key.file_name())).ok();
        }
    }

    /// The number of entries, and their bytes.
    pub fn contents(&self) -> (usize, u64) {
        let entries = self.entries();
        (entries.len(), entries.iter().map(|entry| entry.bytes).sum())
    }

    /// Deletes every entry, and no other file.
    pub fn clear(&self) -> Result<()> {
        for EntryFile { path, .. } in self.entries() {
            if let Err(error) = fs::remove_file(&path)
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(Error::writing(&path, error));
            }
        }
        Ok(())
    }

    fn entries(&self) -> Vec<EntryFile> {
        let mut entries = Vec::new();
        for file in self
            .folder
            .iter()
            .flat_map(fs::read_dir)
            .flatten()
            .flatten()
        {
            if file.file_name().to_string_lossy().ends_with(ENDING)
                && let Ok(metadata) = file.metadata()
                && metadata.is_file()
                && let Ok(last_used) = metadata.modified()
            {
                entries.push(EntryFile {
                    path: file.path(),
                    bytes: metadata.len().next_multiple_of(DISK_BLOCK),
                    last_used,
                });
            }
        }
        entries
    }

    /// Reserves room for `wanted` bytes. A full cache frees a quarter of its room at once, since
    /// finding the oldest entries takes a look at all of them.
    fn make_room(&self, wanted: u64) {
        let mut known_bytes = lock(&self.known_bytes);
        let mut bytes = known_bytes.unwrap_or_else(|| self.contents().1);
        if bytes + wanted > self.max_bytes {
            let mut entries = self.entries();
            entries.sort_by_key(|entry| std::cmp::Reverse(entry.last_used));
            bytes = entries.iter().map(|entry| entry.bytes).sum();
            while bytes + wanted > self.max_bytes / 4 * 3
                && let Some(oldest) = entries.pop()
            {
                fs::remove_file(oldest.path).ok();
                bytes -= oldest.bytes;
            }
        }
        *known_bytes = Some(bytes + wanted);
    }
}

/// The folder in which the system wants the user's caches of localis to be.
pub fn user_cache_folder() -> Option<PathBuf> {
    Some(choose_native_strategy().ok()?.cache_dir().join("localis"))
}

fn default_folder() -> Option<PathBuf> {
    Some(user_cache_folder()?.join("ground"))
}

/// Writes an entry under a temporary name first, so that no other program sees half of it.
fn write_entry(folder: &Path, key: CacheKey, bytes: &[u8]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let (mut file, name) = Temporary::file_in(folder, ["part-", ENDING])?;
    file.write_all(bytes)?;
    file.write_all(&checksum(key, bytes))?;
    fs::rename(name.path(), folder.join(key.file_name()))
}

/// The CRC-32 that ends an entry. It covers the key too, so an entry under another's name is
/// refused.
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

    /// The expected name is the start of what `sha256sum` gives for the length and the bytes.
    #[test]
    fn a_key_is_the_sha_256_of_its_parts() {
        let name = CacheKey::of(&[b"abc"]).file_name();
        assert!(name.starts_with("ce91dc5eec0139adf091900d225971d6ad246a84."));
    }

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
            let path = folder.path().join(key(number).file_name());
            let file = File::options().write(true).open(path).unwrap();
            let long_ago = Duration::from_secs(1_000_000 + u64::from(number));
            file.set_modified(SystemTime::UNIX_EPOCH + long_ago)
                .unwrap();
            assert_eq!(cache.read(key(0)), Some(vec![0; 100]));
            assert!(cache.contents().1 <= cache.max_bytes);
        }
        assert!(cache.read(key(1)).is_none() && cache.read(key(39)).is_some());
        cache.clear().unwrap();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
