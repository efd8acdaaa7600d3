//! A view as a `localis render` command, which pastes into the platform's usual shell.

use crate::base::address::{is_address, without_keys};
use crate::camera::{Camera, Lens, View};
use crate::map::Map;
use crate::render::{DrawOptions, Method};
use crate::scene::{LoadOptions, Origin, Recipe};
use crate::viewer::shell::command_line;
use std::path::Path;

fn absolute(path: &Path) -> String {
    std::path::absolute(path)
        .as_deref()
        .unwrap_or(path)
        .display()
        .to_string()
}

/// An address may hold keys, which belong on the user's clipboard but in no log.
#[derive(Clone, Copy, PartialEq)]
pub enum Keys {
    Kept,
    Hidden,
}

fn path_or_address(path: &Path, keys: Keys) -> String {
    match (is_address(path), keys) {
        (false, _) => absolute(path),
        (true, Keys::Kept) => path.display().to_string(),
        (true, Keys::Hidden) => without_keys(path).display().to_string(),
    }
}

/// To a power of ten that is no larger than `precision`.
fn round_to(value: f64, precision: f64) -> f64 {
    let power = precision.log10().floor().clamp(-12.0, 12.0) as i32;
    // Dividing by a whole power of ten gives the number that prints with the fewest digits. The sum
    // has no -0.
    let factor = 10f64.powi(power.abs());
    0.0 + if power < 0 {
        (value * factor).round() / factor
    } else {
        (value / factor).round() * factor
    }
}

/// The view with as few digits as leave each part of the picture within a fraction of a pixel.
pub fn rounded(view: View, map: &Map) -> View {
    let focal = map.pose(&view).focal;
    let Camera {
        look_at,
        range,
        heading,
        tilt,
        fov,
    } = view.camera;
    let place = |point: [f64; 2]| {
        point.map(|own| round_to(own, 0.1 * range / focal / map.metres_per_unit()))
    };
    let digits = |value: f64| round_to(value, value * 1e-4);
    let angle = |degrees: f64| round_to(degrees, (0.3 / focal).to_degrees());
    let camera = Camera {
        look_at: place(look_at),
        range: digits(range),
        heading: angle(heading),
        tilt: angle(tilt),
        fov: digits(fov),
    };
    let lens = view.lens.map(|lens| Lens {
        centre: place(lens.centre),
        radius: digits(lens.radius),
        ..lens
    });
    View {
        camera,
        lens,
        ..view
    }
}

/// It is `None` for a scene that is in no file.
fn recipe_words(recipe: &Recipe, keys: Keys) -> Option<Vec<String>> {
    let mut words = match &recipe.origin {
        Origin::File(path) => vec![absolute(path)],
        Origin::Demo(demo) => vec![
            format!("--demo-points={}", demo.points),
            format!("--seed={}", demo.seed),
        ],
        Origin::Edited(_) => return None,
    };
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
        // Only `build` has a flag for it.
        memory: _,
        // The view has flags of its own.
        expected_view: _,
    } = &recipe.load;
    for (flag, paths) in [
        ("terrain", &terrain[..]),
        ("texture", texture),
        ("style", style.as_slice()),
        ("cache-dir", cache_dir.as_slice()),
    ] {
        words.extend(
            paths
                .iter()
                .map(|path| format!("--{flag}={}", path_or_address(path, keys))),
        );
    }
    words.extend(sun.map(|[azimuth, elevation]| format!("--sun={azimuth},{elevation}")));
    for (flag, number) in [
        ("terrain-scale", *terrain_scale),
        ("terrain-offset", *terrain_offset),
        ("terrain-nodata", *terrain_nodata),
        ("terrain-max-zoom", terrain_max_zoom.map(f64::from)),
        ("texture-max-zoom", texture_max_zoom.map(f64::from)),
        ("haze", *haze),
    ] {
        words.extend(number.map(|number| format!("--{flag}={number}")));
    }
    words.extend(sea_level.then(|| "--sea-level".into()));
    words.extend(timeout.map(|time| format!("--timeout={}", time.as_secs_f64())));
    let ground = [
        ("terrain-encoding", terrain_encoding),
        ("terrain-unit", terrain_unit),
        ("background", background),
        ("credit", credit),
    ];
    let input = [
        ("crs", crs),
        ("input-crs", input_crs),
        ("layer", layer),
        ("osm-key", osm_key),
    ];
    let colors = [
        ("color-by", color_by),
        ("color-scale", color_scale),
        ("ramp", ramp),
    ];
    for (flag, value) in ground
        .into_iter()
        .chain(input)
        .chain(colors)
        .chain([("width-by", width_by), ("width-scale", width_scale)])
    {
        words.extend(value.iter().map(|value| format!("--{flag}={value}")));
    }
    words.extend(osm_map.then(|| "--osm-map".into()));
    words.extend((!recipe.prepare.topology).then(|| "--no-topology".into()));
    Some(words)
}

/// It is `None` for a scene that is in no file.
pub fn render_command(
    recipe: &Recipe,
    view: &View,
    options: &DrawOptions,
    display_scale: f64,
    keys: Keys,
) -> Option<String> {
    let View {
        camera:
            Camera {
                look_at: [x, y],
                range,
                heading,
                tilt,
                fov,
            },
        size: [width, height],
        tolerance,
        ..
    } = *view;
    let mut words = recipe_words(recipe, keys)?;
    let camera =
        format!("--look-at={x},{y} --range={range} --heading={heading} --tilt={tilt} --fov={fov}");
    let frame = format!(
        "--size={width}x{height} --tolerance={tolerance} --exaggeration={}",
        view.exaggeration
    );
    words.extend(camera.split(' ').chain(frame.split(' ')).map(String::from));
    words.extend(view.lens.map(
        |Lens {
             centre: [x, y],
             radius,
             tolerance,
         }| format!("--lens={x},{y},{radius},{tolerance}"),
    ));
    words.extend(
        (options.method != Method::default()).then(|| format!("--method={}", options.method)),
    );
    words.extend((display_scale != 1.0).then(|| format!("--display-scale={display_scale}")));
    let switches = [
        (!options.dynamic_thickness, "--static-thickness"),
        (options.heatmap, "--heatmap"),
        (options.vertices, "--vertices"),
    ];
    words.extend(
        switches
            .iter()
            .filter(|(is_on, _)| *is_on)
            .map(|(_, flag)| flag.to_string()),
    );
    Some(format!(
        "localis render {} -o view.png",
        command_line(words)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::{PrepareOptions, Scene};

    #[test]
    fn a_command_has_round_numbers_and_keeps_a_field_s_name_as_text() {
        let map = Scene::demo(2000, 1)
            .unwrap()
            .prepare(&PrepareOptions::default())
            .unwrap();
        let camera = Camera {
            heading: -0.0001,
            tilt: 33.333_333,
            ..Camera::new([512_345.678_912, 0.1 + 0.2], 3_456.789_1)
        };
        let load = LoadOptions {
            color_by: Some("a b;$(rm x)".into()),
            ..Default::default()
        };
        let recipe = Recipe {
            origin: Origin::File("a.shp".into()),
            load,
            prepare: Default::default(),
        };
        let command = render_command(
            &recipe,
            &rounded(View::new(camera), &map),
            &DrawOptions::default(),
            1.0,
            Keys::Kept,
        )
        .unwrap();
        let command = command.replace("'--look-at=512345.7,0.3'", "--look-at=512345.7,0.3");
        let expected = " '--color-by=a b;$(rm x)' --look-at=512345.7,0.3 --range=3456.8 --heading=0 --tilt=33.33 --fov=45 ";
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
        let recipe = Recipe {
            origin: Origin::File("a.shp".into()),
            load,
            prepare: Default::default(),
        };
        assert_eq!(
            recipe_words(&recipe, Keys::Hidden).unwrap()[1..].join(" "),
            "--terrain=https://example.org/... --terrain-scale=0.01 --terrain-offset=-5 --terrain-nodata=8388608 \
             --terrain-max-zoom=15 --texture-max-zoom=18 --sea-level --terrain-unit=ft"
        );
        assert!(recipe_words(&recipe, Keys::Kept).unwrap()[1].ends_with("?key=KEY"));
    }
}
