//! What the shaded picture shows: the ground image, hill shading, haze, the sky and exaggerated heights. Each value is
//! worked out here, from the model in `docs/rendering.md` and the reference's own rays.

use crate::support::color::{Rgb, assert_near, to_linear, to_srgb};
use crate::support::reference::{Difference, Reference};
use crate::support::stage::{BERN, Heights, Stage, make_map_with, plain_style, validating, view};
use crate::support::workspace::{Line, Workspace};
use glam::{DVec2, DVec3};
use localis::{DrawOptions, LoadOptions, Picture, Renderer, View};

const SIZE: [u32; 2] = [161, 118];

const BARE_GROUND: DVec3 = DVec3::new(0.46, 0.48, 0.40);
const SHADE: DVec3 = DVec3::new(0.26, 0.29, 0.36);
const SUN: DVec3 = DVec3::new(-0.62, 0.62, 1.0);
const HAZE: DVec3 = DVec3::new(0.66, 0.74, 0.84);
const ZENITH: DVec3 = DVec3::new(0.16, 0.33, 0.68);

const HILLS: Heights = |x, y| 100.0 + 16.0 * (x / 47.0).sin() * (y / 61.0).cos() + 9.0 * ((x + y) / 83.0).sin();

/// A scene needs a line, and this one is not drawn.
fn bare_stage(heights: Option<Heights>, options: LoadOptions) -> Stage {
    let line = vec![[-300.0, -300.0], [300.0, 300.0]];
    let map = make_map_with(&[line], &plain_style("1m", "hidden = true"), heights, options);
    Stage { renderer: Renderer::new(map, &validating()).unwrap() }
}

fn shaded(stage: &mut Stage, view: &View) -> Picture {
    stage.renderer.render(view, &DrawOptions::default()).unwrap()
}

/// Each pixel's centre, with its colour.
fn pixels(picture: &Picture) -> impl Iterator<Item = (DVec2, [u8; 4])> {
    let width = picture.size[0];
    (0..)
        .zip(&picture.pixels)
        .map(move |(at, pixel)| (DVec2::new((at % width).into(), (at / width).into()) + 0.5, *pixel))
}

/// An image of 3x2 fields in six colours, so that no flip, turn or swap of channels leaves it the same.
mod fields {
    use super::*;

    /// Rows from north to south.
    const COLORS: [[Rgb; 3]; 2] =
        [[[220, 30, 30], [30, 200, 60], [40, 60, 230]], [[240, 220, 40], [20, 20, 20], [200, 90, 220]]];
    const NORTH_WEST: DVec2 = DVec2::new(-70.0, 55.0);
    /// Metres. A texel is half a metre.
    const FIELD: DVec2 = DVec2::new(50.0, 40.0);

    pub fn color_at(ground: DVec2) -> DVec3 {
        let field = ((ground - NORTH_WEST) * DVec2::new(1.0, -1.0) / FIELD).floor();
        let is_inside = field.cmpge(DVec2::ZERO).all() && field.cmplt(DVec2::new(3.0, 2.0)).all();
        if is_inside { to_linear(COLORS[field.y as usize][field.x as usize]) } else { BARE_GROUND }
    }

    pub fn as_texture(workspace: &Workspace) -> LoadOptions {
        let texels = (0..160).flat_map(|row| (0..300).flat_map(move |column| COLORS[row / 80][column / 100]));
        let mut encoder = png::Encoder::new(std::fs::File::create(workspace.path("fields.png")).unwrap(), 300, 160);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().unwrap().write_image_data(&texels.collect::<Vec<u8>>()).unwrap();
        let first_centre = DVec2::from(BERN) + NORTH_WEST + DVec2::new(0.25, -0.25);
        workspace.write("fields.pgw", format!("0.5\n0\n0\n-0.5\n{}\n{}\n", first_centre.x, first_centre.y));
        workspace.write("fields.prj", "EPSG:2056");
        let mut options = LoadOptions::default();
        options.texture.push(workspace.path("fields.png"));
        options
    }
}

/// The colour of the image under a pixel, unless a border between two colours passes within reach of its filter.
fn plain_field_at(reference: &Reference, centre: DVec2) -> Option<DVec3> {
    let color = |step: [f64; 2]| Some(fields::color_at(reference.ground_at(centre + DVec2::from(step))?));
    let middle = color([0.0, 0.0])?;
    let corners = [[-1.7, -1.7], [1.7, -1.7], [-1.7, 1.7], [1.7, 1.7]];
    corners.into_iter().all(|corner| color(corner) == Some(middle)).then_some(middle)
}

#[test]
fn the_ground_image_lies_where_its_world_file_says_and_level_ground_shows_it_unchanged() {
    let workspace = Workspace::new();
    let mut stage = bare_stage(None, fields::as_texture(&workspace));
    for (heading, tilt) in [(0.0, 0.0), (90.0, 0.0), (215.0, 40.0)] {
        let view = view([12.0, 9.0], 160.0, heading, tilt, SIZE);
        let reference = Reference::new(&view, None);
        let mut seen = std::collections::HashSet::new();
        for (centre, pixel) in pixels(&shaded(&mut stage, &view)) {
            let Some(color) = plain_field_at(&reference, centre) else { continue };
            assert_near(pixel, to_srgb(color), 2, format_args!("{centre} at a heading of {heading}"));
            seen.insert(to_srgb(color));
        }
        assert_eq!(seen.len(), 7, "the six fields and the bare ground around them are in view");
    }
}

fn light_at(heights: Heights, ground: DVec2) -> DVec3 {
    let rise =
        |step: DVec2| heights(ground.x + step.x, ground.y + step.y) - heights(ground.x - step.x, ground.y - step.y);
    let normal = DVec3::new(-rise(DVec2::X), -rise(DVec2::Y), 2.0).normalize();
    SHADE.lerp(DVec3::ONE, normal.dot(SUN).max(0.0))
}

#[test]
fn hills_are_lit_from_the_north_west_whichever_way_the_camera_looks() {
    let mut stage = bare_stage(Some(HILLS), LoadOptions::default());
    let doubled: Heights = |x, y| 2.0 * HILLS(x, y);
    for (heading, exaggeration, heights) in [(0.0, 1.0, HILLS), (130.0, 1.0, HILLS), (250.0, 2.0, doubled)] {
        let mut view = view([0.0, 0.0], 260.0, heading, 15.0, SIZE);
        view.exaggeration = exaggeration;
        let reference = Reference::new(&view, Some(heights));
        let picture = shaded(&mut stage, &view);
        for (centre, pixel) in pixels(&picture) {
            let expected = BARE_GROUND * light_at(heights, reference.ground_at(centre).unwrap());
            assert_near(pixel, to_srgb(expected), 2, format_args!("{centre} at a heading of {heading}"));
        }
        let reds = || picture.pixels.iter().map(|pixel| pixel[0]);
        assert!(reds().max().unwrap() - reds().min().unwrap() > 25, "the hills are too low to tell");
    }
}

#[test]
fn the_ground_image_is_draped_over_the_hills_and_lit_with_them() {
    let workspace = Workspace::new();
    let view = view([5.0, 15.0], 170.0, 300.0, 30.0, SIZE);
    let reference = Reference::new(&view, Some(HILLS));
    let picture = shaded(&mut bare_stage(Some(HILLS), fields::as_texture(&workspace)), &view);
    let mut checked = 0;
    for (centre, pixel) in pixels(&picture) {
        let Some(color) = plain_field_at(&reference, centre) else { continue };
        let expected = color * light_at(HILLS, reference.ground_at(centre).unwrap());
        assert_near(pixel, to_srgb(expected), 3, centre);
        checked += 1;
    }
    assert!(checked > picture.pixels.len() * 3 / 4);
}

#[test]
fn the_sky_deepens_above_the_horizon_and_the_ground_pales_towards_it() {
    let mut view = view([0.0, 0.0], 20_000.0, 35.0, 80.0, SIZE);
    view.camera.fov = 70.0;
    let reference = Reference::new(&view, None);
    let eye = reference.eye();
    let mut sky_pixels = 0;
    for (centre, pixel) in pixels(&shaded(&mut bare_stage(None, LoadOptions::default()), &view)) {
        let expected = match reference.ground_at(centre) {
            Some(ground) => {
                let haze = ground.distance(eye.truncate()) / (70e3 + 8.0 * eye.z);
                HAZE.lerp(BARE_GROUND, 1.0 / (1.0 + haze * haze))
            }
            None => {
                sky_pixels += 1;
                ZENITH.lerp(HAZE, 1.0 / (1.0 + 7.0 * reference.ray_through(centre).z))
            }
        };
        assert_near(pixel, to_srgb(expected), 1, centre);
    }
    // The horizon lies 10° above the middle of the frame, which is 14.9 rows.
    assert_eq!(sky_pixels, 44 * SIZE[0]);
}

#[test]
fn exaggeration_lifts_the_lines_with_the_ground() {
    let lines: Vec<Line> =
        (-3..=3).map(|row| f64::from(row) * 35.0).map(|y| vec![[-200.0, y], [200.0, y + 30.0]]).collect();
    let mut stage = Stage::new(&lines, &plain_style("6m", ""), Some(HILLS));
    let cases: [(f64, Heights); 3] = [(0.0, |_, _| 0.0), (1.0, HILLS), (2.0, |x, y| 2.0 * HILLS(x, y))];
    for (exaggeration, heights) in cases {
        let mut view = view([0.0, 0.0], 260.0, 20.0, 40.0, SIZE);
        view.exaggeration = exaggeration;
        let exact = Reference::new(&view, Some(heights)).coverage(&lines, 6.0);
        let difference = Difference::new(&stage.alpha(&view), &exact);
        assert!(difference.mean < 0.005 && difference.wrong == 0.0, "{exaggeration} times: {difference:?}");
    }
}
