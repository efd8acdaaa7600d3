//! Sorts the segments into runs of like group and error, each run along the Hilbert curve, and cuts
//! that into clusters.

use super::node::{Extents, Node};
use super::record::{pack_narrow, pack_wide, unpack};
use crate::index::far::{FarSegment, FarSet, NO_LEVEL};
use crate::index::{NO_CLASS, hilbert};
use crate::lod::{ALWAYS, Lod, Point, Segment};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const CLUSTER_SEGMENTS: usize = 32;
/// Error codes in one band: two octaves.
const BAND_CODES: u16 = 256;
const LAST_BAND: u16 = ALWAYS / BAND_CODES;
/// How many bands of twice that width there are.
const WIDE_BANDS: u16 = LAST_BAND / 2 + 1;
const LINES_A_TASK: usize = 1 << 13;
/// A longer run is sorted on several threads.
const SORTED_ALONE: usize = 1 << 18;

/// What a tree's segments are for. It decides which of them may share a cluster.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Purpose {
    Lines,
    /// A segment's end level is not one, but says whether it is reversed.
    Fills,
}

impl Purpose {
    /// Which run of its group an exact segment or node belongs to. Having no splitter counts as the
    /// code 0.
    pub fn run_of(self, generator_code: u16, splitter_code: u16, end_level: u8) -> usize {
        let band = generator_code / BAND_CODES;
        match self {
            // The segments of the last band show from any distance until a far level takes over, so
            // that level sets them apart.
            Self::Lines => {
                usize::from(band)
                    + if band == LAST_BAND {
                        end_level.into()
                    } else {
                        0
                    }
            }
            // Fills are mostly drawn near their full detail, where whole runs of segments are known
            // to be split.
            Self::Fills => usize::from(splitter_code.div_ceil(BAND_CODES) * WIDE_BANDS + band / 2),
        }
    }

    /// Nodes may have one parent if this is the same for them.
    pub fn family_of(self, node: &Node) -> (u8, u8, usize) {
        let kind = if node.is_far() {
            node.kind
        } else {
            Node::NARROW
        };
        (
            node.group,
            kind,
            self.run_of(node.generator_code, node.splitter_code, node.level),
        )
    }

    fn runs_a_group(self) -> usize {
        self.run_of(ALWAYS, ALWAYS, NO_LEVEL) + 1
    }
}

/// A record behind its place on the curve.
#[derive(Clone, Copy)]
struct Placed<const WORDS: usize> {
    place: u32,
    record: [u32; WORDS],
}

/// By group and run, the parts that the tasks have found.
type Runs<const WORDS: usize> = BTreeMap<usize, Vec<Vec<Placed<WORDS>>>>;

/// The clusters, and the array of their segments.
pub struct Leaves<'a> {
    lod: &'a Lod,
    purpose: Purpose,
    curve: hilbert::Curve,
    pub segments: Vec<[u32; 2]>,
    pub clusters: Vec<Node>,
}

impl<'a> Leaves<'a> {
    pub fn new(lod: &'a Lod, purpose: Purpose) -> Self {
        Self {
            lod,
            purpose,
            curve: hilbert::Curve::over(&lod.points),
            segments: Vec::new(),
            clusters: Vec::new(),
        }
    }

    /// Leaves out the lines of the group `NO_CLASS`, and the segments that no selection draws.
    pub fn add_exact(&mut self, line_groups: &[u8], end_levels: &[u8]) {
        let (narrow, wide) = self.exact_runs(line_groups, end_levels);
        let points = &self.lod.points[..];
        let runs_a_group = self.purpose.runs_a_group();
        for (key, parts) in narrow {
            let group = (key / runs_a_group) as u8;
            self.add_run(parts.concat(), group, Node::NARROW, |members| {
                extents_of(points, members)
            });
        }
        for (key, parts) in wide {
            let group = (key / runs_a_group) as u8;
            self.add_run(parts.concat(), group, Node::WIDE, |members| {
                extents_of(points, members)
            });
        }
    }

    /// Adds the segments between the points `first..=last`, which are pinned and belong to no line.
    pub fn add_pinned(&mut self, first: u32, last: u32, group: u8, end_level: u8) {
        let points = &self.lod.points[..];
        let placed = |a: u32| {
            let segment = Segment {
                a,
                b: a + 1,
                generator: None,
                splitter: None,
            };
            Placed {
                place: a,
                record: pack_wide(segment, end_level),
            }
        };
        self.add_run(
            (first..last).map(placed).collect(),
            group,
            Node::WIDE,
            |members| extents_of(points, members),
        );
    }

    /// `rings` are of one group. Each is a segment from its first point to its last, with its end
    /// level.
    pub fn add_rings(&mut self, group: u8, rings: &[(Segment, u8)]) {
        let points = &self.lod.points[..];
        let placed = |&(ring, end_level): &(Segment, u8)| {
            let corner = points[ring.a as usize].position;
            let record = pack_narrow(ring, end_level).expect("a small ring has few points");
            Placed {
                place: self.curve.between(corner, corner),
                record,
            }
        };
        let extents_of = |members: &[Placed<2>]| {
            let mut extents = Extents::EMPTY;
            for (ring, _) in members.iter().map(|member| unpack(&member.record)) {
                extents.add_ring(&points[ring.a as usize..=ring.b as usize]);
            }
            extents
        };
        self.add_run(
            rings.par_iter().map(placed).collect(),
            group,
            Node::RINGS,
            extents_of,
        );
    }

    pub fn add_far(&mut self, set: FarSet) {
        let placed = |segment: FarSegment| {
            let [a, b] = segment.ends();
            Placed::<4> {
                place: self.curve.between(a, b),
                record: bytemuck::cast(segment),
            }
        };
        let kind = if set.is_rough {
            Node::ROUGH_FAR
        } else {
            Node::SMOOTH_FAR
        };
        let extents_of = |members: &[Placed<4>]| {
            let mut extents = Extents::EMPTY;
            members
                .iter()
                .for_each(|member| extents.add_far_segment(&bytemuck::cast(member.record)));
            extents
        };
        self.add_run(
            set.segments.into_par_iter().map(placed).collect(),
            set.group,
            kind,
            extents_of,
        );
    }

    fn exact_runs(&self, line_groups: &[u8], end_levels: &[u8]) -> (Runs<2>, Runs<4>) {
        let points = &self.lod.points[..];
        let group_count = line_groups
            .iter()
            .filter(|&&group| group != NO_CLASS)
            .max()
            .map_or(0, |last| last + 1);
        let runs_a_group = self.purpose.runs_a_group();
        let collect = |(task, groups): (usize, &[u8])| {
            let mut narrow = vec![Vec::new(); usize::from(group_count) * runs_a_group];
            let mut wide = vec![Vec::new(); narrow.len()];
            for (line, &group) in (task * LINES_A_TASK..)
                .zip(groups)
                .filter(|(_, group)| **group != NO_CLASS)
            {
                let end_level = end_levels[line];
                self.lod.for_each_segment(line, |segment| {
                    let generator = segment
                        .generator
                        .map(|generator| Point::tested(points, generator));
                    let splitter = segment
                        .splitter
                        .map(|splitter| Point::tested(points, splitter));
                    if splitter.is_some_and(|splitter| {
                        splitter.error_code() == ALWAYS || Some(splitter) == generator
                    }) {
                        return;
                    }
                    let generator_code = generator.map_or(ALWAYS, Point::error_code);
                    let run = self.purpose.run_of(
                        generator_code,
                        splitter.map_or(0, Point::error_code),
                        end_level,
                    );
                    let key = usize::from(group) * runs_a_group + run;
                    let [a, b] = [segment.a, segment.b].map(|end| points[end as usize].position);
                    let place = self.curve.between(a, b);
                    match pack_narrow(segment, end_level) {
                        Some(record) => narrow[key].push(Placed { place, record }),
                        None => wide[key].push(Placed {
                            place,
                            record: pack_wide(segment, end_level),
                        }),
                    }
                });
            }
            narrow.iter_mut().for_each(Vec::shrink_to_fit);
            (narrow, wide)
        };
        let (narrow, wide) = line_groups
            .par_chunks(LINES_A_TASK)
            .enumerate()
            .map(collect)
            .unzip();
        (by_run(narrow), by_run(wide))
    }

    fn add_run<const WORDS: usize>(
        &mut self,
        mut run: Vec<Placed<WORDS>>,
        group: u8,
        kind: u8,
        extents_of: impl Fn(&[Placed<WORDS>]) -> Extents + Sync,
    ) {
        sort(&mut run);
        let start = self.segments.len() / 2;
        self.clusters
            .par_extend(
                run.par_chunks(CLUSTER_SEGMENTS)
                    .enumerate()
                    .map(|(index, members)| {
                        extents_of(members).node(
                            start + index * CLUSTER_SEGMENTS * WORDS / 4,
                            members.len(),
                            group,
                            kind,
                        )
                    }),
            );
        self.segments.par_extend(
            (0..run.len() * WORDS / 2)
                .into_par_iter()
                .map(|half| run[half / (WORDS / 2)].record.as_chunks::<2>().0[half % (WORDS / 2)]),
        );
        self.segments
            .resize(self.segments.len().next_multiple_of(2), [0; 2]);
    }
}

fn extents_of<const WORDS: usize>(points: &[Point], members: &[Placed<WORDS>]) -> Extents {
    // The points lie all over the array. Touching them in a tight loop first lets their cache
    // misses overlap.
    let ends = members
        .iter()
        .map(|member| unpack(&member.record).0)
        .flat_map(|segment| [segment.a, segment.b]);
    std::hint::black_box(ends.fold(0, |sum, end| sum ^ points[end as usize].detail));
    let mut extents = Extents::EMPTY;
    members
        .iter()
        .for_each(|member| extents.add_segment(points, unpack(&member.record)));
    extents
}

fn by_run<const WORDS: usize>(tasks: Vec<Vec<Vec<Placed<WORDS>>>>) -> Runs<WORDS> {
    let mut runs = Runs::new();
    for (key, part) in tasks
        .into_iter()
        .flat_map(|parts| parts.into_iter().enumerate())
    {
        if !part.is_empty() {
            runs.entry(key).or_default().push(part);
        }
    }
    runs
}

/// The result is the same on any number of threads. The standard library's sort is faster than
/// rayon's.
fn sort<const WORDS: usize>(run: &mut [Placed<WORDS>]) {
    if run.len() <= SORTED_ALONE {
        return run.sort_unstable_by_key(|member| member.place);
    }
    let (before, _, after) = run.select_nth_unstable_by_key(run.len() / 2, |member| member.place);
    rayon::join(|| sort(before), || sort(after));
}
