//! What each pixel must be, by brute force in f64. Rays go through many points of the pixel, and
//! the ground that each meets is measured against every segment. This shares no code with the
//! renderer, not even the camera's.
//!
//! Points on the ground are in metres from Bern. Points on the screen are in pixels from the top
//! left corner. A function that returns a value for each pixel does so row by row.

use super::lines::{Line, distance_to_segment, squared_distance_to_segment};
use super::scenes::{BERN, Heights};
use crate::base::parallel;
use crate::camera::View;
use glam::{DVec2, DVec3, UVec2};
use rstar::{RTree, primitives};
use std::f64::consts::FRAC_1_SQRT_2;

/// A pixel's samples form a Fibonacci lattice: no two share a row or a column, so edges at any
/// angle get fine steps of coverage.
const SAMPLES: u32 = 144;
const SAMPLE_STRIDE: u32 = 89;
/// Hills are searched for within this many metres of the eye.
const FARTHEST_HILL: f64 = 3000.0;
/// No scene's ground has a slope above 2. So a ray that goes on by this share of its height above
/// the ground cannot pass through it.
const SAFE_SHARE: f64 = 0.4;
/// A ray goes on by at least this many metres. Over such a step, the hills of the scenes are within
/// a millimetre of a plane.
const SHORTEST_STEP: f64 = 0.4;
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

fn height_above(point: DVec3, heights: Heights) -> f64 {
    point.z - heights(point.x, point.y)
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

    /// Where the ray through a point of the screen first meets the ground.
    pub fn ground_at(&self, screen: DVec2) -> Option<DVec2> {
        self.ground_beyond(screen, 0.0)
    }

    /// Like `ground_at`, for a ray whose first `clear` metres are known to pass above the ground.
    fn ground_beyond(&self, screen: DVec2, clear: f64) -> Option<DVec2> {
        let ray = self.ray_through(screen);
        let Some(heights) = self.heights else {
            return (ray.z < 0.0).then(|| (self.eye - ray * (self.eye.z / ray.z)).truncate());
        };
        let mut distance = clear;
        let mut height = height_above(self.eye + ray * distance, heights);
        // Only an eye inside a hill starts below the ground.
        if height <= 0.0 {
            return Some(self.eye.truncate());
        }
        while distance < FARTHEST_HILL {
            let step = SHORTEST_STEP.max(SAFE_SHARE * height);
            let next_height = height_above(self.eye + ray * (distance + step), heights);
            if next_height <= 0.0 {
                distance += step * height / (height - next_height);
                return Some((self.eye + ray * distance).truncate());
            }
            distance += step;
            height = next_height;
        }
        None
    }

    /// How many metres from the eye all rays of a pixel pass above the ground. This only saves
    /// time: the pixel's samples need not each go that way again.
    fn clear_distance(&self, centre: DVec2) -> f64 {
        let Some(heights) = self.heights else {
            return 0.0;
        };
        let ray = self.ray_through(centre);
        let mut distance: f64 = 0.0;
        while distance < FARTHEST_HILL {
            // No ray of the pixel strays from the middle one by more than half a diagonal.
            let stray = distance * FRAC_1_SQRT_2 / self.focal;
            let step = SAFE_SHARE * height_above(self.eye + ray * distance, heights) - stray;
            if step < SHORTEST_STEP {
                break;
            }
            distance += step;
        }
        distance
    }

    /// Where a point of the ground appears on the screen.
    pub fn screen_of(&self, point: [f64; 2]) -> DVec2 {
        let offset = point_on_ground(point.into(), self.heights) - self.eye;
        let [x, y, depth] = self.axes.map(|axis| axis.dot(offset));
        DVec2::new(x, y) * self.focal / depth + self.size.as_dvec2() / 2.0
    }

    /// A value for each pixel, row by row. `of_pixel` gets the pixel's centre.
    pub fn at_centres<T: Send>(&self, of_pixel: impl Fn(DVec2) -> T + Sync) -> Vec<T> {
        let [width, height] = self.size.as_usizevec2().to_array();
        parallel::map_indices(width * height, |pixel| {
            of_pixel(DVec2::new((pixel % width) as f64, (pixel / width) as f64) + 0.5)
        })
    }

    /// The point of the ground that each of a pixel's samples shows, or `None` for the sky.
    fn ground_samples(&self, centre: DVec2) -> impl Iterator<Item = Option<DVec2>> {
        let clear = self.clear_distance(centre);
        samples_around(centre).map(move |sample| self.ground_beyond(sample, clear))
    }

    /// The mean over each pixel of the colours on the ground, or `None` if it shows any sky.
    pub fn mean_colors(&self, color_at: impl Fn(DVec2) -> DVec3 + Sync) -> Vec<Option<DVec3>> {
        self.at_centres(|centre| {
            let colors = self
                .ground_samples(centre)
                .map(|ground| ground.map(&color_at));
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
            let seen: Vec<DVec2> = corners.into_iter().flatten().collect();
            if seen.is_empty() {
                return 0.0;
            }
            let middle = seen.iter().sum::<DVec2>() / seen.len() as f64;
            let mut reach: f64 = 0.0;
            for corner in corners {
                reach = reach.max(corner.map_or(f64::INFINITY, |corner| corner.distance(middle)));
            }
            // On flat ground a pixel shows nothing beyond its corners, but on hills it may.
            let radius = match self.heights {
                None => width / 2.0 + reach,
                Some(_) => width + 2.0 * reach,
            };
            let near = segments.locate_within_distance(middle.into(), radius.powi(2));
            let near: Vec<[DVec2; 2]> = near
                .map(|segment| [segment.from.into(), segment.to.into()])
                .collect();
            if near.is_empty() {
                return 0.0;
            }
            share_of_samples(self.ground_samples(centre).flatten().filter(|&ground| {
                near.iter().any(|&segment| {
                    squared_distance_to_segment(ground, segment) <= (width / 2.0).powi(2)
                })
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
                    .flatten()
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::scenes::{RIDGES, view};

    #[test]
    fn each_sample_shows_the_first_ground_on_its_ray() {
        let reference = Reference::new(&view([0.0, 0.0], 300.0, 20.0, 75.0, [9, 40]), Some(RIDGES));
        let mut hits = 0;
        for row in 0..40 {
            let centre = DVec2::new(4.5, f64::from(row) + 0.5);
            let found = samples_around(centre).zip(reference.ground_samples(centre));
            for (sample, ground) in found.step_by(13) {
                let ray = reference.ray_through(sample);
                let height_at = |distance| height_above(reference.eye + ray * distance, RIDGES);
                let mut end = FARTHEST_HILL;
                if let Some(ground) = ground {
                    end = ground.distance(reference.eye.truncate()) / ray.truncate().length();
                    assert!(height_at(end).abs() < 1e-3, "{sample}");
                    hits += 1;
                }
                assert!((0..end as u32).all(|metres| height_at(metres.into()) > -1e-3));
            }
        }
        assert!(
            (200..470).contains(&hits),
            "some samples show the sky: {hits}"
        );
    }
}
