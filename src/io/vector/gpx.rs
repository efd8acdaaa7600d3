//! Reads GPX. Each track and each route is a feature; a track's segments are its parts, and
//! elevations are its Z.

use super::{WGS84, choose_layer};
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::features::table::Kind;
use crate::io::source::Source;
use crate::text::xml::{Tag, Xml, XmlEvent};
use glam::DVec2;

/// GDAL's names for the two layers of a file, each with the element of its features.
const LAYERS: [(&str, &str); 2] = [("tracks", "trk"), ("routes", "rte")];
/// The children of a track or a route that become fields.
const FIELDS: [&str; 6] = ["name", "cmt", "desc", "src", "number", "type"];

#[derive(Default)]
struct GpxReader {
    builder: Builder,
    attributes: Attributes,
    /// The position of the open point. It is `None` if the receiver wrote the point while it had no
    /// fix.
    point: Option<DVec2>,
    elevation: Option<f64>,
    /// The way from the open point of a route to the next one, which Garmin's programs add in an
    /// extension.
    way_onwards: Vec<DVec2>,
    /// How many points had no position, and the line of the first.
    unplaced: Option<(usize, usize)>,
}

/// `wanted` is the name of one of the `LAYERS`. With none, both are read.
pub fn read(source: &Source, wanted: Option<&str>) -> Result<Layer> {
    let document = source.text()?;
    let only_element = match wanted {
        Some(_) => Some(LAYERS[choose_layer(LAYERS.map(|layer| (layer.0, false)), wanted)?].1),
        None => None,
    };
    let mut reader = GpxReader::default();
    reader.attributes.field("name")?;
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        if only_element.is_some() && xml.path().get(1).map(String::as_str) != only_element {
            continue;
        }
        match event {
            XmlEvent::Start(tag) => reader.start(&xml, &tag)?,
            XmlEvent::End(name) => reader.end(&xml, &name)?,
        }
    }
    if let Some((count, line)) = reader.unplaced {
        let points = if count == 1 {
            "1 point has".to_owned()
        } else {
            format!("{count} points have")
        };
        log::warn!(
            "{}: {points} no position, and the line passes that over; see line {line}",
            source.path.display()
        );
    }
    reader.builder.finish(
        source.path.clone(),
        Some(WGS84.into()),
        reader.attributes.finish(),
    )
}

impl GpxReader {
    fn start(&mut self, xml: &Xml, tag: &Tag) -> Result<()> {
        let element = xml.name();
        if !matches!(element, "trkpt" | "rtept" | "rpt") {
            return Ok(());
        }
        let degrees = |name: &str| match tag.attribute(name).as_deref().map_or("", str::trim) {
            "" | "null" | "None" | "undefined" => Ok(f64::NAN),
            // Some programs write the decimal comma of their locale.
            text => text
                .replace(',', ".")
                .parse()
                .map_err(|_| xml.invalid(format!("{name}={text:?} is not a number"))),
        };
        let point =
            Some(DVec2::new(degrees("lon")?, degrees("lat")?)).filter(|point| !point.is_nan());
        if element == "rpt" {
            self.way_onwards.extend(point);
            return Ok(());
        }
        self.point = point;
        self.elevation = None;
        if self.point.is_none() {
            self.unplaced.get_or_insert_with(|| (0, xml.line())).0 += 1;
        }
        Ok(())
    }

    /// Handles the end of an element. `written_name` is its name in the file's own case.
    fn end(&mut self, xml: &Xml, written_name: &str) -> Result<()> {
        let path: Vec<&str> = xml
            .path()
            .iter()
            .skip(1)
            .take(5)
            .map(String::as_str)
            .collect();
        let text = xml.text();
        match path[..] {
            ["wpt"] => self.builder.skipped_points += 1,
            ["trk", "trkseg", "trkpt", "ele"] | ["rte", "rtept", "ele"] => {
                self.elevation = text.replace(',', ".").parse().ok()
            }
            ["trk", "trkseg", "trkpt"] | ["trk", "trkpt"] | ["rte", "rtept"] => {
                if let Some(point) = self.point {
                    self.builder.push(point, self.elevation, None);
                }
                for point in self.way_onwards.drain(..) {
                    self.builder.push(point, None, None);
                }
            }
            ["trk", "trkseg"] => self.builder.end_part(LINE)?,
            ["trk" | "rte", name] if FIELDS.contains(&name) => {
                let field = self.attributes.field(name)?;
                match text.parse::<i64>() {
                    Ok(number) if name == "number" => {
                        self.attributes
                            .set_integer(field, Kind::Integer32, number.into())
                    }
                    _ => self.attributes.set(field, Kind::Text, text),
                }
            }
            // Where GDAL puts the fields that GPX has no element for.
            ["trk" | "rte", "extensions", _] if !text.is_empty() => {
                let field = self.attributes.field(written_name)?;
                self.attributes.set(field, Kind::Text, text);
            }
            ["trk" | "rte"] => {
                self.builder.end_part(LINE)?;
                self.builder.end_feature()?;
                self.attributes.end_feature()?;
            }
            _ => {}
        }
        Ok(())
    }
}
