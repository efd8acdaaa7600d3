//! The value of one attribute, as a program gives and gets it.

use super::table::Kind;
use std::fmt::{self, Display};

/// The value of an attribute. Dates, lists and nested objects are text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Any text.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// Given to a [`Feature`](crate::Feature), a number that is not finite counts as no value.
    Real(f64),
    /// True or false.
    Boolean(bool),
}

impl Value {
    /// From a column's text. What its kind cannot hold, such as an integer of 20 digits, stays
    /// text.
    pub(crate) fn from_stored(text: &str, kind: Kind) -> Self {
        let typed = match kind {
            Kind::Text | Kind::Date | Kind::DateTime | Kind::Binary => None,
            Kind::Integer | Kind::Integer16 | Kind::Integer32 | Kind::Key => {
                text.parse().ok().map(Self::Integer)
            }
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
