//! Well-known binary geometry, in the ISO and the PostGIS dialect.

use super::bytes::Bytes;
use super::curve::{self, geometry_type::*};
use super::{damaged, too_deep};
use crate::error::{Error, Result};
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::limits::MAX_NESTING;
use glam::DVec4;

pub fn read(bytes: &[u8], builder: &mut Builder) -> Result<()> {
    Reader { bytes: Bytes(bytes), builder }.geometry(0)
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
}

impl Header {
    fn position_bytes(self) -> usize {
        8 * (2 + usize::from(self.has_z) + usize::from(self.has_m))
    }

    fn position(self, bytes: &[u8]) -> DVec4 {
        let decode = if self.is_big_endian { f64::from_be_bytes } else { f64::from_le_bytes };
        let mut numbers = bytes.as_chunks().0.iter().map(|number| decode(*number));
        [true, true, self.has_z, self.has_m].map(|has| has.then(|| numbers.next()).flatten().unwrap_or(f64::NAN)).into()
    }
}

impl Reader<'_> {
    fn broken(&self) -> Error {
        damaged(format!("the geometry of feature {} is damaged", self.builder.feature_count() + 1))
    }

    fn number(&mut self, is_big_endian: bool) -> Result<u32> {
        let number = self.bytes.u32().ok_or_else(|| self.broken())?;
        Ok(if is_big_endian { number.swap_bytes() } else { number })
    }

    fn header(&mut self) -> Result<Header> {
        let is_big_endian = self.bytes.array().ok_or_else(|| self.broken())? == [0];
        let code = self.number(is_big_endian)?;
        let [z_flag, m_flag, has_srid] = [31, 30, 29].map(|bit| code >> bit & 1 == 1);
        if has_srid {
            self.number(is_big_endian)?;
        }
        let (dimensions, kind) = ((code & 0x1fff_ffff) / 1000, (code & 0x1fff_ffff) % 1000);
        Ok(Header { kind, is_big_endian, has_z: z_flag || dimensions & 1 != 0, has_m: m_flag || dimensions & 2 != 0 })
    }

    fn geometry(&mut self, depth: usize) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(too_deep(self.builder));
        }
        let header = self.header()?;
        match header.kind {
            POINT => {
                self.bytes.take(header.position_bytes()).ok_or_else(|| self.broken())?;
                self.builder.skipped_points += 1;
            }
            POLYGON | TRIANGLE | CURVE_POLYGON => {
                for ring in 0..self.number(header.is_big_endian)? {
                    let curve = if header.kind == CURVE_POLYGON {
                        self.header()?
                    } else {
                        Header { kind: LINE_STRING, ..header }
                    };
                    self.curve(curve)?;
                    self.builder.end_part(if ring == 0 { OUTER_RING } else { HOLE })?;
                }
            }
            MULTI_POINT..=COLLECTION | MULTI_CURVE | MULTI_SURFACE | POLYHEDRAL_SURFACE | TIN => {
                (0..self.number(header.is_big_endian)?).try_for_each(|_| self.geometry(depth + 1))?;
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
        (0..self.number(header.is_big_endian)?).try_for_each(|_| self.header().and_then(|piece| self.piece(piece)))
    }

    fn piece(&mut self, header: Header) -> Result<()> {
        let length = (self.number(header.is_big_endian)? as usize).saturating_mul(header.position_bytes());
        let bytes = self.bytes.take(length).filter(|_| matches!(header.kind, LINE_STRING | CIRCULAR_STRING));
        let positions = bytes.ok_or_else(|| self.broken())?.chunks_exact(header.position_bytes());
        curve::extend(self.builder, positions.map(|bytes| header.position(bytes)), header.kind == CIRCULAR_STRING)
    }
}
