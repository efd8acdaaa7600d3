//! localis as a client of tile servers that fail in every way. All servers are on loopback.

use crate::support::maps::{load_map, try_load};
use crate::support::server::{Fault, Reply, Request, Server};
use crate::support::tiles::{CORNER, Country, DEEPEST_ZOOM, Packing, TileId, encode_png, tile_of};
use crate::support::workspace::Workspace;
use localis::{Error, ErrorKind, LoadOptions, PickOptions};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

const TEMPLATE: &str = "/SECRET/{z}/{x}/{y}.png?key=SECRET";
/// The tile for which servers fail. It lies in the middle of the view, and is not among the tiles
/// with which localis first probes a service.
const VICTIM: TileId = [DEEPEST_ZOOM, CORNER[0] + 2, CORNER[1] + 1];

type Places = Vec<[f64; 2]>;

/// Where the rays of a slanted view meet the ground, which shows its heights without a device.
fn survey_with(
    workspace: &Workspace,
    terrain: &str,
    mut options: LoadOptions,
) -> Result<Places, Error> {
    options.terrain = vec![terrain.into()];
    options.cache_dir = Some(workspace.path("cache"));
    let map = try_load(Country::write_lines(workspace), &options)?;
    let mut view = map.default_view();
    (view.camera.range, view.camera.tilt, view.camera.heading) = (1500.0, 45.0, 70.0);
    let mut reach = PickOptions::default();
    reach.reach = 1e5;
    let pixels = (1..4).flat_map(|row| {
        (1..8).map(move |column| [f64::from(column) * 240.0, f64::from(row) * 270.0])
    });
    pixels
        .map(|pixel| Ok(map.pick(&view, pixel, &reach)?.unwrap().position))
        .collect()
}

/// Surveys the server's tiles with an empty cache.
fn survey_afresh(server: &Server) -> Result<Places, Error> {
    survey(&Workspace::new(), &server.address(TEMPLATE))
}

fn survey(workspace: &Workspace, terrain: &str) -> Result<Places, Error> {
    survey_with(workspace, terrain, LoadOptions::default())
}

/// The survey of the same heights from a local GeoTIFF.
static TRUTH: LazyLock<Places> = LazyLock::new(|| {
    let workspace = Workspace::new();
    survey(
        &workspace,
        workspace
            .write("dem.tif", Country::get().geotiff(false, 0))
            .to_str()
            .unwrap(),
    )
    .unwrap()
});

fn worst_error(found: &Places) -> f64 {
    found
        .iter()
        .zip(&*TRUTH)
        .map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]))
        .fold(0.0, f64::max)
}

#[track_caller]
fn assert_is_true(found: Result<Places, Error>) {
    let error = worst_error(&found.unwrap());
    assert!(error < 0.05, "{error} m");
}

fn good(request: &Request) -> Reply {
    Country::get().service(Packing::Terrarium)(request)
}

/// A server that passes its first `times` replies for `VICTIM` through `fault`.
fn failing(times: usize, fault: impl Fn(Reply) -> Reply + Send + Sync + 'static) -> Server {
    let count = AtomicUsize::new(0);
    Server::start(move |request| {
        if tile_of(request) == VICTIM && count.fetch_add(1, SeqCst) < times {
            fault(good(request))
        } else {
            good(request)
        }
    })
}

fn requests_for_victim(server: &Server) -> Vec<Request> {
    server
        .take_requests()
        .into_iter()
        .filter(|request| tile_of(request) == VICTIM)
        .collect()
}

#[track_caller]
fn assert_fails(found: Result<Places, Error>, server: &Server, kind: ErrorKind, words: &str) {
    let error = found.unwrap_err();
    let message = format!("{error} {error:?}");
    assert!(
        error.kind() == kind && message.contains(words) && message.contains(&server.host()),
        "{message}"
    );
    assert!(!message.contains("SECRET"), "{message}");
}

#[test]
fn the_client_names_itself_opens_few_connections_and_asks_for_no_tile_twice() {
    let server = Server::start(|request| {
        std::thread::sleep(Duration::from_millis(10));
        good(request)
    });
    let workspace = Workspace::new();
    assert_is_true(survey(&workspace, &server.address(TEMPLATE)));
    let requests = server.take_requests();
    assert!(requests.iter().all(|request| {
        request
            .header("user-agent")
            .unwrap()
            .starts_with("localis/")
    }));
    let tiles: std::collections::BTreeSet<_> = requests.iter().map(tile_of).collect();
    assert!(
        tiles.len() == requests.len() && tiles.len() < 150,
        "{} requests for {} tiles",
        requests.len(),
        tiles.len()
    );
    assert!((2..=4).contains(&server.most_requests_at_once()));
    let cached = workspace.list("cache");
    assert!(!cached.is_empty());
    for name in cached {
        assert!(
            !workspace
                .read(&format!("cache/{name}"))
                .windows(6)
                .any(|bytes| bytes == b"SECRET")
        );
    }
}

#[test]
fn a_missing_tile_falls_back_on_its_parent() {
    let server = failing(usize::MAX, |_| Reply::status(404));
    let error = worst_error(&survey_afresh(&server).unwrap());
    assert!((0.05..3.0).contains(&error), "{error} m");
    assert_eq!(requests_for_victim(&server).len(), 1);
}

#[test]
fn a_busy_server_gets_the_pause_that_it_asks_for() {
    let server = failing(1, |_| Reply::status(429).with("Retry-After", "1"));
    assert_is_true(survey_afresh(&server));
    let [first, second] = &requests_for_victim(&server)[..] else {
        panic!("it was not asked for twice")
    };
    assert!(second.time - first.time >= Duration::from_secs(1));

    let server = failing(usize::MAX, |_| {
        Reply::status(429).with("Retry-After", "86400")
    });
    assert_fails(
        survey_afresh(&server),
        &server,
        ErrorKind::Network,
        "429 Too Many Requests",
    );
    assert_eq!(requests_for_victim(&server).len(), 1);
}

#[test]
fn errors_stalls_and_cut_connections_are_tried_again_and_then_named() {
    type Change = fn(Reply) -> Reply;
    let faults: [(Change, &str, usize); 4] = [
        (|_| Reply::status(500), "500 Internal Server Error", 4),
        (|reply| reply.faulty(Fault::Cut), "cut the connection", 4),
        (
            |reply| reply.faulty(Fault::Silent),
            "did not answer in time",
            2,
        ),
        (
            |reply| reply.faulty(Fault::Stalls),
            "did not answer in time",
            2,
        ),
    ];
    let mut options = LoadOptions::default();
    options.timeout = Some(Duration::from_secs(2));
    let survey = |server: &Server| {
        survey_with(
            &Workspace::new(),
            &server.address(TEMPLATE),
            options.clone(),
        )
    };
    // The cases mostly wait, so they run side by side.
    std::thread::scope(|scope| {
        for (fault, words, attempts) in faults {
            scope.spawn(move || assert_is_true(survey(&failing(1, fault))));
            scope.spawn(move || {
                let server = failing(usize::MAX, fault);
                assert_fails(survey(&server), &server, ErrorKind::Network, words);
                let times: Vec<_> = requests_for_victim(&server)
                    .iter()
                    .map(|request| request.time)
                    .collect();
                assert_eq!(times.len(), attempts, "{words}");
                assert!(
                    (0..)
                        .zip(times.windows(2))
                        .all(|(retry, pair)| pair[1] - pair[0]
                            >= Duration::from_millis(250 << retry))
                );
            });
        }
    });
}

#[test]
fn a_wrong_image_is_named_and_is_not_kept() {
    let right = &Country::get().tiles(Packing::Terrarium)[&VICTIM];
    for (body, words) in [
        (
            b"<html>Your key SECRET has run out</html>".to_vec(),
            "a page of text",
        ),
        (right[..right.len() / 2].to_vec(), "truncated or damaged"),
        (encode_png(&[[128, 0, 0, 255]; 100]), "10x10 pixels"),
        (
            encode_png(&vec![[128, 0, 0, 255]; 512 * 512]),
            "the other tiles are 256",
        ),
        (
            encode_png(&vec![[240, 235, 220, 255]; 256 * 256]),
            "a picture, not heights",
        ),
    ] {
        let (workspace, server) = (Workspace::new(), failing(1, move |_| Reply::ok(&body)));
        assert_fails(
            survey(&workspace, &server.address(TEMPLATE)),
            &server,
            ErrorKind::InvalidData,
            words,
        );
        assert_is_true(survey(&workspace, &server.address(TEMPLATE)));
    }
    let server = Server::start(good);
    let mut options = LoadOptions::default();
    options.terrain_encoding = Some("mapbox".into());
    let found = survey_with(&Workspace::new(), &server.address(TEMPLATE), options);
    assert_fails(
        found,
        &server,
        ErrorKind::InvalidData,
        "terrain_encoding` to terrarium",
    );
}

#[test]
fn the_cache_follows_the_headers_and_serves_while_the_server_is_gone() {
    let serving = |rule: &'static str| {
        Server::start(move |request| {
            let reply = if request.header("if-none-match") == Some("\"one\"") {
                Reply::status(304)
            } else {
                good(request)
            };
            reply.with("Cache-Control", rule).with("ETag", "\"one\"")
        })
    };
    for (rule, asks_again, sends_again, works_offline) in [
        ("max-age=1000", false, false, true),
        ("max-age=0", true, false, true),
        ("max-age=0, must-revalidate", true, false, false),
        ("no-store", true, true, false),
    ] {
        let (workspace, server) = (Workspace::new(), serving(rule));
        let address = server.address(TEMPLATE);
        assert_is_true(survey(&workspace, &address));
        let (_, bytes) = (server.take_requests(), server.bytes_sent());
        assert_is_true(survey(&workspace, &address));
        assert_eq!(
            (
                !server.take_requests().is_empty(),
                server.bytes_sent() > bytes
            ),
            (asks_again, sends_again),
            "{rule}"
        );
        drop(server);
        match survey(&workspace, &address) {
            Err(error) => assert!(
                !works_offline && error.to_string().contains("cannot be reached"),
                "{rule}: {error}"
            ),
            found if works_offline => assert_is_true(found),
            _ => panic!("{rule} was used offline"),
        }
    }
}

#[test]
fn a_damaged_cache_is_fetched_again() {
    let (workspace, server) = (Workspace::new(), Server::start(good));
    assert_is_true(survey(&workspace, &server.address(TEMPLATE)));
    let count = server.take_requests().len();
    let mut other = Vec::new();
    for (index, entry) in workspace.path("cache").read_dir().unwrap().enumerate() {
        let path = entry.unwrap().path();
        let whole = std::fs::read(&path).unwrap();
        let mut bytes = whole.clone();
        match index % 4 {
            0 => bytes[whole.len() / 2] ^= 1,
            1 => bytes.truncate(whole.len() / 2),
            2 => bytes.clear(),
            _ => bytes = other,
        }
        other = whole;
        std::fs::write(path, bytes).unwrap();
    }
    assert_is_true(survey(&workspace, &server.address(TEMPLATE)));
    assert_eq!(server.take_requests().len(), count);
}

#[test]
fn a_file_on_a_server_is_read_in_parts_or_whole_if_the_server_ignores_ranges() {
    let file = Arc::new(Country::get().geotiff(false, 3));
    let version = Arc::new(AtomicUsize::new(0));
    let (own_file, own_version) = (file.clone(), version.clone());
    let server = Server::start(move |request| {
        Reply::part_of(&own_file, request).with("ETag", &format!("\"{own_version:?}\""))
    });
    let (workspace, address) = (Workspace::new(), server.address("/SECRET/dem.tif?SECRET"));
    let mut options = LoadOptions::default();
    (options.terrain, options.cache_dir) =
        (vec![address.clone().into()], Some(workspace.path("cache")));
    let map = load_map(Country::write_lines(&workspace), &options);
    let mut from_afar = map.default_view();
    from_afar.camera.range = 100e3;
    map.simplify(&from_afar).unwrap();
    // The ground's coarsest heights come from the first overview, which is a fifth of the file.
    assert!(
        server.bytes_sent() < file.len() / 3,
        "the overviews did not serve: {} bytes",
        server.bytes_sent()
    );
    assert_is_true(survey(&workspace, &address));
    server.take_requests();
    assert_is_true(survey(&workspace, &address));
    assert!(server.take_requests().is_empty());

    let own_file = file.clone();
    let changing = Server::start(move |request| {
        Reply::part_of(&own_file, request)
            .with("ETag", &format!("\"{}\"", version.fetch_add(1, SeqCst)))
    });
    assert_fails(
        survey(&workspace, &changing.address("/dem.tif?SECRET")),
        &changing,
        ErrorKind::Network,
        "has changed",
    );

    let ignoring = Server::start(move |_| Reply::ok(&file));
    assert_is_true(survey(&workspace, &ignoring.address("/dem.tif")));
    assert_eq!(ignoring.take_requests().len(), 1);
}

#[test]
fn redirections_are_followed_and_no_login_goes_to_another_server() {
    let other = Server::start(good);
    let elsewhere = other.address("");
    let server = Server::start(move |request| match request.target.strip_prefix("/here") {
        Some(rest) => Reply::status(301).with("Location", rest),
        None => {
            let [zoom, column, row] = tile_of(request);
            Reply::status(302).with(
                "Location",
                &format!("{elsewhere}/{zoom}/{column}/{row}.png?signature=1"),
            )
        }
    });
    assert_is_true(survey(
        &Workspace::new(),
        &format!("http://me:SECRET@{}/here{TEMPLATE}", server.host()),
    ));
    assert!(
        server
            .take_requests()
            .iter()
            .all(|request| request.header("authorization").is_some())
    );
    for request in other.take_requests() {
        assert!(
            !request.target.contains("SECRET") && request.target.ends_with("?signature=1"),
            "{}",
            request.target
        );
        assert_eq!(
            (request.header("authorization"), request.header("referer")),
            (None, None)
        );
    }
}

#[test]
fn the_command_line_names_a_scenes_hosts_hides_its_keys_and_clears_its_cache() {
    let (workspace, server) = (Workspace::new(), Server::start(good));
    Country::write_lines(&workspace);
    workspace.write(
        "scene.toml",
        format!(
            "lines = 'lines.geojson'\nterrain = '{}'",
            server.address(TEMPLATE)
        ),
    );
    workspace.succeeds("info scene.toml");
    workspace.succeeds("simplify scene.toml --tolerance 5m -o a.geojson");
    assert!(server.take_requests().is_empty(), "these need no heights");

    let outcome = workspace
        .succeeds("render scene.toml -v --credit Mapzen --size 64x48 -o a.png --stats a.json");
    let (before, _) = outcome.stderr.split_once("Opening the rasters").unwrap();
    assert!(
        before.contains(&format!(
            "scene.toml: its ground comes over the network, from {}",
            server.host()
        )),
        "{before}"
    );
    let written = [
        outcome.stdout.into_bytes(),
        outcome.stderr.into_bytes(),
        workspace.read("a.png"),
        workspace.read("a.json"),
    ]
    .concat();
    let has = |word: &[u8; 6]| written.windows(6).any(|bytes| bytes == word);
    assert!(has(b"Mapzen") && !has(b"SECRET"));

    for slip in [
        "lines.geojson --terrain htps://localhost",
        "lines.geojson --style http://localhost",
        "http://localhost",
    ] {
        let outcome = workspace.run(&format!("simplify {slip}/a?SECRET -o a.geojson"));
        assert!(
            outcome.status == Some(1) && !outcome.stderr.contains("SECRET"),
            "{outcome:?}"
        );
    }

    assert!(!workspace.succeeds("cache").stdout.contains(": 0 entries"));
    assert!(
        workspace
            .succeeds("cache --clear")
            .stdout
            .contains(": 0 entries")
    );
}
