//! The maps, views and renderers that several files of these tests use.

use crate::camera::{Camera, View};
use crate::geometry::Length;
use crate::gpu::Image;
use crate::render::Renderer;
use crate::{Feature, HeightGrid, LoadOptions, Map, PrepareOptions, Scene};
use ash::vk::ImageLayout;
use std::sync::LazyLock;

/// The demo's roads on their hills. It is built once, and all tests share its ground's tiles, so a
/// test that needs those tiles to be missing must build a map of its own.
pub static DEMO_ROADS: LazyLock<Map> = LazyLock::new(|| prepared(Scene::demo(40_000, 1).unwrap()));

/// The demo's roads and fills on flat ground, with enough pages to overfill a small pool.
pub static FLAT_DEMO_MAP: LazyLock<Map> =
    LazyLock::new(|| prepared(Scene::demo_map(120_000, 1).unwrap()).on_ground(Default::default()));

pub fn scene_of(features: impl IntoIterator<Item = Feature>) -> Scene {
    Scene::from_features(features, &LoadOptions::default()).unwrap()
}

pub fn prepared(scene: Scene) -> Map {
    scene.prepare(&PrepareOptions::default()).unwrap()
}

/// 6,000 lines of 10 m in one square kilometre. A view of them all overflows the first lists.
pub fn dense_lines() -> Scene {
    let mut random = fastrand::Rng::with_seed(3);
    scene_of((0..6000).map(|_| {
        let [x, y] = [2.6e6 + 1e3 * random.f64(), 1.2e6 + 1e3 * random.f64()];
        Feature::line([[x, y], [x + 9.0, y + 5.0]])
    }))
}

/// One line across a square of `side` x `side` heights that lie 1 m apart, to the south-east of the
/// origin. `height_at` gets the index of each height, row by row.
pub fn map_of_heights(side: usize, height_at: impl Fn(usize) -> f32) -> Map {
    let mut scene = scene_of([Feature::line([[0.0, 0.0], [side as f64, -(side as f64)]])]);
    let heights = (0..side * side).map(height_at).collect();
    scene
        .set_heights(HeightGrid::new([0.0; 2], [1.0; 2], side, heights))
        .unwrap();
    prepared(scene)
}

/// A view by `camera` in a frame of `size` pixels, at the default tolerance.
pub fn view_by(camera: Camera, size: [u32; 2]) -> View {
    View {
        size,
        ..View::new(camera)
    }
}

/// The map's default view in a frame of `size` pixels.
pub fn overview(map: &Map, size: [u32; 2]) -> View {
    View {
        size,
        ..map.default_view()
    }
}

/// A small view of the map's middle from `range` metres, which draws every vertex.
pub fn exact_view(map: &Map, range: f64) -> View {
    View {
        tolerance: Length::Metres(0.0),
        ..view_by(
            Camera::new(map.default_view().camera.look_at, range),
            [64, 48],
        )
    }
}

/// A renderer under the validation layer, with a limit on the `memory` of its lines and fills.
pub fn renderer_of(map: &Map, memory: Option<u64>) -> Renderer {
    Renderer::on_shared_device(map.clone(), memory).unwrap()
}

/// Downloads a frame's colour target, or the image that a window shows.
pub fn pixels_of(image: &Image) -> Vec<[u8; 4]> {
    image
        .download(ImageLayout::SHADER_READ_ONLY_OPTIMAL)
        .unwrap()
}
