//! Coordinate reference systems. `proj4rs` does the projections; the datum is recognised and
//! shifted apart from it, since an ESRI `.prj` only names its datum and `proj4rs` would then skip
//! the shift in silence.

mod datum;
mod epsg;
mod messages;
mod other_codes;
mod patches;
pub mod projjson;
#[cfg(test)]
mod tests;
mod transform;
pub mod vertical;
mod wkt;
mod writing;

pub use datum::{ellipsoid, ellipsoid_of_datum};
pub use patches::Patches;
pub use transform::Transform;
pub use wkt::around_proj_string;

use crate::base::{Error, Result, excerpt};
use datum::Datum;
use glam::DVec2;
use messages::{HOW_TO_WRITE, unsupported};
use proj4rs::Proj;
use std::sync::{Arc, LazyLock, OnceLock};

/// Cheap to clone. Coordinates are easting and northing, or longitude and latitude, in that order.
#[derive(Clone)]
pub struct Crs(Arc<System>);

struct System {
    definition: String,
    /// The projection and its ellipsoid, as a PROJ string with no datum.
    parameters: String,
    projection: Proj,
    /// What one unit is, in radians for a geographic system; 1 for a projected one.
    to_radians: f64,
    datum: Datum,
    epsg: OnceLock<Option<u32>>,
}

/// Longitude and latitude from Greenwich, on whichever datum the other side of a projection has.
static ANGLES: LazyLock<Proj> =
    LazyLock::new(|| Proj::from_proj_string("+proj=longlat").expect("a valid string"));

impl Crs {
    /// Takes `EPSG:2056`, `2056`, `ESRI:102003`, `IGNF:LAMB93`, an OGC URN or URL, a PROJ string,
    /// or ESRI or OGC WKT.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\0');
        if wkt::is_wkt(text) {
            Self::from_wkt(text)
        } else if let Some(other) = other_codes::find(text) {
            Self::assemble(other.code, other.proj_string, Some(&other.wkt), None)
        } else if let Some(code) = epsg::code_in(text) {
            // `EPSG:2056+5728` must keep its vertical part.
            let vertical = vertical::second_code(text)
                .map(|code| format!("+{code}"))
                .unwrap_or_default();
            Self::from_code(&format!("EPSG:{code}{vertical}"), code)
        } else if text.contains("proj=") {
            Self::assemble(text, text, None, None)
        } else {
            Err(Error::coordinate_system(
                format!("{:?} is not a coordinate system", excerpt(text)),
                HOW_TO_WRITE,
            ))
        }
    }

    pub fn from_epsg(code: u32) -> Result<Self> {
        Self::from_code(&format!("EPSG:{code}"), code)
    }

    fn from_code(definition: &str, code: u32) -> Result<Self> {
        let known = epsg::definition(code).ok_or_else(|| {
            Error::coordinate_system(
                format!(
                    "{}:{code} is not in the built-in list of coordinate systems",
                    if code > 32767 { "ESRI" } else { "EPSG" }
                ),
                "Check the code, or give the system as a PROJ string or WKT",
            )
        })?;
        let crs = Self::from_known(definition, known)?;
        crs.0.epsg.get_or_init(|| Some(known.code));
        Ok(crs)
    }

    fn from_known(definition: &str, known: epsg::Known) -> Result<Self> {
        match known.proj_string {
            Some(string) => Self::assemble(definition, string, Some(known.wkt), None),
            None => Self::assemble(
                definition,
                &wkt::to_proj_string(known.wkt)?,
                Some(known.wkt),
                None,
            ),
        }
    }

    pub fn wgs84() -> Self {
        Self::from_epsg(4326).expect("WGS84 is in the list")
    }

    fn from_wkt(text: &str) -> Result<Self> {
        let horizontal = wkt::horizontal_part(text)?;
        let own_shift = wkt::own_shift(text);
        wkt::to_proj_string(horizontal)
            .and_then(|parameters| {
                Self::assemble(text, &parameters, Some(horizontal), own_shift.as_deref())
            })
            .or_else(
                |error| match wkt::epsg_code(horizontal).and_then(epsg::definition) {
                    Some(known) => Self::from_known(text, known),
                    None => Err(error),
                },
            )
    }

    fn assemble(
        definition: &str,
        proj_string: &str,
        wkt: Option<&str>,
        own_shift: Option<&str>,
    ) -> Result<Self> {
        let name = || {
            wkt.and_then(wkt::name)
                .map_or_else(|| excerpt(definition), excerpt)
        };
        let invalid = |why: &dyn std::fmt::Display| {
            Error::coordinate_system(
                format!("the coordinate system {:?} is not valid: {why}", name()),
                HOW_TO_WRITE,
            )
        };
        let mut words: Vec<(&str, &str)> = proj_string
            .split_whitespace()
            .map(|word| word.trim_start_matches('+'))
            .map(|word| word.split_once('=').unwrap_or((word, "")))
            .collect();
        if let Some(wkt) = wkt {
            wkt::mend(&mut words, wkt);
        }
        // As in PROJ, Miller's projection is of the sphere of the ellipsoid's area.
        if words.contains(&("proj", "mill")) && !words.contains(&("R_A", "")) {
            words.push(("R_A", ""));
        }
        let parameters = datum::without_datum(&words);
        let projection = Proj::from_proj_string(&parameters).map_err(|error| match error {
            proj4rs::errors::Error::ProjectionNotFound => unsupported(
                &name(),
                words
                    .iter()
                    .find(|word| word.0 == "proj")
                    .map_or("", |word| word.1),
            ),
            error => invalid(&error),
        })?;
        if projection.is_geocent() || !projection.has_inverse() || !projection.has_forward() {
            return Err(unsupported(&name(), projection.projname()));
        }
        if !(projection.to_meter().is_finite() && projection.to_meter() > 0.0) {
            return Err(invalid(&"its unit is not a positive length"));
        }
        let datum = Datum::recognise(&words, wkt, own_shift).map_err(|error| invalid(&error))?;
        let to_radians = match projection.is_latlong() {
            true => wkt.and_then(wkt::angular_unit).unwrap_or(1f64.to_radians()),
            false => 1.0,
        };
        let definition = definition.to_owned();
        Ok(Self(Arc::new(System {
            definition,
            parameters,
            projection,
            to_radians,
            datum,
            epsg: OnceLock::new(),
        })))
    }

    /// Text that `parse` turns into this system again.
    pub fn definition(&self) -> &str {
        &self.0.definition
    }

    /// The EPSG code of this system, also where its definition does not say so.
    pub fn epsg(&self) -> Option<u32> {
        *self.0.epsg.get_or_init(|| epsg::identify(self))
    }

    pub fn datum_code(&self) -> Option<u32> {
        self.0.datum.code()
    }

    /// For people: the EPSG code, else the name, else the PROJ string.
    pub fn label(&self) -> String {
        match self.epsg() {
            Some(code) => format!("EPSG:{code}"),
            None => match wkt::name(self.definition()) {
                Some("unknown" | "unnamed" | "") => self.0.parameters.clone(),
                name => name.unwrap_or(self.definition()).to_owned(),
            },
        }
    }

    pub fn is_geographic(&self) -> bool {
        self.0.projection.is_latlong()
    }

    /// 1 for a geographic system.
    pub fn metres_per_unit(&self) -> f64 {
        if self.is_geographic() {
            1.0
        } else {
            self.0.projection.to_meter()
        }
    }

    /// 1 for a projected system.
    pub fn radians_per_unit(&self) -> f64 {
        self.0.to_radians
    }

    /// Where x is longitude, or in proportion to it: the x of the central meridian, and its growth
    /// once round the Earth.
    pub fn centre_and_period(&self) -> Option<(f64, f64)> {
        let projection = &self.0.projection;
        if self.is_geographic() {
            return Some((0.0, std::f64::consts::TAU / self.0.to_radians));
        }
        let is_cylindrical =
            ["merc", "webmerc", "eqc", "mill", "cea"].contains(&projection.projname());
        let meridian = projection.longitude_of_origin() + projection.from_greenwich();
        let x_at = |radians: f64| {
            is_cylindrical
                .then(|| self.project(DVec2::new(meridian + radians, 0.0)))?
                .map(|point| point.x)
        };
        Some((
            x_at(0.0)?,
            (x_at(1.0)? - x_at(0.0)?).abs() * std::f64::consts::TAU,
        ))
    }

    /// False where the axes point west and south, say.
    pub fn points_east_and_north(&self) -> bool {
        self.0.projection.is_normalized_axis()
    }

    /// Whether longitudes beyond 180° continue past the map's edge instead of wrapping round.
    pub fn runs_over_the_edge(&self) -> bool {
        self.0.parameters.split(' ').any(|word| word == "+over")
    }

    /// Whether both give each place the same numbers, however they are spelled.
    pub fn same_as(&self, other: &Self) -> bool {
        if self.definition() == other.definition() {
            return true;
        }
        self.0.datum.same_as(&other.0.datum) && self.projects_as(other)
    }

    /// Whether this system is `other` with a shift to WGS84 added, where that has none, or with a
    /// shift of its own.
    pub fn refines(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.0.datum, &other.0.datum);
        let states_shift =
            ours.code().is_none() && ours.is_tied_to_wgs84() && !ours.moves_nothing();
        let adds_shift = ours.is_tied_to_wgs84() && !theirs.is_tied_to_wgs84();
        (states_shift || adds_shift) && ours.has_ellipsoid_of(theirs) && self.projects_as(other)
    }

    /// The projection that the words of a PROJ string describe, on this system's datum.
    pub fn with_projection(&self, projection: &str) -> Result<Self> {
        let datum = &self.0.datum;
        let (a, b) = datum.axes();
        Self::parse(&around_proj_string(
            &format!("{projection} +a={a} +b={b}"),
            datum.name(),
            datum.code(),
            None,
        ))
    }

    /// Whether both give the same numbers for the same longitude and latitude, each on its own
    /// datum.
    fn projects_as(&self, other: &Self) -> bool {
        if self.is_geographic() != other.is_geographic() {
            return false;
        }
        let projection = &self.0.projection;
        let origin = DVec2::new(
            projection.longitude_of_origin() + projection.from_greenwich(),
            projection.latitude_of_origin().clamp(-1.4, 1.4),
        );
        let tolerance = if self.is_geographic() { 1e-8 } else { 1e-3 };
        [
            DVec2::new(0.02, 0.01),
            DVec2::new(-0.03, 0.05),
            DVec2::new(0.01, -0.04),
        ]
        .into_iter()
        .all(|offset| {
            let both = self
                .project(origin + offset)
                .zip(other.project(origin + offset));
            both.is_some_and(|(ours, theirs)| ours.distance(theirs) < tolerance)
        })
    }

    /// From longitude and latitude in radians, on this system's own datum.
    fn project(&self, angles: DVec2) -> Option<DVec2> {
        let mut point = (angles.x, angles.y, 0.0);
        proj4rs::transform::transform(&ANGLES, &self.0.projection, &mut point).ok()?;
        Some(DVec2::new(point.0, point.1) / self.0.to_radians).filter(|point| point.is_finite())
    }

    fn unproject(&self, point: DVec2) -> Option<DVec2> {
        use std::f64::consts::{FRAC_PI_2, TAU};
        let inverse = |point: DVec2| {
            let mut angles = (
                point.x * self.0.to_radians,
                point.y * self.0.to_radians,
                0.0,
            );
            proj4rs::transform::transform(&self.0.projection, &ANGLES, &mut angles)
                .ok()
                .map(|()| angles)
        };
        // A vertex on the rim of a world map may be rounded to just outside it.
        let angles = inverse(point).or_else(|| inverse(point * (1.0 - 1e-9)))?;
        // World data sets overshoot the poles by a rounding error, and Pacific ones run from 0° to
        // 360°.
        let on_earth = angles.0.abs() <= 1.5 * TAU && angles.1.abs() <= FRAC_PI_2 + 1e-5;
        on_earth.then(|| DVec2::new(angles.0, angles.1.clamp(-FRAC_PI_2, FRAC_PI_2)))
    }
}

/// Whether `definition` is one of the ways in which files say that their place on Earth is unknown.
pub fn is_undefined(definition: &str) -> bool {
    let start = definition
        .trim_start()
        .chars()
        .take(16)
        .collect::<String>()
        .to_ascii_uppercase();
    start.is_empty()
        || [
            "LOCAL_CS",
            "ENGCRS",
            "ENGINEERINGCRS",
            "UNDEFINED",
            "{B286C06B",
        ]
        .iter()
        .any(|word| start.starts_with(word))
}
