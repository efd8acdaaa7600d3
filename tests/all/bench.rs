//! `localis bench`: its results, its report and figures, and the comparison of two runs.

use crate::support::stage::{BERN, Stage, plain_style, view};
use crate::support::workspace::{Line, Workspace, assert_has, items, number};
use localis::check::reference::Reference;
use localis::{LoadOptions, PrepareOptions, Scene, Style};
use serde_json::{Value, json};

fn results_in(workspace: &Workspace, folder: &str) -> Value {
    workspace.read_json(&format!("{folder}/results.json"))
}

/// A scene of one bent line and two views. The first view's name would break markup.
fn with_two_views(second_view: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write_lines(
        "lines.geojson",
        &[vec![[-40.0, 0.0], [0.0, 30.0], [40.0, 0.0]]],
    );
    let views = format!("[views.'<b>x']\ntilt = 40\n[views.'{second_view}']\ntilt = 0");
    workspace.write("scene.toml", format!("lines = ['lines.geojson']\n{views}"));
    workspace
}

#[test]
fn a_bench_writes_its_files_and_keeps_names_as_text() {
    let workspace = with_two_views("=1+1");
    workspace.write("style.toml", plain_style("4m", ""));
    let run = "bench scene.toml --size 96x64 --frames 2 --no-sweep";
    workspace.succeeds(&format!("{run} --style style.toml -o a"));
    let json = results_in(&workspace, "a");
    let results = items(&json["results"]);
    assert_eq!(results.len(), 12);
    for field in [
        "lines_ms",
        "terrain_ms",
        "tests_per_pixel",
        "gpu_line_bytes",
    ] {
        assert!(
            results.iter().all(|result| number(&result[field]) > 0.0),
            "{field}"
        );
    }
    let [html, csv] = ["a/report.html", "a/results.csv"].map(|file| workspace.read_text(file));
    assert!(
        html.contains("&lt;b&gt;x")
            && !html.contains("<b>x")
            && html.matches("data:image/png").count() == 2 * (2 + 6 * 3)
    );
    assert!(csv.contains(",'=1+1,avd,") && !csv.contains(",=1+1"));

    // The paper's index cannot hold a width in pixels. Each command's advice names its own flag.
    workspace.write("pixels.toml", plain_style("2px", ""));
    let printed = workspace
        .succeeds(&format!(
            "{run} --style pixels.toml --methods avd,binned -o b"
        ))
        .stdout;
    assert_has(
        &printed,
        &["avd did not run", "width in pixels", "Use --methods binned"],
    );
    workspace.fails(
        &format!("{run} --style pixels.toml --method avs -o c"),
        &["no method could run", "--methods binned"],
    );
    workspace.fails(
        "render scene.toml --method avs -o a.png",
        &["avs", "pixels", "--method binned"],
    );
    let compared = workspace
        .succeeds("bench --compare a b/results.json")
        .stdout;
    assert!(
        compared.matches("binned").count() == 3 && compared.contains("differ in the style"),
        "{compared}"
    );
    workspace.fails(
        "bench --compare a style.toml",
        &["style.toml", "results.json"],
    );
}

#[test]
fn the_coverage_error_is_that_against_the_brute_force_reference() {
    let workspace = Workspace::new();
    let zigzag: Line = (0..30)
        .map(|step| [f64::from(step) * 8.0 - 120.0, f64::from(step % 3) * 25.0])
        .collect();
    let straight = [[-90.0, -40.0], [70.0, 300.0]];
    let mut view = view([0.0, 0.0], 150.0, 20.0, 70.0, [128, 96]);
    view.camera.fov = 50.0;
    let reference = Reference::new(&view, None);
    let is_ground = |pixel: &usize| {
        reference
            .ground_at([(pixel % 128) as f64 + 0.5, (pixel / 128) as f64 + 0.5].into())
            .is_some()
    };
    let ground: Vec<_> = (0..128 * 96).filter(is_ground).collect();
    assert!(
        ground.len() < 128 * 90,
        "the sky must not count, so there has to be some"
    );
    let camera = format!(
        "--look-at {},{} --range 150 --heading 20 --tilt 70 --fov 50 --size 128x96",
        BERN[0], BERN[1]
    );

    let in_metres = [zigzag.clone(), straight.to_vec()];

    let of_both = reference.coverage(&in_metres, 5.0);
    let of_straight = reference.screen_coverage(straight, 3.0);
    // At a tolerance of 60 m the zigzag is far off, and at 0 it is right.
    let cases = [
        ("5m", &in_metres[..], &of_both, "0", 0.0..0.004),
        ("5m", &in_metres[..], &of_both, "60m", 0.02..1.0),
        ("3px", &in_metres[1..], &of_straight, "0", 0.0..0.004),
    ];
    for (width, lines, exact, tolerance, bounds) in cases {
        workspace.write_lines("lines.geojson", lines);
        // Neither dashes nor opacity change what a line covers.
        workspace.write(
            "faint.toml",
            format!("[[class]]\nwidth = '{width}'\ncolor = '#ffffff40'\ndash = [1, 1]"),
        );
        let input = format!("lines.geojson {camera} --tolerance {tolerance} --no-topology");
        let mut options = PrepareOptions::default();
        options.topology = false;
        let mut scene =
            Scene::load(workspace.path("lines.geojson"), &LoadOptions::default()).unwrap();
        scene.set_style(&Style::parse(&plain_style(width, "")).unwrap());
        view.tolerance = tolerance.parse().unwrap();
        let drawn = Stage::of(scene.prepare(&options).unwrap()).alpha(&view);
        workspace.succeeds(&format!(
            "bench {input} --style faint.toml --methods binned --frames 1 --no-sweep -o a"
        ));
        let error = ground
            .iter()
            .map(|&at| (drawn[at] - exact[at]).abs())
            .sum::<f64>()
            / ground.len() as f64;
        let ink = drawn.iter().sum::<f64>() / exact.iter().sum::<f64>();
        let result = &results_in(&workspace, "a")["results"][0];
        let reported = number(&result["coverage_error"]);
        assert!(
            bounds.contains(&reported) && (reported - error).abs() < 4e-4,
            "{width}, {tolerance}: {reported}, {error}"
        );
        assert!(
            (number(&result["ink"]) - ink).abs() < 0.01,
            "{width}, {tolerance}: {result}, {ink}"
        );
        assert!(result["lines_ms_interval"].is_null());
    }
}

#[test]
fn static_methods_meet_a_static_binned_and_the_report_says_what_has_faded() {
    let workspace = Workspace::new();
    let wave: Line = (0..200)
        .map(|step| [f64::from(step) - 100.0, 3.0 * f64::from(step).sin()])
        .collect();
    workspace.write_lines(
        "lines.geojson",
        &[wave, vec![[-100.0, 30.0], [100.0, 40.0]]],
    );
    let classes = "[[class]]\nmatch = [0]\nwidth = '4m'\n\
        [[class]]\nname = 'path'\nwidth = '4m'\nfade_out = 0.01";
    workspace.write("style.toml", format!("field = 'id'\n{classes}"));
    let run = "bench lines.geojson --style style.toml --size 96x64";
    let command = format!("{run} --methods binned,avd,avs --frames 3 --sweep 0.25px,8px -o a");
    workspace.succeeds(&command);
    let json = results_in(&workspace, "a");
    let as_run = command.replace("bench", "localis bench --validate");
    assert_eq!(
        (&json["command"], &json["complete"]),
        (&as_run.as_str().into(), &true.into())
    );
    assert_eq!(
        json["datasets"][0]["views"][0]["faded_classes"],
        json!(["path"])
    );
    let [binned, avd, avs] = items(&json["results"]) else {
        panic!("{json}")
    };
    let static_binned = &json["static_binned"][0];
    assert!(number(&static_binned["segments_drawn"]) > number(&binned["segments_drawn"]));
    for (baseline, yardstick) in [(avd, binned), (avs, static_binned)] {
        let ratio = number(&baseline["lines_ms"]) / number(&yardstick["lines_ms"]);
        let [low, high] = [0, 1].map(|end| number(&baseline["over_binned_interval"][end]));
        assert!(
            number(&baseline["over_binned"]) == ratio && low < ratio && ratio < high,
            "{baseline}"
        );
        assert!(
            baseline["frames"] == 3 && baseline["lines_ms_p95"].is_null(),
            "{baseline}"
        );
        // Each method's ink is measured against the lines that it is meant to draw.
        assert!(
            [baseline, yardstick]
                .iter()
                .all(|one| (0.9..1.1).contains(&number(&one["ink"]))),
            "{baseline} {yardstick}"
        );
    }
    let errors: Vec<_> = items(&json["sweep"])
        .iter()
        .map(|one| number(&one["coverage_error"]))
        .collect();
    assert!(
        errors.len() == 4 && errors[1] > 2.0 * errors[0] && errors[3] > 2.0 * errors[2],
        "{errors:?}"
    );
    let html = workspace.read_text("a/report.html");
    assert_has(
        &html,
        &[&as_run, json["date"].as_str().unwrap(), ">1 of 2<"],
    );
    assert!(html.matches("<svg").count() == 7 && !html.contains("NaN"));
}

#[test]
fn the_papers_ratios_are_reported_without_binned() {
    let workspace = with_two_views("../y");
    let run = "bench scene.toml --methods avd,avs,anvs,onvs --size 64x48 --frames 3 --no-sweep \
        -o a";
    let printed = workspace.succeeds(run).stdout;
    let json = results_in(&workspace, "a");
    let [html, csv] = ["a/report.html", "a/results.csv"].map(|file| workspace.read_text(file));
    let time_of = |method: &str, view: &Value| -> f64 {
        let results = items(&json["results"]);
        number(
            &results
                .iter()
                .find(|one| one["method"] == method && one["view"] == *view)
                .unwrap()["lines_ms"],
        )
    };
    let ratios = items(&json["ratios"]);
    assert_eq!(ratios.len(), 9);
    for (entries, [method, against]) in
        ratios
            .chunks(3)
            .zip([["avd", "avs"], ["avs", "anvs"], ["anvs", "onvs"]])
    {
        for entry in entries {
            assert!(
                entry["method"] == method && entry["against"] == against && entry["paired"] == true,
                "{entry}"
            );
            let [low, high] = [0, 1].map(|end| number(&entry["interval"][end]));
            assert!(
                entry["dataset"] == "scene.toml" && (low..high).contains(&number(&entry["ratio"])),
                "{entry}"
            );
        }
        let [first, second, mean] = [0, 1, 2].map(|place| number(&entries[place]["ratio"]));
        assert_eq!(
            first,
            time_of(method, &entries[0]["view"]) / time_of(against, &entries[0]["view"])
        );
        assert!(entries[2]["view"].is_null() && (mean - (first * second).sqrt()).abs() < 1e-9);
        let sentence = format!("{method} over {against}: {mean:.2} times");
        assert!(
            printed.contains(&sentence) && html.contains(&sentence),
            "{printed}"
        );
        assert!(csv.contains(&format!(",{against},{first},")), "{csv}");
    }
    assert!(!printed.contains("binned"), "{printed}");
}

#[test]
fn the_results_record_the_paths_the_arrays_and_the_motion() {
    let workspace = with_two_views("../y");
    for (paths, arrays, flag, motion) in [
        ("gpu", "texel", "", 2.0),
        ("cpu", "storage", "--motion 0", 0.0),
    ] {
        let run = format!(
            "bench scene.toml --methods binned --size 64x48 --frames 1 --no-sweep \
            {flag} -o {paths}"
        );
        let outcome = workspace.run_with(
            &[("LOCALIS_PATHS", paths), ("LOCALIS_ARRAYS", arrays)],
            &run,
        );
        assert_eq!(outcome.status, Some(0), "{outcome:?}");
        let json = results_in(&workspace, paths);
        assert!(
            json["choices"]["paths"] == paths && json["choices"]["arrays"] == arrays,
            "{}",
            json["choices"]
        );
        assert!(
            json["settings"]["motion_pixels"] == motion
                && json["results"][0]["motion_pixels"] == motion
        );
        let words = format!("lines in {arrays} buffers");
        let html = workspace.read_text(&format!("{paths}/report.html"));
        assert!(
            outcome.stdout.contains(&words) && html.contains(&words),
            "{outcome:?}"
        );
    }
    // The counts are those of the view itself, however the camera moves.
    let [moving, still] = ["gpu", "cpu"].map(|folder| results_in(&workspace, folder));
    assert_eq!(
        moving["results"][0]["segments_drawn"],
        still["results"][0]["segments_drawn"]
    );
    let compared = workspace.succeeds("bench --compare gpu cpu").stdout;
    assert_has(&compared, &["differ in paths", "differ in camera motion"]);
}

/// The text of an XML file's elements. It panics unless the file is well formed and has only a
/// figure's elements.
fn text_of_figure(file: &[u8]) -> String {
    use quick_xml::events::Event;
    let mut reader = quick_xml::Reader::from_reader(file);
    let mut text = String::new();
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => {
                let name = String::from_utf8_lossy(tag.name().as_ref()).into_owned();
                assert!(
                    [
                        "svg", "title", "g", "text", "rect", "circle", "polyline", "image"
                    ]
                    .contains(&&*name),
                    "{name}"
                );
                assert!(
                    tag.attributes().all(|attribute| attribute.is_ok()),
                    "{name}"
                );
            }
            Event::Text(letters) => text += &String::from_utf8_lossy(&letters),
            Event::GeneralRef(name) => text += &format!("&{};", String::from_utf8_lossy(&name)),
            Event::Eof => return text,
            _ => {}
        }
    }
}

#[test]
fn each_figure_is_a_file_and_only_a_runs_own_leftovers_are_deleted() {
    // The names of this view and this scene would break paths.
    let workspace = with_two_views("../y");
    std::fs::rename(workspace.path("scene.toml"), workspace.path("Zürich&.toml")).unwrap();
    let run = "bench Zürich&.toml --size 64x48 --frames 2 -o a";
    workspace.succeeds(&format!("{run} --methods binned,avd,avs --sweep 1px,4px"));
    let units = [
        ("coverage-error", "(% of a pixel)"),
        ("differences", "(share of a pixel)"),
        ("frame-time", "(ms)"),
        ("paper-ratios", "avd over avs"),
        ("passes", "(ms)"),
        ("ratios", "avs over binned"),
        ("sweep-error", "4px"),
        ("sweep-time", "(ms)"),
        ("tests-per-pixel", "(per pixel)"),
    ];
    let name_of = |figure: &str| format!("1-zurich-toml-{figure}.svg");
    assert_eq!(
        workspace.list("a/figures"),
        units.map(|(figure, _)| name_of(figure))
    );
    for (figure, unit) in units {
        let file = workspace.read(&format!("a/figures/{}", name_of(figure)));
        let text = text_of_figure(&file);
        assert_has(&text, &[unit, "Zürich&amp;.toml", "../y"]);
        assert!(
            figure.starts_with("sweep") || text.contains("&lt;b&gt;x"),
            "{figure}: {text}"
        );
        assert!(
            !String::from_utf8(file).unwrap().contains("\"NaN"),
            "{figure}"
        );
    }

    // A copy, an edited figure and a file of the user's own all stay.
    let sweep_time = workspace.read(&format!("a/figures/{}", name_of("sweep-time")));
    workspace.write("a/figures/copy.svg", &sweep_time);
    let edited = String::from_utf8(sweep_time)
        .unwrap()
        .replace("white", "ivory");
    workspace.write(&format!("a/figures/{}", name_of("sweep-time")), edited);
    workspace.write("a/figures/own.svg", "<svg/>");
    workspace.succeeds(&format!("{run} --methods quads --no-sweep"));
    let mut kept: Vec<String> = [
        "coverage-error",
        "differences",
        "frame-time",
        "sweep-time",
        "tests-per-pixel",
    ]
    .map(name_of)
    .into();
    kept.extend(["copy.svg".into(), "own.svg".into()]);
    assert_eq!(workspace.list("a/figures"), kept);

    let style = format!("a/figures/{}", name_of("passes"));
    workspace.write(&style, plain_style("4m", ""));
    workspace.fails(&format!("{run} --style {style}"), &["it is an input"]);
    workspace.fails(
        "bench Zürich&.toml -o lines.geojson",
        &["lines.geojson", "must be a folder"],
    );
    assert_eq!(workspace.read(&style), plain_style("4m", "").as_bytes());
}

#[test]
fn a_whole_map_runs_all_methods_and_its_warning_names_the_flags_of_bench() {
    let workspace = Workspace::new();
    workspace.copy("tests/fixtures/lines/village.osm", "village.osm");
    let outcome =
        workspace.succeeds("bench village.osm --osm-map --size 96x64 --frames 1 --no-sweep -o a");
    assert_has(&outcome.stderr, &["draw lines only", "--methods "]);
    assert!(!outcome.stderr.contains("--method "), "{}", outcome.stderr);
    let json = results_in(&workspace, "a");
    let results = items(&json["results"]);
    assert!(
        results.len() == 6 && json["skipped"] == json!([]),
        "{}",
        json["skipped"]
    );
    assert!(
        results.iter().all(|one| number(&one["ink"]) > 0.1),
        "{results:?}"
    );
}

/// Writes a `results.json` with only the fields that the last release wrote. `width` is the frame's
/// width, and also the dataset's number of points. The times are in milliseconds, and the errors
/// are those of coverage in two views.
fn write_old_results(
    workspace: &Workspace,
    name: &str,
    width: u32,
    [binned_time, avd_time]: [f64; 2],
    [far_error, near_error]: [f64; 2],
) {
    let rows = [
        ("far", "binned", binned_time, far_error),
        ("near", "binned", binned_time, 0.004),
        ("far", "avd", avd_time, 0.004),
        ("far", "quads", 30.0, far_error),
        ("near", "quads", 30.0, near_error),
    ];
    let results = rows.map(|(view, method, time, error)| {
        json!({
            "dataset": "roads", "view": view, "method": method, "lines_ms": time,
            "lines_ms_interval": [time / 1.05, time * 1.05],
            "coverage_error": error, "ink": 1.0 - 10.0 * error,
        })
    });
    let ratios = json!([{"method": "avd", "worst": 2.0}]);
    let datasets = json!([{"name": "roads", "source_points": width, "ratios": ratios}]);
    let file =
        json!({"device": name, "size": [width, 100], "datasets": datasets, "results": results});
    workspace.write(name, file.to_string());
}

#[test]
fn two_runs_are_compared_method_by_method_in_time_and_quality() {
    let workspace = Workspace::new();
    // The gain of `binned` and the loss of `avd` would cancel in a mean over both.
    write_old_results(&workspace, "a.json", 200, [10.0, 40.0], [0.004, 0.009]);
    write_old_results(&workspace, "b.json", 200, [5.0, 160.0], [0.009, 0.004]);
    let outcome = workspace.succeeds("bench --compare a.json b.json");
    let lines: Vec<String> = outcome
        .stdout
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    let expected = [
        "roads binned 2 2.00 1.90 to 2.10 B is faster 0.0040 0.0065 A is better",
        "roads avd 1 0.250 0.233 to 0.268 A is faster 0.0040 0.0040 the same",
        "roads quads 2 1.00 0.952 to 1.05 within the noise 0.0065 0.0065 mixed",
    ];
    assert_eq!(lines[lines.len() - 3..], expected);
    assert!(
        lines.iter().any(|line| line.starts_with("roads far binned")
            && line.ends_with("0.0040 0.0090 0.96 0.91"))
    );
    assert_has(
        &outcome.stdout,
        &["differ in device: a.json in A; b.json in B"],
    );
    assert_eq!(outcome.stderr, "");

    write_old_results(&workspace, "c.json", 300, [5.0, 160.0], [0.009, 0.004]);
    let outcome = workspace.succeeds("bench --compare a.json c.json");
    assert_has(&outcome.stdout, &["frame size: 200x100 in A; 300x100 in B"]);
    assert_has(
        &outcome.stderr,
        &["differ in frame size, data, so they did different work"],
    );
}

#[test]
fn the_published_scene_loads_and_its_two_styles_differ_only_in_thickness() {
    let workspace = Workspace::new();
    for name in ["scene.toml", "dynamic.style.toml", "static.style.toml"] {
        workspace.copy(&format!("benches/switzerland/{name}"), name);
    }
    std::fs::create_dir_all(workspace.path("data/heights")).unwrap();
    workspace.copy(
        "tests/fixtures/lines/roads.osm.pbf",
        "data/switzerland-latest.osm.pbf",
    );
    for tile in ["N46E007", "N47E009"] {
        workspace.write(
            &format!("data/heights/{tile}.hgt"),
            vec![1; 2 * 1201 * 1201],
        );
    }
    assert_eq!(
        workspace.info("scene.toml")["views"],
        json!(["country", "region", "city", "street", "horizon"])
    );

    let demo = "render --demo-points 30k --view city --size 160x90 --lines-only";
    let dynamic = workspace.render(&format!("{demo} --style dynamic.style.toml"));
    let by_flag = workspace.render(&format!(
        "{demo} --style dynamic.style.toml --static-thickness"
    ));
    let by_style = workspace.render(&format!("{demo} --style static.style.toml"));
    let differs = |one: &[[u8; 4]]| {
        one.iter()
            .zip(&by_style)
            .any(|(a, b)| a[3].abs_diff(b[3]) > 1)
    };
    assert!(differs(&dynamic) && !differs(&by_flag));
}
