//! Cuts paths into runs at the borders of the regions.
//!
//! A source segment that leaves a region becomes a run by itself, so both its ends are pinned. Any
//! other run lies in one rectangle, and so does all that simplifying the run can sweep over.
//! `docs/design/guarantees.md` says why that is enough.

use super::partition::Partition;
use super::spill::{CLOSING_WAY, RING, RegionRuns};
use crate::base::array::span;
use crate::features::layer::{Layer, part_kind};
use crate::geometry::{GridBox, orientation};
use crate::index::Run;
use crate::lod::{ClosingWay, Paths};
use std::ops::Range;

/// Hands the paths of one batch out to the regions.
pub struct Cutter<'a> {
    pub partition: &'a Partition,
    pub batch: &'a Layer,
    pub paths: &'a Paths,
    /// The number of the batch's first part, counted through all feature layers.
    pub first_part: usize,
    /// Collects the runs of each region.
    pub regions: &'a mut [RegionRuns],
}

impl Cutter<'_> {
    /// Cuts every part into runs, and gives each run to its region. `closing_ways` are those of the
    /// batch.
    pub fn hand_out(&mut self, mut closing_ways: &[ClosingWay]) {
        let paths = self.paths;
        let mut stretches = Vec::new();
        for (part, part_paths) in paths.by_part() {
            let mut ways = closing_ways
                .split_off(..closing_ways.partition_point(|way| way.part == part))
                .unwrap_or(&[]);
            stretches.clear();
            for path in part_paths {
                self.cut(span(&paths.starts, path), &mut stretches);
            }
            let flags = match self.batch.part_kinds[part as usize] {
                part_kind::LINE => 0,
                part_kind::HOLE => RING | Run::HOLE,
                _ => RING,
            };
            let mut whole = Run {
                part: self.first_part as u32 + part,
                flags,
                ..Run::default()
            };
            if stretches.len() > 1 {
                whole.flags |= Run::CUT;
                if whole.has(RING) {
                    whole.ring_area = self.ring_area(&stretches, ways);
                }
            }
            for (ordinal, stretch) in stretches.iter().enumerate() {
                let mut run = Run {
                    ordinal: ordinal as u32,
                    ..whole
                };
                if ordinal > 0 && stretches[ordinal - 1].end == stretch.start {
                    run.flags |= Run::FOLLOWS_GAP;
                }
                // The first run takes all closing ways of its part.
                self.add(run, stretch.clone(), std::mem::take(&mut ways));
            }
        }
    }

    /// Appends the range of vertices of each run of a path. Neighbouring runs share the vertex
    /// between them.
    fn cut(&self, path: Range<usize>, stretches: &mut Vec<Range<usize>>) {
        let positions = &self.paths.positions[..];
        let Some(&first) = positions[path.clone()].first() else {
            return;
        };
        let mut area = self.partition.area_around(first);
        if holds_all(area, &positions[path.clone()]) {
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
            if !holds_all(area, &positions[start..=end]) {
                cuts.extend([start, end]);
                area = self.partition.area_around(positions[end]);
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

    /// The value of `Run::ring_area` for the ring that these stretches and ways form.
    fn ring_area(&self, stretches: &[Range<usize>], closing_ways: &[ClosingWay]) -> f32 {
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

    /// Gives a run to its region, and each of its vertices that lies in another region to that one,
    /// as an obstacle.
    fn add(&mut self, run: Run, vertices: Range<usize>, closing_ways: &[ClosingWay]) {
        let positions = &self.paths.positions[..];
        // Lines that share a segment may pass it either way, and must meet in one region to be
        // known as twins.
        let region_of = |vertex: usize| self.partition.region_of(positions[vertex]);
        let region = region_of(vertices.start).min(region_of(vertices.end - 1));
        self.copy(region, run, vertices.clone());
        for way in closing_ways {
            let target = &mut self.regions[region];
            target.runs.push(Run {
                point_count: way.positions.len() as u32,
                flags: CLOSING_WAY,
                ..run
            });
            target.positions.extend(&way.positions);
            target.marks.resize(target.positions.len(), 0);
            target.source_counts.resize(target.positions.len(), 0);
        }
        let area = self.partition.regions[region];
        for vertex in vertices.filter(|&vertex| !area.contains(positions[vertex])) {
            let obstacle = Run {
                flags: Run::OBSTACLE,
                ..run
            };
            self.copy(region_of(vertex), obstacle, vertex..vertex + 1);
        }
    }

    fn copy(&mut self, region: usize, run: Run, vertices: Range<usize>) {
        let Paths {
            positions,
            marks,
            source_starts,
            ..
        } = self.paths;
        let target = &mut self.regions[region];
        target.runs.push(Run {
            point_count: vertices.len().max(2) as u32,
            ..run
        });
        target.positions.extend(&positions[vertices.clone()]);
        target.marks.extend(&marks[vertices.clone()]);
        let starts = &source_starts[vertices.start..=vertices.end];
        target
            .source_counts
            .extend(starts.array_windows().map(|[start, end]| end - start));
        target
            .sources
            .extend(&self.batch.vertices[starts[0] as usize..starts[starts.len() - 1] as usize]);
        // A path on one spot has its vertex twice.
        if vertices.len() == 1 {
            target.positions.push(positions[vertices.start]);
            target.marks.push(marks[vertices.start]);
            target.source_counts.push(0);
        }
    }
}

fn holds_all(area: GridBox, positions: &[glam::IVec2]) -> bool {
    positions.iter().all(|&position| area.contains(position))
}
