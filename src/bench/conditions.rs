//! The conditions in which two runs differ: what they drew, and what they drew it on.

use super::results::{Dataset, Results, ViewFacts};

/// A condition's name, whether it changes the work, and its value in the first and the second run.
/// Runs that did different work drew different pictures, so their times rank neither the machines
/// nor the programs.
type RunDifference = (String, bool, [String; 2]);

/// Returns the name of each condition of a whole run, whether it changes the work, and its value.
fn conditions_of(run: &Results) -> [(&'static str, bool, String); 11] {
    let settings = &run.settings;
    let progress = if run.complete {
        "complete"
    } else {
        "ended early"
    };
    [
        (
            "frame size",
            true,
            format!("{}x{}", run.size[0], run.size[1]),
        ),
        ("tolerance", true, settings.tolerance.clone()),
        ("topology", true, on_or_off(settings.topology)),
        ("data", true, describe_data(run)),
        ("device", false, run.device.clone()),
        ("driver", false, run.driver.clone()),
        ("paths", false, run.describe_choices()),
        ("validation", false, on_or_off(settings.validate)),
        (
            "camera motion",
            false,
            format!("{} px a frame", settings.motion_pixels),
        ),
        ("version", false, run.version.clone()),
        ("progress", false, progress.into()),
    ]
}

fn on_or_off(is_on: bool) -> String {
    if is_on { "on".into() } else { "off".into() }
}

fn describe_data(run: &Results) -> String {
    let mut sizes = Vec::new();
    for dataset in &run.datasets {
        sizes.push(format!(
            "{} points in {} segments",
            dataset.source_points, dataset.segments
        ));
    }
    sizes.join(" and ")
}

/// Rounds the camera's numbers, since two machines may frame the same data differently in the last
/// bits.
fn describe_camera(view: &ViewFacts) -> String {
    let ViewFacts {
        look_at: [x, y],
        range,
        heading,
        tilt,
        fov,
        ..
    } = view;
    format!("{x:.2},{y:.2} from {range:.2} m, heading {heading:.2}, tilt {tilt:.2}, fov {fov:.2}")
}

/// Describes the style of one data set in both runs. An earlier release recorded no checksum, which
/// leaves only the count of classes to go by.
fn describe_styles(a: &Dataset, b: &Dataset) -> [String; 2] {
    let has_checksums = a.style_checksum.is_some() && b.style_checksum.is_some();
    [a, b].map(|dataset| match &dataset.style_checksum {
        Some(checksum) if has_checksums => {
            format!("{} classes with the checksum {checksum}", dataset.classes)
        }
        _ => format!("{} classes", dataset.classes),
    })
}

/// Lists the conditions that have different values in two runs.
pub fn differences(a: &Results, b: &Results) -> Vec<RunDifference> {
    let mut all = Vec::new();
    for ((name, changes_work, in_a), (_, _, in_b)) in
        conditions_of(a).into_iter().zip(conditions_of(b))
    {
        all.push((name.into(), changes_work, [in_a, in_b]));
    }
    for (a, b) in a.datasets.iter().zip(&b.datasets) {
        all.push((
            format!("the style of {}", a.name),
            true,
            describe_styles(a, b),
        ));
        for view in &a.views {
            if let Some(other) = b.views.iter().find(|other| other.name == view.name) {
                let cameras = [view, other].map(describe_camera);
                all.push((format!("the camera of {}", view.name), true, cameras));
            }
        }
    }
    all.retain(|(_, _, [in_a, in_b])| in_a != in_b);
    all
}
