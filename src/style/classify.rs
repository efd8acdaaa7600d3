//! Sorting features into classes. Each distinct value is tested once, which gives the set of
//! classes that accept it.

use super::{Class, FieldCondition, MAX_CLASSES, NO_CLASS, Style, Test, Wanted};
use crate::base::{Error, Result, parallel};
use crate::features::layer::Layer;
use crate::features::table::{Column, ColumnBuilder, Kind};
use crate::text::nearest;
use serde_json::Value;
use std::borrow::Cow;

/// The name of a made-up field that stands for the Z value of each feature's first vertex.
pub const HEIGHT_FIELD: &str = "$z";

/// A set of classes, with one bit for each.
type ClassSet = u128;
const _: () = assert!(MAX_CLASSES <= ClassSet::BITS as usize);

/// The classes that one column rules out for each feature.
struct ColumnFilter<'a> {
    codes: &'a [u32],
    /// The classes that each distinct value rules out. The last entry is for features with no
    /// value.
    refused: Vec<ClassSet>,
}

impl Style {
    /// For each feature, the first class whose conditions it meets, else the first with none, else
    /// `NO_CLASS`.
    pub(crate) fn classify(&self, layer: &Layer) -> Result<Vec<u8>> {
        let filters: Vec<ColumnFilter> = self
            .tests_by_column(layer)?
            .into_iter()
            .map(|(column, tests)| ColumnFilter::new(column, &tests))
            .collect();
        let mut conditional: ClassSet = 0;
        let mut rest = NO_CLASS;
        for (index, class) in (0..).zip(&self.classes) {
            if class.takes_the_rest() {
                rest = rest.min(index);
            } else {
                conditional |= 1 << index;
            }
        }
        let classes = parallel::map_indices(layer.feature_count(), |feature| {
            let mut fitting = conditional;
            for filter in &filters {
                fitting &= !filter.refused_for(feature);
            }
            if fitting == 0 {
                rest
            } else {
                fitting.trailing_zeros() as u8
            }
        });
        Ok(classes)
    }

    /// The names of all fields that the style reads. A name may come more than once.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &String> {
        self.condition_fields()
            .chain(&self.field)
            .chain(&self.stack_by)
            .chain(self.scaled_fields())
    }

    /// The names of the fields that the classes' `where` keys test.
    pub(super) fn condition_fields(&self) -> impl Iterator<Item = &String> {
        self.classes
            .iter()
            .flat_map(|class| &class.conditions)
            .map(|condition| &condition.field)
    }

    /// The names of the fields that give colours and widths.
    pub(crate) fn scaled_fields(&self) -> impl Iterator<Item = &String> {
        self.color_field()
            .into_iter()
            .chain(self.width_field())
            .map(|field| &field.name)
    }

    /// All conditions of a class, with its `match` as the first.
    fn conditions_of(&self, class: &Class) -> Vec<FieldCondition> {
        let mut conditions = class.conditions.clone();
        if let (Some(field), Some(values)) = (self.field.clone(), class.values.clone()) {
            conditions.insert(
                0,
                FieldCondition {
                    field,
                    test: Test::OneOf(values),
                },
            );
        }
        conditions
    }

    fn tests_by_column<'a>(&self, layer: &'a Layer) -> Result<Vec<(&'a Column, Vec<ClassTest>)>> {
        let mut columns = Vec::new();
        if let Some(field) = &self.field {
            columns.push((self.column(layer, field)?, Vec::new()));
        }
        for (index, class) in self.classes.iter().enumerate() {
            for FieldCondition { field, test } in self.conditions_of(class) {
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

    /// The column of a field that the style names. If the layer lacks it, the error gives the
    /// style's line and the nearest name.
    pub(super) fn column<'a>(&self, layer: &'a Layer, field: &str) -> Result<&'a Column> {
        if let Some(column) = find_column(layer, field) {
            return Ok(column);
        }
        let names: Vec<&str> = layer.columns.iter().map(|column| &*column.name).collect();
        let cause = format!("{} has no field `{field}`", layer.path.display());
        let mut error = match nearest(field, names.iter().copied()) {
            Some(nearest) => Error::invalid_data(
                format!("{cause}; the nearest is `{nearest}`"),
                format!("Use one of: {}", names.join(", ")),
            ),
            None => Error::invalid_data(
                format!("{cause}, nor any other"),
                "Use a style that names no field",
            ),
        };
        if let Some(file) = &self.provenance
            && let Some((_, line)) = file.field_lines.iter().find(|(name, _)| name == field)
        {
            error = error.within(format!("line {line}"));
        }
        Err(error.in_any_file(self.path()))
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
        if self.is_built_in() {
            return None;
        }
        let mut names = Vec::new();
        let mut fields = std::collections::BTreeSet::new();
        for (class, is_used) in self.classes.iter().zip(used) {
            if !is_used && !class.takes_the_rest() {
                names.push(format!("{:?}", class.name));
                fields.extend(
                    self.conditions_of(class)
                        .into_iter()
                        .map(|condition| condition.field),
                );
            }
        }
        let opening = match &names[..] {
            [] => return None,
            [name] => format!("class {name} matches"),
            _ => format!("classes {} match", names.join(", ")),
        };
        let file = self
            .path()
            .map(|path| format!("{}: ", path.display()))
            .unwrap_or_default();
        let values: String = fields
            .iter()
            .filter_map(|field| commonest_values(layers, field))
            .collect();
        let mut paths: Vec<_> = layers
            .iter()
            .map(|(layer, _)| layer.path.display().to_string())
            .collect();
        paths.dedup();
        Some(format!(
            "{file}{opening} nothing in {}.{values}",
            paths.join(", ")
        ))
    }
}

/// A test, and the number of the class that makes it.
type ClassTest = (usize, Test);

impl Class {
    fn takes_the_rest(&self) -> bool {
        self.values.is_none() && self.conditions.is_empty()
    }
}

impl<'a> ColumnFilter<'a> {
    fn new(column: &'a Column, tests: &[ClassTest]) -> Self {
        let refused_by = |value: &str| {
            let texts = alternatives(value, column.kind);
            let values: Vec<_> = texts
                .iter()
                .map(|text| Attribute::new(text, column.kind))
                .collect();
            let mut refused: ClassSet = 0;
            for (class, test) in tests {
                if !test.accepts(&values) {
                    refused |= 1 << class;
                }
            }
            refused
        };
        Self {
            codes: &column.codes,
            refused: by_distinct_value(column, refused_by),
        }
    }

    fn refused_for(&self, feature: usize) -> ClassSet {
        self.refused[(self.codes[feature] as usize).min(self.refused.len() - 1)]
    }
}

impl Test {
    /// `values` are the `alternatives` of one feature's value.
    fn accepts(&self, values: &[Attribute]) -> bool {
        let holds_any = |list: &[Wanted]| {
            values
                .iter()
                .any(|value| list.iter().any(|wanted| value.equals(wanted)))
        };
        match self {
            Self::OneOf(list) => holds_any(list),
            Self::NoneOf(list) => !holds_any(list),
            Self::Between(min, max) => values
                .iter()
                .filter_map(|value| value.real)
                .any(|number| (*min..=*max).contains(&number)),
        }
    }
}

fn text_of(json: Value) -> String {
    match json {
        Value::String(text) => text,
        other => other.to_string(),
    }
}

/// A value without the spaces around it, and without the quotes that text has in a column of mixed
/// kinds.
pub(super) fn plain_text(value: &str, kind: Kind) -> Cow<'_, str> {
    if kind == Kind::Json
        && value.starts_with('"')
        && let Ok(json) = value.parse()
    {
        return text_of(json).trim().to_owned().into();
    }
    value.trim().into()
}

/// What `judge` says of each distinct value, in the order of their codes, and last of a missing
/// value, which it gets as empty text.
fn by_distinct_value<T: Send>(column: &Column, judge: impl Fn(&str) -> T + Sync) -> Vec<T> {
    let mut judged = parallel::map_indices(column.value_count(), |code| {
        judge(column.value(code as u32).unwrap_or_default())
    });
    judged.push(judge(""));
    judged
}

/// What `judge` says of each feature's value. It is asked once for each distinct value, and gets a
/// missing one as empty text.
pub(super) fn by_value<T: Copy + Send>(
    column: &Column,
    judge: impl Fn(&str) -> T + Sync,
) -> Vec<T> {
    let verdicts = by_distinct_value(column, judge);
    column
        .codes
        .iter()
        .map(|&code| verdicts[(code as usize).min(verdicts.len() - 1)])
        .collect()
}

/// The texts that a value matches by: itself, and each item if it is a list. OSMnx gives a road
/// that it joined from several the list of their classes, which a format with no lists holds as
/// text like `['primary', 'trunk']`.
pub(super) fn alternatives(value: &str, kind: Kind) -> Vec<Cow<'_, str>> {
    let mut texts = vec![plain_text(value, kind)];
    let parse = |text: &str| serde_json::from_str::<Vec<Value>>(text);
    if texts[0].starts_with('[')
        && let Ok(items) = parse(&texts[0]).or_else(|_| parse(&texts[0].replace('\'', "\"")))
    {
        texts.extend(items.into_iter().map(|item| text_of(item).into()));
    }
    texts
}

/// An attribute value, with the numbers that it spells. A missing value is the empty text.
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

/// The index of the column of exactly this name, else of one whose name differs in case alone.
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

/// Whether a style can use this field of the layer, which may be `HEIGHT_FIELD`.
pub fn has_field(layer: &Layer, field: &str) -> bool {
    find_column(layer, field).is_some() || (field == HEIGHT_FIELD && !layer.z.is_empty())
}

/// The column for `HEIGHT_FIELD`. The layer must have Z values.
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

/// For each class number, whether it is among `classes`.
pub(super) fn used_classes(classes: &[u8]) -> [bool; 256] {
    let mut used = [false; 256];
    for &class in classes {
        used[usize::from(class)] = true;
    }
    used
}

/// Each value with the number of features that have it. A feature counts as often as `weights`
/// says, or once if that is empty.
pub(super) fn value_counts<'a>(column: &'a Column, weights: &[u32]) -> Vec<(&'a str, usize)> {
    let mut counts: Vec<_> = column
        .values()
        .map(|value| (value.unwrap_or(""), 0))
        .collect();
    for (feature, code) in column.codes.iter().enumerate() {
        if let Some(entry) = counts.get_mut(*code as usize) {
            entry.1 += weights.get(feature).map_or(1, |&weight| weight as usize);
        }
    }
    counts
}

/// The `plain_text` of each value that some feature has in `columns`, with its count. The commonest
/// comes first, and ties are in the order of their text. Each column comes with the weights for
/// `value_counts`.
pub(super) fn ranked_values<'a>(columns: &[(&'a Column, &[u32])]) -> Vec<(Cow<'a, str>, usize)> {
    let mut counts = foldhash::HashMap::default();
    for (column, weights) in columns {
        for (text, count) in value_counts(column, weights) {
            *counts.entry(plain_text(text, column.kind)).or_insert(0) += count;
        }
    }
    let mut counts = Vec::from_iter(counts);
    counts.retain(|(text, count)| !text.is_empty() && *count > 0);
    counts.sort_unstable_by(|one, other| other.1.cmp(&one.1).then_with(|| one.0.cmp(&other.0)));
    counts
}

/// A sentence that lists the commonest values of `field` in some layers, each of which comes with
/// its weights. It is `None` if no layer has the field.
fn commonest_values(layers: &[(&Layer, &[u32])], field: &str) -> Option<String> {
    let mut columns = Vec::new();
    for &(layer, weights) in layers {
        if let Some(column) = find_column(layer, field) {
            columns.push((column, weights));
        }
    }
    let name = &columns.first()?.0.name;
    let counts = ranked_values(&columns);
    if counts.is_empty() {
        return Some(format!(" No feature has a value of `{name}`."));
    }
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
