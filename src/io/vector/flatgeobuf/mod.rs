//! FlatGeobuf: a header, an index that we step over, and one FlatBuffer for each feature.
//!
//! The `flatgeobuf` crate verifies and decodes the buffers. They are cut from the file here, since
//! its own reader fills as much memory as a damaged length asks for, and passes over the columns
//! that a feature brings itself.

mod write;

pub(super) use write::write;

use super::bytes::Bytes;
use super::curve::{self, geometry_type::*};
use super::sink::Sink;
use super::{ReadOptions, damaged, defining_text, not_utf8, too_deep};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::features::table::Kind;
use crate::io::source::{self, Source};
use flatbuffers::{ForwardsUOffset, Vector, VerifierOptions};
use flatgeobuf::packed_r_tree::PackedRTree;
use flatgeobuf::{Column, ColumnType, Geometry, Header};
use glam::DVec4;
use std::ops::Range;

const MAGIC_BYTES: u64 = 8;

pub fn read(source: &Source, options: &ReadOptions, sink: &mut Sink) -> Result<()> {
    let mut features = Features::open(source, &mut sink.attributes)?;
    options.check_only_layer(&source.path, features.name.as_deref())?;
    sink.check_total(features.stated_count, "features")?;
    sink.begin(&source.path, features.crs.take());
    while features.position < source.length {
        features.read_next(&mut sink.builder, &mut sink.attributes)?;
        sink.end_feature()?;
    }
    if (sink.feature_count() as u64) < features.stated_count {
        return Err(source.truncated());
    }
    sink.finish()
}

/// The first features show how many bytes a feature has besides its coordinates. All other bytes
/// are coordinates.
pub fn estimate_points(source: &Source) -> Option<u64> {
    const SAMPLE_BYTES: u64 = 1 << 19;
    let mut builder = Builder::default();
    let mut attributes = Attributes::default();
    let mut features = Features::open(source, &mut attributes).ok()?;
    let start = features.position;
    while features.position < source.length.min(start + SAMPLE_BYTES) {
        features.read_next(&mut builder, &mut attributes).ok()?;
        builder.end_feature().ok()?;
    }
    let points = builder.vertices.len() as f64;
    let sampled_bytes = (features.position - start) as f64;
    let all_bytes = source.length.checked_sub(start)? as f64;
    let point_bytes = 16.0
        + 8.0
            * [&builder.z, &builder.m]
                .iter()
                .filter(|values| !values.is_empty())
                .count() as f64;
    let overhead = (sampled_bytes - points * point_bytes).max(0.0) / builder.feature_count() as f64;
    let by_count = (all_bytes - overhead * features.stated_count as f64) / point_bytes;
    let by_size = points * all_bytes / sampled_bytes;
    Some(if features.stated_count == 0 {
        by_size
    } else {
        by_count.max(by_size / 2.0)
    } as u64)
}

/// A file whose header has been read.
struct Features<'a> {
    source: &'a Source,
    file: source::Reader,
    /// Where the next feature starts.
    position: u64,
    buffer: Vec<u8>,
    /// It is 0 if the writer did not know.
    stated_count: u64,
    name: Option<String>,
    crs: Option<String>,
    geometry_type: u32,
    columns: Vec<Declared>,
}

/// A column's field, its type in the file, and the kind that stands for that type.
type Declared = (usize, ColumnType, Kind);

impl<'a> Features<'a> {
    fn open(source: &'a Source, attributes: &mut Attributes) -> Result<Self> {
        let mut file = source.reader()?;
        let mut buffer = Vec::new();
        file.go_to(MAGIC_BYTES)?;
        next_buffer(&mut file, &mut buffer, source)?;
        let header = flatgeobuf::size_prefixed_root_as_header_with_opts(&limits(&buffer), &buffer)
            .map_err(|_| damaged("its header is damaged"))?;
        let stated_count = header.features_count();
        // The size of the index would overflow for a count that no file can bear out.
        if stated_count > source.length {
            return Err(source.truncated());
        }
        let index_bytes = match (stated_count, header.index_node_size()) {
            (0, _) | (_, 0) => 0,
            (_, node_size) => PackedRTree::index_size(stated_count as usize, node_size.max(2)),
        };
        let position = MAGIC_BYTES + (buffer.len() + index_bytes) as u64;
        file.go_to(position)?;
        let name = header.name().map(String::from);
        let crs = crs_of(header);
        let geometry_type = header.geometry_type().0.into();
        let columns = declare(header.columns(), attributes)?;
        Ok(Self {
            source,
            file,
            position,
            buffer,
            stated_count,
            name,
            crs,
            geometry_type,
            columns,
        })
    }

    /// Adds a feature, without ending it.
    fn read_next(&mut self, builder: &mut Builder, attributes: &mut Attributes) -> Result<()> {
        next_buffer(&mut self.file, &mut self.buffer, self.source)?;
        self.position += self.buffer.len() as u64;
        let number = builder.feature_number();
        let feature = Reader {
            builder,
            attributes,
        }
        .feature(&self.buffer, self.geometry_type, &self.columns);
        feature.map_err(|error| {
            error.unwrap_or_else(|| damaged(format!("feature {number} is damaged")))
        })
    }
}

fn declare(
    columns: Option<Vector<ForwardsUOffset<Column>>>,
    attributes: &mut Attributes,
) -> Result<Vec<Declared>> {
    let mut declared = Vec::new();
    for column in columns.into_iter().flatten() {
        let kind = match column.type_() {
            ColumnType::Int | ColumnType::Long if column.primary_key() => Kind::Key,
            ColumnType::Byte | ColumnType::UByte | ColumnType::Short => Kind::Integer16,
            ColumnType::UShort | ColumnType::Int => Kind::Integer32,
            ColumnType::UInt | ColumnType::Long | ColumnType::ULong => Kind::Integer,
            ColumnType::Bool => Kind::Boolean,
            ColumnType::Float => Kind::Real32,
            ColumnType::Double => Kind::Real,
            ColumnType::DateTime => Kind::DateTime,
            ColumnType::Binary => Kind::Binary,
            ColumnType::Json => Kind::Json,
            _ => Kind::Text,
        };
        declared.push((
            attributes.declare(column.name(), kind)?,
            column.type_(),
            kind,
        ));
    }
    Ok(declared)
}

fn crs_of(header: Header) -> Option<String> {
    let crs = header.crs()?;
    let organisation = crs.org().filter(|name| !name.is_empty()).unwrap_or("EPSG");
    let code = crs
        .code_string()
        .filter(|_| crs.code() == 0)
        .map_or(crs.code().to_string(), String::from);
    defining_text(organisation, code, crs.wkt())
}

/// Reads a buffer with the length that stands before it.
fn next_buffer(file: &mut source::Reader, buffer: &mut Vec<u8>, source: &Source) -> Result<()> {
    file.fill(buffer, 4)?;
    let length = Bytes(buffer).u32().ok_or_else(|| source.truncated())?;
    file.step(-4)?;
    file.fill(buffer, 4 + length as usize)
}

/// Offsets may point at the same bytes again and again, so a buffer must not seem much larger than
/// it is.
fn limits(buffer: &[u8]) -> VerifierOptions {
    VerifierOptions {
        max_tables: buffer.len(),
        max_apparent_size: 8 * buffer.len(),
        ..Default::default()
    }
}

/// An error of `None` means that the buffer is damaged.
type Parsed<T> = std::result::Result<T, Option<Error>>;

struct Reader<'a> {
    builder: &'a mut Builder,
    attributes: &'a mut Attributes,
}

impl Reader<'_> {
    fn feature(&mut self, buffer: &[u8], geometry_type: u32, columns: &[Declared]) -> Parsed<()> {
        let feature = flatgeobuf::size_prefixed_root_as_feature_with_opts(&limits(buffer), buffer)
            .map_err(|_| None)?;
        if let Some(geometry) = feature.geometry() {
            self.geometry(geometry, geometry_type, 0)?;
        }
        let own_columns = declare(feature.columns(), self.attributes)?;
        let mut properties = Bytes(
            feature
                .properties()
                .map_or(&[], |properties| properties.bytes()),
        );
        while let Some(index) = properties.array().map(u16::from_le_bytes) {
            let column = if own_columns.is_empty() {
                columns
            } else {
                &own_columns
            }
            .get(usize::from(index));
            self.property(*column.ok_or(None)?, &mut properties)?;
        }
        Ok(())
    }

    fn property(&mut self, (field, column_type, kind): Declared, bytes: &mut Bytes) -> Parsed<()> {
        let attributes = &mut *self.attributes;
        match column_type {
            ColumnType::Byte => {
                attributes.set(field, kind, i8::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::UByte => {
                attributes.set(field, kind, u8::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::Bool => {
                attributes.set(field, Kind::Boolean, bytes.array().ok_or(None)? != [0])
            }
            ColumnType::Short => {
                attributes.set(field, kind, i16::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::UShort => {
                attributes.set(field, kind, u16::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::Int => {
                attributes.set(field, kind, i32::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::UInt => {
                attributes.set(field, kind, u32::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::Long => {
                attributes.set(field, kind, i64::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::ULong => {
                attributes.set(field, kind, u64::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::Float => {
                attributes.set_real32(field, f32::from_le_bytes(bytes.array().ok_or(None)?))
            }
            ColumnType::Double => {
                attributes.set_real(field, f64::from_le_bytes(bytes.array().ok_or(None)?))
            }
            _ => {
                let value = bytes
                    .u32()
                    .and_then(|length| bytes.take(length as usize))
                    .ok_or(None)?;
                match (column_type, std::str::from_utf8(value)) {
                    (ColumnType::Binary, _) => attributes.set_binary(field, value),
                    (ColumnType::Json, Ok(text)) => attributes.set_json_or_text(field, text),
                    (ColumnType::String, Ok(text)) => attributes.set(field, Kind::Text, text),
                    (ColumnType::DateTime, Ok(text)) => attributes.set_date_or_text(field, text),
                    (ColumnType::String, Err(_)) => return Err(Some(not_utf8(self.builder))),
                    _ => return Err(None),
                }
            }
        }
        Ok(())
    }

    /// `implied` is the type of a geometry that states none.
    fn geometry(&mut self, geometry: Geometry, implied: u32, depth: usize) -> Parsed<()> {
        if depth > MAX_NESTING {
            return Err(Some(too_deep(self.builder)));
        }
        let ring_kind = |ring: usize| if ring == 0 { OUTER_RING } else { HOLE };
        match type_of(geometry, implied) {
            POINT | MULTI_POINT => {
                self.builder.skipped_points += geometry.xy().unwrap_or_default().len() / 2
            }
            kind @ (MULTI_LINE_STRING | POLYGON | TRIANGLE | TIN) => {
                let ends = geometry.ends().unwrap_or_default();
                let mut start = 0;
                for run in 0..ends.len().max(1) {
                    let range = (run < ends.len()).then(|| start..ends.get(run) as usize);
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
                for (ring, curve) in parts(geometry).enumerate() {
                    self.curve(curve, type_of(curve, LINE_STRING))?;
                    self.builder.end_part(ring_kind(ring))?;
                }
            }
            MULTI_POLYGON | COLLECTION | MULTI_CURVE | MULTI_SURFACE | POLYHEDRAL_SURFACE => {
                parts(geometry).try_for_each(|part| self.geometry(part, POLYGON, depth + 1))?;
            }
            kind @ (LINE_STRING | CIRCULAR_STRING | COMPOUND_CURVE) => {
                self.curve(geometry, kind)?;
                self.builder.end_part(LINE)?;
            }
            _ => return Err(None),
        }
        Ok(())
    }

    fn curve(&mut self, geometry: Geometry, kind: u32) -> Parsed<()> {
        let pieces = if kind == COMPOUND_CURVE {
            parts(geometry).collect()
        } else {
            vec![geometry]
        };
        pieces
            .into_iter()
            .try_for_each(|piece| self.piece(piece, None, type_of(piece, kind) == CIRCULAR_STRING))
    }

    /// With no range, all of the geometry's positions.
    fn piece(
        &mut self,
        geometry: Geometry,
        range: Option<Range<usize>>,
        is_circular: bool,
    ) -> Parsed<()> {
        let [xy, z, m] = [geometry.xy(), geometry.z(), geometry.m()].map(Option::unwrap_or_default);
        let range = Some(range.unwrap_or(0..xy.len() / 2))
            .filter(|range| range.start <= range.end && range.end <= xy.len() / 2);
        let number = |values: Vector<f64>, at: usize| {
            if at < values.len() {
                values.get(at)
            } else {
                f64::NAN
            }
        };
        let positions = range.ok_or(None)?.map(|at| {
            DVec4::new(
                xy.get(2 * at),
                xy.get(2 * at + 1),
                number(z, at),
                number(m, at),
            )
        });
        Ok(curve::extend(self.builder, positions, is_circular)?)
    }
}

fn parts(geometry: Geometry) -> impl Iterator<Item = Geometry> {
    geometry.parts().into_iter().flatten()
}

fn type_of(geometry: Geometry, implied: u32) -> u32 {
    match geometry.type_().0 {
        0 => implied,
        stated => stated.into(),
    }
}
