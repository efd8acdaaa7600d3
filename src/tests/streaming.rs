//! Tests of what the ground looks like while its tiles stream in, and once they have all arrived.

use super::support::{map_of_heights, renderer_of, view_by};
use crate::Map;
use crate::camera::{Camera, View};
use crate::ground::Budget;
use crate::render::{DrawOptions, Renderer};
use glam::DVec2;

const SIDE: usize = 4200;
const SIZE: [u32; 2] = [160, 100];

/// Hills with single spikes, which the coarse levels of the heights do not show. The hills have
/// several times as many tiles as the device's pool has room for.
fn spiky_map() -> Map {
    let waves: Vec<f32> = (0..SIDE).map(|at| (at as f32 / 130.0).sin()).collect();
    map_of_heights(SIDE, |at| {
        let spike = if at.is_multiple_of(9973) { 90.0 } else { 0.0 };
        60.0 * waves[at % SIDE] * waves[at / SIDE] + spike
    })
}

/// Asserts that every pixel of the last frame shows ground, and that this ground lies within the
/// bounds of `cut`, by which the lines were selected.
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
    let mut renderer = renderer_of(&map.with_streaming(true), None);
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
        view = view_by(camera, SIZE);
        // Each frame requests more tiles. Wait until the workers have made them all, so that the
        // cut that is taken here is the same as the frame's.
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
    let fresh = renderer_of(&spiky_map(), None).render(&view, &options);
    assert!(renderer.render(&view, &options).unwrap() == fresh.unwrap());
}
