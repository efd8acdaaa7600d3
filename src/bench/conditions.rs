//! The conditions in which two runs differ: what they drew, and what they drew it on.

use super::results::{Dataset, Results, ViewFacts};

pub struct Difference {
    pub subject: String,
    /// The condition in the first run, and in the second.
    pub values: [String; 2],
    /// Whether the runs drew different pictures for it, so that their times do not rank the
    /// machines or the programs.
    pub changes_work: bool,
}

/// A condition's name, whether it changes the work, and its value in a run.
type Condition = (&'static str, bool, fn(&Results) -> String);

const CONDITIONS: [Condition; 11] = [
    ("frame size", true, |run| {
        format!("{}x{}", run.size[0], run.size[1])
    }),
    ("tolerance", true, |run| run.settings.tolerance.clone()),
    ("topology", true, |run| on_or_off(run.settings.topology)),
    ("data", true, describe_data),
    ("device", false, |run| run.device.clone()),
    ("driver", false, |run| run.driver.clone()),
    ("paths", false, |run| {
        run.choices
            .map_or("not recorded".into(), |choices| choices.to_string())
    }),
    ("validation", false, |run| on_or_off(run.settings.validate)),
    ("camera motion", false, |run| {
        format!("{} px a frame", run.settings.motion_pixels)
    }),
    ("version", false, |run| run.version.clone()),
    ("progress", false, |run| {
        if run.complete {
            "complete".into()
        } else {
            "ended early".into()
        }
    }),
];

fn on_or_off(is_on: bool) -> String {
    if is_on { "on".into() } else { "off".into() }
}

fn describe_data(run: &Results) -> String {
    let mut sizes: Vec<String> = Vec::new();
    for dataset in &run.datasets {
        sizes.push(format!(
            "{} points in {} segments",
            dataset.source_points, dataset.segments
        ));
    }
    sizes.join(" and ")
}

/// Rounded, since two machines may frame the same data differently in the last bits.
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

/// The style and the cameras of one data set in both runs, each under its subject.
fn conditions_of_dataset(a: &Dataset, b: &Dataset) -> Vec<(String, [String; 2])> {
    // The last release recorded no checksum, which leaves the count of classes to go by.
    let has_checksums = a.style_checksum.is_some() && b.style_checksum.is_some();
    let styles = [a, b].map(|dataset| match &dataset.style_checksum {
        Some(checksum) if has_checksums => {
            format!("{} classes with the checksum {checksum}", dataset.classes)
        }
        _ => format!("{} classes", dataset.classes),
    });
    let mut conditions = vec![(format!("the style of {}", a.name), styles)];
    for view in &a.views {
        if let Some(other) = b.views.iter().find(|other| other.name == view.name) {
            conditions.push((
                format!("the camera of {}", view.name),
                [view, other].map(describe_camera),
            ));
        }
    }
    conditions
}

pub fn differences(a: &Results, b: &Results) -> Vec<Difference> {
    let mut all: Vec<Difference> = Vec::new();
    for (subject, changes_work, value) in CONDITIONS {
        all.push(Difference {
            subject: subject.into(),
            values: [value(a), value(b)],
            changes_work,
        });
    }
    for (in_a, in_b) in a.datasets.iter().zip(&b.datasets) {
        for (subject, values) in conditions_of_dataset(in_a, in_b) {
            all.push(Difference {
                subject,
                values,
                changes_work: true,
            });
        }
    }
    all.retain(|difference| difference.values[0] != difference.values[1]);
    all
}
