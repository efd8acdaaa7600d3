//! Damaged rasters, scenes and styles must give a result or an error, and never a panic.

use super::file::SceneFile;
use super::ground::Ground;
use super::placement::Placement;
use super::style::Style;
use crate::geometry::Bounds;
use crate::io::crs::Crs;
use crate::io::raster::tests::samples_to_damage;
use crate::io::text::decode;
use fastrand::Rng;
use glam::DVec2;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

const SCENE: &str = r#"lines = ["a.shp", { path = 'b\c.gpkg', layer = "x", input_crs = 4326 }]
terrain = "dem.tif"
exaggeration = 1.5
[views."é"]
look_at = [1e3, 0x10]
tilt = 60
[views.b]
look_at_lonlat = [9.5, 47]
"#;
const STYLE: &str = r##"field = "kind"
[[class]]
match = ["é", 3, 2.5, true]
where = { a = { min = 0, max = 1e2 }, b = { not = "x" } }
width = "12 m"
stripes = [[0.7, "#abc"], [2, "rgb(1 2 3 / 50%)"]]
dash = [3, 2.5]
[[class]]
color = "hsl(10, 20%, 30%)"
casing = "#01020304"
min_pixels = 2
max_growth = 8
fade_out = 20
"##;
const WORDS: [&[u8]; 12] = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\x7f",
    b"nan",
    b"e300",
    b"e-300",
    b"-",
    b"[",
    b"\"",
    b"\n",
    b"99999",
    "é".as_bytes(),
];

fn damage(bytes: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..1 + random.usize(..3).pow(2) {
        if bytes.is_empty() {
            break;
        }
        // Headers come first, and matter most.
        let reach = if random.bool() { bytes.len().min(400) } else { bytes.len() };
        let (at, word) = (random.usize(..reach), WORDS[random.usize(..WORDS.len())]);
        match random.u8(..12) {
            0 => bytes.truncate(at),
            1 => drop(bytes.remove(at)),
            2 => drop(bytes.splice(at..at, word.iter().copied())),
            3 | 4 => bytes[at..].iter_mut().zip(word).for_each(|(byte, new)| *byte = *new),
            5 | 6 => bytes[at] ^= 1 << random.u8(..8),
            7 | 8 => bytes[at] = random.u8(..17),
            9 => bytes[at] = bytes[random.usize(..reach)],
            _ => bytes[at] = random.u8(..),
        }
    }
    bytes
}

/// Runs `case` on each seed while `goes_on`. It says whether the input was accepted, and both must happen.
fn run(goes_on: impl Fn(u64) -> bool, case: impl Fn(&mut Rng) -> bool) {
    let (mut outcomes, mut panics, mut slowest) = ([0; 2], Vec::new(), (Duration::ZERO, 0));
    for seed in (0..).take_while(|seed| goes_on(*seed)) {
        let start = Instant::now();
        match catch_unwind(AssertUnwindSafe(|| case(&mut Rng::with_seed(seed)))) {
            Ok(is_accepted) => outcomes[usize::from(is_accepted)] += 1,
            Err(_) => panics.push(seed),
        }
        slowest = slowest.max((start.elapsed(), seed));
    }
    eprintln!("refused and accepted: {outcomes:?}; slowest, with its seed: {slowest:?}");
    assert!(panics.is_empty(), "these seeds panicked: {panics:?}");
    assert!(!outcomes.contains(&0));
}

fn rasters(goes_on: impl Fn(u64) -> bool) {
    let (samples, folder) = (samples_to_damage(), tempfile::tempdir().unwrap());
    let placement = Placement { crs: Crs::from_epsg(2056).ok(), metres_per_unit: 1.0 };
    let lines = Bounds::around([DVec2::new(2_600_000.0, 1_199_900.0)]).grown(100.0);
    run(goes_on, |random| {
        // The last sample is far larger than the others.
        let count = samples.len() - usize::from(random.u8(..20) > 0);
        let files = &samples[random.usize(..count)];
        let victim = random.usize(..files.len());
        for (index, (name, bytes)) in files.iter().enumerate() {
            let bytes = if index == victim { damage(bytes, random) } else { bytes.clone() };
            std::fs::write(folder.path().join(name), bytes).unwrap();
        }
        let path = [folder.path().join(&files[0].0)];
        let heights = Ground::load(&path, &[], &placement, lines).ok().and_then(|ground| ground.heights);
        assert!(heights.iter().flat_map(|field| &field.samples).all(|height| height.is_finite()));
        Ground::load(&[], &path, &placement, lines).is_ok()
    });
}

fn texts(goes_on: impl Fn(u64) -> bool) {
    run(goes_on, |random| {
        let Ok(text) = decode(&damage(if random.bool() { SCENE } else { STYLE }.as_bytes(), random)) else {
            return false;
        };
        let style = Style::parse(&text).inspect(|style| {
            assert_eq!(Style::parse(&style.to_toml()).unwrap().classes, style.classes);
        });
        style.is_ok() || SceneFile::parse(&text, "".as_ref()).is_ok()
    });
}

fn ten_minutes() -> impl Fn(u64) -> bool {
    let start = Instant::now();
    move |_| start.elapsed() < Duration::from_secs(600)
}

#[test]
fn damaged_rasters() {
    rasters(|seed| seed < 600);
}

#[test]
fn damaged_scenes_and_styles() {
    texts(|seed| seed < 5000);
}

#[test]
#[ignore = "runs for ten minutes"]
fn damaged_rasters_at_length() {
    rasters(ten_minutes());
}

#[test]
#[ignore = "runs for ten minutes"]
fn damaged_scenes_and_styles_at_length() {
    texts(ten_minutes());
}
