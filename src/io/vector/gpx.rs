//! GPX. Each track and each route is a feature; a track's segments are its parts, and elevations
//! are its Z.

use super::choose_layer;
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::features::table::Kind;
use crate::io::source::Source;
use crate::text::xml::{Event, Tag, Xml};
use glam::DVec2;

/// GDAL's names for what the file holds, with the element of each.
const LAYERS: [(&str, &str); 2] = [("tracks", "trk"), ("routes", "rte")];
const FIELDS: [&str; 6] = ["name", "cmt", "desc", "src", "number", "type"];

#[derive(Default)]
struct Reader {
    builder: Builder,
    attributes: Attributes,
    /// `None` for a point that a receiver wrote while it had no fix.
    point: Option<DVec2>,
    elevation: Option<f64>,
    /// The way from the open point of a route to the next one, which Garmin's programs add in an
    /// extension.
    way_onwards: Vec<DVec2>,
    /// How many such points there are, and the line of the first.
    unplaced: Option<(usize, usize)>,
}

pub fn read(source: &Source, wanted: Option<&str>) -> Result<Layer> {
    let document = source.text()?;
    let only = wanted
        .map(|_| choose_layer(LAYERS.iter().map(|layer| (layer.0, false)), wanted))
        .transpose()?;
    let mut reader = Reader::default();
    reader.attributes.field("name")?;
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        match event {
            _ if only.is_some_and(|layer| {
                xml.path().get(1).is_none_or(|name| name != LAYERS[layer].1)
            }) => {}
            Event::Start(tag) => reader.start(&xml, &tag)?,
            Event::End(name) => reader.end(&xml, &name)?,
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
        Some("EPSG:4326".to_owned()),
        reader.attributes.finish(),
    )
}

impl Reader {
    fn start(&mut self, xml: &Xml, tag: &Tag) -> Result<()> {
        let element = xml.path().last().map_or("", String::as_str);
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
