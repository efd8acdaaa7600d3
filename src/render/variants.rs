//! Finds the pipelines that later frames may need, so that they can be compiled ahead of time, or
//! have their instructions counted.
//!
//! Shaders are specialized for what a frame uses, so each switch of the viewer can need other
//! pipelines. They are found by *rehearsing* such frames: recording their passes without submitting
//! anything. So there is no list of pipelines that could fall out of date.

use super::baselines::Method;
use super::options::DrawOptions;
use super::pipelines::MissingPipelines;
use super::renderer::Renderer;
use crate::base::Result;
use crate::camera::{Lens, View};
use crate::geometry::Length;
use crate::style::Look;

/// Each of these toggles one thing about a frame that pipelines are specialized for.
const SWITCHES: [fn(&mut (View, DrawOptions)); 5] = [
    |(view, _)| {
        view.lens = match view.lens {
            Some(_) => None,
            None => Some(Lens::new(view.camera.look_at, 1.0, view.tolerance)),
        }
    },
    // A tolerance of 0 turns off the far levels, the coarse copies of the lines for the distance.
    |(view, _)| {
        let is_exact = view.tolerance.value() == 0.0;
        view.tolerance = Length::Pixels(if is_exact { 0.5 } else { 0.0 })
    },
    |(_, options)| options.heatmap = !options.heatmap,
    |(_, options)| options.vertices = !options.vertices && options.method == Method::Binned,
    |(_, options)| options.dynamic_thickness = !options.dynamic_thickness,
];

/// Each of these gives a plain *look*, the way that a class of lines is drawn, one thing that
/// pipelines are specialized for: a width in pixels, dashes, or more than two stripes. The values
/// are arbitrary.
const LOOKS: [fn(&mut Look); 3] = [
    |look| look.width = Length::Pixels(2.0),
    |look| look.dash = vec![1.0, 1.0],
    |look| look.stripes = vec![(0.25, [0; 4]); 4],
];

/// Returns `plain` with each subset of the changes applied.
fn combinations<T: Clone>(plain: T, changes: &[fn(&mut T)]) -> Vec<T> {
    let mut all = vec![plain];
    for change in changes {
        let mut changed = all.clone();
        changed.iter_mut().for_each(change);
        all.append(&mut changed);
    }
    all
}

impl Renderer {
    /// The pipelines that are missing for the frames which differ from this one by one switch, as
    /// far as their method is loaded.
    pub(crate) fn pipelines_one_switch_away(
        &self,
        view: &View,
        options: &DrawOptions,
    ) -> MissingPipelines {
        let mut missing = MissingPipelines::new();
        for switch in SWITCHES {
            let mut frame = (*view, *options);
            switch(&mut frame);
            let (view, options) = &frame;
            // A rehearsal draws nothing, so `binned` need not have the tones of a new thickness.
            if self.is_loaded(options) || self.methods.streamed(options.method).is_some() {
                missing.extend(self.rehearse(view, options));
            }
        }
        missing
    }

    /// The pipelines that are missing for a method in the present style, with any switches.
    /// `has_overfull_lists` adds the passes that only a very dense frame needs.
    pub(crate) fn pipelines_for(
        &mut self,
        view: &View,
        method: Method,
        has_overfull_lists: bool,
    ) -> Result<MissingPipelines> {
        let options = DrawOptions {
            method,
            ..DrawOptions::default()
        };
        self.load(view, &options)?;
        // A window's copy of its frames needs a pipeline too.
        self.keep_frames()?;
        if has_overfull_lists {
            self.expect_overfull_lists(method)?;
        }
        let mut missing = MissingPipelines::new();
        for (view, options) in combinations((*view, options), &SWITCHES) {
            // Each kind of thickness has tones of its own, and only a tone has the descriptor set
            // that its pipeline is compiled for.
            if method == Method::Binned && !self.is_loaded(&options) {
                self.load(&view, &options)?;
            }
            missing.extend(self.rehearse(&view, &options));
        }
        Ok(missing)
    }

    /// The pipelines that are missing for the present style, and for any method, look and switches,
    /// on the ground that this view shows.
    pub(crate) fn every_pipeline(mut self, view: &View) -> Result<MissingPipelines> {
        let mut missing = self.pipelines_for(view, Method::Binned, false)?;
        let plain = Look {
            width: Length::Metres(4.0),
            // Any finite value makes the width dynamic, so that the switch for that has an effect.
            fade_out: 1e6,
            ..Look::default()
        };
        for has_overfull_lists in [false, true] {
            for look in combinations(plain.clone(), &LOOKS) {
                let mut map = self.map().clone();
                for own in map.styles_mut().looks_mut() {
                    *own = Look {
                        fill: own.fill,
                        ..look.clone()
                    };
                }
                self.set_restyled(map)?;
                for &method in Method::ALL {
                    // The baselines draw no fills, and an index by width takes only metres.
                    let lacks_fills = method != Method::Binned && self.map().fills().is_some();
                    let refuses_width = method.indexes_by_width() && look.width != plain.width;
                    if !lacks_fills && !refuses_width {
                        missing.extend(self.pipelines_for(view, method, has_overfull_lists)?);
                    }
                }
            }
        }
        Ok(missing)
    }
}
