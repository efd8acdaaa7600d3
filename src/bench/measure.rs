//! Measures the cases of one view: first the counts and the quality of each, and then their times,
//! with their frames interleaved.

use super::interval::{Estimate, median, minimum, percentile_95};
use super::plan::{BenchCase, CaseRole};
use super::quality::{Crop, coverage_error_and_ink, thumbnail};
use super::reference::ReferenceCoverage;
use super::results::{Measurement, MethodPictures, Thickness, ViewFacts};
use crate::base::{Result, Step};
use crate::camera::{Camera, View};
use crate::picture::Picture;
use crate::render::{DrawOptions, FrameReport, Method, Renderer, Schedule, Timings};
use std::collections::HashMap;

/// Measures one view, and keeps what all its trials share.
#[derive(Default)]
pub struct ViewMeasurer {
    pub facts: ViewFacts,
    /// Each reference is made when a case with its thickness first needs it.
    references: HashMap<Thickness, ReferenceCoverage>,
}

/// The median milliseconds of each pass. A pass counts as 0 in a frame that lacks it.
fn median_passes(rounds: &[FrameReport]) -> serde_json::Map<String, serde_json::Value> {
    let mut passes = serde_json::Map::new();
    for (pass, _) in rounds.iter().flat_map(|frame| &frame.passes) {
        if passes.contains_key(pass.name) {
            continue;
        }
        let mut times = Vec::new();
        for frame in rounds {
            times.push(frame.pass_ms(pass.name).unwrap_or(0.0));
        }
        passes.insert(pass.name.to_owned(), median(&times).into());
    }
    passes
}

/// Adds the statistics of the timed frames to a measurement. `rounds` has one report for each
/// frame.
fn with_times(inspected: Measurement, rounds: &[FrameReport], timings: &Timings) -> Measurement {
    let lines: Vec<_> = rounds.iter().map(FrameReport::lines_ms).collect();
    let terrain: Vec<_> = rounds.iter().map(FrameReport::terrain_ms).collect();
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
        passes: median_passes(rounds),
        line_times: lines,
        busy_share: timings.busy_share,
        ..inspected
    }
}

/// Draws a picture whose alpha is the lines' coverage. For that the lines are drawn alone, opaque,
/// and without fills or dashes.
fn draw_coverage(renderer: &mut Renderer, case: &BenchCase) -> Result<Picture> {
    let map = renderer.map().clone();
    let mut solid = map.styles().clone();
    for look in solid.looks_mut() {
        look.dash.clear();
        look.fill = None;
        for (_, color) in &mut look.stripes {
            color[3] = u8::MAX;
        }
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

impl ViewMeasurer {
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

    /// Works out the reference for a case. The renderer's last frame must be of the case's view,
    /// since the reference takes the ground from it.
    fn make_reference(
        &mut self,
        renderer: &Renderer,
        case: &BenchCase,
        thickness: Thickness,
    ) -> Result<()> {
        let _step = Step::begin(
            format!("Sampling the source lines of {}", self.facts.name),
            0,
        );
        let map = renderer.map();
        let widths = map.styles().width_rules(case.options.dynamic_thickness);
        let reference = ReferenceCoverage::new(
            map.lines(),
            &widths,
            &map.pose(&case.view),
            &renderer.surface()?,
        )?;
        if thickness == Thickness::Dynamic {
            let mut faded = Vec::new();
            for (class, &is_faded) in map.styles().drawn().zip(&reference.is_faded) {
                if is_faded {
                    faded.push(class.name.to_owned());
                }
            }
            self.facts.faded_classes = faded;
            self.facts.faded_points = reference.faded_points;
        }
        let crop = self
            .facts
            .crop
            .get_or_insert_with(|| Crop::busiest(&reference));
        self.facts
            .references
            .push((thickness, crop.of_reference(&reference)));
        self.references.insert(thickness, reference);
        Ok(())
    }

    /// Measures what needs frames of its own, apart from the timed ones: the quality, the count of
    /// distance tests, and the pictures for the report.
    fn inspect(&mut self, renderer: &mut Renderer, case: &BenchCase) -> Result<Measurement> {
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
        if let Some(crop) = self.facts.crop
            && case.role != CaseRole::Sweep
        {
            let heatmap = thumbnail(&renderer.picture(1)?);
            let shaded = renderer.render(&case.view, &case.options)?;
            if self.facts.overview.is_empty() {
                self.facts.overview = thumbnail(&shaded);
            }
            let difference = crop.of_difference(&coverage, reference);
            pictures = MethodPictures {
                heatmap,
                crop: crop.of_picture(&shaded),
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

    /// Returns a measurement for each case. The methods of all the cases must be loaded.
    pub fn measure(
        &mut self,
        renderer: &mut Renderer,
        cases: &[BenchCase],
        schedule: Schedule,
    ) -> Result<Vec<Measurement>> {
        let mut inspected = Vec::new();
        let mut frames = Vec::new();
        for case in cases {
            inspected.push(self.inspect(renderer, case)?);
            frames.push((case.view, case.options));
        }
        let timings = renderer.time(&frames, schedule)?;
        // Static thickness makes the segment lists of `binned` grow, which must not count towards
        // the memory of later views.
        if cases.iter().any(|case| case.role == CaseRole::StaticBinned) {
            renderer.unload(|method| method == Method::Binned)?;
        }
        let timed = inspected.into_iter().zip(&timings.rounds);
        Ok(timed
            .map(|(inspected, rounds)| with_times(inspected, rounds, &timings))
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn a_pass_that_the_first_frame_lacks_is_reported() {
        let rounds = [0, 3, 1].map(|seconds| {
            let mut frame = FrameReport::without_passes();
            frame.add_painting(Duration::from_secs(seconds));
            frame
        });
        assert!(rounds[0].passes.is_empty());
        assert_eq!(median_passes(&rounds)["tone_tiles"], 1000.0);
    }
}
