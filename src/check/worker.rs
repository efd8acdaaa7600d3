//! The process that runs the cases. It reports to the supervisor on its standard output, with one
//! line of JSON for the device and one for each case.

use super::case_run::{CaseRun, Devices, evidence_files};
use super::cases::CheckCase;
use super::report::{CaseReport, DeviceReport};
use crate::base::{Error, Result};
use crate::gpu::{ARRAYS_VARIABLE, PATHS_VARIABLE};
use crate::picture::Picture;
use crate::render::DeviceOptions;
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::path::Path;
use std::time::Instant;

/// Drivers and layers print too, so the worker's own messages start with this.
pub const MESSAGE_MARK: &str = "localis-check: ";

#[derive(Serialize, Deserialize)]
pub enum Message {
    /// The first message, if the device could be opened.
    Opened(Box<DeviceReport>),
    /// The only message if no device could be opened, with the error.
    Refused(String),
    /// A case has ended.
    Ended(CaseReport),
}

/// Whether the cases run under Vulkan's validation layer.
#[derive(Clone, Copy, PartialEq)]
pub enum Validation {
    Required,
    IfInstalled,
    Off,
}

fn send(message: &Message) -> Result<()> {
    let json = serde_json::to_string(message).expect("all keys are strings");
    writeln!(std::io::stdout(), "{MESSAGE_MARK}{json}")
        .map_err(|error| Error::writing(Path::new("stdout"), error))
}

fn open(mut options: DeviceOptions, validation: Validation) -> Result<(Devices, DeviceReport)> {
    options.validate = validation != Validation::Off;
    let mut instance = options.instance(&[]);
    let mut why_not_validated = "off";
    if instance.is_err() && validation == Validation::IfInstalled {
        options.validate = false;
        instance = options.instance(&[]);
        why_not_validated = "off, since no validation layer is installed that loads";
    }
    let instance = instance?;
    let validation = match instance.validation_version() {
        Some(version) => format!("layer {version}, with the synchronization checks"),
        None => why_not_validated.to_owned(),
    };

    let mut overrides = Vec::new();
    for name in [PATHS_VARIABLE, ARRAYS_VARIABLE] {
        if let Ok(value) = std::env::var(name)
            && !value.is_empty()
        {
            overrides.push(format!("{name}={value}"));
        }
    }
    if options.shaders.is_some() {
        overrides.push("shaders from a folder".to_owned());
    }
    let devices = Devices::open(options, instance)?;
    let report = DeviceReport::new(&devices.usual().device, overrides, validation);
    Ok((devices, report))
}

/// Runs one case. Returns its report, and the pictures of its first comparison that has failed.
pub fn run_case(case: &CheckCase, devices: &mut Devices) -> (CaseReport, Option<[Picture; 3]>) {
    let start = Instant::now();
    let mut run = CaseRun::new(devices, case.arrays);
    let outcome = (case.function)(&mut run);
    let CaseRun {
        measures, evidence, ..
    } = run;
    // The validation layer may have objected when the case's renderers were dropped.
    let failure = outcome
        .and(devices.instance.check())
        .err()
        .map(|error| error.to_string());
    (
        CaseReport::new(case.name, measures, failure, start.elapsed().as_secs_f64()),
        evidence,
    )
}

fn save(pictures: &[Picture; 3], files: &[String; 3], folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, error))?;
    for (picture, file) in pictures.iter().zip(files) {
        picture.save(folder.join(file))?;
    }
    Ok(())
}

/// Runs the cases in turn, and writes the pictures of failures into `folder`. It stops after a case
/// that ends in an error, since the device may be lost. The supervisor then starts another worker
/// for the rest.
pub fn work(
    cases: &[&CheckCase],
    options: DeviceOptions,
    validation: Validation,
    folder: &Path,
) -> Result<()> {
    let (mut devices, device_report) = match open(options, validation) {
        Ok(opened) => opened,
        Err(error) => return send(&Message::Refused(error.to_string())),
    };
    send(&Message::Opened(device_report.into()))?;
    for case in cases {
        let (mut report, evidence) = run_case(case, &mut devices);
        if let Some(pictures) = evidence {
            let files = evidence_files(case.name);
            match save(&pictures, &files, folder) {
                Ok(()) => report.pictures = files.into(),
                Err(error) => report.failure = report.failure.or(Some(error.to_string())),
            }
        }
        let must_stop = report.failure.is_some();
        send(&Message::Ended(report))?;
        if must_stop {
            break;
        }
    }
    Ok(())
}
