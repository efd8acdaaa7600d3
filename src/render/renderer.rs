//! The renderer: owns all that one map has on one device, and loads and frees it.
//!
//! A *method* is one way to draw lines. The main one, `binned`, *streams* the map: it loads only
//! the parts that frames ask for.
//!
//! Other files have more functions of `Renderer`: `in_flight.rs` submits frames and waits for them,
//! `still.rs` draws pictures off screen, `timing.rs` measures them, and `window.rs` serves a
//! window.

use super::baselines::Method;
use super::device::DeviceOptions;
use super::frame_set::FrameSet;
use super::frame_slot::FrameSlot;
use super::kept_frame::KeptFrame;
use super::line_method::IndexSize;
use super::loaded::LoadedMethods;
use super::options::DrawOptions;
use super::pipelines::Pipelines;
use super::steps;
use super::targets::{SurfaceTexel, Targets};
use super::terrain::Terrain;
use crate::base::Result;
use crate::camera::View;
use crate::gpu::{CodePaths, Device, Image};
use crate::map::Map;
use crate::picture::Picture;
use crate::style::{Style, StyleSheet};
use ash::vk::ImageLayout as Layout;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

/// A [`Map`] on a Vulkan device.
///
/// ```
/// use localis::{DeviceOptions, DrawOptions, PrepareOptions, Renderer, Scene};
///
/// let map = Scene::demo(20_000, 1)?.prepare(&PrepareOptions::default())?;
/// let mut view = map.default_view();
/// view.size = [320, 180];
/// let mut device = DeviceOptions::default();
/// device.validate = true;
/// let picture = Renderer::new(map, &device)?.render(&view, &DrawOptions::default())?;
/// assert_eq!(picture.pixels.len(), 320 * 180);
/// # Ok::<(), localis::Error>(())
/// ```
pub struct Renderer {
    /// The slot with the oldest frame is first. Dropping a slot waits for its frame, so the slots
    /// are declared before all that frames use.
    pub(super) slots: VecDeque<FrameSlot>,
    pub(super) methods: LoadedMethods,
    /// The last frame that lacked no page and overflowed no list, which only a window has. It has
    /// the size of the targets.
    pub(super) kept: Option<KeptFrame>,
    /// What a window has last asked for, and how often that has changed. Streaming tells by the
    /// number whether two frames draw the same picture.
    pub(super) window_picture: Option<(View, DrawOptions, StyleSheet)>,
    pub(super) window_picture_number: u64,
    /// The most work in one submission of a frame that is split, in the steps of `steps.rs`. No
    /// watchdog guards a CPU device, so that has no limit.
    pub(crate) most_steps: u64,
    /// For each method that has drawn, whether any of its frames was a `LONG_FRAME`.
    pub(crate) has_been_long: HashMap<Method, bool>,
    /// The targets and the terrain's pools depend on the size of the frames, so they are made with
    /// the first one.
    pub(super) targets: Option<Targets>,
    terrain: Option<Terrain>,
    /// Descriptor set 0 of every pass: the camera and the style's tables.
    pub(super) frame_set: FrameSet,
    pub(super) pipelines: Arc<Pipelines>,
    pub(super) map: Arc<Map>,
    pub(super) device: Arc<Device>,
}

impl Renderer {
    /// Opens a device. The lines and the ground are uploaded later, as views need them.
    pub fn new(map: impl Into<Arc<Map>>, options: &DeviceOptions) -> Result<Self> {
        Self::on_device(options.open()?, map.into(), options.memory)
    }

    /// `allowance` is what [`DeviceOptions::memory`] describes.
    pub(crate) fn on_device(
        device: Arc<Device>,
        map: Arc<Map>,
        allowance: Option<u64>,
    ) -> Result<Self> {
        Self::with_pipelines(Pipelines::new(&device).into(), map, allowance)
    }

    /// A renderer on the device of these pipelines, which other renderers may share.
    pub(crate) fn with_pipelines(
        pipelines: Arc<Pipelines>,
        map: Arc<Map>,
        allowance: Option<u64>,
    ) -> Result<Self> {
        let device = pipelines.device.clone();
        Ok(Self {
            slots: FrameSlot::all(&device)?,
            methods: LoadedMethods::within(allowance),
            kept: None,
            window_picture: None,
            window_picture_number: 0,
            most_steps: if device.choices.paths == CodePaths::Cpu {
                u64::MAX
            } else {
                steps::MOST_A_SUBMISSION
            },
            has_been_long: HashMap::new(),
            targets: None,
            terrain: None,
            frame_set: FrameSet::new(&device, map.styles())?,
            pipelines,
            map,
            device,
        })
    }

    /// The map as it is drawn, with the style that was set last. [`Map::pick`] on it finds what the
    /// pictures show.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// Draws the map in this style from the next frame on. After an error the style stays as it
    /// was.
    ///
    /// New colours, widths and dashes cost next to nothing. A style that sorts the features into
    /// other classes has the lines uploaded again, and clustered again if it splits a class. The
    /// paper's methods build their index again for new widths.
    pub fn set_style(&mut self, style: &Style) -> Result<()> {
        let map = self.map.with_style(style)?;
        // An index for wider lines would still serve, but it cuts soft edges off elsewhere, so the
        // picture would depend on earlier styles.
        if map.styles().width_rules(true) != self.map.styles().width_rules(true) {
            self.unload(Method::indexes_by_width)?;
        }
        self.set_restyled(map)
    }

    /// Draws one picture. It waits for all the lines and the ground that the view shows, and then
    /// for the device.
    ///
    /// The picture is the same under any [`DeviceOptions::memory`] that holds the view. Under a
    /// smaller one, the error says how much the view needs.
    pub fn render(&mut self, view: &View, options: &DrawOptions) -> Result<Picture> {
        let (picture, _) = self.render_and_report(view, options)?;
        self.map.warn_if_blocked(view);
        Ok(picture)
    }

    pub(crate) fn device(&self) -> &Arc<Device> {
        &self.device
    }

    /// The most bytes that the user lets the lines and fills take on the device.
    pub(crate) fn allowance(&self) -> Option<u64> {
        self.methods.allowance
    }

    pub(crate) fn pipelines(&self) -> &Arc<Pipelines> {
        &self.pipelines
    }

    /// Draws with other pipelines of the same device from the next frame on.
    pub(crate) fn set_pipelines(&mut self, pipelines: Arc<Pipelines>) -> Result<()> {
        self.finish()?;
        self.pipelines = pipelines;
        Ok(())
    }

    /// Replaces the map by one that differs from it only in its styles.
    pub(crate) fn set_restyled(&mut self, map: Map) -> Result<()> {
        // A style that sorts the lines into other classes has lines of its own.
        if !Arc::ptr_eq(map.lines(), self.map.lines()) {
            self.unload(|_| true)?;
        }
        // Distant fills and hairlines are drawn from images that have their colours painted in.
        if let Some(streamed) = self.methods.streamed(Method::Binned)
            && !streamed.is_painted_for(&map)
        {
            self.finish()?;
            if let Some(targets) = &self.targets {
                self.methods.change_streamed(Method::Binned, |streamed| {
                    streamed.repaint(&map, None, targets)
                })?;
            } else {
                self.methods.unload(|method| method == Method::Binned);
            }
        }
        if !map.styles().paints_like(self.map.styles()) {
            self.frame_set.paint_styles(map.styles())?;
        }
        self.map = map.into();
        Ok(())
    }

    /// Downloads the surface image of the last frame, which says where each pixel's ground is.
    pub(crate) fn surface(&self) -> Result<Vec<SurfaceTexel>> {
        self.targets().surface.download(Layout::GENERAL)
    }

    /// Draws the heatmap, and returns the mean number of *tests*, the segments that a pixel
    /// fetches, over the pixels that see ground.
    pub(crate) fn count_tests(&mut self, view: &View, options: &DrawOptions) -> Result<f64> {
        self.draw(
            view,
            &DrawOptions {
                heatmap: true,
                ..*options
            },
        )?;
        let tests: Vec<f32> = self
            .targets()
            .tests
            .download(Layout::SHADER_READ_ONLY_OPTIMAL)?;
        let mut sum = 0.0;
        let mut ground_pixels: u32 = 0;
        for (&count, texel) in tests.iter().zip(self.surface()?) {
            if texel.inverse_depth != 0.0 {
                sum += f64::from(count);
                ground_pixels += 1;
            }
        }
        self.device.instance.check()?;
        Ok(sum / f64::from(ground_pixels.max(1)))
    }

    /// The device memory that a loaded method takes for lines and fills.
    pub(crate) fn line_bytes(&self, method: Method) -> u64 {
        self.methods.get(method).bytes() + self.frame_set.bytes()
    }

    /// The size of a loaded method's index.
    pub(crate) fn index_size(&self, method: Method) -> IndexSize {
        self.methods.get(method).index_size()
    }

    /// Whether a frame can start without building an index first.
    pub(crate) fn is_loaded(&self, options: &DrawOptions) -> bool {
        self.methods.is_ready_for(&self.map, options)
    }

    /// Makes the targets and the terrain's pools for a view's size and loads the options' method,
    /// without drawing.
    pub(crate) fn load(&mut self, view: &View, options: &DrawOptions) -> Result<()> {
        self.finish()?;
        let size = view.size;
        if self
            .targets
            .as_ref()
            .is_none_or(|targets| targets.size != size)
        {
            // Here and below the old object is freed first, since both may not fit.
            self.kept = None;
            self.targets = None;
            let targets = Targets::new(&self.device, size)?;
            self.methods.resize(&targets)?;
            self.targets = Some(targets);
        }
        if self
            .terrain
            .as_ref()
            .is_none_or(|terrain| !terrain.has_room_for(size))
        {
            self.terrain = None;
            // With no targets, the next frame comes here again.
            let terrain = Terrain::new(&self.device, self.map.ground(), size)
                .inspect_err(|_| self.targets = None)?;
            self.terrain = Some(terrain);
        }
        let targets = self.targets.as_ref().expect("they were just made");
        self.methods.load(
            &self.device,
            &self.map,
            options,
            targets,
            self.frame_set.bytes(),
        )
    }

    /// Frees the device memory of some methods.
    pub(crate) fn unload(&mut self, is_unwanted: impl Fn(Method) -> bool) -> Result<()> {
        self.finish()?;
        self.methods.unload(is_unwanted);
        Ok(())
    }

    /// The targets of the last frame.
    pub(crate) fn targets(&self) -> &Targets {
        self.targets.as_ref().expect("a frame has been submitted")
    }

    pub(super) fn terrain(&self) -> &Terrain {
        self.terrain.as_ref().expect("a method has been loaded")
    }

    /// Adds the passes for *overfull* lists, those too long for a pixel to walk, which only a very
    /// dense frame has. The method must be loaded, and no frame in flight.
    pub(super) fn expect_overfull_lists(&mut self, method: Method) -> Result<()> {
        let targets = self.targets.as_ref().expect("the method is loaded");
        self.methods
            .change_streamed(method, |streamed| streamed.expect_overfull_lists(targets))
    }

    /// Has each whole frame copied into the image that this returns, until the size changes. No
    /// frame may be in flight.
    pub(super) fn keep_frames(&mut self) -> Result<Arc<Image>> {
        let kept = KeptFrame::new(&self.device, self.targets())?;
        Ok(self.kept.insert(kept).image.clone())
    }
}
