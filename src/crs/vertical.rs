//! What a file's heights are measured in. Results are metres upwards in one unit, so they are
//! negative for depths.

use super::{epsg, wkt};

/// One system a line, as `code;metres upwards in one unit;name;datum`.
const TABLE: &str = include_str!("tables/vertical_systems.txt");
const FOOT: f64 = 0.3048;
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// The vertical part of a compound system.
pub(super) struct VerticalSystem {
    pub code: Option<u32>,
    pub name: String,
    datum: String,
    metres_upwards: f64,
}

impl VerticalSystem {
    /// The vertical system that a definition names beside its horizontal one, as in
    /// `EPSG:2056+5728`.
    pub fn of(definition: &str) -> Option<Self> {
        if !wkt::is_wkt(definition) {
            let code = second_code(definition)?;
            let unlisted = Self {
                code: Some(code),
                name: "unknown".into(),
                datum: "unknown".into(),
                metres_upwards: 1.0,
            };
            return Some(Self::listed(code).unwrap_or(unlisted));
        }
        let (system, datum) = wkt::vertical_part(definition)?;
        let code = wkt::epsg_code(system);
        if let Some(listed) = code.and_then(Self::listed) {
            return Some(listed);
        }
        let name = wkt::name(system)?.to_owned();
        Some(Self {
            code,
            name,
            datum: datum.to_owned(),
            metres_upwards: wkt::vertical_unit(system)?,
        })
    }

    fn listed(code: u32) -> Option<Self> {
        let prefix = format!("{code};");
        let fields: Vec<&str> = TABLE
            .lines()
            .find_map(|line| line.strip_prefix(&prefix))?
            .split(';')
            .collect();
        let [metres, name, datum] = fields[..] else {
            return None;
        };
        Some(Self {
            code: Some(code),
            name: name.into(),
            datum: datum.into(),
            metres_upwards: metres.parse().ok()?,
        })
    }

    pub fn to_wkt(&self) -> String {
        let metres = self.metres_upwards.abs();
        let axis = if self.metres_upwards > 0.0 {
            "\"Gravity-related height\",UP"
        } else {
            "\"Depth\",DOWN"
        };
        format!(
            "VERT_CS[\"{}\",VERT_DATUM[\"{}\",2005],{},AXIS[{axis}]{}]",
            self.name,
            self.datum,
            unit_node(metres),
            wkt::citation(self.code)
        )
    }
}

/// The code after the plus or the comma, in `EPSG:2056+5728` or in the URN of a compound system.
pub(super) fn second_code(text: &str) -> Option<u32> {
    if text.contains("proj=") || !text.contains(['+', ',']) || text.starts_with('+') {
        return None;
    }
    text.rsplit(['+', ':']).next()?.trim().parse().ok()
}

/// The WKT node for a unit of length, with EPSG's name for it.
pub(super) fn unit_node(metres: f64) -> String {
    let named = [
        ("metre", 1.0),
        ("foot", FOOT),
        ("US survey foot", SURVEY_FOOT),
        ("kilometre", 1000.0),
    ];
    let name = named
        .into_iter()
        .find(|unit| (unit.1 - metres).abs() < 1e-12)
        .map_or("unknown", |unit| unit.0);
    format!("UNIT[\"{name}\",{metres}]")
}

/// Metres upwards in one unit of the vertical system that has this EPSG code. It is 1 for a code
/// that is not listed.
pub fn of_code(code: u32) -> f64 {
    VerticalSystem::listed(code).map_or(1.0, |system| system.metres_upwards)
}

/// Metres upwards in one vertical unit of a system, given in any form that `Crs::parse` takes. It
/// is `None` if the system says nothing of heights.
pub fn of_definition(text: &str) -> Option<f64> {
    let text = text.trim();
    if wkt::is_wkt(text) {
        return wkt::vertical_unit(text);
    }
    let word = |name: &str| {
        text.split_whitespace()
            .find_map(|word| word.trim_start_matches('+').strip_prefix(name))
    };
    if text.contains("proj=") {
        return word("vto_meter=")
            .and_then(|metres| metres.parse().ok())
            .or_else(|| metres_in(word("vunits=")?));
    }
    match second_code(text) {
        Some(code) => Some(of_code(code)),
        None => wkt::vertical_unit(epsg::definition(epsg::code_in(text)?)?.wkt),
    }
}

/// Metres in a unit of length, by any of its usual names.
pub fn metres_in(unit: &str) -> Option<f64> {
    let letters: String = unit
        .to_lowercase()
        .chars()
        .filter(char::is_ascii_alphabetic)
        .collect();
    match letters
        .replace("meter", "metre")
        .replace("feet", "foot")
        .trim_end_matches('s')
    {
        "m" | "metre" => Some(1.0),
        "ft" | "foot" | "internationalfoot" | "footinternational" | "intlfoot" => Some(FOOT),
        "ussurveyfoot" | "surveyfoot" | "usft" | "usfoot" | "ftu" | "footu" | "footussurvey" => {
            Some(SURVEY_FOOT)
        }
        "fathom" | "fath" => Some(6.0 * FOOT),
        "km" | "kilometre" => Some(1000.0),
        "dm" | "decimetre" => Some(0.1),
        "cm" | "centimetre" => Some(0.01),
        "mm" | "millimetre" => Some(0.001),
        _ => None,
    }
}

/// Metres in the unit of length that has this EPSG code.
pub fn metres_in_code(unit: u32) -> Option<f64> {
    match unit {
        9001 => Some(1.0),
        9002 => Some(FOOT),
        9003 => Some(SURVEY_FOOT),
        9005 => Some(0.304_797_265_4),
        9014 => Some(6.0 * FOOT),
        9036 => Some(1000.0),
        9095 => Some(0.304_800_749_1),
        1033 => Some(0.01),
        1025 => Some(0.001),
        _ => None,
    }
}
