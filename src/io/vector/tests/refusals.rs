//! Files that would give a wrong or incomplete map are refused, and the small dialects that once
//! did are read.

use super::*;

const LINE_JSON: &str = r#"{"type":"LineString","coordinates":[[1,2],[3,4]]}"#;

fn message_for(text: impl AsRef<[u8]>) -> String {
    from_bytes(text).err().expect("it is refused").to_string()
}

fn placemark(name: &str) -> String {
    format!(
        "<Placemark><name>{name}</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    )
}

#[test]
fn a_download_that_the_server_cut_short_is_refused() {
    let collection = |members: &str| {
        format!(r#"{{"type":"FeatureCollection",{members},"features":[{LINE_JSON}]}}"#)
    };
    let way = r#"<way id="1"><nd lat="1" lon="2"/><nd lat="3" lon="4"/><tag k="highway" v="path"/></way>"#;
    for text in [
        r#"{"exceededTransferLimit":true,"features":[{"geometry":{"paths":[[[1,2],[3,4]]]}}]}"#
            .to_owned(),
        collection(r#""exceededTransferLimit":true"#),
        collection(r#""properties":{"exceededTransferLimit":true}"#),
        collection(r#""numberMatched":2,"numberReturned":1"#),
        format!("<osm>{way}<remark>runtime error: Query timed out</remark></osm>"),
        format!("<osm>{way}<error>Out of time</error></osm>"),
    ] {
        assert!(
            message_for(&text).contains("the server cut it short"),
            "{text}"
        );
    }
    for all_pages in [
        collection(r#""numberMatched":2,"numberReturned":1"#).repeat(2),
        collection(r#""exceededTransferLimit":true"#) + &collection(r#""numberMatched":"unknown""#),
    ] {
        assert_eq!(from_bytes(all_pages).unwrap().feature_count(), 2);
    }
}

#[test]
fn a_table_of_another_length_or_encoding_than_stated_is_refused() {
    for (name, change, expected) in [
        (
            "roads.dbf",
            (|dbf| dbf[4] = 2) as fn(&mut Vec<u8>),
            "3 shapes but its .dbf has 2 rows",
        ),
        (
            "roads.dbf",
            |dbf| {
                dbf.iter_mut()
                    .filter(|byte| **byte == 0xa4)
                    .for_each(|byte| *byte = b'x')
            },
            "not UTF-8 text",
        ),
    ] {
        let folder = unpacked();
        let mut bytes = std::fs::read(folder.path().join(name)).unwrap();
        change(&mut bytes);
        std::fs::write(folder.path().join(name), bytes).unwrap();
        let message = refusal(&folder.path().join("roads.shp"), &ReadOptions::default());
        assert!(message.contains(expected), "{message}");
    }
    let stray = [
        "name;WKT\nÄäÖöÜü;LINESTRING(1 2,3 4)\n".as_bytes(),
        b"Z\xfcrich;LINESTRING(1 2,3 4)",
    ]
    .concat();
    assert!(message_for(stray).contains("line 3: this is not UTF-8 text"));
    let unmarked: Vec<u8> = LINE_JSON
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert!(message_for(unmarked).contains("UTF-16 text with no byte-order mark"));
    assert!(
        message_for(b"<?xml version='1.0' encoding='Klingon'?><gpx>\xe4</gpx>")
            .contains("\"klingon\", which is unknown")
    );
}

#[test]
fn latin_1_in_a_format_of_utf_8_is_refused() {
    let folder = unpacked();
    for path in [folder.path().join("roads.gpkg"), fixture("roads.fgb")] {
        let mut bytes = std::fs::read(&path).unwrap();
        let at = bytes
            .windows(4)
            .position(|letters| letters == "Stä".as_bytes())
            .unwrap();
        bytes[at + 2..at + 4].copy_from_slice(b"\xe4e");
        let changed = folder.path().join(path.file_name().unwrap());
        std::fs::write(&changed, bytes).unwrap();
        let message = refusal(&changed, &layer_named("roads"));
        assert!(
            message.contains("feature 1 has text that is not UTF-8"),
            "{message}"
        );
    }
}

#[test]
fn a_choice_that_the_file_cannot_give_is_refused_unless_it_is_optional() {
    let whole_map = ReadOptions {
        osm_map: true,
        ..Default::default()
    };
    let by_key = ReadOptions {
        osm_key: Some("railway".into()),
        ..Default::default()
    };
    for name in [
        "roads.geojson",
        "roads.fgb",
        "roads.csv",
        "roads.shp.zip",
        "roads.parquet",
        "fields.esri.json",
    ] {
        assert!(
            refusal(&fixture(name), &layer_named("rivers")).contains("no layer \"rivers\""),
            "{name}"
        );
        for options in [&whole_map, &by_key] {
            assert!(
                refusal(&fixture(name), options).contains("it is no OpenStreetMap file"),
                "{name}"
            );
        }
    }
    let optional = Choices {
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
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.kmz");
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

    std::fs::write(folder.path().join("outside.kml"), &stray).unwrap();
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
        let message = refusal(&path, &ReadOptions::default());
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
        let layer = from_bytes(format!(
            r#"{{"curvePaths":[[[100,0],{{"a":[{end},[0,0],{flags}]}}]]}}"#
        ))
        .unwrap();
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
    assert!(
        message_for(r#"{"curvePaths":[[[9,0],{"a":[[9,0],[0,0],0,1,0,9,0.5]}]]}"#)
            .contains("elliptic")
    );
}

#[test]
fn a_garmin_route_follows_its_hidden_points() {
    let hidden = r#"<extensions><gpxx:RoutePointExtension><gpxx:rpt lat="2" lon="1"/></gpxx:RoutePointExtension></extensions>"#;
    let route = format!(
        r#"<gpx><rte><rtept lat="0" lon="1">{hidden}</rtept><rtept lat="4" lon="3"/></rte></gpx>"#
    );
    assert_eq!(
        points(&from_bytes(route).unwrap()),
        [[1.0, 0.0], [1.0, 2.0], [3.0, 4.0]]
    );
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
        let layer = from_bytes(&text).unwrap();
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
    let layer = from_bytes(format!(
        r#"{{"id":7,"properties":{properties},"geometry":{LINE_JSON}}}"#
    ))
    .unwrap();
    let fields = ["id", "feature_id", "long", "far", "none"];
    assert_eq!(
        fields.map(|field| values(&layer, field)[0]),
        ["a", "7", "100000000000000000000001", "-1e999", "-"]
    );
}

#[test]
fn a_vector_tile_is_named_as_one() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("5.pbf");
    std::fs::write(&path, gzipped(b"\x1a\x09\x0a\x05roads\x78\x02")).unwrap();
    assert!(refusal(&path, &ReadOptions::default()).contains("a Mapbox vector tile"));
}
