//! A scene made for one test, on a validating renderer. Coordinates are metres from Bern, as in
//! `write_lines`.

use super::workspace::{Line, Workspace};
use localis::check::polygons::Polygon;
use localis::check::scenes::{TERRAIN_CELL, fill_map, height_grid};
use localis::{DeviceOptions, LoadOptions, Map, Picture, PrepareOptions, Renderer, Scene, View};
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};
use tiff::tags::Tag;

pub use localis::check::scenes::{
    BERN, Heights, TERRAIN_REACH, from_above, lines_only, plain_style, view,
};

pub struct Stage {
    pub renderer: Renderer,
}

pub fn validating() -> DeviceOptions {
    let mut options = DeviceOptions::default();
    options.validate = true;
    options
}

/// A style in which line `n` has class `n`, with the given keys.
pub fn style_by_line(classes: impl IntoIterator<Item = String>) -> String {
    let class = |(id, keys)| format!("[[class]]\nname = 'line {id}'\nmatch = [{id}]\n{keys}\n");
    format!(
        "field = 'id'\n{}",
        classes
            .into_iter()
            .enumerate()
            .map(class)
            .collect::<String>()
    )
}

pub fn write_terrain(path: &std::path::Path, heights: Heights) {
    let grid = height_grid(heights);
    let side = grid.columns as u32;
    let mut encoder = TiffEncoder::new(std::fs::File::create(path).unwrap()).unwrap();
    let mut image = encoder.new_image::<Gray32Float>(side, side).unwrap();
    let corner = [
        0.0,
        0.0,
        0.0,
        BERN[0] - TERRAIN_REACH,
        BERN[1] + TERRAIN_REACH,
        0.0,
    ];
    image
        .encoder()
        .write_tag(
            Tag::ModelPixelScaleTag,
            &[TERRAIN_CELL, TERRAIN_CELL, 0.0][..],
        )
        .unwrap();
    image
        .encoder()
        .write_tag(Tag::ModelTiepointTag, &corner[..])
        .unwrap();
    image
        .encoder()
        .write_tag(
            Tag::GeoKeyDirectoryTag,
            &[1u16, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 2056][..],
        )
        .unwrap();
    image.write_data(&grid.heights).unwrap();
}

pub fn make_map(lines: &[Line], style: &str, heights: Option<Heights>) -> Map {
    make_map_with(lines, style, heights, LoadOptions::default())
}

pub fn make_map_with(
    lines: &[Line],
    style: &str,
    heights: Option<Heights>,
    mut options: LoadOptions,
) -> Map {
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
        Self {
            renderer: Renderer::new(make_map(lines, style, heights), &validating()).unwrap(),
        }
    }

    pub fn of_fills(polygons: &[(usize, Polygon)], style: &str, heights: Option<Heights>) -> Self {
        Self {
            renderer: Renderer::new(fill_map(polygons, style, heights).unwrap(), &validating())
                .unwrap(),
        }
    }

    pub fn lines(&mut self, view: &View) -> Picture {
        self.renderer.render(view, &lines_only()).unwrap()
    }

    /// Each pixel's coverage times opacity, from 0 to 1.
    pub fn alpha(&mut self, view: &View) -> Vec<f64> {
        self.lines(view)
            .pixels
            .iter()
            .map(|pixel| f64::from(pixel[3]) / 255.0)
            .collect()
    }
}
