//! Closes the rings that the edge of a world map has cut into open paths.

use super::point::{PINNED, Point};
use super::{Closure, Lod};
use glam::DVec2;

impl Lod {
    /// `route` gets the gaps of one ring, each from where it leaves to where it comes back, in metres. For each it
    /// gives the points to pass on the way.
    pub fn close_rings(&mut self, is_ring: impl Fn(usize) -> bool, route: impl Fn(&[[DVec2; 2]]) -> Vec<Vec<DVec2>>) {
        let (points, starts) = (&self.points[..], &self.line_starts[..]);
        let mut added = Vec::new();
        let mut closures = Vec::new();
        let mut first_line = 0;
        for parts in self.line_parts.chunk_by(|one, next| one == next) {
            let lines = first_line..first_line + parts.len();
            first_line = lines.end;
            if !is_ring(parts[0] as usize) {
                continue;
            }
            let joints = lines.clone().map(|line| {
                let next = if line + 1 == lines.end { lines.start } else { line + 1 };
                [starts[line + 1] - 1, starts[next]].map(|point| points[point as usize].position)
            });
            let gaps: Vec<_> = joints.filter(|[from, to]| from != to).collect();
            if gaps.is_empty() {
                continue;
            }
            let in_metres: Vec<_> = gaps.iter().map(|gap| gap.map(|end| self.grid.to_metres(end))).collect();
            for ([from, to], way) in gaps.into_iter().zip(route(&in_metres)) {
                let first = (points.len() + added.len()) as u32;
                let positions =
                    [from].into_iter().chain(way.into_iter().map(|point| self.grid.snap(point))).chain([to]);
                added.extend(positions.map(|position| Point { position, detail: PINNED, along: 0 }));
                closures.push(Closure { part: parts[0], first, last: (points.len() + added.len()) as u32 - 1 });
            }
        }
        if !closures.is_empty() {
            self.points = [points, &added].concat().into();
            self.closures = closures.into();
        }
    }
}
