//! One open map, with its renderer and its background jobs. The session keeps the picture in step
//! with the controls.

use super::action::Edit;
use super::controls::Controls;
use super::document::SceneDocument;
use super::input::Input;
use super::jobs::{self, Opened, ViewerJob};
use super::layers::LayerFiles;
use super::measure::MeasuredPath;
use super::search::Search;
use super::style_files::StyleFiles;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::Image;
use crate::map::Map;
use crate::render::{
    DrawOptions, FrameClock, FrameReport, FrameRequest, LiveProgress, LiveView, Method, Pipelines,
    Renderer,
};
use crate::scene::Recipe;
use crate::style::Styling;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

/// How many frames' reports are kept for the panel's chart.
pub const HISTORY_FRAMES: usize = 60;
/// How often a frame that waits for its pipelines checks whether they have been compiled.
const COMPILER_POLL: Duration = Duration::from_millis(10);

pub struct Session {
    /// The renderer is `None` while the job `loading` has it.
    renderer: Option<Renderer>,
    /// Builds the index of a method, and hands the renderer back.
    loading: ViewerJob<(Renderer, Method, Result<()>)>,
    /// Compiles the pipelines that the next frame waits for.
    compiling: ViewerJob<Result<()>>,
    /// Compiles the pipelines that the user's next step may need.
    compiling_ahead: ViewerJob<Result<()>>,
    /// Makes the map with its features sorted into new classes.
    restyling: ViewerJob<Result<Map>>,
    pub recipe: Recipe,
    /// Whether the map's styles differ from what the recipe gives.
    pub is_edited: bool,
    pub document: SceneDocument,
    /// Whether another map is being loaded. Any edit made now would be lost when it arrives.
    pub is_being_replaced: bool,
    pub layers: LayerFiles,
    pub controls: Controls,
    pub input: Input,
    pub style_files: StyleFiles,
    pub search: Search,
    /// The path that is being measured. While there is one, clicks add to it and pick nothing.
    pub measure: Option<MeasuredPath>,
    /// The image of the map that the window shows.
    pub picture: Arc<Image>,
    /// The reports of the last frames that were shown, with the newest last.
    pub history: VecDeque<FrameReport>,
    live: LiveView,
    /// The last request that is known to have been drawn whole.
    drawn_whole: Option<FrameRequest>,
}

impl Session {
    pub fn new(opened: Opened, document: SceneDocument) -> Self {
        let renderer = opened.renderer;
        let map = renderer.map();
        Self {
            picture: renderer.targets().color.clone(),
            loading: ViewerJob::default(),
            compiling: ViewerJob::default(),
            compiling_ahead: ViewerJob::default(),
            restyling: ViewerJob::default(),
            recipe: opened.recipe,
            is_edited: false,
            document,
            is_being_replaced: false,
            layers: LayerFiles::new(opened.contents, map),
            style_files: StyleFiles::watch(map.styles()),
            controls: Controls::new(map.clone(), opened.view, opened.options),
            live: LiveView::new(&renderer),
            renderer: Some(renderer),
            input: Input::default(),
            search: Search::default(),
            measure: None,
            history: opened.first_report.into_iter().collect(),
            drawn_whole: None,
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
        self.restyling = ViewerJob::start(move || map.restyled(&stylings));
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

    /// Applies a style file that has changed on the disk. Returns whether there was one.
    pub fn reload_styles(&mut self) -> Result<bool> {
        let Some(reloaded) = self.style_files.reload()? else {
            return Ok(false);
        };
        let mut stylings = self.layers.stylings(&self.controls.map);
        let mut sheet = self.controls.map.styles().clone();
        let mut sorts_alike = true;
        for (styling, &index) in stylings
            .iter_mut()
            .zip(self.controls.map.styles().layer_styles())
        {
            if let Some(shown) = &styling.style
                && let Some(style) = reloaded.in_place_of(shown)
            {
                sorts_alike &= sheet.replace_looks(index, &style);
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

    /// Takes the results of finished jobs. `Ok(Some(_))` is a failure that the viewer survives:
    /// styles that could not be applied leave the old ones, and a method that could not be loaded
    /// gives way to `binned`. `Err` ends the viewer.
    pub fn poll(&mut self) -> Result<Option<Error>> {
        self.compiling.poll()?.transpose()?;
        self.compiling_ahead.poll()?.transpose()?;
        if let Err(error) = self.search.poll(&mut self.controls) {
            return Ok(Some(error));
        }
        if let Some(error) = self.controls.map.ground().take_failure() {
            return Ok(Some(error));
        }
        match self.restyling.poll()? {
            Some(Ok(map)) => {
                self.controls.map = map;
                self.live.invalidate();
                self.drawn_whole = None;
            }
            Some(Err(error)) => return Ok(Some(error)),
            None => {}
        }
        let Some((renderer, method, loaded)) = self.loading.poll()? else {
            return Ok(None);
        };
        self.renderer = Some(renderer);
        self.live.invalidate();
        if loaded.is_err() && method == self.controls.options.method {
            self.controls.options.method = Method::Binned;
        }
        if method == Method::Binned {
            loaded.map(|()| None)
        } else {
            Ok(loaded.err())
        }
    }

    /// Replaces the renderer's pipelines. No method may be loading, since its job would have the
    /// renderer.
    pub fn set_pipelines(&mut self, pipelines: Arc<Pipelines>) -> Result<()> {
        self.live.invalidate();
        match &mut self.renderer {
            Some(renderer) => renderer.set_pipelines(pipelines),
            None => Ok(()),
        }
    }

    /// Goes back to the last settings that could be drawn. Returns false if none are known.
    pub fn undo_since_last_frame(&mut self) -> bool {
        let Some(request) = self.drawn_whole.take() else {
            return false;
        };
        let controls = &mut self.controls;
        controls.view = View {
            size: controls.view.size,
            ..request.view
        };
        controls.options = request.options;
        *controls.map.styles_mut() = request.styles;
        controls.navigation = Default::default();
        self.live.invalidate();
        true
    }

    fn add_to_history(&mut self, report: FrameReport) {
        if report.verdict.is_shown {
            self.history.push_back(report);
        }
        if self.history.len() > HISTORY_FRAMES {
            self.history.pop_front();
        }
    }

    /// Notes that a request has been drawn whole. That is also the time to compile the pipelines
    /// that one switch would need, such as the lens or the heatmap.
    fn note_drawn_whole(&mut self, request: FrameRequest) {
        if let Some(renderer) = &self.renderer
            && !self.compiling_ahead.is_running()
        {
            let missing = renderer.pipelines_one_switch_away(&request.view, &request.options);
            if !missing.is_empty() {
                self.compiling_ahead = jobs::compile(renderer.pipelines().clone(), missing);
            }
        }
        self.drawn_whole = Some(request);
    }

    /// Returns the frame that the controls ask for.
    fn request(&self) -> FrameRequest {
        let controls = &self.controls;
        let mut options = controls.options;
        options.vertices &= options.method == Method::Binned;
        FrameRequest {
            view: controls.view,
            options,
            styles: controls.map.styles().clone(),
            display_scale: controls.display_scale,
        }
    }

    /// Starts a frame if one is due. Returns how soon to be called again, if at all.
    pub fn draw(&mut self, clock: FrameClock, adapts_resolution: bool) -> Result<Option<Duration>> {
        if self.compiling.is_running() {
            return Ok(Some(COMPILER_POLL));
        }
        let wanted = self.request();
        let Some(renderer) = &mut self.renderer else {
            return Ok(None);
        };
        match self.live.advance(
            renderer,
            &self.controls.map,
            &wanted,
            clock,
            adapts_resolution,
        )? {
            LiveProgress::Idle(delay) => return Ok(delay),
            LiveProgress::NeedsPipelines(missing) => {
                self.compiling = jobs::compile(renderer.pipelines().clone(), missing);
                return Ok(Some(COMPILER_POLL));
            }
            LiveProgress::NeedsIndex(view) => {
                if let Some(renderer) = self.renderer.take() {
                    self.loading = jobs::load_method(renderer, view, wanted.options);
                }
            }
            LiveProgress::Advanced(advance) => {
                if let Some(image) = advance.image {
                    self.picture = image;
                }
                if advance.is_proven {
                    self.note_drawn_whole(wanted);
                }
                if advance.has_new_ground
                    && let Some(measure) = &mut self.measure
                {
                    measure.update(&self.controls.map);
                }
                for report in advance.reports {
                    self.add_to_history(report);
                }
            }
        }
        Ok(Some(Duration::ZERO))
    }

    /// Lends out the renderer, for a frame of the present view at full resolution. That frame waits
    /// for its tiles.
    pub fn with_renderer<T>(
        &mut self,
        work: impl FnOnce(&mut Renderer, &View, &DrawOptions) -> Result<T>,
    ) -> Result<T> {
        let request = self.request();
        let (view, styles) = request.reduced(1);
        let renderer = self.renderer.as_mut().ok_or_else(|| {
            Error::invalid_argument("an index is still being built", "Try again when it is done")
        })?;
        self.live.invalidate();
        renderer.set_restyled(self.controls.map.with_looks(styles).with_streaming(false))?;
        work(renderer, &view, &request.options)
    }
}
