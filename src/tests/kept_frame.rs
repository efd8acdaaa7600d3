//! What a window shows while the lists are too small, or a pipeline is missing.

use crate::camera::{Camera, View};
use crate::geometry::Length;
use crate::gpu::Image;
#[cfg(feature = "app")]
use crate::render::{Attempt, FrameClock, RefreshRate};
use crate::render::{DeviceOptions, DrawOptions, Renderer};
use crate::{Feature, LoadOptions, PrepareOptions, Scene};
use ash::vk::ImageLayout as Layout;
use std::sync::Arc;

fn pixels_of(image: &Image) -> Vec<[u8; 4]> {
    image.download(Layout::SHADER_READ_ONLY_OPTIMAL).unwrap()
}

fn show(renderer: &mut Renderer, view: &View) -> Arc<Image> {
    renderer
        .compile_and_show(view, &DrawOptions::default())
        .unwrap()
        .image
}

#[cfg(feature = "app")]
#[test]
fn a_window_is_told_what_to_compile_and_the_lens_can_be_compiled_ahead() {
    let line = [Feature::line([[2.6e6, 1.2e6], [2.601e6, 1.2e6]])];
    let map = Scene::from_features(line, &LoadOptions::default())
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let plain = View {
        size: [64, 48],
        ..map.default_view()
    };
    let with_lens = View {
        lens: Some(crate::Lens::new(
            plain.camera.look_at,
            100.0,
            Length::Pixels(8.0),
        )),
        ..plain
    };
    let mut renderer = Renderer::new(
        map,
        &DeviceOptions {
            validate: true,
            ..Default::default()
        },
    )
    .unwrap();
    let options = DrawOptions::default();
    let clock = FrameClock::read(RefreshRate::default());
    let image = show(&mut renderer, &plain);
    let before = pixels_of(&image);
    assert!(matches!(
        renderer
            .submit_to_show(&with_lens, &options, clock)
            .unwrap(),
        Attempt::Lacks(_)
    ));
    assert!(renderer.finish().unwrap().is_none() && pixels_of(&image) == before);

    renderer
        .pipelines()
        .compile(renderer.pipelines_one_switch_away(&plain, &options))
        .unwrap();
    assert!(matches!(
        renderer
            .submit_to_show(&with_lens, &options, clock)
            .unwrap(),
        Attempt::Started(_)
    ));
    assert!(renderer.finish().unwrap().is_some() && pixels_of(&image) != before);
}

#[test]
fn a_frame_whose_fills_overflow_leaves_the_last_whole_one_in_the_window() {
    let house = |at: u32| {
        let [x, y] = [at % 60, at / 60].map(|step| 2.6e6 + 20.0 * f64::from(step));
        Feature::polygon([[[x, y], [x + 9.0, y + 2.0], [x + 3.0, y + 12.0]]])
    };
    let mut scene = Scene::from_features((0..3600).map(house), &LoadOptions::default()).unwrap();
    scene.set_style(&crate::Style::parse("[[class]]\nfill = 'red'").unwrap());
    let map = scene.prepare(&PrepareOptions::default()).unwrap();
    let far = View {
        size: [64, 48],
        ..map.default_view()
    };
    let near = View {
        camera: Camera::new(far.camera.look_at, 30.0),
        tolerance: Length::Metres(0.0),
        ..far
    };
    let mut renderer = Renderer::new(
        map,
        &DeviceOptions {
            validate: true,
            ..Default::default()
        },
    )
    .unwrap();
    let image = show(&mut renderer, &near);
    let before = pixels_of(&image);
    let is_complete = |_: &u32| {
        show(
            &mut renderer,
            &View {
                tolerance: near.tolerance,
                ..far
            },
        );
        let is_complete = renderer.finish().unwrap().unwrap().verdict.is_complete;
        assert_eq!(pixels_of(&image) != before, is_complete);
        is_complete
    };
    assert!((0..9).find(is_complete).is_some_and(|attempt| attempt > 0));
}

#[test]
fn a_frame_that_overflows_leaves_the_last_whole_one_in_the_window() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut point = || [2.6e6 + 1e3 * random.f64(), 1.2e6 + 1e3 * random.f64()];
    let features: Vec<_> = (0..6000)
        .map(|_| point())
        .map(|[x, y]| Feature::line([[x, y], [x + 9.0, y + 5.0]]))
        .collect();
    let map = Scene::from_features(features, &LoadOptions::default())
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let middle = map.default_view().camera.look_at;
    let view = |range| View {
        size: [64, 48],
        tolerance: Length::Metres(0.0),
        ..View::new(Camera::new(middle, range))
    };
    let mut renderer = Renderer::new(
        map,
        &DeviceOptions {
            validate: true,
            ..Default::default()
        },
    )
    .unwrap();
    let image = show(&mut renderer, &view(60.0));
    let mut whole = pixels_of(&image);
    assert!(whole == pixels_of(&renderer.targets().color));

    // The last view has so many segments in one block that their list is overfull.
    for range in [1500.0, 1e5] {
        for attempt in 0.. {
            show(&mut renderer, &view(range));
            let report = renderer.finish().unwrap().unwrap();
            assert!(report.overhead.barriers <= 24);
            let drawn = pixels_of(&renderer.targets().color);
            assert!(drawn != whole);
            if report.verdict.is_complete {
                whole = drawn;
            }
            assert!(pixels_of(&image) == whole, "{range}, attempt {attempt}");
            if report.verdict.is_complete {
                assert!(attempt > 0, "nothing overflows at {range}");
                break;
            }
        }
    }
}

#[test]
fn a_descent_does_not_outgrow_the_list_of_traced_lines_again_and_again() {
    let map = Scene::demo(40_000, 1)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let [from, to] = ["country", "city"].map(|name| map.view(name).unwrap().camera);
    let mut renderer = Renderer::new(
        map.clone(),
        &DeviceOptions {
            validate: true,
            ..Default::default()
        },
    )
    .unwrap();
    let mut lost_frames = 0;
    for step in 0..=20 {
        let camera = map.flight(from, to, 1.0).camera_at(f64::from(step) / 20.0);
        show(
            &mut renderer,
            &View {
                size: [320, 180],
                ..View::new(camera)
            },
        );
        lost_frames += usize::from(
            renderer
                .finish()
                .unwrap()
                .is_some_and(|report| !report.verdict.is_shown),
        );
    }
    // The other lists grow a few times too. With a list that grew by halves from nothing, ten
    // frames were lost.
    assert!(lost_frames <= 5, "{lost_frames} frames were lost");
}
