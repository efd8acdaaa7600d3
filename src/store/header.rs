//! The first bytes of a `.localis` file, which say what it is and where its list of sections lies.

use crate::base::settings::BUILD;
use crate::base::{Error, Result};
use crate::table::{Place, damaged};
use bytemuck::{Pod, Zeroable};
use std::fmt::Display;

const _: () = assert!(
    cfg!(target_endian = "little"),
    "items are packed as they lie, and the format is little-endian"
);

pub const MAGIC: [u8; 8] = *b"\x89LOCALIS";
const VERSION: u32 = 2;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Header {
    magic: [u8; 8],
    version: u32,
    /// Of the header, with zeros here.
    checksum: u32,
    file_length: u64,
    sections_offset: u64,
    sections_length: u64,
}

pub enum Format {
    First,
    /// With the place of the list of sections.
    Second(Place),
}

pub fn too_new(what: &str, found: u32, known: u32) -> Error {
    Error::unsupported(
        format!("its {what} has version {found}, and this localis reads up to version {known}"),
        format!("Update localis, or make the file anew with {BUILD}"),
    )
}

fn unreadable(cause: impl Display) -> Error {
    Error::invalid_data(
        cause,
        format!("Copy it again, or make it anew with {BUILD}"),
    )
}

pub fn cut_short(length: u64) -> Error {
    unreadable(format!("the file is truncated after {length} bytes"))
}

impl Header {
    pub fn new(sections: Place, file_length: u64) -> Self {
        let Place {
            offset: sections_offset,
            items: sections_length,
        } = sections;
        let header = Self {
            magic: MAGIC,
            version: VERSION,
            checksum: 0,
            file_length,
            sections_offset,
            sections_length,
        };
        Self {
            checksum: header.own_checksum(),
            ..header
        }
    }

    fn own_checksum(self) -> u32 {
        crc32fast::hash(bytemuck::bytes_of(&Self {
            checksum: 0,
            ..self
        }))
    }

    /// `start` has as many bytes as a header, or all of a shorter file.
    pub fn read(start: &[u8], file_length: u64) -> Result<Format> {
        if start.is_empty() {
            return Err(unreadable("the file is empty"));
        }
        if !MAGIC.starts_with(&start[..start.len().min(MAGIC.len())]) {
            return Err(unreadable("it does not begin as a .localis file does"));
        }
        let header: Self =
            bytemuck::try_pod_read_unaligned(start).map_err(|_| cut_short(file_length))?;
        match header.version {
            1 => Ok(Format::First),
            version if version > VERSION => Err(too_new("format", version, VERSION)),
            _ if header.checksum != header.own_checksum() => {
                Err(damaged("its header fails its checksum"))
            }
            _ if file_length < header.file_length => Err(cut_short(file_length)),
            _ if file_length > header.file_length => {
                Err(damaged("it goes on after its last section"))
            }
            _ => Ok(Format::Second(Place {
                offset: header.sections_offset,
                items: header.sections_length,
            })),
        }
    }
}
