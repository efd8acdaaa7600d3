//! Reading and writing shapefiles, with the mistakes that other writers make.

use super::*;
use ::shapefile::dbase::FieldValue;
use ::shapefile::{Point, PointM, Polygon, PolygonRing, PolylineM, Shape, ShapeWriter};

#[test]
fn a_deleted_row_takes_its_shape_along_and_later_ones_keep_their_attributes() {
    let folder = unpacked();
    edit(&folder.at("roads.dbf"), |dbf| {
        let start = row_start(dbf, 1);
        dbf[start] = b'*';
    });
    let layer = load(&folder.at("roads.shp"));
    assert_eq!(values(&layer, "name"), ["Städtle", "Äule"]);
    assert_eq!(
        (&layer.part_starts[..], layer.vertices[4].x, layer.z[4]),
        (&[0, 4, 6][..], 9.519, 450.0)
    );
}

#[test]
fn text_is_decoded_by_the_cpg_file_or_else_the_language_byte() {
    for (cpg, language, bytes, expected) in [
        (Some("1252"), 0, &b"\xe4\x80"[..], "ä€"),
        (Some("\u{feff}ANSI 1251\r\n"), 87, b"\xc4\xe0", "Да"),
        (Some("CP850"), 0, b"\x84\x9b", "äø"),
        (Some("OEM 437"), 0, b"\x84\x9b", "ä¢"),
        (Some("88592"), 0, b"\xa3", "Ł"),
        (Some("936"), 0, b"\xd6\xd0", "中"),
        (Some("SJIS"), 0, b"\x93\xb9", "道"),
        (None, 0x64, b"\x9d", "Ł"),
        (None, 0x26, b"\x84\xa0", "Да"),
        (None, 0, b"\xc3\xa4", "ä"),
        (None, 0, b"\xe4", "ä"),
        (
            None,
            0,
            b"\xcd\xe5\xe2\xf1\xea\xe8\xe9 \xef\xf0\xee\xf1\xef\xe5\xea\xf2",
            "Невский проспект",
        ),
        (None, 87, b"\xc3\xa4", "ä"),
    ] {
        let folder = unpacked();
        std::fs::remove_file(folder.at("roads.cpg")).unwrap();
        if let Some(name) = cpg {
            folder.put("roads.CPG", name);
        }
        edit(&folder.at("roads.dbf"), |dbf| {
            dbf[29] = language;
            for cell in [0, 1, 2].map(|row| row_start(dbf, row) + 1) {
                dbf[cell..cell + 20].fill(b' ');
            }
            let cell = row_start(dbf, 0) + 1;
            dbf[cell..cell + bytes.len()].copy_from_slice(bytes);
        });
        assert_eq!(
            values(&load(&folder.at("roads.shp")), "name")[0],
            expected,
            "{cpg:?} {language}"
        );
    }
}

#[test]
fn the_index_rules_where_it_is_sound() {
    let folder = unpacked();
    let [shp, shx] = ["roads.shp", "roads.shx"].map(|name| folder.at(name));
    let whole = load(&shp);
    edit(&shx, |index| index[100..].rotate_left(16));
    assert_eq!(load(&shp).vertices[0].x, 9.519);
    edit(&shx, |index| index.truncate(110));
    assert_same_geometry(&load(&shp), &whole);
    std::fs::remove_file(&shx).unwrap();
    assert_same_geometry(&load(&folder.at("roads.dbf")), &whole);
}

#[test]
fn every_truncation_is_refused_and_names_its_file() {
    let folder = unpacked();
    for name in ["roads.shp", "roads.dbf"] {
        let path = folder.at(name);
        let whole = bytes_of(&path);
        // The last byte of a table only marks its end.
        for length in 0..whole.len() - usize::from(name == "roads.dbf") {
            save(&path, &whole[..length]);
            let error = try_load(&folder.at("roads.shp"))
                .err()
                .expect("it is refused");
            assert_eq!(error.path(), Some(&*path), "{length}");
        }
        save(&path, whole);
    }
}

#[test]
fn what_the_shapefile_crate_writes_is_read() {
    let folder = Folder::new();
    let path = folder.at("shapes.shp");
    let square = |x: f64, size: f64| {
        [(x, x), (x, x + size), (x + size, x + size), (x + size, x)]
            .map(|(x, y)| Point::new(x, y))
            .to_vec()
    };
    // An island with a pond lies in a lake, and the holes come before their outer rings.
    let (outer, inner) = (PolygonRing::Outer, PolygonRing::Inner);
    let rings = vec![
        inner(square(3.0, 1.0)),
        outer(square(0.0, 9.0)),
        inner(square(1.0, 7.0)),
        outer(square(2.0, 5.0)),
    ];
    ShapeWriter::from_path(&path)
        .unwrap()
        .write_shapes([&Polygon::with_rings(rings)])
        .unwrap();
    let layer = load(&path);
    let rings: Vec<_> = (0..4)
        .map(|part| {
            (
                layer.part_kinds[part],
                layer.vertices[layer.vertices_of(part).start].x,
            )
        })
        .collect();
    assert_eq!(
        rings,
        [
            (OUTER_RING, 0.0),
            (HOLE, 1.0),
            (OUTER_RING, 2.0),
            (HOLE, 3.0)
        ]
    );

    let measured = PolylineM::new(vec![
        PointM::new(0.0, 0.0, 5.0),
        PointM::new(1.0, 1.0, ::shapefile::NO_DATA),
    ]);
    ShapeWriter::from_path(&path)
        .unwrap()
        .write_shapes([&measured])
        .unwrap();
    let layer = load(&path);
    assert!(layer.m[0] == 5.0 && layer.m[1].is_nan() && layer.z.is_empty());
    write_whole(&path, &layer);
    assert_same_geometry(&load(&path), &layer);
}

/// A `.shp` with these `contents` as its records, and a `.shx` that states the same lengths.
/// `stated` maps a record's number of 16-bit words to the one that is written.
fn with_lengths(contents: &[Vec<u8>], stated: impl Fn(u32) -> u32) -> [Vec<u8>; 2] {
    let mut shp = [
        &9994u32.to_be_bytes()[..],
        &[0; 24],
        &[232, 3, 0, 0, 3],
        &[0; 67],
    ]
    .concat();
    let mut shx = shp.clone();
    for (content, number) in contents.iter().zip(1u32..) {
        let words = stated(content.len() as u32 / 2).to_be_bytes();
        shx.extend([(shp.len() as u32 / 2).to_be_bytes(), words].concat());
        shp.extend([&number.to_be_bytes()[..], &words, content].concat());
    }
    [shp, shx].map(|mut file| {
        let words = (file.len() as u32 / 2).to_be_bytes();
        file[24..28].copy_from_slice(&words);
        file
    })
}

/// The content of a record: a polyline if `kind` is 3, or a polygon if it is 5.
fn content(kind: u32, starts: &[u32], points: &[[f64; 2]]) -> Vec<u8> {
    let counts = [starts.len() as u32, points.len() as u32];
    let words = [&[kind][..], &[0; 8], &counts, starts].concat();
    words
        .iter()
        .flat_map(|word| word.to_le_bytes())
        .chain(points.as_flattened().iter().flat_map(|x| x.to_le_bytes()))
        .collect()
}

#[test]
fn a_records_own_counts_outrank_its_stated_length() {
    let folder = Folder::new();
    let [shp, shx] = ["a.shp", "a.shx"].map(|name| folder.at(name));
    let line = |x: f64| content(3, &[0], &[[x, 1.0], [x, 2.0]]);
    let null = vec![0; 4];
    let contents = [
        line(1.0),
        null.clone(),
        null.clone(),
        line(2.0),
        line(3.0),
        null,
    ];
    let mistakes: [fn(u32) -> u32; 5] = [
        |words| words,
        |words| words.max(12),
        |words| 2 * words,
        |words| words - 2,
        |words| words + 4,
    ];
    for (index, mistake) in mistakes.into_iter().enumerate() {
        let [shapes, places] = with_lengths(&contents, mistake);
        save(&shp, shapes);
        save(&shx, places);
        let indexed = load(&shp);
        assert_eq!(indexed.feature_starts[..], [0, 1, 1, 1, 2, 3, 3], "{index}");
        assert_eq!(
            points(&indexed)[2..],
            [[2.0, 1.0], [2.0, 2.0], [3.0, 1.0], [3.0, 2.0]],
            "{index}"
        );
        std::fs::remove_file(&shx).unwrap();
        assert_same_geometry(&load(&shp), &indexed);
    }
    let [late_start, _] = with_lengths(
        &[content(3, &[1], &[[9.0, 9.0], [1.0, 1.0], [2.0, 2.0]])],
        |words| words,
    );
    assert_eq!(points(&parse(late_start)), [[1.0, 1.0], [2.0, 2.0]]);
}

#[test]
fn a_ring_is_a_hole_only_of_a_ring_that_contains_it() {
    let clockwise = |[x, y]: [f64; 2], size: f64| {
        vec![
            [x, y],
            [x, y + size],
            [x + size, y + size],
            [x + size, y],
            [x, y],
        ]
    };
    let anticlockwise = |corner, size| clockwise(corner, size).into_iter().rev().collect();
    let kinds = |rings: &[Vec<[f64; 2]>]| {
        let starts: Vec<u32> = (0..rings.len())
            .map(|ring| rings[..ring].concat().len() as u32)
            .collect();
        let [shp, _] = with_lengths(&[content(5, &starts, &rings.concat())], |words| words);
        parse(shp).part_kinds.to_vec()
    };
    let like_an_l = vec![
        [0.0, 0.0],
        [0.0, 9.0],
        [2.0, 9.0],
        [2.0, 2.0],
        [9.0, 2.0],
        [9.0, 0.0],
        [0.0, 0.0],
    ];
    assert_eq!(
        kinds(&[like_an_l.clone(), anticlockwise([4.0, 4.0], 3.0)]),
        [OUTER_RING; 2]
    );
    // This one shares two edges with the L, from outside.
    assert_eq!(
        kinds(&[like_an_l.clone(), anticlockwise([2.0, 2.0], 3.0)]),
        [OUTER_RING; 2]
    );
    assert_eq!(
        kinds(&[like_an_l, anticlockwise([0.5, 0.5], 1.0)]),
        [OUTER_RING, HOLE]
    );
    assert_eq!(
        kinds(&[anticlockwise([0.0; 2], 9.0), clockwise([1.0; 2], 7.0)]),
        [OUTER_RING, HOLE]
    );
    assert_eq!(
        kinds(&[clockwise([0.0; 2], 9.0), clockwise([1.0; 2], 7.0)]),
        [OUTER_RING; 2]
    );
    let island_in_a_lake = [
        clockwise([0.0; 2], 9.0),
        anticlockwise([1.0; 2], 7.0),
        anticlockwise([2.0; 2], 5.0),
    ];
    assert_eq!(kinds(&island_in_a_lake), [OUTER_RING, HOLE, OUTER_RING]);
}

#[test]
fn a_field_of_no_width_has_no_values() {
    let folder = unpacked();
    edit(&folder.at("roads.dbf"), |dbf| {
        let mut descriptor = [0; 32];
        descriptor[..12].copy_from_slice(b"note\0\0\0\0\0\0\0C");
        dbf.splice(64..64, descriptor);
        let header_length = u16::from_le_bytes([dbf[8], dbf[9]]) + 32;
        dbf[8..10].copy_from_slice(&header_length.to_le_bytes());
    });
    let layer = load(&folder.at("roads.shp"));
    assert_eq!(
        [values(&layer, "note"), values(&layer, "highway")],
        [["-"; 3], ["primary", "path", "service"]]
    );
}

#[test]
fn the_shapefile_crate_reads_the_kept_vertices_and_their_attributes() {
    let folder = unpacked();
    let path = folder.at("out.shp");
    let source = load(&fixture("roads.geojson"));
    let kept: Vec<bool> = (0..11).map(|vertex| vertex != 1 && vertex != 7).collect();
    write(&path, &[source], &[&kept]).unwrap();
    let features = ::shapefile::read(&path).unwrap();
    let heights = |shape: &Shape| match shape {
        Shape::PolylineZ(line) => line
            .parts()
            .iter()
            .map(|part| part.iter().map(|point| point.z).collect())
            .collect(),
        _ => Vec::<Vec<f64>>::new(),
    };
    assert_eq!(heights(&features[0].0), [[455.0, 458.0, 460.0]]);
    assert_eq!(heights(&features[1].0), [[458.0, 470.0], [480.0, 500.0]]);
    let row = &features[1].1;
    assert_eq!(
        row.get("name"),
        Some(&FieldValue::Character(Some("Rue \"A\" & <B>".to_owned())))
    );
    assert_eq!(
        (row.get("width"), row.get("lanes")),
        (
            Some(&FieldValue::Numeric(Some(0.5))),
            Some(&FieldValue::Numeric(None))
        )
    );
    assert_eq!(row.get("lit"), Some(&FieldValue::Logical(Some(false))));
}

#[test]
fn polygons_and_empty_features_go_back_as_they_came() {
    let folder = Folder::new();
    let rings =
        "[[[[0,0],[9,0],[9,9],[0,0]],[[5,1],[8,4],[8,1],[5,1]]],[[[20,0],[20,5],[25,0],[20,0]]]]";
    let text = format!(
        r#"{{"type":"Feature","geometry":null,
        "properties":{{"a_long_name_1":1,"a_long_name_2":"{}"}}}}
           {{"type":"MultiPolygon","coordinates":{rings}}}"#,
        "é".repeat(127)
    );
    let source = parse(text);
    let [json, shp] = ["out.geojson", "out.shp"].map(|name| folder.at(name));
    write_whole(&json, &source);
    write_whole(&shp, &source);
    assert_same_geometry(&load(&json), &source);
    let shapes = ::shapefile::read_shapes(&shp).unwrap();
    let [Shape::NullShape, Shape::Polygon(polygon)] = &shapes[..] else {
        panic!("other shapes")
    };
    assert!(matches!(
        polygon.rings(),
        [
            PolygonRing::Outer(_),
            PolygonRing::Inner(_),
            PolygonRing::Outer(_)
        ]
    ));
    let layer = load(&shp);
    assert_eq!(
        [values(&layer, "a_long_nam"), values(&layer, "a_long_n_1")],
        [["1", "-"], [&"é".repeat(127), "-"]]
    );
}

#[test]
fn several_layers_share_one_system_and_stale_side_files_go() {
    let folder = unpacked();
    let path = folder.at("roads.shp");
    let degrees = load(&path);
    let metres = Layer {
        crs: None,
        ..load(&fixture("shapes.fgb"))
    };
    folder.put("roads.qix", "stale");
    assert!(outputs_of(&path, &[]).contains(&folder.at("roads.qix")));
    write_whole(&path, &metres);
    let mut names: Vec<_> = folder
        .path()
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    names.sort();
    assert_eq!(
        names[..5],
        [
            "roads.cpg",
            "roads.dbf",
            "roads.gpkg",
            "roads.shp",
            "roads.shx"
        ]
    );
    assert_eq!(
        names[5..],
        [
            "roads_polygons.cpg",
            "roads_polygons.dbf",
            "roads_polygons.shp",
            "roads_polygons.shx"
        ]
    );

    let first = Layer {
        crs: Some("EPSG:2056".to_owned()),
        ..metres
    };
    let kept = [&first, &degrees].map(|layer| vec![true; layer.vertices.len()]);
    write(&path, &[first, degrees], &[&kept[0], &kept[1]]).unwrap();
    let both = load(&path);
    assert_eq!(crs_label(&both), "EPSG:2056");
    let last_of_first = both.feature_count() - 4;
    let around = |field| values(&both, field)[last_of_first..last_of_first + 2].to_vec();
    assert_eq!(
        [around("id"), around("name")],
        [["4", "-"], ["-", "Städtle"]]
    );
    assert_eq!(
        values(&load(&folder.at("roads_polygons.shp")), "id").last(),
        Some(&"5")
    );
    assert!(
        both.vertices
            .last()
            .unwrap()
            .distance(glam::DVec2::new(2_757_900.0, 1_223_100.0))
            < 500.0
    );
}
