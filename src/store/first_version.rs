//! Reads files of format 1, which hold their arrays unpacked under one checksum for each section.
//! Only the source is taken from them.

use super::batch::{ArrayReader, BatchTables, Reading};
use super::header::{cut_short, too_new};
use super::source::{Source, SourceDescription, SourceSection};
use crate::base::array::{Array, SharedBytes};
use crate::base::{Error, Result};
use crate::table::{TableItem, damaged};
use bytemuck::{Pod, Zeroable};
use serde::Deserialize;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Sections and arrays start at multiples of this.
const ALIGNMENT: usize = 64;
/// The offset of the number of sections, after the magic number and the version.
const COUNT_OFFSET: usize = 12;
const SOURCE_VERSION: u32 = 1;

/// An item of the list of sections.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct OldSectionEntry {
    name: [u8; 8],
    version: u32,
    checksum: u32,
    length: u64,
}

/// Where an array lies among those of its section, in bytes.
#[derive(Deserialize)]
struct ArraySpan {
    offset: usize,
    length: usize,
}

#[derive(Deserialize)]
struct OldLayerDescription {
    crs: Option<String>,
    #[serde(flatten)]
    tables: BatchTables<ArraySpan>,
}

/// The arrays of the source section.
struct Arrays {
    file: SharedBytes,
    range: Range<usize>,
}

impl ArrayReader<ArraySpan> for Arrays {
    fn array<T: TableItem>(&self, span: &ArraySpan) -> Result<Array<T>> {
        let start = self.range.start.saturating_add(span.offset);
        let end = start.saturating_add(span.length);
        match Array::mapped(&self.file, start..end) {
            Some(array) if end <= self.range.end => Ok(array),
            _ => Err(damaged("an array is out of place")),
        }
    }
}

pub fn read(file: &File, path: &Path) -> Result<SourceSection> {
    // SAFETY: the mapping is sound while nobody changes the file in place. We replace files by
    // rename only, which leaves a mapped one as it is; docs/design/file-format.md asks the same of
    // other programs.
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
    let description: SourceDescription<OldLayerDescription> = serde_json::from_slice(json)
        .map_err(|error| damaged(format!("a description is wrong: {error}")))?;
    let first_array = range.start + (8 + json.len()).next_multiple_of(ALIGNMENT);
    let arrays = Arrays {
        file: Arc::new(mapped),
        range: first_array..range.end,
    };
    description.into_section(|layer| {
        layer
            .tables
            .read(&arrays, Reading::All, path, layer.crs)
            .map(Source::held)
    })
}

/// Verifies all checksums, and returns each section with its range of `bytes`.
fn checked_sections(bytes: &[u8]) -> Result<Vec<(OldSectionEntry, Range<usize>)>> {
    let truncated = || cut_short(bytes.len() as u64);
    let table_start = COUNT_OFFSET + size_of::<u32>();
    let count: u32 =
        bytemuck::pod_read_unaligned(bytes.get(COUNT_OFFSET..table_start).ok_or_else(truncated)?);
    let table_end = table_start + size_of::<OldSectionEntry>() * count as usize;
    let mut end = (table_end + 4).next_multiple_of(ALIGNMENT);
    let (head, stated) = bytes.get(..end).ok_or_else(truncated)?.split_at(end - 4);
    if crc32fast::hash(head).to_le_bytes() != stated {
        return Err(damaged("its header fails its checksum"));
    }
    let mut sections = Vec::new();
    for entry in head[table_start..table_end].chunks(size_of::<OldSectionEntry>()) {
        let entry: OldSectionEntry = bytemuck::pod_read_unaligned(entry);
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
