//! The first bytes of a `.localis` file, which say what it is and where its list of sections lies.

use crate::base::settings::BUILD;
use crate::base::{Error, Result};
use crate::table::{TableLocation, damaged, unreadable};
use bytemuck::{Pod, Zeroable};

const _: () = assert!(
    cfg!(target_endian = "little"),
    "items are packed as they lie, and the format is little-endian"
);

pub const MAGIC: [u8; 8] = *b"\x89LOCALIS";
const VERSION: u32 = 2;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FileHeader {
    magic: [u8; 8],
    version: u32,
    /// The CRC-32 of the header, with zeros in this field.
    checksum: u32,
    file_length: u64,
    /// Where the list of sections lies.
    sections: TableLocation,
}

/// The version of the format that a file has.
pub enum FileFormat {
    First,
    /// The current version, with the location of the list of sections.
    Second(TableLocation),
}

pub fn too_new(what: &str, found: u32, known: u32) -> Error {
    Error::unsupported(
        format!("its {what} has version {found}, and this localis reads up to version {known}"),
        format!("Update localis, or make the file anew with {BUILD}"),
    )
}

pub fn cut_short(length: u64) -> Error {
    unreadable(format!("the file is truncated after {length} bytes"))
}

impl FileHeader {
    pub fn new(sections: TableLocation, file_length: u64) -> Self {
        let mut header = Self {
            magic: MAGIC,
            version: VERSION,
            checksum: 0,
            file_length,
            sections,
        };
        header.checksum = header.own_checksum();
        header
    }

    fn own_checksum(self) -> u32 {
        crc32fast::hash(bytemuck::bytes_of(&Self {
            checksum: 0,
            ..self
        }))
    }

    /// Checks the header. `start` has the file's first bytes: as many as a header has, or all of a
    /// shorter file.
    pub fn read(start: &[u8], file_length: u64) -> Result<FileFormat> {
        if start.is_empty() {
            return Err(unreadable("the file is empty"));
        }
        if !MAGIC.starts_with(&start[..start.len().min(MAGIC.len())]) {
            return Err(unreadable("it does not begin as a .localis file does"));
        }
        let header: Self =
            bytemuck::try_pod_read_unaligned(start).map_err(|_| cut_short(file_length))?;
        match header.version {
            1 => Ok(FileFormat::First),
            version if version > VERSION => Err(too_new("format", version, VERSION)),
            _ if header.checksum != header.own_checksum() => {
                Err(damaged("its header fails its checksum"))
            }
            _ if file_length < header.file_length => Err(cut_short(file_length)),
            _ if file_length > header.file_length => {
                Err(damaged("it goes on after its last section"))
            }
            _ => Ok(FileFormat::Second(header.sections)),
        }
    }
}
