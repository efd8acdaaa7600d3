//! A page is what the device needs to go on from one node of a tree: its children and, if those are
//! clusters, their segments with every point that these name. It is put together from the tables
//! when a frame asks for it.
//!
//! It is a row of 16-byte records: two for each node, then the segments of each cluster, then the
//! points. `shaders/binned/tree_records.glsl` reads them.

use super::clusters::{Node, Purpose, record};
use super::fills::MOST_SMALL_POINTS;
use super::map_lod::MapLod;
use super::tree::Tree;
use crate::base::Result;
use crate::lod::{PROXY, Point, Segment};
use std::mem::offset_of;

type Record = [u32; 4];

pub struct Page {
    /// As the tree has them.
    pub nodes: Vec<Node>,
    /// They are right for a page that starts at record 0.
    records: Vec<Record>,
    /// The words of `records` that hold the address of one of them.
    addresses: Vec<usize>,
}

/// An exact segment or a small ring, as a page holds it. It names points by their records, counted
/// from the first record of its cluster's segments.
#[derive(Clone, Copy)]
pub struct PageSegment {
    pub segment: Segment,
    pub end_level: u8,
    pub rough_from: u8,
    pub tint: u8,
}

impl PageSegment {
    pub fn pack(self) -> [u32; 2] {
        let Segment {
            a,
            b,
            generator,
            splitter,
        } = self.segment;
        let generator = generator.map_or(0, |end| 1 + u32::from(end == b));
        let [end_level, rough_from, tint] =
            [self.end_level & 31, self.rough_from & 31, self.tint & 127].map(u32::from);
        [
            a | b << 16,
            splitter.unwrap_or(0)
                | generator << 12
                | end_level << 14
                | rough_from << 19
                | tint << 24,
        ]
    }
}

impl Page {
    pub const NODE_RECORDS: u32 = (size_of::<Node>() / size_of::<Record>()) as u32;
    /// The word of a node's records that holds the address of its children's page, or 0 while that
    /// is not there.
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

    /// Its records, for a page that starts at this one.
    pub fn placed_at(&self, start: u32) -> Vec<Record> {
        let mut records = self.records.clone();
        self.addresses
            .iter()
            .for_each(|&word| records.as_flattened_mut()[word] += start);
        records
    }

    /// Makes room for the segments of a cluster, and returns where that starts.
    fn add_segments(&mut self, cluster: usize, words: usize) -> usize {
        let start = self.records.len();
        let link = 4 * Self::NODE_RECORDS as usize * cluster + Self::LINK_WORD;
        self.records.as_flattened_mut()[link] = start as u32;
        self.addresses.push(link);
        self.records.resize(start + words.div_ceil(4), [0; 4]);
        start
    }

    /// Proxies go behind the points that have them.
    fn add_points(&mut self, points: Vec<(Point, Option<Point>)>) {
        let first_proxy = self.records.len() + points.len();
        let mut proxies: Vec<Record> = Vec::new();
        for (mut point, proxy) in points {
            if let Some(proxy) = proxy {
                point.detail = PROXY | (first_proxy + proxies.len()) as u32;
                self.addresses
                    .push(4 * self.records.len() + offset_of!(Point, detail) / size_of::<u32>());
                proxies.push(bytemuck::cast(proxy));
            }
            self.records.push(bytemuck::cast(point));
        }
        self.records.extend(proxies);
    }
}

impl Tree {
    pub fn root_page(&self) -> Result<Page> {
        Ok(Page::of_nodes(self.roots()?))
    }

    /// The page of a node's children, which are on this level.
    pub fn page(&self, map_lod: &MapLod, parent: &Node, level: usize) -> Result<Page> {
        let mut page = Page::of_nodes(self.children(parent)?);
        if level + 1 < self.level_count {
            return Ok(page);
        }
        let branch = self.branch_of(parent)?;
        let mut segments = self.table_file.reader(&branch.segments);
        let clusters = page.nodes.clone();
        if self.purpose == Purpose::Lines && parent.is_far() {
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
                members.push((
                    start,
                    member,
                    PageSegment {
                        segment,
                        end_level,
                        rough_from: cluster.rough_from,
                        tint: 0,
                    },
                ));
            }
        }
        places.sort_unstable();
        places.dedup();

        let first_point = page.records.len();
        let mut tints = self.table_file.reader(&branch.tints);
        for (start, member, own) in members {
            let record_of = |place: u32| {
                (first_point - start + places.partition_point(|&other| other < place)) as u32
            };
            let Segment {
                a,
                b,
                generator,
                splitter,
            } = own.segment;
            let [generator, splitter] = [generator, splitter].map(|point| point.map(record_of));
            let segment = Segment {
                a: record_of(a),
                b: record_of(b),
                generator,
                splitter,
            };
            let tint = if branch.tints.is_empty() {
                0
            } else {
                tints.get(a as usize)?
            };
            page.records[start..].as_flattened_mut()[2 * member..][..2].copy_from_slice(
                &PageSegment {
                    segment,
                    tint,
                    ..own
                }
                .pack(),
            );
        }
        let mut points = map_lod.regions[usize::from(parent.region)].points(&map_lod.table_file);
        let with_proxy = |place: u32| {
            let point = points.get(place)?;
            Ok((
                point,
                point.proxy().map(|proxy| points.get(proxy)).transpose()?,
            ))
        };
        page.add_points(places.into_iter().map(with_proxy).collect::<Result<_>>()?);
        Ok(page)
    }
}
