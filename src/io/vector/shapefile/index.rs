//! Finds the records of a `.shp` file, and how long each really is.
//!
//! The `shapefile` crate trusts the length that a record states. Several writers get that wrong, so
//! here it is only a hint, and a record's own counts decide.

use crate::base::{Error, Result};
use crate::io::source::{Reader, Source};
use crate::io::vector::bytes::Bytes;
use crate::io::vector::damaged;
use crate::io::vector::scratch::{Room, Scratch};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use shapefile::ShapeType;
use shapefile::header::Header;

pub const HEADER_BYTES: u64 = 100;
/// A record's number and its length.
pub const RECORD_HEADER_BYTES: u64 = 8;
/// Where the table of parts starts in a record, after the shape type, the box and two counts.
pub const PARTS_OFFSET: usize = 44;
/// The length of an entry of a `.shx` file.
const ENTRY_BYTES: u64 = 8;
/// The entries of one task.
const RANGE: u64 = 1 << 14;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Record {
    /// Where its content starts.
    pub offset: u64,
    /// Of its content. 0 if it has no lines or rings.
    pub length: u32,
    pub points: u32,
}

impl Record {
    pub fn drawn_points(&self) -> usize {
        if self.length > 0 {
            self.points as usize
        } else {
            0
        }
    }
}

/// All records of a file, in the order of its features.
pub struct Index<'a> {
    pub records: Scratch<'a, Record>,
    /// Of their lines and rings.
    pub points: u64,
    /// Of the records, with their headers.
    bytes: u64,
}

impl<'a> Index<'a> {
    fn new(room: Room<'a>) -> Self {
        Self {
            records: Scratch::new(room),
            points: 0,
            bytes: 0,
        }
    }

    fn add(&mut self, records: &[Record]) -> Result<()> {
        for record in records {
            self.points += record.drawn_points() as u64;
            self.bytes += RECORD_HEADER_BYTES + u64::from(record.length);
        }
        self.records.extend(records)
    }
}

/// What the first bytes of a record say.
struct Head {
    number: u32,
    stated_length: u64,
    /// The length of its content without measures, and with them.
    lengths: [u64; 2],
    points: u32,
    has_parts: bool,
}

pub fn find_records<'a>(shp: &Source, shx: Option<Source>, room: Room<'a>) -> Result<Index<'a>> {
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
        return in_order(shp, stated_length, room);
    };
    if let Some(index) = by_index(shp, &shx, stated_length, room)? {
        return Ok(index);
    }
    let index = in_order(shp, stated_length, room)?;
    log::warn!(
        "{}: this index does not fit its .shp file, and is not used",
        shx.path.display()
    );
    Ok(index)
}

/// `None` if the index does not fit.
fn by_index<'a>(
    shp: &Source,
    shx: &Source,
    stated_length: u64,
    room: Room<'a>,
) -> Result<Option<Index<'a>>> {
    let Ok(header) = Header::read_from(&mut &shx.start()?[..]) else {
        return Ok(None);
    };
    let end = u64::from(header.file_length as u32) * 2;
    if !(HEADER_BYTES..=shx.length).contains(&end) {
        return Ok(None);
    }
    let count = (end - HEADER_BYTES) / ENTRY_BYTES;
    let read_range = |&first: &u64| {
        // The entry after the range says how much room the last record has.
        let length = (count - first).min(RANGE + 1) * ENTRY_BYTES;
        let entries = shx.read_at(HEADER_BYTES + first * ENTRY_BYTES, length as usize)?;
        Ok(indexed_records(
            shp,
            entries.as_chunks().0,
            first as usize,
            stated_length,
        ))
    };
    let mut index = Index::new(room);
    let firsts: Vec<u64> = (0..count).step_by(RANGE as usize).collect();
    for round in firsts.chunks(4 * rayon::current_num_threads()) {
        for records in round
            .par_iter()
            .map(read_range)
            .collect::<Result<Vec<_>>>()?
        {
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

/// The records of up to `RANGE` entries, of which the first has the index `first`. It is `None` if
/// one does not fit.
fn indexed_records(
    shp: &Source,
    entries: &[[u8; 8]],
    first: usize,
    stated_length: u64,
) -> Option<Vec<Record>> {
    let offset_and_length = |entry: &[u8; 8]| {
        [
            u64::from_be_bytes(*entry) >> 32,
            u64::from_be_bytes(*entry) & 0xffff_ffff,
        ]
        .map(|words| words * 2)
    };
    let mut heads = Heads::new(shp).ok()?;
    let record = |index: usize| {
        let [position, indexed_length] = offset_and_length(&entries[index]);
        let head = heads.at(position)?;
        // Some writers count the record's header into the index.
        let agrees = [head.stated_length, head.stated_length + RECORD_HEADER_BYTES]
            .contains(&indexed_length);
        let offset = position + RECORD_HEADER_BYTES;
        let next = entries
            .get(index + 1)
            .map(|next| offset_and_length(next)[0])
            .filter(|next| *next > position);
        let room = next
            .unwrap_or(u64::MAX)
            .min(shp.length)
            .checked_sub(offset)?;
        let is_cut_off = head.has_parts
            && offset + head.stated_length > shp.length
            && stated_length > shp.length;
        let is_sound = position >= HEADER_BYTES
            && (agrees || head.number as usize == first + index + 1)
            && !is_cut_off;
        let has_measures = head.lengths[1] == room
            || head.lengths[1] <= room.min(head.stated_length.max(indexed_length));
        let length = head.lengths[usize::from(has_measures)];
        (is_sound && length <= room).then(|| head.record(offset, length))
    };
    (0..entries.len().min(RANGE as usize)).map(record).collect()
}

fn in_order<'a>(shp: &Source, stated_length: u64, room: Room<'a>) -> Result<Index<'a>> {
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
    let mut heads = Heads::new(shp)?;
    let mut index = Index::new(room);
    let mut position = HEADER_BYTES;
    while position + RECORD_HEADER_BYTES <= end {
        let broken = || damaged(format!("shape {} is damaged", index.records.len() + 1));
        let head = heads.at(position).ok_or_else(broken)?;
        let offset = position + RECORD_HEADER_BYTES;
        let fits = |room: &u64| *room >= head.lengths[0] && offset + room <= end;
        let leads_on = |room: &u64| {
            offset + room == end
                || heads
                    .at(offset + room)
                    .is_some_and(|next| next.number == head.number.wrapping_add(1))
        };
        let room = [head.lengths[0], head.stated_length, head.lengths[1]]
            .into_iter()
            .filter(fits)
            .find(leads_on);
        let room = room
            .or(Some(head.stated_length).filter(fits))
            .ok_or_else(broken)?;
        index.add(&[head.record(offset, head.lengths[usize::from(head.lengths[1] <= room)])])?;
        position = offset + room;
    }
    Ok(index)
}

/// The first records show the bytes of a point. Nearly all bytes but those of the records' heads
/// are points.
pub fn estimate_points(shp: &Source, shx_length: Option<u64>) -> Option<u64> {
    const SAMPLED_RECORDS: usize = 256;
    let mut heads = Heads::new(shp).ok()?;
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
struct Heads {
    reader: Reader,
    file_length: u64,
    bytes: Vec<u8>,
    /// Of `bytes`.
    position: u64,
}

impl Heads {
    fn new(shp: &Source) -> Result<Self> {
        Ok(Self {
            reader: shp.reader()?,
            file_length: shp.length,
            bytes: Vec::new(),
            position: 0,
        })
    }

    fn at(&mut self, position: u64) -> Option<Head> {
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
        Head::parse(&self.bytes)
    }
}

impl Head {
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

    fn record(&self, offset: u64, length: u64) -> Record {
        Record {
            offset,
            length: if self.has_parts { length as u32 } else { 0 },
            points: self.points,
        }
    }
}
