//! A scene made for one test, on a validating renderer. Coordinates are metres from Bern, as in `write_lines`.

use super::workspace::{Line, Workspace};
use localis::{
    Camera, DeviceOptions, DrawOptions, Length, LoadOptions, Map, Picture, PrepareOptions, Renderer, Scene, View,
};
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};
use tiff::tags::Tag;

pub const BERN: [f64; 2] = [2.6e6, 1.2e6];
/// Made-up terrain reaches this far from Bern.
pub const TERRAIN_REACH: f64 = 600.0;
const TERRAIN_CELL: f64 = 2.0;

pub type Heights = fn(f64, f64) -> f64;

pub struct Stage {
    pub renderer: Renderer,
}

pub fn validating() -> DeviceOptions {
    let mut options = DeviceOptions::default();
    options.validate = true;
    options
}

pub fn lines_only() -> DrawOptions {
    let mut options = DrawOptions::default();
    options.lines_only = true;
    options
}

/// At full detail.
pub fn view(look_at: [f64; 2], range: f64, heading: f64, tilt: f64, size: [u32; 2]) -> View {
    let mut view = View::new(Camera::new([BERN[0] + look_at[0], BERN[1] + look_at[1]], range));
    (view.camera.heading, view.camera.tilt, view.size, view.tolerance) = (heading, tilt, size, Length::Metres(0.0));
    view
}

/// Straight down, with north up.
pub fn from_above(look_at: [f64; 2], metres_per_pixel: f64, size: [u32; 2]) -> View {
    view(look_at, metres_per_pixel * f64::from(size[1]) / (2.0 * 22.5f64.to_radians().tan()), 0.0, 0.0, size)
}

/// A style of one white class, with further keys.
pub fn plain_style(width: &str, keys: &str) -> String {
    format!("[[class]]\nname = 'line'\nwidth = '{width}'\ncolor = '#ffffff'\n{keys}")
}

/// A style in which line `n` has class `n`, with the given keys.
pub fn style_by_line(classes: impl IntoIterator<Item = String>) -> String {
    let class = |(id, keys)| format!("[[class]]\nname = 'line {id}'\nmatch = [{id}]\n{keys}\n");
    format!("field = 'id'\n{}", classes.into_iter().enumerate().map(class).collect::<String>())
}

pub fn write_terrain(path: &std::path::Path, heights: Heights) {
    let side = (2.0 * TERRAIN_REACH / TERRAIN_CELL) as u32;
    let centre = |index: u32| (f64::from(index) + 0.5) * TERRAIN_CELL - TERRAIN_REACH;
    let samples: Vec<f32> = (0..side * side).map(|at| heights(centre(at % side), -centre(at / side)) as f32).collect();
    let mut encoder = TiffEncoder::new(std::fs::File::create(path).unwrap()).unwrap();
    let mut image = encoder.new_image::<Gray32Float>(side, side).unwrap();
    let corner = [0.0, 0.0, 0.0, BERN[0] - TERRAIN_REACH, BERN[1] + TERRAIN_REACH, 0.0];
    image.encoder().write_tag(Tag::ModelPixelScaleTag, &[TERRAIN_CELL, TERRAIN_CELL, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::ModelTiepointTag, &corner[..]).unwrap();
    image.encoder().write_tag(Tag::GeoKeyDirectoryTag, &[1u16, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 2056][..]).unwrap();
    image.write_data(&samples).unwrap();
}

pub fn make_map(lines: &[Line], style: &str, heights: Option<Heights>) -> Map {
    make_map_with(lines, style, heights, LoadOptions::default())
}

pub fn make_map_with(lines: &[Line], style: &str, heights: Option<Heights>, mut options: LoadOptions) -> Map {
    let workspace = Workspace::new();
    options.style = Some(workspace.write("style.toml", style));
    options.crs = Some("EPSG:2056".into());
    if let Some(heights) = heights {
        write_terrain(&workspace.path("terrain.tif"), heights);
        options.terrain.push(workspace.path("terrain.tif"));
    }
    let scene = Scene::load(workspace.write_lines("lines.geojson", lines), &options).unwrap();
    scene.prepare(&PrepareOptions::default()).unwrap()
}

impl Stage {
    pub fn new(lines: &[Line], style: &str, heights: Option<Heights>) -> Self {
        Self { renderer: Renderer::new(make_map(lines, style, heights), &validating()).unwrap() }
    }

    pub fn lines(&mut self, view: &View) -> Picture {
        self.renderer.render(view, &lines_only()).unwrap()
    }

    /// Each pixel's coverage times opacity, from 0 to 1.
    pub fn alpha(&mut self, view: &View) -> Vec<f64> {
        self.lines(view).pixels.iter().map(|pixel| f64::from(pixel[3]) / 255.0).collect()
    }
}
