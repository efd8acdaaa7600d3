//! Well-known binary geometry, in the ISO and the PostGIS dialect.

use super::bytes::Bytes;
use super::curve::{self, geometry_type::*};
use super::kept::{KeptLayer, Part, Shape, Table, members, type_of};
use super::{damaged, too_deep};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result};
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use glam::DVec4;

pub fn read(bytes: &[u8], builder: &mut Builder) -> Result<()> {
    Reader {
        bytes: Bytes(bytes),
        builder,
    }
    .geometry(0)
}

/// Whether `bytes` are one geometry and no more.
pub fn is_whole(bytes: &[u8]) -> bool {
    let mut reader = Reader {
        bytes: Bytes(bytes),
        builder: &mut Builder::default(),
    };
    reader.geometry(0).is_ok() && reader.bytes.0.is_empty()
}

pub fn is_point(bytes: &[u8]) -> bool {
    let header = Reader {
        bytes: Bytes(bytes),
        builder: &mut Builder::default(),
    }
    .header();
    header.is_ok_and(|header| matches!(header.kind, POINT | MULTI_POINT))
}

/// The EPSG code that PostGIS puts into a geometry.
pub fn srid(bytes: &[u8]) -> Option<u32> {
    Reader {
        bytes: Bytes(bytes),
        builder: &mut Builder::default(),
    }
    .header()
    .ok()?
    .srid
}

/// Appends a shape that has parts, in the ISO dialect.
pub fn write(bytes: &mut Vec<u8>, layer: &KeptLayer, shape: &Shape, table: &Table) {
    let mut writer = Writer {
        bytes,
        layer,
        shape,
        table,
    };
    table
        .type_for(&shape.parts)
        .into_iter()
        .for_each(|kind| writer.geometry(&shape.parts, kind));
}

struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    layer: &'a KeptLayer<'a>,
    shape: &'a Shape,
    table: &'a Table,
}

impl Writer<'_> {
    fn geometry(&mut self, parts: &[Part], kind: u32) {
        const LITTLE_ENDIAN: u8 = 1;
        self.bytes.push(LITTLE_ENDIAN);
        self.number(
            kind as usize
                + 1000 * usize::from(self.table.has_z)
                + 2000 * usize::from(self.table.has_m),
        );
        match kind {
            LINE_STRING => self.positions(&parts[0]),
            POLYGON => {
                self.number(parts.len());
                parts.iter().for_each(|ring| self.positions(ring));
            }
            _ => {
                self.number(members(parts).count());
                members(parts).for_each(|member| self.geometry(member, type_of(member)));
            }
        }
    }

    fn number(&mut self, number: usize) {
        self.bytes.extend((number as u32).to_le_bytes());
    }

    fn positions(&mut self, part: &Part) {
        self.number(part.1.len());
        for &vertex in &self.shape.vertices[part.1.clone()] {
            let numbers = self.layer.position(vertex).to_array().into_iter().zip([
                true,
                true,
                self.table.has_z,
                self.table.has_m,
            ]);
            self.bytes.extend(
                numbers
                    .filter(|(_, is_written)| *is_written)
                    .flat_map(|(number, _)| number.to_le_bytes()),
            );
        }
    }
}

struct Reader<'a> {
    bytes: Bytes<'a>,
    builder: &'a mut Builder,
}

#[derive(Clone, Copy)]
struct Header {
    kind: u32,
    is_big_endian: bool,
    has_z: bool,
    has_m: bool,
    srid: Option<u32>,
}

impl Header {
    fn position_bytes(self) -> usize {
        8 * (2 + usize::from(self.has_z) + usize::from(self.has_m))
    }

    fn position(self, bytes: &[u8]) -> DVec4 {
        let decode = if self.is_big_endian {
            f64::from_be_bytes
        } else {
            f64::from_le_bytes
        };
        let mut numbers = bytes.as_chunks().0.iter().map(|number| decode(*number));
        [true, true, self.has_z, self.has_m]
            .map(|has| has.then(|| numbers.next()).flatten().unwrap_or(f64::NAN))
            .into()
    }
}

impl Reader<'_> {
    fn broken(&self) -> Error {
        damaged(format!(
            "the geometry of feature {} is damaged",
            self.builder.feature_number()
        ))
    }

    fn number(&mut self, is_big_endian: bool) -> Result<u32> {
        let number = self.bytes.u32().ok_or_else(|| self.broken())?;
        Ok(if is_big_endian {
            number.swap_bytes()
        } else {
            number
        })
    }

    fn header(&mut self) -> Result<Header> {
        let is_big_endian = self.bytes.array().ok_or_else(|| self.broken())? == [0];
        let code = self.number(is_big_endian)?;
        let [z_flag, m_flag, has_srid] = [31, 30, 29].map(|bit| code >> bit & 1 == 1);
        let srid = has_srid.then(|| self.number(is_big_endian)).transpose()?;
        let (dimensions, kind) = ((code & 0x1fff_ffff) / 1000, (code & 0x1fff_ffff) % 1000);
        Ok(Header {
            kind,
            is_big_endian,
            has_z: z_flag || dimensions & 1 != 0,
            has_m: m_flag || dimensions & 2 != 0,
            srid,
        })
    }

    fn geometry(&mut self, depth: usize) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(too_deep(self.builder));
        }
        let header = self.header()?;
        match header.kind {
            POINT => {
                self.bytes
                    .take(header.position_bytes())
                    .ok_or_else(|| self.broken())?;
                self.builder.skipped_points += 1;
            }
            POLYGON | TRIANGLE | CURVE_POLYGON => {
                for ring in 0..self.number(header.is_big_endian)? {
                    let curve = if header.kind == CURVE_POLYGON {
                        self.header()?
                    } else {
                        Header {
                            kind: LINE_STRING,
                            ..header
                        }
                    };
                    self.curve(curve)?;
                    self.builder
                        .end_part(if ring == 0 { OUTER_RING } else { HOLE })?;
                }
            }
            MULTI_POINT..=COLLECTION | MULTI_CURVE | MULTI_SURFACE | POLYHEDRAL_SURFACE | TIN => {
                (0..self.number(header.is_big_endian)?)
                    .try_for_each(|_| self.geometry(depth + 1))?;
            }
            _ => {
                self.curve(header)?;
                self.builder.end_part(LINE)?;
            }
        }
        Ok(())
    }

    fn curve(&mut self, header: Header) -> Result<()> {
        if header.kind != COMPOUND_CURVE {
            return self.piece(header);
        }
        (0..self.number(header.is_big_endian)?)
            .try_for_each(|_| self.header().and_then(|piece| self.piece(piece)))
    }

    fn piece(&mut self, header: Header) -> Result<()> {
        let length =
            (self.number(header.is_big_endian)? as usize).saturating_mul(header.position_bytes());
        let bytes = self
            .bytes
            .take(length)
            .filter(|_| matches!(header.kind, LINE_STRING | CIRCULAR_STRING));
        let positions = bytes
            .ok_or_else(|| self.broken())?
            .chunks_exact(header.position_bytes());
        curve::extend(
            self.builder,
            positions.map(|bytes| header.position(bytes)),
            header.kind == CIRCULAR_STRING,
        )
    }
}
