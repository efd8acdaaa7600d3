//! The bytes of an input, whether they lie on a disk or a server, in a zip archive, under gzip or
//! in a pipe.
//!
//! An [`Opener`] turns a path into a [`Source`], which allows random access to the unpacked
//! bytes. The readers of all formats take one of those, and so need not know where it came from.

#[cfg_attr(not(feature = "zip"), path = "archive_disabled.rs")]
mod archive;
mod opener;
mod spool;
mod text;

pub use opener::{DeferredFile, GZIP_MAGIC, Opener};

use crate::base::{Error, Result, lock};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// The length of `Source::start`. This is enough to tell a format by, after a long comment too.
const START_BYTES: u64 = 1 << 16;

/// The bytes of one input. A source is cheap to clone. It holds no file open unless it is told to,
/// since a folder may have thousands of rasters.
#[derive(Clone)]
pub struct Source {
    /// The input's name in messages. A file in an archive has the archive's path before its own.
    pub path: PathBuf,
    pub length: u64,
    storage: Storage,
}

/// Where the bytes of a source are.
#[derive(Clone)]
enum Storage {
    /// A file that each reader opens anew. The path is absolute, since the working directory may
    /// change.
    OnDisk(PathBuf),
    InMemory(Arc<Vec<u8>>),
    /// A part of an open file that all readers share, from the offset `start` on.
    Open {
        file: Arc<Mutex<File>>,
        start: u64,
    },
    Remote(Arc<dyn RemoteBytes>),
}

/// A file on a server, as `web` provides it.
pub trait RemoteBytes: Send + Sync {
    /// Reads some bytes from `offset` on, and returns their count. That is 0 only at the file's
    /// end.
    fn read_some(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// Reads all of a range that lies within the file.
    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>>;

    /// Removes from the caches what a read of this range has left there.
    fn forget(&self, range: Range<u64>);
}

impl Source {
    pub fn in_memory(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self {
            path,
            length: bytes.len() as u64,
            storage: Storage::InMemory(bytes.into()),
        }
    }

    /// `path` is the file's address without its keys.
    pub fn remote(path: PathBuf, length: u64, file: impl RemoteBytes + 'static) -> Self {
        let storage = Storage::Remote(Arc::new(file));
        Self {
            path,
            length,
            storage,
        }
    }

    /// Keeps a file on a disk open, so that it can still be read once it has been moved or deleted.
    pub fn held_open(mut self) -> Result<Self> {
        if let Storage::OnDisk(path) = &self.storage {
            let file = File::open(path).map_err(|error| self.failed(error))?;
            let file = Arc::new(file.into());
            self.storage = Storage::Open { file, start: 0 };
        }
        Ok(self)
    }

    /// Reports that these bytes made no sense. If they came from a server, it is asked for them
    /// again the next time.
    pub fn distrust(&self, offset: u64, length: u64) {
        if let Storage::Remote(file) = &self.storage {
            file.forget(offset..self.length.min(offset.saturating_add(length)));
        }
    }

    /// Whether another library can open `path` and get these bytes.
    pub fn is_on_disk(&self) -> bool {
        matches!(self.storage, Storage::OnDisk(_))
    }

    /// Returns a buffered reader at the first byte. Each reader has a position of its own, so
    /// threads can read side by side.
    pub fn reader(&self) -> Result<Reader> {
        self.buffered(1 << 16)
    }

    fn buffered(&self, capacity: usize) -> Result<Reader> {
        let stream: Box<dyn Stream> = match &self.storage {
            Storage::OnDisk(path) => {
                Box::new(File::open(path).map_err(|error| self.failed(error))?)
            }
            _ => Box::new(SharedStream {
                source: self.clone(),
                position: 0,
            }),
        };
        Ok(Reader {
            source: self.clone(),
            stream: BufReader::with_capacity(capacity, stream),
        })
    }

    /// Reads exactly `length` bytes. Fails if the source ends before them.
    pub fn read_at(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if let Storage::Remote(file) = &self.storage {
            return match offset.checked_add(length as u64) {
                Some(end) if end <= self.length => file.read_range(offset..end),
                _ => Err(self.truncated()),
            };
        }
        let mut reader = self.buffered(0)?;
        let mut bytes = Vec::new();
        reader.go_to(offset)?;
        reader.fill(&mut bytes, length)?;
        Ok(bytes)
    }

    /// The first bytes, by which the format can be recognised.
    pub fn start(&self) -> Result<Vec<u8>> {
        self.read_at(0, self.length.min(START_BYTES) as usize)
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        self.read_at(0, self.length as usize)
    }

    /// The error for a failed read, which names this source.
    pub fn failed(&self, error: io::Error) -> Error {
        Error::reading(&self.path, error)
    }

    pub fn truncated(&self) -> Error {
        self.failed(io::ErrorKind::UnexpectedEof.into())
    }
}

trait Stream: Read + Seek + Send {}
impl<T: Read + Seek + Send> Stream for T {}

/// A buffered stream over a source, whose own methods name the source in their errors.
pub struct Reader {
    source: Source,
    stream: BufReader<Box<dyn Stream>>,
}

impl Reader {
    /// Replaces `buffer` with the next `length` bytes. A length beyond that of the file is refused
    /// before any memory is allocated for it.
    pub fn fill(&mut self, buffer: &mut Vec<u8>, length: usize) -> Result<()> {
        if length as u64 > self.source.length {
            return Err(self.source.truncated());
        }
        buffer.resize(length, 0);
        self.stream
            .read_exact(buffer)
            .map_err(|error| self.source.failed(error))
    }

    pub fn go_to(&mut self, position: u64) -> Result<()> {
        self.stream
            .seek(SeekFrom::Start(position))
            .map(drop)
            .map_err(|error| self.source.failed(error))
    }

    /// Moves on or back by some bytes. The buffer is kept, which makes a short step cheap.
    pub fn step(&mut self, bytes: i64) -> Result<()> {
        self.stream
            .seek_relative(bytes)
            .map_err(|error| self.source.failed(error))
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer)
    }
}

impl BufRead for Reader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.stream.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.stream.consume(amount);
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.stream.seek(to)
    }
}

/// One reader's position in storage that all readers of a source share.
struct SharedStream {
    source: Source,
    position: u64,
}

impl Read for SharedStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let offset = self.position.min(self.source.length);
        let count = match &self.source.storage {
            Storage::OnDisk(_) => unreachable!("each reader opens such a file for itself"),
            Storage::InMemory(bytes) => copy_start(&bytes[offset as usize..], buffer),
            Storage::Open { file, start } => {
                let mut file = lock(file);
                file.seek(SeekFrom::Start(start + offset))?;
                (&*file).take(self.source.length - offset).read(buffer)?
            }
            Storage::Remote(file) => file.read_some(offset, buffer).map_err(io::Error::other)?,
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SharedStream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.source.length.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Reads a stream to its end, or else its first `most` bytes. This keeps a small packed input from
/// filling the memory.
pub fn read_at_most(stream: impl Read, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Copies as much of the start of `bytes` as fits into `buffer`, and returns the count.
pub fn copy_start(bytes: &[u8], buffer: &mut [u8]) -> usize {
    let count = bytes.len().min(buffer.len());
    buffer[..count].copy_from_slice(&bytes[..count]);
    count
}
