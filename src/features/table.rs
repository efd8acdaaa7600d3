//! Attributes, by column. Each distinct value is kept once, as text, so a style tests values rather
//! than features.

use crate::base::array::{Array, span};
use serde::{Deserialize, Serialize};

/// The code of a feature that has no value.
pub const NULL: u32 = u32::MAX;

/// What a column's text stands for. The names are part of the `.localis` format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Text,
    /// Decimal digits, with a sign where negative.
    Integer,
    /// An `Integer` that its file declares to have 16 bits.
    Integer16,
    /// An `Integer` that its file declares to have 32 bits.
    Integer32,
    /// An `Integer` that identifies its row in its file.
    Key,
    /// A number as JSON spells it. The infinities are `1e999` and `-1e999`.
    Real,
    /// A `Real` that stands for the nearest `f32`.
    Real32,
    /// `true` or `false`.
    Boolean,
    /// `YYYY-MM-DD`.
    Date,
    /// A date with a time of day in ISO 8601, with a zone or without.
    DateTime,
    /// Two hexadecimal digits for each byte.
    Binary,
    /// JSON text: arrays, objects, or values of mixed kinds.
    Json,
}

impl Kind {
    pub fn is_integer(self) -> bool {
        matches!(
            self,
            Self::Integer | Self::Integer16 | Self::Integer32 | Self::Key
        )
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Self::Real | Self::Real32)
    }

    /// Whether JSON puts such values in quotes.
    pub fn is_quoted(self) -> bool {
        matches!(
            self,
            Self::Text | Self::Date | Self::DateTime | Self::Binary
        )
    }

    /// The narrowest kind that holds values of both.
    pub fn widened_by(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Integer16 | Self::Integer32, Self::Integer16 | Self::Integer32) => {
                Self::Integer32
            }
            _ if self.is_integer() && other.is_integer() => Self::Integer,
            _ if self.is_number() && other.is_number() => Self::Real,
            (Self::Date | Self::DateTime, Self::Date | Self::DateTime) => Self::DateTime,
            _ if self.is_quoted() && other.is_quoted() => Self::Text,
            _ => Self::Json,
        }
    }
}

/// One field of a feature layer: a dictionary of its distinct values, and a code for each feature.
#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub kind: Kind,
    /// For each feature, the index of its value, or `NULL`.
    pub codes: Array<u32>,
    /// Where each value starts in `text`, then the length of `text`.
    pub value_starts: Array<u32>,
    /// The distinct values, one after another, in UTF-8.
    pub text: Array<u8>,
}

impl Column {
    pub fn without_values(name: &str, kind: Kind, features: usize) -> Self {
        Self {
            codes: vec![NULL; features].into(),
            ..ColumnBuilder::default().finish(name, kind)
        }
    }

    pub fn value_count(&self) -> usize {
        self.value_starts.len() - 1
    }

    /// The value that has this code. It is `None` for `NULL`, and for text that is not UTF-8.
    pub fn value(&self, code: u32) -> Option<&str> {
        if code == NULL {
            return None;
        }
        str::from_utf8(self.bytes_of(code as usize)).ok()
    }

    /// The distinct values, in the order of their codes.
    pub fn values(&self) -> impl Iterator<Item = Option<&str>> {
        (0..self.value_count() as u32).map(|code| self.value(code))
    }

    pub(super) fn bytes_of(&self, code: usize) -> &[u8] {
        &self.text[span(&self.value_starts, code)]
    }

    /// The same codes, standing for other values.
    pub(super) fn with_dictionary(&self, values: impl Iterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut text = Vec::new();
        let mut value_starts = vec![0];
        for value in values {
            text.extend_from_slice(value.as_ref());
            value_starts.push(text.len() as u32);
        }
        text.shrink_to_fit();
        Self {
            value_starts: value_starts.into(),
            text: text.into(),
            ..self.clone()
        }
    }

    /// Each feature's code, translated through `new_codes`. `NULL` stays `NULL`.
    pub(super) fn recoded(&self, new_codes: &[u32]) -> impl Iterator<Item = u32> {
        self.codes
            .iter()
            .map(|&code| new_codes.get(code as usize).copied().unwrap_or(NULL))
    }

    /// The value of a feature, if it has one.
    pub fn get(&self, feature: usize) -> Option<&str> {
        self.value(self.codes[feature])
    }
}

/// Collects a column one feature at a time.
pub struct ColumnBuilder {
    known: foldhash::HashMap<Box<str>, u32>,
    codes: Vec<u32>,
    value_starts: Vec<u32>,
    text: Vec<u8>,
}

impl Default for ColumnBuilder {
    fn default() -> Self {
        Self {
            known: Default::default(),
            codes: Vec::new(),
            value_starts: vec![0],
            text: Vec::new(),
        }
    }
}

impl ColumnBuilder {
    /// A builder with room for this many distinct values.
    pub fn with_capacity(values: usize) -> Self {
        Self {
            known: foldhash::HashMap::with_capacity_and_hasher(values, Default::default()),
            ..Self::default()
        }
    }

    pub fn push(&mut self, value: Option<&str>) {
        let code = value.map_or(NULL, |value| self.intern(value));
        self.codes.push(code);
    }

    /// The code of a value, which is added if it is new.
    pub fn intern(&mut self, value: &str) -> u32 {
        if let Some(&code) = self.known.get(value) {
            return code;
        }
        let code = self.known.len() as u32;
        self.known.insert(value.into(), code);
        self.text.extend_from_slice(value.as_bytes());
        self.value_starts.push(self.text.len() as u32);
        code
    }

    pub fn finish(self, name: impl Into<String>, kind: Kind) -> Column {
        Column {
            name: name.into(),
            kind,
            codes: self.codes.into(),
            value_starts: self.value_starts.into(),
            text: self.text.into(),
        }
    }
}
