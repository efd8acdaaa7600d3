//! The scene file: which files make a map, and its named views.

use crate::camera::ViewEntry;
use crate::error::{Error, Result};
use crate::io::text::document::{Item, Value};
use crate::io::text::read_text;
use crate::settings::STYLE;
use std::path::{Path, PathBuf};

/// Paths are already joined to the scene file's folder.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SceneFile {
    pub lines: Vec<LineSource>,
    pub terrain: Vec<PathBuf>,
    pub texture: Vec<PathBuf>,
    pub style: Option<PathBuf>,
    pub crs: Option<String>,
    pub input_crs: Option<String>,
    pub credit: Option<String>,
    pub exaggeration: Option<f64>,
    /// In the file's order.
    pub views: Vec<ViewEntry>,
}

/// One line file, and what it overrides of the scene's settings.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LineSource {
    pub path: PathBuf,
    /// None, one, or one for each layer of a `.localis` file.
    pub styles: Vec<PathBuf>,
    pub layer: Option<String>,
    pub osm_key: Option<String>,
    pub osm_map: bool,
    pub input_crs: Option<String>,
}

impl SceneFile {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path)?, path.parent().unwrap_or(Path::new(""))).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: &str, folder: &Path) -> Result<Self> {
        let root = Item::parse(text)?;
        if root.entries("")?.iter().any(|entry| entry.key == "class") {
            return Err(Error::invalid_data(
                "this is a style file, not a scene",
                format!("Give it with {STYLE}, after the line file"),
            ));
        }
        let keys = ["lines", "terrain", "texture", "style", "crs", "input_crs", "credit", "exaggeration", "views"];
        let table = root.table(&keys, "")?;
        let views = table.optional("views", |views| views.entries("[views.NAME]"))?.unwrap_or_default();
        let scene = Self {
            lines: table.list("lines", |item| line_source(item, folder))?,
            terrain: table.list("terrain", |item| path(item, folder))?,
            texture: table.list("texture", |item| path(item, folder))?,
            style: table.optional("style", |item| path(item, folder))?,
            crs: table.optional("crs", crs)?,
            input_crs: table.optional("input_crs", crs)?,
            credit: table.optional("credit", Item::text)?,
            exaggeration: table.optional("exaggeration", |item| {
                item.number("a factor from 0 to 1000", "1.5", |factor| (0.0..=1000.0).contains(&factor))
            })?,
            views: views.iter().map(view).collect::<Result<_>>()?,
        };
        if scene.lines.is_empty() {
            return Err(Error::invalid_data("the scene names no line file", "Add lines = [\"roads.shp\"] at its top"));
        }
        Ok(scene)
    }
}

fn path(item: &Item, folder: &Path) -> Result<PathBuf> {
    let typed = item.text()?;
    if typed.trim().is_empty() {
        return Err(item.expected("a path", "\"folder/file\""));
    }
    if typed.contains(char::is_control) {
        let cause = format!("a backslash in the path {typed:?} was read as a control character");
        return Err(item.error(cause, "Write paths with / or in single quotes"));
    }
    // A scene written on Windows opens elsewhere too.
    let literal = folder.join(&typed);
    Ok(if literal.exists() { literal } else { folder.join(typed.trim().replace('\\', "/")) })
}

fn crs(item: &Item) -> Result<String> {
    match item.value {
        Value::Integer(code) => Ok(format!("EPSG:{code}")),
        _ => item.text(),
    }
}

fn line_source(item: &Item, folder: &Path) -> Result<LineSource> {
    if !matches!(item.value, Value::Table(_)) {
        return Ok(LineSource { path: path(item, folder)?, ..Default::default() });
    }
    let table = item.table(&["path", "style", "layer", "osm_key", "osm_map", "input_crs"], "")?;
    let osm_map = table.optional("osm_map", Item::boolean)?.unwrap_or(false);
    if let Some(key) = table.get("osm_key").filter(|_| osm_map) {
        return Err(key.error("`osm_map` reads a whole map, so it takes no `osm_key`", "Remove one"));
    }
    let missing = || item.error("this entry of `lines` has no `path`", "Add path = \"roads.shp\"");
    Ok(LineSource {
        path: path(table.get("path").ok_or_else(missing)?, folder)?,
        styles: table.list("style", |item| path(item, folder))?,
        osm_map,
        layer: table.optional("layer", Item::text)?,
        osm_key: table.optional("osm_key", Item::text)?,
        input_crs: table.optional("input_crs", crs)?,
    })
}

fn pair(item: &Item, example: &str) -> Result<[f64; 2]> {
    let number = |member: &Item| member.number("two numbers", example, f64::is_finite);
    match item.members() {
        [x, y] => Ok([number(x)?, number(y)?]),
        _ => Err(item.expected("two numbers", example)),
    }
}

fn lonlat(item: &Item) -> Result<[f64; 2]> {
    let [longitude, latitude] = pair(item, "[8.54, 47.37]")?;
    if longitude.abs() > 360.0 || latitude.abs() > 90.0 {
        let cause = format!("{longitude}, {latitude} is no place on Earth");
        return Err(item.error(cause, "Give the longitude, then the latitude, in degrees"));
    }
    Ok([longitude, latitude])
}

fn view(item: &Item) -> Result<ViewEntry> {
    let table = item.table(&["look_at", "look_at_lonlat", "range", "heading", "tilt", "fov"], "[views.NAME]")?;
    if let (Some(_), Some(second)) = (table.get("look_at"), table.get("look_at_lonlat")) {
        return Err(second.error("the view has both `look_at` and `look_at_lonlat`", "Remove one"));
    }
    let number = |key, wanted, example, allowed: fn(f64) -> bool| {
        table.optional(key, |item| item.number(wanted, example, allowed))
    };
    Ok(ViewEntry {
        name: item.key.clone(),
        look_at: table.optional("look_at", |item| pair(item, "[2683000, 1247000]"))?,
        look_at_lonlat: table.optional("look_at_lonlat", lonlat)?,
        range: number("range", "a number of metres above 0", "6000", |range| range > 0.0 && range.is_finite())?,
        heading: number("heading", "a number of degrees", "90", f64::is_finite)?,
        tilt: number("tilt", "degrees from 0 to 90", "60", |tilt| (0.0..=90.0).contains(&tilt))?,
        fov: number("fov", "degrees from 0.001 to 179", "45", |fov| (0.001..=179.0).contains(&fov))?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_is_read_and_views_keep_their_order() {
        let text = r#"
            lines = ["a.shp", { path = 'sub\b.gpkg', style = "b.toml", layer = "rivers", osm-key = "k", input_crs = 4326 }]
            Terrain = "dem.tif"
            texture = ["1.tif", "2.tif"]
            style = "s.toml"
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
            styles: vec![here("b.toml")],
            osm_map: false,
            layer: Some("rivers".into()),
            osm_key: Some("k".into()),
            input_crs: Some("EPSG:4326".into()),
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
            lines: vec![LineSource { path: here("a.shp"), ..Default::default() }, second],
            terrain: vec![here("dem.tif")],
            texture: vec![here("1.tif"), here("2.tif")],
            style: Some(here("s.toml")),
            crs: Some("EPSG:2056".into()),
            input_crs: Some("EPSG:21781".into()),
            credit: Some("© me".into()),
            exaggeration: Some(2.0),
            views: vec![
                zebra,
                ViewEntry { name: "<b>x".into(), look_at_lonlat: Some([9.5, 47.0]), ..Default::default() },
            ],
        };
        assert_eq!(SceneFile::parse(text, Path::new("maps")).unwrap(), expected);
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        for (rest, expected) in [
            ("terain = 'a'", "line 2: unknown key `terain`; the nearest is `terrain`"),
            ("[views.a]\nlookat = [1, 2]", "line 3: unknown key `lookat`; the nearest is `look_at`"),
            ("[views.a]\nlook_at = [1, 2, 3]", "line 3: `look_at` takes two numbers"),
            ("[views.a]\nlook_at = [1, nan]", "line 3: `look_at` takes two numbers"),
            ("[views.a]\n\ntilt = 120", "line 4: `tilt` takes degrees from 0 to 90, not 120"),
            ("[views.a]\nlook_at_lonlat = [47, 120]", "line 3: 47, 120 is no place"),
            ("[views.a]\nlook_at = [1, 2]\nlook_at_lonlat = [1, 2]", "line 4: the view has both"),
            ("LINES = 'b'", "line 2: `lines` is already given in line 1"),
            (r#"terrain = "maps\tiles""#, "line 2: a backslash"),
            (r#"terrain = "C:\data""#, "Write paths with /"),
            ("credit = “me”", "Use straight quotes"),
            ("[[class]]", "this is a style file"),
        ] {
            let message = SceneFile::parse(&format!("lines = 'a'\n{rest}"), Path::new("")).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
        assert!(SceneFile::parse("", Path::new("")).unwrap_err().to_string().contains("names no line file"));
    }

    #[test]
    fn deep_nesting_is_an_error() {
        for text in [format!("lines = {}", "[".repeat(100_000)), format!("{}a = 1", "a.".repeat(100_000))] {
            assert!(SceneFile::parse(&text, Path::new("")).is_err());
        }
    }
}
