//! All that the program prints. Results go to stdout. Warnings, the times of steps and the progress
//! bar go to stderr.

use crate::base::progress::{self, Progress};
use crate::base::{Error, Result, lock, panics};
use crate::viewer::SHOWN_AS_NOTICE;
use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use log::{Level, LevelFilter, Log, Metadata, Record};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

/// The resolution of the progress bar.
const BAR_STEPS: u64 = 1000;

/// The progress bar on the screen, if there is one. Whoever prints holds this lock, with the bar
/// cleared.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// The warnings printed so far. Each is printed once, though the viewer may load a file many times.
static PRINTED_WARNINGS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// The warnings that the viewer has yet to show, or `None` in the commands that have no window.
static WARNINGS_FOR_VIEWER: Mutex<Option<Vec<String>>> = Mutex::new(None);

/// From now on, warnings are also collected for `take_warnings`.
pub fn collect_warnings() {
    lock(&WARNINGS_FOR_VIEWER).get_or_insert_default();
}

pub fn take_warnings() -> Vec<String> {
    lock(&WARNINGS_FOR_VIEWER)
        .as_mut()
        .map(std::mem::take)
        .unwrap_or_default()
}

/// Erases the progress bar. No new bar appears while the returned guard lives.
fn clear_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    let mut bar = lock(&BAR);
    if let Some(bar) = bar.take() {
        bar.finish_and_clear();
    }
    bar
}

/// Prints a line of results to stdout. A closed pipe, such as `head` leaves, is no error.
pub fn print(line: impl Display) -> Result<()> {
    let _bar = clear_bar();
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::io(
            format!("cannot write to the standard output: {error}"),
            "Send it somewhere else",
        )),
        _ => Ok(()),
    }
}

/// Prints a line to stderr, where a failure has nowhere to be reported.
pub fn report(line: impl Display) {
    let _bar = clear_bar();
    writeln!(io::stderr(), "{line}").ok();
}

/// Groups the digits of a count: `1234567` gives `1,234,567`.
pub fn grouped(count: usize) -> String {
    indicatif::HumanCount(count as u64).to_string()
}

struct Logger;

impl Log for Logger {
    /// Passes all our own messages, and only the errors of other crates, whose remarks mean nothing
    /// to users. The errors of rustls are left out, since we report a failed connection ourselves.
    fn enabled(&self, metadata: &Metadata) -> bool {
        let is_relevant_error =
            metadata.level() == Level::Error && !metadata.target().starts_with("rustls");
        is_relevant_error || metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let message = record.args().to_string();
        if record.level() <= Level::Warn
            && record.target() != SHOWN_AS_NOTICE
            && let Some(warnings) = &mut *lock(&WARNINGS_FOR_VIEWER)
        {
            warnings.push(message.clone());
        }
        match record.level() {
            Level::Error => report(format_args!("error: {message}")),
            Level::Warn => {
                if lock(&PRINTED_WARNINGS).insert(message.clone()) {
                    report(format_args!("warning: {message}"));
                }
            }
            _ => report(message),
        }
    }

    fn flush(&self) {}
}

/// Installs the logger and, on a terminal, a thread that shows the running step.
pub fn start(verbose: bool) {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(if verbose {
            LevelFilter::Info
        } else {
            LevelFilter::Warn
        });
    }
    hide_expected_panics();
    if io::stderr().is_terminal() {
        // If the thread cannot start, the program just runs without a bar.
        let _bar = std::thread::Builder::new().spawn(|| {
            loop {
                std::thread::sleep(Duration::from_millis(100));
                update_bar();
            }
        });
    }
}

/// Silences the panics that a file reader catches and turns into errors.
fn hide_expected_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panics::is_expected() {
            usual(panic);
        }
    }));
}

/// Erases the progress bar before the program ends.
pub fn finish() {
    drop(clear_bar());
}

fn update_bar() {
    // The step is read under the lock, so that no bar appears after the last step has ended and
    // been cleared.
    let mut shown = lock(&BAR);
    let Some(Progress {
        name,
        share,
        time_left,
    }) = progress::current()
    else {
        if let Some(bar) = shown.take() {
            bar.finish_and_clear();
        }
        return;
    };
    let bar = shown.get_or_insert_with(|| {
        ProgressBar::with_draw_target(Some(BAR_STEPS), ProgressDrawTarget::stderr())
    });
    let template = if share.is_some() {
        "{spinner} {msg} [{bar:30}] {percent}%{prefix}"
    } else {
        "{spinner} {msg}"
    };
    bar.set_style(
        ProgressStyle::with_template(template)
            .expect("the template is valid")
            .progress_chars("=> "),
    );
    bar.set_message(name);
    bar.set_prefix(time_left.map_or(String::new(), |left| {
        format!(", {} left", HumanDuration(left))
    }));
    bar.set_position((share.unwrap_or(0.0) * BAR_STEPS as f32) as u64);
    bar.tick();
}
