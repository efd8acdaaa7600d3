//! One open map: keeps the picture in step with the controls.

use super::action::Edit;
use super::controls::Controls;
use super::document::Document;
use super::input::Input;
use super::jobs::{self, Job, Opened};
use super::layers::Layers;
use super::measure::Measure;
use super::search::Search;
use super::style_files::StyleFiles;
use crate::camera::View;
use crate::error::{Error, Result};
use crate::gpu::Image;
use crate::map::Map;
use crate::render::{Attempt, DrawOptions, Method, Renderer, Report};
use crate::scene::Recipe;
use crate::style::{StyleSheet, Styling};
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub const HISTORY_FRAMES: usize = 60;
/// A moving camera halves the resolution, at most twice, until a frame would take less than this many milliseconds.
const SLOW_FRAME: f64 = 70.0;
/// The picture sharpens once nothing has changed for this long.
const REST: Duration = Duration::from_millis(200);
/// How often a frame that waits for its pipelines looks whether they are there.
const COMPILER_POLL: Duration = Duration::from_millis(10);
/// How often a view that lacks tiles of the ground looks whether any have arrived.
const TILE_POLL: Duration = Duration::from_millis(30);

/// All that a frame depends on.
#[derive(Clone, PartialEq)]
struct Request {
    view: View,
    options: DrawOptions,
    styles: StyleSheet,
    display_scale: f64,
}

impl Request {
    /// What to draw for it, in pixels that are `factor` times as large as the window's. Lines keep their widths, fades
    /// and detail.
    fn reduced(&self, factor: u32) -> (View, DrawOptions, StyleSheet) {
        let view =
            self.view.with_scaled_pixels(self.view.size.map(|side| side.div_ceil(factor)), f64::from(factor).recip());
        (view, self.options, self.styles.scaled(self.display_scale / f64::from(factor)))
    }
}

pub struct Session {
    /// It is `None` while `loading` has it.
    renderer: Option<Renderer>,
    loading: Job<(Renderer, Method, Result<()>)>,
    /// The pipelines that the next frame waits for.
    compiling: Job<Result<()>>,
    /// Those that the user's next step may need.
    compiling_ahead: Job<Result<()>>,
    /// The map with its features sorted anew.
    restyling: Job<Result<Map>>,
    pub recipe: Recipe,
    /// Whether the map's styles differ from what the recipe gives.
    pub is_edited: bool,
    pub document: Document,
    /// Whether another map is on its way, with which any edit from now on would be lost.
    pub is_being_replaced: bool,
    pub layers: Layers,
    pub controls: Controls,
    pub input: Input,
    pub style_files: StyleFiles,
    pub search: Search,
    /// While there is one, clicks add to it and pick nothing.
    pub measure: Option<Measure>,
    pub picture: Arc<Image>,
    pub history: VecDeque<Report>,
    /// What `picture` shows, and the factor by which it is reduced. `None` asks for a new frame.
    shown: Option<(Request, u32)>,
    /// Whether that is to be drawn again, since it has lacked pages or room.
    is_unfinished: bool,
    /// The last request that is known to have been drawn whole.
    proven: Option<Request>,
    changed_at: Instant,
    /// How many tiles of the ground had arrived when `picture` was begun.
    arrivals: u64,
    /// The milliseconds of the last frame that had the window's resolution.
    full_frame: f64,
}

impl Session {
    pub fn new(Opened { recipe, contents, renderer, view, options, first_report }: Opened, document: Document) -> Self {
        Self {
            picture: renderer.targets().color.clone(),
            loading: Job::default(),
            compiling: Job::default(),
            compiling_ahead: Job::default(),
            restyling: Job::default(),
            recipe,
            is_edited: false,
            document,
            is_being_replaced: false,
            layers: Layers::new(contents, renderer.map()),
            style_files: StyleFiles::watch(renderer.map().styles()),
            controls: Controls::new(renderer.map().clone(), view, options),
            renderer: Some(renderer),
            input: Input::default(),
            search: Search::default(),
            measure: None,
            history: first_report.into_iter().collect(),
            shown: None,
            is_unfinished: false,
            proven: None,
            changed_at: Instant::now(),
            arrivals: 0,
            full_frame: 0.0,
        }
    }

    pub fn is_loading(&self) -> bool {
        self.loading.is_running() || self.is_restyling() || self.search.is_running()
    }

    pub fn is_restyling(&self) -> bool {
        self.restyling.is_running()
    }

    fn restyle(&mut self, stylings: Vec<Styling>) {
        let map = self.controls.map.clone();
        self.restyling = Job::start(move || map.restyled(&stylings));
    }

    /// Notes that a layer or a style has been changed in the window.
    pub fn note_edit(&mut self) {
        self.is_edited = true;
        self.document.has_unsaved_edits = true;
    }

    pub fn edit(&mut self, file: usize, edit: &Edit) {
        self.note_edit();
        if let Some(stylings) = self.layers.edit(file, edit, &mut self.controls.map) {
            self.restyle(stylings);
        }
    }

    /// Returns whether a style file had changed.
    pub fn reload_styles(&mut self) -> Result<bool> {
        let Some(reloaded) = self.style_files.reload()? else { return Ok(false) };
        let mut stylings = self.layers.stylings(&self.controls.map);
        let mut sheet = self.controls.map.styles().clone();
        let mut sorts_alike = true;
        for (styling, &place) in stylings.iter_mut().zip(self.controls.map.styles().layer_styles()) {
            if let Some(style) = styling.style.as_ref().and_then(|shown| reloaded.in_place_of(shown)) {
                sorts_alike &= sheet.replace_looks(place, &style);
                styling.style = Some(style);
            }
        }
        if sorts_alike {
            *self.controls.map.styles_mut() = sheet
        } else {
            self.restyle(stylings)
        }
        Ok(true)
    }

    /// Styles that could not be applied give their error, and the old ones stay. So does a method that could not be
    /// loaded, and `binned` takes over.
    pub fn poll(&mut self) -> Result<Option<Error>> {
        self.compiling.poll()?.transpose()?;
        self.compiling_ahead.poll()?.transpose()?;
        if let Some(error) =
            self.search.poll(&mut self.controls).err().or_else(|| self.controls.map.ground().take_failure())
        {
            return Ok(Some(error));
        }
        match self.restyling.poll()? {
            Some(Ok(map)) => {
                self.controls.map = map;
                self.shown = None;
                self.proven = None;
            }
            Some(Err(error)) => return Ok(Some(error)),
            None => {}
        }
        let Some((renderer, method, loaded)) = self.loading.poll()? else { return Ok(None) };
        self.renderer = Some(renderer);
        self.shown = None;
        if loaded.is_err() && method == self.controls.options.method {
            self.controls.options.method = Method::Binned;
        }
        if method == Method::Binned { loaded.map(|()| None) } else { Ok(loaded.err()) }
    }

    /// Goes back to the settings that could be drawn. False if there is nothing to take back.
    pub fn undo_since_last_frame(&mut self) -> bool {
        let Some(Request { view, options, styles, .. }) = self.proven.take() else { return false };
        let controls = &mut self.controls;
        controls.view = View { size: controls.view.size, ..view };
        controls.options = options;
        *controls.map.styles_mut() = styles;
        controls.navigation = Default::default();
        self.shown = None;
        true
    }

    fn note(&mut self, report: Report) {
        if !report.verdict.is_shown {
            return;
        }
        if report.size == self.controls.view.size {
            self.full_frame = report.total_ms();
        }
        self.history.drain(..(self.history.len() + 1).saturating_sub(HISTORY_FRAMES));
        self.history.push_back(report);
    }

    /// Notes that a request has been drawn whole. That is the time to compile for the lens, the heatmap and so on.
    fn prove(&mut self, request: Request) {
        if let Some(renderer) = self.renderer.as_ref().filter(|_| !self.compiling_ahead.is_running()) {
            let missing = renderer.pipelines_one_switch_away(&request.view, &request.options);
            if !missing.is_empty() {
                self.compiling_ahead = jobs::compile(renderer.pipelines().clone(), missing);
            }
        }
        self.proven = Some(request);
    }

    fn request(&self) -> Request {
        let Controls { view, options, map, .. } = &self.controls;
        let options = DrawOptions { vertices: options.vertices && options.method == Method::Binned, ..*options };
        Request { view: *view, options, styles: map.styles().clone(), display_scale: self.controls.display_scale }
    }

    /// By how much the frame for a request is to be reduced.
    fn reduction(&self, wanted: &Request, adapts_resolution: bool) -> u32 {
        let is_fast_enough = |factor: &u32| self.full_frame / f64::from(factor * factor) < SLOW_FRAME;
        let place = |request: &Request| (request.view.camera, request.view.lens);
        match &self.shown {
            Some((shown, _)) if adapts_resolution && place(shown) != place(wanted) => {
                [1, 2].into_iter().find(is_fast_enough).unwrap_or(4)
            }
            Some((shown, factor)) if shown == wanted && self.changed_at.elapsed() < REST => *factor,
            _ => 1,
        }
    }

    /// Starts a frame if one is due. Returns how soon to be called again, if at all.
    pub fn draw(&mut self, adapts_resolution: bool) -> Result<Option<Duration>> {
        let delay = self.draw_if_due(adapts_resolution)?;
        // In this order no tile can arrive unseen between the two.
        let ground = self.controls.map.ground();
        let awaits_tiles = ground.is_busy() || ground.arrivals() != self.arrivals;
        Ok(delay.into_iter().chain(awaits_tiles.then_some(TILE_POLL)).min())
    }

    fn draw_if_due(&mut self, adapts_resolution: bool) -> Result<Option<Duration>> {
        let wanted = self.request();
        let factor = self.reduction(&wanted, adapts_resolution);
        let arrivals = self.controls.map.ground().arrivals();
        let is_shown =
            self.shown.as_ref().is_some_and(|(shown, shown_factor)| (shown, *shown_factor) == (&wanted, factor));
        let Some(renderer) = &mut self.renderer else { return Ok(None) };
        if is_shown && arrivals == self.arrivals && !self.is_unfinished {
            // Nothing is moving, so there is time to wait for the last frame's report.
            let Some(report) = renderer.finish()? else {
                return Ok((factor > 1).then(|| REST.saturating_sub(self.changed_at.elapsed())));
            };
            match report.verdict.is_complete {
                true if factor == 1 => self.prove(wanted),
                true => {}
                false => self.is_unfinished = true,
            }
            self.note(report);
            return Ok(Some(Duration::ZERO));
        }

        if self.compiling.is_running() {
            return Ok(Some(COMPILER_POLL));
        }
        let (view, options, styles) = wanted.reduced(factor);
        renderer.set_restyled(self.controls.map.with_looks(styles))?;
        if !renderer.is_loaded(&options) {
            self.loading =
                self.renderer.take().map_or(Job::default(), |renderer| jobs::load_method(renderer, view, options));
            return Ok(Some(Duration::ZERO));
        }
        let showing = match renderer.submit_to_show(&view, &options)? {
            Attempt::Started(showing) => showing,
            Attempt::Lacks(missing) => {
                self.compiling = jobs::compile(renderer.pipelines().clone(), missing);
                self.shown = None;
                return Ok(Some(COMPILER_POLL));
            }
        };
        self.picture = showing.image;
        // A frame that has ended will not report again.
        let is_complete = showing.report.as_ref().filter(|_| showing.has_ended).map(|own| own.verdict.is_complete);
        if is_complete == Some(true) && factor == 1 {
            self.prove(wanted.clone());
        }
        self.shown = Some((wanted, factor));
        self.is_unfinished = is_complete == Some(false);
        if !is_shown {
            self.changed_at = Instant::now();
        }
        if std::mem::replace(&mut self.arrivals, arrivals) != arrivals {
            self.measure.iter_mut().for_each(|measure| measure.update(&self.controls.map));
        }
        showing.report.into_iter().for_each(|report| self.note(report));
        Ok(Some(Duration::ZERO))
    }

    /// Lends out the renderer for a frame of the present view at full resolution, which waits for its tiles.
    pub fn with_renderer<T>(
        &mut self,
        work: impl FnOnce(&mut Renderer, &View, &DrawOptions) -> Result<T>,
    ) -> Result<T> {
        let (view, options, styles) = self.request().reduced(1);
        let renderer = self
            .renderer
            .as_mut()
            .ok_or_else(|| Error::invalid_argument("an index is still being built", "Try again when it is done"))?;
        self.shown = None;
        renderer.set_restyled(self.controls.map.with_looks(styles).with_streaming(false))?;
        work(renderer, &view, &options)
    }
}
