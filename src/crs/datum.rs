//! Datums, and their shifts to WGS84. An old datum has several shifts, each for one area; like PROJ
//! without its grid files, we take the most accurate one whose area holds the point.

use super::wkt::{self, key};
use super::{Words, convert, word_in};
use glam::DVec2;
use proj4rs::Proj;
use proj4rs::errors::Result;
use std::sync::LazyLock;

/// The known datums and their shifts. The head of the file describes its format.
const TABLE: &str = include_str!("tables/datums.txt");
/// How many degrees outside its area a shift is still better than none.
const MARGIN: f64 = 1.0;
/// A shift of no more than this many metres along each axis counts as slight.
const SLIGHT: f64 = 5.0;
const EVERYWHERE: [f64; 4] = [-180.0, -90.0, 180.0, 90.0];
const WGS84_CODE: u32 = 6326;
const WGS84_AXES: (f64, f64) = (6_378_137.0, 6_356_752.314);

/// A datum that a PROJ string can name: its value of `+datum`, its ellipsoid and its EPSG code.
type ProjDatum = (&'static str, &'static str, u32);

const PROJ_DATUMS: [ProjDatum; 11] = [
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

/// The semi-major and semi-minor axes of an ellipsoid, in metres.
type Axes = (f64, f64);

/// A geodetic datum. The methods that take `angles` want longitude and latitude in radians.
pub struct Datum {
    pub name: String,
    /// The datum's EPSG or Esri code, if it is in `TABLE` and has no shift of its own.
    pub code: Option<u32>,
    pub axes: Axes,
    /// The known shifts to WGS84, the most accurate first.
    shifts: Vec<Shift>,
}

/// A Helmert transformation to WGS84, and the area in which it holds.
struct Shift {
    /// How far off the result may be, in metres.
    accuracy: f64,
    /// West, south, east and north, in degrees.
    area: [f64; 4],
    /// The value of PROJ's `+towgs84`: three or seven numbers.
    parameters: String,
    /// The geographic system that has this shift, or `None` where the shift moves nothing.
    frame: Option<Proj>,
}

impl Shift {
    fn new(accuracy: f64, area: [f64; 4], (a, b): Axes, parameters: &str) -> Result<Self> {
        let mut frame = None;
        if !is_wgs84_ellipsoid((a, b)) || !wkt::is_null_shift(parameters) {
            frame = Some(Proj::from_proj_string(&format!(
                "+proj=longlat +a={a} +b={b} +towgs84={parameters}"
            ))?);
        }
        Ok(Self {
            accuracy,
            area,
            parameters: parameters.to_owned(),
            frame,
        })
    }

    fn is_slight(&self) -> bool {
        numbers(&self.parameters)
            .iter()
            .all(|value| value.abs() <= SLIGHT)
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
    /// Finds the datum of a PROJ string, which is given as its `words`. `wkt` is the text that the
    /// string came from, if any. `own_shift` takes the place of the listed shifts of a datum,
    /// unless it is the best of them.
    pub fn recognise(words: &Words, wkt: Option<&str>, own_shift: Option<&str>) -> Result<Self> {
        let word = |name| word_in(words, name);
        let axes = ellipsoid_axes(words)?;
        let named = wkt.and_then(wkt::datum);
        // Web Mercator treats WGS84's angles as if they lay on a sphere.
        let is_web_sphere = axes.0 == WGS84_AXES.0 && axes.1 == axes.0;
        let listed = match (named, word("towgs84")) {
            _ if is_web_sphere || word("nadgrids") == Some("@null") => {
                listed_shifts(Some(WGS84_CODE), "", WGS84_AXES.0)
            }
            (Some((name, code)), _) => listed_shifts(code, &key(name), axes.0),
            (None, Some(_)) => None,
            (None, None) => word("datum")
                .and_then(proj_datum)
                .and_then(|(_, _, code)| listed_shifts(Some(code), "", axes.0)),
        };
        let name = named
            .map(|(name, _)| name)
            .or(word("datum"))
            .unwrap_or("unknown")
            .to_owned();
        let (mut code, shifts) = listed.unzip();
        let mut shifts = shifts.unwrap_or_default();
        if let Some(own) = own_shift
            && !shifts
                .first()
                .is_some_and(|best| are_alike(&best.parameters, own))
        {
            code = None;
            shifts = vec![Shift::new(0.0, EVERYWHERE, axes, own)?];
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

    /// The parameters of the datum's shift, if it has only one.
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

    /// The first shift whose area holds the place, else the nearest within `MARGIN`.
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

    /// How far off the shift at a place may be, in metres. It is `None` if no shift is known there.
    pub fn accuracy_at(&self, angles: DVec2) -> Option<f64> {
        self.shift_at(angles).map(|shift| shift.accuracy)
    }

    /// Moves a place from this datum to `other`, by way of WGS84. A datum that has no shift there
    /// counts as WGS84.
    pub fn shift_to(&self, other: &Self, mut angles: DVec2) -> Option<DVec2> {
        if let Some(Shift {
            frame: Some(frame), ..
        }) = self.shift_at(angles)
        {
            angles = convert(frame, &WGS84, angles)?;
        }
        if let Some(Shift {
            frame: Some(frame), ..
        }) = other.shift_at(angles)
        {
            angles = convert(&WGS84, frame, angles)?;
        }
        Some(angles)
    }
}

/// The numbers in a list with commas. What is no number gives NaN.
fn numbers(list: &str) -> Vec<f64> {
    list.split(',')
        .map(|number| number.parse().unwrap_or(f64::NAN))
        .collect()
}

/// A line of `TABLE`.
struct ListedDatum {
    code: u32,
    /// The datum's names, each as `wkt::key` spells it, with commas between them.
    names: &'static str,
    semi_major_axis: &'static str,
    /// The inverse flattening, or 0 for a sphere.
    inverse_flattening: &'static str,
    shifts: std::str::Split<'static, char>,
}

impl ListedDatum {
    fn all() -> impl Iterator<Item = &'static Self> {
        static ALL: LazyLock<Vec<ListedDatum>> =
            LazyLock::new(|| TABLE.lines().filter_map(ListedDatum::parse).collect());
        ALL.iter()
    }

    fn parse(line: &'static str) -> Option<Self> {
        let mut fields = line.split(';');
        let code = fields.next()?.parse().ok()?;
        let names = fields.next()?;
        let (semi_major_axis, inverse_flattening) = fields.next()?.split_once(',')?;
        Some(Self {
            code,
            names,
            semi_major_axis,
            inverse_flattening,
            shifts: fields,
        })
    }

    fn is_named(&self, key: &str) -> bool {
        self.names.split(',').any(|name| name == key)
    }
}

/// The code and the shifts of the listed datum that has this code, or else this `key` as its first
/// name, or else as any name. Names are reused around the world, so the ellipsoid must agree too.
fn listed_shifts(code: Option<u32>, key: &str, semi_major_axis: f64) -> Option<(u32, Vec<Shift>)> {
    let by_code = ListedDatum::all().filter(|listed| Some(listed.code) == code);
    let by_first_name =
        ListedDatum::all().filter(|listed| listed.names.split(',').next() == Some(key));
    let by_any_name = ListedDatum::all().filter(|listed| listed.is_named(key));
    for listed in by_code.chain(by_first_name).chain(by_any_name) {
        let a: f64 = listed.semi_major_axis.parse().ok()?;
        if (a - semi_major_axis).abs() < 2.0 {
            let b = match listed.inverse_flattening.parse::<f64>().ok()? {
                0.0 => a,
                inverse_flattening => a - a / inverse_flattening,
            };
            let mut shifts = Vec::new();
            for shift in listed.shifts.clone() {
                if let [accuracy, west, south, east, north, ..] = numbers(shift)[..] {
                    let parameters = shift.splitn(6, ',').last()?;
                    shifts.extend(Shift::new(
                        accuracy,
                        [west, south, east, north],
                        (a, b),
                        parameters,
                    ));
                }
            }
            // A datum like NAD83 is centred on the Earth, so outside its listed areas no shift is
            // as good as any.
            if shifts.len() > 1 && is_wgs84_ellipsoid((a, b)) && shifts.iter().all(Shift::is_slight)
            {
                shifts.extend(Shift::new(SLIGHT, EVERYWHERE, (a, b), "0,0,0"));
            }
            return Some((listed.code, shifts));
        }
    }
    None
}

/// The axes of the datum's ellipsoid. Those of the projection may differ, since some projections
/// put a sphere in the ellipsoid's place.
fn ellipsoid_axes(words: &Words) -> Result<Axes> {
    let mut words = words.to_vec();
    words.retain(|word| {
        matches!(
            word.0,
            "datum" | "ellps" | "R" | "a" | "b" | "rf" | "f" | "es" | "e"
        )
    });
    words.push(("proj", "longlat"));
    Ok(Proj::from_proj_string(&without_datum(&words))?.ellipse_parameters())
}

/// Whether two lists of three or seven parameters move a place by the same amount, to about a
/// centimetre.
fn are_alike(first: &str, second: &str) -> bool {
    let (first, second) = (numbers(first), numbers(second));
    (0..7).all(|at| (first.get(at).unwrap_or(&0.0) - second.get(at).unwrap_or(&0.0)).abs() < 2e-4)
}

fn is_earth_sphere((a, b): Axes) -> bool {
    a == b && (6.3e6..6.4e6).contains(&a)
}

fn is_wgs84_ellipsoid((a, b): Axes) -> bool {
    (a - WGS84_AXES.0).abs() < 1.0 && (b - WGS84_AXES.1).abs() < 1.0
}

fn proj_datum(name: &str) -> Option<ProjDatum> {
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
    let &ListedDatum {
        semi_major_axis: a,
        inverse_flattening,
        ..
    } = ListedDatum::all().find(|listed| match code {
        Some(code) => listed.code == code,
        None => listed.is_named(&key),
    })?;
    Some(if inverse_flattening == "0" {
        format!("+a={a} +b={a}")
    } else {
        format!("+a={a} +rf={inverse_flattening}")
    })
}

/// Joins `words` into a PROJ string, with only the ellipsoid left of its datum.
pub fn without_datum(words: &Words) -> String {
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
