//! Files on servers that state no length, change under the reader, or lie behind a proxy. All are
//! on loopback.

use crate::support::server::{Reply, Server};
use crate::support::tiles::{Country, Packing, pmtiles};
use crate::support::workspace::{Outcome, Workspace};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

const FROM_AFAR: &str =
    "render lines.geojson --size 48x32 --range 60000 --fov 5 -o a.png --terrain";
const FROM_NEAR: &str = "render lines.geojson --size 48x32 --range 500 -o a.png --terrain";

static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| Country::get().geotiff(false, 3));

fn with_lines() -> Workspace {
    let workspace = Workspace::new();
    Country::write_lines(&workspace);
    workspace
}

fn picture_of(workspace: &Workspace, terrain: &str) -> Vec<[u8; 4]> {
    workspace.succeeds(&format!("{FROM_NEAR} {terrain}"));
    workspace.read_picture("a.png")
}

fn picture_of_bytes(file: &[u8]) -> Vec<[u8; 4]> {
    let workspace = with_lines();
    workspace.write("dem.tif", file);
    picture_of(&workspace, "dem.tif")
}

#[test]
fn a_file_of_unknown_length_is_read_by_ranges() {
    let expected = picture_of_bytes(&FILE);
    for tells_when_refusing in [true, false] {
        let server = Server::start(move |request| {
            assert_eq!(request.header("accept-encoding"), Some("identity"));
            let [first, last] = request.range();
            let last = last.min(FILE.len() - 1);
            if first <= last {
                let tag = if first == 0 { "\"one\"" } else { "W/\"one\"" };
                let stated = format!("bytes {first}-{last}/*");
                return Reply::ok(&FILE[first..=last])
                    .with_status(206)
                    .with("Content-Range", &stated)
                    .with("ETag", tag);
            }
            let length = if tells_when_refusing {
                FILE.len().to_string()
            } else {
                "*".into()
            };
            Reply::status(416).with("Content-Range", &format!("bytes */{length}"))
        });
        assert!(picture_of(&with_lines(), &server.address("/dem.tif")) == expected);
    }
}

#[test]
fn a_small_region_in_pmtiles_is_read_only_in_part() {
    let file = pmtiles(Country::get().tiles(Packing::Terrarium));
    let length = file.len();
    let server =
        Server::start(move |request| Reply::part_of(&file, request).with("ETag", "\"one\""));
    with_lines().succeeds(&format!("{FROM_AFAR} {}", server.address("/a.pmtiles")));
    assert!(
        server.bytes_sent() < length / 2,
        "{} of {length} bytes",
        server.bytes_sent()
    );
}

#[test]
fn a_file_that_has_changed_is_never_mixed_with_its_old_bytes() {
    // The new file has the same length and header, and every height is doubled.
    let mut doubled = FILE.clone();
    for sample in doubled[8192..].as_chunks_mut::<4>().0 {
        *sample = (2.0 * f32::from_le_bytes(*sample)).to_le_bytes();
    }
    let expected = picture_of_bytes(&doubled);
    let doubled = Arc::new(doubled);
    for names_versions in [true, false] {
        let has_changed = Arc::new(AtomicBool::new(false));
        let (is_new, doubled) = (has_changed.clone(), doubled.clone());
        let server = Server::start(move |request| {
            let (file, tag) = if is_new.load(SeqCst) {
                (&*doubled, "\"new\"")
            } else {
                (&*FILE, "\"old\"")
            };
            let reply = Reply::part_of(file, request).with("Cache-Control", "max-age=1000");
            if names_versions {
                reply.with("ETag", tag)
            } else {
                reply
            }
        });
        let (workspace, address) = (with_lines(), server.address("/dem.tif"));
        workspace.succeeds(&format!("{FROM_AFAR} {address}"));
        has_changed.store(true, SeqCst);
        if names_versions {
            workspace.fails(&format!("{FROM_NEAR} {address}"), &["has changed"]);
        }
        assert!(picture_of(&workspace, &address) == expected);
    }
}

/// Starts a SOCKS5 proxy that takes every connection to `server`, whatever name is asked for, and
/// returns its address.
fn socks_proxy_to(server: &Server) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("socks5h://{}", listener.local_addr().unwrap());
    let target = server.host();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut message = [0; 300];
            client.read_exact(&mut message[..3]).unwrap();
            client.write_all(&[5, 0]).unwrap();
            client.read_exact(&mut message[..5]).unwrap();
            assert_eq!(message[3], 3, "the proxy is to look the name up");
            let name_and_port = usize::from(message[4]) + 2;
            client.read_exact(&mut message[..name_and_port]).unwrap();
            client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
            let server = TcpStream::connect(&target).unwrap();
            for (mut from, mut to) in [
                (client.try_clone().unwrap(), server.try_clone().unwrap()),
                (server, client),
            ] {
                std::thread::spawn(move || {
                    std::io::copy(&mut from, &mut to).and_then(|_| to.shutdown(Shutdown::Both))
                });
            }
        }
    });
    address
}

#[test]
fn a_socks_proxy_is_used_and_a_server_behind_it_cannot_send_us_to_this_machine() {
    let private = Server::start(|request| Reply::part_of(&FILE, request));
    let on_this_machine = private.address("/dem.tif");
    let public = Server::start(move |request| match request.target.as_str() {
        "/dem.tif" => Reply::part_of(&FILE, request),
        "/away.tif" => Reply::status(302).with("Location", &on_this_machine),
        _ => {
            Reply::ok(format!(r#"{{"tiles": ["{on_this_machine}?{{z}}/{{x}}/{{y}}"]}}"#).as_bytes())
        }
    });
    let (workspace, proxy) = (with_lines(), socks_proxy_to(&public));
    let run = |proxy: &str, address: &str| {
        let mut command = workspace.command(&format!("{FROM_AFAR} {address}"));
        Outcome::of(
            command
                .env("ALL_PROXY", proxy)
                .env_remove("NO_PROXY")
                .env_remove("no_proxy"),
        )
    };
    let outcome = run(&proxy, "http://tiles.test/dem.tif");
    assert!(
        outcome.status == Some(0) && !public.take_requests().is_empty(),
        "{outcome:?}"
    );
    for name in ["away.tif", "tiles.json"] {
        run(&proxy, &format!("http://tiles.test/{name}")).assert_failed(&["more private"]);
    }

    // In this spelling, loopback is not exempt from the proxy.
    let outcome = run(
        "socks6://me:SECRET@127.0.0.1",
        &private.address("/dem.tif").replace("127.0.0.1", "127.1"),
    );
    assert!(
        outcome.stderr.contains("ALL_PROXY") && !outcome.stderr.contains("SECRET"),
        "{outcome:?}"
    );
    assert!(private.take_requests().is_empty());
}
