//! The viewer on an X server or a Wayland compositor of its own, driven by real mouse and key
//! events.

use super::wayland::Sway;
use super::workspace::Workspace;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only a hang should ever take this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Ends with its owner, also when a test fails.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

enum Server {
    X11 {
        _process: Process,
        display: String,
        window: String,
    },
    Wayland(Sway),
}

pub struct Desktop<'a> {
    viewer: Process,
    server: Server,
    printed: Receiver<String>,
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
        server.args([
            "-displayfd",
            "1",
            "-screen",
            "0",
            "1024x768x24",
            "-nolisten",
            "tcp",
            "-noreset",
        ]);
        let mut server = Process(
            server
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .expect("scripts/test installs Xvfb"),
        );
        let display = format!(
            ":{}",
            BufReader::new(server.0.stdout.take().unwrap())
                .lines()
                .next()
                .unwrap()
                .unwrap()
        );

        let mut desktop = Self::on(
            Server::X11 {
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
        if let Server::X11 { window, .. } = &mut desktop.server {
            *window = id;
        }
        desktop.send("windowfocus --sync WINDOW");
        desktop
    }

    /// It does not wait for the map.
    pub fn open_on_wayland(workspace: &'a Workspace, output: &str, arguments: &str) -> Self {
        Self::on(Server::Wayland(Sway::start(output)), workspace, arguments)
    }

    fn on(server: Server, workspace: &'a Workspace, arguments: &str) -> Self {
        let mut viewer = workspace.command(&format!("view --validate {arguments}"));
        viewer.env("XDG_CACHE_HOME", workspace.path("cache"));
        // Mesa's cache would move there too, and lavapipe would then compile its machine code
        // afresh for each window.
        viewer.envs(dirs::cache_dir().map(|folder| ("MESA_SHADER_CACHE_DIR", folder)));
        match &server {
            Server::X11 { display, .. } => {
                viewer
                    .env("DISPLAY", display)
                    .env_remove("WAYLAND_DISPLAY")
                    .env("WINIT_X11_SCALE_FACTOR", "1");
            }
            Server::Wayland(sway) => {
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
        let (lines, (sender, printed)) = (
            BufReader::new(viewer.0.stdout.take().unwrap()).lines(),
            channel(),
        );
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

    fn tool(&self, program: &str, arguments: &str) -> Vec<u8> {
        let Server::X11 {
            display, window, ..
        } = &self.server
        else {
            panic!("{program} needs X11")
        };
        let mut command = Command::new(program);
        command
            .args(arguments.replace("WINDOW", window).split_whitespace())
            .env("DISPLAY", display);
        command.output().expect("scripts/test installs it").stdout
    }

    pub fn sway(&self) -> &Sway {
        let Server::Wayland(sway) = &self.server else {
            panic!("this is X11")
        };
        sway
    }

    /// A chain of xdotool commands. The window lies in the screen's corner.
    pub fn send(&self, commands: &str) {
        self.tool("xdotool", commands);
    }

    pub fn press(&self, key: &str) {
        match &self.server {
            Server::X11 { .. } => self.send(&format!("key {key}")),
            Server::Wayland(sway) => sway.press(key),
        }
    }

    /// It goes to the field that has the keyboard, and ends with Enter.
    pub fn enter(&self, text: &str) {
        self.send(&format!("type {text}"));
        self.press("Return");
    }

    /// In the file dialog, which `key` opens.
    pub fn choose_file(&self, key: &str, name: &str) {
        self.send(&format!("key {key} slash ctrl+a"));
        self.enter(self.workspace.path(name).to_str().unwrap());
    }

    /// The title names the files of the map.
    pub fn await_title(&self, start: &str) {
        eventually(start, || {
            self.tool("xdotool", "getwindowname WINDOW")
                .starts_with(start.as_bytes())
                .then_some(())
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
            Server::X11 { .. } => self
                .tool("import", "-silent -window WINDOW -depth 8 rgb:-")
                .as_chunks()
                .0
                .to_vec(),
            Server::Wayland(sway) => sway.screenshot(),
        }
    }

    /// The arguments of the `render` command that the key C copies.
    pub fn copy_command(&self) -> String {
        self.press("c");
        self.printed().strip_prefix("localis ").unwrap().to_owned()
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
    pub fn quit(self) -> String {
        self.press("q");
        self.await_end()
    }

    /// The same, for a viewer that has been told to quit already.
    pub fn await_end(mut self) -> String {
        let status = eventually("the viewer to end", || self.viewer.0.try_wait().unwrap());
        assert!(status.success(), "{status}: {}", self.log());
        self.log()
    }
}
