//! Tests of what the host waits for while it uploads ground tiles and pages to the device, and
//! while it reads stills back. In the journal, an upload of ground tiles is named "layers", and an
//! upload of pages "pieces".

use super::support::{
    DEMO_ROADS, FLAT_DEMO_MAP, map_of_heights, overview, pixels_of, prepared, renderer_of, view_by,
};
use crate::camera::{Camera, View};
use crate::gpu::journal::{self, Event};
use crate::render::{
    DrawOptions, FrameClock, FrameRequest, LiveProgress, LiveView, RefreshRate, Renderer,
};
use crate::{Map, Scene};

fn has_waited_for(events: &[Event], submission: &str) -> bool {
    events.contains(&Event::Waited(submission.into()))
}

/// Draws as the viewer does until the picture is final, and returns its pixels.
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
        let clock = FrameClock::read(RefreshRate::default());
        match live
            .advance(renderer, &map, &request, clock, false)
            .unwrap()
        {
            LiveProgress::Advanced(advance) => shown = advance.image.or(shown),
            LiveProgress::NeedsPipelines(missing) => renderer.pipelines().compile(missing).unwrap(),
            LiveProgress::NeedsIndex(view) => renderer.load(&view, &options).unwrap(),
            LiveProgress::Idle(Some(delay)) => std::thread::sleep(delay),
            LiveProgress::Idle(None) => return pixels_of(&shown.unwrap()),
        }
    }
}

/// Shows views in a window while the device seems busy. The host has their tiles already, and they
/// need more uploads than the 8 staging buffers can take. The window must leave the rest for later
/// without waiting, and still end in the picture of a still.
fn assert_tiles_wait_for_room_and_the_window_does_not(map: &Map, views: &[View]) {
    let options = DrawOptions::default();
    let mut still = renderer_of(map, None);
    let mut window = renderer_of(&map.with_streaming(true), None);
    let mut expected = Vec::new();
    let mut events: Vec<Event> = Vec::new();
    let busy = journal::pretend_to_be_busy();
    for view in views {
        expected = still.render(view, &options).unwrap().pixels;
        events.extend(journal::record(|| window.compile_and_show(view, &options).unwrap()).1);
    }
    assert!(!has_waited_for(&events, "layers"), "{events:?}");
    assert_eq!(journal::submissions(&events, "layers"), 8);
    drop(busy);
    assert!(settle(&mut window, &views[views.len() - 1]) == expected);
}

#[test]
fn a_window_never_waits_to_upload_heights() {
    const SIDE: usize = 1500;
    let map = map_of_heights(SIDE, |at| (at % SIDE % 97 + at / SIDE % 61) as f32 / 8.0);
    assert_tiles_wait_for_room_and_the_window_does_not(&map, &[overview(&map, [1300, 1300])]);
}

#[test]
fn a_window_never_waits_to_upload_the_ground_image() {
    let map = prepared(Scene::demo(20_000, 1).unwrap());
    let map = map.on_ground(map.ground().without_heights());
    let bounds = map.ground().image_tiling().unwrap().1;
    let mut views: Vec<View> = Vec::new();
    for step in 0..16 {
        let look_at = bounds.min
            + bounds.size() * (glam::DVec2::new((step % 4).into(), (step / 4).into()) + 0.5) / 4.0;
        views.push(view_by(Camera::new(look_at.into(), 100.0), [64, 48]));
    }
    assert_tiles_wait_for_room_and_the_window_does_not(&map, &views);
}

#[test]
fn a_window_never_waits_to_upload_pages_or_the_tone() {
    let map = &*FLAT_DEMO_MAP;
    let bounds = map.lines().bounds();
    let options = DrawOptions::default();
    let mut window = renderer_of(map, Some(16 << 20));
    let mut view = overview(map, [128, 96]);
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
        // A pool that changes its size has to wait for all commands that use it.
        if bytes == window.line_bytes(options.method) {
            assert!(
                !has_waited_for(&events, "layers") && !has_waited_for(&events, "pieces"),
                "step {step}: {events:?}"
            );
            uploads += journal::submissions(&events, "pieces");
        }
    }
    assert!(uploads > 8, "{uploads} uploads");
    drop(busy);
    let mut still = renderer_of(map, window.allowance());
    assert!(settle(&mut window, &view) == still.render(&view, &options).unwrap().pixels);
}

#[test]
fn the_next_still_is_in_flight_while_the_last_is_handed_over_and_each_is_its_views_own() {
    let mut views = [900.0, 4e3, 5e4, 2e3].map(|range| {
        let mut view = overview(&DEMO_ROADS, [96, 64]);
        view.camera.range = range;
        view.camera.tilt = 40.0;
        view
    });
    // The last view has another size, so the targets are made anew while the picture before is
    // being downloaded.
    views[3].size = [64, 48];
    let mut flying = renderer_of(&DEMO_ROADS, None);
    let mut single = renderer_of(&DEMO_ROADS, None);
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
