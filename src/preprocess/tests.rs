//! Tests the guarantees with regions that are so small that most paths cross a border.

use super::*;
use crate::features::layer::{Layer, part_kind};
use crate::lod::Lod;
use crate::lod::brute_force::{Spot, Violation, faults_of};
use crate::placement::Placement;
use crate::store::Source;
use crate::table::TableFile;

/// Builds the levels of detail with the least memory. Also returns the number of regions.
fn by_regions(paths: &[Vec<Spot>], topology: bool) -> (Lod, usize) {
    let mut part_starts = vec![0];
    let mut vertices = Vec::new();
    for path in paths {
        vertices.extend(path.iter().map(|spot| spot.as_dvec2()));
        part_starts.push(vertices.len() as u32);
    }
    let layer = Layer {
        vertices: vertices.into(),
        part_starts: part_starts.into(),
        part_kinds: vec![part_kind::LINE; paths.len()].into(),
        feature_starts: Vec::from_iter(0..=paths.len() as u32).into(),
        ..Layer::empty("paths".as_ref())
    };
    let features = Features {
        sources: vec![Source::held(layer)],
        placement: Placement {
            crs: None,
            metres_per_unit: 1.0,
        },
        workspace: Workspace::new(Some(1), std::env::temp_dir()),
    };
    let map_lod = map_lod_by_regions(
        &features,
        &Sorting::default(),
        topology,
        &TableFile::default(),
    )
    .unwrap();
    let lod = map_lod.whole().unwrap();
    assert_eq!(
        (lod.line_count(), lod.point_count()),
        (map_lod.line_count, map_lod.point_count)
    );
    (lod.clone(), map_lod.regions.len())
}

#[test]
fn the_guarantees_hold_across_the_borders_of_regions() {
    const CASES: u64 = 3000;
    let mut regions = 0;
    let (faults, proxies) = faults_of(CASES, |paths| {
        let (lod, count) = by_regions(paths, true);
        regions += count as u64;
        lod
    });
    assert!(
        faults.is_empty() && proxies > 5 && regions > 3 * CASES,
        "{faults:?} {proxies} {regions}"
    );
}

#[test]
fn without_topology_regions_keep_the_chains_the_rings_and_the_tolerance() {
    let (faults, _) = faults_of(500, |paths| by_regions(paths, false).0);
    assert!(faults.contains(&Violation::NewContact));
    for fault in [
        Violation::BrokenChain,
        Violation::CollapsedRing,
        Violation::TooFar,
    ] {
        assert!(!faults.contains(&fault));
    }
}
