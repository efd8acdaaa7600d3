//! Frames that are split into several submissions, so that no watchdog resets the device.

use crate::camera::{Camera, Lens, View};
use crate::geometry::Length;
use crate::gpu::tests::described_device;
use crate::gpu::{Paths, journal};
use crate::render::{DrawOptions, Method, Renderer, Report};
use crate::{Map, PrepareOptions, Scene};

/// Neither side is a multiple of the bands' rows.
const SIZE: [u32; 2] = [101, 70];
/// This is less than the pixels of a frame, so every draw is cut.
const FEW_STEPS: u64 = 5000;

fn renderer_of(map: Map, paths: Paths) -> Renderer {
    Renderer::on_device(
        described_device(|adapter| adapter.overrides.paths = Some(paths)),
        map.into(),
    )
    .unwrap()
}

fn lines_on_hills() -> Map {
    let mut scene = Scene::demo(20_000, 1).unwrap();
    scene.suit_all_methods();
    scene.prepare(&PrepareOptions::default()).unwrap()
}

/// A view of the demo's city, with sky, ridges and a lens.
fn towards_the_horizon(map: &Map, range: f64) -> View {
    let camera = Camera {
        tilt: 78.0,
        range,
        ..map.view("city").unwrap().camera
    };
    View {
        size: SIZE,
        lens: Some(Lens::new(camera.look_at, range / 4.0, Length::Pixels(4.0))),
        ..View::new(camera)
    }
}

/// Returns a still's pixels, its report and its submissions. The view is drawn once before, so that
/// the still lacks no pages and no room.
fn counted_still(
    renderer: &mut Renderer,
    view: &View,
    options: &DrawOptions,
) -> (Vec<[u8; 4]>, Report, usize) {
    renderer.draw(view, options).unwrap();
    let ((picture, report), events) =
        journal::record(|| renderer.render_and_report(view, options).unwrap());
    (
        picture.pixels,
        report,
        journal::submissions(&events, "frame"),
    )
}

fn assert_splits_into_the_same_picture(renderer: &mut Renderer, view: &View, options: DrawOptions) {
    renderer.most_steps = u64::MAX;
    let (whole, whole_report, submissions) = counted_still(renderer, view, &options);
    assert_eq!(submissions, 1, "{options:?}");
    assert!(whole.iter().any(|pixel| *pixel != whole[0]), "{options:?}");
    assert!(
        whole_report.segments.drawn.is_none_or(|drawn| drawn > 100),
        "{whole_report:?}"
    );

    // No band can get the right pixels by keeping those of the frame before.
    renderer
        .draw(
            &View {
                camera: Camera {
                    heading: 90.0,
                    ..view.camera
                },
                ..*view
            },
            &options,
        )
        .unwrap();
    renderer.most_steps = FEW_STEPS;
    let ((split, report), events) =
        journal::record(|| renderer.render_and_report(view, &options).unwrap());
    // The surface, the shading and the lines have five bands each.
    assert!(
        journal::submissions(&events, "frame") >= 13,
        "{options:?}: {events:?}"
    );
    assert!(split.pixels == whole, "{options:?}");
    let names = |report: &Report| Vec::from_iter(report.passes.iter().map(|(pass, _)| pass.name));
    assert_eq!(names(&report), names(&whole_report));
    assert_eq!(report.segments.drawn, whole_report.segments.drawn);
    assert_eq!(report.overhead.dispatches, whole_report.overhead.dispatches);
}

#[test]
fn each_method_draws_the_same_picture_in_many_submissions() {
    let map = lines_on_hills();
    let view = towards_the_horizon(&map, 2500.0);
    let mut renderer = renderer_of(map, Paths::Gpu);
    // The heatmap of `binned` is left out. With far levels its counts depend on the order of the
    // lists, split or not.
    let cases = [
        (Method::Binned, false),
        (Method::Avd, false),
        (Method::Avd, true),
        (Method::Quads, false),
        (Method::Quads, true),
    ];
    for (method, heatmap) in cases {
        let options = DrawOptions {
            method,
            heatmap,
            ..DrawOptions::default()
        };
        assert_splits_into_the_same_picture(&mut renderer, &view, options);
    }
}

#[test]
fn fills_and_vertices_are_the_same_in_many_submissions() {
    let map = Scene::demo_map(30_000, 1)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let view = towards_the_horizon(&map, 600.0);
    let mut renderer = renderer_of(map, Paths::Gpu);
    assert_splits_into_the_same_picture(
        &mut renderer,
        &view,
        DrawOptions {
            vertices: true,
            ..Default::default()
        },
    );
    assert_splits_into_the_same_picture(
        &mut renderer,
        &view,
        DrawOptions {
            lines_only: true,
            ..Default::default()
        },
    );
}

#[test]
fn only_a_gpus_heavy_stills_are_split() {
    let map = lines_on_hills().on_ground(Default::default());
    let view = View {
        size: [1920, 1080],
        ..map.default_view()
    };
    let paper = DrawOptions {
        method: Method::Onvs,
        ..DrawOptions::default()
    };
    for (paths, bands) in [(Paths::Gpu, 17), (Paths::Cpu, 1)] {
        let mut renderer = renderer_of(map.clone(), paths);
        assert_eq!(
            counted_still(&mut renderer, &view, &DrawOptions::default()).2,
            1
        );
        assert_eq!(counted_still(&mut renderer, &view, &paper).2, bands);
    }
}

#[test]
fn a_frame_that_is_timed_or_shown_is_one_submission_unless_its_method_has_had_a_long_one() {
    let map = lines_on_hills().on_ground(Default::default());
    let view = View {
        size: SIZE,
        ..map.default_view()
    };
    let options = DrawOptions::default();
    let mut renderer = renderer_of(map, Paths::Gpu);
    renderer.most_steps = FEW_STEPS;
    renderer.draw(&view, &options).unwrap();
    renderer.compile_and_show(&view, &options).unwrap();
    for (history, is_split) in [(None, true), (Some(false), false), (Some(true), true)] {
        for is_shown in [false, true] {
            renderer.finish().unwrap();
            renderer.has_been_long = history
                .map(|was_long| (options.method, was_long))
                .into_iter()
                .collect();
            journal::take();
            if is_shown {
                renderer.compile_and_show(&view, &options).unwrap();
            } else {
                renderer.submit(&view, &options).unwrap();
            }
            assert_eq!(
                journal::submissions(&journal::take(), "frame") > 1,
                is_split,
                "{history:?}"
            );
        }
    }
    renderer.finish().unwrap();
}
