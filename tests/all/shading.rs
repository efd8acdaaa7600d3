//! What the shaded picture shows: the ground image, hill shading, haze, the sky and exaggerated
//! heights. Each value is worked out from the model in `docs/design/ground.md` and the reference's
//! own rays.

use crate::support::color::{Rgb, alpha_of, assert_near, to_linear, to_srgb};
use crate::support::stage::{
    BERN, Heights, Stage, TERRAIN_REACH, from_above, lines_only, map_from_files, plain_style, view,
    write_terrain,
};
use crate::support::workspace::{Line, Workspace};
use glam::{DVec2, DVec3};
use localis::check::difference::Difference;
use localis::check::ground_colors::{BARE_GROUND, USUAL_SUN, hazed, light_at, tint_at};
use localis::check::reference::Reference;
use localis::check::scenes::SHADED_HILLS;
use localis::{DrawOptions, LoadOptions, Method, Picture};

const SIZE: [u32; 2] = [161, 118];

const BEYOND_THE_DATA: DVec3 = DVec3::new(0.60, 0.61, 0.63);

/// A stage that shows only the ground. A scene needs a line, so it has one that is hidden.
fn bare_stage(heights: Option<Heights>, options: LoadOptions) -> Stage {
    let line = vec![[-300.0, -300.0], [300.0, 300.0]];
    let style = plain_style("1m", "hidden = true");
    Stage::of(map_from_files(&[line], &style, heights, options))
}

/// Each pixel's centre, with its colour.
fn pixels(picture: &Picture) -> impl Iterator<Item = (DVec2, [u8; 4])> {
    let width = picture.size[0];
    (0..).zip(&picture.pixels).map(move |(at, pixel)| {
        (
            DVec2::new((at % width).into(), (at / width).into()) + 0.5,
            *pixel,
        )
    })
}

/// An image of 3x2 fields in six colours, so that no flip, turn or swap of channels leaves it the
/// same.
mod fields {
    use super::*;

    /// Rows from north to south.
    const COLORS: [[Rgb; 3]; 2] = [
        [[220, 30, 30], [30, 200, 60], [40, 60, 230]],
        [[240, 220, 40], [20, 20, 20], [200, 90, 220]],
    ];
    const NORTH_WEST: DVec2 = DVec2::new(-70.0, 55.0);
    /// The size of one field, in metres. A texel is half a metre.
    const FIELD: DVec2 = DVec2::new(50.0, 40.0);

    pub fn color_at(ground: DVec2) -> DVec3 {
        let field = ((ground - NORTH_WEST) * DVec2::new(1.0, -1.0) / FIELD).floor();
        let is_inside = field.cmpge(DVec2::ZERO).all() && field.cmplt(DVec2::new(3.0, 2.0)).all();
        if is_inside {
            to_linear(COLORS[field.y as usize][field.x as usize])
        } else {
            BARE_GROUND
        }
    }

    pub fn as_texture(workspace: &Workspace) -> LoadOptions {
        let texels = (0..160)
            .flat_map(|row| (0..300).flat_map(move |column| COLORS[row / 80][column / 100]));
        let mut encoder = png::Encoder::new(
            std::fs::File::create(workspace.path("fields.png")).unwrap(),
            300,
            160,
        );
        encoder.set_color(png::ColorType::Rgb);
        encoder
            .write_header()
            .unwrap()
            .write_image_data(&texels.collect::<Vec<u8>>())
            .unwrap();
        let first_centre = DVec2::from(BERN) + NORTH_WEST + DVec2::new(0.25, -0.25);
        workspace.write(
            "fields.pgw",
            format!("0.5\n0\n0\n-0.5\n{}\n{}\n", first_centre.x, first_centre.y),
        );
        workspace.write("fields.prj", "EPSG:2056");
        let mut options = LoadOptions::default();
        options.texture.push(workspace.path("fields.png"));
        options
    }
}

/// The colour of the image under a pixel, unless a border between two colours passes within reach
/// of its filter.
fn plain_field_at(reference: &Reference, centre: DVec2) -> Option<DVec3> {
    let color = |step: [f64; 2]| {
        Some(fields::color_at(
            reference.ground_at(centre + DVec2::from(step))?,
        ))
    };
    let middle = color([0.0, 0.0])?;
    let corners = [[-1.7, -1.7], [1.7, -1.7], [-1.7, 1.7], [1.7, 1.7]];
    corners
        .into_iter()
        .all(|corner| color(corner) == Some(middle))
        .then_some(middle)
}

#[test]
fn the_ground_image_lies_where_its_world_file_says_and_level_ground_shows_it_unchanged() {
    let workspace = Workspace::new();
    let mut stage = bare_stage(None, fields::as_texture(&workspace));
    for (heading, tilt) in [(0.0, 0.0), (90.0, 0.0), (215.0, 40.0)] {
        let view = view([12.0, 9.0], 160.0, heading, tilt, SIZE);
        let reference = Reference::new(&view, None);
        let mut seen = std::collections::HashSet::new();
        for (centre, pixel) in pixels(&stage.shaded(&view)) {
            let Some(color) = plain_field_at(&reference, centre) else {
                continue;
            };
            assert_near(
                pixel,
                to_srgb(color),
                2,
                format_args!("{centre} at a heading of {heading}"),
            );
            seen.insert(to_srgb(color));
        }
        assert_eq!(
            seen.len(),
            7,
            "the six fields and the bare ground around them are in view"
        );
    }
}

#[test]
fn the_ground_image_is_draped_over_the_hills_and_lit_with_them() {
    let workspace = Workspace::new();
    let view = view([5.0, 15.0], 170.0, 300.0, 30.0, SIZE);
    let reference = Reference::new(&view, Some(SHADED_HILLS));
    let picture = bare_stage(Some(SHADED_HILLS), fields::as_texture(&workspace)).shaded(&view);
    let mut checked = 0;
    for (centre, pixel) in pixels(&picture) {
        let Some(color) = plain_field_at(&reference, centre) else {
            continue;
        };
        let ground = reference.ground_at(centre).unwrap();
        let color = if color == BARE_GROUND {
            tint_at(SHADED_HILLS, ground)
        } else {
            color
        };
        let expected = color * light_at(SHADED_HILLS, ground, USUAL_SUN);
        assert_near(pixel, to_srgb(expected), 3, centre);
        checked += 1;
    }
    assert!(checked > picture.pixels.len() * 3 / 4);
}

#[test]
fn exaggeration_lifts_the_lines_with_the_ground() {
    let lines: Vec<Line> = (-3..=3)
        .map(|row| f64::from(row) * 35.0)
        .map(|y| vec![[-200.0, y], [200.0, y + 30.0]])
        .collect();
    let mut stage = Stage::new(&lines, &plain_style("6m", ""), Some(SHADED_HILLS));
    let cases: [(f64, Heights); 3] = [
        (0.0, |_, _| 0.0),
        (1.0, SHADED_HILLS),
        (2.0, |x, y| 2.0 * SHADED_HILLS(x, y)),
    ];
    for (exaggeration, heights) in cases {
        let mut view = view([0.0, 0.0], 260.0, 20.0, 40.0, SIZE);
        view.exaggeration = exaggeration;
        let exact = Reference::new(&view, Some(heights)).coverage(&lines, 6.0);
        let difference = Difference::new(&stage.alpha(&view), &exact);
        assert!(
            difference.mean < 0.005 && difference.wrong == 0.0,
            "{exaggeration} times: {difference:?}"
        );
    }
}

#[test]
fn a_mountain_is_tinted_by_height_and_slope_and_keeps_its_form_in_the_shade_of_the_scenes_sun() {
    let mountain: Heights = |x, y| 1400.0 + 1.2 * y + 20.0 * (x / 40.0).sin();
    let sun = [340.0, 15.0];
    let mut options = LoadOptions::default();
    options.sun = Some(sun);
    let view = view([0.0, 0.0], 300.0, 0.0, 45.0, SIZE);
    let reference = Reference::new(&view, Some(mountain));
    let picture = bare_stage(Some(mountain), options).shaded(&view);
    for (centre, pixel) in pixels(&picture) {
        let ground = reference.ground_at(centre).unwrap();
        assert_near(
            pixel,
            to_srgb(tint_at(mountain, ground) * light_at(mountain, ground, sun)),
            2,
            centre,
        );
    }
    // The sun reaches none of this slope.
    let greens = || picture.pixels.iter().map(|pixel| pixel[1]);
    assert!(greens().max().unwrap() - greens().min().unwrap() > 12);
}

#[test]
fn the_terrain_ends_in_a_sharp_edge_with_the_background_beyond_it() {
    let level: Heights = |_, _| 350.0;
    let mut view = view([TERRAIN_REACH, 0.0], 30.0, 0.0, 0.0, [160, 16]);
    for (background, beyond) in [
        (None, BEYOND_THE_DATA),
        (Some("#204060"), to_linear([0x20, 0x40, 0x60])),
    ] {
        let mut options = LoadOptions::default();
        options.background = background.map(String::from);
        let mut stage = bare_stage(Some(level), options);
        view.camera.tilt = 0.0;
        for (centre, pixel) in
            pixels(&stage.shaded(&view)).filter(|(centre, _)| (centre.x - 80.0).abs() > 1.0)
        {
            assert_near(
                pixel,
                to_srgb(if centre.x < 80.0 {
                    tint_at(level, DVec2::ZERO)
                } else {
                    beyond
                }),
                1,
                centre,
            );
        }
        view.camera.tilt = 89.0;
        assert_eq!(
            stage.shaded(&view).pixels[0] == [0x20, 0x40, 0x60, 255],
            background.is_some()
        );
    }
}

#[test]
fn lines_are_hazed_as_the_ground_is_by_every_method() {
    let line = vec![[0.0, 0.0], [0.0, 60e3]];
    let mut options = LoadOptions::default();
    options.haze = Some(3.0);
    let style = "[[class]]\nwidth = '9000m'\ncolor = '#a00020'";
    let mut stage = Stage::of(map_from_files(&[line], style, None, options));
    let view = view([0.0, 20e3], 20e3, 0.0, 70.0, SIZE);
    let reference = Reference::new(&view, None);
    for method in [Method::Binned, Method::Avd, Method::Quads] {
        let mut options = DrawOptions::default();
        options.method = method;
        let picture = stage.draw(&view, &options);
        for (centre, pixel) in
            pixels(&picture).filter(|(centre, _)| centre.x == 80.5 && centre.y > 32.0)
        {
            let expected = hazed(
                to_linear([0xa0, 0, 0x20]),
                reference.ground_at(centre).unwrap(),
                reference.eye(),
                3.0,
            );
            assert_near(
                pixel,
                to_srgb(expected),
                1,
                format_args!("{centre} by {method}"),
            );
        }
    }
    assert_eq!(
        stage.lines(&view).pixels[40 * 161 + 80],
        [0xa0, 0, 0x20, 255]
    );
}

/// With a black hill under a white sky, a pixel's brightness is the share of it that shows sky.
#[test]
fn a_skyline_is_antialiased_and_supersampling_keeps_the_widths_of_lines() {
    let hill: Heights = |x, y| 70.0 * (-(x * x + y * y) / 9000.0).exp();
    let mut options = LoadOptions::default();
    (options.background, options.haze) = (Some("white".into()), Some(0.0));
    let lines = [vec![[-300.0, 0.0], [300.0, 0.0]]];
    let map = map_from_files(
        &lines,
        "[[class]]\nwidth = '900m'\ncolor = 'black'",
        Some(hill),
        options,
    );
    let mut stage = Stage::of(map);
    let view = view([0.0, -200.0], 60.0, 0.0, 89.0, SIZE);
    let mut draw = |supersampling, lines_only| {
        let mut options = DrawOptions::default();
        (options.supersampling, options.lines_only) = (supersampling, lines_only);
        stage.draw(&view, &options).pixels
    };
    let truth: Vec<f64> = draw(8, true)
        .iter()
        .map(|pixel| 1.0 - f64::from(pixel[3]) / 255.0)
        .collect();
    let on_skyline = |at: &usize| at / 161 < 52 && (0.02..0.98).contains(&truth[*at]);
    let skyline: Vec<usize> = (0..truth.len()).filter(on_skyline).collect();
    let error_of = |sky: &dyn Fn(usize) -> f64| {
        skyline
            .iter()
            .map(|&at| (sky(at) - truth[at]).abs())
            .sum::<f64>()
            / skyline.len() as f64
    };
    let [plain, finer] = [1, 3].map(|samples| {
        let pixels = draw(samples, false);
        error_of(&|at| to_linear([pixels[at][0]; 3]).x)
    });
    let staircase = error_of(&|at| truth[at].round());
    assert!(
        skyline.len() > 100 && plain < 0.5 * staircase && finer < 0.6 * plain,
        "{plain} and {finer} for {staircase}"
    );

    let mut stage = Stage::new(&lines, &plain_style("3px", ""), None);
    let mut options = lines_only();
    options.supersampling = 3;
    let picture = stage.draw(&from_above([0.0, 0.3], 1.0, [20, 20]), &options);
    let ink: f64 = alpha_of(&picture.pixels).iter().sum();
    assert!(
        picture.size == [20, 20] && (ink / 20.0 - 3.0).abs() < 0.02,
        "{ink}"
    );
}

#[test]
fn a_camera_in_a_hill_is_told_of_a_tilt_that_clears_it() {
    let workspace = Workspace::new();
    workspace.write_lines("l.geojson", &[vec![[-50.0, 300.0], [50.0, 300.0]]]);
    write_terrain(&workspace.path("dem.tif"), |x, y| {
        200.0 * (-(x * x + y * y) / 2e4).exp()
    });
    let render = |tilt: &str| {
        let camera = format!("--look-at 2600000,1200300 --range 400 --tilt {tilt}");
        let command = "render l.geojson --terrain dem.tif --size 64x48 --lines-only";
        workspace
            .succeeds(&format!("{command} {camera} -o a.png"))
            .stderr
    };
    let warning = render("80");
    let (_, advice) = warning.split_once("behind a hill").unwrap();
    let (_, from_tilt) = advice.split_once("--tilt to ").unwrap();
    let tilt = from_tilt.split(' ').next().unwrap();
    assert_eq!(render(tilt), "");
    assert!(workspace.read_picture("a.png")[24 * 64 + 32][3] > 0);
}
