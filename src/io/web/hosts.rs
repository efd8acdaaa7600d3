//! Going easy on servers: each host gets only a few connections at once, and none while it has
//! asked for a pause or is down.

use crate::base::{Error, Result, lock};
use std::collections::HashMap;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The most requests that are under way to one host at once.
pub const MAX_CONNECTIONS: usize = 4;

#[derive(Default)]
struct HostState {
    connections: usize,
    paused_until: Option<Instant>,
    /// If the host has been given up on: until when requests fail at once, and with which error.
    down: Option<(Instant, Error)>,
}

/// The state of every host that has been contacted, by its name and port.
#[derive(Default)]
pub struct Hosts {
    hosts: Mutex<HashMap<String, HostState>>,
    changed: Condvar,
}

/// The right to one connection to a host, until this is dropped.
pub struct Permit<'a> {
    hosts: &'a Hosts,
    name: &'a str,
}

impl Hosts {
    /// Waits until the host has a free connection and no pause. Fails at once if the host is down.
    pub fn wait_for<'a>(&'a self, name: &'a str) -> Result<Permit<'a>> {
        let mut hosts = lock(&self.hosts);
        loop {
            let host = hosts.entry(name.into()).or_default();
            let now = Instant::now();
            if let Some((until, error)) = &host.down
                && now < *until
            {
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

    /// Changes the state of a host, and wakes the threads that wait for a permit.
    fn change(&self, name: &str, change: impl FnOnce(&mut HostState)) {
        change(lock(&self.hosts).entry(name.into()).or_default());
        self.changed.notify_all();
    }

    /// Holds back all requests to a host for at least this time.
    pub fn pause(&self, name: &str, time: Duration) {
        self.change(name, |host| {
            host.paused_until = host.paused_until.max(Some(Instant::now() + time))
        });
    }

    /// Makes all requests to a host fail with `error` for this time.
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
