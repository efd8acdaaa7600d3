//! The window, and the frame loop: input, then the panel, then the map, then both onto the screen.

mod actions;
mod leaving;
mod opening;

use super::action::Action;
use super::dialog::Dialog;
use super::first_size::first_size;
use super::highlight::MapPainter;
use super::jobs::{self, Opened, ViewerJob};
use super::overlays::{self, Notice};
use super::pacing::{self, Paced};
use super::preferences::{PanelSection, Preferences};
use super::presenter::{Gui, Presenter};
use super::session::Session;
use super::shader_files::ShaderFiles;
use super::warnings::{SHOWN_AS_NOTICE, Warnings};
use super::{Launch, input, no_window, panel, question};
use crate::base::Result;
use crate::gpu::Capturer;
use crate::render::{FrameClock, Pipelines, RefreshRate};
use leaving::Leaving;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};
use winit::dpi::{PhysicalSize, Size};
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

/// How often the style files, the shader files and the display's refresh rate are checked. On
/// Wayland no event says that the window has moved to another display.
const WATCH_PERIOD: Duration = Duration::from_millis(250);
/// How often progress is redrawn.
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);
/// A click picks a line within this many points of its edge.
const PICK_REACH: f64 = 6.0;

pub struct App {
    presenter: Presenter,
    /// The map on show, which is `None` until the first map has loaded.
    session: Option<Session>,
    /// Loads the next map.
    opening: ViewerJob<Result<Opened>>,
    /// Whether the map that is being opened is the one on show, with files added or removed.
    keeps_document: bool,
    /// The step that waits for the user to save or discard the edits.
    leaving: Option<Leaving>,
    /// Whether the user has chosen to save the edits, and saving has not begun yet.
    saves_when_ready: bool,
    pipelines: Arc<Pipelines>,
    /// The bytes of `--device-memory`, which hold for every map that is opened.
    allowance: Option<u64>,
    /// Watches the folder of `--shaders`, if that flag was given.
    shader_files: Option<ShaderFiles>,
    gui: egui_winit::State,
    window: Arc<Window>,
    preferences: Preferences,
    notice: Option<Notice>,
    warnings: Warnings,
    take_warnings: fn() -> Vec<String>,
    dialog: Dialog,
    /// Files that were dropped on the window, and have not been opened yet.
    dropped: Vec<PathBuf>,
    /// Input that has arrived, and that no frame has taken yet.
    waiting_events: Vec<egui::Event>,
    capture: Option<PathBuf>,
    display_scale: Option<f64>,
    /// The rate of the display that the window is on.
    refresh_rate: RefreshRate,
    has_waited_for_display: bool,
    print: fn(&str),
    last_frame: Instant,
    /// When to draw again even if no input arrives.
    next_frame: Option<Instant>,
    next_watch: Instant,
    pub wants_to_quit: bool,
}

impl App {
    pub fn new(event_loop: &ActiveEventLoop, launch: Launch) -> Result<Self> {
        let window_size: Size = match launch.size {
            Some(size) => PhysicalSize::<u32>::from(size.map(|side| side.min(16384))).into(),
            None => first_size(event_loop).into(),
        };
        let attributes = Window::default_attributes()
            .with_title("localis")
            .with_inner_size(window_size);
        let window = Arc::new(event_loop.create_window(attributes).map_err(no_window)?);
        let shader_files = launch.device.shaders.clone().map(ShaderFiles::watch);
        let presenter = Presenter::new(&window, &launch.device)?;
        let pipelines = Arc::new(match crate::io::cache::user_cache_folder() {
            Some(folder) => Pipelines::cached_in(&presenter.device, &folder)?,
            None => Pipelines::new(&presenter.device),
        });
        let size = launch
            .size
            .unwrap_or(<[u32; 2]>::from(window.inner_size()).map(|side| side.max(1)));
        let context = egui::Context::default();
        panel::set_style(&context);
        let scale = window.scale_factor() as f32;
        let side = presenter
            .device
            .adapter
            .limits
            .max_image_dimension2_d
            .min(4096);
        let map_size = [
            size[0] - panel::width_in(size, window.scale_factor()),
            size[1],
        ];
        // The button that captures a frame is in the section of the methods.
        let section = Some(if launch.capture.is_some() {
            PanelSection::Methods
        } else {
            PanelSection::View
        });
        let now = Instant::now();
        Ok(Self {
            opening: jobs::open(
                pipelines.clone(),
                launch.device.memory,
                launch.recipe,
                launch.first_view,
                map_size,
                launch.options,
            ),
            allowance: launch.device.memory,
            keeps_document: false,
            leaving: None,
            saves_when_ready: false,
            pipelines,
            shader_files,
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
            preferences: Preferences {
                vsync: launch.vsync,
                adapts_resolution: launch.adapts_resolution,
                shows_panel: true,
                shows_help: false,
                section,
                can_capture: Capturer::new().is_ok(),
            },
            notice: None,
            warnings: Warnings::default(),
            take_warnings: launch.take_warnings,
            dialog: Dialog::default(),
            dropped: Vec::new(),
            waiting_events: Vec::new(),
            capture: launch.capture,
            display_scale: launch.display_scale,
            refresh_rate: RefreshRate::default(),
            has_waited_for_display: false,
            print: launch.print,
            last_frame: now,
            next_frame: Some(now),
            next_watch: now,
            wants_to_quit: false,
        })
    }

    /// Closes the window. Fails if the validation layer has reported anything, even about the
    /// closing.
    pub fn close(self) -> Result<()> {
        let instance = self.presenter.device.instance.clone();
        drop(self);
        jobs::stop_all();
        instance.check()
    }

    pub fn on_event(&mut self, event: &WindowEvent) -> Result<()> {
        match event {
            WindowEvent::RedrawRequested => return pacing::redraw(self),
            WindowEvent::CloseRequested => self.leave(Leaving::Quit),
            WindowEvent::DroppedFile(path) => self.dropped.push(path.clone()),
            _ => {}
        }
        if self.gui.on_window_event(&self.window, event).repaint {
            self.window.request_redraw();
        }
        Ok(())
    }

    /// Looks after what happens between frames: warnings, dropped files, finished jobs and changed
    /// files. Returns when to be called again.
    pub fn tick(&mut self) -> Result<Instant> {
        if self.warnings.add((self.take_warnings)()) {
            self.window.request_redraw();
        }
        self.open_dropped();
        self.take_finished_jobs()?;
        self.save_before_leaving();
        let now = Instant::now();
        if now >= self.next_watch {
            self.next_watch = now + WATCH_PERIOD;
            self.reload_styles();
            self.reload_shaders()?;
            self.refresh_rate = refresh_rate_of(&self.window);
        }
        if self.next_frame.is_some_and(|due| due <= now) {
            self.next_frame = None;
            self.window.request_redraw();
        }
        Ok(self
            .next_frame
            .map_or(self.next_watch, |due| due.min(self.next_watch)))
    }

    /// Takes up changed shaders. If they do not compile, the error is shown and the old ones stay.
    fn reload_shaders(&mut self) -> Result<()> {
        // A map or a method that is being loaded would come back with the old pipelines.
        if self.is_busy() {
            return Ok(());
        }
        let Some(files) = &mut self.shader_files else {
            return Ok(());
        };
        match files.reload(&self.presenter.device) {
            Ok(false) => {}
            Ok(true) => {
                self.pipelines = Pipelines::new(&self.presenter.device).into();
                if let Some(session) = &mut self.session {
                    session.set_pipelines(self.pipelines.clone())?;
                }
                self.notify(Ok("The shaders were reloaded".into()));
            }
            Err(error) => self.notify(Err(error)),
        }
        Ok(())
    }

    /// Shows good news or an error as a notice. An error also goes to the terminal.
    fn notify(&mut self, outcome: Result<String>) {
        if let Err(error) = &outcome {
            log::warn!(target: SHOWN_AS_NOTICE, "{error}");
        }
        self.notice = Some(Notice::new(outcome));
        self.window.request_redraw();
    }

    /// Returns the window's size in pixels, or `None` while it is minimised.
    fn window_size(&self) -> Option<[u32; 2]> {
        let size: [u32; 2] = self.window.inner_size().into();
        if size.contains(&0) || self.window.is_minimized() == Some(true) {
            return None;
        }
        Some(size)
    }

    /// Takes the input, lays out the GUI, begins a frame of the map if one is due, and presents
    /// both.
    fn frame(&mut self) -> Result<()> {
        let Some(size) = self.window_size() else {
            return Ok(());
        };
        let context = self.gui.egui_ctx().clone();
        let mut raw_input = self.gui.take_egui_input(&self.window);
        let is_searching = self
            .session
            .as_ref()
            .is_some_and(|session| session.search.wants_focus);
        let takes_keys = !context.text_edit_focused() && !is_searching && !self.is_asking();
        self.waiting_events.append(&mut raw_input.events);
        raw_input.events.extend(
            self.waiting_events
                .drain(..input::events_for_one_frame(&self.waiting_events, takes_keys)),
        );
        let left = self.left_of_map(size);
        self.take_input(&context, &raw_input.events, takes_keys, size);
        let mut actions = Vec::new();
        if takes_keys {
            actions.extend(raw_input.events.iter().filter_map(input::action_of));
        }
        let is_busy = self.is_busy();
        let had_dialog = self.dialog.is_open();
        let mut chosen = None;
        let mut answer = None;
        let output = context.run_ui(raw_input, |ui| {
            if let Some(session) = &mut self.session {
                session.is_being_replaced = self.opening.is_running();
                panel::show(
                    ui,
                    session,
                    &mut self.preferences,
                    &self.presenter.device,
                    self.warnings.count(),
                    &mut actions,
                );
                show_over_map(ui, session, &mut actions);
                if !is_busy && session.controls.map.ground().is_busy() {
                    overlays::progress_of_ground(ui);
                }
                if let Some(leaving) = &self.leaving
                    && !had_dialog
                    && !self.saves_when_ready
                {
                    answer = question::ask(ui.ctx(), &session.recipe.name(), leaving.occasion())
                        .or(answer);
                }
            }
            overlays::show(
                ui,
                is_busy,
                &mut self.notice,
                &mut self.warnings,
                &mut self.preferences.shows_help,
            );
            chosen = self.dialog.show(ui.ctx()).or(chosen.take());
        });
        self.gui
            .handle_platform_output(&self.window, output.platform_output);
        actions.dedup();
        for action in actions {
            self.act(action);
        }
        if let Some((path, file_action)) = chosen {
            self.take_chosen(path, file_action);
        } else if had_dialog && !self.dialog.is_open() {
            self.leaving = None;
        }
        if let Some(answer) = answer {
            self.take_answer(answer);
        }

        // An error waits until after `present`, which must take egui's changed textures.
        let drawn = self.draw_map();
        let gui = Gui {
            meshes: context.tessellate(output.shapes, output.pixels_per_point),
            textures: output.textures_delta,
            scale: output.pixels_per_point,
        };
        let picture = self.session.as_ref().map(|session| &session.picture);
        let is_shown = self
            .presenter
            .present(size, left, self.preferences.vsync, picture, gui);

        let is_moving = self
            .session
            .as_ref()
            .is_some_and(|session| session.controls.navigation.is_moving());
        let mut delay = drawn?.unwrap_or(Duration::MAX);
        if let Some(viewport) = output.viewport_output.get(&egui::ViewportId::ROOT) {
            delay = delay.min(viewport.repaint_delay);
        }
        if is_busy || self.is_busy() {
            delay = delay.min(PROGRESS_PERIOD);
        }
        if !is_shown? || is_moving || !self.waiting_events.is_empty() {
            delay = Duration::ZERO;
        }
        // `Duration::MAX` overflows the sum, and so means that no frame is due.
        self.next_frame = Instant::now().checked_add(delay);
        Ok(())
    }

    /// Begins a frame of the map if one is due. Returns how soon to call again, if at all. A
    /// failure is only shown as a notice if the session can go back to settings that worked.
    fn draw_map(&mut self) -> Result<Option<Duration>> {
        let Some(session) = &mut self.session else {
            return Ok(None);
        };
        let clock = FrameClock::read(self.refresh_rate);
        match session.draw(clock, self.preferences.adapts_resolution) {
            Err(error) if session.undo_since_last_frame() => {
                self.notify(Err(error));
                Ok(None)
            }
            drawn => drawn,
        }
    }

    /// Whether a dialog has the keyboard and the mouse.
    fn is_asking(&self) -> bool {
        self.dialog.is_open() || self.leaving.is_some()
    }

    fn is_busy(&self) -> bool {
        self.opening.is_running() || self.session.as_ref().is_some_and(Session::is_loading)
    }

    /// Returns the pixel column at which the map starts, in a window of this size.
    fn left_of_map(&self, size: [u32; 2]) -> u32 {
        let scale = egui_winit::pixels_per_point(self.gui.egui_ctx(), &self.window);
        if self.preferences.shows_panel {
            panel::width_in(size, scale.into())
        } else {
            0
        }
    }

    /// Applies the events to the camera and the lens, and handles a click on the map.
    fn take_input(
        &mut self,
        context: &egui::Context,
        events: &[egui::Event],
        takes_keys: bool,
        size: [u32; 2],
    ) {
        let left = self.left_of_map(size);
        let mut elapsed = std::mem::replace(&mut self.last_frame, Instant::now()).elapsed();
        let is_asking = self.is_asking();
        let Some(session) = &mut self.session else {
            return;
        };
        let controls = &mut session.controls;
        // After a rest, the time since the last frame is no part of the movement that starts now.
        if !controls.navigation.is_moving() {
            elapsed = elapsed.min(self.refresh_rate.period());
        }
        let scale = egui_winit::pixels_per_point(context, &self.window).into();
        controls.view.size = [size[0] - left, size[1]];
        controls.display_scale = self.display_scale.unwrap_or(self.window.scale_factor());
        // The order of events matters: a slow frame may get a key, a move of the mouse and another
        // key at once.
        for event in events {
            session
                .input
                .on_pointer(controls, event, scale, left, |at| {
                    !is_asking && panel::is_on_map(context, self.preferences.shows_panel, at)
                });
            if takes_keys {
                input::on_key(controls, event);
            }
        }
        controls.advance(elapsed.as_secs_f64());

        let Some(pixel) = session.input.click.take() else {
            return;
        };
        if let Some(measure) = &mut session.measure {
            if let Some(ground) = controls.rig().ground_under(pixel) {
                measure.add(ground.truncate(), &controls.map);
            }
        } else if let Err(error) = controls.pick(pixel, PICK_REACH * scale) {
            self.notify(Err(error));
        }
    }
}

fn refresh_rate_of(window: &Window) -> RefreshRate {
    let millihertz = window
        .current_monitor()
        .and_then(|monitor| monitor.refresh_rate_millihertz());
    RefreshRate::from_hertz(millihertz.map(|millihertz| f64::from(millihertz) / 1e3))
}

/// Shows the overlays that belong to the map: the measured path or the highlight, and the search
/// results.
fn show_over_map(ui: &egui::Ui, session: &mut Session, actions: &mut Vec<Action>) {
    let controls = &mut session.controls;
    let marker = MapPainter::new(ui, controls.rig());
    match &session.measure {
        Some(measure) => measure.show(ui, &marker, actions),
        None => {
            controls.highlight.paint(&marker, &controls.map);
            overlays::picked(ui, &mut controls.highlight);
        }
    }
    session.search.show_results(ui, controls);
}

impl Paced for App {
    fn is_ready(&self) -> bool {
        self.has_waited_for_display
    }

    fn wait_for_display(&mut self) -> Result<()> {
        self.has_waited_for_display = true;
        match self.window_size() {
            Some(size) => self.presenter.wait(size, self.preferences.vsync),
            None => Ok(()),
        }
    }

    fn ask_for_redraw(&mut self) {
        self.window.request_redraw();
    }

    fn draw(&mut self) -> Result<()> {
        self.has_waited_for_display = false;
        self.frame()
    }
}
