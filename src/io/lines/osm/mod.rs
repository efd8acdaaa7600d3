//! OpenStreetMap `.osm.pbf`. One pass finds the ways that have a key, and a second the nodes that they use, so memory
//! goes with the lines and not with the file. Blocks are walked in place, since most of what they hold is skipped.

mod block;
mod protobuf;

use super::OpenFile;
use crate::error::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::features::table::Kind;
use crate::progress::Step;
use crate::settings::OSM_KEY;
use block::{Block, broken};
use glam::DVec2;
use rayon::prelude::*;

/// The tags that become fields, after `osm_id` and the chosen key.
const TAGS: [&str; 16] = [
    "name",
    "ref",
    "tunnel",
    "bridge",
    "layer",
    "oneway",
    "maxspeed",
    "lanes",
    "surface",
    "service",
    "tracktype",
    "sac_scale",
    "access",
    "usage",
    "admin_level",
    "area",
];

/// The chosen ways of one block.
#[derive(Default)]
struct Ways {
    /// Each way's id, and how many nodes and tags it has.
    ways: Vec<(i64, usize, usize)>,
    nodes: Vec<i64>,
    /// Which of the wanted keys, and which of the strings.
    tags: Vec<(usize, usize)>,
    strings: Vec<String>,
}

pub fn read(mut source: OpenFile, key: &str) -> Result<Layer> {
    let step = Step::begin("Finding the ways and their nodes", 2 * source.length as usize);
    let keys: Vec<&str> = [key].into_iter().chain(TAGS.into_iter().filter(|tag| *tag != key)).collect();
    let mut attributes = Attributes::default();
    let id_field = attributes.field("osm_id")?;
    let fields = keys.iter().map(|key| attributes.field(key)).collect::<Result<Vec<_>>>()?;
    let mut nodes = Vec::new();
    let mut lengths = Vec::new();
    for_each_block(
        &mut source,
        &step,
        |block| ways_of(block, &keys),
        |found| {
            let mut tags = found.tags.iter();
            for &(id, node_count, tag_count) in &found.ways {
                attributes.set(id_field, Kind::Integer, id);
                for &(key, value) in tags.by_ref().take(tag_count) {
                    attributes.set(fields[key], Kind::Text, &found.strings[value]);
                }
                attributes.end_feature()?;
                lengths.push(node_count);
            }
            check_count(nodes.len() + found.nodes.len(), "points")?;
            nodes.extend(found.nodes);
            Ok(())
        },
    )?;
    if lengths.is_empty() {
        let cause = format!("it holds no way with the key {key:?}, so there is nothing to draw");
        return Err(Error::invalid_argument(
            cause,
            format!("Name another with {OSM_KEY}, such as railway or waterway"),
        ));
    }

    let mut ids = nodes.clone();
    ids.par_sort_unstable();
    ids.dedup();
    let mut places = vec![DVec2::NAN; ids.len()];
    for_each_block(
        &mut source,
        &step,
        |block| places_in(block, &ids),
        |found| {
            found.into_iter().for_each(|(index, place)| places[index] = place);
            Ok(())
        },
    )?;
    let mut vertices =
        nodes.par_iter().map(|id| places[ids.partition_point(|other| other < id)]).collect::<Vec<_>>().into_iter();
    drop((nodes, ids, places));

    let mut builder = Builder::default();
    let mut missing = 0;
    for length in lengths {
        for vertex in vertices.by_ref().take(length) {
            // An extract may be cut in mid-way. Joining what is left would draw a road that does not exist.
            if vertex.is_nan() {
                missing += 1;
                builder.end_part(LINE)?;
            } else {
                builder.push(vertex, None, None);
            }
        }
        builder.end_part(LINE)?;
        builder.end_feature()?;
    }
    if missing > 0 {
        log::warn!(
            "{}: {missing} of its ways' nodes are not in the file, so those ways have gaps",
            source.path.display()
        );
    }
    builder.finish(source.path, Some("EPSG:4326".to_owned()), attributes.finish())
}

/// Runs `scan` on several blocks at once, and hands the results to `take` in the file's order.
fn for_each_block<T: Send>(
    source: &mut OpenFile,
    step: &Step,
    scan: impl Fn(&Block) -> Option<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let mut position = 0;
    let mut header = Vec::new();
    source.seek(position)?;
    while position < source.length {
        let mut blobs = Vec::new();
        while position < source.length && blobs.len() < 4 * rayon::current_num_threads() {
            source.fill(&mut header, 4)?;
            let header_length = u32::from_be_bytes([header[0], header[1], header[2], header[3]]);
            source.fill(&mut header, header_length as usize)?;
            let (kind, length) = block::parse_blob_header(&header).ok_or_else(broken)?;
            let mut blob = Vec::new();
            source.fill(&mut blob, length as usize)?;
            match kind {
                b"OSMHeader" => block::check_header(&block::unpack(&blob)?)?,
                b"OSMData" => blobs.push(blob),
                _ => return Err(broken()),
            }
            position += 4 + u64::from(header_length) + length;
            step.advance(length as usize);
        }
        let scan_blob =
            |blob: Vec<u8>| Block::parse(&block::unpack(&blob)?).and_then(|block| scan(&block)).ok_or_else(broken);
        blobs.into_par_iter().map(scan_blob).collect::<Vec<_>>().into_iter().try_for_each(|found| take(found?))?;
    }
    Ok(())
}

/// The ways that have the first of the keys.
fn ways_of(block: &Block, keys: &[&str]) -> Option<Ways> {
    let wanted: Vec<Option<usize>> =
        block.strings.iter().map(|string| keys.iter().position(|key| key.as_bytes() == *string)).collect();
    let mut found = Ways::default();
    if !wanted.contains(&Some(0)) {
        return Some(found);
    }
    found.strings = block.strings.iter().map(|string| String::from_utf8_lossy(string).into_owned()).collect();
    block.for_each_way(|way| {
        // The outline of a square or a car park is no road.
        let is_yes = |(key, value)| {
            block.strings.get(key) == Some(&&b"area"[..]) && block.strings.get(value) == Some(&&b"yes"[..])
        };
        let is_square = || keys[0] == "highway" && way.tags().any(is_yes);
        if way.tags().any(|(key, _)| wanted.get(key) == Some(&Some(0))) && !is_square() {
            let (nodes_before, tags_before) = (found.nodes.len(), found.tags.len());
            for (key, value) in way.tags() {
                block.strings.get(value)?;
                found.tags.extend(wanted.get(key)?.map(|key| (key, value)));
            }
            found.nodes.extend(way.nodes());
            found.ways.push((way.id, found.nodes.len() - nodes_before, found.tags.len() - tags_before));
        }
        Some(())
    })?;
    Some(found)
}

/// The places of the block's nodes that are among the sorted `ids`, by their index there.
fn places_in(block: &Block, ids: &[i64]) -> Option<Vec<(usize, DVec2)>> {
    let mut found = Vec::new();
    let mut next = 0;
    block.for_each_node(|id, place| {
        // Nodes nearly always come in order, so the last answer mostly still holds.
        if ids.get(next).is_some_and(|&after| after < id) || next > 0 && ids[next - 1] >= id {
            next = ids.partition_point(|&other| other < id);
        }
        if ids.get(next) == Some(&id) {
            found.push((next, place));
            next += 1;
        }
    })?;
    Some(found)
}
