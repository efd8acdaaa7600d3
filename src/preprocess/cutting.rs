//! Cuts paths into runs at the borders of the regions.
//!
//! A source segment that leaves a region becomes a run by itself, so both its ends are pinned. Any
//! other run lies in one rectangle, and so does all that simplifying it can sweep over.
//! `docs/guarantees.md` says why that is enough.

use super::partition::Partition;
use super::spill::{CLOSING_WAY, RING, Runs};
use crate::base::array::span;
use crate::features::layer::{Layer, part_kind};
use crate::geometry::orientation;
use crate::index::Run;
use crate::lod::{ClosingWay, Paths};
use std::ops::Range;

/// Hands the paths of one batch out to the regions.
pub struct Cutter<'a> {
    pub partition: &'a Partition,
    pub batch: &'a Layer,
    pub paths: &'a Paths,
    /// The number among all source parts of the batch's first.
    pub first_part: usize,
    /// One for each region.
    pub regions: &'a mut [Runs],
}

impl Cutter<'_> {
    pub fn hand_out(&mut self, mut closing_ways: &[ClosingWay]) {
        let paths = self.paths;
        let mut stretches = Vec::new();
        for (part, own_paths) in paths.by_part() {
            let own_ways = closing_ways
                .split_off(..closing_ways.partition_point(|way| way.part == part))
                .unwrap_or(&[]);
            stretches.clear();
            own_paths
                .clone()
                .for_each(|path| self.cut(span(&paths.starts, path), &mut stretches));
            let kind = self.batch.part_kinds[part as usize];
            let mut whole = Run {
                part: self.first_part as u32 + part,
                ..Run::default()
            };
            whole.flags = match kind {
                part_kind::LINE => 0,
                part_kind::HOLE => RING | Run::HOLE,
                _ => RING,
            };
            if stretches.len() > 1 {
                whole.flags |= Run::CUT;
                whole.ring_area = if kind == part_kind::LINE {
                    0.0
                } else {
                    self.area(&stretches, own_ways)
                };
            }
            for (ordinal, stretch) in stretches.iter().enumerate() {
                let follows_gap = ordinal > 0 && stretches[ordinal - 1].end == stretch.start;
                let flags = whole.flags | if follows_gap { Run::FOLLOWS_GAP } else { 0 };
                let ways = if ordinal == 0 { own_ways } else { &[] };
                self.add(
                    Run {
                        ordinal: ordinal as u32,
                        flags,
                        ..whole
                    },
                    stretch.clone(),
                    ways,
                );
            }
        }
    }

    /// Appends the vertices of each run of a path. Neighbours share the vertex between them.
    fn cut(&self, path: Range<usize>, stretches: &mut Vec<Range<usize>>) {
        let positions = &self.paths.positions[..];
        let Some(&first) = positions[path.clone()].first() else {
            return;
        };
        let mut area = self.partition.regions[self.partition.region_of(first)];
        if positions[path.clone()]
            .iter()
            .all(|&position| area.contains(position))
        {
            return stretches.push(path);
        }
        let last = path.end - 1;
        let segment_ends = || {
            (path.start + 1..last)
                .filter(|&vertex| !self.paths.is_added(vertex))
                .chain([last])
        };
        let mut cuts = vec![path.start, last];
        let mut start = path.start;
        for end in segment_ends() {
            if !positions[start..=end]
                .iter()
                .all(|&position| area.contains(position))
            {
                cuts.extend([start, end]);
                area = self.partition.regions[self.partition.region_of(positions[end])];
            }
            start = end;
        }
        // No region sees that this is a ring, so its three places are pinned here.
        if first == positions[last] {
            let mut places = Vec::new();
            for vertex in cuts.clone().into_iter().chain(segment_ends()) {
                if places.len() < 3 && !places.contains(&positions[vertex]) {
                    places.push(positions[vertex]);
                    cuts.push(vertex);
                }
            }
        }
        cuts.sort_unstable();
        cuts.dedup();
        stretches.extend(cuts.array_windows().map(|&[start, end]| start..end + 1));
    }

    /// As `Run::ring_area`.
    fn area(&self, stretches: &[Range<usize>], closing_ways: &[ClosingWay]) -> f32 {
        let positions = &self.paths.positions;
        let pivot = positions[stretches[0].start];
        let courses = stretches.iter().map(|stretch| &positions[stretch.clone()]);
        let edges = courses
            .chain(closing_ways.iter().map(|way| &way.positions[..]))
            .flat_map(<[_]>::array_windows);
        edges
            .map(|&[a, b]| i128::from(orientation(pivot, a, b)))
            .sum::<i128>() as f32
            / 2.0
    }

    fn add(&mut self, run: Run, vertices: Range<usize>, closing_ways: &[ClosingWay]) {
        let positions = &self.paths.positions[..];
        // Lines that share a segment may pass it either way, and must meet in one region to be
        // known as twins.
        let region =
            [vertices.start, vertices.end - 1].map(|end| self.partition.region_of(positions[end]));
        let region = region[0].min(region[1]);
        self.copy(region, run, vertices.clone());
        for way in closing_ways {
            let own = &mut self.regions[region];
            own.runs.push(Run {
                point_count: way.positions.len() as u32,
                flags: CLOSING_WAY,
                ..run
            });
            own.positions.extend(&way.positions);
            own.marks.resize(own.positions.len(), 0);
            own.source_counts.resize(own.positions.len(), 0);
        }
        let area = self.partition.regions[region];
        for vertex in vertices.filter(|&vertex| !area.contains(positions[vertex])) {
            let region = self.partition.region_of(positions[vertex]);
            self.copy(
                region,
                Run {
                    flags: Run::OBSTACLE,
                    ..run
                },
                vertex..vertex + 1,
            );
        }
    }

    fn copy(&mut self, region: usize, run: Run, vertices: Range<usize>) {
        let Paths {
            positions,
            marks,
            source_starts,
            ..
        } = self.paths;
        let own = &mut self.regions[region];
        own.runs.push(Run {
            point_count: vertices.len().max(2) as u32,
            ..run
        });
        own.positions.extend(&positions[vertices.clone()]);
        own.marks.extend(&marks[vertices.clone()]);
        let starts = &source_starts[vertices.start..=vertices.end];
        own.source_counts
            .extend(starts.array_windows().map(|[start, end]| end - start));
        own.sources
            .extend(&self.batch.vertices[starts[0] as usize..starts[starts.len() - 1] as usize]);
        // A path on one spot has its vertex twice.
        if vertices.len() == 1 {
            own.positions.push(positions[vertices.start]);
            own.marks.push(marks[vertices.start]);
            own.source_counts.push(0);
        }
    }
}
