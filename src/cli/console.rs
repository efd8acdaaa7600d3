//! Results to stdout; warnings, step times and the progress bar to stderr.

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

const STEPS: u64 = 1000;

/// The bar on the screen, if there is one. Whoever prints holds this lock, with the bar cleared.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Each is given once, though the viewer may load a file many times.
static WARNINGS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// The warnings that the viewer has yet to show. It is `None` for the commands that have no window.
static KEPT_WARNINGS: Mutex<Option<Vec<String>>> = Mutex::new(None);

/// From now on warnings are also kept for `take_warnings`.
pub fn keep_warnings() {
    lock(&KEPT_WARNINGS).get_or_insert_default();
}

pub fn take_warnings() -> Vec<String> {
    lock(&KEPT_WARNINGS)
        .as_mut()
        .map(std::mem::take)
        .unwrap_or_default()
}

fn clear_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    let mut bar = lock(&BAR);
    if let Some(bar) = bar.take() {
        bar.finish_and_clear();
    }
    bar
}

/// Prints a line of results. A reader that has gone, as `head` does, is no error.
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

/// `1234567` as `1,234,567`.
pub fn grouped(count: usize) -> impl Display {
    indicatif::HumanCount(count as u64)
}

struct Logger;

impl Log for Logger {
    /// Other crates' remarks mean nothing to our users; their errors may. We report a failed
    /// connection ourselves.
    fn enabled(&self, metadata: &Metadata) -> bool {
        let is_news = metadata.level() == Level::Error && !metadata.target().starts_with("rustls");
        is_news || metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        if record.level() <= Level::Warn && record.target() != SHOWN_AS_NOTICE {
            let warning = record.args().to_string();
            if let Some(kept) = &mut *lock(&KEPT_WARNINGS) {
                kept.push(warning);
            }
        }
        match record.level() {
            Level::Error => report(format_args!("error: {}", record.args())),
            Level::Warn => {
                let warning = record.args().to_string();
                if lock(&WARNINGS).insert(warning.clone()) {
                    report(format_args!("warning: {warning}"));
                }
            }
            _ => report(record.args()),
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
        // Without room for this thread there is only no bar.
        let _bar = std::thread::Builder::new().spawn(|| {
            loop {
                std::thread::sleep(Duration::from_millis(100));
                update_bar();
            }
        });
    }
}

/// A panic that a reader turns into an error about its file is not printed as well.
fn hide_expected_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panics::is_expected() {
            usual(panic);
        }
    }));
}

/// Leaves no bar behind.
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
        shown.take().inspect(ProgressBar::finish_and_clear);
        return;
    };
    let bar = shown.get_or_insert_with(|| {
        ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::stderr())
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
    bar.set_position((share.unwrap_or(0.0) * STEPS as f32) as u64);
    bar.tick();
}
