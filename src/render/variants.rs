//! The pipelines that frames may come to need. They are found by rehearsing those frames, so no
//! list can fall behind.

use super::options::{DrawOptions, Method};
use super::pipelines::MissingPipelines;
use super::renderer::Renderer;
use crate::base::Result;
use crate::camera::{Lens, View};
use crate::geometry::Length;
use crate::style::Look;
use clap::ValueEnum;

type Frame = (View, DrawOptions);

/// Each changes one thing about a frame that pipelines are specialized for.
const SWITCHES: [fn(&mut Frame); 5] = [
    |(view, _)| {
        view.lens = view
            .lens
            .is_none()
            .then(|| Lens::new(view.camera.look_at, 1.0, view.tolerance))
    },
    |(view, _)| {
        view.tolerance = Length::Pixels(if view.tolerance.value() > 0.0 {
            0.0
        } else {
            0.5
        })
    },
    |(_, options)| options.heatmap ^= true,
    |(_, options)| options.vertices ^= options.method == Method::Binned,
    |(_, options)| options.dynamic_thickness ^= true,
];

/// Each gives a plain look one thing that pipelines are specialized for.
const LOOKS: [fn(&mut Look); 3] = [
    |look| look.width = Length::Pixels(2.0),
    |look| look.dash = vec![1.0, 1.0],
    |look| look.stripes = vec![(0.25, [0; 4]); 4],
];

/// `plain` with each subset of the changes applied.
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
    /// What is missing for the frames that lie one switch away from the last one, and whose method
    /// is loaded.
    pub(crate) fn pipelines_one_switch_away(
        &self,
        view: &View,
        options: &DrawOptions,
    ) -> MissingPipelines {
        let mut missing = MissingPipelines::new();
        for switch in SWITCHES {
            let mut frame = (*view, *options);
            switch(&mut frame);
            if self.is_loaded(&frame.1) {
                missing.extend(self.rehearse(&frame.0, &frame.1));
            }
        }
        missing
    }

    /// What is missing for a method in the present style, with any options.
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
        self.keep_frames()?;
        if has_overfull_lists {
            self.expect_overfull_lists(method)?;
        }
        let frames = combinations((*view, options), &SWITCHES);
        Ok(frames
            .iter()
            .flat_map(|(view, options)| self.rehearse(view, options))
            .collect())
    }

    /// What is missing for the present style, and for any method, look and options, on the ground
    /// that this view shows.
    pub(crate) fn every_pipeline(mut self, view: &View) -> Result<MissingPipelines> {
        let mut missing = self.pipelines_for(view, Method::Binned, false)?;
        let plain = Look {
            width: Length::Metres(4.0),
            fade_out: 1e6,
            ..Look::default()
        };
        for has_overfull_lists in [false, true] {
            for look in combinations(plain.clone(), &LOOKS) {
                let mut map = self.map().clone();
                map.styles_mut().looks_mut().for_each(|own| {
                    *own = Look {
                        fill: own.fill,
                        ..look.clone()
                    }
                });
                self.set_restyled(map)?;
                let is_filled = self.map().fills().is_some();
                let can_draw = |method: &&Method| match method {
                    Method::Binned => true,
                    _ => !is_filled && (!method.indexes_by_width() || look.width == plain.width),
                };
                for &method in Method::value_variants().iter().filter(can_draw) {
                    missing.extend(self.pipelines_for(view, method, has_overfull_lists)?);
                }
            }
        }
        Ok(missing)
    }
}
