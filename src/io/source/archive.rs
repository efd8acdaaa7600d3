//! Reading the members of a zip archive, through the `zip` crate. A member's path is that of the
//! archive with the member's name added, as if the archive were a folder.

use super::spool::Spool;
use super::{Reader, Source};
use crate::base::limits::MAX_UNZIPPED_BYTES;
use crate::base::{Error, Result};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use zip::result::ZipError;
use zip::{CompressionMethod, SUPPORTED_COMPRESSION_METHODS, ZipArchive};

const UNPACK_IT: &str = "Unpack it with `7z x FILE` or `unzip FILE`, and give the file in it";

pub struct Archive {
    pub source: Source,
    zip: ZipArchive<Reader>,
    /// The index in `zip` of each file, by its path. The resource forks that macOS adds are left
    /// out.
    members: BTreeMap<PathBuf, usize>,
}

impl Archive {
    pub fn open(source: Source) -> Result<Self> {
        let zip = ZipArchive::new(source.reader()?)
            .map_err(|error| zip_error(error).in_file(&source.path))?;
        let mut members = BTreeMap::new();
        for (index, name) in zip.file_names().enumerate() {
            let Ok(name) = name else { continue };
            let mut path = source.path.clone();
            let mut is_file = !name.ends_with(['/', '\\']);
            for part in name.split(['/', '\\']) {
                is_file &= part != "__MACOSX" && !part.starts_with("._");
                if !matches!(part, "" | ".") {
                    // A drive letter would take the archive's place in the path.
                    path.push(part.replace(':', "_"));
                }
            }
            if is_file {
                members.insert(path, index);
            }
        }
        Ok(Self {
            source,
            zip,
            members,
        })
    }

    /// The paths of all files in the archive, sorted.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.members.keys().cloned().collect()
    }

    /// The path of the member that is named `path`, in the same case or else in any.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        if self.members.contains_key(path) {
            return Some(path.to_owned());
        }
        let mut paths = self.members.keys();
        paths
            .find(|own| own.as_os_str().eq_ignore_ascii_case(path))
            .cloned()
    }

    fn index_of(&self, path: &Path) -> Result<usize> {
        match self.find(path) {
            Some(own) => Ok(self.members[&own]),
            None => Err(
                Error::not_found("the archive has no such file", "Check the path").in_file(path),
            ),
        }
    }

    /// The length that the archive states for a member once it is unpacked.
    pub fn stated_length(&mut self, path: &Path) -> Result<u64> {
        let member = self.zip.by_index_raw(self.index_of(path)?);
        Ok(member
            .map_err(|error| zip_error(error).in_file(path))?
            .size())
    }

    /// The first bytes of a member, or fewer if it cannot be read.
    pub fn peek(&mut self, path: &Path, length: u64) -> Vec<u8> {
        let mut start = Vec::new();
        if let Ok(index) = self.index_of(path)
            && let Ok(member) = self.zip.by_index(index)
        {
            member.take(length).read_to_end(&mut start).ok();
        }
        start
    }

    /// Unpacks a member into the spool, and checks its length and its checksum.
    pub fn unpack(&mut self, path: &Path, spool: &mut Spool) -> Result<Source> {
        let index = self.index_of(path)?;
        let stated = self.check(index).map_err(|error| error.in_file(path))?;
        let member = self
            .zip
            .by_index(index)
            .map_err(|error| zip_error(error).in_file(path))?;
        let cause = "it is damaged inside the archive";
        let damaged = Error::invalid_data(cause, "Copy or download the archive again");
        // Asking for one byte more than is stated reaches the end, where the checksum is tested.
        let source = spool.store(path, member.take(stated + 1), |_| damaged.clone())?;
        if source.length != stated {
            return Err(damaged.in_file(path));
        }
        Ok(source)
    }

    /// Checks that a member can be unpacked here, and returns its stated length.
    fn check(&mut self, index: usize) -> Result<u64> {
        let member = self.zip.by_index_raw(index).map_err(zip_error)?;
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
            let cause = format!("the zip packs it with {method}, which is not supported");
            return Err(Error::unsupported(cause, UNPACK_IT));
        }
        let length = member.size();
        if length > MAX_UNZIPPED_BYTES {
            let cause =
                format!("it unpacks to {length} bytes, and the limit is {MAX_UNZIPPED_BYTES}");
            return Err(Error::too_large(cause, UNPACK_IT));
        }
        Ok(length)
    }
}

fn zip_error(error: ZipError) -> Error {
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
