//! Seeded damage to a sample of each format must give a sound layer or an error: no panic, and no long wait.

use super::*;
use crate::io::crs::Transform;
use std::time::{Duration, Instant};

/// Parsers by name, each with the files that are damaged for it.
const TARGETS: [(&str, &[&str]); 9] = [
    ("shp", &["roads.shp", "roads.shx", "rings.shp"]),
    ("dbf", &["roads.dbf", "roads.cpg"]),
    ("crs", &["roads.prj", "rings.prj"]),
    ("geojson", &["roads.geojson", "roads.geojsons", "shapes.geojson"]),
    ("gpkg", &["roads.gpkg", "wkb"]),
    ("fgb", &["roads.fgb", "indexed.fgb", "shapes.fgb"]),
    ("gpx", &["roads.gpx"]),
    ("pbf", &["plain.osm.pbf", "dense.osm.pbf", "roads.osm.pbf"]),
    ("zip", &["roads.shp.zip"]),
];

fn samples() -> TempDir {
    let folder = unpacked();
    let at = |name: &str| folder.path().join(name);
    for entry in fixture("").read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let shapes = load(&at("shapes.fgb"));
    write_whole(&at("shapes.geojson"), std::slice::from_ref(&shapes));
    write_whole(
        &at("rings.shp"),
        &[Layer { feature_starts: vec![0, 3].into(), part_kinds: vec![OUTER_RING, HOLE, OUTER_RING].into(), ..shapes }],
    );
    // Most of a GeoPackage is SQLite's, so its geometries are also damaged alone, as one collection.
    let database = rusqlite::Connection::open(at("roads.gpkg")).unwrap();
    let mut query = database.prepare("SELECT geom FROM shapes WHERE geom NOT NULL").unwrap();
    let blobs = query.query_map([], |row| row.get::<_, Vec<u8>>(0)).unwrap().map(Result::unwrap);
    let members = blobs.flat_map(|blob| geopackage::without_header(&blob).unwrap().to_vec());
    std::fs::write(at("wkb"), [1, 7, 0, 0, 0, 4, 0, 0, 0].into_iter().chain(members).collect::<Vec<u8>>()).unwrap();
    folder
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    const WORDS: [&[u8]; 12] = [
        b"\xff\xff\xff\xff",
        b"\xff\xff\xff\x7f",
        b"\0\0\0\x80",
        b"\0\0\0\0",
        b"\x01\0\0\0",
        b"\0\0\xf8\x7f",
        b"1e308",
        b"-",
        b"[[",
        b"\"",
        b"null",
        "é".as_bytes(),
    ];
    for _ in 0..1 << random.u8(0..3) {
        if bytes.is_empty() {
            return;
        }
        let at = random.usize(..bytes.len());
        let span = at..bytes.len().min(at + random.usize(1..40));
        match random.u8(0..12) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(span)),
            2 => {
                let (copy, to) = (bytes[span].to_vec(), random.usize(..bytes.len()));
                bytes.splice(to..to, copy);
            }
            3..=5 => {
                bytes[at..].iter_mut().zip(WORDS[random.usize(..WORDS.len())]).for_each(|(byte, new)| *byte = *new)
            }
            6 | 7 => bytes[at] ^= 1 << random.u8(0..8),
            8 | 9 => bytes[at] = random.u8(0..20),
            _ => bytes[at] = random.u8(..),
        }
    }
}

/// Whether it could be read.
fn try_reading(path: &Path) -> bool {
    let layer = match extension(path).as_str() {
        "" => return wkb::read(&std::fs::read(path).unwrap(), &mut Builder::default()).is_ok(),
        "gpkg" => read(path, &layer_named("roads")),
        _ => read(path, &ReadOptions::default()),
    };
    let Ok(layer) = layer else { return false };
    assert!(layer.vertices.iter().all(|vertex| vertex.is_finite()));
    assert!(layer.part_starts.is_sorted() && layer.feature_starts.is_sorted());
    assert_eq!(layer.part_starts[layer.part_kinds.len()] as usize, layer.vertices.len());
    assert_eq!(layer.feature_starts[layer.feature_count()] as usize, layer.part_kinds.len());
    assert!([&layer.z, &layer.m].iter().all(|values| values.is_empty() || values.len() == layer.vertices.len()));
    assert!(layer.columns.iter().all(|column| column.codes.len() == layer.feature_count()));
    if extension(path) == "prj" {
        let Some(Ok(crs)) = layer.crs.as_deref().map(Crs::parse) else { return false };
        let (there, back) = (Transform::quiet(&Crs::wgs84(), &crs), Transform::quiet(&crs, &Crs::wgs84()));
        let places = [there.apply(glam::DVec2::new(8.0, 47.0)), back.apply(layer.vertices[0])];
        assert!(places.into_iter().flatten().all(|place| place.is_finite()) && !crs.to_prj().is_empty());
    }
    true
}

/// Returns how many damaged files were read, and how many were refused.
fn fuzz(names: &[&str], mut goes_on: impl FnMut(u64) -> bool) -> [u64; 2] {
    let folder = samples();
    let paths: Vec<PathBuf> = names.iter().map(|name| folder.path().join(name)).collect();
    assert!(paths.iter().all(|path| try_reading(path)), "the samples of {names:?} are sound");
    let mut counts = [0; 2];
    for seed in (0..).take_while(|seed| goes_on(*seed)) {
        let path = &paths[seed as usize % paths.len()];
        let whole = std::fs::read(path).unwrap();
        let mut bytes = whole.clone();
        mutate(&mut bytes, &mut fastrand::Rng::with_seed(seed));
        std::fs::write(path, bytes).unwrap();
        let (path_copy, (sender, receiver)) = (path.clone(), std::sync::mpsc::channel());
        std::thread::spawn(move || sender.send(try_reading(&path_copy)));
        let was_read = receiver.recv_timeout(Duration::from_secs(60));
        counts[usize::from(!was_read.unwrap_or_else(|error| panic!("{}, seed {seed}: {error}", path.display())))] += 1;
        std::fs::write(path, whole).unwrap();
    }
    counts
}

#[test]
fn damage_gives_a_sound_layer_or_an_error() {
    for (target, names) in TARGETS {
        let [read, refused] = fuzz(names, |seed| seed < 300);
        assert!(read > 0 && refused > 0, "{target}: {read} read, {refused} refused");
    }
}

/// `LOCALIS_FUZZ=fgb cargo test --lib -- --ignored --nocapture ten_minutes`; without the variable, all side by side.
#[test]
#[ignore = "takes ten minutes"]
fn ten_minutes_of_damage() {
    let (wanted, start) = (std::env::var("LOCALIS_FUZZ").ok(), Instant::now());
    std::thread::scope(|scope| {
        for (target, names) in
            TARGETS.into_iter().filter(|target| wanted.as_ref().is_none_or(|wanted| wanted == target.0))
        {
            scope.spawn(move || {
                let [read, refused] = fuzz(names, |_| start.elapsed() < Duration::from_secs(600));
                eprintln!("{target}: {read} read, {refused} refused");
            });
        }
    });
}
