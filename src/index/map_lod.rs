//! The levels of detail of a whole map, region by region.

use super::clusters::Node;
use super::far::level_with_error;
use super::region::{Course, Region, RegionLod, Run};
use crate::base::array::span;
use crate::base::{Result, Step};
use crate::geometry::{Bounds, Grid};
use crate::lod::{ClosingWay, Lod, PROXY, Point};
use crate::table::{Table, TableFile};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::OnceLock;

#[derive(Serialize, Deserialize)]
pub struct MapLod {
    #[serde(skip)]
    pub table_file: TableFile,
    pub grid: Grid,
    pub topology: bool,
    /// Of each layer's lines, in metres.
    pub layer_bounds: Vec<Bounds>,
    pub regions: Vec<Region>,
    /// As `Lod::repeats`, for the whole map.
    pub repeats: Table<u32>,
    /// These two leave the obstacles out.
    pub line_count: usize,
    pub point_count: usize,
    #[serde(skip)]
    whole: OnceLock<Lod>,
}

impl MapLod {
    /// Rises whenever the same input would give other tables, or they are to be read otherwise.
    pub const VERSION: u32 = 6;

    /// It has no region yet.
    pub fn new(
        table_file: TableFile,
        grid: Grid,
        topology: bool,
        layer_bounds: Vec<Bounds>,
    ) -> Self {
        let (regions, repeats, whole) = Default::default();
        Self {
            table_file,
            grid,
            topology,
            layer_bounds,
            regions,
            repeats,
            line_count: 0,
            point_count: 0,
            whole,
        }
    }

    /// One region in memory, whose runs are the source parts. `holes` says for each of them whether
    /// it is one.
    pub fn of_whole(
        lod: Lod,
        holes: impl Iterator<Item = bool>,
        topology: bool,
        layer_bounds: Vec<Bounds>,
    ) -> Result<Self> {
        let run = |(part, is_hole)| Run {
            part,
            flags: if is_hole { Run::HOLE } else { 0 },
            ..Run::default()
        };
        let mut map_lod = Self::new(TableFile::default(), lod.grid, topology, layer_bounds);
        map_lod.add(&RegionLod::new(
            lod.clone(),
            (0..).zip(holes).map(run).collect(),
        ))?;
        Ok(Self {
            repeats: Table::Held(lod.repeats.clone()),
            whole: lod.into(),
            ..map_lod
        })
    }

    pub fn add(&mut self, region: &RegionLod) -> Result<()> {
        let obstacles = region
            .runs
            .iter()
            .filter(|run| run.has(Run::OBSTACLE))
            .count();
        self.line_count += region.lod.line_count() - obstacles;
        self.point_count += region.lod.point_count() - 2 * obstacles;
        self.regions.push(region.put(&self.table_file)?);
        Ok(())
    }

    /// In metres.
    pub fn bounds(&self) -> Bounds {
        Bounds::of_all(&self.layer_bounds)
    }

    /// It is as coarse as the map is wide.
    pub fn last_far_level(&self) -> u8 {
        level_with_error(self.bounds().size().max_element() / self.grid.cell)
    }

    pub fn load(&self, region: usize) -> Result<RegionLod> {
        self.regions[region].load(&self.table_file, self.grid)
    }

    /// The source part of a point that a cluster names.
    pub fn part_at(&self, cluster: &Node, place: u32) -> Result<usize> {
        self.regions[usize::from(cluster.region)].part_at(&self.table_file, place)
    }

    /// The lines that some source parts were cut into.
    pub fn courses(&self, parts: Range<usize>) -> Result<Vec<Course>> {
        let by_region = self
            .regions
            .iter()
            .map(|region| region.courses(&self.table_file, parts.clone()));
        Ok(by_region.collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn is_whole_in_memory(&self) -> bool {
        self.whole.get().is_some()
    }

    /// All regions as one, in which the borders are junctions like any other. It stays in memory.
    pub fn whole(&self) -> Result<&Lod> {
        if let Some(lod) = self.whole.get() {
            return Ok(lod);
        }
        let _step = Step::begin("Reading all levels of detail", 0);
        let regions: Vec<_> = (0..self.regions.len())
            .map(|region| self.load(region))
            .collect::<Result<_>>()?;
        let lod = match &regions[..] {
            [only]
                if only
                    .runs
                    .iter()
                    .zip(0..)
                    .all(|(run, part)| run.part == part) =>
            {
                only.lod.clone()
            }
            _ => join(&regions, self.grid),
        };
        let repeats = self.table_file.all(&self.repeats)?;
        Ok(self.whole.get_or_init(|| Lod { repeats, ..lod }))
    }
}

fn join(regions: &[RegionLod], grid: Grid) -> Lod {
    let mut order = Vec::new();
    for (number, region) in regions.iter().enumerate() {
        let drawn = region
            .runs
            .iter()
            .enumerate()
            .filter(|(_, run)| !run.has(Run::OBSTACLE));
        order.extend(drawn.map(|(index, run)| (run.part, run.ordinal, number, index)));
    }
    order.par_sort_unstable();

    let mut points: Vec<Point> = Vec::new();
    let mut proxies = Vec::new();
    let mut proxy_numbers = foldhash::HashMap::default();
    let mut depths = Vec::new();
    let mut line_starts = vec![0];
    let mut line_parts = Vec::new();
    let mut added = Vec::new();
    let mut cut_lines = Vec::new();
    let mut ways = Vec::new();
    for (part, _, number, run) in order {
        let RegionLod { lod, runs } = &regions[number];
        cut_lines.extend(
            runs[run]
                .has(Run::FOLLOWS_GAP)
                .then_some(line_parts.len() as u32),
        );
        for line in lod.lines_of(run) {
            for index in span(&lod.line_starts, line) {
                let mut point = lod.points[index];
                if let Some(proxy) = point.proxy() {
                    point.detail = *proxy_numbers.entry((number, proxy)).or_insert_with(|| {
                        proxies.push(lod.points[proxy as usize]);
                        PROXY | (proxies.len() as u32 - 1)
                    });
                }
                added.extend(
                    lod.added
                        .binary_search(&(index as u32))
                        .ok()
                        .map(|_| points.len() as u32),
                );
                points.push(point);
                depths.push(lod.depths[index]);
            }
            line_starts.push(points.len() as u32);
            line_parts.push(part);
        }
        for closure in lod
            .closures
            .iter()
            .filter(|closure| closure.part as usize == run)
        {
            let positions =
                (closure.first..=closure.last).map(|point| lod.points[point as usize].position);
            ways.push(ClosingWay {
                part,
                positions: positions.collect(),
            });
        }
    }
    let first_proxy = points.len() as u32;
    points
        .iter_mut()
        .filter(|point| point.proxy().is_some())
        .for_each(|point| point.detail += first_proxy);
    points.extend(proxies);
    let mut lod = Lod {
        grid,
        points: points.into(),
        depths: depths.into(),
        line_starts: line_starts.into(),
        line_parts: line_parts.into(),
        repeats: Default::default(),
        added: added.into(),
        cut_lines: cut_lines.into(),
        closures: Default::default(),
    };
    lod.close_rings(&ways);
    lod
}
