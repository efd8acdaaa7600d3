//! Parquet's values as attributes. As in GDAL, the members of a struct become fields like `names.primary`, and lists
//! and maps become JSON.

use crate::error::Result;
use crate::features::attributes::{Attributes, hexadecimal, time_text};
use parquet::basic::{ConvertedType, Repetition};
use parquet::data_type::Decimal;
use parquet::record::Field;
use parquet::schema::types::Type;
use serde_json::Value;

const MICROSECONDS_A_DAY: i64 = 86_400_000_000;

/// Adds a column's fields, so that they keep the file's order and exist even where no row has a value.
pub fn declare(attributes: &mut Attributes, column: &Type, prefix: &str) -> Result<()> {
    let name = format!("{prefix}{}", column.name());
    let info = column.get_basic_info();
    let is_repeated = info.has_repetition() && info.repetition() == Repetition::REPEATED;
    if column.is_primitive() || is_repeated || info.converted_type() != ConvertedType::NONE {
        return attributes.field(&name).map(drop);
    }
    column.get_fields().iter().try_for_each(|member| declare(attributes, member, &format!("{name}.")))
}

pub fn set(attributes: &mut Attributes, name: &str, value: &Field) -> Result<()> {
    match value {
        Field::Null => return Ok(()),
        Field::Group(members) => {
            return members
                .get_column_iter()
                .try_for_each(|(member, value)| set(attributes, &format!("{name}.{member}"), value));
        }
        _ => {}
    }
    let field = attributes.field(name)?;
    match (value, to_json(value)) {
        (Field::Date(_), Value::String(text)) => attributes.set_date_or_text(field, &text),
        (_, json) => attributes.set_json(field, json),
    }
    Ok(())
}

fn to_json(value: &Field) -> Value {
    // The shortest digits of a float are what its writer meant, and widening it would add others.
    let short = |number: f32| number.to_string().parse::<f64>().map_or(Value::Null, Value::from);
    let time_of_day =
        |microseconds: i64| time_text(microseconds).and_then(|text| Some(text.split_once('T')?.1.replace('Z', "")));
    match value {
        Field::Null => Value::Null,
        Field::Bool(flag) => (*flag).into(),
        Field::Byte(number) => (*number).into(),
        Field::Short(number) => (*number).into(),
        Field::Int(number) => (*number).into(),
        Field::Long(number) => (*number).into(),
        Field::UByte(number) => (*number).into(),
        Field::UShort(number) => (*number).into(),
        Field::UInt(number) => (*number).into(),
        Field::ULong(number) => (*number).into(),
        Field::Float16(number) => short(number.to_f32()),
        Field::Float(number) => short(*number),
        Field::Double(number) => (*number).into(),
        Field::Decimal(number) => decimal(number),
        Field::Str(text) => text.as_str().into(),
        Field::Bytes(bytes) => hexadecimal(bytes.data()).to_string().into(),
        Field::Date(days) => {
            let midnight = i64::from(*days).checked_mul(MICROSECONDS_A_DAY).and_then(time_text);
            midnight.and_then(|text| Some(text.split_once('T')?.0.to_owned())).into()
        }
        Field::TimeMillis(milliseconds) => time_of_day(i64::from(*milliseconds) * 1000).into(),
        Field::TimeMicros(microseconds) => time_of_day(*microseconds).into(),
        Field::TimestampMillis(milliseconds) => milliseconds.checked_mul(1000).and_then(time_text).into(),
        Field::TimestampMicros(microseconds) => time_text(*microseconds).into(),
        Field::Group(members) => {
            members.get_column_iter().map(|(name, value)| (name.clone(), to_json(value))).collect()
        }
        Field::ListInternal(list) => list.elements().iter().map(to_json).collect(),
        Field::MapInternal(map) => {
            let name = |key: &Field| if let Field::Str(text) = key { text.clone() } else { to_json(key).to_string() };
            map.entries().iter().map(|(key, value)| (name(key), to_json(value))).collect()
        }
    }
}

/// A big-endian integer in two's complement, and a power of ten to divide it by.
fn decimal(number: &Decimal) -> Value {
    let sign = -i128::from(number.data().first().is_some_and(|first| *first >= 0x80));
    let whole = number.data().iter().fold(sign, |whole, byte| whole << 8 | i128::from(*byte));
    match i64::try_from(whole) {
        Ok(whole) if number.scale() == 0 => whole.into(),
        _ => format!("{whole}e{}", -i64::from(number.scale())).parse::<f64>().map_or(Value::Null, Value::from),
    }
}
