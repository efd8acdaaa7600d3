//! Loads *parts* of a map, which are pages of its lines or tiles of a raster, on worker threads,
//! while a window goes on drawing without them.
//!
//! Each frame replaces the queue of the frame before, so the workers never spend time on what the
//! camera has left behind. The outcomes wait in the loader until its owner collects them.

use crate::base::{Error, Result, lock};
use rayon::ThreadPool;
use std::collections::{HashSet, VecDeque};
use std::hash::Hash;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

/// The most jobs that wait for the workers to be idle. The oldest beyond that are dropped.
const MOST_IDLE_JOBS: usize = 16;

/// The work of loading one part.
pub type Job<Part> = Box<dyn FnOnce() -> Result<Part> + Send>;

/// Runs a job, and turns a panic into an error. A job that ended with no outcome would leave the
/// frame that needs its part waiting for ever.
pub fn without_panic<Part>(job: impl FnOnce() -> Result<Part>) -> Result<Part> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted
            .or(panic.downcast_ref::<&str>().copied())
            .unwrap_or("a panic");
        Err(Error::invalid_data(
            format!("loading a part of the map has failed: {message}"),
            "Check the map's files for damage. If they are sound, report this as a bug",
        ))
    })
}

struct Jobs<Key, Part> {
    /// The jobs for the last frame that no worker has begun, the most urgent first.
    urgent: VecDeque<(Key, Job<Part>)>,
    /// The jobs that wait until no urgent one is left, the newest first.
    when_idle: VecDeque<(Key, Job<Part>)>,
    /// The keys of the jobs that are running, or whose outcome has not been collected.
    begun: HashSet<Key>,
    outcomes: Vec<(Key, Result<Part>)>,
    /// How many jobs have ever ended. The owner can tell from a change that something has arrived.
    ended_count: u64,
    /// The tasks that the thread pool has been given, and that have not yet taken a job.
    spare_tasks: usize,
}

struct SharedJobs<Key, Part> {
    jobs: Mutex<Jobs<Key, Part>>,
    job_has_ended: Condvar,
}

/// Loads parts that are identified by a `Key`. A part is never loaded twice at the same time.
/// Dropping the loader drops the jobs that have not begun, and does not wait for the others.
pub struct Loader<Key, Part> {
    shared: Arc<SharedJobs<Key, Part>>,
    /// These are not rayon's global threads, which must not wait for a disk or a server.
    pub workers: Arc<ThreadPool>,
}

impl<Key: Copy + Eq + Hash, Part> SharedJobs<Key, Part> {
    /// The body of a task. It finds no job if a later frame has shortened the queue.
    fn run_next_job(&self) {
        let mut jobs = lock(&self.jobs);
        jobs.spare_tasks -= 1;
        let next = jobs
            .urgent
            .pop_front()
            .or_else(|| jobs.when_idle.pop_front());
        if let Some((key, job)) = next
            && jobs.begun.insert(key)
        {
            drop(jobs);
            let outcome = without_panic(job);
            jobs = lock(&self.jobs);
            jobs.outcomes.push((key, outcome));
            jobs.ended_count += 1;
        }
        self.job_has_ended.notify_all();
    }
}

impl<Key, Part> Jobs<Key, Part> {
    /// Whether any job whose key `matters` is waiting or running.
    fn is_pending(&self, matters: impl Fn(&Key) -> bool) -> bool {
        let begun = self.begun.iter().filter(|key| matters(key)).count();
        let ended = self.outcomes.iter().filter(|(key, _)| matters(key)).count();
        begun > ended
            || self
                .urgent
                .iter()
                .chain(&self.when_idle)
                .any(|(key, _)| matters(key))
    }
}

impl<Key: Copy + Eq + Hash + Send + 'static, Part: Send + 'static> Loader<Key, Part> {
    pub fn new(workers: Arc<ThreadPool>) -> Self {
        let jobs = Mutex::new(Jobs {
            urgent: VecDeque::new(),
            when_idle: VecDeque::new(),
            begun: HashSet::new(),
            outcomes: Vec::new(),
            ended_count: 0,
            spare_tasks: 0,
        });
        Self {
            shared: Arc::new(SharedJobs {
                jobs,
                job_has_ended: Condvar::new(),
            }),
            workers,
        }
    }

    fn jobs(&self) -> MutexGuard<'_, Jobs<Key, Part>> {
        lock(&self.shared.jobs)
    }

    /// Replaces the waiting jobs of the frame before by up to `most` of these, the most urgent
    /// first.
    pub fn request(&self, wanted: impl IntoIterator<Item = (Key, Job<Part>)>, most: usize) {
        let mut jobs = self.jobs();
        let new = wanted
            .into_iter()
            .filter(|(key, _)| !jobs.begun.contains(key));
        jobs.urgent = new.take(most).collect();
        self.wake_workers(&mut jobs);
    }

    /// Adds a job for when the workers have nothing else to do. Later frames do not replace it.
    pub fn request_when_idle(&self, key: Key, job: Job<Part>) {
        let mut jobs = self.jobs();
        if !jobs.begun.contains(&key) && jobs.when_idle.iter().all(|(other, _)| *other != key) {
            jobs.when_idle.push_front((key, job));
            jobs.when_idle.truncate(MOST_IDLE_JOBS);
            self.wake_workers(&mut jobs);
        }
    }

    /// Gives the thread pool a task for each waiting job. A task picks its job only when it starts.
    fn wake_workers(&self, jobs: &mut Jobs<Key, Part>) {
        while jobs.spare_tasks < jobs.urgent.len() + jobs.when_idle.len() {
            jobs.spare_tasks += 1;
            let shared = Arc::downgrade(&self.shared);
            self.workers.spawn(move || {
                if let Some(shared) = shared.upgrade() {
                    shared.run_next_job();
                }
            });
        }
    }

    /// How many jobs have ever ended, with a part or with an error.
    pub fn ended_count(&self) -> u64 {
        self.jobs().ended_count
    }

    /// Whether any job is waiting or running.
    pub fn is_busy(&self) -> bool {
        self.jobs().is_pending(|_| true)
    }

    /// Whether the workers have yet to begin an urgent job whose key `matters`.
    pub fn is_behind(&self, matters: impl Fn(&Key) -> bool) -> bool {
        self.jobs().urgent.iter().any(|(key, _)| matters(key))
    }

    /// Waits until all jobs whose key `matters` have ended.
    pub fn wait_for(&self, matters: impl Fn(&Key) -> bool) {
        drop(
            self.shared
                .job_has_ended
                .wait_while(self.jobs(), |jobs| jobs.is_pending(&matters)),
        );
    }

    /// Takes the outcomes that the caller `accepts`, in the order in which their jobs ended. The
    /// others stay for a later call, and are not loaded again meanwhile.
    pub fn collect(
        &self,
        mut accepts: impl FnMut(&Key, &Result<Part>) -> bool,
    ) -> Vec<(Key, Result<Part>)> {
        let mut jobs = self.jobs();
        let taken: Vec<_> = jobs
            .outcomes
            .extract_if(.., |(key, outcome)| accepts(key, outcome))
            .collect();
        for (key, _) in &taken {
            jobs.begun.remove(key);
        }
        taken
    }
}

/// A running job keeps the queues alive, and the other workers would go on taking jobs from them.
impl<Key, Part> Drop for Loader<Key, Part> {
    fn drop(&mut self) {
        let mut jobs = lock(&self.shared.jobs);
        jobs.urgent.clear();
        jobs.when_idle.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::channel;

    fn with_one_worker() -> Loader<char, char> {
        Loader::new(
            rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .build()
                .unwrap()
                .into(),
        )
    }

    fn job(key: char) -> (char, Job<char>) {
        (key, Box::new(move || Ok(key)))
    }

    #[test]
    fn a_panic_becomes_an_error_and_the_worker_goes_on() {
        let loader = with_one_worker();
        let panics: Job<char> = Box::new(|| panic!("index {} is out of range", 7));
        loader.request([('p', panics), job('a')], 9);
        loader.wait_for(|_| true);
        let [('p', Err(error)), ('a', Ok('a'))] = &loader.collect(|_, _| true)[..] else {
            panic!()
        };
        assert!(
            error.to_string().contains("index 7 is out of range"),
            "{error}"
        );
    }

    #[test]
    fn a_frame_replaces_the_waiting_jobs_but_not_the_running_or_the_idle_ones() {
        let loader = with_one_worker();
        let (may_end, waits) = channel::<()>();
        let slow: Job<char> = Box::new(move || Ok(waits.recv().map_or('s', |()| '?')));
        loader.request([('s', slow), job('x')], 9);
        while loader.is_behind(|&key| key == 's') {
            std::thread::yield_now();
        }
        loader.request_when_idle('i', job('i').1);
        loader.request("sabc".chars().map(job), 2);
        assert!(loader.is_busy());
        drop(may_end);
        loader.wait_for(|_| true);
        let loaded: String = loader
            .collect(|_, _| true)
            .into_iter()
            .map(|(_, part)| part.unwrap())
            .collect();
        assert_eq!(
            (&*loaded, loader.ended_count(), loader.is_busy()),
            ("sabi", 4, false)
        );
    }

    #[test]
    fn dropping_the_loader_drops_the_waiting_jobs_while_another_runs() {
        let loader = with_one_worker();
        let (_may_end, waits) = channel::<()>();
        let slow: Job<char> = Box::new(move || Ok(waits.recv().map_or('s', |()| '?')));
        let data = Arc::new('w');
        let holding = |data: Arc<char>| -> Job<char> { Box::new(move || Ok(*data)) };
        loader.request([('s', slow), ('u', holding(data.clone()))], 9);
        loader.request_when_idle('i', holding(data.clone()));
        while loader.is_behind(|&key| key == 's') {
            std::thread::yield_now();
        }
        drop(loader);
        assert_eq!(Arc::strong_count(&data), 1);
    }
}
