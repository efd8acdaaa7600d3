//! Datums, and their shifts to WGS84. An old datum has several shifts, each for one area; like PROJ
//! without its grid files, we take the most accurate one whose area holds the point.

use super::wkt::{self, key};
use glam::DVec2;
use proj4rs::Proj;
use std::sync::LazyLock;

const TABLE: &str = include_str!("tables/datums.txt");
/// How many degrees outside its area a shift is still better than none.
const MARGIN: f64 = 1.0;
/// Metres along each axis.
const SLIGHT: f64 = 5.0;
const EVERYWHERE: [f64; 4] = [-180.0, -90.0, 180.0, 90.0];
const WGS84_CODE: u32 = 6326;
const WGS84_AXES: (f64, f64) = (6_378_137.0, 6_356_752.314);

/// The names that PROJ strings use, with the ellipsoid and the EPSG code of each.
const PROJ_DATUMS: [(&str, &str, u32); 11] = [
    ("WGS84", "WGS84", WGS84_CODE),
    ("NAD83", "GRS80", 6269),
    ("NAD27", "clrk66", 6267),
    ("GGRS87", "GRS80", 6121),
    ("potsdam", "bessel", 6314),
    ("carthage", "clrk80ign", 6223),
    ("hermannskogel", "bessel", 6312),
    ("ire65", "mod_airy", 6299),
    ("nzgd49", "intl", 6272),
    ("OSGB36", "airy", 6277),
    ("ch1903", "bessel", 6149),
];

static WGS84: LazyLock<Proj> =
    LazyLock::new(|| Proj::from_proj_string("+proj=longlat +datum=WGS84").expect("a valid string"));

pub struct Datum {
    name: String,
    code: Option<u32>,
    /// The semi-major and semi-minor axes of the ellipsoid, in metres.
    axes: (f64, f64),
    /// Best first. Empty if none is known.
    shifts: Vec<Shift>,
}

struct Shift {
    /// In metres.
    accuracy: f64,
    /// West, south, east and north, in degrees.
    area: [f64; 4],
    parameters: String,
    /// `None` where the shift moves nothing.
    frame: Option<Proj>,
}

impl Shift {
    fn new(
        accuracy: f64,
        area: [f64; 4],
        (a, b): (f64, f64),
        parameters: &str,
    ) -> proj4rs::errors::Result<Self> {
        let is_null = is_wgs84_ellipsoid((a, b))
            && parameters.split(',').all(|value| value.parse() == Ok(0.0));
        let frame = (!is_null).then(|| {
            Proj::from_proj_string(&format!(
                "+proj=longlat +a={a} +b={b} +towgs84={parameters}"
            ))
        });
        Ok(Self {
            accuracy,
            area,
            parameters: parameters.to_owned(),
            frame: frame.transpose()?,
        })
    }

    fn is_slight(&self) -> bool {
        self.parameters
            .split(',')
            .all(|value| value.parse().is_ok_and(|value: f64| value.abs() <= SLIGHT))
    }

    /// How far `place` lies outside the area, in degrees.
    fn distance(&self, place: DVec2) -> f64 {
        let [west, south, east, north] = self.area;
        let width = if east > west {
            east - west
        } else {
            east - west + 360.0
        };
        let along = (place.x - west).rem_euclid(360.0);
        (along - width)
            .min(360.0 - along)
            .max(south - place.y)
            .max(place.y - north)
            .max(0.0)
    }
}

impl Datum {
    /// `words` are the pairs of a PROJ string, and `wkt` is what that came from. `own_shift` takes
    /// the place of the listed shifts of a datum, unless it is the best of them.
    pub fn recognise(
        words: &[(&str, &str)],
        wkt: Option<&str>,
        own_shift: Option<&str>,
    ) -> proj4rs::errors::Result<Self> {
        let word = |name: &str| words.iter().find(|word| word.0 == name).map(|word| word.1);
        let axes = ellipsoid_axes(words)?;
        let named = wkt.and_then(wkt::datum);
        // Web Mercator treats WGS84's angles as if they lay on a sphere.
        let is_web_sphere = axes.0 == WGS84_AXES.0 && axes.1 == axes.0;
        let listed = match (named, word("towgs84")) {
            _ if is_web_sphere || word("nadgrids") == Some("@null") => {
                Self::listed(Some(WGS84_CODE), "", WGS84_AXES.0)
            }
            (Some((name, code)), _) => Self::listed(code, &key(name), axes.0),
            (None, Some(_)) => None,
            (None, None) => word("datum")
                .and_then(proj_datum)
                .and_then(|known| Self::listed(Some(known.2), "", axes.0)),
        };
        let name = named
            .map(|named| named.0)
            .or(word("datum"))
            .unwrap_or("unknown")
            .to_owned();
        let (code, mut shifts) =
            listed.map_or((None, Vec::new()), |listed| (listed.code, listed.shifts));
        if let Some(own) = own_shift
            && !shifts
                .first()
                .is_some_and(|best| are_alike(&best.parameters, own))
        {
            return Ok(Self {
                name,
                code: None,
                axes,
                shifts: vec![Shift::new(0.0, EVERYWHERE, axes, own)?],
            });
        }
        if shifts.is_empty() {
            if let Some(parameters) = word("towgs84") {
                shifts.push(Shift::new(0.0, EVERYWHERE, axes, parameters)?);
            } else if is_wgs84_ellipsoid(axes) || is_earth_sphere(axes) {
                // Datums on WGS84's ellipsoid are all centred on the Earth, and agree within a
                // metre or two. A sphere is no survey's datum: world maps and satellite grids put
                // WGS84's angles on it.
                shifts.push(Shift::new(0.0, EVERYWHERE, WGS84_AXES, "0,0,0")?);
            }
        }
        Ok(Self {
            name,
            code,
            axes,
            shifts,
        })
    }

    /// Names are reused around the world, so the ellipsoid must agree too.
    fn listed(code: Option<u32>, key: &str, semi_major_axis: f64) -> Option<Self> {
        let numbers = |text: &str| {
            text.split(',')
                .filter_map(|number| number.parse().ok())
                .collect::<Vec<f64>>()
        };
        let by = |is_wanted: &dyn Fn(u32, &str) -> bool| {
            TABLE.lines().find_map(|line| {
                let mut fields = line.split(';');
                let code = fields.next()?.parse().ok()?;
                is_wanted(code, fields.next()?).then_some(())?;
                let [a, inverse_flattening] = numbers(fields.next()?)[..] else {
                    return None;
                };
                let b = if inverse_flattening == 0.0 {
                    a
                } else {
                    a - a / inverse_flattening
                };
                let shifts = fields.filter_map(|shift| {
                    let [accuracy, west, south, east, north, ..] = numbers(shift)[..] else {
                        return None;
                    };
                    Shift::new(
                        accuracy,
                        [west, south, east, north],
                        (a, b),
                        shift.splitn(6, ',').last()?,
                    )
                    .ok()
                });
                let mut shifts: Vec<Shift> = shifts.collect();
                // A datum like NAD83 is centred on the Earth, so outside its listed areas no shift
                // is as good as any.
                if shifts.len() > 1
                    && is_wgs84_ellipsoid((a, b))
                    && shifts.iter().all(Shift::is_slight)
                {
                    shifts.extend(Shift::new(SLIGHT, EVERYWHERE, (a, b), "0,0,0"));
                }
                ((a - semi_major_axis).abs() < 2.0).then(|| Self {
                    name: String::new(),
                    code: Some(code),
                    axes: (a, b),
                    shifts,
                })
            })
        };
        by(&|listed, _| Some(listed) == code)
            .or_else(|| by(&|_, names| names.split(',').next() == Some(key)))
            .or_else(|| by(&|_, names| names.split(',').any(|name| name == key)))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn code(&self) -> Option<u32> {
        self.code
    }

    pub fn axes(&self) -> (f64, f64) {
        self.axes
    }

    pub fn has_ellipsoid_of(&self, other: &Self) -> bool {
        (self.axes.0 - other.axes.0).abs() < 1.0 && (self.axes.1 - other.axes.1).abs() < 1.0
    }

    /// The value of `+datum` that stands for this datum in a PROJ string.
    pub fn name_in_proj(&self) -> Option<&'static str> {
        // PROJ has no `ch1903`, which only proj4rs knows.
        let known = PROJ_DATUMS
            .into_iter()
            .find(|known| Some(known.2) == self.code && known.0 != "ch1903");
        known.map(|known| known.0)
    }

    /// The parameters of the shift that holds at a place, or else of the best one.
    pub fn shift_near(&self, angles: DVec2) -> Option<&str> {
        self.shift_at(angles)
            .or(self.shifts.first())
            .map(|shift| shift.parameters.as_str())
    }

    pub fn is_tied_to_wgs84(&self) -> bool {
        !self.shifts.is_empty()
    }

    pub fn moves_nothing(&self) -> bool {
        matches!(self.shifts[..], [Shift { frame: None, .. }])
    }

    /// The parameters, where one set holds everywhere.
    pub fn fixed_shift(&self) -> Option<&str> {
        match &self.shifts[..] {
            [only] => Some(&only.parameters),
            _ => None,
        }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        if self.code.is_some() && self.code == other.code {
            return true;
        }
        if let (Some(ours), Some(theirs)) = (self.fixed_shift(), other.fixed_shift()) {
            let both_move_nothing = self.moves_nothing() && other.moves_nothing();
            return both_move_nothing || (are_alike(ours, theirs) && self.has_ellipsoid_of(other));
        }
        if self.is_tied_to_wgs84() || other.is_tied_to_wgs84() || !self.has_ellipsoid_of(other) {
            return false;
        }
        // A PROJ string or a GeoTIFF may give only the ellipsoid of the datum that a .prj file
        // names.
        key(&self.name) == key(&other.name) || self.is_unnamed() || other.is_unnamed()
    }

    fn is_unnamed(&self) -> bool {
        let name = key(&self.name);
        name.is_empty()
            || ["unknown", "unnamed", "notspecified"]
                .iter()
                .any(|word| name.starts_with(word))
    }

    /// The first that holds the place, else the nearest within the margin.
    fn shift_at(&self, angles: DVec2) -> Option<&Shift> {
        if self.moves_nothing() {
            return self.shifts.first();
        }
        let place = angles.map(f64::to_degrees);
        let rank = |shift: &Shift| {
            if shift.area == EVERYWHERE && shift.accuracy == SLIGHT {
                MARGIN
            } else {
                shift.distance(place)
            }
        };
        self.shifts
            .iter()
            .min_by(|a, b| rank(a).total_cmp(&rank(b)))
            .filter(|shift| rank(shift) <= MARGIN)
    }

    /// In metres; `None` if no shift is known there.
    pub fn accuracy_at(&self, angles: DVec2) -> Option<f64> {
        self.shift_at(angles).map(|shift| shift.accuracy)
    }

    pub fn to_wgs84(&self, angles: DVec2) -> Option<DVec2> {
        self.shift_at(angles)
            .and_then(|shift| shift.frame.as_ref())
            .map_or(Some(angles), |frame| shift(frame, &WGS84, angles))
    }

    pub fn out_of_wgs84(&self, angles: DVec2) -> Option<DVec2> {
        self.shift_at(angles)
            .and_then(|shift| shift.frame.as_ref())
            .map_or(Some(angles), |frame| shift(&WGS84, frame, angles))
    }
}

fn shift(from: &Proj, to: &Proj, angles: DVec2) -> Option<DVec2> {
    let mut point = (angles.x, angles.y, 0.0);
    proj4rs::transform::transform(from, to, &mut point).ok()?;
    Some(DVec2::new(point.0, point.1))
}

/// Those of the datum. A projection's own may differ, since some put a sphere in the ellipsoid's
/// place.
fn ellipsoid_axes(words: &[(&str, &str)]) -> proj4rs::errors::Result<(f64, f64)> {
    let shape = words.iter().filter(|word| {
        matches!(
            word.0,
            "datum" | "ellps" | "R" | "a" | "b" | "rf" | "f" | "es" | "e"
        )
    });
    let words: Vec<_> = shape.copied().chain([("proj", "longlat")]).collect();
    Ok(Proj::from_proj_string(&without_datum(&words))?.ellipse_parameters())
}

/// Whether two lists of three or seven parameters move a place by the same amount, to about a
/// centimetre.
fn are_alike(first: &str, second: &str) -> bool {
    let values = |text: &str| {
        text.split(',')
            .map(|value| value.parse().unwrap_or(f64::NAN))
            .collect::<Vec<f64>>()
    };
    let (first, second) = (values(first), values(second));
    (0..7).all(|at| (first.get(at).unwrap_or(&0.0) - second.get(at).unwrap_or(&0.0)).abs() < 2e-4)
}

fn is_earth_sphere((a, b): (f64, f64)) -> bool {
    a == b && (6.3e6..6.4e6).contains(&a)
}

fn is_wgs84_ellipsoid((a, b): (f64, f64)) -> bool {
    (a - WGS84_AXES.0).abs() < 1.0 && (b - WGS84_AXES.1).abs() < 1.0
}

fn proj_datum(name: &str) -> Option<(&'static str, &'static str, u32)> {
    PROJ_DATUMS
        .into_iter()
        .find(|known| known.0.eq_ignore_ascii_case(name))
}

/// The axes of the ellipsoid that has this EPSG code, as words of a PROJ string.
pub fn ellipsoid(code: u32) -> Option<&'static str> {
    include_str!("tables/ellipsoids.txt")
        .lines()
        .find_map(|line| line.strip_prefix(&format!("{code};")))
}

/// The axes of the ellipsoid of the datum that has this code or name, as words of a PROJ string.
pub fn ellipsoid_of_datum(code: Option<u32>, name: &str) -> Option<String> {
    let key = key(name);
    let mut rows = TABLE.lines().filter_map(|line| {
        line.splitn(4, ';')
            .take(3)
            .collect::<Vec<_>>()
            .try_into()
            .ok()
    });
    let is_meant = |[listed, names, _]: &[&str; 3]| match code {
        Some(code) => listed.parse() == Ok(code),
        None => names.split(',').any(|name| name == key),
    };
    let (a, inverse_flattening) = rows.find(is_meant)?[2].split_once(',')?;
    Some(if inverse_flattening == "0" {
        format!("+a={a} +b={a}")
    } else {
        format!("+a={a} +rf={inverse_flattening}")
    })
}

/// The PROJ string of these pairs with only the ellipsoid left of its datum.
pub fn without_datum(words: &[(&str, &str)]) -> String {
    let has_ellipsoid = words
        .iter()
        .any(|word| matches!(word.0, "ellps" | "a" | "R"));
    let kept = words
        .iter()
        .filter_map(|&(name, value)| match (name, proj_datum(value)) {
            ("towgs84" | "nadgrids" | "geoidgrids" | "no_defs" | "wktext" | "type" | "", _) => None,
            ("datum", Some(known)) => (!has_ellipsoid).then(|| format!("+ellps={}", known.1)),
            _ if value.is_empty() => Some(format!("+{name}")),
            _ => Some(format!("+{name}={value}")),
        });
    kept.collect::<Vec<_>>().join(" ")
}
