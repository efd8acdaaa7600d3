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
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::{Arc, LazyLock, OnceLock};

/// A coordinate reference system, which is cheap to clone. Coordinates are easting and northing, or
/// longitude and latitude, in that order.
#[derive(Clone)]
pub struct Crs(Arc<System>);

struct System {
    /// The text that the system was parsed from.
    definition: String,
    /// The projection and its ellipsoid, as a PROJ string with no datum.
    parameters: String,
    projection: Proj,
    /// What one unit is, in radians for a geographic system; 1 for a projected one.
    to_radians: f64,
    datum: Datum,
    /// The system's EPSG code, which is searched for when it is first needed.
    epsg: OnceLock<Option<u32>>,
}

/// The words of a PROJ string, as pairs of a name and a value. `+lat_0=5` is `("lat_0", "5")`, and
/// `+south` is `("south", "")`.
type Words<'a> = [(&'a str, &'a str)];

fn word_in<'a>(words: &Words<'a>, name: &str) -> Option<&'a str> {
    words.iter().find(|word| word.0 == name).map(|word| word.1)
}

/// Has `proj4rs` transform one point. Angles are in radians.
fn convert(from: &Proj, to: &Proj, point: DVec2) -> Option<DVec2> {
    let mut point = (point.x, point.y, 0.0);
    proj4rs::transform::transform(from, to, &mut point).ok()?;
    Some(DVec2::new(point.0, point.1))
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

    /// Parses a definition that may be absent.
    pub fn parse_optional(text: &Option<impl AsRef<str>>) -> Result<Option<Self>> {
        text.as_ref()
            .map(|text| Self::parse(text.as_ref()))
            .transpose()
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
        let crs = Self::from_listed(definition, known)?;
        crs.0.epsg.get_or_init(|| Some(known.code));
        Ok(crs)
    }

    fn from_listed(definition: &str, listed: epsg::ListedSystem) -> Result<Self> {
        let proj_string = match listed.proj_string {
            Some(string) => string,
            None => &wkt::to_proj_string(listed.wkt)?,
        };
        Self::assemble(definition, proj_string, Some(listed.wkt), None)
    }

    pub fn wgs84() -> Self {
        static WGS84: LazyLock<Crs> =
            LazyLock::new(|| Crs::from_epsg(4326).expect("WGS84 is in the list"));
        WGS84.clone()
    }

    fn from_wkt(text: &str) -> Result<Self> {
        let horizontal = wkt::horizontal_part(text)?;
        let own_shift = wkt::own_shift(text);
        let parsed = wkt::to_proj_string(horizontal).and_then(|parameters| {
            Self::assemble(text, &parameters, Some(horizontal), own_shift.as_deref())
        });
        if parsed.is_err()
            && let Some(listed) = wkt::epsg_code(horizontal).and_then(epsg::definition)
        {
            return Self::from_listed(text, listed);
        }
        parsed
    }

    /// Makes the system of `proj_string`. `wkt` is the text that the string stands for, if any, and
    /// names the datum. For `own_shift`, see `Datum::recognise`.
    fn assemble(
        definition: &str,
        proj_string: &str,
        wkt: Option<&str>,
        own_shift: Option<&str>,
    ) -> Result<Self> {
        let name = excerpt(wkt.and_then(wkt::name).unwrap_or(definition));
        let invalid = |why: &dyn std::fmt::Display| {
            Error::coordinate_system(
                format!("the coordinate system {name:?} is not valid: {why}"),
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
            proj4rs::errors::Error::ProjectionNotFound => {
                unsupported(&name, word_in(&words, "proj").unwrap_or(""))
            }
            error => invalid(&error),
        })?;
        if projection.is_geocent() || !projection.has_inverse() || !projection.has_forward() {
            return Err(unsupported(&name, projection.projname()));
        }
        if !(projection.to_meter().is_finite() && projection.to_meter() > 0.0) {
            return Err(invalid(&"its unit is not a positive length"));
        }
        let datum = Datum::recognise(&words, wkt, own_shift).map_err(|error| invalid(&error))?;
        let to_radians = if projection.is_latlong() {
            wkt.and_then(wkt::angular_unit).unwrap_or(1f64.to_radians())
        } else {
            1.0
        };
        Ok(Self(Arc::new(System {
            definition: definition.to_owned(),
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
        self.0.datum.code
    }

    /// What messages call the system: its EPSG code, else its name, else its PROJ string.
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

    /// The length of one unit of a projected system. It is 1 for a geographic system.
    pub fn metres_per_unit(&self) -> f64 {
        if self.is_geographic() {
            1.0
        } else {
            self.0.projection.to_meter()
        }
    }

    /// The angle of one unit of a geographic system. It is 1 for a projected system.
    pub fn radians_per_unit(&self) -> f64 {
        self.0.to_radians
    }

    /// The longitude from Greenwich and the latitude of the projection's origin, in radians.
    fn origin(&self) -> DVec2 {
        let projection = &self.0.projection;
        DVec2::new(
            projection.longitude_of_origin() + projection.from_greenwich(),
            projection.latitude_of_origin(),
        )
    }

    /// The x of the central meridian, and how much x grows once round the Earth. It is `None`
    /// unless x is longitude, or in proportion to it.
    pub fn centre_and_circumference(&self) -> Option<(f64, f64)> {
        if self.is_geographic() {
            return Some((0.0, TAU / self.0.to_radians));
        }
        if !["merc", "webmerc", "eqc", "mill", "cea"].contains(&self.0.projection.projname()) {
            return None;
        }
        let meridian = self.origin().x;
        let centre = self.project(DVec2::new(meridian, 0.0))?.x;
        let one_radian_east = self.project(DVec2::new(meridian + 1.0, 0.0))?.x;
        Some((centre, (one_radian_east - centre).abs() * TAU))
    }

    /// Whether x grows eastwards and y northwards. In some systems the axes point west and south.
    pub fn points_east_and_north(&self) -> bool {
        self.0.projection.is_normalized_axis()
    }

    /// Whether longitudes beyond 180° continue past the map's edge instead of wrapping round.
    pub fn runs_over_the_edge(&self) -> bool {
        self.0.parameters.split(' ').any(|word| word == "+over")
    }

    /// Whether both systems give each place the same numbers, however they are spelled.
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
        let states_shift = ours.code.is_none() && ours.is_tied_to_wgs84() && !ours.moves_nothing();
        let adds_shift = ours.is_tied_to_wgs84() && !theirs.is_tied_to_wgs84();
        (states_shift || adds_shift) && ours.has_ellipsoid_of(theirs) && self.projects_as(other)
    }

    /// The projection that the words of a PROJ string describe, on this system's datum.
    pub fn with_projection(&self, projection: &str) -> Result<Self> {
        let datum = &self.0.datum;
        let (a, b) = datum.axes;
        Self::parse(&around_proj_string(
            &format!("{projection} +a={a} +b={b}"),
            &datum.name,
            datum.code,
            None,
        ))
    }

    /// Whether both systems give the same numbers for the same longitude and latitude, each on its
    /// own datum. Three places near the origin are tried.
    fn projects_as(&self, other: &Self) -> bool {
        if self.is_geographic() != other.is_geographic() {
            return false;
        }
        let mut origin = self.origin();
        origin.y = origin.y.clamp(-1.4, 1.4);
        let tolerance = if self.is_geographic() { 1e-8 } else { 1e-3 };
        [[0.02, 0.01], [-0.03, 0.05], [0.01, -0.04]]
            .into_iter()
            .all(|offset| {
                let place = origin + DVec2::from(offset);
                let both = self.project(place).zip(other.project(place));
                both.is_some_and(|(ours, theirs)| ours.distance(theirs) < tolerance)
            })
    }

    /// The coordinates of a longitude and latitude, which are in radians and on this system's own
    /// datum.
    fn project(&self, angles: DVec2) -> Option<DVec2> {
        let point = convert(&ANGLES, &self.0.projection, angles)? / self.0.to_radians;
        point.is_finite().then_some(point)
    }

    /// The inverse of `project`. It is `None` for a point that is no place on Earth.
    fn unproject(&self, point: DVec2) -> Option<DVec2> {
        let inverse =
            |point: DVec2| convert(&self.0.projection, &ANGLES, point * self.0.to_radians);
        // A vertex on the rim of a world map may be rounded to just outside it.
        let angles = inverse(point).or_else(|| inverse(point * (1.0 - 1e-9)))?;
        // World data sets overshoot the poles by a rounding error, and Pacific ones run from 0° to
        // 360°.
        let on_earth = angles.x.abs() <= 1.5 * TAU && angles.y.abs() <= FRAC_PI_2 + 1e-5;
        on_earth.then(|| angles.with_y(angles.y.clamp(-FRAC_PI_2, FRAC_PI_2)))
    }
}

/// Whether `definition` is one of the ways in which files say that their place on Earth is unknown.
pub fn is_undefined(definition: &str) -> bool {
    let start = definition.trim_start().to_ascii_uppercase();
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
