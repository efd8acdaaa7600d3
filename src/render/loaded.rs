//! The line methods that have their data on the device. Each is loaded when a frame first needs it.
//!
//! A *method* is one way to draw lines. `binned` is the main one: it streams the map, and also
//! draws the filled polygons. The *baselines*, which it is measured against, are the LOCALIS
//! paper's renderer and plain quads. Each of those builds a spatial *index* of the whole map, which
//! may depend on the lines' widths.

use super::baselines::{Loading, Method, SharedResources};
use super::line_method::LineMethod;
use super::options::DrawOptions;
use super::streamed::StreamedMap;
use super::targets::Targets;
use crate::base::Result;
use crate::base::settings::BINNED;
use crate::gpu::Device;
use crate::map::Map;
use std::collections::HashMap;
use std::sync::Arc;

/// The methods of one renderer, and so of one map. They are loaded, resized and unloaded only while
/// no frame is in flight.
#[derive(Default)]
pub struct LoadedMethods {
    /// The most bytes that the user lets a method take on the device.
    pub allowance: Option<u64>,
    /// The method `binned`, together with the fills.
    streamed: Option<StreamedMap>,
    baselines: HashMap<Method, Box<dyn LineMethod>>,
    /// Weak references to what several baselines use.
    shared: SharedResources,
    /// Whether the user has been told what the baselines leave out of this map: its fills, and the
    /// *tints* that colour a class's lines by the value of a field.
    has_warned: bool,
}

impl LoadedMethods {
    /// No method is loaded at first.
    pub fn within(allowance: Option<u64>) -> Self {
        Self {
            allowance,
            ..Self::default()
        }
    }

    fn find(&self, method: Method) -> Option<&dyn LineMethod> {
        match method {
            Method::Binned => Some(self.streamed.as_ref()?),
            _ => Some(self.baselines.get(&method)?.as_ref()),
        }
    }

    /// A method that the caller knows to be loaded.
    pub fn get(&self, method: Method) -> &dyn LineMethod {
        self.find(method).expect("the method is loaded")
    }

    /// The streamed map, if that is loaded and this method draws from it.
    pub fn streamed(&self, method: Method) -> Option<&StreamedMap> {
        if method == Method::Binned {
            self.streamed.as_ref()
        } else {
            None
        }
    }

    pub fn streamed_mut(&mut self, method: Method) -> Option<&mut StreamedMap> {
        if method == Method::Binned {
            self.streamed.as_mut()
        } else {
            None
        }
    }

    /// Changes the streamed map, if `streamed` would return it. A change that fails may have freed
    /// its buffers, so the map is then unloaded.
    pub fn change_streamed(
        &mut self,
        method: Method,
        change: impl FnOnce(&mut StreamedMap) -> Result<()>,
    ) -> Result<()> {
        let Some(streamed) = self.streamed_mut(method) else {
            return Ok(());
        };
        change(streamed).inspect_err(|_| self.streamed = None)
    }

    /// Whether a frame with these options can start without building an index first.
    pub fn is_ready_for(&self, map: &Map, options: &DrawOptions) -> bool {
        let dynamic_thickness = options.draws_dynamic_thickness();
        if let Some(streamed) = self.streamed(options.method) {
            return streamed.serves(dynamic_thickness);
        }
        let widths = map.styles().width_rules(dynamic_thickness);
        self.find(options.method)
            .is_some_and(|lines| lines.suits(&widths))
    }

    /// Builds and uploads what the options' method needs, unless it is ready. `table_bytes` is the
    /// size of the style's tables on the device, which `binned` counts towards its limit on memory.
    pub fn load(
        &mut self,
        device: &Arc<Device>,
        map: &Map,
        options: &DrawOptions,
        targets: &Targets,
        table_bytes: u64,
    ) -> Result<()> {
        let method = options.method;
        if self.is_ready_for(map, options) {
            return Ok(());
        }
        let dynamic_thickness = options.draws_dynamic_thickness();
        if self.streamed(method).is_some() {
            return self.change_streamed(method, |streamed| {
                streamed.repaint(map, Some(dynamic_thickness), targets)
            });
        }
        // An index that no longer suits is freed first, since both may not fit.
        self.unload(|other| other == method);
        let Some(baseline) = method.baseline() else {
            self.streamed = Some(StreamedMap::new(
                device,
                map,
                dynamic_thickness,
                targets,
                table_bytes,
                self.allowance,
            )?);
            return Ok(());
        };
        let widths = map.styles().width_rules(dynamic_thickness);
        let mut loading = Loading {
            method,
            device,
            allowance: self.allowance,
            map,
            widths: &widths,
            targets,
            shared: &mut self.shared,
        };
        self.baselines
            .insert(method, (baseline.load)(&mut loading)?);
        self.warn_of_what_baselines_lack(map);
        Ok(())
    }

    fn warn_of_what_baselines_lack(&mut self, map: &Map) {
        let lacking = match (map.fills().is_some(), map.lines().has_tints()) {
            (false, false) => return,
            (true, false) => "fills",
            (false, true) => "colours by a field",
            (true, true) => "fills and the colours by a field",
        };
        if !std::mem::replace(&mut self.has_warned, true) {
            log::warn!(
                "methods other than binned draw lines only, each class in one colour, so \
                 the {lacking} show only with {BINNED}"
            );
        }
    }

    /// Adapts all methods to new targets. If one fails, all are unloaded, since the caller then
    /// drops the targets that the others may have adapted to.
    pub fn resize(&mut self, targets: &Targets) -> Result<()> {
        let resized = self.resize_each(targets);
        if resized.is_err() {
            self.unload(|_| true);
        }
        resized
    }

    fn resize_each(&mut self, targets: &Targets) -> Result<()> {
        if let Some(streamed) = &mut self.streamed {
            streamed.resize(targets)?;
        }
        for baseline in self.baselines.values_mut() {
            baseline.resize(targets)?;
        }
        Ok(())
    }

    pub fn unload(&mut self, is_unwanted: impl Fn(Method) -> bool) {
        if is_unwanted(Method::Binned) {
            self.streamed = None;
        }
        self.baselines.retain(|&method, _| !is_unwanted(method));
    }
}
