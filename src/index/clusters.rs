//! The index of `binned`: each segment once, in clusters of like class, error and place, under a wide, shallow tree.

use super::{LEFT_OUT, hilbert};
use crate::array::{Array, span};
use crate::lod::{ALWAYS, Lod, Point, Segment};
use crate::progress::Step;
use bytemuck::{Pod, Zeroable};
use glam::{I64Vec2, IVec2};
use rayon::prelude::*;

/// Error codes in one band: two octaves.
const BAND_CODES: u16 = 256;
/// A segment that spans this many points or more needs a wide record.
const NARROW_SPAN: u32 = 1 << 15;
/// A level this small is tested whole.
const MOST_ROOTS: usize = 4096;
const LINES_A_TASK: usize = 1 << 13;

#[derive(Clone)]
pub struct Clusters {
    /// A narrow record is `[a, b - a | (splitter - a) << 15 | generator << 30]`, and a wide one takes two of these
    /// places: `[a, b - a], [splitter - a, generator]`. No splitter is 0. The generator is 1 for `a`, 2 for `b`, or 0.
    /// A cluster starts at an even place, so that shaders can read the array in 16-byte records.
    pub segments: Array<[u32; 2]>,
    /// Level by level, from the roots to the clusters.
    pub nodes: Array<Node>,
    /// The first node of each level, then the number of nodes.
    pub level_starts: Array<u32>,
}

/// All segments under a node have one group.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Node {
    /// The box around the segments.
    pub min: IVec2,
    pub max: IVec2,
    /// The first child; for a cluster, its first 16-byte record of segments.
    pub first: u32,
    /// Children, or segments.
    pub count: u8,
    pub group: u8,
    /// 1 for a cluster of wide records.
    pub wide: u16,
    /// The largest error code of a generator, and the smallest of a splitter. Having none counts as always and as 0.
    pub generator_code: u16,
    pub splitter_code: u16,
    /// The generators' discs and the splitters' centres stick out of the box by no more than this.
    pub overhang: u32,
}

/// A segment's record behind its sort key: group, band, and place on the curve.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Keyed<const WORDS: usize> {
    key: u64,
    record: [u32; WORDS],
}

pub fn pack_wide(segment: Segment) -> [u32; 4] {
    let Segment { a, b, generator, splitter } = segment;
    [a, b - a, splitter.map_or(0, |splitter| splitter - a), generator.map_or(0, |end| 1 + u32::from(end == b))]
}

/// It is `None` for a segment that needs a wide record.
pub fn pack_narrow(segment: Segment) -> Option<[u32; 2]> {
    let [a, to_b, to_splitter, generator] = pack_wide(segment);
    (to_b < NARROW_SPAN).then_some([a, to_b | to_splitter << 15 | generator << 30])
}

fn unpack(record: &[u32]) -> Segment {
    let [a, span, splitter, generator] = match *record {
        [a, rest] => [a, rest % NARROW_SPAN, (rest >> 15) % NARROW_SPAN, rest >> 30],
        _ => record.try_into().expect("a record has two or four words"),
    };
    let generator = [None, Some(a), Some(a + span)][generator as usize];
    Segment { a, b: a + span, generator, splitter: (splitter > 0).then_some(a + splitter) }
}

impl Clusters {
    /// Rises whenever the same input would give other arrays, or they are to be read otherwise.
    pub const VERSION: u32 = 2;
    pub const CLUSTER_SEGMENTS: usize = 32;
    pub const FAN_OUT: usize = 16;

    /// Leaves out the lines of the group `LEFT_OUT`, and the segments that no selection draws.
    pub fn build(lod: &Lod, line_groups: &[u8]) -> Self {
        let _step = Step::begin("Clustering segments", 0);
        let (narrow, wide) = sorted_segments(lod, line_groups);
        let mut segments = Vec::with_capacity(narrow.len() + 2 * wide.len() + MOST_ROOTS);
        let mut clusters = append_clusters(&lod.points, &narrow, &mut segments);
        clusters.extend(append_clusters(&lod.points, &wide, &mut segments));

        let mut levels = vec![clusters];
        while let Some(parents) = levels.last().and_then(|level| parents_of(level)) {
            levels.push(parents);
        }
        let mut nodes = Vec::new();
        let mut level_starts = vec![0];
        while let Some(level) = levels.pop() {
            let next = (nodes.len() + level.len()) as u32;
            let offset = if levels.is_empty() { 0 } else { next };
            nodes.extend(level.into_iter().map(|node| Node { first: node.first + offset, ..node }));
            level_starts.push(next);
        }
        Self { segments: segments.into(), nodes: nodes.into(), level_starts: level_starts.into() }
    }

    /// Goes down the tree into the nodes that are `wanted`, and visits each segment of such a cluster.
    pub fn search(&self, wanted: impl Fn(&Node) -> bool, mut visit: impl FnMut(&Node, Segment)) {
        let nodes = &self.nodes[..];
        let words = self.segments.as_flattened();
        let first_cluster = self.level_starts[self.level_starts.len() - 2] as usize;
        let mut open: Vec<usize> = span(&self.level_starts, 0).collect();
        while let Some(index) = open.pop() {
            let node = &nodes[index];
            if !wanted(node) {
                continue;
            }
            let first = node.first as usize;
            let count = usize::from(node.count);
            if index < first_cluster {
                open.extend(first..first + count);
                continue;
            }
            let records = words[4 * first..].chunks(if node.wide == 1 { 4 } else { 2 });
            records.take(count).for_each(|record| visit(node, unpack(record)));
        }
    }
}

fn sorted_segments(lod: &Lod, line_groups: &[u8]) -> (Vec<Keyed<2>>, Vec<Keyed<4>>) {
    let points = &lod.points[..];
    let curve = hilbert::Curve::over(points);
    let collect = |(task, groups): (usize, &[u8])| {
        let first_line = task * LINES_A_TASK;
        let point_count = lod.line_starts[first_line + groups.len()] - lod.line_starts[first_line];
        let mut narrow = Vec::with_capacity(2 * point_count as usize - 3 * groups.len());
        let mut wide = Vec::new();
        for (line, &group) in (first_line..).zip(groups).filter(|(_, group)| **group != LEFT_OUT) {
            lod.for_each_segment(line, |segment| {
                let generator = segment.generator.map(|generator| Point::tested(points, generator));
                let splitter = segment.splitter.map(|splitter| Point::tested(points, splitter));
                if splitter.is_some_and(|splitter| splitter.error_code() == ALWAYS || Some(splitter) == generator) {
                    return;
                }
                let band = generator.map_or(ALWAYS, Point::error_code) / BAND_CODES;
                let place = curve.between(points[segment.a as usize].position, points[segment.b as usize].position);
                let key = u64::from(group) << 40 | u64::from(band) << 32 | u64::from(place);
                match pack_narrow(segment) {
                    Some(record) => narrow.push(Keyed { key, record }),
                    None => wide.push(Keyed { key, record: pack_wide(segment) }),
                }
            });
        }
        (narrow, wide)
    };
    let (narrow, wide): (Vec<_>, Vec<_>) = line_groups.par_chunks(LINES_A_TASK).enumerate().map(collect).unzip();
    (join_and_sort(narrow), join_and_sort(wide))
}

/// Frees each part as it goes, so that the segments are in memory only once.
fn join_and_sort<T: Ord + Send>(parts: Vec<Vec<T>>) -> Vec<T> {
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|part| all.extend(part));
    all.par_sort_unstable();
    all
}

fn append_clusters<const WORDS: usize>(
    points: &[Point],
    sorted: &[Keyed<WORDS>],
    segments: &mut Vec<[u32; 2]>,
) -> Vec<Node> {
    let mut clusters = Vec::new();
    for run in sorted.chunk_by(|one, next| one.key >> 32 == next.key >> 32) {
        let start = segments.len() / 2;
        clusters.par_extend(run.par_chunks(Clusters::CLUSTER_SEGMENTS).enumerate().map(|(index, members)| {
            let mut extents = Extents::EMPTY;
            members.iter().for_each(|member| extents.add_segment(points, unpack(&member.record)));
            let first = start + index * Clusters::CLUSTER_SEGMENTS * WORDS / 4;
            extents.node(first, members.len(), (members[0].key >> 40) as u8, WORDS == 4)
        }));
        run.iter().for_each(|member| segments.extend_from_slice(member.record.as_chunks().0));
        segments.resize(segments.len().next_multiple_of(2), [0; 2]);
    }
    clusters
}

/// `None` where another level would not pay. `first` counts from the start of `level`.
fn parents_of(level: &[Node]) -> Option<Vec<Node>> {
    let run_of = |node: &Node| (node.group, node.generator_code / BAND_CODES);
    let families =
        level.chunk_by(|one, next| run_of(one) == run_of(next)).flat_map(|run| run.chunks(Clusters::FAN_OUT));
    let mut first = 0;
    let parents = families.map(|children| {
        let mut extents = Extents::EMPTY;
        children.iter().for_each(|child| extents.add_node(child));
        first += children.len();
        extents.node(first - children.len(), children.len(), children[0].group, false)
    });
    (level.len() > MOST_ROOTS).then(|| parents.collect::<Vec<_>>()).filter(|parents| parents.len() <= level.len() / 4)
}

/// A node in the making.
struct Extents {
    segments: [IVec2; 2],
    discs: [I64Vec2; 2],
    generator_code: u16,
    splitter_code: u16,
}

impl Extents {
    const EMPTY: Self = Self {
        segments: [IVec2::MAX, IVec2::MIN],
        discs: [I64Vec2::splat(1 << 40), I64Vec2::splat(-1 << 40)],
        generator_code: 0,
        splitter_code: ALWAYS,
    };

    fn add_box(&mut self, min: IVec2, max: IVec2) {
        self.segments = [self.segments[0].min(min), self.segments[1].max(max)];
    }

    fn add_disc(&mut self, centre: IVec2, radius: u32) {
        let centre = centre.as_i64vec2();
        let radius = i64::from(radius);
        self.discs = [self.discs[0].min(centre - radius), self.discs[1].max(centre + radius)];
    }

    fn add_segment(&mut self, points: &[Point], segment: Segment) {
        let [a, b] = [segment.a, segment.b].map(|end| points[end as usize].position);
        self.add_box(a.min(b), a.max(b));
        let generator = segment.generator.map(|generator| Point::tested(points, generator));
        let splitter = segment.splitter.map(|splitter| Point::tested(points, splitter));
        generator.inspect(|generator| self.add_disc(generator.position, generator.radius()));
        splitter.inspect(|splitter| self.add_disc(splitter.position, 0));
        self.generator_code = self.generator_code.max(generator.map_or(ALWAYS, Point::error_code));
        self.splitter_code = self.splitter_code.min(splitter.map_or(0, Point::error_code));
    }

    fn add_node(&mut self, node: &Node) {
        self.add_box(node.min, node.max);
        self.add_disc(node.min, node.overhang);
        self.add_disc(node.max, node.overhang);
        self.generator_code = self.generator_code.max(node.generator_code);
        self.splitter_code = self.splitter_code.min(node.splitter_code);
    }

    fn node(&self, first: usize, count: usize, group: u8, wide: bool) -> Node {
        let Self { segments: [min, max], discs, generator_code, splitter_code } = *self;
        let overhang = (min.as_i64vec2() - discs[0]).max(discs[1] - max.as_i64vec2()).max_element();
        let first = first as u32;
        let count = count as u8;
        let overhang = overhang.clamp(0, u32::MAX.into()) as u32;
        Node { min, max, first, count, group, wide: wide.into(), generator_code, splitter_code, overhang }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, Grid, GridBox};
    use crate::lod::{Paths, Rules};
    use glam::DVec2;
    use std::cell::Cell;

    #[test]
    fn a_search_finds_each_segment_in_a_box_and_looks_at_few_others() {
        let mut random = fastrand::Rng::with_seed(2);
        // The long line needs wide records, and the short ones together need a second level.
        let starts: Vec<u32> = [0].into_iter().chain((0..=1000).map(|line| 40_000 + 100 * line)).collect();
        let row =
            |(line, ends): (u32, &[u32])| (0..ends[1] - ends[0]).map(move |step| DVec2::new(step.into(), line.into()));
        let mut vertices: Vec<DVec2> = (0..).zip(starts.windows(2)).flat_map(row).collect();
        vertices.iter_mut().for_each(|vertex| vertex.y += 0.4 * random.f64());
        let mut paths = Paths::new(Grid::around(Bounds::around(vertices.iter().copied())));
        paths.extend(&vertices, &starts);
        let lod = Lod::build(paths, Rules::new(false));
        let clusters = Clusters::build(&lod, &vec![0; lod.line_count()]);
        assert!(clusters.level_starts.len() > 2);

        let mut all = Vec::new();
        clusters.search(|_| true, |_, segment| all.push(segment));
        assert_eq!(all.iter().filter(|segment| segment.splitter.is_none()).count(), vertices.len() - lod.line_count());
        assert!(all.iter().any(|segment| segment.b - segment.a >= NARROW_SPAN));
        for _ in 0..20 {
            let area = GridBox::around([lod.points[random.usize(..lod.point_count())].position]).grown(5000);
            let meets = |segment: &Segment| {
                GridBox::around([segment.a, segment.b].map(|end| lod.points[end as usize].position)).intersects(area)
            };
            let tested_nodes = Cell::new(0);
            let is_wanted = |node: &Node| {
                tested_nodes.set(tested_nodes.get() + 1);
                GridBox { min: node.min, max: node.max }.intersects(area)
            };
            let mut found = Vec::new();
            clusters.search(is_wanted, |_, segment| found.push(segment));
            assert!(found.iter().filter(|segment| meets(segment)).eq(all.iter().filter(|segment| meets(segment))));
            assert!(found.len() < all.len() / 50 && tested_nodes.get() < clusters.nodes.len() / 4);
        }
    }
}
