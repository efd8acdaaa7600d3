//! Draws a road and a lake on a hill, all made in memory, into a PNG file.
//!
//!     cargo run --release --example draw -- hill.png

use localis::{
    DeviceOptions, DrawOptions, Feature, HeightGrid, LoadOptions, PrepareOptions, Renderer, Scene,
    Style,
};
use std::f64::consts::TAU;

const STYLE: &str = r##"
field = "kind"

[[class]]
name = "Road"
match = ["road"]
width = "9m"
color = "#f9b64e"
casing = "#6b4714"

[[class]]
name = "Lake"
fill = "#7fb2dd"
width = "2px"
color = "#1f5fa8"
"##;

fn main() -> localis::Result<()> {
    let output = std::env::args().nth(1).unwrap_or("hill.png".into());

    // With no coordinate system, coordinates are metres east and north.
    let around =
        |radius: f64, turns: f64| [radius * (turns * TAU).cos(), radius * (turns * TAU).sin()];
    let spiral = (0..=300)
        .map(|step| f64::from(step) / 100.0)
        .map(|turns| around(480.0 - 150.0 * turns, turns));
    let shore = (0..40)
        .map(|step| around(70.0, f64::from(step) / 40.0))
        .map(|[x, y]| [2.0 * x - 420.0, y - 480.0]);
    let features = [
        Feature::line(spiral).with("kind", "road"),
        Feature::polygon([shore]).with("kind", "lake"),
    ];
    let mut scene = Scene::from_features(features, &LoadOptions::default())?;
    scene.set_style(&Style::parse(STYLE)?);

    // The grid has 141 by 141 heights that are 10 m apart, row by row from the north-west.
    let hill = |x: f32, y: f32| 260.0 * (-(x.hypot(y) / 300.0).powi(2)).exp();
    let metres = || (-70..=70).map(|step| step as f32 * 10.0);
    let heights = metres()
        .rev()
        .flat_map(|y| metres().map(move |x| hill(x, y)))
        .collect();
    scene.set_heights(HeightGrid::new([-700.0, 700.0], [10.0, 10.0], 141, heights))?;

    let map = scene.prepare(&PrepareOptions::default())?;
    let mut view = map.default_view();
    view.size = [960, 540];
    view.camera.look_at = [-60.0, -200.0];
    view.camera.range = 1300.0;
    view.camera.tilt = 55.0;
    Renderer::new(map, &DeviceOptions::default())?
        .render(&view, &DrawOptions::default())?
        .save(&output)?;
    println!("{output}");
    Ok(())
}
