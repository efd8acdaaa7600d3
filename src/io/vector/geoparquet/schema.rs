//! What Parquet's types stand for. The crate's rows round times, drop their zones and refuse
//! intervals, so those columns are read as bare numbers and bytes, and given their meaning here.

use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as PhysicalType};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};
use std::sync::Arc;

/// The meaning of a column that `readable` turns into bare numbers or bytes.
#[derive(Clone, Copy)]
pub enum Temporal {
    /// A count since the start of 1970. It has the nanoseconds of one unit, and whether the time is
    /// UTC.
    Timestamp(i128, bool),
    /// A count since midnight. It has the nanoseconds of one unit.
    TimeOfDay(i128),
    /// Impala's and Spark's timestamp: the nanoseconds since midnight, and the Julian day.
    JulianTimestamp,
    /// Months, days and milliseconds.
    Interval,
}

pub fn temporal(column: &Type) -> Option<Temporal> {
    if !column.is_primitive() {
        return None;
    }
    let nanoseconds_in = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1000,
        TimeUnit::NANOS => 1,
    };
    let info = column.get_basic_info();
    Some(match (info.logical_type_ref(), info.converted_type()) {
        (Some(LogicalType::Timestamp(own)), _) => {
            Temporal::Timestamp(nanoseconds_in(&own.unit), own.is_adjusted_to_u_t_c)
        }
        (Some(LogicalType::Time(own)), _) => Temporal::TimeOfDay(nanoseconds_in(&own.unit)),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Temporal::Timestamp(1_000_000, true),
        (_, ConvertedType::TIMESTAMP_MICROS) => Temporal::Timestamp(1000, true),
        (_, ConvertedType::TIME_MILLIS) => Temporal::TimeOfDay(1_000_000),
        (_, ConvertedType::TIME_MICROS) => Temporal::TimeOfDay(1000),
        (_, ConvertedType::INTERVAL) => Temporal::Interval,
        _ if column.get_physical_type() == PhysicalType::INT96 => Temporal::JulianTimestamp,
        _ => return None,
    })
}

/// The same schema with bare types in the place of the `Temporal` ones.
pub fn readable(column: &TypePtr) -> Result<TypePtr> {
    let basic_info = column.get_basic_info();
    if column.is_group() {
        let fields = column
            .get_fields()
            .iter()
            .map(readable)
            .collect::<Result<_>>()?;
        return Ok(Arc::new(Type::GroupType {
            basic_info: basic_info.clone(),
            fields,
        }));
    }
    let bare = match temporal(column) {
        None => return Ok(column.clone()),
        Some(Temporal::JulianTimestamp | Temporal::Interval) => {
            Type::primitive_type_builder(column.name(), PhysicalType::FIXED_LEN_BYTE_ARRAY)
                .with_length(12)
        }
        Some(_) => Type::primitive_type_builder(column.name(), column.get_physical_type()),
    };
    Ok(Arc::new(
        bare.with_repetition(basic_info.repetition()).build()?,
    ))
}

pub fn is_repeated(column: &Type) -> bool {
    let info = column.get_basic_info();
    info.has_repetition() && info.repetition() == Repetition::REPEATED
}

/// The type of a group's member. It is `None` if `group` is no group, or has too few members.
pub fn member(group: &Type, index: usize) -> Option<&Type> {
    if group.is_group() {
        group.get_fields().get(index).map(Arc::as_ref)
    } else {
        None
    }
}

/// The type of a list's items, by the standard's rules for the older ways to write a list.
pub fn item_of(list: &Type) -> Option<&Type> {
    if list.get_basic_info().converted_type() != ConvertedType::LIST {
        return Some(list);
    }
    let repeated = member(list, 0)?;
    let is_wrapper = member(repeated, 1).is_none()
        && repeated.name() != "array"
        && !repeated.name().ends_with("_tuple");
    if is_wrapper {
        member(repeated, 0).or(Some(repeated))
    } else {
        Some(repeated)
    }
}
