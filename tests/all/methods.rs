//! The paper's four methods and the baseline `quads`, against the default method `binned`.

use crate::support::color::are_close;
use crate::support::maps::prepared;
use crate::support::stage::{Stage, lines_only, plain_style, view};
use crate::support::workspace::{Workspace, report_skipped};
use localis::{Length, Lens, Method, Picture, Scene};

fn ink(picture: &Picture) -> f64 {
    picture.pixels.iter().map(|pixel| f64::from(pixel[3])).sum()
}

/// Looks only at the pixels that are away from soft edges in `exact`. Returns how many of them
/// differ by more than 2 between the two other pictures, and how many are inked.
fn difference_away_from_edges(exact: &Picture, [one, other]: [Picture; 2]) -> (usize, usize) {
    let (width, pixels) = (exact.size[0] as usize, &exact.pixels);
    let is_even = |at: &usize| {
        [at - 1, at + 1, at - width, at + width]
            .iter()
            .all(|&near| pixels[near] == pixels[*at])
    };
    let even: Vec<_> = (width..pixels.len() - width)
        .filter(|&at| [0, 255].contains(&pixels[at][3]))
        .filter(is_even)
        .collect();
    let differs = |at: &&usize| !are_close(&one.pixels[**at], &other.pixels[**at], 2);
    (
        even.iter().filter(differs).count(),
        even.iter().filter(|&&at| pixels[at][3] == 255).count(),
    )
}

#[test]
fn the_methods_agree_and_their_tests_order_as_in_the_paper() {
    let map = prepared(Scene::demo(100_000, 1).unwrap());
    let mut stage = Stage::of(map.clone());
    let mut street = map.view("street").unwrap();
    (street.size, street.tolerance) = ([640, 360], Length::Pixels(6.0));
    street.lens = Some(Lens::new(street.camera.look_at, 60.0, Length::Metres(0.0)));
    let mut exact = street;
    exact.tolerance = Length::Metres(0.0);
    for (view, methods) in [
        (street, [Method::Binned, Method::Avd]),
        (exact, [Method::Avs, Method::Onvs]),
    ] {
        let mut options = lines_only();
        options.dynamic_thickness = methods[0] == Method::Binned;
        let exact = stage.draw(&view, &options);
        let (wrong, inked) =
            difference_away_from_edges(&exact, methods.map(|method| stage.lines_by(&view, method)));
        assert!(
            wrong == 0 && inked > 1000,
            "{methods:?}: {wrong} of {inked}"
        );
    }
    let quads_over_binned = ink(&stage.lines_by(&exact, Method::Quads)) / ink(&stage.lines(&exact));
    assert!(
        (0.9..1.15).contains(&quads_over_binned),
        "{quads_over_binned}"
    );

    let mut city = map.view("city").unwrap();
    city.size = [320, 180];
    let [onvs, anvs, avs, avd] =
        [Method::Onvs, Method::Anvs, Method::Avs, Method::Avd].map(|method| {
            let mut options = lines_only();
            options.method = method;
            stage
                .renderer
                .measure_once(&city, &options)
                .unwrap()
                .tests_per_pixel
        });
    assert!(
        onvs < anvs && anvs == avs && avs < avd,
        "{onvs} {anvs} {avs} {avd}"
    );
}

#[test]
fn without_the_visibility_check_all_levels_are_drawn_at_once() {
    let mut stage = Stage::new(
        &[vec![[-40.0, 0.0], [0.0, 30.0], [40.0, 0.0]]],
        &plain_style("4m", ""),
        None,
    );
    let view = view([0.0, 0.0], 100.0, 0.0, 0.0, [64, 64]);
    let on_the_chord = [Method::Avs, Method::Anvs]
        .map(|method| stage.lines_by(&view, method).pixels[32 * 64 + 32][3]);
    assert_eq!(on_the_chord, [0, 255]);
}

#[test]
fn a_capture_has_the_labelled_passes_and_the_named_buffers() {
    let workspace = Workspace::new();
    let render = "render --demo-points 10k --size 64x64 -o a.png --capture a.rdc --method avd";
    if std::process::Command::new("renderdoccmd")
        .arg("version")
        .output()
        .is_err()
    {
        report_skipped("RenderDoc is not installed, so only its absence is tested");
        return workspace.fails(render, &["RenderDoc", "Install"]);
    }
    workspace.succeeds(render);
    let mut convert = std::process::Command::new("renderdoccmd");
    convert
        .args(["convert", "-c", "xml", "-f"])
        .arg(workspace.path("a.rdc"))
        .arg("-o")
        .arg(workspace.path("a.xml"));
    assert!(convert.output().unwrap().status.success());
    let xml = String::from_utf8_lossy(&workspace.read("a.xml")).into_owned();
    for name in [
        "terrain",
        "avd",
        "lines",
        "points",
        "segments",
        "quadtree nodes",
    ] {
        assert!(xml.contains(&format!(">{name}<")), "{name}");
    }
}
