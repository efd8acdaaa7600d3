//! Files that would give a wrong or incomplete map are refused, and rare dialects are read in full.

use super::*;

fn placemark(name: &str) -> String {
    format!(
        "<Placemark><name>{name}</name>\
         <LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    )
}

#[test]
fn a_download_that_the_server_cut_short_is_refused() {
    let collection = |members: &str| {
        format!(r#"{{"type":"FeatureCollection",{members},"features":[{LINE_JSON}]}}"#)
    };
    let way = r#"<way id="1">
            <nd lat="1" lon="2"/><nd lat="3" lon="4"/><tag k="highway" v="path"/></way>"#;
    for text in [
        r#"{"exceededTransferLimit":true,"features":[{"geometry":{"paths":[[[1,2],[3,4]]]}}]}"#
            .to_owned(),
        collection(r#""exceededTransferLimit":true"#),
        collection(r#""properties":{"exceededTransferLimit":true}"#),
        collection(r#""numberMatched":2,"numberReturned":1"#),
        format!("<osm>{way}<remark>runtime error: Query timed out</remark></osm>"),
        format!("<osm>{way}<error>Out of time</error></osm>"),
    ] {
        assert_refused(try_parse(text), "the server cut it short");
    }
    for all_pages in [
        collection(r#""numberMatched":2,"numberReturned":1"#).repeat(2),
        collection(r#""exceededTransferLimit":true"#) + &collection(r#""numberMatched":"unknown""#),
    ] {
        assert_eq!(parse(all_pages).feature_count(), 2);
    }
}

#[test]
fn a_table_of_another_length_or_encoding_than_stated_is_refused() {
    let folder = unpacked();
    let whole = bytes_of(&folder.at("roads.dbf"));
    let mut shorter = whole.clone();
    shorter[4] = 2;
    let garbled = whole
        .iter()
        .map(|&byte| if byte == 0xa4 { b'x' } else { byte })
        .collect();
    for (dbf, expected) in [
        (shorter, "3 shapes but its .dbf has 2 rows"),
        (garbled, "not UTF-8 text"),
    ] {
        folder.put("roads.dbf", dbf);
        assert_refused(try_load(&folder.at("roads.shp")), expected);
    }
    let stray = [
        "name;WKT\nÄäÖöÜü;LINESTRING(1 2,3 4)\n".as_bytes(),
        b"Z\xfcrich;LINESTRING(1 2,3 4)",
    ]
    .concat();
    assert_refused(try_parse(stray), "line 3: this is not UTF-8 text");
    assert_refused(
        try_parse(little_endian_utf16(LINE_JSON)),
        "UTF-16 text with no byte-order mark",
    );
    assert_refused(
        try_parse(b"<?xml version='1.0' encoding='Klingon'?><gpx>\xe4</gpx>"),
        "\"klingon\", which is unknown",
    );
}

#[test]
fn latin_1_in_a_format_of_utf_8_is_refused() {
    let folder = unpacked();
    for path in [folder.at("roads.gpkg"), fixture("roads.fgb")] {
        let mut bytes = bytes_of(&path);
        let at = bytes
            .windows(4)
            .position(|letters| letters == "Stä".as_bytes())
            .unwrap();
        bytes[at + 2..at + 4].copy_from_slice(b"\xe4e");
        let changed = folder.put(&format!("changed.{}", extension(&path)), bytes);
        assert_refused(
            read(&changed, &layer_named("roads")),
            "feature 1 has text that is not UTF-8",
        );
    }
}

#[test]
fn a_choice_that_the_file_cannot_give_is_refused_unless_it_is_optional() {
    for name in [
        "roads.geojson",
        "roads.fgb",
        "roads.csv",
        "roads.shp.zip",
        "roads.parquet",
        "fields.esri.json",
    ] {
        let path = fixture(name);
        assert_refused(read(&path, &layer_named("rivers")), "no layer \"rivers\"");
        for options in [whole_map(), with_key("railway")] {
            assert_refused(read(&path, &options), "it is no OpenStreetMap file");
        }
    }
    let optional = ChoiceKinds {
        layer: true,
        osm: true,
    };
    assert!(
        read(
            &fixture("roads.fgb"),
            &ReadOptions {
                optional,
                osm_map: true,
                ..layer_named("rivers")
            }
        )
        .is_ok()
    );
}

#[test]
fn a_kmz_is_its_main_document_and_what_that_links_to() {
    let folder = Folder::new();
    let path = folder.at("a.kmz");
    let link =
        |target: &str| format!("<NetworkLink><Link><href>{target}</href></Link></NetworkLink>");
    let main = format!(
        "<kml>{}{}</kml>",
        placemark("main"),
        link("files/more%20roads.kml")
    );
    let linked = format!("<kml>{}{}</kml>", placemark("linked"), link("../doc.kml"));
    let stray = format!("<kml>{}</kml>", placemark("stray"));
    let others = [
        ("a.kml", stray.as_bytes()),
        ("files/more roads.kml", linked.as_bytes()),
    ];
    zip_of(&path, &[others[0], others[1], ("doc.kml", main.as_bytes())]);
    assert_eq!(values(&load(&path), "name"), ["main", "linked"]);

    folder.put("outside.kml", &stray);
    for target in [
        "../outside.kml",
        "absent.kml",
        "https://localhost/a.kml?key=SECRET",
    ] {
        zip_of(
            &path,
            &[(
                "doc.kml",
                format!("<kml>{}{}</kml>", placemark("main"), link(target)).as_bytes(),
            )],
        );
        let message = message_of(try_load(&path));
        assert!(
            message.contains("lines would be missing") && !message.contains("SECRET"),
            "{message}"
        );
    }
}

#[test]
fn an_arc_about_a_centre_turns_its_stated_way() {
    for (end, flags, degrees) in [
        ("[0,100]", "1,0", 90.0),
        ("[0,100]", "0,1", -270.0),
        ("[100,0]", "0,1", -360.0),
    ] {
        let layer = parse(format!(
            r#"{{"curvePaths":[[[100,0],{{"a":[{end},[0,0],{flags}]}}]]}}"#
        ));
        let turned: f64 = layer
            .vertices
            .array_windows()
            .map(|[a, b]| a.angle_to(*b).to_degrees())
            .sum();
        assert!((turned - degrees).abs() < 1e-9, "{turned}");
        assert!(
            layer
                .vertices
                .iter()
                .all(|vertex| (vertex.length() - 100.0).abs() < 1e-9)
        );
    }
    assert_refused(
        try_parse(r#"{"curvePaths":[[[9,0],{"a":[[9,0],[0,0],0,1,0,9,0.5]}]]}"#),
        "elliptic",
    );
}

#[test]
fn a_garmin_route_follows_its_hidden_points() {
    let hidden = r#"<extensions><gpxx:RoutePointExtension>
            <gpxx:rpt lat="2" lon="1"/></gpxx:RoutePointExtension></extensions>"#;
    let route = format!(
        r#"<gpx><rte><rtept lat="0" lon="1">{hidden}</rtept><rtept lat="4" lon="3"/></rte></gpx>"#
    );
    assert_eq!(points(&parse(route)), [[1.0, 0.0], [1.0, 2.0], [3.0, 4.0]]);
}

#[test]
fn a_table_may_hold_geojson_and_keeps_the_spaces_within_quotes() {
    let point = r#"{"type":"Point","coordinates":[9,9]}"#;
    let quoted = |json: &str| format!("\"{}\"", json.replace('"', "\"\""));
    for text in [
        format!(
            "a,b,centre,route\n\" x \", y ,{},{}",
            quoted(point),
            quoted(LINE_JSON)
        ),
        format!("route\ta\tb\n{LINE_JSON}\t\" x \"\t y "),
    ] {
        let layer = parse(&text);
        assert_eq!(points(&layer), [[1.0, 2.0], [3.0, 4.0]], "{text}");
        assert_eq!(
            [values(&layer, "a"), values(&layer, "b")],
            [[" x "], ["y"]],
            "{text}"
        );
    }
}

#[test]
fn json_keeps_long_integers_infinities_and_both_ids() {
    let properties = r#"{"id":"a","long":100000000000000000000001,"far":-Infinity,"none":NaN}"#;
    let layer = parse(format!(
        r#"{{"id":7,"properties":{properties},"geometry":{LINE_JSON}}}"#
    ));
    let fields = ["id", "feature_id", "long", "far", "none"];
    assert_eq!(
        fields.map(|field| values(&layer, field)[0]),
        ["a", "7", "100000000000000000000001", "-1e999", "-"]
    );
}

#[test]
fn a_vector_tile_is_named_as_one() {
    let folder = Folder::new();
    let path = folder.put("5.pbf", gzipped(b"\x1a\x09\x0a\x05roads\x78\x02"));
    assert_refused(try_load(&path), "a Mapbox vector tile");
}
