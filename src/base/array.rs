//! A read-only array that is either in memory or a window into a mapped file, and small helpers for
//! lists.

use bytemuck::Pod;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// Bytes that outlive every array that looks into them.
pub type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// A read-only array that is cheap to clone. It dereferences to a slice, which hot loops should
/// take only once.
#[derive(Clone)]
pub enum Array<T> {
    Owned(Arc<Vec<T>>),
    Mapped(SharedBytes, Range<usize>),
}

impl<T: Pod> Array<T> {
    /// The items in a range of `bytes`, without a copy. Returns `None` if the range is out of
    /// bounds, misaligned or not a whole number of items.
    pub fn mapped(bytes: &SharedBytes, range: Range<usize>) -> Option<Self> {
        bytemuck::try_cast_slice::<u8, T>((**bytes).as_ref().get(range.clone())?).ok()?;
        Some(Self::Mapped(bytes.clone(), range))
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Owned(items) => items,
            Self::Mapped(bytes, range) => bytemuck::cast_slice(&(**bytes).as_ref()[range.clone()]),
        }
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(items: Vec<T>) -> Self {
        Self::Owned(Arc::new(items))
    }
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

/// The range of item `index`, given a list that holds the start of each item and then the total.
#[inline]
pub fn span(starts: &[u32], index: usize) -> Range<usize> {
    starts[index] as usize..starts[index + 1] as usize
}

/// Whether `starts` rises from 0 to `total`.
pub fn is_partition(starts: &[u32], total: usize) -> bool {
    starts.first() == Some(&0)
        && starts.last().map(|&last| last as usize) == Some(total)
        && starts.is_sorted()
}

/// Cuts `items` into consecutive slices of the given lengths, so that threads can fill them side by
/// side.
pub fn split_by_lengths<T>(
    mut items: &mut [T],
    lengths: impl IntoIterator<Item = usize>,
) -> Vec<&mut [T]> {
    lengths
        .into_iter()
        .map(|length| items.split_off_mut(..length).expect("the lengths add up"))
        .collect()
}

/// Each item once, in the order in which they first come. The time is quadratic, so use it for
/// short lists only.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}
