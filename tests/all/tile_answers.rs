//! Tile services as they really answer: refusals, placeholders, enlargements, TileJSON and other
//! encodings.

use crate::support::server::{Reply, Server};
use crate::support::synthetic_tiles::{
    RENDER, TEMPLATE, TOWN, deepest_request, hill_tile, hills, mapbox, picture, tile_at,
    with_codes, with_lines, with_short_lines,
};
use crate::support::tiles::{TileId, encode_png, gzip, tile_of};
use crate::support::workspace::Workspace;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

/// Few zooms and tiles keep the ground quick to make.
const ZOOMS: RangeInclusive<u32> = 12..=13;

/// Whether a tile lies in the one of zoom 12 that holds the town.
fn is_near([zoom, column, row]: TileId) -> bool {
    zoom >= 12 && [12, column >> (zoom - 12), row >> (zoom - 12)] == tile_at(TOWN, 12)
}

/// A service that has the tiles of `ZOOMS` near the town, from `make`, and answers for all other
/// tiles with `otherwise`.
fn serving_or(
    make: impl Fn(TileId) -> Reply + Send + Sync + 'static,
    otherwise: impl Fn(TileId) -> Reply + Send + Sync + 'static,
) -> Server {
    Server::start(move |request| {
        let tile = tile_of(request);
        if ZOOMS.contains(&tile[0]) && is_near(tile) {
            make(tile)
        } else {
            otherwise(tile)
        }
    })
}

fn serving(make: impl Fn(TileId) -> Reply + Send + Sync + 'static) -> Server {
    serving_or(make, |_| Reply::status(404))
}

/// A service of the hills, which answers with `otherwise` for the tiles that it lacks.
fn hills_or(otherwise: impl Fn(TileId) -> Reply + Send + Sync + 'static) -> Server {
    serving_or(|tile| Reply::ok(&hill_tile(tile)), otherwise)
}

/// The picture of the town and the warnings, with the server's tiles given to `flag`, and `more`
/// arguments.
fn shown(flag: &str, server: &Server, more: &str) -> (Vec<[u8; 4]>, String) {
    let (pixels, outcome) = picture(
        &with_short_lines(),
        &format!("{flag} {} {more}", server.address(TEMPLATE)),
    );
    (pixels, outcome.stderr)
}

/// The picture of the town on the hills, from a service that has no faults.
static HILLS: LazyLock<Vec<[u8; 4]>> =
    LazyLock::new(|| shown("--terrain", &hills_or(|_| Reply::status(404)), "").0);

/// A tile of one colour, with `side` pixels a side.
fn flat(side: usize, colour: [u8; 4]) -> Reply {
    Reply::ok(&encode_png(&vec![colour; side * side]))
}

#[test]
fn refusals_and_empty_answers_are_missing_tiles_and_are_counted_once() {
    type Answer = fn(TileId) -> Reply;
    let answers: [(Answer, &str); 5] = [
        (|_| Reply::status(400), "with 400 Bad Request"),
        (|_| Reply::status(403), "with 403 Forbidden"),
        (|_| Reply::ok(b""), "with a blank picture or none"),
        (|_| flat(1, [255; 4]), "with a blank picture or none"),
        (|_| flat(256, [0; 4]), "with a blank picture or none"),
    ];
    for (answer, words) in answers {
        let server = hills_or(answer);
        let (pixels, warnings) = shown("--terrain", &server, "");
        let lacking = server
            .take_requests()
            .iter()
            .map(tile_of)
            .filter(|tile| tile[0] > 13 || !is_near(*tile))
            .count();
        assert!(pixels == *HILLS, "{words}");
        assert!(
            warnings.lines().count() == 1 && warnings.contains(&format!(" {lacking} {words}")),
            "{warnings}"
        );
    }
}

#[test]
fn a_wrong_key_stays_an_error() {
    for (status, name) in [
        (400, "400 Bad Request"),
        (401, "401 Unauthorized"),
        (403, "403 Forbidden"),
    ] {
        let server = Server::start(move |_| Reply::status(status));
        let command = format!("{RENDER} --terrain {} -o a.png", server.address(TEMPLATE));
        with_short_lines().fails(&command, &[name, "its key"]);
    }
}

#[test]
fn a_refusal_is_remembered_only_for_as_long_as_its_headers_say() {
    for (rule, is_asked_again) in [
        ("no-store", true),
        ("public", true),
        ("max-age=1000", false),
    ] {
        let is_refusing = Arc::new(AtomicBool::new(true));
        let own = is_refusing.clone();
        let server = serving(move |tile| match tile[0] {
            13 if own.load(SeqCst) => Reply::status(403).with("Cache-Control", rule),
            _ => Reply::ok(&hill_tile(tile)),
        });
        let workspace = with_short_lines();
        let terrain = format!("--terrain {}", server.address(TEMPLATE));
        assert!(picture(&workspace, &terrain).0 != *HILLS);
        is_refusing.store(false, SeqCst);
        assert_eq!(
            picture(&workspace, &terrain).0 == *HILLS,
            is_asked_again,
            "{rule}"
        );
    }
}

#[test]
fn a_blank_picture_is_a_placeholder_unless_its_parent_agrees() {
    let expected = shown("--texture", &hills_or(|_| Reply::status(404)), "").0;
    let with_placeholder = |colour| {
        hills_or(move |tile| {
            if is_near(tile) {
                flat(256, colour)
            } else {
                Reply::status(404)
            }
        })
    };
    let grey = with_placeholder([204, 204, 204, 255]);
    assert!(shown("--texture", &grey, "").0 == expected);
    assert_eq!(deepest_request(&grey), 14);

    // This colour is a height of 0 in Mapbox's encoding.
    let zeros = with_placeholder([1, 134, 160, 255]);
    assert!(shown("--terrain", &zeros, "").0 == *HILLS);

    let (_, warnings) = shown(
        "--texture",
        &serving(|_| flat(256, [204, 204, 204, 255])),
        "",
    );
    assert_eq!(warnings, "");
}

#[test]
fn enlarged_tiles_end_the_zooms() {
    let server = hills_or(|tile @ [zoom, column, row]| {
        if !is_near(tile) {
            return Reply::status(404);
        }
        let steps = zoom - 13;
        let in_source =
            |tile: u32, pixel: i32| ((tile % (1 << steps)) as i32 * 256 + pixel) >> steps;
        let source = [13, column >> steps, row >> steps];
        Reply::ok(&with_codes(0, |[x, y]| {
            mapbox(hills(source, [in_source(column, x), in_source(row, y)]))
        }))
    });
    assert!(shown("--terrain", &server, "").0 == *HILLS);
    assert_eq!(deepest_request(&server), 14);
}

/// A service whose tiles are red up to zoom 9. From there to zoom 12 it has only the tiles that
/// hold `town`, which are blue.
fn country_and_town(town: [f64; 2]) -> Server {
    Server::start(move |request| match tile_of(request) {
        [..=9, ..] => flat(256, [255, 0, 0, 255]),
        tile @ [..=12, ..] if tile == tile_at(town, tile[0]) => flat(256, [0, 0, 255, 255]),
        _ => Reply::status(404),
    })
}

#[test]
fn a_towns_finer_tiles_are_found_on_the_lines_and_at_the_view_and_the_user_may_state_the_zoom() {
    let is_blue = |pixels: Vec<[u8; 4]>| {
        pixels
            .iter()
            .filter(|pixel| pixel[2] > 200 && pixel[0] < 50)
            .count()
            > 1200
    };
    let workspace = with_lines([10.4, 47.6]);
    let server = country_and_town(TOWN);
    let texture = format!("--texture {}", server.address(TEMPLATE));
    assert!(is_blue(picture(&workspace, &texture).0));
    server.take_requests();
    assert!(!is_blue(
        picture(
            &with_lines([10.4, 47.6]),
            &format!("{texture} --texture-max-zoom 9")
        )
        .0
    ));
    assert_eq!(deepest_request(&server), 9);

    // No view looks at this town, which lies at three tenths of the way.
    let on_the_way = country_and_town([8.328, 47.145]);
    picture(
        &workspace,
        &format!("--texture {}", on_the_way.address(TEMPLATE)),
    );
    assert_eq!(deepest_request(&on_the_way), 13);

    workspace.write(
        "lines.geojson",
        r#"{"type": "LineString", "coordinates": [[9, 47], [9.1, 47]]}"#,
    );
    assert!(is_blue(picture(&workspace, &texture).0));
}

#[test]
fn tilejson_gives_the_template_the_zooms_and_the_order_of_rows() {
    let tiles = Server::start(|request| {
        let [zoom, column, row] = tile_of(request);
        let tile = [zoom, column, (1 << zoom) - 1 - row];
        if is_near(tile) {
            Reply::ok(&hill_tile(tile))
        } else {
            Reply::status(404)
        }
    });
    let template = tiles.address(TEMPLATE);
    let server = Server::start(move |request| {
        let template = if request.target.starts_with("/local") {
            "file:///{z}/{x}/{y}.png"
        } else {
            &template
        };
        let document =
            serde_json::json!({"tiles": [template], "minzoom": 12, "maxzoom": 13, "scheme": "tms"});
        Reply::ok(document.to_string().as_bytes())
    });
    let workspace = with_short_lines();
    assert!(
        picture(
            &workspace,
            &format!("--terrain {}", server.address("/tiles.json?key=SECRET"))
        )
        .0 == *HILLS
    );
    let requests = tiles.take_requests();
    let document =
        serde_json::json!({"tiles": [tiles.address(TEMPLATE)], "maxzoom": "13", "scheme": "tms"});
    workspace.write("tiles.json", document.to_string());
    let (pixels, outcome) = picture(&workspace, "--terrain tiles.json");
    assert!(
        pixels == *HILLS && outcome.stderr.contains(&tiles.host()),
        "{outcome:?}"
    );
    assert!(
        requests
            .iter()
            .all(|request| ZOOMS.contains(&tile_of(request)[0])
                && !request.target.contains("SECRET"))
    );
    workspace.fails(
        &format!(
            "{RENDER} --terrain {} -o a.png",
            server.address("/local.json")
        ),
        &["no valid web address"],
    );
}

#[test]
fn tiles_may_come_under_gzip_or_with_a_rim() {
    let packed =
        serving(|tile| Reply::ok(&gzip(&hill_tile(tile))).with("Content-Encoding", "gzip"));
    let with_rim = serving(|tile| Reply::ok(&with_codes(1, |pixel| mapbox(hills(tile, pixel)))));
    for server in [packed, with_rim] {
        assert!(shown("--terrain", &server, "").0 == *HILLS);
    }
}

#[test]
fn an_implausible_guess_is_refused_and_a_stated_scale_is_obeyed() {
    let centimetres = serving(|tile| {
        Reply::ok(&with_codes(0, |pixel| {
            (hills(tile, pixel) * 10.0).round() * 10.0
        }))
    });
    let plain = serving(|_| Reply::ok(&with_codes(0, |[x, _]| 3000.0 + f64::from(x))));
    for server in [&centimetres, &plain] {
        let command = format!("{RENDER} --terrain {} -o a.png", server.address(TEMPLATE));
        with_short_lines().fails(&command, &["taken as mapbox", "--terrain-scale"]);
    }
    assert!(shown("--terrain", &centimetres, "--terrain-scale 0.01").0 == *HILLS);
}

#[test]
fn an_encoded_no_data_value_is_a_void_and_the_sea_can_be_held_level() {
    let with_strip = |code: f64| {
        serving(move |tile| {
            Reply::ok(&with_codes(0, |pixel| {
                if pixel[0] % 64 < 16 {
                    code
                } else {
                    mapbox(hills(tile, pixel))
                }
            }))
        })
    };
    let with_voids = shown("--terrain", &with_strip(0.0), "").0;
    assert!(with_voids != *HILLS);
    for (code, more) in [
        (mapbox(-32_768.0), ""),
        (-1.0, ""),
        (mapbox(-77.0), "--terrain-nodata -77"),
    ] {
        assert!(
            shown(
                "--terrain",
                &with_strip(code),
                &format!("--terrain-encoding mapbox {more}")
            )
            .0 == with_voids,
            "{code}"
        );
    }
    let level = shown("--terrain", &with_strip(mapbox(0.0)), "").0;
    assert!(shown("--terrain", &with_strip(mapbox(-300.0)), "--sea-level").0 == level);
}

#[test]
fn worldwide_tiles_under_a_national_grid_give_no_warning() {
    let workspace = Workspace::new();
    workspace.write_lines("lines.geojson", &[vec![[0.0, 0.0], [500.0, 500.0]]]);
    let server = Server::start(|request| {
        if tile_of(request)[0] < 3 {
            flat(256, [0, 99, 0, 255])
        } else {
            Reply::status(404)
        }
    });
    assert_eq!(
        picture(
            &workspace,
            &format!("--texture {}", server.address(TEMPLATE))
        )
        .1
        .stderr,
        ""
    );
}
