//! `localis check`: that this device passes, and that a faulty one would not.

use crate::support::workspace::{Workspace, assert_has, items, number};
use serde_json::Value;

fn report_in(workspace: &Workspace, folder: &str) -> Value {
    workspace.read_json(&format!("{folder}/check.json"))
}

#[test]
fn the_device_passes_every_case() {
    let workspace = Workspace::new();
    // The timeout is long, since the other tests take their share of the cores meanwhile.
    let outcome = workspace.succeeds("check --validate --timeout 900 -o report");
    let report = report_in(&workspace, "report");
    let cases = items(&report["cases"]);
    assert!(report["passed"] == true && cases.len() > 25);
    for case in cases {
        assert!(
            case["passed"] == true && number(&case["error"]) <= number(&case["limit"]),
            "{case}"
        );
        assert!(outcome.stdout.contains(case["name"].as_str().unwrap()));
    }
    let device = &report["device"];
    assert!(outcome.stdout.contains(device["driver"].as_str().unwrap()));
    assert!(
        device["validation"]
            .as_str()
            .unwrap()
            .starts_with("layer 1.")
    );
    assert_eq!(workspace.list("report"), ["check.json"]);
}

#[test]
fn the_environment_chooses_the_paths_and_the_reports_say_so() {
    let workspace = Workspace::new();
    for (paths, arrays, words) in [
        ("gpu", "storage", "GPU, lines in storage"),
        ("CPU", "texel", "CPU, lines in texel"),
    ] {
        let variables = [("LOCALIS_PATHS", paths), ("LOCALIS_ARRAYS", arrays)];
        assert_has(&workspace.run_with(&variables, "devices").stdout, &[words]);
        let outcome = workspace.run_with(
            &variables,
            "check --validate --cases grazing-image -o report",
        );
        assert_eq!(outcome.status, Some(0));
        let choices = &report_in(&workspace, "report")["device"]["choices"];
        assert!(
            choices["paths"] == paths.to_lowercase() && choices["arrays"] == arrays,
            "{choices}"
        );
    }
    workspace
        .run_with(&[("LOCALIS_PATHS", "gpus")], "devices")
        .assert_failed(&["Set it to gpu or cpu"]);
}

#[test]
fn a_check_needs_no_validation_layer_and_leaves_no_file_when_it_passes() {
    let workspace = Workspace::new();
    let nothing = workspace.path("nothing");
    let no_layers = [("VK_LAYER_PATH", nothing.to_str().unwrap())];
    let outcome = workspace.run_with(&no_layers, "check --cases sky");
    assert!(
        outcome.status == Some(0) && outcome.stdout.contains("Validation: off, since"),
        "{outcome:?}"
    );
    assert!(!workspace.path("localis-check").exists());
    workspace
        .run_with(&no_layers, "check --cases sky --validate")
        .assert_failed(&["layers are not installed"]);
}

#[test]
fn with_no_device_it_fails_and_says_why() {
    let workspace = Workspace::new();
    workspace.fails("check --device 99", &["there is no Vulkan device 99"]);
    let report = report_in(&workspace, "localis-check");
    assert!(report["passed"] == false && report["failure"].as_str().unwrap().contains("device 99"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_case_whose_process_dies_fails_alone() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    let workspace = Workspace::new();
    let mut command = workspace.command("check --validate --cases races,sky -o report");
    let mut check = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // The device is printed just as the first case begins.
    let mut output = BufReader::new(check.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();
    for process in std::fs::read_dir("/proc").unwrap().flatten() {
        let status = std::fs::read_to_string(process.path().join("status")).unwrap_or_default();
        if status.contains(&format!("\nPPid:\t{}\n", check.id())) {
            Command::new("sh")
                .args(["-c", "kill -ABRT $0"])
                .arg(process.file_name())
                .status()
                .unwrap();
        }
    }
    output.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!(check.wait().unwrap().code(), Some(1));
    let cases = &report_in(&workspace, "report")["cases"];
    assert!(
        cases[0]["failure"].as_str().unwrap().contains("SIGABRT") && cases[1]["passed"] == true,
        "{cases}"
    );
}

#[cfg(not(feature = "shader-reload"))]
#[test]
fn other_shaders_need_their_feature() {
    crate::support::workspace::report_skipped("faults in shaders need the feature shader-reload");
    Workspace::new().fails("check --shaders shaders", &["feature shader-reload"]);
}

#[cfg(feature = "shader-reload")]
mod faults_in_shaders {
    use super::*;

    /// Expects the check's `case` to fail once `right` has become `wrong` in a copy of the shader
    /// `file`.
    fn assert_is_found(case: &str, file: &str, right: &str, wrong: &str) -> Workspace {
        let workspace = Workspace::new();
        workspace.copy_shaders();
        workspace.edit(&format!("shaders/{file}"), right, wrong);
        workspace.fails(
            &format!("check --validate --shaders shaders --cases {case} -o report"),
            &["failed 1 of 1"],
        );
        let found = &report_in(&workspace, "report")["cases"][0];
        assert!(
            found["failure"].is_null() && found["error"].as_f64() > found["limit"].as_f64(),
            "{found}"
        );
        workspace
    }

    #[test]
    fn one_lost_tile_is_found_and_shown_until_a_check_passes() {
        // The fault names the tile by its place. The sprites' order varies between runs, and their
        // size between devices.
        let lost = "cover(sprite); if (bin == uvec2(4, 2)) block.y &= ~(1u << 12);";
        let workspace = assert_is_found(
            "straight-line",
            "binned/strips.vert",
            "cover(sprite);",
            lost,
        );
        let [picture, reference, difference] = ["picture", "reference", "difference"]
            .map(|kind| workspace.read_picture(&format!("report/straight-line-{kind}.png")));
        let is_too_light = |at: usize| picture[at][0] > reference[at][0].saturating_add(64);
        let lost_pixels: Vec<usize> = (0..picture.len()).filter(|&at| is_too_light(at)).collect();
        let tile = (44..48).flat_map(|y| (64..68).map(move |x| y * 133 + x));
        assert_eq!(lost_pixels, Vec::from_iter(tile));
        for at in lost_pixels {
            assert_eq!(difference[at], [0, 0, 255, 255]);
        }

        workspace.succeeds("check --validate --cases sky -o report");
        assert_eq!(workspace.list("report"), ["check.json"]);
    }

    #[test]
    fn a_wrong_high_word_of_a_product_is_found() {
        assert_is_found(
            "lens",
            "common/inclusion.glsl",
            "return product;",
            "return uvec2(product.x, 0u);",
        );
    }

    #[test]
    fn a_filter_that_is_too_short_is_found() {
        assert_is_found(
            "grazing-image",
            "terrain/shading.glsl",
            "max(sides2.x, sides2.y);",
            "min(max(sides2.x, sides2.y), 4.0);",
        );
    }

    #[test]
    fn a_shader_that_does_not_compile_is_named_with_its_line() {
        let workspace = Workspace::new();
        workspace.copy_shaders();
        workspace.edit("shaders/common/srgb.glsl", "#endif", "nonsense\n#endif");
        workspace.fails(
            "render --demo-points 9k --shaders shaders -o a.png",
            &["common/srgb.glsl:"],
        );
        workspace.fails(
            "render --demo-points 9k --shaders nowhere -o a.png",
            &["nowhere", "no folder of shaders"],
        );
    }
}
