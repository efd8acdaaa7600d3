//! The reference for the benchmark's quality: how much of each pixel the source lines cover. It
//! tests every original segment at 64 samples a pixel, on the host.
//!
//! The reference takes the ground from the frame's surface image, and nothing else from the
//! renderer. So it favours no method, and charges none with the terrain's own error.

use crate::base::{Result, parallel};
use crate::camera::Pose;
use crate::map::LineSet;
use crate::render::SurfaceTexel;
use crate::style::{NO_CLASS, WidthRule};
use glam::{DMat3, DVec2, DVec3, Vec2, Vec3Swizzles};
use std::cell::LazyCell;

const SAMPLES: usize = u64::BITS as usize;
/// In a pixel's grid of 64 x 64 cells, sample n lies in column n and in row n times this stride. An
/// edge at any angle then meets the samples one by one.
const SAMPLE_STRIDE: usize = 27;
/// `descend` stops halving at this many pixels, which then share one list of segments.
const LEAF_PIXELS: usize = 16;
/// Lines are taken this many at a time, which bounds the memory.
const LINES_AT_A_TIME: usize = 1 << 19;

/// A pixel that shows ground. Positions are metres from the eye, to its right and ahead.
struct GroundPixel {
    /// The pixel's place in the frame, row by row.
    index: u32,
    /// The box around the pixel's footprint on the ground.
    min: Vec2,
    max: Vec2,
    /// The metres that one pixel spans at this pixel's distance.
    scale: f32,
    /// A bit for each sample that a line covers.
    covered: u64,
}

/// A segment of a source line, in the same coordinates as `GroundPixel`.
#[derive(Clone, Copy)]
struct GroundSegment {
    ends: [Vec2; 2],
    class: u8,
}

impl GroundSegment {
    /// Whether the segment is drawn and may cover a part of the box from `min` to `max`. `reaches`
    /// has the greatest radius of each class in metres, or `None` for a class that has faded out.
    fn comes_near(&self, min: Vec2, max: Vec2, reaches: &[Option<f32>]) -> bool {
        let Some(reach) = reaches[usize::from(self.class)] else {
            return false;
        };
        let [start, end] = self.ends;
        let (min, max) = (min - reach, max + reach);
        let normal = (end - start).perp();
        let overlaps = start.min(end).cmple(max).all() && start.max(end).cmpge(min).all();
        overlaps && normal.dot(min + max - 2.0 * start).abs() <= normal.abs().dot(max - min)
    }
}

/// The x and the y of each sample, apart, so that the compiler can test several at once.
type SamplePositions = [[f32; SAMPLES]; 2];

/// Lays out a pixel's samples. `place` maps a sample's offset from the pixel's centre, in pixels,
/// to its position.
fn samples_at(place: impl Fn(Vec2) -> Vec2) -> SamplePositions {
    let offset =
        |sample: usize| Vec2::new(sample as f32, (sample * SAMPLE_STRIDE % SAMPLES) as f32);
    let places: [Vec2; SAMPLES] =
        std::array::from_fn(|sample| place((offset(sample) + 0.5) / SAMPLES as f32 - 0.5));
    [places.map(|place| place.x), places.map(|place| place.y)]
}

/// Projects the part of a segment that lies before the eye, to pixels from a pixel's centre.
/// Returns `None` if all of it is behind the eye.
fn on_screen(to_screen: &DMat3, ends: [Vec2; 2]) -> Option<[Vec2; 2]> {
    let [start, end] = ends.map(|end| *to_screen * end.as_dvec2().extend(1.0));
    // Each z is the point's depth divided by the pixel's depth.
    const NEAREST: f64 = 1e-2;
    if start.z.max(end.z) <= NEAREST {
        return None;
    }
    let crossing = start.lerp(end, (NEAREST - start.z) / (end.z - start.z));
    Some([start, end].map(|point| {
        let projected = if point.z < NEAREST {
            crossing.xy() / NEAREST
        } else {
            point.xy() / point.z
        };
        projected.as_vec2()
    }))
}

/// Sets the flag of each sample that lies within `radius` of a segment.
fn cover(
    is_covered: &mut [u32; SAMPLES],
    [xs, ys]: &SamplePositions,
    [start, end]: [Vec2; 2],
    radius: f32,
) {
    let step = end - start;
    let inverse = step.length_squared().max(1e-30).recip();
    for sample in 0..SAMPLES {
        let offset = Vec2::new(xs[sample], ys[sample]) - start;
        let foot = (offset.dot(step) * inverse).clamp(0.0, 1.0);
        is_covered[sample] |= u32::from((offset - foot * step).length_squared() < radius * radius);
    }
}

struct CoverageSampler<'a> {
    pose: &'a Pose,
    surface: &'a [SurfaceTexel],
    widths: &'a [WidthRule],
}

impl CoverageSampler<'_> {
    /// Returns the ray through a pixel's centre, as right, ahead and up, scaled to a depth of one
    /// metre.
    fn ray(&self, index: u32) -> DVec3 {
        let Pose {
            size: [width, _],
            up,
            forward,
            focal,
            ..
        } = *self.pose;
        let image = (DVec2::new((index % width).into(), (index / width).into()) + 0.5
            - self.pose.middle())
            / focal;
        DVec3::new(
            image.x,
            up.z + image.y * forward.z,
            forward.z - image.y * up.z,
        )
    }

    /// The projective map from an offset from a pixel's centre to the facet of the terrain that the
    /// centre shows.
    fn facet(&self, index: u32) -> DMat3 {
        let texel = self.surface[index as usize];
        let depth = f64::from(texel.inverse_depth).recip();
        let [per_column, per_row] = texel.stretch().map(f64::from);
        DMat3::from_cols(
            DVec3::new(depth, 0.0, per_column) / self.pose.focal,
            DVec3::new(0.0, depth * self.pose.forward.z, per_row) / self.pose.focal,
            (self.ray(index).xy() * depth).extend(1.0),
        )
    }

    /// Returns the map from an offset from a pixel's centre to the position on the ground.
    fn to_ground(&self, index: u32) -> impl Fn(Vec2) -> Vec2 {
        let facet = self.facet(index).as_mat3();
        move |offset| {
            let point = facet * offset.extend(1.0);
            point.xy() / point.z
        }
    }

    fn pixel(&self, index: u32) -> GroundPixel {
        let corners = [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]]
            .map(Vec2::from)
            .map(self.to_ground(index));
        GroundPixel {
            index,
            min: corners.into_iter().fold(Vec2::INFINITY, Vec2::min),
            max: corners.into_iter().fold(Vec2::NEG_INFINITY, Vec2::max),
            scale: (self.ray(index).length() / self.pose.focal) as f32
                / self.surface[index as usize].inverse_depth,
            covered: 0,
        }
    }

    /// Samples the segments in all the pixels. It halves the pixels by their place on the
    /// ground, again and again, and hands each half only the segments that come near it.
    fn descend(&self, pixels: &mut [GroundPixel], segments: &[GroundSegment]) {
        let (mut min, mut max) = (Vec2::INFINITY, Vec2::NEG_INFINITY);
        let (mut least_scale, mut most_scale, mut longest_footprint) = (f32::INFINITY, 0f32, 0f32);
        for pixel in &*pixels {
            (min, max) = (min.min(pixel.min), max.max(pixel.max));
            (least_scale, most_scale) = (least_scale.min(pixel.scale), most_scale.max(pixel.scale));
            longest_footprint = longest_footprint.max((pixel.max - pixel.min).element_sum());
        }
        // The ground that a width in pixels reaches over may be foreshortened more than that of the
        // pixel itself.
        let metres_a_pixel = 2.0 * f64::from(longest_footprint);
        let mut reaches = vec![None; self.widths.len()];
        for (reach, width) in reaches.iter_mut().zip(self.widths) {
            if width.radius_at(least_scale.into()) > 0.0 {
                let radius = width
                    .radius_bound(most_scale.into())
                    .min(width.widest_radius());
                *reach = Some(width.to_metres(radius, metres_a_pixel) as f32);
            }
        }
        let near: Vec<_> = segments
            .iter()
            .copied()
            .filter(|segment| segment.comes_near(min, max, &reaches))
            .collect();
        if near.is_empty() {
            return;
        }
        if pixels.len() <= LEAF_PIXELS {
            for pixel in pixels {
                self.sample(pixel, &near, &reaches);
            }
            return;
        }
        let axis = (max - min).max_position();
        let half = pixels.len() / 2;
        pixels.select_nth_unstable_by(half, |one, other| one.min[axis].total_cmp(&other.min[axis]));
        let (first, second) = pixels.split_at_mut(half);
        parallel::join(
            || self.descend(first, &near),
            || self.descend(second, &near),
        );
    }

    /// Marks the samples of one pixel that any of the segments covers.
    fn sample(&self, pixel: &mut GroundPixel, segments: &[GroundSegment], reaches: &[Option<f32>]) {
        let mut near = segments
            .iter()
            .filter(|segment| segment.comes_near(pixel.min, pixel.max, reaches))
            .peekable();
        if near.peek().is_none() {
            return;
        }
        let on_ground = samples_at(self.to_ground(pixel.index));
        // Only widths in pixels need these two.
        let offsets = LazyCell::new(|| samples_at(|offset| offset));
        let to_screen = LazyCell::new(|| self.facet(pixel.index).try_inverse());
        let mut is_covered = [0; SAMPLES];
        for segment in near {
            let width = &self.widths[usize::from(segment.class)];
            let radius = width.radius_at(pixel.scale.into()) as f32;
            if !width.in_pixels {
                cover(&mut is_covered, &on_ground, segment.ends, radius);
            } else if let Some(to_screen) = &*to_screen
                && let Some(ends) = on_screen(to_screen, segment.ends)
            {
                cover(&mut is_covered, &offsets, ends, radius);
            }
            if is_covered == [1; SAMPLES] {
                break;
            }
        }
        for (sample, &bit) in is_covered.iter().enumerate() {
            pixel.covered |= u64::from(bit) << sample;
        }
    }
}

/// The true coverage of each pixel of one view.
pub struct ReferenceCoverage {
    pub size: [u32; 2],
    /// Row by row, how many of a pixel's samples are covered. The sky has `None`.
    covered: Vec<Option<u8>>,
    /// For each class, whether it has faded out in every pixel.
    pub is_faded: Vec<bool>,
    /// The number of points in the lines of the faded classes.
    pub faded_points: u64,
}

impl ReferenceCoverage {
    /// `surface` must be the surface image of a frame with this pose, and `widths` has a rule for
    /// each class.
    pub fn new(
        lines: &LineSet,
        widths: &[WidthRule],
        pose: &Pose,
        surface: &[SurfaceTexel],
    ) -> Result<Self> {
        let sampler = CoverageSampler {
            pose,
            surface,
            widths,
        };
        let mut pixels = parallel::flat_map_indices(surface.len(), |index| {
            let is_on_ground = surface[index].inverse_depth > 0.0;
            is_on_ground.then(|| sampler.pixel(index as u32))
        });
        let least_scale = pixels
            .iter()
            .map(|pixel| pixel.scale)
            .fold(f32::INFINITY, f32::min);
        // For each class, whether it has a width in the nearest pixel.
        let mut shows = Vec::new();
        let mut is_faded = Vec::new();
        for width in widths {
            let has_width = width.radius_at(least_scale.into()) > 0.0;
            shows.push(has_width);
            is_faded.push(width.is_drawn() && !has_width && !pixels.is_empty());
        }

        let mut faded_points = 0;
        lines.for_each_region(|lod, line_classes| {
            for (&class, [start, end]) in line_classes.iter().zip(lod.line_starts.array_windows()) {
                if is_faded.get(usize::from(class)) == Some(&true) {
                    faded_points += u64::from(end - start);
                }
            }
            if !shows.contains(&true) {
                return;
            }

            let right = pose.right.truncate();
            let position = move |point: u32| {
                let offset =
                    lod.grid.to_metres(lod.points[point as usize].position) - pose.eye.truncate();
                DVec2::new(offset.dot(right), offset.dot(right.perp())).as_vec2()
            };
            let segments_of = |line: usize| {
                let class = line_classes[line];
                let is_drawn = class != NO_CLASS && shows[usize::from(class)];
                let end = if is_drawn {
                    lod.line_starts[line + 1] - 1
                } else {
                    0
                };
                (lod.line_starts[line]..end).map(move |start| GroundSegment {
                    ends: [position(start), position(start + 1)],
                    class,
                })
            };
            for first in (0..lod.line_count()).step_by(LINES_AT_A_TIME) {
                let count = LINES_AT_A_TIME.min(lod.line_count() - first);
                let segments = parallel::flat_map_indices(count, |line| segments_of(first + line));
                sampler.descend(&mut pixels, &segments);
            }
        })?;

        let mut covered = vec![None; surface.len()];
        for pixel in pixels {
            covered[pixel.index as usize] = Some(pixel.covered.count_ones() as u8);
        }
        Ok(Self {
            size: pose.size,
            covered,
            is_faded,
            faded_points,
        })
    }

    /// Returns the covered share of a pixel, from 0 to 1, or `None` for the sky.
    pub fn coverage(&self, pixel: usize) -> Option<f64> {
        self.covered[pixel].map(|count| f64::from(count) / SAMPLES as f64)
    }
}
