//! Tests of the guarantees, and of the layout of a `Lod`.

use super::brute_force::{Spot, Violation, faults_of, faults_with_rounded_copies};
use super::*;
use std::collections::BTreeSet;

fn snap(paths: &[Vec<Spot>]) -> Paths {
    let in_metres = |path: &Vec<Spot>| path.iter().map(|spot| spot.as_dvec2()).collect();
    Paths::of_lines(&Vec::from_iter(paths.iter().map(in_metres)))
}

fn build(paths: &[Vec<Spot>], rules: Rules) -> Lod {
    Lod::build(snap(paths), rules, None)
}

#[test]
fn the_guarantees_hold_along_rounded_borders() {
    const CASES: u64 = 2000;
    let as_rings = |paths: &[Vec<Spot>]| {
        let mut rings = snap(paths);
        rings.ring_parts = vec![true; paths.len()];
        Lod::build(rings, Rules::new(true), None)
    };
    let (faults, proxies) = faults_with_rounded_copies(CASES, as_rings);
    assert_eq!(faults, BTreeSet::new());
    let (_, proxies_of_lines) =
        faults_with_rounded_copies(CASES, |paths| build(paths, Rules::new(true)));
    assert!(
        proxies > 2 * proxies_of_lines,
        "the cases must have partners: {proxies} {proxies_of_lines}"
    );
}

#[test]
fn the_guarantees_hold_for_every_camera_and_lens() {
    let (faults, proxies) = faults_of(4000, |paths| build(paths, Rules::new(true)));
    assert_eq!(faults, BTreeSet::new());
    assert!(proxies > 100, "the cases must have cycles of dependees");
}

#[test]
fn each_guarantee_fails_without_its_mechanism() {
    let faults = |rules| Vec::from_iter(faults_of(500, |paths| build(paths, rules)).0);
    let all = Rules::new(true);
    let without_dependees = Rules {
        dependees: false,
        ..all
    };
    assert_eq!(faults(without_dependees), [Violation::NewContact]);
    let without_twins = Rules {
        twins: false,
        ..all
    };
    assert_eq!(faults(without_twins), [Violation::CollapsedTwins]);
    let without_rings = Rules {
        rings: false,
        ..all
    };
    assert!(faults(without_rings).contains(&Violation::CollapsedRing));
    let plain = [
        Violation::CollapsedTwins,
        Violation::LostJunction,
        Violation::SharedRunDiffers,
        Violation::NewContact,
    ];
    assert_eq!(faults(Rules::new(false)), plain);
}

#[test]
fn a_line_of_n_points_has_2n_minus_3_segments_and_its_length_runs_through_junctions() {
    let spots = |list: &[[i64; 2]]| list.iter().copied().map(Spot::from).collect::<Vec<_>>();
    let paths = [
        spots(&[[0, 0], [3, 4], [3, 4], [6, 0], [9, 4], [9, 9], [9, 12]]),
        spots(&[[6, 0], [6, -5]]),
    ];
    let lod = build(&paths, Rules::new(true));
    assert_eq!(lod.line_starts[..], [0, 3, 7, 9]);
    assert_eq!(lod.line_parts[..], [0, 0, 1]);
    assert_eq!(lod.repeats[..], [2]);
    let metres: Vec<f64> = lod
        .points
        .iter()
        .map(|point| f64::from(point.along) * lod.grid.cell)
        .collect();
    assert_eq!(metres, [0.0, 5.0, 10.0, 10.0, 15.0, 20.0, 23.0, 0.0, 5.0]);
    let mut segments = Vec::new();
    lod.for_each_segment(1, |segment| {
        segments.push((segment.a, segment.b, segment.generator, segment.splitter));
    });
    let (root, leaf) = (Some(4), Some(5));
    assert_eq!(
        segments,
        [
            (3, 4, root, None),
            (4, 5, leaf, None),
            (5, 6, leaf, None),
            (4, 6, root, leaf),
            (3, 6, None, root)
        ]
    );
}
