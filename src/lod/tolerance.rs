//! Turns a tolerance, a camera and a lens into the integer tables of a `Selection`, always erring
//! towards detail.

use super::inclusion::{LensSelection, Reach, Selection};
use super::point::{ALWAYS, ERROR_CODES, decode_error};
use crate::geometry::{Bounds, Grid, Length};
use glam::DVec2;
use std::iter::zip;
use std::sync::LazyLock;

/// The error of each code, in cells.
static ERRORS: LazyLock<[f64; ERROR_CODES]> =
    LazyLock::new(|| std::array::from_fn(|code| decode_error(code as u16)));

/// What a tolerance in pixels needs to know of the camera. Lengths on the ground are in metres.
#[derive(Clone, Copy, Debug)]
pub struct Observer {
    /// The ground point under the eye.
    pub position: DVec2,
    /// The eye is at least this high above all ground.
    pub height: f64,
    /// No ground is nearer to the eye than this.
    pub clearance: f64,
    /// The focal length, in pixels.
    pub focal: f64,
    /// The distance from the frame's centre to its corner, in pixels.
    pub half_diagonal: f64,
}

/// A lens: a circle on the ground, in metres, with its own tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Circle {
    pub centre: DVec2,
    pub radius: f64,
    pub tolerance: Length,
}

impl Selection {
    pub fn new(grid: Grid, observer: &Observer, tolerance: Length, lens: Option<Circle>) -> Self {
        let mut selection = Self {
            eye: grid.snap(observer.position),
            reach: reach(grid, observer, tolerance),
            lens: None,
            lens_holds_all: false,
        };
        if let Some(lens) = lens {
            selection.add_lens(grid, lens, reach(grid, observer, lens.tolerance));
        }
        selection
    }

    /// Gives the circle of `lens` its own reach. A lens that misses the grid is ignored, and one
    /// that covers the grid replaces the frame's reach.
    fn add_lens(&mut self, grid: Grid, lens: Circle, mut reach: Reach) {
        let centre = grid.to_cells(lens.centre);
        let mut radius = lens.radius / grid.cell;
        let outside = distance_to_grid(centre);
        if radius < outside {
            return;
        }
        if radius >= (centre.abs() + f64::from(Grid::LIMIT)).length() {
            self.reach = reach;
            self.lens_holds_all = true;
            return;
        }
        // A centre beyond the grid moves to its edge. The circle then has to cover more than it
        // should if it adds detail anywhere, and less if it only takes detail away.
        if outside > 0.0 {
            let adds_detail = zip(&*reach, &*self.reach).any(|(inner, outer)| inner > outer);
            if adds_detail {
                radius = ((radius - outside) * (radius + outside)).sqrt();
                for (inner, &outer) in zip(&mut *reach, &*self.reach) {
                    *inner = outer.max(*inner);
                }
            } else {
                radius -= outside;
            }
        }
        let radius = (radius.round() as u32).min(super::MAX_RADIUS);
        self.lens = Some(LensSelection {
            centre: grid.snap(lens.centre),
            radius,
            reach,
        });
    }
}

/// How far a position lies outside the grid, in cells.
fn distance_to_grid(cells: DVec2) -> f64 {
    let limit = DVec2::splat(Grid::LIMIT.into());
    Bounds {
        min: -limit,
        max: limit - 1.0,
    }
    .distance_to(cells)
}

/// Works out how far from the eye each error exceeds `tolerance`. `docs/design/guarantees.md`
/// derives the formula.
fn reach(grid: Grid, observer: &Observer, tolerance: Length) -> Reach {
    let mut reach = Box::new(match tolerance {
        _ if tolerance.value() == 0.0 => [u32::MAX; ERROR_CODES],
        Length::Metres(metres) => ERRORS.map(|error| {
            if error * grid.cell > metres {
                u32::MAX
            } else {
                0
            }
        }),
        Length::Pixels(pixels) => {
            // A step across the line of sight looks 1 / cos² longer in the frame's corner than at
            // its centre.
            let stretch = 1.0 + ((observer.half_diagonal + pixels) / observer.focal).powi(2);
            // The last term allows for the drawn line lying nearer than the vertex, by as much as
            // the error.
            let distance_per_error = observer.focal * stretch / pixels + 1.0;
            // An eye beyond the grid moves to its edge, and the way there counts like height.
            let height = (observer.height / grid.cell)
                .hypot(distance_to_grid(grid.to_cells(observer.position)));
            let nearest = height.max(observer.clearance / grid.cell);
            ERRORS.map(|error| {
                let distance = error * distance_per_error;
                // Two cells make up for rounding the eye and this root.
                if distance > nearest {
                    (((distance - height) * (distance + height)).sqrt() + 2.0) as u32
                } else {
                    0
                }
            })
        }
    });
    reach[usize::from(ALWAYS)] = u32::MAX;
    reach
}
