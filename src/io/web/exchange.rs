//! One GET request with its redirections, and what its answer means. Retries and the cache are left
//! to `client`.
//!
//! No text of an error of the `ureq` crate's own reaches a message, since some repeat the address
//! with its keys.

use super::address::Address;
use super::connections::Connections;
use super::freshness::{self, Freshness, header_text};
use crate::base::Error;
use crate::base::settings::TIMEOUT;
use crate::io::source::read_at_most;
use serde::{Deserialize, Serialize};
use std::io::ErrorKind;
use std::ops::Range;
use std::time::{Duration, SystemTime};
use ureq::Body;
use ureq::http::{HeaderMap, Response, StatusCode};

const MAX_REDIRECTIONS: usize = 10;
/// The longest body that is accepted, unless a longer range was asked for.
const MAX_BODY_BYTES: u64 = 128 << 20;
/// A range that trickles in more slowly than this many bytes a second runs out of time.
const SLOWEST_RATE: u64 = 20_000;
const TRY_LATER: &str = "Check the address and the network, or try again later";

/// What the status of an answer says about the file that was asked for.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum AnswerKind {
    /// The body is the whole file.
    Whole,
    /// The body is the range that was asked for. The number is the file's length, if the server
    /// states it.
    Part(Option<u64>),
    /// The range starts past the file's end. The server may state the file's length.
    PastTheEnd(Option<u64>),
    Missing,
    /// Status 400 or 403, which mean a wrong key on some servers and "no such tile" on others.
    Refused(u16),
}

/// What an answer says besides its body. The disk cache stores this as JSON.
#[derive(Clone, Serialize, Deserialize)]
pub struct AnswerHead {
    pub content: AnswerKind,
    pub freshness: Freshness,
    /// The header `ETag`.
    pub tag: Option<String>,
    /// The header `Last-Modified`.
    pub modified: Option<String>,
}

impl AnswerHead {
    pub fn is_refusal(&self) -> bool {
        matches!(self.content, AnswerKind::Refused(_))
    }
}

pub struct HttpAnswer {
    pub head: AnswerHead,
    /// Empty unless the answer is `Whole` or a `Part`.
    pub body: Vec<u8>,
}

pub enum Outcome {
    Answered(HttpAnswer),
    /// The cached copy still holds, with this new freshness.
    Unchanged(Freshness),
}

/// How a request has failed, which decides whether and when it is tried again.
#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    /// Asking again would end the same way.
    Final,
    /// The server has failed at this request, and may succeed the next time.
    Transient,
    /// The server asks all requests to wait, and may say for how long.
    Busy(Option<Duration>),
    /// No connection could be made.
    Unreachable,
    /// The time-out has passed.
    Stalled,
}

impl Failure {
    /// Pairs the failure with an error for the user.
    fn with(self, cause: impl std::fmt::Display, remedy: &str) -> (Self, Error) {
        (self, Error::network(cause, remedy))
    }
}

pub type ExchangeResult<T> = Result<T, (Failure, Error)>;

/// A request that is ready to be sent to an address.
pub struct Exchange<'a> {
    pub connections: &'a Connections,
    /// The bytes to ask for, or `None` for the whole file.
    pub range: Option<Range<u64>>,
    /// The head of the cached copy. With one, the request is conditional.
    pub cached: Option<&'a AnswerHead>,
}

/// Spells out a status, as in "403 Forbidden".
pub fn status_name(status: u16) -> String {
    match StatusCode::from_u16(status).map(|code| code.canonical_reason()) {
        Ok(Some(reason)) => format!("{status} {reason}"),
        _ => status.to_string(),
    }
}

fn status_error(status: u16, remedy: &str) -> Error {
    Error::network(
        format!("the server answers {}", status_name(status)),
        remedy,
    )
}

/// The error for a request that the server has refused with this status.
pub fn refusal(status: u16) -> Error {
    status_error(status, "Check the address, and its key if it needs one")
}

/// Parses `Content-Range`, as in `bytes 0-99/1234`, into the range and the file's length. Either
/// may be `*`.
fn content_range(headers: &HeaderMap) -> Option<(Option<Range<u64>>, Option<u64>)> {
    let (span, length) = header_text(headers, "content-range")?
        .strip_prefix("bytes")?
        .split_once('/')?;
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let span = match span.split_once('-') {
        Some((first, last)) => Some(number(first)?..number(last)?.checked_add(1)?),
        None => None,
    };
    Some((span, number(length)))
}

fn cut_off() -> (Failure, Error) {
    let cause = "the server cut the connection before its answer was whole";
    Failure::Transient.with(cause, TRY_LATER)
}

/// Spells an address for `ureq`, which refuses a few signs that the `url` crate leaves unescaped.
fn escaped(address: &Address) -> String {
    let mut text = address.with_keys().to_owned();
    for sign in "\\^`{|}".chars() {
        text = text.replace(sign, &format!("%{:02X}", sign as u8));
    }
    text
}

impl Exchange<'_> {
    /// Sends the request, follows any redirections, and reads the answer.
    pub fn run(&self, address: &Address) -> ExchangeResult<Outcome> {
        let mut address = address.clone();
        for _ in 0..=MAX_REDIRECTIONS {
            let response = self.send(&address)?;
            match header_text(response.headers(), "location") {
                Some(location) if matches!(response.status().as_u16(), 301..=303 | 307 | 308) => {
                    address = address
                        .follow(location)
                        .map_err(|error| (Failure::Final, error))?;
                }
                _ => return self.receive(response, &address),
            }
        }
        Err(Failure::Final.with("the server sends us round in a circle", "Check the address"))
    }

    fn range_length(&self) -> u64 {
        self.range
            .as_ref()
            .map_or(0, |range| range.end - range.start)
    }

    /// Sends the request to one address, and waits for the headers of the response.
    fn send(&self, address: &Address) -> ExchangeResult<Response<Body>> {
        let agent = self
            .connections
            .agent_for(address)
            .map_err(|error| (Failure::Final, error))?;
        let time_for_body =
            6 * self.connections.timeout + Duration::from_secs(self.range_length() / SLOWEST_RATE);
        let mut config = agent
            .get(escaped(address))
            .config()
            .timeout_recv_body(Some(time_for_body));
        if address.is_plain_loopback() {
            config = config.proxy(None);
        }
        let mut request = config.build();
        if let Some(range) = &self.range {
            request = request.header("range", format!("bytes={}-{}", range.start, range.end - 1));
            // A range of a compressed answer would count other bytes than the file's.
            request = request.header("accept-encoding", "identity");
        }
        if let Some(head) = self.cached {
            if let Some(tag) = &head.tag {
                request = request.header("if-none-match", tag);
            }
            if let Some(modified) = &head.modified {
                request = request.header("if-modified-since", modified);
            }
        }
        request.call().map_err(|error| {
            let (failure, mut error) = self.classify(error);
            let is_proxied = agent.config().proxy().is_some() && !address.is_plain_loopback();
            if failure == Failure::Unreachable && is_proxied {
                error = error.or_else_try("Check the environment's proxy too");
            }
            (failure, error)
        })
    }

    /// Interprets a response that is no redirection, and reads its body.
    fn receive(&self, mut response: Response<Body>, address: &Address) -> ExchangeResult<Outcome> {
        let now = SystemTime::now();
        let status = response.status().as_u16();
        let headers = response.headers();
        let (span, length) = content_range(headers).unwrap_or_default();
        let failed = |failure, remedy| Err((failure, status_error(status, remedy)));
        let content = match (status, &self.range, self.cached) {
            (200 | 203, ..) => AnswerKind::Whole,
            (206, Some(wanted), _) => {
                let end = wanted.end.min(length.unwrap_or(u64::MAX));
                if span
                    .as_ref()
                    .is_none_or(|span| span.start != wanted.start || span.start >= end)
                {
                    let remedy = "It sent other bytes than were asked for, so download the file";
                    return failed(Failure::Final, remedy);
                }
                AnswerKind::Part(length)
            }
            (416, Some(_), _) => AnswerKind::PastTheEnd(length),
            (204 | 404 | 410, ..) => AnswerKind::Missing,
            (400 | 403, ..) => AnswerKind::Refused(status),
            (304, _, Some(cached)) => {
                let modified = cached.modified.as_deref();
                let freshness = cached.freshness.renewed(headers, modified, now);
                return Ok(Outcome::Unchanged(freshness));
            }
            (429 | 503, ..) => {
                let busy = Failure::Busy(freshness::retry_after(headers, now));
                return failed(busy, "Try again later, or check what its terms allow");
            }
            (408 | 500.., ..) => return failed(Failure::Transient, "Try again later"),
            _ => return Err((Failure::Final, refusal(status))),
        };
        let head = AnswerHead {
            content,
            freshness: match content {
                AnswerKind::Refused(_) => Freshness::of_refusal(headers, now),
                _ => Freshness::of(headers, now),
            },
            tag: header_text(headers, "etag").map(String::from),
            modified: header_text(headers, "last-modified").map(String::from),
        };
        let may_be_gzipped = response.body().content_length().is_none();
        // The body of an error is read too, since that lets the connection serve again.
        let body = self.read_body(response.body_mut());
        let body = match (content, &self.range, span) {
            (AnswerKind::Whole, ..) => body?,
            (AnswerKind::Part(_), Some(wanted), Some(span)) => {
                let count = wanted.end.min(length.unwrap_or(span.end)) - wanted.start;
                match body {
                    Ok(body) if body.len() as u64 == count => body,
                    // A file that is stored under gzip is sent so whatever we ask, and only all of
                    // it can be unpacked.
                    _ if may_be_gzipped && wanted.start == 0 => {
                        let range = None;
                        return Exchange { range, ..*self }.run(address);
                    }
                    body => return Err(body.err().unwrap_or_else(cut_off)),
                }
            }
            _ => Vec::new(),
        };
        Ok(Outcome::Answered(HttpAnswer { head, body }))
    }

    /// Reads a body to its end, unless it is too long.
    fn read_body(&self, body: &mut Body) -> ExchangeResult<Vec<u8>> {
        let limit = MAX_BODY_BYTES.max(self.range_length());
        if body.content_length().unwrap_or(0) <= limit {
            let bytes = read_at_most(body.as_reader(), limit + 1)
                .map_err(|error| self.classify(error.into()))?;
            if bytes.len() as u64 <= limit {
                return Ok(bytes);
            }
        }
        let mib = limit >> 20;
        let cause = match self.range {
            Some(_) => {
                format!("the server ignores range requests, and the file has over {mib} MiB")
            }
            None => format!("the server sends over {mib} MiB at once"),
        };
        Err(Failure::Final.with(cause, "Download the data, and give its path"))
    }

    /// Turns an error of `ureq` into a kind of failure and a message of our own.
    fn classify(&self, error: ureq::Error) -> (Failure, Error) {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, TimedOut, UnexpectedEof};
        match &error {
            ureq::Error::Timeout(_) | ureq::Error::BodyStalled => self.stalled(),
            ureq::Error::Rustls(why) => insecure(why),
            ureq::Error::Io(error) => {
                if let Some(own) = Error::carried_by(error) {
                    return (Failure::Final, own);
                }
                if let Some(why) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
                    return insecure(why);
                }
                match error.kind() {
                    TimedOut => self.stalled(),
                    UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe => cut_off(),
                    _ => cannot_reach(&error.to_string()),
                }
            }
            ureq::Error::Decompress(..) => {
                let cause = "the gzip of the server's answer is truncated or damaged";
                Failure::Transient.with(cause, TRY_LATER)
            }
            ureq::Error::HostNotFound => cannot_reach("its name is not known"),
            ureq::Error::ConnectProxyFailed(_) | ureq::Error::InvalidProxyUrl => {
                cannot_reach("the proxy fails")
            }
            ureq::Error::ConnectionFailed => cannot_reach("the connection fails"),
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => {
                let error = Error::invalid_argument("the address is not valid", "Check it");
                (Failure::Final, error)
            }
            _ => Failure::Transient.with(
                "what the server sends is not HTTP",
                "Check the address and its port",
            ),
        }
    }

    fn stalled(&self) -> (Failure, Error) {
        let seconds = self.connections.timeout.as_secs_f64();
        Failure::Stalled.with(
            format!("the server did not answer in time ({seconds} s)"),
            &format!("Try again later, or allow more with {TIMEOUT}"),
        )
    }
}

fn cannot_reach(why: &str) -> (Failure, Error) {
    Failure::Unreachable.with(format!("the server cannot be reached: {why}"), TRY_LATER)
}

fn insecure(why: &rustls::Error) -> (Failure, Error) {
    Failure::Final.with(
        format!("the connection to the server is not secure: {why}"),
        "Check the address, the system's clock and its certificates",
    )
}
