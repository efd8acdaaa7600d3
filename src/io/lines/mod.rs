//! Line files of every format, to and from a `Layer`.

mod builder;
mod bytes;
mod geojson;
mod selection;
mod shapefile;

use crate::error::{Error, Result};
use crate::io::layer::Layer;
use crate::progress::Step;
use selection::Selection;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Which layer of a container that has several.
    pub layer: Option<String>,
    /// The key that an OpenStreetMap way must have; `highway` by default.
    pub osm_key: Option<String>,
}

pub fn read(path: &Path, _options: &ReadOptions) -> Result<Layer> {
    let _step = Step::begin(format!("Reading {}", path.file_name().unwrap_or_default().display()), 0);
    shapefile::read(path).map_err(|error| error.in_file(path))
}

/// Every file that reading `path` may open, so that none of them is overwritten.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    if shapefile::PARTS.contains(&extension(path).as_str()) {
        files.extend(shapefile::side_files(path, &shapefile::PARTS).into_iter().filter(|side| side != path));
    }
    files
}

/// Writes one feature for each feature of the layers, in order, with the vertices that are `kept`.
pub fn write(path: &Path, layers: &[Layer], kept: &[&[bool]]) -> Result<()> {
    check_output(path)?;
    let _step = Step::begin(format!("Writing {}", path.file_name().unwrap_or_default().display()), 0);
    let selection = Selection::new(layers, kept)?;
    let written = match extension(path).as_str() {
        "shp" => shapefile::write(path, &selection),
        _ => geojson::write(path, &selection),
    };
    written.map_err(|error| error.in_file(path))
}

/// Fails unless `write` knows the format, so that a command can refuse before it does the work.
pub fn check_output(path: &Path) -> Result<()> {
    match extension(path).as_str() {
        "shp" | "geojson" | "json" => Ok(()),
        _ => Err(Error::file(path, "lines cannot be written in this format", "End the name in .shp or .geojson")),
    }
}

/// Every file that `write` replaces or removes.
pub fn outputs_of(path: &Path) -> Vec<PathBuf> {
    if extension(path) == "shp" { shapefile::outputs_of(path) } else { vec![path.to_owned()] }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

trait Stream: io::BufRead + Seek + Send {}
impl<T: io::BufRead + Seek + Send> Stream for T {}

/// An open file, or one that was unpacked from an archive.
struct Source {
    /// For messages.
    path: PathBuf,
    length: u64,
    stream: Box<dyn Stream>,
}

impl Source {
    fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            let length = file.metadata()?.len();
            Ok(Self { path: path.to_owned(), length, stream: Box::new(BufReader::with_capacity(1 << 17, file)) })
        };
        open().map_err(|error| Error::reading(path, error))
    }

    fn in_memory(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self { path, length: bytes.len() as u64, stream: Box::new(Cursor::new(bytes)) }
    }

    /// Replaces `buffer` with the next `length` bytes.
    fn fill(&mut self, buffer: &mut Vec<u8>, length: usize) -> Result<()> {
        if length as u64 > self.length {
            return Err(self.failed(io::ErrorKind::UnexpectedEof.into()));
        }
        buffer.resize(length, 0);
        self.stream.read_exact(buffer).map_err(|error| self.failed(error))
    }

    fn seek(&mut self, position: u64) -> Result<()> {
        self.stream.seek(io::SeekFrom::Start(position)).map(drop).map_err(|error| self.failed(error))
    }

    fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stream.read_to_end(&mut bytes).map_err(|error| self.failed(error))?;
        Ok(bytes)
    }

    fn failed(&self, error: io::Error) -> Error {
        Error::reading(&self.path, error)
    }
}

fn damaged(cause: impl Display) -> Error {
    Error::new(cause, "Copy or download the file again, or export it afresh")
}
