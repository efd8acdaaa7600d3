//! Gives random access to streams that can be read only once, such as a pipe, gzip or a member of
//! an archive. Streams are kept in memory while there is room, and otherwise in one temporary file.

use super::{Source, Storage};
use crate::base::limits::MAX_UNZIPPED_BYTES;
use crate::base::{Error, Result, lock};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The most bytes that one spool keeps in memory.
const MEMORY_BYTES: u64 = 128 << 20;

pub struct Spool {
    memory_left: u64,
    /// Where the temporary file goes.
    pub folder: PathBuf,
    /// The temporary file, once one is needed. It has no name, so it is gone when the program ends,
    /// however that happens.
    file: Option<Arc<Mutex<File>>>,
}

impl Default for Spool {
    fn default() -> Self {
        Self::new(MEMORY_BYTES, std::env::temp_dir())
    }
}

impl Spool {
    /// A spool that keeps at most `memory` bytes in memory, and the rest in a file in `folder`.
    pub fn new(memory: u64, folder: PathBuf) -> Self {
        Self {
            memory_left: memory.min(MEMORY_BYTES),
            folder,
            file: None,
        }
    }

    /// Reads `stream` to its end, and returns its bytes as a source named `path`. `failed` makes
    /// the error for a failure of the stream.
    pub fn store(
        &mut self,
        path: &Path,
        mut stream: impl Read,
        failed: impl Fn(io::Error) -> Error,
    ) -> Result<Source> {
        let mut bytes = Vec::new();
        // Replaces `bytes` with up to `most` further bytes, and returns their count.
        let mut read = |bytes: &mut Vec<u8>, most: u64| {
            bytes.clear();
            stream
                .by_ref()
                .take(most)
                .read_to_end(bytes)
                .map_err(|error| match error.kind() {
                    io::ErrorKind::OutOfMemory => Error::reading(path, error),
                    _ => failed(error).in_file(path),
                })
        };
        if read(&mut bytes, self.memory_left + 1)? as u64 <= self.memory_left {
            self.memory_left -= bytes.len() as u64;
            return Ok(Source::in_memory(path.to_owned(), bytes));
        }
        let no_room = |error: io::Error| {
            let cause = format!("cannot unpack it into {}: {error}", self.folder.display());
            Error::io(cause, "Free some space there, or unpack it yourself").in_file(path)
        };
        let shared = match &self.file {
            Some(file) => file.clone(),
            None => Arc::new(Mutex::new(
                tempfile::tempfile_in(&self.folder).map_err(no_room)?,
            )),
        };
        self.file = Some(shared.clone());
        let mut length = 0;
        let mut start = None;
        while !bytes.is_empty() {
            length += bytes.len() as u64;
            if length > MAX_UNZIPPED_BYTES {
                let cause = format!(
                    "it unpacks to more than {MAX_UNZIPPED_BYTES} bytes, which is the limit"
                );
                let remedy = "Save it as a plain file, and give that";
                return Err(Error::too_large(cause, remedy).in_file(path));
            }
            // The lock is let go before reading on, since `stream` may itself come from this file.
            let mut file = lock(&shared);
            start.get_or_insert(file.seek(SeekFrom::End(0)).map_err(no_room)?);
            file.write_all(&bytes).map_err(no_room)?;
            drop(file);
            read(&mut bytes, 1 << 20)?;
        }
        let storage = Storage::Open {
            file: shared,
            start: start.unwrap_or(0),
        };
        Ok(Source {
            path: path.to_owned(),
            length,
            storage,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_does_not_fit_in_memory_reads_back_from_the_file() {
        let mut spool = Spool::new(10, std::env::temp_dir());
        let long: Vec<u8> = (0..3_000_000).map(|at: u32| (at % 251) as u8).collect();
        let mut store = |bytes| {
            spool
                .store(Path::new("a"), bytes, Error::no_thread)
                .unwrap()
        };
        let contents = [&[1; 8][..], &long, &[3; 5]];
        let sources = contents.map(&mut store);
        for (index, source) in sources.iter().enumerate() {
            assert_eq!(matches!(source.storage, Storage::Open { .. }), index > 0);
            assert!(source.bytes().unwrap() == contents[index]);
        }
        assert_eq!(sources[1].read_at(2_999_998, 2).unwrap(), long[2_999_998..]);
        assert!(sources[1].read_at(2_999_998, 3).is_err());
    }
}
