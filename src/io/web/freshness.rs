//! How long an answer may be used without asking again, by RFC 9111. The crate for this stores each answer's address
//! with it, keys included.

use serde::{Deserialize, Serialize};
use std::time::{Duration, SystemTime};
use ureq::http::HeaderMap;

/// For an answer that says nothing of its age.
const USUAL_LIFETIME: Duration = Duration::from_secs(3600);
/// For one that only says when it last changed.
const LONGEST_GUESS: Duration = Duration::from_secs(24 * 3600);
/// Longer ones count as this, which keeps sums of times in range.
const MOST_SECONDS: u64 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Freshness {
    pub until: SystemTime,
    /// Whether it may be used beyond that while the server cannot be reached.
    pub serves_stale: bool,
    pub may_be_stored: bool,
}

pub fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok().map(str::trim)
}

fn date(headers: &HeaderMap, name: &str) -> Option<SystemTime> {
    httpdate::parse_http_date(text(headers, name)?).ok()
}

fn seconds(text: &str) -> Option<Duration> {
    text.trim_matches('"').parse().ok().map(|count: u64| Duration::from_secs(count.min(MOST_SECONDS)))
}

/// How long a server that is busy asks us to wait.
pub fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let until_date = || date(headers, "retry-after")?.duration_since(date(headers, "date").unwrap_or(now)).ok();
    seconds(text(headers, "retry-after")?).or_else(until_date)
}

impl Freshness {
    pub fn of(headers: &HeaderMap, now: SystemTime) -> Self {
        let lines = headers.get_all("cache-control").iter().filter_map(|line| line.to_str().ok());
        let directives: Vec<String> =
            lines.flat_map(|line| line.split(',')).map(|word| word.trim().to_lowercase()).collect();
        let has = |name: &str| directives.iter().any(|directive| directive == name);
        let max_age = directives.iter().find_map(|directive| directive.strip_prefix("max-age="));
        let sent = date(headers, "date").unwrap_or(now);
        // A value that makes no sense means that the answer is stale.
        let lifetime = match (max_age, headers.contains_key("expires"), date(headers, "last-modified")) {
            _ if has("no-cache") => None,
            (Some(count), ..) => seconds(count),
            (None, true, _) => date(headers, "expires").and_then(|end| end.duration_since(sent).ok()),
            (None, false, Some(changed)) => sent.duration_since(changed).ok().map(|age| (age / 10).min(LONGEST_GUESS)),
            (None, false, None) => Some(USUAL_LIFETIME),
        };
        let age = text(headers, "age").and_then(seconds).unwrap_or_default();
        Self {
            until: now + lifetime.unwrap_or_default().saturating_sub(age),
            serves_stale: !has("must-revalidate") && !has("no-cache"),
            may_be_stored: !has("no-store"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(lines: &str) -> HeaderMap {
        let pairs = lines.lines().filter_map(|line| line.split_once(": "));
        pairs.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    #[test]
    fn the_headers_decide_in_their_order_of_rank() {
        const SENT: &str = "Date: Sun, 06 Nov 1994 08:00:00 GMT";
        let now = SystemTime::now();
        for (lines, lifetime, serves_stale) in [
            ("", 3600, true),
            ("Cache-Control: public, Max-Age=100\nAge: 30\nExpires: 0", 70, true),
            ("Cache-Control: max-age=100, must-revalidate", 100, false),
            ("Cache-Control: max-age=100\nCache-Control: no-cache", 0, false),
            ("Expires: Sun, 06 Nov 1994 08:01:00 GMT", 60, true),
            ("Expires: 0", 0, true),
            ("Last-Modified: Sun, 06 Nov 1994 07:00:00 GMT", 360, true),
        ] {
            let expected = Freshness { until: now + Duration::from_secs(lifetime), serves_stale, may_be_stored: true };
            assert_eq!(Freshness::of(&headers(&format!("{SENT}\n{lines}")), now), expected, "{lines}");
        }
        assert!(!Freshness::of(&headers("Cache-Control: no-store"), now).may_be_stored);
        for wait in ["7", "Sun, 06 Nov 1994 08:00:07 GMT"] {
            assert_eq!(
                retry_after(&headers(&format!("{SENT}\nRetry-After: {wait}")), now),
                Some(Duration::from_secs(7))
            );
        }
    }
}
