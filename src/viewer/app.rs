//! The window, and the frame loop: input, then the panel, then the map, then both onto the screen.

use super::command::render_command;
use super::controls::Action;
use super::first_size::first_size;
use super::jobs::{self, Job, Opened};
use super::overlays::{self, Notice};
use super::pacing::{self, Paced};
use super::preferences::Preferences;
use super::presenter::{Gui, Presenter};
use super::session::Session;
use super::style_files::{self, Change, free_name};
use super::{Launch, dropped, input, no_window, panel};
use crate::camera::View;
use crate::error::{Error, Result};
use crate::gpu::Capturer;
use crate::map::Map;
use crate::render::{DrawOptions, Pipelines};
use crate::scene::Recipe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};
use winit::dpi::{PhysicalSize, Size};
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

/// How often style files are looked at.
const WATCH_PERIOD: Duration = Duration::from_millis(250);
/// How often progress is redrawn.
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);
/// Points from a line's edge within which a click picks it.
const PICK_REACH: f64 = 6.0;

/// Why a map is being opened.
#[derive(PartialEq)]
enum Purpose {
    Start,
    DroppedFile,
    NewClasses,
}

pub struct App {
    presenter: Presenter,
    session: Option<Session>,
    opening: (Job<Result<Opened>>, Purpose),
    pipelines: Arc<Pipelines>,
    gui: egui_winit::State,
    window: Arc<Window>,
    preferences: Preferences,
    notice: Option<Notice>,
    dropped: Vec<PathBuf>,
    capture: Option<PathBuf>,
    display_scale: Option<f64>,
    has_waited_for_display: bool,
    print: fn(&str),
    last_frame: Instant,
    next_frame: Option<Instant>,
    next_watch: Instant,
    quits: bool,
}

impl App {
    pub fn new(event_loop: &ActiveEventLoop, launch: Launch) -> Result<Self> {
        let Launch {
            recipe,
            first_view,
            options,
            device,
            size,
            display_scale,
            vsync,
            adapts_resolution,
            capture,
            print,
        } = launch;
        let asked_for = size.map(|size| PhysicalSize::<u32>::from(size.map(|side| side.min(16384))));
        let window_size = asked_for.map_or_else(|| Size::from(first_size(event_loop)), Size::from);
        let attributes = Window::default_attributes().with_title("localis").with_inner_size(window_size);
        let window = Arc::new(event_loop.create_window(attributes).map_err(no_window)?);
        let presenter = Presenter::new(&window, &device)?;
        let pipelines = Arc::new(match dirs::cache_dir() {
            Some(folder) => Pipelines::cached_in(&presenter.device, &folder.join("localis"))?,
            None => Pipelines::new(&presenter.device),
        });
        let size = size.unwrap_or(<[u32; 2]>::from(window.inner_size()).map(|side| side.max(1)));
        let context = egui::Context::default();
        panel::set_style(&context);
        let scale = window.scale_factor() as f32;
        let side = presenter.device.adapter.limits.max_image_dimension2_d.min(4096);
        let now = Instant::now();
        Ok(Self {
            opening: (jobs::open(pipelines.clone(), recipe, first_view, size, options), Purpose::Start),
            pipelines,
            gui: egui_winit::State::new(
                context,
                egui::ViewportId::ROOT,
                &*window,
                Some(scale),
                None,
                Some(side as usize),
            ),
            presenter,
            session: None,
            window,
            preferences: Preferences { vsync, adapts_resolution, shows_panel: true, shows_help: false },
            notice: None,
            dropped: Vec::new(),
            capture,
            display_scale,
            has_waited_for_display: false,
            print,
            last_frame: now,
            next_frame: Some(now),
            next_watch: now,
            quits: false,
        })
    }

    pub fn wants_to_quit(&self) -> bool {
        self.quits
    }

    /// Fails if the validation layers had anything to say, about the teardown too.
    pub fn close(self) -> Result<()> {
        let instance = self.presenter.device.instance.clone();
        drop(self);
        jobs::stop_all();
        instance.check()
    }

    pub fn on_event(&mut self, event: &WindowEvent) -> Result<()> {
        match event {
            WindowEvent::RedrawRequested => return pacing::redraw(self),
            WindowEvent::CloseRequested => self.quits = true,
            WindowEvent::DroppedFile(path) => self.dropped.push(path.clone()),
            _ => {}
        }
        if self.gui.on_window_event(&self.window, event).repaint {
            self.window.request_redraw();
        }
        Ok(())
    }

    /// Looks after what happens outside the window. Returns when to be called again.
    pub fn tick(&mut self) -> Result<Instant> {
        self.open_dropped();
        self.take_finished_jobs()?;
        let now = Instant::now();
        if now >= self.next_watch {
            self.next_watch = now + WATCH_PERIOD;
            self.reload_styles();
        }
        if self.next_frame.take_if(|due| *due <= now).is_some() {
            self.window.request_redraw();
        }
        Ok(self.next_frame.map_or(self.next_watch, |due| due.min(self.next_watch)))
    }

    fn tell(&mut self, outcome: Result<String>) {
        if let Err(error) = &outcome {
            log::warn!("{error}");
        }
        self.notice = Some(Notice::new(outcome));
        self.window.request_redraw();
    }

    fn open(&mut self, recipe: Recipe, purpose: Purpose) {
        let size = self.window_size().unwrap_or([1, 1]);
        let first_view = Box::new(|map: &Map, size| Ok(View { size, ..map.default_view() }));
        self.opening = (jobs::open(self.pipelines.clone(), recipe, first_view, size, DrawOptions::default()), purpose);
        self.window.request_redraw();
    }

    /// Files come one event at a time, and wait for their turn while another map opens.
    fn open_dropped(&mut self) {
        let Some(session) = self.session.as_ref().filter(|_| !self.dropped.is_empty() && !self.opening.0.is_running())
        else {
            return;
        };
        let recipe = dropped::apply(&session.recipe, std::mem::take(&mut self.dropped));
        self.open(recipe, Purpose::DroppedFile);
    }

    fn take_finished_jobs(&mut self) -> Result<()> {
        match self.opening.0.poll()? {
            Some(Ok(opened)) => {
                let mut session = Session::new(opened);
                if let Some(earlier) = self.session.as_ref().filter(|_| self.opening.1 == Purpose::NewClasses) {
                    session.continue_from(earlier);
                }
                self.window.set_title(&format!("{} - localis", session.recipe.name()));
                self.session = Some(session);
                self.notice = None;
            }
            Some(Err(error)) if self.opening.1 == Purpose::Start => return Err(error),
            Some(Err(error)) => self.tell(Err(error)),
            None => {}
        }
        if let Some(error) = self.session.as_mut().map(Session::poll).transpose()?.flatten() {
            self.tell(Err(error));
        }
        Ok(())
    }

    fn reload_styles(&mut self) {
        let Some(session) = self.session.as_mut().filter(|_| !self.opening.0.is_running()) else { return };
        match session.style_files.reload(session.controls.map.styles_mut()) {
            Ok(None) => {}
            Ok(Some(Change::Looks)) => self.tell(Ok("The style was reloaded".into())),
            Ok(Some(Change::Classes)) => {
                let recipe = session.recipe.clone();
                self.open(recipe, Purpose::NewClasses);
            }
            Err(error) => self.tell(Err(error)),
        }
    }

    /// `None` while it is minimised.
    fn window_size(&self) -> Option<[u32; 2]> {
        let size: [u32; 2] = self.window.inner_size().into();
        (!size.contains(&0) && self.window.is_minimized() != Some(true)).then_some(size)
    }

    fn frame(&mut self) -> Result<()> {
        let Some(size) = self.window_size() else { return Ok(()) };
        let context = self.gui.egui_ctx().clone();
        let raw_input = self.gui.take_egui_input(&self.window);
        let mut actions = self.take_input(&context, &raw_input.events, size);
        let is_busy = self.opening.0.is_running() || self.session.as_ref().is_some_and(Session::is_loading);
        let output = context.run_ui(raw_input, |ui| {
            if let Some(session) = &mut self.session {
                panel::show(ui, session, &mut self.preferences, &self.presenter.device, &mut actions);
                overlays::picked(ui, session);
            }
            overlays::show(ui, is_busy, &mut self.notice, &mut self.preferences.shows_help);
        });
        self.gui.handle_platform_output(&self.window, output.platform_output);
        actions.dedup();
        actions.into_iter().for_each(|action| self.act(action));

        let drawn = self.session.as_mut().map_or(Ok(None), |session| session.draw(self.preferences.adapts_resolution));
        let drawn = drawn.or_else(|error| {
            if !self.session.as_mut().is_some_and(Session::undo_since_last_frame) {
                return Err(error);
            }
            self.tell(Err(error));
            Ok(None)
        });
        let meshes = context.tessellate(output.shapes, output.pixels_per_point);
        let gui = Gui { meshes, textures: output.textures_delta, scale: output.pixels_per_point };
        let picture = self.session.as_ref().map(|session| &session.picture);
        let is_shown = self.presenter.present(size, self.preferences.vsync, picture, gui);

        let is_moving = self.session.as_ref().is_some_and(|session| session.controls.navigation.is_moving());
        let gui_delay = output.viewport_output.get(&egui::ViewportId::ROOT).map(|viewport| viewport.repaint_delay);
        let delays = [
            drawn?,
            (!is_shown? || is_moving).then_some(Duration::ZERO),
            is_busy.then_some(PROGRESS_PERIOD),
            gui_delay,
        ];
        self.next_frame = delays.into_iter().flatten().min().and_then(|delay| Instant::now().checked_add(delay));
        Ok(())
    }

    fn take_input(&mut self, context: &egui::Context, events: &[egui::Event], size: [u32; 2]) -> Vec<Action> {
        let takes_keys = !context.text_edit_focused();
        let seconds = std::mem::replace(&mut self.last_frame, Instant::now()).elapsed().as_secs_f64();
        if let Some(Session { controls, input, picked, .. }) = &mut self.session {
            // After a rest, the time since the last frame is no part of the movement that starts now.
            let seconds = if controls.navigation.is_moving() { seconds } else { seconds.min(1.0 / 60.0) };
            let scale = egui_winit::pixels_per_point(context, &self.window).into();
            let shows_panel = self.preferences.shows_panel;
            controls.view.size = size;
            controls.display_scale = self.display_scale.unwrap_or(self.window.scale_factor());
            // Their order matters: a slow frame may get a key, a move of the mouse and another key at once.
            for event in events {
                input.on_pointer(controls, event, scale, |at| panel::is_on_map(context, shows_panel, at));
                if takes_keys {
                    input::on_key(controls, event);
                }
            }
            controls.advance(seconds);
            if let Some(pixel) = input.click.take() {
                *picked = controls.pick(pixel, PICK_REACH * scale);
            }
        }
        events.iter().filter(|_| takes_keys).filter_map(input::action_of).collect()
    }

    fn act(&mut self, action: Action) {
        let outcome = match (action, &mut self.session) {
            (Action::Quit, _) => return self.quits = true,
            (Action::TogglePanel, _) => return self.change(|app| app.preferences.shows_panel ^= true),
            (Action::ToggleHelp, _) => return self.change(|app| app.preferences.shows_help ^= true),
            (Action::Dismiss, session) => {
                session.iter_mut().for_each(|session| session.picked = None);
                return self.change(|app| (app.notice, app.preferences.shows_help) = (None, false));
            }
            (_, None) => return,
            (Action::CopyCommand, Some(session)) => command_for(session).map(|command| {
                (self.print)(&command);
                self.gui.set_clipboard_text(command);
                "The render command is on the clipboard".into()
            }),
            (Action::SaveScreenshot, Some(session)) => {
                let path = free_name("view", "png");
                session
                    .with_renderer(|renderer, view, options| renderer.render(view, options)?.save(&path))
                    .map(|()| saved(&[path]))
            }
            (Action::SaveStyle, Some(session)) => {
                style_files::save(session.controls.map.styles()).map(|paths| saved(&paths))
            }
            (Action::Capture, Some(session)) => {
                let path = self.capture.clone().unwrap_or_else(|| free_name("frame", "rdc"));
                let draw = || session.with_renderer(|renderer, view, options| renderer.draw(view, options));
                Capturer::new().and_then(|mut capturer| capturer.capture(&path, draw)).map(|_| saved(&[path]))
            }
        };
        self.tell(outcome);
    }

    fn change(&mut self, change: impl FnOnce(&mut Self)) {
        change(self);
        self.window.request_redraw();
    }
}

impl Paced for App {
    fn is_ready(&self) -> bool {
        self.has_waited_for_display
    }

    fn wait_for_display(&mut self) -> Result<()> {
        self.has_waited_for_display = true;
        self.window_size().map_or(Ok(()), |size| self.presenter.wait(size, self.preferences.vsync))
    }

    fn ask_for_redraw(&mut self) {
        self.window.request_redraw();
    }

    fn draw(&mut self) -> Result<()> {
        self.has_waited_for_display = false;
        self.frame()
    }
}

fn saved(paths: &[PathBuf]) -> String {
    let names: Vec<_> =
        paths.iter().map(|path| std::path::absolute(path).as_ref().unwrap_or(path).display().to_string()).collect();
    format!("Saved {}", names.join(" and "))
}

/// Changes in the legend are saved as a style file, which the command then names.
fn command_for(session: &Session) -> Result<String> {
    let mut recipe = session.recipe.clone();
    let controls = &session.controls;
    if session.style_files.differ_from(controls.map.styles()) {
        if controls.map.styles().styles().len() > 1 {
            return Err(Error::invalid_argument(
                "one command cannot name several edited styles",
                "Save the styles, and name them in the scene file",
            ));
        }
        recipe.load.style = style_files::save(controls.map.styles())?.pop();
    }
    Ok(render_command(&recipe, &controls.view, &controls.options, controls.display_scale))
}
