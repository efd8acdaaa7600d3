//! Pipelines, which are compiled when a frame finds them missing, and then kept. Any thread may
//! compile them.

use crate::base::{Result, Step, lock};
use crate::gpu::{Device, Graphics, Pipeline, PipelineCache, Program, SetLayout, Shader};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

/// All that a pipeline is made from, but for the layouts of its sets, which its shaders decide.
#[derive(PartialEq, Eq, Hash)]
pub struct PipelineKey {
    /// The compute or fragment shader.
    pub shader: &'static Shader,
    pub constants: Vec<u32>,
    /// It is `None` for a compute shader.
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

    /// These keep what the driver has compiled in a file in `folder`, for later runs.
    pub fn cached_in(device: &Arc<Device>, folder: &Path) -> Result<Self> {
        Ok(Self {
            cache: Some(PipelineCache::open(device, folder)?),
            ..Self::new(device)
        })
    }

    fn compiled(&self) -> MutexGuard<'_, HashMap<PipelineKey, Arc<Pipeline>>> {
        lock(&self.compiled)
    }

    pub fn get(&self, key: &PipelineKey) -> Option<Arc<Pipeline>> {
        self.compiled().get(key).cloned()
    }

    /// Compiles a pipeline without keeping it.
    pub fn make(
        &self,
        PipelineKey {
            shader,
            constants,
            graphics,
        }: &PipelineKey,
        sets: &[SetLayout],
    ) -> Result<Pipeline> {
        let program = Program {
            name: shader.name,
            sets,
            constants,
            cache: self.cache.as_ref(),
        };
        #[cfg(test)]
        let graphics = &graphics.map(|mut graphics| {
            self.fault.get().inspect(|fault| fault(&mut graphics));
            graphics
        });
        match graphics {
            Some(graphics) => Pipeline::graphics(&self.device, program, shader, *graphics),
            None => Pipeline::compute(&self.device, program, shader),
        }
    }

    /// Compiles them on all cores. Frames that need none of them go on meanwhile.
    pub fn compile(&self, missing: MissingPipelines) -> Result<()> {
        let thread = std::thread::current();
        let caller = thread
            .name()
            .map_or(String::new(), |name| format!(" on the {name} thread"));
        let step = Step::begin(format!("Compiling pipelines{caller}"), missing.len());
        missing.into_par_iter().try_for_each(|(key, sets)| {
            let pipeline = self.make(&key, &sets)?;
            // Where another thread was faster, a frame may be using its pipeline already.
            self.compiled().entry(key).or_insert(pipeline.into());
            step.advance(1);
            Result::<()>::Ok(())
        })?;
        // Without the file the next run is only slower to start.
        if let Some(Err(error)) = self.cache.as_ref().map(PipelineCache::save) {
            log::info!("{error}");
        }
        Ok(())
    }
}
