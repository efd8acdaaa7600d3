//! The interactive window of `localis view`. It draws with the same passes as `localis render`, and
//! only when something has changed.
//!
//! `app` owns the window and the frame loop. A `session` is one open map, and its `controls` are
//! what the user steers. `panel` and `overlays` are the widgets, drawn with egui, whose unit is the
//! point: one pixel times the display's scale. Slow work runs in `jobs`.

mod action;
mod app;
mod command;
mod controls;
mod coordinates;
mod dialog;
mod document;
mod dropped;
mod finding;
mod first_size;
mod highlight;
mod input;
mod jobs;
mod layers;
mod measure;
mod navigation;
mod overlays;
mod pacing;
mod panel;
mod preferences;
mod presenter;
mod question;
mod rig;
mod search;
mod session;
mod shader_files;
pub mod shell;
mod style_files;
mod units;
mod warnings;
mod watch;
mod widgets;

pub use warnings::SHOWN_AS_NOTICE;

use crate::base::{Error, Result};
use crate::camera::View;
use crate::map::Map;
use crate::render::{DeviceOptions, DrawOptions};
use crate::scene::Recipe;
use app::App;
use std::path::PathBuf;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::WindowId;

/// Works out the view that a map opens with, in a window of a given size.
pub type FirstView = Box<dyn FnOnce(&Map, [u32; 2]) -> Result<View> + Send>;

/// All that the viewer needs from the command line.
pub struct Launch {
    pub recipe: Recipe,
    pub first_view: FirstView,
    pub options: DrawOptions,
    pub device: DeviceOptions,
    /// The window's size in pixels. Without one the window fits the desktop.
    pub size: Option<[u32; 2]>,
    /// Replaces the display's own scale for the sizes in the style.
    pub display_scale: Option<f64>,
    pub vsync: bool,
    /// Draws at a lower resolution while the camera moves, if the device is slow.
    pub adapts_resolution: bool,
    /// The file for RenderDoc captures. Without one, each capture gets a numbered file.
    pub capture: Option<PathBuf>,
    /// Prints a result, such as a measurement, to the terminal.
    pub print: fn(&str),
    /// Gives the warnings that any thread has logged since the last call.
    pub take_warnings: fn() -> Vec<String>,
}

/// winit lets a window be created only once its event loop runs, so the `App` begins later than the
/// loop.
enum Lifecycle {
    Starting(Box<Launch>),
    Running(Box<App>),
    Ended(Result<()>),
}

impl Lifecycle {
    /// Runs one step of the app. If the step fails or the user quits, closes the app and ends the
    /// loop.
    fn run(&mut self, event_loop: &ActiveEventLoop, step: impl FnOnce(&mut App) -> Result<()>) {
        let Self::Running(app) = self else { return };
        let outcome = step(app);
        if outcome.is_err() || app.wants_to_quit {
            let Self::Running(app) = std::mem::replace(self, Self::Ended(Ok(()))) else {
                return;
            };
            *self = Self::Ended(outcome.and(app.close()));
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for Lifecycle {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        *self = match std::mem::replace(self, Self::Ended(Ok(()))) {
            Self::Starting(launch) => match App::new(event_loop, *launch) {
                Ok(app) => Self::Running(Box::new(app)),
                Err(error) => Self::Ended(Err(error)),
            },
            other => other,
        };
        if matches!(self, Self::Ended(_)) {
            event_loop.exit();
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.run(event_loop, |app| app.on_event(&event));
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        self.run(event_loop, |app| {
            event_loop.set_control_flow(ControlFlow::WaitUntil(app.tick()?));
            Ok(())
        });
    }
}

fn no_window(cause: impl std::fmt::Display) -> Error {
    // winit's messages start with a place in its source code, which is cut off here.
    let cause = cause.to_string();
    let cause = cause
        .rsplit_once(".rs:")
        .and_then(|(_, rest)| rest.split_once(": "))
        .map_or(&*cause, |(_, cause)| cause);
    Error::unsupported(
        format!("cannot open a window: {}", cause.trim_end_matches('.')),
        "Run it on a desktop, or use `localis render`, which needs no display",
    )
}

/// Opens the window, and returns when it is closed.
pub fn run(launch: Launch) -> Result<()> {
    let mut lifecycle = Lifecycle::Starting(Box::new(launch));
    EventLoop::new()
        .map_err(no_window)?
        .run_app(&mut lifecycle)
        .map_err(no_window)?;
    match lifecycle {
        Lifecycle::Ended(outcome) => outcome,
        _ => Ok(()),
    }
}
