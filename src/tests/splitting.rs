//! Tests of frames that are split into several submissions, each of which draws a band of rows, so
//! that no watchdog resets the device.

use super::support::{overview, prepared, view_by};
use crate::camera::{Camera, Lens, View};
use crate::geometry::Length;
use crate::gpu::tests::described_device;
use crate::gpu::{CodePaths, journal};
use crate::render::{DrawOptions, FrameReport, Method, Pipelines, Renderer};
use crate::{Map, Scene};
use std::sync::{Arc, LazyLock};

/// Neither side of the frame is a multiple of the rows in a band.
const SIZE: [u32; 2] = [101, 70];
/// A limit on the work in a submission that is less than the frame's pixels, so every draw is cut.
const FEW_STEPS: u64 = 5000;

/// A small demo in a style that all methods can draw.
static LINES_ON_HILLS: LazyLock<Map> = LazyLock::new(|| {
    let mut scene = Scene::demo(20_000, 1).unwrap();
    scene.suit_all_methods();
    prepared(scene)
});

/// A renderer that takes the code paths of a GPU or of a CPU, whichever the device really is.
fn renderer_on(paths: CodePaths, map: &Map) -> Renderer {
    static PIPELINES: LazyLock<[Arc<Pipelines>; 2]> = LazyLock::new(|| {
        [CodePaths::Gpu, CodePaths::Cpu].map(|paths| {
            let device = described_device(|adapter| adapter.overrides.paths = Some(paths));
            Pipelines::new(&device).into()
        })
    });
    let pipelines = &PIPELINES[usize::from(paths == CodePaths::Cpu)];
    Renderer::with_pipelines(pipelines.clone(), map.clone().into(), None).unwrap()
}

/// A view of the demo's city, with sky, ridges and a lens.
fn towards_the_horizon(map: &Map, range: f64) -> View {
    let camera = Camera {
        tilt: 78.0,
        range,
        ..map.view("city").unwrap().camera
    };
    View {
        lens: Some(Lens::new(camera.look_at, range / 4.0, Length::Pixels(4.0))),
        ..view_by(camera, SIZE)
    }
}

/// Renders a still, and returns its pixels, its report and the number of its submissions. A frame
/// that lacks pages or room in its lists is drawn again, which adds to that number.
fn counted_still(
    renderer: &mut Renderer,
    view: &View,
    options: &DrawOptions,
) -> (Vec<[u8; 4]>, FrameReport, usize) {
    let ((picture, report), events) =
        journal::record(|| renderer.render_and_report(view, options).unwrap());
    (
        picture.pixels,
        report,
        journal::submissions(&events, "frame"),
    )
}

/// Returns the names of the frame's passes.
fn assert_splits_into_the_same_picture(
    renderer: &mut Renderer,
    view: &View,
    options: DrawOptions,
) -> Vec<&'static str> {
    renderer.most_steps = u64::MAX;
    renderer.draw(view, &options).unwrap();
    let (whole, whole_report, submissions) = counted_still(renderer, view, &options);
    assert_eq!(submissions, 1, "{options:?}");
    assert!(whole.iter().any(|pixel| *pixel != whole[0]), "{options:?}");
    assert!(
        whole_report.segments.drawn.is_none_or(|drawn| drawn > 100),
        "{whole_report:?}"
    );

    // Draw another view first, so that no band gets the right pixels by keeping the old ones.
    let mut turned = *view;
    turned.camera.heading = 90.0;
    renderer.draw(&turned, &options).unwrap();
    renderer.most_steps = FEW_STEPS;
    let (split, report, submissions) = counted_still(renderer, view, &options);
    // The surface, the shading and the lines have five bands each.
    assert!(submissions >= 13, "{options:?}: {submissions} submissions");
    assert!(split == whole, "{options:?}");
    let names =
        |report: &FrameReport| Vec::from_iter(report.passes.iter().map(|(pass, _)| pass.name));
    assert_eq!(names(&report), names(&whole_report));
    assert_eq!(report.segments.drawn, whole_report.segments.drawn);
    assert_eq!(report.overhead.dispatches, whole_report.overhead.dispatches);
    names(&report)
}

#[test]
fn each_method_draws_the_same_picture_in_many_submissions() {
    let view = towards_the_horizon(&LINES_ON_HILLS, 2500.0);
    let mut renderer = renderer_on(CodePaths::Gpu, &LINES_ON_HILLS);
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
    let map = prepared(Scene::demo_map(30_000, 1).unwrap());
    let view = towards_the_horizon(&map, 600.0);
    let mut renderer = renderer_on(CodePaths::Gpu, &map);
    for (vertices, lines_only) in [(true, false), (false, true)] {
        let options = DrawOptions {
            vertices,
            lines_only,
            ..Default::default()
        };
        let passes = assert_splits_into_the_same_picture(&mut renderer, &view, options);
        assert!(passes.contains(&"fill_select"), "no fills in {passes:?}");
    }
}

#[test]
fn only_a_gpus_heavy_stills_are_split() {
    let map = LINES_ON_HILLS.on_ground(Default::default());
    let view = overview(&map, [1920, 1080]);
    let light = DrawOptions::default();
    let heavy = DrawOptions {
        method: Method::Onvs,
        ..DrawOptions::default()
    };
    for (paths, bands) in [(CodePaths::Gpu, 17), (CodePaths::Cpu, 1)] {
        let mut renderer = renderer_on(paths, &map);
        renderer.draw(&view, &light).unwrap();
        assert_eq!(counted_still(&mut renderer, &view, &light).2, 1);
        // The paper's methods have no lists to outgrow, so they need no frame beforehand.
        assert_eq!(counted_still(&mut renderer, &view, &heavy).2, bands);
    }
}

#[test]
fn a_frame_that_is_timed_or_shown_is_one_submission_unless_its_method_has_had_a_long_one() {
    let map = LINES_ON_HILLS.on_ground(Default::default());
    let view = overview(&map, SIZE);
    let options = DrawOptions::default();
    let mut renderer = renderer_on(CodePaths::Gpu, &map);
    renderer.most_steps = FEW_STEPS;
    renderer.draw(&view, &options).unwrap();
    renderer.compile_and_show(&view, &options).unwrap();
    // The history says whether the method has had a long frame. `None` is a method yet to draw.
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
