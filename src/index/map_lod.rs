//! The levels of detail of a whole map, region by region.

use super::clusters::Node;
use super::far::level_with_error;
use super::region::{LineCourse, Points, RegionLod, Run, StoredRegion};
use crate::base::array::span;
use crate::base::{Result, Step};
use crate::geometry::{Bounds, Grid};
use crate::lod::{ClosingWay, Lod, PROXY, Point};
use crate::table::{Table, TableFile};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::OnceLock;

/// The section `lod` of a `.localis` file. The names of the fields are part of that format.
#[derive(Serialize, Deserialize)]
pub struct MapLod {
    #[serde(skip)]
    pub table_file: TableFile,
    pub grid: Grid,
    /// Whether the lines were built to keep their junctions and to gain no crossings.
    pub topology: bool,
    /// The bounds of each feature layer's lines, in metres.
    pub layer_bounds: Vec<Bounds>,
    pub regions: Vec<StoredRegion>,
    /// `Lod::repeats` for the whole map.
    pub repeats: Table<u32>,
    /// The numbers of lines and of their points, without the obstacles (see `Run::OBSTACLE`).
    pub line_count: usize,
    pub point_count: usize,
    #[serde(skip)]
    whole: OnceLock<Lod>,
}

impl MapLod {
    /// Rises whenever the same input would give other tables, or they are to be read otherwise.
    pub const VERSION: u32 = 6;

    /// Starts with no region. `add` puts regions into `table_file`.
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

    /// Makes a single region in memory, whose runs are the source parts. `holes` says for each part
    /// whether it is a polygon's hole.
    pub fn of_whole(
        lod: Lod,
        holes: impl Iterator<Item = bool>,
        topology: bool,
        layer_bounds: Vec<Bounds>,
    ) -> Result<Self> {
        let runs = (0..).zip(holes).map(|(part, is_hole)| Run {
            part,
            flags: if is_hole { Run::HOLE } else { 0 },
            ..Run::default()
        });
        let mut map_lod = Self::new(TableFile::default(), lod.grid, topology, layer_bounds);
        map_lod.add(&RegionLod::new(lod.clone(), runs.collect()))?;
        map_lod.repeats = Table::Held(lod.repeats.clone());
        map_lod.whole = lod.into();
        Ok(map_lod)
    }

    /// Makes a single region of lines that are given in metres.
    #[cfg(test)]
    pub fn of_lines(lines: &[Vec<glam::DVec2>], topology: bool) -> Self {
        use crate::lod::{Paths, Rules};
        let lod = Lod::build(Paths::of_lines(lines), Rules::new(topology), None);
        let bounds = vec![Bounds::around(lines.concat())];
        Self::of_whole(lod, lines.iter().map(|_| false), topology, bounds).unwrap()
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

    /// The bounds of all lines, in metres.
    pub fn bounds(&self) -> Bounds {
        Bounds::of_all(&self.layer_bounds)
    }

    /// The first far level whose error is as large as the map is wide.
    pub fn last_far_level(&self) -> u8 {
        level_with_error(self.bounds().size().max_element() / self.grid.cell)
    }

    pub fn load(&self, region: usize) -> Result<RegionLod> {
        self.regions[region].load(&self.table_file, self.grid)
    }

    /// The source part of the point that a record of `cluster` names by its place.
    pub fn part_at(&self, cluster: &Node, place: u32) -> Result<usize> {
        self.regions[usize::from(cluster.region)].part_at(&self.table_file, place)
    }

    /// A reader of the points in the region of `node`.
    pub(super) fn points_under(&self, node: &Node) -> Points<'_> {
        self.regions[usize::from(node.region)].points(&self.table_file)
    }

    /// The lines that some source parts were cut into.
    pub fn courses(&self, parts: Range<usize>) -> Result<Vec<LineCourse>> {
        let mut courses = Vec::new();
        for region in &self.regions {
            courses.extend(region.courses(&self.table_file, parts.clone())?);
        }
        Ok(courses)
    }

    pub fn is_whole_in_memory(&self) -> bool {
        self.whole.get().is_some()
    }

    /// Joins all regions into one `Lod`, in which their borders are junctions like any other. The
    /// result stays in memory.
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

/// Puts the runs of all regions back into the order of the source, without the obstacles.
fn join(regions: &[RegionLod], grid: Grid) -> Lod {
    let mut order = Vec::new();
    for (number, region) in regions.iter().enumerate() {
        for (index, run) in region.runs.iter().enumerate() {
            if !run.has(Run::OBSTACLE) {
                order.push((run.part, run.ordinal, number, index));
            }
        }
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
        if runs[run].has(Run::FOLLOWS_GAP) {
            cut_lines.push(line_parts.len() as u32);
        }
        for line in lod.lines_of(run) {
            for index in span(&lod.line_starts, line) {
                let mut point = lod.points[index];
                if let Some(proxy) = point.proxy() {
                    point.detail = *proxy_numbers.entry((number, proxy)).or_insert_with(|| {
                        proxies.push(lod.points[proxy as usize]);
                        PROXY | (proxies.len() as u32 - 1)
                    });
                }
                if lod.added.binary_search(&(index as u32)).is_ok() {
                    added.push(points.len() as u32);
                }
                points.push(point);
                depths.push(lod.depths[index]);
            }
            line_starts.push(points.len() as u32);
            line_parts.push(part);
        }
        for closure in lod.closures.iter() {
            if closure.part as usize == run {
                let way = &lod.points[closure.first as usize..=closure.last as usize];
                let positions = way.iter().map(|point| point.position).collect();
                ways.push(ClosingWay { part, positions });
            }
        }
    }
    let first_proxy = points.len() as u32;
    for point in &mut points {
        if point.proxy().is_some() {
            point.detail += first_proxy;
        }
    }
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
