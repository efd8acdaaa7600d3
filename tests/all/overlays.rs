//! What `--vertices`, `--heatmap` and `--show-credit` add to a picture.

use crate::support::color::{Rgb, assert_near, is_near, to_srgb};
use crate::support::maps::load_map;
use crate::support::stage::{Heights, Stage, plain_style, style_by_line, view, write_terrain};
use crate::support::workspace::{Line, Workspace};
use glam::{DVec2, DVec3};
use localis::check::reference::Reference;
use localis::{DrawOptions, Length, LoadOptions, View};

const WIDTH: usize = 400;
const HEIGHT: usize = 300;
const SIZE: [u32; 2] = [WIDTH as u32, HEIGHT as u32];

/// Draws the workspace's `scene.toml`.
fn render(workspace: &Workspace, view: &View, flags: &str) -> Vec<[u8; 4]> {
    let camera = view.camera;
    let [x, y] = camera.look_at;
    let place = format!(
        "--look-at {x},{y} --range {} --heading {} --tilt {}",
        camera.range, camera.heading, camera.tilt
    );
    workspace.render(&format!(
        "render scene.toml --size {WIDTH}x{HEIGHT} {place} {flags}"
    ))
}

/// A workspace whose `scene.toml` has these lines, this style, and further `keys`.
fn scene(lines: &[Line], style: &str, keys: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write_lines("lines.geojson", lines);
    workspace.write("style.toml", style);
    workspace.write(
        "scene.toml",
        format!("lines = ['lines.geojson']\nstyle = 'style.toml'\n{keys}"),
    );
    workspace
}

fn centre_of(pixel: usize) -> DVec2 {
    DVec2::new((pixel % WIDTH) as f64, (pixel / WIDTH) as f64) + 0.5
}

fn pixel_at(picture: &[[u8; 4]], place: DVec2) -> [u8; 4] {
    picture[place.y as usize * WIDTH + place.x as usize]
}

#[test]
fn vertices_puts_a_dot_on_each_vertex_that_is_drawn_and_nowhere_else() {
    const RADIUS: f64 = 1.8;
    let dot = to_srgb(DVec3::new(0.01, 0.03, 0.35));
    let slope: Heights = |x, y| 300.0 + 0.3 * x - 0.2 * y;
    // The second and the fourth vertex lie within a metre of the way between their neighbours.
    let line = vec![
        [-60.0, -30.0],
        [-30.0, 5.5],
        [0.0, 40.0],
        [35.0, 10.5],
        [70.0, -20.0],
    ];
    let workspace = scene(
        std::slice::from_ref(&line),
        &plain_style("1m", ""),
        "terrain = ['terrain.tif']",
    );
    write_terrain(&workspace.path("terrain.tif"), slope);
    let view = view([0.0, 0.0], 220.0, 25.0, 40.0, SIZE);
    let slope_doubled: Heights = |x, y| 600.0 + 0.6 * x - 0.4 * y;

    // The first two cases go through the library, which is quicker than through the program.
    let mut stage = Stage::of(load_map(
        workspace.path("scene.toml"),
        &LoadOptions::default(),
    ));
    let mut by_library = |metres| {
        let mut view = view;
        view.tolerance = Length::Metres(metres);
        [false, true].map(|vertices| {
            let mut options = DrawOptions::default();
            options.vertices = vertices;
            stage.draw(&view, &options).pixels
        })
    };
    let by_program = ["", "--vertices"].map(|flag| {
        render(
            &workspace,
            &view,
            &format!("--tolerance 5m --exaggeration 2 {flag}"),
        )
    });
    let cases = [
        ("all vertices", by_library(0.0), slope, &[0, 1, 2, 3, 4][..]),
        ("a tolerance", by_library(5.0), slope, &[0, 2, 4]),
        ("exaggeration", by_program, slope_doubled, &[0, 2, 4]),
    ];
    for (case, [plain, dotted], heights, kept) in cases {
        let reference = Reference::new(&view, Some(heights));
        let mut dot_pixels = 0;
        for pixel in 0..WIDTH * HEIGHT {
            let distances = kept
                .iter()
                .map(|&vertex| reference.screen_of(line[vertex]).distance(centre_of(pixel)));
            let distance = distances.fold(f64::MAX, f64::min);
            if distance < RADIUS - 0.1 {
                assert_near(dotted[pixel], dot, 1, centre_of(pixel));
                dot_pixels += 1;
            } else if distance > RADIUS + 0.1 {
                assert_eq!(
                    dotted[pixel],
                    plain[pixel],
                    "{} with {case}",
                    centre_of(pixel)
                );
            }
        }
        assert!(dot_pixels >= 7 * kept.len(), "a vertex is out of view");
    }
}

/// The colours of 0, 1, 2, 4, 8, 16, 32, 64 and 128 tests.
const HEAT_SCALE: [Rgb; 9] = [
    [12, 12, 28],
    [36, 36, 108],
    [84, 44, 148],
    [140, 52, 152],
    [196, 68, 124],
    [236, 104, 84],
    [252, 156, 56],
    [252, 212, 84],
    [255, 255, 212],
];

#[test]
fn the_heatmap_colours_the_ground_by_its_count_of_segments_and_has_a_legend() {
    // Bundles of parallel lines that overlap, each line one segment that is translucent, so that
    // none hides another.
    let bundles = [(-90.0, 1), (-45.0, 2), (45.0, 3), (90.0, 8)];
    let line = |x: f64| vec![[x, -500.0], [x, 500.0]];
    let lines: Vec<Line> = bundles
        .iter()
        .flat_map(|&(x, count)| (0..count).map(move |index| line(x + 0.1 * f64::from(index))))
        .collect();
    let workspace = scene(
        &lines,
        &style_by_line(vec!["width = '12m'\ncolor = '#fff4'"; lines.len()]),
        "",
    );
    let view = view([0.0, 0.0], 260.0, 0.0, 75.0, SIZE);
    let reference = Reference::new(&view, None);
    let heatmap = render(&workspace, &view, "--heatmap");

    // The scale is logarithmic, so 3 lies 0.585 of the way from 2 to 4.
    let three = [0, 1, 2].map(|channel| {
        let [two, four] = [2, 3].map(|stop| f64::from(HEAT_SCALE[stop][channel]));
        (two + (four - two) * (3f64.log2() - 1.0)).round() as u8
    });
    let expected = [
        (0.0, HEAT_SCALE[0]),
        (-90.0, HEAT_SCALE[1]),
        (-45.0, HEAT_SCALE[2]),
        (45.0, three),
        (90.0, HEAT_SCALE[4]),
    ];
    for (x, color) in expected {
        assert_near(
            pixel_at(&heatmap, reference.screen_of([x, 0.0])),
            color,
            1,
            format_args!("the ground at x = {x}"),
        );
    }

    let plain = render(&workspace, &view, "");
    let sky: Vec<usize> = (0..WIDTH * HEIGHT)
        .filter(|&pixel| reference.ground_at(centre_of(pixel)).is_none())
        .collect();
    assert!(sky.len() > 40 * WIDTH && sky.iter().all(|&pixel| heatmap[pixel] == plain[pixel]));

    // A row through the legend, in the bottom left corner, passes swatches of equal width in the
    // order of the scale.
    let swatches = heatmap[(HEIGHT - 27) * WIDTH..][..WIDTH]
        .chunk_by(|a, b| a == b)
        .skip(1)
        .take(HEAT_SCALE.len());
    let swatches: Vec<_> = swatches.collect();
    assert_eq!(swatches.len(), HEAT_SCALE.len());
    for (swatch, color) in swatches.iter().zip(HEAT_SCALE) {
        assert_near(swatch[0], color, 0, "a swatch");
        assert!(swatch.len() > 20 && swatch.len() == swatches[0].len());
    }
}

#[test]
fn show_credit_prints_the_credit_in_the_bottom_right_corner() {
    let view = view([0.0, 0.0], 100.0, 0.0, 0.0, SIZE);
    // Capital letters I are upright strokes, which can be counted.
    for (credit, strokes) in [("I I I", 3), ("I I I I I I I", 7)] {
        let workspace = scene(
            &[vec![[-30.0, 20.0], [30.0, 25.0]]],
            &plain_style("2m", ""),
            &format!("credit = '{credit}'"),
        );
        let plain = render(&workspace, &view, "--method quads");
        let credited = render(&workspace, &view, "--method quads --show-credit");

        let changed: Vec<usize> = (0..WIDTH * HEIGHT)
            .filter(|&pixel| plain[pixel] != credited[pixel])
            .collect();
        let [left, top] = [changed[0] % WIDTH, changed[0] / WIDTH];
        assert_eq!(
            changed.len(),
            (WIDTH - left) * (HEIGHT - top),
            "what changes is a box in the corner"
        );
        assert!(
            left > WIDTH * 3 / 4 && (13..26).contains(&(HEIGHT - top)),
            "the box starts at {left}, {top}"
        );

        // The box is white at an opacity of 200 in 255.
        let paper = [0, 1, 2].map(|channel| {
            200 + (f64::from(plain[changed[0]][channel]) * 55.0 / 255.0).round() as u8
        });
        assert_near(credited[WIDTH * HEIGHT - 1], paper, 1, "the corner");
        let middle_row = &credited[(top + HEIGHT) / 2 * WIDTH..][left..WIDTH];
        let marks = middle_row
            .split(|pixel| is_near(*pixel, paper, 1))
            .filter(|mark| !mark.is_empty());
        assert_eq!(
            marks
                .filter(|mark| mark.iter().any(|pixel| pixel[0] < 150))
                .count(),
            strokes
        );

        let png = png::Decoder::new(std::io::Cursor::new(workspace.read("a.png")))
            .read_info()
            .unwrap();
        assert_eq!(png.info().utf8_text[0].get_text().unwrap(), credit);
    }
}
