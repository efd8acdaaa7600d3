//! What the host waits for while it sends tiles and pages to the device, and while it reads stills
//! back.

use crate::camera::{Camera, View};
use crate::gpu::journal::{self, Event};
use crate::render::{
    DeviceOptions, DrawOptions, FrameClock, FrameRequest, LiveView, Progress, RefreshRate, Renderer,
};
use crate::{Feature, HeightGrid, LoadOptions, Map, PrepareOptions, Scene};
use ash::vk::ImageLayout as Layout;

fn renderer_of(map: Map, memory: Option<u64>) -> Renderer {
    Renderer::new(
        map,
        &DeviceOptions {
            validate: true,
            memory,
            ..Default::default()
        },
    )
    .unwrap()
}

fn waits_for_uploads(events: &[Event]) -> usize {
    let uploads = [
        Event::Waited("layers".into()),
        Event::Waited("pieces".into()),
    ];
    events
        .iter()
        .filter(|event| uploads.contains(event))
        .count()
}

/// Draws as the viewer does until the picture is final, and returns that.
fn settle(renderer: &mut Renderer, view: &View) -> Vec<[u8; 4]> {
    let map = renderer.map().clone();
    let options = DrawOptions::default();
    let request = FrameRequest {
        view: *view,
        options,
        styles: map.styles().clone(),
        display_scale: 1.0,
    };
    let mut live = LiveView::new(renderer);
    let mut shown = None;
    loop {
        match live
            .advance(
                renderer,
                &map,
                &request,
                FrameClock::read(RefreshRate::default()),
                false,
            )
            .unwrap()
        {
            Progress::Advanced(advance) => shown = advance.image.or(shown),
            Progress::NeedsPipelines(missing) => renderer.pipelines().compile(missing).unwrap(),
            Progress::NeedsIndex(view) => renderer.load(&view, &options).unwrap(),
            Progress::Idle(Some(delay)) => std::thread::sleep(delay),
            Progress::Idle(None) => {
                return shown
                    .unwrap()
                    .download(Layout::SHADER_READ_ONLY_OPTIMAL)
                    .unwrap();
            }
        }
    }
}

/// Shows views whose tiles the host has already, and which need more uploads than there are staging
/// buffers.
fn assert_tiles_wait_for_room_and_the_window_does_not(map: &Map, views: &[View]) {
    let options = DrawOptions::default();
    let mut still = renderer_of(map.clone(), None);
    let mut window =
        Renderer::with_pipelines(still.pipelines().clone(), map.with_streaming(true).into())
            .unwrap();
    let mut expected = Vec::new();
    let mut events: Vec<Event> = Vec::new();
    let busy = journal::pretend_to_be_busy();
    for view in views {
        expected = still.render(view, &options).unwrap().pixels;
        events.extend(journal::record(|| window.compile_and_show(view, &options).unwrap()).1);
    }
    assert!(
        !events.contains(&Event::Waited("layers".into())),
        "{events:?}"
    );
    assert_eq!(journal::submissions(&events, "layers"), 8);
    drop(busy);
    assert!(settle(&mut window, &views[views.len() - 1]) == expected);
}

#[test]
fn a_window_never_waits_to_upload_heights() {
    const SIDE: usize = 1500;
    let line = Feature::line([[0.0, 0.0], [SIDE as f64, -(SIDE as f64)]]);
    let mut scene = Scene::from_features([line], &LoadOptions::default()).unwrap();
    let heights = (0..SIDE * SIDE)
        .map(|at| (at % SIDE % 97 + at / SIDE % 61) as f32 / 8.0)
        .collect();
    scene
        .set_heights(HeightGrid::new([0.0; 2], [1.0; 2], SIDE, heights))
        .unwrap();
    let map = scene.prepare(&PrepareOptions::default()).unwrap();
    assert_tiles_wait_for_room_and_the_window_does_not(
        &map,
        &[View {
            size: [1300, 1300],
            ..map.default_view()
        }],
    );
}

#[test]
fn a_window_never_waits_to_upload_the_ground_image() {
    let map = Scene::demo(20_000, 1)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let map = map.on_ground(map.ground().without_heights());
    let bounds = map.ground().image_tiling().unwrap().1;
    let mut views: Vec<View> = Vec::new();
    for step in 0..16 {
        let look_at = bounds.min
            + bounds.size() * (glam::DVec2::new((step % 4).into(), (step / 4).into()) + 0.5) / 4.0;
        views.push(View {
            size: [64, 48],
            ..View::new(Camera::new(look_at.into(), 100.0))
        });
    }
    assert_tiles_wait_for_room_and_the_window_does_not(&map, &views);
}

#[test]
fn a_window_never_waits_to_upload_pages_or_the_tone() {
    let map = Scene::demo_map(120_000, 1)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let map = map.on_ground(Default::default());
    let bounds = map.lines().bounds();
    let options = DrawOptions::default();
    let mut window = renderer_of(map.clone(), Some(16 << 20));
    let mut view = View {
        size: [128, 96],
        ..map.default_view()
    };
    window.compile_and_show(&view, &options).unwrap();

    let busy = journal::pretend_to_be_busy();
    let mut uploads = 0;
    for step in 0..80 {
        let look_at = bounds.min + bounds.size() * (0.3 + 0.05 * f64::from(step / 10));
        view.camera = Camera {
            tilt: 50.0,
            ..Camera::new(look_at.into(), 3000.0)
        };
        let bytes = window.line_bytes(options.method);
        let (_, events) = journal::record(|| window.compile_and_show(&view, &options).unwrap());
        // A pool that changes its size has to wait for all that uses it.
        if bytes == window.line_bytes(options.method) {
            assert_eq!(waits_for_uploads(&events), 0, "step {step}: {events:?}");
            uploads += journal::submissions(&events, "pieces");
        }
    }
    assert!(uploads > 8, "{uploads} uploads");
    drop(busy);
    let mut still = Renderer::with_pipelines(window.pipelines().clone(), map.into()).unwrap();
    assert!(settle(&mut window, &view) == still.render(&view, &options).unwrap().pixels);
}

#[test]
fn the_next_still_is_in_flight_while_the_last_is_handed_over_and_each_is_its_views_own() {
    let map = Scene::demo(30_000, 1)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap();
    let first = View {
        size: [96, 64],
        ..map.default_view()
    };
    let mut views: Vec<View> = Vec::new();
    for range in [900.0, 4e3, 5e4, 2e3] {
        views.push(View {
            camera: Camera {
                range,
                tilt: 40.0,
                ..first.camera
            },
            ..first
        });
    }
    // The targets are made anew while the picture before is on its way.
    views[3].size = [64, 48];
    let mut flying = renderer_of(map.clone(), None);
    let mut single = Renderer::with_pipelines(flying.pipelines().clone(), map.into()).unwrap();
    for supersampling in [1, 2] {
        let options = DrawOptions {
            supersampling,
            ..DrawOptions::default()
        };
        let mut pictures = Vec::new();
        let take = |index, picture, _| {
            let events = journal::take();
            let [.., before, last] = &events[..] else {
                panic!("{events:?}")
            };
            assert_eq!(*last, Event::Waited("download".into()));
            let is_next_in_flight =
                matches!(before, Event::Submitted(name) if name.starts_with("frame"));
            assert_eq!(is_next_in_flight, index + 1 < views.len(), "{events:?}");
            pictures.push(picture);
            Ok(())
        };
        flying.render_each(&views, &options, take).unwrap();
        assert_eq!(pictures.len(), views.len());
        for (view, picture) in views.iter().zip(&pictures).rev() {
            assert!(
                single.render(view, &options).unwrap() == *picture,
                "{view:?}"
            );
        }
    }
}
