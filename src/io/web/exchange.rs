//! One request and its answer. No word of the HTTP crate's reaches a message, since some repeat the
//! address.

use super::connections::Connections;
use super::freshness::{self, Freshness, text};
use crate::base::Error;
use crate::base::address::{Address, Unfollowed};
use crate::base::settings::TIMEOUT;
use serde::{Deserialize, Serialize};
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};
use ureq::Body;
use ureq::http::{HeaderMap, Response, StatusCode};

const MAX_REDIRECTIONS: usize = 10;
/// The most that is taken in one answer, unless a longer range was asked for.
const MAX_BYTES: u64 = 128 << 20;
/// An answer that trickles in more slowly than this many bytes a second runs out of time.
const SLOWEST_RATE: u64 = 20_000;
const CHECK_KEY: &str = "Check the address, and its key if it needs one";
const TRY_LATER: &str = "Check the address and the network, or try again later";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Content {
    Whole,
    /// The range that was asked for, with the file's length if the server knows it.
    Part(Option<u64>),
    /// The range starts past the file's end. The server may say what the file's length is.
    PastTheEnd(Option<u64>),
    Missing,
    /// 400 or 403, which mean a wrong key on some servers and "no such tile" on others.
    Refused(u16),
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
    /// The copy that we have still holds, with this new freshness.
    Unchanged(Freshness),
}

pub enum Failure {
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
        let (Self::Final(error)
        | Self::Erred(error)
        | Self::Busy(error, _)
        | Self::Unreachable(error)
        | Self::Stalled(error)) = self;
        error
    }
}

pub struct Exchange<'a> {
    pub connections: &'a Connections,
    pub range: Option<Range<u64>>,
    /// The head of the copy that we have.
    pub known: Option<&'a Head>,
}

pub fn status_name(status: u16) -> String {
    let reason = StatusCode::from_u16(status)
        .ok()
        .and_then(|status| status.canonical_reason());
    format!("{status} {}", reason.unwrap_or_default())
        .trim_end()
        .into()
}

fn answers(status: u16, remedy: &str) -> Error {
    Error::network(
        format!("the server answers {}", status_name(status)),
        remedy,
    )
}

pub fn refusal(status: u16) -> Error {
    answers(status, CHECK_KEY)
}

/// Where a reference leads that the server of `address` has sent, unless it must not be followed.
pub fn follow(address: &Address, reference: &str) -> Result<Address, Error> {
    address.follow(reference).map_err(|reason| match reason {
        Unfollowed::NotOnTheWeb => Error::network(
            "the server sends us on to no valid web address",
            "Check the address",
        ),
        Unfollowed::LessSecure => Error::network(
            "the server sends us on from https to http, which anyone on the way can read",
            "If you trust it, give the address there",
        ),
    })
}

/// What `Content-Range` says, as in `bytes 0-99/1234`. Either half may be `*`.
fn content_range(headers: &HeaderMap) -> Option<(Option<Range<u64>>, Option<u64>)> {
    let (span, length) = text(headers, "content-range")?
        .strip_prefix("bytes")?
        .split_once('/')?;
    let span = match span.split_once('-') {
        Some((first, last)) => {
            Some(first.trim().parse().ok()?..last.trim().parse::<u64>().ok()?.checked_add(1)?)
        }
        None => None,
    };
    Some((span, length.trim().parse().ok()))
}

fn cut_off() -> Failure {
    Failure::Erred(Error::network(
        "the server cut the connection before its answer was whole",
        TRY_LATER,
    ))
}

/// The address for a request. The parser leaves a few signs in it that the HTTP crate does not
/// take.
fn escaped(address: &Address) -> String {
    let mut text = String::new();
    for letter in address.with_keys().chars() {
        if "\\^`{|}".contains(letter) {
            text += &format!("%{:02X}", letter as u8);
        } else {
            text.push(letter);
        }
    }
    text
}

impl Exchange<'_> {
    pub fn run(&self, address: &Address) -> Result<Outcome, Failure> {
        let mut address = address.clone();
        for _ in 0..=MAX_REDIRECTIONS {
            let response = self.send(&address)?;
            match text(response.headers(), "location") {
                Some(location) if matches!(response.status().as_u16(), 301..=303 | 307 | 308) => {
                    address = follow(&address, location).map_err(Failure::Final)?;
                }
                _ => return self.receive(response, &address),
            }
        }
        Err(Failure::Final(Error::network(
            "the server sends us round in a circle",
            "Check the address",
        )))
    }

    fn range_length(&self) -> u64 {
        self.range
            .as_ref()
            .map_or(0, |range| range.end - range.start)
    }

    fn send(&self, address: &Address) -> Result<Response<Body>, Failure> {
        let agent = self
            .connections
            .agent_for(address)
            .map_err(Failure::Final)?;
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
        let range = self
            .range
            .as_ref()
            .map(|range| format!("bytes={}-{}", range.start, range.end - 1));
        let tag = self.known.and_then(|head| head.tag.clone());
        let modified = self.known.and_then(|head| head.modified.clone());
        // A range of a compressed answer would count other bytes than the file's.
        let encoding = range.is_some().then(|| "identity".to_owned());
        for (name, value) in [
            ("range", range),
            ("accept-encoding", encoding),
            ("if-none-match", tag),
            ("if-modified-since", modified),
        ] {
            if let Some(value) = value {
                request = request.header(name, value);
            }
        }
        request.call().map_err(|error| {
            let is_proxied = agent.config().proxy().is_some() && !address.is_plain_loopback();
            match self.failure(error) {
                Failure::Unreachable(error) if is_proxied => {
                    Failure::Unreachable(error.or_else_try("Check the environment's proxy too"))
                }
                failure => failure,
            }
        })
    }

    fn receive(&self, mut response: Response<Body>, address: &Address) -> Result<Outcome, Failure> {
        let now = SystemTime::now();
        let status = response.status().as_u16();
        let headers = response.headers();
        let (span, length) = content_range(headers).unwrap_or_default();
        let content = match (status, &self.range, self.known) {
            (200 | 203, ..) => Content::Whole,
            (206, Some(wanted), _) => {
                let end = wanted.end.min(length.unwrap_or(u64::MAX));
                let is_wanted = span
                    .as_ref()
                    .is_some_and(|span| span.start == wanted.start && span.start < end);
                if !is_wanted {
                    let remedy = "It sent other bytes than were asked for, so download the file";
                    return Err(Failure::Final(answers(status, remedy)));
                }
                Content::Part(length)
            }
            (416, Some(_), _) => Content::PastTheEnd(length),
            (204 | 404 | 410, ..) => Content::Missing,
            (400 | 403, ..) => Content::Refused(status),
            (304, _, Some(known)) => {
                return Ok(Outcome::Unchanged(known.freshness.renewed(
                    headers,
                    known.modified.as_deref(),
                    now,
                )));
            }
            (429 | 503, ..) => {
                let error = answers(status, "Try again later, or check what its terms allow");
                return Err(Failure::Busy(error, freshness::retry_after(headers, now)));
            }
            (408 | 500.., ..) => return Err(Failure::Erred(answers(status, "Try again later"))),
            _ => return Err(Failure::Final(refusal(status))),
        };
        let freshness = match content {
            Content::Refused(_) => Freshness::of_refusal(headers, now),
            _ => Freshness::of(headers, now),
        };
        let [tag, modified] =
            ["etag", "last-modified"].map(|name| text(headers, name).map(String::from));
        let head = Head {
            content,
            freshness,
            tag,
            modified,
        };
        let may_be_unpacked = response.body().content_length().is_none();
        // Reading the page of an error too lets the connection serve again.
        let body = self.read_body(response.body_mut());
        let body = match (content, &self.range, span) {
            (Content::Whole, ..) => body?,
            (Content::Part(_), Some(wanted), Some(span)) => {
                let count = wanted.end.min(length.unwrap_or(span.end)) - wanted.start;
                match body {
                    Ok(body) if body.len() as u64 == count => body,
                    // A file that is stored under gzip is sent so whatever we ask, and only all of
                    // it can be unpacked.
                    _ if may_be_unpacked && wanted.start == 0 => {
                        return Exchange {
                            range: None,
                            ..*self
                        }
                        .run(address);
                    }
                    body => return Err(body.err().unwrap_or_else(cut_off)),
                }
            }
            _ => Vec::new(),
        };
        Ok(Outcome::Answered(Answer { head, body }))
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
            Some(_) => format!(
                "the server ignores range requests, and the file has over {} MiB",
                most >> 20
            ),
            None => format!("the server sends over {} MiB at once", most >> 20),
        };
        Err(Failure::Final(Error::network(
            cause,
            "Download the data, and give its path",
        )))
    }

    fn failure(&self, error: ureq::Error) -> Failure {
        let unreachable = |why: &str| {
            Failure::Unreachable(Error::network(
                format!("the server cannot be reached: {why}"),
                TRY_LATER,
            ))
        };
        let insecure = |why: &rustls::Error| {
            let cause = format!("the connection to the server is not secure: {why}");
            Failure::Final(Error::network(
                cause,
                "Check the address, the system's clock and its certificates",
            ))
        };
        let stalled = || {
            let cause = format!(
                "the server did not answer in time ({} s)",
                self.connections.timeout.as_secs_f64()
            );
            Failure::Stalled(Error::network(
                cause,
                format!("Try again later, or allow more with {TIMEOUT}"),
            ))
        };
        if let ureq::Error::Io(error) = &error
            && let Some(own) = Error::carried_by(error)
        {
            return Failure::Final(own);
        }
        match &error {
            ureq::Error::Timeout(_) | ureq::Error::BodyStalled => stalled(),
            ureq::Error::Rustls(why) => insecure(why),
            ureq::Error::Io(error) => match (
                error.get_ref().and_then(|inner| inner.downcast_ref()),
                error.kind(),
            ) {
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
            ureq::Error::Decompress(..) => Failure::Erred(Error::network(
                "the gzip of the server's answer is truncated or damaged",
                TRY_LATER,
            )),
            ureq::Error::HostNotFound => unreachable("its name is not known"),
            ureq::Error::ConnectProxyFailed(_) | ureq::Error::InvalidProxyUrl => {
                unreachable("the proxy fails")
            }
            ureq::Error::ConnectionFailed => unreachable("the connection fails"),
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => Failure::Final(
                Error::invalid_argument("the address is not valid", "Check it"),
            ),
            _ => Failure::Erred(Error::network(
                "what the server sends is not HTTP",
                "Check the address and its port",
            )),
        }
    }
}
