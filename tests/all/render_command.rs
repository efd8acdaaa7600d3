//! `localis render` and `localis devices`, and the counts that the speed rests on.

use crate::support::maps::prepared;
use crate::support::stage::Stage;
use crate::support::workspace::{Workspace, items, number};
use localis::{DrawOptions, Length, Scene};
use std::collections::HashSet;

fn assert_times_each_pass(stats: &serde_json::Value) {
    assert_eq!(
        (&stats["view"], &stats["method"]),
        (&"valley".into(), &"binned".into())
    );
    assert_eq!(stats["frames"], 3);
    let time = |pass: &str| number(&stats["passes"][pass]);
    let names = "uniforms bounds cull select bin trace lists lines fill_select fills";
    let line_passes: Vec<f64> = names.split(' ').map(time).collect();
    assert!(line_passes.iter().all(|&time| time > 0.0));
    assert!((number(&stats["lines_ms"]) - line_passes.iter().sum::<f64>()).abs() < 1e-6);
    assert!(
        (number(&stats["terrain_ms"]) - time("terrain") - time("shading") - time("ridges")).abs()
            < 1e-6
    );
    assert!(
        number(&stats["tests_per_pixel"]) > 0.0 && stats["gpu_line_bytes"].as_u64().unwrap() > 0
    );
}

#[test]
fn storage_and_texel_buffers_give_the_same_picture_and_stats_time_each_pass() {
    let workspace = Workspace::new();
    // In a frame of odd size, the last row and column are shaded beside pixels that do not exist.
    let render = "render --demo-points 30k --size 321x181 --view valley";
    for kind in ["storage", "texel"] {
        let arguments = format!("{render} -o {kind}.png --stats {kind}.json");
        let outcome = workspace.run_with(&[("LOCALIS_ARRAYS", kind)], &arguments);
        assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
        assert_eq!(
            (outcome.stdout, &*outcome.stderr),
            (format!("{kind}.png\n"), "")
        );
        let stats = workspace.read_json(&format!("{kind}.json"));
        assert_times_each_pass(&stats);
        assert!(
            stats["segments_drawn"].as_u64().unwrap() > 1000,
            "{kind}: {stats}"
        );
    }
    // The two are compiled apart, and may round a near tie between two segments differently.
    let [storage, texel] = ["storage.png", "texel.png"].map(|name| workspace.read_picture(name));
    assert!(
        storage.iter().collect::<HashSet<_>>().len() > 2000,
        "the picture is nearly blank"
    );
    assert!(storage.iter().zip(&texel).filter(|(a, b)| a != b).count() < storage.len() / 10_000);
}

#[test]
fn what_cannot_be_drawn_is_refused_with_a_reason() {
    let workspace = Workspace::new();
    workspace.fails("render -o a.png --size 70000x10", &["70000x10", "--size"]);
    workspace.fails(
        "render -o a.png --device 99",
        &["no Vulkan device 99", "localis devices"],
    );
    workspace.fails("render -o a.jpg", &["a.jpg", "PNG"]);
    workspace.fails("render -o a.png --stats a.png", &["a.png", "two outputs"]);
    let no_driver = [
        ("VK_ICD_FILENAMES", "none.json"),
        ("VK_DRIVER_FILES", "none.json"),
    ];
    for command in ["render -o a.png", "devices"] {
        workspace
            .run_with(&no_driver, command)
            .assert_failed(&["no Vulkan device"]);
    }
    assert!(!workspace.path("a.png").exists());
    assert!(workspace.succeeds("devices").stdout.contains("(default)"));
}

#[test]
fn lists_may_grow_after_the_pipelines_were_made() {
    let map = prepared(Scene::demo_map(50_000, 1).unwrap());
    let mut view = map.view("country").unwrap();
    (view.size, view.tolerance) = ([160, 90], Length::Metres(0.0));
    let mut options = DrawOptions::default();
    options.dynamic_thickness = false;
    let drawn = Stage::of(map)
        .renderer
        .segments_drawn(&view, &options)
        .unwrap();
    // The pipelines are made for the first frame, whose lists hold at most 2 segments of lines and
    // 2 of fills for each 4 x 4 pixels (`first_guess` in `render/bins/lists.rs`). That is under
    // 4,000 here, so the lists must have grown for the frame that drew this many.
    assert!(drawn > Some(10_000), "{drawn:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_portability_driver_is_listed() {
    // The loader knows such a driver by its manifest. So the drivers that are here can pose as one.
    let workspace = Workspace::new();
    let manifests: Vec<std::path::PathBuf> = match std::env::var_os("VK_ICD_FILENAMES") {
        Some(list) => std::env::split_paths(&list).collect(),
        None => {
            let folders = ["/usr/share", "/etc"]
                .iter()
                .flat_map(|top| std::fs::read_dir(format!("{top}/vulkan/icd.d")));
            folders
                .flatten()
                .map(|entry| entry.unwrap().path())
                .collect()
        }
    };
    let posing = manifests.iter().enumerate().map(|(index, path)| {
        let mut manifest: serde_json::Value =
            serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        manifest["file_format_version"] = "1.0.1".into();
        manifest["ICD"]["is_portability_driver"] = true.into();
        workspace.write(&format!("{index}.json"), manifest.to_string())
    });
    let list = std::env::join_paths(posing).unwrap();
    let list = list.to_str().unwrap();
    let outcome = workspace.run_with(
        &[("VK_ICD_FILENAMES", list), ("VK_DRIVER_FILES", list)],
        "devices --validate",
    );
    assert!(
        outcome.status == Some(0) && outcome.stdout.contains("(default)"),
        "{outcome:?}"
    );
}

#[test]
fn the_demo_stays_within_its_counts() {
    let map = prepared(Scene::demo(1_000_000, 1).unwrap());
    let mut stage = Stage::of(map.clone());
    for name in map.view_names() {
        let view = map.view(name).unwrap();
        let stats = stage.measure(&view);
        println!("{name}: {stats:?}");
        // The lower bounds keep a frame that does no work from passing.
        let picture = stage.lines(&view);
        let inked = picture.pixels.iter().filter(|pixel| pixel[3] > 0).count() as f64
            / picture.pixels.len() as f64;
        assert!(inked > 0.01, "{name}: {inked} of the pixels have ink");
        assert!(
            (inked..=3.0).contains(&stats.tests_per_pixel),
            "{name}: {stats:?}"
        );
        assert!(stats.segments_drawn.unwrap() > 500, "{name}: {stats:?}");
        assert!(
            (stats.segments_drawn..=Some(200_000)).contains(&stats.segments_fetched),
            "{name}: {stats:?}"
        );
        assert!(
            (16_000_000..=56_000_000).contains(&stats.gpu_line_bytes),
            "{name}: {stats:?}"
        );
        assert!(
            (10_000..=500_000).contains(&stats.terrain_triangles),
            "{name}: {stats:?}"
        );
    }
}

#[test]
fn a_flight_gives_numbered_pictures_and_the_times_of_each() {
    let workspace = Workspace::new();
    workspace.write_lines(
        "lines.geojson",
        &[vec![[-300.0, 0.0], [0.0, 40.0], [300.0, 0.0]]],
    );
    let views = "[views.a]\nrange = 900\n[views.b]\nrange = 200\ntilt = 60\n\
        [views.c]\nrange = 300\nheading = 90";
    workspace.write("scene.toml", format!("lines = 'lines.geojson'\n{views}"));
    let render = "render scene.toml --size 64x48";
    let outcome = workspace.succeeds(&format!(
        "{render} --path a,b,c --frames 9 -o f.png --stats f.json"
    ));
    assert_eq!(
        Vec::from_iter(outcome.stdout.lines()),
        Vec::from_iter((1..=9).map(|frame| format!("f-000{frame}.png")))
    );
    let stats = workspace.read_json("f.json");
    let frames = items(&stats["frames"]);
    let ranges: Vec<f64> = frames.iter().map(|frame| number(&frame["range"])).collect();
    assert!(
        [ranges[0], ranges[4], ranges[8]] == [900.0, 200.0, 300.0]
            && ranges[..5].is_sorted_by(|a, b| a > b),
        "{ranges:?}"
    );
    assert!(
        frames
            .iter()
            .all(|frame| number(&frame["lines_ms"]) > 0.0
                && frame["passes"]["terrain"].is_number())
    );
    assert!(
        workspace.render(&format!("{render} --view b")) == workspace.read_picture("f-0005.png")
    );

    workspace.fails(&format!("{render} --path a,d -o f.png"), &["no view `d`"]);
    workspace.fails(
        &format!("{render} --path a -o f.png"),
        &["two views or more"],
    );
}
