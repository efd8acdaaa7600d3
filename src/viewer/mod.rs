//! The interactive window. It draws with the same passes as `render`, and only when something has
//! changed.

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

pub struct Launch {
    pub recipe: Recipe,
    pub first_view: FirstView,
    pub options: DrawOptions,
    pub device: DeviceOptions,
    /// In pixels. Without one the window fits the desktop.
    pub size: Option<[u32; 2]>,
    /// Stands in for the display's own scale.
    pub display_scale: Option<f64>,
    pub vsync: bool,
    /// Draws at a lower resolution while the camera moves, if the device is slow.
    pub adapts_resolution: bool,
    /// Where RenderDoc captures go, in place of numbered files.
    pub capture: Option<PathBuf>,
    /// Shows a result outside the window too.
    pub print: fn(&str),
    /// Gives the warnings that any thread has logged since the last call.
    pub take_warnings: fn() -> Vec<String>,
}

enum Stage {
    Starting(Box<Launch>),
    Running(Box<App>),
    Ended(Result<()>),
}

impl Stage {
    fn run(&mut self, event_loop: &ActiveEventLoop, step: impl FnOnce(&mut App) -> Result<()>) {
        let Self::Running(app) = self else { return };
        let outcome = step(app);
        if outcome.is_err() || app.wants_to_quit() {
            let Self::Running(app) = std::mem::replace(self, Self::Ended(Ok(()))) else {
                return;
            };
            *self = Self::Ended(outcome.and(app.close()));
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for Stage {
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
            app.tick()
                .map(|next| event_loop.set_control_flow(ControlFlow::WaitUntil(next)))
        });
    }
}

fn no_window(cause: impl std::fmt::Display) -> Error {
    // winit's messages start with the place in its source.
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

/// Returns when the window is closed.
pub fn run(launch: Launch) -> Result<()> {
    let mut stage = Stage::Starting(Box::new(launch));
    EventLoop::new()
        .map_err(no_window)?
        .run_app(&mut stage)
        .map_err(no_window)?;
    match stage {
        Stage::Ended(outcome) => outcome,
        _ => Ok(()),
    }
}
