//! A Wayland compositor of a test's own: sway, with no screen behind it.

use super::desktop::{Process, Screenshot, wait_until};
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

const NOBODY: u32 = 65534;

pub struct Sway {
    /// A `wtype` that only sleeps. It keeps a keyboard on the seat, so that the window is already
    /// listening when another `wtype` presses a key.
    _keyboard: Option<Process>,
    _server: Process,
    folder: tempfile::TempDir,
}

impl Sway {
    /// Starts sway with one output, which has the settings `output`. A window fills that output.
    pub fn start(output: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = folder.path().join("config");
        std::fs::write(
            &config,
            format!("xwayland disable\ndefault_border none\noutput HEADLESS-1 {output}\n"),
        )
        .unwrap();
        let mut server = Command::new("sway");
        server
            .arg("--config")
            .arg(&config)
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("SWAYSOCK");
        server
            .env("XDG_RUNTIME_DIR", folder.path())
            .env("WLR_BACKENDS", "headless")
            .env("WLR_RENDERER", "pixman");
        // Sway refuses to run as root.
        if config.metadata().unwrap().uid() == 0 {
            for path in [folder.path(), &config] {
                chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
            }
            server.uid(NOBODY).gid(NOBODY);
        }
        let server = Process(
            server
                .stderr(Stdio::null())
                .spawn()
                .expect("scripts/test installs sway"),
        );
        let mut sway = Self {
            _keyboard: None,
            _server: server,
            folder,
        };
        wait_until("sway", || {
            sway.command("grim", "-").output().unwrap().status.success()
        });
        sway._keyboard = Some(Process(
            sway.command("wtype", "-s 1000000")
                .spawn()
                .expect("scripts/test installs it"),
        ));
        sway
    }

    /// Makes a program a client of this compositor.
    pub fn connect(&self, command: &mut Command) {
        command
            .env("XDG_RUNTIME_DIR", self.folder.path())
            .env("WAYLAND_DISPLAY", "wayland-1")
            .env_remove("DISPLAY");
    }

    fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        self.connect(command.args(arguments.split_whitespace()));
        command
    }

    pub fn press(&self, key: &str) {
        assert!(
            self.command("wtype", &format!("-s 100 -k {key} -s 100"))
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn set_output(&self, settings: &str) {
        let mut files = self
            .folder
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let socket = files
            .find(|path| {
                path.extension()
                    .is_some_and(|extension| extension == "sock")
            })
            .unwrap();
        let mut message = self.command("swaymsg", &format!("--quiet output HEADLESS-1 {settings}"));
        assert!(message.env("SWAYSOCK", socket).status().unwrap().success());
    }

    pub fn screenshot(&self) -> Screenshot {
        let file = self.command("grim", "-t ppm -").output().unwrap().stdout;
        // Three lines of text come before the pixels.
        file.splitn(4, |&byte| byte == b'\n')
            .last()
            .unwrap()
            .as_chunks()
            .0
            .to_vec()
    }
}
