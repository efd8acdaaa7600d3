//! Opens inputs by path, and undoes whatever they are packed in.

use super::archive::Archive;
use super::spool::Spool;
use super::{Content, Source};
use crate::base::{Error, Result};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

pub const GZIP_MAGIC: [u8; 3] = [0x1f, 0x8b, 8];

/// Once it has entered an archive, it takes that for a folder.
#[derive(Default)]
pub struct Opener {
    spool: Spool,
    archive: Option<Archive>,
}

/// A file that is opened only when it is needed, on any thread.
#[derive(Clone)]
pub struct Deferred {
    pub path: PathBuf,
    archive: Option<Source>,
}

impl Opener {
    /// Of what it unpacks, it keeps at most `memory` bytes in memory and the rest in `temp_dir`.
    pub fn within(memory: u64, temp_dir: &Path) -> Self {
        Self {
            spool: Spool::new(memory, temp_dir.to_owned()),
            archive: None,
        }
    }

    pub fn temp_dir(&self) -> &Path {
        &self.spool.folder
    }

    /// `-` is the standard input.
    pub fn open(&mut self, path: &Path) -> Result<Source> {
        let source = self.open_as_it_is(path)?;
        self.without_gzip(source)
    }

    pub fn without_gzip(&mut self, source: Source) -> Result<Source> {
        if source.length < 3 || source.read_at(0, 3)? != GZIP_MAGIC {
            return Ok(source);
        }
        let damaged = |error| {
            Error::invalid_data(
                format!("its gzip is truncated or damaged ({error})"),
                "Copy or download it again",
            )
        };
        self.spool.keep(
            &source.path,
            flate2::bufread::MultiGzDecoder::new(source.reader()?),
            damaged,
        )
    }

    /// Leaves gzip packed.
    pub fn open_as_it_is(&mut self, path: &Path) -> Result<Source> {
        let failed = |error| Error::reading(path, error);
        if let Some(archive) = self
            .archive
            .as_mut()
            .filter(|archive| is_within(path, archive))
        {
            return archive.unpack(path, &mut self.spool);
        }
        if path == Path::new("-") {
            return self.spool.keep(path, io::stdin(), failed);
        }
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return self.spool.keep(path, file, failed);
        }
        let content = Content::OnDisk(std::path::absolute(path).map_err(failed)?);
        Ok(Source {
            path: path.to_owned(),
            length: metadata.len(),
            content,
        })
    }

    /// Takes the place of any archive entered before, and gives the paths of its files.
    pub fn enter(&mut self, zip: Source) -> Result<Vec<PathBuf>> {
        Ok(self.archive.insert(Archive::open(zip)?).paths())
    }

    /// The file at `path` or its gzipped copy, if there is one. In an archive, its name may be in
    /// any case.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        let existing = |path: &Path| match self
            .archive
            .as_ref()
            .filter(|archive| is_within(path, archive))
        {
            Some(archive) => archive.find(path).map(Path::to_owned),
            None => path.is_file().then(|| path.to_owned()),
        };
        existing(path).or_else(|| existing(&path.with_added_extension("gz")))
    }

    /// The first bytes of a file in the archive, without unpacking the rest.
    pub fn peek(&mut self, member: &Path, length: u64) -> Vec<u8> {
        self.archive
            .as_mut()
            .map(|archive| archive.peek(member, length))
            .unwrap_or_default()
    }

    /// The length that a zip or gzip states for a file, or that a plain one has. It is not yet
    /// borne out.
    pub fn stated_length(&mut self, path: &Path) -> Result<u64> {
        if let Some(archive) = self
            .archive
            .as_mut()
            .filter(|archive| is_within(path, archive))
        {
            return archive.stated_length(path);
        }
        let source = self.open_as_it_is(path)?;
        if source.length < 7 || source.read_at(0, 3)? != GZIP_MAGIC {
            return Ok(source.length);
        }
        Ok(source
            .read_at(source.length - 4, 4)?
            .iter()
            .rev()
            .fold(0, |length, byte| length << 8 | u64::from(*byte)))
    }

    pub fn defer(&self, path: &Path) -> Deferred {
        let archive = self
            .archive
            .as_ref()
            .filter(|archive| is_within(path, archive));
        Deferred {
            path: path.to_owned(),
            archive: archive.map(|archive| archive.source.clone()),
        }
    }
}

fn is_within(path: &Path, archive: &Archive) -> bool {
    path != archive.source.path && path.starts_with(&archive.source.path)
}

impl Deferred {
    /// An opener that can open `path` and the files beside it.
    pub fn opener(&self) -> Result<Opener> {
        Ok(Opener {
            spool: Spool::default(),
            archive: self.archive.clone().map(Archive::open).transpose()?,
        })
    }
}
