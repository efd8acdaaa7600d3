//! The pages of the trees that are on the device.
//!
//! There is no table of pages. A node holds the address of its children's page, which the host
//! writes when that arrives and clears when it leaves. So nothing here grows with the map.

use super::residents::{Rank, Resident, Residents};
use crate::base::Result;
use crate::gpu::{Device, DeviceArray, Element, Scatterer, Submission, Use};
use crate::index::{MOST_LEVELS, MapLod, Node, Page, Tree};
use crate::render::constants::{CLUSTER_SEGMENTS, FAN_OUT, MAX_TREE_LEVELS};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

const _: () = assert!(crate::index::CLUSTER_SEGMENTS == CLUSTER_SEGMENTS as usize);
const _: () =
    assert!(crate::index::FAN_OUT == FAN_OUT as usize && MOST_LEVELS == MAX_TREE_LEVELS as usize);

/// A page takes at least this many records for each of its nodes. So the pool's size bounds the
/// survivors of a frame.
const RECORDS_A_NODE: u32 = 16;
const RECORD_BYTES: usize = Element::Record as usize;

#[derive(Clone, Copy)]
pub enum TreeKind {
    Lines,
    Fills,
}

/// The page of one node's children.
#[derive(Clone, Copy)]
pub struct PageOrder {
    /// The address of that node, and the serial number of the page that it is in. Together they
    /// name the order.
    pub key: (u32, u64),
    tree: TreeKind,
    parent: Node,
    level: usize,
}

/// What the host keeps of a page on the device.
struct Placed {
    tree: TreeKind,
    /// The address of the node whose children it has. Roots have none.
    link: Option<u32>,
    /// They are kept above the clusters only.
    nodes: Vec<Node>,
    node_count: u32,
    far_count: u32,
    /// Pages are numbered as they arrive, since an address is used again.
    serial: u64,
}

/// How many of a tree's nodes are on the device.
#[derive(Clone, Default)]
struct NodeCounts {
    first_root: u32,
    by_level: Vec<u32>,
    far_clusters: u32,
}

/// What the passes need to know of one tree.
pub struct TreeOnDevice {
    pub first_root: u32,
    /// The places among the survivors for each level, from the roots to the clusters.
    pub levels: Vec<Range<u32>>,
    /// Far clusters have the last places.
    pub first_far_cluster: u32,
}

/// The trees whose pages a pool holds. It is cheap to clone.
#[derive(Clone)]
pub struct Trees {
    pub map_lod: Arc<MapLod>,
    /// That of the lines, and that of the fills if there are any.
    pub trees: Arc<[Tree]>,
}

impl Trees {
    pub fn load(&self, order: &PageOrder) -> Result<Page> {
        self.trees[order.tree as usize].page(&self.map_lod, &order.parent, order.level)
    }

    /// The records that the roots take, which are always on the device.
    pub fn root_records(&self) -> u32 {
        self.trees
            .iter()
            .map(|tree| (RECORDS_A_NODE * tree.root_count as u32).max(1))
            .sum()
    }
}

pub struct PagePool {
    /// It waits for its copies when it is dropped, so it is declared before their target.
    scatterer: Scatterer,
    pub pages: DeviceArray,
    /// A place for each node of the pages, which the cull passes fill.
    pub survivors: DeviceArray,
    residents: Residents<Placed>,
    /// For the address of a node, the start of its children's page.
    links: foldhash::HashMap<u32, u32>,
    /// One for each tree.
    node_counts: Vec<NodeCounts>,
    serial: u64,
    /// What is still to be copied to the device, by address.
    new_pages: BTreeMap<u32, Vec<[u32; 4]>>,
    new_links: BTreeMap<u32, u32>,
}

impl PagePool {
    pub fn size_of(page: &Page) -> u32 {
        (page.record_count() as u32)
            .max(RECORDS_A_NODE * page.nodes.len() as u32)
            .max(1)
    }

    /// The most nodes that a pool of this many records can hold.
    pub fn most_nodes(records: u32) -> u32 {
        records / RECORDS_A_NODE
    }

    pub fn bytes_for(records: u32) -> u64 {
        RECORD_BYTES as u64 * (u64::from(records) + u64::from(Self::most_nodes(records).max(1)))
    }

    fn arrays(device: &Arc<Device>, records: u32) -> Result<[DeviceArray; 2]> {
        let array =
            |name, length: u32| DeviceArray::new(device, name, Element::Record, length as usize);
        Ok([
            array("pages", records)?,
            array("survivors", Self::most_nodes(records))?,
        ])
    }

    /// It holds the roots, for which it must have room.
    pub fn new(device: &Arc<Device>, trees: &Trees, records: u32) -> Result<Self> {
        Self::after(0, device, trees, records)
    }

    /// A new pool, which takes none of the pages that were ordered for this one. No frame is in
    /// flight.
    pub fn emptied(self, device: &Arc<Device>, trees: &Trees, records: u32) -> Result<Self> {
        let serial = self.serial;
        // Both may not fit.
        drop(self);
        Self::after(serial, device, trees, records)
    }

    fn after(serial: u64, device: &Arc<Device>, trees: &Trees, records: u32) -> Result<Self> {
        let [pages, survivors] = Self::arrays(device, records)?;
        let counts = |tree: &Tree| NodeCounts {
            by_level: vec![0; tree.level_count],
            ..NodeCounts::default()
        };
        let mut pool = Self {
            scatterer: Scatterer::new(device),
            pages,
            survivors,
            residents: Residents::new(records),
            links: Default::default(),
            node_counts: trees.trees.iter().map(counts).collect(),
            serial,
            new_pages: BTreeMap::new(),
            new_links: BTreeMap::new(),
        };
        for (tree, kind) in trees.trees.iter().zip([TreeKind::Lines, TreeKind::Fills]) {
            let start = pool
                .admit(&tree.root_page()?, kind, 0, None, Rank::PINNED)
                .expect("the roots have room");
            pool.node_counts[kind as usize].first_root = start;
        }
        pool.flush()?;
        Ok(pool)
    }

    /// All pages stay. No frame is in flight.
    pub fn grow(&mut self, device: &Arc<Device>, records: u32) -> Result<()> {
        let [pages, survivors] = Self::arrays(device, records)?;
        self.scatterer.wait()?;
        Submission::run(device, "more pages", |commands| {
            commands.barrier(Use::ANY, Use::TRANSFER);
            commands.copy_buffer(
                &self.pages.buffer,
                &pages.buffer,
                0,
                self.pages.buffer.bytes as usize,
            );
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;
        self.pages = pages;
        self.survivors = survivors;
        self.residents.grow_to(records);
        Ok(())
    }

    pub fn capacity(&self) -> u32 {
        self.residents.capacity()
    }

    /// That of the newest page.
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// The records that the pages of at least this rank take.
    pub fn records_from(&self, rank: Rank) -> u32 {
        self.residents.size_from(rank)
    }

    /// How many of its nodes have children, in a page or not.
    pub fn parent_count(&self) -> u32 {
        self.node_counts
            .iter()
            .flat_map(|counts| &counts.by_level[..counts.by_level.len() - 1])
            .sum()
    }

    pub fn holds_all(&self) -> bool {
        self.links.len() == self.parent_count() as usize
    }

    pub fn tree(&self, kind: TreeKind) -> TreeOnDevice {
        let NodeCounts {
            first_root,
            by_level,
            far_clusters,
        } = &self.node_counts[kind as usize];
        let mut end = 0;
        let places = |count: &u32| {
            end += count;
            end - count..end
        };
        let levels = by_level.iter().map(places).collect();
        TreeOnDevice {
            first_root: *first_root,
            levels,
            first_far_cluster: end - far_clusters,
        }
    }

    /// Notes that a frame has wanted the children of the node at an address. Returns the order for
    /// them, if they are missing. `serial` is what the pool's was when the frame was recorded.
    pub fn request(&mut self, address: u32, rank: Rank, serial: u64) -> Option<PageOrder> {
        let (start, page) = self
            .residents
            .at(address)
            .filter(|(_, page)| page.contents.serial <= serial)?;
        if let Some(&children) = self.links.get(&address) {
            self.residents.raise(children, rank);
            return None;
        }
        let Placed {
            tree,
            nodes,
            serial,
            ..
        } = &page.contents;
        let parent = *nodes.get(((address - start) / Page::NODE_RECORDS) as usize)?;
        Some(PageOrder {
            key: (address, *serial),
            tree: *tree,
            parent,
            level: page.depth + 1,
        })
    }

    /// The orders for the missing children of all its nodes.
    pub fn request_all(&mut self) -> Vec<PageOrder> {
        let nodes_of = |(start, page): (u32, &Resident<Placed>)| {
            (0..page.contents.nodes.len() as u32).map(move |node| start + Page::NODE_RECORDS * node)
        };
        let addresses: Vec<u32> = self.residents.iter().flat_map(nodes_of).collect();
        addresses
            .into_iter()
            .filter_map(|address| self.request(address, Rank::UNUSED, self.serial))
            .collect()
    }

    /// The page of the node that an order is for, if that is still there and still lacks its
    /// children.
    fn parent_for(
        &self,
        &PageOrder {
            key: (link, serial),
            ..
        }: &PageOrder,
    ) -> Option<&Resident<Placed>> {
        let (_, parent) = self.residents.at(link)?;
        (parent.contents.serial == serial && !self.links.contains_key(&link)).then_some(parent)
    }

    pub fn awaits(&self, order: &PageOrder) -> bool {
        self.parent_for(order).is_some()
    }

    /// Returns false if there is no room for it. A page that is not awaited is dropped.
    pub fn place(&mut self, order: &PageOrder, page: &Page, rank: Rank) -> bool {
        let Some(parent) = self.parent_for(order) else {
            return true;
        };
        let (link, _) = order.key;
        // With no higher rank than its parent, it cannot push that out.
        self.admit(
            page,
            order.tree,
            order.level,
            Some(link),
            rank.min(parent.rank),
        )
        .is_some()
    }

    fn admit(
        &mut self,
        page: &Page,
        tree: TreeKind,
        level: usize,
        link: Option<u32>,
        rank: Rank,
    ) -> Option<u32> {
        let has_clusters = level + 1 == self.node_counts[tree as usize].by_level.len();
        let node_count = page.nodes.len() as u32;
        let far_count = page
            .nodes
            .iter()
            .filter(|node| has_clusters && node.is_far())
            .count() as u32;
        let nodes = if has_clusters {
            Vec::new()
        } else {
            page.nodes.clone()
        };
        let contents = Placed {
            tree,
            link,
            nodes,
            node_count,
            far_count,
            serial: self.serial + 1,
        };
        let resident = Resident {
            contents,
            size: Self::size_of(page),
            rank,
            depth: level,
        };
        let mut evicted: Vec<(Range<u32>, Resident<Placed>)> = Vec::new();
        let start = self
            .residents
            .admit(resident, |range, leaving| evicted.push((range, leaving)));
        for (range, leaving) in evicted {
            self.unlink(range, leaving);
        }
        let start = start?;
        let counts = &mut self.node_counts[tree as usize];
        counts.by_level[level] += node_count;
        counts.far_clusters += far_count;
        self.new_pages.insert(start, page.placed_at(start));
        if let Some(link) = link {
            self.links.insert(link, start);
            self.new_links.insert(link, start);
        }
        self.serial += 1;
        Some(start)
    }

    /// Forgets a page that was evicted from `range`, and clears its parent's link to it.
    fn unlink(&mut self, range: Range<u32>, leaving: Resident<Placed>) {
        let counts = &mut self.node_counts[leaving.contents.tree as usize];
        counts.by_level[leaving.depth] -= leaving.contents.node_count;
        counts.far_clusters -= leaving.contents.far_count;
        self.new_pages.remove(&range.start);
        self.new_links.extract_if(range, |_, _| true).for_each(drop);
        let link = leaving.contents.link.expect("roots never leave");
        self.links.remove(&link);
        self.new_links.insert(link, 0);
    }

    /// Leaves all free room in one piece. Frames may be in flight, since only the links in the
    /// roots change.
    pub fn evict_all_but_roots(&mut self) {
        while let Some((range, leaving)) = self.residents.evict_one_below(Rank::PINNED) {
            self.unlink(range, leaving);
        }
    }

    /// The records of new pages that the next `flush` can send without waiting for the device.
    pub fn free_upload_records(&mut self) -> Result<usize> {
        // The links are written apart from the pages. There are fewer of them than fill a batch.
        Ok(self.scatterer.free_bytes(2)? / RECORD_BYTES)
    }

    /// Sends what has changed to the device, ahead of the next frame.
    pub fn flush(&mut self) -> Result<()> {
        let pages = std::mem::take(&mut self.new_pages);
        let links = std::mem::take(&mut self.new_links);
        let offset_of = |address: &u32| RECORD_BYTES * *address as usize;
        let pieces = pages
            .iter()
            .map(|(start, records)| (offset_of(start), bytemuck::cast_slice(records)));
        self.scatterer
            .write(&self.pages.buffer, &pieces.collect::<Vec<_>>())?;
        // A link may lie in one of those pages, so it follows them.
        let word_offset = size_of::<u32>() * Page::LINK_WORD;
        let pieces = links
            .iter()
            .map(|(node, start)| (offset_of(node) + word_offset, bytemuck::bytes_of(start)));
        self.scatterer
            .write(&self.pages.buffer, &pieces.collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, Grid};
    use crate::gpu::journal;
    use crate::gpu::tests::{described_device, read_back};
    use crate::lod::{Lod, Paths, Rules};
    use glam::DVec2;

    /// The tree of one zigzag that is long enough for dozens of pages.
    fn trees_of_a_zigzag() -> Trees {
        const POINTS: u32 = 30_000;
        let vertices: Vec<DVec2> = (0..POINTS)
            .map(|step| DVec2::new(step.into(), (step % 7).into()))
            .collect();
        let bounds = Bounds::around(vertices.iter().copied());
        let mut paths = Paths::new(Grid::around(bounds));
        paths.extend(&vertices, &[0, POINTS], &[]);
        let lod = Lod::build(paths, Rules::new(false), None);
        let levels = MapLod::of_whole(lod, [false].into_iter(), false, vec![bounds]).unwrap();
        let tree = Tree::of_lines(
            &levels,
            &vec![0].into(),
            &Default::default(),
            &Default::default(),
            drop,
        )
        .unwrap();
        Trees {
            map_lod: levels.into(),
            trees: [tree].into(),
        }
    }

    /// Places all pages that are missing, and returns the start of each page in the pool.
    fn fill(pool: &mut PagePool, trees: &Trees) -> Vec<u32> {
        while !pool.holds_all() {
            for order in pool.request_all() {
                assert!(pool.place(&order, &trees.load(&order).unwrap(), Rank::UNUSED));
            }
        }
        pool.flush().unwrap();
        pool.residents.iter().map(|(start, _)| start).collect()
    }

    fn roots_on_device(device: &Arc<Device>, pool: &PagePool, trees: &Trees) -> Vec<u8> {
        let bytes = RECORD_BYTES * trees.trees[0].root_page().unwrap().record_count();
        read_back(device, &pool.pages.buffer, bytes)
    }

    #[test]
    fn evicting_all_but_the_roots_gives_a_fresh_pool_and_waits_for_nothing() {
        let trees = trees_of_a_zigzag();
        let device = described_device(|_| {});
        let mut pool = PagePool::new(&device, &trees, 1 << 18).unwrap();
        let fresh_roots = roots_on_device(&device, &pool, &trees);
        let fresh_levels = pool.tree(TreeKind::Lines).levels;

        let _busy = journal::pretend_to_be_busy();
        let starts = fill(&mut pool, &trees);
        assert!(starts.len() > 10 && roots_on_device(&device, &pool, &trees) != fresh_roots);
        let ((), events) = journal::record(|| {
            pool.evict_all_but_roots();
            pool.flush().unwrap();
        });
        assert_eq!(events, [journal::Event::Submitted("pieces".into())]);
        assert!(roots_on_device(&device, &pool, &trees) == fresh_roots);
        assert_eq!(pool.tree(TreeKind::Lines).levels, fresh_levels);
        assert_eq!(fill(&mut pool, &trees), starts);
        device.instance.check().unwrap();
    }
}
