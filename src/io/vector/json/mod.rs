//! Reads the three kinds of JSON that hold features: GeoJSON, TopoJSON and Esri JSON. A file is
//! read as GeoJSON until it shows itself to be another kind.

mod esri;
mod geojson;
mod properties;
mod topojson;

pub(super) use geojson::{read_geometry as read_geojson_geometry, write as write_geojson};

use super::{ReadOptions, WGS84, damaged};
use crate::base::settings::INPUT_CRS;
use crate::base::{Error, Result, excerpt};
use crate::features::layer::Layer;
use crate::foreign::not_read;
use crate::io::source::Source;
use glam::DVec2;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;
use std::collections::BTreeMap;

pub fn read(source: &Source, options: &ReadOptions) -> Result<Layer> {
    let text = to_strict_json(source.text()?);
    let failure = match geojson::read(&source.path, &text) {
        Ok((layer, name)) => {
            options.check_only_layer(&source.path, name.as_deref())?;
            return Ok(layer);
        }
        Err(failure) => failure,
    };
    let Ok(top) = LazyObject::parse(&text) else {
        // What GeoJSON's reader says of another kind of JSON would only mislead.
        let is_other_kind = ["\"esriGeometry", "\"spatialReference\"", "\"Topology\""]
            .iter()
            .any(|word| text.contains(word));
        return Err(match serde_json::from_str::<&RawValue>(&text) {
            Err(error) if is_other_kind && error.is_eof() => source.truncated(),
            Err(error) if is_other_kind => Error::invalid_data(
                format!("it is not valid JSON: {error}"),
                "Mend it there, or export it afresh",
            ),
            _ => failure,
        });
    };
    if top.lower_type().is_ok_and(|kind| kind == "topology") {
        topojson::read(&source.path, &top, options.layer.as_deref())
    } else if esri::is_esri(&top) {
        options.check_only_layer(&source.path, None)?;
        esri::read(&source.path, &top)
    } else if top.has("elements") && top.has("osm3s") {
        Err(not_read(
            "the JSON of Overpass",
            "Ask for XML, with `[out:xml]` in the query",
        ))
    } else if let Ok(Some(error)) = top.get::<Value>("error") {
        let message = excerpt(&error.get("message").unwrap_or(&error).to_string());
        Err(Error::invalid_data(
            format!("it is a server's error report: {message}"),
            "Mend the request",
        ))
    } else if !top.has("features") {
        Err(crate::foreign::styles::identify(&source.path, text.as_bytes()).unwrap_or(failure))
    } else {
        Err(failure)
    }
}

/// A JSON object whose members are parsed only when they are asked for, so that a large file needs
/// no tree. The members' names are kept in lower case, and must be asked for so.
struct LazyObject<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> LazyObject<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        let members: BTreeMap<String, &RawValue> = parse(text, "it")?;
        Ok(Self(
            members
                .into_iter()
                .map(|(name, value)| (name.to_lowercase(), value))
                .collect(),
        ))
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Parses the member `name`. Gives `None` if it is missing or null.
    fn get<T: Deserialize<'a>>(&self, name: &str) -> Result<Option<T>> {
        self.0
            .get(name)
            .map_or(Ok(None), |raw| parse(raw.get(), &format!("its `{name}`")))
    }

    /// The unparsed items of the array `name`. A missing array is empty.
    fn list(&self, name: &str) -> Result<Vec<&'a RawValue>> {
        Ok(self.get(name)?.unwrap_or_default())
    }

    /// The first two numbers of the array `name`, if it has as many.
    fn pair(&self, name: &str) -> Result<Option<DVec2>> {
        let numbers: Vec<f64> = self.get(name)?.unwrap_or_default();
        Ok(numbers.first_chunk().copied().map(DVec2::from_array))
    }

    /// The member `type` in lower case. It is empty if there is none.
    fn lower_type(&self) -> Result<String> {
        Ok(self
            .get::<String>("type")?
            .unwrap_or_default()
            .to_lowercase())
    }

    fn object(&self, name: &str) -> Result<Option<Self>> {
        let Some(raw) = self.get::<&RawValue>(name)? else {
            return Ok(None);
        };
        Self::parse(raw.get())
            .map(Some)
            .map_err(|error| error.within(format!("`{name}`")))
    }
}

/// Parses a piece of the file, which an error calls `what`.
fn parse<'a, T: Deserialize<'a>>(text: &'a str, what: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        // The line and column count from the start of `text`, not of the file.
        let message = error.to_string();
        let message = message
            .rsplit_once(" at line ")
            .map_or(&*message, |parts| parts.0);
        damaged(format!("{what} is not valid: {message}"))
    })
}

/// The system that a `crs` member names. With no such member it is WGS84, if most of the numbers
/// can be degrees: many files hold projected ones and do not say so.
fn stated_crs(member: Option<&Value>, vertices: &[DVec2]) -> Result<Option<String>> {
    let Some(member) = member else {
        let degrees = vertices
            .iter()
            .filter(|vertex| vertex.x.abs() <= 360.0 && vertex.y.abs() <= 90.001)
            .count();
        return Ok((2 * degrees > vertices.len()).then(|| WGS84.into()));
    };
    let named = ["name", "urn", "href", "code"]
        .into_iter()
        .find_map(|key| member.get("properties")?.get(key));
    match named.unwrap_or(member) {
        Value::Null if named.is_none() => Ok(None),
        Value::String(name) => Ok(Some(name.clone())),
        Value::Number(code) => Ok(Some(format!("EPSG:{code}"))),
        _ => Err(Error::coordinate_system(
            "its `crs` member names no coordinate system",
            format!("Remove the member, and set {INPUT_CRS}"),
        )),
    }
}

/// Drops the record separators of RFC 8142, and makes JSON of the `NaN` and `Infinity` that Python
/// and GDAL write. An infinite property keeps its value, and all else becomes null.
fn to_strict_json(text: String) -> String {
    const REPLACEMENTS: [(&str, &str); 4] = [
        ("\u{1e}", " "),
        ("NaN", "null"),
        ("-Infinity", "null"),
        ("Infinity", "null"),
    ];
    if !REPLACEMENTS.iter().any(|(word, _)| text.contains(word)) {
        return text;
    }
    let mut mended = String::with_capacity(text.len());
    let mut is_quoted = false;
    let mut is_escaped = false;
    let mut copied = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = is_quoted,
            b'"' => is_quoted = !is_quoted,
            0x1e | b'N' | b'-' | b'I' if !is_quoted && at >= copied => {
                if let Some((word, replacement)) = REPLACEMENTS
                    .iter()
                    .find(|(word, _)| text[at..].starts_with(word))
                {
                    let is_property =
                        word.ends_with("Infinity") && text[..at].trim_end().ends_with(':');
                    let infinity = if byte == b'-' { "-1e999" } else { "1e999" };
                    mended.extend([
                        &text[copied..at],
                        if is_property { infinity } else { replacement },
                    ]);
                    copied = at + word.len();
                }
            }
            _ => {}
        }
    }
    mended + &text[copied..]
}
