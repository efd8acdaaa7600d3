//! PROJJSON, in which GeoParquet states its coordinate system. It mirrors WKT of version 2, and becomes that.

use super::Crs;
use serde_json::Value;

/// Text for `Crs::parse`: the code that the system cites if we know it, else WKT.
pub fn definition(json: &Value) -> String {
    let cited =
        json.get("id").or(json["ids"].get(0)).map(|id| format!("{}:{}", text(&id["authority"]), text(&id["code"])));
    if let Some(cited) = cited.filter(|cited| Crs::parse(cited).is_ok()) {
        return cited;
    }
    if let Some(horizontal) = json.get("source_crs").or(json["components"].get(0)) {
        return definition(horizontal);
    }
    let name = text(&json["name"]);
    let axis_unit = unit(&json["coordinate_system"]["axis"][0]["unit"]);
    let Some(conversion) = json.get("conversion") else {
        let keyword = if json["type"] == "EngineeringCRS" { "ENGCRS" } else { "GEOGCRS" };
        return format!("{keyword}[\"{name}\",{},CS[ellipsoidal,2],{axis_unit}]", datum(json));
    };
    let parameter = |parameter: &Value| {
        let (value, unit) = (&parameter["value"], unit(&parameter["unit"]));
        format!(",PARAMETER[\"{}\",{value},{unit}{}]", text(&parameter["name"]), id(parameter))
    };
    let parameters: String = conversion["parameters"].as_array().into_iter().flatten().map(parameter).collect();
    let method = format!("METHOD[\"{}\"{}]", text(&conversion["method"]["name"]), id(&conversion["method"]));
    let base = format!("BASEGEOGCRS[\"{}\",{}]", text(&json["base_crs"]["name"]), datum(&json["base_crs"]));
    format!("PROJCRS[\"{name}\",{base},CONVERSION[\"unknown\",{method}{parameters}],CS[Cartesian,2],{axis_unit}]")
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from).replace('"', "")
}

fn id(object: &Value) -> String {
    object.get("id").map(|id| format!(",ID[\"{}\",{}]", text(&id["authority"]), id["code"])).unwrap_or_default()
}

fn unit(unit: &Value) -> String {
    let (keyword, factor) = match (unit.as_str(), unit["type"].as_str(), unit["conversion_factor"].as_f64()) {
        (Some("degree"), ..) => ("ANGLEUNIT", 1f64.to_radians()),
        (Some("metre"), ..) => ("LENGTHUNIT", 1.0),
        (_, Some("AngularUnit"), Some(factor)) => ("ANGLEUNIT", factor),
        (_, Some("LinearUnit"), Some(factor)) => ("LENGTHUNIT", factor),
        (.., factor) => ("SCALEUNIT", factor.unwrap_or(1.0)),
    };
    format!("{keyword}[\"{}\",{factor}]", text(unit.get("name").unwrap_or(unit)))
}

/// A bare number is in metres or degrees. Any other comes with its unit, whose factor gives metres or radians.
fn measure(value: &Value, per_base_unit: f64) -> Option<f64> {
    let factor = value["unit"]["conversion_factor"].as_f64().map_or(1.0, |factor| factor * per_base_unit);
    value.as_f64().or(value["value"].as_f64().map(|number| number * factor))
}

/// The datum and the prime meridian of a geographic system.
fn datum(system: &Value) -> String {
    let datum = system.get("datum").unwrap_or(&system["datum_ensemble"]);
    let ellipsoid = &datum["ellipsoid"];
    let length = |name: &str| measure(&ellipsoid[name], 1.0);
    let a = length("semi_major_axis").or(length("radius")).unwrap_or(0.0);
    let by_minor_axis = length("semi_minor_axis").filter(|b| *b != a).map(|b| a / (a - b));
    let inverse_flattening = ellipsoid["inverse_flattening"].as_f64().or(by_minor_axis).unwrap_or(0.0);
    let meridian = measure(&datum["prime_meridian"]["longitude"], 1f64.to_degrees()).unwrap_or(0.0);
    format!(
        "DATUM[\"{}\",ELLIPSOID[\"unknown\",{a},{inverse_flattening}]{}],PRIMEM[\"unknown\",{meridian},{}]",
        text(&datum["name"]),
        id(datum),
        unit(&"degree".into())
    )
}
