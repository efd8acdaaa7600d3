//! Reads OpenStreetMap XML, as the website, Overpass and JOSM write it.

use super::elements::{Elements, nothing_to_draw};
use super::faces::key_of;
use super::has_history;
use super::tags::{AREA_KEYS, OsmChoice};
use crate::base::{Result, excerpt};
use crate::io::source::Source;
use crate::io::vector::cut_short;
use crate::io::vector::sink::Sink;
use crate::text::xml::{Tag, Xml, XmlEvent};
use glam::DVec2;

/// The way or the relation that is open.
#[derive(Default)]
struct OpenElement {
    id: i64,
    /// The ids of a way's nodes. In a relation, the ids of the nodes of the member that is open.
    nodes: Vec<i64>,
    /// The ids of a relation's ways.
    ways: Vec<i64>,
    tags: Vec<(String, String)>,
}

impl OpenElement {
    fn new(id: i64) -> Self {
        Self {
            id,
            ..Self::default()
        }
    }

    fn tags(&self) -> Vec<(&str, &str)> {
        self.tags
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
            .collect()
    }
}

pub fn read(source: &Source, choice: OsmChoice<'_>, sink: &mut Sink) -> Result<()> {
    let document = source.text()?;
    let mut elements = Elements::new(choice, sink.budget);
    // Overpass may give a way's locations with no ids. Each location then gets an id that no node
    // has.
    let mut unnamed = foldhash::HashMap::<[u64; 2], i64>::default();
    let mut open: Option<OpenElement> = None;
    let mut previous = None;
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        match (event, xml.name(), &mut open) {
            (XmlEvent::Start(tag), "way", _) => {
                let id = id_in(&tag, "id", &xml)?;
                let version: Option<u32> = tag.number("version");
                if previous
                    .replace((id, version))
                    .is_some_and(|before| before.0 == id && before.1 != version)
                {
                    return Err(has_history());
                }
                open = (!is_deleted(&tag)).then(|| OpenElement::new(id));
            }
            (XmlEvent::Start(tag), "relation", _)
                if choice.key().is_none() && !is_deleted(&tag) =>
            {
                open = Some(OpenElement::new(id_in(&tag, "id", &xml)?));
            }
            (XmlEvent::Start(tag), "member", Some(relation))
                if tag.attribute("type").as_deref() == Some("way") =>
            {
                relation.ways.push(id_in(&tag, "ref", &xml)?);
            }
            (XmlEvent::Start(tag), "nd", Some(way)) if tag.attribute("ref").is_none() => {
                let bits = key_of(location(&tag, &xml)?.unwrap_or(DVec2::NAN));
                let next_id = i64::MIN + unnamed.len() as i64;
                way.nodes.push(*unnamed.entry(bits).or_insert(next_id));
            }
            (XmlEvent::Start(tag), "nd", Some(way)) => way.nodes.push(id_in(&tag, "ref", &xml)?),
            (XmlEvent::Start(tag), "tag", Some(element)) => {
                if let (Some(key), Some(value)) = (tag.attribute("k"), tag.attribute("v")) {
                    element.tags.push((key.into(), value.into()));
                }
            }
            // Overpass may give a member's locations within the relation, and the way nowhere else.
            (XmlEvent::End(_), "member", Some(relation)) if !relation.nodes.is_empty() => {
                let nodes = std::mem::take(&mut relation.nodes);
                if let Some(&id) = relation.ways.last() {
                    elements.add_way(id, &[], &nodes)?;
                }
            }
            (XmlEvent::End(_), "way", Some(way)) => {
                elements.has_unread_areas |= way
                    .tags
                    .iter()
                    .any(|(key, _)| AREA_KEYS.contains(&key.as_str()));
                elements.add_way(way.id, &way.tags(), &way.nodes)?;
                open = None;
            }
            (XmlEvent::End(_), "relation", Some(relation)) => {
                elements.add_relation(relation.id, &relation.tags(), &relation.ways)?;
                open = None;
            }
            (XmlEvent::End(_), "remark", _) if !xml.text().contains("error") => {
                log::warn!(
                    "{}: the server remarks {:?}",
                    source.path.display(),
                    xml.text()
                );
            }
            (XmlEvent::End(_), name @ ("remark" | "error"), _) => {
                return Err(cut_short(format!(
                    "its <{name}> says {:?}",
                    excerpt(xml.text())
                )));
            }
            _ => {}
        }
    }

    let mut assembly = elements
        .into_assembly()?
        .ok_or_else(|| nothing_to_draw(choice))?;
    for (bits, id) in unnamed {
        assembly.add_node(id, bits.map(f64::from_bits).into())?;
    }
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        if let (XmlEvent::Start(tag), name @ ("node" | "nd")) = (event, xml.name())
            && let Some(id) = tag.number(if name == "node" { "id" } else { "ref" })
            && let Some(location) = location(&tag, &xml)?
        {
            assembly.add_node(id, location)?;
        }
    }
    assembly.finish(&source.path, sink)
}

/// Whether an element is marked as deleted. JOSM keeps such elements in its files until that is
/// uploaded.
fn is_deleted(tag: &Tag) -> bool {
    tag.attribute("action").as_deref() == Some("delete")
        || tag.attribute("visible").as_deref() == Some("false")
}

fn id_in(tag: &Tag, name: &str, xml: &Xml) -> Result<i64> {
    tag.number(name)
        .ok_or_else(|| xml.invalid(format!("`{name}` is missing, or not a whole number")))
}

fn location(tag: &Tag, xml: &Xml) -> Result<Option<DVec2>> {
    let [Some(longitude), Some(latitude)] = ["lon", "lat"].map(|name| tag.attribute(name)) else {
        return Ok(None);
    };
    match [&longitude, &latitude].map(|text| text.trim().parse()) {
        [Ok(x), Ok(y)] => Ok(Some(DVec2::new(x, y))),
        _ => Err(xml.invalid(format!(
            "lon={longitude:?} and lat={latitude:?} are not two numbers"
        ))),
    }
}
