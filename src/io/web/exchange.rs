//! One request and its answer. No word of the HTTP crate's reaches a message, since some repeat the address.

use super::address::Address;
use super::freshness::{self, Freshness, text};
use super::hosts::MAX_CONNECTIONS;
use crate::error::Error;
use crate::settings::TIMEOUT;
use serde::{Deserialize, Serialize};
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};
use ureq::http::{HeaderMap, Response, StatusCode};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

const USER_AGENT: &str = concat!("localis/", env!("CARGO_PKG_VERSION"));
const MAX_REDIRECTIONS: usize = 5;
/// The most that is taken in one answer, unless a longer range was asked for.
const MAX_BYTES: u64 = 128 << 20;
/// An answer that trickles in more slowly than this many bytes a second runs out of time.
const SLOWEST_RATE: u64 = 20_000;
const TRY_LATER: &str = "Check the address and the network, or try again later";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Content {
    Whole,
    /// The range that was asked for, of a file that has this length.
    Part(u64),
    Missing,
}

/// What an answer says besides its body.
#[derive(Clone, Serialize, Deserialize)]
pub struct Head {
    pub content: Content,
    pub freshness: Freshness,
    pub tag: Option<String>,
    pub modified: Option<String>,
}

pub struct Answer {
    pub head: Head,
    pub body: Vec<u8>,
}

pub enum Outcome {
    Answered(Answer),
    /// The copy that we have still holds. Its freshness is `None` where the server says nothing new of that.
    Unchanged(Option<Freshness>),
}

pub enum Failure {
    /// The server has understood, and says no.
    Refused(Error),
    /// Asking again would end the same way.
    Final(Error),
    /// The server has failed at this request, and may not the next time.
    Erred(Error),
    /// It asks all requests to wait, and may say for how long.
    Busy(Error, Option<Duration>),
    Unreachable(Error),
    Stalled(Error),
}

impl Failure {
    pub fn into_error(self) -> Error {
        let (Self::Refused(error)
        | Self::Final(error)
        | Self::Erred(error)
        | Self::Busy(error, _)
        | Self::Unreachable(error)
        | Self::Stalled(error)) = self;
        error
    }
}

pub struct Exchange<'a> {
    pub agent: &'a Agent,
    pub timeout: Duration,
    pub range: Option<Range<u64>>,
    /// That of the copy that we have.
    pub known: Option<&'a Head>,
}

#[allow(
    deprecated,
    reason = "it only lacks post-quantum ciphers, and the other provider is a large C library to build"
)]
pub fn new_agent(timeout: Duration) -> Agent {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into());
    Agent::config_builder()
        .user_agent(USER_AGENT)
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections_per_host(MAX_CONNECTIONS)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_send_request(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout))
        .build()
        .new_agent()
}

fn named(status: StatusCode) -> String {
    format!("{} {}", status.as_u16(), status.canonical_reason().unwrap_or_default()).trim_end().into()
}

/// The first byte and the file's length, from `bytes 0-99/1234`.
fn content_range(headers: &HeaderMap) -> Option<(u64, u64)> {
    let (span, length) = text(headers, "content-range")?.strip_prefix("bytes")?.split_once('/')?;
    Some((span.split_once('-')?.0.trim().parse().ok()?, length.trim().parse().ok()?))
}

fn cut_off() -> Failure {
    Failure::Erred(Error::network("the server cut the connection before its answer was whole", TRY_LATER))
}

impl Exchange<'_> {
    pub fn run(&self, address: &Address) -> Result<Outcome, Failure> {
        let mut address = address.clone();
        for _ in 0..=MAX_REDIRECTIONS {
            let response = self.send(&address)?;
            match text(response.headers(), "location").filter(|_| response.status().is_redirection()) {
                Some(location) => address = address.redirected(location).map_err(Failure::Final)?,
                None => return self.receive(response),
            }
        }
        Err(Failure::Final(Error::network("the server sends us round in a circle", "Check the address")))
    }

    fn range_length(&self) -> u64 {
        self.range.as_ref().map_or(0, |range| range.end - range.start)
    }

    fn send(&self, address: &Address) -> Result<Response<Body>, Failure> {
        let uri = address.uri().ok_or_else(|| self.failure(ureq::Error::BadUri(String::new())))?;
        let time_for_body = 6 * self.timeout + Duration::from_secs(self.range_length() / SLOWEST_RATE);
        let mut config = self.agent.get(uri).config().timeout_recv_body(Some(time_for_body));
        if address.is_loopback() {
            config = config.proxy(None);
        }
        let mut request = config.build();
        let range = self.range.as_ref().map(|range| format!("bytes={}-{}", range.start, range.end - 1));
        let tag = self.known.and_then(|head| head.tag.clone());
        let modified = self.known.and_then(|head| head.modified.clone());
        for (name, value) in [("range", range), ("if-none-match", tag), ("if-modified-since", modified)] {
            if let Some(value) = value {
                request = request.header(name, value);
            }
        }
        request.call().map_err(|error| self.failure(error))
    }

    fn receive(&self, mut response: Response<Body>) -> Result<Outcome, Failure> {
        let now = SystemTime::now();
        let status = response.status();
        let headers = response.headers();
        let freshness = Freshness::of(headers, now);
        let answers = |remedy: &str| Error::network(format!("the server answers {}", named(status)), remedy);
        let content = match (status.as_u16(), &self.range) {
            (200 | 203, _) => Content::Whole,
            (206, Some(range)) => match content_range(headers) {
                Some((first, length)) if first == range.start && first < length => Content::Part(length),
                _ => {
                    return Err(Failure::Final(answers(
                        "It sent other bytes than were asked for, so download the file",
                    )));
                }
            },
            (204 | 404 | 410, _) => Content::Missing,
            (304, _) if self.known.is_some() => {
                let says_more = ["cache-control", "expires"].iter().any(|name| headers.contains_key(*name));
                return Ok(Outcome::Unchanged(says_more.then_some(freshness)));
            }
            (429 | 503, _) => {
                let error = answers("Try again later, or check what its terms allow");
                return Err(Failure::Busy(error, freshness::retry_after(headers, now)));
            }
            (408 | 500.., _) => return Err(Failure::Erred(answers("Try again later"))),
            _ => return Err(Failure::Refused(answers("Check the address, and its key if it needs one"))),
        };
        let [tag, modified] = ["etag", "last-modified"].map(|name| text(headers, name).map(String::from));
        let head = Head { content, freshness, tag, modified };
        // Reading the page of an error too lets the connection serve again.
        let body = self.read_body(response.body_mut());
        let body = if content == Content::Missing { Vec::new() } else { body? };
        match (content, &self.range) {
            (Content::Part(length), Some(range)) if body.len() as u64 != range.end.min(length) - range.start => {
                Err(cut_off())
            }
            _ => Ok(Outcome::Answered(Answer { head, body })),
        }
    }

    fn read_body(&self, body: &mut Body) -> Result<Vec<u8>, Failure> {
        let most = MAX_BYTES.max(self.range_length());
        let mut bytes = Vec::new();
        let is_too_long = body.content_length().is_some_and(|length| length > most) || {
            let read = body.as_reader().take(most + 1).read_to_end(&mut bytes);
            read.map_err(|error| self.failure(error.into()))? as u64 > most
        };
        let cause = match self.range {
            _ if !is_too_long => return Ok(bytes),
            Some(_) => format!("the server ignores range requests, and the file has over {} MiB", most >> 20),
            None => format!("the server sends a tile of over {} MiB", most >> 20),
        };
        Err(Failure::Final(Error::network(cause, "Download the data, and give its path")))
    }

    fn failure(&self, error: ureq::Error) -> Failure {
        let unreachable =
            |why: &str| Failure::Unreachable(Error::network(format!("the server cannot be reached: {why}"), TRY_LATER));
        let insecure = |why: &rustls::Error| {
            let cause = format!("the connection to the server is not secure: {why}");
            Failure::Final(Error::network(cause, "Check the address, the system's clock and its certificates"))
        };
        let stalled = || {
            let cause = format!("the server did not answer in time ({} s)", self.timeout.as_secs_f64());
            Failure::Stalled(Error::network(cause, format!("Try again later, or allow more with {TIMEOUT}")))
        };
        match &error {
            ureq::Error::Timeout(_) | ureq::Error::BodyStalled => stalled(),
            ureq::Error::Rustls(why) => insecure(why),
            ureq::Error::Io(error) => match (error.get_ref().and_then(|inner| inner.downcast_ref()), error.kind()) {
                (Some(why), _) => insecure(why),
                (_, ErrorKind::TimedOut) => stalled(),
                (
                    _,
                    ErrorKind::UnexpectedEof
                    | ErrorKind::ConnectionReset
                    | ErrorKind::ConnectionAborted
                    | ErrorKind::BrokenPipe,
                ) => cut_off(),
                _ => unreachable(&error.to_string()),
            },
            ureq::Error::HostNotFound => unreachable("its name is not known"),
            ureq::Error::ConnectProxyFailed(_) | ureq::Error::InvalidProxyUrl => unreachable("the proxy fails"),
            ureq::Error::ConnectionFailed => unreachable("the connection fails"),
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => {
                Failure::Final(Error::invalid_argument("the address is not valid", "Check it"))
            }
            _ => Failure::Erred(Error::network("what the server sends is not HTTP", "Check the address and its port")),
        }
    }
}
