//! Checks the guarantees of `docs/design/guarantees.md` by brute force, for the tests of `lod` and
//! `preprocess`.
//!
//! Each seeded case is a few random paths on a small integer grid, which forces ties, collinear
//! points and coincident points. The case is simplified for several random views, and the drawn
//! segments are compared with the source.

use super::*;
use crate::geometry::Length;
use fastrand::Rng;
use glam::{DVec2, DVec3, I64Vec2};
use std::collections::{BTreeSet, HashMap, HashSet};

/// A source vertex, in whole metres.
pub type Spot = I64Vec2;

/// A way in which a simplification can break a guarantee.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Violation {
    /// The drawn segments of a path do not lead from its start to its end.
    BrokenChain,
    /// A ring has lost one of its last three distinct vertices.
    CollapsedRing,
    /// Two different lines between the same junctions have become the same segment.
    CollapsedTwins,
    LostJunction,
    /// A path drops a vertex that another path along the same run keeps.
    SharedRunDiffers,
    /// Drawn segments meet although their source stretches do not.
    NewContact,
    /// A dropped vertex lies beyond the tolerance.
    TooFar,
}

/// Makes up to five random walks. Some follow an earlier walk or share its ends, some are closed,
/// and some turn back on themselves.
fn random_paths(random: &mut Rng) -> Vec<Vec<Spot>> {
    let side = random.choice([4, 10, 10, 30]).unwrap();
    let stride = random.i64(1..=6);
    let mut paths: Vec<Vec<Spot>> = Vec::new();
    for _ in 0..random.usize(1..=5) {
        let mut path = vec![Spot::new(random.i64(0..side), random.i64(0..side))];
        let other = (!paths.is_empty()).then(|| paths[random.usize(..paths.len())].clone());
        let kind = random.u8(..8);
        match (&other, kind) {
            (Some(other), 0) => path = other[random.usize(..other.len())..].to_vec(),
            (Some(other), 1) => {
                path = other[..=random.usize(..other.len())].to_vec();
                path.reverse();
            }
            (Some(other), 2) => path[0] = other[0],
            _ => {}
        }
        for _ in 0..random.usize(..12) {
            let step = Spot::new(random.i64(-stride..=stride), random.i64(-stride..=stride));
            path.push((path[path.len() - 1] + step).clamp(Spot::ZERO, Spot::splat(side)));
        }
        match (&other, kind) {
            (Some(other), 2) => path.push(other[other.len() - 1]),
            (_, 3 | 4) => path.push(path[0]),
            (_, 5) => path.extend(path.clone().into_iter().rev()),
            _ => {}
        }
        paths.push(path);
    }
    paths
}

/// Makes the paths of `random_paths` at 40 times their size, and adds copies of their stretches
/// whose vertices are up to one step off.
fn paths_with_rounded_copies(random: &mut Rng) -> Vec<Vec<Spot>> {
    let mut paths = random_paths(random);
    for spot in paths.iter_mut().flatten() {
        *spot *= 40;
    }
    for _ in 0..random.usize(1..=3) {
        let model = &paths[random.usize(..paths.len())];
        let first = if random.bool() {
            0
        } else {
            random.usize(..model.len())
        };
        let mut copy = model[first..].to_vec();
        for spot in &mut copy {
            *spot += Spot::new(random.i64(-1..=1), random.i64(-1..=1));
        }
        if random.bool() {
            copy.reverse();
        }
        if random.bool() {
            copy.push(copy[0]);
        }
        paths.push(copy);
    }
    paths
}

/// A camera with a square frame over flat ground, and the tolerances to draw with.
struct TestView {
    eye: DVec3,
    /// The directions right, up and forward.
    axes: [DVec3; 3],
    /// The focal length in pixels.
    focal: f64,
    tolerance: Length,
    lens: Option<Circle>,
}

/// Half the side of the frame, in pixels.
const HALF_SIDE: f64 = 100.0;

impl TestView {
    fn random(random: &mut Rng) -> Self {
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        let eye = DVec3::new(
            between(-15.0, 30.0),
            between(-15.0, 30.0),
            between(-2.0, 5.0).exp2(),
        );
        let forward = (DVec3::new(between(0.0, 15.0), between(0.0, 15.0), 0.0) - eye).normalize();
        let (right, up) = forward.any_orthonormal_pair();
        let mut tolerance = || match between(0.0, 1.0) {
            ..0.03 => Length::Metres(0.0),
            ..0.25 => Length::Metres(between(-2.0, 5.0).exp2()),
            _ => Length::Pixels(between(2.0, 8.0).exp2()),
        };
        let (tolerance, inner) = (tolerance(), tolerance());
        // Some lenses have their centre far beyond the grid, and only their rim among the lines.
        let far = if between(0.0, 1.0) < 0.2 { 1e6 } else { 0.0 };
        let centre = DVec2::new(between(0.0, 12.0) + far, between(0.0, 12.0));
        let lens = Circle {
            centre,
            radius: between(0.5, 8.0) + far,
            tolerance: inner,
        };
        let lens = (between(0.0, 1.0) < 0.5).then_some(lens);
        Self {
            eye,
            axes: [right, up, forward],
            focal: between(60.0, 400.0),
            tolerance,
            lens,
        }
    }

    /// The same view of a map that is `factor` times as large.
    fn enlarged(self, factor: f64) -> Self {
        let enlarge = |tolerance| match tolerance {
            Length::Metres(metres) => Length::Metres(metres * factor),
            pixels => pixels,
        };
        let lens = self.lens.map(|lens| Circle {
            centre: lens.centre * factor,
            radius: lens.radius * factor,
            tolerance: enlarge(lens.tolerance),
        });
        Self {
            eye: self.eye * factor,
            tolerance: enlarge(self.tolerance),
            lens,
            ..self
        }
    }

    fn selection(&self, grid: Grid) -> Selection {
        let observer = Observer {
            position: self.eye.truncate(),
            height: self.eye.z,
            clearance: self.eye.z,
            focal: self.focal,
            half_diagonal: HALF_SIDE * 2f64.sqrt(),
        };
        Selection::new(grid, &observer, self.tolerance, self.lens)
    }

    /// The pixel at which a ground point shows, or `None` if the point lies behind the eye.
    fn project(&self, point: DVec2) -> Option<DVec2> {
        let [x, y, depth] = self.axes.map(|axis| axis.dot(point.extend(0.0) - self.eye));
        (depth > 0.0).then(|| DVec2::new(x, y) * self.focal / depth)
    }

    /// Whether a dropped vertex lies beyond the tolerance from the segment that is drawn in its
    /// place.
    fn is_too_far(&self, vertex: DVec2, [a, b]: [DVec2; 2]) -> bool {
        let share = if a == b {
            0.0
        } else {
            (vertex - a).dot(b - a) / a.distance_squared(b)
        };
        let nearest = a.lerp(b, share.clamp(0.0, 1.0));
        let lens = self
            .lens
            .filter(|lens| lens.centre.distance(vertex) < lens.radius);
        match lens.map_or(self.tolerance, |lens| lens.tolerance) {
            Length::Metres(metres) => vertex.distance(nearest) > metres + 1e-9,
            Length::Pixels(pixels) => self
                .project(vertex)
                .filter(|pixel| pixel.abs().max_element() <= HALF_SIDE)
                .is_some_and(|pixel| {
                    self.project(nearest)
                        .is_none_or(|drawn| drawn.distance(pixel) > pixels)
                }),
        }
    }
}

/// Returns, for each path, the source vertices under each drawn segment. Returns `None` unless the
/// segments form one chain over the whole path.
fn drawn_spans<'a>(
    paths: &'a [Vec<Spot>],
    lod: &Lod,
    selection: &Selection,
) -> Option<Vec<Vec<&'a [Spot]>>> {
    let mut spans = vec![Vec::new(); paths.len()];
    let mut done = vec![0; paths.len()];
    let spot = |point: u32| {
        lod.grid
            .to_metres(lod.points[point as usize].position)
            .as_i64vec2()
    };
    for line in 0..lod.line_count() {
        let path = lod.line_parts[line] as usize;
        let mut at = lod.line_starts[line];
        let mut drawn = Vec::new();
        lod.for_each_segment(line, |segment| {
            if selection.draws(&lod.points, segment) {
                drawn.push(segment);
            }
        });
        drawn.sort_by_key(|segment| segment.a);
        for Segment { a, b, .. } in drawn {
            let span = paths[path].get(done[path]..=done[path] + (b - a) as usize)?;
            if a != at || (spot(a), spot(b)) != (span[0], span[span.len() - 1]) {
                return None;
            }
            spans[path].push(span);
            at = b;
            done[path] += span.len() - 1;
        }
    }
    paths
        .iter()
        .zip(done)
        .all(|(path, done)| done == path.len() - 1)
        .then_some(spans)
}

fn ends(span: &[Spot]) -> [Spot; 2] {
    [span[0], span[span.len() - 1]]
}

/// Whether two segments have a point in common that is not one of `allowed`.
fn meet([a, b]: [Spot; 2], [c, d]: [Spot; 2], allowed: &[Spot]) -> bool {
    let side = |a: Spot, b: Spot, p: Spot| (b - a).perp_dot(p - a).signum();
    let lies_on = |p: Spot, a: Spot, b: Spot| side(a, b, p) == 0 && (a - p).dot(b - p) <= 0;
    let touching: HashSet<Spot> = [(a, c, d), (b, c, d), (c, a, b), (d, a, b)]
        .into_iter()
        .filter_map(|(p, a, b)| lies_on(p, a, b).then_some(p))
        .collect();
    (side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0)
        || touching.len() > 1
        || touching.iter().any(|point| !allowed.contains(point))
}

/// Adds the faults that one view of a case shows to `faults`.
fn find_faults(paths: &[Vec<Spot>], lod: &Lod, view: &TestView, faults: &mut BTreeSet<Violation>) {
    let Some(spans) = drawn_spans(paths, lod, &view.selection(lod.grid)) else {
        faults.insert(Violation::BrokenChain);
        return;
    };
    let mut note = |fault, is_found: bool| faults.extend(is_found.then_some(fault));
    for (path, spans) in paths.iter().zip(&spans) {
        if path.first() == path.last() {
            let drawn: HashSet<_> = spans.iter().map(|span| span[0]).collect();
            let source: HashSet<_> = path.iter().collect();
            note(Violation::CollapsedRing, drawn.len() < source.len().min(3));
        }
    }

    let mut neighbours: HashMap<Spot, HashSet<Spot>> = HashMap::new();
    for pair in paths.iter().flat_map(|path| path.windows(2)) {
        neighbours.entry(pair[0]).or_default().insert(pair[1]);
        neighbours.entry(pair[1]).or_default().insert(pair[0]);
    }
    let path_ends: HashSet<Spot> = paths.iter().flat_map(|path| ends(path)).collect();
    let spans = spans.concat();
    let drawn_vertices: HashSet<Spot> = spans.iter().flat_map(|span| ends(span)).collect();
    for (index, span) in spans.iter().enumerate() {
        for dropped in &span[1..span.len() - 1] {
            let is_junction = path_ends.contains(dropped) || neighbours[dropped].len() != 2;
            note(Violation::LostJunction, is_junction);
            note(
                Violation::SharedRunDiffers,
                !is_junction && drawn_vertices.contains(dropped),
            );
            note(
                Violation::TooFar,
                view.is_too_far(dropped.as_dvec2(), ends(span).map(|end| end.as_dvec2())),
            );
        }
        for other in &spans[..index] {
            let shared: Vec<Spot> = ends(span)
                .into_iter()
                .filter(|end| ends(other).contains(end))
                .collect();
            if shared.len() == 2 && shared[0] != shared[1] {
                note(
                    Violation::CollapsedTwins,
                    span != other && !span.iter().eq(other.iter().rev()),
                );
            } else if meet(ends(span), ends(other), &shared) {
                let met = span
                    .windows(2)
                    .any(|s| other.windows(2).any(|o| meet(ends(s), ends(o), &shared)));
                note(Violation::NewContact, !met);
            }
        }
    }
}

/// Returns the kinds of fault that any of the seeded cases shows, and how many proxies the cases
/// had in all. `build` makes the levels of detail of a case's paths, which are in metres.
pub fn faults_of(
    cases: u64,
    build: impl FnMut(&[Vec<Spot>]) -> Lod + Send,
) -> (BTreeSet<Violation>, usize) {
    faults_among(random_paths, 1.0, cases, build)
}

/// Like `faults_of`, for cases in which paths follow each other but for rounding.
pub fn faults_with_rounded_copies(
    cases: u64,
    build: impl FnMut(&[Vec<Spot>]) -> Lod + Send,
) -> (BTreeSet<Violation>, usize) {
    faults_among(paths_with_rounded_copies, 40.0, cases, build)
}

fn faults_among(
    make_paths: fn(&mut Rng) -> Vec<Vec<Spot>>,
    scale: f64,
    cases: u64,
    mut build: impl FnMut(&[Vec<Spot>]) -> Lod + Send,
) -> (BTreeSet<Violation>, usize) {
    // The cases are tiny, so handing their work to other threads would take longer than doing it.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    let mut faults = BTreeSet::new();
    let mut proxies = 0;
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let mut paths = make_paths(&mut random);
        let lod = pool.install(|| build(&paths));
        proxies += lod.points.len() - lod.point_count();
        for path in &mut paths {
            path.dedup();
            path.resize(path.len().max(2), path[0]);
        }
        let known = faults.len();
        for _ in 0..8 {
            let view = TestView::random(&mut random).enlarged(scale);
            find_faults(&paths, &lod, &view, &mut faults);
        }
        if faults.len() > known {
            eprintln!("seed {seed} brings the faults to {faults:?}: {paths:?}");
        }
    }
    (faults, proxies)
}
