//! The groups of flags that say which map to load and where to look at it. Several commands share
//! them. The doc comment of each field is its text in `--help`.
//!
//! `viewer/command.rs` does the inverse: it writes these flags for the view in a window.

use super::parsers::{self, within};
use crate::base::Result;
use crate::camera::{Lens, Limit, View, ViewEntry};
use crate::demo;
use crate::geometry::Length;
use crate::map::Map;
use crate::scene::{DemoSource, LoadOptions, Origin, PrepareOptions, Recipe, Scene};
use clap::Args;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args, Clone)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The map to load: a file of lines or polygons, a .localis file, or a scene file (.toml). A
    /// dash (-) reads features from standard input. Flags override the settings of a scene file
    /// [default: the built-in demo]
    #[arg(value_name = "INPUT")]
    pub path: Option<PathBuf>,
    /// The attribution that the data's licence asks for. Pictures carry it in their metadata, and
    /// the viewer shows it
    #[arg(long, value_name = "TEXT")]
    credit: Option<String>,
    /// A style file (.toml) that gives the features their widths and colours [default: a built-in
    /// style for roads or a whole map, or one that suits the density of the lines]
    #[arg(long, value_name = "FILE")]
    style: Option<PathBuf>,
    /// Colour the features by this attribute field. Numbers get a colour ramp, and other values a
    /// palette
    #[arg(long, value_name = "FIELD", alias = "colour-by")]
    color_by: Option<String>,
    /// How the values of --color-by map to colours: linear, log, quantiles or categories [default:
    /// linear for numbers, else categories]
    #[arg(
        long,
        value_name = "SCALE",
        alias = "colour-scale",
        requires = "color_by"
    )]
    color_scale: Option<String>,
    /// The colour ramp for the numbers of --color-by: plasma, viridis, magma, inferno, cividis,
    /// turbo, blues, greens, reds, oranges, greys, red-blue or spectral. Append -reversed to turn
    /// it round [default: plasma]
    #[arg(long, value_name = "NAME", requires = "color_by")]
    ramp: Option<String>,
    /// Set the width of each line by this numeric attribute field. A greater number gives a wider
    /// line
    #[arg(long, value_name = "FIELD")]
    width_by: Option<String>,
    /// How the numbers of --width-by map to widths: linear, log or quantiles [default: linear]
    #[arg(long, value_name = "SCALE", requires = "width_by")]
    width_scale: Option<String>,
    /// The coordinate system that the scene is projected into: a code such as EPSG:2056, a PROJ
    /// string, or WKT [default: the input's own system if it is true to scale, else one that fits
    /// the data]
    #[arg(long)]
    crs: Option<String>,
    /// The coordinate system of input files that state none, written as for --crs
    #[arg(long, value_name = "CRS")]
    input_crs: Option<String>,
    /// The layer to read from an INPUT that has several, such as a GeoPackage
    #[arg(long, value_name = "NAME", requires = "path")]
    layer: Option<String>,
    /// Read those ways of an OpenStreetMap INPUT that have a tag with this key [default: highway]
    #[arg(long, value_name = "KEY", requires = "path")]
    osm_key: Option<String>,
    /// Read an OpenStreetMap INPUT as a whole map: roads, railways, water, boundaries, land cover
    /// and buildings. Cannot be combined with --osm-key
    #[arg(long, requires = "path", conflicts_with = "osm_key")]
    osm_map: bool,
    /// Simplify with plain Douglas-Peucker, which may break junctions and make lines cross
    #[arg(long)]
    no_topology: bool,
    /// The approximate number of points in the demo's roads, as in 500000, 500k or 3M. Cannot be
    /// combined with INPUT [default: 300k; bench has sizes of its own]
    #[arg(long, value_name = "N", conflicts_with = "path", value_parser = parsers::point_count)]
    pub demo_points: Option<usize>,
    /// The random seed of the demo. Each seed gives another country. Cannot be combined with INPUT
    #[arg(long, value_name = "N", conflicts_with = "path", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    ground: GroundArgs,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Ground")]
struct GroundArgs {
    /// The elevation data: a raster file, a folder of them, the address of a file, or a tile
    /// service as in https://example.org/{z}/{x}/{y}.png. Repeat the flag for several sources
    /// [default: flat ground]
    #[arg(long, value_name = "FILE|URL")]
    terrain: Vec<PathBuf>,
    /// An image to drape over the ground, such as an aerial photograph. The flag takes the same
    /// kinds of source as --terrain, and may be repeated
    #[arg(long, value_name = "FILE|URL")]
    texture: Vec<PathBuf>,
    /// How the colours of RGB elevation tiles or files encode heights [default: detected from the
    /// tiles]
    #[arg(long, value_name = "ENCODING", ignore_case = true)]
    #[arg(value_parser = ["terrarium", "mapbox"])]
    terrain_encoding: Option<String>,
    /// Multiply each stored number of the terrain by this to get metres, as in 0.01 for
    /// centimetres. The number of an RGB colour is 65536 R + 256 G + B. Replaces the file's own
    /// scale, offset and unit, and cannot be combined with --terrain-encoding
    #[arg(
        long,
        value_name = "FACTOR",
        allow_hyphen_values = true,
        conflicts_with = "terrain_encoding"
    )]
    terrain_scale: Option<f64>,
    /// Add this many metres to each height, after --terrain-scale. Replaces the file's own scale,
    /// offset and unit, and cannot be combined with --terrain-encoding
    #[arg(
        long,
        value_name = "HEIGHT",
        allow_hyphen_values = true,
        conflicts_with = "terrain_encoding"
    )]
    terrain_offset: Option<f64>,
    /// A stored number that marks missing data in the terrain, besides the one that the file
    /// states. For the encodings terrarium and mapbox, give the decoded height
    #[arg(
        long,
        value_name = "NUMBER",
        allow_hyphen_values = true,
        alias = "terrain-no-data"
    )]
    terrain_nodata: Option<f64>,
    /// The unit of heights in terrain files that state none: m, ft, us-ft, dm, cm, mm, km or fathom
    /// [default: m]
    #[arg(long, value_name = "UNIT")]
    terrain_unit: Option<String>,
    /// Raise all heights below 0 m to 0 m, so that the sea is flat
    #[arg(long)]
    sea_level: bool,
    /// The deepest zoom to request from the tiles of --terrain, up to 24 [default: the zoom that
    /// the source states, or else the deepest that is found along the lines]
    #[arg(long, value_name = "ZOOM")]
    terrain_max_zoom: Option<u8>,
    /// The deepest zoom to request from the tiles of --texture, up to 24 [default: found as for
    /// --terrain-max-zoom]
    #[arg(long, value_name = "ZOOM")]
    texture_max_zoom: Option<u8>,
    /// The position of the sun in degrees: its azimuth clockwise from north, and its elevation from
    /// 0 to 90 [default: 315,48]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", allow_hyphen_values = true)]
    #[arg(value_parser = parsers::sun)]
    sun: Option<[f64; 2]>,
    /// The strength of the haze over distant ground, from 0 (none) to 1000 [default: 1]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true, value_parser = parsers::haze)]
    haze: Option<f64>,
    /// An opaque CSS colour for the sky, the haze, and the ground where there is no data
    #[arg(long, value_name = "COLOR", value_parser = parsers::background)]
    background: Option<String>,
    /// The seconds to wait for a silent server of --terrain or --texture [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = within(&Limit::SECONDS))]
    timeout: Option<f64>,
    /// The folder that caches downloaded tiles and the overviews of large rasters [default: the
    /// folder that `localis cache` prints]
    #[arg(long, value_name = "FOLDER")]
    cache_dir: Option<PathBuf>,
}

impl InputArgs {
    /// Returns the recipe with a demo of roads alone, which are the same work in every benchmark.
    pub fn recipe(&self) -> Recipe {
        self.clone().into_recipe(false)
    }

    /// Returns the recipe with a demo that has its filled areas too.
    pub fn recipe_to_show(&self) -> Recipe {
        self.clone().into_recipe(true)
    }

    fn into_recipe(self, has_areas: bool) -> Recipe {
        let demo = Origin::Demo(DemoSource {
            points: self.demo_points.unwrap_or(demo::DEFAULT_POINTS),
            seed: self.seed,
            has_areas,
        });
        let ground = self.ground;
        Recipe {
            origin: self.path.map_or(demo, Origin::File),
            load: LoadOptions {
                credit: self.credit,
                style: self.style,
                crs: self.crs,
                input_crs: self.input_crs,
                layer: self.layer,
                osm_key: self.osm_key,
                osm_map: self.osm_map,
                color_by: self.color_by,
                color_scale: self.color_scale,
                ramp: self.ramp,
                width_by: self.width_by,
                width_scale: self.width_scale,
                terrain: ground.terrain,
                texture: ground.texture,
                terrain_encoding: ground.terrain_encoding,
                terrain_scale: ground.terrain_scale,
                terrain_offset: ground.terrain_offset,
                terrain_nodata: ground.terrain_nodata,
                terrain_unit: ground.terrain_unit,
                sea_level: ground.sea_level,
                terrain_max_zoom: ground.terrain_max_zoom,
                texture_max_zoom: ground.texture_max_zoom,
                sun: ground.sun,
                haze: ground.haze,
                background: ground.background,
                cache_dir: ground.cache_dir,
                timeout: ground.timeout.map(Duration::from_secs_f64),
                ..Default::default()
            },
            prepare: PrepareOptions {
                topology: !self.no_topology,
            },
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "View")]
pub struct ViewArgs {
    /// Start from this named view of the scene. The flags below override its settings [default: the
    /// scene's first view, or else one that shows all the data]
    #[arg(long, value_name = "NAME")]
    pub view: Option<String>,
    /// The point on the ground in the middle of the frame, in the scene's coordinate system
    /// [default: from the view, or else the middle of the data]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = parsers::point)]
    look_at: Option<[f64; 2]>,
    /// The point on the ground in the middle of the frame, in WGS 84 degrees. Cannot be combined
    /// with --look-at
    #[arg(
        long,
        value_name = "LON,LAT",
        allow_hyphen_values = true,
        conflicts_with = "look_at"
    )]
    #[arg(value_parser = parsers::lonlat)]
    look_at_lonlat: Option<[f64; 2]>,
    /// The distance from the camera to the point that it looks at, in metres [default: from the
    /// view, or else far enough to show all the data]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = parsers::range)]
    range: Option<f64>,
    /// The compass direction of the camera, in degrees: 0 looks north and 90 east [default: from
    /// the view, or else 0]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true)]
    #[arg(value_parser = within(&Limit::HEADING))]
    heading: Option<f64>,
    /// The tilt of the camera, in degrees: 0 looks straight down and 90 at the horizon [default:
    /// from the view, or else 0]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, value_parser = within(&Limit::TILT))]
    tilt: Option<f64>,
    /// The vertical field of view, in degrees, up to 179 [default: from the view, or else 45]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, value_parser = within(&Limit::FOV))]
    fov: Option<f64>,
    /// The width and height of the frame or the window, in pixels [default: 1920x1080; a window
    /// fits the desktop]
    #[arg(long, value_name = "WxH", value_parser = parsers::frame_size)]
    pub size: Option<[u32; 2]>,
    /// How far a simplified line may stray from its source: on the screen, as in 0.5px, or on the
    /// ground, as in 10m. 0 keeps full detail
    #[arg(
        long,
        value_name = "LENGTH",
        default_value = "0.5px",
        allow_hyphen_values = true
    )]
    pub tolerance: Length,
    /// A circle on the ground within which another tolerance holds. X and Y are in the scene's
    /// coordinate system, RADIUS is in metres, and TOLERANCE is written as for --tolerance
    #[arg(long, value_name = "X,Y,RADIUS,TOLERANCE", allow_hyphen_values = true)]
    #[arg(value_parser = parsers::lens)]
    pub lens: Option<Lens>,
    /// Multiply all heights by this factor, from 0 to 1000 [default: from the scene file, or else
    /// 1]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    #[arg(value_parser = within(&Limit::EXAGGERATION))]
    exaggeration: Option<f64>,
}

impl ViewArgs {
    pub fn size(&self) -> [u32; 2] {
        self.size.unwrap_or(View::DEFAULT_SIZE)
    }

    /// Tells a recipe where the camera will look, so that a tile service is probed for fine tiles
    /// there.
    pub fn aim(&self, mut recipe: Recipe) -> Recipe {
        recipe.load.expected_view.look_at = self.look_at;
        recipe.load.expected_view.look_at_lonlat = self.look_at_lonlat;
        recipe
    }

    /// Fails if `--view` names no view of the scene. Call it before the slow preprocess.
    pub fn check(&self, scene: &Scene) -> Result<()> {
        if let Some(name) = &self.view {
            scene.check_view(name)?;
        }
        Ok(())
    }

    /// Returns the view that `--view` names, overridden by the other flags.
    pub fn resolve(&self, map: &Map) -> Result<View> {
        self.resolve_named(map, self.view.as_deref())
    }

    /// Returns the view with this name, or else the scene's first, overridden by the flags.
    pub fn resolve_named(&self, map: &Map, name: Option<&str>) -> Result<View> {
        let named = map.info().view_entry(name)?;
        let entry = ViewEntry {
            name: String::new(),
            // A `look_at` of the named view would win over the flag in degrees.
            look_at: if self.look_at_lonlat.is_some() {
                None
            } else {
                self.look_at.or(named.look_at)
            },
            look_at_lonlat: self.look_at_lonlat.or(named.look_at_lonlat),
            range: self.range.or(named.range),
            heading: self.heading.or(named.heading),
            tilt: self.tilt.or(named.tilt),
            fov: self.fov.or(named.fov),
        };
        let exaggeration = self.exaggeration.unwrap_or(map.info().exaggeration);
        let camera = map.framing().camera(&entry, self.size(), exaggeration)?;
        if let Some(point) = self.look_at {
            warn_if_far("--look-at", point, camera.range, map);
        }
        if let Some(lens) = self.lens {
            warn_if_far("--lens", lens.centre, lens.radius, map);
        }
        Ok(View {
            camera,
            size: self.size(),
            tolerance: self.tolerance,
            lens: self.lens,
            exaggeration,
        })
    }
}

/// Warns if a point lies farther from the lines than `reach` metres plus their diagonal. Degrees
/// given where metres are wanted would otherwise leave an empty picture and no clue.
fn warn_if_far(flag: &str, point: [f64; 2], reach: f64, map: &Map) {
    let scale = map.metres_per_unit();
    let bounds = map.lines().bounds();
    let distance = bounds.distance_to(glam::DVec2::from(point) * scale);
    if distance > reach + bounds.size().length() {
        let [west, south] = (bounds.min / scale).to_array();
        let [east, north] = (bounds.max / scale).to_array();
        log::warn!(
            "{flag} is {:.1} km from the lines, which span {west:.0},{south:.0} to \
             {east:.0},{north:.0} in the scene's coordinate system",
            distance / 1000.0
        );
    }
}
