//! The value of one attribute, as a program gives and gets it.

use super::table::Kind;
use std::fmt::{self, Display};

/// The value of an attribute, as given to [`Feature::with`](crate::Feature::with) or found by
/// [`Map::pick`](crate::Map::pick). Dates, lists and nested objects are text.
///
/// Strings, numbers and `bool` convert into it with `From`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Any text.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// A floating-point number. Given to a [`Feature`](crate::Feature), one that is not finite
    /// counts as no value.
    Real(f64),
    /// True or false.
    Boolean(bool),
}

impl Value {
    /// Reads a column's text. A value that no other variant can hold, such as an integer of 20
    /// digits, stays text.
    pub(crate) fn from_stored(text: &str, kind: Kind) -> Self {
        let typed = match kind {
            _ if kind.is_integer() => text.parse().ok().map(Self::Integer),
            Kind::Real | Kind::Real32 => text.parse().ok().map(Self::Real),
            Kind::Boolean => text.parse().ok().map(Self::Boolean),
            Kind::Json => match serde_json::from_str(text) {
                Ok(serde_json::Value::String(text)) => Some(Self::Text(text)),
                Ok(serde_json::Value::Bool(flag)) => Some(Self::Boolean(flag)),
                Ok(serde_json::Value::Number(_)) if text.contains(['.', 'e', 'E']) => {
                    text.parse().ok().map(Self::Real)
                }
                _ => text.parse().ok().map(Self::Integer),
            },
            _ => None,
        };
        typed.unwrap_or_else(|| Self::Text(text.to_owned()))
    }
}

impl Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(formatter),
            Self::Integer(number) => number.fmt(formatter),
            Self::Real(number) => number.fmt(formatter),
            Self::Boolean(flag) => flag.fmt(formatter),
        }
    }
}

macro_rules! convert {
    ($($from:ty => $variant:ident,)*) => {
        $(impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        })*
    };
}

convert! {
    &str => Text,
    String => Text,
    i32 => Integer,
    u32 => Integer,
    i64 => Integer,
    f32 => Real,
    f64 => Real,
    bool => Boolean,
}
