//! Parallel loops that are quick to compile.
//!
//! Each use of a rayon iterator compiles its own copy of rayon's scheduling, and `collect` compiles
//! two. The functions here share one copy. They pay a lock and an indirect call for each item, so
//! they are for items that take microseconds or more. Like rayon's, they run on the current pool.

use super::{Result, lock};
use rayon::prelude::*;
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

/// For items that are too small for [`map`].
pub trait CollectVec: IndexedParallelIterator {
    /// Does what `collect` does, without also compiling the way to collect an unknown number.
    fn collect_vec(self) -> Vec<Self::Item> {
        let mut all = Vec::new();
        self.collect_into_vec(&mut all);
        all
    }
}

impl<I: IndexedParallelIterator> CollectVec for I {}
