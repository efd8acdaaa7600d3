//! Parallel loops that are quick to compile.
//!
//! Each use of a rayon iterator compiles its own copy of rayon's scheduling, and `collect` compiles
//! two. The functions here share one copy. Like rayon's, they run on the current pool.
//!
//! The functions that take `items` pay a lock and an indirect call for each item, so an item should
//! take microseconds or more. The functions that take a `count` go through the indices below it in
//! blocks, so an index may take nanoseconds.

use super::{Result, lock};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// This must not be generic, or each caller gets its own copy of rayon again.
fn run_all(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

/// This must not be generic either.
fn run_both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

pub fn for_each<I: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) + Sync) {
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new(Some(item))));
    run_all(slots.len(), &|index| {
        let item = lock(&slots[index]).take();
        work(item.expect("each index comes once"));
    });
}

/// Returns the results in the order of the items.
pub fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let mut slots = Vec::from_iter(items.into_iter().map(|item| (Some(item), None)));
    for_each(&mut slots, |(item, result)| {
        *result = item.take().map(&work)
    });
    let mut results = Vec::with_capacity(slots.len());
    results.extend(slots.into_iter().filter_map(|(_, result)| result));
    results
}

/// Like [`map`], but starts no more items once one has failed. If several would fail, the error may
/// be that of any of them.
pub fn try_map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let has_failed = AtomicBool::new(false);
    let results = map(items, |item| {
        if has_failed.load(Relaxed) {
            return None;
        }
        Some(work(item).inspect_err(|_| has_failed.store(true, Relaxed)))
    });
    results.into_iter().flatten().collect()
}

/// Like [`map`], but concatenates the results. Each is freed as soon as it is copied.
pub fn flat_map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Vec<T> + Sync,
) -> Vec<T> {
    let parts = map(items, work);
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    for mut part in parts {
        all.append(&mut part);
    }
    all
}

/// Cuts the indices below `count` into enough blocks to even out the threads' work.
fn blocks(count: usize, least_length: usize) -> Vec<Range<usize>> {
    const BLOCKS_A_THREAD: usize = 32;
    let length = least_length.max(count / (BLOCKS_A_THREAD * rayon::current_num_threads()));
    let starts = (0..count).step_by(length);
    starts
        .map(|start| start..count.min(start + length))
        .collect()
}

/// Returns a result for each index, in their order. For a moment, each result is in memory twice.
pub fn map_indices<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    flat_map(blocks(count, 1), |block| block.map(&work).collect())
}

/// Like [`map_indices`], for any number of results an index. An `Option` makes this a filter.
pub fn flat_map_indices<Results: IntoIterator<Item: Send>>(
    count: usize,
    work: impl Fn(usize) -> Results + Sync,
) -> Vec<Results::Item> {
    flat_map(blocks(count, 1), |block| block.flat_map(&work).collect())
}

/// The lowest index that `is_wanted` accepts, which must be a cheap test. A find ends only its own
/// block.
pub fn first_index(count: usize, is_wanted: impl Fn(usize) -> bool + Sync) -> Option<usize> {
    // Waking a thread takes longer than testing fewer indices does.
    let firsts = map(blocks(count, 4096), |mut block| {
        block.find(|&index| is_wanted(index))
    });
    firsts.into_iter().flatten().next()
}

/// Does what `rayon::join` does.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second) = (Some(first), Some(second));
    let (mut a, mut b) = (None, None);
    let mut run_first = || a = first.take().map(|work| work());
    let mut run_second = || b = second.take().map(|work| work());
    run_both(&mut run_first, &mut run_second);
    a.zip(b).expect("both have run once")
}

/// For results that are too many to be copied once more, as [`map_indices`] does.
pub trait CollectVec: IndexedParallelIterator {
    /// Does what `collect` does, without also compiling the way to collect an unknown number.
    fn collect_vec(self) -> Vec<Self::Item> {
        let mut all = Vec::new();
        self.collect_into_vec(&mut all);
        all
    }
}

impl<I: IndexedParallelIterator> CollectVec for I {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loops_over_indices_give_what_plain_loops_give() {
        for count in [0, 1, 63, 64, 65, 1000, 100_003] {
            assert!(map_indices(count, |index| index).into_iter().eq(0..count));
            let repeated = |index: usize| vec![index; index % 3];
            let expected = Vec::from_iter((0..count).flat_map(repeated));
            assert_eq!(flat_map_indices(count, repeated), expected);
            let is_wanted = |index: usize| index % 7000 == 5000;
            assert_eq!(
                first_index(count, is_wanted),
                (count > 5000).then_some(5000)
            );
        }
    }
}
