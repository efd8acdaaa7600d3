//! The levels of detail of features that do not fit in memory, made region by region.
//!
//! One pass over the source finds its bounds and where its vertices are dense, and a second pass
//! cuts it into the regions. Each region is then preprocessed like a map of its own, on the grid
//! that all regions share.

use super::cutting::Cutter;
use super::features::Features;
use super::held::{Held, closing_ways, project};
use super::partition::Partition;
use super::sample::sample_of;
use super::saving::arrange;
use super::sorting::{IndexPlan, Sorting};
use super::spill::{CLOSING_WAY, RING, RegionRuns, Spill};
use super::workspace::BuildStage;
use crate::base::{Error, Result, Step};
use crate::features::layer::Layer;
use crate::geometry::{Bounds, Grid};
use crate::index::{MapLod, Node, RegionLod, Run};
use crate::lod::{ClosingWay, MAX_VERTICES, Paths, Rules};
use crate::placement::Projected;
use crate::store::Reading;
use crate::table::TableFile;
use glam::DVec2;

/// Regions are laid out by about this many of the vertices.
const SAMPLES: usize = 1 << 20;
/// Even the least memory gives regions of this many vertices.
const LEAST_REGION_VERTICES: usize = 8;
/// While the source is cut, one in this many of a region's vertices may wait in memory, or
/// `LEAST_WAITING` if that is more.
const WAITING_SHARE: usize = 4;
const LEAST_WAITING: usize = 1 << 16;

/// Builds the levels of detail into `table_file`, with their points arranged for the indexes that
/// `sorting` asks for.
pub fn map_lod_by_regions(
    features: &Features,
    sorting: &Sorting,
    topology: bool,
    table_file: &TableFile,
) -> Result<MapLod> {
    let workspace = &features.workspace;
    let counts = features.counts();
    let region_vertices = workspace.region_vertices(counts).max(LEAST_REGION_VERTICES);
    let region_count = counts
        .vertices
        .div_ceil(region_vertices)
        .min(Node::ABOVE_REGIONS.into());
    let (layer_bounds, samples) = survey(features)?;
    let grid = Grid::around(Bounds::of_all(&layer_bounds));
    let samples = samples.into_iter().map(|sample| grid.snap(sample));
    let partition = Partition::new(samples.collect(), region_count);
    let mut map_lod = MapLod::new(table_file.clone(), grid, topology, layer_bounds);
    let most_waiting = (region_vertices / WAITING_SHARE).max(LEAST_WAITING);
    let spill = cut(features, &partition, most_waiting, &mut map_lod)?;

    let mut rules = Held {
        layers: features
            .sources
            .iter()
            .map(sample_of)
            .collect::<Result<_>>()?,
        placement: &features.placement,
    }
    .rules(topology);
    let groups = [&sorting.lines, &sorting.fills].map(|plan| match plan {
        IndexPlan::Make { groups, .. } => Some((&sorting.table_file, groups)),
        _ => None,
    });
    for (number, &area) in partition.regions.iter().enumerate() {
        let _step = Step::begin(
            format!("Region {} of {}", number + 1, partition.regions.len()),
            0,
        );
        rules.region = area;
        let mut region = preprocess(features, spill.read(number)?, grid, rules)?;
        arrange(&mut region, groups)?;
        map_lod.add(&region)?;
        workspace.advance(BuildStage::MapLod, region.lod.point_count());
    }
    Ok(map_lod)
}

/// Visits each batch with the number of its feature layer, and with its vertices and bounds in the
/// scene's metres.
fn for_each_batch(
    features: &Features,
    mut visit: impl FnMut(usize, &Layer, Projected, Bounds) -> Result<()>,
) -> Result<()> {
    for (layer, source) in features.sources.iter().enumerate() {
        for batch in source.batches(Reading::Geometry) {
            let batch = batch?;
            let (projected, bounds) =
                project(&batch.layer, &features.placement).map_err(|error| {
                    error.within(format!(
                        "counting from its feature {}",
                        batch.first_feature + 1
                    ))
                })?;
            visit(layer, &batch.layer, projected, bounds)?;
            // The stage has two such passes, so each counts half.
            features
                .workspace
                .advance(BuildStage::Cutting, batch.layer.vertices.len() / 2);
        }
    }
    Ok(())
}

/// The bounds of each layer, and an even sample of all vertices. Both are in metres.
fn survey(features: &Features) -> Result<(Vec<Bounds>, Vec<DVec2>)> {
    let _step = Step::begin("Laying out the regions", 0);
    let stride = features.counts().vertices.div_ceil(SAMPLES).max(1);
    let mut layer_bounds = vec![Bounds::EMPTY; features.sources.len()];
    let mut samples = Vec::new();
    for_each_batch(features, |layer, _, projected, bounds| {
        layer_bounds[layer] = layer_bounds[layer].union(bounds);
        samples.extend(projected.vertices.iter().step_by(stride));
        Ok(())
    })?;
    Ok((layer_bounds, samples))
}

/// Cuts the source into the runs of each region. Also stores `MapLod::repeats`, which belong to no
/// region.
fn cut(
    features: &Features,
    partition: &Partition,
    most_waiting: usize,
    map_lod: &mut MapLod,
) -> Result<Spill> {
    let _step = Step::begin("Cutting the lines into regions", 0);
    let mut spill = Spill::new(
        TableFile::temporary(&features.workspace.folder)?,
        partition.regions.len(),
    );
    let mut repeats = map_lod.table_file.writer();
    let mut first_part = 0;
    let mut first_vertex = 0;
    for_each_batch(features, |_, batch, projected, _| {
        let mut paths = Paths::new(map_lod.grid);
        paths.extend(&projected.vertices, &batch.part_starts, &projected.added);
        for vertex in paths.repeats() {
            repeats.extend(&[first_vertex + vertex])?;
        }
        let mut cutter = Cutter {
            partition,
            batch,
            paths: &paths,
            first_part,
            regions: &mut spill.waiting,
        };
        cutter.hand_out(&closing_ways(
            &paths,
            &batch.part_kinds,
            &features.placement,
        ));
        first_part += batch.part_kinds.len();
        first_vertex += projected.vertices.len() as u32;
        if spill.waiting_vertices() > most_waiting {
            spill.write_waiting()?;
        }
        Ok(())
    })?;
    spill.write_waiting()?;
    map_lod.repeats = repeats.finish()?;
    Ok(spill)
}

/// Builds the levels of detail of one region's runs.
fn preprocess(
    features: &Features,
    input: RegionRuns,
    grid: Grid,
    rules: Rules,
) -> Result<RegionLod> {
    if input.positions.len() > MAX_VERTICES {
        let cause = format!(
            "more than {MAX_VERTICES} points lie so close together that no region can part them"
        );
        return Err(Error::too_large(
            cause,
            "Remove the features that repeat others",
        ));
    }
    let mut paths = Paths::new(grid);
    let mut runs = Vec::with_capacity(input.runs.len());
    let mut closing_ways = Vec::new();
    // The layers' source vertices follow each other, as their parts do.
    let layer_ends: Vec<_> = (1..=features.sources.len())
        .map(|layer| features.counts_before(layer).parts)
        .collect();
    let mut layer_sources = vec![0; layer_ends.len()];
    let mut vertices = 0..0;
    paths.reserve(input.positions.len());
    for run in &input.runs {
        vertices = vertices.end..vertices.end + run.point_count as usize;
        let positions = &input.positions[vertices.clone()];
        if run.has(CLOSING_WAY) {
            closing_ways.push(ClosingWay {
                part: runs.len() as u32 - 1,
                positions: positions.to_vec(),
            });
            continue;
        }
        let source_counts = &input.source_counts[vertices.clone()];
        paths.add_part(positions, &input.marks[vertices.clone()], source_counts);
        let layer = layer_ends.partition_point(|&end| end <= run.part as usize);
        layer_sources[layer] += source_counts.iter().sum::<u32>() as usize;
        paths.ring_parts.push(run.has(RING));
        runs.push(Run {
            flags: run.flags & !RING,
            ..*run
        });
    }
    let mut sources = &input.sources[..];
    let layers = features
        .outlines()
        .zip(layer_sources)
        .map(|(outline, count)| Layer {
            crs: outline.crs.clone(),
            vertices: sources
                .split_off(..count)
                .expect("the counts add up")
                .to_vec()
                .into(),
            ..Layer::empty(&outline.path)
        });
    let held = Held {
        layers: layers.collect(),
        placement: &features.placement,
    };
    drop(input);
    Ok(RegionLod::new(held.lod(paths, rules, &closing_ways)?, runs))
}
