//! Recognising web addresses among paths, and printing them safely.
//!
//! An address may stand wherever the user can name a raster. Any part of it but its host may be a
//! *key*: a password, an API token or a signature. Messages and written files therefore get paths
//! only through [`without_keys`]. This works in every build. The addresses that requests are sent
//! to are in `io::web`.

use std::collections::BTreeSet;
use std::fmt;
use std::net::Ipv6Addr;
use std::path::{Path, PathBuf};

/// A message may name the file at an address if the name has one of these endings. Any other part
/// of the address's path may be a key.
const SHOWN_ENDINGS: [&str; 6] = [".tif", ".tiff", ".pmtiles", ".mbtiles", ".hgt", ".hgt.gz"];

/// The parts of an `http` or `https` address that decide how it is printed. `Display` gives the
/// scheme, the host, the port, and the name of the file if that is plainly no key.
pub struct ShownAddress {
    scheme: String,
    host: String,
    /// The port with its colon, or nothing for the scheme's default port.
    port: String,
    /// The path without its first slash, and without the query.
    path: String,
}

impl ShownAddress {
    /// Returns `None` unless `text` is an `http` or `https` address with one valid host.
    ///
    /// The text is split as the URL Standard splits it, so that the host that is shown is the one
    /// that a request would go to. The host keeps its spelling, apart from its case and its
    /// escapes.
    pub fn parse(text: &str) -> Option<Self> {
        if !is_address(Path::new(text.trim())) {
            return None;
        }
        let text = text
            .trim()
            .replace(['\t', '\n', '\r'], "")
            .replace('\\', "/");
        let (scheme, rest) = text.split(['?', '#']).next()?.split_once("://")?;
        let scheme = scheme.to_lowercase();
        let (server, path) = rest.split_once('/').unwrap_or((rest, ""));
        let authority = server.rsplit('@').next()?;
        let (host, port) = match authority.rsplit_once(':') {
            Some(parts) if !authority.ends_with(']') => parts,
            _ => (authority, ""),
        };
        let default_port = if scheme == "https" { 443 } else { 80 };
        let port = if port.is_empty() || port.parse::<u16>().ok()? == default_port {
            String::new()
        } else {
            format!(":{port}")
        };
        let host = percent_decoded(host)?;
        is_valid_host(&host).then(|| Self {
            scheme,
            host: host.to_lowercase(),
            port,
            path: path.into(),
        })
    }

    /// The host with its port, if the address names one.
    fn authority(&self) -> String {
        format!("{}{}", self.host, self.port)
    }
}

impl fmt::Display for ShownAddress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}://{}/", self.scheme, self.authority())?;
        let name = self.path.rsplit('/').next().unwrap_or_default();
        let has_known_ending = SHOWN_ENDINGS
            .iter()
            .any(|ending| name.to_lowercase().ends_with(ending));
        if !has_known_ending || name.contains(['=', ';']) {
            return formatter.write_str("...");
        }
        if self.path.contains('/') {
            formatter.write_str(".../")?;
        }
        for byte in name.replace("%20", " ").bytes() {
            match byte {
                b' '..=b'~' => write!(formatter, "{}", char::from(byte))?,
                _ => write!(formatter, "%{byte:02X}")?,
            }
        }
        Ok(())
    }
}

/// Undoes escapes such as `%C3%BC`. Returns `None` if one is broken, or the result is not UTF-8.
fn percent_decoded(text: &str) -> Option<String> {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next()?);
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok()
}

/// Refuses the signs that the URL Standard forbids in a host, and the braces of a template. Their
/// full-width forms are refused too, or a key after one would be shown as a part of the host.
fn is_valid_host(host: &str) -> bool {
    if let Some(rest) = host.strip_prefix('[') {
        return rest
            .strip_suffix(']')
            .is_some_and(|ip| ip.parse::<Ipv6Addr>().is_ok());
    }
    let is_forbidden = |sign: char| {
        sign.is_control()
            || sign.is_whitespace()
            || "#%/:<>?@[\\]^|{}＃％／：＜＞？＠［＼］＾｜｛｝".contains(sign)
    };
    !host.is_empty() && !host.contains(is_forbidden)
}

/// Whether a path starts with `http://` or `https://`, in any case.
pub fn is_address(path: &Path) -> bool {
    let text = path.as_os_str().as_encoded_bytes().trim_ascii_start();
    let text = text.to_ascii_lowercase();
    text.starts_with(b"http://") || text.starts_with(b"https://")
}

/// The hosts of the addresses among some paths, with their ports, sorted and each once.
pub fn hosts_of<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> Vec<String> {
    let hosts: BTreeSet<_> = paths
        .filter_map(|path| Some(ShownAddress::parse(path.to_str()?)?.authority()))
        .collect();
    hosts.into_iter().collect()
}

/// The address that a path would be with `https://` before it. Returns `None` unless the path
/// starts with what looks like a host, and is not the name of a local folder.
pub fn with_missing_scheme(path: &Path) -> Option<ShownAddress> {
    let text = path.to_str()?.trim().trim_start_matches("//");
    let start = &text[..text.find(['/', '?'])?];
    let address = ShownAddress::parse(&format!("https://{text}"))?;
    let host = &address.host;
    let ending = host.rsplit_once('.').unwrap_or_default().1;
    let is_domain = ending.len() > 1
        && ending.bytes().all(|byte| byte.is_ascii_alphabetic())
        && ending != "zip";
    // `Ipv4Addr` would refuse a number with a leading zero.
    let numbers: Vec<_> = host.split('.').map(str::parse::<u8>).collect();
    let is_ip = host.starts_with('[') || matches!(numbers[..], [Ok(_), Ok(_), Ok(_), Ok(_)]);
    let is_host = is_domain || is_ip || host == "localhost" || !address.port.is_empty();
    (is_host && !start.contains('\\') && !Path::new(start).exists() && !path.exists())
        .then_some(address)
}

/// Whether a path is an address, or names no file and seems to be meant as an address of any
/// scheme, however it is misspelt.
pub fn is_meant_as_address(path: &Path) -> bool {
    let text = path.to_string_lossy().trim().to_lowercase();
    let has_scheme = ["http:", "https:", "http//", "https//"]
        .iter()
        .any(|start| text.starts_with(start));
    is_address(path)
        || ((has_scheme || text.contains("://")) && !path.exists())
        || with_missing_scheme(path).is_some()
}

/// Returns a path as it may be printed or written down. An address loses its keys, even if it is
/// misspelt, and the path of a file is unchanged.
pub fn without_keys(path: &Path) -> PathBuf {
    let text = path.to_string_lossy();
    if let Some(address) = ShownAddress::parse(&text) {
        return address.to_string().into();
    }
    if let Some(address) = with_missing_scheme(path) {
        return address.to_string()["https://".len()..].into();
    }
    if is_meant_as_address(path) {
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        return match ShownAddress::parse(&format!("https://{rest}")) {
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

    fn assert_shown(given: &str, shown: &str) {
        assert_eq!(without_keys(Path::new(given)), Path::new(shown));
    }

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
            ("http://a.org/get;key=KEY;a.tif", "http://a.org/..."),
            ("http://a.org\\KEY\\a.tif", "http://a.org/.../a.tif"),
            ("https://a.org:443/höhe.tif", "https://a.org/h%C3%B6he.tif"),
            ("http://h%C3%B6he.example/KEY", "http://höhe.example/..."),
        ] {
            assert_shown(given, shown);
            assert_shown(shown, shown);
        }
        for broken in [
            "http://{s}.example.org/",
            "http:///a.tif",
            "http://me:KEY/x@example.org/",
            "http://KEY%40example.org/",
            "http://example.org？key=KEY",
            "http://example.org／KEY／a.tif",
            "http://example.org\u{a0}KEY",
        ] {
            assert!(ShownAddress::parse(broken).is_none(), "{broken}");
            assert_shown(broken, "<address>");
        }
    }

    #[test]
    fn a_misspelt_address_loses_its_keys_and_a_path_nothing() {
        assert_shown("example.org/KEY/{z}/{x}/{y}.png", "example.org/...");
        assert_shown("me:KEY@localhost:80/dem.tif?KEY", "localhost:80/dem.tif");
        assert_shown("192.0.002.001/KEY/a.tif", "192.0.002.001/.../a.tif");
        assert_shown("s3://me:KEY@bucket/KEY", "s3://bucket/...");
        assert_shown("/vsicurl/https://a.org/a?KEY", "/vsicurl/https://a.org/...");
        assert_shown("https:/example.org/KEY", "<address>");
        assert_shown("http://me:KEY/x@example.org/", "<address>");
        assert_shown("tiles/dem.tif?key=KEY", "tiles/dem.tif?...");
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
            assert_shown(path, path);
        }
    }
}
