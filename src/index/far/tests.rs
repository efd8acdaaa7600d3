//! What a far level promises, on made-up maps of each kind.

use super::*;
use crate::base::array::span;
use crate::geometry::Bounds;
use crate::lod::{Paths, Rules};
use fastrand::Rng;
use glam::DVec2;

type Polyline = Vec<DVec2>;

/// Short bent streets between the crossings of a warped lattice.
fn streets(random: &mut Rng) -> Vec<Polyline> {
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
fn islands(random: &mut Rng) -> Vec<Polyline> {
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
fn contours(random: &mut Rng) -> Vec<Polyline> {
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

/// The levels of detail of `lines` and their far levels. The lines take turns among `group_count`
/// groups.
fn levels_of(lines: &[Polyline], group_count: usize) -> (Lod, FarLevels) {
    let lod = Lod::build(Paths::of_lines(lines), Rules::new(false), None);
    let groups = Vec::from_iter((0..lines.len()).map(|line| (line % group_count) as u8));
    let extent = Bounds::around(lines.concat()).size().max_element();
    let levels = FarLevels::build(&lod, &groups, &[], level_with_error(extent / lod.grid.cell));
    (lod, levels)
}

/// The largest distance from any of 300 random points on the segments `these` to the segments
/// `those`.
fn farthest(these: &[[DVec2; 2]], those: &[[DVec2; 2]], random: &mut Rng) -> f64 {
    let distance = |point: DVec2, [a, b]: [DVec2; 2]| {
        point.distance(a.lerp(
            b,
            ((point - a).dot(b - a) / a.distance_squared(b).max(1.0)).clamp(0.0, 1.0),
        ))
    };
    let mut farthest = 0f64;
    for _ in 0..300 {
        let [a, b] = these[random.usize(..these.len())];
        let point = a.lerp(b, [0.0, 1.0, random.f64()][random.usize(..3)]);
        let distances = those.iter().map(|&segment| distance(point, segment));
        farthest = farthest.max(distances.fold(f64::MAX, f64::min));
    }
    farthest
}

#[test]
fn each_level_is_within_its_error_of_the_source_both_ways_and_keeps_its_length() {
    let random = &mut Rng::with_seed(5);
    for (name, lines) in [
        ("streets", streets(random)),
        ("islands", islands(random)),
        ("contours", contours(random)),
    ] {
        let (lod, levels) = levels_of(&lines, 1);
        assert!(
            levels.sets.len() > 8 && levels.sets.last().unwrap().segments.len() <= 4,
            "{name}"
        );
        for set in &levels.sets {
            let source: Vec<_> = (0..lines.len())
                .filter(|&line| (levels.smooth_from[line] > set.level) == set.is_rough)
                .flat_map(|line| lod.points[span(&lod.line_starts, line)].array_windows())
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
    let lines = islands(&mut Rng::with_seed(6));
    let [alone, together] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let (_, levels) = pool.install(|| levels_of(&lines, 2));
        Vec::from_iter(levels.sets.into_iter().map(|set| set.segments))
    });
    assert!(alone.len() > 16 && alone == together);
}

#[test]
fn a_few_lines_get_no_levels() {
    let (_, levels) = levels_of(&streets(&mut Rng::with_seed(7))[..50], 1);
    assert!(levels.sets.is_empty() && levels.smooth_from == [NO_LEVEL; 50]);
}
