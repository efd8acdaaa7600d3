//! An external merge sort of values by their ids.

use crate::base::Result;
use crate::io::vector::scratch::{Room, Scratch};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// The shares of memory, of which the entries that are being sorted or merged take one.
const SHARES: u64 = 32;

/// What is known of a node or a way. Its user gives it a meaning.
pub type Value = [u64; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    pub id: i64,
    pub value: Value,
}

pub struct Sorter<'a> {
    room: Room<'a>,
    unsorted: Vec<Entry>,
    /// The ranges of `sorted` that are each in order.
    runs: Vec<Range<u64>>,
    sorted: Scratch<'a, Entry>,
}

impl<'a> Sorter<'a> {
    pub fn new(room: Room<'a>) -> Self {
        Self {
            room,
            unsorted: Vec::new(),
            runs: Vec::new(),
            sorted: Scratch::new(room),
        }
    }

    pub fn push(&mut self, entry: Entry) -> Result<()> {
        self.unsorted.push(entry);
        if self.unsorted.len() >= self.room.items::<Entry>(SHARES) {
            self.end_run()
        } else {
            Ok(())
        }
    }

    fn end_run(&mut self) -> Result<()> {
        let mut run = std::mem::take(&mut self.unsorted);
        run.par_sort_by_key(|entry| entry.id);
        self.runs
            .push(self.sorted.len()..self.sorted.len() + run.len() as u64);
        self.sorted.extend(&run)
    }

    /// Visits all entries by id, and forgets them. Those of one id come in the order in which they
    /// were pushed.
    pub fn drain(&mut self, mut visit: impl FnMut(Entry) -> Result<()>) -> Result<()> {
        self.end_run()?;
        let Self { runs, sorted, .. } = std::mem::replace(self, Self::new(self.room));
        let at_once = (self.room.items::<Entry>(SHARES) / runs.len()).clamp(64, 1 << 14);
        let mut cursors: Vec<_> = runs
            .into_iter()
            .map(|run| sorted.cursor_over(run, at_once))
            .collect();
        let head = |run: usize, entry: Entry| Reverse((entry.id, run, entry.value));
        let mut heads = BinaryHeap::new();
        for (run, cursor) in cursors.iter_mut().enumerate() {
            heads.extend(cursor.next_item()?.map(|entry| head(run, entry)));
        }
        while let Some(Reverse((id, run, value))) = heads.pop() {
            visit(Entry { id, value })?;
            heads.extend(cursors[run].next_item()?.map(|entry| head(run, entry)));
        }
        Ok(())
    }
}
