//! Reads files of format 1, which hold their arrays unpacked under one checksum for each section.
//! Only the source is taken from them.

use super::batch::{BatchTables, Locations, Reading};
use super::header::{cut_short, too_new};
use super::source::{Source, SourceSection};
use crate::base::array::{Array, SharedBytes};
use crate::base::{Error, Result};
use crate::table::{Item, damaged};
use bytemuck::{Pod, Zeroable};
use serde::Deserialize;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Sections and arrays start at multiples of this.
const ALIGNMENT: usize = 64;
/// The magic number and the version come before it.
const COUNT_OFFSET: usize = 12;
const SOURCE_VERSION: u32 = 1;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Entry {
    name: [u8; 8],
    version: u32,
    checksum: u32,
    length: u64,
}

/// Where an array lies among those of its section, in bytes.
#[derive(Deserialize)]
struct Span {
    offset: usize,
    length: usize,
}

#[derive(Deserialize)]
struct Description {
    crs: Option<String>,
    metres_per_unit: f64,
    credit: Option<String>,
    layers: Vec<LayerDescription>,
}

#[derive(Deserialize)]
struct LayerDescription {
    crs: Option<String>,
    #[serde(flatten)]
    tables: BatchTables<Span>,
}

/// The arrays of the source section.
struct Arrays {
    file: SharedBytes,
    range: Range<usize>,
}

impl Locations<Span> for Arrays {
    fn array<T: Item>(&self, span: &Span) -> Result<Array<T>> {
        let start = self.range.start.saturating_add(span.offset);
        let range = Some(start..start.saturating_add(span.length))
            .filter(|range| range.end <= self.range.end);
        range
            .and_then(|range| Array::mapped(&self.file, range))
            .ok_or_else(|| damaged("an array is out of place"))
    }
}

pub fn read(file: &File, path: &Path) -> Result<SourceSection> {
    // SAFETY: the mapping is sound while nobody changes the file in place. We replace files by
    // rename only, which leaves a mapped one as it is; docs/file-format.md asks the same of other
    // programs.
    #[allow(unsafe_code)]
    let mapped =
        unsafe { memmap2::Mmap::map(file) }.map_err(|error| Error::reading(path, error))?;
    let sections = checked_sections(&mapped)?;
    let source = sections
        .into_iter()
        .find(|(entry, _)| entry.name == *b"source\0\0");
    let (entry, range) = source.ok_or_else(|| damaged("it has no source section"))?;
    if entry.version > SOURCE_VERSION {
        return Err(too_new("source section", entry.version, SOURCE_VERSION));
    }
    let split = mapped[range.clone()].split_first_chunk();
    let json = split.and_then(|(length, rest)| rest.get(..u64::from_le_bytes(*length) as usize));
    let json = json.ok_or_else(|| damaged("a description overruns its section"))?;
    let Description {
        crs,
        metres_per_unit,
        credit,
        layers,
    } = serde_json::from_slice(json)
        .map_err(|error| damaged(format!("a description is wrong: {error}")))?;
    let first_array = range.start + (8 + json.len()).next_multiple_of(ALIGNMENT);
    let arrays = Arrays {
        file: Arc::new(mapped),
        range: first_array..range.end,
    };
    let source = |layer: LayerDescription| {
        layer
            .tables
            .read(&arrays, Reading::All, path, layer.crs)
            .map(Source::held)
    };
    SourceSection {
        sources: layers.into_iter().map(source).collect::<Result<_>>()?,
        crs,
        metres_per_unit,
        credit,
    }
    .checked()
}

fn checked_sections(bytes: &[u8]) -> Result<Vec<(Entry, Range<usize>)>> {
    let truncated = || cut_short(bytes.len() as u64);
    let table_start = COUNT_OFFSET + size_of::<u32>();
    let count: u32 =
        bytemuck::pod_read_unaligned(bytes.get(COUNT_OFFSET..table_start).ok_or_else(truncated)?);
    let table_end = table_start + size_of::<Entry>() * count as usize;
    let mut end = (table_end + 4).next_multiple_of(ALIGNMENT);
    let (head, stated) = bytes.get(..end).ok_or_else(truncated)?.split_at(end - 4);
    if crc32fast::hash(head).to_le_bytes() != stated {
        return Err(damaged("its header fails its checksum"));
    }
    let mut sections = Vec::new();
    for entry in head[table_start..table_end].chunks(size_of::<Entry>()) {
        let entry: Entry = bytemuck::pod_read_unaligned(entry);
        let start = end;
        end = start
            .checked_add(entry.length as usize)
            .filter(|end| *end <= bytes.len())
            .ok_or_else(truncated)?;
        if crc32fast::hash(&bytes[start..end]) != entry.checksum {
            let name = String::from_utf8_lossy(&entry.name).replace('\0', "");
            return Err(damaged(format!("its section `{name}` fails its checksum")));
        }
        sections.push((entry, start..end));
    }
    if end < bytes.len() {
        return Err(damaged("it goes on after its last section"));
    }
    Ok(sections)
}
