//! The benchmark's moving camera, and a device that runs out of memory after its methods were
//! loaded.

use crate::bench::{self, BenchPlan, Dataset, Results};
use crate::camera::{Camera, View};
use crate::geometry::Length;
use crate::gpu::tests::device_with_heaps;
use crate::render::{DrawOptions, Method, Renderer, Schedule};
use crate::{DeviceOptions, Feature, LoadOptions, Map, PrepareOptions, Scene, Style};
use std::sync::Arc;
use std::time::Duration;

fn dense_map() -> Arc<Map> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut point = || [2.6e6 + 1e3 * random.f64(), 1.2e6 + 1e3 * random.f64()];
    let features: Vec<_> = (0..6000)
        .map(|_| point())
        .map(|[x, y]| Feature::line([[x, y], [x + 9.0, y + 5.0]]))
        .collect();
    let mut scene = Scene::from_features(features, &LoadOptions::default()).unwrap();
    scene.set_style(&Style::parse("[[class]]\nwidth = '1m'").unwrap());
    scene.prepare(&PrepareOptions::default()).unwrap().into()
}

/// The device holds the methods and the first view, but not the longer lists of the second. Also
/// returns how many results there were each time that they were saved.
fn run_out_of_memory(methods: &[Method]) -> (Results, Vec<usize>) {
    let map = dense_map();
    let middle = map.default_view().camera.look_at;
    let view = |range| View {
        size: [64, 48],
        tolerance: Length::Metres(0.0),
        ..View::new(Camera::new(middle, range))
    };
    let views = [
        ("near".to_owned(), view(60.0)),
        ("far".to_owned(), view(800.0)),
    ];
    let roomy = device_with_heaps(&[1 << 30]);
    let mut renderer = Renderer::on_device(roomy.clone(), map.clone()).unwrap();
    for &method in methods {
        renderer
            .draw(
                &views[0].1,
                &DrawOptions {
                    method,
                    ..DrawOptions::default()
                },
            )
            .unwrap();
    }

    let device = device_with_heaps(&[(1 << 30) - roomy.bytes_free() + (32 << 10)]);
    let schedule = Schedule {
        warm_up: Duration::ZERO,
        least_rounds: 2,
        least_time: Duration::ZERO,
        motion_pixels: Schedule::MOTION_PIXELS,
    };
    let plan = BenchPlan {
        methods: methods.into(),
        sweep: Vec::new(),
        schedule,
    };
    let dataset = Dataset::describe("dense".into(), &map);
    let mut results = Results::default();
    let mut saved = Vec::new();
    let mut save = |results: &Results| {
        saved.push(results.results.len());
        Ok(())
    };
    bench::run(
        &plan,
        Renderer::on_device(device.clone(), map).unwrap(),
        dataset,
        &views,
        &mut results,
        &mut save,
    )
    .unwrap();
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

/// A view of a part of the dense map, from straight above and at full detail.
fn part_of(map: &Map) -> View {
    let camera = Camera {
        tilt: 0.0,
        ..Camera::new(map.default_view().camera.look_at, 500.0)
    };
    View {
        size: [64, 48],
        tolerance: Length::Metres(0.0),
        ..View::new(camera)
    }
}

#[test]
fn all_frames_of_a_round_share_a_pose_and_the_next_round_has_another() {
    let map = dense_map();
    let frame = (part_of(&map), DrawOptions::default());
    let mut renderer = Renderer::on_device(device_with_heaps(&[1 << 30]), map).unwrap();
    let own_count = renderer.draw(&frame.0, &frame.1).unwrap().segments.drawn;
    let mut counts_in_motion = |motion_pixels: f64| -> Vec<Vec<Option<u64>>> {
        let schedule = Schedule {
            warm_up: Duration::ZERO,
            least_rounds: 5,
            least_time: Duration::ZERO,
            motion_pixels,
        };
        let timings = renderer.time(&[frame; 2], schedule).unwrap();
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
    let map = dense_map();
    // This view looks past the edge of the lines, and a large motion swings it onto thousands of
    // them.
    let mut frame = (part_of(&map), DrawOptions::default());
    frame.0.camera.look_at[0] -= 760.0;
    let schedule = Schedule {
        warm_up: Duration::ZERO,
        least_rounds: 4,
        least_time: Duration::ZERO,
        motion_pixels: 80.0,
    };
    let mut motions: Vec<f64> = Vec::new();
    let mut memory: u64 = 2 << 20;
    loop {
        let device = DeviceOptions {
            memory: Some(memory),
            validate: true,
            ..DeviceOptions::default()
        };
        let mut renderer = Renderer::new(map.clone(), &device).unwrap();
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
    assert!(
        matches!(&results.skipped[..], [only] if only.view.as_deref() == Some("far") && only.reason.contains("no room"))
    );
}
