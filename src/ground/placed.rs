//! Where a raster lies in the scene: the transforms between its pixels and the scene's metres, its
//! footprint, and the size of its pixels.

use crate::base::settings::INPUT_CRS;
use crate::base::{Error, Result};
use crate::crs::{Crs, Transform};
use crate::geometry::Bounds;
use crate::io::raster::Raster;
use crate::placement::Placement;
use glam::{DAffine2, DMat2, DVec2};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Ground further than this many metres from the lines is left out, since projections break down
/// far from their centre.
const REACH: f64 = 500_000.0;
/// Metres by which a point may miss itself on the way to the raster's system and back.
const ROUND_TRIP: f64 = 10_000.0;
/// Steps along each side of the lattices that find a raster's outline.
const PROBES: usize = 32;
/// Takes the place of `PROBES` for a small raster of a large mosaic, whose edges are all but
/// straight.
const FEW_PROBES: usize = 3;
/// A raster with shorter sides than this many metres counts as small for `FEW_PROBES`.
const SMALL_TILE: f64 = 20_000.0;

pub struct PlacedRaster {
    pub raster: Arc<Raster>,
    /// Bounds on the raster in the scene's metres, as far as it is within `REACH` of the lines.
    /// The bounds are empty if the whole raster is out of reach.
    pub footprint: Bounds,
    /// Metres from one column to the next and one row to the next, near the lines.
    pub pixel_size: DVec2,
    from_world: DAffine2,
    /// The transforms into the scene's system and back, where the raster is in another system.
    transforms: Option<[Transform; 2]>,
    /// For a raster in angles, which may run past 180°: the longitude of its middle, and a full
    /// turn, in its unit.
    middle_and_turn: Option<(f64, f64)>,
    metres_per_unit: f64,
}

impl PlacedRaster {
    pub fn new(
        raster: Raster,
        placement: &Placement,
        lines: Bounds,
        is_one_of_many: bool,
    ) -> Result<Self> {
        let path = raster.path.clone();
        let in_file = |error: Error| error.in_file(&path);
        let middle = raster.to_world.transform_point2(raster.extent.centre());
        let own = raster
            .crs
            .clone()
            .or_else(|| is_in_degrees(&raster, placement).then(Crs::wgs84));
        let transforms = match (&own, &placement.crs) {
            (Some(own), Some(scene)) => Some([
                Transform::new(own, scene).map_err(in_file)?,
                Transform::new(scene, own).map_err(in_file)?,
            ]),
            (Some(own), None) => {
                let cause = format!(
                    "it is in {}, but the lines name no coordinate system",
                    own.label()
                );
                let remedy = format!("Name the system of the lines with {INPUT_CRS}");
                return Err(in_file(Error::coordinate_system(cause, remedy)));
            }
            (None, _) => None,
        };
        let turn = own
            .filter(Crs::is_geographic)
            .map(|crs| TAU / crs.radians_per_unit());
        let mut source = Self {
            footprint: Bounds::EMPTY,
            pixel_size: DVec2::ONE,
            from_world: raster.to_world.inverse(),
            transforms: transforms.filter(|[to_scene, _]| !to_scene.is_identity()),
            middle_and_turn: turn.map(|turn| (middle.x, turn)),
            metres_per_unit: placement.metres_per_unit,
            raster: raster.into(),
        };
        if !(is_one_of_many && source.survey_quickly(lines)) {
            source.survey(lines);
        }
        // The datum shift matters where the raster meets the lines. A worldwide raster's middle is
        // far from there.
        if let Some([_, to_own]) = &source.transforms
            && !source.footprint.is_empty()
        {
            let nearest = lines
                .centre()
                .clamp(source.footprint.min, source.footprint.max);
            if nearest == lines.centre() {
                to_own
                    .check_shift_at(nearest / source.metres_per_unit)
                    .map_err(in_file)?;
            }
            to_own.warn_if_rough_at(nearest / source.metres_per_unit);
        }
        Ok(source)
    }

    /// The raster's columns and rows.
    pub fn size(&self) -> DVec2 {
        size_of(&self.raster)
    }

    /// The footprint, grown by a hundredth of its size and by one pixel of `pixel_size` metres.
    pub fn loose_footprint(&self, pixel_size: DVec2) -> Bounds {
        self.footprint
            .grown(self.footprint.size().max_element() / 100.0 + pixel_size.max_element())
    }

    /// Whether the raster names no system and was taken to be in WGS84.
    pub fn is_assumed_wgs84(&self) -> bool {
        self.raster.crs.is_none() && self.transforms.is_some()
    }

    /// Whether the raster's rows and columns run along the scene's axes.
    pub fn is_aligned(&self) -> bool {
        let DMat2 { x_axis, y_axis } = self.raster.to_world.matrix2;
        self.transforms.is_none() && x_axis.y == 0.0 && y_axis.x == 0.0
    }

    /// Where a position in the raster's pixels lies in the scene, in metres.
    pub fn scene_at(&self, pixel: DVec2) -> Option<DVec2> {
        let mut point = self.raster.to_world.transform_point2(pixel);
        if let Some([to_scene, _]) = &self.transforms {
            point = to_scene.apply(point)?;
        }
        Some(point * self.metres_per_unit)
    }

    /// The inverse of `scene_at`.
    pub fn pixel_at(&self, metres: DVec2) -> Option<DVec2> {
        let scene = metres / self.metres_per_unit;
        let mut world = match &self.transforms {
            None => scene,
            // Past the edge of a world map a projection wraps round, and would show the raster a
            // second time.
            Some([to_scene, to_own]) => to_own.apply(scene).filter(|world| {
                to_scene
                    .apply(*world)
                    .is_some_and(|back| back.distance(scene) * self.metres_per_unit < ROUND_TRIP)
            })?,
        };
        if let Some((middle, turn)) = self.middle_and_turn {
            world.x -= ((world.x - middle) / turn).round() * turn;
        }
        Some(self.from_world.transform_point2(world))
    }

    /// Whether any of the raster lies in `area`.
    pub fn reaches_into(&self, area: Bounds) -> bool {
        let whole = self.raster.extent;
        let shared = self.footprint.intersection(area);
        !shared.is_empty()
            && Bounds::around(lattice(shared).filter_map(|point| self.pixel_at(point)))
                .intersects(whole)
    }

    /// Where a pixel lies in the scene, provided that the way back leads to the same pixel.
    fn round_trip(&self, pixel: DVec2) -> Option<DVec2> {
        let point = self.scene_at(pixel)?;
        (self.pixel_at(point)?.distance(pixel) < 1.0 + 1e-4 * self.size().length()).then_some(point)
    }

    /// Sets the footprint and the pixel size from a few points. Returns false if the raster needs
    /// the full `survey`.
    fn survey_quickly(&mut self, lines: Bounds) -> bool {
        let points: Option<Vec<_>> = lattice_of(self.raster.extent, FEW_PROBES)
            .map(|pixel| self.round_trip(pixel))
            .collect();
        if let Some(outline) = points.map(Bounds::around)
            && outline.size().max_element() < SMALL_TILE
            && let Some(size) = self.pixel_size_at(outline.centre())
        {
            self.footprint = outline.intersection(reach_of(lines));
            self.pixel_size = size;
            return true;
        }
        false
    }

    /// Sets the footprint and the pixel size.
    fn survey(&mut self, lines: Bounds) {
        let whole = self.raster.extent;
        let reach = reach_of(lines);
        let mut points: Vec<DVec2> = lattice(whole)
            .filter_map(|pixel| self.round_trip(pixel))
            .collect();
        let outline = Bounds::around(points.iter().copied());
        // A raster of a continent has few lattice points near the lines, or none, so look from that
        // side too.
        if points.len() < (PROBES + 1).pow(2) || outline.intersection(reach) != outline {
            points.extend(lattice(reach).filter(|&point| {
                self.pixel_at(point)
                    .is_some_and(|pixel| whole.distance_to(pixel) == 0.0)
            }));
        }
        let mut outline = Bounds::around(points.iter().copied());
        if self.transforms.is_some() && outline.size().max_element() > REACH {
            // At this size the edge of the raster, or of the world, may lie well between two
            // lattice points.
            outline = outline.grown(outline.size().max_element() / PROBES as f64);
        }
        self.footprint = outline.intersection(reach);
        // The pixel size is the median over the lines, since pixels shrink to nothing at a pole.
        let shared = self.footprint.intersection(lines);
        let probes = if shared.is_empty() {
            points
        } else {
            lattice(shared).collect()
        };
        let mut sizes: Vec<DVec2> = probes
            .iter()
            .step_by(7)
            .filter_map(|point| self.pixel_size_at(*point))
            .collect();
        sizes.sort_by(|a, b| a.element_product().total_cmp(&b.element_product()));
        match sizes.get(sizes.len() / 2) {
            Some(size) => self.pixel_size = *size,
            None => self.footprint = Bounds::EMPTY,
        }
    }

    fn pixel_size_at(&self, point: DVec2) -> Option<DVec2> {
        let steps = match self.transforms {
            None => self.raster.to_world.matrix2 * self.metres_per_unit,
            Some(_) => {
                let here = self.pixel_at(point)?;
                let east = self.pixel_at(point + DVec2::X)? - here;
                let north = self.pixel_at(point + DVec2::Y)? - here;
                let slopes = DMat2::from_cols(east, north);
                if slopes.determinant() == 0.0 {
                    return None;
                }
                slopes.inverse()
            }
        };
        let size = DVec2::new(steps.x_axis.length(), steps.y_axis.length());
        (size.is_finite() && size.min_element() > 0.0).then_some(size)
    }
}

fn size_of(raster: &Raster) -> DVec2 {
    DVec2::new(raster.columns as f64, raster.rows as f64)
}

/// Whether a raster that names no system has numbers that can be degrees, in a scene that is on
/// Earth.
fn is_in_degrees(raster: &Raster, placement: &Placement) -> bool {
    let corners =
        [DVec2::ZERO, size_of(raster)].map(|corner| raster.to_world.transform_point2(corner));
    placement.crs.is_some()
        && corners
            .iter()
            .all(|corner| corner.x.abs() <= 361.0 && corner.y.abs() <= 91.0)
}

fn reach_of(lines: Bounds) -> Bounds {
    lines.grown(REACH.max(lines.size().max_element()))
}

/// Points that are spread evenly over an area, its edges included.
pub fn lattice(area: Bounds) -> impl Iterator<Item = DVec2> {
    lattice_of(area, PROBES)
}

fn lattice_of(area: Bounds, count: usize) -> impl Iterator<Item = DVec2> {
    let steps = (0..=count)
        .flat_map(move |row| (0..=count).map(move |column| DVec2::new(column as f64, row as f64)));
    steps.map(move |step| area.min + area.size() * step / count as f64)
}
