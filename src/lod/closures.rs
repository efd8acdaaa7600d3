//! Closes the rings that the edge of a world map has cut into open paths, so that they can be
//! filled.

use super::paths::Paths;
use super::point::{PINNED, Point};
use super::{Closure, Lod};
use crate::base::array::span;
use glam::{DVec2, IVec2};

/// The positions of a future [`Closure`], including both its ends.
pub struct ClosingWay {
    pub part: u32,
    pub positions: Vec<IVec2>,
}

impl Paths {
    /// Finds a way across each gap of each ring, in the order of the parts.
    ///
    /// `route` gets the gaps of one ring in metres, each from where the ring leaves the map to
    /// where it comes back. For each gap it returns the points to pass on the way.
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
            let mut gaps = Vec::new();
            for path in paths.clone() {
                let next = if path + 1 == paths.end {
                    paths.start
                } else {
                    path + 1
                };
                let gap = self.positions_of([self.starts[path + 1] - 1, self.starts[next]]);
                if gap[0] != gap[1] {
                    gaps.push(gap);
                }
            }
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
    /// Appends the points of `ways` as closures. Call this only once: it replaces earlier closures.
    pub fn close_rings(&mut self, ways: &[ClosingWay]) {
        if ways.is_empty() {
            return;
        }
        let mut points = self.points.to_vec();
        let mut closures = Vec::new();
        for way in ways {
            let first = points.len() as u32;
            points.extend(way.positions.iter().map(|&position| Point {
                position,
                detail: PINNED,
                along: 0,
            }));
            closures.push(Closure {
                part: way.part,
                first,
                last: points.len() as u32 - 1,
            });
        }
        self.closures = closures.into();
        self.points = points.into();
    }
}
