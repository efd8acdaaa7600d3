//! GeoPackage and FlatGeobuf as output.

use super::*;

const OUTPUTS: [&str; 2] = ["out.gpkg", "out.fgb"];

#[test]
fn what_is_written_reads_back_as_it_was() {
    let folder = Folder::new();
    let shapes = load_layer(&fixture("roads.gpkg.zip"), "shapes");
    let mixed = parse(
        "GEOMETRYCOLLECTION(LINESTRING(0 0,1 1),POLYGON((0 0,9 0,9 9,0 0),(5 1,8 4,8 1,5 1)))",
    );
    let own_system = Layer {
        crs: Some("+proj=laea +lat_0=5 +datum=WGS84".into()),
        ..load(&fixture("fields.topojson"))
    };
    for source in [
        load(&fixture("roads.shp.zip")),
        load(&fixture("roads.geojson")),
        shapes,
        mixed,
        own_system,
    ] {
        for path in OUTPUTS.map(|name| folder.at(name)) {
            write_whole(&path, &source);
            let layer = load(&path);
            assert_same_geometry(&layer, &source);
            let [ours, theirs] = [&layer, &source]
                .map(|layer| layer.crs.as_deref().map(|text| Crs::parse(text).unwrap()));
            assert!(
                ours.is_some() == theirs.is_some()
                    && ours.zip(theirs).is_none_or(|(a, b)| a.same_as(&b))
            );
            assert_eq!(layer.columns.len(), source.columns.len());
            for (ours, theirs) in layer.columns.iter().zip(&source.columns) {
                assert_eq!(
                    (ours.kind, values(&layer, &ours.name)),
                    (theirs.kind, values(&source, &theirs.name))
                );
            }
        }
    }
    assert_eq!(folder.file_count(), OUTPUTS.len());
}

#[test]
fn the_flatgeobuf_crates_own_reader_takes_the_kept_vertices() {
    use ::flatgeobuf::{FallibleStreamingIterator, FeatureProperties, FgbReader, GeometryType};
    let folder = Folder::new();
    let path = folder.at("out.fgb");
    write(
        &path,
        &[load(&fixture("roads.geojson"))],
        &[&Vec::from_iter((0..11).map(|vertex| vertex != 1))],
    )
    .unwrap();
    let mut features = FgbReader::open(File::open(path).unwrap())
        .unwrap()
        .select_all()
        .unwrap();
    assert_eq!(
        features.header().geometry_type(),
        GeometryType::MultiLineString
    );
    let first = features.next().unwrap().unwrap();
    assert_eq!(
        Vec::from_iter(first.geometry().unwrap().z().unwrap()),
        [455.0, 458.0, 460.0]
    );
    assert_eq!(
        Vec::from_iter(first.geometry().unwrap().ends().unwrap()),
        [3]
    );
    assert_eq!(first.property::<String>("name").unwrap(), "Städtle");
}

#[test]
fn a_geopackage_keeps_any_name_and_value_and_spares_a_file_that_is_open() {
    let folder = Folder::new();
    let path = folder.at(if cfg!(windows) {
        "gpkg x.gpkg"
    } else {
        "gpkg \"x\".gpkg"
    });
    let properties =
        r#"{"fid":"a","GEOM":"b","Name":"c","name":"d","\"); --":"e","long":18446744073709551615}"#;
    let source = parse(format!(
        r#"{{"properties":{properties},"geometry":{LINE_JSON}}}"#
    ));
    write_whole(&path, &source);
    let layer = load(&path);
    let fields = ["fid", "GEOM", "Name", "name_1", "\"); --", "long"];
    assert_eq!(
        fields.map(|field| values(&layer, field)[0]),
        ["a", "b", "c", "d", "e", "18446744073709551615"]
    );

    let editor = rusqlite::Connection::open(&path).unwrap();
    editor
        .execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)")
        .unwrap();
    assert_refused(try_write(&path, &source), "another program is editing it");
}
