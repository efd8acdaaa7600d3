//! Shortcuts that make the tests faster. They are public only so that `tests/` can reach them, and
//! are no part of the library's interface.

use super::device::DeviceOptions;
use super::options::DrawOptions;
use super::pipelines::Pipelines;
use super::renderer::Renderer;
use super::stats::Stats;
use super::timing::Schedule;
use crate::base::Result;
use crate::camera::View;
use crate::map::Map;
use std::sync::{Arc, LazyLock};

/// Compiling pipelines under the validation layers takes most of a small test's time, so the tests
/// of a process share theirs. A message of the layers fails the test that caused it, and all later
/// ones.
pub static SHARED_PIPELINES: LazyLock<Arc<Pipelines>> = LazyLock::new(|| {
    let options = DeviceOptions {
        validate: true,
        ..DeviceOptions::default()
    };
    Pipelines::new(&options.open().expect("the tests need a Vulkan device")).into()
});

#[doc(hidden)]
impl Renderer {
    /// A renderer on the one validating device that all tests of this process share. `memory` is
    /// that of `DeviceOptions`.
    pub fn on_shared_device(map: Map, memory: Option<u64>) -> Result<Self> {
        Self::with_pipelines(SHARED_PIPELINES.clone(), map.into(), memory)
    }

    /// See `StreamedMap::most_entries`.
    #[cfg(test)]
    pub(crate) fn most_entries(&self) -> [[u32; 2]; 2] {
        let streamed = self.methods.streamed(super::baselines::Method::Binned);
        streamed.expect("a frame has run").most_entries()
    }

    /// The counts of `measure`, with the times of only one frame.
    pub fn measure_once(&mut self, view: &View, options: &DrawOptions) -> Result<Stats> {
        self.measure_by(view, options, Schedule::ONE_FRAME)
    }

    /// `Stats::segments_drawn`, from a single frame.
    pub fn segments_drawn(&mut self, view: &View, options: &DrawOptions) -> Result<Option<u64>> {
        Ok(self.draw(view, options)?.segments.drawn)
    }
}

#[cfg(test)]
impl super::stats::FrameReport {
    pub(crate) fn without_passes() -> Self {
        Self {
            size: [1, 1],
            passes: Vec::new(),
            segments: Default::default(),
            terrain_triangles: 0,
            overhead: Default::default(),
            verdict: crate::streaming::Verdict::COMPLETE,
            coarse_error: None,
            asked_at: None,
        }
    }
}
