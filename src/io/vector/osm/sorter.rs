//! An external merge sort of values by their ids.

use crate::base::Result;
use crate::io::vector::spill::{ReadBudget, SpillVec};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// The entries that are being sorted or merged take one of this many shares of the memory.
const SHARES: u64 = 32;

/// What is known of a node or a way: a location, a range of nodes, or an `admin_level`.
pub type IdValue = [u64; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct IdEntry {
    pub id: i64,
    pub value: IdValue,
}

pub struct IdSorter<'a> {
    budget: ReadBudget<'a>,
    unsorted: Vec<IdEntry>,
    /// The ranges of `sorted` that are each in order.
    runs: Vec<Range<u64>>,
    sorted: SpillVec<'a, IdEntry>,
}

impl<'a> IdSorter<'a> {
    pub fn new(budget: ReadBudget<'a>) -> Self {
        Self {
            budget,
            unsorted: Vec::new(),
            runs: Vec::new(),
            sorted: SpillVec::new(budget),
        }
    }

    pub fn push(&mut self, entry: IdEntry) -> Result<()> {
        self.unsorted.push(entry);
        if self.unsorted.len() >= self.budget.items::<IdEntry>(SHARES) {
            self.end_run()
        } else {
            Ok(())
        }
    }

    fn end_run(&mut self) -> Result<()> {
        let mut run = std::mem::take(&mut self.unsorted);
        run.par_sort_by_key(|entry| entry.id);
        self.runs.push(self.sorted.extend(&run)?);
        Ok(())
    }

    /// Visits all entries by id. Those of one id come in the order in which they were pushed.
    pub fn drain(mut self, mut visit: impl FnMut(IdEntry) -> Result<()>) -> Result<()> {
        self.end_run()?;
        let at_once = (self.budget.items::<IdEntry>(SHARES) / self.runs.len()).clamp(64, 1 << 14);
        let mut cursors: Vec<_> = self
            .runs
            .into_iter()
            .map(|run| self.sorted.cursor_over(run, at_once))
            .collect();
        let head = |run: usize, entry: IdEntry| Reverse((entry.id, run, entry.value));
        let mut heads = BinaryHeap::new();
        for (run, cursor) in cursors.iter_mut().enumerate() {
            heads.extend(cursor.next_item()?.map(|entry| head(run, entry)));
        }
        while let Some(Reverse((id, run, value))) = heads.pop() {
            visit(IdEntry { id, value })?;
            heads.extend(cursors[run].next_item()?.map(|entry| head(run, entry)));
        }
        Ok(())
    }
}
