//! GPX. Each track and each route is a feature; a track's segments are its parts, and elevations are its Z.

use super::{OpenFile, choose_layer, damaged, text};
use crate::error::Result;
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::features::table::Kind;
use glam::DVec2;
use quick_xml::events::{BytesStart, Event};

/// GDAL's names for what the file holds, with the element of each.
const LAYERS: [(&str, &str); 2] = [("tracks", "trk"), ("routes", "rte")];
const FIELDS: [&str; 6] = ["name", "cmt", "desc", "src", "number", "type"];

#[derive(Default)]
struct Reader {
    builder: Builder,
    attributes: Attributes,
    /// The elements that are open, from `gpx` down.
    open: Vec<String>,
    /// Of the innermost element.
    text: String,
    point: DVec2,
    elevation: Option<f64>,
}

pub fn read(source: OpenFile, wanted: Option<&str>) -> Result<Layer> {
    let path = source.path.clone();
    let document = text::decode(source)?;
    let only = wanted.map(|_| choose_layer(LAYERS.iter().map(|layer| (layer.0, false)), wanted)).transpose()?;
    let is_wanted = |open: &[String]| only.is_none_or(|layer| open.get(1).is_some_and(|name| name == LAYERS[layer].1));
    let mut reader = Reader::default();
    reader.attributes.field("name")?;
    let mut xml = quick_xml::Reader::from_str(&document);
    xml.config_mut().expand_empty_elements = true;
    loop {
        let event = xml.read_event().map_err(|error| {
            let line = 1 + document.bytes().take(xml.error_position() as usize).filter(|&byte| byte == b'\n').count();
            damaged(format!("line {line} is not valid XML: {error}"))
        })?;
        match event {
            Event::Start(element) => reader.start(&element),
            Event::End(_) => {
                if is_wanted(&reader.open) {
                    reader.end()?;
                }
                reader.open.pop();
            }
            Event::Text(text) => reader.text.push_str(&String::from_utf8_lossy(&text)),
            Event::CData(text) => reader.text.push_str(&String::from_utf8_lossy(&text)),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", String::from_utf8_lossy(&name));
                reader.text.push_str(&quick_xml::escape::unescape(&entity).unwrap_or(entity.as_str().into()));
            }
            Event::Eof if reader.open.is_empty() => break,
            Event::Eof => return Err(damaged("the file is truncated")),
            _ => {}
        }
    }
    reader.builder.finish(path, Some("EPSG:4326".to_owned()), reader.attributes.finish())
}

impl Reader {
    fn start(&mut self, element: &BytesStart) {
        let name = String::from_utf8_lossy(element.local_name().into_inner()).into_owned();
        if matches!(name.as_str(), "trkpt" | "rtept") {
            let degrees = |name: &str| {
                let attribute = element.try_get_attribute(name).ok()??;
                std::str::from_utf8(&attribute.value).ok()?.trim().parse().ok()
            };
            // What is not a number is reported later, with its feature.
            self.point = DVec2::from(["lon", "lat"].map(|name| degrees(name).unwrap_or(f64::NAN)));
            self.elevation = None;
        }
        self.open.push(name);
        self.text.clear();
    }

    fn end(&mut self) -> Result<()> {
        let path: Vec<&str> = self.open.iter().skip(1).take(5).map(String::as_str).collect();
        match path[..] {
            ["wpt"] => self.builder.skipped_points += 1,
            ["trk", "trkseg", "trkpt", "ele"] | ["rte", "rtept", "ele"] => {
                self.elevation = self.text.trim().parse().ok()
            }
            ["trk", "trkseg", "trkpt"] | ["trk", "trkpt"] | ["rte", "rtept"] => {
                self.builder.push(self.point, self.elevation, None)
            }
            ["trk", "trkseg"] => self.builder.end_part(LINE)?,
            ["trk" | "rte", name] if FIELDS.contains(&name) => {
                let field = self.attributes.field(name)?;
                match self.text.trim().parse::<i64>() {
                    Ok(number) if name == "number" => self.attributes.set(field, Kind::Integer, number),
                    _ => self.attributes.set(field, Kind::Text, self.text.trim()),
                }
            }
            // Where GDAL puts the fields that GPX has no element for.
            ["trk" | "rte", "extensions", name] if !self.text.trim().is_empty() => {
                let field = self.attributes.field(name)?;
                self.attributes.set(field, Kind::Text, self.text.trim());
            }
            ["trk" | "rte"] => {
                self.builder.end_part(LINE)?;
                self.builder.end_feature()?;
                self.attributes.end_feature()?;
            }
            _ => {}
        }
        self.text.clear();
        Ok(())
    }
}
