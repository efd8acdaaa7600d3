//! Getting what an address names: from the disk cache while its copy is fresh, and otherwise from
//! the server, with retries. While a server cannot be reached, a stale copy serves if its headers
//! allow that.

use super::address::Address;
use super::answer_cache::AnswerEntry;
use super::connections::Connections;
use super::exchange::{AnswerKind, Exchange, ExchangeResult, Failure, HttpAnswer, Outcome};
use super::hosts::Hosts;
use crate::base::{Result, lock};
use crate::io::cache::{CacheKey, DiskCache};
use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ATTEMPTS: u32 = 4;
/// An attempt that stalls takes the whole time-out, so a stall is retried less often.
const MAX_STALLED_ATTEMPTS: u32 = 2;
/// The pause before the first retry. Each further retry waits twice as long.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// A server that asks for a longer pause than this is given up on, and left alone for that long.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// For how long a server that is down is left alone.
const DOWN_TIME: Duration = Duration::from_secs(15);

/// The HTTP client that all threads of a map share.
pub struct Client {
    connections: Connections,
    cache: Arc<DiskCache>,
    hosts: Hosts,
    /// The hosts whose stale answers have been used. The user is warned once for each.
    offline_hosts: Mutex<HashSet<String>>,
}

/// What a request asks of an address. The default asks for the whole file, through the cache.
#[derive(Default)]
pub(super) struct RequestOptions {
    /// The bytes that are wanted. The range is not empty.
    pub range: Option<Range<u64>>,
    /// The version of the file, if that has just been checked. A cached part of that version never
    /// goes stale.
    pub version: Option<CacheKey>,
    /// Set for a part of a file whose versions cannot be told apart, since a later run must not mix
    /// that part with its own.
    pub bypasses_cache: bool,
}

impl Default for Client {
    fn default() -> Self {
        Self::new(Arc::default(), None)
    }
}

impl Client {
    /// `timeout` is the longest wait for any one step of a request.
    pub fn new(cache: Arc<DiskCache>, timeout: Option<Duration>) -> Self {
        Self {
            connections: Connections::new(timeout.unwrap_or(DEFAULT_TIMEOUT)),
            cache,
            hosts: Hosts::default(),
            offline_hosts: Mutex::default(),
        }
    }

    /// Gets the whole file at an address.
    pub fn get(&self, address: &Address) -> Result<HttpAnswer> {
        self.get_with(address, &RequestOptions::default())
    }

    /// Removes from the cache what `get` has returned, once that has turned out to be damaged.
    pub fn forget(&self, address: &Address) {
        self.entry(address, &RequestOptions::default()).clear();
    }

    /// The place in the cache for the answer to a request.
    pub(super) fn entry(&self, address: &Address, options: &RequestOptions) -> AnswerEntry<'_> {
        let secret = CacheKey::of(&[
            b"answer 2",
            address.with_keys().as_bytes(),
            format!("{:?}", options.range).as_bytes(),
            options.version.as_ref().map_or(&[], CacheKey::bytes),
        ]);
        AnswerEntry {
            cache: &self.cache,
            secret,
        }
    }

    /// Answers a request from the cache or from the server, and updates the cache.
    pub(super) fn get_with(
        &self,
        address: &Address,
        options: &RequestOptions,
    ) -> Result<HttpAnswer> {
        let entry = self.entry(address, options);
        let is_versioned = options.version.is_some();
        let cached = if options.bypasses_cache {
            None
        } else {
            entry.load()
        };
        let stale = match cached {
            Some(answer) if is_versioned || SystemTime::now() < answer.head.freshness.until => {
                return Ok(answer);
            }
            stale => stale,
        };
        let exchange = Exchange {
            connections: &self.connections,
            range: options.range.clone(),
            // A 304 does not say whether a refusal has ended, so a refusal is not revalidated.
            cached: stale
                .as_ref()
                .map(|answer| &answer.head)
                .filter(|head| !head.is_refusal()),
        };
        let host = address.authority();
        let answer = match (self.run_with_retries(&exchange, address), stale) {
            (Ok(Outcome::Answered(answer)), _) => answer,
            (Ok(Outcome::Unchanged(freshness)), stale) => {
                let mut answer = stale.expect("only a cached copy can be unchanged");
                answer.head.freshness = freshness;
                answer
            }
            (Err((Failure::Unreachable, _)), Some(stale)) if stale.head.freshness.serves_stale => {
                if lock(&self.offline_hosts).insert(host.into()) {
                    log::warn!("{host} does not answer, so what the cache has from it is used");
                }
                return Ok(stale);
            }
            (Err((_, error)), _) => return Err(error.in_file(&address.shown())),
        };
        // An answer for a known version never goes stale, so it is stored only if it has the bytes.
        let would_keep_failure =
            is_versioned && !matches!(answer.head.content, AnswerKind::Part(_));
        if !options.bypasses_cache && !would_keep_failure {
            entry.store(&answer);
        }
        Ok(answer)
    }

    /// Runs an exchange until it succeeds or is given up on, with exponential backoff. Every
    /// failure but a `Final` one is then returned as `Unreachable`.
    fn run_with_retries(&self, exchange: &Exchange, address: &Address) -> ExchangeResult<Outcome> {
        let host = address.authority();
        let has_stand_in = exchange
            .cached
            .is_some_and(|head| head.freshness.serves_stale);
        let mut attempts = 0;
        loop {
            // The permit is held during a pause, so that no other request takes this one's place.
            let _permit = self
                .hosts
                .wait_for(host)
                .map_err(|error| (Failure::Unreachable, error))?;
            let (failure, error) = match exchange.run(address) {
                outcome @ (Ok(_) | Err((Failure::Final, _))) => return outcome,
                Err(failed) => failed,
            };
            let mut pause = FIRST_PAUSE * (1 << attempts);
            if let Failure::Busy(Some(wanted)) = failure {
                pause = pause.max(wanted);
            }
            attempts += 1;
            let gives_up_early = match failure {
                Failure::Unreachable => has_stand_in,
                Failure::Stalled => has_stand_in || attempts >= MAX_STALLED_ATTEMPTS,
                _ => pause > LONGEST_PAUSE,
            };
            let concerns_whole_host = failure != Failure::Transient;
            if gives_up_early || attempts == MAX_ATTEMPTS {
                if concerns_whole_host || has_stand_in {
                    self.hosts
                        .give_up(host, pause.max(DOWN_TIME), error.clone());
                }
                return Err((Failure::Unreachable, error));
            }
            if concerns_whole_host {
                self.hosts.pause(host, pause);
            } else {
                std::thread::sleep(pause);
            }
        }
    }
}
