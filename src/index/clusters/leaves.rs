//! Makes the clusters. Sorts the segments into *runs* of one group and like error, orders each run
//! along the Hilbert curve, and cuts it into clusters.

use super::node::{Extents, Node};
use super::record::{pack_narrow, pack_wide, unpack};
use crate::base::classes::NO_CLASS;
use crate::base::parallel::{self, CollectVec};
use crate::index::far::{FarSet, NO_LEVEL};
use crate::index::hilbert;
use crate::lod::{ALWAYS, Lod, Point, Segment};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The most segments in a cluster.
pub const CLUSTER_SEGMENTS: usize = 32;
/// Error codes are sorted into bands of this many, which is two octaves.
const BAND_CODES: u16 = 256;
const LAST_BAND: u16 = ALWAYS / BAND_CODES;
/// How many bands of twice that width there are.
const WIDE_BANDS: u16 = LAST_BAND / 2 + 1;
const LINES_A_TASK: usize = 1 << 13;
/// A longer run is sorted on several threads.
const SORTED_ALONE: usize = 1 << 18;

/// What a tree's segments are for, which decides which of them may share a cluster. The names of
/// the variants are part of the `.localis` format.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum TreePurpose {
    Lines,
    /// Edges of polygons. In place of an end level, a record holds 1 if its ring is reversed, and
    /// else 0.
    Fills,
}

impl TreePurpose {
    /// Which run of its group an exact segment or node belongs to. Having no splitter counts as the
    /// code 0.
    pub fn run_of(self, generator_code: u16, splitter_code: u16, end_level: u8) -> usize {
        let band = generator_code / BAND_CODES;
        match self {
            // The segments of the last band show from any distance until a far level takes over, so
            // that level sets them apart.
            Self::Lines if band == LAST_BAND => usize::from(band) + usize::from(end_level),
            Self::Lines => band.into(),
            // Fills are mostly drawn near their full detail, where whole runs of segments are known
            // to be split.
            Self::Fills => usize::from(splitter_code.div_ceil(BAND_CODES) * WIDE_BANDS + band / 2),
        }
    }

    /// The group, the kind and the run of a node. Only nodes of one family may share a parent.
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

/// A packed segment, with its position along the Hilbert curve.
#[derive(Clone, Copy)]
struct CurveRecord<const WORDS: usize> {
    on_curve: u32,
    record: [u32; WORDS],
}

/// The records that one task has found, indexed by group and run.
type RecordsByRun<const WORDS: usize> = Vec<Vec<CurveRecord<WORDS>>>;

/// Collects the clusters of a region, and the array of their segments.
pub struct Leaves<'a> {
    lod: &'a Lod,
    purpose: TreePurpose,
    curve: hilbert::Curve,
    pub segments: Vec<[u32; 2]>,
    pub clusters: Vec<Node>,
}

impl<'a> Leaves<'a> {
    pub fn new(lod: &'a Lod, purpose: TreePurpose) -> Self {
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
        self.add_exact_runs(narrow, Node::NARROW);
        self.add_exact_runs(wide, Node::WIDE);
    }

    /// Joins what the tasks have found of each run, and adds the runs in order.
    fn add_exact_runs<const WORDS: usize>(&mut self, tasks: Vec<RecordsByRun<WORDS>>, kind: u8) {
        let mut parts_by_run = BTreeMap::<usize, Vec<_>>::new();
        for (key, part) in tasks
            .into_iter()
            .flat_map(|parts| parts.into_iter().enumerate())
        {
            if !part.is_empty() {
                parts_by_run.entry(key).or_default().push(part);
            }
        }
        for (key, parts) in parts_by_run {
            let group = (key / self.purpose.runs_a_group()) as u8;
            self.add_run(parts.concat(), group, kind, exact_extents);
        }
    }

    /// Adds the segments between the points `first..=last`, which are pinned and belong to no line.
    pub fn add_pinned(&mut self, first: u32, last: u32, group: u8, end_level: u8) {
        let run = (first..last).map(|a| CurveRecord {
            on_curve: a,
            record: pack_wide(Segment::fixed(a, a + 1), end_level),
        });
        self.add_run(run.collect(), group, Node::WIDE, exact_extents);
    }

    /// Adds the small rings of one group. Each becomes a record from its first point to its last.
    pub fn add_rings(&mut self, group: u8, rings: &[(Segment, u8)]) {
        let points = &self.lod.points[..];
        let run = rings.par_iter().map(|&(ring, reversal)| {
            let corner = points[ring.a as usize].position;
            CurveRecord {
                on_curve: self.curve.between(corner, corner),
                record: pack_narrow(ring, reversal).expect("a small ring has few points"),
            }
        });
        self.add_run(
            run.collect_vec(),
            group,
            Node::RINGS,
            |points, members, extents| {
                for member in members {
                    let (ring, _) = unpack(&member.record);
                    extents.add_ring(&points[ring.a as usize..=ring.b as usize]);
                }
            },
        );
    }

    pub fn add_far(&mut self, set: FarSet) {
        let run = set.segments.into_par_iter().map(|segment| {
            let [a, b] = segment.ends();
            CurveRecord::<4> {
                on_curve: self.curve.between(a, b),
                record: bytemuck::cast(segment),
            }
        });
        let kind = if set.is_rough {
            Node::ROUGH_FAR
        } else {
            Node::SMOOTH_FAR
        };
        self.add_run(run.collect_vec(), set.group, kind, |_, members, extents| {
            for member in members {
                extents.add_far_segment(&bytemuck::cast(member.record));
            }
        });
    }

    /// Packs the exact segments in parallel tasks. Returns each task's narrow records, and each
    /// task's wide ones.
    fn exact_runs(
        &self,
        line_groups: &[u8],
        end_levels: &[u8],
    ) -> (Vec<RecordsByRun<2>>, Vec<RecordsByRun<4>>) {
        let points = &self.lod.points[..];
        let group_count = line_groups
            .iter()
            .filter(|&&group| group != NO_CLASS)
            .max()
            .map_or(0, |last| last + 1);
        let runs_a_group = self.purpose.runs_a_group();
        let tasks = line_groups.chunks(LINES_A_TASK).enumerate();
        let runs = parallel::map(tasks, |(task, groups)| {
            let mut narrow = vec![Vec::new(); usize::from(group_count) * runs_a_group];
            let mut wide = vec![Vec::new(); narrow.len()];
            for (line, &group) in (task * LINES_A_TASK..).zip(groups) {
                if group == NO_CLASS {
                    continue;
                }
                let end_level = end_levels[line];
                self.lod.for_each_segment(line, |segment| {
                    let (generator, splitter) = segment.tested(points);
                    // No selection draws a segment whose splitter is included whenever its
                    // generator is.
                    if splitter.is_some_and(|splitter| {
                        splitter.error_code() == ALWAYS || Some(splitter) == generator
                    }) {
                        return;
                    }
                    let generator_code = generator.map_or(ALWAYS, Point::error_code);
                    let splitter_code = splitter.map_or(0, Point::error_code);
                    let run = self
                        .purpose
                        .run_of(generator_code, splitter_code, end_level);
                    let key = usize::from(group) * runs_a_group + run;
                    let [a, b] = segment.ends(points);
                    let on_curve = self.curve.between(a, b);
                    match pack_narrow(segment, end_level) {
                        Some(record) => narrow[key].push(CurveRecord { on_curve, record }),
                        None => wide[key].push(CurveRecord {
                            on_curve,
                            record: pack_wide(segment, end_level),
                        }),
                    }
                });
            }
            narrow.iter_mut().for_each(Vec::shrink_to_fit);
            (narrow, wide)
        });
        runs.into_iter().unzip()
    }

    /// Sorts a run along the curve, and cuts it into clusters. `add_members` grows a cluster's
    /// extents by its records.
    fn add_run<const WORDS: usize>(
        &mut self,
        mut run: Vec<CurveRecord<WORDS>>,
        group: u8,
        kind: u8,
        add_members: fn(&[Point], &[CurveRecord<WORDS>], &mut Extents),
    ) {
        sort(&mut run);
        let points = &self.lod.points[..];
        let start = self.segments.len() / 2;
        let clusters = run.par_chunks(CLUSTER_SEGMENTS).enumerate();
        self.clusters.par_extend(clusters.map(|(index, members)| {
            let mut extents = Extents::EMPTY;
            add_members(points, members, &mut extents);
            let first = start + index * CLUSTER_SEGMENTS * WORDS / 4;
            extents.node(first, members.len(), group, kind)
        }));
        let pairs = (0..run.len() * WORDS / 2).into_par_iter();
        self.segments.par_extend(
            pairs.map(|pair| run[pair / (WORDS / 2)].record.as_chunks::<2>().0[pair % (WORDS / 2)]),
        );
        self.segments
            .resize(self.segments.len().next_multiple_of(2), [0; 2]);
    }
}

fn exact_extents<const WORDS: usize>(
    points: &[Point],
    members: &[CurveRecord<WORDS>],
    extents: &mut Extents,
) {
    // The points lie all over the array. Touching them in a tight loop first lets their cache
    // misses overlap.
    let mut touched = 0;
    for member in members {
        let (Segment { a, b, .. }, _) = unpack(&member.record);
        touched ^= points[a as usize].detail ^ points[b as usize].detail;
    }
    std::hint::black_box(touched);
    for member in members {
        extents.add_segment(points, unpack(&member.record));
    }
}

/// Sorts a run along the curve, with the same result on any number of threads. The standard
/// library's sort is faster than rayon's.
fn sort<const WORDS: usize>(run: &mut [CurveRecord<WORDS>]) {
    if run.len() <= SORTED_ALONE {
        return run.sort_unstable_by_key(|member| member.on_curve);
    }
    let (before, _, after) =
        run.select_nth_unstable_by_key(run.len() / 2, |member| member.on_curve);
    parallel::join(|| sort(before), || sort(after));
}
