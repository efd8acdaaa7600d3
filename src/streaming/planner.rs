//! The bookkeeping of one *pool*, a store on the device for those parts of a map that recent frames
//! have used: which parts are *resident* in it, where they lie, and which is evicted first when
//! another needs room.
//!
//! A pool is a range of equal units. For pages of the lines' tree a unit is a record of 16 bytes,
//! and a page takes many. For tiles of a raster a unit is one array layer of an image, and a tile
//! takes one.

use foldhash::{HashMap, HashSet};
use range_alloc::RangeAllocator;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::Hash;
use std::ops::Range;

/// How much a part is wanted. A resident is evicted only for a part of a higher priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority {
    /// The last epoch that requested the part. An *epoch* is a run of frames whose parts must all
    /// be resident together, and later epochs have higher numbers.
    pub epoch: u64,
    /// False if the part was only prefetched, for a view that the camera may reach soon. Priorities
    /// compare by their epochs first, and then by this.
    pub is_needed: bool,
}

impl Priority {
    /// For a part that is never evicted.
    pub const PINNED: Self = Self::needed_in(u64::MAX);
    /// For a part that no frame has requested.
    pub const UNUSED: Self = Self {
        epoch: 0,
        is_needed: false,
    };

    pub const fn needed_in(epoch: u64) -> Self {
        Self {
            epoch,
            is_needed: true,
        }
    }
}

#[derive(Clone)]
pub struct Resident {
    /// The units of the pool that hold the part.
    pub range: Range<u32>,
    pub priority: Priority,
    /// How many ancestors the part has in its tree or pyramid.
    depth: u32,
}

/// Residents are evicted in this order: the lowest priority first, and among equals the deepest.
/// The start of the range only makes the order unique.
type EvictionOrder = (Priority, Reverse<u32>, u32);

impl Resident {
    fn eviction_order(&self) -> EvictionOrder {
        (self.priority, Reverse(self.depth), self.range.start)
    }
}

/// The residents of one pool, each identified by a `Key`.
///
/// Callers give no part a higher priority than its parent. Then no parent is evicted before its
/// children, which would be left unreachable.
pub struct Planner<Key> {
    free: RangeAllocator<u32>,
    residents: HashMap<Key, Resident>,
    eviction_queue: BTreeMap<EvictionOrder, Key>,
    /// The parts that were evicted since the last call of `take_evicted`.
    evicted: Vec<(Key, Range<u32>)>,
}

impl<Key: Copy + Eq + Hash> Planner<Key> {
    /// An empty pool of `capacity` units.
    pub fn new(capacity: u32) -> Self {
        Self {
            free: RangeAllocator::new(0..capacity),
            residents: HashMap::default(),
            eviction_queue: BTreeMap::new(),
            evicted: Vec::new(),
        }
    }

    pub fn capacity(&self) -> u32 {
        self.free.initial_range().end
    }

    /// Adds units at the end of the pool, unless it has that many. All residents stay in place.
    pub fn grow_to(&mut self, capacity: u32) {
        if capacity > self.capacity() {
            self.free.grow_to(capacity);
        }
    }

    pub fn residents(&self) -> &HashMap<Key, Resident> {
        &self.residents
    }

    /// The units that the residents of at least this priority take together.
    pub fn units_from(&self, priority: Priority) -> u32 {
        // This key comes before that of any resident of this priority.
        let wanted = self
            .eviction_queue
            .range((priority, Reverse(u32::MAX), 0)..);
        wanted
            .map(|(_, key)| self.residents[key].range.len() as u32)
            .sum()
    }

    /// Takes a frame's requests, and returns those that are missing, in order and without repeats.
    /// The residents among them are raised to `priority`, unless they have a higher one.
    pub fn plan(
        &mut self,
        requests: impl IntoIterator<Item = Key>,
        priority: Priority,
    ) -> Vec<Key> {
        let mut missing = Vec::new();
        let mut seen = HashSet::default();
        for key in requests {
            if !seen.insert(key) {
                continue;
            }
            let Some(resident) = self.residents.get_mut(&key) else {
                missing.push(key);
                continue;
            };
            if resident.priority < priority {
                self.eviction_queue.remove(&resident.eviction_order());
                resident.priority = priority;
                self.eviction_queue.insert(resident.eviction_order(), key);
            }
        }
        missing
    }

    /// Makes a missing part of `size` units resident, and returns the start of its range. Residents
    /// of a lower priority are evicted until a range is free. Returns `None` if that is not enough.
    pub fn admit(&mut self, key: Key, size: u32, priority: Priority, depth: u32) -> Option<u32> {
        loop {
            if let Ok(range) = self.free.allocate_range(size) {
                let start = range.start;
                let resident = Resident {
                    range,
                    priority,
                    depth,
                };
                self.eviction_queue.insert(resident.eviction_order(), key);
                self.residents.insert(key, resident);
                return Some(start);
            }
            if !self.evict_one_below(priority) {
                return None;
            }
        }
    }

    /// Evicts the resident that is wanted least. Returns false if none has a lower priority.
    pub fn evict_one_below(&mut self, priority: Priority) -> bool {
        let Some(least) = self.eviction_queue.first_entry() else {
            return false;
        };
        let (least_priority, ..) = *least.key();
        if least_priority >= priority {
            return false;
        }
        let key = least.remove();
        let resident = self
            .residents
            .remove(&key)
            .expect("the queue has only residents");
        self.free.free_range(resident.range.clone());
        self.evicted.push((key, resident.range));
        true
    }

    /// The parts that were evicted since the last call, each with the range that it had. The owner
    /// of the pool has to make the device forget them.
    pub fn take_evicted(&mut self) -> Vec<(Key, Range<u32>)> {
        std::mem::take(&mut self.evicted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_wanted_leave_first_and_children_before_their_parents() {
        let [first, second] = [1, 2].map(Priority::needed_in);
        let mut planner = Planner::new(10);
        assert_eq!(planner.admit('p', 2, first, 0), Some(0));
        assert_eq!(planner.admit('c', 4, first, 1), Some(2));
        assert_eq!(planner.admit('k', 4, first, 1), Some(6));
        assert_eq!(planner.admit('x', 1, first, 0), None);

        assert_eq!(planner.plan("nknk".chars(), second), ['n']);
        assert_eq!(planner.admit('n', 6, second, 0), Some(0));
        assert_eq!(planner.take_evicted(), [('c', 2..6), ('p', 0..2)]);
        assert_eq!(
            planner.units_from(Priority {
                is_needed: false,
                ..second
            }),
            10
        );
    }
}
