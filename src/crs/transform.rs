//! Moving points from one coordinate system to another.

use super::Crs;
use crate::error::Result;
use crate::lock::lock;
use glam::DVec2;
use std::sync::Mutex;

/// Shifts that may be further off than this many metres get a warning.
const TOLERABLE_ERROR: f64 = 10.0;

#[derive(Clone)]
pub struct Transform {
    from: Crs,
    to: Crs,
    is_identity: bool,
    shifts_datum: bool,
}

impl Transform {
    /// Warns if the datums differ and one of them cannot be shifted.
    pub fn new(from: &Crs, to: &Crs) -> Result<Self> {
        let transform = Self::quiet(from, to);
        for datum in transform.datums().filter(|datum| !datum.is_tied_to_wgs84()) {
            warn_once(format!(
                "no shift to WGS84 is known for the datum {:?}, so data on other datums may lie off by 100 to 1000 m. \
                 Give the system as a PROJ string with +towgs84",
                datum.name()
            ));
        }
        Ok(transform)
    }

    /// For looking around, where an error of the datum does no harm.
    pub fn quiet(from: &Crs, to: &Crs) -> Self {
        let shifts_datum = !from.0.datum.same_as(&to.0.datum);
        Self { from: from.clone(), to: to.clone(), is_identity: from.same_as(to), shifts_datum }
    }

    fn datums(&self) -> impl Iterator<Item = &super::Datum> {
        [&self.from.0.datum, &self.to.0.datum].into_iter().filter(|_| self.shifts_datum)
    }

    /// Warns if the shift between the datums is rough or unknown around `point`.
    pub fn warn_if_rough_at(&self, point: DVec2) {
        let Some(angles) = self.from.unproject(point) else { return };
        for datum in self.datums().filter(|datum| datum.is_tied_to_wgs84()) {
            let name = datum.name();
            match datum.accuracy_at(angles) {
                Some(error) if error < TOLERABLE_ERROR => {}
                Some(error) => warn_once(format!(
                    "the shift from the datum {name:?} to WGS84 may be off by up to {error} m here. For better, convert \
                     the data with GDAL and the datum's grid file"
                )),
                None => warn_once(format!(
                    "the data lies outside the area in which the datum {name:?} can be shifted, so data on other datums \
                     may lie off by 100 to 1000 m. Check the coordinate system"
                )),
            }
        }
    }

    pub(super) fn starts_from_angles(&self) -> bool {
        self.from.is_geographic()
    }

    /// `None` where either system does not reach.
    #[inline]
    pub fn apply(&self, point: DVec2) -> Option<DVec2> {
        if self.is_identity {
            return Some(point);
        }
        let mut angles = self.from.unproject(point)?;
        if self.shifts_datum {
            angles = self.to.0.datum.out_of_wgs84(self.from.0.datum.to_wgs84(angles)?)?;
        }
        self.to.project(angles)
    }

    pub fn is_identity(&self) -> bool {
        self.is_identity
    }
}

/// Every tile and layer makes its own transforms.
fn warn_once(message: String) {
    static GIVEN: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut given = lock(&GIVEN);
    if !given.contains(&message) {
        log::warn!("{message}");
        given.push(message);
    }
}
