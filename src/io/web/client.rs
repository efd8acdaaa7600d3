//! Getting what an address names: from the cache where that may serve, and else from the server,
//! with retries.

use super::connections::Connections;
use super::exchange::{Answer, Content, Exchange, Failure, Head, Outcome};
use super::hosts::Hosts;
use super::kept::Slot;
use crate::base::address::Address;
use crate::base::{Result, lock};
use crate::io::cache::{CacheKey, DiskCache};
use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

const USUAL_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ATTEMPTS: u32 = 4;
/// An attempt that stalls has taken the whole time-out.
const MAX_STALLS: u32 = 2;
/// It doubles with each retry.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// A server that asks for a longer pause is given up on, and left alone for that long.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// For how long a server that is down is left alone.
const REST: Duration = Duration::from_secs(15);

pub struct Client {
    connections: Connections,
    cache: Arc<DiskCache>,
    hosts: Hosts,
    /// The hosts whose stale answers have been used, which is said once.
    offline_hosts: Mutex<HashSet<String>>,
}

#[derive(Clone, Default)]
pub(super) struct Query {
    /// The bytes that are wanted, of which there is at least one.
    pub range: Option<Range<u64>>,
    /// The version of the file, where that has just been checked. A cached part of that version
    /// never goes stale.
    pub version: Option<CacheKey>,
    /// For a part of a file whose versions cannot be told apart, which a later run must not mix
    /// with its own parts.
    pub bypasses_cache: bool,
}

/// What there is at an address.
pub enum Found {
    Body(Vec<u8>),
    Missing,
    /// The server says no with this status, 400 or 403.
    Refused(u16),
}

impl Default for Client {
    fn default() -> Self {
        Self::new(Arc::default(), None)
    }
}

impl Client {
    pub fn new(cache: Arc<DiskCache>, timeout: Option<Duration>) -> Self {
        let connections = Connections::new(timeout.unwrap_or(USUAL_TIMEOUT));
        Self {
            connections,
            cache,
            hosts: Hosts::default(),
            offline_hosts: Mutex::default(),
        }
    }

    pub fn get(&self, address: &Address) -> Result<Found> {
        let Answer { head, body } = self.answer(address, &Query::default())?;
        Ok(match head.content {
            Content::Missing => Found::Missing,
            Content::Refused(status) => Found::Refused(status),
            _ => Found::Body(body),
        })
    }

    /// Drops what `get` has given, since it has turned out to be rubbish.
    pub fn forget(&self, address: &Address) {
        self.slot(address, &Query::default()).clear();
    }

    pub(super) fn slot(&self, address: &Address, query: &Query) -> Slot<'_> {
        let version = query.version.as_ref().map_or(&[][..], CacheKey::bytes);
        let range = format!("{:?}", query.range);
        Slot::new(
            &self.cache,
            CacheKey::of(&[
                b"answer 2",
                address.with_keys().as_bytes(),
                range.as_bytes(),
                version,
            ]),
        )
    }

    pub(super) fn answer(&self, address: &Address, query: &Query) -> Result<Answer> {
        let slot = self.slot(address, query);
        let mut cached = if query.bypasses_cache {
            None
        } else {
            slot.load()
        };
        let is_fresh = |answer: &mut Answer| {
            query.version.is_some() || SystemTime::now() < answer.head.freshness.until
        };
        if let Some(answer) = cached.take_if(is_fresh) {
            return Ok(answer);
        }
        // A 304 says nothing on whether a refusal has ended, so the server is asked afresh.
        let known = cached
            .as_ref()
            .map(|answer| &answer.head)
            .filter(|head| !matches!(head.content, Content::Refused(_)));
        let answer = match (self.ask(address, query, known), cached) {
            (Ok(Outcome::Answered(answer)), _) => answer,
            (Ok(Outcome::Unchanged(freshness)), cached) => {
                let mut answer = cached.expect("only a copy can be unchanged");
                answer.head.freshness = freshness;
                answer
            }
            (Err(Failure::Unreachable(_)), Some(stale)) if stale.head.freshness.serves_stale => {
                if lock(&self.offline_hosts).insert(address.authority().into()) {
                    log::warn!(
                        "{} does not answer, so what the cache has from it is used",
                        address.authority()
                    );
                }
                return Ok(stale);
            }
            (Err(failure), _) => return Err(failure.into_error().in_file(&address.shown())),
        };
        // A part of a file is kept for good, which its server's refusal must not be.
        let is_lasting_refusal =
            query.version.is_some() && !matches!(answer.head.content, Content::Part(_));
        if !query.bypasses_cache && !is_lasting_refusal {
            slot.store(&answer);
        }
        Ok(answer)
    }

    /// All failures that may pass end as `Unreachable`.
    fn ask(
        &self,
        address: &Address,
        query: &Query,
        known: Option<&Head>,
    ) -> Result<Outcome, Failure> {
        let exchange = Exchange {
            connections: &self.connections,
            range: query.range.clone(),
            known,
        };
        let host = address.authority();
        let has_stand_in = known.is_some_and(|head| head.freshness.serves_stale);
        let mut attempts = 0;
        loop {
            // The permit is kept while we pause, so that no other request takes our place.
            let _permit = self.hosts.wait_for(host).map_err(Failure::Unreachable)?;
            let outcome = exchange.run(address);
            let backoff = FIRST_PAUSE * (1 << attempts);
            attempts += 1;
            let (pause, is_last, concerns_all) = match &outcome {
                Ok(_) | Err(Failure::Final(_)) => return outcome,
                Err(Failure::Erred(_)) => (backoff, false, false),
                Err(Failure::Busy(_, wanted)) => (
                    backoff.max(wanted.unwrap_or_default()),
                    *wanted > Some(LONGEST_PAUSE),
                    true,
                ),
                Err(Failure::Unreachable(_)) => (backoff, has_stand_in, true),
                Err(Failure::Stalled(_)) => (backoff, has_stand_in || attempts >= MAX_STALLS, true),
            };
            if let Some(error) = outcome
                .err()
                .filter(|_| is_last || attempts == MAX_ATTEMPTS)
                .map(Failure::into_error)
            {
                if concerns_all || has_stand_in {
                    self.hosts.give_up(host, pause.max(REST), error.clone());
                }
                return Err(Failure::Unreachable(error));
            }
            if concerns_all {
                self.hosts.pause(host, pause)
            } else {
                std::thread::sleep(pause)
            }
        }
    }
}
