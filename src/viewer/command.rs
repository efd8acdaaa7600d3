//! Writes the `localis render` command that draws the viewer's present picture. This is the inverse
//! of the parsing in `cli/args.rs` and `cli/draw_args.rs`, where the flags are defined.

use crate::base::address::{is_address, without_keys};
use crate::camera::{Camera, View};
use crate::map::Map;
use crate::render::{DrawOptions, Method};
use crate::scene::{LoadOptions, Origin, Recipe};
use crate::viewer::shell::command_line;
use std::fmt::Display;
use std::path::Path;

/// Returns a path as text, made absolute if that is possible.
pub fn absolute(path: &Path) -> String {
    std::path::absolute(path)
        .as_deref()
        .unwrap_or(path)
        .display()
        .to_string()
}

/// What becomes of the access keys in a web address. They belong on the user's clipboard, but in no
/// log.
#[derive(Clone, Copy)]
pub enum AccessKeys {
    Kept,
    Hidden,
}

fn path_or_address(path: &Path, keys: AccessKeys) -> String {
    match (is_address(path), keys) {
        (false, _) => absolute(path),
        (true, AccessKeys::Kept) => path.display().to_string(),
        (true, AccessKeys::Hidden) => without_keys(path).display().to_string(),
    }
}

/// Rounds to a multiple of the largest power of ten that is no larger than `precision`.
fn round_to(value: f64, precision: f64) -> f64 {
    let power = precision.log10().floor().clamp(-12.0, 12.0) as i32;
    // Dividing by a whole power of ten gives the number that prints with the fewest digits. Adding
    // 0 turns -0 into 0.
    let factor = 10f64.powi(power.abs());
    0.0 + if power < 0 {
        (value * factor).round() / factor
    } else {
        (value / factor).round() * factor
    }
}

/// Rounds a view to as few digits as keep each part of the picture within a fraction of a pixel.
pub fn rounded(mut view: View, map: &Map) -> View {
    let focal = map.pose(&view).focal;
    let place_precision = 0.1 * view.camera.range / focal / map.metres_per_unit();
    let place = |point: [f64; 2]| point.map(|value| round_to(value, place_precision));
    let digits = |value: f64| round_to(value, value * 1e-4);
    let angle_precision = (0.3 / focal).to_degrees();
    let camera = view.camera;
    view.camera = Camera {
        look_at: place(camera.look_at),
        range: digits(camera.range),
        heading: round_to(camera.heading, angle_precision),
        tilt: round_to(camera.tilt, angle_precision),
        fov: digits(camera.fov),
    };
    if let Some(lens) = &mut view.lens {
        lens.centre = place(lens.centre);
        lens.radius = digits(lens.radius);
    }
    view
}

/// The arguments of a command, not yet quoted for a shell.
struct Arguments(Vec<String>);

impl Arguments {
    /// Adds `--name=value`, if there is a value.
    fn option(&mut self, name: &str, value: &Option<impl Display>) {
        if let Some(value) = value {
            self.0.push(format!("--{name}={value}"));
        }
    }

    /// Adds `--name`, if it is on.
    fn switch(&mut self, name: &str, is_on: bool) {
        if is_on {
            self.0.push(format!("--{name}"));
        }
    }
}

/// Returns the arguments that load a recipe's map, or `None` for a scene that is in no file.
fn recipe_arguments(recipe: &Recipe, keys: AccessKeys) -> Option<Arguments> {
    let mut arguments = Arguments(match &recipe.origin {
        Origin::File(path) => vec![absolute(path)],
        Origin::Demo(demo) => vec![
            format!("--demo-points={}", demo.points),
            format!("--seed={}", demo.seed),
        ],
        Origin::Edited(_) => return None,
    });
    // Every field is named, so that a new one cannot be forgotten here.
    let LoadOptions {
        terrain,
        texture,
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
        terrain_encoding,
        terrain_scale,
        terrain_offset,
        terrain_nodata,
        terrain_unit,
        sea_level,
        terrain_max_zoom,
        texture_max_zoom,
        credit,
        sun,
        haze,
        background,
        timeout,
        cache_dir,
        // Only `localis build` has a flag for the memory.
        memory: _,
        // `render_command` writes the view's own flags.
        expected_view: _,
    } = &recipe.load;
    for (name, paths) in [
        ("terrain", &terrain[..]),
        ("texture", texture),
        ("style", style.as_slice()),
        ("cache-dir", cache_dir.as_slice()),
    ] {
        for path in paths {
            arguments.option(name, &Some(path_or_address(path, keys)));
        }
    }
    arguments.option(
        "sun",
        &sun.map(|[azimuth, elevation]| format!("{azimuth},{elevation}")),
    );
    arguments.option("terrain-scale", terrain_scale);
    arguments.option("terrain-offset", terrain_offset);
    arguments.option("terrain-nodata", terrain_nodata);
    arguments.option("terrain-max-zoom", terrain_max_zoom);
    arguments.option("texture-max-zoom", texture_max_zoom);
    arguments.option("haze", haze);
    arguments.switch("sea-level", *sea_level);
    arguments.option("timeout", &timeout.map(|time| time.as_secs_f64()));
    for (name, text) in [
        ("terrain-encoding", terrain_encoding),
        ("terrain-unit", terrain_unit),
        ("background", background),
        ("credit", credit),
        ("crs", crs),
        ("input-crs", input_crs),
        ("layer", layer),
        ("osm-key", osm_key),
        ("color-by", color_by),
        ("color-scale", color_scale),
        ("ramp", ramp),
        ("width-by", width_by),
        ("width-scale", width_scale),
    ] {
        arguments.option(name, text);
    }
    arguments.switch("osm-map", *osm_map);
    arguments.switch("no-topology", !recipe.prepare.topology);
    Some(arguments)
}

/// Returns the command, quoted for the platform's usual shell, or `None` for a scene that is in no
/// file.
pub fn render_command(
    recipe: &Recipe,
    view: &View,
    options: &DrawOptions,
    display_scale: f64,
    keys: AccessKeys,
) -> Option<String> {
    let mut arguments = recipe_arguments(recipe, keys)?;
    let Camera {
        look_at: [x, y],
        range,
        heading,
        tilt,
        fov,
    } = view.camera;
    let [width, height] = view.size;
    let mut flags = format!(
        "--look-at={x},{y} --range={range} --heading={heading} --tilt={tilt} --fov={fov} \
         --size={width}x{height} --tolerance={} --exaggeration={}",
        view.tolerance, view.exaggeration
    );
    if let Some(lens) = view.lens {
        let [x, y] = lens.centre;
        flags += &format!(" --lens={x},{y},{},{}", lens.radius, lens.tolerance);
    }
    if options.method != Method::default() {
        flags += &format!(" --method={}", options.method);
    }
    if display_scale != 1.0 {
        flags += &format!(" --display-scale={display_scale}");
    }
    arguments.0.extend(flags.split(' ').map(String::from));
    arguments.switch("static-thickness", !options.dynamic_thickness);
    arguments.switch("heatmap", options.heatmap);
    arguments.switch("vertices", options.vertices);
    Some(format!(
        "localis render {} -o view.png",
        command_line(arguments.0)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::viewer::layers::tests::{demo_map, recipe_of};

    #[test]
    fn a_command_has_round_numbers_and_keeps_a_field_s_name_as_text() {
        let camera = Camera {
            heading: -0.0001,
            tilt: 33.333_333,
            ..Camera::new([512_345.678_912, 0.1 + 0.2], 3_456.789_1)
        };
        let load = LoadOptions {
            color_by: Some("a b;$(rm x)".into()),
            ..Default::default()
        };
        let view = rounded(View::new(camera), &demo_map());
        let recipe = recipe_of("a.shp", load);
        let command =
            render_command(&recipe, &view, &Default::default(), 1.0, AccessKeys::Kept).unwrap();
        // PowerShell needs quotes around a comma.
        let command = command.replace("'--look-at=512345.7,0.3'", "--look-at=512345.7,0.3");
        let expected = " '--color-by=a b;$(rm x)' --look-at=512345.7,0.3 --range=3456.8 \
            --heading=0 --tilt=33.33 --fov=45 ";
        assert!(command.contains(expected), "{command}");
    }

    #[test]
    fn a_command_has_the_settings_of_the_ground_and_prints_no_key() {
        let load = LoadOptions {
            terrain: vec!["https://example.org/KEY/{z}/{x}/{y}.png?key=KEY".into()],
            terrain_scale: Some(0.01),
            terrain_offset: Some(-5.0),
            terrain_nodata: Some(8_388_608.0),
            terrain_unit: Some("ft".into()),
            sea_level: true,
            terrain_max_zoom: Some(15),
            texture_max_zoom: Some(18),
            ..Default::default()
        };
        let recipe = recipe_of("a.shp", load);
        assert_eq!(
            recipe_arguments(&recipe, AccessKeys::Hidden).unwrap().0[1..].join(" "),
            "--terrain=https://example.org/... --terrain-scale=0.01 --terrain-offset=-5 \
             --terrain-nodata=8388608 --terrain-max-zoom=15 --texture-max-zoom=18 --sea-level \
             --terrain-unit=ft"
        );
        assert!(recipe_arguments(&recipe, AccessKeys::Kept).unwrap().0[1].ends_with("?key=KEY"));
    }
}
