//! `localis check`: tests a device, and writes a report.
//!
//! The cases run in a worker process, which is this same command with the hidden flag `--worker`. A
//! driver that crashes or hangs then fails one case, and a new worker takes the rest.

use super::console::print;
use super::output::write_json;
use super::parsers::within;
use crate::base::array::distinct;
use crate::base::{Error, Result};
use crate::camera::Limit;
use crate::check::{self, CASES, Case, Validation, evidence_files};
use crate::render::DeviceOptions;
use clap::builder::PossibleValuesParser;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// Where a check that fails leaves its report, if it was given no folder.
const FOLDER_OF_FAILURES: &str = "localis-check";
const REPORT_FILE: &str = "check.json";

/// Test a device: draw small scenes, and compare each with a brute-force reference
///
/// The check needs no display, network or data, and uses the Vulkan validation layer if that is
/// installed. The exit status is 0 if every case passes, and 1 if not.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis check
  localis check --device 1 -o report
  localis check --cases races,timestamps")]
pub struct CheckArgs {
    /// The folder for the report check.json and for the pictures of failed cases [default:
    /// localis-check, which is written only if a case fails]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The cases to run, separated by commas [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(CASES.iter().map(|case| case.name)))]
    cases: Vec<String>,
    /// The seconds that one case may take before it counts as failed
    #[arg(long, value_name = "S", default_value = "120", value_parser = within(&Limit::SECONDS))]
    timeout: f64,
    /// The Vulkan device to test, by its number in `localis devices` [default: the best usable one]
    #[arg(long, value_name = "N")]
    device: Option<usize>,
    /// Fail if the Vulkan validation layer is not installed
    #[arg(long)]
    validate: bool,
    /// Run without the validation layer, even if it is installed. Cannot be combined with
    /// --validate
    #[arg(long, conflicts_with = "validate")]
    no_validation: bool,
    /// Test the shaders in this folder in place of the built-in ones. Needs a build with the cargo
    /// feature shader-reload
    #[arg(long, value_name = "DIR")]
    shaders: Option<PathBuf>,
    /// Run the cases in this process, for the process that supervises them
    #[arg(long, hide = true)]
    worker: bool,
}

impl CheckArgs {
    fn folder(&self) -> &Path {
        self.output
            .as_deref()
            .unwrap_or(Path::new(FOLDER_OF_FAILURES))
    }

    fn chosen_cases(&self) -> Vec<&'static Case> {
        if self.cases.is_empty() {
            return CASES.iter().collect();
        }
        distinct(&self.cases)
            .into_iter()
            .filter_map(|name| CASES.iter().find(|case| case.name == name))
            .collect()
    }

    fn validation(&self) -> Validation {
        if self.validate {
            Validation::Required
        } else if self.no_validation {
            Validation::Off
        } else {
            Validation::IfInstalled
        }
    }

    /// Returns the command that starts a worker for the named cases.
    fn worker_command(&self, program: &Path, names: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(["check", "--worker", "--cases", &names.join(",")]);
        // With a dot before it, a relative path cannot be taken for a flag.
        command
            .arg("--output")
            .arg(Path::new(".").join(self.folder()));
        if let Some(folder) = &self.shaders {
            command.arg("--shaders").arg(Path::new(".").join(folder));
        }
        if let Some(device) = self.device {
            command.args(["--device", &device.to_string()]);
        }
        if self.validate {
            command.arg("--validate");
        }
        if self.no_validation {
            command.arg("--no-validation");
        }
        command
    }
}

/// Deletes the report and the pictures of an earlier check, which would pass for this one's.
fn remove_earlier_report(folder: &Path) -> Result<()> {
    let pictures = CASES.iter().flat_map(|case| evidence_files(case.name));
    for file in pictures.chain([REPORT_FILE.to_owned()]) {
        let path = folder.join(file);
        if let Err(error) = std::fs::remove_file(&path)
            && error.kind() != ErrorKind::NotFound
        {
            return Err(Error::writing(&path, error));
        }
    }
    Ok(())
}

fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, error))
}

pub fn run(args: CheckArgs) -> Result<()> {
    let cases = args.chosen_cases();
    let folder = args.folder();
    if args.worker {
        let options = DeviceOptions {
            device: args.device,
            shaders: args.shaders.clone(),
            ..DeviceOptions::default()
        };
        return check::work(&cases, options, args.validation(), folder);
    }

    if args.output.is_some() {
        create_folder(folder)?;
    }
    if folder.is_dir() {
        remove_earlier_report(folder)?;
    }
    let program =
        std::env::current_exe().map_err(|error| Error::reading(Path::new("localis"), error))?;
    let names: Vec<&str> = cases.iter().map(|case| case.name).collect();
    let time_limit = Duration::from_secs_f64(args.timeout);
    let report = check::supervise(
        &names,
        time_limit,
        |names| args.worker_command(&program, names),
        print,
    )?;
    if args.output.is_some() || !report.passed {
        create_folder(folder)?;
        write_json(&folder.join(REPORT_FILE), &report)?;
    }

    if let Some(failure) = &report.failure {
        let remedy = format!("{} has this too", folder.join(REPORT_FILE).display());
        return Err(Error::no_device(failure.trim_end_matches('.'), remedy));
    }
    let failed = report.cases.iter().filter(|case| !case.passed).count();
    if failed > 0 {
        return Err(Error::device(
            format!("the device has failed {failed} of {} cases", names.len()),
            format!(
                "Update its driver; if it still fails, attach the folder {} to a bug report",
                folder.display()
            ),
        ));
    }
    let passed = if names.len() == CASES.len() {
        format!("all {} cases", names.len())
    } else {
        names.join(", ")
    };
    print(format_args!(
        "The device has passed {passed}, in {:.0} s.",
        report.seconds
    ))
}
