//! Reads the line files of a scene: into memory, or in batches into the file that is being built.

use super::file::{DemoSource, LineSource, SceneFile};
use crate::crs::Crs;
use crate::demo;
use crate::error::Result;
use crate::features::layer::Layer;
use crate::io::lines::{self, ReadOptions, Streaming};
use crate::placement::{Placement, assume_crs, warn_of_lost_fixes};
use crate::preprocess::{Stage, Workspace, sample_of};
use crate::settings::BUILD;
use crate::store::{self, BATCH_POINTS, Counts, Derived, Source, SourceSection, SourceWriter, Stored};
use crate::table::Shelf;

/// An estimate of the points may be this many times too high.
const ESTIMATE_SLACK: usize = 2;
/// Readers get this share of the memory, which leaves room for the batches on their way.
const READING_SHARE: u64 = 2;

/// The layers of a scene.
pub struct Lines {
    pub sources: Vec<Source>,
    /// For each layer, the entry of `lines` that it is from.
    pub layer_sources: Vec<usize>,
    pub credit: Option<String>,
    /// The only file of a scene, if it is a `.localis` file whose lines lie where they did when it was built.
    stored: Option<Stored>,
    /// One for each layer, once they have been looked at: the layer, or a sample of it.
    samples: Vec<Layer>,
}

fn read_options(source: &LineSource) -> ReadOptions {
    ReadOptions { layer: source.layer.clone(), osm_key: source.osm_key.clone(), osm_map: source.osm_map }
}

/// Fails at once where there will surely be no room for about this many points.
fn plan_for(points: usize, workspace: &Workspace) -> Result<()> {
    workspace.check_room(Workspace::guess_counts(points / ESTIMATE_SLACK), points)?;
    workspace.expect(&[Stage::Reading, Stage::Cutting, Stage::Levels, Stage::Index], points);
    workspace.output.iter().try_for_each(|_| workspace.check_disk(Workspace::guess_counts(points), 0))
}

impl Lines {
    fn of(sources: Vec<Source>) -> Self {
        Self { layer_sources: vec![0; sources.len()], sources, credit: None, stored: None, samples: Vec::new() }
    }

    pub fn held(layers: Vec<Layer>) -> Self {
        Self::of(layers.into_iter().map(Source::held).collect())
    }

    /// The demo, with no ground.
    pub fn stream_demo(
        DemoSource { points, seed, has_areas }: DemoSource,
        workspace: &Workspace,
        shelf: &Shelf,
    ) -> Result<Self> {
        plan_for(points, workspace)?;
        let mut writers = vec![SourceWriter::new(shelf)];
        writers.extend(has_areas.then(|| SourceWriter::new(shelf)));
        demo::stream(points, seed, has_areas, BATCH_POINTS, &mut |layer, batch| {
            workspace.advance(Stage::Reading, batch.vertices.len());
            writers[layer].add(&batch)
        })?;
        Ok(Self::of(writers.into_iter().map(SourceWriter::finish).collect::<Result<_>>()?))
    }

    pub fn read(file: &SceneFile, workspace: &Workspace) -> Result<Self> {
        let raw_files = file.lines.iter().filter(|source| !store::is_localis(&source.path));
        let points: u64 = raw_files.map(|source| lines::estimate_points(&source.path, &read_options(source))).sum();
        plan_for(points as usize, workspace).map_err(|error| error.in_any_file(only_path(file)))?;

        let mut all = Self::of(Vec::new());
        // For each layer, the system that it is to be given if it has none, and whether that has yet to be settled.
        let mut systems = Vec::new();
        for (index, source) in file.lines.iter().enumerate() {
            let input_crs = source.input_crs.as_deref().or(file.input_crs.as_deref());
            let is_built = store::is_localis(&source.path);
            if is_built {
                all.add_built(source, file.lines.len() == 1)?;
            } else {
                all.sources.push(read_raw(source, workspace)?);
                workspace
                    .check_room(all.counts(), all.counts().vertices)
                    .map_err(|error| error.in_file(&source.path))?;
            }
            all.layer_sources.resize(all.sources.len(), index);
            systems.resize(all.sources.len(), (input_crs, is_built));
        }
        if systems.iter().any(|(input_crs, is_built)| input_crs.is_some() || !is_built) {
            all.assume_systems(&systems, workspace).map_err(|error| error.in_any_file(only_path(file)))?;
        }
        Ok(all)
    }

    fn add_built(&mut self, source: &LineSource, is_alone: bool) -> Result<()> {
        let stored = store::read(&source.path)?;
        if source.layer.is_some() || source.osm_key.is_some() || source.osm_map {
            let path = source.path.display();
            log::warn!("{path}: its features were chosen when it was built, so a layer or key is not used");
        }
        self.credit = self.credit.take().or_else(|| stored.source.credit.clone());
        self.sources.extend(stored.source.sources.iter().cloned());
        self.stored = is_alone.then_some(stored);
        Ok(())
    }

    pub fn counts(&self) -> Counts {
        self.sources.iter().fold(Counts::default(), |all, source| all + source.counts)
    }

    /// They are going to be preprocessed, so it holds them if they fit in memory.
    fn look_at(&mut self, workspace: &Workspace) -> Result<()> {
        if self.samples.is_empty() {
            let counts = self.counts();
            workspace.check_room(counts, counts.vertices)?;
            if workspace.holds(counts) {
                self.sources.iter_mut().try_for_each(Source::hold)?;
            }
            self.samples = self.sources.iter().map(sample_of).collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn assume_systems(&mut self, systems: &[(Option<&str>, bool)], workspace: &Workspace) -> Result<()> {
        self.look_at(workspace)?;
        for ((source, sample), &(input_crs, is_built)) in self.sources.iter_mut().zip(&mut self.samples).zip(systems) {
            if input_crs.is_some() || !is_built {
                assume_crs(sample, input_crs).map_err(|error| error.in_file(&source.outline.path))?;
            }
            if !is_built {
                warn_of_lost_fixes(sample);
            }
            self.stored.take_if(|_| sample.crs != source.outline.crs);
            source.outline.crs.clone_from(&sample.crs);
        }
        Ok(())
    }

    /// The placement in which a `.localis` file was built, if that is the one that is wanted.
    fn stored_placement(&self, wanted: Option<&Crs>) -> Result<Option<Placement>> {
        let Some(Stored { source: SourceSection { crs, metres_per_unit, .. }, .. }) = &self.stored else {
            return Ok(None);
        };
        let crs = crs.as_deref().map(Crs::parse).transpose()?;
        let is_wanted = wanted.is_none_or(|wanted| crs.as_ref().is_some_and(|crs| crs.same_as(wanted)));
        Ok(is_wanted.then_some(Placement { crs, metres_per_unit: *metres_per_unit }))
    }

    pub fn place(&mut self, wanted: Option<&Crs>, workspace: &Workspace) -> Result<Placement> {
        if let Some(placement) = self.stored_placement(wanted)? {
            return Ok(placement);
        }
        self.look_at(workspace)?;
        Placement::choose(&self.samples, wanted.map(Crs::definition))
    }

    /// What a `.localis` file holds that is of use in this system.
    pub fn stored_work(&self, wanted: Option<&Crs>) -> Result<Derived> {
        let Some(Stored { derived, .. }) = &self.stored else { return Ok(Derived::default()) };
        let path = self.sources[0].outline.path.display();
        if self.stored_placement(wanted)?.is_none() {
            log::warn!("{path}: it was built in another coordinate system, so its lines are preprocessed again");
            return Ok(Derived::default());
        }
        if derived.grouping.is_none() {
            let missing = if derived.levels.is_some() { "clusters" } else { "levels of detail" };
            log::warn!(
                "{path}: another version of localis built it, so its {missing} and far levels are made again in memory. \
                 To store them and open it at once, make a new file from it with {BUILD}"
            );
        }
        Ok(derived.clone())
    }
}

fn only_path(file: &SceneFile) -> Option<&std::path::Path> {
    Some(&*file.lines[0].path).filter(|_| file.lines.len() == 1)
}

fn read_raw(source: &LineSource, workspace: &Workspace) -> Result<Source> {
    let options = read_options(source);
    let Some(shelf) = &workspace.output else { return lines::read(&source.path, &options).map(Source::held) };
    let memory = workspace.memory / READING_SHARE;
    let streaming = Streaming { batch_points: BATCH_POINTS, memory, temp_dir: &workspace.folder };
    let mut writer = SourceWriter::new(shelf);
    lines::stream(&source.path, &options, &streaming, &mut |batch| {
        workspace.advance(Stage::Reading, batch.vertices.len());
        writer.add(&batch)
    })?;
    writer.finish()
}
