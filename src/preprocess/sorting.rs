//! Applies the styles to all features, with as little reading as will do.
//!
//! An index is sorted by group, not by class, so it serves every style that splits none of its
//! groups. For a file, the digests tell whether that is so. Only if it is not, or they cannot tell,
//! are all attributes read.

use super::digest::{covers, digest_of, traits_of};
use super::features::Features;
use super::sample::{reading_for, scaled_values};
use crate::base::{Result, Step};
use crate::features::layer::Layer;
use crate::store::{Derived, Digest, Grouped};
use crate::style::{NO_CLASS, PartClasses, Sorter, StyleSheet, StyledLayer, Styling};
use crate::table::{Table, TableFile};
use std::sync::Arc;

/// Up to this many features, their sorting is kept for the second pass over them.
const MOST_KEPT_FEATURES: usize = 1 << 23;

/// What a sorting asks of the index of the lines, or of that of the fills.
#[derive(Clone, Default)]
pub enum Plan {
    /// It has nothing to hold.
    #[default]
    Nothing,
    /// The earlier one serves, with this class for each of its groups.
    Keep(Vec<u8>),
    /// It is to be made with these groups and tints for the source parts.
    Make { groups: Table<u8>, tints: Table<u8> },
}

#[derive(Default)]
pub struct Sorting {
    pub sheet: StyleSheet,
    pub lines: Plan,
    pub fills: Plan,
    /// The tables of the plans lie here.
    pub table_file: TableFile,
}

/// Finds the class that draws each group, if no group has parts of two classes and exactly the
/// drawn parts have one.
struct Refinement(Option<[Option<u8>; 256]>);

impl Refinement {
    fn new(is_possible: bool) -> Self {
        Self(is_possible.then_some([None; 256]))
    }

    fn add(&mut self, groups: &[u8], classes: &[u8]) {
        self.0.take_if(|known| {
            let agrees = |(&group, &class): (&u8, &u8)| {
                (group == NO_CLASS) == (class == NO_CLASS)
                    && *known[usize::from(group)].get_or_insert(class) == class
            };
            groups.len() != classes.len() || !groups.iter().zip(classes).all(agrees)
        });
    }

    fn group_classes(&self) -> Option<Vec<u8>> {
        let classes = &self.0.as_ref()?[..usize::from(NO_CLASS)];
        let groups = classes
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1);
        Some(
            classes[..groups]
                .iter()
                .map(|class| class.unwrap_or(0))
                .collect(),
        )
    }
}

impl Sorting {
    /// `stylings` has one for each layer, and `earlier` the indexes that there are.
    pub fn new(features: &Features, stylings: &[Styling], earlier: &Derived) -> Result<Self> {
        let mut digests = Vec::new();
        for (source, styling) in features.sources.iter().zip(stylings) {
            let style = styling.style.as_ref();
            digests.push(
                match source.digest.clone().filter(|digest| covers(digest, style)) {
                    _ if source.is_held() => None,
                    None => Some(Arc::new(digest_of(source, style, &mut [])?)),
                    stored => stored,
                },
            );
        }
        // The outline knows whether there are heights, and the digest does not.
        let stand_in = |(outline, digest): (&Layer, &Option<Arc<Digest>>)| {
            digest.as_ref().map_or_else(
                || outline.clone(),
                |own| Layer {
                    z: outline.z.clone(),
                    ..own.layer.clone()
                },
            )
        };
        let layers: Vec<Layer> = features.outlines().zip(&digests).map(stand_in).collect();
        let styled = |index: usize| StyledLayer {
            layer: &layers[index],
            weights: digests[index]
                .as_ref()
                .map_or(&[], |digest| &digest.weights),
            styling: &stylings[index],
            traits: Box::new(move || traits_of(&features.sources[index], &features.placement)),
        };
        let styled: Vec<_> = (0..layers.len()).map(styled).collect();

        let mut sorter = Sorter::new(&styled)?;
        let sorting = match Self::by_digests(features, &mut sorter, earlier)? {
            Some(sorting) => sorting,
            None => Self::by_features(features, &mut sorter, earlier)?,
        };
        sorter.warn(&styled)?;
        Ok(sorting)
    }

    /// It is `None` unless the digests of a file show that its indexes serve.
    fn by_digests(
        features: &Features,
        sorter: &mut Sorter,
        earlier: &Derived,
    ) -> Result<Option<Self>> {
        let digests = features
            .sources
            .iter()
            .zip(&sorter.styles)
            .map(|(source, style)| {
                let has_scales = style.scaled_fields().next().is_some();
                source
                    .digest
                    .as_deref()
                    .filter(|digest| !has_scales && covers(digest, Some(style)))
            });
        let (Some(digests), Some(grouping)) =
            (digests.collect::<Option<Vec<_>>>(), &earlier.grouping)
        else {
            return Ok(None);
        };
        let sort = |(layer, digest): (usize, &&Digest)| sorter.sort(layer, &digest.layer);
        let sorted = digests
            .iter()
            .enumerate()
            .map(sort)
            .collect::<Result<Vec<_>>>()?;
        number_classes(features, sorter)?;
        let classes: Vec<_> = digests
            .iter()
            .zip(sorted)
            .map(|(own, sorted)| sorter.classes(&own.layer, &sorted))
            .collect();

        let plan = |table_file: &TableFile,
                    groups: &Table<u8>,
                    classes_of: fn(&PartClasses) -> &[u8]|
         -> Result<_> {
            let mut refinement = Refinement::new(!groups.is_empty());
            refinement.add(
                &table_file.all(groups)?,
                &Vec::from_iter(classes.iter().flat_map(classes_of).copied()),
            );
            Ok(refinement.group_classes().map(Plan::Keep))
        };
        let lines = plan(&grouping.index.table_file, &grouping.digest_groups, |own| {
            &own.lines
        })?;
        let fills = match &earlier.filling {
            _ if classes
                .iter()
                .flat_map(|own| &own.fills)
                .all(|&class| class == NO_CLASS) =>
            {
                Some(Plan::Nothing)
            }
            Some(filling) => plan(
                &filling.index.edges.table_file,
                &filling.digest_groups,
                |own| &own.fills,
            )?,
            None => None,
        };
        Ok(lines.zip(fills).map(|(lines, fills)| Self {
            sheet: sorter.sheet.clone(),
            lines,
            fills,
            table_file: TableFile::default(),
        }))
    }

    fn by_features(features: &Features, sorter: &mut Sorter, earlier: &Derived) -> Result<Self> {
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
            kept.extend((counts.features <= MOST_KEPT_FEATURES).then_some(sorted));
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
            tints.extend(if features.workspace.output.is_some() {
                &[]
            } else {
                &classes.tints
            })?;
            step.advance(sorted.len());
        }
        let lines = plan(
            &table_file,
            lines.finish()?,
            tints.finish()?,
            earlier
                .grouping
                .as_ref()
                .map(|own| (own, &own.index.table_file)),
        )?;
        let earlier_fills = earlier
            .filling
            .as_ref()
            .map(|own| (own, &own.index.edges.table_file));
        let fills = plan(
            &table_file,
            fills.finish()?,
            Table::default(),
            earlier_fills,
        )?;
        Ok(Self {
            sheet: sorter.sheet.clone(),
            lines,
            fills,
            table_file,
        })
    }
}

fn number_classes(features: &Features, sorter: &mut Sorter) -> Result<()> {
    sorter
        .number_classes()
        .map_err(|error| error.in_any_file(features.outlines().last().map(|layer| &*layer.path)))
}

/// Visits two tables of one length side by side.
fn for_each_pair(
    one: (&TableFile, &Table<u8>),
    other: (&TableFile, &Table<u8>),
    mut visit: impl FnMut(&[u8], &[u8]),
) -> Result<()> {
    let mut reader = other.0.reader(other.1);
    let mut done = 0;
    one.0.for_each_part(one.1, |items| {
        visit(items, &reader.range(done..done + items.len())?);
        done += items.len();
        Ok(())
    })
}

/// `classes` and `tints` lie on `table_file`. The earlier index comes with its own.
fn plan<T>(
    table_file: &TableFile,
    classes: Table<u8>,
    tints: Table<u8>,
    earlier: Option<(&Grouped<T>, &TableFile)>,
) -> Result<Plan> {
    let mut is_any_drawn = false;
    table_file.for_each_part(&classes, |classes| {
        is_any_drawn |= classes.iter().any(|&class| class != NO_CLASS);
        Ok(())
    })?;
    if !is_any_drawn {
        return Ok(Plan::Nothing);
    }
    let Some((own, own_table_file)) = earlier else {
        return Ok(Plan::Make {
            groups: classes,
            tints,
        });
    };
    let mut refinement = Refinement::new(
        [&own.part_groups, &own.part_tints].map(Table::len) == [&classes, &tints].map(Table::len),
    );
    if refinement.0.is_some() {
        for_each_pair(
            (own_table_file, &own.part_groups),
            (table_file, &classes),
            |groups, classes| refinement.add(groups, classes),
        )?;
        for_each_pair(
            (own_table_file, &own.part_tints),
            (table_file, &tints),
            |old, new| _ = refinement.0.take_if(|_| old != new),
        )?;
    }
    Ok(refinement.group_classes().map_or(
        Plan::Make {
            groups: classes,
            tints,
        },
        Plan::Keep,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_groups_serve_a_style_only_if_they_refine_its_classes() {
        let group_classes = |groups: &[u8], classes: &[u8]| {
            let mut refinement = Refinement::new(true);
            refinement.add(groups, classes);
            refinement.group_classes()
        };
        assert_eq!(
            group_classes(&[0, 2, 1, 2, NO_CLASS], &[1, 0, 1, 0, NO_CLASS]),
            Some(vec![1, 1, 0])
        );
        assert_eq!(group_classes(&[0, 0], &[0, 1]), None);
        assert_eq!(group_classes(&[0, NO_CLASS], &[0, 0]), None);
    }
}
