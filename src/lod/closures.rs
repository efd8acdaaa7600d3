//! Closes the rings that the edge of a world map has cut into open paths.

use super::paths::Paths;
use super::point::{PINNED, Point};
use super::{Closure, Lod};
use crate::base::array::span;
use glam::{DVec2, IVec2};

/// The course of a `Closure`, with both its ends.
pub struct ClosingWay {
    pub part: u32,
    pub positions: Vec<IVec2>,
}

impl Paths {
    /// In the order of their parts. `route` gets the gaps of one ring, each from where it leaves to
    /// where it comes back, in metres. For each it gives the points to pass on the way.
    pub fn closing_ways(
        &self,
        is_ring: impl Fn(usize) -> bool,
        route: impl Fn(&[[DVec2; 2]]) -> Vec<Vec<DVec2>>,
    ) -> Vec<ClosingWay> {
        let mut ways = Vec::new();
        for (part, paths) in self.by_part() {
            if !is_ring(part as usize) || span(&self.starts, paths.start).is_empty() {
                continue;
            }
            let joints = paths.clone().map(|path| {
                let next = if path + 1 == paths.end {
                    paths.start
                } else {
                    path + 1
                };
                [self.starts[path + 1] - 1, self.starts[next]]
                    .map(|vertex| self.positions[vertex as usize])
            });
            let gaps: Vec<_> = joints.filter(|[from, to]| from != to).collect();
            if gaps.is_empty() {
                continue;
            }
            let in_metres: Vec<_> = gaps
                .iter()
                .map(|gap| gap.map(|end| self.grid.to_metres(end)))
                .collect();
            for ([from, to], way) in gaps.into_iter().zip(route(&in_metres)) {
                let between = way.into_iter().map(|point| self.grid.snap(point));
                ways.push(ClosingWay {
                    part,
                    positions: [from].into_iter().chain(between).chain([to]).collect(),
                });
            }
        }
        ways
    }
}

impl Lod {
    /// It has no closures yet.
    pub fn close_rings(&mut self, ways: &[ClosingWay]) {
        if ways.is_empty() {
            return;
        }
        let mut points = self.points.to_vec();
        let close = |way: &ClosingWay| {
            let first = points.len() as u32;
            points.extend(way.positions.iter().map(|&position| Point {
                position,
                detail: PINNED,
                along: 0,
            }));
            Closure {
                part: way.part,
                first,
                last: points.len() as u32 - 1,
            }
        };
        self.closures = ways.iter().map(close).collect::<Vec<_>>().into();
        self.points = points.into();
    }
}
