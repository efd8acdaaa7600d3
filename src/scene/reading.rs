//! Reads the line files of a scene: into memory, or in batches into the file that is being built.

use super::file::{DemoSource, LineSource, SceneFile};
use super::options::LoadOptions;
use crate::base::Result;
use crate::base::settings::BUILD;
use crate::crs::Crs;
use crate::demo;
use crate::features::layer::Layer;
use crate::io::vector::{self, ChoiceKinds, ReadOptions, Streaming};
use crate::placement::{Placement, assume_crs, warn_of_lost_fixes};
use crate::preprocess::{BuildStage, Workspace, sample_of};
use crate::store::{self, BATCH_POINTS, Counts, Derived, Source, SourceWriter, Stored};
use crate::table::TableFile;
use std::path::Path;

/// An estimate of the points may be this many times too high.
const ESTIMATE_SLACK: usize = 2;
/// Readers get one part in this many of the memory, which leaves room for the batches on their way.
const READING_SHARE: u64 = 2;

/// The feature layers of a scene, as they are read.
pub struct Lines {
    pub sources: Vec<Source>,
    /// For each layer, the index of the entry of `lines` that it is from.
    pub layer_sources: Vec<usize>,
    pub credit: Option<String>,
    /// The only file of a scene, if it is a `.localis` file whose lines lie where they did when it
    /// was built.
    stored: Option<Stored>,
    /// For each layer, the layer itself or a sample of it. The list is empty until `take_samples`.
    samples: Vec<Layer>,
}

/// The options for reading one line file. A choice of layer or OpenStreetMap key that the caller
/// made must fit a file. One that only the scene file makes gets a warning where it does not.
fn read_options(source: &LineSource, file: &SceneFile, given: &LoadOptions) -> ReadOptions {
    let mut optional = ChoiceKinds {
        layer: given.layer.is_none(),
        osm: given.osm_key.is_none() && !given.osm_map,
    };
    if file.lines.len() > 1 && !(optional.layer && optional.osm) {
        for other in &file.lines {
            let offered = vector::choices_in(&other.path);
            optional.layer |= offered.layer;
            optional.osm |= offered.osm;
        }
    }
    ReadOptions {
        layer: source.layer.clone(),
        osm_key: source.osm_key.clone(),
        osm_map: source.osm_map,
        optional,
    }
}

/// Fails at once where there will surely be no room for about this many points.
fn plan_for(points: usize, workspace: &Workspace) -> Result<()> {
    workspace.check_room(Workspace::guess_counts(points / ESTIMATE_SLACK), points)?;
    workspace.expect(
        &[
            BuildStage::Reading,
            BuildStage::Cutting,
            BuildStage::MapLod,
            BuildStage::Index,
        ],
        points,
    );
    if workspace.output.is_some() {
        workspace.check_disk(Workspace::guess_counts(points), 0)?;
    }
    Ok(())
}

impl Lines {
    fn of(sources: Vec<Source>) -> Self {
        Self {
            layer_sources: vec![0; sources.len()],
            sources,
            credit: None,
            stored: None,
            samples: Vec::new(),
        }
    }

    pub fn held(layers: Vec<Layer>) -> Self {
        Self::of(layers.into_iter().map(Source::held).collect())
    }

    /// Writes the demo's features, batch by batch, into the table file that is being built. It
    /// makes no ground.
    pub fn stream_demo(
        source: DemoSource,
        workspace: &Workspace,
        table_file: &TableFile,
    ) -> Result<Self> {
        plan_for(source.points, workspace)?;
        let mut writers = vec![SourceWriter::new(table_file)];
        if source.has_areas {
            writers.push(SourceWriter::new(table_file));
        }
        demo::stream(
            source.points,
            source.seed,
            source.has_areas.then_some(demo::AREA_REACH),
            BATCH_POINTS,
            &mut |layer, batch| {
                workspace.advance(BuildStage::Reading, batch.vertices.len());
                writers[layer].add(&batch)
            },
        )?;
        Ok(Self::of(
            writers
                .into_iter()
                .map(SourceWriter::finish)
                .collect::<Result<_>>()?,
        ))
    }

    /// Reads all line files of a scene. The options `given` must have been applied to `file`
    /// already.
    pub fn read(file: &SceneFile, given: &LoadOptions, workspace: &Workspace) -> Result<Self> {
        let only_path = (file.lines.len() == 1).then(|| &*file.lines[0].path);
        let mut options = Vec::new();
        let mut points = 0;
        for source in &file.lines {
            let own = read_options(source, file, given);
            if !store::is_localis(&source.path) {
                points += vector::estimate_points(&source.path, &own);
            }
            options.push(own);
        }
        plan_for(points as usize, workspace).map_err(|error| error.in_any_file(only_path))?;

        let mut all = Self::of(Vec::new());
        // For each layer, the system that it is to be given if it has none, and whether it is from
        // a `.localis` file, whose system is settled already.
        let mut systems = Vec::new();
        for (index, source) in file.lines.iter().enumerate() {
            let input_crs = source.input_crs.as_deref().or(file.input_crs.as_deref());
            let is_built = store::is_localis(&source.path);
            if is_built {
                all.add_built(&source.path, &options[index], file.lines.len() == 1)?;
            } else {
                all.sources
                    .push(read_raw(source, &options[index], workspace)?);
                workspace
                    .check_room(all.counts(), all.counts().vertices)
                    .map_err(|error| error.in_file(&source.path))?;
            }
            all.layer_sources.resize(all.sources.len(), index);
            systems.resize(all.sources.len(), (input_crs, is_built));
        }
        if systems
            .iter()
            .any(|(input_crs, is_built)| input_crs.is_some() || !is_built)
        {
            let assumed = all.assume_systems(&systems, given.input_crs.is_some(), workspace);
            assumed.map_err(|error| error.in_any_file(only_path))?;
        }
        Ok(all)
    }

    /// Adds the layers of a `.localis` file. Its stored preprocess is of use only if it `is_alone`
    /// in the scene.
    fn add_built(&mut self, path: &Path, options: &ReadOptions, is_alone: bool) -> Result<()> {
        let stored = store::read(path)?;
        options.check_only_layer(path, None)?;
        if !stored
            .source
            .sources
            .iter()
            .any(|source| options.has_chosen(&source.outline))
        {
            options.refuse_osm_choice("other features were chosen when it was built", path)?;
        }
        self.credit = self.credit.take().or_else(|| stored.source.credit.clone());
        self.sources.extend(stored.source.sources.iter().cloned());
        self.stored = is_alone.then_some(stored);
        Ok(())
    }

    pub fn counts(&self) -> Counts {
        self.sources
            .iter()
            .fold(Counts::default(), |all, source| all + source.counts)
    }

    /// Fills `samples`, unless that is done. The layers are going to be preprocessed, so they are
    /// read into memory if they fit.
    fn take_samples(&mut self, workspace: &Workspace) -> Result<()> {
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

    /// Settles the coordinate system of each layer: see `assume_crs`. A system that `is_given` by
    /// the caller, and not by the scene file, must not contradict every file.
    fn assume_systems(
        &mut self,
        systems: &[(Option<&str>, bool)],
        is_given: bool,
        workspace: &Workspace,
    ) -> Result<()> {
        self.take_samples(workspace)?;
        let mut contradictions = Vec::new();
        let mut is_taken = false;
        for ((source, sample), &(input_crs, is_built)) in
            self.sources.iter_mut().zip(&mut self.samples).zip(systems)
        {
            if input_crs.is_some() || !is_built {
                let assumed = assume_crs(sample, input_crs)
                    .map_err(|error| error.in_file(&source.outline.path));
                contradictions.extend(assumed?);
                is_taken |= input_crs.is_some() && sample.crs != source.outline.crs;
            }
            if !is_built {
                warn_of_lost_fixes(sample);
            }
            if sample.crs != source.outline.crs {
                self.stored = None;
            }
            source.outline.crs.clone_from(&sample.crs);
        }
        for contradiction in contradictions {
            if is_given && !is_taken {
                return Err(contradiction);
            }
            let path = contradiction.path().unwrap_or(Path::new("")).display();
            log::warn!("{path}: it carries a coordinate system of its own, and keeps that");
        }
        Ok(())
    }

    /// The placement in which a `.localis` file was built, if that is the one that is wanted.
    fn stored_placement(&self, wanted: Option<&Crs>) -> Result<Option<Placement>> {
        let Some(Stored { source, .. }) = &self.stored else {
            return Ok(None);
        };
        let crs = Crs::parse_optional(&source.crs)?;
        let is_wanted =
            wanted.is_none_or(|wanted| crs.as_ref().is_some_and(|crs| crs.same_as(wanted)));
        Ok(is_wanted.then_some(Placement {
            crs,
            metres_per_unit: source.metres_per_unit,
        }))
    }

    /// Chooses the scene's placement, in the `wanted` system if one is given.
    pub fn place(&mut self, wanted: Option<&Crs>, workspace: &Workspace) -> Result<Placement> {
        if let Some(placement) = self.stored_placement(wanted)? {
            return Ok(placement);
        }
        self.take_samples(workspace)?;
        Placement::choose(&self.samples, wanted.map(Crs::definition))
    }

    /// The preprocess that a `.localis` file holds, if it was built in the `wanted` system. Warns
    /// of work that has to be done again.
    pub fn stored_work(&self, wanted: Option<&Crs>) -> Result<Derived> {
        let Some(Stored { derived, .. }) = &self.stored else {
            return Ok(Derived::default());
        };
        let path = self.sources[0].outline.path.display();
        if self.stored_placement(wanted)?.is_none() {
            log::warn!(
                "{path}: it was built in another coordinate system, so its lines are preprocessed \
                 again"
            );
            return Ok(Derived::default());
        }
        if derived.grouping.is_none() {
            let missing = if derived.map_lod.is_some() {
                "clusters"
            } else {
                "levels of detail"
            };
            log::warn!(
                "{path}: another version of localis built it, so its {missing} and far levels are \
                 made again in memory. To store them and open it at once, make a new file from it \
                 with {BUILD}"
            );
        }
        Ok(derived.clone())
    }
}

/// Reads a line file that is no `.localis` file: into the table file if one is being built, and
/// else into memory.
fn read_raw(source: &LineSource, options: &ReadOptions, workspace: &Workspace) -> Result<Source> {
    let Some(table_file) = &workspace.output else {
        return vector::read(&source.path, options).map(Source::held);
    };
    let streaming = Streaming {
        batch_points: BATCH_POINTS,
        memory: workspace.memory / READING_SHARE,
        temp_dir: &workspace.folder,
    };
    let mut writer = SourceWriter::new(table_file);
    vector::stream(&source.path, options, &streaming, &mut |batch| {
        workspace.advance(BuildStage::Reading, batch.vertices.len());
        writer.add(&batch)
    })?;
    writer.finish()
}
