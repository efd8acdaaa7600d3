//! Who holds which part of a pool, and who leaves first.

use range_alloc::RangeAllocator;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// How much a resident is wanted. It makes way only for one that is wanted more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// It rises whenever other frames are to be drawn.
    pub period: u64,
    /// Otherwise frames have only looked ahead to it.
    pub is_needed: bool,
}

impl Rank {
    pub const PINNED: Self = Self {
        period: u64::MAX,
        is_needed: true,
    };
    pub const UNUSED: Self = Self {
        period: 0,
        is_needed: false,
    };
}

pub struct Resident<T> {
    pub contents: T,
    pub size: u32,
    pub rank: Rank,
    /// Its level in a tree, from the root.
    pub depth: usize,
}

/// No resident may have a higher rank than its parent. Then none leaves before its children.
pub struct Residents<T> {
    free: RangeAllocator<u32>,
    by_start: BTreeMap<u32, Resident<T>>,
    by_rank: BTreeSet<(Rank, Reverse<usize>, u32)>,
}

impl<T> Residents<T> {
    pub fn new(capacity: u32) -> Self {
        Self {
            free: RangeAllocator::new(0..capacity),
            by_start: BTreeMap::new(),
            by_rank: BTreeSet::new(),
        }
    }

    pub fn capacity(&self) -> u32 {
        self.free.initial_range().end
    }

    pub fn grow_to(&mut self, capacity: u32) {
        self.free.grow_to(capacity);
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &Resident<T>)> {
        self.by_start
            .iter()
            .map(|(&start, resident)| (start, resident))
    }

    /// The one that holds an address, with its start.
    pub fn at(&self, address: u32) -> Option<(u32, &Resident<T>)> {
        let (&start, resident) = self.by_start.range(..=address).next_back()?;
        (address - start < resident.size).then_some((start, resident))
    }

    /// The room that those of at least this rank take.
    pub fn size_from(&self, rank: Rank) -> u32 {
        self.by_rank
            .range((rank, Reverse(usize::MAX), 0)..)
            .map(|(_, _, start)| self.by_start[start].size)
            .sum()
    }

    /// Its rank never falls.
    pub fn raise(&mut self, start: u32, rank: Rank) {
        if let Some(resident) = self
            .by_start
            .get_mut(&start)
            .filter(|resident| resident.rank < rank)
        {
            self.by_rank
                .remove(&(resident.rank, Reverse(resident.depth), start));
            self.by_rank.insert((rank, Reverse(resident.depth), start));
            resident.rank = rank;
        }
    }

    /// Removes the resident that is wanted least, if its rank is below `rank`. Returns it with the
    /// room that it had.
    pub fn evict_one_below(&mut self, rank: Rank) -> Option<(Range<u32>, Resident<T>)> {
        let &(least_rank, _, start) = self.by_rank.first()?;
        if least_rank >= rank {
            return None;
        }
        self.by_rank.pop_first();
        let leaving = self
            .by_start
            .remove(&start)
            .expect("both lists have the same residents");
        let range = start..start + leaving.size;
        self.free.free_range(range.clone());
        Some((range, leaving))
    }

    /// Finds room for a resident, and returns its start. Those of lower rank that have to leave go
    /// to `evicted`.
    pub fn admit(
        &mut self,
        resident: Resident<T>,
        mut evicted: impl FnMut(Range<u32>, Resident<T>),
    ) -> Option<u32> {
        let start = loop {
            if let Ok(range) = self.free.allocate_range(resident.size) {
                break range.start;
            }
            let (range, leaving) = self.evict_one_below(resident.rank)?;
            evicted(range, leaving);
        };
        self.by_rank
            .insert((resident.rank, Reverse(resident.depth), start));
        self.by_start.insert(start, resident);
        Some(start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_wanted_leave_first_and_children_before_their_parents() {
        let mut residents = Residents::new(10);
        let mut left = String::new();
        let mut admit = |residents: &mut Residents<char>, contents, size, period, depth| {
            let rank = Rank {
                period,
                is_needed: true,
            };
            residents.admit(
                Resident {
                    contents,
                    size,
                    rank,
                    depth,
                },
                |_, leaving| left.push(leaving.contents),
            )
        };
        assert_eq!(admit(&mut residents, 'p', 2, 1, 0), Some(0));
        assert_eq!(admit(&mut residents, 'c', 4, 1, 1), Some(2));
        assert_eq!(admit(&mut residents, 'k', 4, 1, 1), Some(6));
        assert_eq!(admit(&mut residents, 'x', 1, 1, 0), None);
        residents.raise(
            6,
            Rank {
                period: 2,
                is_needed: true,
            },
        );
        assert_eq!(admit(&mut residents, 'n', 6, 2, 0), Some(0));
        assert_eq!(
            (
                &*left,
                residents.size_from(Rank {
                    period: 2,
                    is_needed: false
                })
            ),
            ("cp", 10)
        );
    }
}
