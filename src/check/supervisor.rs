//! Runs the cases in worker processes, so that a driver that crashes or hangs fails one case and
//! not the check. The supervisor itself never calls Vulkan.

use super::report::{CaseReport, CheckReport, DeviceReport};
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
/// How long to wait for a worker to exit. A process that is stuck in the kernel's driver may not
/// end even when it is killed.
const LONGEST_EXIT: Duration = Duration::from_secs(5);

/// A worker process. Dropping this kills it.
struct Worker {
    process: Child,
    /// The lines that the process prints, on either stream.
    lines: Receiver<String>,
    /// The last lines since the last message, at most `QUOTED_LINES`.
    recent_output: VecDeque<String>,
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
                    // The send fails once the worker has been dropped, and then nobody needs the
                    // line.
                    let _ = sender.send(String::from_utf8_lossy(&line).trim_end().to_owned());
                }
            })?;
        Ok(Self {
            process,
            lines,
            recent_output: VecDeque::new(),
        })
    }

    /// Waits for the worker's next message. The error says whether the worker has crashed or hung,
    /// and quotes its last output.
    fn next_message(&mut self, time_limit: Duration) -> Result<Message, String> {
        let start = Instant::now();
        self.recent_output.clear();
        let reason = loop {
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
        let mut lines = vec![reason];
        lines.extend(self.recent_output.drain(..));
        Err(lines.join("; "))
    }

    /// Returns the message in a line of output. Any other line goes into `recent_output`.
    fn read(&mut self, line: String) -> Option<Message> {
        if let Some((_, json)) = line.split_once(MESSAGE_MARK)
            && let Ok(message) = serde_json::from_str(json)
        {
            return Some(message);
        }
        if !line.is_empty() {
            self.recent_output.push_back(line);
        }
        if self.recent_output.len() > QUOTED_LINES {
            self.recent_output.pop_front();
        }
        None
    }

    /// Waits up to `LONGEST_EXIT` for the process to end, and returns its exit status in words.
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
    fn wait_for_device(&mut self, time_limit: Duration) -> Result<DeviceReport, String> {
        match self.next_message(time_limit) {
            Ok(Message::Opened(device)) => Ok(*device),
            Ok(Message::Refused(error)) => Err(error),
            Ok(Message::Ended(_)) => Err("the device was never opened".to_owned()),
            Err(reason) => Err(format!("the device could not be opened: {reason}")),
        }
    }

    /// Returns the report of the worker's next case, or why there is none.
    fn wait_for_case(&mut self, time_limit: Duration) -> Result<CaseReport, String> {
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

/// Runs the named cases, each within `time_limit`. After a case that ends in a failure, a new
/// worker runs the rest. `command_for` gives the command of a worker for a list of cases. `print`
/// gets the text about the device, and about each case, as soon as it is known.
pub fn supervise(
    names: &[&str],
    time_limit: Duration,
    command_for: impl Fn(&[&str]) -> Command,
    mut print: impl FnMut(String) -> Result<()>,
) -> Result<CheckReport> {
    let start = Instant::now();
    let step = Step::begin("Checking", names.len());
    let mut device: Option<DeviceReport> = None;
    let mut cases: Vec<CaseReport> = Vec::new();
    let mut failure = None;
    while cases.len() < names.len() {
        let remaining = &names[cases.len()..];
        let mut worker = Worker::start(command_for(remaining)).map_err(|error| {
            Error::io(
                format!("the check cannot start its worker: {error}"),
                "Close other programs, and try again",
            )
        })?;
        let opened = worker.wait_for_device(time_limit);
        // Only the first worker's failure to open the device ends the check. A device that has been
        // lost may need a moment to come back, so a later worker's fails just one more case.
        if device.is_none() {
            match &opened {
                Ok(opened) => print(device.insert(opened.clone()).to_string())?,
                Err(error) => {
                    failure = Some(error.clone());
                    break;
                }
            }
        }
        for name in remaining {
            let case_start = Instant::now();
            let outcome = match &opened {
                Ok(_) => worker.wait_for_case(time_limit),
                Err(error) => Err(error.clone()),
            };
            let seconds = case_start.elapsed().as_secs_f64();
            let report = outcome.unwrap_or_else(|failure| {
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
    Ok(CheckReport::new(
        device,
        failure,
        cases,
        start.elapsed().as_secs_f64(),
    ))
}
