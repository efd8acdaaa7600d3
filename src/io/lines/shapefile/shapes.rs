//! Reads the records of a `.shp` file in one pass, straight into flat arrays.

use super::rings;
use crate::error::{Error, Result};
use crate::features::builder::{Builder, check_count};
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::lines::bytes::Bytes;
use crate::io::lines::{OpenFile, damaged};
use crate::limits::MAX_POINTS;
use glam::DVec2;
use shapefile::ShapeType;
use shapefile::header::Header;
use std::ops::Range;

pub const HEADER_BYTES: u64 = 100;
/// A measure below this means that there is none.
pub const NO_MEASURE: f64 = -1e38;

pub fn read(shp: &mut OpenFile, shx: Option<OpenFile>) -> Result<Builder> {
    let mut bytes = Vec::new();
    shp.fill(&mut bytes, shp.length.min(HEADER_BYTES) as usize)?;
    if !bytes.starts_with(&9994u32.to_be_bytes()) {
        let cause = if bytes.is_empty() { "the file is empty" } else { "it does not start as a shapefile does" };
        return Err(damaged(cause));
    }
    let header = Header::read_from(&mut &bytes[..]).map_err(|error| match error {
        shapefile::Error::IoError(error) => shp.failed(error),
        error => damaged(format!("its header is damaged: {error}")),
    })?;
    let stated_length = u64::from(header.file_length as u32) * 2;
    // Editors leave dead records behind and append new ones, so the index rules. Without a sound one, read on through.
    if let Some(shx) = shx {
        let index_path = shx.path.clone();
        if let Some(index) = read_index(&shx.into_bytes()?, shp.length)
            && let Ok(shapes) = read_records(shp, Some(&index), shp.length)
        {
            return Ok(shapes);
        }
        let shapes = read_in_order(shp, stated_length)?;
        log::warn!("{}: this index does not fit its .shp file, and is not used", index_path.display());
        return Ok(shapes);
    }
    read_in_order(shp, stated_length)
}

fn read_in_order(shp: &mut OpenFile, stated_length: u64) -> Result<Builder> {
    if stated_length > shp.length {
        let cause = format!("the file is truncated: it has {} of its {stated_length} bytes", shp.length);
        return Err(Error::invalid_data(cause, "Copy or download it again"));
    }
    // Some writers never come back to fill in the length.
    read_records(shp, None, if stated_length <= HEADER_BYTES { shp.length } else { stated_length })
}

/// Each record's place and the length of its content, in 16-bit words.
fn read_index(shx: &[u8], shp_length: u64) -> Option<Vec<[u32; 2]>> {
    let header = Header::read_from(&mut &shx[..]).ok()?;
    let entries = shx.get(HEADER_BYTES as usize..header.file_length as u32 as usize * 2)?.as_chunks::<8>().0;
    let index: Vec<[u32; 2]> =
        entries.iter().map(|entry| u64::from_be_bytes(*entry)).map(|both| [(both >> 32) as u32, both as u32]).collect();
    let claimed: u64 = index.iter().map(|entry| 8 + u64::from(entry[1]) * 2).sum();
    (claimed <= shp_length && (!index.is_empty() || shp_length == HEADER_BYTES)).then_some(index)
}

fn read_records(shp: &mut OpenFile, index: Option<&[[u32; 2]]>, end: u64) -> Result<Builder> {
    let mut shapes = Builder::default();
    // Pages that stay unused cost nothing, and `finish` gives them back.
    shapes.vertices.reserve((shp.length as usize / size_of::<DVec2>()).min(MAX_POINTS));
    let mut head = Vec::new();
    let mut content = Vec::new();
    let mut position = HEADER_BYTES;
    shp.seek(position)?;
    loop {
        let number = shapes.feature_count() + 1;
        let broken = || damaged(format!("shape {number} is damaged"));
        let entry = index.map(|index| index.get(number - 1));
        match entry {
            Some(None) => return Ok(shapes),
            None if position + 8 > end => return Ok(shapes),
            Some(Some(entry)) if u64::from(entry[0]) * 2 != position => {
                position = u64::from(entry[0]) * 2;
                shp.seek(position)?;
            }
            _ => {}
        }
        shp.fill(&mut head, 8)?;
        let words = u32::from_be_bytes([head[4], head[5], head[6], head[7]]);
        position += 8 + u64::from(words) * 2;
        // Some writers count the record's header into the index.
        if position > end || entry.flatten().is_some_and(|entry| entry[1] != words && entry[1].wrapping_sub(4) != words)
        {
            return Err(broken());
        }
        shp.fill(&mut content, words as usize * 2)?;
        match Record::parse(&content).ok_or_else(broken)? {
            Record::Nothing => {}
            Record::Points(count) => shapes.skipped_points += count,
            Record::Parts(parts) => parts.add_to(&mut shapes)?,
        }
        shapes.end_feature()?;
    }
}

enum Record<'a> {
    Nothing,
    Points(usize),
    Parts(Parts<'a>),
}

struct Parts<'a> {
    is_polygon: bool,
    starts: &'a [[u8; 4]],
    /// Of a multipatch only.
    patch_kinds: &'a [[u8; 4]],
    points: &'a [[u8; 16]],
    z: &'a [[u8; 8]],
    m: &'a [[u8; 8]],
}

impl<'a> Record<'a> {
    fn parse(content: &'a [u8]) -> Option<Self> {
        use ShapeType::*;
        let mut bytes = Bytes(content);
        let kind = ShapeType::from(bytes.u32()? as i32)?;
        match kind {
            NullShape => return Some(Self::Nothing),
            Point | PointM | PointZ => return Some(Self::Points(1)),
            _ => bytes.take(32)?,
        };
        let part_count = bytes.u32()? as usize;
        if matches!(kind, Multipoint | MultipointM | MultipointZ) {
            return bytes.items::<16>(part_count).map(|points| Self::Points(points.len()));
        }
        let count = bytes.u32()? as usize;
        let starts = bytes.items(part_count)?;
        let patch_kinds = bytes.items(if kind == Multipatch { part_count } else { 0 })?;
        let points = bytes.items(count)?;
        let mut values = || bytes.take(16).and_then(|_range| bytes.items(count));
        let z = if matches!(kind, PolylineZ | PolygonZ | Multipatch) { values()? } else { &[] };
        let m = if matches!(kind, Polyline | Polygon) { &[] } else { values().unwrap_or_default() };
        let parts =
            Parts { is_polygon: matches!(kind, Polygon | PolygonM | PolygonZ), starts, patch_kinds, points, z, m };
        let is_sound = (0..part_count).all(|part| parts.range(part).start <= parts.range(part).end);
        is_sound.then_some(Self::Parts(parts))
    }
}

impl Parts<'_> {
    fn range(&self, part: usize) -> Range<usize> {
        let start =
            |part: usize| self.starts.get(part).map_or(self.points.len(), |start| u32::from_le_bytes(*start) as usize);
        start(part)..start(part + 1)
    }

    fn push(&self, shapes: &mut Builder, range: Range<usize>) {
        if self.z.is_empty() && self.m.is_empty() {
            return shapes.vertices.extend(self.points[range].iter().map(point));
        }
        for at in range {
            let value = |values: &[[u8; 8]]| values.get(at).map(|bytes| f64::from_le_bytes(*bytes));
            shapes.push(point(&self.points[at]), value(self.z), value(self.m).filter(|m| *m > NO_MEASURE));
        }
    }

    fn add_to(&self, shapes: &mut Builder) -> Result<()> {
        check_count(shapes.vertices.len() + self.points.len(), "points")?;
        let mut add = |part: usize, kind: u8| {
            self.push(shapes, self.range(part));
            shapes.end_part(kind)
        };
        if !self.patch_kinds.is_empty() {
            self.add_patches(shapes)
        } else if self.is_polygon && self.starts.len() > 1 {
            let points: Vec<DVec2> = self.points.iter().map(point).collect();
            let rings: Vec<&[DVec2]> = (0..self.starts.len()).map(|part| &points[self.range(part)]).collect();
            rings::arrange(&rings).into_iter().try_for_each(|(part, kind)| add(part, kind))
        } else {
            (0..self.starts.len()).try_for_each(|part| add(part, if self.is_polygon { OUTER_RING } else { LINE }))
        }
    }

    /// Strips and fans become their triangles, as in GDAL.
    fn add_patches(&self, shapes: &mut Builder) -> Result<()> {
        const STRIP: u32 = 0;
        const FAN: u32 = 1;
        const INNER_RING: u32 = 3;
        const LATER_RING: u32 = 5;
        for (part, kind) in self.patch_kinds.iter().map(|kind| u32::from_le_bytes(*kind) & 0xf).enumerate() {
            let range = self.range(part);
            if kind != STRIP && kind != FAN {
                self.push(shapes, range);
                shapes.end_part(if kind == INNER_RING || kind == LATER_RING { HOLE } else { OUTER_RING })?;
                continue;
            }
            for last in range.clone().skip(2) {
                let first = if kind == FAN { range.start } else { last - 2 };
                for corner in [first, last - 1, last, first] {
                    self.push(shapes, corner..corner + 1);
                }
                shapes.end_part(OUTER_RING)?;
            }
        }
        Ok(())
    }
}

#[inline]
fn point(bytes: &[u8; 16]) -> DVec2 {
    let halves = bytes.as_chunks::<8>().0;
    DVec2::new(f64::from_le_bytes(halves[0]), f64::from_le_bytes(halves[1]))
}
