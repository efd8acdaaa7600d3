//! OpenStreetMap XML, as the website, Overpass and JOSM write it.

use super::elements::{Elements, nothing_to_draw};
use super::has_history;
use super::tags::{AREA_KEYS, Choice};
use crate::base::{Result, excerpt};
use crate::io::source::Source;
use crate::io::vector::cut_short;
use crate::io::vector::sink::Sink;
use crate::text::xml::{Event, Tag, Xml};
use glam::DVec2;

/// The way or the relation that is open.
#[derive(Default)]
struct Element {
    id: i64,
    /// The ids of a way's nodes, or of those of a relation's member that is open.
    nodes: Vec<i64>,
    /// The ids of a relation's ways.
    ways: Vec<i64>,
    tags: Vec<(String, String)>,
}

impl Element {
    fn tags(&self) -> Vec<(&str, &str)> {
        self.tags
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
            .collect()
    }
}

pub fn read(source: &Source, choice: Choice<'_>, sink: &mut Sink) -> Result<()> {
    let document = source.text()?;
    let mut elements = Elements::new(choice, sink.room);
    // Overpass may give a way's places with no ids. Each place then gets an id that no node has.
    let mut unnamed = foldhash::HashMap::<[u64; 2], i64>::default();
    let mut open: Option<Element> = None;
    let mut previous = None;
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        let name = xml.path().last().map_or("", String::as_str);
        match (event, name, &mut open) {
            (Event::Start(tag), "way", _) => {
                let id = id_in(&tag, "id", &xml)?;
                let version: Option<u32> = tag.number("version");
                if previous
                    .replace((id, version))
                    .is_some_and(|before| before.0 == id && before.1 != version)
                {
                    return Err(has_history());
                }
                open = (!is_deleted(&tag)).then(|| Element {
                    id,
                    ..Element::default()
                });
            }
            (Event::Start(tag), "relation", _) if choice.key().is_none() && !is_deleted(&tag) => {
                open = Some(Element {
                    id: id_in(&tag, "id", &xml)?,
                    ..Element::default()
                });
            }
            (Event::Start(tag), "member", Some(relation))
                if tag.attribute("type").as_deref() == Some("way") =>
            {
                relation.ways.push(id_in(&tag, "ref", &xml)?);
            }
            (Event::Start(tag), "nd", Some(way)) if tag.attribute("ref").is_none() => {
                let bits = place(&tag, &xml)?
                    .unwrap_or(DVec2::NAN)
                    .to_array()
                    .map(f64::to_bits);
                let next_id = i64::MIN + unnamed.len() as i64;
                way.nodes.push(*unnamed.entry(bits).or_insert(next_id));
            }
            (Event::Start(tag), "nd", Some(way)) => way.nodes.push(id_in(&tag, "ref", &xml)?),
            (Event::Start(tag), "tag", Some(element)) => {
                element.tags.extend(
                    tag.attribute("k")
                        .map(String::from)
                        .zip(tag.attribute("v").map(String::from)),
                );
            }
            // Overpass may give a member's places within the relation, and the way nowhere else.
            (Event::End(_), "member", Some(relation)) if !relation.nodes.is_empty() => {
                let nodes = std::mem::take(&mut relation.nodes);
                relation
                    .ways
                    .last()
                    .into_iter()
                    .try_for_each(|&id| elements.add_way(id, &[], &nodes))?;
            }
            (Event::End(_), "way", Some(way)) => {
                elements.has_unread_areas |= way
                    .tags
                    .iter()
                    .any(|(key, _)| AREA_KEYS.contains(&key.as_str()));
                elements.add_way(way.id, &way.tags(), &way.nodes)?;
                open = None;
            }
            (Event::End(_), "relation", Some(relation)) => {
                elements.add_relation(relation.id, &relation.tags(), &relation.ways)?;
                open = None;
            }
            (Event::End(_), "remark", _) => {
                if xml.text().contains("error") {
                    return Err(cut_short(format_args!(
                        "its <remark> says {:?}",
                        excerpt(xml.text())
                    )));
                }
                log::warn!(
                    "{}: the server remarks {:?}",
                    source.path.display(),
                    xml.text()
                );
            }
            (Event::End(_), "error", _) => {
                return Err(cut_short(format_args!(
                    "its <error> says {:?}",
                    excerpt(xml.text())
                )));
            }
            _ => {}
        }
    }

    let mut assembly = elements
        .into_assembly()?
        .ok_or_else(|| nothing_to_draw(choice))?;
    unnamed
        .into_iter()
        .try_for_each(|(bits, id)| assembly.add_node(id, bits.map(f64::from_bits).into()))?;
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        let (Event::Start(tag), Some(name @ ("node" | "nd"))) =
            (event, xml.path().last().map(String::as_str))
        else {
            continue;
        };
        if let Some(id) = tag.number(if name == "node" { "id" } else { "ref" })
            && let Some(place) = place(&tag, &xml)?
        {
            assembly.add_node(id, place)?;
        }
    }
    assembly.finish(&source.path, sink)
}

/// JOSM keeps what was deleted in its files until that is uploaded.
fn is_deleted(tag: &Tag) -> bool {
    tag.attribute("action").as_deref() == Some("delete")
        || tag.attribute("visible").as_deref() == Some("false")
}

fn id_in(tag: &Tag, name: &str, xml: &Xml) -> Result<i64> {
    tag.number(name)
        .ok_or_else(|| xml.invalid(format!("`{name}` is missing, or not a whole number")))
}

fn place(tag: &Tag, xml: &Xml) -> Result<Option<DVec2>> {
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
