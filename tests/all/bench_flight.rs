//! `localis bench --flight`. A flight runs in real time, so these tests hold what is true at any
//! speed.

use crate::support::workspace::{Workspace, items, number};
use serde_json::{Value, json};

fn flights_in(workspace: &Workspace, folder: &str) -> Vec<Value> {
    let results = workspace.read_json(&format!("{folder}/results.json"));
    assert_eq!(results["complete"], true);
    results["flights"].as_array().unwrap().clone()
}

/// Checks that a flight's summary agrees with its list of frames.
fn assert_is_consistent(flight: &Value) {
    let frames = items(&flight["frames"]);
    let shown: Vec<&Value> = frames
        .iter()
        .filter(|frame| frame["whole"] == true)
        .collect();
    let refresh_ms = 1e3 / number(&flight["display_hz"]);
    assert!(frames.is_sorted_by(|one, next| number(&one["refresh"]) < number(&next["refresh"])));
    for frame in frames {
        assert!(
            number(&frame["refresh"]) * refresh_ms > number(&frame["begun_ms"]),
            "{frame}"
        );
    }
    let refreshes =
        number(&shown[shown.len() - 1]["refresh"]) - number(&frames[0]["refresh"]) + 1.0;
    assert_eq!(number(&flight["refreshes"]), refreshes);
    assert_eq!(
        number(&flight["dropped_frames"]),
        refreshes - shown.len() as f64
    );
    assert_eq!(flight["shown_frames"], shown.len());
    assert_eq!(flight["lost_frames"], frames.len() - shown.len());
    assert_eq!(
        flight["coarse_frames"],
        shown
            .iter()
            .filter(|frame| !frame["coarse_error"].is_null())
            .count()
    );
    for times in ["frame_ms", "device_ms", "host_ms"] {
        let percentiles = ["p50", "p95", "p99", "max"].map(|name| number(&flight[times][name]));
        assert!(
            percentiles[0] > 0.0 && percentiles.is_sorted(),
            "{times}: {percentiles:?}"
        );
    }
    assert!(number(&flight["frame_ms"]["p50"]) > 0.999 * refresh_ms);
}

#[test]
fn a_flight_reports_its_frames_in_all_three_places() {
    let workspace = Workspace::new();
    workspace.write_lines(
        "lines.geojson",
        &[vec![[-40.0, 0.0], [0.0, 30.0], [40.0, 0.0]]],
    );
    workspace.write(
        "scene.toml",
        "lines = ['lines.geojson']\n[views.'<b>x']\ntilt = 40\n[views.above]\ntilt = 0",
    );
    let run = "bench --flight --size 96x64 --leg-seconds 0.3";
    let printed = workspace
        .succeeds(&format!(
            "{run} scene.toml --display-rate 144 --full-resolution -o a"
        ))
        .stdout;
    let [flight] = &flights_in(&workspace, "a")[..] else {
        panic!("not one flight")
    };
    assert_is_consistent(flight);
    for (field, expected) in [
        ("method", json!("binned")),
        ("path", json!(["<b>x", "above"])),
        ("seconds", json!(0.3)),
        ("display_hz", json!(144.0)),
        ("reduced_frames", json!(0)),
        ("coarse_frames", json!(0)),
    ] {
        assert_eq!(flight[field], expected, "{field}");
    }
    let last = items(&flight["frames"]).last().unwrap();
    assert!(
        number(&last["begun_ms"]) >= 300.0
            && last["whole"] == true
            && last["size"] == json!([96, 64]),
        "{last}"
    );
    let html = workspace.read_text("a/report.html");
    for words in ["at 144 Hz", "frame time", "dropped", "coarse"] {
        assert!(
            printed.contains(words) && html.contains(words),
            "{words}: {printed}"
        );
    }
    assert!(html.contains("&lt;b&gt;x") && !html.contains("<b>x"));

    workspace.succeeds(&format!("{run} scene.toml --views above,above -o alike"));
    assert_is_consistent(&flights_in(&workspace, "alike")[0]);

    // A file has one view, from which the flight descends.
    workspace.succeeds(&format!("{run} lines.geojson --methods quads,avd -o b"));
    let flights = flights_in(&workspace, "b");
    assert_eq!(
        Vec::from_iter(flights.iter().map(|flight| &flight["method"])),
        ["quads", "avd"]
    );
    assert!(flights[0]["display_hz"] == 60.0 && items(&flights[0]["path"]).len() == 2);
    flights.iter().for_each(assert_is_consistent);

    workspace.fails(
        &format!("{run} scene.toml --views above,nowhere -o c"),
        &["nowhere"],
    );
    for flags in [
        "--flight --display-rate 0",
        "--display-rate 60",
        "--flight --frames 3",
        "--flight --leg-seconds 0",
    ] {
        assert_eq!(
            workspace
                .run(&format!("bench scene.toml {flags} -o c"))
                .status,
            Some(2),
            "{flags}"
        );
    }
}

#[test]
fn a_flight_within_too_little_memory_keeps_to_it_and_counts_its_coarse_frames() {
    let workspace = Workspace::new();
    workspace.succeeds(
        "bench --flight --demo-points 100k --views city,country,city --tolerance 0 \
         --device-memory 2M --size 128x96 --full-resolution --quick -o a",
    );
    let [flight] = &flights_in(&workspace, "a")[..] else {
        panic!("not one flight")
    };
    assert_is_consistent(flight);
    assert_eq!(
        (&flight["path"], &flight["seconds"]),
        (&json!(["city", "country", "city"]), &json!(2.0))
    );
    assert!(number(&flight["gpu_line_bytes"]) <= number(&flight["device_memory"]));
    assert!(number(&flight["coarse_frames"]) > 0.0, "{flight}");
}
