//! Moving points from one coordinate system to another.

use super::Crs;
use crate::base::settings::INPUT_CRS;
use crate::base::{Error, Result, lock};
use glam::DVec2;
use std::sync::Mutex;

/// Shifts that may be further off than this many metres get a warning.
const TOLERABLE_ERROR: f64 = 10.0;

/// The way from one coordinate system to another, with the shift between their datums.
#[derive(Clone)]
pub struct Transform {
    pub(super) from: Crs,
    to: Crs,
    is_identity: bool,
    shifts_datum: bool,
}

impl Crs {
    /// The `Transform::quiet` from this system to WGS84 degrees.
    pub fn transform_to_wgs84(&self) -> Transform {
        Transform::quiet(self, &Self::wgs84())
    }

    /// The `Transform::quiet` from WGS84 degrees to this system.
    pub fn transform_from_wgs84(&self) -> Transform {
        Transform::quiet(&Self::wgs84(), self)
    }
}

impl Transform {
    /// Fails if the datums differ and no shift is known for one of them.
    pub fn new(from: &Crs, to: &Crs) -> Result<Self> {
        let transform = Self::quiet(from, to);
        for datum in transform.datums() {
            if !datum.is_tied_to_wgs84() {
                return Err(no_shift(&datum.name, ""));
            }
        }
        Ok(transform)
    }

    /// A transform that takes a datum with no known shift for WGS84, in place of failing. Use it
    /// where an error of some hundred metres does no harm, or where the shifts are checked apart.
    pub fn quiet(from: &Crs, to: &Crs) -> Self {
        Self {
            from: from.clone(),
            to: to.clone(),
            is_identity: from.same_as(to),
            shifts_datum: !from.0.datum.same_as(&to.0.datum),
        }
    }

    /// The datums that points are shifted between.
    fn datums(&self) -> Vec<&super::Datum> {
        if self.shifts_datum {
            vec![&self.from.0.datum, &self.to.0.datum]
        } else {
            Vec::new()
        }
    }

    /// Fails if the datums differ and one of them has no shift around `point`.
    pub fn check_shift_at(&self, point: DVec2) -> Result<()> {
        Self::new(&self.from, &self.to)?;
        let Some(angles) = self.from.unproject(point) else {
            return Ok(());
        };
        for datum in self.datums() {
            if datum.accuracy_at(angles).is_none() {
                return Err(no_shift(&datum.name, " in this area"));
            }
        }
        Ok(())
    }

    /// Warns if the best known shift between the datums is rough around `point`.
    pub fn warn_if_rough_at(&self, point: DVec2) {
        let Some(angles) = self.from.unproject(point) else {
            return;
        };
        for datum in self.datums() {
            if let Some(error) = datum.accuracy_at(angles)
                && error >= TOLERABLE_ERROR
            {
                warn_once(format!(
                    "the shift from the datum {:?} to WGS84 may be off by up to {error} m here. \
                     For better, convert the data with GDAL and the datum's grid file",
                    datum.name
                ));
            }
        }
    }

    /// Transforms one point. Returns `None` where either system does not reach.
    #[inline]
    pub fn apply(&self, point: DVec2) -> Option<DVec2> {
        if self.is_identity {
            return Some(point);
        }
        let mut angles = self.from.unproject(point)?;
        if self.shifts_datum {
            angles = self.from.0.datum.shift_to(&self.to.0.datum, angles)?;
        }
        self.to.project(angles)
    }

    pub fn is_identity(&self) -> bool {
        self.is_identity
    }
}

fn no_shift(datum: &str, area: &str) -> Error {
    Error::coordinate_system(
        format!(
            "no shift to WGS84 is known for the datum {datum:?}{area}, so data on another datum \
             would lie 100 to 1000 m off"
        ),
        format!(
            "Give the system with its shift, as a PROJ string with +towgs84=DX,DY,DZ: for lines in \
             {INPUT_CRS}, for a raster with `gdal_edit -a_srs`"
        ),
    )
}

/// Logs a warning only once in the process, since every tile and feature layer makes its own
/// transforms.
fn warn_once(message: String) {
    static GIVEN: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut given = lock(&GIVEN);
    if !given.contains(&message) {
        log::warn!("{message}");
        given.push(message);
    }
}
