//! A window keeps showing its last whole frame while the renderer's lists are too small for the
//! next, or a pipeline is missing.

use super::support::{
    DEMO_ROADS, dense_lines, exact_view, overview, pixels_of, prepared, renderer_of, scene_of,
    view_by,
};
use crate::gpu::Image;
use crate::render::{DrawOptions, Renderer};
use crate::{Feature, Length, Map, Style, View};
use std::sync::Arc;

/// Starts a frame, and returns the image that the window shows.
fn show(renderer: &mut Renderer, view: &View) -> Arc<Image> {
    renderer
        .compile_and_show(view, &DrawOptions::default())
        .unwrap()
        .image
}

/// Shows the view `first`, and then each of `overflowing` until its lists have grown enough.
/// Asserts that each of those overflows at first, and that the window keeps the last whole frame
/// meanwhile. Returns the most barriers that a frame had.
fn assert_keeps_the_whole_frame(map: &Map, first: View, overflowing: &[View]) -> u32 {
    let mut renderer = renderer_of(map, None);
    let image = show(&mut renderer, &first);
    let mut whole = pixels_of(&image);
    assert!(whole == pixels_of(&renderer.targets().color));
    let mut most_barriers = 0;
    for view in overflowing {
        for attempt in 0.. {
            assert!(attempt < 9, "the lists stay too short for {view:?}");
            show(&mut renderer, view);
            let report = renderer.finish().unwrap().unwrap();
            most_barriers = most_barriers.max(report.overhead.barriers);
            let drawn = pixels_of(&renderer.targets().color);
            assert!(drawn != whole);
            if report.verdict.is_complete {
                whole = drawn;
            }
            assert!(pixels_of(&image) == whole, "attempt {attempt} at {view:?}");
            if report.verdict.is_complete {
                assert!(attempt > 0, "nothing overflows in {view:?}");
                break;
            }
        }
    }
    most_barriers
}

#[cfg(feature = "app")]
#[test]
fn a_window_is_told_what_to_compile_and_the_lens_can_be_compiled_ahead() {
    use crate::render::{Attempt, FrameClock, RefreshRate};

    let map = prepared(scene_of([Feature::line([
        [2.6e6, 1.2e6],
        [2.601e6, 1.2e6],
    ])]));
    let plain = overview(&map, [64, 48]);
    let with_lens = View {
        lens: Some(crate::Lens::new(
            plain.camera.look_at,
            100.0,
            Length::Pixels(8.0),
        )),
        ..plain
    };
    let mut renderer = renderer_of(&map, None);
    let options = DrawOptions::default();
    let clock = FrameClock::read(RefreshRate::default());
    let image = show(&mut renderer, &plain);
    let before = pixels_of(&image);
    let attempt = renderer.submit_to_show(&with_lens, &options, clock);
    assert!(matches!(attempt, Ok(Attempt::Lacks(_))));
    assert!(renderer.finish().unwrap().is_none() && pixels_of(&image) == before);

    let ahead = renderer.pipelines_one_switch_away(&plain, &options);
    renderer.pipelines().compile(ahead).unwrap();
    let attempt = renderer.submit_to_show(&with_lens, &options, clock);
    assert!(matches!(attempt, Ok(Attempt::Started(_))));
    assert!(renderer.finish().unwrap().is_some() && pixels_of(&image) != before);
}

#[test]
fn a_frame_whose_fills_overflow_leaves_the_last_whole_one_in_the_window() {
    let mut scene = scene_of((0..3600).map(|at: u32| {
        let [x, y] = [at % 60, at / 60].map(|step| 2.6e6 + 20.0 * f64::from(step));
        Feature::polygon([[[x, y], [x + 9.0, y + 2.0], [x + 3.0, y + 12.0]]])
    }));
    scene.set_style(&Style::parse("[[class]]\nfill = 'red'").unwrap());
    let map = prepared(scene);
    let far = View {
        tolerance: Length::Metres(0.0),
        ..overview(&map, [64, 48])
    };
    assert_keeps_the_whole_frame(&map, exact_view(&map, 30.0), &[far]);
}

#[test]
fn a_frame_that_overflows_leaves_the_last_whole_one_in_the_window() {
    let map = prepared(dense_lines());
    // The last view has so many segments in one block of the screen that their list is overfull.
    let overflowing = [1500.0, 1e5].map(|range| exact_view(&map, range));
    let most_barriers = assert_keeps_the_whole_frame(&map, exact_view(&map, 60.0), &overflowing);
    assert!(most_barriers <= 24);
}

#[test]
fn a_descent_does_not_outgrow_the_list_of_traced_lines_again_and_again() {
    let [from, to] = ["country", "city"].map(|name| DEMO_ROADS.view(name).unwrap().camera);
    let mut renderer = renderer_of(&DEMO_ROADS, None);
    let mut reports = Vec::new();
    for step in 0..=20 {
        let camera = DEMO_ROADS
            .flight(from, to, 1.0)
            .camera_at(f64::from(step) / 20.0);
        show(&mut renderer, &view_by(camera, [320, 180]));
        reports.extend(renderer.finish().unwrap());
    }
    assert!(reports.len() > 10, "too few frames have a report to tell");
    // The other lists grow a few times too. A list of traced lines that started empty and grew by
    // half each time would lose ten frames.
    let lost_frames = reports
        .iter()
        .filter(|report| !report.verdict.is_shown)
        .count();
    assert!(lost_frames <= 5, "{lost_frames} frames were lost");
}
