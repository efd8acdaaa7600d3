//! A view as a `localis render` command, which pastes into the platform's usual shell.

use crate::camera::{Camera, Lens, View};
use crate::render::{DrawOptions, Method};
use crate::scene::LoadOptions;
use crate::scene::{Origin, Recipe};
use crate::shell::command_line;
use std::path::Path;

fn absolute(path: &Path) -> String {
    std::path::absolute(path).as_deref().unwrap_or(path).display().to_string()
}

fn recipe_words(recipe: &Recipe) -> Vec<String> {
    let mut words = match &recipe.origin {
        Origin::File(path) => vec![absolute(path)],
        Origin::Edited(_) => vec![],
 Origin::Demo(crate::scene::DemoSource { points, seed, .. }) => vec![format!("--demo-points={points}"), format!("--seed={seed}")],
    };
    let LoadOptions { terrain, texture, style, crs, input_crs, layer, osm_key, osm_map, .. } = &recipe.load;
    for (flag, paths) in [("terrain", &terrain[..]), ("texture", texture), ("style", style.as_slice())] {
        words.extend(paths.iter().map(|path| format!("--{flag}={}", absolute(path))));
    }
    for (flag, value) in [("crs", crs), ("input-crs", input_crs), ("layer", layer), ("osm-key", osm_key)] {
        words.extend(value.iter().map(|value| format!("--{flag}={value}")));
    }
    words.extend(osm_map.then(|| "--osm-map".into()));
    words.extend((!recipe.prepare.topology).then(|| "--no-topology".into()));
    words
}

/// Numbers are written in full, so that the command gives the very same picture.
pub fn render_command(recipe: &Recipe, view: &View, options: &DrawOptions, display_scale: f64) -> String {
    let View {
        camera: Camera { look_at: [x, y], range, heading, tilt, fov }, size: [width, height], tolerance, ..
    } = *view;
    let mut words = recipe_words(recipe);
    let camera = format!("--look-at={x},{y} --range={range} --heading={heading} --tilt={tilt} --fov={fov}");
    let frame = format!("--size={width}x{height} --tolerance={tolerance} --exaggeration={}", view.exaggeration);
    words.extend(camera.split(' ').chain(frame.split(' ')).map(String::from));
    words.extend(
        view.lens.map(|Lens { centre: [x, y], radius, tolerance }| format!("--lens={x},{y},{radius},{tolerance}")),
    );
    words.extend((options.method != Method::default()).then(|| format!("--method={}", options.method)));
    words.extend((display_scale != 1.0).then(|| format!("--display-scale={display_scale}")));
    let switches = [
        (!options.dynamic_thickness, "--static-thickness"),
        (options.heatmap, "--heatmap"),
        (options.vertices, "--vertices"),
    ];
    words.extend(switches.iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_string()));
    format!("localis render {} -o view.png", command_line(words))
}
