//! Going easy on servers: few connections to each, and none while it has asked for a pause or is
//! down.

use crate::base::{Error, Result, lock};
use std::collections::HashMap;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub const MAX_CONNECTIONS: usize = 4;

#[derive(Default)]
struct Host {
    connections: usize,
    paused_until: Option<Instant>,
    /// Until then, requests fail at once in the same way.
    down: Option<(Instant, Error)>,
}

#[derive(Default)]
pub struct Hosts {
    hosts: Mutex<HashMap<String, Host>>,
    changed: Condvar,
}

/// The right to one connection.
pub struct Permit<'a> {
    hosts: &'a Hosts,
    name: &'a str,
}

impl Hosts {
    pub fn wait_for<'a>(&'a self, name: &'a str) -> Result<Permit<'a>> {
        let mut hosts = lock(&self.hosts);
        loop {
            let host = hosts.entry(name.into()).or_default();
            let now = Instant::now();
            if let Some((_, error)) = host.down.as_ref().filter(|(until, _)| now < *until) {
                return Err(error.clone());
            }
            let pause = host
                .paused_until
                .and_then(|until| until.checked_duration_since(now));
            if pause.is_none() && host.connections < MAX_CONNECTIONS {
                host.connections += 1;
                return Ok(Permit { hosts: self, name });
            }
            let patience = pause.unwrap_or(Duration::from_secs(1));
            hosts = self
                .changed
                .wait_timeout(hosts, patience)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
    }

    fn change(&self, name: &str, change: impl FnOnce(&mut Host)) {
        change(lock(&self.hosts).entry(name.into()).or_default());
        self.changed.notify_all();
    }

    pub fn pause(&self, name: &str, time: Duration) {
        self.change(name, |host| {
            host.paused_until = host.paused_until.max(Some(Instant::now() + time))
        });
    }

    pub fn give_up(&self, name: &str, time: Duration, error: Error) {
        self.change(name, |host| {
            host.down = Some((Instant::now() + time, error))
        });
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.hosts.change(self.name, |host| host.connections -= 1);
    }
}
