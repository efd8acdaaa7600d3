//! Damaged rasters, scenes and styles must give a result or an error, and never a panic.

use crate::camera::Relief;
use crate::crs::Crs;
use crate::geometry::Bounds;
use crate::ground::Sources;
use crate::io::fuzz::{self, Effort, damage};
use crate::io::tests::samples_to_damage;
use crate::placement::Placement;
use crate::scene::SceneFile;
use crate::style::Style;
use crate::text::decode;
use glam::DVec2;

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

fn rasters(effort: Effort) {
    let samples = samples_to_damage();
    let folder = tempfile::tempdir().unwrap();
    let placement = Placement {
        crs: Crs::from_epsg(2056).ok(),
        metres_per_unit: 1.0,
    };
    let lines = Bounds::around([DVec2::new(2_600_000.0, 1_199_900.0)]).grown(100.0);
    fuzz::run("rasters", effort, move |random| {
        // The last sample is far larger than the others.
        let count = samples.len() - usize::from(random.u8(..20) > 0);
        let files = &samples[random.usize(..count)];
        let victim = random.usize(..files.len());
        for (index, (name, bytes)) in files.iter().enumerate() {
            let bytes = if index == victim {
                damage(bytes, random)
            } else {
                bytes.clone()
            };
            std::fs::write(folder.path().join(name), bytes).unwrap();
        }
        let paths = vec![folder.path().join(&files[0].0)];
        let sources = || Sources {
            cache_dir: Some(folder.path().join("cache")),
            ..Default::default()
        };
        let ground = Sources {
            terrain: paths.clone(),
            ..sources()
        }
        .load(&placement, lines)
        .unwrap_or_default();
        let places = (0..400)
            .map(|at| lines.min + DVec2::new(f64::from(at % 20), f64::from(at / 20)) * 17.0);
        assert!(
            places
                .into_iter()
                .all(|place| ground.height_at(place).is_finite())
        );
        Sources {
            texture: paths,
            ..sources()
        }
        .load(&placement, lines)
        .is_ok()
    });
}

fn texts(effort: Effort) {
    fuzz::run("scenes and styles", effort, |random| {
        let Ok(text) = decode(&damage(
            if random.bool() { SCENE } else { STYLE }.as_bytes(),
            random,
        )) else {
            return false;
        };
        let style = Style::parse(&text).inspect(|style| {
            assert_eq!(
                Style::parse(&style.to_toml()).unwrap().classes,
                style.classes
            );
        });
        style.is_ok() || SceneFile::parse(&text, "".as_ref()).is_ok()
    });
}

#[test]
fn damaged_rasters() {
    rasters(Effort::Seeds(600));
}

#[test]
fn damaged_scenes_and_styles() {
    texts(Effort::Seeds(5000));
}

#[test]
#[ignore = "runs for ten minutes"]
fn damaged_rasters_at_length() {
    rasters(Effort::TenMinutes);
}

#[test]
#[ignore = "runs for ten minutes"]
fn damaged_scenes_and_styles_at_length() {
    texts(Effort::TenMinutes);
}
