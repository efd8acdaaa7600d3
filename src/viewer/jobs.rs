//! The work that would freeze the window, each piece on a thread of its own.

use super::FirstView;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::Device;
use crate::render::{
    DrawOptions, Method, MissingPipelines, Pipelines, Renderer, Report, load_shaders,
};
use crate::scene::{Recipe, SceneContents};
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::JoinHandle;

/// A thread holds this while it calls Vulkan. A driver can crash if the process ends in the middle
/// of such a call.
static USING_DEVICE: RwLock<()> = RwLock::new(());

/// Waits for any Vulkan call of another thread, and allows no more. Reading and preprocessing are
/// just abandoned.
pub fn stop_all() {
    std::mem::forget(USING_DEVICE.write());
}

pub struct Job<T>(Option<JoinHandle<T>>);

impl<T> Default for Job<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(Some(std::thread::spawn(work)))
    }

    pub fn is_running(&self) -> bool {
        self.0.is_some()
    }

    /// Gives the result once the work is done, and only that once.
    pub fn poll(&mut self) -> Result<Option<T>> {
        let failed = |_| {
            Error::device(
                "loading ended in an internal error",
                "Please report this, with the message above",
            )
        };
        self.0
            .take_if(|thread| thread.is_finished())
            .map(|thread| thread.join().map_err(failed))
            .transpose()
    }
}

pub struct Opened {
    pub recipe: Recipe,
    pub contents: SceneContents,
    pub renderer: Renderer,
    pub view: View,
    pub options: DrawOptions,
    pub first_report: Option<Report>,
}

pub fn open(
    pipelines: Arc<Pipelines>,
    recipe: Recipe,
    first_view: FirstView,
    size: [u32; 2],
    options: DrawOptions,
) -> Job<Result<Opened>> {
    Job::start(move || {
        let mut scene = recipe.read()?;
        scene.allow_failing_servers();
        let contents = scene.contents().clone();
        let map = scene.prepare(&recipe.prepare)?;
        let streaming = map.with_streaming(true);
        let view = first_view(&streaming, size)?;
        // This waits for tiles, which the window must not.
        std::thread::spawn(move || map.warn_if_blocked(&view));
        let _guard = USING_DEVICE.read().unwrap_or_else(PoisonError::into_inner);
        let mut renderer = Renderer::with_pipelines(pipelines, streaming.into())?;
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
}

pub fn compile(pipelines: Arc<Pipelines>, missing: MissingPipelines) -> Job<Result<()>> {
    Job::start(move || {
        let _guard = USING_DEVICE.read().unwrap_or_else(PoisonError::into_inner);
        let compiled = pipelines.compile(missing);
        // This may be their last owner, and freeing them calls Vulkan too.
        drop(pipelines);
        compiled
    })
}

pub fn compile_shaders(device: Arc<Device>, folder: PathBuf) -> Job<Result<()>> {
    Job::start(move || {
        let _guard = USING_DEVICE.read().unwrap_or_else(PoisonError::into_inner);
        let compiled = load_shaders(&device, &folder);
        // This may be the device's last owner, and closing it calls Vulkan.
        drop(device);
        compiled
    })
}

/// Builds a method's index, and hands the renderer back.
pub fn load_method(
    mut renderer: Renderer,
    view: View,
    options: DrawOptions,
) -> Job<(Renderer, Method, Result<()>)> {
    Job::start(move || {
        let _guard = USING_DEVICE.read().unwrap_or_else(PoisonError::into_inner);
        // The other methods stay, so that switching back is instant, unless they are in the way.
        let loaded = renderer.load(&view, &options).or_else(|_| {
            renderer
                .unload(|_| true)
                .and_then(|()| renderer.load(&view, &options))
        });
        (renderer, options.method, loaded)
    })
}
