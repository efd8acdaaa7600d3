//! The check must fail where a driver is faulty. These tests put faults into pipelines, the clock
//! and the worker process. `tests/all/check.rs` puts them into shaders.

use super::case_run::Devices;
use super::cases::{CASES, CheckCase};
use super::report::CaseReport;
use super::worker::run_case;
use crate::gpu::tests::described_device;
use crate::gpu::{Depth, Graphics, Primitives};

fn case_named(name: &str) -> &'static CheckCase {
    CASES.iter().find(|case| case.name == name).unwrap()
}

/// Runs a case with `fault` applied to the state of every graphics pipeline, and asserts that it
/// fails by its picture.
fn run_with(name: &str, fault: fn(&mut Graphics)) -> CaseReport {
    let mut devices = Devices::of(&described_device(|_| {}));
    devices.usual().fault.set(fault).unwrap();
    let (report, evidence) = run_case(case_named(name), &mut devices);
    assert_eq!(
        report.failure, None,
        "the fault is valid Vulkan, so only the picture can show it"
    );
    assert!(
        !report.passed && report.error > report.limit && evidence.is_some(),
        "{report:?}"
    );
    report
}

#[test]
fn a_driver_that_does_not_blend_fails() {
    run_with("blending", |graphics| graphics.blends = false);
}

#[test]
fn a_driver_that_writes_no_depth_fails() {
    let report = run_with("hidden-ground", |graphics| {
        if graphics.depth == Depth::TestAndWrite {
            graphics.depth = Depth::Test;
        }
    });
    assert!(
        report
            .measures
            .iter()
            .any(|measure| measure.name.contains("hidden roads") && !measure.holds())
    );
}

#[test]
fn a_driver_that_culls_what_it_should_not_fails() {
    run_with("sky", |graphics| {
        if graphics.primitives == Primitives::Triangles {
            graphics.primitives = Primitives::FrontTriangles;
        }
    });
}

#[test]
fn a_driver_that_misstates_the_period_of_its_clock_fails() {
    for (factor, measure) in [
        (100.0, "the device's time over the host's"),
        (0.01, "the host's wait over the device's time"),
    ] {
        let device = described_device(|adapter| adapter.limits.timestamp_period *= factor);
        let (report, _) = run_case(case_named("timestamps"), &mut Devices::of(&device));
        assert!(
            !report.passed && report.measure.as_deref() == Some(measure),
            "{report:?}"
        );
    }
}

#[test]
fn a_case_that_measures_nothing_does_not_pass() {
    assert!(!CaseReport::new("idle", Vec::new(), None, 0.0).passed);
}

/// The workers are shell scripts that print what real workers would.
#[cfg(unix)]
#[test]
fn a_crash_a_hang_and_a_lost_device_each_fail_one_case() {
    use super::report::{CheckMeasurement, DeviceReport};
    use super::worker::{MESSAGE_MARK, Message};

    let device = DeviceReport::new(&described_device(|_| {}), Vec::new(), "off".into());
    let say = |message: Message| {
        format!(
            "echo '{MESSAGE_MARK}{}'\n",
            serde_json::to_string(&message).unwrap()
        )
    };
    let command_for = |names: &[&str]| {
        let mut script =
            say(Message::Opened(device.clone().into())) + "echo a driver prints this\n";
        for &name in names {
            let measures = vec![CheckMeasurement {
                name: "error".into(),
                error: 0.1,
                limit: 0.2,
            }];
            let failure = (name == "lost").then(|| "lost".to_owned());
            let ended = say(Message::Ended(CaseReport::new(
                name, measures, failure, 0.0,
            )));
            script += &match name {
                "crash" => "echo last words >&2; kill -SEGV $$\n".to_owned(),
                "hang" => "exec sleep 600\n".to_owned(),
                "lost" => ended + "exit\n",
                _ => ended,
            };
        }
        let mut command = std::process::Command::new("sh");
        command.args(["-c", &script]);
        command
    };
    let names = ["first", "crash", "second", "hang", "lost", "third"];
    let time_limit = std::time::Duration::from_secs(2);
    let report = super::supervise(&names, time_limit, command_for, |_| Ok(())).unwrap();
    assert!(report.cases.iter().map(|case| case.name.as_str()).eq(names));
    let passed: Vec<bool> = report.cases.iter().map(|case| case.passed).collect();
    assert_eq!(passed, [true, false, true, false, false, true]);
    let [crash, hang] = [1, 3].map(|index| report.cases[index].failure.clone().unwrap());
    assert!(
        crash.contains("SIGSEGV") && crash.contains("last words") && hang.contains("within 2 s"),
        "{crash} {hang}"
    );
    assert!(!report.passed);
}
