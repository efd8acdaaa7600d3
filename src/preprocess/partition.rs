//! Divides the grid into rectangles that hold about as many vertices each.

use crate::geometry::GridBox;
use glam::IVec2;

/// A node of a k-d tree.
enum PartitionNode {
    Region(usize),
    /// Positions before `at` on the axis belong to the next node, and the rest to the node `upper`.
    Split {
        axis: usize,
        at: i32,
        upper: usize,
    },
}

/// Every grid point is in exactly one region.
#[derive(Default)]
pub struct Partition {
    nodes: Vec<PartitionNode>,
    /// The rectangle of each region. Regions that follow each other are mostly neighbours. The
    /// outer ones reach to the ends of the integers.
    pub regions: Vec<GridBox>,
}

impl Partition {
    /// Makes `count` regions, or fewer where the samples lie on top of each other.
    pub fn new(mut samples: Vec<IVec2>, count: usize) -> Self {
        let mut partition = Self::default();
        partition.divide(GridBox::EVERYWHERE, &mut samples, count);
        partition
    }

    fn divide(&mut self, area: GridBox, samples: &mut [IVec2], count: usize) {
        let bounds = GridBox::around(samples.iter().copied());
        if count <= 1 || samples.is_empty() || bounds.min == bounds.max {
            self.nodes.push(PartitionNode::Region(self.regions.len()));
            return self.regions.push(area);
        }
        let axis = (bounds.max - bounds.min).max_position();
        samples.sort_unstable_by_key(|sample| sample[axis]);
        let at = samples[samples.len() * (count / 2) / count][axis].max(bounds.min[axis] + 1);
        let (lower, upper) =
            samples.split_at_mut(samples.partition_point(|sample| sample[axis] < at));
        let [mut lower_area, mut upper_area] = [area; 2];
        lower_area.max[axis] = at - 1;
        upper_area.min[axis] = at;
        let node = self.nodes.len();
        self.nodes.push(PartitionNode::Region(0));
        self.divide(lower_area, lower, count / 2);
        self.nodes[node] = PartitionNode::Split {
            axis,
            at,
            upper: self.nodes.len(),
        };
        self.divide(upper_area, upper, count - count / 2);
    }

    /// The rectangle of the region that holds `position`.
    pub fn area_around(&self, position: IVec2) -> GridBox {
        self.regions[self.region_of(position)]
    }

    pub fn region_of(&self, position: IVec2) -> usize {
        let mut node = 0;
        loop {
            match self.nodes[node] {
                PartitionNode::Region(region) => return region,
                PartitionNode::Split { axis, at, upper } => {
                    node = if position[axis] < at { node + 1 } else { upper }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_share_the_samples_evenly_and_each_point_has_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let samples: Vec<_> = (0..7000)
            .map(|_| IVec2::new(random.i32(-900..900), random.i32(0..30).pow(2)))
            .collect();
        let partition = Partition::new(samples.clone(), 7);
        let mut counts = [0; 7];
        for &sample in &samples {
            let holders: Vec<_> = (0..7)
                .filter(|&region| partition.regions[region].contains(sample))
                .collect();
            assert_eq!(holders, [partition.region_of(sample)]);
            counts[holders[0]] += 1;
        }
        assert!(
            counts.iter().all(|count| (850..1150).contains(count)),
            "{counts:?}"
        );
        assert_eq!(
            Partition::new(vec![IVec2::ONE; 50], 4).regions,
            [GridBox::EVERYWHERE]
        );
    }
}
