//! The levels of detail of features that do not fit in memory, made region by region.
//!
//! One pass over the source finds its bounds and where its vertices are dense, and a second cuts it
//! into the regions. Each of those is then preprocessed as a map of its own would be, on the grid
//! that all share.

use super::cutting::Cutter;
use super::features::Features;
use super::held::{Held, closing_ways, project};
use super::partition::Partition;
use super::sample::sample_of;
use super::saving::arrange;
use super::sorting::{Plan, Sorting};
use super::spill::{CLOSING_WAY, RING, Runs, Spill};
use super::workspace::Stage;
use crate::base::{Error, Result, Step};
use crate::features::layer::Layer;
use crate::geometry::{Bounds, Grid};
use crate::index::{MapLod, Node, RegionLod, Run};
use crate::lod::{ClosingWay, MAX_VERTICES, Paths, Rules};
use crate::placement::Projected;
use crate::store::{Batch, Reading};
use crate::table::TableFile;
use glam::DVec2;

/// Regions are laid out by about this many of the vertices.
const SAMPLES: usize = 1 << 20;
/// Even the least memory gives regions of this many vertices.
const LEAST_REGION_VERTICES: usize = 8;
/// While the source is cut, this share of a region's vertices may wait in memory, or else this
/// many.
const WAITING_SHARE: usize = 4;
const LEAST_WAITING: usize = 1 << 16;

/// They go on `table_file`, with their points arranged for the indexes that `sorting` asks for.
pub fn levels_by_regions(
    features: &Features,
    sorting: &Sorting,
    topology: bool,
    table_file: &TableFile,
) -> Result<MapLod> {
    let Features {
        sources,
        placement,
        workspace,
    } = features;
    let counts = features.counts();
    let region_vertices = workspace.region_vertices(counts).max(LEAST_REGION_VERTICES);
    let region_count = counts
        .vertices
        .div_ceil(region_vertices)
        .min(Node::ABOVE_REGIONS.into());
    let (layer_bounds, samples) = survey(features)?;
    let grid = Grid::around(Bounds::of_all(&layer_bounds));
    let partition = Partition::new(
        samples
            .into_iter()
            .map(|sample| grid.snap(sample))
            .collect(),
        region_count,
    );
    let mut map_lod = MapLod::new(table_file.clone(), grid, topology, layer_bounds);
    let spill = cut(
        features,
        &partition,
        (region_vertices / WAITING_SHARE).max(LEAST_WAITING),
        &mut map_lod,
    )?;

    let rules = Held {
        layers: sources.iter().map(sample_of).collect::<Result<_>>()?,
        placement,
    }
    .rules(topology);
    let groups = [&sorting.lines, &sorting.fills].map(|plan| match plan {
        Plan::Make { groups, .. } => Some((&sorting.table_file, groups)),
        _ => None,
    });
    for (number, &area) in partition.regions.iter().enumerate() {
        let _step = Step::begin(
            format!("Region {} of {}", number + 1, partition.regions.len()),
            0,
        );
        let mut region = preprocess(
            features,
            spill.read(number)?,
            grid,
            Rules {
                region: area,
                ..rules
            },
        )?;
        arrange(&mut region, groups)?;
        map_lod.add(&region)?;
        workspace.advance(Stage::MapLod, region.lod.point_count());
    }
    Ok(map_lod)
}

/// Visits each batch with the number of its layer, and as it is in the scene's metres.
fn for_each_batch(
    features: &Features,
    mut visit: impl FnMut(usize, &Batch, Projected, Bounds) -> Result<()>,
) -> Result<()> {
    for (layer, source) in features.sources.iter().enumerate() {
        for batch in source.batches(Reading::Geometry) {
            let batch = batch?;
            let in_batch = |error: Error| {
                error.within(format!(
                    "counting from its feature {}",
                    batch.first_feature + 1
                ))
            };
            let (projected, bounds) =
                project(&batch.layer, &features.placement).map_err(in_batch)?;
            visit(layer, &batch, projected, bounds)?;
            // There are two such passes.
            features
                .workspace
                .advance(Stage::Cutting, batch.layer.vertices.len() / 2);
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

/// It gives `levels` their repeats, which belong to no region.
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
    for_each_batch(
        features,
        |_, Batch { layer: batch, .. }, Projected { vertices, added }, _| {
            let mut paths = Paths::new(map_lod.grid);
            paths.extend(&vertices, &batch.part_starts, &added);
            repeats.extend(&Vec::from_iter(
                paths
                    .repeats()
                    .into_iter()
                    .map(|vertex| first_vertex + vertex),
            ))?;
            let closing_ways = closing_ways(&paths, &batch.part_kinds, &features.placement);
            Cutter {
                partition,
                batch,
                paths: &paths,
                first_part,
                regions: &mut spill.waiting,
            }
            .hand_out(&closing_ways);
            first_part += batch.part_kinds.len();
            first_vertex += vertices.len() as u32;
            if spill.waiting_vertices() > most_waiting {
                spill.write_waiting()
            } else {
                Ok(())
            }
        },
    )?;
    spill.write_waiting()?;
    map_lod.repeats = repeats.finish()?;
    Ok(spill)
}

/// The levels of detail of one region's runs.
fn preprocess(features: &Features, own: Runs, grid: Grid, rules: Rules) -> Result<RegionLod> {
    if own.positions.len() > MAX_VERTICES {
        let cause = format!(
            "more than {MAX_VERTICES} points lie so close together that no region can part them"
        );
        return Err(Error::too_large(
            cause,
            "Remove the features that repeat others",
        ));
    }
    let mut paths = Paths::new(grid);
    let mut runs = Vec::with_capacity(own.runs.len());
    let mut closing_ways = Vec::new();
    // The layers' source vertices follow each other, as their parts do.
    let layer_ends: Vec<_> = (1..=features.sources.len())
        .map(|layer| features.counts_before(layer).parts)
        .collect();
    let mut layer_sources = vec![0; layer_ends.len()];
    let mut vertices = 0..0;
    paths.reserve(own.positions.len());
    for run in &own.runs {
        vertices = vertices.end..vertices.end + run.point_count as usize;
        let positions = &own.positions[vertices.clone()];
        if run.has(CLOSING_WAY) {
            closing_ways.push(ClosingWay {
                part: runs.len() as u32 - 1,
                positions: positions.to_vec(),
            });
            continue;
        }
        let source_counts = &own.source_counts[vertices.clone()];
        paths.add_part(positions, &own.marks[vertices.clone()], source_counts);
        let layer = layer_ends.partition_point(|&end| end <= run.part as usize);
        layer_sources[layer] += source_counts.iter().sum::<u32>() as usize;
        paths.ring_parts.push(run.has(RING));
        runs.push(Run {
            flags: run.flags & !RING,
            ..*run
        });
    }
    let mut sources = &own.sources[..];
    let layer = |(outline, count): (&Layer, usize)| Layer {
        crs: outline.crs.clone(),
        vertices: sources
            .split_off(..count)
            .expect("the counts add up")
            .to_vec()
            .into(),
        ..Layer::empty(&outline.path)
    };
    let held = Held {
        layers: features.outlines().zip(layer_sources).map(layer).collect(),
        placement: &features.placement,
    };
    drop(own);
    Ok(RegionLod::new(held.lod(paths, rules, &closing_ways)?, runs))
}
