//! Writing the text of a scene file.

use super::file::{DemoSource, LineSource, SceneFile, StyleSource};
use crate::base::address::is_address;
use crate::base::{Error, Result};
use crate::camera::ViewEntry;
use crate::style::values::{color_text, key_lines, literal, quoted, unless_default};
use crate::style::{ColorBy, WidthBy};
use std::path::Path;
use toml_writer::ToTomlKey;

fn text(value: &Option<String>) -> Option<String> {
    value.as_deref().map(quoted)
}

/// A path as a TOML string. A file in or under the scene's `folder` is named from there, so that
/// the two can be moved together.
fn path_text(path: &Path, folder: &Path) -> Result<String> {
    if is_address(path) {
        return Ok(quoted(&path.to_string_lossy()));
    }
    let absolute = std::path::absolute(path).map_err(|error| Error::reading(path, error))?;
    let is_piped = path == Path::new("-");
    match absolute.strip_prefix(folder).unwrap_or(&absolute).to_str() {
        Some(name) if !is_piped && !name.contains(char::is_control) => {
            Ok(quoted(&name.replace(std::path::MAIN_SEPARATOR, "/")))
        }
        _ => Err(Error::invalid_argument(
            "a scene file cannot name this input",
            "Keep it in a file with a plain name",
        )
        .in_file(path)),
    }
}

/// A TOML array of paths, or `None` if there are none.
fn path_list(paths: &[std::path::PathBuf], folder: &Path) -> Result<Option<String>> {
    let names = paths
        .iter()
        .map(|path| path_text(path, folder))
        .collect::<Result<Vec<_>>>()?;
    Ok((!names.is_empty()).then(|| format!("[{}]", names.join(", "))))
}

/// The `[[lines]]` table of one entry. Either all of its styles are named as files, or all are
/// written out.
fn line_source(source: &LineSource, scene: &SceneFile, folder: &Path) -> Result<String> {
    let styles = scene.styles_for(source);
    let files: Option<Vec<_>> = styles.iter().map(StyleSource::file).collect();
    let mut table = match source.demo {
        Some(DemoSource {
            points,
            seed,
            has_areas,
        }) => {
            format!("demo = {{ points = {points}, seed = \"{seed}\", areas = {has_areas} }}\n")
        }
        None => format!("path = {}\n", path_text(&source.path, folder)?),
    };
    table += &key_lines([
        ("layer", text(&source.layer)),
        ("osm_key", text(&source.osm_key)),
        ("osm_map", unless_default(source.osm_map, false)),
        ("input_crs", text(&source.input_crs)),
        ("hidden", unless_default(source.hidden, false)),
        ("color_by", source.color_by.as_ref().map(ColorBy::to_toml)),
        ("width_by", source.width_by.as_ref().map(WidthBy::to_toml)),
        (
            "style",
            path_list(files.as_deref().unwrap_or_default(), folder)?,
        ),
    ]);
    if files.is_none() {
        for style in styles {
            table += &format!(
                "\n[[lines.style]]\n{}",
                style.read()?.to_toml_under("lines.style.")
            );
        }
    }
    Ok(format!("\n[[lines]]\n{table}"))
}

fn view(entry: &ViewEntry) -> String {
    let keys = key_lines([
        ("look_at", literal(entry.look_at)),
        ("look_at_lonlat", literal(entry.look_at_lonlat)),
        ("range", literal(entry.range)),
        ("heading", literal(entry.heading)),
        ("tilt", literal(entry.tilt)),
        ("fov", literal(entry.fov)),
    ]);
    format!("\n[views.{}]\n{keys}", entry.name.to_toml_key())
}

impl SceneFile {
    /// The text of a scene file that is to lie in `folder`, which must be absolute.
    pub(super) fn to_toml(&self, folder: &Path) -> Result<String> {
        let Self {
            heights, lighting, ..
        } = self;
        let mut file = key_lines([
            ("terrain", path_list(&self.terrain, folder)?),
            ("texture", path_list(&self.texture, folder)?),
            (
                "terrain_encoding",
                heights.encoding.map(|encoding| quoted(encoding.name())),
            ),
            ("terrain_scale", literal(heights.scale)),
            ("terrain_offset", literal(heights.offset)),
            ("terrain_nodata", literal(heights.no_data)),
            (
                "terrain_unit",
                heights.unit.as_ref().map(|unit| quoted(&unit.name)),
            ),
            ("sea_level", unless_default(heights.holds_sea_level, false)),
            ("terrain_max_zoom", literal(self.terrain_max_zoom)),
            ("texture_max_zoom", literal(self.texture_max_zoom)),
            (
                "sun",
                literal(lighting.sun.map(|sun| [sun.azimuth, sun.elevation])),
            ),
            ("haze", literal(lighting.haze)),
            (
                "background",
                lighting
                    .background
                    .map(|[r, g, b]| color_text([r, g, b, u8::MAX])),
            ),
            ("crs", text(&self.crs)),
            ("input_crs", text(&self.input_crs)),
            ("credit", text(&self.credit)),
            ("exaggeration", literal(self.exaggeration)),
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
