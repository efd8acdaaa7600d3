//! Writes a coordinate system as WKT of version 1, which every format that we write takes and every
//! GIS reads.

use super::datum::Datum;
use super::vertical::VerticalSystem;
use super::{Crs, epsg, wkt};

/// A parameter's name in WKT, and its name in a PROJ string.
type Parameter = (&'static str, &'static str);

const ORIGIN_LATITUDE: Parameter = ("latitude_of_origin", "lat_0");
const MERIDIAN: Parameter = ("central_meridian", "lon_0");
const CENTRE_LATITUDE: Parameter = ("latitude_of_center", "lat_0");
const CENTRE_LONGITUDE: Parameter = ("longitude_of_center", "lon_0");
const FIRST_PARALLEL: Parameter = ("standard_parallel_1", "lat_1");
const SECOND_PARALLEL: Parameter = ("standard_parallel_2", "lat_2");
const TRUE_PARALLEL: Parameter = ("standard_parallel_1", "lat_ts");
const SCALE: Parameter = ("scale_factor", "k_0");
/// The only parameters that are lengths. WKT gives them in the system's own unit, and PROJ in
/// metres.
const FALSE_ORIGIN: [Parameter; 2] = [("false_easting", "x_0"), ("false_northing", "y_0")];
const NATURAL_ORIGIN: &[Parameter] = &[ORIGIN_LATITUDE, MERIDIAN, SCALE];
const CONIC: &[Parameter] = &[
    CENTRE_LATITUDE,
    CENTRE_LONGITUDE,
    FIRST_PARALLEL,
    SECOND_PARALLEL,
];
const OBLIQUE: &[Parameter] = &[
    CENTRE_LATITUDE,
    ("longitude_of_center", "lonc"),
    ("azimuth", "alpha"),
    ("rectified_grid_angle", "gamma"),
    SCALE,
];

/// PROJ's name for a projection, GDAL's name for it in WKT, and its parameters besides the false
/// origin. Where a projection has several forms, the first that gives the same numbers is written.
const METHODS: &[(&str, &str, &[Parameter])] = &[
    ("tmerc", "Transverse_Mercator", NATURAL_ORIGIN),
    (
        "tmerc",
        "Transverse_Mercator_South_Orientated",
        NATURAL_ORIGIN,
    ),
    ("etmerc", "Transverse_Mercator", NATURAL_ORIGIN),
    ("utm", "Transverse_Mercator", NATURAL_ORIGIN),
    ("lcc", "Lambert_Conformal_Conic_1SP", NATURAL_ORIGIN),
    (
        "lcc",
        "Lambert_Conformal_Conic_2SP",
        &[ORIGIN_LATITUDE, MERIDIAN, FIRST_PARALLEL, SECOND_PARALLEL],
    ),
    ("aea", "Albers_Conic_Equal_Area", CONIC),
    ("eqdc", "Equidistant_Conic", CONIC),
    (
        "laea",
        "Lambert_Azimuthal_Equal_Area",
        &[CENTRE_LATITUDE, CENTRE_LONGITUDE],
    ),
    (
        "aeqd",
        "Azimuthal_Equidistant",
        &[CENTRE_LATITUDE, CENTRE_LONGITUDE],
    ),
    ("merc", "Mercator_2SP", &[TRUE_PARALLEL, MERIDIAN]),
    ("merc", "Mercator_1SP", &[MERIDIAN, SCALE]),
    (
        "stere",
        "Polar_Stereographic",
        &[("latitude_of_origin", "lat_ts"), MERIDIAN],
    ),
    ("stere", "Polar_Stereographic", NATURAL_ORIGIN),
    ("stere", "Stereographic", NATURAL_ORIGIN),
    ("sterea", "Oblique_Stereographic", NATURAL_ORIGIN),
    ("somerc", "Hotine_Oblique_Mercator_Azimuth_Center", OBLIQUE),
    ("omerc", "Hotine_Oblique_Mercator_Azimuth_Center", OBLIQUE),
    ("omerc", "Hotine_Oblique_Mercator", OBLIQUE),
    ("cass", "Cassini_Soldner", &[ORIGIN_LATITUDE, MERIDIAN]),
    ("poly", "Polyconic", &[ORIGIN_LATITUDE, MERIDIAN]),
    ("ortho", "Orthographic", &[ORIGIN_LATITUDE, MERIDIAN]),
    ("gnom", "Gnomonic", &[ORIGIN_LATITUDE, MERIDIAN]),
    ("eqc", "Equirectangular", &[TRUE_PARALLEL, MERIDIAN]),
    ("cea", "Cylindrical_Equal_Area", &[TRUE_PARALLEL, MERIDIAN]),
    ("moll", "Mollweide", &[MERIDIAN]),
    ("eqearth", "Equal_Earth", &[MERIDIAN]),
    ("robin", "Robinson", &[CENTRE_LONGITUDE]),
    ("sinu", "Sinusoidal", &[CENTRE_LONGITUDE]),
    ("mill", "Miller_Cylindrical", &[CENTRE_LONGITUDE]),
];

impl Crs {
    /// The whole system, with its vertical part, as a `.prj` file or a GeoPackage holds it.
    pub fn to_wkt(&self) -> String {
        if wkt::is_complete_version_1(self.definition()) {
            return self.definition().to_owned();
        }
        let horizontal = match self.epsg().and_then(epsg::definition) {
            // Listed WKT cannot say that a sphere stands in for the ellipsoid.
            Some(known)
                if wkt::is_complete_version_1(known.wkt) && !self.0.parameters.contains("+R_A") =>
            {
                self.without_needless_shift(known.wkt)
            }
            _ => self.wkt_from_parts(),
        };
        match VerticalSystem::of(self.definition()) {
            Some(vertical) if !horizontal.starts_with("COMPD_CS") => {
                let name = wkt::name(&horizontal).unwrap_or("unknown");
                format!(
                    "COMPD_CS[\"{name} + {}\",{horizontal},{}]",
                    vertical.name,
                    vertical.to_wkt()
                )
            }
            _ => horizontal,
        }
    }

    /// The EPSG code that a file may cite in place of the WKT. A system with a vertical part has
    /// none.
    pub fn citable_code(&self) -> Option<u32> {
        if VerticalSystem::of(self.definition()).is_some() {
            None
        } else {
            self.epsg()
        }
    }

    /// The OGC's name for the whole system, if each of its parts has an EPSG code.
    pub fn urn(&self) -> Option<String> {
        let horizontal = self.epsg()?;
        Some(match VerticalSystem::of(self.definition()) {
            Some(vertical) => format!(
                "urn:ogc:def:crs,crs:EPSG::{horizontal},crs:EPSG::{}",
                vertical.code?
            ),
            None => format!("urn:ogc:def:crs:EPSG::{horizontal}"),
        })
    }

    /// Removes the shift from listed WKT if the datum's shifts are known without it. Listed WKT
    /// ties its datum to one shift, where a GIS would choose the best for each place.
    fn without_needless_shift(&self, text: &str) -> String {
        let bare = wkt::without_towgs84(text);
        if Crs::parse(&bare).is_ok_and(|bare| bare.0.datum.is_tied_to_wgs84()) {
            bare
        } else {
            text.to_owned()
        }
    }

    /// The `GEOGCS` node of a projected system. PROJ finds some shifts only by the code of the
    /// geographic system.
    fn base_node(&self) -> String {
        let nodes = self.geographic_nodes(1f64.to_radians());
        let starts_from_greenwich = self.0.projection.from_greenwich() == 0.0;
        match self.datum_code().and_then(epsg::geographic_system_on) {
            Some(known) if starts_from_greenwich && known.wkt.contains("PRIMEM[\"Greenwich\"") => {
                let name = wkt::name(known.wkt).unwrap_or("unknown");
                format!(
                    "GEOGCS[\"{name}\",{nodes},AUTHORITY[\"EPSG\",\"{}\"]]",
                    known.code
                )
            }
            _ => format!("GEOGCS[\"unknown\",{nodes}]"),
        }
    }

    /// Writes the horizontal system node by node, for one that has no usable listed WKT.
    fn wkt_from_parts(&self) -> String {
        let named_in = match self.epsg().and_then(epsg::definition) {
            Some(known) => known.wkt,
            None => wkt::horizontal_part(self.definition()).unwrap_or_default(),
        };
        let name = wkt::name(named_in).unwrap_or("unknown");
        let citation = wkt::citation(self.epsg());
        if self.is_geographic() {
            return format!(
                "GEOGCS[\"{name}\",{}{citation}]",
                self.geographic_nodes(self.radians_per_unit())
            );
        }
        let base = self.base_node();
        let unit = super::vertical::unit_node(self.metres_per_unit());
        for (projection, method, parameters) in METHODS {
            if self.word("proj") != Some(projection) {
                continue;
            }
            let Some(parameters) = self.parameter_nodes(parameters) else {
                continue;
            };
            let nodes = format!("{base},PROJECTION[\"{method}\"]{parameters},{unit}");
            // The nodes must say it all, with no help from a name or a code that our parser knows.
            if Crs::parse(&format!("PROJCS[\"unknown\",{nodes}]"))
                .is_ok_and(|written| self.same_as(&written))
            {
                return format!("PROJCS[\"{name}\",{nodes}{citation}]");
            }
        }
        let extension = format!("EXTENSION[\"PROJ4\",\"{}\"]", self.extension());
        format!("PROJCS[\"{name}\",{base},PROJECTION[\"custom_proj4\"],{unit},{extension}]")
    }

    /// The datum, the prime meridian and the unit of angle.
    fn geographic_nodes(&self, radians_per_unit: f64) -> String {
        let degrees = (self.0.projection.from_greenwich().to_degrees() * 1e12).round() / 1e12;
        let meridian = match degrees {
            0.0 => "\"Greenwich\",0".to_owned(),
            // GDAL knows that Paris is given in degrees, also where the unit is the grad.
            2.337..2.338 => format!("\"Paris\",{degrees:.8}"),
            _ => format!("\"unknown\",{degrees}"),
        };
        let unit = match radians_per_unit.to_degrees() {
            0.999..1.001 => "\"degree\",0.0174532925199433".to_owned(),
            0.899..0.901 => "\"grad\",0.015707963267949".to_owned(),
            _ => format!("\"unknown\",{radians_per_unit}"),
        };
        format!(
            "{},PRIMEM[{meridian}],UNIT[{unit}]",
            datum_node(&self.0.datum)
        )
    }

    /// The value of a parameter in the system's PROJ string.
    fn word(&self, name: &str) -> Option<&str> {
        self.0.parameters.split(' ').find_map(|word| {
            word.strip_prefix('+')?
                .strip_prefix(name)?
                .strip_prefix('=')
        })
    }

    /// The `PARAMETER` nodes for these parameters and the false origin. It is `None` if a value is
    /// not a plain number.
    fn parameter_nodes(&self, parameters: &[Parameter]) -> Option<String> {
        let mut nodes = String::new();
        for parameter @ (name, word) in parameters.iter().chain(&FALSE_ORIGIN) {
            let mut value = self.parameter(word)?;
            if FALSE_ORIGIN.contains(parameter) {
                value /= self.metres_per_unit();
            }
            nodes += &format!(",PARAMETER[\"{name}\",{value}]");
        }
        Some(nodes)
    }

    /// A parameter of the PROJ string, or the value that PROJ gives it where it is left out.
    fn parameter(&self, name: &str) -> Option<f64> {
        if let Some(stated) = self.word(name) {
            return stated.parse().ok();
        }
        Some(match (self.word("proj")?, name) {
            ("utm", "lon_0") => 6.0 * self.word("zone")?.parse::<f64>().ok()? - 183.0,
            ("utm", "k_0") => 0.9996,
            ("utm", "x_0") => 500_000.0,
            ("utm", "y_0") if self.0.parameters.contains("+south") => 10_000_000.0,
            ("somerc", "lonc") => self.parameter("lon_0")?,
            ("somerc", "alpha" | "gamma") => 90.0,
            ("omerc", "gamma") => self.parameter("alpha")?,
            ("lcc", "lat_2") => self.parameter("lat_1")?,
            ("stere", "lat_ts") => return None,
            (_, "k_0") => self.word("k").unwrap_or("1").parse().ok()?,
            _ => 0.0,
        })
    }

    /// The PROJ string for a projection that WKT 1 has no name for. GDAL then takes the datum from
    /// this string too.
    fn extension(&self) -> String {
        let parameters = self.0.parameters.replace('"', "");
        let datum = &self.0.datum;
        // Where a sphere stands in for the ellipsoid, PROJ starts even a null shift from it, and
        // lands up to 21 km off.
        if datum.moves_nothing() && (parameters.contains("+R") || datum.axes.0 == datum.axes.1) {
            return parameters;
        }
        if let Some(name) = datum.name_in_proj() {
            // With the axes beside it, PROJ would take the datum for another one.
            let mut words: Vec<&str> = parameters.split(' ').collect();
            words.retain(|word| {
                !matches!(
                    word.split_once('='),
                    Some(("+a" | "+b" | "+rf" | "+ellps", _))
                )
            });
            return format!("{} +datum={name}", words.join(" "));
        }
        match datum.shift_near(self.origin()) {
            Some(shift) => format!("{parameters} +towgs84={shift}"),
            None => parameters,
        }
    }
}

/// The `DATUM` node. A listed datum is cited, so that a GIS chooses among its shifts as we do. Any
/// other states its shift.
fn datum_node(datum: &Datum) -> String {
    let (a, b) = datum.axes;
    let inverse_flattening = if a == b {
        0.0
    } else {
        (a / (a - b) * 1e9).round() / 1e9
    };
    let spheroid = format!("SPHEROID[\"unknown\",{a},{inverse_flattening}]");
    if let Some(code) = datum.code {
        let listed = epsg::geographic_system_on(code).and_then(|known| wkt::datum(known.wkt));
        let name = listed.map_or(&*datum.name, |(name, _)| name);
        let authority = if code > 32767 { "ESRI" } else { "EPSG" };
        return format!("DATUM[\"{name}\",{spheroid},AUTHORITY[\"{authority}\",\"{code}\"]]");
    }
    match datum.fixed_shift() {
        // GDAL drops the shift of a datum whose name it knows.
        Some(shift) if !datum.moves_nothing() => {
            let zeros = if shift.split(',').count() == 3 {
                ",0,0,0,0"
            } else {
                ""
            };
            format!("DATUM[\"Unknown using towgs84={shift}\",{spheroid},TOWGS84[{shift}{zeros}]]")
        }
        _ => format!("DATUM[\"{}\",{spheroid}]", datum.name),
    }
}
