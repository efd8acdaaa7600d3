//! Makes the indexes that a sorting asks for.

use super::features::Features;
use super::sorting::{IndexPlan, Sorting};
use super::workspace::BuildStage;
use crate::base::Result;
use crate::base::classes::NO_CLASS;
use crate::index::fills::FillIndex;
use crate::index::{MapLod, Tree};
use crate::store::{Derived, Grouped};
use crate::table::{Table, TableFile};

/// An index, and the class that draws each of its groups. A group that has no parts gets an
/// arbitrary class.
#[derive(Clone)]
pub struct Classed<T> {
    pub grouped: Grouped<T>,
    pub group_classes: Vec<u8>,
}

impl<T> Classed<T> {
    /// Returns a function from a source part to its class, or to `NO_CLASS`. `table_file` holds the
    /// index.
    pub fn classes_of_parts<'a>(
        &'a self,
        table_file: &'a TableFile,
    ) -> impl FnMut(usize) -> Result<u8> + 'a {
        let groups = &self.grouped.part_groups;
        let mut reader = table_file.reader(groups);
        move |part| {
            Ok(if groups.is_empty() {
                NO_CLASS
            } else {
                self.class_of(reader.get(part)?)
            })
        }
    }

    pub fn class_of(&self, group: u8) -> u8 {
        self.group_classes
            .get(usize::from(group))
            .copied()
            .unwrap_or(NO_CLASS)
    }
}

/// Returns the index of the lines, and that of the fills if there are any. `earlier` must be what
/// `Sorting::new` was given.
pub fn index(
    features: &Features,
    map_lod: &MapLod,
    sorting: &Sorting,
    earlier: &Derived,
) -> Result<(Classed<Tree>, Option<Classed<FillIndex>>)> {
    let new_indexes = [&sorting.lines, &sorting.fills]
        .iter()
        .filter(|plan| matches!(plan, IndexPlan::Make { .. }))
        .count();
    let mut workspace = features.workspace.clone();
    let mut table_file = TableFile::default();
    if new_indexes > 0 {
        workspace.begin_indexing(map_lod.point_count);
        table_file = workspace.table_file_for_index(features.counts(), &map_lod.table_file)?;
    }
    let region_done = |points: usize| workspace.advance(BuildStage::Index, points / new_indexes);
    let copy = |table| sorting.table_file.copy(table, &table_file);

    let lines = match &sorting.lines {
        IndexPlan::Nothing => Classed {
            grouped: Grouped::new(Tree::empty(map_lod), Table::default(), Table::default()),
            group_classes: Vec::new(),
        },
        IndexPlan::Keep(group_classes) => kept(&earlier.grouping, group_classes),
        IndexPlan::Make { groups, tints } => {
            let (groups, tints) = (copy(groups)?, copy(tints)?);
            let tree = Tree::of_lines(map_lod, &groups, &tints, &table_file, region_done)?;
            made(Grouped::new(tree, groups, tints), sorting)
        }
    };
    let fills = match &sorting.fills {
        IndexPlan::Nothing => None,
        IndexPlan::Keep(group_classes) => Some(kept(&earlier.filling, group_classes)),
        IndexPlan::Make { groups, tints } => {
            let (groups, tints) = (copy(groups)?, copy(tints)?);
            let index = FillIndex::build(map_lod, &groups, &table_file, region_done)?;
            index.map(|index| made(Grouped::new(index, groups, tints), sorting))
        }
    };
    Ok((lines, fills))
}

fn kept<T: Clone>(earlier: &Option<Grouped<T>>, group_classes: &[u8]) -> Classed<T> {
    Classed {
        grouped: earlier
            .clone()
            .expect("only an index that exists can be kept"),
        group_classes: group_classes.to_vec(),
    }
}

/// The groups of a new index are the classes themselves.
fn made<T>(grouped: Grouped<T>, sorting: &Sorting) -> Classed<T> {
    Classed {
        grouped,
        group_classes: (0..sorting.sheet.class_count() as u8).collect(),
    }
}
