//! Runs a data set's trials, with as many methods on the device at a time as fit.
//!
//! Which fit shows only as it goes, since the lists of `binned` grow with the view. When the device
//! runs out, a method leaves and waits for a later batch. All that has been measured stays.

use super::measure::Study;
use super::plan::{Case, Plan, Role, Trial};
use super::results::{Dataset, Index, Measurement, Results, Skipped};
use crate::base::{Error, ErrorKind, Result, Step};
use crate::camera::View;
use crate::render::{Method, Renderer};
use std::time::Instant;

/// It is given the results so far, after each trial.
pub type Save<'a> = dyn FnMut(&Results) -> Result<()> + 'a;

struct Batches<'a> {
    plan: &'a Plan,
    renderer: Renderer,
    /// The data set that runs is its last.
    results: &'a mut Results,
    studies: Vec<Study>,
    batch: usize,
    loaded: Vec<Method>,
}

impl Batches<'_> {
    fn dataset(&mut self) -> &mut Dataset {
        self.results
            .datasets
            .last_mut()
            .expect("it was added first")
    }

    fn skip(&mut self, method: Method, view: Option<String>, error: &Error) {
        let dataset = self.dataset().name.clone();
        self.results.skipped.push(Skipped {
            dataset,
            method: method.to_string(),
            view,
            reason: error.to_string(),
        });
    }

    /// Loads as many of the methods with work left as fit together. One that fails with the device
    /// to itself is skipped.
    fn load(&mut self, trials: &mut [Trial]) -> Result<()> {
        for &method in &self.plan.methods {
            let mut cases = trials.iter().flat_map(|trial| &trial.cases);
            let Some(&(_, case)) = cases.find(|(_, case)| case.options.method == method) else {
                continue;
            };
            let start = Instant::now();
            match self.renderer.load(&case.view, &case.options) {
                Ok(()) => self.note_loaded(method, start.elapsed().as_secs_f64()),
                Err(error) if matches!(error.kind(), ErrorKind::Device | ErrorKind::Validation) => {
                    return Err(error);
                }
                Err(error)
                    if error.kind() == ErrorKind::OutOfDeviceMemory && !self.loaded.is_empty() =>
                {
                    log::info!("{method} waits for a later batch: {error}")
                }
                Err(error) => {
                    self.skip(method, None, &error);
                    trials.iter_mut().for_each(|trial| {
                        trial
                            .cases
                            .retain(|(_, case)| case.options.method != method)
                    });
                }
            }
        }
        Ok(())
    }

    fn note_loaded(&mut self, method: Method, seconds: f64) {
        self.loaded.push(method);
        let size = self.renderer.index_size(method);
        let indexes = &mut self.dataset().indexes;
        if indexes
            .iter()
            .all(|index| index.method != method.to_string())
        {
            indexes.push(Index {
                method: method.to_string(),
                entries: size.entries,
                bytes: size.bytes,
                seconds,
            });
        }
    }

    /// Measures those of a trial's cases whose methods can stay loaded, and leaves it the others.
    fn run(&mut self, trial: &mut Trial) -> Result<()> {
        loop {
            let (now, later): (Vec<_>, _) = trial
                .cases
                .iter()
                .partition(|(_, case)| self.loaded.contains(&case.options.method));
            let cases: Vec<Case> = now.iter().map(|&(_, case)| case).collect();
            let Some(first) = cases.first() else {
                return Ok(());
            };
            let view = self.studies[trial.view].facts.name.clone();
            let what = if first.role == Role::Sweep {
                format!("the sweep of {view}")
            } else {
                view
            };
            let _step = Step::begin(format!("Timing {what}"), 0);
            match self.studies[trial.view].measure(&mut self.renderer, &cases, self.plan.schedule) {
                Ok(measured) => now
                    .into_iter()
                    .zip(measured)
                    .for_each(|((place, case), one)| self.note(place, case.role, one)),
                Err(error) if error.kind() != ErrorKind::OutOfDeviceMemory => return Err(error),
                Err(error) if self.loaded.len() == 1 => {
                    self.skip(first.options.method, Some(what), &error)
                }
                Err(error) => {
                    // All ratios are taken against `binned`, so it stays.
                    let last = self
                        .loaded
                        .iter()
                        .rposition(|&method| method != Method::Binned);
                    let leaving = self.loaded.remove(last.expect("there are two"));
                    log::info!("{leaving} waits for a later batch: {error}");
                    self.renderer.unload(|method| method == leaving)?;
                    continue;
                }
            }
            trial.cases = later;
            return Ok(());
        }
    }

    fn note(&mut self, place: usize, role: Role, measured: Measurement) {
        let order = (self.results.datasets.len(), place);
        let measured = Measurement {
            dataset: self.dataset().name.clone(),
            batch: self.batch,
            order,
            ..measured
        };
        let list = match role {
            Role::AskedFor => &mut self.results.results,
            Role::StaticYardstick => &mut self.results.static_binned,
            Role::Sweep => &mut self.results.sweep,
        };
        list.insert(list.partition_point(|one| one.order < order), measured);
    }
}

/// Adds a data set to the results. `views` is not empty.
pub fn run(
    plan: &Plan,
    renderer: Renderer,
    dataset: Dataset,
    views: &[(String, View)],
    results: &mut Results,
    save: &mut Save<'_>,
) -> Result<()> {
    results.datasets.push(dataset);
    let mut trials = plan.trials(renderer.map(), views);
    let studies = views
        .iter()
        .map(|(name, view)| Study::new(name, view))
        .collect();
    let mut batches = Batches {
        plan,
        renderer,
        results,
        studies,
        batch: 0,
        loaded: Vec::new(),
    };
    while trials.iter().any(|trial| !trial.cases.is_empty()) {
        batches.load(&mut trials)?;
        for trial in &mut trials {
            let waiting = trial.cases.len();
            batches.run(trial)?;
            if trial.cases.len() < waiting {
                batches.dataset().views = batches
                    .studies
                    .iter()
                    .map(|study| study.facts.clone())
                    .collect();
                batches.results.work_out_ratios();
                save(batches.results)?;
            }
        }
        batches.renderer.unload(|_| true)?;
        batches.loaded.clear();
        batches.batch += 1;
    }
    Ok(())
}
