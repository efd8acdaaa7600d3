//! Runs the work that would freeze the window on other threads, one for each job.

use super::FirstView;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::Device;
use crate::render::{
    DrawOptions, FrameReport, Method, MissingPipelines, Pipelines, Renderer, load_shaders,
};
use crate::scene::{Recipe, SceneContents};
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::JoinHandle;

/// A job holds this lock for reading while it calls Vulkan. A driver can crash if the process ends
/// in the middle of such a call.
static USING_DEVICE: RwLock<()> = RwLock::new(());

/// Waits for every job that is calling Vulkan, and lets no other begin to. Jobs that only read or
/// preprocess are abandoned.
pub fn stop_all() {
    std::mem::forget(USING_DEVICE.write());
}

/// Runs work that calls Vulkan. What the closure owns is dropped under the lock too, since freeing
/// a Vulkan object is such a call.
fn using_device<T>(work: impl FnOnce() -> T) -> T {
    let _guard = USING_DEVICE.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// Work on another thread. The default is no work.
pub struct ViewerJob<T>(Option<JoinHandle<T>>);

impl<T> Default for ViewerJob<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Send + 'static> ViewerJob<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(Some(std::thread::spawn(work)))
    }

    /// Whether a job has been started, and `poll` has not yet returned its result.
    pub fn is_running(&self) -> bool {
        self.0.is_some()
    }

    /// Returns the result once the work is done, and only that once. Fails if the work has
    /// panicked.
    pub fn poll(&mut self) -> Result<Option<T>> {
        let Some(thread) = self.0.take_if(|thread| thread.is_finished()) else {
            return Ok(None);
        };
        thread.join().map(Some).map_err(|_| {
            Error::device(
                "loading ended in an internal error",
                "Please report this, with the message above",
            )
        })
    }
}

/// A map that has been loaded, with a renderer that has drawn its first frame.
pub struct Opened {
    pub recipe: Recipe,
    pub contents: SceneContents,
    pub renderer: Renderer,
    pub view: View,
    pub options: DrawOptions,
    pub first_report: Option<FrameReport>,
}

/// Loads a map and draws its first frame, of `size` pixels. `allowance` is the user's limit on
/// the device memory of its lines and fills.
pub fn open(
    pipelines: Arc<Pipelines>,
    allowance: Option<u64>,
    recipe: Recipe,
    first_view: FirstView,
    size: [u32; 2],
    options: DrawOptions,
) -> ViewerJob<Result<Opened>> {
    ViewerJob::start(move || {
        let mut scene = recipe.read()?;
        scene.allow_failing_servers();
        let contents = scene.contents().clone();
        let map = scene.prepare(&recipe.prepare)?;
        let streaming = map.with_streaming(true);
        let view = first_view(&streaming, size)?;
        // The check waits for tiles, which must not delay the window.
        std::thread::spawn(move || map.warn_if_blocked(&view));
        using_device(move || {
            let mut renderer = Renderer::with_pipelines(pipelines, streaming.into(), allowance)?;
            // The first frame compiles the pipelines.
            let first_report = renderer.compile_and_show(&view, &options)?.reports.pop();
            Ok(Opened {
                recipe,
                contents,
                renderer,
                view,
                options,
                first_report,
            })
        })
    })
}

pub fn compile(pipelines: Arc<Pipelines>, missing: MissingPipelines) -> ViewerJob<Result<()>> {
    ViewerJob::start(|| using_device(move || pipelines.compile(missing)))
}

pub fn compile_shaders(device: Arc<Device>, folder: PathBuf) -> ViewerJob<Result<()>> {
    ViewerJob::start(|| using_device(move || load_shaders(&device, &folder)))
}

/// Builds a method's index, and hands the renderer back.
pub fn load_method(
    mut renderer: Renderer,
    view: View,
    options: DrawOptions,
) -> ViewerJob<(Renderer, Method, Result<()>)> {
    ViewerJob::start(move || {
        // The other methods stay loaded, so that switching back is instant, unless this one then
        // fails.
        let loaded = using_device(|| {
            if renderer.load(&view, &options).is_ok() {
                return Ok(());
            }
            renderer.unload(|_| true)?;
            renderer.load(&view, &options)
        });
        (renderer, options.method, loaded)
    })
}
