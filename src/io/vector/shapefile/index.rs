//! Finds the records of a `.shp` file, and how long each really is.
//!
//! The `shapefile` crate trusts the length that a record states. Several writers get that wrong, so
//! here it is only a hint, and a record's own counts decide.

use crate::base::{Error, Result, parallel};
use crate::io::source::{Reader, Source};
use crate::io::vector::bytes::Bytes;
use crate::io::vector::damaged;
use crate::io::vector::spill::{ReadBudget, SpillVec};
use bytemuck::{Pod, Zeroable};
use shapefile::ShapeType;
use shapefile::header::Header;

/// The length of the header of a `.shp` or a `.shx` file.
pub const HEADER_BYTES: u64 = 100;
/// The length of a record's header, which holds its number and its length.
pub const RECORD_HEADER_BYTES: u64 = 8;
/// Where the table of parts starts in a record, after the shape type, the box and two counts.
pub const PARTS_OFFSET: usize = 44;
/// The length of an entry of a `.shx` file.
const ENTRY_BYTES: u64 = 8;
/// How many entries of a `.shx` file one parallel task checks.
const TASK_ENTRIES: u64 = 1 << 14;

/// Where one shape lies in the `.shp` file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RecordSpan {
    /// The offset in the file at which the record's content starts.
    pub offset: u64,
    /// The length of the content in bytes. It is 0 if the record has no lines or rings.
    pub length: u32,
    pub points: u32,
}

impl RecordSpan {
    pub fn drawn_points(&self) -> usize {
        if self.length > 0 {
            self.points as usize
        } else {
            0
        }
    }
}

/// All records of a file, in the order of its features.
pub struct RecordIndex<'a> {
    pub records: SpillVec<'a, RecordSpan>,
    /// The number of points in all lines and rings.
    pub points: u64,
    /// The bytes of all records, with their headers.
    bytes: u64,
}

impl<'a> RecordIndex<'a> {
    fn new(budget: ReadBudget<'a>) -> Self {
        Self {
            records: SpillVec::new(budget),
            points: 0,
            bytes: 0,
        }
    }

    fn add(&mut self, records: &[RecordSpan]) -> Result<()> {
        for record in records {
            self.points += record.drawn_points() as u64;
            self.bytes += RECORD_HEADER_BYTES + u64::from(record.length);
        }
        self.records.extend(records).map(drop)
    }
}

/// What the first bytes of a record say.
struct RecordHead {
    number: u32,
    /// The length of its content by its header, in bytes.
    stated_length: u64,
    /// The length of its content by its counts: without measures, and with them.
    lengths: [u64; 2],
    points: u32,
    has_parts: bool,
}

/// Finds all records by the index `shx`, or else by walking through `shp`.
pub fn find_records<'a>(
    shp: &Source,
    shx: Option<Source>,
    budget: ReadBudget<'a>,
) -> Result<RecordIndex<'a>> {
    let start = shp.start()?;
    if !start.starts_with(&9994u32.to_be_bytes()) {
        return Err(damaged(if start.is_empty() {
            "the file is empty"
        } else {
            "it does not start as a shapefile does"
        }));
    }
    let header = Header::read_from(&mut &start[..]).map_err(|error| match error {
        shapefile::Error::IoError(error) => shp.failed(error),
        error => damaged(format!("its header is damaged: {error}")),
    })?;
    let stated_length = u64::from(header.file_length as u32) * 2;
    // Editors leave dead records behind and append new ones, so the index rules. Without a sound
    // one, read on through.
    let Some(shx) = shx else {
        return in_order(shp, stated_length, budget);
    };
    if let Some(index) = by_index(shp, &shx, stated_length, budget)? {
        return Ok(index);
    }
    let index = in_order(shp, stated_length, budget)?;
    log::warn!(
        "{}: this index does not fit its .shp file, and is not used",
        shx.path.display()
    );
    Ok(index)
}

/// Finds the records by the `.shx` file. Gives `None` if that does not fit `shp`.
fn by_index<'a>(
    shp: &Source,
    shx: &Source,
    stated_length: u64,
    budget: ReadBudget<'a>,
) -> Result<Option<RecordIndex<'a>>> {
    let Ok(header) = Header::read_from(&mut &shx.start()?[..]) else {
        return Ok(None);
    };
    let end = u64::from(header.file_length as u32) * 2;
    if !(HEADER_BYTES..=shx.length).contains(&end) {
        return Ok(None);
    }
    let count = (end - HEADER_BYTES) / ENTRY_BYTES;
    let read_range = |&first: &u64| {
        // The entry after the range says how much space the last record has.
        let length = (count - first).min(TASK_ENTRIES + 1) * ENTRY_BYTES;
        let entries = shx.read_at(HEADER_BYTES + first * ENTRY_BYTES, length as usize)?;
        Ok(indexed_records(
            shp,
            entries.as_chunks().0,
            first as usize,
            stated_length,
        ))
    };
    let mut index = RecordIndex::new(budget);
    let firsts: Vec<u64> = (0..count).step_by(TASK_ENTRIES as usize).collect();
    for round in firsts.chunks(4 * rayon::current_num_threads()) {
        for records in parallel::try_map(round, read_range)? {
            let Some(records) = records else {
                return Ok(None);
            };
            index.add(&records)?;
        }
        // An index that names one record again and again must not multiply the work.
        if index.bytes > shp.length {
            return Ok(None);
        }
    }
    Ok((count > 0 || shp.length == HEADER_BYTES).then_some(index))
}

/// The offset and the length in an entry of a `.shx` file, in bytes. It has both in words of two
/// bytes.
fn offset_and_length(entry: &[u8; 8]) -> (u64, u64) {
    let both = u64::from_be_bytes(*entry);
    (2 * (both >> 32), 2 * (both & 0xffff_ffff))
}

/// The records of up to `TASK_ENTRIES` entries, of which the first has the index `first`. Gives
/// `None` if one does not fit. `stated_length` is the length of `shp` by its header.
fn indexed_records(
    shp: &Source,
    entries: &[[u8; 8]],
    first: usize,
    stated_length: u64,
) -> Option<Vec<RecordSpan>> {
    let mut heads = HeadReader::new(shp).ok()?;
    let mut records = Vec::with_capacity(entries.len());
    for (index, entry) in entries.iter().take(TASK_ENTRIES as usize).enumerate() {
        let (position, indexed_length) = offset_and_length(entry);
        let head = heads.at(position)?;
        // Some writers count the record's header into the index.
        let agrees = [head.stated_length, head.stated_length + RECORD_HEADER_BYTES]
            .contains(&indexed_length);
        let offset = position + RECORD_HEADER_BYTES;
        let end = match entries.get(index + 1).map(offset_and_length) {
            Some((next, _)) if next > position => next.min(shp.length),
            _ => shp.length,
        };
        let space = end.checked_sub(offset)?;
        let is_cut_off = head.has_parts
            && offset + head.stated_length > shp.length
            && stated_length > shp.length;
        let is_in_place = agrees || head.number as usize == first + index + 1;
        let has_measures = head.lengths[1] == space
            || head.lengths[1] <= space.min(head.stated_length.max(indexed_length));
        let length = head.lengths[usize::from(has_measures)];
        if position < HEADER_BYTES || !is_in_place || is_cut_off || length > space {
            return None;
        }
        records.push(head.record(offset, length));
    }
    Some(records)
}

/// Finds the records by walking from each to the next. `stated_length` is the length of `shp` by
/// its header.
fn in_order<'a>(
    shp: &Source,
    stated_length: u64,
    budget: ReadBudget<'a>,
) -> Result<RecordIndex<'a>> {
    if stated_length > shp.length {
        let cause = format!(
            "the file is truncated: it has {} of its {stated_length} bytes",
            shp.length
        );
        return Err(Error::invalid_data(cause, "Copy or download it again"));
    }
    // Some writers never come back to fill in the length.
    let end = if stated_length <= HEADER_BYTES {
        shp.length
    } else {
        stated_length
    };
    let mut heads = HeadReader::new(shp)?;
    let mut index = RecordIndex::new(budget);
    let mut position = HEADER_BYTES;
    while position + RECORD_HEADER_BYTES <= end {
        let broken = || damaged(format!("shape {} is damaged", index.records.len() + 1));
        let head = heads.at(position).ok_or_else(broken)?;
        let offset = position + RECORD_HEADER_BYTES;
        let fits = |space: &u64| *space >= head.lengths[0] && offset + space <= end;
        let leads_on = |space: &u64| {
            offset + space == end
                || heads
                    .at(offset + space)
                    .is_some_and(|next| next.number == head.number.wrapping_add(1))
        };
        // The record's true length is the candidate that leads to the next record.
        let space = [head.lengths[0], head.stated_length, head.lengths[1]]
            .into_iter()
            .filter(fits)
            .find(leads_on)
            .unwrap_or(head.stated_length);
        if !fits(&space) {
            return Err(broken());
        }
        index.add(&[head.record(offset, head.lengths[usize::from(head.lengths[1] <= space)])])?;
        position = offset + space;
    }
    Ok(index)
}

/// About how many points `shp` holds. The first records show the bytes of a point. Nearly all bytes
/// but those of the records' heads are points.
pub fn estimate_points(shp: &Source, shx_length: Option<u64>) -> Option<u64> {
    const SAMPLED_RECORDS: usize = 256;
    let mut heads = HeadReader::new(shp).ok()?;
    let mut position = HEADER_BYTES;
    let mut sample = Vec::new();
    while sample.len() < SAMPLED_RECORDS
        && let Some(head) = heads.at(position)
    {
        position += RECORD_HEADER_BYTES + head.stated_length;
        sample.push(head);
    }
    let drawn = sample
        .iter()
        .find(|head| head.has_parts && head.points > 0)?;
    let kind = Header::read_from(&mut &shp.start().ok()?[..])
        .ok()?
        .shape_type;
    let has_measures =
        drawn.lengths[1] > drawn.lengths[0] && drawn.stated_length >= drawn.lengths[1];
    let extra_blocks = u64::from(kind.has_z()) + u64::from(has_measures);
    let head_bytes = RECORD_HEADER_BYTES + PARTS_OFFSET as u64 + 4 + 16 * extra_blocks;
    let bytes = shp.length.saturating_sub(HEADER_BYTES);
    let records = match shx_length {
        Some(length) => length.saturating_sub(HEADER_BYTES) / ENTRY_BYTES,
        None => bytes * sample.len() as u64 / (position - HEADER_BYTES),
    };
    // A null shape is shorter than a head, so a file with many of them would otherwise seem to have
    // no points.
    Some(bytes.saturating_sub(records * head_bytes).max(bytes / 4) / (16 + 8 * extra_blocks))
}

/// Reads the heads of records, and keeps the last one, which is often asked for twice.
struct HeadReader {
    reader: Reader,
    file_length: u64,
    bytes: Vec<u8>,
    /// The offset in the file from which `bytes` were read.
    position: u64,
}

impl HeadReader {
    fn new(shp: &Source) -> Result<Self> {
        Ok(Self {
            reader: shp.reader()?,
            file_length: shp.length,
            bytes: Vec::new(),
            position: 0,
        })
    }

    fn at(&mut self, position: u64) -> Option<RecordHead> {
        if position != self.position {
            let length = self
                .file_length
                .checked_sub(position)?
                .min(RECORD_HEADER_BYTES + PARTS_OFFSET as u64);
            self.reader
                .step(position as i64 - (self.position as i64 + self.bytes.len() as i64))
                .ok()?;
            self.position = position;
            self.reader.fill(&mut self.bytes, length as usize).ok()?;
        }
        RecordHead::parse(&self.bytes)
    }
}

impl RecordHead {
    fn parse(bytes: &[u8]) -> Option<Self> {
        use ShapeType::*;
        let mut bytes = Bytes(bytes);
        let number = u32::from_be_bytes(bytes.array()?);
        let stated_length = u64::from(u32::from_be_bytes(bytes.array()?)) * 2;
        let kind = ShapeType::from(bytes.u32()? as i32)?;
        let (points, parts, plane_length) = match kind {
            NullShape => (0, None, 4),
            Point | PointM | PointZ => (1, None, 20),
            Multipoint | MultipointM | MultipointZ => {
                let points = bytes.take(32).and_then(|_box| bytes.u32())?;
                (points, None, 40 + 16 * u64::from(points))
            }
            _ => {
                let parts = bytes.take(32).and_then(|_box| bytes.u32())?;
                let points = bytes.u32()?;
                let part_bytes = if kind == Multipatch { 8 } else { 4 };
                (
                    points,
                    Some(parts),
                    PARTS_OFFSET as u64 + part_bytes * u64::from(parts) + 16 * u64::from(points),
                )
            }
        };
        // A block of heights or measures is their range, and a number for each point.
        let block = match kind {
            NullShape | Point | Multipoint | Polyline | Polygon => 0,
            PointM | PointZ => 8,
            _ => 16 + 8 * u64::from(points),
        };
        let length = plane_length + if kind.has_z() { block } else { 0 };
        let points = if parts == Some(0) { 0 } else { points };
        let has_parts = parts.is_some_and(|parts| parts > 0);
        (length + block <= i32::MAX as u64).then_some(Self {
            number,
            stated_length,
            lengths: [length, length + block],
            points,
            has_parts,
        })
    }

    fn record(&self, offset: u64, length: u64) -> RecordSpan {
        RecordSpan {
            offset,
            length: if self.has_parts { length as u32 } else { 0 },
            points: self.points,
        }
    }
}
