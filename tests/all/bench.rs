//! `localis bench`

use crate::support::stage::{BERN, plain_style, view};
use crate::support::workspace::{Line, Workspace};
use localis::check::reference::Reference;
use serde_json::{Value, json};

fn results_in(workspace: &Workspace, folder: &str) -> Value {
    serde_json::from_slice(&workspace.read(&format!("{folder}/results.json"))).unwrap()
}

fn number(entry: &Value, field: &str) -> f64 {
    entry[field].as_f64().unwrap_or_else(|| panic!("no {field} in {entry}"))
}

#[test]
fn a_bench_writes_its_files_and_keeps_names_as_text() {
    let workspace = Workspace::new();
    workspace.write_lines("lines.geojson", &[vec![[-40.0, 0.0], [0.0, 30.0], [40.0, 0.0]]]);
    workspace.write("scene.toml", "lines = ['lines.geojson']\n[views.'<b>x']\ntilt = 40\n[views.'=1+1']\ntilt = 0");
    workspace.write("style.toml", plain_style("4m", ""));
    let run = "bench scene.toml --size 96x64 --frames 2 --no-sweep --validate";
    workspace.succeeds(&format!("{run} --style style.toml -o a"));
    let json = results_in(&workspace, "a");
    let results = json["results"].as_array().unwrap();
    assert_eq!(results.len(), 12);
    for field in ["lines_ms", "terrain_ms", "tests_per_pixel", "gpu_line_bytes"] {
        assert!(results.iter().all(|result| result[field].as_f64().unwrap() > 0.0), "{field}");
    }
    let [html, csv] = ["a/report.html", "a/results.csv"].map(|file| String::from_utf8(workspace.read(file)).unwrap());
    assert!(
        html.contains("&lt;b&gt;x")
            && !html.contains("<b>x")
            && html.matches("data:image/png").count() == 2 * (2 + 6 * 3)
    );
    assert!(csv.contains(",'=1+1,avd,") && !csv.contains(",=1+1"));

    // The default style's width is in pixels, which the paper's index cannot hold.
    let outcome = workspace.succeeds(&format!("{run} --methods avd,binned -o b"));
    assert!(
        outcome.stdout.contains("avd did not run") && outcome.stdout.contains("width in pixels"),
        "{}",
        outcome.stdout
    );
    workspace.fails("render scene.toml --method avs -o a.png", &["avs", "pixels", "--method binned"]);
    assert_eq!(workspace.succeeds("bench --compare a b/results.json").stdout.matches("binned").count(), 2);
    workspace.fails("bench --compare a style.toml", &["style.toml", "results.json"]);
}

#[test]
fn the_coverage_error_is_that_against_the_brute_force_reference() {
    let workspace = Workspace::new();
    let zigzag: Line = (0..30).map(|step| [f64::from(step) * 8.0 - 120.0, f64::from(step % 3) * 25.0]).collect();
    let straight = [[-90.0, -40.0], [70.0, 300.0]];
    let mut view = view([0.0, 0.0], 150.0, 20.0, 70.0, [128, 96]);
    view.camera.fov = 50.0;
    let reference = Reference::new(&view, None);
    let is_ground =
        |pixel: &usize| reference.ground_at([(pixel % 128) as f64 + 0.5, (pixel / 128) as f64 + 0.5].into()).is_some();
    let ground: Vec<_> = (0..128 * 96).filter(is_ground).collect();
    assert!(ground.len() < 128 * 90, "the sky must not count, so there has to be some");
    let camera = format!(
        "--look-at {},{} --range 150 --heading 20 --tilt 70 --fov 50 --size 128x96 --validate",
        BERN[0], BERN[1]
    );

    let in_metres = [zigzag.clone(), straight.to_vec()];
    // At this tolerance the zigzag is far off, and at none it is right.
    let cases = [
        ("5m", &in_metres[..], reference.coverage(&in_metres, 5.0), "0", 0.0..0.004),
        ("5m", &in_metres[..], reference.coverage(&in_metres, 5.0), "60m", 0.02..1.0),
        ("3px", &in_metres[1..], reference.screen_coverage(straight, 3.0), "0", 0.0..0.004),
    ];
    for (width, lines, exact, tolerance, bounds) in cases {
        workspace.write_lines("lines.geojson", lines);
        workspace.write("solid.toml", plain_style(width, ""));
        // Neither dashes nor opacity change what a line covers.
        workspace.write("faint.toml", format!("[[class]]\nwidth = '{width}'\ncolor = '#ffffff40'\ndash = [1, 1]"));
        let input = format!("lines.geojson {camera} --tolerance {tolerance} --no-topology");
        workspace.succeeds(&format!("render {input} --style solid.toml --lines-only -o a.png"));
        workspace.succeeds(&format!("bench {input} --style faint.toml --methods binned --frames 1 --no-sweep -o a"));
        let drawn: Vec<_> = workspace.read_picture("a.png").iter().map(|pixel| f64::from(pixel[3]) / 255.0).collect();
        let error = ground.iter().map(|&at| (drawn[at] - exact[at]).abs()).sum::<f64>() / ground.len() as f64;
        let ink = drawn.iter().sum::<f64>() / exact.iter().sum::<f64>();
        let result = &results_in(&workspace, "a")["results"][0];
        let reported = number(result, "coverage_error");
        assert!(
            bounds.contains(&reported) && (reported - error).abs() < 4e-4,
            "{width}, {tolerance}: {reported}, {error}"
        );
        assert!((number(result, "ink") - ink).abs() < 0.01, "{width}, {tolerance}: {result}, {ink}");
        assert!(result["lines_ms_interval"].is_null());
    }
}

#[test]
fn static_methods_meet_a_static_binned_and_the_report_says_what_has_faded() {
    let workspace = Workspace::new();
    let wave: Line = (0..200).map(|step| [f64::from(step) - 100.0, 3.0 * f64::from(step).sin()]).collect();
    workspace.write_lines("lines.geojson", &[wave, vec![[-100.0, 30.0], [100.0, 40.0]]]);
    let classes = "[[class]]\nmatch = [0]\nwidth = '4m'\n[[class]]\nname = 'path'\nwidth = '4m'\nfade_out = 0.01";
    workspace.write("style.toml", format!("field = 'id'\n{classes}"));
    let run = "bench lines.geojson --style style.toml --size 96x64 --validate";
    let command = format!("{run} --methods binned,avd,avs --frames 3 --sweep 0.25px,8px -o a");
    workspace.succeeds(&command);
    let json = results_in(&workspace, "a");
    assert_eq!((&json["command"], &json["complete"]), (&format!("localis {command}").into(), &true.into()));
    assert_eq!(json["datasets"][0]["views"][0]["faded_classes"], json!(["path"]));
    let [binned, avd, avs] = &json["results"].as_array().unwrap()[..] else { panic!("{json}") };
    let static_binned = &json["static_binned"][0];
    assert!(number(static_binned, "segments_drawn") > number(binned, "segments_drawn"));
    for (baseline, yardstick) in [(avd, binned), (avs, static_binned)] {
        let ratio = number(baseline, "lines_ms") / number(yardstick, "lines_ms");
        let [low, high] = [0, 1].map(|end| baseline["over_binned_interval"][end].as_f64().unwrap());
        assert!(number(baseline, "over_binned") == ratio && low < ratio && ratio < high, "{baseline}");
        assert!(baseline["frames"] == 3 && baseline["lines_ms_p95"].is_null(), "{baseline}");
        // Each is judged by the lines that it is meant to draw.
        assert!(
            [baseline, yardstick].iter().all(|one| (0.9..1.1).contains(&number(one, "ink"))),
            "{baseline} {yardstick}"
        );
    }
    let errors: Vec<_> = json["sweep"].as_array().unwrap().iter().map(|one| number(one, "coverage_error")).collect();
    assert!(errors.len() == 4 && errors[1] > 2.0 * errors[0] && errors[3] > 2.0 * errors[2], "{errors:?}");
    let html = String::from_utf8(workspace.read("a/report.html")).unwrap();
    assert!(html.contains(&command) && html.contains(json["date"].as_str().unwrap()) && html.contains(">1 of 2<"));
    assert!(html.matches("<svg").count() == 6 && !html.contains("NaN"));
}

#[test]
fn the_published_scene_loads_and_its_two_styles_differ_only_in_thickness() {
    let workspace = Workspace::new();
    let source = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    for name in ["scene.toml", "dynamic.style.toml", "static.style.toml"] {
        std::fs::copy(source.join("benches/switzerland").join(name), workspace.path(name)).unwrap();
    }
    std::fs::create_dir_all(workspace.path("data/heights")).unwrap();
    std::fs::copy(source.join("tests/fixtures/lines/roads.osm.pbf"), workspace.path("data/switzerland-latest.osm.pbf"))
        .unwrap();
    for tile in ["N46E007", "N47E009"] {
        workspace.write(&format!("data/heights/{tile}.hgt"), vec![1; 2 * 1201 * 1201]);
    }
    assert_eq!(workspace.info("scene.toml")["views"], json!(["country", "region", "city", "street", "horizon"]));

    let demo = "render --demo-points 30k --view city --size 160x90 --lines-only --validate";
    workspace.succeeds(&format!("{demo} --style dynamic.style.toml -o dynamic.png"));
    workspace.succeeds(&format!("{demo} --style dynamic.style.toml --static-thickness -o a.png"));
    workspace.succeeds(&format!("{demo} --style static.style.toml -o b.png"));
    let [dynamic, by_flag, by_style] = ["dynamic.png", "a.png", "b.png"].map(|name| workspace.read_picture(name));
    let differs = |one: &[[u8; 4]]| one.iter().zip(&by_style).any(|(a, b)| a[3].abs_diff(b[3]) > 1);
    assert!(differs(&dynamic) && !differs(&by_flag));
}
