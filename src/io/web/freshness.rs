//! For how long a cached answer may be used without asking the server again, by RFC 9111.
//!
//! The existing crate for this is not used, since it stores each answer's address with it, keys
//! included.

use serde::{Deserialize, Serialize};
use std::time::{Duration, SystemTime};
use ureq::http::HeaderMap;

/// The lifetime of an answer that says nothing of its age.
const USUAL_LIFETIME: Duration = Duration::from_secs(3600);
/// The longest lifetime of an answer that only says when its file last changed.
const LONGEST_GUESS: Duration = Duration::from_secs(24 * 3600);
/// Longer times in a header count as this many seconds, which keeps sums of times in range.
const MOST_SECONDS: u64 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Freshness {
    /// The time at which the answer goes stale.
    pub until: SystemTime,
    /// The lifetime that the headers state. Without one, `until` is a guess.
    stated_lifetime: Option<Duration>,
    /// Whether the answer may be used when it is stale, while the server cannot be reached.
    pub serves_stale: bool,
    pub may_be_stored: bool,
}

/// The first value of a header, trimmed.
pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok().map(str::trim)
}

fn date(headers: &HeaderMap, name: &str) -> Option<SystemTime> {
    httpdate::parse_http_date(header_text(headers, name)?).ok()
}

fn seconds(text: &str) -> Option<Duration> {
    let count: u64 = text.trim_matches('"').parse().ok()?;
    Some(Duration::from_secs(count.min(MOST_SECONDS)))
}

/// When the server sent the answer, by its own clock if it says so.
fn sending_time(headers: &HeaderMap, now: SystemTime) -> SystemTime {
    date(headers, "date").unwrap_or(now)
}

/// The time from the sending of an answer to the date in one of its headers.
fn time_until(headers: &HeaderMap, name: &str, now: SystemTime) -> Option<Duration> {
    date(headers, name)?
        .duration_since(sending_time(headers, now))
        .ok()
}

/// How long a server that is busy asks us to wait.
pub fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    seconds(header_text(headers, "retry-after")?).or(time_until(headers, "retry-after", now))
}

impl Freshness {
    /// The freshness of an answer that has arrived `now` with these headers.
    pub fn of(headers: &HeaderMap, now: SystemTime) -> Self {
        let lines = headers
            .get_all("cache-control")
            .iter()
            .filter_map(|line| line.to_str().ok());
        let directives: Vec<String> = lines
            .flat_map(|line| line.split(','))
            .map(|word| word.trim().to_lowercase())
            .collect();
        let has = |name: &str| directives.iter().any(|directive| directive == name);
        let max_age = directives
            .iter()
            .find_map(|directive| directive.strip_prefix("max-age="));
        // A value that makes no sense means that the answer is stale.
        let stated_lifetime = match max_age {
            _ if has("no-cache") => Some(Duration::ZERO),
            Some(count) => Some(seconds(count).unwrap_or_default()),
            None if headers.contains_key("expires") => {
                Some(time_until(headers, "expires", now).unwrap_or_default())
            }
            None => None,
        };
        let modified = header_text(headers, "last-modified");
        Self {
            until: expiry(stated_lifetime, modified, headers, now),
            stated_lifetime,
            serves_stale: !has("must-revalidate") && !has("no-cache"),
            may_be_stored: !has("no-store"),
        }
    }

    /// A refusal may end at any moment, so it lasts only for as long as its headers say.
    pub fn of_refusal(headers: &HeaderMap, now: SystemTime) -> Self {
        let mut freshness = Self::of(headers, now);
        if freshness.stated_lifetime.is_none() {
            freshness.until = now;
        }
        freshness
    }

    /// The freshness of a cached copy after a 304 with these headers. `modified` is the copy's
    /// `Last-Modified`.
    pub fn renewed(self, headers: &HeaderMap, modified: Option<&str>, now: SystemTime) -> Self {
        if headers.contains_key("cache-control") || headers.contains_key("expires") {
            return Self::of(headers, now);
        }
        Self {
            until: expiry(self.stated_lifetime, modified, headers, now),
            ..self
        }
    }
}

/// The time at which an answer that arrives `now` goes stale. Without a stated lifetime, it lasts
/// for a tenth of the time since its file was `modified`, as RFC 9111 suggests.
fn expiry(
    stated_lifetime: Option<Duration>,
    modified: Option<&str>,
    headers: &HeaderMap,
    now: SystemTime,
) -> SystemTime {
    let guess = match modified.map(httpdate::parse_http_date) {
        Some(Ok(changed)) => {
            let unchanged_for = sending_time(headers, now).duration_since(changed);
            (unchanged_for.unwrap_or_default() / 10).min(LONGEST_GUESS)
        }
        _ => USUAL_LIFETIME,
    };
    let age = header_text(headers, "age")
        .and_then(seconds)
        .unwrap_or_default();
    now + stated_lifetime.unwrap_or(guess).saturating_sub(age)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(lines: &str) -> HeaderMap {
        let pairs = lines.lines().filter_map(|line| line.split_once(": "));
        pairs
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect()
    }

    #[test]
    fn the_headers_decide_in_their_order_of_rank() {
        const SENT: &str = "Date: Sun, 06 Nov 1994 08:00:00 GMT";
        let now = SystemTime::now();
        for (lines, lifetime, serves_stale) in [
            ("", 3600, true),
            (
                "Cache-Control: public, Max-Age=100\nAge: 30\nExpires: 0",
                70,
                true,
            ),
            ("Cache-Control: max-age=100, must-revalidate", 100, false),
            (
                "Cache-Control: max-age=100\nCache-Control: no-cache",
                0,
                false,
            ),
            ("Expires: Sun, 06 Nov 1994 08:01:00 GMT", 60, true),
            ("Expires: 0", 0, true),
            ("Last-Modified: Sun, 06 Nov 1994 07:00:00 GMT", 360, true),
        ] {
            let found = Freshness::of(&headers(&format!("{SENT}\n{lines}")), now);
            assert_eq!(found.until, now + Duration::from_secs(lifetime), "{lines}");
            assert!(
                found.serves_stale == serves_stale && found.may_be_stored,
                "{lines}"
            );
        }
        assert!(!Freshness::of(&headers("Cache-Control: no-store"), now).may_be_stored);
        for wait in ["7", "Sun, 06 Nov 1994 08:00:07 GMT"] {
            assert_eq!(
                retry_after(&headers(&format!("{SENT}\nRetry-After: {wait}")), now),
                Some(Duration::from_secs(7))
            );
        }
    }

    #[test]
    fn a_304_starts_a_new_lifetime_and_a_refusal_has_only_the_one_that_it_states() {
        const CHANGED: &str = "Sun, 06 Nov 1994 07:00:00 GMT";
        let first = httpdate::parse_http_date("Sun, 06 Nov 1994 08:00:00 GMT").unwrap();
        let later = first + Duration::from_secs(3600);
        for (lines, modified, of_304, lifetime) in [
            ("Cache-Control: max-age=100", None, "", 100),
            (
                "Cache-Control: max-age=100",
                None,
                "Cache-Control: max-age=5",
                5,
            ),
            ("Cache-Control: no-cache", None, "", 0),
            (
                "Expires: Sun, 06 Nov 1994 08:01:00 GMT",
                None,
                "Age: 10",
                50,
            ),
            ("", Some(CHANGED), "", 720),
        ] {
            let renewed =
                Freshness::of(&headers(lines), first).renewed(&headers(of_304), modified, later);
            assert_eq!(
                renewed.until,
                later + Duration::from_secs(lifetime),
                "{lines}"
            );
        }
        for (lines, lifetime) in [("", 0), ("Cache-Control: max-age=9", 9)] {
            assert_eq!(
                Freshness::of_refusal(&headers(lines), first).until,
                first + Duration::from_secs(lifetime)
            );
        }
    }
}
