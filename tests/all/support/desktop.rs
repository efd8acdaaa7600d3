//! The viewer on an X server or a Wayland compositor of its own, driven by real mouse and key
//! events.

use super::color::{Rgb, are_close};
use super::wayland::Sway;
use super::workspace::Workspace;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only a hang should ever take this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A child process that is killed when its owner is dropped, also when a test fails.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

enum DisplayServer {
    X11 {
        _process: Process,
        display: String,
        window: String,
    },
    Wayland(Sway),
}

/// A running `localis view`, with the display server that shows it.
pub struct Desktop<'a> {
    viewer: Process,
    server: DisplayServer,
    printed: Receiver<String>,
    workspace: &'a Workspace,
}

/// The pixels of the window, row by row from the top.
pub type Screenshot = Vec<[u8; 3]>;

/// Repeats `attempt` ten times a second until it gives a result. `what` names that result in the
/// panic that follows if none comes.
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

/// Waits until `is_met` returns true, as `eventually` does.
#[track_caller]
pub fn wait_until(what: &str, mut is_met: impl FnMut() -> bool) {
    eventually(what, || is_met().then_some(()));
}

impl<'a> Desktop<'a> {
    /// Starts Xvfb and `localis view` with these arguments, and waits until the map is loaded.
    pub fn open(workspace: &'a Workspace, arguments: &str) -> Self {
        let mut xvfb = Command::new("Xvfb");
        xvfb.args("-displayfd 1 -screen 0 1024x768x24 -nolisten tcp -noreset".split(' '));
        xvfb.stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = Process(xvfb.spawn().expect("scripts/test installs Xvfb"));
        // Xvfb prints the number of its display once it is ready.
        let mut printed = BufReader::new(server.0.stdout.take().unwrap()).lines();
        let display = format!(":{}", printed.next().unwrap().unwrap());

        let mut desktop = Self::on(
            DisplayServer::X11 {
                _process: server,
                display,
                window: String::new(),
            },
            workspace,
            arguments,
        );
        // The title names the input once the map is there.
        let id = eventually("the window", || {
            assert!(
                desktop.viewer.0.try_wait().unwrap().is_none(),
                "{}",
                desktop.log()
            );
            let found = desktop.tool("xdotool", "search --name .-.localis");
            String::from_utf8(found)
                .unwrap()
                .lines()
                .next()
                .map(String::from)
        });
        if let DisplayServer::X11 { window, .. } = &mut desktop.server {
            *window = id;
        }
        desktop.send("windowfocus --sync WINDOW");
        desktop
    }

    /// Starts sway, whose output has the settings `output`, and `localis view` in it. Unlike
    /// `open`, this does not wait for the map.
    pub fn open_on_wayland(workspace: &'a Workspace, output: &str, arguments: &str) -> Self {
        Self::on(
            DisplayServer::Wayland(Sway::start(output)),
            workspace,
            arguments,
        )
    }

    fn on(server: DisplayServer, workspace: &'a Workspace, arguments: &str) -> Self {
        let mut viewer = workspace.command(&format!("view {arguments}"));
        viewer.env("XDG_CACHE_HOME", workspace.path("cache"));
        // Mesa's cache would move there too, and lavapipe would then compile its machine code
        // afresh for each window.
        let user_folders = etcetera::choose_base_strategy().unwrap();
        viewer.env(
            "MESA_SHADER_CACHE_DIR",
            etcetera::BaseStrategy::cache_dir(&user_folders),
        );
        match &server {
            DisplayServer::X11 { display, .. } => {
                viewer
                    .env("DISPLAY", display)
                    .env_remove("WAYLAND_DISPLAY")
                    .env("WINIT_X11_SCALE_FACTOR", "1");
            }
            DisplayServer::Wayland(sway) => {
                sway.connect(&mut viewer);
                // The lavapipe of conda-forge lacks Wayland, so this window takes the system's
                // driver and layer.
                if std::env::var("LOCALIS_TEST_DRIVER").as_deref() != Ok("system") {
                    for name in [
                        "VK_ICD_FILENAMES",
                        "VK_DRIVER_FILES",
                        "VK_LAYER_PATH",
                        "LOCALIS_PATHS",
                        "LOCALIS_ARRAYS",
                    ] {
                        viewer.env_remove(name);
                    }
                }
            }
        }
        let log = std::fs::File::create(workspace.path("viewer.log")).unwrap();
        let mut viewer = Process(viewer.stdout(Stdio::piped()).stderr(log).spawn().unwrap());
        let lines = BufReader::new(viewer.0.stdout.take().unwrap()).lines();
        let (sender, printed) = channel();
        std::thread::spawn(move || {
            lines
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self {
            viewer,
            server,
            printed,
            workspace,
        }
    }

    /// Runs an X11 program and returns its output. `WINDOW` in the arguments stands for the
    /// viewer's window.
    fn tool(&self, program: &str, arguments: &str) -> Vec<u8> {
        let DisplayServer::X11 {
            display, window, ..
        } = &self.server
        else {
            panic!("{program} needs X11")
        };
        // Some of these programs wait for ever if the window has gone.
        let mut command = Command::new("timeout");
        command
            .args([&PATIENCE.as_secs().to_string(), program])
            .args(arguments.replace("WINDOW", window).split_whitespace())
            .env("DISPLAY", display);
        let output = command.output().unwrap();
        assert!(
            !matches!(output.status.code(), Some(124..)),
            "{program} hangs, or is not installed: {}",
            self.log()
        );
        output.stdout
    }

    pub fn sway(&self) -> &Sway {
        let DisplayServer::Wayland(sway) = &self.server else {
            panic!("this is X11")
        };
        sway
    }

    /// Runs a chain of xdotool commands. The window lies in the screen's top left corner.
    pub fn send(&self, commands: &str) {
        self.tool("xdotool", commands);
    }

    pub fn press(&self, key: &str) {
        match &self.server {
            DisplayServer::X11 { .. } => self.send(&format!("key {key}")),
            DisplayServer::Wayland(sway) => sway.press(key),
        }
    }

    /// Types `text` into the field that has the keyboard, and presses Enter.
    pub fn enter(&self, text: &str) {
        self.send(&format!("type {text}"));
        self.press("Return");
    }

    /// Opens a file dialog with `key`, and enters the path of the workspace's file `name`.
    pub fn choose_file(&self, key: &str, name: &str) {
        self.send(&format!("key {key} slash ctrl+a"));
        self.enter(self.workspace.path(name).to_str().unwrap());
    }

    /// Waits until the window's title, which names the files of the map, begins with `start`.
    pub fn await_title(&self, start: &str) {
        wait_until(start, || {
            self.tool("xdotool", "getwindowname WINDOW")
                .starts_with(start.as_bytes())
        });
    }

    /// The next line that the viewer prints.
    pub fn printed(&self) -> String {
        self.printed
            .recv_timeout(PATIENCE)
            .unwrap_or_else(|_| panic!("nothing was printed: {}", self.log()))
    }

    pub fn screenshot(&self) -> Screenshot {
        match &self.server {
            DisplayServer::X11 { .. } => self
                .tool("import", "-silent -window WINDOW -depth 8 rgb:-")
                .as_chunks()
                .0
                .to_vec(),
            DisplayServer::Wayland(sway) => sway.screenshot(),
        }
    }

    /// How many pixels of the window are within `tolerance` of `color` in every channel.
    pub fn count_pixels(&self, color: Rgb, tolerance: u8) -> usize {
        self.screenshot()
            .iter()
            .filter(|pixel| are_close(*pixel, &color, tolerance))
            .count()
    }

    /// The arguments of the `render` command that the key C copies.
    pub fn copy_command(&self) -> String {
        self.press("c");
        self.printed().strip_prefix("localis ").unwrap().to_owned()
    }

    /// Like `copy_command`, but waits until the camera has come to rest.
    pub fn settled_command(&self) -> String {
        let mut command = String::new();
        wait_until("the camera to rest", || {
            let earlier = std::mem::replace(&mut command, self.copy_command());
            earlier == command
        });
        command
    }

    /// What the viewer has written to stderr so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&self.workspace.read("viewer.log")).into_owned()
    }

    /// Presses Q, expects exit status 0, and returns what went to stderr.
    pub fn quit(self) -> String {
        self.press("q");
        self.await_end()
    }

    /// Like `quit`, for a viewer that has been told to quit already.
    pub fn await_end(mut self) -> String {
        let status = eventually("the viewer to end", || self.viewer.0.try_wait().unwrap());
        assert!(status.success(), "{status}: {}", self.log());
        self.log()
    }
}
