//! Runs the `Streamer` against a make-believe device, whose frames follow the links to resident
//! pages as the culling shaders do.
//!
//! A *page* holds the children of one node in the lines' tree. The node's *link* is the page's
//! address in the device's pool, in records of four words, or 0 while the page is missing. The
//! *allowance* is the user's limit on memory, and a *still* is a picture that is drawn again until
//! it has all its pages.

use super::*;
use crate::base::{Error, ErrorKind, Result};

use crate::index::{MapLod, Page, Tree};

use glam::DVec2;
use std::collections::BTreeMap;
use std::ops::Range;

/// The tree of one zigzag that is long enough for dozens of pages.
pub fn trees_of_a_zigzag() -> Trees {
    let zigzag = (0..30_000).map(|step: u32| DVec2::new(step.into(), (step % 7).into()));
    let map_lod = MapLod::of_lines(&[zigzag.collect()], false);
    let tree = Tree::of_lines(
        &map_lod,
        &vec![0].into(),
        &Default::default(),
        &Default::default(),
        drop,
    )
    .unwrap();
    Trees {
        map_lod: map_lod.into(),
        trees: [tree].into(),
    }
}

/// A record of the pool and a listed segment each take one byte.
struct FakeCosts {
    allowance: u64,
    held_bytes: u64,
}

impl MemoryCosts for FakeCosts {
    fn bytes_for(&self, sizes: Sizes) -> u64 {
        (sizes.page_records + sizes.lines.segments).into()
    }

    fn is_within_limits(&self, _: Sizes) -> bool {
        true
    }

    fn held_bytes(&self) -> u64 {
        self.held_bytes
    }

    fn free_bytes(&self) -> u64 {
        1 << 30
    }

    fn allowance(&self) -> Option<u64> {
        Some(self.allowance)
    }

    fn no_room(&self, needs: Sizes) -> Error {
        Error::out_of_device_memory(self.bytes_for(needs).to_string(), "")
    }
}

struct FakeDevice {
    trees: Trees,
    streamer: Streamer,
    costs: FakeCosts,
    /// The pool's records, as the planned changes leave them.
    records: BTreeMap<u32, [u32; 4]>,
    loaded_count: usize,
}

impl FakeDevice {
    fn new(allowance: u64) -> Self {
        let trees = trees_of_a_zigzag();
        let least = Sizes {
            page_records: trees.root_records(),
            ..Sizes::default()
        };
        let pages = ResidentPages::new(&trees, least.page_records, 0).unwrap();
        Self {
            trees,
            streamer: Streamer::new(pages, least),
            costs: FakeCosts {
                allowance,
                held_bytes: 0,
            },
            records: BTreeMap::new(),
            loaded_count: 0,
        }
    }

    /// Draws a frame that needs the pages under some of the roots, and supplies what it lacked.
    fn frame(&mut self, roots: Range<u32>, detail: FrameDetail) -> Result<Verdict> {
        let changes = std::mem::take(&mut self.streamer.pages.changes);
        for (start, page) in changes.pages {
            self.records.extend((start..).zip(page));
        }
        // The record that holds a node's link, and the word within that record.
        let link_of = |node: u32| (node + Page::LINK_WORD as u32 / 4, Page::LINK_WORD % 4);
        for (node, link) in changes.links {
            let (record, word) = link_of(node);
            self.records.get_mut(&record).unwrap()[word] = link;
        }

        // The tree's roots have the pages of its clusters. A coarse frame needs few of them.
        let needed = roots.step_by(1 << detail.coarseness);
        let requests: Vec<u32> = needed.map(|root| root * Page::NODE_RECORDS).collect();
        let mut feedback = Feedback {
            detail,
            newest_page: self.streamer.pages.newest_serial,
            page_requests: &requests,
            ..Feedback::default()
        };
        for &node in &requests {
            let (record, word) = link_of(node);
            feedback.lacks_pages |= self.records[&record][word] == 0;
            feedback.lists.lines.segments += 10;
        }

        let (verdict, loads) = self.streamer.review(&feedback, false, &self.costs);
        let mut arrived = Vec::new();
        for load in loads {
            let Part::Page(request) = load.part else {
                unreachable!()
            };
            arrived.push((request, self.trees.load(&request)?, load.is_needed));
        }
        self.loaded_count += arrived.len();
        if let Some(sizes) = self.streamer.plan_sizes(&arrived, 0, &self.costs)? {
            let pages = &mut self.streamer.pages;
            if sizes.page_records < pages.planner.capacity() {
                *pages = ResidentPages::new(&self.trees, sizes.page_records, pages.newest_serial)?;
            }
            pages.planner.grow_to(sizes.page_records);
            self.streamer.sizes = sizes;
            self.costs.held_bytes = self.costs.bytes_for(sizes);
            self.streamer.admit_pages(&arrived);
        }
        Ok(verdict)
    }

    /// Draws until the picture is complete, and returns the number of frames.
    fn still(&mut self, roots: Range<u32>) -> Result<u32> {
        self.streamer.begin_epoch(FrameDetail::default());
        for count in 1..20 {
            if self
                .frame(roots.clone(), FrameDetail::default())?
                .is_complete
            {
                return Ok(count);
            }
        }
        panic!("the still is never complete")
    }
}

#[test]
fn a_still_loads_what_it_lacks_and_no_more() {
    let mut device = FakeDevice::new(u64::MAX);
    // Each row has the roots in view, the frames that their still takes, and all loads so far.
    for (roots, frames, loaded) in [
        (0..10, 2, 10),
        (0..10, 1, 10),
        (5..15, 2, 15),
        (2..4, 1, 15),
    ] {
        assert_eq!(
            (device.still(roots).unwrap(), device.loaded_count),
            (frames, loaded)
        );
    }
}

#[test]
fn the_refusal_of_a_view_names_an_allowance_that_holds_it_and_no_less_does() {
    let refusal = FakeDevice::new(1000).still(0..20).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::OutOfDeviceMemory);
    // The message of `FakeCosts::no_room` is just the bytes needed.
    let needed: u64 = refusal
        .to_string()
        .split('.')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert!(FakeDevice::new(needed - 1).still(0..20).is_err());

    // Ten pages fit where twenty do, so the pool has to evict its way through a tour of the map.
    let mut device = FakeDevice::new(needed);
    let mut random = fastrand::Rng::with_seed(1);
    device.still(0..20).unwrap();
    for _ in 0..30 {
        let root = random.u32(..device.trees.trees[0].root_count as u32 - 10);
        device.still(root..root + 10).unwrap();
        assert!(device.costs.held_bytes <= needed);
    }
    assert!(device.loaded_count > 100, "{}", device.loaded_count);
}

#[test]
fn a_window_with_no_room_stays_coarse_and_within_its_allowance() {
    for (allowance, is_held_back) in [(15_000, true), (u64::MAX, false)] {
        let mut device = FakeDevice::new(allowance);
        let start = FrameClock::read(RefreshRate::default());
        let last = (0..100).find_map(|index| {
            let detail = device.streamer.detail_for_window(1, start.after(index));
            let verdict = device.frame(0..20, detail).unwrap();
            assert!(device.costs.held_bytes <= allowance);
            verdict
                .is_complete
                .then_some((detail.coarseness > 0, verdict.is_held_back))
        });
        assert_eq!(last, Some((is_held_back, is_held_back)));
    }
}
