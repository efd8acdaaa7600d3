//! What a far level promises, on made-up maps of each kind.

use super::*;
use crate::base::array::span;
use crate::geometry::{Bounds, Grid};
use crate::lod::{Paths, Rules};
use fastrand::Rng;
use glam::DVec2;

type Line = Vec<DVec2>;

/// Short bent streets between the crossings of a warped lattice.
fn streets(random: &mut Rng) -> Vec<Line> {
    let crossing = |x: f64, y: f64| DVec2::new(x + (y / 3.0).sin(), y + (x / 5.0).cos()) * 60.0;
    let mut lines = Vec::new();
    for (x, y) in (0..1600).map(|at| (f64::from(at % 40), f64::from(at / 40))) {
        for [a, b] in [
            [crossing(x, y), crossing(x + 1.0, y)],
            [crossing(x, y), crossing(x, y + 1.0)],
        ] {
            if random.f64() < 0.8 {
                lines.push(vec![a, a.midpoint(b) + random.f64() * 3.0, b]);
            }
        }
    }
    lines
}

/// Rings of all sizes, most of them tiny.
fn islands(random: &mut Rng) -> Vec<Line> {
    let island = |_| {
        let centre = DVec2::new(random.f64(), random.f64().powi(3)) * 40e3;
        let radius = 1000f64.powf(random.f64().powi(3));
        (0..=7)
            .map(|step| centre + radius * DVec2::from_angle(f64::from(step % 7) * 0.9))
            .collect()
    };
    (0..3000).map(island).collect()
}

/// Long lines side by side, and one segment across them all.
fn contours(random: &mut Rng) -> Vec<Line> {
    let mut point = |x: f64, row: f64| {
        DVec2::new(
            x * 25.0,
            row * 9.0 + 200.0 * (x / 9.0).sin() + 4.0 * random.f64(),
        )
    };
    let rows = (0..90).map(|row| (0..200).map(|x| point(x.into(), row.into())).collect());
    rows.chain([vec![DVec2::ZERO, DVec2::new(9e3, 2e3)]])
        .collect()
}

fn levels_of(lod: &Lod, line_groups: &[u8]) -> FarLevels {
    let bounds = Bounds::around(lod.points.iter().map(|point| point.position.as_dvec2()));
    FarLevels::build(
        lod,
        line_groups,
        &[],
        level_with_error(bounds.size().max_element()),
    )
}

fn lod_of(lines: &[Line]) -> Lod {
    let vertices = lines.concat();
    let ends = lines.iter().scan(0, |count, line| {
        *count += line.len() as u32;
        Some(*count)
    });
    let mut paths = Paths::new(Grid::around(Bounds::around(vertices.iter().copied())));
    paths.extend(
        &vertices,
        &[0].into_iter().chain(ends).collect::<Vec<_>>(),
        &[],
    );
    Lod::build(paths, Rules::new(false), None)
}

/// The farthest that any of some random points on `these` is from `those`.
fn farthest(these: &[[DVec2; 2]], those: &[[DVec2; 2]], random: &mut Rng) -> f64 {
    let distance = |point: DVec2, [a, b]: [DVec2; 2]| {
        point.distance(a.lerp(
            b,
            ((point - a).dot(b - a) / a.distance_squared(b).max(1.0)).clamp(0.0, 1.0),
        ))
    };
    let sample = |_| {
        let [a, b] = these[random.usize(..these.len())];
        let point = a.lerp(b, [0.0, 1.0, random.f64()][random.usize(..3)]);
        those
            .iter()
            .map(|&segment| distance(point, segment))
            .fold(f64::MAX, f64::min)
    };
    (0..300).map(sample).fold(0.0, f64::max)
}

#[test]
fn each_level_is_within_its_error_of_the_source_both_ways_and_keeps_its_length() {
    let random = &mut Rng::with_seed(5);
    for (name, lines) in [
        ("streets", streets(random)),
        ("islands", islands(random)),
        ("contours", contours(random)),
    ] {
        let lod = lod_of(&lines);
        let levels = levels_of(&lod, &vec![0; lod.line_count()]);
        assert!(
            levels.sets.len() > 8 && levels.sets.last().unwrap().segments.len() <= 4,
            "{name}"
        );
        for set in &levels.sets {
            let is_in_set = |&line: &usize| (levels.smooth_from[line] > set.level) == set.is_rough;
            let points = |line| lod.points[span(&lod.line_starts, line)].array_windows();
            let own_lines = (0..lod.line_count()).filter(is_in_set);
            let source: Vec<_> = own_lines
                .flat_map(points)
                .map(|ends| ends.map(|end| end.position.as_dvec2()))
                .collect();
            let far: Vec<_> = set
                .segments
                .iter()
                .map(|segment| segment.ends().map(|end| end.as_dvec2()))
                .collect();
            assert_eq!(source.is_empty(), far.is_empty());
            if source.is_empty() {
                continue;
            }
            let error = farthest(&source, &far, random).max(farthest(&far, &source, random))
                / error_of(set.level);
            assert!(error <= 1.0, "{name}, level {}: {error}", set.level);

            let length = |[a, b]: &[DVec2; 2]| a.distance(*b);
            let weighed = far
                .iter()
                .zip(&set.segments)
                .map(|(ends, segment)| length(ends) * f64::from(segment.weight()));
            let share = weighed.sum::<f64>() / source.iter().map(length).sum::<f64>();
            assert!(
                (0.97..1.03).contains(&share),
                "{name}, level {}: {share}",
                set.level
            );
        }
    }
}

#[test]
fn the_levels_are_the_same_on_any_number_of_threads() {
    let lod = lod_of(&islands(&mut Rng::with_seed(6)));
    let groups: Vec<u8> = (0..lod.line_count()).map(|line| line as u8 % 2).collect();
    let [alone, together] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let levels = pool.install(|| levels_of(&lod, &groups));
        levels
            .sets
            .into_iter()
            .map(|set| set.segments)
            .collect::<Vec<_>>()
    });
    assert!(alone.len() > 16 && alone == together);
}

#[test]
fn a_few_lines_get_no_levels() {
    let lod = lod_of(&streets(&mut Rng::with_seed(7))[..50]);
    let levels = levels_of(&lod, &[0; 50]);
    assert!(levels.sets.is_empty() && levels.smooth_from == [NO_LEVEL; 50]);
}
