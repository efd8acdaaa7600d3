//! Web addresses. Any part of one but its host may be a key, so printing or serializing an address
//! leaves those out.

use serde::{Serialize, Serializer};
use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use url::{Host, Position, Url};

/// The names of files that a message may give. Any other part of a path may be a key.
const SHOWN_ENDINGS: [&str; 6] = [".tif", ".tiff", ".pmtiles", ".mbtiles", ".hgt", ".hgt.gz"];

/// An `http` or `https` address. `Display`, `Debug` and `Serialize` all hide its keys; only
/// `with_keys` gives them.
#[derive(Clone)]
pub struct Address {
    url: Url,
    /// The host that the user gave, where a server has sent us on from there to another one.
    given_host: Option<Host>,
    /// False for a host in an odd spelling, such as `127.1`, which other programs do not take for
    /// loopback.
    is_spelled_plainly: bool,
}

/// Why an address that a server names is not followed.
#[derive(Debug, PartialEq)]
pub enum Unfollowed {
    NotOnTheWeb,
    LessSecure,
}

impl Address {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        // The parser would skip a third slash, and take the first folder for the host.
        if !is_address(Path::new(text)) || text.split_once("://")?.1.starts_with('/') {
            return None;
        }
        let url = Url::parse(text).ok()?;
        let is_spelled_plainly = text.to_lowercase().contains(url.host_str()?);
        Self {
            url,
            given_host: None,
            is_spelled_plainly,
        }
        .checked()
    }

    fn checked(mut self) -> Option<Self> {
        self.url.set_fragment(None);
        let is_sound = ["http", "https"].contains(&self.url.scheme())
            && !self.url.host_str()?.contains(['{', '}']);
        is_sound.then_some(self)
    }

    /// The host with its port, if the address names one.
    pub fn authority(&self) -> &str {
        &self.url[Position::BeforeHost..Position::AfterPort]
    }

    pub fn host(&self) -> Host {
        self.url
            .host()
            .expect("a checked address has a host")
            .to_owned()
    }

    pub fn given_host(&self) -> Option<&Host> {
        self.given_host.as_ref()
    }

    pub fn is_plain_loopback(&self) -> bool {
        let is_loopback = match self.host() {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(ip) => ip.is_loopback(),
            Host::Ipv6(ip) => ip.is_loopback(),
        };
        is_loopback && self.is_spelled_plainly
    }

    /// The whole address, for a request or a hash. It must reach no message and no file.
    pub fn with_keys(&self) -> &str {
        self.url.as_str()
    }

    /// The name under which messages know the address, in the place of a file's path.
    pub fn shown(&self) -> PathBuf {
        self.to_string().into()
    }

    /// The same host, with `change` applied to the path and to the query.
    pub fn with_rest(&self, change: impl Fn(&str) -> String) -> Self {
        let mut changed = self.clone();
        changed.url.set_path(&change(self.url.path()));
        changed
            .url
            .set_query(self.url.query().map(change).as_deref());
        changed
    }

    /// Where a reference leads that the server of this address has sent, in a redirection or in
    /// TileJSON. The user and the password go only to the same server, and the query is never added
    /// to the reference.
    pub fn follow(&self, reference: &str) -> Result<Self, Unfollowed> {
        let url = self
            .url
            .join(reference)
            .map_err(|_| Unfollowed::NotOnTheWeb)?;
        let mut target = Self {
            url,
            ..self.clone()
        }
        .checked()
        .ok_or(Unfollowed::NotOnTheWeb)?;
        if self.url.scheme() == "https" && target.url.scheme() != "https" {
            return Err(Unfollowed::LessSecure);
        }
        if target.authority() == self.authority() && target.url.username().is_empty() {
            // These two fail only for an address with no host.
            target.url.set_username(self.url.username()).ok();
            target.url.set_password(self.url.password()).ok();
        }
        if target.host() != self.host() {
            target.given_host = Some(self.given_host.clone().unwrap_or_else(|| self.host()));
            target.is_spelled_plainly = true;
        }
        Ok(target)
    }
}

impl fmt::Display for Address {
    /// The host, and the name of the file if that is plainly no key.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}://{}/", self.url.scheme(), self.authority())?;
        let (folder, name) = self.url.path().rsplit_once('/').unwrap_or_default();
        let has_known_ending = SHOWN_ENDINGS
            .iter()
            .any(|ending| name.to_lowercase().ends_with(ending));
        if !has_known_ending || name.contains(['=', ';']) {
            return formatter.write_str("...");
        }
        if !folder.is_empty() {
            formatter.write_str(".../")?;
        }
        formatter.write_str(&name.replace("%20", " "))
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_string(), formatter)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Whether a path starts with `http://` or `https://`, since an address may stand where a path is
/// expected.
pub fn is_address(path: &Path) -> bool {
    let text = path.as_os_str().as_encoded_bytes().trim_ascii_start();
    ["http://", "https://"].iter().any(|scheme| {
        text.get(..scheme.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(scheme.as_bytes()))
    })
}

/// The hosts of the addresses among some paths, each once.
pub fn hosts_of<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> Vec<String> {
    let addresses = paths.filter_map(|path| Address::parse(path.to_str()?));
    let hosts: BTreeSet<_> = addresses
        .map(|address| address.authority().to_owned())
        .collect();
    hosts.into_iter().collect()
}

/// The address that a path would be with `https://` before it, if it starts with a host and with no
/// folder of ours.
pub fn with_missing_scheme(path: &Path) -> Option<Address> {
    let text = path.to_str()?.trim().trim_start_matches("//");
    let start = &text[..text.find(['/', '?'])?];
    let address = Address::parse(&format!("https://{text}"))?;
    let is_host = match address.host() {
        Host::Domain(name) => {
            let ending = name.rsplit_once('.').unwrap_or_default().1;
            let is_domain =
                ending.len() > 1 && ending.chars().all(char::is_alphabetic) && ending != "zip";
            is_domain || name == "localhost" || address.url.port().is_some()
        }
        // A folder such as `2024` would parse as a number too.
        Host::Ipv4(_) => start.contains(':') || start.matches('.').count() >= 3,
        Host::Ipv6(_) => true,
    };
    (is_host && !start.contains('\\') && !Path::new(start).exists() && !path.exists())
        .then_some(address)
}

/// Whether a path that names no file seems to be meant as an address of any kind, however it is
/// misspelt.
pub fn is_meant_as_address(path: &Path) -> bool {
    let text = path.to_string_lossy().trim().to_lowercase();
    let has_scheme = ["http:", "https:", "http//", "https//"]
        .iter()
        .any(|start| text.starts_with(start));
    is_address(path)
        || ((has_scheme || text.contains("://")) && !path.exists())
        || with_missing_scheme(path).is_some()
}

/// A path as it may be printed or written down. The path of a file is unchanged.
pub fn without_keys(path: &Path) -> PathBuf {
    let text = path.to_string_lossy();
    if let Some(address) = Address::parse(&text) {
        return address.shown();
    }
    if let Some(address) = with_missing_scheme(path) {
        return address.to_string()["https://".len()..].into();
    }
    if is_meant_as_address(path) {
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        return match Address::parse(&format!("https://{rest}")) {
            Some(address) if !scheme.contains(['?', '@']) => {
                format!("{scheme}://{}/...", address.authority()).into()
            }
            _ => "<address>".into(),
        };
    }
    match text.split_once('?') {
        Some((before, query)) if query.contains('=') && !path.exists() => {
            format!("{before}?...").into()
        }
        _ => path.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_is_shown_wherever_it_stands() {
        for (given, shown) in [
            (
                "HTTPS://me:KEY@Example.org:8/v1/KEY/{z}/{x}/{y}.png?key=KEY",
                "https://example.org:8/...",
            ),
            (
                "http://example.org/KEY/my dem.TIF?signature=KEY.tif#KEY",
                "http://example.org/.../my dem.TIF",
            ),
            ("http://[::1]/alps.pmtiles", "http://[::1]/alps.pmtiles"),
            ("http://example.org?KEY", "http://example.org/..."),
            (
                "http://example.org/get;key=KEY;a.tif",
                "http://example.org/...",
            ),
        ] {
            let address = Address::parse(given).unwrap();
            assert_eq!(address.to_string(), shown);
            assert_eq!(format!("{address:?}"), format!("{shown:?}"));
            assert_eq!(serde_json::to_value(&address).unwrap(), shown);
            assert_eq!(without_keys(&address.shown()), Path::new(shown));
        }
        for broken in [
            "http://{s}.example.org/",
            "http:///a.tif",
            "http://me:KEY/x@example.org/",
        ] {
            assert!(Address::parse(broken).is_none(), "{broken}");
        }
    }

    #[test]
    fn a_misspelt_address_loses_its_keys_and_a_path_nothing() {
        for (given, shown) in [
            ("example.org/KEY/{z}/{x}/{y}.png", "example.org/..."),
            ("me:KEY@localhost:80/dem.tif?KEY", "localhost:80/dem.tif"),
            ("s3://me:KEY@bucket/KEY", "s3://bucket/..."),
            (
                "/vsicurl/https://example.org/a?KEY",
                "/vsicurl/https://example.org/...",
            ),
            ("https:/example.org/KEY", "<address>"),
            ("http://me:KEY/x@example.org/", "<address>"),
            ("tiles/dem.tif?key=KEY", "tiles/dem.tif?..."),
        ] {
            assert_eq!(without_keys(Path::new(given)), Path::new(shown));
        }
        for path in [
            "dem.tif",
            "2024/dem.tif",
            "v1.2/dem.tif",
            "a.zip/b.shp",
            "../a",
            "/a.org/b",
            "C:/a",
            "why?.tif",
        ] {
            assert_eq!(without_keys(Path::new(path)), Path::new(path));
        }
    }

    #[test]
    fn a_reference_takes_no_key_to_another_server_and_stays_on_the_secure_web() {
        let address = Address::parse("https://me:KEY@example.org/a/b.tif?key=KEY").unwrap();
        for (reference, target) in [
            ("c.tif", "https://me:KEY@example.org/a/c.tif"),
            (
                "https://example.org/c?from=http://d",
                "https://me:KEY@example.org/c?from=http://d",
            ),
            ("https://example.org:8/c", "https://example.org:8/c"),
            (
                "//example.com/c?signature=1",
                "https://example.com/c?signature=1",
            ),
        ] {
            assert_eq!(address.follow(reference).unwrap().with_keys(), target);
        }
        let twice = address
            .follow("//example.com/")
            .unwrap()
            .follow("//example.net/")
            .unwrap();
        assert_eq!(twice.given_host(), Some(&address.host()));
        assert_eq!(
            address.follow("http://example.org/c").unwrap_err(),
            Unfollowed::LessSecure
        );
        assert_eq!(
            address.follow("file:///c").unwrap_err(),
            Unfollowed::NotOnTheWeb
        );
    }
}
