//! The benchmark on files that have no style. It runs in this process, on the tests' shared device,
//! since each new process would compile the pipelines of all methods again.

use super::*;
use crate::render::SHARED_PIPELINES;
use crate::{LoadOptions, PrepareOptions, Scene};
use clap::Parser;
use serde_json::json;

#[derive(Parser)]
struct CommandLine {
    #[command(flatten)]
    bench: BenchArgs,
}

/// GeoJSON of `count` bent lines in a square of 600 m, each with its number in `field`.
fn rows(count: u32, field: &str) -> String {
    let mut features = Vec::new();
    for row in 0..count {
        let north = 1_200_000 + row * 600 / count;
        let points = [
            [2_600_000, north],
            [2_600_300, north + 9],
            [2_600_600, north],
        ];
        let geometry = json!({"type": "LineString", "coordinates": points});
        features.push(json!({"type": "Feature", "properties": {field: row}, "geometry": geometry}));
    }
    let crs = json!({"type": "name", "properties": {"name": "EPSG:2056"}});
    json!({"type": "FeatureCollection", "crs": crs, "features": features}).to_string()
}

#[test]
fn any_file_with_no_style_runs_all_methods() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let track = "<gpx><trk><trkseg><trkpt lat='47' lon='8'/><trkpt lat='47.01' lon='8.01'/>\
        <trkpt lat='47' lon='8.03'/></trkseg></trk></gpx>";
    let field =
        json!({"type": "Polygon", "coordinates": [[[8, 47], [8.1, 47], [8, 47.1], [8, 47]]]});
    for (name, text) in [
        ("track.gpx", track.to_owned()),
        ("sparse.geojson", rows(12, "id")),
        ("dense.geojson", rows(200, "id")),
        ("contours.geojson", rows(12, "elevation")),
        ("field.geojson", field.to_string()),
    ] {
        std::fs::write(path(name), text).unwrap();
    }
    let (load, prepare) = (LoadOptions::default(), PrepareOptions::default());
    Scene::build(path("track.gpx"), path("track.localis"), &load, &prepare).unwrap();

    for (input, flags) in [
        ("track.gpx", ""),
        ("track.localis", ""),
        ("dense.geojson", ""),
        ("contours.geojson", ""),
        ("field.geojson", ""),
        ("sparse.geojson", "--width-by id"),
    ] {
        let start = format!("bench {flags} --size 96x64 --frames 1 --no-sweep --validate -o");
        let words = start.split_whitespace().map(PathBuf::from);
        let args = CommandLine::try_parse_from(words.chain([path("a"), path(input)]))
            .unwrap()
            .bench;
        let mut results = Results::default();
        args.run_on(
            &SHARED_PIPELINES,
            &args.recipes()[0],
            &path("a"),
            &mut results,
        )
        .unwrap();
        assert!(
            results.results.len() == 6 && results.skipped.is_empty(),
            "{input}"
        );
        for one in &results.results {
            assert!(
                one.ink > Some(0.1),
                "{input}, {}: {:?}",
                one.method,
                one.ink
            );
        }
    }
}
