//! Reads well-known binary geometry (WKB) in the ISO and the PostGIS dialect, and writes it in the
//! ISO one.

use super::bytes::Bytes;
use super::curve::{self, geometry_type::*};
use super::kept::{GeometrySummary, KeptPart, members, type_of};
use super::{damaged, ring_kind, too_deep};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result};
use crate::features::builder::Builder;
use crate::features::layer::part_kind::LINE;
use glam::DVec4;

/// Adds the geometry at the start of `bytes` to the open feature.
pub fn read(bytes: &[u8], builder: &mut Builder) -> Result<()> {
    WkbReader::new(bytes, builder).geometry(0)
}

/// Whether `bytes` are one geometry and no more.
pub fn is_whole(bytes: &[u8]) -> bool {
    let mut builder = Builder::default();
    let mut reader = WkbReader::new(bytes, &mut builder);
    reader.geometry(0).is_ok() && reader.bytes.0.is_empty()
}

pub fn is_point(bytes: &[u8]) -> bool {
    header_of(bytes).is_some_and(|header| matches!(header.kind, POINT | MULTI_POINT))
}

/// The EPSG code that PostGIS puts into a geometry.
pub fn srid(bytes: &[u8]) -> Option<u32> {
    header_of(bytes)?.srid
}

fn header_of(bytes: &[u8]) -> Option<WkbHeader> {
    WkbReader::new(bytes, &mut Builder::default()).header().ok()
}

/// The error for the geometry of the open feature, if it is not sound WKB.
pub fn broken(builder: &Builder) -> Error {
    damaged(format!(
        "the geometry of feature {} is damaged",
        builder.feature_number()
    ))
}

/// Appends `parts` as one geometry of the `geometry_type` `kind`, with the dimensions that
/// `summary` has.
pub fn write(bytes: &mut Vec<u8>, parts: &[KeptPart], kind: u32, summary: &GeometrySummary) {
    const LITTLE_ENDIAN: u8 = 1;
    bytes.push(LITTLE_ENDIAN);
    let code = kind + 1000 * u32::from(summary.has_z) + 2000 * u32::from(summary.has_m);
    bytes.extend(code.to_le_bytes());
    if kind != LINE_STRING && kind != POLYGON {
        write_count(bytes, members(parts).count());
        for member in members(parts) {
            write(bytes, member, type_of(member), summary);
        }
        return;
    }
    if kind == POLYGON {
        write_count(bytes, parts.len());
    }
    for part in parts {
        write_count(bytes, part.positions.len());
        for position in &part.positions {
            for (axis, is_written) in [true, true, summary.has_z, summary.has_m]
                .into_iter()
                .enumerate()
            {
                if is_written {
                    bytes.extend(position[axis].to_le_bytes());
                }
            }
        }
    }
}

fn write_count(bytes: &mut Vec<u8>, count: usize) {
    bytes.extend((count as u32).to_le_bytes());
}

struct WkbReader<'a> {
    bytes: Bytes<'a>,
    builder: &'a mut Builder,
}

/// What stands before each geometry, and before each member of one.
#[derive(Clone, Copy)]
struct WkbHeader {
    /// A `geometry_type`.
    kind: u32,
    is_big_endian: bool,
    has_z: bool,
    has_m: bool,
    srid: Option<u32>,
}

impl WkbHeader {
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
        let mut position = DVec4::NAN;
        for (axis, is_given) in [true, true, self.has_z, self.has_m].into_iter().enumerate() {
            if is_given && let Some(number) = numbers.next() {
                position[axis] = number;
            }
        }
        position
    }
}

impl<'a> WkbReader<'a> {
    fn new(bytes: &'a [u8], builder: &'a mut Builder) -> Self {
        Self {
            bytes: Bytes(bytes),
            builder,
        }
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.bytes.take(length).ok_or_else(|| broken(self.builder))
    }

    fn number(&mut self, is_big_endian: bool) -> Result<u32> {
        let number = self.bytes.u32().ok_or_else(|| broken(self.builder))?;
        Ok(if is_big_endian {
            number.swap_bytes()
        } else {
            number
        })
    }

    fn header(&mut self) -> Result<WkbHeader> {
        let is_big_endian = self.take(1)? == [0];
        let code = self.number(is_big_endian)?;
        // PostGIS has flags in the top bits, and ISO adds thousands to the type.
        let [z_flag, m_flag, has_srid] = [31, 30, 29].map(|bit| code >> bit & 1 == 1);
        let srid = if has_srid {
            Some(self.number(is_big_endian)?)
        } else {
            None
        };
        let iso_code = code & 0x1fff_ffff;
        let dimensions = iso_code / 1000;
        Ok(WkbHeader {
            kind: iso_code % 1000,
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
                self.take(header.position_bytes())?;
                self.builder.skipped_points += 1;
            }
            POLYGON | TRIANGLE | CURVE_POLYGON => {
                for ring in 0..self.number(header.is_big_endian)? {
                    let curve = if header.kind == CURVE_POLYGON {
                        self.header()?
                    } else {
                        WkbHeader {
                            kind: LINE_STRING,
                            ..header
                        }
                    };
                    self.curve(curve)?;
                    self.builder.end_part(ring_kind(ring as usize))?;
                }
            }
            MULTI_POINT..=COLLECTION | MULTI_CURVE | MULTI_SURFACE | POLYHEDRAL_SURFACE | TIN => {
                for _ in 0..self.number(header.is_big_endian)? {
                    self.geometry(depth + 1)?;
                }
            }
            _ => {
                self.curve(header)?;
                self.builder.end_part(LINE)?;
            }
        }
        Ok(())
    }

    /// Adds the positions of a line or a ring, without ending the part.
    fn curve(&mut self, header: WkbHeader) -> Result<()> {
        if header.kind != COMPOUND_CURVE {
            return self.piece(header);
        }
        (0..self.number(header.is_big_endian)?)
            .try_for_each(|_| self.header().and_then(|piece| self.piece(piece)))
    }

    /// Adds the positions of a line string or a circular string.
    fn piece(&mut self, header: WkbHeader) -> Result<()> {
        if !matches!(header.kind, LINE_STRING | CIRCULAR_STRING) {
            return Err(broken(self.builder));
        }
        let count = self.number(header.is_big_endian)? as usize;
        let size = header.position_bytes();
        let positions = self.take(count.saturating_mul(size))?.chunks_exact(size);
        curve::extend(
            self.builder,
            positions.map(|bytes| header.position(bytes)),
            header.kind == CIRCULAR_STRING,
        )
    }
}
