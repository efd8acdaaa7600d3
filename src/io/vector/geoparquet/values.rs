//! Turns Parquet's values into attributes. As in GDAL, the members of a struct become fields like
//! `names.primary`, and lists and maps become JSON.

use super::schema::{Temporal, is_repeated, item_of, member, temporal};
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::spelling::{self, hexadecimal, timestamp};
use crate::features::table::Kind;
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::data_type::Decimal;
use parquet::record::{Field, Row};
use parquet::schema::types::Type;
use serde_json::Value;

const NANOSECONDS_A_DAY: i128 = 86_400_000_000_000;
const JULIAN_DAY_OF_1970: i128 = 2_440_588;
/// The bytes of the widest decimal that Arrow has.
const MOST_DECIMAL_BYTES: usize = 32;

/// Adds a column's fields, so that they keep the file's order and exist even where no row has a
/// value.
pub fn declare(attributes: &mut Attributes, column: &Type, prefix: &str) -> Result<()> {
    let name = format!("{prefix}{}", column.name());
    if column.is_primitive()
        || is_repeated(column)
        || column.get_basic_info().converted_type() != ConvertedType::NONE
    {
        return attributes.declare(&name, kind_of(column)).map(drop);
    }
    column
        .get_fields()
        .iter()
        .try_for_each(|member| declare(attributes, member, &format!("{name}.")))
}

fn kind_of(column: &Type) -> Kind {
    let Type::PrimitiveType {
        basic_info,
        physical_type,
        scale,
        ..
    } = column
    else {
        return Kind::Json;
    };
    match (temporal(column), basic_info.converted_type(), physical_type) {
        _ if is_repeated(column) => Kind::Json,
        (Some(Temporal::Timestamp(..) | Temporal::JulianTimestamp), ..) => Kind::DateTime,
        (Some(_), ..) | (_, ConvertedType::UTF8 | ConvertedType::ENUM, _) => Kind::Text,
        (_, ConvertedType::JSON, _) => Kind::Json,
        (_, ConvertedType::DATE, _) => Kind::Date,
        (_, ConvertedType::DECIMAL, _) if *scale > 0 => Kind::Real,
        (_, ConvertedType::DECIMAL | ConvertedType::UINT_32, _) | (.., PhysicalType::INT64) => {
            Kind::Integer
        }
        (_, ConvertedType::INT_8 | ConvertedType::UINT_8 | ConvertedType::INT_16, _) => {
            Kind::Integer16
        }
        (.., PhysicalType::INT32) => Kind::Integer32,
        (.., PhysicalType::BOOLEAN) => Kind::Boolean,
        (.., PhysicalType::FLOAT) => Kind::Real32,
        (.., PhysicalType::DOUBLE) => Kind::Real,
        _ => match basic_info.logical_type_ref() {
            Some(LogicalType::Float16) => Kind::Real32,
            Some(LogicalType::Uuid) => Kind::Text,
            _ => Kind::Binary,
        },
    }
}

/// Sets the field `name` of the open feature, or one field for each member of a struct. `column` is
/// the type that the file states for the value.
pub fn set(attributes: &mut Attributes, name: &str, value: &Field, column: &Type) -> Result<()> {
    match value {
        Field::Null => return Ok(()),
        Field::Group(group) => {
            return members(group, column).try_for_each(|(member_name, value, column)| {
                set(attributes, &format!("{name}.{member_name}"), value, column)
            });
        }
        _ => {}
    }
    let field = attributes.field(name)?;
    match (value, kind_of(column)) {
        (Field::Str(text), Kind::Json) => attributes.set_json_or_text(field, text),
        (Field::Str(text), _) => attributes.set(field, Kind::Text, text),
        (Field::Double(number), _) => attributes.set_real(field, *number),
        (Field::Float(number), _) => attributes.set_real32(field, *number),
        (Field::Float16(number), _) => attributes.set_real32(field, number.to_f32()),
        (_, Kind::Date | Kind::DateTime) => {
            attributes.set_date_or_text(field, &to_text(value, column))
        }
        (Field::Decimal(number), _) if number.data().len() > MOST_DECIMAL_BYTES => {
            attributes.set_binary(field, number.data())
        }
        (_, kind) => attributes.set(field, kind, to_text(value, column)),
    }
    Ok(())
}

/// The name, the value and the stated type of each member of a struct.
fn members<'a>(
    group: &'a Row,
    column: &'a Type,
) -> impl Iterator<Item = (&'a String, &'a Field, &'a Type)> {
    let members = group.get_column_iter().enumerate();
    members.map(|(index, (name, value))| (name, value, member(column, index).unwrap_or(column)))
}

/// The text that a column keeps for a value. It is JSON, except that dates, bytes and text have no
/// quotes.
fn to_text(value: &Field, column: &Type) -> String {
    if let Some(text) = temporal(column).and_then(|temporal| temporal_text(value, temporal)) {
        return text;
    }
    match value {
        Field::Float16(number) => to_text(&Field::Float(number.to_f32()), column),
        Field::Float(number) if number.is_nan() => "null".to_owned(),
        Field::Float(number) => spelling::real32(*number).to_string(),
        Field::Double(number) if number.is_nan() => "null".to_owned(),
        Field::Double(number) => spelling::real(*number).to_string(),
        Field::Decimal(number) if number.data().len() <= MOST_DECIMAL_BYTES => decimal(number),
        Field::Decimal(number) => format!("\"{}\"", hexadecimal(number.data())),
        Field::Str(text) => text.clone(),
        // A UUID.
        Field::Bytes(bytes) if kind_of(column) == Kind::Text && bytes.len() == 16 => {
            let mut digits = hexadecimal(bytes.data()).to_string().to_lowercase();
            for at in [20, 16, 12, 8] {
                digits.insert(at, '-');
            }
            digits
        }
        Field::Bytes(bytes) => hexadecimal(bytes.data()).to_string(),
        Field::Date(days) => {
            let midnight =
                timestamp(i128::from(*days) * NANOSECONDS_A_DAY, false).unwrap_or(days.to_string());
            midnight.trim_end_matches("T00:00:00").to_owned()
        }
        Field::Group(group) => object(
            members(group, column)
                .map(|(name, value, column)| (name.clone(), to_json(value, column))),
        ),
        Field::ListInternal(list) => {
            let item = item_of(column).unwrap_or(column);
            format!(
                "[{}]",
                list.elements()
                    .iter()
                    .map(|value| to_json(value, item))
                    .collect::<Vec<_>>()
                    .join(",")
            )
        }
        Field::MapInternal(map) => {
            let [keys, values] = [0, 1].map(|at| {
                member(column, 0)
                    .and_then(|entry| member(entry, at))
                    .unwrap_or(column)
            });
            object(
                map.entries()
                    .iter()
                    .map(|(key, value)| (to_text(key, keys), to_json(value, values))),
            )
        }
        // Null, the booleans and the integers print as JSON has them.
        other => other.to_string(),
    }
}

fn to_json(value: &Field, column: &Type) -> String {
    let text = to_text(value, column);
    let is_time = temporal(column).is_some() && matches!(value, Field::Int(_) | Field::Long(_));
    if is_time || matches!(value, Field::Str(_) | Field::Bytes(_) | Field::Date(_)) {
        return Value::from(text).to_string();
    }
    text
}

/// The text of a JSON object. Each member comes as its name and its JSON text.
fn object(members: impl Iterator<Item = (String, String)>) -> String {
    let members: Vec<String> = members
        .map(|(name, json)| format!("{}:{json}", Value::from(name)))
        .collect();
    format!("{{{}}}", members.join(","))
}

/// A time or an interval in ISO 8601. Gives `None` for a time beyond the calendar, such as the one
/// that stands for "never".
fn temporal_text(value: &Field, temporal: Temporal) -> Option<String> {
    let units = match value {
        Field::Int(units) => i128::from(*units),
        Field::Long(units) => i128::from(*units),
        Field::Bytes(bytes) if bytes.len() == 12 => {
            let mut padded = [0; 16];
            padded[..12].copy_from_slice(bytes.data());
            i128::from_le_bytes(padded)
        }
        _ => return None,
    };
    match temporal {
        Temporal::Timestamp(unit, is_utc) => timestamp(units * unit, is_utc),
        Temporal::TimeOfDay(unit) => {
            Some(timestamp(units * unit, false)?.split_once('T')?.1.into())
        }
        Temporal::JulianTimestamp => timestamp(
            ((units >> 64) - JULIAN_DAY_OF_1970) * NANOSECONDS_A_DAY + i128::from(units as i64),
            false,
        ),
        Temporal::Interval => {
            let [months, days, milliseconds] = [0, 32, 64].map(|shift| (units >> shift) as u32);
            Some(format!(
                "P{months}M{days}DT{}S",
                f64::from(milliseconds) / 1000.0
            ))
        }
    }
}

/// A decimal as text, with every digit. Its bytes are a big-endian integer in two's complement,
/// which is divided by a power of ten.
fn decimal(number: &Decimal) -> String {
    let is_negative = number.data().first().is_some_and(|first| *first >= 0x80);
    // The digits of the magnitude, from the least.
    let mut digits: Vec<u32> = Vec::new();
    for (at, &byte) in number.data().iter().enumerate() {
        let is_last = at + 1 == number.data().len();
        let mut carry = if is_negative {
            u32::from(!byte) + u32::from(is_last)
        } else {
            u32::from(byte)
        };
        for digit in &mut digits {
            carry += *digit * 256;
            *digit = carry % 10;
            carry /= 10;
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    }
    let scale = number.scale().clamp(0, 1000) as usize;
    digits.resize(digits.len().max(scale + 1), 0);
    let text: String = digits
        .iter()
        .rev()
        .filter_map(|&digit| char::from_digit(digit, 10))
        .collect();
    let (whole, fraction) = text.split_at(text.len() - scale);
    let sign = if is_negative { "-" } else { "" };
    if scale == 0 {
        return format!("{sign}{whole}");
    }
    format!("{sign}{whole}.{:0<1}", fraction.trim_end_matches('0'))
}
