//! A page is what the device needs to go on from one node of a tree: the node's children and, if
//! those are clusters, their segments with every point that these name. A page is put together from
//! the tables when a frame requests it.
//!
//! A page is a row of 16-byte records: two for each node, then the segments of each cluster, then
//! the points. `shaders/binned/tree_records.glsl` reads them.

use super::clusters::{Node, TreePurpose, record};
use super::fills::MOST_SMALL_POINTS;
use super::map_lod::MapLod;
use super::region::Points;
use super::tree::Tree;
use crate::base::Result;
use crate::lod::{PROXY, Point, Segment};
use std::mem::offset_of;

type PageRecord = [u32; 4];

pub struct Page {
    /// The nodes as the tree has them, with their links into its tables.
    pub nodes: Vec<Node>,
    /// The records, with the addresses that they would have if the page started at record 0.
    records: Vec<PageRecord>,
    /// The indices of the words of `records` that hold a record's address.
    addresses: Vec<usize>,
}

/// An exact segment or a small ring, as a page holds it. It names points by their records, counted
/// from the first record of its cluster's segments.
#[derive(Clone, Copy)]
pub struct PageSegment {
    pub segment: Segment,
    pub end_level: u8,
    /// See `Node::rough_from`.
    pub rough_from: u8,
    pub tint: u8,
}

impl PageSegment {
    pub fn pack(self) -> [u32; 2] {
        let segment = self.segment;
        [
            segment.a | segment.b << 16,
            segment.splitter.unwrap_or(0)
                | segment.generator_bits() << 12
                | u32::from(self.end_level & 31) << 14
                | u32::from(self.rough_from & 31) << 19
                | u32::from(self.tint & 127) << 24,
        ]
    }
}

impl Page {
    pub const NODE_RECORDS: u32 = (size_of::<Node>() / size_of::<PageRecord>()) as u32;
    /// The word of a node's records that holds the address of its children's page, or 0 while that
    /// page is not resident.
    pub const LINK_WORD: usize = offset_of!(Node, first) / size_of::<u32>();

    fn of_nodes(nodes: Vec<Node>) -> Self {
        let unlinked: Vec<_> = nodes
            .iter()
            .map(|&node| Node { first: 0, ..node })
            .collect();
        Self {
            records: bytemuck::pod_collect_to_vec(&unlinked),
            nodes,
            addresses: Vec::new(),
        }
    }

    pub fn record_count(&self) -> usize {
        self.records.len()
    }

    /// The records to upload if the page starts at record `start` of the pool.
    pub fn placed_at(&self, start: u32) -> Vec<PageRecord> {
        let mut records = self.records.clone();
        for &word in &self.addresses {
            records.as_flattened_mut()[word] += start;
        }
        records
    }

    /// Makes room for `words` words of a cluster's segments, links the cluster to them, and returns
    /// their first record.
    fn add_segments(&mut self, cluster: usize, words: usize) -> usize {
        let start = self.records.len();
        let link = 4 * Self::NODE_RECORDS as usize * cluster + Self::LINK_WORD;
        self.records.as_flattened_mut()[link] = start as u32;
        self.addresses.push(link);
        self.records.resize(start + words.div_ceil(4), [0; 4]);
        start
    }

    /// Appends the points at `places`, and then their proxies.
    fn add_points(&mut self, places: Vec<u32>, mut points: Points) -> Result<()> {
        let first_proxy = self.records.len() + places.len();
        let mut proxies: Vec<PageRecord> = Vec::new();
        for place in places {
            let mut point = points.get(place)?;
            if let Some(proxy) = point.proxy() {
                point.detail = PROXY | (first_proxy + proxies.len()) as u32;
                self.addresses
                    .push(4 * self.records.len() + offset_of!(Point, detail) / size_of::<u32>());
                proxies.push(bytemuck::cast(points.get(proxy)?));
            }
            self.records.push(bytemuck::cast(point));
        }
        self.records.extend(proxies);
        Ok(())
    }
}

impl Tree {
    pub fn root_page(&self) -> Result<Page> {
        Ok(Page::of_nodes(self.roots()?))
    }

    /// Makes the page of a node's children. `level` is the level of the tree that the children are
    /// on.
    pub fn page(&self, map_lod: &MapLod, parent: &Node, level: usize) -> Result<Page> {
        let mut page = Page::of_nodes(self.children(parent)?);
        if level + 1 < self.level_count {
            return Ok(page);
        }
        let branch = self.branch_of(parent)?;
        let mut segments = self.table_file.reader(&branch.segments);
        let clusters = page.nodes.clone();
        if self.purpose == TreePurpose::Lines && parent.is_far() {
            for (index, cluster) in clusters.iter().enumerate() {
                let words = Self::records(&mut segments, cluster, 4)?;
                let start = page.add_segments(index, words.len());
                page.records[start..]
                    .as_flattened_mut()
                    .copy_from_slice(&words);
            }
            return Ok(page);
        }

        let mut members = Vec::new();
        let mut places = Vec::new();
        for (index, cluster) in clusters.iter().enumerate() {
            let words = record::words_of(cluster);
            let start = page.add_segments(index, 2 * usize::from(cluster.count));
            let records = Self::records(&mut segments, cluster, words)?;
            for (member, (segment, end_level)) in
                records.chunks(words).map(record::unpack).enumerate()
            {
                match cluster.kind {
                    Node::RINGS => places.extend((segment.a..=segment.b).take(MOST_SMALL_POINTS)),
                    _ => places.extend([segment.a, segment.b].into_iter().chain(segment.splitter)),
                }
                members.push((start, member, segment, end_level, cluster.rough_from));
            }
        }
        places.sort_unstable();
        places.dedup();

        let first_point = page.records.len();
        let mut tints = self.table_file.reader(&branch.tints);
        for (start, member, mut segment, end_level, rough_from) in members {
            let tint = if branch.tints.is_empty() {
                0
            } else {
                tints.get(segment.a as usize)?
            };
            let record_of = |place: u32| {
                (first_point - start + places.partition_point(|&other| other < place)) as u32
            };
            segment = Segment {
                a: record_of(segment.a),
                b: record_of(segment.b),
                generator: segment.generator.map(record_of),
                splitter: segment.splitter.map(record_of),
            };
            let packed = PageSegment {
                segment,
                end_level,
                rough_from,
                tint,
            }
            .pack();
            page.records[start..].as_flattened_mut()[2 * member..][..2].copy_from_slice(&packed);
        }
        page.add_points(places, map_lod.points_under(parent))?;
        Ok(page)
    }
}
