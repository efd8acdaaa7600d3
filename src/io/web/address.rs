//! A web address, and as much of it as a message may show.

use crate::error::{Error, Result};
use std::collections::BTreeSet;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use ureq::http::Uri;

/// The names of files that a message may give. Any other part of a path may be a key.
const SHOWN_ENDINGS: [&str; 6] = [".tif", ".tiff", ".pmtiles", ".mbtiles", ".hgt", ".hgt.gz"];

/// Where a path is expected, an address may stand.
pub fn is_address(path: &Path) -> bool {
    let start = path.as_os_str().as_encoded_bytes();
    let starts_with =
        |scheme: &str| start.get(..scheme.len()).is_some_and(|own| own.eq_ignore_ascii_case(scheme.as_bytes()));
    starts_with("http://") || starts_with("https://")
}

/// Those of the addresses among some paths, each once.
pub fn hosts_of<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> Vec<String> {
    let hosts: BTreeSet<_> = paths.filter_map(|path| Address::of_path(path).ok()).map(|address| address.host).collect();
    hosts.into_iter().collect()
}

/// It may hold keys, so it is neither `Debug` nor `Display`.
#[derive(Clone)]
pub struct Address {
    is_secure: bool,
    /// With its port, if it names one.
    host: String,
    /// The user and password, with the `@` that ends them.
    login: String,
    /// The path and the query.
    rest: String,
}

impl Address {
    pub fn of_path(path: &Path) -> Result<Self> {
        let address = path.to_str().and_then(Self::parse);
        address.ok_or_else(|| {
            let cause = "the host in an address is not valid";
            Error::invalid_argument(cause, "Name one host, with no {s}, as in https://example.org/{z}/{x}/{y}.png")
        })
    }

    fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.trim().split_once("://").filter(|_| is_address(Path::new(text.trim())))?;
        let rest = rest.split('#').next()?;
        let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (login, host) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let address = Self {
            is_secure: scheme.len() == "https".len(),
            host: host.to_lowercase(),
            login: login.into(),
            rest: if rest.starts_with('/') { rest.into() } else { format!("/{rest}") },
        };
        let has_port = host.rsplit_once(':').is_none_or(|(_, port)| port.ends_with(']') || port.parse::<u16>().is_ok());
        (has_port && address.uri().is_some()).then_some(address)
    }

    fn scheme(&self) -> &'static str {
        if self.is_secure { "https" } else { "http" }
    }

    pub fn host(&self) -> &str {
        &self.host
    }

    pub(super) fn is_loopback(&self) -> bool {
        let is_own = |name: &str| {
            name.trim_matches(['[', ']']).parse::<IpAddr>().map_or(name == "localhost", |ip| ip.is_loopback())
        };
        self.uri().is_some_and(|uri| uri.host().is_some_and(is_own))
    }

    /// All of it, keys included.
    pub fn whole(&self) -> String {
        format!("{}://{}{}{}", self.scheme(), self.login, self.host, self.rest)
    }

    /// What may not stand in a request is escaped, as a browser would.
    pub(super) fn uri(&self) -> Option<Uri> {
        let escaped = |byte: u8| match byte.is_ascii_graphic() && !b"\"<>\\^`{|}".contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let uri: Uri = Self { rest: self.rest.bytes().map(escaped).collect(), ..self.clone() }.whole().parse().ok()?;
        uri.host().is_some_and(|host| !host.is_empty()).then_some(uri)
    }

    /// The host, and the name of the file if that is plainly no key.
    pub fn shown(&self) -> PathBuf {
        let path = self.rest.split('?').next().unwrap_or_default();
        let (folder, name) = path.rsplit_once('/').unwrap_or_default();
        let is_plain = SHOWN_ENDINGS.iter().any(|ending| name.to_lowercase().ends_with(ending));
        let end = match (is_plain, folder.is_empty()) {
            (true, true) => name.into(),
            (true, false) => format!(".../{name}"),
            (false, _) => "...".into(),
        };
        format!("{}://{}/{end}", self.scheme(), self.host).into()
    }

    /// The same host with a path and a query that have been changed.
    pub fn with_rest(&self, change: impl FnOnce(&str) -> String) -> Self {
        Self { rest: change(&self.rest), ..self.clone() }
    }

    /// Where a redirection leads. That must be this host, and no less secure.
    pub(super) fn redirected(&self, location: &str) -> Result<Self> {
        let folder = self.rest.split('?').next().and_then(|path| path.rsplit_once('/')).unwrap_or_default().0;
        let target = match location {
            _ if location.starts_with("//") => Self::parse(&format!("{}:{location}", self.scheme())),
            _ if location.starts_with('/') => Some(self.with_rest(|_| location.into())),
            _ if location.split('?').next().is_some_and(|path| path.contains("://")) => Self::parse(location),
            _ => Some(self.with_rest(|_| format!("{folder}/{location}"))),
        };
        match target {
            Some(target) if target.host == self.host && target.is_secure >= self.is_secure => {
                Ok(Self { login: self.login.clone(), ..target })
            }
            _ => {
                let place =
                    target.map_or("another place".into(), |other| format!("{}://{}", other.scheme(), other.host));
                let cause = format!("the server sends us on to {place}, which was not given");
                Err(Error::network(cause, "If you trust it, give the address there"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_is_shown_wherever_it_stands() {
        for (given, shown) in [
            ("HTTPS://me:KEY@Example.org:8/v1/KEY/{z}/{x}/{y}.png?key=KEY", "https://example.org:8/..."),
            ("http://example.org/KEY/my dem.TIF?signature=KEY.tif#KEY", "http://example.org/.../my dem.TIF"),
            ("http://[::1]/alps.pmtiles", "http://[::1]/alps.pmtiles"),
            ("http://example.org?KEY", "http://example.org/..."),
        ] {
            assert_eq!(Address::parse(given).unwrap().shown(), Path::new(shown));
        }
        for broken in ["http://{s}.example.org/", "http:///a.tif", "http://me:KEY/x@example.org/"] {
            assert!(Address::parse(broken).is_none(), "{broken}");
        }
    }

    #[test]
    fn a_redirection_may_not_leave_the_host() {
        let address = Address::parse("https://example.org/a/b.tif?x=/y").unwrap();
        let follow = |location| address.redirected(location).ok().map(|target| target.whole());
        assert_eq!(follow("c.tif").as_deref(), Some("https://example.org/a/c.tif"));
        assert_eq!(follow("/c?from=http://d").as_deref(), Some("https://example.org/c?from=http://d"));
        for location in ["//example.com/c", "http://example.org/c", "https://example.org@example.com/", "file:///c"] {
            assert_eq!(follow(location), None, "{location}");
        }
    }
}
