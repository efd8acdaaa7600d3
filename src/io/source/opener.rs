//! Opens inputs by their paths, and undoes the zip or gzip that they are packed in.

use super::archive::Archive;
use super::spool::Spool;
use super::{Source, Storage};
use crate::base::{Error, Result};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

pub const GZIP_MAGIC: [u8; 3] = [0x1f, 0x8b, 8];

/// Opens files, pipes and members of an archive. Once an opener has entered a zip archive, it takes
/// the archive's path for that of a folder.
#[derive(Default)]
pub struct Opener {
    spool: Spool,
    archive: Option<Archive>,
}

/// A file that is opened only when it is needed, on any thread.
#[derive(Clone)]
pub struct DeferredFile {
    pub path: PathBuf,
    /// The zip archive that the file is in, if any.
    archive: Option<Source>,
}

impl Opener {
    /// An opener that keeps at most `memory` bytes of what it unpacks in memory, and the rest in
    /// `temp_dir`.
    pub fn within(memory: u64, temp_dir: &Path) -> Self {
        Self {
            spool: Spool::new(memory, temp_dir.to_owned()),
            archive: None,
        }
    }

    pub fn temp_dir(&self) -> &Path {
        &self.spool.folder
    }

    /// Opens a file, and unpacks it if it is under gzip. The path `-` is the standard input.
    pub fn open(&mut self, path: &Path) -> Result<Source> {
        let source = self.open_as_it_is(path)?;
        self.without_gzip(source)
    }

    /// Unpacks a source that is under gzip, and returns any other as it is.
    pub fn without_gzip(&mut self, source: Source) -> Result<Source> {
        if !is_gzipped(&source)? {
            return Ok(source);
        }
        let stream = flate2::bufread::MultiGzDecoder::new(source.reader()?);
        self.spool.store(&source.path, stream, |error| {
            let cause = format!("its gzip is truncated or damaged ({error})");
            Error::invalid_data(cause, "Copy or download it again")
        })
    }

    /// Opens a file like `open`, but leaves gzip packed.
    pub fn open_as_it_is(&mut self, path: &Path) -> Result<Source> {
        let failed = |error| Error::reading(path, error);
        if let Some(archive) = &mut self.archive
            && is_within(path, archive)
        {
            return archive.unpack(path, &mut self.spool);
        }
        if path == Path::new("-") {
            return self.spool.store(path, io::stdin(), failed);
        }
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return self.spool.store(path, file, failed);
        }
        let storage = Storage::OnDisk(std::path::absolute(path).map_err(failed)?);
        Ok(Source {
            path: path.to_owned(),
            length: metadata.len(),
            storage,
        })
    }

    /// Enters a zip archive in the place of any that was entered before, and returns the paths of
    /// its files.
    pub fn enter(&mut self, zip: Source) -> Result<Vec<PathBuf>> {
        Ok(self.archive.insert(Archive::open(zip)?).paths())
    }

    /// Returns the path of the file at `path`, or else of its gzipped copy, if either exists. In an
    /// archive, the name may be in any case.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        let existing = |path: &Path| match &self.archive {
            Some(archive) if is_within(path, archive) => archive.find(path),
            _ => path.is_file().then(|| path.to_owned()),
        };
        existing(path).or_else(|| existing(&path.with_added_extension("gz")))
    }

    /// The first bytes of a file in the archive, without unpacking the rest.
    pub fn peek(&mut self, member: &Path, length: u64) -> Vec<u8> {
        match &mut self.archive {
            Some(archive) => archive.peek(member, length),
            None => Vec::new(),
        }
    }

    /// The length of a file once it is unpacked, as its zip or gzip states it. Nothing is unpacked,
    /// so the statement may be false.
    pub fn stated_length(&mut self, path: &Path) -> Result<u64> {
        if let Some(archive) = &mut self.archive
            && is_within(path, archive)
        {
            return archive.stated_length(path);
        }
        let source = self.open_as_it_is(path)?;
        if source.length < 7 || !is_gzipped(&source)? {
            return Ok(source.length);
        }
        // A gzip stream ends with the length, in little-endian order.
        let end = source.read_at(source.length - 4, 4)?;
        Ok(u32::from_le(bytemuck::pod_read_unaligned(&end)).into())
    }

    /// Notes where a file is, so that it can be opened later without this opener.
    pub fn defer(&self, path: &Path) -> DeferredFile {
        let archive = match &self.archive {
            Some(archive) if is_within(path, archive) => Some(archive.source.clone()),
            _ => None,
        };
        let path = path.to_owned();
        DeferredFile { path, archive }
    }
}

fn is_gzipped(source: &Source) -> Result<bool> {
    Ok(source.length >= 3 && source.read_at(0, 3)? == GZIP_MAGIC)
}

fn is_within(path: &Path, archive: &Archive) -> bool {
    path != archive.source.path && path.starts_with(&archive.source.path)
}

impl DeferredFile {
    /// An opener that can open `path` and the files beside it.
    pub fn opener(&self) -> Result<Opener> {
        Ok(Opener {
            spool: Spool::default(),
            archive: self.archive.clone().map(Archive::open).transpose()?,
        })
    }
}
