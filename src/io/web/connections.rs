//! How a request reaches its host: the `ureq` agents with their TLS, time-outs and proxy.
//!
//! This is also where the rule of `network` is enforced, that a server cannot send us on to a host
//! in a more private network than its own.

use super::address::Address;
use super::hosts::MAX_CONNECTIONS;
use super::network::NetworkScope;
use crate::base::{Error, Result, lock};
use std::collections::HashMap;
use std::io;
use std::net::ToSocketAddrs;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, Proxy};
use url::Host;

const USER_AGENT: &str = concat!("localis/", env!("CARGO_PKG_VERSION"));
/// The environment variables that may name a proxy, in the order in which `ureq` reads them.
const PROXY_VARIABLES: [&str; 6] = [
    "ALL_PROXY",
    "all_proxy",
    "HTTPS_PROXY",
    "https_proxy",
    "HTTP_PROXY",
    "http_proxy",
];

pub struct Connections {
    /// The longest wait for any one step of a request.
    pub timeout: Duration,
    /// The agents, indexed by the most private `NetworkScope` that each may connect to.
    agents: [OnceLock<Agent>; 4],
    /// Where the names that the user has given lead, so that each is looked up once.
    networks_of_given_hosts: Mutex<HashMap<Host, NetworkScope>>,
}

impl Connections {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            agents: Default::default(),
            networks_of_given_hosts: Mutex::default(),
        }
    }

    /// Returns the agent for an address, or an error if the address must not be contacted.
    pub fn agent_for(&self, address: &Address) -> Result<&Agent> {
        // The user may name any host. A server may name none that is more private than itself.
        let most_private = match &address.given_host {
            Some(given) if *given != address.host() => {
                self.network_of(given).min(NetworkScope::Loopback)
            }
            _ => NetworkScope::Special,
        };
        // A proxy looks names up by itself, so the agent's resolver may never see this host.
        if NetworkScope::of_host(&address.host()) > most_private {
            return Err(too_private(address.authority()));
        }
        if !address.is_plain_loopback() {
            check_proxy()?;
        }
        Ok(
            self.agents[most_private as usize]
                .get_or_init(|| new_agent(self.timeout, most_private)),
        )
    }

    /// The network of a host that the user has given. A name with several IP addresses counts as
    /// the most public of them. Behind a proxy no name is looked up, since that would tell the
    /// local name server what the proxy is to hide.
    fn network_of(&self, host: &Host) -> NetworkScope {
        let by_spelling = NetworkScope::of_host(host);
        let Host::Domain(name) = host else {
            return by_spelling;
        };
        let uri = format!("http://{name}/").parse().unwrap_or_default();
        if Proxy::try_from_env().is_some_and(|proxy| !proxy.is_no_proxy(&uri)) {
            return by_spelling;
        }
        *lock(&self.networks_of_given_hosts)
            .entry(host.clone())
            .or_insert_with(|| {
                let sockets = (name.as_str(), 0).to_socket_addrs().into_iter().flatten();
                sockets
                    .map(|socket| NetworkScope::of_ip(socket.ip()))
                    .min()
                    .unwrap_or(by_spelling)
            })
    }
}

fn too_private(host: &str) -> Error {
    let cause = format!(
        "the server sends us on to {host}, which lies in a network that is more private than \
         its own"
    );
    Error::network(cause, "If you trust it, give the address there")
}

/// Fails if the environment names a proxy that `ureq` cannot parse, since `ureq` would pass over it
/// and connect directly.
fn check_proxy() -> Result<()> {
    for name in PROXY_VARIABLES {
        let value = std::env::var_os(name).unwrap_or_default();
        if value.is_empty() {
            continue;
        }
        if value.to_str().is_some_and(|text| Proxy::new(text).is_ok()) {
            break;
        }
        return Err(Error::network(
            format!("the proxy in the environment's {name} is not one that can be used"),
            "Write it as in http://proxy:3128 or socks5h://proxy:1080, or unset it",
        ));
    }
    Ok(())
}

#[allow(
    deprecated,
    reason = "`ring` only lacks post-quantum ciphers, and the other provider is a large C library"
)]
fn new_agent(timeout: Duration, most_private: NetworkScope) -> Agent {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into());
    let config = Agent::config_builder()
        .user_agent(USER_AGENT)
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections_per_host(MAX_CONNECTIONS)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_send_request(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout));
    Agent::with_parts(
        config.build(),
        DefaultConnector::default(),
        GuardedResolver { most_private },
    )
}

/// Looks up a name, and refuses it if it leads into too private a network. The check is made on the
/// very IP addresses that are connected to, so a name cannot change its meaning after the check.
#[derive(Debug)]
struct GuardedResolver {
    /// The most private network that may be connected to.
    most_private: NetworkScope,
}

impl Resolver for GuardedResolver {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let sockets = DefaultResolver::default().resolve(uri, config, timeout)?;
        let is_proxy = config.proxy().is_some_and(|proxy| proxy.uri() == uri);
        if !is_proxy
            && sockets
                .iter()
                .any(|socket| NetworkScope::of_ip(socket.ip()) > self.most_private)
        {
            return Err(io::Error::other(too_private(uri.host().unwrap_or_default())).into());
        }
        Ok(sockets)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::net::TcpListener;

    #[test]
    fn a_name_is_refused_by_the_number_that_it_stands_for() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let address = format!(
            "http://localhost:{}/",
            listener.local_addr().unwrap().port()
        );
        let agent = new_agent(Duration::from_secs(5), NetworkScope::Private);
        let request = agent.get(address).config().proxy(None).build();
        let error = request.call().unwrap_err();
        assert!(error.to_string().contains("more private"), "{error}");
        assert!(listener.accept().is_err());
    }
}
