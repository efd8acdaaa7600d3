//! Reads FlatGeobuf: a header, an index that is stepped over, and one FlatBuffer for each feature.
//!
//! The `flatgeobuf` crate verifies and decodes the buffers. They are cut from the file here, since
//! its own reader fills as much memory as a damaged length asks for, and passes over the columns
//! that a feature brings itself.

mod write;

pub(super) use write::write;

use super::bytes::Bytes;
use super::curve::{self, geometry_type::*};
use super::sink::Sink;
use super::{ReadOptions, damaged, defining_text, not_utf8, ring_kind, too_deep};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{LINE, OUTER_RING};
use crate::features::table::Kind;
use crate::io::source::{self, Source};
use flatbuffers::{ForwardsUOffset, Vector, VerifierOptions};
use flatgeobuf::packed_r_tree::PackedRTree;
use flatgeobuf::{Column, ColumnType, Geometry, Header};
use glam::DVec4;
use std::ops::Range;

const MAGIC_BYTES: u64 = 8;

pub fn read(source: &Source, options: &ReadOptions, sink: &mut Sink) -> Result<()> {
    let mut features = FgbFile::open(source, &mut sink.attributes)?;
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

/// About how many points the file holds. The first features show how many bytes a feature has
/// besides its coordinates. All other bytes are coordinates.
pub fn estimate_points(source: &Source) -> Option<u64> {
    const SAMPLE_BYTES: u64 = 1 << 19;
    let mut builder = Builder::default();
    let mut attributes = Attributes::default();
    let mut features = FgbFile::open(source, &mut attributes).ok()?;
    let start = features.position;
    while features.position < source.length.min(start + SAMPLE_BYTES) {
        features.read_next(&mut builder, &mut attributes).ok()?;
        builder.end_feature().ok()?;
    }
    let points = builder.vertices.len() as f64;
    let sampled_bytes = (features.position - start) as f64;
    let all_bytes = source.length.checked_sub(start)? as f64;
    let extra_axes = u8::from(!builder.z.is_empty()) + u8::from(!builder.m.is_empty());
    let point_bytes = f64::from(16 + 8 * extra_axes);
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
struct FgbFile<'a> {
    source: &'a Source,
    file: source::Reader,
    /// The offset in the file at which the next feature starts.
    position: u64,
    buffer: Vec<u8>,
    /// The number of features by the header. It is 0 if the writer did not know.
    stated_count: u64,
    name: Option<String>,
    crs: Option<String>,
    geometry_type: u32,
    columns: Vec<DeclaredColumn>,
}

/// A column that the header or a feature declares.
#[derive(Clone, Copy)]
struct DeclaredColumn {
    /// The index of its field in `Attributes`.
    field: usize,
    column_type: ColumnType,
    kind: Kind,
}

impl<'a> FgbFile<'a> {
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
        Ok(Self {
            name: header.name().map(String::from),
            crs: crs_of(header),
            geometry_type: header.geometry_type().0.into(),
            columns: declare(header.columns(), attributes)?,
            source,
            file,
            position,
            buffer,
            stated_count,
        })
    }

    /// Adds a feature, without ending it.
    fn read_next(&mut self, builder: &mut Builder, attributes: &mut Attributes) -> Result<()> {
        next_buffer(&mut self.file, &mut self.buffer, self.source)?;
        self.position += self.buffer.len() as u64;
        let number = builder.feature_number();
        let feature = FeatureDecoder {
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
) -> Result<Vec<DeclaredColumn>> {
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
        let field = attributes.declare(column.name(), kind)?;
        declared.push(DeclaredColumn {
            field,
            column_type: column.type_(),
            kind,
        });
    }
    Ok(declared)
}

fn crs_of(header: Header) -> Option<String> {
    let crs = header.crs()?;
    let organisation = crs.org().filter(|name| !name.is_empty()).unwrap_or("EPSG");
    match crs.code_string() {
        Some(code) if crs.code() == 0 => defining_text(organisation, code, crs.wkt()),
        _ => defining_text(organisation, crs.code(), crs.wkt()),
    }
}

/// Reads the next FlatBuffer into `buffer`, together with the length that stands before it.
fn next_buffer(file: &mut source::Reader, buffer: &mut Vec<u8>, source: &Source) -> Result<()> {
    file.fill(buffer, 4)?;
    let length = Bytes(buffer).u32().ok_or_else(|| source.truncated())?;
    file.step(-4)?;
    file.fill(buffer, 4 + length as usize)
}

/// The limits for verifying `buffer`. Offsets may point at the same bytes again and again, so a
/// buffer must not seem much larger than it is.
fn limits(buffer: &[u8]) -> VerifierOptions {
    VerifierOptions {
        max_tables: buffer.len(),
        max_apparent_size: 8 * buffer.len(),
        ..Default::default()
    }
}

/// An error of `None` means that the buffer is damaged.
type Parsed<T> = std::result::Result<T, Option<Error>>;

/// Reads the next `N` bytes of a feature's properties.
fn next<const N: usize>(properties: &mut Bytes) -> Parsed<[u8; N]> {
    properties.array().ok_or(None)
}

/// Adds the geometry and the properties of one feature.
struct FeatureDecoder<'a> {
    builder: &'a mut Builder,
    attributes: &'a mut Attributes,
}

impl FeatureDecoder<'_> {
    fn feature(
        &mut self,
        buffer: &[u8],
        geometry_type: u32,
        columns: &[DeclaredColumn],
    ) -> Parsed<()> {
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
        let columns = if own_columns.is_empty() {
            columns
        } else {
            &own_columns
        };
        while let Some(index) = properties.array().map(u16::from_le_bytes) {
            self.property(
                *columns.get(usize::from(index)).ok_or(None)?,
                &mut properties,
            )?;
        }
        Ok(())
    }

    fn property(&mut self, column: DeclaredColumn, bytes: &mut Bytes) -> Parsed<()> {
        let DeclaredColumn {
            field,
            column_type,
            kind,
        } = column;
        let attributes = &mut *self.attributes;
        match column_type {
            ColumnType::Byte => attributes.set(field, kind, i8::from_le_bytes(next(bytes)?)),
            ColumnType::UByte => attributes.set(field, kind, u8::from_le_bytes(next(bytes)?)),
            ColumnType::Bool => attributes.set(field, kind, next(bytes)? != [0]),
            ColumnType::Short => attributes.set(field, kind, i16::from_le_bytes(next(bytes)?)),
            ColumnType::UShort => attributes.set(field, kind, u16::from_le_bytes(next(bytes)?)),
            ColumnType::Int => attributes.set(field, kind, i32::from_le_bytes(next(bytes)?)),
            ColumnType::UInt => attributes.set(field, kind, u32::from_le_bytes(next(bytes)?)),
            ColumnType::Long => attributes.set(field, kind, i64::from_le_bytes(next(bytes)?)),
            ColumnType::ULong => attributes.set(field, kind, u64::from_le_bytes(next(bytes)?)),
            ColumnType::Float => attributes.set_real32(field, f32::from_le_bytes(next(bytes)?)),
            ColumnType::Double => attributes.set_real(field, f64::from_le_bytes(next(bytes)?)),
            ColumnType::Binary => attributes.set_binary(field, bytes.counted().ok_or(None)?),
            _ => match (
                column_type,
                std::str::from_utf8(bytes.counted().ok_or(None)?),
            ) {
                (ColumnType::Json, Ok(text)) => attributes.set_json_or_text(field, text),
                (ColumnType::String, Ok(text)) => attributes.set(field, kind, text),
                (ColumnType::DateTime, Ok(text)) => attributes.set_date_or_text(field, text),
                (ColumnType::String, Err(_)) => return Err(Some(not_utf8(self.builder))),
                _ => return Err(None),
            },
        }
        Ok(())
    }

    /// `implied` is the type of a geometry that states none.
    fn geometry(&mut self, geometry: Geometry, implied: u32, depth: usize) -> Parsed<()> {
        if depth > MAX_NESTING {
            return Err(Some(too_deep(self.builder)));
        }
        match type_of(geometry, implied) {
            POINT | MULTI_POINT => self.builder.skipped_points += position_count(geometry),
            kind @ (MULTI_LINE_STRING | POLYGON | TRIANGLE | TIN) => {
                let ends = geometry.ends().unwrap_or_default();
                // A geometry that states no ends is one run.
                let whole = ends.is_empty().then(|| position_count(geometry));
                let mut start = 0;
                for (run, end) in ends.iter().map(|end| end as usize).chain(whole).enumerate() {
                    self.piece(geometry, start..end, false)?;
                    start = end;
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

    /// Adds the positions of a line or a ring of the `geometry_type` `kind`, without ending the
    /// part.
    fn curve(&mut self, geometry: Geometry, kind: u32) -> Parsed<()> {
        let pieces = if kind == COMPOUND_CURVE {
            parts(geometry).collect()
        } else {
            vec![geometry]
        };
        for piece in pieces {
            self.piece(
                piece,
                0..position_count(piece),
                type_of(piece, kind) == CIRCULAR_STRING,
            )?;
        }
        Ok(())
    }

    /// Adds a `range` of the geometry's positions to the open part.
    fn piece(&mut self, geometry: Geometry, range: Range<usize>, is_circular: bool) -> Parsed<()> {
        if range.start > range.end || range.end > position_count(geometry) {
            return Err(None);
        }
        let [xy, z, m] = [geometry.xy(), geometry.z(), geometry.m()].map(Option::unwrap_or_default);
        let positions = range.map(|at| {
            let [z, m] = [z, m].map(|values| {
                if at < values.len() {
                    values.get(at)
                } else {
                    f64::NAN
                }
            });
            DVec4::new(xy.get(2 * at), xy.get(2 * at + 1), z, m)
        });
        Ok(curve::extend(self.builder, positions, is_circular)?)
    }
}

fn position_count(geometry: Geometry) -> usize {
    geometry.xy().unwrap_or_default().len() / 2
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
