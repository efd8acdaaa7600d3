//! The addresses that requests are sent to, and the rules for following a server's references.

use crate::base::address::{ShownAddress, without_keys};
use crate::base::{Error, Result};
use std::path::PathBuf;
use url::{Host, Position, Url};

/// An `http` or `https` address, which may hold keys. So that none is printed by mistake, the type
/// has no `Display`, `Debug` or `Serialize`: messages use [`Self::shown`].
#[derive(Clone)]
pub struct Address {
    url: Url,
    /// The host that the user gave, if a server has sent us on from there to another host.
    pub given_host: Option<Host>,
    /// False for a host in an odd spelling, such as `127.1`, which other programs do not take for
    /// loopback.
    is_spelled_plainly: bool,
}

impl Address {
    /// Parses an address that the user has given.
    pub fn parse(text: &str) -> Option<Self> {
        // No request may go to a host that could not be announced to the user.
        ShownAddress::parse(text)?;
        let mut url = Url::parse(text.trim()).ok()?;
        url.set_fragment(None);
        Some(Self {
            is_spelled_plainly: text.to_lowercase().contains(url.host_str()?),
            url,
            given_host: None,
        })
    }

    /// The host with its port, if the address names one.
    pub fn authority(&self) -> &str {
        &self.url[Position::BeforeHost..Position::AfterPort]
    }

    pub fn host(&self) -> Host {
        self.url.host().expect("parsing found one").to_owned()
    }

    /// Whether the host is this machine in a usual spelling. Such an address bypasses the proxy.
    pub fn is_plain_loopback(&self) -> bool {
        let is_loopback = match self.host() {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(ip) => ip.is_loopback(),
            Host::Ipv6(ip) => ip.is_loopback(),
        };
        is_loopback && self.is_spelled_plainly
    }

    /// The whole address, for a request or a hash. The result must reach no message and no file.
    pub fn with_keys(&self) -> &str {
        self.url.as_str()
    }

    /// The name under which messages know the address, in the place of a file's path.
    pub fn shown(&self) -> PathBuf {
        without_keys(self.with_keys().as_ref())
    }

    /// Returns an address on the same host, with `change` applied to the path and to the query.
    pub fn map_path_and_query(&self, change: impl Fn(&str) -> String) -> Self {
        let mut changed = self.clone();
        changed.url.set_path(&change(self.url.path()));
        let query = self.url.query().map(change);
        changed.url.set_query(query.as_deref());
        changed
    }

    /// Resolves a reference that the server of this address has sent, in a redirection or in
    /// TileJSON. The user and the password go only to the same server, and the query is never added
    /// to the reference.
    pub fn follow(&self, reference: &str) -> Result<Self> {
        let joined = self.url.join(reference).ok();
        let Some(Self { url, .. }) = joined.and_then(|url| Self::parse(url.as_str())) else {
            let cause = "the server sends us on to no valid web address";
            return Err(Error::network(cause, "Check the address"));
        };
        if self.url.scheme() == "https" && url.scheme() != "https" {
            return Err(Error::network(
                "the server sends us on from https to http, which anyone on the way can read",
                "If you trust it, give the address there",
            ));
        }
        let mut target = self.clone();
        target.url = url;
        if target.authority() == self.authority() && target.url.username().is_empty() {
            // These two fail only for an address with no host.
            target.url.set_username(self.url.username()).ok();
            target.url.set_password(self.url.password()).ok();
        }
        if target.host() != self.host() {
            target.given_host.get_or_insert(self.host());
            target.is_spelled_plainly = true;
        }
        Ok(target)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_takes_no_key_to_another_server_and_stays_on_the_secure_web() {
        let address = Address::parse("https://me:KEY@example.org/a/b.tif?key=KEY").unwrap();
        assert_eq!(&address.shown(), "https://example.org/.../b.tif");
        for (reference, target) in [
            ("c.tif", "https://me:KEY@example.org/a/c.tif"),
            (
                "https://example.org/c?from=http://d",
                "https://me:KEY@example.org/c?from=http://d",
            ),
            ("https://example.org:8/c", "https://example.org:8/c"),
            ("//example.com/c?sign=1", "https://example.com/c?sign=1"),
        ] {
            assert_eq!(address.follow(reference).unwrap().with_keys(), target);
        }
        let once = address.follow("//example.com/").unwrap();
        let twice = once.follow("//example.net/").unwrap();
        assert_eq!(twice.given_host, Some(address.host()));
        for (reference, expected) in [
            ("http://example.org/c", "from https to http"),
            ("file:///c", "no valid web address"),
        ] {
            let error = address.follow(reference).err().unwrap();
            assert!(error.to_string().contains(expected), "{error}");
        }
    }
}
