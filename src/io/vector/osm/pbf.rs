//! `.osm.pbf`, through the `osmpbf` crate.

use super::assembly::Assembly;
use super::elements::{Elements, nothing_to_draw};
use super::has_history;
use super::tags::{AREA_KEYS, Choice};
use crate::base::{Error, Result, Step, panics};
use crate::io::source::Source;
use crate::io::vector::damaged;
use crate::io::vector::scratch::Room;
use crate::io::vector::sink::Sink;
use glam::DVec2;
use osmpbf::{
    BlobError, BlobReader, BlobType, ByteOffset, ErrorKind, PrimitiveBlock, RelMemberType,
};
use rayon::prelude::*;
use std::borrow::Cow;
use std::io::SeekFrom;

/// A block that is being decoded takes about this much memory at most.
const DECODED_BLOCK_BYTES: u64 = 16 << 20;

/// A way or a relation, and how many of the members and the tags of its block are its own.
struct Element {
    id: i64,
    is_relation: bool,
    member_count: usize,
    tag_count: usize,
}

/// The ways and relations of one block that may be wanted.
#[derive(Default)]
struct Found {
    elements: Vec<Element>,
    /// The ids of a way's nodes, and of a relation's ways.
    members: Vec<i64>,
    /// Keys and values, as indices into `strings`.
    tags: Vec<(usize, usize)>,
    strings: Vec<String>,
    /// Whether the block says where any nodes lie.
    has_places: bool,
    names_areas: bool,
}

/// The data blocks of a file, which can be read in any order.
struct Blocks<'a> {
    source: &'a Source,
    /// Where each starts, and its length.
    places: Vec<(ByteOffset, usize)>,
    /// How many are decoded side by side.
    at_once: usize,
}

pub fn read(source: &Source, choice: Choice<'_>, sink: &mut Sink) -> Result<()> {
    let blocks = Blocks::list(source, sink.room)?;
    // Nearly every file has all its nodes first. Finding where they end saves unpacking most blocks
    // twice.
    let first_ways = blocks.places.partition_point(|place| {
        blocks
            .decode(place.0)
            .is_ok_and(|block| holds_only_nodes(&block))
    });
    if (1..blocks.places.len()).contains(&first_ways)
        && let Some(assembly) = read_from(&blocks, first_ways, choice, sink.room)?
    {
        return assembly.finish(&source.path, sink);
    }
    read_from(&blocks, 0, choice, sink.room)?
        .ok_or_else(|| nothing_to_draw(choice))?
        .finish(&source.path, sink)
}

fn holds_only_nodes(block: &PrimitiveBlock) -> bool {
    block
        .groups()
        .all(|group| group.ways().len() + group.relations().len() == 0)
}

/// `None` if nothing is chosen from the block `first_ways` on, or if there are ways before it.
fn read_from<'a>(
    blocks: &Blocks,
    first_ways: usize,
    choice: Choice<'a>,
    room: Room<'a>,
) -> Result<Option<Assembly<'a>>> {
    let step = Step::begin(
        "Finding the ways and their nodes",
        blocks.source.length as usize,
    );
    let mut elements = Elements::new(choice, room);
    let keys = [&elements.fields[..], &["type"]].concat();
    let mut with_places: Vec<usize> = (0..first_ways).collect();
    let later: Vec<usize> = (first_ways..blocks.places.len()).collect();
    blocks.scan(
        &later,
        &step,
        |block| elements_of(block, choice, &keys),
        |number, found| {
            with_places.extend(found.has_places.then_some(number));
            elements.has_unread_areas |= found.names_areas;
            let text = |string: usize| found.strings[string].as_str();
            let all_tags: Vec<_> = found
                .tags
                .iter()
                .map(|&(key, value)| (text(key), text(value)))
                .collect();
            let (mut later_tags, mut later_members) = (&all_tags[..], &found.members[..]);
            found.elements.iter().try_for_each(|element| {
                let tags = later_tags
                    .split_off(..element.tag_count)
                    .unwrap_or_default();
                let members = later_members
                    .split_off(..element.member_count)
                    .unwrap_or_default();
                match element.is_relation {
                    true => elements.add_relation(element.id, tags, members),
                    false => elements.add_way(element.id, tags, members),
                }
            })
        },
    )?;
    let Some(mut assembly) = elements.into_assembly()? else {
        return Ok(None);
    };
    let mut is_in_order = true;
    blocks.scan(
        &with_places,
        &step,
        |block| Some((places_in(block), holds_only_nodes(block))),
        |number, (nodes, only_nodes)| {
            is_in_order &= only_nodes || number >= first_ways;
            nodes
                .into_iter()
                .try_for_each(|(id, place)| assembly.add_node(id, place))
        },
    )?;
    Ok(is_in_order.then_some(assembly))
}

fn broken() -> Error {
    damaged("one of its blocks is truncated or damaged")
}

fn failed(error: osmpbf::Error) -> Error {
    match error.kind() {
        ErrorKind::Blob(BlobError::Empty) => Error::unsupported(
            "its blocks are not packed with zlib",
            "Rewrite it with `osmium cat`",
        ),
        _ => broken(),
    }
}

impl<'a> Blocks<'a> {
    fn list(source: &'a Source, room: Room) -> Result<Self> {
        let mut blobs = BlobReader::new_seekable(source.reader()?).map_err(failed)?;
        let mut places = Vec::new();
        let mut position = 0;
        // The crate takes a file that ends within a block's header for a whole one, so the length
        // decides.
        while position < source.length {
            let (header, _) = blobs
                .next_header_skip_blob()
                .ok_or_else(|| source.truncated())?
                .map_err(failed)?;
            let end = blobs.seek_raw(SeekFrom::Current(0)).map_err(failed)?;
            let length = usize::try_from(header.get_blob_size()).map_err(|_| broken())?;
            match header.blob_type() {
                _ if end > source.length => return Err(source.truncated()),
                BlobType::OsmData => places.push((ByteOffset(position), length)),
                BlobType::OsmHeader => {
                    let header = blobs
                        .blob_from_offset(ByteOffset(position))
                        .and_then(|blob| blob.to_headerblock());
                    check_features(header.map_err(failed)?.required_features())?;
                }
                BlobType::Unknown(_) => return Err(broken()),
            }
            position = end;
        }
        let at_once = (room.memory / 4 / DECODED_BLOCK_BYTES)
            .clamp(1, 4 * rayon::current_num_threads() as u64);
        Ok(Self {
            source,
            places,
            at_once: at_once as usize,
        })
    }

    fn decode(&self, offset: ByteOffset) -> Result<PrimitiveBlock> {
        let mut blobs = BlobReader::new_seekable(self.source.reader()?).map_err(failed)?;
        blobs
            .blob_from_offset(offset)
            .and_then(|blob| blob.to_primitiveblock())
            .map_err(failed)
    }

    /// Runs `scan` on several of the blocks at once, and hands the results to `take` in order, with
    /// each block's number.
    fn scan<T: Send>(
        &self,
        numbers: &[usize],
        step: &Step,
        scan: impl Fn(&PrimitiveBlock) -> Option<T> + Sync,
        mut take: impl FnMut(usize, T) -> Result<()> + Send,
    ) -> Result<()> {
        let scan_block = |&number: &usize| {
            let (offset, length) = self.places[number];
            let block = self.decode(offset)?;
            step.advance(length);
            // The crate sums differences, which overflow in a damaged block where that is checked.
            panics::contain(|| scan(&block))
                .flatten()
                .ok_or_else(broken)
        };
        let mut take_all = |results: Vec<(usize, Result<T>)>| {
            results
                .into_iter()
                .try_for_each(|(number, result)| take(number, result?))
        };
        // One thread takes the results of a round while the others decode the next.
        let mut waiting = Vec::new();
        for round in numbers.chunks(self.at_once) {
            let scan_round = || {
                round
                    .par_iter()
                    .map(|number| (*number, scan_block(number)))
                    .collect()
            };
            let (taken, results) = rayon::join(|| take_all(waiting), scan_round);
            taken?;
            waiting = results;
        }
        take_all(waiting)
    }
}

fn check_features(required: &[String]) -> Result<()> {
    match required.iter().find(|feature| {
        !matches!(
            feature.as_str(),
            "OsmSchema-V0.6" | "DenseNodes" | "LocationsOnWays"
        )
    }) {
        None => Ok(()),
        Some(feature) if feature == "HistoricalInformation" => Err(has_history()),
        Some(feature) => Err(Error::unsupported(
            format!("it needs a reader that knows {feature:?}"),
            "Rewrite it with `osmium cat`",
        )),
    }
}

/// Only the tags with one of these keys are kept. It is `None` if the block is damaged.
fn elements_of(block: &PrimitiveBlock, choice: Choice<'_>, keys: &[&str]) -> Option<Found> {
    let has_places = block.groups().any(|group| {
        group.nodes().len() > 0
            || group.dense_nodes().len() > 0
            || group.ways().any(|way| way.node_locations().len() > 0)
    });
    let names = |key: &str| {
        block
            .raw_stringtable()
            .iter()
            .any(|string| string == key.as_bytes())
    };
    let mut found = Found {
        has_places,
        names_areas: AREA_KEYS.into_iter().any(names),
        ..Default::default()
    };
    if choice.key().is_some_and(|key| !names(key)) {
        return Some(found);
    }
    found.strings = block
        .raw_stringtable()
        .iter()
        .map(|string| String::from_utf8_lossy(string))
        .map(Cow::into_owned)
        .collect();
    let is_field: Vec<bool> = found
        .strings
        .iter()
        .map(|string| keys.contains(&string.as_str()))
        .collect();
    for way in block.groups().flat_map(|group| group.ways()) {
        let tag_count = found.add_tags(way.raw_tags(), &is_field)?;
        let own_tags = &found.tags[found.tags.len() - tag_count..];
        if choice
            .key()
            .is_none_or(|key| own_tags.iter().any(|tag| found.strings[tag.0] == key))
        {
            found.add(way.id(), false, way.refs(), tag_count);
        } else {
            found.tags.truncate(found.tags.len() - tag_count);
        }
    }
    for relation in block
        .groups()
        .flat_map(|group| group.relations())
        .filter(|_| choice.key().is_none())
    {
        let tag_count = found.add_tags(relation.raw_tags(), &is_field)?;
        let ways = relation
            .members()
            .filter(|member| member.member_type == RelMemberType::Way);
        found.add(
            relation.id(),
            true,
            ways.map(|member| member.member_id),
            tag_count,
        );
    }
    Some(found)
}

impl Found {
    /// Returns how many are fields, or `None` if one names no string.
    fn add_tags(
        &mut self,
        tags: impl Iterator<Item = (u32, u32)>,
        is_field: &[bool],
    ) -> Option<usize> {
        let before = self.tags.len();
        for (key, value) in tags.map(|(key, value)| (key as usize, value as usize)) {
            self.strings.get(value)?;
            self.tags.extend(is_field.get(key)?.then_some((key, value)));
        }
        Some(self.tags.len() - before)
    }

    fn add(
        &mut self,
        id: i64,
        is_relation: bool,
        members: impl Iterator<Item = i64>,
        tag_count: usize,
    ) {
        let before = self.members.len();
        self.members.extend(members);
        self.elements.push(Element {
            id,
            is_relation,
            member_count: self.members.len() - before,
            tag_count,
        });
    }
}

/// The ids and places of the block's nodes. Those that `osmium add-locations-to-ways` has put on
/// the ways count too.
fn places_in(block: &PrimitiveBlock) -> Vec<(i64, DVec2)> {
    let mut found = Vec::with_capacity(block.groups().map(|group| group.dense_nodes().len()).sum());
    // Dividing gives the very number that the same place has in XML, and the crate's multiplying
    // does not.
    let mut take = |id: i64, nanodegrees: [i64; 2]| {
        found.push((id, nanodegrees.map(|value| value as f64 / 1e9).into()))
    };
    for group in block.groups() {
        group
            .nodes()
            .for_each(|node| take(node.id(), [node.nano_lon(), node.nano_lat()]));
        group
            .dense_nodes()
            .for_each(|node| take(node.id(), [node.nano_lon(), node.nano_lat()]));
        let on_ways = group
            .ways()
            .flat_map(|way| way.refs().zip(way.node_locations()));
        for (id, place) in on_ways {
            // A node that the extract lacks has the largest number that fits, which is no latitude.
            if place.nano_lat().abs() <= 90_000_000_000 {
                take(id, [place.nano_lon(), place.nano_lat()]);
            }
        }
    }
    found
}
