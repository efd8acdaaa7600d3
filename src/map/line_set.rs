//! The lines as they are selected and drawn: their levels of detail, their classes and their index.

use crate::array::{Array, span};
use crate::geometry::Bounds;
use crate::index::Clusters;
use crate::lod::{Lod, Selection};
use crate::store::{Grouping, Levels};
use crate::style::{NO_CLASS, PartClasses};
use glam::DVec2;
use std::iter::repeat_n;
use std::ops::Range;

/// The clusters are sorted by group, not by class, so that those of a `.localis` file serve every style that does not
/// split a group.
pub struct LineSet {
    levels: Levels,
    /// A class or `NO_CLASS` for each line.
    line_classes: Array<u8>,
    /// One for each line, or empty where no style has colours by a field.
    tints: Vec<u8>,
    grouping: Grouping,
    /// The class that draws each group.
    group_classes: Vec<u8>,
}

impl LineSet {
    /// Where `parts` is empty, no line is drawn. `earlier` are clusters with the tints that they were made with, and
    /// are kept if they serve these classes.
    pub fn new(levels: Levels, parts: &PartClasses, class_count: usize, earlier: Option<(Grouping, &[u8])>) -> Self {
        let line_parts = || levels.lod.line_parts.iter().map(|&part| part as usize);
        let class_of = |part: usize| parts.lines.get(part).copied().unwrap_or(NO_CLASS);
        let line_classes = Array::from(line_parts().map(class_of).collect::<Vec<u8>>());
        let tints: Vec<u8> = line_parts().map_while(|part| parts.tints.get(part).copied()).collect();
        if let Some((grouping, _)) = earlier.filter(|(_, earlier_tints)| *earlier_tints == tints)
            && let Some(group_classes) = group_classes(&grouping.line_groups, &line_classes)
        {
            return Self { levels, line_classes, tints, grouping, group_classes };
        }
        let clusters = Clusters::build(&levels.lod, &line_classes, &tints);
        let grouping = Grouping { clusters, line_groups: line_classes.clone() };
        Self { levels, line_classes, tints, grouping, group_classes: (0..class_count as u8).collect() }
    }

    /// The clusters for a file, which keeps no tints.
    pub fn untinted_grouping(&self) -> Grouping {
        if self.tints.is_empty() {
            return self.grouping.clone();
        }
        Grouping {
            clusters: Clusters::build(self.lod(), &self.line_classes, &[]),
            line_groups: self.line_classes.clone(),
        }
    }

    pub fn tints(&self) -> &[u8] {
        &self.tints
    }

    /// The tint of each point's line, in whole words. It is empty where no line has one.
    pub fn tints_of_points(&self) -> Vec<u8> {
        let lengths = self.lod().line_starts.array_windows().map(|[start, end]| (end - start) as usize);
        let mut tints: Vec<u8> =
            self.tints.iter().zip(lengths).flat_map(|(&tint, count)| repeat_n(tint, count)).collect();
        tints.resize(tints.len().next_multiple_of(4), 0);
        tints
    }

    pub fn levels(&self) -> &Levels {
        &self.levels
    }

    pub fn lod(&self) -> &Lod {
        &self.levels.lod
    }

    /// In metres.
    pub fn bounds(&self) -> Bounds {
        self.levels.bounds
    }

    pub fn line_classes(&self) -> &[u8] {
        &self.line_classes
    }

    pub fn grouping(&self) -> &Grouping {
        &self.grouping
    }

    pub fn clusters(&self) -> &Clusters {
        &self.grouping.clusters
    }

    pub fn group_classes(&self) -> &[u8] {
        &self.group_classes
    }

    /// The source part that a point belongs to.
    pub fn part_of_point(&self, point: u32) -> usize {
        let lod = self.lod();
        if let Some(closure) = lod.closures.iter().rfind(|closure| closure.first <= point) {
            return closure.part as usize;
        }
        lod.line_parts[lod.line_starts.partition_point(|&start| start <= point) - 1] as usize
    }

    /// The lines that some source parts were cut into.
    pub fn lines_of_parts(&self, parts: Range<usize>) -> Range<usize> {
        let first_line_of = |part: usize| self.lod().line_parts.partition_point(|&other| (other as usize) < part);
        first_line_of(parts.start)..first_line_of(parts.end)
    }

    /// In metres.
    pub fn bounds_of(&self, lines: Range<usize>) -> Bounds {
        let lod = self.lod();
        let points = &lod.points[lod.line_starts[lines.start] as usize..lod.line_starts[lines.end] as usize];
        Bounds::around(points.iter().map(|point| lod.grid.to_metres(point.position)))
    }

    /// The vertices of a line that a selection keeps, in metres.
    pub fn drawn_vertices(&self, selection: &Selection, line: usize) -> Vec<DVec2> {
        let lod = self.lod();
        let all = span(&lod.line_starts, line);
        let ends = [all.start, all.end - 1];
        let kept = all.filter(|point| ends.contains(point) || selection.includes(&lod.points, *point as u32));
        kept.map(|point| lod.grid.to_metres(lod.points[point].position)).collect()
    }
}

/// The class that draws each group, if no group has lines of two classes and exactly the drawn lines have a group.
pub fn group_classes(line_groups: &[u8], line_classes: &[u8]) -> Option<Vec<u8>> {
    let mut classes = [None; 256];
    for (&group, &class) in line_groups.iter().zip(line_classes) {
        if (group == NO_CLASS) != (class == NO_CLASS) || *classes[usize::from(group)].get_or_insert(class) != class {
            return None;
        }
    }
    let groups = classes[..usize::from(NO_CLASS)].iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    Some(classes[..groups].iter().map(|class| class.unwrap_or(0)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_groups_serve_a_style_only_if_they_refine_its_classes() {
        assert_eq!(group_classes(&[0, 2, 1, 2, NO_CLASS], &[1, 0, 1, 0, NO_CLASS]), Some(vec![1, 1, 0]));
        assert_eq!(group_classes(&[0, 0], &[0, 1]), None);
        assert_eq!(group_classes(&[0, NO_CLASS], &[0, 0]), None);
    }
}
