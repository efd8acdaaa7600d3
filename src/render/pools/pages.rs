//! The pool of pages on the device.
//!
//! A *page* holds the children of one node in the tree of bounding boxes over the lines, or over
//! the fills. The *pool* is one array of records of 16 bytes, with the pages that recent frames
//! have used, and an *address* counts its records. `streaming::ResidentPages` decides which pages
//! it holds and where, and hands its changes to `PagePool::apply`.

use crate::base::Result;
use crate::gpu::{Device, DeviceArray, Element, Scatterer, Submission, Use};
use crate::index::{self, Page};
use crate::render::constants::{CLUSTER_SEGMENTS, FAN_OUT, MAX_TREE_LEVELS};
use crate::streaming::ResidentPages;
use std::sync::Arc;

const _: () = assert!(
    index::CLUSTER_SEGMENTS == CLUSTER_SEGMENTS as usize
        && index::FAN_OUT == FAN_OUT as usize
        && index::MOST_LEVELS == MAX_TREE_LEVELS as usize
);

const RECORD_BYTES: usize = Element::Record as usize;

pub struct PagePool {
    /// Copies pieces of data into `pages`. It waits for its copies when it is dropped, so it is
    /// declared before their target.
    scatterer: Scatterer,
    pub pages: DeviceArray,
}

impl PagePool {
    /// The size of a pool of this many records.
    pub fn bytes_for(records: u32) -> u64 {
        RECORD_BYTES as u64 * u64::from(records)
    }

    /// An empty pool.
    pub fn new(device: &Arc<Device>, records: u32) -> Result<Self> {
        Ok(Self {
            scatterer: Scatterer::new(device),
            pages: DeviceArray::new(device, "pages", Element::Record, records as usize)?,
        })
    }

    /// Moves all pages into a larger pool, at the same addresses. No frame may be in flight.
    pub fn grow(&mut self, device: &Arc<Device>, records: u32) -> Result<()> {
        let Self { pages, .. } = Self::new(device, records)?;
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
        Ok(())
    }

    /// How many records of new pages the next `apply` can send without waiting for the device.
    pub fn free_upload_records(&mut self) -> Result<usize> {
        // Data goes to the device in a few staging buffers, and each write begins a new one.
        // `apply` writes the pages and then the links, which are too few to fill a buffer.
        const WRITES: usize = 2;
        Ok(self.scatterer.free_bytes(WRITES)? / RECORD_BYTES)
    }

    /// Sends the pages and links that have changed to the device, ahead of the next frame. A *link*
    /// is the word of a node that holds the address of its children's page.
    pub fn apply(&mut self, residents: &mut ResidentPages) -> Result<()> {
        let changes = std::mem::take(&mut residents.changes);
        let mut pieces: Vec<(usize, &[u8])> = Vec::new();
        for (&address, records) in &changes.pages {
            pieces.push((
                RECORD_BYTES * address as usize,
                bytemuck::cast_slice(records),
            ));
        }
        self.scatterer.write(&self.pages.buffer, &pieces)?;

        // A link may lie inside one of those pages, so the links are written afterwards.
        pieces.clear();
        for (&node_address, link) in &changes.links {
            let offset = RECORD_BYTES * node_address as usize + size_of::<u32>() * Page::LINK_WORD;
            pieces.push((offset, bytemuck::bytes_of(link)));
        }
        self.scatterer.write(&self.pages.buffer, &pieces)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::journal;
    use crate::gpu::tests::{described_device, read_back};
    use crate::streaming::tests::trees_of_a_zigzag;

    #[test]
    fn evicting_all_but_the_roots_gives_a_fresh_pool_and_waits_for_nothing() {
        let trees = trees_of_a_zigzag();
        let device = described_device(|_| {});
        let root_bytes = RECORD_BYTES * trees.trees[0].root_page().unwrap().record_count();
        let roots = |pool: &PagePool| read_back(&device, &pool.pages.buffer, root_bytes);
        let (records, last_serial) = (1 << 18, 0);
        let mut residents = ResidentPages::new(&trees, records, last_serial).unwrap();
        let mut pool = PagePool::new(&device, records).unwrap();
        pool.apply(&mut residents).unwrap();
        let (fresh_roots, fresh_counts) = (roots(&pool), residents.trees.clone());

        let _busy = journal::pretend_to_be_busy();
        residents.load_all(&trees).unwrap();
        let pages = residents.changes.pages.clone();
        pool.apply(&mut residents).unwrap();
        assert!(pages.len() > 10 && roots(&pool) != fresh_roots);

        let ((), events) = journal::record(|| {
            residents.evict_all_but_roots();
            pool.apply(&mut residents).unwrap();
        });
        assert_eq!(events, [journal::Event::Submitted("pieces".into())]);
        assert!(roots(&pool) == fresh_roots);
        assert_eq!(residents.trees, fresh_counts);
        residents.load_all(&trees).unwrap();
        assert!(residents.changes.pages == pages);
        device.instance.check().unwrap();
    }
}
