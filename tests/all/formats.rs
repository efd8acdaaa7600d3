//! Line files as people have them, through the command line.

#[cfg(target_os = "linux")]
use crate::support::workspace::Outcome;
use crate::support::workspace::{Workspace, in_repository, shared_data};
use serde_json::{Value, json};
use std::path::Path;

fn with_files_of(folder: &Path) -> Workspace {
    let workspace = Workspace::new();
    for entry in folder
        .read_dir()
        .unwrap()
        .map(Result::unwrap)
        .filter(|entry| entry.path().is_file())
    {
        workspace.write(
            entry.file_name().to_str().unwrap(),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    workspace
}

/// A workspace with the line files that GDAL and osmium wrote, with the shapefile and the
/// GeoPackage unpacked too.
fn with_fixtures() -> Workspace {
    let workspace = with_files_of(&in_repository("tests/fixtures/lines"));
    for name in ["roads.shp.zip", "roads.gpkg.zip"] {
        zip::ZipArchive::new(std::io::Cursor::new(workspace.read(name)))
            .unwrap()
            .extract(workspace.path(""))
            .unwrap();
    }
    workspace
}

/// The features that `simplify` writes at full detail.
fn features(workspace: &Workspace, input: &str) -> Vec<Value> {
    workspace.simplify(&format!("{input} --tolerance 0"))
}

/// The x and y of every position in nested coordinates.
fn positions(coordinates: &Value) -> Vec<[f64; 2]> {
    match (coordinates[0].as_f64(), coordinates[1].as_f64()) {
        (Some(x), Some(y)) => vec![[x, y]],
        _ => coordinates
            .as_array()
            .into_iter()
            .flatten()
            .flat_map(positions)
            .collect(),
    }
}

fn positions_of(feature: &Value) -> Vec<[f64; 2]> {
    positions(&feature["geometry"]["coordinates"])
}

#[test]
fn the_same_roads_land_in_the_same_place_from_every_format() {
    let workspace = with_fixtures();
    let bounds =
        |input: &str| workspace.info(&format!("{input} --crs EPSG:2056"))["bounds"].clone();
    let expected = bounds("roads.geojson");
    for input in [
        "roads.shp",
        "roads.shp.zip",
        "roads.gpkg --layer roads",
        "indexed.fgb",
        "roads.geojsons",
        "roads.gpx",
    ] {
        assert_eq!(bounds(input), expected, "{input}");
    }
    assert_eq!(
        workspace.info("roads.osm.pbf --osm-key railway")["source_points"],
        2
    );
    workspace.fails(
        "info roads.gpkg",
        &["roads.gpkg", "\"roads\", \"shapes\"", "--layer"],
    );
}

#[test]
fn what_is_skipped_or_assumed_is_said() {
    let workspace = with_fixtures();
    let warnings = |input: &str| workspace.succeeds(&format!("info {input}")).stderr;
    assert_eq!(warnings("roads.shp"), "");
    assert!(warnings("shapes.fgb").contains("skipped 1 point;"));
    std::fs::remove_file(workspace.path("roads.prj")).unwrap();
    assert!(warnings("roads.shp").contains("WGS84"));
    let with_datum = |datum: &str| {
        let prj = format!(
            "GEOGCS[\"x\",DATUM[\"{datum}\",SPHEROID[\"x\",6378206.4,294.9786982]],\
             PRIMEM[\"Greenwich\",0],UNIT[\"Degree\",0.0174532925199433]]"
        );
        workspace.write("roads.prj", prj);
        assert_eq!(warnings("roads.shp"), "");
    };
    with_datum("D_Atlantis");
    workspace.fails(
        "info roads.shp --crs 2056",
        &["no shift to WGS84 is known for the datum \"D_Atlantis\""],
    );
    with_datum("D_North_American_1927");
    workspace.fails(
        "info roads.shp --crs 2056",
        &["\"D_North_American_1927\" in this area"],
    );
}

#[test]
fn a_border_of_two_polygons_stays_shared_and_they_stay_polygons() {
    let workspace = Workspace::new();
    let mut random = fastrand::Rng::with_seed(6);
    let at = |x: f64, y: f64| [2.6e6 + x, 1.2e6 + y];
    let border: Vec<[f64; 2]> = (0..=200)
        .map(|step| at(random.f64() * 30.0, f64::from(step) * 10.0))
        .collect();
    // One ring starts in the middle of the border, and they run along it in opposite directions.
    let west = [
        &border[77..],
        &[at(-900.0, 2000.0), at(-900.0, 0.0)],
        &border[..78],
    ]
    .concat();
    let east: Vec<_> = [
        &[at(900.0, 0.0)],
        &border[..],
        &[at(900.0, 2000.0), at(900.0, 0.0)],
    ]
    .concat()
    .into_iter()
    .rev()
    .collect();
    let polygons =
        [west, east].map(|ring| json!({"type": "Polygon", "coordinates": [ring]}).to_string());
    workspace.write("fields.geojsonl", polygons.join("\n"));
    workspace
        .succeeds("simplify fields.geojsonl --input-crs EPSG:2056 --tolerance 20m -o fields.shp");
    assert_eq!(workspace.info("fields.shp")["crs"], "EPSG:2056");
    let written = features(&workspace, "fields.shp");
    let kept = |feature: &Value| {
        assert_eq!(feature["geometry"]["type"], "Polygon");
        border
            .iter()
            .filter(|point| positions_of(feature).contains(point))
            .collect::<Vec<_>>()
    };
    assert_eq!(kept(&written[0]), kept(&written[1]));
    assert!((3..100).contains(&kept(&written[0]).len()));
}

/// Runs the program for twenty seconds at most, under `ulimit` with the given option.
#[cfg(target_os = "linux")]
fn capped(workspace: &Workspace, limit: &str, arguments: &str) -> Outcome {
    let prefix = format!("ulimit {limit}; export RAYON_NUM_THREADS=2; exec timeout 20");
    workspace.run_after(&prefix, arguments)
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_says_what_needed_it() {
    let workspace = Workspace::new();
    // Each use of the arc adds its thousand points again.
    let arc: Vec<[u32; 2]> = (0..1000).map(|x| [x, x % 2]).collect();
    let line = json!({"type": "LineString", "arcs": vec![0; 50_000]});
    workspace.write(
        "a.json",
        json!({"type": "Topology", "arcs": [arc], "objects": {"a": line}}).to_string(),
    );
    for (arguments, step) in [
        ("info --demo-points 30M", "the demo"),
        ("info a.json", "Reading a.json"),
    ] {
        let outcome = capped(&workspace, "-v 400000", arguments);
        let is_clear = outcome.stderr.starts_with("error: out of memory")
            && outcome.stderr.lines().count() == 1;
        assert!(
            outcome.status == Some(1) && is_clear && outcome.stderr.contains(step),
            "{outcome:?}"
        );
    }
}

#[test]
fn lines_are_read_from_a_pipe() {
    use std::io::Write;
    use std::process::Stdio;
    let workspace = with_fixtures();
    let pipes = if cfg!(unix) {
        &["-", "/dev/stdin"][..]
    } else {
        &["-"]
    };
    for (name, pipe) in [
        "roads.geojson",
        "roads.shp.zip",
        "roads.parquet",
        "roads.csv",
    ]
    .iter()
    .zip(pipes.iter().cycle())
    {
        let mut child = workspace
            .command(&format!("info --json {pipe}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(&workspace.read(name))
            .unwrap();
        let info: Value =
            serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(info["source_points"], 11, "{name}");
    }
}

/// Writes heights in several formats under the line of `on.geojson`, checks that each file opens,
/// and returns their names.
#[cfg(target_os = "linux")]
fn add_rasters(workspace: &Workspace) -> [&'static str; 6] {
    use crate::support::tiles::gzip;
    use std::io::Write;
    workspace.write_lines("on.geojson", &[vec![[10.0, -100.0], [60.0, -60.0]]]);
    workspace.copy("tests/fixtures/rasters/heights_lerc.tif", "lerc.tif");
    workspace.copy("tests/fixtures/rasters/heights_grid.asc", "a.asc");
    let points = (0..80).map(|at| {
        format!(
            "{} {} {at}\n",
            2_600_000 + at % 8 * 10,
            1_199_880 + at / 8 * 10
        )
    });
    workspace.write("a.xyz", points.collect::<String>());
    let mosaic = r#"<VRTDataset rasterXSize="21" rasterYSize="19">
        <GeoTransform>2600000,10,0,1200000,0,-10</GeoTransform>
        <VRTRasterBand dataType="Int16">
        <SimpleSource><SourceFilename>lerc.tif</SourceFilename></SimpleSource>
        </VRTRasterBand></VRTDataset>"#;
    workspace.write("a.vrt", mosaic);
    let tiff = include_bytes!("../fixtures/rasters/heights_plain.tif");
    workspace.write("a.tif.gz", gzip(tiff));
    let mut archive = zip::ZipWriter::new(std::fs::File::create(workspace.path("a.zip")).unwrap());
    archive
        .start_file("a.tif", zip::write::SimpleFileOptions::default())
        .unwrap();
    archive.write_all(tiff).unwrap();
    archive.finish().unwrap();
    let names = ["lerc.tif", "a.asc", "a.xyz", "a.vrt", "a.tif.gz", "a.zip"];
    for name in names {
        workspace.succeeds(&format!(
            "simplify on.geojson --terrain {name} --tolerance 1px -o a.fgb"
        ));
    }
    names
}

#[cfg(target_os = "linux")]
#[test]
fn damaged_files_end_well_within_a_gibibyte_and_twenty_seconds() {
    let workspace = with_fixtures();
    let rasters = add_rasters(&workspace);
    let mut random = fastrand::Rng::with_seed(5);
    let names = "roads.shp roads.shx roads.dbf roads.prj roads.shp.zip roads.geojson roads.gpkg \
        indexed.fgb roads.gpx dense.osm.pbf roads.kml roads.kmz roads.parquet overture.parquet \
        roads.csv roads.osm fields.topojson fields.esri.json";
    for name in names.split(' ').chain(rasters) {
        let whole = workspace.read(name);
        for round in 0..12 {
            let (mut bytes, at) = (whole.clone(), random.usize(..whole.len() - 4));
            match round % 3 {
                0 => bytes.truncate(at),
                1 => bytes[at] ^= 1 << random.u8(0..8),
                _ => bytes[at & !3..][..4].copy_from_slice(&i32::MAX.to_le_bytes()),
            }
            workspace.write(name, bytes);
            let arguments = match name {
                "roads.gpkg" => format!("info {name} --layer roads"),
                _ if rasters.contains(&name) => {
                    format!("simplify on.geojson --terrain {name} --tolerance 1px -o a.fgb")
                }
                _ => format!("info {name}"),
            };
            let outcome = capped(&workspace, "-d 1048576", &arguments);
            assert!(
                matches!(outcome.status, Some(0 | 1)) && !outcome.stderr.contains("panicked"),
                "{name} {round}: {outcome:?}"
            );
        }
        workspace.write(name, whole);
    }
}

#[test]
fn every_copy_of_vaduz_gives_the_same_roads_and_names() {
    let Some(folder) = shared_data("formats/shp/vaduz") else {
        return;
    };
    let workspace = with_files_of(&folder);
    let reference = features(&workspace, "vaduz_2056.shp");
    let all_positions =
        |features: &[Value]| features.iter().flat_map(positions_of).collect::<Vec<_>>();
    let names = |features: &[Value]| {
        features
            .iter()
            .map(|feature| feature["properties"]["name"].clone())
            .collect::<Vec<_>>()
    };
    let expected = all_positions(&reference);
    let mut inputs = workspace.list("");
    inputs.retain(|name| {
        [".shp", ".SHP", ".zip"]
            .iter()
            .any(|end| name.ends_with(end))
    });
    assert!(inputs.len() >= 19);
    for input in inputs {
        // Later files of a scene are written in the system of the first.
        workspace.write(
            "both.toml",
            format!("lines = ['vaduz_2056.shp', '{input}']"),
        );
        let written = features(&workspace, "both.toml").split_off(reference.len());
        let found = all_positions(&written);
        let is_near = |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 2.0;
        if input.contains("multipart") {
            assert!(
                expected.iter().all(|a| found.iter().any(|b| is_near(a, b))),
                "{input}"
            );
        } else {
            assert!(
                found.len() == expected.len()
                    && found.iter().zip(&expected).all(|(a, b)| is_near(a, b)),
                "{input}"
            );
            assert!(
                input.contains("no_dbf") || names(&written) == names(&reference),
                "{input}"
            );
        }
    }
}

#[test]
fn the_openstreetmap_extract_gives_the_roads_that_gdal_made_of_it() {
    let Some(folder) = shared_data("liechtenstein") else {
        return;
    };
    let workspace = with_files_of(&folder);
    let (ours, gdal) = (
        features(&workspace, "liechtenstein.osm.pbf"),
        features(&workspace, "roads.shp"),
    );
    let key = |feature: &Value| {
        let mut places: Vec<_> = positions_of(feature)
            .iter()
            .map(|place| place.map(|degrees| (degrees * 1e7).round() as i64))
            .collect();
        // The shapefile has some ways in two parts, which repeat the vertex where they meet.
        places.dedup();
        (places, feature["properties"]["highway"].to_string())
    };
    let ours: std::collections::HashSet<_> = ours.iter().map(key).collect();
    assert!(gdal.iter().all(|feature| ours.contains(&key(feature))));
    // GDAL also files one closed raceway under areas.
    assert_eq!(ours.len() - 1, gdal.len());
}
