//! Tests of the benchmark: its moving camera, and how it regroups the methods into batches when the
//! device runs out of memory after they were loaded.

use super::support::{dense_lines, exact_view, prepared, renderer_of};
use crate::bench::{self, BenchPlan, Dataset, Results};
use crate::gpu::tests::device_with_heaps;
use crate::render::{DrawOptions, Method, Renderer, Schedule};
use crate::{Map, Style, View};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

static DENSE_MAP: LazyLock<Arc<Map>> = LazyLock::new(|| {
    let mut scene = dense_lines();
    scene.set_style(&Style::parse("[[class]]\nwidth = '1m'").unwrap());
    prepared(scene).into()
});

/// A schedule of just `least_rounds` rounds, with no warm-up.
fn schedule_of(least_rounds: usize, motion_pixels: f64) -> Schedule {
    Schedule {
        warm_up: Duration::ZERO,
        least_rounds,
        least_time: Duration::ZERO,
        motion_pixels,
    }
}

/// Benchmarks a near and a far view on a device that holds the methods and the near view, but not
/// the longer lists of the far one. Returns the results, and how many there were each time that
/// they were saved.
fn run_out_of_memory(methods: &[Method]) -> (Results, Vec<usize>) {
    let map = DENSE_MAP.clone();
    let near = exact_view(&map, 60.0);
    let views = [
        ("near".to_owned(), near),
        ("far".to_owned(), exact_view(&map, 800.0)),
    ];
    let roomy = device_with_heaps(&[1 << 30]);
    let mut renderer = Renderer::on_device(roomy.clone(), map.clone(), None).unwrap();
    for &method in methods {
        let options = DrawOptions {
            method,
            ..DrawOptions::default()
        };
        renderer.draw(&near, &options).unwrap();
    }

    let device = device_with_heaps(&[(1 << 30) - roomy.bytes_free() + (32 << 10)]);
    let plan = BenchPlan {
        methods: methods.into(),
        sweep: Vec::new(),
        schedule: schedule_of(2, Schedule::MOTION_PIXELS),
    };
    let dataset = Dataset::describe("dense".into(), &map);
    let mut results = Results::default();
    let mut saved = Vec::new();
    let mut save = |results: &Results| {
        saved.push(results.results.len());
        Ok(())
    };
    let renderer = Renderer::on_device(device.clone(), map, None).unwrap();
    bench::run(&plan, renderer, dataset, &views, &mut results, &mut save).unwrap();
    device.instance.check().unwrap();
    (results, saved)
}

#[test]
fn methods_are_regrouped_when_a_list_grows() {
    let (results, saved) = run_out_of_memory(&[Method::Quads, Method::Binned, Method::Avs]);
    let batches: Vec<_> = results
        .results
        .iter()
        .map(|one| format!("{} {} {}", one.view, one.method, one.batch))
        .collect();
    assert_eq!(
        batches,
        [
            "near quads 0",
            "near binned 0",
            "near avs 0",
            "far quads 0",
            "far binned 0",
            "far avs 1"
        ]
    );
    assert!(results.skipped.is_empty() && results.results[5].over_binned.is_some());
    assert_eq!(saved, [3, 5, 6]);
}

/// A frame that shows a part of the dense map from straight above, with every vertex.
fn frame_from_above() -> (View, DrawOptions) {
    let mut view = exact_view(&DENSE_MAP, 500.0);
    view.camera.tilt = 0.0;
    (view, DrawOptions::default())
}

#[test]
fn all_frames_of_a_round_share_a_pose_and_the_next_round_has_another() {
    let frame = frame_from_above();
    let mut renderer = renderer_of(&DENSE_MAP, None);
    let own_count = renderer.draw(&frame.0, &frame.1).unwrap().segments.drawn;
    // The number of segments drawn tells the poses apart.
    let mut counts_in_motion = |motion_pixels: f64| -> Vec<Vec<Option<u64>>> {
        let timings = renderer
            .time(&[frame; 2], schedule_of(5, motion_pixels))
            .unwrap();
        timings
            .rounds
            .iter()
            .map(|rounds| rounds.iter().map(|report| report.segments.drawn).collect())
            .collect()
    };
    let moving = counts_in_motion(Schedule::MOTION_PIXELS);
    assert!(
        moving[0] == moving[1] && moving[0][0] == own_count && moving[0][4] == own_count,
        "{moving:?}"
    );
    assert!(
        moving[0].array_windows().all(|[one, next]| one != next),
        "{moving:?}"
    );
    assert_eq!(counts_in_motion(0.0), [[own_count; 5]; 2]);
    renderer.device().instance.check().unwrap();
}

#[test]
fn the_camera_stands_still_where_only_the_view_itself_fits() {
    // This view looks past the edge of the lines, and a large motion swings it onto thousands of
    // them.
    let mut frame = frame_from_above();
    frame.0.camera.look_at[0] -= 760.0;
    let schedule = schedule_of(4, 80.0);
    let mut motions = Vec::new();
    let mut memory = 2 << 20;
    // Shrink the memory until the motion no longer fits.
    loop {
        let mut renderer = renderer_of(&DENSE_MAP, Some(memory));
        if renderer.draw(&frame.0, &frame.1).is_err() {
            break;
        }
        motions.push(renderer.time(&[frame], schedule).unwrap().motion_pixels);
        assert!(renderer.line_bytes(Method::Binned) <= memory);
        renderer.device().instance.check().unwrap();
        if motions.last() == Some(&0.0) {
            break;
        }
        memory = memory * 2 / 3;
    }
    assert_eq!(
        [motions.first(), motions.last()],
        [Some(&80.0), Some(&0.0)],
        "{motions:?}"
    );
}

#[test]
fn a_view_that_can_never_fit_costs_no_other() {
    let (results, _) = run_out_of_memory(&[Method::Binned]);
    assert!(matches!(&results.results[..], [only] if only.view == "near"));
    let [skipped] = &results.skipped[..] else {
        panic!("{} views were skipped", results.skipped.len())
    };
    assert!(skipped.view.as_deref() == Some("far") && skipped.reason.contains("no room"));
}
