//! Things that are costly to make, kept for threads to share.

use super::lock;
use lru::LruCache;
use std::collections::HashSet;
use std::hash::Hash;
use std::sync::{Condvar, Mutex};

/// A cache that threads share. Each value has a weight, in any unit. When the total exceeds the
/// capacity, the least recently used values are evicted, but never the newest.
pub struct Memo<K, V>(Mutex<MemoState<K, V>>);

struct MemoState<K, V> {
    entries: LruCache<K, (V, usize), foldhash::fast::RandomState>,
    weight: usize,
    capacity: usize,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::new(MemoState {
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
        let mut state = lock(&self.0);
        state.weight += weight;
        if let Some((_, replaced)) = state.entries.put(key, (value, weight)) {
            state.weight -= replaced;
        }
        while state.weight > state.capacity && state.entries.len() > 1 {
            let (_, (_, evicted)) = state.entries.pop_lru().expect("there are entries");
            state.weight -= evicted;
        }
    }

    pub fn remove(&self, key: &K) {
        let mut state = lock(&self.0);
        state.weight -= state.entries.pop(key).map_or(0, |(_, weight)| weight);
    }

    /// Raises the capacity to `weight`, unless it is higher already.
    pub fn make_room_for(&self, weight: usize) {
        let mut state = lock(&self.0);
        state.capacity = state.capacity.max(weight);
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

/// One thread's turn at a key. Dropping the guard ends the turn.
pub struct TurnGuard<'a, K: Hash + Eq> {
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
    /// Blocks until no other thread has a turn at `key`, and then takes the turn.
    pub fn wait_for(&self, key: K) -> TurnGuard<'_, K> {
        drop(
            self.ended
                .wait_while(lock(&self.taken), |taken| !taken.insert(key)),
        );
        TurnGuard { turns: self, key }
    }
}

impl<K: Hash + Eq> Drop for TurnGuard<'_, K> {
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
