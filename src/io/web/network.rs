//! How private the network of a host is.
//!
//! A server may send us on only to hosts that are no more private than itself, so that one on the
//! internet cannot make us call what lies behind the user's firewall. `connections` enforces this.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use url::Host;

/// The kinds of network, ordered from the most public to the most private.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NetworkScope {
    Internet,
    Private,
    Loopback,
    /// Link-local and reserved IP addresses, to which no server may send us.
    Special,
}

impl NetworkScope {
    pub fn of_ip(ip: IpAddr) -> Self {
        match ip {
            IpAddr::V4(ip) => Self::of_version_4(ip),
            IpAddr::V6(ip) => Self::of_version_6(ip),
        }
    }

    /// The network that a host's spelling suggests. No name is looked up.
    pub fn of_host(host: &Host) -> Self {
        let name = match host {
            Host::Ipv4(ip) => return Self::of_version_4(*ip),
            Host::Ipv6(ip) => return Self::of_version_6(*ip),
            Host::Domain(name) => name.trim_end_matches('.'),
        };
        match name.rsplit('.').next() {
            Some("localhost") => Self::Loopback,
            Some("local" | "internal" | "lan" | "arpa") => Self::Private,
            _ if !name.contains('.') => Self::Private,
            _ => Self::Internet,
        }
    }

    fn of_version_4(ip: Ipv4Addr) -> Self {
        let [first, second, ..] = ip.octets();
        let is_carrier_nat = first == 100 && (64..128).contains(&second);
        if ip.is_loopback() {
            Self::Loopback
        } else if ip.is_link_local() || first == 0 || first >= 224 {
            Self::Special
        } else if ip.is_private() || is_carrier_nat {
            Self::Private
        } else {
            Self::Internet
        }
    }

    fn of_version_6(ip: Ipv6Addr) -> Self {
        if ip.is_loopback() {
            return Self::Loopback;
        }
        match ip.segments() {
            // These three prefixes carry an address of version 4 in their last 32 bits.
            [0, 0, 0, 0, 0, 0 | 0xffff, ..] | [0x64, 0xff9b, ..] => {
                Self::of_version_4((ip.to_bits() as u32).into())
            }
            _ if ip.is_unicast_link_local() || ip.is_multicast() => Self::Special,
            _ if ip.is_unique_local() => Self::Private,
            _ => Self::Internet,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only the spelling is read: nothing is looked up or contacted.
    #[test]
    fn a_host_is_placed_however_it_is_spelled() {
        let check = |network, hosts: &str| {
            for host in hosts.split(' ') {
                assert_eq!(
                    NetworkScope::of_host(&Host::parse(host).unwrap()),
                    network,
                    "{host}"
                );
            }
        };
        check(
            NetworkScope::Internet,
            "example.org 192.0.2.1 [2001:db8::1] [64:ff9b::192.0.2.1]",
        );
        check(
            NetworkScope::Private,
            "10.1.2.3 172.16.5.5 100.64.5.5 [fd12::5] printer nas.local.",
        );
        check(
            NetworkScope::Loopback,
            "localhost a.localhost. 127.1 0x7f000001 [::1] [::ffff:127.0.0.1]",
        );
        check(
            NetworkScope::Special,
            "169.254.1.1 0.0.0.0 [::] [fe80::5] 239.1.1.1",
        );
    }
}
