//! Cutting a layer into batches that stand alone, and putting batches together again.

use super::layer::Layer;
use super::table::{Column, ColumnBuilder, Kind, NULL};
use crate::base::array::Array;
use crate::base::parallel;
use std::ops::{Deref, Range};

/// Whether a batch with this many vertices and features is to end. A batch takes at least one
/// feature, whatever `batch_points` is.
pub fn is_full(vertices: usize, features: usize, batch_points: usize) -> bool {
    features > 0 && vertices.max(features) >= batch_points
}

/// The names and kinds of the columns that can hold the attributes of several batches. The type
/// dereferences to a slice of them.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    fields: Vec<(String, Kind)>,
    /// Until a field has a value its kind is only a guess, which the first value replaces rather
    /// than widens.
    has_value: Vec<bool>,
}

impl Deref for Fields {
    type Target = [(String, Kind)];

    fn deref(&self) -> &Self::Target {
        &self.fields
    }
}

/// Widens `fields` so that they hold this batch's columns too.
pub fn widen_fields(fields: &mut Fields, batch: &Layer) {
    for (column, place) in batch.columns.iter().zip(places_in(fields, batch)) {
        let has_value = column.codes.iter().any(|&code| code != NULL);
        match place {
            None => {
                fields.fields.push((column.name.clone(), column.kind));
                fields.has_value.push(has_value);
            }
            Some(place) if has_value => {
                let kind = &mut fields.fields[place].1;
                *kind = if fields.has_value[place] {
                    kind.widened_by(column.kind)
                } else {
                    column.kind
                };
                fields.has_value[place] = true;
            }
            Some(_) => {}
        }
    }
}

/// For each column of the batch, its place among `fields`. The second column of a name gets the
/// second such field.
fn places_in(fields: &[(String, Kind)], batch: &Layer) -> Vec<Option<usize>> {
    let mut unused = foldhash::HashMap::<&str, Vec<usize>>::default();
    for (place, (name, _)) in fields.iter().enumerate().rev() {
        unused.entry(name).or_default().push(place);
    }
    batch
        .columns
        .iter()
        .map(|column| unused.get_mut(column.name.as_str())?.pop())
        .collect()
}

impl Layer {
    /// Copies these features, in this order, into a layer of their own. Its dictionaries hold only
    /// the values that they use.
    pub fn select(&self, features: impl Iterator<Item = usize> + Clone) -> Layer {
        let mut part_starts = vec![0];
        let mut part_kinds = Vec::new();
        let mut feature_starts = vec![0];
        let mut vertex_count = 0;
        for feature in features.clone() {
            for part in self.parts_of(feature) {
                vertex_count += self.vertices_of(part).len();
                part_starts.push(vertex_count as u32);
                part_kinds.push(self.part_kinds[part]);
            }
            feature_starts.push(part_kinds.len() as u32);
        }
        let feature_count = feature_starts.len() - 1;
        let runs = features
            .clone()
            .map(|feature| self.vertices_of_feature(feature));
        Layer {
            path: self.path.clone(),
            crs: self.crs.clone(),
            vertices: gather(&self.vertices, runs.clone(), vertex_count),
            z: gather(&self.z, runs.clone(), vertex_count),
            m: gather(&self.m, runs, vertex_count),
            part_starts: part_starts.into(),
            part_kinds: part_kinds.into(),
            feature_starts: feature_starts.into(),
            columns: self
                .columns
                .iter()
                .map(|column| column.select(features.clone(), feature_count))
                .collect(),
            is_sample: false,
        }
    }

    /// Cuts the layer into consecutive batches. Each ends at the first feature with which it has
    /// `batch_points` vertices or features.
    pub fn batches(&self, batch_points: usize) -> impl Iterator<Item = Layer> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = next;
            let mut vertices = 0;
            while next < self.feature_count() && !is_full(vertices, next - first, batch_points) {
                vertices += self.vertices_of_feature(next).len();
                next += 1;
            }
            (first < next).then(|| self.select(first..next))
        })
    }

    /// Joins one or more batches into a layer, with the kinds and spellings that reading them all
    /// at once would have given. Together they must have fewer than 2^32 vertices.
    pub fn concat(batches: &[Layer]) -> Layer {
        let mut fields = Fields::default();
        for batch in batches {
            widen_fields(&mut fields, batch);
        }
        let batches: Vec<Layer> = batches
            .iter()
            .map(|batch| batch.clone().conformed_to(&fields))
            .collect();
        Layer {
            path: batches[0].path.clone(),
            crs: batches[0].crs.clone(),
            vertices: concat_arrays(&batches, |batch| &batch.vertices),
            z: concat_padded(&batches, |batch| &batch.z),
            m: concat_padded(&batches, |batch| &batch.m),
            part_starts: concat_starts(&batches, |batch| &batch.part_starts),
            part_kinds: concat_arrays(&batches, |batch| &batch.part_kinds),
            feature_starts: concat_starts(&batches, |batch| &batch.feature_starts),
            columns: parallel::map(0..fields.len(), |place| concat_column(&batches, place)),
            is_sample: false,
        }
    }

    /// The batch with exactly these columns, in this order. Each kind must be that of the batch's
    /// column, or wider. A column that the batch lacks is all `NULL`.
    pub fn conformed_to(self, fields: &[(String, Kind)]) -> Layer {
        let mut found = vec![None; fields.len()];
        for (column, place) in self.columns.iter().zip(places_in(fields, &self)) {
            if let Some(place) = place {
                found[place] = Some(column);
            }
        }
        let mut columns = Vec::new();
        for (column, (name, kind)) in found.into_iter().zip(fields) {
            columns.push(match column {
                Some(column) => column.widened_to(*kind),
                None => Column::without_values(name, *kind, self.feature_count()),
            });
        }
        Layer { columns, ..self }
    }

    pub fn vertices_of_feature(&self, feature: usize) -> Range<usize> {
        let parts = self.parts_of(feature);
        self.part_starts[parts.start] as usize..self.part_starts[parts.end] as usize
    }
}

/// Copies the `runs` of `values`, which hold `count` items together. Empty `values`, as of a layer
/// with no heights or measures, give an empty array.
fn gather<T: Copy>(
    values: &[T],
    runs: impl Iterator<Item = Range<usize>>,
    count: usize,
) -> Array<T> {
    if values.is_empty() {
        return Array::default();
    }
    let mut gathered = Vec::with_capacity(count);
    for run in runs {
        gathered.extend_from_slice(&values[run]);
    }
    gathered.into()
}

fn concat_arrays<T: Copy>(batches: &[Layer], values_of: fn(&Layer) -> &[T]) -> Array<T> {
    Vec::from_iter(batches.iter().map(values_of))
        .concat()
        .into()
}

/// The heights or measures of all batches, with NaN for those that have none. It is empty if none
/// has any.
fn concat_padded(batches: &[Layer], values_of: fn(&Layer) -> &[f64]) -> Array<f64> {
    if batches.iter().all(|batch| values_of(batch).is_empty()) {
        return Array::default();
    }
    let mut all = Vec::with_capacity(batches.iter().map(|batch| batch.vertices.len()).sum());
    for batch in batches {
        let end = all.len() + batch.vertices.len();
        all.extend_from_slice(values_of(batch));
        all.resize(end, f64::NAN);
    }
    all.into()
}

/// Joins the batches' lists of starts, each of which ends with its total.
fn concat_starts(batches: &[Layer], starts_of: fn(&Layer) -> &[u32]) -> Array<u32> {
    let mut all = vec![0];
    for starts in batches.iter().map(starts_of) {
        let before = all[all.len() - 1];
        all.extend(starts[1..].iter().map(|start| before + start));
    }
    all.into()
}

/// Joins the column at `place` of each batch. All must be of one kind.
fn concat_column(batches: &[Layer], place: usize) -> Column {
    let mut values = ColumnBuilder::default();
    let mut codes = Vec::with_capacity(batches.iter().map(Layer::feature_count).sum());
    for batch in batches {
        let column = &batch.columns[place];
        let new_codes: Vec<u32> = column
            .values()
            .map(|value| value.map_or(NULL, |value| values.intern(value)))
            .collect();
        codes.extend(column.recoded(&new_codes));
    }
    let first = &batches[0].columns[place];
    Column {
        codes: codes.into(),
        ..values.finish(&first.name, first.kind)
    }
}

impl Column {
    /// The column of these `features`, which number `count`, with only the values that they use.
    fn select(&self, features: impl Iterator<Item = usize>, count: usize) -> Column {
        let old_codes: &[u32] = &self.codes;
        let mut used = Vec::new();
        let mut recode = |old: u32, new: &mut u32| {
            if *new == NULL {
                *new = used.len() as u32;
                used.push(old);
            }
            *new
        };
        let mut codes = Vec::with_capacity(count);
        codes.extend(features.map(|feature| old_codes[feature]));
        let with_values = codes.iter_mut().filter(|code| **code != NULL);
        // A table of all codes is quickest, but a small selection must not cost as much as the
        // whole dictionary.
        if self.value_count() <= 32 * count {
            let mut new_codes = vec![NULL; self.value_count()];
            for code in with_values {
                *code = recode(*code, &mut new_codes[*code as usize]);
            }
        } else {
            let mut new_codes = foldhash::HashMap::default();
            for code in with_values {
                *code = recode(*code, new_codes.entry(*code).or_insert(NULL));
            }
        }
        let values = used.into_iter().map(|old| self.bytes_of(old as usize));
        Column {
            codes: codes.into(),
            ..self.with_dictionary(values)
        }
    }

    /// The column as one of a wider kind. Only text is spelled differently there: JSON puts it in
    /// quotes.
    fn widened_to(&self, kind: Kind) -> Column {
        let respelled = if kind == Kind::Json && self.kind.is_quoted() {
            self.with_dictionary(
                self.values()
                    .map(|value| serde_json::json!(value).to_string()),
            )
        } else {
            self.clone()
        };
        Column { kind, ..respelled }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::{Feature, layer_of};

    fn line(points: usize) -> Feature {
        Feature::line((0..points).map(|at| [at as f64, points as f64]))
    }

    fn layer(features: impl IntoIterator<Item = Feature>) -> Layer {
        layer_of(features, None).unwrap()
    }

    #[test]
    fn batches_of_any_kinds_join_as_if_read_at_once() {
        let features = [
            line(2).with("number", 1).with("mixed", "say \"a\""),
            line(3).with("number", 2.5).with("late", true),
            line(4)
                .with("mixed", 7)
                .with("late", false)
                .with("number", 1),
        ];
        let mut batches = features.clone().map(|feature| layer([feature]));
        batches[0]
            .columns
            .push(Column::without_values("late", Kind::Text, 1));
        Layer::concat(&batches).assert_same_as(&layer(features));
    }

    #[test]
    fn columns_of_one_name_and_missing_heights_keep_their_places() {
        let mut twins = layer([line(2).with("a", "first").with("b", 2)]);
        twins.columns[1].name = "a".into();
        let high = Layer {
            z: vec![5.0, 6.0].into(),
            ..twins.clone()
        };
        let joined = Layer::concat(&[twins, high]);
        let last_values: Vec<_> = joined
            .columns
            .iter()
            .map(|column| (column.kind, column.get(1)))
            .collect();
        assert_eq!(
            last_values,
            [(Kind::Text, Some("first")), (Kind::Integer, Some("2"))]
        );
        assert_eq!(
            format!("{:?} {:?}", &joined.z[..], &joined.m[..]),
            "[NaN, NaN, 5.0, 6.0] []"
        );
    }

    #[test]
    fn a_selection_has_only_its_own_values() {
        let feature = |id: usize| line(2 + id % 3).with("id", id as i64).with("all", 0);
        let chosen = layer((0..200).map(feature)).select([150, 3, 150].into_iter());
        chosen.assert_same_as(&layer([150, 3, 150].map(feature)));
        assert!(chosen.columns.iter().map(Column::value_count).eq([2, 1]));
    }

    #[test]
    fn a_batch_ends_at_enough_vertices_or_features() {
        let whole = layer([2, 2, 9, 0, 0, 0, 0, 3].map(line));
        let batches: Vec<Layer> = whole.batches(4).collect();
        assert!(batches.iter().map(Layer::feature_count).eq([2, 1, 4, 1]));
        assert_eq!(whole.batches(0).count(), 8);
        Layer::concat(&batches).assert_same_as(&whole);
    }
}
