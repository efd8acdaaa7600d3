//! The methods that are on the device. Each is built when a frame first needs it.

use super::baselines::{Paper, PaperShared, Quads};
use super::method::LineMethod;
use super::options::{DrawOptions, Method};
use super::paged::Paged;
use super::shared::SharedBuffers;
use super::targets::Targets;
use super::terrain::Terrain;
use crate::base::Result;
use crate::base::settings::BINNED;
use crate::gpu::Device;
use crate::map::Map;
use std::collections::HashMap;
use std::sync::Arc;

/// Methods are loaded, resized and unloaded only while no frame is in flight.
#[derive(Default)]
pub struct LoadedMethods {
    methods: HashMap<Method, Box<dyn LineMethod>>,
    buffers: SharedBuffers,
    of_the_paper: PaperShared,
    /// Whether it has been said what the baselines do not draw.
    has_warned: bool,
}

impl LoadedMethods {
    /// Whether a frame with these options can start without building an index first.
    pub fn is_ready_for(&self, map: &Map, options: &DrawOptions) -> bool {
        let widths = map.styles().width_rules(options.draws_dynamic_thickness());
        self.methods
            .get(&options.method)
            .is_some_and(|lines| lines.suits(&widths))
    }

    /// Builds and uploads what the options' method needs, unless it is ready. `other_bytes` are
    /// those that the renderer holds for the lines itself.
    pub fn load(
        &mut self,
        device: &Arc<Device>,
        map: &Map,
        options: &DrawOptions,
        targets: &Targets,
        terrain: &Arc<Terrain>,
        other_bytes: u64,
    ) -> Result<()> {
        if self.is_ready_for(map, options) {
            return Ok(());
        }
        // An index that no longer suits is freed first, since both may not fit.
        self.methods.remove(&options.method);
        let Self {
            buffers,
            of_the_paper,
            ..
        } = self;
        let lines: Box<dyn LineMethod> = match options.method {
            Method::Binned => Box::new(Paged::new(
                device,
                map,
                targets,
                buffers.quad_indices(device)?,
                other_bytes,
            )?),
            Method::Avd | Method::Avs | Method::Anvs | Method::Onvs => Box::new(Paper::new(
                device,
                map,
                options,
                targets,
                buffers,
                of_the_paper,
            )?),
            Method::Quads => Box::new(Quads::new(device, map, terrain, buffers)?),
        };
        let lacking = [
            (map.fills().is_some(), "fills"),
            (map.lines().has_tints(), "colours by a field"),
        ];
        let lacking: Vec<_> = lacking
            .into_iter()
            .filter_map(|(is_used, name)| is_used.then_some(name))
            .collect();
        if options.method != Method::Binned
            && !lacking.is_empty()
            && !std::mem::replace(&mut self.has_warned, true)
        {
            let lacking = lacking.join(" and the ");
            log::warn!(
                "the paper's methods and quads draw lines only, each class in one colour, so the {lacking} show only with {BINNED}"
            );
        }
        self.methods.insert(options.method, lines);
        Ok(())
    }

    /// The method is loaded.
    pub fn get(&self, method: Method) -> &dyn LineMethod {
        &*self.methods[&method]
    }

    /// The method is loaded.
    pub fn get_mut(&mut self, method: Method) -> &mut dyn LineMethod {
        &mut **self.methods.get_mut(&method).expect("it is loaded")
    }

    pub fn begin_waiting(&mut self) {
        self.methods
            .values_mut()
            .for_each(|lines| lines.begin_waiting());
    }

    pub fn resize(&mut self, targets: &Targets) -> Result<()> {
        let loaded: Vec<_> = self.methods.keys().copied().collect();
        loaded
            .into_iter()
            .try_for_each(|method| self.change(method, |lines| lines.resize(targets)))
    }

    /// Lets a method make its buffers anew. One that fails to is unloaded.
    pub fn change(
        &mut self,
        method: Method,
        change: impl FnOnce(&mut dyn LineMethod) -> Result<()>,
    ) -> Result<()> {
        let changed = self
            .methods
            .get_mut(&method)
            .map_or(Ok(()), |lines| change(&mut **lines));
        changed.inspect_err(|_| self.unload(|other| other == method))
    }

    pub fn unload(&mut self, is_unwanted: impl Fn(Method) -> bool) {
        self.methods.retain(|&method, _| !is_unwanted(method));
    }
}
