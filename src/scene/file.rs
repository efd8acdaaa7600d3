//! The scene file: which files make a map, and its named views.

use crate::base::address::{is_address, is_meant_as_address, without_keys};
use crate::base::limits::MAX_BUILT_POINTS;
use crate::base::settings::STYLE;
use crate::base::{Error, Result};
use crate::camera::ViewEntry;
use crate::ground::{Lighting, Sun};
use crate::io::raster::{Encoding, HeightOptions, HeightUnit};
use crate::io::tiles::DEEPEST_ZOOM;
use crate::style::values::{FINITE, flag, number, whole_number};
use crate::style::{ColorBy, Style, WidthBy};
use crate::text::document::{TomlItem, TomlTable, TomlValue};
use crate::text::read_text;
use std::path::{Path, PathBuf};

/// The keys of a scene file. Its paths are already joined to the file's folder.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SceneFile {
    pub lines: Vec<LineSource>,
    pub terrain: Vec<PathBuf>,
    pub texture: Vec<PathBuf>,
    pub heights: HeightOptions,
    pub terrain_max_zoom: Option<u8>,
    pub texture_max_zoom: Option<u8>,
    pub lighting: Lighting,
    pub style: Option<StyleSource>,
    /// `color_by` and `width_by` apply to each feature layer that has their field, unless its entry
    /// of `lines` has its own.
    pub color_by: Option<ColorBy>,
    pub width_by: Option<WidthBy>,
    pub crs: Option<String>,
    pub input_crs: Option<String>,
    pub credit: Option<String>,
    pub exaggeration: Option<f64>,
    /// The named views, in the file's order.
    pub views: Vec<ViewEntry>,
}

/// One line file, and what it overrides of the scene's settings.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LineSource {
    /// The line file. The path is empty for the demo, and for features in memory.
    pub path: PathBuf,
    pub demo: Option<DemoSource>,
    /// The entry's own styles: none, one, or one for each feature layer of a `.localis` file.
    pub styles: Vec<StyleSource>,
    pub color_by: Option<ColorBy>,
    pub width_by: Option<WidthBy>,
    pub hidden: bool,
    pub layer: Option<String>,
    pub osm_key: Option<String>,
    pub osm_map: bool,
    pub input_crs: Option<String>,
}

/// The settings of the made-up country, which an entry of `lines` may name in place of a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DemoSource {
    pub points: usize,
    pub seed: u64,
    pub has_areas: bool,
}

#[derive(Clone, Debug)]
pub enum StyleSource {
    File(PathBuf),
    /// A style that is written out in the scene file.
    Inline(Box<Style>),
}

impl PartialEq for StyleSource {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::File(one), Self::File(other)) => one == other,
            (Self::Inline(one), Self::Inline(other)) => one.reads_like(other),
            _ => false,
        }
    }
}

impl StyleSource {
    pub fn read(&self) -> Result<Style> {
        match self {
            Self::File(path) => Style::read(path),
            Self::Inline(style) => Ok(Style::clone(style)),
        }
    }

    pub fn file(&self) -> Option<PathBuf> {
        match self {
            Self::File(path) => Some(path.clone()),
            Self::Inline(_) => None,
        }
    }
}

impl LineSource {
    pub fn of_file(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            ..Self::default()
        }
    }

    pub(super) fn of_demo(demo: DemoSource) -> Self {
        Self {
            demo: Some(demo),
            ..Self::default()
        }
    }

    /// What messages and the viewer call this entry.
    pub fn name(&self) -> String {
        let file = self.path.file_name().unwrap_or_default().display();
        match (self.demo, &self.layer) {
            (Some(demo), _) => format!("demo {} M", demo.points as f64 / 1e6),
            (None, None) => file.to_string(),
            (None, Some(layer)) => format!("{layer} of {file}"),
        }
    }
}

pub fn is_scene_file(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

impl SceneFile {
    pub fn of_lines(source: LineSource) -> Self {
        Self {
            lines: vec![source],
            ..Self::default()
        }
    }

    /// The styles for an entry of `lines`: its own, or else the scene's.
    pub(super) fn styles_for<'a>(&'a self, source: &'a LineSource) -> &'a [StyleSource] {
        if source.styles.is_empty() {
            self.style.as_slice()
        } else {
            &source.styles
        }
    }

    /// The paths and addresses of the terrain and of the ground image.
    pub(super) fn rasters(&self) -> impl Iterator<Item = &PathBuf> {
        self.terrain.iter().chain(&self.texture)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let scene = read_text(path).and_then(|text| Self::parse(&text, path));
        scene.map_err(|error| crate::foreign::styles::explain(path, error.in_file(path)))
    }

    /// Parses the text of the scene file at `file`. Relative paths start from that file's folder.
    pub fn parse(text: &str, file: &Path) -> Result<Self> {
        let folder = file.parent().unwrap_or(Path::new(""));
        let root = TomlItem::parse(text)?;
        if root.entries("")?.iter().any(|entry| entry.key == "class") {
            return Err(Error::invalid_data(
                "this is a style file, not a scene",
                format!("Give it with {STYLE}, after the line file"),
            ));
        }
        let keys = [
            "lines",
            "terrain",
            "texture",
            "terrain_encoding",
            "terrain_scale",
            "terrain_offset",
            "terrain_nodata",
            "terrain_unit",
            "sea_level",
            "terrain_max_zoom",
            "texture_max_zoom",
            "sun",
            "haze",
            "background",
            "style",
            "color_by",
            "width_by",
            "crs",
            "input_crs",
            "credit",
            "exaggeration",
            "views",
        ];
        let table = root.table(&keys, "")?;
        let views = table
            .optional("views", |views| views.entries("[views.NAME]"))?
            .unwrap_or_default();
        let scene = Self {
            lines: table.list("lines", |item| line_source(item, file, folder))?,
            terrain: table.list("terrain", |item| raster(item, folder))?,
            texture: table.list("texture", |item| raster(item, folder))?,
            heights: height_options(&table)?,
            terrain_max_zoom: zoom(&table, "terrain_max_zoom")?,
            texture_max_zoom: zoom(&table, "texture_max_zoom")?,
            lighting: lighting(&table)?,
            style: table.optional("style", |item| style_source(item, file, folder))?,
            color_by: table.optional("color_by", ColorBy::read)?,
            width_by: table.optional("width_by", WidthBy::read)?,
            crs: table.optional("crs", crs)?,
            input_crs: table.optional("input_crs", crs)?,
            credit: table.optional("credit", TomlItem::text)?,
            exaggeration: number(
                &table,
                "exaggeration",
                "a factor from 0 to 1000",
                "1.5",
                0.0..=1000.0,
            )?,
            views: views.iter().map(view).collect::<Result<_>>()?,
        };
        if scene.lines.is_empty() {
            return Err(Error::invalid_data(
                "the scene names no line file",
                "Add lines = [\"roads.shp\"] at its top",
            ));
        }
        Ok(scene)
    }
}

/// Whether a typed path is a web address, even a misspelt one, and does not lead into the scene's
/// folder.
fn seems_an_address(typed: &Path, folder: &Path) -> bool {
    let starts_in_folder = typed
        .iter()
        .next()
        .is_some_and(|first| first != "/" && folder.join(first).exists());
    is_address(typed) || (is_meant_as_address(typed) && !starts_in_folder)
}

fn raster(item: &TomlItem, folder: &Path) -> Result<PathBuf> {
    let typed = PathBuf::from(item.text()?.trim());
    if seems_an_address(&typed, folder) {
        Ok(typed)
    } else {
        path(item, folder)
    }
}

fn lighting(table: &TomlTable) -> Result<Lighting> {
    Ok(Lighting {
        sun: table.optional("sun", |item| {
            let wanted = "an azimuth, and an elevation from 0 to 90";
            Sun::new(pair(item, "[315, 48]")?).map_err(|_| item.expected(wanted, "[315, 48]"))
        })?,
        haze: table.optional("haze", |item| {
            item.number("a factor from 0 to 1000", "0.5", |factor| {
                Lighting::check_haze(factor).is_ok()
            })
        })?,
        background: table.optional("background", |item| {
            Lighting::parse_background(&item.text()?)
                .map_err(|_| item.expected("an opaque colour", "\"#f4f1ea\""))
        })?,
    })
}

fn height_options(table: &TomlTable) -> Result<HeightOptions> {
    let options = HeightOptions {
        encoding: table.optional("terrain_encoding", |item| {
            Encoding::parse(&item.text()?)
                .map_err(|_| item.expected("terrarium or mapbox", "\"mapbox\""))
        })?,
        scale: table.optional("terrain_scale", |item| {
            item.number("a factor other than 0", "0.01", |scale| {
                scale.is_finite() && scale != 0.0
            })
        })?,
        offset: number(table, "terrain_offset", "a height", "-10000", FINITE)?,
        no_data: number(table, "terrain_nodata", "a number", "-9999", FINITE)?,
        unit: table.optional("terrain_unit", |item| {
            HeightUnit::parse(&item.text()?)
                .map_err(|_| item.expected("a unit such as m, ft or us-ft", "\"ft\""))
        })?,
        holds_sea_level: flag(table, "sea_level", false)?,
    };
    if options.has_own_formula()
        && let Some(encoding) = table.get("terrain_encoding")
    {
        return Err(encoding.error(
            "`terrain_encoding` has its own scale and offset",
            "Remove it, or remove `terrain_scale` and `terrain_offset`",
        ));
    }
    Ok(options)
}

fn zoom(table: &TomlTable, key: &str) -> Result<Option<u8>> {
    let wanted = format!("a zoom from 0 to {DEEPEST_ZOOM}");
    let zoom = whole_number(table, key, &wanted, "15", 0.0..=DEEPEST_ZOOM.into())?;
    Ok(zoom.map(|zoom| zoom as u8))
}

fn path(item: &TomlItem, folder: &Path) -> Result<PathBuf> {
    let typed = item.text()?;
    let trimmed = typed.trim();
    if seems_an_address(trimmed.as_ref(), folder) {
        let cause = format!(
            "{} is no file, and only `terrain` and `texture` may come from a server",
            without_keys(trimmed.as_ref()).display()
        );
        return Err(item.error(cause, "Check the path, or download the file"));
    }
    if trimmed.is_empty() {
        return Err(item.expected("a path", "\"folder/file\""));
    }
    if typed.contains(char::is_control) {
        let shown = without_keys(Path::new(&typed));
        let cause = format!("a backslash in the path {shown:?} was read as a control character");
        return Err(item.error(cause, "Write paths with / or in single quotes"));
    }
    // A scene written on Windows opens elsewhere too.
    let literal = folder.join(&typed);
    Ok(if literal.exists() {
        literal
    } else {
        folder.join(trimmed.replace('\\', "/"))
    })
}

fn crs(item: &TomlItem) -> Result<String> {
    match item.value {
        TomlValue::Integer(code) => Ok(format!("EPSG:{code}")),
        _ => item.text(),
    }
}

fn style_source(item: &TomlItem, file: &Path, folder: &Path) -> Result<StyleSource> {
    match item.value {
        TomlValue::Table(_) => {
            Style::in_scene(item, file).map(|style| StyleSource::Inline(style.into()))
        }
        _ => path(item, folder).map(StyleSource::File),
    }
}

fn demo_source(item: &TomlItem) -> Result<DemoSource> {
    let table = item.table(
        &["points", "seed", "areas"],
        "{ points = 500000, seed = 1 }",
    )?;
    let wanted = format!("a count up to {MAX_BUILT_POINTS}");
    let points = whole_number(
        &table,
        "points",
        &wanted,
        "500000",
        1.0..=MAX_BUILT_POINTS as f64,
    )?;
    let seed = |item: &TomlItem| {
        item.text()?
            .parse()
            .map_err(|_| item.expected("a whole number of 0 or more", "1"))
    };
    Ok(DemoSource {
        points: points.map_or(crate::demo::DEFAULT_POINTS, |points| points as usize),
        seed: table.optional("seed", seed)?.unwrap_or(1),
        has_areas: flag(&table, "areas", true)?,
    })
}

fn line_source(item: &TomlItem, file: &Path, folder: &Path) -> Result<LineSource> {
    if !matches!(item.value, TomlValue::Table(_)) {
        return Ok(LineSource::of_file(&path(item, folder)?));
    }
    let keys = [
        "path",
        "style",
        "color_by",
        "width_by",
        "hidden",
        "layer",
        "osm_key",
        "osm_map",
        "input_crs",
        "demo",
    ];
    let table = item.table(&keys, "")?;
    let osm_map = flag(&table, "osm_map", false)?;
    if osm_map && let Some(key) = table.get("osm_key") {
        return Err(key.error(
            "`osm_map` reads a whole map, so it takes no `osm_key`",
            "Remove one",
        ));
    }
    let demo = table.optional("demo", demo_source)?;
    let path = match (table.get("path"), demo) {
        (Some(own), None) => path(own, folder)?,
        (None, Some(_)) => PathBuf::new(),
        (Some(own), Some(_)) => {
            return Err(own.error("the demo is made up, so it takes no `path`", "Remove one"));
        }
        (None, None) => {
            return Err(item.error(
                "this entry of `lines` has no `path`",
                "Add path = \"roads.shp\"",
            ));
        }
    };
    Ok(LineSource {
        path,
        demo,
        styles: table.list("style", |item| style_source(item, file, folder))?,
        color_by: table.optional("color_by", ColorBy::read)?,
        width_by: table.optional("width_by", WidthBy::read)?,
        hidden: flag(&table, "hidden", false)?,
        osm_map,
        layer: table.optional("layer", TomlItem::text)?,
        osm_key: table.optional("osm_key", TomlItem::text)?,
        input_crs: table.optional("input_crs", crs)?,
    })
}

fn pair(item: &TomlItem, example: &str) -> Result<[f64; 2]> {
    let number = |member: &TomlItem| member.number("two numbers", example, f64::is_finite);
    match item.members() {
        [x, y] => Ok([number(x)?, number(y)?]),
        _ => Err(item.expected("two numbers", example)),
    }
}

fn lonlat(item: &TomlItem) -> Result<[f64; 2]> {
    let [longitude, latitude] = pair(item, "[8.54, 47.37]")?;
    if longitude.abs() > 360.0 || latitude.abs() > 90.0 {
        let cause = format!("{longitude}, {latitude} is no place on Earth");
        return Err(item.error(cause, "Give the longitude, then the latitude, in degrees"));
    }
    Ok([longitude, latitude])
}

fn view(item: &TomlItem) -> Result<ViewEntry> {
    let table = item.table(
        &[
            "look_at",
            "look_at_lonlat",
            "range",
            "heading",
            "tilt",
            "fov",
        ],
        "[views.NAME]",
    )?;
    if let (Some(_), Some(second)) = (table.get("look_at"), table.get("look_at_lonlat")) {
        return Err(second.error(
            "the view has both `look_at` and `look_at_lonlat`",
            "Remove one",
        ));
    }
    Ok(ViewEntry {
        name: item.key.clone(),
        look_at: table.optional("look_at", |item| pair(item, "[2683000, 1247000]"))?,
        look_at_lonlat: table.optional("look_at_lonlat", lonlat)?,
        range: number(
            &table,
            "range",
            "a number of metres above 0",
            "6000",
            0f64.next_up()..=f64::MAX,
        )?,
        heading: number(&table, "heading", "a number of degrees", "90", FINITE)?,
        tilt: number(&table, "tilt", "degrees from 0 to 90", "60", 0.0..=90.0)?,
        fov: number(
            &table,
            "fov",
            "degrees from 0.001 to 179",
            "45",
            0.001..=179.0,
        )?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        SceneFile::parse(text, Path::new(""))
            .unwrap_err()
            .to_string()
    }

    #[test]
    fn every_key_is_read_and_views_keep_their_order() {
        let text = r#"
            lines = ["a.shp", {
                path = 'sub\b.gpkg', style = "b.toml", layer = "rivers", osm-key = "k",
                input_crs = 4326
            }]
            Terrain = "dem.tif"
            texture = ["1.tif", "https://example.org/{z}/{x}/{y}.png"]
            terrain_encoding = "Mapbox"
            terrain_nodata = -500
            terrain_unit = "ft"
            sea_level = true
            terrain_max_zoom = 15
            texture_max_zoom = 18
            sun = [200, 30]
            haze = 0
            background = "white"
            style = "s.toml"
            color_by = "kind"
            width-by = { field = "lanes" }
            crs = "EPSG:2056"
            input_crs = 21781
            credit = "© me"
            exaggeration = 2
            [views.zebra]
            look_at = [1, 2.5]
            range = 6_000
            heading = -10
            tilt = 60
            fov = 30
            [views."<b>x"]
            look_at_lonlat = [9.5, 47]
        "#;
        let here = |name: &str| Path::new("maps").join(name);
        let second = LineSource {
            path: here("sub/b.gpkg"),
            styles: vec![StyleSource::File(here("b.toml"))],
            layer: Some("rivers".into()),
            osm_key: Some("k".into()),
            input_crs: Some("EPSG:4326".into()),
            ..Default::default()
        };
        let zebra = ViewEntry {
            name: "zebra".into(),
            look_at: Some([1.0, 2.5]),
            look_at_lonlat: None,
            range: Some(6000.0),
            heading: Some(-10.0),
            tilt: Some(60.0),
            fov: Some(30.0),
        };
        let expected = SceneFile {
            lines: vec![LineSource::of_file(&here("a.shp")), second],
            terrain: vec![here("dem.tif")],
            texture: vec![here("1.tif"), "https://example.org/{z}/{x}/{y}.png".into()],
            heights: HeightOptions {
                encoding: Some(Encoding::Mapbox),
                no_data: Some(-500.0),
                unit: Some(HeightUnit {
                    name: "ft".into(),
                    metres: 0.3048,
                }),
                holds_sea_level: true,
                ..Default::default()
            },
            terrain_max_zoom: Some(15),
            texture_max_zoom: Some(18),
            lighting: Lighting {
                sun: Some(Sun {
                    azimuth: 200.0,
                    elevation: 30.0,
                }),
                haze: Some(0.0),
                background: Some([255; 3]),
            },
            style: Some(StyleSource::File(here("s.toml"))),
            color_by: Some(ColorBy::new("kind")),
            width_by: Some(WidthBy::new("lanes")),
            crs: Some("EPSG:2056".into()),
            input_crs: Some("EPSG:21781".into()),
            credit: Some("© me".into()),
            exaggeration: Some(2.0),
            views: vec![
                zebra,
                ViewEntry {
                    name: "<b>x".into(),
                    look_at_lonlat: Some([9.5, 47.0]),
                    ..Default::default()
                },
            ],
        };
        assert_eq!(
            SceneFile::parse(text, &here("scene.toml")).unwrap(),
            expected
        );
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        for (rest, expected) in [
            (
                "terain = 'a'",
                "line 2: unknown key `terain`; the nearest is `terrain`",
            ),
            (
                "[views.a]\nlookat = [1, 2]",
                "line 3: unknown key `lookat`; the nearest is `look_at`",
            ),
            (
                "[views.a]\nlook_at = [1, 2, 3]",
                "line 3: `look_at` takes two numbers",
            ),
            (
                "[views.a]\nlook_at = [1, nan]",
                "line 3: `look_at` takes two numbers",
            ),
            (
                "[views.a]\n\ntilt = 120",
                "line 4: `tilt` takes degrees from 0 to 90, not 120",
            ),
            (
                "[views.a]\nlook_at_lonlat = [47, 120]",
                "line 3: 47, 120 is no place",
            ),
            (
                "[views.a]\nlook_at = [1, 2]\nlook_at_lonlat = [1, 2]",
                "line 4: the view has both",
            ),
            ("LINES = 'b'", "line 2: `lines` is already given in line 1"),
            (r#"terrain = "maps\tiles""#, "line 2: a backslash"),
            (r#"terrain = "C:\data""#, "Write paths with /"),
            ("credit = “me”", "Use straight quotes"),
            (
                "terrain_scale = 0",
                "line 2: `terrain_scale` takes a factor other than 0",
            ),
            (
                "terrain_scale = 2\nterrain_encoding = 'mapbox'",
                "line 3: `terrain_encoding` has its own scale",
            ),
            (
                "texture_max_zoom = 25",
                "line 2: `texture_max_zoom` takes a zoom from 0 to 24",
            ),
            ("[[class]]", "this is a style file"),
        ] {
            let message = refusal(&format!("lines = 'a'\n{rest}"));
            assert!(message.contains(expected), "{message}");
        }
        assert!(refusal("").contains("names no line file"));
    }

    #[test]
    fn the_settings_of_the_ground_are_saved_with_the_scene() {
        let folder = std::path::absolute("maps").unwrap();
        let text = "lines = 'a.shp'\nterrain_scale = 0.01\nterrain_offset = -1e-7\n\
                    terrain_nodata = 8388608\nterrain_unit = 'us-ft'\nsea_level = true\n\
                    terrain_max_zoom = 15\ntexture_max_zoom = 0";
        let scene = SceneFile::parse(text, &folder.join("a.toml")).unwrap();
        assert_eq!(
            (scene.heights.scale, scene.heights.offset),
            (Some(0.01), Some(-1e-7))
        );
        assert_eq!(
            SceneFile::parse(&scene.to_toml(&folder).unwrap(), &folder.join("b.toml")).unwrap(),
            scene
        );
    }

    #[test]
    fn deep_nesting_is_an_error() {
        for text in [
            format!("lines = {}", "[".repeat(100_000)),
            format!("{}a = 1", "a.".repeat(100_000)),
        ] {
            // The parser must refuse the text, before any of its keys is looked at.
            let message = refusal(&text);
            assert!(message.contains("Write it as TOML"), "{message}");
        }
    }
}
