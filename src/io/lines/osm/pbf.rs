//! `.osm.pbf`, through the `osmpbf` crate.

use super::{Ways, has_history, is_wanted};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::io::lines::damaged;
use crate::io::source::Source;
use crate::panics;
use crate::progress::Step;
use glam::DVec2;
use osmpbf::{Blob, BlobDecode, BlobError, BlobReader, ErrorKind, PrimitiveBlock};
use rayon::prelude::*;
use std::borrow::Cow;
use std::io::SeekFrom;

/// The chosen ways of one block.
#[derive(Default)]
struct Found {
    /// Each way's id, and how many nodes and tags it has.
    ways: Vec<(i64, usize, usize)>,
    nodes: Vec<i64>,
    /// Keys and values, as indices into `strings`.
    tags: Vec<(usize, usize)>,
    strings: Vec<String>,
    /// Whether the block says where any nodes lie, and so has to be read again.
    has_places: bool,
}

pub fn read(source: &Source, key: &str) -> Result<Layer> {
    let step = Step::begin("Finding the ways and their nodes", 2 * source.length as usize);
    let mut ways = Ways::new(key)?;
    let mut has_places = Vec::new();
    let keys = ways.keys.clone();
    for_each_block(
        source,
        &step,
        |_| true,
        |block| ways_of(block, &keys),
        |found| {
            has_places.push(found.as_ref().is_some_and(|found| found.has_places));
            let Found { ways: listed, nodes, tags, strings, .. } = found.unwrap_or_default();
            let mut nodes = &nodes[..];
            let mut tags = tags.iter().map(|&(key, value)| (strings[key].as_str(), strings[value].as_str()));
            listed.into_iter().try_for_each(|(id, node_count, tag_count)| {
                ways.add(id, tags.by_ref().take(tag_count), nodes.split_off(..node_count).unwrap_or_default())
            })
        },
    )?;
    let ids = ways.wanted_nodes()?;
    let mut places = vec![DVec2::NAN; ids.len()];
    let is_needed = |block: usize| has_places.get(block) == Some(&true);
    for_each_block(
        source,
        &step,
        is_needed,
        |block| Some(places_in(block, &ids)),
        |found| {
            found.into_iter().flatten().for_each(|(index, place)| places[index] = place);
            Ok(())
        },
    )?;
    ways.into_layer(&source.path, ids, places)
}

fn broken() -> Error {
    damaged("one of its blocks is truncated or damaged")
}

fn failed(error: osmpbf::Error) -> Error {
    match error.kind() {
        ErrorKind::Blob(BlobError::Empty) => {
            Error::unsupported("its blocks are not packed with zlib", "Rewrite it with `osmium cat`")
        }
        _ => broken(),
    }
}

/// Runs `scan` on several blocks at once, and hands the results to `take` in the file's order. It gets `None` for a block
/// that has no data or is not needed.
fn for_each_block<T: Send>(
    source: &Source,
    step: &Step,
    is_needed: impl Fn(usize) -> bool + Sync,
    scan: impl Fn(&PrimitiveBlock) -> Option<T> + Sync,
    mut take: impl FnMut(Option<T>) -> Result<()>,
) -> Result<()> {
    let scan_blob = |(number, blob): (usize, Blob)| {
        let decode = || match blob.decode().map_err(failed)? {
            BlobDecode::OsmData(block) => scan(&block).map(Some).ok_or_else(broken),
            BlobDecode::OsmHeader(header) => check_features(header.required_features()).map(|()| None),
            BlobDecode::Unknown(_) => Err(broken()),
        };
        if is_needed(number) { panics::contain(decode).unwrap_or_else(|| Err(broken())) } else { Ok(None) }
    };
    let mut blobs = BlobReader::new_seekable(source.reader()?).map_err(failed)?;
    let mut count = 0;
    let mut position = 0;
    while position < source.length {
        let batch =
            blobs.by_ref().take(4 * rayon::current_num_threads()).collect::<Result<Vec<_>, _>>().map_err(failed)?;
        // The crate takes a file that ends within the length of a block for a whole one.
        let is_empty = batch.is_empty();
        let numbered: Vec<(usize, Blob)> = (count..).zip(batch).collect();
        count += numbered.len();
        let last_start = numbered.last().and_then(|last| last.1.offset());
        numbered.into_par_iter().map(scan_blob).collect::<Vec<_>>().into_iter().try_for_each(|found| take(found?))?;
        let end = last_start.filter(|_| !is_empty).and_then(|start| {
            blobs.seek(start).ok()?;
            blobs.next_header_skip_blob()?.ok()?;
            blobs.seek_raw(SeekFrom::Current(0)).ok()
        });
        let end = end.filter(|end| (position + 1..=source.length).contains(end)).ok_or_else(|| source.truncated())?;
        step.advance((end - position) as usize);
        position = end;
    }
    Ok(())
}

fn check_features(required: &[String]) -> Result<()> {
    match required
        .iter()
        .find(|feature| !matches!(feature.as_str(), "OsmSchema-V0.6" | "DenseNodes" | "LocationsOnWays"))
    {
        None => Ok(()),
        Some(feature) if feature == "HistoricalInformation" => Err(has_history()),
        Some(feature) => {
            Err(Error::unsupported(format!("it needs a reader that knows {feature:?}"), "Rewrite it with `osmium cat`"))
        }
    }
}

/// The ways that have the first of the keys. `None` if the block is damaged.
fn ways_of(block: &PrimitiveBlock, keys: &[&str]) -> Option<Found> {
    let has_places = block.groups().any(|group| {
        group.nodes().len() > 0
            || group.dense_nodes().len() > 0
            || group.ways().any(|way| way.node_locations().len() > 0)
    });
    let mut found = Found { has_places, ..Default::default() };
    if !block.raw_stringtable().iter().any(|string| string == keys[0].as_bytes()) {
        return Some(found);
    }
    found.strings =
        block.raw_stringtable().iter().map(|string| String::from_utf8_lossy(string)).map(Cow::into_owned).collect();
    let is_field: Vec<bool> = found.strings.iter().map(|string| keys.contains(&string.as_str())).collect();
    for way in block.groups().flat_map(|group| group.ways()) {
        let first_tag = found.tags.len();
        for (key, value) in way.raw_tags().map(|(key, value)| (key as usize, value as usize)) {
            found.strings.get(value)?;
            found.tags.extend(is_field.get(key)?.then_some((key, value)));
        }
        let tags = found.tags[first_tag..].iter().map(|&(key, value)| (&*found.strings[key], &*found.strings[value]));
        if is_wanted(keys[0], tags) {
            found.nodes.extend(way.refs());
            found.ways.push((way.id(), way.raw_refs().len(), found.tags.len() - first_tag));
        } else {
            found.tags.truncate(first_tag);
        }
    }
    Some(found)
}

/// The places of the block's nodes that are among the sorted `ids`, by their index there. Those that
/// `osmium add-locations-to-ways` has put on the ways count too.
fn places_in(block: &PrimitiveBlock, ids: &[i64]) -> Vec<(usize, DVec2)> {
    let mut found = Vec::new();
    let mut next = 0;
    let mut take = |id: i64, nanodegrees: [i64; 2]| {
        // Nodes nearly always come in order, so the last answer mostly still holds.
        if ids.get(next).is_some_and(|&after| after < id) || next > 0 && ids[next - 1] >= id {
            next = ids.partition_point(|&other| other < id);
        }
        if ids.get(next) == Some(&id) {
            // Dividing gives the very number that the same place has in XML, and the crate's multiplying does not.
            found.push((next, DVec2::from(nanodegrees.map(|value| value as f64 / 1e9))));
            next += 1;
        }
    };
    for group in block.groups() {
        group.nodes().for_each(|node| take(node.id(), [node.nano_lon(), node.nano_lat()]));
        group.dense_nodes().for_each(|node| take(node.id(), [node.nano_lon(), node.nano_lat()]));
        let on_ways = group.ways().flat_map(|way| way.refs().zip(way.node_locations()));
        on_ways.for_each(|(id, place)| take(id, [place.nano_lon(), place.nano_lat()]));
    }
    found
}
