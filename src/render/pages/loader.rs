//! Threads that work orders off while frames go on.

use crate::base::{Error, Result, lock};
use std::collections::{HashSet, VecDeque};
use std::hash::Hash;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

/// They mostly wait for the disk, or share the cores with the frames.
const THREADS: usize = 3;

struct Orders<Key, Order, Outcome> {
    open: VecDeque<(Key, Order)>,
    /// Those that a thread has taken, until their outcome is collected.
    taken: HashSet<Key>,
    done: Vec<(Key, Outcome)>,
    is_closed: bool,
}

type Shared<Key, Order, Outcome> = Arc<(Mutex<Orders<Key, Order, Outcome>>, Condvar)>;

pub struct Loader<Key, Order, Outcome>(Shared<Key, Order, Outcome>);

impl<Key: Copy + Eq + Hash + Send + 'static, Order: Send + 'static, Outcome: Send + 'static>
    Loader<Key, Order, Outcome>
{
    pub fn start(work: impl Fn(Order) -> Outcome + Clone + Send + 'static) -> Result<Self> {
        let orders = Orders {
            open: VecDeque::new(),
            taken: HashSet::new(),
            done: Vec::new(),
            is_closed: false,
        };
        let loader = Self(Arc::new((Mutex::new(orders), Condvar::new())));
        for _ in 0..THREADS {
            let (shared, work) = (loader.0.clone(), work.clone());
            let thread = std::thread::Builder::new().name("pages".into());
            thread
                .spawn(move || Self::serve(&shared, work))
                .map_err(Error::no_thread)?;
        }
        Ok(loader)
    }

    fn serve(shared: &Shared<Key, Order, Outcome>, work: impl Fn(Order) -> Outcome) {
        let (orders, changed) = &**shared;
        loop {
            let waited = changed.wait_while(lock(orders), |orders| {
                orders.open.is_empty() && !orders.is_closed
            });
            let mut locked = waited.unwrap_or_else(PoisonError::into_inner);
            let Some((key, order)) = locked.open.pop_front() else {
                return;
            };
            locked.taken.insert(key);
            drop(locked);
            let outcome = work(order);
            lock(orders).done.push((key, outcome));
            changed.notify_all();
        }
    }

    /// These take the place of the orders that no thread has begun, the most urgent first.
    pub fn order(&self, wanted: impl IntoIterator<Item = (Key, Order)>) {
        let mut orders = lock(&self.0.0);
        orders.open = wanted
            .into_iter()
            .filter(|(key, _)| !orders.taken.contains(key))
            .collect();
        self.0.1.notify_all();
    }

    /// Whether any order that is `of_interest` has yet to be begun.
    pub fn is_behind(&self, of_interest: impl Fn(&Key) -> bool) -> bool {
        lock(&self.0.0).open.iter().any(|(key, _)| of_interest(key))
    }

    /// Waits until the orders that are `of_interest` are done.
    pub fn wait_for(&self, of_interest: impl Fn(&Key) -> bool) {
        let is_pending = |orders: &mut Orders<Key, Order, Outcome>| {
            let begun = orders.taken.iter().filter(|key| of_interest(key)).count();
            let done = orders
                .done
                .iter()
                .filter(|(key, _)| of_interest(key))
                .count();
            begun > done || orders.open.iter().any(|(key, _)| of_interest(key))
        };
        drop(self.0.1.wait_while(lock(&self.0.0), is_pending));
    }

    /// Takes those outcomes that `admits` accepts, in the order in which they were done. The others
    /// stay for a later call, and are not worked out again meanwhile.
    pub fn collect(&self, mut admits: impl FnMut(&Key, &Outcome) -> bool) -> Vec<(Key, Outcome)> {
        let mut orders = lock(&self.0.0);
        let done: Vec<_> = orders
            .done
            .extract_if(.., |(key, outcome)| admits(key, outcome))
            .collect();
        done.iter()
            .for_each(|(key, _)| _ = orders.taken.remove(key));
        done
    }
}

/// The threads end by themselves once their present orders are done.
impl<Key, Order, Outcome> Drop for Loader<Key, Order, Outcome> {
    fn drop(&mut self) {
        let mut orders = lock(&self.0.0);
        orders.open.clear();
        orders.is_closed = true;
        self.0.1.notify_all();
    }
}
