//! Pipelines, which are compiled when they are first bound and then kept.

use crate::error::Result;
use crate::gpu::{Bindings, Commands, Device, Graphics, Pipeline, Program, Shader};
use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

/// All that a pipeline is made from, but for the layouts of its sets, which its shaders decide.
#[derive(PartialEq, Eq, Hash)]
pub struct PipelineKey {
    /// The compute or fragment shader.
    pub shader: &'static Shader,
    pub constants: Vec<u32>,
    /// It is `None` for a compute shader.
    pub graphics: Option<Graphics>,
}

pub struct Pipelines {
    compiled: RefCell<HashMap<PipelineKey, Pipeline>>,
    device: Arc<Device>,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>) -> Self {
        Self { compiled: RefCell::default(), device: device.clone() }
    }

    pub fn bind(&self, commands: &Commands<'_>, key: PipelineKey, sets: &[&Bindings], push: &[u8]) -> Result<()> {
        let mut compiled = self.compiled.borrow_mut();
        let pipeline = match compiled.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let PipelineKey { shader, constants, graphics } = new.key();
                let program = Program { name: shader.name, sets, constants };
                let pipeline = match graphics {
                    Some(graphics) => Pipeline::graphics(&self.device, program, shader, *graphics)?,
                    None => Pipeline::compute(&self.device, program, shader)?,
                };
                new.insert(pipeline)
            }
        };
        commands.bind(pipeline, sets, push);
        Ok(())
    }
}
