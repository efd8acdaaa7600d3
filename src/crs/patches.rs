//! Transforms millions of points at the cost of a few: a projection is so smooth that a bicubic
//! patch stands in for it over tens of kilometres. The patches lie on a fixed lattice, so a vertex
//! that two files share stays shared.

use super::Transform;
use crate::base::lock;
use glam::{DVec2, DVec4, IVec2};
use std::sync::{Arc, Mutex, OnceLock};

/// A patch's side where the source system is geographic, in degrees.
const GEOGRAPHIC_SIDE: f64 = 0.25;
/// A patch's side where the source system is projected, in its units.
const PROJECTED_SIDE: f64 = 32768.0;
/// A patch that is off by more than this many target units at a test point is not used.
const TOLERANCE: f64 = 5e-5;
/// Where a patch is tested, in thirds of its side: near where a cubic is furthest off, and in the
/// middle.
const TEST_POINTS: [[f64; 2]; 5] = [[0.4, 0.4], [2.6, 0.4], [0.4, 2.6], [2.6, 2.6], [1.5, 1.5]];

/// The exact results at 4x4 evenly spaced points, by row.
struct BicubicPatch([[DVec2; 4]; 4]);

/// A patch that is made when it is first needed. It is `None` where the transform is not smooth, or
/// does not reach.
type LazyPatch = Arc<OnceLock<Option<BicubicPatch>>>;

/// A fast approximation of a transform, which threads can share.
pub struct Patches<'a> {
    transform: &'a Transform,
    side: f64,
    patches: Mutex<foldhash::HashMap<IVec2, LazyPatch>>,
}

impl<'a> Patches<'a> {
    /// `transform` must lead into a projected system, since `TOLERANCE` is a length.
    pub fn new(transform: &'a Transform) -> Self {
        Self {
            transform,
            side: if transform.from.is_geographic() {
                GEOGRAPHIC_SIDE
            } else {
                PROJECTED_SIDE
            },
            patches: Mutex::default(),
        }
    }

    /// Transforms `sources` into `targets`. Gives NaN where `Transform::apply` gives `None`.
    pub fn apply(&self, sources: &[DVec2], targets: &mut [DVec2]) {
        if self.transform.is_identity() {
            return targets.copy_from_slice(sources);
        }
        let cell_of = |point: &DVec2| (point / self.side).floor();
        let mut targets = targets.iter_mut();
        for run in sources.chunk_by(|a, b| cell_of(a) == cell_of(b)) {
            let cell = cell_of(&run[0]);
            let lazy_patch = lock(&self.patches)
                .entry(cell.as_ivec2())
                .or_default()
                .clone();
            let patch = if cell == cell.as_ivec2().as_dvec2() {
                lazy_patch.get_or_init(|| self.fit(cell))
            } else {
                &None
            };
            for (source, target) in run.iter().zip(&mut targets) {
                *target = match patch {
                    Some(patch) => patch.at((source / self.side - cell) * 3.0),
                    None => self.transform.apply(*source).unwrap_or(DVec2::NAN),
                };
            }
        }
    }

    fn fit(&self, cell: DVec2) -> Option<BicubicPatch> {
        let exact = |thirds: DVec2| {
            self.transform
                .apply((cell + thirds / 3.0) * self.side)
                .unwrap_or(DVec2::NAN)
        };
        let steps = [0.0, 1.0, 2.0, 3.0];
        let patch = BicubicPatch(steps.map(|y| steps.map(|x| exact(DVec2::new(x, y)))));
        TEST_POINTS
            .map(DVec2::from)
            .iter()
            .all(|&test| patch.at(test).distance(exact(test)) <= TOLERANCE)
            .then_some(patch)
    }
}

impl BicubicPatch {
    #[inline]
    fn at(&self, thirds: DVec2) -> DVec2 {
        // Lagrange's weights for the nodes 0, 1, 2 and 3.
        let weights = |t: f64| {
            let [a, b, c] = [t - 1.0, t - 2.0, t - 3.0];
            DVec4::new(a * b * c, t * b * c, t * a * c, t * a * b)
                * DVec4::new(-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0)
        };
        let blend = |nodes: [DVec2; 4], w: DVec4| {
            nodes[0] * w.x + nodes[1] * w.y + nodes[2] * w.z + nodes[3] * w.w
        };
        let across = weights(thirds.x);
        blend(self.0.map(|row| blend(row, across)), weights(thirds.y))
    }
}
