//! Checks that the demo is connected, looks like a real country, and depends only on its seed.

use super::*;
use glam::IVec2;
use std::collections::{HashMap, HashSet};

/// The vertices of each line, as bits, so that they can be hashed.
fn lines(layer: &Layer) -> Vec<Vec<[u64; 2]>> {
    let bits = |vertex: &DVec2| vertex.to_array().map(f64::to_bits);
    (0..layer.feature_count())
        .map(|part| {
            layer.vertices[layer.vertices_of(part)]
                .iter()
                .map(bits)
                .collect()
        })
        .collect()
}

fn layer(points: usize, seed: u64) -> Layer {
    let [roads, _] = batches(points, seed, None, usize::MAX);
    Layer::concat(&roads)
}

/// The batches of the roads, and the batches of the areas.
fn batches(
    points: usize,
    seed: u64,
    area_reach: Option<f64>,
    batch_points: usize,
) -> [Vec<Layer>; 2] {
    let mut layers: [Vec<Layer>; 2] = Default::default();
    let mut keep = |number: usize, batch| {
        assert!(number == 1 || layers[1].is_empty(), "the roads come first");
        layers[number].push(batch);
        Ok(())
    };
    stream(points, seed, area_reach, batch_points, &mut keep).unwrap();
    layers
}

/// How many lines cannot be reached from the first through shared vertices.
fn stranded(layer: &Layer) -> usize {
    let lines = lines(layer);
    let mut waiting: HashMap<_, Vec<usize>> = HashMap::new();
    for (index, line) in lines.iter().enumerate() {
        for vertex in line {
            waiting.entry(*vertex).or_default().push(index);
        }
    }
    let mut reached = HashSet::from([0]);
    let mut open = vec![0];
    while let Some(line) = open.pop() {
        let met = lines[line]
            .iter()
            .flat_map(|vertex| waiting.remove(vertex))
            .flatten();
        open.extend(met.filter(|other| reached.insert(*other)));
    }
    lines.len() - reached.len()
}

#[test]
fn the_network_is_connected_and_of_the_wanted_size() {
    for (seed, points) in [2000, 5000, 17_000, 31_000, 54_000, 90_000, 130_000, 400_000]
        .into_iter()
        .enumerate()
    {
        let layer = layer(points, seed as u64);
        assert!((points..points + points / 50).contains(&layer.vertices.len()));
        assert!(layer.vertices.iter().all(|vertex| vertex.is_finite()));
        assert_eq!(stranded(&layer), 0, "{points}");
    }
}

#[test]
fn a_larger_demo_holds_the_lines_of_a_smaller_one() {
    let large: HashSet<_> = lines(&layer(120_000, 1)).into_iter().collect();
    for points in [3000, 50_000] {
        assert!(
            lines(&layer(points, 1))
                .iter()
                .all(|line| large.contains(line))
        );
    }
    assert!(
        !lines(&layer(3000, 2))
            .iter()
            .any(|line| large.contains(line))
    );
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let demo = pool.install(|| generate(30_000, 7, Some(AREA_REACH)));
        let areas = demo.areas.unwrap().vertices.to_vec();
        (
            lines(&demo.layer),
            areas,
            demo.ground.heights,
            demo.ground.texels,
            demo.views,
        )
    });
    assert!(one == three);
}

#[test]
fn it_has_the_make_up_of_a_real_mountain_country() {
    let Demo {
        layer,
        ground,
        views,
        ..
    } = generate(150_000, 1, None);
    let used: HashSet<_> = (0..layer.feature_count())
        .map(|feature| layer.columns[0].get(feature).unwrap())
        .collect();
    assert_eq!(used, HashSet::from(HIGHWAYS));
    assert!(layer.columns[1].get(0).unwrap().ends_with(" Road"));
    assert!((8.0..10.5).contains(&(layer.vertices.len() as f64 / layer.feature_count() as f64)));
    let [lowest, highest] =
        [f32::min, f32::max].map(|pick| ground.heights.iter().copied().reduce(pick).unwrap());
    assert!(highest - lowest > 2000.0);
    assert!(
        layer
            .vertices
            .iter()
            .all(|vertex| ground.grid.bounds().distance_to(*vertex) == 0.0)
    );
    let names = Vec::from_iter(views.iter().map(|view| view.name.as_str()));
    assert_eq!(
        names,
        ["valley", "country", "region", "city", "street", "horizon"]
    );
}

#[test]
fn the_stream_has_the_features_of_the_whole_demo() {
    for (points, reach, batch_points) in [(20_000, AREA_REACH, 700), (250_000, 3000.0, 40_000)] {
        let mut districts = Growth::new(Land::new(3), points);
        let leaves_some_out = districts.any(|share| !areas::may_depend_on(share.place, reach));
        assert_eq!(leaves_some_out, points > 20_000);

        let Demo { layer, areas, .. } = generate(points, 3, Some(reach));
        for (batches, whole) in batches(points, 3, Some(reach), batch_points)
            .iter()
            .zip([layer, areas.unwrap()])
        {
            Layer::concat(batches).assert_same_as(&whole);
            let expected = whole
                .batches(batch_points)
                .map(|batch| batch.feature_count());
            assert!(batches.iter().map(Layer::feature_count).eq(expected));
        }
    }
}

#[test]
fn districts_at_the_rim_of_a_billion_points_still_meet() {
    for corner in [IVec2::new(-210, 20), IVec2::new(130, -140)] {
        let mut roads = Roads::default();
        for step in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
            let district = district::District::new(Land::new(1), corner + step);
            roads.add(&district, &Vec::from_iter(0..district.features.len()));
        }
        let layer = roads.into_layer(false);
        assert!(layer.vertices.iter().all(|vertex| vertex.is_finite()));
        assert_eq!(stranded(&layer), 0);
    }
}
