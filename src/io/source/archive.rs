//! Zip archives.

use super::spool::Spool;
use super::{Reader, Source};
use crate::base::limits::MAX_UNZIPPED_BYTES;
use crate::base::{Error, Result};
use std::io::Read;
use std::path::{Path, PathBuf};
use zip::result::ZipError;
use zip::{CompressionMethod, SUPPORTED_COMPRESSION_METHODS, ZipArchive};

const UNPACK_IT: &str = "Unpack it with `7z x FILE` or `unzip FILE`, and give the file in it";

pub struct Archive {
    pub source: Source,
    zip: ZipArchive<Reader>,
    /// The path and the index of each file, in the order of their paths. The shadows that macOS
    /// adds are left out.
    members: Vec<(PathBuf, usize)>,
}

impl Archive {
    pub fn open(source: Source) -> Result<Self> {
        let zip = ZipArchive::new(source.reader()?)
            .map_err(|error| failed(error).in_file(&source.path))?;
        let member = |(index, name): (usize, &str)| {
            let parts = name
                .split(['/', '\\'])
                .filter(|part| !matches!(*part, "" | "."));
            let is_shadow = parts
                .clone()
                .any(|part| part == "__MACOSX" || part.starts_with("._"));
            let is_file = !is_shadow && !name.ends_with(['/', '\\']);
            // A drive letter would take the archive's place in the path.
            is_file.then(|| {
                (
                    parts.fold(source.path.clone(), |path, part| {
                        path.join(part.replace(':', "_"))
                    }),
                    index,
                )
            })
        };
        let names = zip.file_names().enumerate();
        let mut members: Vec<_> = names
            .filter_map(|(index, name)| member((index, &name.ok()?)))
            .collect();
        members.sort();
        Ok(Self {
            source,
            zip,
            members,
        })
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.members.iter().map(|member| member.0.clone()).collect()
    }

    /// The member of this path, in any case.
    pub fn find(&self, path: &Path) -> Option<&Path> {
        self.member(path).map(|member| &*member.0)
    }

    fn member(&self, path: &Path) -> Option<&(PathBuf, usize)> {
        match self
            .members
            .binary_search_by(|member| member.0.as_path().cmp(path))
        {
            Ok(at) => Some(&self.members[at]),
            Err(_) => self
                .members
                .iter()
                .find(|member| member.0.as_os_str().eq_ignore_ascii_case(path)),
        }
    }

    fn index_of(&self, path: &Path) -> Result<usize> {
        let missing =
            || Error::not_found("the archive has no such file", "Check the path").in_file(path);
        self.member(path).map(|member| member.1).ok_or_else(missing)
    }

    pub fn stated_length(&mut self, path: &Path) -> Result<u64> {
        Ok(self
            .zip
            .by_index_raw(self.index_of(path)?)
            .map_err(|error| failed(error).in_file(path))?
            .size())
    }

    /// The first bytes of a member, or fewer if it cannot be read.
    pub fn peek(&mut self, path: &Path, length: u64) -> Vec<u8> {
        let mut start = Vec::new();
        if let Some(member) = self
            .index_of(path)
            .ok()
            .and_then(|index| self.zip.by_index(index).ok())
        {
            member.take(length).read_to_end(&mut start).ok();
        }
        start
    }

    pub fn unpack(&mut self, path: &Path, spool: &mut Spool) -> Result<Source> {
        let index = self.index_of(path)?;
        let stated = self.check(index).map_err(|error| error.in_file(path))?;
        let member = self
            .zip
            .by_index(index)
            .map_err(|error| failed(error).in_file(path))?;
        let damaged = || {
            Error::invalid_data(
                "it is damaged inside the archive",
                "Copy or download the archive again",
            )
        };
        // Asking for one byte more than is stated reaches the end, where the checksum is tested.
        let source = spool.keep(path, member.take(stated + 1), |_| damaged())?;
        if source.length == stated {
            Ok(source)
        } else {
            Err(damaged().in_file(path))
        }
    }

    /// The stated length of a member that we can unpack.
    fn check(&mut self, index: usize) -> Result<u64> {
        let member = self.zip.by_index_raw(index).map_err(failed)?;
        if member.encrypted() {
            return Err(Error::unsupported(
                "it is locked with a password",
                UNPACK_IT,
            ));
        }
        if !SUPPORTED_COMPRESSION_METHODS.contains(&member.compression()) {
            let method = match member.compression() {
                CompressionMethod::BZIP2 => "bzip2",
                CompressionMethod::LZMA => "LZMA",
                CompressionMethod::XZ => "xz",
                CompressionMethod::ZSTD => "zstd",
                CompressionMethod::PPMD => "PPMd",
                _ => "a rare method",
            };
            return Err(Error::unsupported(
                format!("the zip packs it with {method}, which is not supported"),
                UNPACK_IT,
            ));
        }
        if member.size() > MAX_UNZIPPED_BYTES {
            let cause = format!(
                "it unpacks to {} bytes, and the limit is {MAX_UNZIPPED_BYTES}",
                member.size()
            );
            return Err(Error::too_large(cause, UNPACK_IT));
        }
        Ok(member.size())
    }
}

fn failed(error: ZipError) -> Error {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            Error::unsupported(format!("it cannot be unpacked here ({error})"), UNPACK_IT)
        }
        _ => Error::invalid_data(
            format!("the archive is truncated or damaged ({error})"),
            "Copy or download it again",
        ),
    }
}
