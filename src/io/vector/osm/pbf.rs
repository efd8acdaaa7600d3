//! Reads `.osm.pbf` through the `osmpbf` crate, and decodes several blocks at once.

use super::assembly::Assembly;
use super::elements::{Elements, nothing_to_draw};
use super::has_history;
use super::tags::{AREA_KEYS, OsmChoice};
use crate::base::{Error, Result, Step, panics, parallel};
use crate::io::source::Source;
use crate::io::vector::damaged;
use crate::io::vector::sink::Sink;
use crate::io::vector::spill::ReadBudget;
use glam::DVec2;
use osmpbf::{
    BlobError, BlobReader, BlobType, ByteOffset, ErrorKind, PrimitiveBlock, RelMemberType,
};
use std::io::SeekFrom;
use std::ops::Range;

/// A block that is being decoded takes about this much memory at most.
const DECODED_BLOCK_BYTES: u64 = 16 << 20;

/// A way or a relation.
struct PbfElement {
    id: i64,
    is_relation: bool,
    /// The range of `BlockElements::members` that belongs to this element.
    members: Range<usize>,
    /// The range of `BlockElements::tags` that belongs to this element.
    tags: Range<usize>,
}

/// The ways and relations of one block that may be wanted.
#[derive(Default)]
struct BlockElements {
    elements: Vec<PbfElement>,
    /// The ids of a way's nodes, and of a relation's ways.
    members: Vec<i64>,
    /// Keys and values, as indices into `strings`.
    tags: Vec<(usize, usize)>,
    strings: Vec<String>,
    /// Whether the block says where any nodes lie.
    has_locations: bool,
    /// Whether the block's strings include one of the `AREA_KEYS`.
    names_areas: bool,
}

/// The data blocks of a file, which can be read in any order.
struct PbfBlocks<'a> {
    source: &'a Source,
    /// The offset and the length in bytes of each block.
    spans: Vec<(ByteOffset, usize)>,
    /// How many blocks are decoded side by side.
    at_once: usize,
}

pub fn read(source: &Source, choice: OsmChoice<'_>, sink: &mut Sink) -> Result<()> {
    let blocks = PbfBlocks::list(source, sink.budget)?;
    // Nearly every file has all its nodes first. Finding where they end saves unpacking most blocks
    // twice.
    let first_ways = blocks.spans.partition_point(|span| {
        blocks
            .decode(span.0)
            .is_ok_and(|block| holds_only_nodes(&block))
    });
    if (1..blocks.spans.len()).contains(&first_ways)
        && let Some(assembly) = read_from(&blocks, first_ways, choice, sink.budget)?
    {
        return assembly.finish(&source.path, sink);
    }
    read_from(&blocks, 0, choice, sink.budget)?
        .ok_or_else(|| nothing_to_draw(choice))?
        .finish(&source.path, sink)
}

fn holds_only_nodes(block: &PrimitiveBlock) -> bool {
    block
        .groups()
        .all(|group| group.ways().len() + group.relations().len() == 0)
}

/// Makes both passes, on the assumption that the blocks before `first_ways` hold only nodes. Gives
/// `None` if that proves wrong, or if nothing is chosen.
fn read_from<'a>(
    blocks: &PbfBlocks,
    first_ways: usize,
    choice: OsmChoice<'a>,
    budget: ReadBudget<'a>,
) -> Result<Option<Assembly<'a>>> {
    let step = Step::begin(
        "Finding the ways and their nodes",
        blocks.source.length as usize,
    );
    let mut elements = Elements::new(choice, budget);
    let keys = [&elements.fields[..], &["type"]].concat();
    let mut with_locations: Vec<usize> = (0..first_ways).collect();
    let later: Vec<usize> = (first_ways..blocks.spans.len()).collect();
    blocks.scan(
        &later,
        &step,
        |block| elements_of(block, choice, &keys),
        |number, found| {
            if found.has_locations {
                with_locations.push(number);
            }
            elements.has_unread_areas |= found.names_areas;
            let text = |string: usize| found.strings[string].as_str();
            let tags: Vec<_> = found
                .tags
                .iter()
                .map(|&(key, value)| (text(key), text(value)))
                .collect();
            for element in found.elements {
                let add = if element.is_relation {
                    Elements::add_relation
                } else {
                    Elements::add_way
                };
                add(
                    &mut elements,
                    element.id,
                    &tags[element.tags],
                    &found.members[element.members],
                )?;
            }
            Ok(())
        },
    )?;
    let Some(mut assembly) = elements.into_assembly()? else {
        return Ok(None);
    };
    let mut is_in_order = true;
    blocks.scan(
        &with_locations,
        &step,
        |block| Some((locations_in(block), holds_only_nodes(block))),
        |number, (nodes, only_nodes)| {
            is_in_order &= only_nodes || number >= first_ways;
            nodes
                .into_iter()
                .try_for_each(|(id, location)| assembly.add_node(id, location))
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

impl<'a> PbfBlocks<'a> {
    /// Walks the headers of all blocks, and checks the file's own header.
    fn list(source: &'a Source, budget: ReadBudget) -> Result<Self> {
        let mut blobs = BlobReader::new_seekable(source.reader()?).map_err(failed)?;
        let mut spans = Vec::new();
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
                BlobType::OsmData => spans.push((ByteOffset(position), length)),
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
        let at_once = (budget.memory / 4 / DECODED_BLOCK_BYTES)
            .clamp(1, 4 * rayon::current_num_threads() as u64);
        Ok(Self {
            source,
            spans,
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
            let (offset, length) = self.spans[number];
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
            let (taken, results) = parallel::join(
                || take_all(waiting),
                || parallel::map(round, |number| (*number, scan_block(number))),
            );
            taken?;
            waiting = results;
        }
        take_all(waiting)
    }
}

/// Fails if the file's header requires a feature of the format that this reader lacks.
fn check_features(required: &[String]) -> Result<()> {
    for feature in required {
        match feature.as_str() {
            "OsmSchema-V0.6" | "DenseNodes" | "LocationsOnWays" => {}
            "HistoricalInformation" => return Err(has_history()),
            _ => {
                return Err(Error::unsupported(
                    format!("it needs a reader that knows {feature:?}"),
                    "Rewrite it with `osmium cat`",
                ));
            }
        }
    }
    Ok(())
}

/// The ways and relations of a block that `choice` may want, with only the tags that have one of
/// the `keys`. Gives `None` if the block is damaged.
fn elements_of(
    block: &PrimitiveBlock,
    choice: OsmChoice<'_>,
    keys: &[&str],
) -> Option<BlockElements> {
    let has_locations = block.groups().any(|group| {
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
    let mut found = BlockElements {
        has_locations,
        names_areas: AREA_KEYS.into_iter().any(names),
        ..Default::default()
    };
    if choice.key().is_some_and(|key| !names(key)) {
        return Some(found);
    }
    let mut is_field = Vec::new();
    for string in block.raw_stringtable() {
        let string = String::from_utf8_lossy(string);
        is_field.push(keys.contains(&&*string));
        found.strings.push(string.into());
    }
    for way in block.groups().flat_map(|group| group.ways()) {
        let tags = found.add_tags(way.raw_tags(), &is_field)?;
        let own_tags = &found.tags[tags.clone()];
        if choice
            .key()
            .is_none_or(|key| own_tags.iter().any(|tag| found.strings[tag.0] == key))
        {
            found.add(way.id(), false, way.refs(), tags);
        } else {
            found.tags.truncate(tags.start);
        }
    }
    if choice.key().is_none() {
        for relation in block.groups().flat_map(|group| group.relations()) {
            let tags = found.add_tags(relation.raw_tags(), &is_field)?;
            let ways = relation
                .members()
                .filter(|member| member.member_type == RelMemberType::Way);
            found.add(
                relation.id(),
                true,
                ways.map(|member| member.member_id),
                tags,
            );
        }
    }
    Some(found)
}

impl BlockElements {
    /// Adds the tags whose key `is_field`, and gives their range. Gives `None` if a tag names no
    /// string.
    fn add_tags(
        &mut self,
        tags: impl Iterator<Item = (u32, u32)>,
        is_field: &[bool],
    ) -> Option<Range<usize>> {
        let start = self.tags.len();
        for (key, value) in tags {
            self.strings.get(value as usize)?;
            if *is_field.get(key as usize)? {
                self.tags.push((key as usize, value as usize));
            }
        }
        Some(start..self.tags.len())
    }

    fn add(
        &mut self,
        id: i64,
        is_relation: bool,
        members: impl Iterator<Item = i64>,
        tags: Range<usize>,
    ) {
        let start = self.members.len();
        self.members.extend(members);
        let members = start..self.members.len();
        self.elements.push(PbfElement {
            id,
            is_relation,
            members,
            tags,
        });
    }
}

/// The ids and locations of the block's nodes. Those that `osmium add-locations-to-ways` has put on
/// the ways count too.
fn locations_in(block: &PrimitiveBlock) -> Vec<(i64, DVec2)> {
    let mut found = Vec::with_capacity(block.groups().map(|group| group.dense_nodes().len()).sum());
    // Dividing gives the very number that the same node has in XML, and the crate's multiplying
    // does not.
    let mut take = |id, longitude: i64, latitude: i64| {
        found.push((id, DVec2::new(longitude as f64, latitude as f64) / 1e9))
    };
    for group in block.groups() {
        for node in group.nodes() {
            take(node.id(), node.nano_lon(), node.nano_lat());
        }
        for node in group.dense_nodes() {
            take(node.id(), node.nano_lon(), node.nano_lat());
        }
        for (id, location) in group
            .ways()
            .flat_map(|way| way.refs().zip(way.node_locations()))
        {
            // A node that the extract lacks has the largest number that fits, which is no latitude.
            if location.nano_lat().abs() <= 90_000_000_000 {
                take(id, location.nano_lon(), location.nano_lat());
            }
        }
    }
    found
}
