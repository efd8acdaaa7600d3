//! Things that are costly to make, kept for threads to share.

use super::lock;
use lru::LruCache;
use std::collections::HashSet;
use std::hash::Hash;
use std::sync::{Condvar, Mutex};

/// Values up to a total weight. The one that has gone unused for longest makes way first, and the
/// newest always stays.
pub struct Memo<K, V>(Mutex<Contents<K, V>>);

struct Contents<K, V> {
    entries: LruCache<K, (V, usize), foldhash::fast::RandomState>,
    weight: usize,
    capacity: usize,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::new(Contents {
            entries: LruCache::unbounded_with_hasher(Default::default()),
            weight: 0,
            capacity,
        }))
    }

    pub fn get(&self, key: &K) -> Option<V> {
        lock(&self.0)
            .entries
            .get(key)
            .map(|(value, _)| value.clone())
    }

    pub fn insert(&self, key: K, value: V, weight: usize) {
        let mut contents = lock(&self.0);
        contents.weight += weight;
        contents.weight -= contents
            .entries
            .put(key, (value, weight))
            .map_or(0, |(_, replaced)| replaced);
        while contents.weight > contents.capacity && contents.entries.len() > 1 {
            contents.weight -= contents
                .entries
                .pop_lru()
                .map_or(0, |(_, (_, weight))| weight);
        }
    }

    pub fn remove(&self, key: &K) {
        let mut contents = lock(&self.0);
        contents.weight -= contents.entries.pop(key).map_or(0, |(_, weight)| weight);
    }

    /// Raises the capacity to this, unless it is higher.
    pub fn make_room_for(&self, weight: usize) {
        let mut contents = lock(&self.0);
        contents.capacity = contents.capacity.max(weight);
    }
}

/// Lets one thread at a time work on a key, so that the next finds the work done.
///
/// A thread must not wait for `rayon` while it has a turn: it could be handed a job that waits for
/// that very turn.
pub struct Turns<K> {
    taken: Mutex<HashSet<K>>,
    ended: Condvar,
}

pub struct Turn<'a, K: Hash + Eq> {
    turns: &'a Turns<K>,
    key: K,
}

impl<K> Default for Turns<K> {
    fn default() -> Self {
        Self {
            taken: Mutex::default(),
            ended: Condvar::new(),
        }
    }
}

impl<K: Hash + Eq + Copy> Turns<K> {
    pub fn wait_for(&self, key: K) -> Turn<'_, K> {
        drop(
            self.ended
                .wait_while(lock(&self.taken), |taken| !taken.insert(key)),
        );
        Turn { turns: self, key }
    }
}

impl<K: Hash + Eq> Drop for Turn<'_, K> {
    fn drop(&mut self) {
        lock(&self.turns.taken).remove(&self.key);
        self.turns.ended.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_unused_makes_way_and_the_newest_always_stays() {
        let memo = Memo::new(10);
        memo.insert('a', 1, 4);
        memo.insert('b', 2, 4);
        memo.insert('a', 3, 5);
        memo.insert('c', 4, 4);
        assert_eq!(
            ['a', 'b', 'c'].map(|key| memo.get(&key)),
            [Some(3), None, Some(4)]
        );
        memo.insert('d', 5, 99);
        assert_eq!(
            ['a', 'c', 'd'].map(|key| memo.get(&key)),
            [None, None, Some(5)]
        );
    }
}
