//! What a file's heights are measured in. Results are metres upwards in one unit, so they are negative for depths.

use super::{epsg, wkt};

const TABLE: &str = include_str!("tables/vertical_systems.txt");
const FOOT: f64 = 0.3048;
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// Of the vertical system that has this EPSG code.
pub fn of_code(code: u32) -> f64 {
    TABLE.lines().find_map(|line| line.strip_prefix(&format!("{code};"))?.parse().ok()).unwrap_or(1.0)
}

/// Of a system in any of the forms that `Crs::parse` takes. `None` if it says nothing of heights.
pub fn of_definition(text: &str) -> Option<f64> {
    let text = text.trim();
    if wkt::is_wkt(text) {
        return wkt::vertical_unit(text);
    }
    let word = |name: &str| text.split_whitespace().find_map(|word| word.trim_start_matches('+').strip_prefix(name));
    if text.contains("proj=") {
        return word("vto_meter=").and_then(|metres| metres.parse().ok()).or_else(|| metres_in(word("vunits=")?));
    }
    match text.split_once(['+', ',']).and_then(|_| text.rsplit(['+', ':']).next()?.trim().parse().ok()) {
        Some(code) => Some(of_code(code)),
        None => wkt::vertical_unit(epsg::definition(epsg::code_in(text)?)?.wkt),
    }
}

/// Metres in a unit of length, by any of its usual names.
pub fn metres_in(unit: &str) -> Option<f64> {
    let letters: String = unit.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    match letters.replace("meter", "metre").replace("feet", "foot").trim_end_matches('s') {
        "m" | "metre" => Some(1.0),
        "ft" | "foot" | "internationalfoot" | "footinternational" | "intlfoot" => Some(FOOT),
        "ussurveyfoot" | "surveyfoot" | "usft" | "usfoot" | "ftu" | "footu" | "footussurvey" => Some(SURVEY_FOOT),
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
