//! Makes the indexes that a sorting asks for.

use super::features::Features;
use super::sorting::{Plan, Sorting};
use super::workspace::Stage;
use crate::base::Result;
use crate::index::fills::FillIndex;
use crate::index::{MapLod, Tree};
use crate::store::{Derived, Grouped};
use crate::style::NO_CLASS;
use crate::table::{Table, TableFile};

/// An index, and the class that draws each of its groups. A group that has no parts has some class
/// too.
#[derive(Clone)]
pub struct Classed<T> {
    pub grouped: Grouped<T>,
    pub group_classes: Vec<u8>,
}

impl<T> Classed<T> {
    /// The class of each of some source parts, or `NO_CLASS`. `table_file` is that of the index.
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

/// The index of the lines, and that of the fills if there are any. `earlier` is what the sorting
/// was given.
pub fn index(
    features: &Features,
    map_lod: &MapLod,
    sorting: &Sorting,
    earlier: &Derived,
) -> Result<(Classed<Tree>, Option<Classed<FillIndex>>)> {
    let made = [&sorting.lines, &sorting.fills]
        .iter()
        .filter(|plan| matches!(plan, Plan::Make { .. }))
        .count();
    let mut workspace = features.workspace.clone();
    let mut table_file = TableFile::default();
    if made > 0 {
        workspace = workspace.indexing(map_lod.point_count);
        table_file = workspace.table_file_for_index(features.counts(), &map_lod.table_file)?;
    }
    let region_done = |points: usize| workspace.advance(Stage::Index, points / made);
    let own_classes = || Vec::from_iter(0..sorting.sheet.class_count() as u8);
    let tables = |groups, tints| -> Result<_> {
        Ok((
            sorting.table_file.copy(groups, &table_file)?,
            sorting.table_file.copy(tints, &table_file)?,
        ))
    };
    fn kept<T: Clone>(earlier: &Option<Grouped<T>>, group_classes: &[u8]) -> Classed<T> {
        Classed {
            grouped: earlier
                .clone()
                .expect("only an index that there is can be kept"),
            group_classes: group_classes.to_vec(),
        }
    }

    let lines = match &sorting.lines {
        Plan::Nothing => Classed {
            grouped: Grouped::new(Tree::empty(map_lod), Default::default()),
            group_classes: Vec::new(),
        },
        Plan::Keep(group_classes) => kept(&earlier.grouping, group_classes),
        Plan::Make { groups, tints } => {
            let tables = tables(groups, tints)?;
            let tree = Tree::of_lines(map_lod, &tables.0, &tables.1, &table_file, region_done)?;
            Classed {
                grouped: Grouped::new(tree, tables),
                group_classes: own_classes(),
            }
        }
    };
    let fills = match &sorting.fills {
        Plan::Nothing => None,
        Plan::Keep(group_classes) => Some(kept(&earlier.filling, group_classes)),
        Plan::Make { groups, tints } => {
            let tables: (Table<u8>, _) = tables(groups, tints)?;
            let index = FillIndex::build(map_lod, &tables.0, &table_file, region_done)?;
            index.map(|index| Classed {
                grouped: Grouped::new(index, tables),
                group_classes: own_classes(),
            })
        }
    };
    Ok((lines, fills))
}
