//! Parses the TOML of scenes and styles into a tree that keeps the order in which it was typed.
//! Every value knows its key and its line, for messages.

use super::{nearest, tidy};
use crate::base::{Error, Result};
use std::fmt::Display;
use toml::de::{DeTable, DeValue};

#[derive(Debug)]
pub enum TomlValue {
    Text(String),
    Integer(i128),
    Real(f64),
    Boolean(bool),
    List(Vec<TomlItem>),
    Table(Vec<TomlItem>),
}

/// A value of the document, with where it stands.
#[derive(Debug)]
pub struct TomlItem {
    /// The key as it was typed. The members of a list have the list's key.
    pub key: String,
    pub line: usize,
    pub value: TomlValue,
}

/// A table whose keys have been checked against the known ones. Each entry has the known spelling
/// of its key.
pub struct TomlTable<'a>(Vec<(&'static str, &'a TomlItem)>);

impl<'a> TomlTable<'a> {
    pub fn get(&self, key: &str) -> Option<&'a TomlItem> {
        self.0
            .iter()
            .find(|entry| entry.0 == key)
            .map(|entry| entry.1)
    }

    /// Reads the value of `key` with `read`, if the table has that key.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a TomlItem) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Reads each member of the list `key` with `read`. The result is empty where the key is
    /// absent.
    pub fn list<T>(
        &self,
        key: &str,
        read: impl FnMut(&'a TomlItem) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.get(key)
            .into_iter()
            .flat_map(TomlItem::members)
            .map(read)
            .collect()
    }
}

impl TomlItem {
    /// Parses a whole document, and gives its root table.
    pub fn parse(text: &str) -> Result<Self> {
        let text = tidy(text);
        let lines = LineEnds(text.match_indices('\n').map(|(at, _)| at).collect());
        let root = DeTable::parse(&text).map_err(|error| {
            let line = lines.line_at(error.span().map_or(0, |span| span.start));
            let remedy = syntax_remedy(text.lines().nth(line - 1).unwrap_or_default());
            Error::invalid_data(
                format!(
                    "line {line}: {}",
                    error.message().trim().replace('\n', "; ")
                ),
                remedy,
            )
        })?;
        Ok(Self {
            key: String::new(),
            line: 1,
            value: lines.table(root.get_ref())?,
        })
    }

    /// An error that names this item's line.
    pub fn error(&self, cause: impl Display, remedy: impl Display) -> Error {
        Error::invalid_data(format!("line {}: {cause}", self.line), remedy)
    }

    /// An error which says that the value is not `wanted`, and shows an `example` that is.
    pub fn expected(&self, wanted: &str, example: &str) -> Error {
        let found = match &self.value {
            TomlValue::Text(text) => format!("{text:?}"),
            TomlValue::Integer(number) => number.to_string(),
            TomlValue::Real(number) => format!("{number:?}"),
            TomlValue::Boolean(flag) => flag.to_string(),
            TomlValue::List(members) => format!("a list of {}", members.len()),
            TomlValue::Table(_) => "a table".into(),
        };
        self.error(
            format!("`{}` takes {wanted}, not {found}", self.key),
            format!("Write it like {example}"),
        )
    }

    /// The members of a list. A lone value stands for a list of one.
    pub fn members(&self) -> &[TomlItem] {
        match &self.value {
            TomlValue::List(members) => members,
            _ => std::slice::from_ref(self),
        }
    }

    /// The entries of a table whose keys are the user's own. `example` is for the error if this is
    /// no table.
    pub fn entries(&self, example: &str) -> Result<&[TomlItem]> {
        match &self.value {
            TomlValue::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table", example)),
        }
    }

    /// This value as a table that has only `known` keys. Keys may be typed in any case, with `-`
    /// for `_` and `colour` for `color`.
    pub fn table(&self, known: &[&'static str], example: &str) -> Result<TomlTable<'_>> {
        let mut table = TomlTable(Vec::new());
        for entry in self.entries(example)? {
            let typed = entry
                .key
                .to_lowercase()
                .replace('-', "_")
                .replace("colour", "color");
            let Some(&key) = known.iter().find(|key| **key == typed) else {
                let nearest = nearest(&typed, known.iter().copied()).unwrap_or_default();
                let cause = format!(
                    "unknown key `{}`; the nearest is `{nearest}`",
                    entry.key.escape_debug()
                );
                return Err(entry.error(cause, format!("Use one of: {}", known.join(", "))));
            };
            if let Some(first) = table.get(key) {
                return Err(entry.error(
                    format!("`{key}` is already given in line {}", first.line),
                    "Remove one",
                ));
            }
            table.0.push((key, entry));
        }
        Ok(table)
    }

    /// This value as text. A whole number is taken as its digits, since names and codes are often
    /// typed bare.
    pub fn text(&self) -> Result<String> {
        match &self.value {
            TomlValue::Text(text) => Ok(text.clone()),
            TomlValue::Integer(number) => Ok(number.to_string()),
            _ => Err(self.expected("text", "\"this\", in quotes")),
        }
    }

    /// This value as a number, quoted or not, that is `allowed`. `wanted` says which those are, for
    /// the error.
    pub fn number(
        &self,
        wanted: &str,
        example: &str,
        allowed: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        let number = match &self.value {
            TomlValue::Integer(number) => Some(*number as f64),
            TomlValue::Real(number) => Some(*number),
            TomlValue::Text(text) => text.trim().parse().ok(),
            _ => None,
        };
        number
            .filter(|number| !number.is_nan() && allowed(*number))
            .ok_or_else(|| self.expected(wanted, example))
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.value {
            TomlValue::Boolean(flag) => Ok(flag),
            _ => Err(self.expected("true or false", "true")),
        }
    }
}

/// The likeliest remedy for a `line` that is not valid TOML.
fn syntax_remedy(line: &str) -> &'static str {
    if line.contains(['“', '”', '„', '‘', '’']) {
        "Use straight quotes (\")"
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{feff}']) {
        "Retype the line, which holds an invisible character"
    } else if line.contains('\\') {
        "Write paths with / or in single quotes"
    } else {
        "Write it as TOML: key = value, once each, with text, colours and lengths in quotes"
    }
}

/// The offset of each line's end in a document.
struct LineEnds(Vec<usize>);

impl LineEnds {
    fn line_at(&self, offset: usize) -> usize {
        1 + self.0.partition_point(|end| *end < offset)
    }

    fn table(&self, table: &DeTable) -> Result<TomlValue> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let items = entries
            .iter()
            .map(|(key, value)| self.item(key.get_ref(), key.span().start, value.get_ref()));
        items.collect::<Result<_>>().map(TomlValue::Table)
    }

    /// The TOML parser bounds the depth of this recursion.
    fn item(&self, key: &str, offset: usize, value: &DeValue) -> Result<TomlItem> {
        let line = self.line_at(offset);
        let too_large = || {
            Error::invalid_data(
                format!("line {line}: the number is too large"),
                "Write a smaller one",
            )
        };
        let value = match value {
            DeValue::String(text) => TomlValue::Text(text.to_string()),
            DeValue::Datetime(date) => TomlValue::Text(date.to_string()),
            DeValue::Boolean(flag) => TomlValue::Boolean(*flag),
            DeValue::Integer(number) => TomlValue::Integer(
                i128::from_str_radix(number.as_str(), number.radix()).map_err(|_| too_large())?,
            ),
            DeValue::Float(number) => {
                TomlValue::Real(number.as_str().parse().map_err(|_| too_large())?)
            }
            DeValue::Array(members) => {
                let members = members
                    .iter()
                    .map(|member| self.item(key, member.span().start, member.get_ref()));
                TomlValue::List(members.collect::<Result<_>>()?)
            }
            DeValue::Table(table) => self.table(table)?,
        };
        Ok(TomlItem {
            key: key.to_owned(),
            line,
            value,
        })
    }
}
