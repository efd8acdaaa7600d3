//! An API key in a web address reaches its server and a saved scene, and nothing else.

use crate::support::server::{Reply, Server};
use crate::support::synthetic_tiles::{TOWN, hill_tile, tile_at, with_short_lines};
use crate::support::tiles::tile_of;
use crate::support::workspace::Workspace;
use localis::{LoadOptions, PrepareOptions, Scene};
use std::path::{Path, PathBuf};

const KEY: &str = "SECRET";

/// A service of one tile, which repeats the key wherever a server can.
fn service() -> Server {
    Server::start(|request| {
        let reply = if request.target.contains("tiles.json") {
            Reply::ok(
                format!(
                    r#"{{"tiles": ["/{KEY}/{{z}}/{{x}}/{{y}}.png?key={KEY}"], "maxzoom": 12}}"#
                )
                .as_bytes(),
            )
        } else if request.target.contains("away") {
            Reply::status(302).with("Location", &format!("/refused/{KEY}?key={KEY}"))
        } else if request.target.contains("refused") || tile_of(request) != tile_at(TOWN, 12) {
            Reply::ok(format!("The key {KEY} has no such tile").as_bytes()).with_status(403)
        } else {
            Reply::ok(&hill_tile(tile_of(request)))
        };
        reply.with("ETag", &format!("\"{KEY}\""))
    })
}

fn files_with_key(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files_with_key(&path));
        } else if std::fs::read(&path)
            .unwrap()
            .windows(KEY.len())
            .any(|bytes| bytes == KEY.as_bytes())
        {
            found.push(path);
        }
    }
    found
}

/// Runs the program verbosely, expects the exit `status` and no key in what it prints, and returns
/// its stderr.
#[track_caller]
fn run_without_leak(workspace: &Workspace, arguments: &str, status: i32) -> String {
    let outcome = workspace.run(&format!("-v {arguments}"));
    assert_eq!(outcome.status, Some(status), "{outcome:?}");
    assert!(
        !outcome.stdout.contains(KEY) && !outcome.stderr.contains(KEY),
        "{outcome:?}"
    );
    outcome.stderr
}

#[test]
fn no_command_prints_or_writes_a_key() {
    let (workspace, server) = (with_short_lines(), service());
    let terrain = format!(
        "http://me:{KEY}@{}/{KEY}/{{z}}/{{x}}/{{y}}.png?key={KEY}",
        server.host()
    );
    let texture = server.address(&format!("/tiles.json?key={KEY}"));
    let scene = format!(
        "lines = 'lines.geojson'\nterrain = '{terrain}'\ntexture = '{texture}'\n\
         [views.a]\n[views.b]"
    );
    let scene = workspace.write("scene.toml", scene);
    for input in [
        &format!("lines.geojson --terrain={terrain} --texture {texture}"),
        "scene.toml",
    ] {
        for command in [
            "info",
            "info --json",
            "build -o a.localis",
            "simplify --tolerance 1px --size 48x32 -o a.gpkg",
            "render --method quads --size 48x32 --stats a.json -o a.png",
            "bench --size 48x32 --methods quads --frames 1 --no-sweep -o report",
        ] {
            run_without_leak(&workspace, &format!("{command} {input}"), 0);
        }
    }
    for command in ["bench --compare report report", "cache"] {
        run_without_leak(&workspace, command, 0);
    }
    for command in [
        "devices",
        "cache",
        "completions",
        "info lines.geojson",
        "view lines.geojson",
        "",
    ] {
        run_without_leak(&workspace, &format!("{command} {terrain}"), 2);
    }
    let requests = server.take_requests();
    assert!(!requests.is_empty() && requests.iter().all(|request| request.target.contains(KEY)));
    assert!(
        workspace
            .read_text("report/results.json")
            .contains("scene.toml")
    );
    assert_eq!(files_with_key(&workspace.path("")), [scene]);
}

#[test]
fn no_mistake_repeats_a_key() {
    let (workspace, server) = (with_short_lines(), service());
    let host = server.host();
    let simplify = "simplify --tolerance 1px -o a.geojson";
    let bare = format!("{host}/{KEY}/{{z}}/{{x}}/{{y}}.png?key={KEY}");
    for (address, words) in [
        (bare.clone(), "https:// is missing"),
        (format!("{host}/dem.tif?key={KEY}"), "https:// is missing"),
        (format!("htps://{bare}"), "must start with http"),
        (format!("https:/{bare}"), "must start with http"),
        (format!("http://me:{KEY}/@{bare}"), "is not valid"),
        (
            server.address(&format!("/refused/dem.tif?key={KEY}")),
            "403 Forbidden",
        ),
        (
            server.address(&format!("/away/dem.tif?key={KEY}")),
            "403 Forbidden",
        ),
    ] {
        workspace.write(
            "terrain.toml",
            format!("lines = 'lines.geojson'\nterrain = '{address}'"),
        );
        for input in [
            &format!("lines.geojson --terrain {address}"),
            "terrain.toml",
        ] {
            let message = run_without_leak(&workspace, &format!("{simplify} {input}"), 1);
            assert!(message.contains(words), "{message}");
        }
        workspace.write("lines.toml", format!("lines = '{address}'"));
        for input in [
            &address,
            &format!("lines.geojson --style {address}"),
            "lines.toml",
        ] {
            run_without_leak(&workspace, &format!("{simplify} {input}"), 1);
        }
        run_without_leak(
            &workspace,
            &format!("simplify lines.geojson -o {address}"),
            1,
        );
        run_without_leak(
            &workspace,
            &format!("bench --compare {address} {address}"),
            1,
        );

        let mut options = LoadOptions::default();
        (options.terrain, options.cache_dir) =
            (vec![address.into()], Some(workspace.path("cache")));
        let scene = Scene::load(workspace.path("lines.geojson"), &options).unwrap();
        let printed = format!("{options:?} {scene:?}");
        let error = scene.prepare(&PrepareOptions::default()).unwrap_err();
        assert!(
            !format!("{printed} {error} {error:?}").contains(KEY),
            "{printed} {error:?}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_viewer_prints_no_key() {
    let (workspace, server) = (with_short_lines(), service());
    let terrain = server.address(&format!("/tiles.json?key={KEY}"));
    let desktop = crate::support::desktop::Desktop::open(
        &workspace,
        &format!("lines.geojson --size 320x240 --terrain {terrain}"),
    );
    let command = desktop.copy_command();
    assert!(
        command.contains(&server.host()) && !command.contains(KEY),
        "{command}"
    );
    let printed = desktop.log() + &desktop.quit();
    assert!(!printed.contains(KEY), "{printed}");
    assert_eq!(files_with_key(&workspace.path("")), Vec::<PathBuf>::new());
}
