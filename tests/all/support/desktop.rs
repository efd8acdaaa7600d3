//! The viewer on an X server of its own, driven by real mouse and key events.

use super::workspace::Workspace;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only a hang should ever take this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Ends with its owner, also when a test fails.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

pub struct Desktop<'a> {
    viewer: Process,
    _server: Process,
    printed: Receiver<String>,
    display: String,
    window: String,
    workspace: &'a Workspace,
}

/// Rows of RGB.
pub type Screenshot = Vec<[u8; 3]>;

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        assert!(start.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

impl<'a> Desktop<'a> {
    pub fn open(workspace: &'a Workspace, arguments: &str) -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-screen", "0", "1024x768x24", "-nolisten", "tcp", "-noreset"]);
        let mut server =
            Process(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("scripts/test installs Xvfb"));
        let display = format!(":{}", BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap());

        let mut viewer = workspace.command(&format!("view --validate {arguments}"));
        viewer.env("DISPLAY", &display).env_remove("WAYLAND_DISPLAY").env("WINIT_X11_SCALE_FACTOR", "1");
        let log = std::fs::File::create(workspace.path("viewer.log")).unwrap();
        let mut viewer = Process(viewer.stdout(Stdio::piped()).stderr(log).spawn().unwrap());
        let (lines, (sender, printed)) = (BufReader::new(viewer.0.stdout.take().unwrap()).lines(), channel());
        std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));

        let mut desktop = Self { viewer, _server: server, printed, display, window: String::new(), workspace };
        // The title names the input once the map is there.
        desktop.window = eventually("the window", || {
            assert!(desktop.viewer.0.try_wait().unwrap().is_none(), "{}", desktop.log());
            let found = desktop.tool("xdotool", "search --name .-.localis");
            String::from_utf8(found).unwrap().lines().next().map(String::from)
        });
        desktop.send("windowfocus --sync WINDOW");
        desktop
    }

    fn tool(&self, program: &str, arguments: &str) -> Vec<u8> {
        let arguments = arguments.replace("WINDOW", &self.window);
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .env("DISPLAY", &self.display)
            .output()
            .expect("scripts/test installs it")
            .stdout
    }

    /// A chain of xdotool commands. The window lies in the screen's corner.
    pub fn send(&self, commands: &str) {
        self.tool("xdotool", commands);
    }

    pub fn screenshot(&self) -> Screenshot {
        self.tool("import", "-silent -window WINDOW -depth 8 rgb:-").as_chunks().0.to_vec()
    }

    /// The arguments of the `render` command that the key C copies.
    pub fn copy_command(&self) -> String {
        self.send("key c");
        let command = self.printed.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("no command: {}", self.log()));
        command.strip_prefix("localis ").unwrap().to_owned()
    }

    /// The same, once the camera has come to rest.
    pub fn settled_command(&self) -> String {
        let mut earlier = String::new();
        eventually("the camera to rest", || {
            let command = self.copy_command();
            (std::mem::replace(&mut earlier, command.clone()) == command).then_some(command)
        })
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&self.workspace.read("viewer.log")).into_owned()
    }

    /// Expects exit status 0, and returns what went to stderr.
    pub fn quit(mut self) -> String {
        self.send("key q");
        let status = eventually("the viewer to end", || self.viewer.0.try_wait().unwrap());
        assert!(status.success(), "{status}: {}", self.log());
        self.log()
    }
}
