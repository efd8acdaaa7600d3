//! The text of a scene file.

use super::file::{DemoSource, LineSource, SceneFile, StyleSource};
use crate::base::address::is_address;
use crate::base::{Error, Result};
use crate::camera::ViewEntry;
use crate::style::{ColorBy, WidthBy};
use std::path::Path;
use toml_writer::{ToTomlKey, ToTomlValue};

/// A line for each key that has a value.
fn keys<const N: usize>(entries: [(&str, Option<String>); N]) -> String {
    entries
        .into_iter()
        .filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)))
        .collect()
}

fn text(value: &Option<String>) -> Option<String> {
    value.as_ref().map(|text| text.to_toml_value())
}

fn number(value: Option<f64>) -> Option<String> {
    value.map(|number| format!("{number:?}"))
}

/// A file in or under the scene's folder is named from there, so that the two can be moved
/// together.
fn path_text(path: &Path, folder: &Path) -> Result<String> {
    if is_address(path) {
        return Ok(path.to_string_lossy().to_toml_value());
    }
    let absolute = std::path::absolute(path).map_err(|error| Error::reading(path, error))?;
    let is_piped = path == Path::new("-");
    let name = absolute.strip_prefix(folder).unwrap_or(&absolute).to_str();
    let name = name
        .filter(|name| !is_piped && !name.contains(char::is_control))
        .ok_or_else(|| {
            Error::invalid_argument(
                "a scene file cannot name this input",
                "Keep it in a file with a plain name",
            )
            .in_file(path)
        })?;
    Ok(if cfg!(windows) {
        name.replace('\\', "/")
    } else {
        name.into()
    }
    .to_toml_value())
}

fn path_list(paths: &[impl AsRef<Path>], folder: &Path) -> Result<Option<String>> {
    let names = paths
        .iter()
        .map(|path| path_text(path.as_ref(), folder))
        .collect::<Result<Vec<_>>>()?;
    Ok((!names.is_empty()).then(|| format!("[{}]", names.join(", "))))
}

/// Either all of its styles are named as files, or all are written out.
fn line_source(source: &LineSource, scene: &SceneFile, folder: &Path) -> Result<String> {
    let styles = if source.styles.is_empty() {
        scene.style.as_slice()
    } else {
        &source.styles
    };
    let files: Option<Vec<_>> = styles.iter().map(StyleSource::file).collect();
    let demo =
        |DemoSource {
             points,
             seed,
             has_areas,
         }| { format!("{{ points = {points}, seed = \"{seed}\", areas = {has_areas} }}") };
    let mut table = "\n[[lines]]\n".to_owned();
    table += &keys([
        (
            "path",
            source
                .demo
                .is_none()
                .then(|| path_text(&source.path, folder))
                .transpose()?,
        ),
        ("demo", source.demo.map(demo)),
        ("layer", text(&source.layer)),
        ("osm_key", text(&source.osm_key)),
        ("osm_map", source.osm_map.then(|| "true".into())),
        ("input_crs", text(&source.input_crs)),
        ("hidden", source.hidden.then(|| "true".into())),
        ("color_by", source.color_by.as_ref().map(ColorBy::to_toml)),
        ("width_by", source.width_by.as_ref().map(WidthBy::to_toml)),
        (
            "style",
            path_list(files.as_deref().unwrap_or_default(), folder)?,
        ),
    ]);
    for style in styles.iter().filter(|_| files.is_none()) {
        table += &format!(
            "\n[[lines.style]]\n{}",
            style.read()?.to_toml_under("lines.style.")
        );
    }
    Ok(table)
}

fn view(entry: &ViewEntry) -> String {
    let pair = |value: Option<[f64; 2]>| value.map(|pair| format!("{pair:?}"));
    let own = keys([
        ("look_at", pair(entry.look_at)),
        ("look_at_lonlat", pair(entry.look_at_lonlat)),
        ("range", number(entry.range)),
        ("heading", number(entry.heading)),
        ("tilt", number(entry.tilt)),
        ("fov", number(entry.fov)),
    ]);
    format!("\n[views.{}]\n{own}", entry.name.to_toml_key())
}

impl SceneFile {
    /// The text of a scene file that is to lie in `folder`, which must be absolute.
    pub(super) fn to_toml(&self, folder: &Path) -> Result<String> {
        let mut file = keys([
            ("terrain", path_list(&self.terrain, folder)?),
            ("texture", path_list(&self.texture, folder)?),
            (
                "terrain_encoding",
                self.heights
                    .encoding
                    .map(|encoding| encoding.name().to_toml_value()),
            ),
            ("terrain_scale", number(self.heights.scale)),
            ("terrain_offset", number(self.heights.offset)),
            ("terrain_nodata", number(self.heights.no_data)),
            (
                "terrain_unit",
                self.heights
                    .unit
                    .as_ref()
                    .map(|unit| unit.name.to_toml_value()),
            ),
            (
                "sea_level",
                self.heights.holds_sea_level.then(|| "true".into()),
            ),
            (
                "terrain_max_zoom",
                self.terrain_max_zoom.map(|zoom| zoom.to_string()),
            ),
            (
                "texture_max_zoom",
                self.texture_max_zoom.map(|zoom| zoom.to_string()),
            ),
            (
                "sun",
                self.lighting
                    .sun
                    .map(|sun| format!("{:?}", [sun.azimuth, sun.elevation])),
            ),
            (
                "haze",
                self.lighting.haze.map(|factor| format!("{factor:?}")),
            ),
            (
                "background",
                self.lighting
                    .background
                    .map(|[red, green, blue]| format!("\"#{red:02x}{green:02x}{blue:02x}\"")),
            ),
            ("crs", text(&self.crs)),
            ("input_crs", text(&self.input_crs)),
            ("credit", text(&self.credit)),
            (
                "exaggeration",
                self.exaggeration.map(|factor| format!("{factor:?}")),
            ),
            ("color_by", self.color_by.as_ref().map(ColorBy::to_toml)),
            ("width_by", self.width_by.as_ref().map(WidthBy::to_toml)),
        ]);
        file.extend(self.views.iter().map(view));
        for source in &self.lines {
            file += &line_source(source, self, folder)?;
        }
        Ok(file.trim_start().to_owned())
    }
}
