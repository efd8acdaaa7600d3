//! Estimates how close together the lines of each group lie, from a few nodes of the tree.

use super::clusters::Node;
use super::far::FarSegment;
use super::tree::Tree;
use crate::base::Result;

/// The nodes that are measured for one kind of far segments of one group.
const SAMPLES: usize = 7;

impl Tree {
    /// For each of `group_count` groups, the length of its lines in a square cell of the grid, in
    /// cells, at a place that is typical of those lines. A group with no far levels counts as
    /// empty.
    pub fn group_densities(&self, group_count: usize) -> Result<Vec<f64>> {
        let roots = self.roots()?;
        let mut densities = vec![0.0; group_count];
        for (group, density) in (0..).zip(&mut densities) {
            let mut far = roots.clone();
            far.retain(|root| root.group == group && root.is_far());
            // The finest far level tells the most about single places. Its smooth and its rough
            // lines lie among each other.
            let finest = far.iter().map(|root| root.level).min();
            for kind in [Node::SMOOTH_FAR, Node::ROUGH_FAR] {
                let is_wanted = |root: &&Node| Some(root.level) == finest && root.kind == kind;
                *density += self.median_density(&Vec::from_iter(far.iter().filter(is_wanted)))?;
            }
        }
        Ok(densities)
    }

    fn median_density(&self, roots: &[&Node]) -> Result<f64> {
        let mut densities = Vec::new();
        for &root in roots.iter().step_by(roots.len().div_ceil(SAMPLES).max(1)) {
            let mut parent = *root;
            for _ in 2..self.level_count {
                let children = self.children(&parent)?;
                parent = children[children.len() / 2];
            }
            densities.push(self.density_under(&parent)?);
        }
        densities.sort_by(f64::total_cmp);
        Ok(densities.get(densities.len() / 2).copied().unwrap_or(0.0))
    }

    /// `parent` is a node whose children are clusters of far segments.
    fn density_under(&self, parent: &Node) -> Result<f64> {
        let mut segments = self.table_file.reader(&self.branch_of(parent)?.segments);
        let mut length = 0.0;
        for cluster in self.children(parent)? {
            let words = Self::records(&mut segments, &cluster, 4)?;
            for far in bytemuck::cast_slice::<u32, FarSegment>(&words) {
                let [start, end] = far.ends().map(|end| end.as_dvec2());
                length += start.distance(end) * f64::from(far.weight());
            }
        }
        // A single straight line has a thin box, but is not crowded.
        let side = (parent.max.as_dvec2() - parent.min.as_dvec2()).element_sum() / 2.0;
        Ok(length / (side * side).max(1.0))
    }
}
