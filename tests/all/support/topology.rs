//! Compares simplified lines with their source, in the source's own coordinates and with no code of
//! the simplifier's.

use super::workspace::Line;
use glam::DVec2;
use localis::check::lines::distance_to_segment;
use std::collections::{HashMap, HashSet};

/// A point's coordinates as bits, so that they can be hashed.
type Key = [u64; 2];

fn key(point: [f64; 2]) -> Key {
    point.map(f64::to_bits)
}

#[derive(Debug, Default, PartialEq)]
pub struct Damage {
    /// Pairs of segments that cross, although the stretches that they stand for do not meet.
    pub new_crossings: usize,
    /// Times that a line passes a junction without a vertex there.
    pub lost_junctions: usize,
}

/// The lines before simplification, and their junctions: ends, and vertices where lines part.
pub struct Original {
    lines: Vec<Line>,
    junctions: HashSet<Key>,
}

impl Original {
    pub fn new(mut lines: Vec<Line>) -> Self {
        lines.iter_mut().for_each(Vec::dedup);
        let mut junctions: HashSet<Key> = lines
            .iter()
            .flat_map(|line| [line[0], line[line.len() - 1]])
            .map(key)
            .collect();
        let mut first_neighbours: HashMap<Key, [Key; 2]> = HashMap::new();
        for triple in lines.iter().flat_map(|line| line.windows(3)) {
            let mut neighbours = [key(triple[0]), key(triple[2])];
            neighbours.sort_unstable();
            if *first_neighbours.entry(key(triple[1])).or_insert(neighbours) != neighbours {
                junctions.insert(key(triple[1]));
            }
        }
        Self { lines, junctions }
    }

    /// Counts what simplifying has broken. Panics unless each simplified line is a choice of its
    /// source's vertices, with both ends.
    pub fn damage(&self, simplified: &[Line]) -> Damage {
        assert_eq!(simplified.len(), self.lines.len());
        let mut spans: Vec<&[[f64; 2]]> = Vec::new();
        for (source, line) in self.lines.iter().zip(simplified) {
            assert_eq!((line.first(), line.last()), (source.first(), source.last()));
            let mut rest = &source[..];
            for pair in line.windows(2).filter(|pair| pair[0] != pair[1]) {
                let end = rest
                    .iter()
                    .position(|vertex| *vertex == pair[1])
                    .expect("a vertex of the source");
                spans.push(&rest[..=end]);
                rest = &rest[end..];
            }
        }
        let dropped = spans.iter().flat_map(|span| &span[1..span.len() - 1]);
        let lost_junctions = dropped
            .filter(|vertex| self.junctions.contains(&key(**vertex)))
            .count();
        let meet = |first: &[[f64; 2]], second: &[[f64; 2]]| {
            first.windows(2).any(|a| {
                second
                    .windows(2)
                    .any(|b| crossing(ends(a), ends(b)) != Contact::Apart)
            })
        };
        let new_crossings = crossing_pairs(&spans)
            .into_iter()
            .filter(|&(a, b)| !meet(spans[a], spans[b]))
            .count();
        Damage {
            new_crossings,
            lost_junctions,
        }
    }
}

fn ends(span: &[[f64; 2]]) -> [DVec2; 2] {
    [span[0].into(), span[span.len() - 1].into()]
}

#[derive(PartialEq)]
enum Contact {
    Apart,
    Touching,
    Crossing,
}

fn crossing([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> Contact {
    let straddle =
        |a: DVec2, b: DVec2, c: DVec2, d: DVec2| (b - a).perp_dot(c - a) * (b - a).perp_dot(d - a);
    let boxes_meet = a.min(b).cmple(c.max(d)).all() && c.min(d).cmple(a.max(b)).all();
    match straddle(a, b, c, d).max(straddle(c, d, a, b)) {
        ..0.0 => Contact::Crossing,
        0.0 if boxes_meet => Contact::Touching,
        _ => Contact::Apart,
    }
}

/// The pairs of spans whose chords cross. It sorts the chords' boxes into square cells, and tests
/// all pairs in each cell.
fn crossing_pairs(spans: &[&[[f64; 2]]]) -> HashSet<(usize, usize)> {
    let segments: Vec<[DVec2; 2]> = spans.iter().map(|span| ends(span)).collect();
    let cell =
        3.0 * segments.iter().map(|[a, b]| a.distance(*b)).sum::<f64>() / segments.len() as f64;
    let mut entries = Vec::new();
    for (index, [a, b]) in segments.iter().enumerate() {
        let [low, high] = [a.min(*b), a.max(*b)].map(|corner| (corner / cell).floor().as_ivec2());
        entries
            .extend((low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| ([x, y], index))));
    }
    entries.sort_unstable();
    let mut pairs = HashSet::new();
    for group in entries.chunk_by(|a, b| a.0 == b.0) {
        for (at, &(_, first)) in group.iter().enumerate() {
            let crossed = group[..at]
                .iter()
                .filter(|other| crossing(segments[first], segments[other.1]) == Contact::Crossing);
            pairs.extend(crossed.map(|other| (first, other.1)));
        }
    }
    pairs
}

/// The indices that Douglas-Peucker keeps as the textbooks give it, with distances to the segment.
pub fn textbook_douglas_peucker(line: &[[f64; 2]], tolerance: f64) -> Vec<usize> {
    let (mut kept, mut spans) = (vec![0, line.len() - 1], vec![(0, line.len() - 1)]);
    while let Some((first, last)) = spans.pop() {
        let distances = (first + 1..last).map(|at| {
            (
                distance_to_segment(line[at].into(), ends(&line[first..=last])),
                at,
            )
        });
        if let Some((_, at)) = distances
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|farthest| farthest.0 > tolerance)
        {
            kept.push(at);
            spans.extend([(first, at), (at, last)]);
        }
    }
    kept
}
