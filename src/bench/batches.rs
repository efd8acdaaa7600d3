//! Runs a data set's trials in batches: each batch is as many methods as fit on the device
//! together.
//!
//! Which methods fit shows only during the run, since the segment lists of `binned` grow with the
//! view. When the device runs out of memory, one method is unloaded and waits for a later batch.
//! What has been measured so far is kept.

use super::measure::ViewMeasurer;
use super::plan::{BenchCase, BenchPlan, BenchTrial, CaseRole};
use super::results::{Dataset, IndexCost, Measurement, Results, Skipped};
use crate::base::{Error, ErrorKind, Result, Step};
use crate::camera::View;
use crate::render::{Method, Renderer};
use std::time::Instant;

struct Batches<'a> {
    plan: &'a BenchPlan,
    renderer: Renderer,
    /// The running data set is the last of `results.datasets`.
    results: &'a mut Results,
    /// One for each view of the data set.
    measurers: Vec<ViewMeasurer>,
    /// The number of the running batch, from 0.
    batch: usize,
    /// The methods whose indexes are on the device.
    loaded: Vec<Method>,
}

impl Batches<'_> {
    fn dataset(&mut self) -> &mut Dataset {
        self.results
            .datasets
            .last_mut()
            .expect("`run` has added the data set")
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

    /// Loads as many of the methods with work left as fit together. A method that fails to load
    /// with the device to itself is skipped.
    fn load(&mut self, trials: &mut [BenchTrial]) -> Result<()> {
        for &method in &self.plan.methods {
            let mut cases = trials.iter().flat_map(|trial| &trial.cases);
            let Some(case) = cases.find(|case| case.options.method == method) else {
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
                    for trial in &mut *trials {
                        trial.cases.retain(|case| case.options.method != method);
                    }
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
            indexes.push(IndexCost {
                method: method.to_string(),
                entries: size.entries,
                bytes: size.bytes,
                seconds,
            });
        }
    }

    /// Measures those cases of a trial whose methods can stay loaded. The other cases stay in the
    /// trial.
    fn run(&mut self, trial: &mut BenchTrial) -> Result<()> {
        loop {
            let (cases, later): (Vec<BenchCase>, _) = trial
                .cases
                .iter()
                .partition(|case| self.loaded.contains(&case.options.method));
            let Some(first) = cases.first() else {
                return Ok(());
            };
            let view = self.measurers[trial.view].facts.name.clone();
            let what = if first.role == CaseRole::Sweep {
                format!("the sweep of {view}")
            } else {
                view
            };
            let _step = Step::begin(format!("Timing {what}"), 0);
            match self.measurers[trial.view].measure(&mut self.renderer, &cases, self.plan.schedule)
            {
                Ok(measured) => {
                    for (case, measurement) in cases.iter().zip(measured) {
                        self.record(case, measurement);
                    }
                }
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
                    let leaving = self
                        .loaded
                        .remove(last.expect("two methods or more are loaded"));
                    log::info!("{leaving} waits for a later batch: {error}");
                    self.renderer.unload(|method| method == leaving)?;
                    continue;
                }
            }
            trial.cases = later;
            return Ok(());
        }
    }

    /// Inserts a measurement into its list in the planned order, whichever batch it comes from.
    fn record(&mut self, case: &BenchCase, mut measurement: Measurement) {
        let order = (self.results.datasets.len(), case.order);
        measurement.order = order;
        measurement.dataset = self.dataset().name.clone();
        measurement.batch = self.batch;
        let list = match case.role {
            CaseRole::AskedFor => &mut self.results.results,
            CaseRole::StaticBinned => &mut self.results.static_binned,
            CaseRole::Sweep => &mut self.results.sweep,
        };
        list.insert(
            list.partition_point(|other| other.order < order),
            measurement,
        );
    }
}

/// Measures a data set in the named `views`, of which there must be at least one, and adds it to
/// `results`. `save` gets the results so far after each trial.
pub fn run(
    plan: &BenchPlan,
    renderer: Renderer,
    dataset: Dataset,
    views: &[(String, View)],
    results: &mut Results,
    save: &mut dyn FnMut(&Results) -> Result<()>,
) -> Result<()> {
    results.datasets.push(dataset);
    let mut trials = plan.trials(renderer.map(), views);
    let measurers = views
        .iter()
        .map(|(name, view)| ViewMeasurer::new(name, view))
        .collect();
    let mut batches = Batches {
        plan,
        renderer,
        results,
        measurers,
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
                    .measurers
                    .iter()
                    .map(|measurer| measurer.facts.clone())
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
