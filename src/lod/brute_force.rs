//! Checks the guarantees by brute force, on small integer grids that force ties, collinear and
//! coincident points.

use super::*;
use crate::geometry::Length;
use fastrand::Rng;
use glam::{DVec2, DVec3, I64Vec2};
use std::collections::{BTreeSet, HashMap, HashSet};

pub type Spot = I64Vec2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    BrokenChain,
    CollapsedRing,
    CollapsedTwins,
    LostJunction,
    SharedRunDiffers,
    NewContact,
    TooFar,
}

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
                path = other[..=random.usize(..other.len())]
                    .iter()
                    .rev()
                    .copied()
                    .collect()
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

/// The usual paths at 40 times their size, with copies of their stretches that are a step off here
/// and there.
fn paths_with_rounded_copies(random: &mut Rng) -> Vec<Vec<Spot>> {
    let mut paths = random_paths(random);
    paths.iter_mut().flatten().for_each(|spot| *spot *= 40);
    for _ in 0..random.usize(1..=3) {
        let model = &paths[random.usize(..paths.len())];
        let mut copy = model[if random.bool() {
            0
        } else {
            random.usize(..model.len())
        }..]
            .to_vec();
        copy.iter_mut()
            .for_each(|spot| *spot += Spot::new(random.i64(-1..=1), random.i64(-1..=1)));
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

/// A square frame over flat ground.
struct Shot {
    eye: DVec3,
    axes: [DVec3; 3],
    focal: f64,
    tolerance: Length,
    lens: Option<Circle>,
}

const HALF_SIDE: f64 = 100.0;

impl Shot {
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
        let position = self.eye.truncate();
        let height = self.eye.z;
        let half_diagonal = HALF_SIDE * 2f64.sqrt();
        let observer = Observer {
            position,
            height,
            clearance: height,
            focal: self.focal,
            half_diagonal,
        };
        Selection::new(grid, &observer, self.tolerance, self.lens)
    }

    fn project(&self, point: DVec2) -> Option<DVec2> {
        let [x, y, depth] = self.axes.map(|axis| axis.dot(point.extend(0.0) - self.eye));
        (depth > 0.0).then(|| DVec2::new(x, y) * self.focal / depth)
    }

    fn is_too_far(&self, vertex: DVec2, [a, b]: [DVec2; 2]) -> bool {
        let nearest = a.lerp(
            b,
            if a == b {
                0.0
            } else {
                ((vertex - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)
            },
        );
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

/// For each path, the source span under each drawn segment. `None` unless they form one chain over
/// the whole path.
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
            drawn.extend(selection.draws(&lod.points, segment).then_some(segment))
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
    let touching = [(a, c, d), (b, c, d), (c, a, b), (d, a, b)]
        .into_iter()
        .filter(|&(p, a, b)| lies_on(p, a, b));
    let touching: HashSet<Spot> = touching.map(|(p, ..)| p).collect();
    (side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0)
        || touching.len() > 1
        || touching.iter().any(|point| !allowed.contains(point))
}

fn find_faults(paths: &[Vec<Spot>], lod: &Lod, shot: &Shot, faults: &mut BTreeSet<Fault>) {
    let Some(spans) = drawn_spans(paths, lod, &shot.selection(lod.grid)) else {
        faults.insert(Fault::BrokenChain);
        return;
    };
    let mut note = |fault, found: bool| faults.extend(found.then_some(fault));
    let distinct =
        |spots: &mut dyn Iterator<Item = Spot>| spots.collect::<HashSet<_>>().len().min(3);
    for (path, spans) in paths
        .iter()
        .zip(&spans)
        .filter(|(path, _)| path.first() == path.last())
    {
        note(
            Fault::CollapsedRing,
            distinct(&mut spans.iter().map(|span| span[0])) < distinct(&mut path.iter().copied()),
        );
    }

    let mut neighbours: HashMap<Spot, HashSet<Spot>> = HashMap::new();
    for pair in paths.iter().flat_map(|path| path.windows(2)) {
        neighbours.entry(pair[0]).or_default().insert(pair[1]);
        neighbours.entry(pair[1]).or_default().insert(pair[0]);
    }
    let path_ends: HashSet<Spot> = paths.iter().flat_map(|path| ends(path)).collect();
    let spans = spans.concat();
    let kept: HashSet<Spot> = spans.iter().flat_map(|span| ends(span)).collect();
    for (index, span) in spans.iter().enumerate() {
        for dropped in &span[1..span.len() - 1] {
            let is_junction = path_ends.contains(dropped) || neighbours[dropped].len() != 2;
            note(Fault::LostJunction, is_junction);
            note(
                Fault::SharedRunDiffers,
                !is_junction && kept.contains(dropped),
            );
            note(
                Fault::TooFar,
                shot.is_too_far(dropped.as_dvec2(), ends(span).map(|end| end.as_dvec2())),
            );
        }
        for other in &spans[..index] {
            let shared: Vec<Spot> = ends(span)
                .into_iter()
                .filter(|end| ends(other).contains(end))
                .collect();
            if shared.len() == 2 && shared[0] != shared[1] {
                note(
                    Fault::CollapsedTwins,
                    span != other && !span.iter().eq(other.iter().rev()),
                );
            } else if meet(ends(span), ends(other), &shared) {
                let met = span
                    .windows(2)
                    .any(|s| other.windows(2).any(|o| meet(ends(s), ends(o), &shared)));
                note(Fault::NewContact, !met);
            }
        }
    }
}

/// The kinds of fault that any of the seeded cases shows, and how many proxies they had. `build`
/// gives the levels of detail of a case's paths, in metres.
pub fn faults_of(cases: u64, build: impl FnMut(&[Vec<Spot>]) -> Lod) -> (BTreeSet<Fault>, usize) {
    faults_among(random_paths, 1.0, cases, build)
}

/// The same for cases in which paths follow each other but for rounding.
pub fn faults_with_rounded_copies(
    cases: u64,
    build: impl FnMut(&[Vec<Spot>]) -> Lod,
) -> (BTreeSet<Fault>, usize) {
    faults_among(paths_with_rounded_copies, 40.0, cases, build)
}

fn faults_among(
    make_paths: fn(&mut Rng) -> Vec<Vec<Spot>>,
    scale: f64,
    cases: u64,
    mut build: impl FnMut(&[Vec<Spot>]) -> Lod,
) -> (BTreeSet<Fault>, usize) {
    let mut faults = BTreeSet::new();
    let mut proxies = 0;
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let mut paths = make_paths(&mut random);
        let lod = build(&paths);
        proxies += lod.points.len() - lod.point_count();
        for path in &mut paths {
            path.dedup();
            path.resize(path.len().max(2), path[0]);
        }
        let known = faults.len();
        (0..8).for_each(|_| {
            find_faults(
                &paths,
                &lod,
                &Shot::random(&mut random).enlarged(scale),
                &mut faults,
            )
        });
        if faults.len() > known {
            eprintln!("seed {seed} brings the faults to {faults:?}: {paths:?}");
        }
    }
    (faults, proxies)
}
