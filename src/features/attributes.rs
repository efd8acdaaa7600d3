//! Collects attributes from formats where each feature names its own fields and each value has its
//! own kind.

use super::spelling::{self, hexadecimal, kind_of_text};
use super::table::{Column, ColumnBuilder, Kind};
use crate::base::limits::{MAX_CELLS, MAX_FIELDS};
use crate::base::{Error, Result, parallel};
use serde_json::Value;
use std::fmt::{Display, Write};

/// Collects the attributes of features. For each feature, call `set` or one of its variants for
/// each value, and then `end_feature`.
#[derive(Default)]
pub struct Attributes {
    fields: Vec<FieldBuilder>,
    by_name: foldhash::HashMap<String, usize>,
    /// How many features have been ended in this batch.
    rows: usize,
    /// A buffer that `set` reuses for the text of a value.
    scratch: String,
}

/// One field, and its values so far.
struct FieldBuilder {
    name: String,
    /// The narrowest kind that holds all values so far. It is `None` until the first value.
    kind: Option<Kind>,
    /// The kind that the field has if it never gets a value.
    declared: Kind,
    /// Each value starts with `QUOTED` or `BARE`, since a later value may yet turn the field into
    /// JSON.
    values: ColumnBuilder,
    /// The number of entries in `values`. It lags behind while features have no value for the
    /// field.
    rows: usize,
}

/// The marks for a value that JSON would put in quotes, and for one that it would not.
const QUOTED: char = 'q';
const BARE: char = 'b';

impl Attributes {
    /// The index of a field, which is added if it is new.
    pub fn field(&mut self, name: &str) -> Result<usize> {
        if let Some(&index) = self.by_name.get(name) {
            return Ok(index);
        }
        self.by_name.insert(name.to_owned(), self.fields.len());
        self.fields.push(FieldBuilder {
            name: name.to_owned(),
            kind: None,
            declared: Kind::Text,
            values: ColumnBuilder::default(),
            rows: 0,
        });
        self.check_size()?;
        Ok(self.fields.len() - 1)
    }

    /// Does what `field` does, for a format that states the field's kind before its values.
    pub fn declare(&mut self, name: &str, kind: Kind) -> Result<usize> {
        let index = self.field(name)?;
        self.fields[index].declared = kind;
        Ok(index)
    }

    /// Sets a field of the current feature. If it is set twice, the first value stays.
    pub fn set(&mut self, field: usize, kind: Kind, value: impl Display) {
        let field = &mut self.fields[field];
        if field.rows > self.rows {
            return;
        }
        field.kind = Some(field.kind.unwrap_or(kind).widened_by(kind));
        self.scratch.clear();
        let mark = if kind.is_quoted() { QUOTED } else { BARE };
        write!(self.scratch, "{mark}{value}").expect("a string takes any text");
        field.pad(self.rows);
        field.values.push(Some(&self.scratch));
        field.rows += 1;
    }

    /// Sets an integer. A number that is too large for the `declared` kind widens the field.
    pub fn set_integer(&mut self, field: usize, declared: Kind, number: i128) {
        let kind = match declared {
            Kind::Integer16 if i16::try_from(number).is_ok() => declared,
            Kind::Integer16 | Kind::Integer32 if i32::try_from(number).is_ok() => Kind::Integer32,
            Kind::Key => declared,
            _ => Kind::Integer,
        };
        self.set(field, kind, number);
    }

    /// Sets a 64-bit real number. NaN counts as no value.
    pub fn set_real(&mut self, field: usize, number: f64) {
        if !number.is_nan() {
            self.set(field, Kind::Real, spelling::real(number));
        }
    }

    /// Sets a 32-bit real number. NaN counts as no value.
    pub fn set_real32(&mut self, field: usize, number: f32) {
        if !number.is_nan() {
            self.set(field, Kind::Real32, spelling::real32(number));
        }
    }

    /// Takes the text of a valid JSON value, and gives it the kind that GDAL would. Null is no
    /// value.
    pub fn set_json(&mut self, field: usize, json: &str) {
        if json.starts_with(|first: char| first == '-' || first.is_ascii_digit()) {
            match json.parse() {
                Ok(number) => self.set_integer(field, Kind::Integer32, number),
                Err(_) if !json.contains(['.', 'e', 'E']) => self.set(field, Kind::Integer, json),
                Err(_) => self.set_real(field, json.parse().unwrap_or(f64::NAN)),
            }
            return;
        }
        if json.starts_with('"') && !json.contains('\\') {
            return self.set_date_or_text(field, &json[1..json.len() - 1]);
        }
        match serde_json::from_str(json) {
            Ok(Value::Null) => {}
            Ok(Value::Bool(flag)) => self.set(field, Kind::Boolean, flag),
            Ok(Value::String(text)) => self.set_date_or_text(field, &text),
            Ok(nested) => self.set(field, Kind::Json, nested),
            // The parser refuses an infinity, half a surrogate pair and deep nesting, which all
            // stay as they are.
            Err(_) => self.set(field, Kind::Json, json),
        }
    }

    /// Sets a value of a column that is declared to hold JSON. Valid JSON keeps that kind, and all
    /// else is text.
    pub fn set_json_or_text(&mut self, field: usize, text: &str) {
        match serde_json::from_str::<&serde_json::value::RawValue>(text) {
            Ok(json) => self.set(field, Kind::Json, json),
            Err(_) => self.set(field, Kind::Text, text),
        }
    }

    /// Text that is spelled as a date, with or without a time, gets that kind.
    pub fn set_date_or_text(&mut self, field: usize, text: &str) {
        self.set(field, kind_of_text(text), text);
    }

    /// Sets a value from a format that holds only text. Empty text is no value, and text that does
    /// not fit `kind` stays text.
    pub fn set_from_text(&mut self, field: usize, kind: Kind, text: &str) {
        match (kind, text) {
            (_, "") => {}
            _ if kind.is_integer()
                && let Ok(number) = text.parse() =>
            {
                self.set_integer(field, kind, number)
            }
            (Kind::Real, _) if let Ok(number) = text.parse() => self.set_real(field, number),
            (Kind::Real32, _) if let Ok(number) = text.parse() => self.set_real32(field, number),
            (Kind::Boolean, "1" | "true") => self.set(field, kind, true),
            (Kind::Boolean, "0" | "false") => self.set(field, kind, false),
            // GDAL writes `2024/05/01 12:30:00+02`.
            (Kind::Date | Kind::DateTime, _)
                if kind_of_text(&text.replace('/', "-")) != Kind::Text =>
            {
                let mut iso = text.replace('/', "-").replace(' ', "T");
                if iso.len() > 10 && iso[iso.len() - 3..].starts_with(['+', '-']) {
                    iso.push_str(":00");
                }
                self.set_date_or_text(field, &iso);
            }
            _ => self.set(field, Kind::Text, text),
        }
    }

    pub fn set_binary(&mut self, field: usize, bytes: &[u8]) {
        self.set(field, Kind::Binary, hexadecimal(bytes));
    }

    /// Sets a time, given in nanoseconds since the start of 1970. A time beyond the calendar stays
    /// that number, as text.
    pub fn set_timestamp(&mut self, field: usize, nanoseconds: i128, is_utc: bool) {
        match spelling::timestamp(nanoseconds, is_utc) {
            Some(text) => self.set_date_or_text(field, &text),
            None => self.set(field, Kind::Text, nanoseconds),
        }
    }

    pub fn end_feature(&mut self) -> Result<()> {
        self.rows += 1;
        self.check_size()
    }

    fn check_size(&self) -> Result<()> {
        let cause = if self.fields.len() > MAX_FIELDS {
            format!("it has more than {MAX_FIELDS} fields")
        } else if self.fields.len() * self.rows > MAX_CELLS {
            format!("its features times its fields are more than {MAX_CELLS}")
        } else {
            return Ok(());
        };
        Err(Error::too_large(
            format!("{cause}, which is the limit"),
            "Keep the fields that you need, as with `ogr2ogr -select`",
        ))
    }

    pub fn finish(mut self) -> Vec<Column> {
        self.take_columns()
    }

    /// Ends a batch. The fields stay for the next one, with their indices and kinds.
    pub fn take_columns(&mut self) -> Vec<Column> {
        let rows = std::mem::take(&mut self.rows);
        parallel::map(&mut self.fields, |field| field.take_column(rows))
    }
}

impl FieldBuilder {
    /// Adds missing values until the field has `rows` entries.
    fn pad(&mut self, rows: usize) {
        for _ in self.rows..rows {
            self.values.push(None);
        }
        self.rows = rows;
    }

    fn take_column(&mut self, rows: usize) -> Column {
        self.pad(rows);
        self.rows = 0;
        let kind = self.kind.unwrap_or(self.declared);
        let marked = std::mem::take(&mut self.values).finish(&self.name, kind);
        // Beyond 4 GiB the starts of the values have wrapped round. Whoever makes the layer refuses
        // such a column.
        if marked.text.len() > u32::MAX as usize {
            return marked;
        }
        if kind != Kind::Json {
            // The values all have the same mark. They stay distinct without it, so they keep their
            // codes.
            let values = (0..marked.value_count()).map(|code| &marked.bytes_of(code)[1..]);
            return marked.with_dictionary(values);
        }
        let mut distinct = ColumnBuilder::default();
        for value in marked.values() {
            match value.and_then(|value| value.strip_prefix(QUOTED)) {
                Some(text) => distinct.push(Some(&Value::from(text).to_string())),
                None => distinct.push(value.and_then(|value| value.get(1..))),
            }
        }
        let column = distinct.finish(&self.name, kind);
        let codes = Vec::from_iter(marked.recoded(&column.codes)).into();
        Column { codes, ..column }
    }
}
