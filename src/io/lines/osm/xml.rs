//! OpenStreetMap XML, as the website, Overpass and JOSM write it.

use super::{Ways, has_history, is_wanted};
use crate::error::Result;
use crate::features::layer::Layer;
use crate::io::source::Source;
use crate::io::text::encoding;
use crate::io::xml::{Event, Tag, Xml};
use glam::DVec2;

/// The way that is open.
struct Way {
    id: i64,
    nodes: Vec<i64>,
    tags: Vec<(String, String)>,
}

pub fn read(source: &Source, key: &str) -> Result<Layer> {
    let document = encoding::decode(source)?;
    let mut ways = Ways::new(key)?;
    // Overpass may give a way's places with no ids. Each then gets an id that no node has.
    let mut unnamed = Vec::new();
    let unnamed_id = |count: usize| i64::MIN + count as i64;
    let mut open: Option<Way> = None;
    let mut previous = None;
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        let name = xml.path().last().map_or("", String::as_str);
        match (event, name, &mut open) {
            (Event::Start(tag), "way", _) => {
                let id = id_in(&tag, "id", &xml)?;
                let version: Option<u32> = tag.number("version");
                if previous.replace((id, version)).is_some_and(|before| before.0 == id && before.1 != version) {
                    return Err(has_history());
                }
                open = (!is_deleted(&tag)).then(|| Way { id, nodes: Vec::new(), tags: Vec::new() });
            }
            (Event::Start(tag), "nd", Some(way)) if tag.attribute("ref").is_none() => {
                way.nodes.push(unnamed_id(unnamed.len()));
                unnamed.push(place(&tag, &xml)?.unwrap_or(DVec2::NAN));
            }
            (Event::Start(tag), "nd", Some(way)) => way.nodes.push(id_in(&tag, "ref", &xml)?),
            (Event::Start(tag), "tag", Some(way)) => {
                way.tags.extend(tag.attribute("k").map(String::from).zip(tag.attribute("v").map(String::from)));
            }
            (Event::End(_), "way", Some(way)) => {
                let tags = way.tags.iter().map(|(key, value)| (key.as_str(), value.as_str()));
                if is_wanted(key, tags.clone()) {
                    ways.add(way.id, tags, &way.nodes)?;
                }
                open = None;
            }
            (Event::End(_), "remark", _) => {
                log::warn!("{}: the server remarks {:?}, so it may be incomplete", source.path.display(), xml.text());
            }
            _ => {}
        }
    }

    let ids = ways.wanted_nodes()?;
    let mut places = vec![DVec2::NAN; ids.len()];
    let mut set = |id: i64, place: DVec2| ids.binary_search(&id).into_iter().for_each(|at| places[at] = place);
    unnamed.into_iter().enumerate().for_each(|(count, place)| set(unnamed_id(count), place));
    let mut xml = Xml::new(&document);
    while let Some(event) = xml.next_event()? {
        let (Event::Start(tag), Some(name @ ("node" | "nd"))) = (event, xml.path().last().map(String::as_str)) else {
            continue;
        };
        if let Some(id) = tag.number(if name == "node" { "id" } else { "ref" })
            && let Some(place) = place(&tag, &xml)?
        {
            set(id, place);
        }
    }
    ways.into_layer(&source.path, ids, places)
}

/// JOSM keeps what was deleted in its files until that is uploaded.
fn is_deleted(tag: &Tag) -> bool {
    tag.attribute("action").as_deref() == Some("delete") || tag.attribute("visible").as_deref() == Some("false")
}

fn id_in(tag: &Tag, name: &str, xml: &Xml) -> Result<i64> {
    tag.number(name).ok_or_else(|| xml.invalid(format!("`{name}` is missing, or not a whole number")))
}

fn place(tag: &Tag, xml: &Xml) -> Result<Option<DVec2>> {
    let [Some(longitude), Some(latitude)] = ["lon", "lat"].map(|name| tag.attribute(name)) else { return Ok(None) };
    match [&longitude, &latitude].map(|text| text.trim().parse()) {
        [Ok(x), Ok(y)] => Ok(Some(DVec2::new(x, y))),
        _ => Err(xml.invalid(format!("lon={longitude:?} and lat={latitude:?} are not two numbers"))),
    }
}
