//! Sorting features into classes. Each distinct value is tested once, which gives the set of
//! classes that accept it.

use super::{Class, MAX_CLASSES, NO_CLASS, Style, Test, Wanted};
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use crate::features::table::{Column, ColumnBuilder, Kind};
use crate::text::nearest;
use rayon::prelude::*;
use serde_json::Value;
use std::borrow::Cow;

/// As a field, this stands for the Z value of each feature's first vertex.
pub const HEIGHT_FIELD: &str = "$z";

/// One bit a class.
type ClassSet = u128;
const _: () = assert!(MAX_CLASSES <= ClassSet::BITS as usize);

/// The classes that each value of a column rules out. The last entry is for features with no value.
struct ColumnFilter<'a> {
    codes: &'a [u32],
    refused: Vec<ClassSet>,
}

impl Style {
    /// For each feature, the first class whose conditions it meets, else the first with none, else
    /// `NO_CLASS`.
    pub(crate) fn classify(&self, layer: &Layer) -> Result<Vec<u8>> {
        let tests = self.tests_by_column(layer)?;
        let filters: Vec<ColumnFilter> = tests
            .iter()
            .map(|(column, tests)| ColumnFilter::new(column, tests))
            .collect();
        let conditional = (self.classes.iter().enumerate())
            .filter(|(_, class)| !class.takes_the_rest())
            .fold(0, |set: ClassSet, (index, _)| set | 1 << index);
        let rest = self
            .classes
            .iter()
            .position(Class::takes_the_rest)
            .map_or(NO_CLASS, |index| index as u8);
        let class_of = |feature| match filters.iter().fold(conditional, |set, filter| {
            set & !filter.refused_for(feature)
        }) {
            0 => rest,
            set => set.trailing_zeros() as u8,
        };
        Ok((0..layer.feature_count())
            .into_par_iter()
            .map(class_of)
            .collect())
    }

    /// All the fields that it reads.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &String> {
        let conditions = self
            .classes
            .iter()
            .flat_map(|class| &class.conditions)
            .map(|condition| &condition.field);
        conditions
            .chain(&self.field)
            .chain(&self.stack_by)
            .chain(self.scaled_fields())
    }

    /// Those that give colours and widths.
    pub(crate) fn scaled_fields(&self) -> impl Iterator<Item = &String> {
        let of_colors = self.color_by.iter().map(|by| &by.field.name);
        of_colors.chain(self.width_by.iter().map(|by| &by.field.name))
    }

    fn tests_of(&self, class: &Class) -> Vec<(String, Test)> {
        let matched = self
            .field
            .clone()
            .zip(class.values.clone().map(Test::OneOf));
        let conditions = class
            .conditions
            .iter()
            .map(|condition| (condition.field.clone(), condition.test.clone()));
        matched.into_iter().chain(conditions).collect()
    }

    fn tests_by_column<'a>(&self, layer: &'a Layer) -> Result<Vec<(&'a Column, Vec<ClassTest>)>> {
        let mut columns: Vec<(&Column, Vec<ClassTest>)> = Vec::new();
        if let Some(field) = &self.field {
            columns.push((self.column(layer, field)?, Vec::new()));
        }
        for (index, class) in self.classes.iter().enumerate() {
            for (field, test) in self.tests_of(class) {
                let column = self.column(layer, &field)?;
                match columns
                    .iter_mut()
                    .find(|known| std::ptr::eq(known.0, column))
                {
                    Some(known) => known.1.push((index, test)),
                    None => columns.push((column, vec![(index, test)])),
                }
            }
        }
        Ok(columns)
    }

    pub(super) fn column<'a>(&self, layer: &'a Layer, field: &str) -> Result<&'a Column> {
        find_column(layer, field).ok_or_else(|| {
            let names: Vec<&str> = layer
                .columns
                .iter()
                .map(|column| column.name.as_str())
                .collect();
            let named = self
                .provenance
                .iter()
                .flat_map(|file| &file.field_lines)
                .find(|named| named.0 == field);
            let line = named
                .map(|named| format!("line {}: ", named.1))
                .unwrap_or_default();
            let cause = format!("{line}{} has no field `{field}`", layer.path.display());
            let error = match nearest(field, names.iter().copied()) {
                Some(nearest) => Error::invalid_data(
                    format!("{cause}; the nearest is `{nearest}`"),
                    format!("Use one of: {}", names.join(", ")),
                ),
                None => Error::invalid_data(
                    format!("{cause}, nor any other"),
                    "Use a style that names no field",
                ),
            };
            match self.path() {
                Some(path) => error.in_file(path),
                None => error,
            }
        })
    }

    /// The file that messages name.
    pub(super) fn path(&self) -> Option<&std::path::Path> {
        self.provenance.as_ref()?.path.as_deref()
    }

    /// One warning for all the classes whose conditions no feature of any of these layers ended up
    /// in. `used` has a flag for each class. Each layer comes with its `StyledLayer::weights`.
    pub(super) fn unused_classes(
        &self,
        layers: &[(&Layer, &[u32])],
        used: &[bool],
    ) -> Option<String> {
        self.provenance.as_ref()?;
        let unused = self
            .classes
            .iter()
            .zip(used)
            .filter(|(class, used)| !**used && !class.takes_the_rest());
        let mut names = Vec::new();
        let mut fields = Vec::new();
        for (class, _) in unused {
            names.push(format!("{:?}", class.name));
            fields.extend(self.tests_of(class).into_iter().map(|(field, _)| field));
        }
        fields.sort();
        fields.dedup();
        let subject = match &names[..] {
            [] => return None,
            [name] => format!("class {name} matches"),
            _ => format!("classes {} match", names.join(", ")),
        };
        let file = self
            .path()
            .map(|path| format!("{}: ", path.display()))
            .unwrap_or_default();
        let columns = |field: &String| {
            Vec::from_iter(
                layers
                    .iter()
                    .filter_map(|&(layer, weights)| Some((find_column(layer, field)?, weights))),
            )
        };
        let values: String = fields
            .iter()
            .filter_map(|field| commonest_values(&columns(field)))
            .collect();
        let mut paths: Vec<_> = layers
            .iter()
            .map(|(layer, _)| layer.path.display().to_string())
            .collect();
        paths.dedup();
        Some(format!(
            "{file}{subject} nothing in {}.{values}",
            paths.join(", ")
        ))
    }
}

type ClassTest = (usize, Test);

impl Class {
    fn takes_the_rest(&self) -> bool {
        self.values.is_none() && self.conditions.is_empty()
    }
}

impl<'a> ColumnFilter<'a> {
    fn new(column: &'a Column, tests: &[ClassTest]) -> Self {
        let refused_by = |code: usize| {
            let value = (code < column.value_count())
                .then(|| column.value(code as u32))
                .flatten();
            let texts = alternatives(value.unwrap_or_default(), column.kind);
            let values: Vec<_> = texts
                .iter()
                .map(|text| Attribute::new(text, column.kind))
                .collect();
            let passes = |test: &Test| match test {
                Test::NoneOf(_) => values.iter().all(|value| value.passes(test)),
                _ => values.iter().any(|value| value.passes(test)),
            };
            tests
                .iter()
                .filter(|(_, test)| !passes(test))
                .fold(0, |set: ClassSet, (class, _)| set | 1 << class)
        };
        Self {
            codes: &column.codes,
            refused: (0..=column.value_count())
                .into_par_iter()
                .map(refused_by)
                .collect(),
        }
    }

    fn refused_for(&self, feature: usize) -> ClassSet {
        self.refused[(self.codes[feature] as usize).min(self.refused.len() - 1)]
    }
}

fn text_of(json: Value) -> String {
    if let Value::String(text) = json {
        text
    } else {
        json.to_string()
    }
}

/// A value without the spaces around it, and without the quotes that text has in a column of mixed
/// kinds.
pub(super) fn plain_text(value: &str, kind: Kind) -> Cow<'_, str> {
    let json = (kind == Kind::Json && value.starts_with('"'))
        .then(|| value.parse().ok())
        .flatten();
    json.map_or(value.trim().into(), |json| {
        text_of(json).trim().to_owned().into()
    })
}

/// What `judge` says of each feature's value. It is asked once for each distinct one, and a missing
/// one is empty text.
pub(super) fn by_value<T: Copy + Send>(
    column: &Column,
    judge: impl Fn(&str) -> T + Sync,
) -> Vec<T> {
    let of_code = |code: usize| judge(column.value(code as u32).unwrap_or_default());
    let verdicts: Vec<T> = (0..column.value_count())
        .into_par_iter()
        .map(of_code)
        .collect();
    let of_missing = judge("");
    column
        .codes
        .iter()
        .map(|&code| verdicts.get(code as usize).copied().unwrap_or(of_missing))
        .collect()
}

/// The texts that a value matches by: itself, and each item if it is a list. OSMnx gives a road
/// that it joined from several the list of their classes, which a format with no lists holds as
/// text like `['primary', 'trunk']`.
pub(super) fn alternatives(value: &str, kind: Kind) -> Vec<Cow<'_, str>> {
    let own = plain_text(value, kind);
    let parse = |text: &str| serde_json::from_str::<Vec<Value>>(text).ok();
    let items = own
        .starts_with('[')
        .then(|| parse(&own).or_else(|| parse(&own.replace('\'', "\""))))
        .flatten();
    [own]
        .into_iter()
        .chain(items.into_iter().flatten().map(|item| text_of(item).into()))
        .collect()
}

/// An attribute value. A missing one is the empty text.
struct Attribute<'a> {
    text: &'a str,
    kind: Kind,
    integer: Option<i128>,
    real: Option<f64>,
}

impl<'a> Attribute<'a> {
    fn new(text: &'a str, kind: Kind) -> Self {
        let text = text.trim();
        Self {
            text,
            kind,
            integer: text.parse().ok(),
            real: text.parse().ok(),
        }
    }

    fn passes(&self, test: &Test) -> bool {
        match test {
            Test::OneOf(values) => values.iter().any(|wanted| self.equals(wanted)),
            Test::NoneOf(values) => !values.iter().any(|wanted| self.equals(wanted)),
            Test::Between(min, max) => self
                .real
                .is_some_and(|number| (*min..=*max).contains(&number)),
        }
    }

    fn equals(&self, wanted: &Wanted) -> bool {
        match wanted {
            // Long identifiers differ in digits that a float drops.
            Wanted::Integer(number) => self
                .integer
                .map_or(self.real == Some(*number as f64), |own| own == *number),
            Wanted::Real(number) => self.real == Some(*number),
            Wanted::Boolean(flag) => {
                let spellings = if *flag {
                    ["true", "t", "yes", "1"]
                } else {
                    ["false", "f", "no", "0"]
                };
                spellings
                    .iter()
                    .any(|spelling| self.text.eq_ignore_ascii_case(spelling))
            }
            Wanted::Text(text) if self.kind == Kind::Text => self.text == text.trim(),
            Wanted::Text(text) => {
                let text = text.trim();
                let number = text
                    .parse()
                    .map(Wanted::Integer)
                    .or_else(|_| text.parse().map(Wanted::Real));
                self.text.eq_ignore_ascii_case(text)
                    || number.is_ok_and(|number| self.equals(&number))
            }
        }
    }
}

/// A field of exactly this name, else one that differs in case alone.
pub fn column_number(layer: &Layer, field: &str) -> Option<usize> {
    let folded = field.trim().to_lowercase();
    let exact = layer.columns.iter().position(|column| column.name == field);
    exact.or_else(|| {
        layer
            .columns
            .iter()
            .position(|column| column.name.to_lowercase() == folded)
    })
}

pub(super) fn find_column<'a>(layer: &'a Layer, field: &str) -> Option<&'a Column> {
    column_number(layer, field).map(|number| &layer.columns[number])
}

pub fn has_field(layer: &Layer, field: &str) -> bool {
    find_column(layer, field).is_some() || (field == HEIGHT_FIELD && !layer.z.is_empty())
}

pub(super) fn height_column(layer: &Layer) -> Column {
    let mut column = ColumnBuilder::default();
    for feature in 0..layer.feature_count() {
        let first = layer
            .parts_of(feature)
            .flat_map(|part| layer.vertices_of(part))
            .next();
        let height = first
            .map(|vertex| layer.z[vertex])
            .filter(|height| height.is_finite());
        column.push(height.map(|height| format!("{height:?}")).as_deref());
    }
    column.finish(HEIGHT_FIELD, Kind::Real)
}

/// The layer, with a column for `HEIGHT_FIELD` if the style names that.
pub fn with_height_field(layer: &Layer, style: &Style) -> Layer {
    let mut layer = layer.clone();
    if (!layer.z.is_empty() || layer.vertices.is_empty())
        && style.fields().any(|field| field == HEIGHT_FIELD)
    {
        layer.columns.push(height_column(&layer));
    }
    layer
}

pub(super) fn used_classes(classes: &[u8]) -> [bool; 256] {
    let mut used = [false; 256];
    classes
        .iter()
        .for_each(|class| used[*class as usize] = true);
    used
}

/// Each value with the number of features that have it.
pub(super) fn value_counts(column: &Column) -> Vec<(&str, usize)> {
    weighted_counts(column, &[])
}

/// A feature counts as often as `weights` says, or else once.
fn weighted_counts<'a>(column: &'a Column, weights: &[u32]) -> Vec<(&'a str, usize)> {
    let mut counts: Vec<_> = (0..column.value_count())
        .map(|code| (column.value(code as u32).unwrap_or(""), 0))
        .collect();
    for (feature, code) in column.codes.iter().enumerate() {
        if let Some(entry) = counts.get_mut(*code as usize) {
            entry.1 += weights.get(feature).map_or(1, |&weight| weight as usize);
        }
    }
    counts
}

/// `columns` are one field of several layers, each with its weights.
fn commonest_values(columns: &[(&Column, &[u32])]) -> Option<String> {
    let name = &columns.first()?.0.name;
    let mut counts: Vec<(&str, usize)> = Vec::new();
    let mut places = foldhash::HashMap::default();
    for (value, count) in columns
        .iter()
        .flat_map(|(column, weights)| weighted_counts(column, weights))
    {
        let place = *places.entry(value).or_insert_with(|| {
            counts.push((value, 0));
            counts.len() - 1
        });
        counts[place].1 += count;
    }
    if counts.is_empty() {
        return Some(format!(" No feature has a value of `{name}`."));
    }
    counts.sort_by_key(|entry| std::cmp::Reverse(entry.1));
    let listed: Vec<_> = counts
        .iter()
        .take(8)
        .map(|(value, count)| format!("{value:?} ({count})"))
        .collect();
    Some(format!(
        " The commonest values of `{name}` are {}.",
        listed.join(", ")
    ))
}
