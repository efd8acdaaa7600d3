//! GeoParquet, through the `parquet` crate: WKB or GeoArrow geometry, and attributes that may be
//! nested, as Overture's are.

mod metadata;
mod parts;
mod schema;
mod values;

pub(super) use parts::parts_in;

use super::sink::Sink;
use super::{cell, damaged, wkb};
use crate::base::{Error, Result, Step, excerpt, panics};
use crate::crs::Crs;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::features::table::Kind;
use crate::io::source::{Opener, Reader, Source};
use glam::DVec4;
use metadata::GeometryColumn;
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::file::serialized_reader::ReadOptionsBuilder;
use parquet::record::{Field, Row};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

/// The most rows that the decoding thread hands over at a time.
const MOST_ROWS_AT_ONCE: usize = 1024;
/// The rows of one handover get one of this many shares of the memory, by their size in the file.
/// Five handovers may be under way, and a decoded row may be ten times as large.
const SHARES: u64 = 256;

impl Length for Source {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Source {
    type T = Reader;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Reader> {
        let reader = self
            .reader()
            .and_then(|mut reader| reader.go_to(start).map(|()| reader));
        reader.map_err(|error| ParquetError::External(error.into()))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<::bytes::Bytes> {
        self.read_at(start, length)
            .map(Into::into)
            .map_err(|_| ParquetError::EOF("a page lies past its end".into()))
    }
}

/// Runs a call into the crate, which panics on some damage.
fn guarded<T>(call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    match panics::contain(call) {
        Some(Ok(value)) => Ok(value),
        Some(Err(ParquetError::NYI(what))) => Err(Error::unsupported(
            format!("it uses a part of Parquet that is not supported ({what})"),
            crate::foreign::CONVERT_LINES,
        )),
        Some(Err(error)) => Err(damaged(format!(
            "it is truncated or damaged ({})",
            excerpt(&error.to_string())
        ))),
        None => Err(damaged(
            "it is damaged, or has a column of a type that cannot be read",
        )),
    }
}

/// An open file.
struct Table {
    /// Reads by the schema of `schema::readable`.
    file: SerializedFileReader<Source>,
    stated_schema: TypePtr,
    geometry: GeometryColumn,
}

impl Table {
    fn open(source: &Source) -> Result<Self> {
        let mut file = guarded(|| SerializedFileReader::new(source.clone()))?;
        let stated_schema = file
            .metadata()
            .file_metadata()
            .schema_descr()
            .root_schema_ptr();
        let readable = guarded(|| schema::readable(&stated_schema))?;
        if readable != stated_schema {
            let options = ReadOptionsBuilder::new()
                .with_parquet_schema(Arc::new(SchemaDescriptor::new(readable)));
            file = guarded(|| {
                SerializedFileReader::new_with_options(source.clone(), options.build())
            })?;
        }
        Ok(Self {
            geometry: GeometryColumn::find(&file)?,
            file,
            stated_schema,
        })
    }
}

pub fn read(source: &Source, sink: &mut Sink) -> Result<()> {
    let table = Table::open(source)?;
    sink.begin(&source.path, table.geometry.crs.clone());
    add_rows(&table, &[], sink)?;
    sink.finish()
}

/// Reads the files that `parts_in` has found in `folder` as one layer.
pub fn read_parts(
    folder: &Path,
    parts: &[PathBuf],
    opener: &mut Opener,
    sink: &mut Sink,
) -> Result<()> {
    let mut first_crs: Option<Option<String>> = None;
    for part in parts {
        let table = Table::open(&opener.open(part)?).map_err(|error| error.in_file(part))?;
        let crs = first_crs.get_or_insert_with(|| table.geometry.crs.clone());
        if !is_same_system(crs.as_deref(), table.geometry.crs.as_deref()) {
            let cause = format!(
                "its coordinate system is not that of {}",
                parts[0].display()
            );
            return Err(
                Error::coordinate_system(cause, "List the files in a scene, one by one")
                    .in_file(part),
            );
        }
        sink.begin(folder, crs.clone());
        add_rows(&table, &parts::partition_of(folder, part), sink)
            .map_err(|error| error.in_file(part))?;
    }
    sink.finish()
}

fn is_same_system(first: Option<&str>, second: Option<&str>) -> bool {
    first == second
        || matches!([first, second].map(|text| text.map(Crs::parse)), [Some(Ok(a)), Some(Ok(b))] if a.same_as(&b))
}

/// Every row also gets the fields and values of `partition`.
fn add_rows(
    Table {
        file,
        stated_schema,
        geometry,
    }: &Table,
    partition: &[(String, String)],
    sink: &mut Sink,
) -> Result<()> {
    let about = file.metadata().file_metadata();
    let rows = usize::try_from(about.num_rows()).unwrap_or(usize::MAX);
    let rows_before = sink.feature_count();
    sink.check_total(rows.saturating_add(rows_before) as u64, "features")?;
    let row_bytes = |group: &RowGroupMetaData| group.total_byte_size() / group.num_rows().max(1);
    let largest_row = file
        .metadata()
        .row_groups()
        .iter()
        .map(row_bytes)
        .fold(1, i64::max);
    let rows_at_once =
        (sink.room.items::<u8>(SHARES) / largest_row as usize).clamp(1, MOST_ROWS_AT_ONCE);
    let step = Step::begin("Decoding the rows", rows);
    let without_boxes = |schema: &Type| -> Vec<TypePtr> {
        schema
            .get_fields()
            .iter()
            .filter(|column| !geometry.boxes.iter().any(|name| name == column.name()))
            .cloned()
            .collect()
    };
    let projection =
        Type::group_type_builder(about.schema().name()).with_fields(without_boxes(about.schema()));
    let projection = guarded(|| projection.build())?;
    let columns = without_boxes(stated_schema);
    for column in columns
        .iter()
        .filter(|column| column.name() != geometry.name)
    {
        values::declare(&mut sink.attributes, column, "")?;
    }
    std::thread::scope(|scope| {
        // One thread puts rows together while another takes them apart, so that the two overlap.
        let (sender, batches) = sync_channel(2);
        let decode = || {
            let sender = sender;
            let outcome = guarded(|| {
                let mut rows = file
                    .get_row_iter(Some(projection))?
                    .with_batch_size(rows_at_once);
                loop {
                    let batch: Vec<Row> = rows
                        .by_ref()
                        .take(rows_at_once)
                        .collect::<parquet::errors::Result<_>>()?;
                    if batch.is_empty() || sender.send(Ok(batch)).is_err() {
                        return Ok(());
                    }
                }
            });
            outcome.or_else(|error| sender.send(Err(error))).ok();
        };
        std::thread::Builder::new()
            .spawn_scoped(scope, decode)
            .map_err(Error::no_thread)?;
        for batch in batches {
            for row in batch? {
                add_row(&row, &columns, geometry, sink)?;
                for (name, value) in partition {
                    let field = sink.attributes.field(name)?;
                    sink.attributes.set(field, Kind::Text, value);
                }
                sink.end_feature()?;
                step.advance(1);
            }
        }
        Ok::<_, Error>(())
    })?;
    if sink.feature_count() - rows_before != rows {
        return Err(damaged(format!(
            "it states {rows} rows, and holds {}",
            sink.feature_count() - rows_before
        )));
    }
    Ok(())
}

/// From what the footer says of the geometry column's size.
pub fn estimate_points(source: &Source) -> Option<u64> {
    /// The length of a value, and the headers of a geometry with one part.
    const ROW_BYTES: f64 = 18.0;
    let Table { file, geometry, .. } = Table::open(source).ok()?;
    let point_bytes = if geometry.has_heights { 24.0 } else { 16.0 };
    let points_in = |group: &RowGroupMetaData| {
        let column = group
            .columns()
            .iter()
            .find(|column| column.column_path().parts().first() == Some(&geometry.name))?;
        // GeoArrow's first column has the x of every point.
        let is_nested = column.column_path().parts().len() > 1;
        let bytes = column
            .unencoded_byte_array_data_bytes()
            .unwrap_or(column.uncompressed_size()) as f64;
        let coordinate_bytes = (bytes - ROW_BYTES * group.num_rows() as f64).max(0.0);
        Some(if is_nested {
            column.num_values() as f64
        } else {
            coordinate_bytes / point_bytes
        })
    };
    Some(
        file.metadata()
            .row_groups()
            .iter()
            .filter_map(points_in)
            .sum::<f64>() as u64,
    )
}

/// Adds a feature, without ending it. `columns` are the types that the file states for the row's
/// values.
fn add_row(
    row: &Row,
    columns: &[TypePtr],
    geometry: &GeometryColumn,
    sink: &mut Sink,
) -> Result<()> {
    let Sink {
        builder,
        attributes,
        ..
    } = sink;
    for ((name, value), column) in row.get_column_iter().zip(columns) {
        match value {
            _ if *name != geometry.name => values::set(attributes, name, value, column)?,
            Field::Null => {}
            Field::Str(text) => drop(cell::read(text, builder)?),
            Field::Bytes(bytes) => wkb::read(bytes.data(), builder)?,
            _ if geometry.encoding.ends_with("point") => builder.skipped_points += 1,
            _ => add_lists(
                value,
                if geometry.encoding.ends_with("polygon") {
                    OUTER_RING
                } else {
                    LINE
                },
                builder,
            )?,
        }
    }
    geometry
        .globe
        .as_ref()
        .map_or(Ok(()), |globe| globe.follow_open_feature(builder))
}

/// GeoArrow's encoding: lists in lists, and in the innermost ones the positions of a part.
fn add_lists(value: &Field, kind: u8, builder: &mut Builder) -> Result<()> {
    let Field::ListInternal(list) = value else {
        return Err(damaged(format!(
            "the geometry of feature {} is not in its stated encoding",
            builder.feature_number()
        )));
    };
    let position = |item: &Field| {
        let Field::Group(numbers) = item else {
            return DVec4::NAN;
        };
        let number = |axis: &str| match numbers.get_column_iter().find(|(name, _)| *name == axis) {
            Some((_, Field::Double(number))) => *number,
            _ => f64::NAN,
        };
        ["x", "y", "z", "m"].map(number).into()
    };
    let holds_positions = |list: &Field| matches!(list, Field::ListInternal(list) if matches!(list.elements(), [Field::Group(_), ..]));
    if holds_positions(value) {
        return builder.add_part(list.elements().iter().map(position), kind);
    }
    list.elements()
        .iter()
        .enumerate()
        .try_for_each(|(index, item)| {
            add_lists(
                item,
                if kind == OUTER_RING && index > 0 && holds_positions(item) {
                    HOLE
                } else {
                    kind
                },
                builder,
            )
        })
}
