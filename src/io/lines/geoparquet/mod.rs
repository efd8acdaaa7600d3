//! GeoParquet, through the `parquet` crate: WKB or GeoArrow geometry, and attributes that may be nested, as Overture's
//! are.

mod metadata;
mod values;

use super::{damaged, wkb, wkt};
use crate::error::{Error, Result, excerpt};
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::source::{Reader, Source};
use crate::panics;
use crate::progress::Step;
use glam::DVec4;
use metadata::GeometryColumn;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::record::{Field, Row};
use parquet::schema::types::Type;
use std::sync::mpsc::sync_channel;

/// The rows that the decoding thread hands over at a time.
const BATCH_ROWS: usize = 1024;

impl Length for Source {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Source {
    type T = Reader;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Reader> {
        let reader = self.reader().and_then(|mut reader| reader.go_to(start).map(|()| reader));
        reader.map_err(|error| ParquetError::External(error.into()))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<::bytes::Bytes> {
        self.read_at(start, length).map(Into::into).map_err(|_| ParquetError::EOF("a page lies past its end".into()))
    }
}

/// Runs a call into the crate, which panics on some damage.
fn guarded<T>(call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    match panics::contain(call) {
        Some(Ok(value)) => Ok(value),
        Some(Err(ParquetError::NYI(what))) => Err(Error::unsupported(
            format!("it uses a part of Parquet that is not supported ({what})"),
            crate::io::foreign::CONVERT_LINES,
        )),
        Some(Err(error)) => Err(damaged(format!("it is truncated or damaged ({})", excerpt(&error.to_string())))),
        None => Err(damaged("it is damaged, or has a column of a type that cannot be read")),
    }
}

pub fn read(source: &Source) -> Result<Layer> {
    let file = guarded(|| SerializedFileReader::new(source.clone()))?;
    let about = file.metadata().file_metadata();
    let geometry = GeometryColumn::find(about)?;
    if geometry.has_geodesic_edges {
        log::warn!(
            "{}: its segments are arcs of great circles, and are taken as straight in degrees",
            source.path.display()
        );
    }
    let rows = usize::try_from(about.num_rows()).unwrap_or(usize::MAX);
    check_count(rows, "features")?;
    let step = Step::begin("Decoding the rows", rows);
    let mut columns = about.schema().get_fields().to_vec();
    columns.retain(|column| !geometry.passed_over.iter().any(|name| name == column.name()));
    let projection = guarded(|| Type::group_type_builder(about.schema().name()).with_fields(columns).build())?;

    let mut builder = Builder::default();
    let mut attributes = Attributes::default();
    projection
        .get_fields()
        .iter()
        .filter(|column| column.name() != geometry.name)
        .try_for_each(|column| values::declare(&mut attributes, column, ""))?;
    std::thread::scope(|scope| {
        // One thread puts rows together while another takes them apart, so that the two overlap.
        let (sender, batches) = sync_channel(2);
        let decode = || {
            let sender = sender;
            let outcome = guarded(|| {
                let mut rows = file.get_row_iter(Some(projection))?;
                loop {
                    let batch: Vec<Row> = rows.by_ref().take(BATCH_ROWS).collect::<parquet::errors::Result<_>>()?;
                    if batch.is_empty() || sender.send(Ok(batch)).is_err() {
                        return Ok(());
                    }
                }
            });
            outcome.or_else(|error| sender.send(Err(error))).ok();
        };
        std::thread::Builder::new().spawn_scoped(scope, decode).map_err(Error::no_thread)?;
        for batch in batches {
            for row in batch? {
                add_row(&row, &geometry, &mut builder, &mut attributes)?;
                step.advance(1);
            }
        }
        Ok::<_, Error>(())
    })?;
    if builder.feature_count() != rows {
        return Err(damaged(format!("it states {rows} rows, and holds {}", builder.feature_count())));
    }
    builder.finish(source.path.clone(), geometry.crs, attributes.finish())
}

fn add_row(row: &Row, geometry: &GeometryColumn, builder: &mut Builder, attributes: &mut Attributes) -> Result<()> {
    for (name, value) in row.get_column_iter() {
        match value {
            _ if *name != geometry.name => values::set(attributes, name, value)?,
            Field::Null => {}
            Field::Str(text) => drop(wkt::read(text, builder)?),
            Field::Bytes(bytes) => wkb::read(bytes.data(), builder)?,
            _ if geometry.encoding.ends_with("point") => builder.skipped_points += 1,
            _ => add_lists(value, if geometry.encoding.ends_with("polygon") { OUTER_RING } else { LINE }, builder)?,
        }
    }
    builder.end_feature()?;
    attributes.end_feature()
}

/// GeoArrow's encoding: lists in lists, and in the innermost ones the positions of a part.
fn add_lists(value: &Field, kind: u8, builder: &mut Builder) -> Result<()> {
    let Field::ListInternal(list) = value else {
        return Err(damaged(format!(
            "the geometry of feature {} is not in its stated encoding",
            builder.feature_count() + 1
        )));
    };
    let position = |item: &Field| {
        let Field::Group(numbers) = item else { return DVec4::NAN };
        let number = |axis: &str| match numbers.get_column_iter().find(|(name, _)| *name == axis) {
            Some((_, Field::Double(number))) => *number,
            _ => f64::NAN,
        };
        ["x", "y", "z", "m"].map(number).into()
    };
    let holds_positions =
        |list: &Field| matches!(list, Field::ListInternal(list) if matches!(list.elements(), [Field::Group(_), ..]));
    if holds_positions(value) {
        return builder.add_part(list.elements().iter().map(position), kind);
    }
    list.elements().iter().enumerate().try_for_each(|(index, item)| {
        add_lists(item, if kind == OUTER_RING && index > 0 && holds_positions(item) { HOLE } else { kind }, builder)
    })
}
