//! `localis view`, in a real window.

use crate::support::color::are_close;
use crate::support::desktop::{Desktop, wait_until};
use crate::support::server::{Reply, Server};
use crate::support::stage::{BERN, plain_style, write_terrain};
use crate::support::tiles::{Country, Packing};
use crate::support::workspace::{Outcome, Workspace, assert_has};

/// The button that shows the panel lies within this many points of the window's top left corner.
const BUTTON: usize = 40;
const HIGHLIGHT: [u8; 3] = [0, 229, 255];

/// The numbers that a copied command gives to a flag.
fn numbers(command: &str, flag: &str) -> Vec<f64> {
    let value = command
        .split(' ')
        .find_map(|word| word.strip_prefix(&format!("--{flag}=")))
        .unwrap();
    value
        .split(',')
        .map_while(|number| number.parse().ok())
        .collect()
}

/// Waits until the number of the window's pixels that have `color` is right.
#[track_caller]
fn await_color(desktop: &Desktop<'_>, what: &str, color: [u8; 3], is_right: fn(usize) -> bool) {
    wait_until(what, || is_right(desktop.count_pixels(color, 2)));
}

/// Checks that the window shows the picture of the `render` command that it copies, and returns
/// that command. The panel must be hidden.
#[track_caller]
fn assert_shows_its_command(desktop: &Desktop<'_>, workspace: &Workspace) -> String {
    assert_shows(desktop, workspace, desktop.settled_command())
}

/// Waits until the window, but for the panel's button, shows the picture that `command` renders.
#[track_caller]
fn assert_shows(desktop: &Desktop<'_>, workspace: &Workspace, command: String) -> String {
    desktop.press("Escape");
    let (_, size) = command.split_once("--size=").unwrap();
    let width: usize = size.split_once('x').unwrap().0.parse().unwrap();
    let button = if command.contains("--display-scale=2") {
        2 * BUTTON
    } else {
        BUTTON
    };
    workspace.succeeds(&command);
    let rendered = workspace.read_picture("view.png");
    wait_until(&format!("the picture of {command}"), || {
        let shown = desktop.screenshot();
        let is_same = |at: usize| {
            (at % width < button && at / width < button) || are_close(&shown[at], &rendered[at], 1)
        };
        shown.len() == rendered.len() && (0..shown.len()).all(is_same)
    });
    command
}

#[test]
fn the_window_follows_the_mouse_and_the_keys() {
    let workspace = Workspace::new();
    let wave = (0..200)
        .map(|step| {
            [
                f64::from(step) * 3.0 - 300.0,
                60.0 + f64::from(step % 2) * 6.0,
            ]
        })
        .collect();
    workspace.write_lines("lines.geojson", &[vec![[-300.0, 0.0], [300.0, 0.0]], wave]);
    workspace.write("style.toml", plain_style("4m", ""));
    // One metre a pixel.
    let camera = format!("--look-at {},{} --range 200 --fov 90", BERN[0], BERN[1]);
    let desktop = Desktop::open(
        &workspace,
        &format!("lines.geojson --style style.toml --size 640x400 {camera}"),
    );
    await_color(&desktop, "the panel", [248; 3], |pixels| pixels > 20_000);
    desktop.send("key h");
    assert_shows_its_command(&desktop, &workspace);

    desktop.send("mousemove 400 203 click 1");
    await_color(&desktop, "the highlight", HIGHLIGHT, |pixels| pixels > 600);
    desktop.send("mousemove 400 330 click 1");
    await_color(&desktop, "the highlight to go", HIGHLIGHT, |pixels| {
        pixels == 0
    });

    desktop.send("mousemove 400 300 mousedown 1 mousemove 420 280 mousemove 450 270 mouseup 1");
    let look_at = numbers(&desktop.settled_command(), "look-at");
    assert!(
        (look_at[0] - BERN[0] + 50.0).abs() < 0.01 && (look_at[1] - BERN[1] + 30.0).abs() < 0.01,
        "{look_at:?}"
    );

    // The cursor is 130 m east of the middle, and that ground stays under it.
    desktop.send("click 4 click 4");
    let command = desktop.settled_command();
    let range = numbers(&command, "range")[0];
    let east = numbers(&command, "look-at")[0];
    assert!(
        range < 150.0 && (east + 130.0 * range / 200.0 - (look_at[0] + 130.0)).abs() < 0.01,
        "{command}"
    );

    desktop.send(
        "mousedown 3 mousemove 410 170 mousemove 370 90 mouseup 3 \
         key l mousemove 330 170 key p mousemove 600 380",
    );
    let command = assert_shows_its_command(&desktop, &workspace);
    assert_eq!(
        [numbers(&command, "heading"), numbers(&command, "tilt")],
        [[340.0], [45.0]]
    );
    assert!(
        numbers(&command, "lens")[1] > numbers(&command, "look-at")[1],
        "the lens is not where it was pinned: {command}"
    );

    // The panel comes and goes, and leaves the map a pixel at least.
    for (window, map) in [
        ("1 1", "1x1"),
        ("900 700", "900x700"),
        ("2 600", "1x600"),
        ("640 400", "640x400"),
    ] {
        desktop.send(&format!("windowsize --sync WINDOW {window} key h"));
        assert!(
            desktop
                .settled_command()
                .contains(&format!("--size={map} "))
        );
    }
    desktop.send("key n");
    assert_eq!(
        numbers(&assert_shows_its_command(&desktop, &workspace), "heading"),
        [0.0]
    );

    workspace.write(
        "style.toml",
        "[[class]]\nname = 'line'\nwidth = '9m'\ncolor = '#ff00ff'",
    );
    await_color(&desktop, "the new style", [255, 0, 255], |pixels| {
        pixels > 1000
    });
    workspace.write("style.toml", "[[class]]\nwidht = '9m'");
    wait_until("the style's error", || desktop.log().contains("widht"));
    assert!(desktop.count_pixels([255, 0, 255], 2) > 1000);

    desktop.send("key s");
    wait_until("the screenshot", || {
        workspace.path("localis-view-1.png").exists()
    });
    let log = desktop.quit();
    assert_eq!(log.lines().count(), 1, "{log}");
}

#[test]
fn a_map_is_put_together_searched_measured_saved_and_opened_again() {
    const BLUE: [u8; 3] = [0x17, 0x5c, 0xb8];
    const NAME: &str = "$(x)\"\n[[lines]]#'";
    let workspace = Workspace::new();
    // A slope of 3 in 4 rises to the east, with a wall along its north side.
    write_terrain(&workspace.path("dem.tif"), |x, y| {
        0.75 * x.clamp(-200.0, 200.0)
            + if (300.0..330.0).contains(&y) {
                150.0
            } else {
                0.0
            }
    });
    workspace.write_lines("first.geojson", &[vec![[-150.0, 60.0], [150.0, 60.0]]]);
    let track = |name: &str, y: i32| {
        format!(
            "\"LINESTRING(2599950 {y},2600050 {y})\",\"{}\"\n",
            name.replace('"', "\"\"")
        )
    };
    workspace.write(
        "second.csv",
        format!(
            "WKT,name\n{}{}",
            track(NAME, 1_199_940),
            track("Höhenweg", 1_200_345)
        ),
    );
    let camera = format!("--look-at {},{} --range 300 --fov 90", BERN[0], BERN[1]);
    let desktop = Desktop::open(
        &workspace,
        &format!("first.geojson --terrain dem.tif --input-crs EPSG:2056 --size 880x600 {camera}"),
    );
    assert!(
        desktop.settled_command().contains(" --size=600x600 "),
        "the map has what the panel leaves"
    );

    // The middle of the map is at x = 580. The ray through a pixel 100 to its right meets the slope
    // 80 m east.
    desktop.send("key m mousemove 580 300 click 1 mousemove 680 300 click 1 key Return m");
    assert_eq!(
        desktop.printed(),
        "On the map: 80.00 m; Along the ground: 100.00 m; Ascent: 60.00 m; Descent: 0.000 m"
    );

    desktop.choose_file("a", "second.csv");
    desktop.await_title("second.csv, first.geojson");
    await_color(&desktop, "the new layer", BLUE, |pixels| pixels > 500);

    desktop.press("slash");
    desktop.enter("hohenw");
    await_color(&desktop, "the highlight", HIGHLIGHT, |pixels| pixels > 50);
    let look_at = numbers(&desktop.settled_command(), "look-at");
    assert_eq!(look_at, [BERN[0], BERN[1] + 345.0]);
    desktop.send("key shift+Up shift+Up shift+Up shift+Up");
    await_color(
        &desktop,
        "the wall to hide the highlight",
        HIGHLIGHT,
        |pixels| pixels == 0,
    );
    desktop.press("slash");
    desktop.enter("2600010,1199990");
    wait_until("the flight", || {
        numbers(&desktop.settled_command(), "look-at") == [2_600_010.0, 1_199_990.0]
    });

    // The clicks hit the second entry of the top layer's menu of colours, and the middle of the
    // slider of heights.
    desktop.send("key Escape mousemove 150 88 click 1");
    await_color(&desktop, "the menu", [144, 209, 255], |pixels| {
        pixels > 2000
    });
    desktop.send("mousemove 100 134 click 1");
    await_color(
        &desktop,
        "the colour of a category",
        [0x1f, 0x77, 0xb4],
        |pixels| pixels > 600,
    );
    desktop.send("mousemove 114 458 click --delay 0 1");
    wait_until("the slider", || {
        numbers(&desktop.settled_command(), "exaggeration")[0] > 2.0
    });

    desktop.choose_file("ctrl+s", "work.toml");
    desktop.await_title("work.toml");
    desktop.press("h");
    let command = assert_shows_its_command(&desktop, &workspace);
    let picture = workspace.read_picture("view.png");
    assert_eq!(desktop.quit(), "");

    let desktop = Desktop::open(&workspace, "work.toml --size 880x600");
    desktop.press("h");
    assert_eq!(assert_shows_its_command(&desktop, &workspace), command);
    assert!(workspace.read_picture("view.png") == picture);
    assert_eq!(desktop.quit(), "");
}

#[test]
fn on_wayland_widths_in_pixels_follow_the_displays_scale() {
    let workspace = Workspace::new();
    workspace.write_lines("lines.geojson", &[vec![[-3e3, 0.0], [3e3, 0.0]]]);
    workspace.write("style.toml", "[[class]]\nwidth = '6px'\ncolor = '#ff00ff'");
    let arguments = format!(
        "lines.geojson --style style.toml --look-at {},{} --range 200",
        BERN[0], BERN[1]
    );
    let desktop = Desktop::open_on_wayland(&workspace, "mode 800x600 scale 2", &arguments);
    let inked = || desktop.count_pixels([255, 0, 255], 2);
    wait_until("the line", || inked() > 0);
    desktop.press("h");
    wait_until("a line of 12 pixels", || inked() == 800 * 12);
    assert!(assert_shows_its_command(&desktop, &workspace).contains("--display-scale=2"));

    desktop.sway().set_output("mode 640x400 scale 1");
    wait_until("a line of 6 pixels", || inked() == 640 * 6);
    assert!(!assert_shows_its_command(&desktop, &workspace).contains("--display-scale"));
    assert_eq!(desktop.quit(), "");
}

#[test]
fn the_first_window_fits_the_screen_and_never_waits_for_the_compiler() {
    let workspace = Workspace::new();
    workspace.write_lines("lines.geojson", &[vec![[-300.0, 0.0], [300.0, 0.0]]]);
    let desktop = Desktop::open(&workspace, "lines.geojson --verbose");
    desktop.send("key h mousemove 400 300 key l key p");
    let command = assert_shows_its_command(&desktop, &workspace);
    assert!(
        command.contains("--size=819x614 ") && command.contains("--lens="),
        "{command}"
    );
    let log = desktop.quit();
    assert!(
        log.matches("Compiling pipelines").count() >= 2 && !log.contains("main thread"),
        "{log}"
    );
    assert_eq!(workspace.list("cache/localis").len(), 1);
    // `render` does compile on its main thread, which shows that the log would have said so.
    let render = workspace.succeeds("render lines.geojson --size 64x64 --verbose -o a.png");
    assert_has(&render.stderr, &["Compiling pipelines on the main thread"]);
}

#[test]
fn with_no_display_it_says_what_to_use() {
    let workspace = Workspace::new();
    let mut command = workspace.command("view");
    Outcome::of(command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY"))
        .assert_failed(&["localis render"]);
}

#[test]
fn the_ground_sharpens_as_a_service_answers_and_one_that_is_down_is_told_of_once() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    static IS_HELD: AtomicBool = AtomicBool::new(false);
    let workspace = Workspace::new();
    Country::write_lines(&workspace);
    let tiles = Country::get().service(Packing::Terrarium);
    let heights = Server::start(move |request| {
        wait_until("the tiles to be let through", || !IS_HELD.load(Relaxed));
        tiles(request)
    });
    let image = Server::start(|_| Reply::status(401));
    let [terrain, texture] =
        [&heights, &image].map(|server| server.address("/{z}/{x}/{y}.png?key=SECRET"));
    let ground = format!("--terrain {terrain} --texture {texture} --timeout 100");
    let desktop = Desktop::open(
        &workspace,
        &format!("lines.geojson {ground} --size 480x320 --range 400000"),
    );
    desktop.send("key h");
    let far = desktop.settled_command();

    // The window goes on while the service is silent.
    IS_HELD.store(true, Relaxed);
    desktop.send("key f");
    wait_until("the flight", || {
        numbers(&desktop.settled_command(), "range")[0] < 20_000.0
    });
    IS_HELD.store(false, Relaxed);
    let words = |command: &str| {
        command
            .split(' ')
            .filter(|word| !word.contains("--te"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let near = desktop.settled_command();
    assert!(
        near.contains("--terrain=http://127.0.0.1") && !far.contains("SECRET"),
        "{near}"
    );
    assert_shows(
        &desktop,
        &workspace,
        format!("{} --terrain {terrain}", words(&near)),
    );
    let log = desktop.quit();
    assert!(
        log.matches("401 Unauthorized").count() == 1 && !log.contains("SECRET"),
        "{log}"
    );
}
