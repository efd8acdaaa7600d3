//! Getting what an address names: from the cache where that may serve, and else from the server, with retries.

use super::address::Address;
use super::exchange::{Answer, Content, Exchange, Failure, Head, Outcome, new_agent};
use super::freshness::Freshness;
use super::hosts::Hosts;
use crate::error::Result;
use crate::io::cache::{CacheKey, DiskCache};
use crate::lock::lock;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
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
    agent: OnceLock<ureq::Agent>,
    timeout: Duration,
    cache: Arc<DiskCache>,
    hosts: Hosts,
    /// The hosts whose stale answers have been used, which is said once.
    offline_hosts: Mutex<HashSet<String>>,
}

#[derive(Clone, Default)]
pub struct Query {
    /// It is not empty.
    pub(super) range: Option<Range<u64>>,
    /// The version of the file, where that has just been checked. A cached part of that version never goes stale.
    pub(super) version: Option<CacheKey>,
    /// Some services answer 400 or 403 for a zoom that they do not have.
    pub refusal_means_missing: bool,
}

impl Default for Client {
    fn default() -> Self {
        Self::new(Arc::default(), None)
    }
}

fn cache_key(address: &Address, query: &Query) -> CacheKey {
    let version = query.version.as_ref().map_or(&[][..], CacheKey::bytes);
    CacheKey::of(&[b"answer 1", address.whole().as_bytes(), format!("{:?}", query.range).as_bytes(), version])
}

impl Client {
    pub fn new(cache: Arc<DiskCache>, timeout: Option<Duration>) -> Self {
        let timeout = timeout.unwrap_or(USUAL_TIMEOUT);
        Self { agent: OnceLock::new(), timeout, cache, hosts: Hosts::default(), offline_hosts: Mutex::default() }
    }

    /// The body, or `None` if the server has nothing there.
    pub fn get(&self, address: &Address, query: &Query) -> Result<Option<Vec<u8>>> {
        self.answer(address, query).map(|answer| (answer.head.content != Content::Missing).then_some(answer.body))
    }

    /// Drops an answer that has turned out to be rubbish.
    pub fn forget(&self, address: &Address, query: &Query) {
        self.cache.remove(cache_key(address, query));
    }

    pub(super) fn answer(&self, address: &Address, query: &Query) -> Result<Answer> {
        let key = cache_key(address, query);
        let mut cached = self.load(key);
        let is_fresh = |answer: &mut Answer| query.version.is_some() || SystemTime::now() < answer.head.freshness.until;
        if let Some(answer) = cached.take_if(is_fresh) {
            return Ok(answer);
        }
        let known = cached.as_ref().map(|answer| &answer.head);
        let answer = match (self.ask(address, query, known), cached) {
            (Ok(Outcome::Answered(answer)), _) => answer,
            (Ok(Outcome::Unchanged(freshness)), cached) => {
                let mut answer = cached.expect("only a copy can be unchanged");
                answer.head.freshness = freshness.unwrap_or(answer.head.freshness);
                answer
            }
            (Err(Failure::Refused(_)), _) if query.refusal_means_missing => {
                let freshness = Freshness::of(&Default::default(), SystemTime::now());
                Answer {
                    head: Head { content: Content::Missing, freshness, tag: None, modified: None },
                    body: Vec::new(),
                }
            }
            (Err(Failure::Unreachable(_)), Some(stale)) if stale.head.freshness.serves_stale => {
                if lock(&self.offline_hosts).insert(address.host().into()) {
                    log::warn!("{} does not answer, so what the cache has from it is used", address.host());
                }
                return Ok(stale);
            }
            (Err(failure), _) => return Err(failure.into_error().in_file(&address.shown())),
        };
        self.store(key, &answer);
        Ok(answer)
    }

    /// All failures that may pass end as `Unreachable`.
    fn ask(&self, address: &Address, query: &Query, known: Option<&Head>) -> Result<Outcome, Failure> {
        let agent = self.agent.get_or_init(|| new_agent(self.timeout));
        let exchange = Exchange { agent, timeout: self.timeout, range: query.range.clone(), known };
        let host = address.host();
        let has_stand_in = known.is_some_and(|head| head.freshness.serves_stale);
        let mut attempts = 0;
        loop {
            // The permit is kept while we pause, so that no other request takes our place.
            let _permit = self.hosts.wait_for(host).map_err(Failure::Unreachable)?;
            let outcome = exchange.run(address);
            let backoff = FIRST_PAUSE * (1 << attempts);
            attempts += 1;
            let (pause, is_last, concerns_all) = match &outcome {
                Ok(_) | Err(Failure::Refused(_) | Failure::Final(_)) => return outcome,
                Err(Failure::Erred(_)) => (backoff, false, false),
                Err(Failure::Busy(_, wanted)) => {
                    (backoff.max(wanted.unwrap_or_default()), *wanted > Some(LONGEST_PAUSE), true)
                }
                Err(Failure::Unreachable(_)) => (backoff, has_stand_in, true),
                Err(Failure::Stalled(_)) => (backoff, has_stand_in || attempts >= MAX_STALLS, true),
            };
            if let Some(error) = outcome.err().filter(|_| is_last || attempts == MAX_ATTEMPTS).map(Failure::into_error)
            {
                if concerns_all || has_stand_in {
                    self.hosts.give_up(host, pause.max(REST), error.clone());
                }
                return Err(Failure::Unreachable(error));
            }
            if concerns_all { self.hosts.pause(host, pause) } else { std::thread::sleep(pause) }
        }
    }

    /// An entry is its head as one line of JSON, and then its body.
    fn load(&self, key: CacheKey) -> Option<Answer> {
        let mut head = self.cache.read(key)?;
        let body = head.split_off(head.iter().position(|byte| *byte == b'\n')? + 1);
        Some(Answer { head: serde_json::from_slice(&head).ok()?, body })
    }

    fn store(&self, key: CacheKey, answer: &Answer) {
        match serde_json::to_vec(&answer.head) {
            Ok(head) if answer.head.freshness.may_be_stored => {
                self.cache.write(key, &[&head[..], b"\n", &answer.body].concat())
            }
            _ => self.cache.remove(key),
        }
    }
}
