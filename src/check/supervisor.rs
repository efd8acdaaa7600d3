//! Runs the cases in worker processes, so that a driver that crashes or hangs fails one case and
//! not the check. The supervisor itself never calls Vulkan.

use super::report::{CaseReport, DeviceReport, Report};
use super::worker::{MESSAGE_MARK, Message};
use crate::base::{Error, Result, Step};
use std::collections::VecDeque;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// A failure quotes this many of the worker's last lines, which hold a panic's message or a
/// driver's complaint.
const QUOTED_LINES: usize = 4;
/// A process that is stuck in the kernel's driver may not end even when it is killed.
const LONGEST_EXIT: Duration = Duration::from_secs(5);

struct Worker {
    process: Child,
    /// What it prints, on either stream.
    lines: Receiver<String>,
    last_words: VecDeque<String>,
}

impl Worker {
    fn start(mut command: Command) -> std::io::Result<Self> {
        let (reader, writer) = std::io::pipe()?;
        let process = command
            .stdin(Stdio::null())
            .stderr(writer.try_clone()?)
            .stdout(writer)
            .spawn()?;
        let (sender, lines) = mpsc::channel();
        std::thread::Builder::new()
            .name("worker's output".into())
            .spawn(move || {
                for line in BufReader::new(reader)
                    .split(b'\n')
                    .map_while(std::io::Result::ok)
                {
                    // Nobody listens any more once the worker has been given up.
                    let _ = sender.send(String::from_utf8_lossy(&line).trim_end().to_owned());
                }
            })?;
        Ok(Self {
            process,
            lines,
            last_words: VecDeque::new(),
        })
    }

    /// The worker's next message, or else what has become of the worker.
    fn next_message(&mut self, time_limit: Duration) -> Result<Message, String> {
        let start = Instant::now();
        self.last_words.clear();
        let fate = loop {
            match self
                .lines
                .recv_timeout(time_limit.saturating_sub(start.elapsed()))
            {
                Ok(line) => {
                    if let Some(message) = self.read(line) {
                        return Ok(message);
                    }
                }
                Err(RecvTimeoutError::Timeout) => {
                    break format!("it did not end within {} s", time_limit.as_secs_f64());
                }
                Err(RecvTimeoutError::Disconnected) => {
                    break format!("it crashed ({})", self.wait_for_exit());
                }
            }
        };
        let mut lines = vec![fate];
        lines.extend(self.last_words.drain(..));
        Err(lines.join("; "))
    }

    fn read(&mut self, line: String) -> Option<Message> {
        if let Some((_, json)) = line.split_once(MESSAGE_MARK)
            && let Ok(message) = serde_json::from_str(json)
        {
            return Some(message);
        }
        if !line.is_empty() {
            self.last_words.push_back(line);
        }
        if self.last_words.len() > QUOTED_LINES {
            self.last_words.pop_front();
        }
        None
    }

    /// Says how the process has ended.
    fn wait_for_exit(&mut self) -> String {
        let start = Instant::now();
        while start.elapsed() < LONGEST_EXIT {
            if let Ok(Some(status)) = self.process.try_wait() {
                return status.to_string();
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        "it is stuck".to_owned()
    }

    /// Returns the device that the worker has opened, or why it has none.
    fn opening(&mut self, time_limit: Duration) -> Result<DeviceReport, String> {
        match self.next_message(time_limit) {
            Ok(Message::Opened(device)) => Ok(*device),
            Ok(Message::Refused(error)) => Err(error),
            Ok(Message::Ended(_)) => Err("the device was never opened".to_owned()),
            Err(fate) => Err(format!("the device could not be opened: {fate}")),
        }
    }

    fn ending(&mut self, time_limit: Duration) -> Result<CaseReport, String> {
        match self.next_message(time_limit)? {
            Message::Ended(report) => Ok(report),
            _ => Err("the case was never run".to_owned()),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // This fails only if the process has ended already.
        let _ = self.process.kill();
        self.wait_for_exit();
    }
}

/// Runs the named cases, each within `time_limit`. `command_for` gives the command of a worker for
/// some of them, and `print` gets the device and each case as soon as they are known.
pub fn supervise(
    names: &[&str],
    time_limit: Duration,
    command_for: impl Fn(&[&str]) -> Command,
    mut print: impl FnMut(String) -> Result<()>,
) -> Result<Report> {
    let start = Instant::now();
    let step = Step::begin("Checking", names.len());
    let mut device: Option<DeviceReport> = None;
    let mut cases: Vec<CaseReport> = Vec::new();
    while cases.len() < names.len() {
        let mut worker = Worker::start(command_for(&names[cases.len()..])).map_err(|error| {
            Error::io(
                format!("the check cannot start its worker: {error}"),
                "Close other programs, and try again",
            )
        })?;
        let opening = worker.opening(time_limit);
        match (&device, &opening) {
            (None, Ok(opened)) => print(device.insert(opened.clone()).to_string())?,
            (None, Err(failure)) => {
                return Ok(Report::new(
                    None,
                    Some(failure.clone()),
                    cases,
                    start.elapsed().as_secs_f64(),
                ));
            }
            // A device that has been lost may need a moment to come back. If it is not back, one
            // more case fails.
            (Some(_), _) => {}
        }
        for name in &names[cases.len()..] {
            let case_start = Instant::now();
            let ending = opening.clone().and_then(|_| worker.ending(time_limit));
            let seconds = case_start.elapsed().as_secs_f64();
            let report = ending.unwrap_or_else(|failure| {
                CaseReport::new(name, Vec::new(), Some(failure), seconds)
            });
            print(report.to_string())?;
            step.advance(1);
            let has_worker_stopped = report.failure.is_some();
            cases.push(report);
            if has_worker_stopped {
                break;
            }
        }
    }
    Ok(Report::new(
        device,
        None,
        cases,
        start.elapsed().as_secs_f64(),
    ))
}
