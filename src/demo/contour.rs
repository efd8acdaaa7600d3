//! The polygons where a sampled field is above zero, by marching squares.

use crate::ground::SampleGrid;
use glam::{DVec2, IVec2};

/// The outer ring, then its holes. No ring repeats its first vertex.
pub type Polygon = Vec<Vec<DVec2>>;

const STEPS: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// A value for each sample of a grid.
struct SampledField<'a> {
    grid: &'a SampleGrid,
    values: &'a [f32],
}

impl SampledField<'_> {
    fn index(&self, sample: IVec2) -> Option<usize> {
        let [column, row] = sample.to_array().map(|coordinate| coordinate as usize);
        (column < self.grid.columns && row < self.grid.rows)
            .then(|| row * self.grid.columns + column)
    }

    /// The value at a sample. Beyond the grid it is so low that polygons end at the grid's rim.
    fn at(&self, sample: IVec2) -> f32 {
        self.index(sample)
            .map_or(f32::MIN, |index| self.values[index])
    }

    /// Follows a contour with the inside on its left, from where it passes between a sample and its
    /// neighbour on one side. `passed` has a bit for each side of each sample.
    fn trace(&self, start: (IVec2, usize), passed: &mut [u8]) -> Vec<DVec2> {
        let (mut sample, mut side) = start;
        let mut ring = Vec::new();
        while ring.is_empty() || (sample, side) != start {
            passed[self.index(sample).expect("it is inside")] |= 1 << side;
            let [inner, outer] = [sample, sample + STEPS[side]].map(|own| f64::from(self.at(own)));
            let share = (inner / (inner - outer)).clamp(0.02, 0.98);
            ring.push(
                self.grid.origin
                    + (sample.as_dvec2() + STEPS[side].as_dvec2() * share) * self.grid.cell,
            );
            let ahead = sample + STEPS[(side + 1) % 4];
            (sample, side) = match [ahead, ahead + STEPS[side]].map(|own| self.at(own) > 0.0) {
                [false, _] => (sample, (side + 1) % 4),
                [true, false] => (ahead, side),
                [true, true] => (ahead + STEPS[side], (side + 3) % 4),
            };
        }
        ring
    }
}

/// Cuts off each corner, which hides the grid.
fn rounded(ring: &[DVec2]) -> Vec<DVec2> {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    edges
        .flat_map(|(from, to)| [from.lerp(*to, 0.25), from.lerp(*to, 0.75)])
        .collect()
}

/// One polygon for each patch of samples that touch side by side. Rings of under `fewest_vertices`
/// are left out.
pub fn polygons(grid: &SampleGrid, values: &[f32], fewest_vertices: usize) -> Vec<Polygon> {
    const SEEN: u8 = 1 << 4;
    let field = SampledField { grid, values };
    let mut passed = vec![0; values.len()];
    let mut polygons = Vec::new();
    for first in (0..values.len()).filter(|&first| values[first] > 0.0) {
        if passed[first] & SEEN != 0 {
            continue;
        }
        passed[first] |= SEEN;
        let sample = IVec2::new((first % grid.columns) as i32, (first / grid.columns) as i32);
        // Nothing of the patch lies south of its first sample, so the ring there is the outer one.
        let mut rings = vec![field.trace((sample, 3), &mut passed)];
        let mut open = vec![(sample, first)];
        while let Some((sample, index)) = open.pop() {
            for (side, neighbour) in STEPS.map(|step| sample + step).into_iter().enumerate() {
                match field.index(neighbour).filter(|&other| values[other] > 0.0) {
                    Some(other) if passed[other] & SEEN == 0 => {
                        passed[other] |= SEEN;
                        open.push((neighbour, other));
                    }
                    None if passed[index] & 1 << side == 0 => {
                        rings.push(field.trace((sample, side), &mut passed))
                    }
                    _ => {}
                }
            }
        }
        if rings[0].len() >= fewest_vertices {
            rings.retain(|ring| ring.len() >= fewest_vertices);
            polygons.push(rings.iter().map(|ring| rounded(ring)).collect());
        }
    }
    polygons
}
