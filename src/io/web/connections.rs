//! How a request reaches its host: through the environment's proxy, and never nearer than a server
//! may send us.

use super::hosts::MAX_CONNECTIONS;
use super::network::Network;
use crate::base::address::Address;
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
/// In the order in which the HTTP crate reads them.
const PROXY_VARIABLES: [&str; 6] = [
    "ALL_PROXY",
    "all_proxy",
    "HTTPS_PROXY",
    "https_proxy",
    "HTTP_PROXY",
    "http_proxy",
];

pub struct Connections {
    pub timeout: Duration,
    /// One for each `Network` that may be the nearest to be reached.
    agents: [OnceLock<Agent>; 4],
    networks_of_given_hosts: Mutex<HashMap<Host, Network>>,
}

impl Connections {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            agents: Default::default(),
            networks_of_given_hosts: Mutex::default(),
        }
    }

    /// The agent for an address, unless the address must not be contacted.
    pub fn agent_for(&self, address: &Address) -> Result<&Agent> {
        let nearest = match address.given_host() {
            Some(given) if *given != address.host() => {
                self.network_of(given).min(Network::Loopback)
            }
            _ => Network::Special,
        };
        // A proxy looks names up by itself, so the agent's resolver may never see this host.
        if Network::of_host(&address.host()) > nearest {
            return Err(too_near(address.authority()));
        }
        if !address.is_plain_loopback() {
            check_proxy()?;
        }
        Ok(self.agents[nearest as usize].get_or_init(|| new_agent(self.timeout, nearest)))
    }

    /// A name with several numbers counts as the furthest. Behind a proxy no name is looked up,
    /// which would tell the local name server what the proxy is to hide.
    fn network_of(&self, host: &Host) -> Network {
        let by_spelling = Network::of_host(host);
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
                    .map(|socket| Network::of_ip(socket.ip()))
                    .min()
                    .unwrap_or(by_spelling)
            })
    }
}

fn too_near(host: &str) -> Error {
    let cause = format!(
        "the server sends us on to {host}, which lies in a network that is more private than its own"
    );
    Error::network(cause, "If you trust it, give the address there")
}

/// The HTTP crate passes over a proxy that it cannot parse, and would then connect directly.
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
    reason = "it only lacks post-quantum ciphers, and the other provider is a large C library to build"
)]
fn new_agent(timeout: Duration, nearest: Network) -> Agent {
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
        GuardedResolver { nearest },
    )
}

/// Checks the very numbers that are connected to, so a name cannot change its meaning after the
/// check.
#[derive(Debug)]
struct GuardedResolver {
    nearest: Network,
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
                .any(|socket| Network::of_ip(socket.ip()) > self.nearest)
        {
            return Err(io::Error::other(too_near(uri.host().unwrap_or_default())).into());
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
        let agent = new_agent(Duration::from_secs(5), Network::Private);
        let error = agent
            .get(address)
            .config()
            .proxy(None)
            .build()
            .call()
            .unwrap_err();
        assert!(error.to_string().contains("more private"), "{error}");
        assert!(listener.accept().is_err());
    }
}
