//! Applies the styles to all features, with as little reading as will do.
//!
//! An index is sorted by group, not by class, so it serves every style that splits none of its
//! groups. For a `.localis` file, the summaries of its layers tell whether a style does. All
//! attributes are read only if the style splits a group, or if the summaries cannot tell.

use super::features::Features;
use super::sample::{reading_for, scaled_values};
use super::summary::{covers, summary_of, traits_of};
use crate::base::classes::NO_CLASS;
use crate::base::{Result, Step};
use crate::store::{Derived, Grouped};
use crate::style::{ClassSorter, StyleSheet, StyledLayer, Styling};
use crate::table::{Table, TableFile};
use std::sync::Arc;

/// Up to this many features, the result of the first pass over them is kept for the second.
const MOST_KEPT_FEATURES: usize = 1 << 23;

/// What a sorting asks of the index of the lines, or of that of the fills.
#[derive(Clone, Default)]
pub enum IndexPlan {
    /// Nothing is drawn, so no index is needed.
    #[default]
    Nothing,
    /// The earlier index serves, with this class for each of its groups.
    Keep(Vec<u8>),
    /// An index is to be made, with these groups and tints for the source parts.
    Make { groups: Table<u8>, tints: Table<u8> },
}

/// The result of applying the styles: the classes, and what their indexes need.
#[derive(Default)]
pub struct Sorting {
    pub sheet: StyleSheet,
    pub lines: IndexPlan,
    pub fills: IndexPlan,
    /// The tables of the plans lie here.
    pub table_file: TableFile,
}

/// The class that draws each group of an index, as far as parts of the group have been seen.
struct GroupClasses([Option<u8>; 256]);

impl GroupClasses {
    const UNKNOWN: Self = Self([None; 256]);

    /// Notes the group and the class of some parts. Returns false if the index cannot serve: a
    /// group has parts of two classes, or a part has only one of a group and a class.
    fn add(&mut self, groups: &[u8], classes: &[u8]) -> bool {
        groups.len() == classes.len()
            && groups.iter().zip(classes).all(|(&group, &class)| {
                (group == NO_CLASS) == (class == NO_CLASS)
                    && *self.0[usize::from(group)].get_or_insert(class) == class
            })
    }

    /// The class of each group up to the last that has parts.
    fn to_vec(&self) -> Vec<u8> {
        let classes = &self.0[..usize::from(NO_CLASS)];
        let count = classes
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1);
        classes[..count]
            .iter()
            .map(|class| class.unwrap_or(0))
            .collect()
    }
}

/// The class of each group, if an index whose parts have these `groups` can draw them in `classes`.
fn classes_of_groups(groups: &[u8], classes: &[u8]) -> Option<Vec<u8>> {
    let mut found = GroupClasses::UNKNOWN;
    (!groups.is_empty() && found.add(groups, classes)).then(|| found.to_vec())
}

impl Sorting {
    /// Applies the styles. `stylings` has an item for each feature layer, and `earlier` has the
    /// indexes that exist already.
    pub fn new(features: &Features, stylings: &[Styling], earlier: &Derived) -> Result<Self> {
        // A layer that is not in memory has a summary stand in for it.
        let mut stand_ins = Vec::new();
        for (source, styling) in features.sources.iter().zip(stylings) {
            let style = styling.style.as_ref();
            let summary = match &source.summary {
                _ if source.is_held() => None,
                Some(stored) if covers(stored, style) => Some(stored.clone()),
                _ => Some(Arc::new(summary_of(source, style, &mut [])?)),
            };
            let mut layer = summary
                .as_ref()
                .map_or(&source.outline, |summary| &summary.layer)
                .clone();
            // The outline knows whether there are heights, and the summary does not.
            layer.z = source.outline.z.clone();
            stand_ins.push((source, styling, layer, summary));
        }
        let styled =
            Vec::from_iter(
                stand_ins
                    .iter()
                    .map(|(source, styling, layer, summary)| StyledLayer {
                        layer,
                        weights: summary.as_ref().map_or(&[], |summary| &summary.weights),
                        styling,
                        traits: Box::new(|| traits_of(source, &features.placement)),
                    }),
            );

        let mut sorter = ClassSorter::new(&styled)?;
        let sorting = match Self::by_summaries(features, &mut sorter, earlier)? {
            Some(sorting) => sorting,
            None => Self::by_features(features, &mut sorter, earlier)?,
        };
        sorter.warn(&styled)?;
        Ok(sorting)
    }

    /// Returns `None` unless the summaries of a file show that its indexes serve.
    fn by_summaries(
        features: &Features,
        sorter: &mut ClassSorter,
        earlier: &Derived,
    ) -> Result<Option<Self>> {
        let Some(grouping) = &earlier.grouping else {
            return Ok(None);
        };
        let mut layers = Vec::new();
        for (source, style) in features.sources.iter().zip(&sorter.styles) {
            let has_scales = style.scaled_fields().next().is_some();
            match &source.summary {
                Some(summary) if !has_scales && covers(summary, Some(style)) => {
                    layers.push(&summary.layer)
                }
                _ => return Ok(None),
            }
        }
        let mut sorted = Vec::new();
        for (number, layer) in layers.iter().enumerate() {
            sorted.push(sorter.sort(number, layer)?);
        }
        number_classes(features, sorter)?;
        let (mut line_classes, mut fill_classes) = (Vec::new(), Vec::new());
        for (layer, sorted) in layers.into_iter().zip(sorted) {
            let classes = sorter.classes(layer, &sorted);
            line_classes.extend(classes.lines);
            fill_classes.extend(classes.fills);
        }

        let line_groups = grouping.index.table_file.all(&grouping.summary_groups)?;
        let lines = classes_of_groups(&line_groups, &line_classes).map(IndexPlan::Keep);
        let mut fills = None;
        if fill_classes.iter().all(|&class| class == NO_CLASS) {
            fills = Some(IndexPlan::Nothing);
        } else if let Some(filling) = &earlier.filling {
            let fill_groups = filling
                .index
                .edges
                .table_file
                .all(&filling.summary_groups)?;
            fills = classes_of_groups(&fill_groups, &fill_classes).map(IndexPlan::Keep);
        }
        Ok(lines.zip(fills).map(|(lines, fills)| Self {
            sheet: sorter.sheet.clone(),
            lines,
            fills,
            table_file: TableFile::default(),
        }))
    }

    /// Passes over all features twice: first to find the classes, and then to write the class of
    /// each part.
    fn by_features(
        features: &Features,
        sorter: &mut ClassSorter,
        earlier: &Derived,
    ) -> Result<Self> {
        let counts = features.counts();
        let step = Step::begin("Applying the styles", 2 * counts.features);
        let values = features
            .sources
            .iter()
            .zip(&sorter.styles)
            .map(|(source, style)| scaled_values(source, style));
        sorter.make_keys(&values.collect::<Result<Vec<_>>>()?)?;
        let readings: Vec<_> = sorter
            .styles
            .iter()
            .map(|style| reading_for(style.fields()))
            .collect();
        let batches = || {
            let sources = features.sources.iter().zip(&readings).enumerate();
            sources.flat_map(|(layer, (source, &reading))| {
                source.batches(reading).map(move |batch| (layer, batch))
            })
        };
        let mut kept = Vec::new();
        for (layer, batch) in batches() {
            let sorted = sorter.sort(layer, &batch?.layer)?;
            step.advance(sorted.len());
            if counts.features <= MOST_KEPT_FEATURES {
                kept.push(sorted);
            }
        }
        number_classes(features, sorter)?;

        let table_file = features.workspace.scratch(counts)?;
        let [mut lines, mut fills, mut tints] = [(); 3].map(|()| table_file.writer());
        let mut kept = kept.into_iter();
        for (layer, batch) in batches() {
            let batch = batch?.layer;
            let sorted = kept.next().map_or_else(|| sorter.sort(layer, &batch), Ok)?;
            let classes = sorter.classes(&batch, &sorted);
            lines.extend(&classes.lines)?;
            fills.extend(&classes.fills)?;
            // A file keeps no tints.
            if features.workspace.output.is_none() {
                tints.extend(&classes.tints)?;
            }
            step.advance(sorted.len());
        }
        let earlier_lines = earlier
            .grouping
            .as_ref()
            .map(|old| (old, &old.index.table_file));
        let earlier_fills = earlier
            .filling
            .as_ref()
            .map(|old| (old, &old.index.edges.table_file));
        Ok(Self {
            sheet: sorter.sheet.clone(),
            lines: plan(&table_file, lines.finish()?, tints.finish()?, earlier_lines)?,
            fills: plan(
                &table_file,
                fills.finish()?,
                Table::default(),
                earlier_fills,
            )?,
            table_file,
        })
    }
}

fn number_classes(features: &Features, sorter: &mut ClassSorter) -> Result<()> {
    sorter
        .number_classes()
        .map_err(|error| error.in_any_file(features.outlines().last().map(|layer| &*layer.path)))
}

/// Whether `holds` is true of all stretches of two tables of one length, taken side by side.
fn all_pairs(
    (file, table): (&TableFile, &Table<u8>),
    (other_file, other): (&TableFile, &Table<u8>),
    mut holds: impl FnMut(&[u8], &[u8]) -> bool,
) -> Result<bool> {
    let mut reader = other_file.reader(other);
    let (mut done, mut all_hold) = (0, true);
    file.for_each_part(table, |items| {
        all_hold = all_hold && holds(items, &reader.range(done..done + items.len())?);
        done += items.len();
        Ok(())
    })?;
    Ok(all_hold)
}

/// Decides whether an earlier index serves parts with these `classes` and `tints`, which lie in
/// `table_file`. The earlier index comes with its own table file.
fn plan<T>(
    table_file: &TableFile,
    classes: Table<u8>,
    tints: Table<u8>,
    earlier: Option<(&Grouped<T>, &TableFile)>,
) -> Result<IndexPlan> {
    let mut is_any_drawn = false;
    table_file.for_each_part(&classes, |classes| {
        is_any_drawn |= classes.iter().any(|&class| class != NO_CLASS);
        Ok(())
    })?;
    if !is_any_drawn {
        return Ok(IndexPlan::Nothing);
    }
    let mut found = GroupClasses::UNKNOWN;
    if let Some((old, old_file)) = earlier
        && old.part_groups.len() == classes.len()
        && old.part_tints.len() == tints.len()
        && all_pairs(
            (old_file, &old.part_groups),
            (table_file, &classes),
            |groups, classes| found.add(groups, classes),
        )?
        && all_pairs(
            (old_file, &old.part_tints),
            (table_file, &tints),
            |old, new| old == new,
        )?
    {
        return Ok(IndexPlan::Keep(found.to_vec()));
    }
    Ok(IndexPlan::Make {
        groups: classes,
        tints,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_groups_serve_a_style_only_if_they_refine_its_classes() {
        assert_eq!(
            classes_of_groups(&[0, 2, 1, 2, NO_CLASS], &[1, 0, 1, 0, NO_CLASS]),
            Some(vec![1, 1, 0])
        );
        assert_eq!(classes_of_groups(&[0, 0], &[0, 1]), None);
        assert_eq!(classes_of_groups(&[0, NO_CLASS], &[0, 0]), None);
    }
}
