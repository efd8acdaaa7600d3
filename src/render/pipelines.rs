//! The compiled pipelines of one device. A pipeline is compiled when a frame finds it missing, and
//! is then kept. Any thread may compile, so a window can go on drawing meanwhile.

use crate::base::{Result, Step, lock, parallel};
use crate::gpu::{Device, Graphics, Pipeline, PipelineCache, Program, SetLayout, Shader};
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// All that a pipeline is made from, but for the layouts of its descriptor sets, which follow from
/// its shaders.
#[derive(PartialEq, Eq, Hash)]
pub struct PipelineKey {
    /// The compute or fragment shader.
    pub shader: &'static Shader,
    /// The values of the specialization constants, by id.
    pub constants: Vec<u32>,
    /// The vertex shader and the fixed state, or `None` for a compute shader.
    pub graphics: Option<Graphics>,
}

/// Pipelines that are still to be compiled, each with the layouts of its sets.
pub type MissingPipelines = HashMap<PipelineKey, Vec<SetLayout>>;

pub struct Pipelines {
    compiled: Mutex<HashMap<PipelineKey, Arc<Pipeline>>>,
    cache: Option<PipelineCache>,
    pub device: Arc<Device>,
    /// Damages the state of each graphics pipeline, as a faulty driver might.
    #[cfg(test)]
    pub fault: std::sync::OnceLock<fn(&mut Graphics)>,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>) -> Self {
        Self {
            compiled: Mutex::default(),
            cache: None,
            device: device.clone(),
            #[cfg(test)]
            fault: Default::default(),
        }
    }

    /// Pipelines that keep what the driver has compiled in a file in `folder`, for later runs.
    pub fn cached_in(device: &Arc<Device>, folder: &Path) -> Result<Self> {
        Ok(Self {
            cache: Some(PipelineCache::open(device, folder)?),
            ..Self::new(device)
        })
    }

    pub fn get(&self, key: &PipelineKey) -> Option<Arc<Pipeline>> {
        lock(&self.compiled).get(key).cloned()
    }

    /// Compiles a pipeline without keeping it.
    pub fn make(&self, key: &PipelineKey, sets: &[SetLayout]) -> Result<Pipeline> {
        let program = Program {
            name: key.shader.name,
            sets,
            constants: &key.constants,
            cache: self.cache.as_ref(),
        };
        match key.graphics {
            #[cfg(test)]
            Some(mut graphics) if let Some(damage) = self.fault.get() => {
                damage(&mut graphics);
                Pipeline::graphics(&self.device, program, key.shader, graphics)
            }
            Some(graphics) => Pipeline::graphics(&self.device, program, key.shader, graphics),
            None => Pipeline::compute(&self.device, program, key.shader),
        }
    }

    /// Compiles pipelines on all cores, and keeps them. Frames that need none of them go on
    /// meanwhile.
    pub fn compile(&self, missing: MissingPipelines) -> Result<()> {
        let thread = std::thread::current();
        let caller = thread
            .name()
            .map_or(String::new(), |name| format!(" on the {name} thread"));
        let step = Step::begin(format!("Compiling pipelines{caller}"), missing.len());
        parallel::try_map(missing, |(key, sets)| {
            let pipeline = self.make(&key, &sets)?;
            // If another thread was faster, its pipeline stays, since a frame may be using it.
            lock(&self.compiled).entry(key).or_insert(pipeline.into());
            step.advance(1);
            Ok(())
        })?;
        // A cache that cannot be saved only makes the next run slower to start.
        if let Some(Err(error)) = self.cache.as_ref().map(PipelineCache::save) {
            log::info!("{error}");
        }
        Ok(())
    }
}
