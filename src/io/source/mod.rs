//! The bytes of an input, whether they lie on a disk or a server, in a zip archive, under gzip or
//! in a pipe.

mod archive;
mod opener;
mod spool;
mod text;

pub use opener::{Deferred, GZIP_MAGIC, Opener};

use crate::base::{Error, Result, lock};
use crate::io::web::RemoteFile;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Enough to tell a format by, after a long comment too.
const START_BYTES: u64 = 1 << 16;

/// Cheap to clone. It holds no file open unless it is told to, since a folder may have thousands of
/// tiles.
#[derive(Clone)]
pub struct Source {
    /// For messages. A file in an archive has the archive's path before its own.
    pub path: PathBuf,
    pub length: u64,
    content: Content,
}

#[derive(Clone)]
enum Content {
    /// The file at `path`, which is made absolute here since the working directory may change.
    OnDisk(PathBuf),
    Remote(Arc<RemoteFile>),
    InMemory(bytes::Bytes),
    /// A stretch of a file that is open.
    Open {
        file: Arc<Mutex<File>>,
        start: u64,
    },
}

impl Source {
    pub fn in_memory(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self {
            path,
            length: bytes.len() as u64,
            content: Content::InMemory(bytes.into()),
        }
    }

    pub fn remote(file: RemoteFile) -> Self {
        Self {
            path: file.shown_name(),
            length: file.length,
            content: Content::Remote(file.into()),
        }
    }

    /// Keeps a file on a disk open, so that it can still be read once it has been moved or deleted.
    pub fn held_open(self) -> Result<Self> {
        let Content::OnDisk(path) = &self.content else {
            return Ok(self);
        };
        let file = File::open(path).map_err(|error| self.failed(error))?;
        Ok(Self {
            content: Content::Open {
                file: Arc::new(file.into()),
                start: 0,
            },
            ..self
        })
    }

    /// Says that these bytes made no sense, so that a server is asked for them again.
    pub fn distrust(&self, offset: u64, length: usize) {
        if let Content::Remote(file) = &self.content {
            file.forget(offset, length);
        }
    }

    /// Whether another library can open `path` and get these bytes.
    pub fn is_on_disk(&self) -> bool {
        matches!(self.content, Content::OnDisk(_))
    }

    /// Each reader has a position of its own, so threads can read side by side.
    pub fn reader(&self) -> Result<Reader> {
        self.buffered(1 << 16)
    }

    fn buffered(&self, capacity: usize) -> Result<Reader> {
        let stream: Box<dyn Stream> = match &self.content {
            Content::OnDisk(path) => {
                Box::new(File::open(path).map_err(|error| self.failed(error))?)
            }
            Content::Remote(file) => Box::new(Stretch {
                file: Shared::Remote(file.clone()),
                start: 0,
                length: self.length,
                position: 0,
            }),
            Content::InMemory(bytes) => Box::new(io::Cursor::new(bytes.clone())),
            Content::Open { file, start } => Box::new(Stretch {
                file: Shared::Open(file.clone()),
                start: *start,
                length: self.length,
                position: 0,
            }),
        };
        Ok(Reader {
            source: self.clone(),
            stream: BufReader::with_capacity(capacity, stream),
        })
    }

    pub fn read_at(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if let Content::Remote(file) = &self.content {
            return file.read_at(offset, length);
        }
        let mut reader = self.buffered(0)?;
        let mut bytes = Vec::new();
        reader.go_to(offset)?;
        reader.fill(&mut bytes, length)?;
        Ok(bytes)
    }

    pub fn start(&self) -> Result<Vec<u8>> {
        self.read_at(0, self.length.min(START_BYTES) as usize)
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        self.read_at(0, self.length as usize)
    }

    pub fn failed(&self, error: io::Error) -> Error {
        Error::reading(&self.path, error)
    }

    pub fn truncated(&self) -> Error {
        self.failed(io::ErrorKind::UnexpectedEof.into())
    }
}

trait Stream: Read + Seek + Send {}
impl<T: Read + Seek + Send> Stream for T {}

pub struct Reader {
    source: Source,
    stream: BufReader<Box<dyn Stream>>,
}

impl Reader {
    /// Replaces `buffer` with the next `length` bytes. A length that the file cannot have costs no
    /// memory.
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

    /// Keeps what is buffered, which makes a short step cheap.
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

/// A file that has many readers.
enum Shared {
    Open(Arc<Mutex<File>>),
    Remote(Arc<RemoteFile>),
}

struct Stretch {
    file: Shared,
    start: u64,
    length: u64,
    position: u64,
}

impl Read for Stretch {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let offset = self.start + self.position.min(self.length);
        let left = self.length.saturating_sub(self.position);
        let count = match &self.file {
            Shared::Open(file) => {
                let mut file = lock(file);
                file.seek(SeekFrom::Start(offset))?;
                (&*file).take(left).read(buffer)?
            }
            Shared::Remote(file) => file.read_some(offset, buffer).map_err(io::Error::other)?,
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Stretch {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.length.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
