//! The outer layer of a `.localis` file: a header, and sections that each hold a JSON description and its arrays.

use crate::array::{Array, SharedBytes};
use crate::error::{Error, Result};
use crate::settings::BUILD;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

const _: () = assert!(cfg!(target_endian = "little"), "arrays are mapped as they are, and the format is little-endian");

pub const MAGIC: [u8; 8] = *b"\x89LOCALIS";
const VERSION: u32 = 1;
/// Sections and arrays start at multiples of this.
const ALIGNMENT: usize = 64;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Header {
    magic: [u8; 8],
    version: u32,
    section_count: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Entry {
    name: [u8; 8],
    version: u32,
    checksum: u32,
    length: u64,
}

/// Where an array lies among those of its section, in bytes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Span {
    offset: usize,
    length: usize,
}

pub fn damaged(cause: impl Display) -> Error {
    Error::invalid_data(format!("the file is damaged: {cause}"), format!("Copy it again, or make it anew with {BUILD}"))
}

pub fn too_new(what: &str, found: u32, known: u32) -> Error {
    Error::unsupported(
        format!("its {what} has version {found}, and this localis reads up to version {known}"),
        format!("Update localis, or make the file anew with {BUILD}"),
    )
}

fn padding(length: usize) -> &'static [u8] {
    &[0; ALIGNMENT][..length.next_multiple_of(ALIGNMENT) - length]
}

fn padded_name(name: &str) -> [u8; 8] {
    std::array::from_fn(|index| name.as_bytes().get(index).copied().unwrap_or(0))
}

fn checksum<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> u32 {
    let chunks: Vec<&[u8]> = pieces.into_iter().flat_map(|piece| piece.chunks(4 << 20)).collect();
    let hashers = chunks.into_par_iter().fold(crc32fast::Hasher::new, |mut hasher, chunk| {
        hasher.update(chunk);
        hasher
    });
    let whole = hashers.reduce(crc32fast::Hasher::new, |mut first, second| {
        first.combine(&second);
        first
    });
    whole.finalize()
}

/// Collects the arrays of a section that is to be written, without copying them.
#[derive(Default)]
pub struct Arrays<'a> {
    pieces: Vec<&'a [u8]>,
    length: usize,
}

impl<'a> Arrays<'a> {
    pub fn add<T: Pod>(&mut self, items: &'a [T]) -> Span {
        let span = Span { offset: self.length, length: size_of_val(items) };
        self.pieces.extend([bytemuck::cast_slice(items), padding(span.length)]);
        self.length += span.length.next_multiple_of(ALIGNMENT);
        span
    }

    pub fn into_section(self, name: &str, version: u32, description: &impl Serialize) -> NewSection<'a> {
        let json = serde_json::to_vec(description).expect("a description is plain data");
        let mut head = [&(json.len() as u64).to_le_bytes(), &json[..]].concat();
        head.extend(padding(head.len()));
        let checksum = checksum(std::iter::once(&head[..]).chain(self.pieces.iter().copied()));
        let entry = Entry { name: padded_name(name), version, checksum, length: (head.len() + self.length) as u64 };
        NewSection { entry, head, pieces: self.pieces }
    }
}

pub struct NewSection<'a> {
    entry: Entry,
    head: Vec<u8>,
    pieces: Vec<&'a [u8]>,
}

pub fn write(writer: &mut dyn Write, sections: &[NewSection]) -> io::Result<()> {
    let header = Header { magic: MAGIC, version: VERSION, section_count: sections.len() as u32 };
    let mut head = bytemuck::bytes_of(&header).to_vec();
    sections.iter().for_each(|section| head.extend(bytemuck::bytes_of(&section.entry)));
    head.extend(padding(head.len() + 4));
    head.extend(crc32fast::hash(&head).to_le_bytes());
    writer.write_all(&head)?;
    for section in sections {
        writer.write_all(&section.head)?;
        section.pieces.iter().try_for_each(|piece| writer.write_all(piece))?;
    }
    Ok(())
}

/// A mapped file, all of whose bytes have passed their checksums.
pub struct Container {
    bytes: SharedBytes,
    sections: Vec<(Entry, Range<usize>)>,
}

impl Container {
    pub fn open(path: &Path) -> Result<Self> {
        let bytes = map(path).map_err(|error| Error::reading(path, error))?;
        let sections = list_sections((*bytes).as_ref())?;
        for (entry, range) in &sections {
            if checksum([&(*bytes).as_ref()[range.clone()]]) != entry.checksum {
                let name = String::from_utf8_lossy(&entry.name).replace('\0', "");
                return Err(damaged(format!("its section `{name}` fails its checksum")));
            }
        }
        Ok(Self { bytes, sections })
    }

    pub fn section(&self, name: &str) -> Option<Section<'_>> {
        let (entry, range) = self.sections.iter().find(|(entry, _)| entry.name == padded_name(name))?;
        Some(Section { version: entry.version, bytes: &self.bytes, range: range.clone() })
    }
}

#[allow(unsafe_code)]
fn map(path: &Path) -> io::Result<SharedBytes> {
    // Opening a pipe would wait for its writer.
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    // SAFETY: the mapping is sound while nobody changes the file in place. We replace files by rename only, which
    // leaves a mapped one as it is; docs/file-format.md asks the same of other programs.
    Ok(Arc::new(unsafe { memmap2::Mmap::map(&File::open(path)?) }?))
}

fn list_sections(bytes: &[u8]) -> Result<Vec<(Entry, Range<usize>)>> {
    let remedy = &format!("Copy it again, or make it anew with {BUILD}");
    let truncated = || Error::invalid_data(format!("the file is truncated after {} bytes", bytes.len()), remedy);
    if bytes.is_empty() {
        return Err(Error::invalid_data("the file is empty", remedy));
    }
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(Error::invalid_data("it does not begin as a .localis file does", remedy));
    }
    let header: Header = bytemuck::pod_read_unaligned(bytes.get(..size_of::<Header>()).ok_or_else(truncated)?);
    if header.version > VERSION {
        return Err(too_new("format", header.version, VERSION));
    }
    let table_end = size_of::<Header>() + size_of::<Entry>() * header.section_count as usize;
    let mut end = (table_end + 4).next_multiple_of(ALIGNMENT);
    let (head, stated) = bytes.get(..end).ok_or_else(truncated)?.split_at(end - 4);
    if crc32fast::hash(head).to_le_bytes() != stated {
        return Err(damaged("its header fails its checksum"));
    }
    let mut sections = Vec::new();
    for entry in head[size_of::<Header>()..table_end].chunks(size_of::<Entry>()) {
        let (entry, start): (Entry, _) = (bytemuck::pod_read_unaligned(entry), end);
        end = start.checked_add(entry.length as usize).filter(|end| *end <= bytes.len()).ok_or_else(truncated)?;
        sections.push((entry, start..end));
    }
    if end < bytes.len() {
        return Err(damaged("it goes on after its last section"));
    }
    Ok(sections)
}

pub struct Section<'a> {
    pub version: u32,
    bytes: &'a SharedBytes,
    range: Range<usize>,
}

impl Section<'_> {
    fn json(&self) -> Result<&[u8]> {
        let split = (**self.bytes).as_ref()[self.range.clone()].split_first_chunk();
        let json = split.and_then(|(length, rest)| rest.get(..u64::from_le_bytes(*length) as usize));
        json.ok_or_else(|| damaged("a description overruns its section"))
    }

    pub fn description<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(self.json()?).map_err(|error| damaged(format!("a description is wrong: {error}")))
    }

    pub fn array<T: Pod>(&self, span: Span) -> Result<Array<T>> {
        let first = self.range.start + (8 + self.json()?.len()).next_multiple_of(ALIGNMENT);
        let start = first.saturating_add(span.offset);
        let range = Some(start..start.saturating_add(span.length)).filter(|range| range.end <= self.range.end);
        range.and_then(|range| Array::mapped(self.bytes, range)).ok_or_else(|| damaged("an array is out of place"))
    }
}

/// Whether `starts` rises from 0 to `total`.
pub fn is_partition(starts: &[u32], total: usize) -> bool {
    starts.first() == Some(&0) && starts.last().map(|&last| last as usize) == Some(total) && starts.is_sorted()
}
