//! PROJJSON, in which GeoParquet states its coordinate system. It mirrors WKT of version 2, and
//! becomes that.

use super::Crs;
use serde_json::Value;

/// Turns PROJJSON into text for `Crs::parse`: the codes that the system cites if we know them, else
/// WKT.
pub fn definition(json: &Value) -> String {
    let compound = match (cited(&json["components"][0]), cited(&json["components"][1])) {
        (Some(horizontal), Some(vertical)) => vertical
            .strip_prefix("EPSG:")
            .map(|code| format!("{horizontal}+{code}")),
        _ => None,
    };
    let known = [cited(json), compound]
        .into_iter()
        .flatten()
        .find(|codes| Crs::parse(codes).is_ok());
    known.unwrap_or_else(|| to_wkt(json))
}

/// The items of an array. Any other value has none.
fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

/// The code that a system cites, as in `EPSG:2056`.
fn cited(system: &Value) -> Option<String> {
    let id = system.get("id").or(system["ids"].get(0))?;
    Some(format!("{}:{}", text(&id["authority"]), text(&id["code"])))
}

/// The transformation that binds a system to WGS84. WKT gives it in metres, seconds of arc and as a
/// factor.
fn transformation(json: &Value) -> String {
    let mut nodes = format!("METHOD[\"{}\"]", text(&json["method"]["name"]));
    for parameter in items(&json["parameters"]) {
        let Some(value) = parameter["value"].as_f64() else {
            continue;
        };
        let factor = parameter["unit"]["conversion_factor"]
            .as_f64()
            .unwrap_or(1.0);
        let value = match parameter["unit"]["type"].as_str() {
            Some("AngularUnit") => ((value * factor).to_degrees() * 3600e9).round() / 1e9,
            Some("ScaleUnit") => 1.0 + value * factor,
            _ => value * factor,
        };
        nodes += &format!(",PARAMETER[\"{}\",{value}]", text(&parameter["name"]));
    }
    format!("ABRIDGEDTRANSFORMATION[\"unknown\",{nodes}]")
}

fn vertical_to_wkt(json: &Value) -> String {
    let axis = &json["coordinate_system"]["axis"][0];
    let datum = json.get("datum").unwrap_or(&json["datum_ensemble"]);
    let [name, datum, direction] = [&json["name"], &datum["name"], &axis["direction"]].map(text);
    let unit = unit(&axis["unit"]);
    format!(
        "VERTCRS[\"{name}\",VDATUM[\"{datum}\"],CS[vertical,1],AXIS[\"H\",{direction},{unit}]{}]",
        id(json)
    )
}

fn to_wkt(json: &Value) -> String {
    if let Some(source) = json.get("source_crs") {
        return format!(
            "BOUNDCRS[SOURCECRS[{}],{}]",
            to_wkt(source),
            transformation(&json["transformation"])
        );
    }
    let name = text(&json["name"]);
    if let Some(components) = json["components"].as_array() {
        let parts: Vec<String> = components.iter().map(to_wkt).collect();
        return format!("COMPOUNDCRS[\"{name}\",{}]", parts.join(","));
    }
    if json["type"] == "VerticalCRS" {
        return vertical_to_wkt(json);
    }
    let axis_unit = unit(&json["coordinate_system"]["axis"][0]["unit"]);
    let Some(conversion) = json.get("conversion") else {
        let keyword = if json["type"] == "EngineeringCRS" {
            "ENGCRS"
        } else {
            "GEOGCRS"
        };
        return format!(
            "{keyword}[\"{name}\",{},CS[ellipsoidal,2],{axis_unit}]",
            datum(json)
        );
    };
    let mut parameters = String::new();
    for parameter in items(&conversion["parameters"]) {
        parameters += &format!(
            ",PARAMETER[\"{}\",{},{}{}]",
            text(&parameter["name"]),
            parameter["value"],
            unit(&parameter["unit"]),
            id(parameter)
        );
    }
    let mut axes = String::new();
    for axis in items(&json["coordinate_system"]["axis"]) {
        axes += &format!(
            "AXIS[\"{}\",{}],",
            text(&axis["name"]),
            text(&axis["direction"])
        );
    }
    let method = format!(
        "METHOD[\"{}\"{}]",
        text(&conversion["method"]["name"]),
        id(&conversion["method"])
    );
    let base = format!(
        "BASEGEOGCRS[\"{}\",{}]",
        text(&json["base_crs"]["name"]),
        datum(&json["base_crs"])
    );
    format!(
        "PROJCRS[\"{name}\",{base},CONVERSION[\"unknown\",{method}{parameters}],\
                 CS[Cartesian,2],{axes}{axis_unit}]"
    )
}

/// A value as text that can stand between WKT's quotes.
fn text(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), String::from)
        .replace('"', "")
}

/// An object's `ID` node with a comma before it, or empty text if it cites no code.
fn id(object: &Value) -> String {
    object
        .get("id")
        .map(|id| format!(",ID[\"{}\",{}]", text(&id["authority"]), id["code"]))
        .unwrap_or_default()
}

fn unit(unit: &Value) -> String {
    let (keyword, factor) = match (
        unit.as_str(),
        unit["type"].as_str(),
        unit["conversion_factor"].as_f64(),
    ) {
        (Some("degree"), ..) => ("ANGLEUNIT", 1f64.to_radians()),
        (Some("metre"), ..) => ("LENGTHUNIT", 1.0),
        (_, Some("AngularUnit"), Some(factor)) => ("ANGLEUNIT", factor),
        (_, Some("LinearUnit"), Some(factor)) => ("LENGTHUNIT", factor),
        (.., factor) => ("SCALEUNIT", factor.unwrap_or(1.0)),
    };
    format!(
        "{keyword}[\"{}\",{factor}]",
        text(unit.get("name").unwrap_or(unit))
    )
}

/// A length in metres or an angle in degrees. A bare number is in those already. Any other comes
/// with its unit, whose factor gives metres or radians, and `per_base_unit` converts from these.
fn measure(value: &Value, per_base_unit: f64) -> Option<f64> {
    let factor = value["unit"]["conversion_factor"]
        .as_f64()
        .map_or(1.0, |factor| factor * per_base_unit);
    value
        .as_f64()
        .or(value["value"].as_f64().map(|number| number * factor))
}

/// The datum and the prime meridian of a geographic system.
fn datum(system: &Value) -> String {
    let datum = system.get("datum").unwrap_or(&system["datum_ensemble"]);
    let ellipsoid = &datum["ellipsoid"];
    let length = |name: &str| measure(&ellipsoid[name], 1.0);
    let a = length("semi_major_axis")
        .or(length("radius"))
        .unwrap_or(0.0);
    let by_minor_axis = length("semi_minor_axis")
        .filter(|b| *b != a)
        .map(|b| a / (a - b));
    let inverse_flattening = ellipsoid["inverse_flattening"]
        .as_f64()
        .or(by_minor_axis)
        .unwrap_or(0.0);
    let meridian = measure(&datum["prime_meridian"]["longitude"], 1f64.to_degrees()).unwrap_or(0.0);
    format!(
        "DATUM[\"{}\",ELLIPSOID[\"unknown\",{a},{inverse_flattening}]{}],\
                 PRIMEM[\"unknown\",{meridian},{}]",
        text(&datum["name"]),
        id(datum),
        unit(&"degree".into())
    )
}
