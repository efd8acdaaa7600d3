//! Measures the cases of one view: each one's counts and quality, and then their times against each
//! other.

use super::interval::{Estimate, median, minimum, percentile_95};
use super::plan::{Case, Role};
use super::quality::{Detail, coverage_error_and_ink, thumbnail};
use super::reference::Reference;
use super::results::{Measurement, MethodPictures, Thickness, ViewFacts};
use crate::base::{Result, Step};
use crate::camera::{Camera, View};
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DrawOptions, Method, Renderer, Report, Schedule, Timings};
use std::collections::BTreeMap;

/// What the trials of one view share.
#[derive(Default)]
pub struct Study {
    pub facts: ViewFacts,
    references: BTreeMap<Thickness, Reference>,
}

fn with_times(inspected: Measurement, rounds: &[Report], timings: &Timings) -> Measurement {
    let lines: Vec<_> = rounds.iter().map(Report::lines_ms).collect();
    let terrain: Vec<_> = rounds.iter().map(Report::terrain_ms).collect();
    let pass_median = |pass: usize| {
        median(
            &rounds
                .iter()
                .map(|frame| frame.passes[pass].1)
                .collect::<Vec<_>>(),
        )
    };
    let passes = rounds[0].passes.iter().enumerate();
    Measurement {
        frames: rounds.len(),
        motion_pixels: timings.motion_pixels,
        lines_ms: median(&lines),
        lines_ms_interval: Estimate::median_of(&lines).interval(),
        lines_ms_min: minimum(&lines),
        lines_ms_p95: percentile_95(&lines),
        terrain_ms: median(&terrain),
        terrain_ms_min: minimum(&terrain),
        terrain_ms_p95: percentile_95(&terrain),
        segments_fetched: rounds[0].segments.fetched,
        segments_drawn: rounds[0].segments.drawn,
        passes: passes
            .map(|(index, (pass, _))| (pass.name.to_owned(), pass_median(index).into()))
            .collect(),
        line_times: lines,
        busy_share: timings.busy_share,
        ..inspected
    }
}

/// A picture whose alpha is the lines' coverage: they are drawn alone, with no fills, opaque and
/// without dashes.
fn draw_coverage(renderer: &mut Renderer, case: &Case) -> Result<Picture> {
    let map = renderer.map().clone();
    let mut solid = map.styles().clone();
    for look in solid.looks_mut() {
        look.dash.clear();
        look.fill = None;
        look.stripes
            .iter_mut()
            .for_each(|(_, color)| color[3] = u8::MAX);
    }
    renderer.set_restyled(map.with_looks(solid))?;
    let picture = renderer.render(
        &case.view,
        &DrawOptions {
            lines_only: true,
            ..case.options
        },
    );
    renderer.set_restyled(map)?;
    picture
}

impl Study {
    pub fn new(name: &str, view: &View) -> Self {
        let Camera {
            look_at,
            range,
            heading,
            tilt,
            fov,
        } = view.camera;
        let facts = ViewFacts {
            name: name.to_owned(),
            look_at,
            range,
            heading,
            tilt,
            fov,
            ..ViewFacts::default()
        };
        Self {
            facts,
            ..Self::default()
        }
    }

    fn note_faded(&mut self, map: &Map, reference: &Reference) {
        let classes = map.styles().drawn().zip(&reference.is_faded);
        self.facts.faded_classes = classes
            .filter(|(_, is_faded)| **is_faded)
            .map(|(class, _)| class.name.to_owned())
            .collect();
        self.facts.faded_points = reference.faded_points;
    }

    /// The renderer's last frame was of this view.
    fn make_reference(
        &mut self,
        renderer: &Renderer,
        case: &Case,
        thickness: Thickness,
    ) -> Result<()> {
        let _step = Step::begin(
            format!("Sampling the source lines of {}", self.facts.name),
            0,
        );
        let map = renderer.map();
        let widths = map.styles().width_rules(case.options.dynamic_thickness);
        let reference = Reference::new(
            map.lines(),
            &widths,
            &map.pose(&case.view),
            &renderer.surface()?,
        )?;
        if thickness == Thickness::Dynamic {
            self.note_faded(map, &reference);
        }
        let detail = self
            .facts
            .detail
            .get_or_insert_with(|| Detail::busiest(&reference));
        self.facts
            .references
            .push((thickness, detail.of_reference(&reference)));
        self.references.insert(thickness, reference);
        Ok(())
    }

    /// Finds all that needs a frame of its own.
    fn inspect(&mut self, renderer: &mut Renderer, case: &Case) -> Result<Measurement> {
        let thickness = if case.options.dynamic_thickness {
            Thickness::Dynamic
        } else {
            Thickness::Static
        };
        let coverage = draw_coverage(renderer, case)?;
        if !self.references.contains_key(&thickness) {
            self.make_reference(renderer, case, thickness)?;
        }
        let reference = &self.references[&thickness];
        let (coverage_error, ink) = coverage_error_and_ink(&coverage, reference);
        let tests_per_pixel = renderer.count_tests(&case.view, &case.options)?;

        let mut pictures = MethodPictures::default();
        if let Some(detail) = self.facts.detail.filter(|_| case.role != Role::Sweep) {
            let heatmap = thumbnail(&renderer.picture(1)?);
            let shaded = renderer.render(&case.view, &case.options)?;
            if self.facts.overview.is_empty() {
                self.facts.overview = thumbnail(&shaded);
            }
            let difference = detail.of_difference(&coverage, reference);
            pictures = MethodPictures {
                heatmap,
                detail: detail.of_picture(&shaded),
                difference,
            };
        }
        Ok(Measurement {
            view: self.facts.name.clone(),
            method: case.options.method.to_string(),
            thickness,
            tolerance: case.view.tolerance.to_string(),
            coverage_error,
            ink,
            tests_per_pixel,
            gpu_line_bytes: renderer.line_bytes(case.options.method),
            pictures,
            ..Measurement::default()
        })
    }

    /// The methods of all the cases are loaded.
    pub fn measure(
        &mut self,
        renderer: &mut Renderer,
        cases: &[Case],
        schedule: Schedule,
    ) -> Result<Vec<Measurement>> {
        let inspected = cases
            .iter()
            .map(|case| self.inspect(renderer, case))
            .collect::<Result<Vec<_>>>()?;
        let frames: Vec<_> = cases.iter().map(|case| (case.view, case.options)).collect();
        let timings = renderer.time(&frames, schedule)?;
        // Static thickness makes the lists grow, which must not count towards the memory of later
        // views.
        if cases.iter().any(|case| case.role == Role::StaticYardstick) {
            renderer.unload(|method| method == Method::Binned)?;
        }
        let timed = inspected.into_iter().zip(&timings.rounds);
        Ok(timed
            .map(|(inspected, rounds)| with_times(inspected, rounds, &timings))
            .collect())
    }
}
