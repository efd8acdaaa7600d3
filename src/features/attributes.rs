//! Collects attributes from formats where each feature names its own fields and each value has its own kind.

use crate::array::span;
use crate::error::{Error, Result};
use crate::features::table::{Column, ColumnBuilder, Kind, NULL};
use crate::limits::{MAX_CELLS, MAX_FIELDS};
use rayon::prelude::*;
use serde_json::Value;
use std::fmt::{Display, Write};

#[derive(Default)]
pub struct Attributes {
    fields: Vec<Field>,
    by_name: foldhash::HashMap<String, usize>,
    rows: usize,
    scratch: String,
}

struct Field {
    name: String,
    /// `None` until the first value.
    kind: Option<Kind>,
    /// Each value starts with `QUOTED` or `BARE`, since a later value may yet turn the field into JSON.
    values: ColumnBuilder,
    rows: usize,
}

const QUOTED: char = 'q';
const BARE: char = 'b';

impl Attributes {
    /// The index of a field, which is added if it is new.
    pub fn field(&mut self, name: &str) -> Result<usize> {
        if let Some(&index) = self.by_name.get(name) {
            return Ok(index);
        }
        self.by_name.insert(name.to_owned(), self.fields.len());
        self.fields.push(Field { name: name.to_owned(), kind: None, values: ColumnBuilder::default(), rows: 0 });
        self.check_size().map(|()| self.fields.len() - 1)
    }

    /// Sets a field of the current feature. If it is set twice, the first value stays.
    pub fn set(&mut self, field: usize, kind: Kind, value: impl Display) {
        let field = &mut self.fields[field];
        if field.rows > self.rows {
            return;
        }
        field.kind = Some(field.kind.unwrap_or(kind).widened_by(kind));
        self.scratch.clear();
        let mark = if matches!(kind, Kind::Text | Kind::Date) { QUOTED } else { BARE };
        write!(self.scratch, "{mark}{value}").expect("a string takes any text");
        field.pad(self.rows);
        field.values.push(Some(&self.scratch));
        field.rows += 1;
    }

    /// NaN and the infinities count as no value.
    pub fn set_real(&mut self, field: usize, value: impl Into<f64> + Copy + std::fmt::Debug) {
        if value.into().is_finite() {
            self.set(field, Kind::Real, format_args!("{value:?}"));
        }
    }

    /// With the kind that it has in JSON. Null is no value.
    pub fn set_json(&mut self, field: usize, value: Value) {
        match value {
            Value::Null => {}
            Value::Bool(flag) => self.set(field, Kind::Boolean, flag),
            Value::Number(number) => self.set(field, if number.is_f64() { Kind::Real } else { Kind::Integer }, number),
            Value::String(text) => self.set(field, Kind::Text, text),
            nested => self.set(field, Kind::Json, nested),
        }
    }

    /// As a date if it is spelled as one.
    pub fn set_date_or_text(&mut self, field: usize, text: &str) {
        let fits = |(byte, pattern): (u8, u8)| if pattern == b'-' { byte == b'-' } else { byte.is_ascii_digit() };
        let is_date = text.len() == 10 && text.bytes().zip(*b"YYYY-MM-DD").all(fits);
        self.set(field, if is_date { Kind::Date } else { Kind::Text }, text);
    }

    /// For formats that hold only text. Empty text is no value, and what does not fit `kind` stays text.
    pub fn set_from_text(&mut self, field: usize, kind: Kind, text: &str) {
        match (kind, text) {
            (_, "") => {}
            (Kind::Integer, _) if let Ok(number) = text.parse::<i128>() => self.set(field, kind, number),
            (Kind::Real, _) if let Ok(number) = text.parse::<f64>() => self.set_real(field, number),
            (Kind::Boolean, "1" | "true") => self.set(field, kind, true),
            (Kind::Boolean, "0" | "false") => self.set(field, kind, false),
            (Kind::Date, _) if text.find('/') == Some(4) => self.set_date_or_text(field, &text.replace('/', "-")),
            (Kind::Date, _) => self.set_date_or_text(field, text),
            _ => self.set(field, Kind::Text, text),
        }
    }

    pub fn set_binary(&mut self, field: usize, bytes: &[u8]) {
        self.set(field, Kind::Text, hexadecimal(bytes));
    }

    /// See `time_text`.
    pub fn set_time(&mut self, field: usize, microseconds: i64) {
        match time_text(microseconds) {
            Some(text) => self.set(field, Kind::Text, text),
            None => self.set(field, Kind::Integer, microseconds),
        }
    }

    pub fn end_feature(&mut self) -> Result<()> {
        self.rows += 1;
        self.check_size()
    }

    fn check_size(&self) -> Result<()> {
        let cause = match self.fields.len() {
            fields if fields > MAX_FIELDS => format!("it has more than {MAX_FIELDS} fields"),
            fields if fields * self.rows > MAX_CELLS => {
                format!("its features times its fields are more than {MAX_CELLS}")
            }
            _ => return Ok(()),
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
        self.fields.par_iter_mut().map(|field| field.take_column(rows)).collect()
    }
}

/// Binary values are shown in this way, as in GDAL.
pub fn hexadecimal(bytes: &[u8]) -> impl Display {
    std::fmt::from_fn(move |text| bytes.iter().try_for_each(|byte| write!(text, "{byte:02X}")))
}

/// A time since the start of 1970, in ISO 8601. `None` if it is absurdly far off.
pub fn time_text(microseconds: i64) -> Option<String> {
    Some(chrono::DateTime::from_timestamp_micros(microseconds)?.to_rfc3339_opts(chrono::SecondsFormat::AutoSi, true))
}

impl Field {
    fn pad(&mut self, rows: usize) {
        (self.rows..rows).for_each(|_| self.values.push(None));
        self.rows = rows;
    }

    fn take_column(&mut self, rows: usize) -> Column {
        self.pad(rows);
        self.rows = 0;
        let kind = self.kind.unwrap_or(Kind::Text);
        let marked = std::mem::take(&mut self.values).finish("", kind);
        // Beyond 4 GiB the starts of the values have wrapped round. Whoever makes the layer refuses such a column.
        if marked.text.len() > u32::MAX as usize {
            return marked;
        }
        if kind != Kind::Json {
            return Column { name: self.name.clone(), ..without_marks(marked) };
        }
        let mut distinct = ColumnBuilder::default();
        for value in (0..marked.value_count() as u32).map(|code| marked.value(code)) {
            match value.and_then(|value| value.strip_prefix(QUOTED)) {
                Some(text) => distinct.push(Some(&serde_json::Value::from(text).to_string())),
                _ => distinct.push(value.and_then(|value| value.get(1..))),
            }
        }
        let column = distinct.finish(&self.name, kind);
        let recode = |&code: &u32| column.codes.get(code as usize).copied().unwrap_or(NULL);
        Column { codes: marked.codes.iter().map(recode).collect::<Vec<_>>().into(), ..column }
    }
}

/// For a column whose values all have the same mark. They stay distinct without it, so they keep their codes.
fn without_marks(marked: Column) -> Column {
    let mut text = Vec::with_capacity(marked.text.len() - marked.value_count());
    let mut value_starts = vec![0];
    for code in 0..marked.value_count() {
        text.extend_from_slice(&marked.text[span(&marked.value_starts, code)][1..]);
        value_starts.push(text.len() as u32);
    }
    Column { value_starts: value_starts.into(), text: text.into(), ..marked }
}
