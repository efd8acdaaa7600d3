//! Reads GeoParquet through the `parquet` crate: WKB or GeoArrow geometry, and attributes that may
//! be nested, as Overture's are.

mod metadata;
mod schema;
mod values;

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
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::file::serialized_reader::ReadOptionsBuilder;
use parquet::record::{Field, Row};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};
use percent_encoding::percent_decode_str;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

/// The most rows that the decoding thread hands over at a time.
const MOST_ROWS_AT_ONCE: usize = 1024;
/// The rows of one handover get one of this many shares of the memory, by their size in the file.
/// Five handovers may be under way, and a decoded row may be ten times as large.
const SHARES: u64 = 256;
/// The name that stands for no value in a partition's folder.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

impl Length for Source {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Source {
    type T = Reader;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Reader> {
        let open = || {
            let mut reader = self.reader()?;
            reader.go_to(start).map(|()| reader)
        };
        open().map_err(|error| ParquetError::External(error.into()))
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

/// An open Parquet file.
struct ParquetFile {
    /// The crate's reader, which goes by the schema that `schema::readable` gives.
    file: SerializedFileReader<Source>,
    /// The schema as the file states it.
    stated_schema: TypePtr,
    geometry: GeometryColumn,
}

impl ParquetFile {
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
    let table = ParquetFile::open(source)?;
    sink.begin(&source.path, table.geometry.crs.clone());
    add_rows(&table, &[], sink)?;
    sink.finish()
}

/// Reads the files that `parquet_folder::parts_in` has found in `folder` as one layer.
pub fn read_parts(
    folder: &Path,
    parts: &[PathBuf],
    opener: &mut Opener,
    sink: &mut Sink,
) -> Result<()> {
    let mut first_crs: Option<Option<String>> = None;
    for part in parts {
        let table = ParquetFile::open(&opener.open(part)?).map_err(|error| error.in_file(part))?;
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
        add_rows(&table, &partition_of(folder, part), sink).map_err(|error| error.in_file(part))?;
    }
    sink.finish()
}

/// The fields and values that the folders of a part state, as in `country=CH/part-0.parquet`.
fn partition_of(folder: &Path, part: &Path) -> Vec<(String, String)> {
    let mut values = Vec::new();
    let within = part.strip_prefix(folder).unwrap_or(part);
    for name in within.parent().into_iter().flatten() {
        if let Some((field, value)) = name.to_string_lossy().split_once('=') {
            let [field, value] =
                [field, value].map(|text| percent_decode_str(text).decode_utf8_lossy());
            if value != NO_VALUE {
                values.push((field.into(), value.into()));
            }
        }
    }
    values
}

fn is_same_system(first: Option<&str>, second: Option<&str>) -> bool {
    first == second
        || matches!(
        [first, second].map(|text| text.map(Crs::parse)),
        [Some(Ok(a)), Some(Ok(b))] if a.same_as(&b)
        )
}

/// Fails if the pages of a column claim more values than the footer gives that column. The crate
/// reads ahead by as many rows as the memory allows, so it would meet such damage only at times.
/// The `unread` columns are passed over.
fn check_value_counts(file: &dyn FileReader, unread: &[String]) -> parquet::errors::Result<()> {
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group)?;
        for (index, column) in group.metadata().columns().iter().enumerate() {
            if unread.contains(&column.column_path().parts()[0]) {
                continue;
            }
            let mut pages = group.get_column_page_reader(index)?;
            let mut count = 0;
            while let Some(page) = pages.peek_next_page()? {
                count += page.num_levels.unwrap_or(0) as i128;
                pages.skip_next_page()?;
            }
            if count > column.num_values().into() {
                return Err(ParquetError::General("a page has too many values".into()));
            }
        }
    }
    Ok(())
}

/// Adds all rows of a file. Every row also gets the fields and values of `partition`.
fn add_rows(table: &ParquetFile, partition: &[(String, String)], sink: &mut Sink) -> Result<()> {
    let ParquetFile {
        file,
        stated_schema,
        geometry,
    } = table;
    let about = file.metadata().file_metadata();
    let rows = usize::try_from(about.num_rows()).unwrap_or(usize::MAX);
    let rows_before = sink.feature_count();
    sink.check_total(rows.saturating_add(rows_before) as u64, "features")?;
    let mut largest_row = 1;
    for group in file.metadata().row_groups() {
        largest_row = largest_row.max(group.total_byte_size() / group.num_rows().max(1));
    }
    let rows_at_once =
        (sink.budget.items::<u8>(SHARES) / largest_row as usize).clamp(1, MOST_ROWS_AT_ONCE);
    let step = Step::begin("Decoding the rows", rows);
    let without_boxes = |schema: &Type| {
        let mut columns = schema.get_fields().to_vec();
        columns.retain(|column| !geometry.boxes.iter().any(|name| name == column.name()));
        columns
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
        let decode = move || {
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
    let found = sink.feature_count() - rows_before;
    if found != rows {
        return Err(damaged(format!("it states {rows} rows, and holds {found}")));
    }
    guarded(|| check_value_counts(file, &geometry.boxes))
}

/// About how many points the file holds, from what the footer says of the geometry column's size.
pub fn estimate_points(source: &Source) -> Option<u64> {
    /// The bytes of a row besides its coordinates: the length of a value, and the headers of a
    /// geometry with one part.
    const ROW_BYTES: f64 = 18.0;
    let ParquetFile { file, geometry, .. } = ParquetFile::open(source).ok()?;
    let point_bytes = if geometry.has_heights { 24.0 } else { 16.0 };
    let mut points = 0.0;
    for group in file.metadata().row_groups() {
        let mut columns = group.columns().iter();
        let Some(column) =
            columns.find(|column| column.column_path().parts().first() == Some(&geometry.name))
        else {
            continue;
        };
        if column.column_path().parts().len() > 1 {
            // GeoArrow's first column has the x of every point.
            points += column.num_values() as f64;
        } else {
            let bytes = column
                .unencoded_byte_array_data_bytes()
                .unwrap_or(column.uncompressed_size());
            points += (bytes as f64 - ROW_BYTES * group.num_rows() as f64).max(0.0) / point_bytes;
        }
    }
    Some(points as u64)
}

/// Adds a feature, without ending it. `columns` are the types that the file states for the row's
/// values.
fn add_row(
    row: &Row,
    columns: &[TypePtr],
    geometry: &GeometryColumn,
    sink: &mut Sink,
) -> Result<()> {
    let builder = &mut sink.builder;
    for ((name, value), column) in row.get_column_iter().zip(columns) {
        match value {
            _ if *name != geometry.name => values::set(&mut sink.attributes, name, value, column)?,
            Field::Null => {}
            Field::Str(text) => drop(cell::read(text, builder)?),
            Field::Bytes(bytes) => wkb::read(bytes.data(), builder)?,
            _ if geometry.encoding.ends_with("point") => builder.skipped_points += 1,
            _ if geometry.encoding.ends_with("polygon") => add_lists(value, OUTER_RING, builder)?,
            _ => add_lists(value, LINE, builder)?,
        }
    }
    match &geometry.globe {
        Some(globe) => globe.follow_open_feature(builder),
        None => Ok(()),
    }
}

/// Adds a geometry in GeoArrow's encoding: lists in lists, and in the innermost ones the positions
/// of a part. `kind` is the `part_kind` of the first part.
fn add_lists(value: &Field, kind: u8, builder: &mut Builder) -> Result<()> {
    let Field::ListInternal(list) = value else {
        return Err(damaged(format!(
            "the geometry of feature {} is not in its stated encoding",
            builder.feature_number()
        )));
    };
    if holds_positions(value) {
        return builder.add_part(list.elements().iter().map(position), kind);
    }
    for (index, item) in list.elements().iter().enumerate() {
        let is_hole = kind == OUTER_RING && index > 0 && holds_positions(item);
        add_lists(item, if is_hole { HOLE } else { kind }, builder)?;
    }
    Ok(())
}

fn holds_positions(value: &Field) -> bool {
    matches!(value, Field::ListInternal(list) if matches!(list.elements(), [Field::Group(_), ..]))
}

/// A GeoArrow position as x, y, z and m, with NaN for what it lacks.
fn position(item: &Field) -> DVec4 {
    let Field::Group(numbers) = item else {
        return DVec4::NAN;
    };
    ["x", "y", "z", "m"]
        .map(
            |axis| match numbers.get_column_iter().find(|(name, _)| *name == axis) {
                Some((_, Field::Double(number))) => *number,
                _ => f64::NAN,
            },
        )
        .into()
}
