//! The groups of flags that several commands share.

use crate::base::{Error, Result};
use crate::camera::{Lens, Limit, View, ViewEntry};
use crate::demo;
use crate::geometry::Length;
use crate::ground::{Lighting, Sun};
use crate::map::Map;
use crate::scene::{DemoSource, LoadOptions, Origin, PrepareOptions, Recipe, Scene};
use clap::Args;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// A line file, a .localis file or a scene .toml; - reads lines from a pipe [default: the
    /// built-in demo]
    #[arg(value_name = "INPUT")]
    pub path: Option<PathBuf>,
    /// The line that the data asks pictures to carry
    #[arg(long, value_name = "TEXT")]
    credit: Option<String>,
    /// A style file [default: a built-in style for roads or a whole map, or one that suits the
    /// lines' density]
    #[arg(long, value_name = "FILE")]
    pub style: Option<PathBuf>,
    /// Colour the features by this field: a ramp for numbers, and a palette for anything else
    #[arg(long, value_name = "FIELD", alias = "colour-by")]
    color_by: Option<String>,
    /// How its values are spread: linear, log, quantiles or categories [default: linear for
    /// numbers]
    #[arg(
        long,
        value_name = "SCALE",
        alias = "colour-scale",
        requires = "color_by"
    )]
    color_scale: Option<String>,
    /// The colours for numbers, as in viridis, blues or magma-reversed [default: plasma]
    #[arg(long, value_name = "NAME", requires = "color_by")]
    ramp: Option<String>,
    /// Make the lines wider the greater this field's number is
    #[arg(long, value_name = "FIELD")]
    width_by: Option<String>,
    /// How its numbers are spread: linear, log or quantiles [default: linear]
    #[arg(long, value_name = "SCALE", requires = "width_by")]
    width_scale: Option<String>,
    /// The scene's coordinate system [default: that of the lines if it is true to scale, else one
    /// that fits]
    #[arg(long)]
    crs: Option<String>,
    /// The coordinate system of lines that carry none
    #[arg(long, value_name = "CRS")]
    input_crs: Option<String>,
    /// Which layer to read from a file that has several
    #[arg(long, value_name = "NAME", requires = "path")]
    layer: Option<String>,
    /// The key that an OpenStreetMap way must have [default: highway]
    #[arg(long, value_name = "KEY", requires = "path")]
    osm_key: Option<String>,
    /// Read an OpenStreetMap file as a whole map: also railways, water, boundaries, land cover and
    /// buildings
    #[arg(long, requires = "path", conflicts_with = "osm_key")]
    osm_map: bool,
    /// Plain Douglas-Peucker: junctions are not held and crossings not prevented
    #[arg(long)]
    no_topology: bool,
    /// About how many points the demo's roads have, as in 500000, 500k or 3M
    #[arg(long, value_name = "N", conflicts_with = "path", value_parser = count)]
    pub demo_points: Option<usize>,
    /// Which country the demo makes up
    #[arg(long, value_name = "N", conflicts_with = "path", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    ground: GroundArgs,
}

impl InputArgs {
    /// The demo has only its roads, which are the same work in every benchmark.
    pub fn recipe(&self) -> Recipe {
        self.recipe_with(false)
    }

    /// The demo has its areas too.
    pub fn recipe_to_show(&self) -> Recipe {
        self.recipe_with(true)
    }

    fn recipe_with(&self, has_areas: bool) -> Recipe {
        let Self {
            credit,
            style,
            crs,
            input_crs,
            layer,
            osm_key,
            osm_map,
            ..
        } = self.clone();
        let Self {
            color_by,
            color_scale,
            ramp,
            width_by,
            width_scale,
            seed,
            ..
        } = self.clone();
        let demo = Origin::Demo(DemoSource {
            points: self.demo_points.unwrap_or(demo::DEFAULT_POINTS),
            seed,
            has_areas,
        });
        let load = LoadOptions {
            credit,
            style,
            crs,
            input_crs,
            layer,
            osm_key,
            osm_map,
            color_by,
            color_scale,
            ramp,
            width_by,
            width_scale,
            ..self.ground.options()
        };
        Recipe {
            origin: self.path.clone().map_or(demo, Origin::File),
            load,
            prepare: self.prepare_options(),
        }
    }

    pub fn load(&self) -> Result<Scene> {
        self.recipe().read()
    }

    pub fn prepare_options(&self) -> PrepareOptions {
        PrepareOptions {
            topology: !self.no_topology,
        }
    }
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Ground")]
struct GroundArgs {
    /// Heights: a file, a folder, or an address as in https://example.org/{z}/{x}/{y}.png; repeat
    /// for more [default: a flat plane]
    #[arg(long, value_name = "FILE|URL")]
    terrain: Vec<PathBuf>,
    /// A ground image, named in the same ways
    #[arg(long, value_name = "FILE|URL")]
    texture: Vec<PathBuf>,
    /// How colours hold heights [default: as the tiles tell]
    #[arg(long, value_name = "ENCODING", value_parser = ["terrarium", "mapbox"], ignore_case = true)]
    terrain_encoding: Option<String>,
    /// A height is the stored number times this, as in 0.01 for centimetres. A colour's number is
    /// 65536 R + 256 G + B
    #[arg(
        long,
        value_name = "FACTOR",
        allow_hyphen_values = true,
        conflicts_with = "terrain_encoding"
    )]
    terrain_scale: Option<f64>,
    /// What is then added to give the height
    #[arg(
        long,
        value_name = "HEIGHT",
        allow_hyphen_values = true,
        conflicts_with = "terrain_encoding"
    )]
    terrain_offset: Option<f64>,
    /// The stored number that marks a void; in terrarium or mapbox, the height that does
    #[arg(
        long,
        value_name = "NUMBER",
        allow_hyphen_values = true,
        alias = "terrain-no-data"
    )]
    terrain_nodata: Option<f64>,
    /// The unit of heights in files that state none, as in m, ft or us-ft [default: m]
    #[arg(long, value_name = "UNIT")]
    terrain_unit: Option<String>,
    /// Raise heights below 0 to 0, so that the sea is flat
    #[arg(long)]
    sea_level: bool,
    /// The deepest zoom of the terrain's tiles [default: as stated, or as found along the lines]
    #[arg(long, value_name = "ZOOM")]
    terrain_max_zoom: Option<u8>,
    /// The deepest zoom of the ground image's tiles
    #[arg(long, value_name = "ZOOM")]
    texture_max_zoom: Option<u8>,
    /// Where the light comes from, in degrees [default: 315,48]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", allow_hyphen_values = true, value_parser = sun)]
    sun: Option<[f64; 2]>,
    /// The factor on the haze; 0 gives none [default: 1]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| number(text, Limit::COORDINATE).and_then(Lighting::check_haze))]
    haze: Option<f64>,
    /// One colour for the sky, the haze, and the ground where there is no data
    #[arg(long, value_name = "COLOR", value_parser = |text: &str| Lighting::parse_background(text).map(|_| text.to_owned()))]
    background: Option<String>,
    /// How long a server may be silent [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = |text: &str| number(text, Limit::SECONDS))]
    timeout: Option<f64>,
    /// Where downloads and the coarse levels of large rasters are kept [default: see `localis
    /// cache`]
    #[arg(long, value_name = "FOLDER")]
    cache_dir: Option<PathBuf>,
}

impl GroundArgs {
    fn options(&self) -> LoadOptions {
        let own = self.clone();
        LoadOptions {
            terrain: own.terrain,
            texture: own.texture,
            terrain_encoding: own.terrain_encoding,
            terrain_scale: own.terrain_scale,
            terrain_offset: own.terrain_offset,
            terrain_nodata: own.terrain_nodata,
            terrain_unit: own.terrain_unit,
            sea_level: own.sea_level,
            terrain_max_zoom: own.terrain_max_zoom,
            texture_max_zoom: own.texture_max_zoom,
            sun: own.sun,
            haze: own.haze,
            background: own.background,
            cache_dir: own.cache_dir,
            timeout: own.timeout.map(Duration::from_secs_f64),
            ..Default::default()
        }
    }
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "View")]
pub struct ViewArgs {
    /// A named view of the scene file [default: the first, else one that frames the data]
    #[arg(long, value_name = "NAME")]
    pub view: Option<String>,
    /// The ground point in the middle of the frame, in the scene's coordinate system
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = point)]
    look_at: Option<[f64; 2]>,
    /// The same point in WGS84 degrees
    #[arg(long, value_name = "LON,LAT", allow_hyphen_values = true, value_parser = lonlat, conflicts_with = "look_at")]
    look_at_lonlat: Option<[f64; 2]>,
    /// Metres from the camera to that point
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = |text: &str| metres(text, Limit::RANGE))]
    range: Option<f64>,
    /// 0 looks north and 90 east
    #[arg(long, value_name = "DEG", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| number(text, Limit::HEADING))]
    heading: Option<f64>,
    /// 0 looks straight down and 90 level
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, value_parser = |text: &str| number(text, Limit::TILT))]
    tilt: Option<f64>,
    /// The vertical field of view [default: 45]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, value_parser = |text: &str| number(text, Limit::FOV))]
    fov: Option<f64>,
    /// The frame, in pixels [default: 1920x1080; a window fits the desktop]
    #[arg(long, value_name = "WxH", value_parser = size)]
    pub size: Option<[u32; 2]>,
    /// The largest error: on the screen, as in 0.5px, or on the ground, as in 10m. 0 is full detail
    #[arg(
        long,
        value_name = "LENGTH",
        default_value = "0.5px",
        allow_hyphen_values = true
    )]
    pub tolerance: Length,
    /// A circle on the ground with its own tolerance; the radius is in metres
    #[arg(long, value_name = "X,Y,RADIUS,TOLERANCE", allow_hyphen_values = true, value_parser = lens)]
    pub lens: Option<Lens>,
    /// The factor on all heights [default: 1]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| number(text, Limit::EXAGGERATION))]
    exaggeration: Option<f64>,
}

impl ViewArgs {
    pub fn size(&self) -> [u32; 2] {
        self.size.unwrap_or(View::DEFAULT_SIZE)
    }

    /// Adds to a recipe where the camera will look.
    pub fn aim(&self, mut recipe: Recipe) -> Recipe {
        let Self {
            look_at,
            look_at_lonlat,
            ..
        } = *self;
        recipe.load.expected_view = ViewEntry {
            look_at,
            look_at_lonlat,
            ..Default::default()
        };
        recipe
    }

    /// Finds an unknown view before the preprocess has taken its time.
    pub fn check(&self, scene: &Scene) -> Result<()> {
        self.view
            .as_deref()
            .map_or(Ok(()), |name| scene.check_view(name))
    }

    /// The view that `--view` names, changed by the other flags.
    pub fn resolve(&self, map: &Map) -> Result<View> {
        self.resolve_named(map, self.view.as_deref())
    }

    /// The named view, or the first, changed by the flags.
    pub fn resolve_named(&self, map: &Map, name: Option<&str>) -> Result<View> {
        let named = map.info().view_entry(name)?;
        let entry = ViewEntry {
            name: String::new(),
            look_at: self
                .look_at
                .or(named.look_at.filter(|_| self.look_at_lonlat.is_none())),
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

/// Degrees given where metres are wanted would otherwise leave an empty picture and no clue.
fn warn_if_far(flag: &str, point: [f64; 2], reach: f64, map: &Map) {
    let scale = map.metres_per_unit();
    let distance = map
        .lines()
        .bounds()
        .distance_to(glam::DVec2::from(point) * scale);
    if distance > reach + map.lines().bounds().size().length() {
        let [west, south] = (map.lines().bounds().min / scale).to_array();
        let [east, north] = (map.lines().bounds().max / scale).to_array();
        log::warn!(
            "{flag} is {:.1} km from the lines, which span {west:.0},{south:.0} to {east:.0},{north:.0} in the scene's \
             coordinate system",
            distance / 1000.0
        );
    }
}

pub fn number(text: &str, limit: Limit) -> Result<f64> {
    limit.check(text.trim().parse().map_err(|_| {
        Error::invalid_argument(format!("{text:?} is not a number"), "Write it as in 12.5")
    })?)
}

fn metres(text: &str, limit: Limit) -> Result<f64> {
    number(
        text.trim()
            .strip_suffix('m')
            .filter(|digits| !digits.ends_with('k'))
            .unwrap_or(text),
        limit,
    )
}

fn fields<'a, const N: usize>(text: &'a str, example: &str) -> Result<[&'a str; N]> {
    let fields: Vec<&str> = text.split(',').collect();
    fields.try_into().map_err(|_| {
        Error::invalid_argument(
            format!("it takes {N} values"),
            format!("Write them as in {example}"),
        )
    })
}

fn point(text: &str) -> Result<[f64; 2]> {
    let [x, y] = fields(text, "2683000,1247000")?;
    Ok([number(x, Limit::COORDINATE)?, number(y, Limit::COORDINATE)?])
}

fn lonlat(text: &str) -> Result<[f64; 2]> {
    let [longitude, latitude] = fields(text, "8.54,47.37")?;
    Ok([
        number(longitude, Limit::LONGITUDE)?,
        number(latitude, Limit::LATITUDE)?,
    ])
}

fn sun(text: &str) -> Result<[f64; 2]> {
    let [azimuth, elevation] = fields(text, "315,48")?;
    let angles = [
        number(azimuth, Limit::COORDINATE)?,
        number(elevation, Limit::COORDINATE)?,
    ];
    Sun::new(angles).map(|_| angles)
}

fn lens(text: &str) -> Result<Lens> {
    let [x, y, radius, tolerance] = fields(text, "2683000,1247000,500,0.5px")?;
    let centre = [number(x, Limit::COORDINATE)?, number(y, Limit::COORDINATE)?];
    Ok(Lens::new(
        centre,
        metres(radius, Limit::LENS_RADIUS)?,
        tolerance.parse()?,
    ))
}

fn size(text: &str) -> Result<[u32; 2]> {
    let side = |digits: &str| digits.trim().parse().ok().filter(|&side| side > 0);
    let size = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or_else(|| {
        Error::invalid_argument(
            "it takes two whole numbers above 0",
            "Write them as in 1920x1080",
        )
    })
}

fn count(text: &str) -> Result<usize> {
    let units = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9)];
    let with_unit = units
        .into_iter()
        .find_map(|(letters, unit)| Some((text.strip_suffix(letters)?, unit)));
    let (digits, unit) = with_unit.unwrap_or((text, 1.0));
    let most = crate::base::limits::MAX_BUILT_POINTS;
    let count = digits
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .map(|number| (number * unit).round());
    let count = count
        .filter(|count| (1.0..=most as f64).contains(count))
        .map(|count| count as usize);
    count.ok_or_else(|| {
        Error::invalid_argument(
            format!("it takes a count from 1 to {most}"),
            "Write it as in 500000, 500k or 3M",
        )
    })
}
