//! What a window shows while it flies over a map whose pages of lines and fills have little room on
//! the device.

use super::support::{FLAT_DEMO_MAP, pixels_of, prepared, renderer_of, view_by};
use crate::base::size;
use crate::camera::{Camera, View};
use crate::gpu::Image;
use crate::render::{DrawOptions, FrameReport, Renderer};
use crate::{Map, Scene};

const SIZE: [u32; 2] = [128, 96];

fn options() -> DrawOptions {
    DrawOptions {
        lines_only: true,
        ..DrawOptions::default()
    }
}

/// The pixels of an image without their alpha. A window is opaque, so only the colours can be
/// compared.
fn colors_of(image: &Image) -> Vec<[u8; 3]> {
    pixels_of(image)
        .into_iter()
        .map(|[red, green, blue, _]| [red, green, blue])
        .collect()
}

fn inked_pixels(pixels: &[[u8; 3]]) -> usize {
    pixels.iter().filter(|&&pixel| pixel != [0; 3]).count()
}

/// Shows a view again and again until it is as sharp as it gets. Returns what the window shows
/// then, and the last frame's report.
fn settle(renderer: &mut Renderer, view: &View) -> (Vec<[u8; 3]>, FrameReport) {
    settle_with(renderer, view, &options())
}

fn settle_with(
    renderer: &mut Renderer,
    view: &View,
    options: &DrawOptions,
) -> (Vec<[u8; 3]>, FrameReport) {
    for _ in 0..1000 {
        let showing = renderer.compile_and_show(view, options).unwrap();
        let report = showing
            .own_report()
            .cloned()
            .or_else(|| renderer.finish().unwrap());
        if let Some(report) = report
            && report.verdict.is_complete
        {
            return (colors_of(&showing.image), report);
        }
    }
    panic!("{view:?} never settles")
}

/// A renderer with one byte refuses a view, and says how much memory it needs.
fn least_budget(map: &Map, view: &View, options: &DrawOptions) -> u64 {
    let refusal = renderer_of(map, Some(1)).draw(view, options);
    let refusal = refusal.err().unwrap().to_string();
    let (_, rest) = refusal.split_once("the view needs ").unwrap();
    size::parse(rest.split_once(' ').unwrap().0).unwrap()
}

#[test]
fn a_window_settles_where_its_view_fills_the_pool_to_the_last_page() {
    let map = prepared(Scene::demo(60_000, 1).unwrap()).on_ground(Default::default());
    let camera = Camera {
        tilt: 70.0,
        ..Camera::new(map.lines().bounds().centre().into(), 1500.0)
    };
    let view = view_by(camera, SIZE);
    let needed = least_budget(&map, &view, &options());
    let (shown, report) = settle(&mut renderer_of(&map, Some(needed)), &view);
    assert!(inked_pixels(&shown) > 100 && report.coarse_error.is_none());
}

#[test]
fn a_window_shows_the_tone_of_hairlines_within_the_budget_of_a_still() {
    // This map has no fills, so all tiles are of hairlines.
    let map = &prepared(Scene::demo(60_000, 1).unwrap()).on_ground(Default::default());
    let bounds = map.lines().bounds();
    let camera = Camera {
        tilt: 50.0,
        ..Camera::new(bounds.centre().into(), 0.4 * bounds.size().x)
    };
    let view = view_by(camera, SIZE);
    let options = DrawOptions {
        dynamic_thickness: false,
        ..options()
    };
    let mut roomy = renderer_of(map, None);
    let still = roomy.draw(&view, &options).unwrap();
    assert!(still.passes.iter().any(|pass| pass.0.name == "tone_tiles"));

    let mut tight = renderer_of(map, Some(least_budget(map, &view, &options)));
    let (shown, report) = settle_with(&mut tight, &view, &options);
    assert!(inked_pixels(&shown) > 100 && report.coarse_error.is_none());
    assert!(shown == settle_with(&mut roomy, &view, &options).0);
}

#[test]
fn a_random_flight_with_a_tiny_pool_ends_in_the_picture_of_a_fresh_start() {
    let map = &*FLAT_DEMO_MAP;
    let bounds = map.lines().bounds();
    let mut random = fastrand::Rng::with_seed(17);
    let mut anywhere = || {
        let look_at = bounds.centre()
            + bounds.size() * glam::DVec2::new(random.f64() - 0.5, random.f64() - 0.5) / 2.0;
        let camera = Camera::new(look_at.into(), 200.0 * 200f64.powf(random.f64()));
        Camera {
            heading: 360.0 * random.f64(),
            tilt: 70.0 * random.f64(),
            ..camera
        }
    };
    let mut ample = renderer_of(map, None);
    let budget = 7 << 20;
    let mut flying = renderer_of(map, Some(budget));
    let mut from = anywhere();
    let (mut sharp, mut held_back, mut lost) = (0, 0, 0);
    for _ in 0..8 {
        let to = anywhere();
        for step in 0..12 {
            let view = view_by(
                map.flight(from, to, 1.0).camera_at(f64::from(step) / 12.0),
                SIZE,
            );
            let reports = flying.compile_and_show(&view, &options()).unwrap().reports;
            lost += reports
                .iter()
                .filter(|report| !report.verdict.is_shown)
                .count();
            assert!(flying.line_bytes(options().method) <= budget);
        }
        from = to;
        let view = view_by(to, SIZE);
        let (shown, report) = settle(&mut flying, &view);
        ample.draw(&view, &options()).unwrap();
        let expected = colors_of(&ample.targets().color);
        assert_eq!(report.verdict.is_held_back, report.coarse_error.is_some());
        if report.verdict.is_held_back {
            held_back += 1;
            assert!(
                settle(&mut renderer_of(map, Some(budget)), &view).0 == shown,
                "{to:?}"
            );
            assert!(
                inked_pixels(&shown) > inked_pixels(&expected) * 9 / 10,
                "{to:?}"
            );
        } else {
            sharp += 1;
            assert!(shown == expected, "{to:?}");
        }
    }
    assert!(
        sharp > 0 && held_back > 0 && lost > 0,
        "{sharp} sharp, {held_back} held back, {lost} lost"
    );
}
