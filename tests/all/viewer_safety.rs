//! The viewer loses no edit without asking, and shows its warnings in the window.

use crate::support::desktop::{Desktop, wait_until};
use crate::support::workspace::{Workspace, assert_has};

const PANEL: [u8; 3] = [248; 3];
const WARNING: [u8; 3] = [150, 75, 0];

fn with_lines() -> Workspace {
    let workspace = Workspace::new();
    for (name, north) in [("a.geojson", 0.0), ("b.geojson", 50.0), ("c.geojson", 90.0)] {
        workspace.write_lines(name, &[vec![[-300.0, north], [300.0, north]]]);
    }
    workspace
}

/// Waits until the question about unsaved edits is shown, or gone. It dims the rest of the window,
/// so that little is left of the panel's colour.
fn await_question(desktop: &Desktop<'_>, is_asked: bool) {
    wait_until("the question to come or go", || {
        (desktop.count_pixels(PANEL, 8) < 50_000) == is_asked
    });
}

#[test]
fn quitting_and_opening_ask_before_edits_are_lost_and_saving_keeps_the_users_text() {
    let workspace = with_lines();
    let own = "# My map\n\nlines = ['a.geojson'] # roads\n\n[views.start] # mine\nrange = 900\n";
    workspace.write("my.toml", own);
    let desktop = Desktop::open(&workspace, "my.toml --size 880x600");
    desktop.choose_file("a", "b.geojson");
    desktop.await_title("b.geojson, a.geojson");
    desktop.press("q");
    await_question(&desktop, true);
    desktop.press("Escape");
    await_question(&desktop, false);
    assert_eq!(workspace.read("my.toml"), own.as_bytes());

    desktop.choose_file("o", "c.geojson");
    await_question(&desktop, true);
    desktop.press("Return");
    desktop.await_title("c.geojson");
    let saved = workspace.read_text("my.toml");
    assert_has(
        &saved,
        &[
            "# My map\n",
            " # roads\n",
            "b.geojson",
            "[views.start] # mine\nrange = 900\n",
            "[views.start-2]",
        ],
    );

    // The title changes before the window does, and a click can only hit a panel that was shown.
    desktop.copy_command();
    // This map has no scene file, so saving asks for a name. The click hides the layer.
    desktop.send("mousemove 17 66 click 1 key q");
    await_question(&desktop, true);
    desktop.press("Return");
    desktop.send("key slash ctrl+a");
    desktop.enter(workspace.path("new.toml").to_str().unwrap());
    assert_eq!(desktop.await_end(), "");
    assert!(workspace.read_text("new.toml").contains("hidden = true"));
}

#[test]
fn a_named_view_is_an_edit_and_edits_can_be_discarded() {
    let workspace = with_lines();
    workspace.write("my.toml", "lines = 'a.geojson'");
    let desktop = Desktop::open(&workspace, "my.toml --size 880x600");
    // The clicks hit the menu of views, and then its field for a name.
    desktop.send("mousemove 130 14 click 1 sleep 1 mousemove 160 84 click 1 sleep 1");
    desktop.enter("home");
    desktop.send("key Escape key q");
    await_question(&desktop, true);
    desktop.press("d");
    assert_eq!(desktop.await_end(), "");
    assert_eq!(workspace.read("my.toml"), b"lines = 'a.geojson'");
}

#[test]
fn a_warning_from_loading_shows_in_the_window_until_it_is_dismissed() {
    let workspace = with_lines();
    workspace.write(
        "style.toml",
        "field = 'id'\n[[class]]\nmatch = [7]\n[[class]]\ncolor = 'blue'",
    );
    let desktop = Desktop::open(&workspace, "a.geojson --style style.toml --size 880x600");
    wait_until("the warning", || desktop.count_pixels(WARNING, 8) > 20);
    desktop.press("Escape");
    wait_until("the warning to go", || {
        desktop.count_pixels(WARNING, 8) == 0
    });
    assert_eq!(desktop.quit().matches("matches nothing").count(), 1);
}

#[cfg(feature = "shader-reload")]
#[test]
fn shaders_reload_when_they_change_and_a_slip_in_one_leaves_the_old_ones() {
    const MAGENTA: [u8; 3] = [255, 0, 255];
    let workspace = with_lines();
    workspace.copy_shaders();
    let desktop = Desktop::open(&workspace, "a.geojson --size 880x600 --shaders shaders");
    assert_eq!(desktop.count_pixels(MAGENTA, 8), 0);
    let (file, result) = (
        "shaders/binned/strips.frag",
        "hazed_at(finished(coats), gl_FragCoord.xy, inverse_depth)",
    );
    workspace.edit(file, result, "magenta");
    wait_until("the slip to be named", || {
        desktop.log().contains("binned/strips.frag:")
    });
    workspace.edit(file, "magenta", "vec4(1, 0, 1, 1)");
    wait_until("the new shader to draw", || {
        desktop.count_pixels(MAGENTA, 8) > 500
    });
    desktop.quit();
}
