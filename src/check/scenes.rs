//! Builds small scenes in memory for the check and the tests: their terrain, styles and views.
//! Coordinates are metres east and north of Bern.

use super::lines::Line;
use super::polygons::Polygon;
use crate::base::Result;
use crate::camera::{Camera, View};
use crate::features::Feature;
use crate::geometry::Length;
use crate::ground::HeightGrid;
use crate::map::Map;
use crate::render::DrawOptions;
use crate::scene::{LoadOptions, PrepareOptions, Scene};
use crate::style::Style;

/// The origin of all scenes, in the Swiss coordinate system EPSG:2056.
pub const BERN: [f64; 2] = [2.6e6, 1.2e6];
/// Made-up terrain reaches this many metres from Bern, in each of the four directions.
pub const TERRAIN_REACH: f64 = 600.0;
/// The distance between the terrain's samples, in metres.
pub const TERRAIN_CELL: f64 = 2.0;

/// The ground's height in metres at a point `(x, y)`.
pub type Heights = fn(f64, f64) -> f64;

pub const HILLS: Heights =
    |x, y| 100.0 + 14.0 * (x / 47.0).sin() * (y / 61.0).cos() + 9.0 * ((x + y) / 83.0).sin();
/// These hills are steep enough for their light and shade to differ clearly.
pub const SHADED_HILLS: Heights =
    |x, y| 100.0 + 16.0 * (x / 47.0).sin() * (y / 61.0).cos() + 9.0 * ((x + y) / 83.0).sin();
/// From a low camera, each ridge hides the valley behind it.
pub const RIDGES: Heights =
    |x, y| 100.0 + 16.0 * (y / 29.0 + x / 90.0).sin() + 9.0 * (x / 47.0).sin();

/// Two trails of long segments, and the hills that they run over.
pub fn trails_on_hills() -> ([Line; 2], Heights) {
    let trails = [
        vec![
            [-500.0, -200.0],
            [-60.0, -40.0],
            [30.0, 120.0],
            [240.0, 200.0],
        ],
        vec![[-240.0, 90.0], [500.0, 10.0]],
    ];
    (trails, |x, y| {
        14.0 * (x / 70.0).sin() * (y / 55.0 + 1.0).cos() + 5.0 * ((x + 2.0 * y) / 45.0).sin()
    })
}

pub fn lines_only() -> DrawOptions {
    DrawOptions {
        lines_only: true,
        ..DrawOptions::default()
    }
}

/// A view with a tolerance of 0, which draws every vertex. Angles are in degrees.
pub fn view(look_at: [f64; 2], range: f64, heading: f64, tilt: f64, size: [u32; 2]) -> View {
    let camera = Camera {
        heading,
        tilt,
        ..Camera::new(near_bern(look_at), range)
    };
    View {
        size,
        tolerance: Length::Metres(0.0),
        ..View::new(camera)
    }
}

/// A view straight down with north up, and a tolerance of 0.
pub fn from_above(look_at: [f64; 2], metres_per_pixel: f64, size: [u32; 2]) -> View {
    view(
        look_at,
        metres_per_pixel * f64::from(size[1]) / (2.0 * 22.5f64.to_radians().tan()),
        0.0,
        0.0,
        size,
    )
}

pub fn at_default_tolerance(view: View) -> View {
    View {
        tolerance: Length::Pixels(0.5),
        ..view
    }
}

/// A style of one white class of lines. `keys` is further TOML for that class.
pub fn plain_style(width: &str, keys: &str) -> String {
    format!("[[class]]\nname = 'line'\nwidth = '{width}'\ncolor = '#ffffff'\n{keys}")
}

/// A style in which the polygons of class `n` get fill `n`.
pub fn fill_style(fills: &[&str]) -> String {
    let mut style = String::from("field = 'class'\n");
    for (class, fill) in fills.iter().enumerate() {
        style += &format!("[[class]]\nname = 'fill {class}'\nmatch = [{class}]\nfill = '{fill}'\n");
    }
    style
}

/// Turns metres from Bern into coordinates of EPSG:2056.
pub fn near_bern([x, y]: [f64; 2]) -> [f64; 2] {
    [x + BERN[0], y + BERN[1]]
}

pub fn line_feature(line: &[[f64; 2]]) -> Feature {
    Feature::line(line.iter().copied().map(near_bern))
}

/// The polygon's class goes into the field `class`.
pub fn polygon_feature((class, rings): &(usize, Polygon)) -> Feature {
    Feature::polygon(rings.iter().map(|ring| ring.iter().copied().map(near_bern)))
        .with("class", *class as i64)
}

/// Samples `heights` at the centres of the terrain's cells.
pub fn height_grid(heights: Heights) -> HeightGrid {
    let side = (2.0 * TERRAIN_REACH / TERRAIN_CELL) as usize;
    let first = TERRAIN_REACH - TERRAIN_CELL / 2.0;
    let mut samples: Vec<f32> = Vec::with_capacity(side * side);
    for row in 0..side {
        for column in 0..side {
            samples.push(heights(
                column as f64 * TERRAIN_CELL - first,
                first - row as f64 * TERRAIN_CELL,
            ) as f32);
        }
    }
    HeightGrid::new(near_bern([-first, first]), [TERRAIN_CELL; 2], side, samples)
}

/// `style` is the text of a style file. Without `heights` the ground is flat.
pub fn scene_of(
    features: impl IntoIterator<Item = Feature>,
    style: &str,
    heights: Option<Heights>,
    options: LoadOptions,
) -> Result<Scene> {
    let mut scene = Scene::from_features(
        features,
        &LoadOptions {
            input_crs: Some("EPSG:2056".into()),
            ..options
        },
    )?;
    scene.set_style(&Style::parse(style)?);
    if let Some(heights) = heights {
        scene.set_heights(height_grid(heights))?;
    }
    Ok(scene)
}

pub fn map_of(
    features: impl IntoIterator<Item = Feature>,
    style: &str,
    heights: Option<Heights>,
) -> Result<Map> {
    scene_of(features, style, heights, LoadOptions::default())?.prepare(&PrepareOptions::default())
}

pub fn line_map(lines: &[Line], style: &str, heights: Option<Heights>) -> Result<Map> {
    map_of(lines.iter().map(|line| line_feature(line)), style, heights)
}

/// A map of polygons, each of which comes with its class for `fill_style`.
pub fn fill_map(
    polygons: &[(usize, Polygon)],
    style: &str,
    heights: Option<Heights>,
) -> Result<Map> {
    map_of(polygons.iter().map(polygon_feature), style, heights)
}
