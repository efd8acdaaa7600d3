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
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::Image;
use crate::map::Map;
use crate::render::{
    DrawOptions, FrameClock, FrameRequest, LiveView, Method, Pipelines, Progress, Renderer, Report,
};
use crate::scene::Recipe;
use crate::style::Styling;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

pub const HISTORY_FRAMES: usize = 60;
/// How often a frame that waits for its pipelines looks whether they are there.
const COMPILER_POLL: Duration = Duration::from_millis(10);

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
    live: LiveView,
    /// The last request that is known to have been drawn whole.
    proven: Option<FrameRequest>,
}

impl Session {
    pub fn new(
        Opened {
            recipe,
            contents,
            renderer,
            view,
            options,
            first_report,
        }: Opened,
        document: Document,
    ) -> Self {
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
            live: LiveView::new(&renderer),
            renderer: Some(renderer),
            input: Input::default(),
            search: Search::default(),
            measure: None,
            history: first_report.into_iter().collect(),
            proven: None,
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
        let Some(reloaded) = self.style_files.reload()? else {
            return Ok(false);
        };
        let mut stylings = self.layers.stylings(&self.controls.map);
        let mut sheet = self.controls.map.styles().clone();
        let mut sorts_alike = true;
        for (styling, &place) in stylings
            .iter_mut()
            .zip(self.controls.map.styles().layer_styles())
        {
            if let Some(style) = styling
                .style
                .as_ref()
                .and_then(|shown| reloaded.in_place_of(shown))
            {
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

    /// Styles that could not be applied give their error, and the old ones stay. So does a method
    /// that could not be loaded, and `binned` takes over.
    pub fn poll(&mut self) -> Result<Option<Error>> {
        self.compiling.poll()?.transpose()?;
        self.compiling_ahead.poll()?.transpose()?;
        if let Some(error) = self
            .search
            .poll(&mut self.controls)
            .err()
            .or_else(|| self.controls.map.ground().take_failure())
        {
            return Ok(Some(error));
        }
        match self.restyling.poll()? {
            Some(Ok(map)) => {
                self.controls.map = map;
                self.live.invalidate();
                self.proven = None;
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

    /// No method is being loaded, so the renderer is here.
    pub fn set_pipelines(&mut self, pipelines: Arc<Pipelines>) -> Result<()> {
        self.live.invalidate();
        match &mut self.renderer {
            Some(renderer) => renderer.set_pipelines(pipelines),
            None => Ok(()),
        }
    }

    /// Goes back to the settings that could be drawn. False if there is nothing to take back.
    pub fn undo_since_last_frame(&mut self) -> bool {
        let Some(FrameRequest {
            view,
            options,
            styles,
            ..
        }) = self.proven.take()
        else {
            return false;
        };
        let controls = &mut self.controls;
        controls.view = View {
            size: controls.view.size,
            ..view
        };
        controls.options = options;
        *controls.map.styles_mut() = styles;
        controls.navigation = Default::default();
        self.live.invalidate();
        true
    }

    fn note(&mut self, report: Report) {
        if !report.verdict.is_shown {
            return;
        }
        self.history
            .drain(..(self.history.len() + 1).saturating_sub(HISTORY_FRAMES));
        self.history.push_back(report);
    }

    /// Notes that a request has been drawn whole. That is the time to compile for the lens, the
    /// heatmap and so on.
    fn prove(&mut self, request: FrameRequest) {
        if let Some(renderer) = self
            .renderer
            .as_ref()
            .filter(|_| !self.compiling_ahead.is_running())
        {
            let missing = renderer.pipelines_one_switch_away(&request.view, &request.options);
            if !missing.is_empty() {
                self.compiling_ahead = jobs::compile(renderer.pipelines().clone(), missing);
            }
        }
        self.proven = Some(request);
    }

    fn request(&self) -> FrameRequest {
        let Controls {
            view, options, map, ..
        } = &self.controls;
        let options = DrawOptions {
            vertices: options.vertices && options.method == Method::Binned,
            ..*options
        };
        FrameRequest {
            view: *view,
            options,
            styles: map.styles().clone(),
            display_scale: self.controls.display_scale,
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
            Progress::Idle(delay) => return Ok(delay),
            Progress::NeedsPipelines(missing) => {
                self.compiling = jobs::compile(renderer.pipelines().clone(), missing);
                return Ok(Some(COMPILER_POLL));
            }
            Progress::NeedsIndex(view) => {
                if let Some(renderer) = self.renderer.take() {
                    self.loading = jobs::load_method(renderer, view, wanted.options);
                }
            }
            Progress::Advanced(advance) => {
                if let Some(image) = advance.image {
                    self.picture = image;
                }
                if advance.is_proven {
                    self.prove(wanted);
                }
                if advance.has_new_ground
                    && let Some(measure) = &mut self.measure
                {
                    measure.update(&self.controls.map);
                }
                for report in advance.reports {
                    self.note(report);
                }
            }
        }
        Ok(Some(Duration::ZERO))
    }

    /// Lends out the renderer for a frame of the present view at full resolution, which waits for
    /// its tiles.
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
