//! What holds of the ground while its tiles arrive, and once they all have.

use crate::camera::{Camera, View};
use crate::ground::Budget;
use crate::render::{DeviceOptions, DrawOptions, Renderer};
use crate::{Feature, HeightGrid, LoadOptions, Map, PrepareOptions, Scene};
use glam::DVec2;

const SIDE: usize = 4200;
const SIZE: [u32; 2] = [160, 100];

/// Hills with single spikes, which no coarse level shows. They have several times as many tiles as
/// a pool has room for.
fn spiky_map() -> Map {
    let waves: Vec<f32> = (0..SIDE).map(|at| (at as f32 / 130.0).sin()).collect();
    let height = |at: usize| {
        60.0 * waves[at % SIDE] * waves[at / SIDE]
            + if at.is_multiple_of(9973) { 90.0 } else { 0.0 }
    };
    let line = Feature::line([[0.0, 0.0], [SIDE as f64, -(SIDE as f64)]]);
    let mut scene = Scene::from_features([line], &LoadOptions::default()).unwrap();
    scene
        .set_heights(HeightGrid::new(
            [0.0; 2],
            [1.0; 2],
            SIDE,
            (0..SIDE * SIDE).map(height).collect(),
        ))
        .unwrap();
    scene.prepare(&PrepareOptions::default()).unwrap()
}

/// No pixel shows ground outside the bounds that the lines were selected by, and none lacks the
/// ground.
fn assert_is_bounded_and_whole(renderer: &Renderer, view: &View, cut: &crate::ground::Cut) {
    for (at, texel) in (0..).zip(renderer.surface().unwrap()) {
        let ray = cut
            .pose
            .ray_through(DVec2::new((at % SIZE[0]).into(), (at / SIZE[0]).into()) + 0.5);
        assert!(
            texel.inverse_depth > 0.0,
            "a crack at pixel {at} of {view:?}"
        );
        let distance = 1.0 / f64::from(texel.inverse_depth) / ray.dot(cut.pose.forward);
        let height = cut.pose.eye.z + ray.z * distance;
        assert!(
            distance > 0.999 * cut.nearest && height < cut.highest + 1e-3 * distance,
            "pixel {at} of {view:?}"
        );
    }
}

#[test]
fn a_flight_keeps_its_bounds_while_tiles_arrive_and_ends_in_the_picture_of_a_fresh_start() {
    let map = spiky_map();
    let device = DeviceOptions {
        validate: true,
        ..Default::default()
    };
    let mut renderer = Renderer::new(map.with_streaming(true), &device).unwrap();
    let options = DrawOptions::default();
    let mut random = fastrand::Rng::with_seed(4);
    let mut view = map.default_view();
    let mut coarse_frames = 0;
    for _ in 0..14 {
        let look_at = [
            200.0 + 3800.0 * random.f64(),
            -200.0 - 3800.0 * random.f64(),
        ];
        let camera = Camera {
            heading: 360.0 * random.f64(),
            tilt: 55.0 * random.f64(),
            ..Camera::new(look_at, 200.0 + 500.0 * random.f64())
        };
        view = View {
            size: SIZE,
            ..View::new(camera)
        };
        // Each frame orders more tiles. The workers rest between frames, so that the cut here is
        // the frame's.
        for frame in 0.. {
            let ground = renderer.map().ground().clone();
            let cut = loop {
                let arrivals = ground.arrivals();
                let cut = ground.cut(&view, 1.0, Budget::for_frame(SIZE)).unwrap();
                if !ground.is_busy() && arrivals == ground.arrivals() {
                    break cut;
                }
                std::thread::sleep(std::time::Duration::from_millis(2));
            };
            renderer.draw(&view, &options).unwrap();
            assert_is_bounded_and_whole(&renderer, &view, &cut);
            if cut.height_tiles.len() == cut.heights.with_ancestors.len() {
                break;
            }
            coarse_frames += 1;
            assert!(frame < 20, "the tiles of {view:?} never arrive");
        }
    }
    assert!(coarse_frames >= 10);
    let fresh = Renderer::with_pipelines(renderer.pipelines().clone(), spiky_map().into())
        .unwrap()
        .render(&view, &options);
    assert!(renderer.render(&view, &options).unwrap() == fresh.unwrap());
}
