//! OpenStreetMap files as whole maps.

use super::*;

/// A line of text for each feature: its values for `keys`, and its parts with their numbers of
/// vertices. L is a line, O an outer ring and H a hole.
fn summary(layer: &Layer, keys: &[&str]) -> Vec<String> {
    let mut lines = Vec::new();
    for feature in 0..layer.feature_count() {
        let columns = layer
            .columns
            .iter()
            .filter(|column| keys.contains(&column.name.as_str()));
        let values: Vec<_> = columns.filter_map(|column| column.get(feature)).collect();
        let mut line = values.join(" ") + ":";
        for part in layer.parts_of(feature) {
            let kind = ["L", "O", "H"][usize::from(layer.part_kinds[part])];
            line += &format!(" {kind}{}", layer.vertices_of(part).len());
        }
        lines.push(line);
    }
    lines
}

#[test]
fn a_whole_map_has_lines_areas_and_boundaries_and_nothing_that_the_extract_has_cut() {
    let keys = [
        "osm_id",
        "osm_type",
        "highway",
        "waterway",
        "building",
        "landuse",
        "natural",
        "boundary",
        "admin_level",
        "area",
    ];
    let expected = [
        "1 way residential: L2",
        "2 way house yes: O5",
        "3 way service: L5",
        "4 way pedestrian yes: O5",
        "5 way river 8: L2",
        "6 way cliff: L5",
        "1 relation forest yes: O5 H5 O5",
        "2 relation water yes: O4 O5",
        "5 way administrative 2: L2",
        "10 way administrative 8: L3",
    ];
    for name in ["village.osm", "village.osm.pbf"] {
        assert_eq!(
            summary(&read(&fixture(name), &whole_map()).unwrap(), &keys),
            expected,
            "{name}"
        );
        assert_eq!(
            summary(&load(&fixture(name)), &["osm_id"]),
            ["1: L2", "3: L5"]
        );
    }
}

#[test]
fn overpass_may_give_the_locations_of_a_relation_within_it() {
    let member = |id: u32, places: [[u32; 2]; 3]| {
        let nodes = places
            .map(|[lon, lat]| format!(r#"<nd lat="{lat}" lon="{lon}"/>"#))
            .concat();
        format!(r#"<member type="way" ref="{id}" role="outer">{nodes}</member>"#)
    };
    let members = member(7, [[0, 0], [1, 0], [1, 1]]) + &member(8, [[0, 0], [0, 1], [1, 1]]);
    let tags = r#"<tag k="type" v="multipolygon"/><tag k="natural" v="water"/>"#;
    let text = format!(r#"<osm version="0.6"><relation id="3">{members}{tags}</relation></osm>"#);
    let layer = read_bytes(text, &whole_map()).unwrap();
    assert_eq!(summary(&layer, &["natural"]), ["water: O5"]);
}

/// Reads a multipolygon relation whose members are the `rings`, each as a closed way.
fn forest_of(rings: &[&[[i32; 2]]]) -> Layer {
    let mut members = String::new();
    for (id, ring) in rings.iter().enumerate() {
        members += &format!(r#"<member type="way" ref="{id}">"#);
        for [x, y] in ring.iter().chain(ring.first()) {
            members += &format!(r#"<nd lon="{x}" lat="{y}"/>"#);
        }
        members += "</member>";
    }
    let tags = r#"<tag k="type" v="multipolygon"/><tag k="landuse" v="forest"/>"#;
    let text = format!(r#"<osm><relation id="1">{members}{tags}</relation></osm>"#);
    read_bytes(text, &whole_map()).unwrap()
}

#[test]
fn rings_that_share_edges_or_cut_the_interior_become_valid_polygons() {
    let outer: &[[i32; 2]] = &[[0, 0], [2, 0], [4, 0], [9, 0], [9, 9], [4, 9], [0, 9]];
    let left: &[[i32; 2]] = &[[2, 2], [4, 2], [4, 4], [2, 4]];
    for (rings, expected) in [
        (
            &[outer, left, &[[4, 2], [6, 2], [6, 4], [4, 4]]][..],
            ": O8 H7",
        ),
        (&[outer, left, &[[4, 4], [6, 4], [6, 6]]], ": O8 H4 H5"),
        (&[outer, &[[2, 0], [4, 0], [3, 3]]], ": O9"),
        (&[outer, &[[4, 0], [5, 4], [4, 9], [3, 4]]], ": O7 O6"),
        (&[left, &[[4, 2], [6, 2], [6, 4], [4, 4]]], ": O7"),
        (
            &[&[
                [0, 0],
                [4, 0],
                [3, 3],
                [5, 3],
                [4, 0],
                [9, 0],
                [9, 9],
                [0, 9],
            ]],
            ": O6 H4",
        ),
    ] {
        assert_eq!(summary(&forest_of(rings), &[]), [expected]);
    }
}

#[test]
fn an_undefined_location_on_a_way_is_a_gap() {
    let layer = parse(generated::way_with_locations(&[
        10,
        20,
        i32::MAX.into(),
        40,
        50,
    ]));
    assert_eq!(summary(&layer, &[]), [": L2 L2"]);
}
