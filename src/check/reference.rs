//! What each pixel must be, by brute force in f64. Rays go through many points of the pixel, and
//! the ground that each meets is measured against every segment. This shares no code with the
//! renderer, not even the camera's.
//!
//! Points on the ground are in metres from Bern. Points on the screen are in pixels from the top
//! left corner. A function that returns a value for each pixel does so row by row.

use super::lines::{Line, distance_to_segment};
use super::scenes::{BERN, Heights};
use crate::base::parallel::CollectVec;
use crate::camera::View;
use glam::{DVec2, DVec3, UVec2};
use rayon::prelude::*;
use rstar::{RTree, primitives};

/// A pixel's samples form a Fibonacci lattice: no two share a row or a column, so edges at any
/// angle get fine steps of coverage.
const SAMPLES: u32 = 144;
const SAMPLE_STRIDE: u32 = 89;
/// The corners of a pixel, from its centre.
const CORNERS: [DVec2; 4] = [
    DVec2::new(-0.5, -0.5),
    DVec2::new(0.5, -0.5),
    DVec2::new(-0.5, 0.5),
    DVec2::new(0.5, 0.5),
];

/// A view of a ground, from which reference pictures are worked out.
pub struct Reference {
    eye: DVec3,
    /// The directions to the right of the screen, down it and into it.
    axes: [DVec3; 3],
    /// The focal length in pixels.
    focal: f64,
    size: UVec2,
    /// `None` is flat ground at a height of 0.
    heights: Option<Heights>,
}

fn point_on_ground(point: DVec2, heights: Option<Heights>) -> DVec3 {
    point.extend(heights.map_or(0.0, |heights| heights(point.x, point.y)))
}

fn samples_around(centre: DVec2) -> impl Iterator<Item = DVec2> {
    let lattice =
        (0..SAMPLES).map(|sample| UVec2::new(sample, sample * SAMPLE_STRIDE % SAMPLES).as_dvec2());
    lattice.map(move |place| centre - 0.5 + (place + 0.5) / f64::from(SAMPLES))
}

fn share_of_samples(samples: impl Iterator<Item = DVec2>) -> f64 {
    samples.count() as f64 / f64::from(SAMPLES)
}

impl Reference {
    pub fn new(view: &View, heights: Option<Heights>) -> Self {
        let camera = view.camera;
        let target = DVec2::from(camera.look_at) - DVec2::from(BERN);
        let turn = glam::DQuat::from_rotation_z(-camera.heading.to_radians())
            * glam::DQuat::from_rotation_x(camera.tilt.to_radians());
        let axes = [DVec3::X, DVec3::NEG_Y, DVec3::NEG_Z].map(|axis| turn * axis);
        let eye = point_on_ground(target, heights) - axes[2] * camera.range;
        let focal = f64::from(view.size[1]) / 2.0 / (camera.fov.to_radians() / 2.0).tan();
        Self {
            eye,
            axes,
            focal,
            size: view.size.into(),
            heights,
        }
    }

    pub fn eye(&self) -> DVec3 {
        self.eye
    }

    /// The direction from the eye through a point of the screen, with a length of 1.
    pub fn ray_through(&self, screen: DVec2) -> DVec3 {
        let image = (screen - self.size.as_dvec2() / 2.0) / self.focal;
        (self.axes[0] * image.x + self.axes[1] * image.y + self.axes[2]).normalize()
    }

    /// Where the ray through a point of the screen first meets the ground. Hills are searched for
    /// only within 3 km of the eye.
    pub fn ground_at(&self, screen: DVec2) -> Option<DVec2> {
        let ray = self.ray_through(screen);
        let Some(heights) = self.heights else {
            return (ray.z < 0.0).then(|| (self.eye - ray * (self.eye.z / ray.z)).truncate());
        };
        // No scene's ground has a slope above 2, so a step of 0.4 times the height above the ground
        // cannot pass through it.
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

    /// Where a point of the ground appears on the screen.
    pub fn screen_of(&self, point: [f64; 2]) -> DVec2 {
        let offset = point_on_ground(point.into(), self.heights) - self.eye;
        let [x, y, depth] = self.axes.map(|axis| axis.dot(offset));
        DVec2::new(x, y) * self.focal / depth + self.size.as_dvec2() / 2.0
    }

    /// A value for each pixel, row by row. `of_pixel` gets the pixel's centre.
    pub fn at_centres<T: Send>(&self, of_pixel: impl Fn(DVec2) -> T + Sync) -> Vec<T> {
        let width = self.size.x;
        let centres = (0..width * self.size.y)
            .into_par_iter()
            .map(|at| UVec2::new(at % width, at / width).as_dvec2() + 0.5);
        centres.map(&of_pixel).collect_vec()
    }

    /// The points of the ground that a pixel's samples show. Samples of the sky are left out.
    fn ground_samples(&self, centre: DVec2) -> impl Iterator<Item = DVec2> {
        samples_around(centre).filter_map(|sample| self.ground_at(sample))
    }

    /// The mean over each pixel of the colours on the ground, or `None` if it shows any sky.
    pub fn mean_colors(&self, color_at: impl Fn(DVec2) -> DVec3 + Sync) -> Vec<Option<DVec3>> {
        self.at_centres(|centre| {
            let colors = samples_around(centre).map(|sample| self.ground_at(sample).map(&color_at));
            Some(colors.sum::<Option<DVec3>>()? / f64::from(SAMPLES))
        })
    }

    /// The share of each pixel that shows ground within half of `width` metres from a line.
    pub fn coverage(&self, lines: &[Line], width: f64) -> Vec<f64> {
        let segments = lines.iter().flat_map(|line| line.windows(2));
        let segments = RTree::bulk_load(
            segments
                .map(|ends| primitives::Line::new(ends[0], ends[1]))
                .collect(),
        );
        self.at_centres(|centre| {
            // Only to save time: leave out the segments that are far from the ground under the
            // pixel's corners.
            let corners = CORNERS.map(|step| self.ground_at(centre + step));
            let Some(first) = corners.iter().flatten().next().copied() else {
                return 0.0;
            };
            let mut reach: f64 = 0.0;
            for corner in corners {
                reach = reach.max(corner.map_or(f64::INFINITY, |corner| corner.distance(first)));
            }
            let near = segments.locate_within_distance(first.into(), (width + reach).powi(2));
            let near: Vec<[DVec2; 2]> = near
                .map(|segment| [segment.from.into(), segment.to.into()])
                .collect();
            if near.is_empty() {
                return 0.0;
            }
            share_of_samples(self.ground_samples(centre).filter(|&ground| {
                near.iter()
                    .any(|&segment| distance_to_segment(ground, segment) <= width / 2.0)
            }))
        })
    }

    /// The ground under a pixel's centre, and the greatest distance from there to the ground under
    /// one of its corners. Returns `None` if any of those five rays meets no ground.
    pub fn footprint(&self, centre: DVec2) -> Option<(DVec2, f64)> {
        let middle = self.ground_at(centre)?;
        let mut reach: f64 = 0.0;
        for step in CORNERS {
            reach = reach.max(self.ground_at(centre + step)?.distance(middle));
        }
        Some((middle, reach))
    }

    /// The share of each pixel that shows ground inside an area. `to_edge` gives a point's distance
    /// in metres from the area's edge, or less. It only saves time: a pixel far from the edge needs
    /// one sample.
    pub fn area_coverage(
        &self,
        is_inside: impl Fn(DVec2) -> bool + Sync,
        to_edge: impl Fn(DVec2) -> f64 + Sync,
    ) -> Vec<f64> {
        self.at_centres(|centre| match self.footprint(centre) {
            Some((middle, reach)) if to_edge(middle) > 1.5 * reach => f64::from(is_inside(middle)),
            None if self.ground_at(centre + DVec2::Y).is_none() => 0.0,
            _ => share_of_samples(
                self.ground_samples(centre)
                    .filter(|&point| is_inside(point)),
            ),
        })
    }

    /// The share of each pixel within half of `width` pixels from a segment on flat ground.
    pub fn screen_coverage(&self, ends: [[f64; 2]; 2], width: f64) -> Vec<f64> {
        let segment = ends.map(|end| self.screen_of(end));
        self.at_centres(|centre| {
            share_of_samples(
                samples_around(centre)
                    .filter(|&at| distance_to_segment(at, segment) <= width / 2.0),
            )
        })
    }

    /// The coverage of a stroke that is `width` pixels wide on the screen and follows the draped
    /// lines, also where the ground hides them.
    pub fn stroke_coverage(&self, lines: &[Line], width: f64) -> Vec<f64> {
        const PIECES: u32 = 60;
        let mut pieces: Vec<[DVec2; 2]> = Vec::new();
        for ends in lines.iter().flat_map(|line| line.windows(2)) {
            for piece in 0..PIECES {
                let shares = [piece, piece + 1].map(|step| f64::from(step) / f64::from(PIECES));
                pieces.push(shares.map(|share| {
                    self.screen_of(DVec2::from(ends[0]).lerp(ends[1].into(), share).into())
                }));
            }
        }
        self.at_centres(|centre| {
            let distance = pieces
                .iter()
                .map(|piece| distance_to_segment(centre, *piece))
                .fold(f64::MAX, f64::min);
            (width / 2.0 + 0.5 - distance).clamp(0.0, 1.0)
        })
    }
}
