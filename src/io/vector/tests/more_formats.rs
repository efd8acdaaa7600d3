//! KML, TopoJSON, Esri JSON, OpenStreetMap XML, GeoParquet and gzip.

use super::*;

fn placemarks(content: &str) -> String {
    format!(
        r#"<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>{content}</Document></kml>"#
    )
}

#[test]
fn kml_is_read_as_google_earth_and_gps_receivers_write_it() {
    let ring = |name: &str, x: u8| {
        format!(
            "<{name}><LinearRing><coordinates>{x},1 9,1 9,9</coordinates></LinearRing></{name}>"
        )
    };
    let text = placemarks(&format!(
        "<Folder><name>Walks</name><Placemark><name><![CDATA[A & <b>]]></name>
           <ExtendedData><Data name='kind'><displayName>no</displayName>\
           <value><![CDATA[path]]></value></Data></ExtendedData>
           <MultiGeometry><Point><coordinates>0,0</coordinates></Point>
             <LineString><coordinates>\n 1, 2, 3\t4 ,5,6 </coordinates></LineString>
             <gx:Track><when>2020</when><gx:coord>7 8 9</gx:coord><gx:coord/>\
               <gx:coord>8 9 10</gx:coord></gx:Track>
           </MultiGeometry></Placemark></Folder>
         <GroundOverlay><gx:LatLonQuad>\
           <coordinates>0,0 1,1</coordinates></gx:LatLonQuad></GroundOverlay>
         <Folder><name>Fields</name><Placemark><Polygon>{}{}</Polygon></Placemark></Folder>",
        ring("innerBoundaryIs", 5),
        ring("outerBoundaryIs", 0),
    ));
    let layer = parse(&text);
    assert_eq!(layer.part_kinds[..], [LINE, LINE, OUTER_RING, HOLE]);
    assert_eq!(
        points(&layer)[..5],
        [[1.0, 2.0], [4.0, 5.0], [7.0, 8.0], [8.0, 9.0], [0.0, 1.0]]
    );
    assert_eq!(layer.z[..4], [3.0, 6.0, 9.0, 10.0]);
    assert_eq!(
        ["name", "kind", "folder"].map(|field| values(&layer, field)),
        [["A & <b>", "-"], ["path", "-"], ["Walks", "Fields"]]
    );

    let folder = Folder::new();
    let path = folder.put("a.kml", text);
    assert_eq!(
        load_layer(&path, "fields").part_kinds[..],
        [OUTER_RING, HOLE]
    );
    assert_refused(
        read(&path, &layer_named("roads")),
        r#"Pick one of "Walks", "Fields""#,
    );
}

#[test]
fn topojson_joins_its_arcs_and_passes_over_layers_of_points() {
    let layer = load(&fixture("fields.topojson"));
    assert_starts(&layer, &[0, 5, 9], &[0, 1, 2, 2]);
    assert_eq!(
        points(&layer)[..5],
        [
            [10.0, 47.0],
            [10.0, 48.0],
            [9.0, 48.0],
            [9.0, 47.0],
            [10.0, 47.0]
        ]
    );
    assert_eq!(
        points(&layer)[5..],
        [[10.0, 47.0], [11.0, 47.0], [10.0, 48.0], [10.0, 47.0]]
    );
    assert_eq!(
        [values(&layer, "name"), values(&layer, "id")],
        [["Städtle", "Äule", "-"], ["7", "-", "-"]]
    );
    assert_eq!(layer.crs.as_deref(), Some("EPSG:4326"));
}

#[test]
fn esri_json_has_its_holes_measures_dates_and_system() {
    let layer = load(&fixture("fields.esri.json"));
    assert_eq!(layer.part_kinds[..], [OUTER_RING, HOLE]);
    assert_eq!(layer.feature_starts[..], [0, 2, 2]);
    assert!(layer.z.is_empty() && layer.m[0] == 6.0 && layer.m[3].is_nan() && layer.m[5] == 5.0);
    assert_eq!(
        [values(&layer, "sown"), values(&layer, "yield")],
        [["1970-01-02T00:00:00Z", "-"], ["2.0", "-"]]
    );
    assert_eq!(layer.crs.as_deref(), Some("EPSG:3857"));

    let quantized = r#"{
            "transform":{"originPosition":"upperLeft","scale":[2,2],"translate":[100,50]},
        "spatialReference":{"wkid":102003},
        "features":[{"geometry":{"paths":[[[1,1],[2,3]]]}}]}"#;
    let layer = parse(quantized);
    assert_eq!(
        (points(&layer), layer.crs.as_deref()),
        (vec![[102.0, 48.0], [106.0, 42.0]], Some("ESRI:102003"))
    );
    let arc = parse(r#"{"curvePaths":[[[-10,0],{"c":[[10,0],[0,10]]}]]}"#);
    assert!(
        arc.vertices.len() == 47
            && arc
                .vertices
                .iter()
                .all(|point| (point.length() - 10.0).abs() < 1e-9)
    );
}

#[test]
fn osm_xml_is_read_as_overpass_and_josm_write_it() {
    let text = r#"<osm>
            <way id="1">
                <nd ref="5" lon="1" lat="2"/><nd lon="3" lat="4"/><tag k="highway" v="a &amp; b"/>
            </way>
            <way id="2" action="delete"><nd ref="5"/><nd ref="-6"/><tag k="highway" v="path"/></way>
            <way id="-3"><nd ref="5"/><nd ref="-6"/><tag k="highway" v="path"/></way>
            <relation id="9"><tag k="highway" v="no"/></relation>
            <node id="-6" lon="5" lat="6"><tag k="highway" v="stop"/></node></osm>"#;
    let layer = parse(text);
    assert_eq!(
        points(&layer),
        [[1.0, 2.0], [3.0, 4.0], [1.0, 2.0], [5.0, 6.0]]
    );
    assert_eq!(
        [values(&layer, "osm_id"), values(&layer, "highway")],
        [["1", "-3"], ["a & b", "path"]]
    );
}

#[test]
fn overtures_nested_columns_become_fields() {
    let layer = load(&fixture("overture.parquet"));
    assert_eq!(
        points(&layer),
        [[9.5, 47.1], [9.6, 47.2], [9.6, 47.2], [9.7, 47.1]]
    );
    let names: Vec<&str> = layer
        .columns
        .iter()
        .map(|column| column.name.as_str())
        .collect();
    assert_eq!(
        names,
        [
            "id",
            "subtype",
            "class",
            "names.primary",
            "names.common",
            "connectors"
        ]
    );
    assert_eq!(
        ["names.primary", "names.common", "connectors"].map(|field| values(&layer, field)),
        [
            ["Städtle", "-"],
            [r#"{"en":"Town"}"#, "-"],
            [r#"[{"connector_id":"c","at":0.5}]"#, "[]"]
        ]
    );
    assert_eq!(layer.crs.as_deref(), Some("EPSG:4326"));
}

#[test]
fn every_format_is_read_under_gzip_and_in_a_zip() {
    let folder = unpacked();
    let at = |name: &str| folder.at(name);
    let names = "roads.geojson roads.fgb roads.gpx roads.kml roads.parquet roads.csv roads.osm \
        roads.osm.pbf fields.topojson fields.esri.json";
    for name in names.split(' ') {
        let bytes = bytes_of(&fixture(name));
        folder.put("download", gzipped(&bytes));
        zip_of(
            &at("download.zip"),
            &[("README.txt", b"words"), (&format!("a/{name}"), &bytes)],
        );
        for packed in ["download", "download.zip"] {
            assert_same_geometry(&load(&at(packed)), &load(&fixture(name)));
        }
    }
    for part in ["gpkg", "shp", "shx", "dbf", "prj"] {
        folder.put(
            &format!("packed.{part}.gz"),
            gzipped(&bytes_of(&at(&format!("roads.{part}")))),
        );
    }
    for layer in [
        load(&at("packed.shp.gz")),
        load_layer(&at("packed.gpkg.gz"), "roads"),
    ] {
        assert_same_geometry(&layer, &load(&at("roads.shp")));
        assert!(layer.crs.is_some() && values(&layer, "name")[0] == "Städtle");
    }
}

#[test]
fn text_formats_are_read_however_they_were_saved() {
    for name in [
        "roads.kml",
        "roads.osm",
        "roads.csv",
        "fields.topojson",
        "fields.esri.json",
    ] {
        let text = std::fs::read_to_string(fixture(name)).unwrap();
        let expected = parse(&text);
        for saved in [
            text.clone(),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
        ] {
            let marked = format!("\u{feff}{saved}");
            let little = little_endian_utf16(&marked);
            let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [
                marked.as_bytes(),
                &little,
                &big,
                &encoding_rs::WINDOWS_1252.encode(&saved).0,
            ] {
                let layer = parse(bytes);
                assert_same_geometry(&layer, &expected);
                assert_eq!(values(&layer, "name"), values(&expected, "name"), "{name}");
            }
        }
    }
    let shouted = std::fs::read_to_string(fixture("roads.kml"))
        .unwrap()
        .to_uppercase();
    assert_same_geometry(&parse(shouted), &load(&fixture("roads.kml")));
}

#[test]
fn kml_topojson_esri_json_and_osm_xml_say_what_is_wrong() {
    let line = |coordinates: &str| {
        placemarks(&format!(
            "<Placemark><LineString><coordinates>{coordinates}</coordinates></LineString>\
             </Placemark>"
        ))
    };
    let topology = |arcs: &str| {
        format!(
            r#"{{"type":"Topology","arcs":[[[0,0],[1,1]]],
                        "objects":{{"a":{{"type":"LineString","arcs":{arcs}}}}}}}"#
        )
    };
    for (text, expected) in [
        (
            line("1,2,3,4,5,6").as_str(),
            r#"line 1: "1,2,3,4,5,6" is not a longitude"#,
        ),
        (line("1,2 3,4").trim_end_matches("</kml>"), "truncated"),
        (
            &placemarks(&"<Folder>".repeat(100_000)),
            "nest more than 128 deep",
        ),
        (
            &placemarks(
                "<NetworkLink><Link><href>http://localhost/a.kml</href></Link></NetworkLink>",
            ),
            r#"links to "a.kml", which is no KML file in its own folder"#,
        ),
        (&topology("[3]"), "feature 1: there is no arc 3"),
        (&topology("[[0]]"), "`arcs` is not valid"),
        (
            r#"{"error":{"code":400,"message":"Bad query"}}"#,
            r#"error report: "Bad query""#,
        ),
        (
            r#"{"geometryType":"esriGeometryPolyline","name":"Roads"}"#,
            "describes an ArcGIS layer",
        ),
        (
            r#"{"curvePaths":[[[0,0],{"b":[[1,1],[0,1],[1,0]]}]]}"#,
            "Bézier",
        ),
        (
            r#"<osm><way id="1"><nd ref="2"/><nd ref="3"/><tag k="highway" v="path"/></way></osm>"#,
            "none of their nodes",
        ),
        (
            r#"<osm><way id="1" version="1"/><way id="1" version="2"/></osm>"#,
            "history",
        ),
    ] {
        assert_refused(try_parse(text), expected);
    }
}
