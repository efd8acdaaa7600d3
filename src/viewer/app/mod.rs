//! The window, and the frame loop: input, then the panel, then the map, then both onto the screen.

mod actions;
mod leaving;
mod opening;

use super::action::Action;
use super::dialog::Dialog;
use super::first_size::first_size;
use super::highlight::Marker;
use super::jobs::{self, Job, Opened};
use super::overlays::{self, Notice};
use super::pacing::{self, Paced};
use super::preferences::{Preferences, Section};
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

/// How often the files of styles and shaders and the display's rate are looked at. On Wayland no
/// event says that the window has moved.
const WATCH_PERIOD: Duration = Duration::from_millis(250);
/// How often progress is redrawn.
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);
/// Points from a line's edge within which a click picks it.
const PICK_REACH: f64 = 6.0;

pub struct App {
    presenter: Presenter,
    session: Option<Session>,
    opening: Job<Result<Opened>>,
    /// Whether the map that is being opened is the one on show, with files added or removed.
    keeps_document: bool,
    /// What waits for the user to save or discard the edits.
    leaving: Option<Leaving>,
    /// Whether the user has chosen to save them, and that has not begun yet.
    saves_when_ready: bool,
    pipelines: Arc<Pipelines>,
    /// Only with `--shaders`.
    shader_files: Option<ShaderFiles>,
    gui: egui_winit::State,
    window: Arc<Window>,
    preferences: Preferences,
    notice: Option<Notice>,
    warnings: Warnings,
    take_warnings: fn() -> Vec<String>,
    dialog: Dialog,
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
            take_warnings,
        } = launch;
        let asked_for =
            size.map(|size| PhysicalSize::<u32>::from(size.map(|side| side.min(16384))));
        let window_size = asked_for.map_or_else(|| Size::from(first_size(event_loop)), Size::from);
        let attributes = Window::default_attributes()
            .with_title("localis")
            .with_inner_size(window_size);
        let window = Arc::new(event_loop.create_window(attributes).map_err(no_window)?);
        let shader_files = device.shaders.clone().map(ShaderFiles::watch);
        let presenter = Presenter::new(&window, &device)?;
        let pipelines = Arc::new(match dirs::cache_dir() {
            Some(folder) => Pipelines::cached_in(&presenter.device, &folder.join("localis"))?,
            None => Pipelines::new(&presenter.device),
        });
        let size = size.unwrap_or(<[u32; 2]>::from(window.inner_size()).map(|side| side.max(1)));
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
        let can_capture = Capturer::new().is_ok();
        let section = Some(if capture.is_some() {
            Section::Methods
        } else {
            Section::View
        });
        let now = Instant::now();
        Ok(Self {
            opening: jobs::open(pipelines.clone(), recipe, first_view, map_size, options),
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
                vsync,
                adapts_resolution,
                shows_panel: true,
                shows_help: false,
                section,
                can_capture,
            },
            notice: None,
            warnings: Warnings::default(),
            take_warnings,
            dialog: Dialog::default(),
            dropped: Vec::new(),
            waiting_events: Vec::new(),
            capture,
            display_scale,
            refresh_rate: RefreshRate::default(),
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
            WindowEvent::CloseRequested => self.leave(Leaving::Quit),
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
        if self.next_frame.take_if(|due| *due <= now).is_some() {
            self.window.request_redraw();
        }
        Ok(self
            .next_frame
            .map_or(self.next_watch, |due| due.min(self.next_watch)))
    }

    /// Shaders that do not compile are told of, and the old ones stay.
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
                self.tell(Ok("The shaders were reloaded".into()));
            }
            Err(error) => self.tell(Err(error)),
        }
        Ok(())
    }

    fn tell(&mut self, outcome: Result<String>) {
        if let Err(error) = &outcome {
            log::warn!(target: SHOWN_AS_NOTICE, "{error}");
        }
        self.notice = Some(Notice::new(outcome));
        self.window.request_redraw();
    }

    /// `None` while it is minimised.
    fn window_size(&self) -> Option<[u32; 2]> {
        let size: [u32; 2] = self.window.inner_size().into();
        (!size.contains(&0) && self.window.is_minimized() != Some(true)).then_some(size)
    }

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
        let mut actions = self.take_input(&context, &raw_input.events, takes_keys, size);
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
                if let (Some(leaving), false) = (&self.leaving, had_dialog || self.saves_when_ready)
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
        actions.into_iter().for_each(|action| self.act(action));
        if let Some((path, file_action)) = chosen {
            self.take_chosen(path, file_action);
        } else if had_dialog && !self.dialog.is_open() {
            self.leaving = None;
        }
        if let Some(answer) = answer {
            self.take_answer(answer);
        }

        let drawn = match &mut self.session {
            Some(session) => session.draw(
                FrameClock::read(self.refresh_rate),
                self.preferences.adapts_resolution,
            ),
            None => Ok(None),
        };
        let drawn = drawn.or_else(|error| {
            if !self
                .session
                .as_mut()
                .is_some_and(Session::undo_since_last_frame)
            {
                return Err(error);
            }
            self.tell(Err(error));
            Ok(None)
        });
        let meshes = context.tessellate(output.shapes, output.pixels_per_point);
        let gui = Gui {
            meshes,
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
        let gui_delay = output
            .viewport_output
            .get(&egui::ViewportId::ROOT)
            .map(|viewport| viewport.repaint_delay);
        let delays = [
            drawn?,
            (!is_shown? || is_moving || !self.waiting_events.is_empty()).then_some(Duration::ZERO),
            (is_busy || self.is_busy()).then_some(PROGRESS_PERIOD),
            gui_delay,
        ];
        self.next_frame = delays
            .into_iter()
            .flatten()
            .min()
            .and_then(|delay| Instant::now().checked_add(delay));
        Ok(())
    }

    /// Whether a dialog has the keyboard and the mouse.
    fn is_asking(&self) -> bool {
        self.dialog.is_open() || self.leaving.is_some()
    }

    fn is_busy(&self) -> bool {
        self.opening.is_running() || self.session.as_ref().is_some_and(Session::is_loading)
    }

    /// The pixel at which the map starts, in a window of this size.
    fn left_of_map(&self, size: [u32; 2]) -> u32 {
        let scale = egui_winit::pixels_per_point(self.gui.egui_ctx(), &self.window);
        if self.preferences.shows_panel {
            panel::width_in(size, scale.into())
        } else {
            0
        }
    }

    fn take_input(
        &mut self,
        context: &egui::Context,
        events: &[egui::Event],
        takes_keys: bool,
        size: [u32; 2],
    ) -> Vec<Action> {
        let left = self.left_of_map(size);
        let seconds = std::mem::replace(&mut self.last_frame, Instant::now())
            .elapsed()
            .as_secs_f64();
        let mut picked = Ok(());
        let is_asking = self.is_asking();
        if let Some(Session {
            controls,
            input,
            measure,
            ..
        }) = &mut self.session
        {
            // After a rest, the time since the last frame is no part of the movement that starts
            // now.
            let one_refresh = self.refresh_rate.period().as_secs_f64();
            let seconds = if controls.navigation.is_moving() {
                seconds
            } else {
                seconds.min(one_refresh)
            };
            let scale = egui_winit::pixels_per_point(context, &self.window).into();
            let shows_panel = self.preferences.shows_panel;
            controls.view.size = [size[0] - left, size[1]];
            controls.display_scale = self.display_scale.unwrap_or(self.window.scale_factor());
            // Their order matters: a slow frame may get a key, a move of the mouse and another key
            // at once.
            for event in events {
                input.on_pointer(controls, event, scale, left, |at| {
                    !is_asking && panel::is_on_map(context, shows_panel, at)
                });
                if takes_keys {
                    input::on_key(controls, event);
                }
            }
            controls.advance(seconds);
            match (input.click.take(), measure) {
                (Some(pixel), None) => picked = controls.pick(pixel, PICK_REACH * scale),
                (Some(pixel), Some(measure)) => {
                    let ground = controls.rig().ground_under(pixel);
                    ground
                        .into_iter()
                        .for_each(|ground| measure.add(ground.truncate(), &controls.map));
                }
                (None, _) => {}
            }
        }
        picked.unwrap_or_else(|error| self.tell(Err(error)));
        events
            .iter()
            .filter(|_| takes_keys)
            .filter_map(input::action_of)
            .collect()
    }
}

fn refresh_rate_of(window: &Window) -> RefreshRate {
    let millihertz = window
        .current_monitor()
        .and_then(|monitor| monitor.refresh_rate_millihertz());
    RefreshRate::from_hertz(millihertz.map(|millihertz| f64::from(millihertz) / 1e3))
}

fn show_over_map(ui: &egui::Ui, session: &mut Session, actions: &mut Vec<Action>) {
    let Session {
        controls,
        measure,
        search,
        ..
    } = session;
    let marker = Marker::new(ui, controls.rig());
    match measure {
        Some(measure) => measure.show(ui, &marker, actions),
        None => {
            controls.highlight.paint(&marker, &controls.map);
            overlays::picked(ui, &mut controls.highlight);
        }
    }
    search.show_results(ui, controls);
}

impl Paced for App {
    fn is_ready(&self) -> bool {
        self.has_waited_for_display
    }

    fn wait_for_display(&mut self) -> Result<()> {
        self.has_waited_for_display = true;
        self.window_size().map_or(Ok(()), |size| {
            self.presenter.wait(size, self.preferences.vsync)
        })
    }

    fn ask_for_redraw(&mut self) {
        self.window.request_redraw();
    }

    fn draw(&mut self) -> Result<()> {
        self.has_waited_for_display = false;
        self.frame()
    }
}
