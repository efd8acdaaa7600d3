//! Well-known text. `proj4wkt` turns it into a projection; this picks out what that leaves behind.

use super::messages::{HOW_TO_WRITE, unsupported};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result, excerpt};

const PROJECTED: [&str; 3] = ["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: [&str; 5] = [
    "GEOGCS",
    "GEOGCRS",
    "GEOGRAPHICCRS",
    "GEODCRS",
    "GEODETICCRS",
];
const VERTICAL: [&str; 4] = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];

/// One `KEYWORD[...]`. `text` is all of it, and `depth` is how many nodes enclose it.
struct WktNode<'a> {
    keyword: &'a str,
    text: &'a str,
    depth: usize,
}

impl<'a> WktNode<'a> {
    fn is(&self, keywords: &[&str]) -> bool {
        keywords
            .iter()
            .any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    fn name(&self) -> Option<&'a str> {
        self.text.split('"').nth(1)
    }

    /// Whether the node's name, as `key` spells it, is `wanted`.
    fn is_named(&self, wanted: &str) -> bool {
        self.name().is_some_and(|name| key(name) == wanted)
    }

    /// The value after the name.
    fn value(&self) -> Option<&'a str> {
        let after_name = self.text.splitn(3, '"').nth(2)?;
        Some(
            after_name
                .split([',', ']'])
                .nth(1)?
                .trim()
                .trim_matches('"'),
        )
    }

    fn number(&self) -> Option<f64> {
        self.value()?.parse().ok()
    }
}

/// Every closed node, in the order in which they open. The list is empty if they nest too deeply.
fn nodes(text: &str) -> Vec<WktNode<'_>> {
    let mut found = Vec::new();
    let mut open = Vec::new();
    let mut quoted = false;
    let mut word_start = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'"' => quoted = !quoted,
            _ if quoted => {}
            b'[' if open.len() == MAX_NESTING => return Vec::new(),
            b'[' => {
                open.push((found.len(), word_start));
                found.push(WktNode {
                    keyword: text[word_start..at].trim(),
                    text: "",
                    depth: open.len() - 1,
                });
                word_start = at + 1;
            }
            b']' => {
                if let Some((index, start)) = open.pop() {
                    found[index].text = text[start..=at].trim_start();
                }
            }
            b',' => word_start = at + 1,
            _ => {}
        }
    }
    found.retain(|node| !node.text.is_empty());
    found
}

fn find<'a>(text: &'a str, keywords: &[&str]) -> Option<WktNode<'a>> {
    nodes(text).into_iter().find(|node| node.is(keywords))
}

/// The factor of the last unit among `keywords` that belongs to the outermost node or to one of its
/// axes.
fn last_unit(text: &str, keywords: &[&str]) -> Option<f64> {
    nodes(text)
        .into_iter()
        .rfind(|node| node.is(keywords) && node.depth <= 2)?
        .number()
}

/// The node that cites an EPSG code, with a comma before it, or empty text for no code.
pub fn citation(code: Option<u32>) -> String {
    code.map(|code| format!(",AUTHORITY[\"EPSG\",\"{code}\"]"))
        .unwrap_or_default()
}

/// Whether a value of PROJ's `+towgs84` is all zeros.
pub fn is_null_shift(parameters: &str) -> bool {
    parameters.split(',').all(|value| value.parse() == Ok(0.0))
}

pub fn is_wkt(text: &str) -> bool {
    text.split_once('[').is_some_and(|(word, _)| {
        word.trim()
            .bytes()
            .all(|byte| byte.is_ascii_alphabetic() || byte == b'_')
    })
}

/// Whether other programs can read the text as WKT of version 1. The result of `around_proj_string`
/// is for us alone.
pub fn is_complete_version_1(text: &str) -> bool {
    ["PROJCS[", "GEOGCS[", "COMPD_CS["]
        .iter()
        .any(|keyword| text.starts_with(keyword))
        && find(text, &["SPHEROID"]).is_some()
}

/// The system itself, without the vertical one or the transformation that may be bound to it.
pub fn horizontal_part(text: &str) -> Result<&str> {
    let nodes = nodes(text);
    let is_whole = nodes.first().is_some_and(|node| node.depth == 0);
    match nodes
        .iter()
        .find(|node| node.is(&PROJECTED) || node.is(&GEOGRAPHIC))
    {
        Some(node) if is_whole => Ok(node.text),
        _ => Err(Error::coordinate_system(
            format!(
                "{:?} is not the complete WKT of a projected or geographic system",
                excerpt(text)
            ),
            HOW_TO_WRITE,
        )),
    }
}

pub fn to_proj_string(text: &str) -> Result<String> {
    let method = find(text, &["PROJECTION", "METHOD"]).and_then(|node| node.name());
    // Where WKT 1 cannot say it, as for Web Mercator's sphere, GDAL adds the PROJ string.
    let extension = find(text, &["EXTENSION"]).filter(|node| node.name() == Some("PROJ4"));
    if let Some(string) = extension.and_then(|node| node.text.split('"').nth(3)) {
        return Ok(string.to_owned());
    }
    let system = excerpt(name(text).unwrap_or(text));
    proj4wkt::wkt_to_projstring(text).map_err(|error| match method {
        Some(method) if error.to_string().contains("mapping") => unsupported(&system, method),
        _ => Error::coordinate_system(format!("the WKT of {system:?} is not valid"), HOW_TO_WRITE),
    })
}

/// WKT for a PROJ string, which adds what that cannot say: the datum's name or EPSG code, and a
/// unit of angle in radians.
pub fn around_proj_string(
    proj_string: &str,
    datum_name: &str,
    datum_code: Option<u32>,
    unit: Option<f64>,
) -> String {
    let authority = citation(datum_code);
    let unit = unit
        .map(|radians| format!(",UNIT[\"unknown\",{radians}]"))
        .unwrap_or_default();
    let keyword = if proj_string.contains("longlat") {
        "GEOGCS"
    } else {
        "PROJCS"
    };
    format!(
        "{keyword}[\"unknown\",DATUM[\"{}\"{authority}]{unit},EXTENSION[\"PROJ4\",\"{}\"]]",
        datum_name.replace('"', ""),
        proj_string.replace('"', "")
    )
}

/// The vertical system, if the text has one, and the name of that system's datum.
pub fn vertical_part(text: &str) -> Option<(&str, &str)> {
    let system = find(text, &VERTICAL)?.text;
    let datum = find(
        system,
        &["VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF", "ENSEMBLE"],
    );
    Some((
        system,
        datum.and_then(|datum| datum.name()).unwrap_or("unknown"),
    ))
}

/// The shift to WGS84 that the text's author chose, as the value of PROJ's `+towgs84`. A `TOWGS84`
/// node does not count if it is all zeros, or if its datum cites a code: old versions of GDAL add
/// both kinds unasked.
pub fn own_shift(text: &str) -> Option<String> {
    let nodes = nodes(text);
    let mut transformations = nodes
        .iter()
        .filter(|node| node.is(&["ABRIDGEDTRANSFORMATION"]));
    if let Some(shift) = transformations.find_map(|node| helmert_parameters(node.text)) {
        return Some(shift.map(|value| value.to_string()).join(","));
    }
    let node = nodes.iter().find(|node| node.is(&["TOWGS84"]))?;
    let values = node
        .text
        .split(['[', ']'])
        .nth(1)?
        .replace(char::is_whitespace, "");
    if is_null_shift(&values) || datum(text)?.1.is_some() {
        None
    } else {
        Some(values)
    }
}

pub fn without_towgs84(text: &str) -> String {
    match find(text, &["TOWGS84"]) {
        Some(node) => text.replacen(&format!(",{}", node.text), "", 1),
        None => text.to_owned(),
    }
}

/// The seven position-vector parameters of the transformation in a `BOUNDCRS`, unless that is of
/// another kind.
fn helmert_parameters(transformation: &str) -> Option<[f64; 7]> {
    let nodes = nodes(transformation);
    let parameter = |wanted: &str| nodes.iter().find(|node| node.is_named(wanted))?.number();
    let method = key(find(transformation, &["METHOD"])?.name()?);
    let sign = if method.contains("coordinateframe") {
        -1.0
    } else {
        1.0
    };
    let [x, y, z] = ["x", "y", "z"].map(|axis| parameter(&format!("{axis}axistranslation")));
    let [about_x, about_y, about_z] = ["x", "y", "z"]
        .map(|axis| sign * parameter(&format!("{axis}axisrotation")).unwrap_or(0.0) + 0.0);
    // WKT gives the scale as a factor, and PROJ as its difference from 1 in millionths.
    let millionths = ((parameter("scaledifference").unwrap_or(1.0) - 1.0) * 1e14).round() / 1e8;
    Some([x?, y?, z?, about_x, about_y, about_z, millionths])
}

/// Metres upwards in one unit of the vertical axis, if the system has one.
pub fn vertical_unit(text: &str) -> Option<f64> {
    let unit_in = |text| last_unit(text, &["UNIT", "LENGTHUNIT"]);
    let direction = |node: &WktNode| key(node.value().unwrap_or_default());
    let all = nodes(text);
    let system = all.iter().find(|node| node.is(&VERTICAL));
    let axis = all
        .iter()
        .find(|node| node.is(&["AXIS"]) && matches!(&*direction(node), "up" | "down"));
    // Esri gives the direction as a parameter.
    let is_down = axis.is_some_and(|axis| direction(axis) == "down")
        || all
            .iter()
            .any(|node| node.is_named("direction") && node.number() == Some(-1.0));
    let metres = axis
        .and_then(|axis| unit_in(axis.text))
        .or_else(|| unit_in(system?.text))
        .or(system.map(|_| 1.0))?;
    (metres > 0.0 && metres.is_finite()).then_some(if is_down { -metres } else { metres })
}

/// Corrects the `words` of a PROJ string where they lose or mistake something of the WKT `text`
/// that they were made from.
pub fn mend<'a>(words: &mut Vec<(&'a str, &'a str)>, text: &'a str) {
    let nodes = nodes(text);
    let mut set = |name, value| {
        words.retain(|word| word.0 != name);
        words.push((name, value));
    };
    // Paris lies at 2.337° or 2.597 grad, and WKT 1 gives the degrees also where its unit is the
    // grad.
    let meridian = nodes
        .iter()
        .find(|node| node.is(&["PRIMEM"]))
        .and_then(WktNode::value);
    if let Some(degrees) = meridian.filter(|value| value.starts_with("2.337")) {
        set("pm", degrees);
    }
    // This system lies on the sphere of the ellipsoid's area, which WKT 1 cannot say.
    if name(text).is_some_and(|name| key(name) == "nad27usnationalatlasequalarea") {
        set("R_A", "");
    }
    let directions = nodes
        .iter()
        .filter(|node| node.is(&["AXIS"]) && node.depth == 1)
        .filter_map(WktNode::value);
    if directions.map(key).eq(["south", "west"]) {
        set("axis", "swu");
    }
}

/// The name of the outermost node. It is `None` if the text is no WKT.
pub fn name(text: &str) -> Option<&str> {
    if !is_wkt(text) {
        return None;
    }
    text.split('"').nth(1)
}

/// The code that the outermost node cites.
pub fn epsg_code(text: &str) -> Option<u32> {
    let cites_epsg = |node: &WktNode| {
        node.name()
            .is_some_and(|name| name.eq_ignore_ascii_case("EPSG"))
    };
    let citation = nodes(text)
        .into_iter()
        .find(|node| node.depth == 1 && node.is(&["AUTHORITY", "ID"]) && cites_epsg(node));
    citation?.number().map(|code| code as u32)
}

/// The datum's name, and its EPSG code if it cites one.
pub fn datum(text: &str) -> Option<(&str, Option<u32>)> {
    let node = find(text, &["DATUM", "GEODETICDATUM", "ENSEMBLE", "TRF"])?;
    Some((node.name()?, epsg_code(node.text)))
}

/// The unit of a geographic system in radians, unless that is the degree.
pub fn angular_unit(text: &str) -> Option<f64> {
    let unit = last_unit(text, &["UNIT", "ANGLEUNIT"])?;
    (unit > 0.0 && unit < 1.0 && (unit.to_degrees() - 1.0).abs() > 1e-4).then_some(unit)
}

/// A name without what differs between ESRI's, GDAL's and EPSG's spelling of it.
pub fn key(name: &str) -> String {
    let lower = name.to_ascii_lowercase();
    lower
        .strip_prefix("d_")
        .unwrap_or(&lower)
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || *c == '+')
        .collect()
}
