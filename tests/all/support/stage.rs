//! A map made for one test, on a renderer that runs under the validation layer. Coordinates are
//! metres east and north of Bern, as in `Workspace::write_lines`.

use super::color::alpha_of;
use super::maps::{load_map, prepared};
use super::workspace::{Line, Workspace};
use localis::check::difference::Difference;
use localis::check::polygons::Polygon;
use localis::check::scenes::{
    TERRAIN_CELL, at_default_tolerance, fill_map, height_grid, line_feature, scene_of,
};
use localis::{
    DeviceOptions, DrawOptions, LoadOptions, Map, Method, Picture, Renderer, Stats, Style, View,
};
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};
use tiff::tags::Tag;

pub use localis::check::scenes::{
    BERN, Heights, TERRAIN_REACH, from_above, lines_only, plain_style, view,
};

/// A renderer whose methods take styles as text, and panic on errors.
/// All stages share one device.
pub struct Stage {
    pub renderer: Renderer,
}

pub fn validating() -> DeviceOptions {
    let mut options = DeviceOptions::default();
    options.validate = true;
    options
}

/// A style in which line `n` has class `n`, with the given keys.
pub fn style_by_line(classes: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let mut style = String::from("field = 'id'\n");
    for (id, keys) in classes.into_iter().enumerate() {
        style += &format!("[[class]]\nname = 'line {id}'\nmatch = [{id}]\n{keys}\n");
    }
    style
}

/// Writes a GeoTIFF of heights in EPSG:2056 that reaches `TERRAIN_REACH` metres from Bern.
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
    let cell = [TERRAIN_CELL, TERRAIN_CELL, 0.0];
    let geo_keys = [1u16, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 2056];
    let tags = image.encoder();
    tags.write_tag(Tag::ModelPixelScaleTag, &cell[..]).unwrap();
    tags.write_tag(Tag::ModelTiepointTag, &corner[..]).unwrap();
    tags.write_tag(Tag::GeoKeyDirectoryTag, &geo_keys[..])
        .unwrap();
    image.write_data(&grid.heights).unwrap();
}

/// A map from memory, in which each line's field `id` is its index.
pub fn make_map(lines: &[Line], style: &str, heights: Option<Heights>) -> Map {
    let features = (0..)
        .zip(lines)
        .map(|(id, line)| line_feature(line).with("id", id));
    // Without this, a map that reaches far from Bern could be moved into a projection that fits it
    // better.
    let mut options = LoadOptions::default();
    options.crs = Some("EPSG:2056".into());
    prepared(scene_of(features, style, heights, options).unwrap())
}

/// Like `make_map`, but by way of a GeoJSON file, a style file and a GeoTIFF.
pub fn map_from_files(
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
    load_map(workspace.write_lines("lines.geojson", lines), &options)
}

impl Stage {
    pub fn of(map: Map) -> Self {
        Self {
            renderer: Renderer::on_shared_device(map, None).unwrap(),
        }
    }

    pub fn new(lines: &[Line], style: &str, heights: Option<Heights>) -> Self {
        Self::of(make_map(lines, style, heights))
    }

    /// Each polygon comes with the value of its field `class`.
    pub fn of_fills(polygons: &[(usize, Polygon)], style: &str, heights: Option<Heights>) -> Self {
        Self::of(fill_map(polygons, style, heights).unwrap())
    }

    #[track_caller]
    pub fn set_style(&mut self, style: &str) {
        self.renderer
            .set_style(&Style::parse(style).unwrap())
            .unwrap();
    }

    #[track_caller]
    pub fn draw(&mut self, view: &View, options: &DrawOptions) -> Picture {
        self.renderer.render(view, options).unwrap()
    }

    /// The whole picture, with the ground and the sky.
    pub fn shaded(&mut self, view: &View) -> Picture {
        self.draw(view, &DrawOptions::default())
    }

    /// The lines and fills alone, on a transparent background.
    pub fn lines(&mut self, view: &View) -> Picture {
        self.draw(view, &lines_only())
    }

    /// Like `lines`, by any method.
    pub fn lines_by(&mut self, view: &View, method: Method) -> Picture {
        let mut options = lines_only();
        options.method = method;
        self.draw(view, &options)
    }

    /// Each pixel's coverage times opacity, from 0 to 1.
    pub fn alpha(&mut self, view: &View) -> Vec<f64> {
        alpha_of(&self.lines(view).pixels)
    }

    /// The segments that the picture of `lines` is drawn from.
    pub fn segments_drawn(&mut self, view: &View) -> u64 {
        let drawn = self.renderer.segments_drawn(view, &lines_only());
        drawn.unwrap().unwrap()
    }

    /// Zooms in 200 steps, whose views at full detail `view_at` gives. Each step's ink at the
    /// default tolerance is divided by that at full detail, so that only what stands in for distant
    /// lines can change the ratio.
    #[track_caller]
    pub fn assert_zoom_keeps_the_ink(&mut self, view_at: impl Fn(i32) -> View) {
        let mut earlier: Option<f64> = None;
        for step in 0..200 {
            let exact = view_at(step);
            let far = at_default_tolerance(exact);
            let ink = Difference::new(&self.alpha(&far), &self.alpha(&exact)).ink;
            let change = ink - earlier.replace(ink).unwrap_or(ink);
            assert!(
                (ink - 1.0).abs() < 0.05 && change.abs() < 0.015,
                "step {step}: {ink} {change}"
            );
        }
    }

    /// The counts and times of the picture that `lines` draws. This takes three frames.
    pub fn measure(&mut self, view: &View) -> Stats {
        self.renderer.measure_once(view, &lines_only()).unwrap()
    }
}
