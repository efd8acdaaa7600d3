//! What each pixel must be, by brute force in f64: rays through many points of the pixel, each met with the ground and
//! measured against every segment. It shares nothing with the renderer, not even the camera.

use super::stage::{BERN, Heights};
use super::workspace::Line;
use glam::{DVec2, DVec3};
use localis::View;
use rayon::prelude::*;

/// A Fibonacci lattice: no two samples share a row or a column, so edges at any angle get fine steps.
const SAMPLES: u32 = 144;
const SAMPLE_STRIDE: u32 = 89;

pub struct Reference {
    eye: DVec3,
    axes: [DVec3; 3],
    focal: f64,
    size: [u32; 2],
    heights: Option<Heights>,
}

pub fn distance_to_segment(point: DVec2, [a, b]: [DVec2; 2]) -> f64 {
    point.distance(a.lerp(b, ((point - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)))
}

impl Reference {
    pub fn new(view: &View, heights: Option<Heights>) -> Self {
        let camera = view.camera;
        let target = DVec2::from(camera.look_at) - DVec2::from(BERN);
        let turn = glam::DQuat::from_rotation_z(-camera.heading.to_radians())
            * glam::DQuat::from_rotation_x(camera.tilt.to_radians());
        let axes = [DVec3::X, DVec3::NEG_Y, DVec3::NEG_Z].map(|axis| turn * axis);
        let eye = target.extend(heights.map_or(0.0, |heights| heights(target.x, target.y))) - axes[2] * camera.range;
        let focal = f64::from(view.size[1]) / 2.0 / (camera.fov.to_radians() / 2.0).tan();
        Self { eye, axes, focal, size: view.size, heights }
    }

    pub fn eye(&self) -> DVec3 {
        self.eye
    }

    /// Of length 1.
    pub fn ray_through(&self, screen: DVec2) -> DVec3 {
        let image = (screen - DVec2::from(self.size.map(f64::from)) / 2.0) / self.focal;
        (self.axes[0] * image.x + self.axes[1] * image.y + self.axes[2]).normalize()
    }

    /// Where the ray through a point of the screen first meets the ground.
    pub fn ground_at(&self, screen: DVec2) -> Option<DVec2> {
        let ray = self.ray_through(screen);
        let Some(heights) = self.heights else {
            return (ray.z < 0.0).then(|| (self.eye - ray * (self.eye.z / ray.z)).truncate());
        };
        // No test's ground is steeper than 2, so a step of 0.4 times the height cannot pass through it.
        let mut point = self.eye;
        while point.distance(self.eye) < 3000.0 {
            let height = point.z - heights(point.x, point.y);
            if height < 1e-3 {
                return Some(point.truncate());
            }
            point += ray * 0.4 * height;
        }
        None
    }

    pub fn screen_of(&self, point: [f64; 2]) -> DVec2 {
        let offset =
            DVec2::from(point).extend(self.heights.map_or(0.0, |heights| heights(point[0], point[1]))) - self.eye;
        let [x, y, depth] = self.axes.map(|axis| axis.dot(offset));
        DVec2::new(x, y) * self.focal / depth + DVec2::from(self.size.map(f64::from)) / 2.0
    }

    fn coverage_by(&self, of_pixel: impl Fn(DVec2, &[DVec2]) -> usize + Sync) -> Vec<f64> {
        let offset = |sample: u32| {
            (DVec2::new(sample.into(), (sample * SAMPLE_STRIDE % SAMPLES).into()) + 0.5) / f64::from(SAMPLES)
        };
        let pixel = |index: u32| {
            let corner = DVec2::new((index % self.size[0]).into(), (index / self.size[0]).into());
            let samples: Vec<_> = (0..SAMPLES).map(|sample| corner + offset(sample)).collect();
            of_pixel(corner + 0.5, &samples) as f64 / f64::from(SAMPLES)
        };
        (0..self.size[0] * self.size[1]).into_par_iter().map(pixel).collect()
    }

    /// The share of each pixel that shows ground within half of `width` metres from a line.
    pub fn coverage(&self, lines: &[Line], width: f64) -> Vec<f64> {
        let segments: Vec<[DVec2; 2]> =
            lines.iter().flat_map(|line| line.windows(2).map(|pair| [pair[0].into(), pair[1].into()])).collect();
        self.coverage_by(|centre, samples| {
            // Only to save time: leave out the segments that are far from the ground under the pixel's corners.
            let corners = [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]]
                .map(|step| self.ground_at(centre + DVec2::from(step)));
            let Some(first) = corners.iter().flatten().next().copied() else { return 0 };
            let reach = corners
                .iter()
                .map(|corner| corner.map_or(f64::MAX, |corner| corner.distance(first)))
                .fold(0.0, f64::max);
            let near: Vec<_> =
                segments.iter().filter(|&&segment| distance_to_segment(first, segment) < width + reach).collect();
            let is_covered =
                |ground: &DVec2| near.iter().any(|&&segment| distance_to_segment(*ground, segment) <= width / 2.0);
            samples
                .iter()
                .filter(|_| !near.is_empty())
                .filter_map(|&sample| self.ground_at(sample))
                .filter(is_covered)
                .count()
        })
    }

    /// The ground under a pixel's centre, and the furthest that the ground under a corner lies from it. It is `None` if
    /// any of those rays meets no ground.
    pub fn footprint(&self, centre: DVec2) -> Option<(DVec2, f64)> {
        let middle = self.ground_at(centre)?;
        let mut corners = [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]].into_iter();
        let further = |reach: f64, step| Some(reach.max(self.ground_at(centre + DVec2::from(step))?.distance(middle)));
        Some((middle, corners.try_fold(0.0, further)?))
    }

    /// The share of each pixel that shows ground inside an area. `to_edge` only saves time where none is near.
    pub fn area_coverage(
        &self,
        is_inside: impl Fn(DVec2) -> bool + Sync,
        to_edge: impl Fn(DVec2) -> f64 + Sync,
    ) -> Vec<f64> {
        self.coverage_by(|centre, samples| match self.footprint(centre) {
            Some((middle, reach)) if to_edge(middle) > 1.5 * reach => samples.len() * usize::from(is_inside(middle)),
            None if self.ground_at(centre + DVec2::Y).is_none() => 0,
            _ => samples.iter().filter_map(|&sample| self.ground_at(sample)).filter(|&point| is_inside(point)).count(),
        })
    }

    /// The share of each pixel within half of `width` pixels from a segment on a plane.
    pub fn screen_coverage(&self, ends: [[f64; 2]; 2], width: f64) -> Vec<f64> {
        let segment = ends.map(|end| self.screen_of(end));
        self.coverage_by(|_, samples| {
            samples.iter().filter(|&&at| distance_to_segment(at, segment) <= width / 2.0).count()
        })
    }
}

/// How a picture differs from the reference.
#[derive(Debug)]
pub struct Difference {
    pub mean: f64,
    pub worst: f64,
    /// The share of pixels that are off by half or more.
    pub wrong: f64,
    /// The picture's ink over the reference's.
    pub ink: f64,
}

impl Difference {
    pub fn new(picture: &[f64], reference: &[f64]) -> Self {
        assert!(reference.iter().sum::<f64>() > 10.0, "the reference shows no lines");
        let errors = || picture.iter().zip(reference).map(|(drawn, exact)| (drawn - exact).abs());
        Self {
            mean: errors().sum::<f64>() / picture.len() as f64,
            worst: errors().fold(0.0, f64::max),
            wrong: errors().filter(|&error| error >= 0.5).count() as f64 / picture.len() as f64,
            ink: picture.iter().sum::<f64>() / reference.iter().sum::<f64>(),
        }
    }
}
