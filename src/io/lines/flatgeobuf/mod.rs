//! FlatGeobuf: a header, an index that we step over, and one FlatBuffer for each feature. It is read here because it
//! takes few fields, and so that no size in the file decides an allocation before the file bears it out.

mod flatbuffer;

use super::bytes::Bytes;
use super::curve::{self, geometry_type::*};
use super::{OpenFile, damaged, defining_text, too_deep};
use crate::error::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::features::table::Kind;
use crate::limits::MAX_NESTING;
use flatbuffer::Table;
use glam::DVec4;
use std::ops::Range;

/// Where the fields stand in the schema's tables.
mod slot {
    pub const HEADER_GEOMETRY_TYPE: usize = 2;
    pub const HEADER_COLUMNS: usize = 7;
    pub const HEADER_FEATURE_COUNT: usize = 8;
    pub const HEADER_INDEX_NODE_SIZE: usize = 9;
    pub const HEADER_CRS: usize = 10;
    pub const CRS_ORGANISATION: usize = 0;
    pub const CRS_CODE: usize = 1;
    pub const CRS_WKT: usize = 4;
    pub const COLUMN_NAME: usize = 0;
    pub const COLUMN_TYPE: usize = 1;
    pub const FEATURE_GEOMETRY: usize = 0;
    pub const FEATURE_PROPERTIES: usize = 1;
    pub const FEATURE_COLUMNS: usize = 2;
    pub const ENDS: usize = 0;
    pub const XY: usize = 1;
    pub const Z: usize = 2;
    pub const M: usize = 3;
    pub const TYPE: usize = 6;
    pub const PARTS: usize = 7;
}

const INDEX_NODE_BYTES: u64 = 40;

struct Header {
    geometry_type: u32,
    /// 0 if the writer did not know.
    feature_count: u64,
    node_size: u64,
    crs: Option<String>,
}

impl Header {
    fn parse(table: Table) -> Option<Self> {
        let crs = match table.table(slot::HEADER_CRS)? {
            Some(crs) => {
                let organisation = Some(crs.text(slot::CRS_ORGANISATION)?).filter(|name| !name.is_empty());
                let code = i32::from_le_bytes(crs.scalar(slot::CRS_CODE, [0; 4])?);
                defining_text(organisation.unwrap_or("EPSG"), code.into(), Some(crs.text(slot::CRS_WKT)?))
            }
            None => None,
        };
        Some(Self {
            geometry_type: table.byte(slot::HEADER_GEOMETRY_TYPE)?.into(),
            feature_count: u64::from_le_bytes(table.scalar(slot::HEADER_FEATURE_COUNT, [0; 8])?),
            node_size: u16::from_le_bytes(table.scalar(slot::HEADER_INDEX_NODE_SIZE, [16, 0])?).into(),
            crs,
        })
    }

    fn index_bytes(&self) -> u64 {
        if self.node_size == 0 || self.feature_count == 0 {
            return 0;
        }
        let above = |level: u64| level.div_ceil(self.node_size.max(2));
        let branches =
            std::iter::successors(Some(above(self.feature_count)), |&level| (level > 1).then(|| above(level)));
        (self.feature_count + branches.sum::<u64>()) * INDEX_NODE_BYTES
    }
}

pub fn read(mut source: OpenFile) -> Result<Layer> {
    let mut buffer = Vec::new();
    let mut position = 8;
    source.seek(position)?;
    position += next_buffer(&mut source, &mut buffer)?;
    let broken = || damaged("its header is damaged");
    let table = Table::root(&buffer).ok_or_else(broken)?;
    let header = Header::parse(table).ok_or_else(broken)?;
    check_count(header.feature_count.try_into().unwrap_or(usize::MAX), "features")?;
    let mut reader =
        Reader { builder: Builder::default(), attributes: Attributes::default(), effort_left: buffer.len() };
    let columns = reader.columns(table, slot::HEADER_COLUMNS).map_err(|error| error.unwrap_or_else(broken))?;
    position += header.index_bytes();
    source.seek(position)?;
    while position < source.length {
        position += next_buffer(&mut source, &mut buffer)?;
        let number = reader.builder.feature_count() + 1;
        let feature = reader.feature(&buffer, header.geometry_type, &columns);
        feature.map_err(|error| error.unwrap_or_else(|| damaged(format!("feature {number} is damaged"))))?;
    }
    if (reader.builder.feature_count() as u64) < header.feature_count {
        return Err(source.failed(std::io::ErrorKind::UnexpectedEof.into()));
    }
    reader.builder.finish(source.path, header.crs, reader.attributes.finish())
}

/// Returns how many bytes that took.
fn next_buffer(source: &mut OpenFile, buffer: &mut Vec<u8>) -> Result<u64> {
    source.fill(buffer, 4)?;
    let length = Bytes(buffer).u32().unwrap_or(0);
    source.fill(buffer, length as usize).map(|()| 4 + u64::from(length))
}

/// An error of `None` means that the buffer is damaged.
type Parsed<T> = std::result::Result<T, Option<Error>>;

struct Reader {
    builder: Builder,
    attributes: Attributes,
    /// Bytes of the buffer not yet read. Offsets may point at the same bytes again and again, and this ends that.
    effort_left: usize,
}

impl Reader {
    fn spend(&mut self, bytes: usize) -> Parsed<()> {
        self.effort_left = self.effort_left.checked_sub(bytes).ok_or(None)?;
        Ok(())
    }

    /// Each column's field and type.
    fn columns(&mut self, table: Table, slot: usize) -> Parsed<Vec<(usize, u8)>> {
        let column = |column: Table| {
            let name = column.text(slot::COLUMN_NAME).ok_or(None)?;
            self.spend(name.len())?;
            Ok((self.attributes.field(name)?, column.byte(slot::COLUMN_TYPE).ok_or(None)?))
        };
        table.tables(slot).ok_or(None)?.into_iter().map(column).collect()
    }

    fn feature(&mut self, buffer: &[u8], geometry_type: u32, columns: &[(usize, u8)]) -> Parsed<()> {
        self.effort_left = buffer.len();
        let feature = Table::root(buffer).ok_or(None)?;
        if let Some(geometry) = feature.table(slot::FEATURE_GEOMETRY).ok_or(None)? {
            self.geometry(geometry, geometry_type, 0)?;
        }
        let own_columns = self.columns(feature, slot::FEATURE_COLUMNS)?;
        let mut properties = Bytes(feature.vector::<1>(slot::FEATURE_PROPERTIES).ok_or(None)?.as_flattened());
        while let Some(index) = properties.array().map(u16::from_le_bytes) {
            let column = if own_columns.is_empty() { columns } else { &own_columns }.get(usize::from(index));
            column.and_then(|&column| self.property(column, &mut properties)).ok_or(None)?;
        }
        self.builder.end_feature()?;
        Ok(self.attributes.end_feature()?)
    }

    fn property(&mut self, (field, kind): (usize, u8), bytes: &mut Bytes) -> Option<()> {
        let attributes = &mut self.attributes;
        match kind {
            0 => attributes.set(field, Kind::Integer, i8::from_le_bytes(bytes.array()?)),
            1 => attributes.set(field, Kind::Integer, u8::from_le_bytes(bytes.array()?)),
            2 => attributes.set(field, Kind::Boolean, bytes.array()? != [0]),
            3 => attributes.set(field, Kind::Integer, i16::from_le_bytes(bytes.array()?)),
            4 => attributes.set(field, Kind::Integer, u16::from_le_bytes(bytes.array()?)),
            5 => attributes.set(field, Kind::Integer, i32::from_le_bytes(bytes.array()?)),
            6 => attributes.set(field, Kind::Integer, u32::from_le_bytes(bytes.array()?)),
            7 => attributes.set(field, Kind::Integer, i64::from_le_bytes(bytes.array()?)),
            8 => attributes.set(field, Kind::Integer, u64::from_le_bytes(bytes.array()?)),
            9 => attributes.set_real(field, f32::from_le_bytes(bytes.array()?)),
            10 => attributes.set_real(field, f64::from_le_bytes(bytes.array()?)),
            _ => {
                let length = bytes.u32()?;
                let value = bytes.take(length as usize)?;
                match (kind, String::from_utf8_lossy(value)) {
                    (12, text) if let Ok(json) = text.parse::<serde_json::Value>() => {
                        attributes.set(field, Kind::Json, json)
                    }
                    (11 | 12, text) => attributes.set(field, Kind::Text, text),
                    (13, text) => attributes.set_date_or_text(field, &text),
                    (14, _) => attributes.set_binary(field, value),
                    _ => return None,
                }
            }
        }
        Some(())
    }

    fn parts<'a>(&mut self, geometry: Table<'a>) -> Parsed<Vec<Table<'a>>> {
        let parts = geometry.tables(slot::PARTS).ok_or(None)?;
        self.spend(4 * parts.len()).map(|()| parts)
    }

    /// `implied` is the type of a geometry that states none.
    fn geometry(&mut self, geometry: Table, implied: u32, depth: usize) -> Parsed<()> {
        if depth > MAX_NESTING {
            return Err(Some(too_deep(&self.builder)));
        }
        let ring_kind = |ring: usize| if ring == 0 { OUTER_RING } else { HOLE };
        match type_of(geometry, implied)? {
            POINT | MULTI_POINT => self.builder.skipped_points += geometry.vector::<8>(slot::XY).ok_or(None)?.len() / 2,
            kind @ (MULTI_LINE_STRING | POLYGON | TRIANGLE | TIN) => {
                let ends = geometry.vector::<4>(slot::ENDS).ok_or(None)?;
                self.spend(4 * ends.len())?;
                let mut start = 0;
                for run in 0..ends.len().max(1) {
                    let range = ends.get(run).map(|end| start..u32::from_le_bytes(*end) as usize);
                    start = range.as_ref().map_or(0, |range| range.end);
                    self.piece(geometry, range, false)?;
                    self.builder.end_part(match kind {
                        MULTI_LINE_STRING => LINE,
                        TIN => OUTER_RING,
                        _ => ring_kind(run),
                    })?;
                }
            }
            CURVE_POLYGON => {
                for (ring, curve) in self.parts(geometry)?.into_iter().enumerate() {
                    self.curve(curve, type_of(curve, LINE_STRING)?)?;
                    self.builder.end_part(ring_kind(ring))?;
                }
            }
            MULTI_POLYGON | COLLECTION | MULTI_CURVE | MULTI_SURFACE | POLYHEDRAL_SURFACE => {
                self.parts(geometry)?.into_iter().try_for_each(|part| self.geometry(part, POLYGON, depth + 1))?;
            }
            kind @ (LINE_STRING | CIRCULAR_STRING | COMPOUND_CURVE) => {
                self.curve(geometry, kind)?;
                self.builder.end_part(LINE)?;
            }
            _ => return Err(None),
        }
        Ok(())
    }

    fn curve(&mut self, geometry: Table, kind: u32) -> Parsed<()> {
        let pieces = if kind == COMPOUND_CURVE { self.parts(geometry)? } else { vec![geometry] };
        pieces.into_iter().try_for_each(|piece| self.piece(piece, None, type_of(piece, kind)? == CIRCULAR_STRING))
    }

    /// With no range, all of the geometry's positions.
    fn piece(&mut self, geometry: Table, range: Option<Range<usize>>, is_circular: bool) -> Parsed<()> {
        let [Some(xy), Some(z), Some(m)] = [slot::XY, slot::Z, slot::M].map(|slot| geometry.vector::<8>(slot)) else {
            return Err(None);
        };
        let range = range.unwrap_or(0..xy.len() / 2);
        self.spend(8 * xy.get(2 * range.start..2 * range.end).ok_or(None)?.len())?;
        let number =
            |values: &[[u8; 8]], at: usize| values.get(at).map_or(f64::NAN, |bytes| f64::from_le_bytes(*bytes));
        let positions =
            range.map(|at| DVec4::new(number(xy, 2 * at), number(xy, 2 * at + 1), number(z, at), number(m, at)));
        Ok(curve::extend(&mut self.builder, positions, is_circular)?)
    }
}

fn type_of(geometry: Table, implied: u32) -> Parsed<u32> {
    geometry.byte(slot::TYPE).map(|stated| if stated == 0 { implied } else { stated.into() }).ok_or(None)
}
