//! The host's record of which pages of the cluster trees are on the device.
//!
//! The lines and the fills (filled polygons) each have a tree of bounding boxes, whose leaves are
//! *clusters* of segments. A *page* holds the children of one node, and the segments of those that
//! are clusters. A tree has many *roots*, which share a page. The *resident* pages lie in one array
//! on the device, the pool, and an *address* counts its records of 16 bytes.
//!
//! The device has no page table. Instead each node has a *link*: the address of its children's
//! page, or 0 while that is missing. So nothing on the device grows with the map.

use super::planner::{Planner, Priority};
use crate::base::{Result, parallel};
use crate::index::{MapLod, Node, Page, Tree};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// A page is padded to this many records for each of its nodes, so that the size of the pool bounds
/// the number of nodes. The device's arrays for the nodes that survive culling, and for their
/// requests, are sized by that bound and so cannot overflow.
const RECORDS_A_NODE: u32 = 16;

/// The trees whose pages share a pool. It is cheap to clone.
#[derive(Clone)]
pub struct Trees {
    /// The lines' points with their levels of detail, which a page copies its own from.
    pub map_lod: Arc<MapLod>,
    /// The tree of the lines, and then the tree of the fills if the map has any.
    pub trees: Arc<[Tree]>,
}

impl Trees {
    pub const LINES: usize = 0;
    pub const FILLS: usize = 1;

    /// Reads a page, which may wait for the disk.
    pub fn load(&self, request: &PageRequest) -> Result<Page> {
        self.trees[request.tree].page(&self.map_lod, &request.parent, request.tree_level)
    }

    /// The records that the pages of the roots take. Those pages are always resident.
    pub fn root_records(&self) -> u32 {
        self.trees
            .iter()
            .map(|tree| (RECORDS_A_NODE * tree.root_count as u32).max(1))
            .sum()
    }
}

/// Identifies a page by the node whose children it holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PageKey {
    parent_address: u32,
    /// The serial number of the page that the parent node lies in. After an eviction another node
    /// may have the same address, so the address alone would not do.
    parent_serial: u64,
}

/// All that is needed to load a missing page.
#[derive(Clone, Copy)]
pub struct PageRequest {
    pub key: PageKey,
    /// `Trees::LINES` or `Trees::FILLS`.
    tree: usize,
    parent: Node,
    /// The level of the page's nodes in their tree. The roots have level 0.
    tree_level: usize,
}

struct ResidentPage {
    key: PageKey,
    /// Pages are numbered from 1 as they become resident.
    serial: u64,
    tree: usize,
    tree_level: usize,
    /// The page's nodes if they have children, and none if they are clusters.
    parents: Vec<Node>,
    node_count: u32,
    far_cluster_count: u32,
}

/// How much of one tree is resident, which is all that the culling passes need to know of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ResidentTree {
    /// The address of the first root.
    pub first_root: u32,
    /// The resident nodes on each level of the tree, from the roots to the clusters.
    pub node_counts: Vec<u32>,
    /// How many of the clusters hold a far level: a few segments that stand for many distant lines.
    pub far_cluster_count: u32,
}

/// What the device's pool has to be sent to agree with the host's record.
#[derive(Default)]
pub struct PageChanges {
    /// The records of each new page, by its address.
    pub pages: BTreeMap<u32, Vec<[u32; 4]>>,
    /// The new link of each node, by the node's address.
    pub links: BTreeMap<u32, u32>,
}

pub struct ResidentPages {
    /// Chooses each page's address, and which page is evicted: the one of the lowest priority.
    pub planner: Planner<PageKey>,
    by_address: BTreeMap<u32, ResidentPage>,
    /// In the order of `Trees::trees`.
    pub trees: Vec<ResidentTree>,
    /// The serial number of the page that became resident last.
    pub newest_serial: u64,
    /// The owner of the device's pool takes these before each frame.
    pub changes: PageChanges,
}

impl ResidentPages {
    /// The records that a page takes in the pool.
    pub fn size_of(page: &Page) -> u32 {
        (page.record_count() as u32)
            .max(RECORDS_A_NODE * page.nodes.len() as u32)
            .max(1)
    }

    /// The most nodes that a pool of this many records can hold.
    pub fn most_nodes(records: u32) -> u32 {
        records / RECORDS_A_NODE
    }

    /// A pool of at least `Trees::root_records`, with only the roots in it. Its serial numbers
    /// follow `last_serial`, so that it takes no page that was requested for an earlier pool.
    pub fn new(trees: &Trees, records: u32, last_serial: u64) -> Result<Self> {
        let mut pages = Self {
            planner: Planner::new(records),
            by_address: BTreeMap::new(),
            trees: Vec::new(),
            newest_serial: last_serial,
            changes: PageChanges::default(),
        };
        for (number, tree) in trees.trees.iter().enumerate() {
            pages.trees.push(ResidentTree {
                node_counts: vec![0; tree.level_count],
                ..ResidentTree::default()
            });
            // Roots have no parent. No page has the serial number 0, so this key is unique.
            let key = PageKey {
                parent_address: number as u32,
                parent_serial: 0,
            };
            let address = pages.insert(key, &tree.root_page()?, number, 0, Priority::PINNED);
            pages.trees[number].first_root = address.expect("the roots have room");
        }
        Ok(pages)
    }

    /// How many resident nodes have children, whether those are resident or not.
    ///
    /// Those are the nodes of all levels but the last, and each can request one page.
    pub fn parent_count(&self) -> u32 {
        self.trees
            .iter()
            .flat_map(|tree| tree.node_counts.iter().rev().skip(1))
            .sum()
    }

    /// Whether every page of every tree is resident: one for each tree's roots, and one for each
    /// parent.
    pub fn holds_all(&self) -> bool {
        self.by_address.len() == self.trees.len() + self.parent_count() as usize
    }

    /// The resident page that holds a node with children at this address, and that node.
    fn parent_at(&self, address: u32) -> Option<(&ResidentPage, Node)> {
        let (start, page) = self.by_address.range(..=address).next_back()?;
        Some((
            page,
            *page
                .parents
                .get(((address - start) / Page::NODE_RECORDS) as usize)?,
        ))
    }

    /// Keeps the resident pages that a frame has requested, and returns the missing ones.
    ///
    /// A frame requests a page by the address of its parent node. `newest_serial` is this pool's
    /// from when the frame was recorded. An address that has since gone to another page is ignored.
    pub fn plan(
        &mut self,
        addresses: impl IntoIterator<Item = u32>,
        priority: Priority,
        newest_serial: u64,
    ) -> Vec<PageRequest> {
        let mut keys = Vec::new();
        for parent_address in addresses {
            if let Some((page, _)) = self.parent_at(parent_address)
                && page.serial <= newest_serial
            {
                keys.push(PageKey {
                    parent_address,
                    parent_serial: page.serial,
                });
            }
        }
        let mut requests = Vec::new();
        for key in self.planner.plan(keys, priority) {
            let (page, parent) = self
                .parent_at(key.parent_address)
                .expect("it was just found");
            requests.push(PageRequest {
                key,
                tree: page.tree,
                parent,
                tree_level: page.tree_level + 1,
            });
        }
        requests
    }

    /// The addresses of all resident nodes that have children.
    fn parent_addresses(&self) -> Vec<u32> {
        let mut addresses = Vec::new();
        for (start, page) in &self.by_address {
            addresses.extend(
                (0..page.parents.len() as u32).map(|node| start + Page::NODE_RECORDS * node),
            );
        }
        addresses
    }

    /// Makes every page resident, one level of the trees after another. The pool, which must have
    /// no gaps, grows just as far as that needs.
    pub fn load_all(&mut self, trees: &Trees) -> Result<()> {
        while !self.holds_all() {
            let requests = self.plan(
                self.parent_addresses(),
                Priority::UNUSED,
                self.newest_serial,
            );
            let pages = parallel::try_map(requests.iter(), |request| trees.load(request))?;
            let new_records: u32 = pages.iter().map(Self::size_of).sum();
            self.planner
                .grow_to(self.planner.units_from(Priority::UNUSED) + new_records);
            for (request, page) in requests.iter().zip(&pages) {
                self.admit(request, page, Priority::UNUSED);
            }
        }
        Ok(())
    }

    /// The priority of the page that a missing page would be linked from. Returns `None` if the
    /// page is of no use any more, since it is resident already or its parent has been evicted.
    pub fn priority_of_parent(&self, key: PageKey) -> Option<Priority> {
        let (page, _) = self.parent_at(key.parent_address)?;
        let residents = self.planner.residents();
        if page.serial != key.parent_serial || residents.contains_key(&key) {
            return None;
        }
        Some(residents[&page.key].priority)
    }

    /// Makes a loaded page resident, or drops it if it is of no use any more. Returns false if it
    /// is of use but has no room.
    pub fn admit(&mut self, request: &PageRequest, page: &Page, priority: Priority) -> bool {
        let PageRequest {
            key,
            tree,
            tree_level,
            ..
        } = *request;
        let Some(parent_priority) = self.priority_of_parent(key) else {
            return true;
        };
        // With no higher priority than its parent, the page cannot evict its parent.
        let Some(address) = self.insert(key, page, tree, tree_level, priority.min(parent_priority))
        else {
            return false;
        };
        self.changes.links.insert(key.parent_address, address);
        true
    }

    /// Returns the page's address, or `None` if it has no room.
    fn insert(
        &mut self,
        key: PageKey,
        page: &Page,
        tree: usize,
        tree_level: usize,
        priority: Priority,
    ) -> Option<u32> {
        let address = self
            .planner
            .admit(key, Self::size_of(page), priority, tree_level as u32);
        self.forget_evicted();
        let address = address?;

        self.newest_serial += 1;
        let node_count = page.nodes.len() as u32;
        let mut resident = ResidentPage {
            key,
            serial: self.newest_serial,
            tree,
            tree_level,
            parents: Vec::new(),
            node_count,
            far_cluster_count: 0,
        };
        let counts = &mut self.trees[tree];
        if tree_level + 1 == counts.node_counts.len() {
            resident.far_cluster_count =
                page.nodes.iter().filter(|node| node.is_far()).count() as u32;
        } else {
            resident.parents = page.nodes.clone();
        }
        counts.node_counts[tree_level] += node_count;
        counts.far_cluster_count += resident.far_cluster_count;
        self.by_address.insert(address, resident);
        self.changes.pages.insert(address, page.placed_at(address));
        Some(address)
    }

    /// Takes the pages that the planner has evicted out of the counts, and clears the links to
    /// them.
    fn forget_evicted(&mut self) {
        for (key, range) in self.planner.take_evicted() {
            let page = self
                .by_address
                .remove(&range.start)
                .expect("it was resident");
            let counts = &mut self.trees[page.tree];
            counts.node_counts[page.tree_level] -= page.node_count;
            counts.far_cluster_count -= page.far_cluster_count;
            self.changes.drop_within(range);
            self.changes.links.insert(key.parent_address, 0);
        }
    }

    /// Leaves all free room in one piece. On the device only the links in the roots change, so this
    /// needs no wait for the frames in flight.
    pub fn evict_all_but_roots(&mut self) {
        while self.planner.evict_one_below(Priority::PINNED) {}
        self.forget_evicted();
    }
}

impl PageChanges {
    /// Drops what has not been sent yet of a page that is evicted, since another may take its
    /// range.
    fn drop_within(&mut self, range: Range<u32>) {
        self.pages.remove(&range.start);
        self.links.extract_if(range, |_, _| true).for_each(drop);
    }
}
