//! The runs of each region, which wait in a temporary file until it is their region's turn.

use crate::base::Result;
use crate::index::Run;
use crate::table::{Table, TableFile};
use glam::{DVec2, IVec2};

/// Beside the flags of `Run`, this marks a `ClosingWay` of the last run before it that has no such
/// mark.
pub const CLOSING_WAY: u32 = 1 << 31;
/// Beside the flags of `Run`, this marks a polygon's ring, or a run that is cut from one.
pub const RING: u32 = 1 << 30;

/// Runs with their vertices, of which each has `Run::point_count`.
#[derive(Default)]
pub struct Runs {
    pub runs: Vec<Run>,
    /// These two are as in `Paths`.
    pub positions: Vec<IVec2>,
    pub marks: Vec<u16>,
    /// How many source vertices each vertex stands for, and all those.
    pub source_counts: Vec<u32>,
    pub sources: Vec<DVec2>,
}

struct Spilled {
    runs: Table<Run>,
    positions: Table<IVec2>,
    marks: Table<u16>,
    source_counts: Table<u32>,
    sources: Table<DVec2>,
}

pub struct Spill {
    table_file: TableFile,
    /// These two have one for each region.
    pub waiting: Vec<Runs>,
    spilled: Vec<Vec<Spilled>>,
}

impl Spill {
    pub fn new(table_file: TableFile, region_count: usize) -> Self {
        let regions = 0..region_count;
        Self {
            table_file,
            waiting: regions.clone().map(|_| Runs::default()).collect(),
            spilled: regions.map(|_| Vec::new()).collect(),
        }
    }

    pub fn waiting_vertices(&self) -> usize {
        self.waiting.iter().map(|own| own.positions.len()).sum()
    }

    pub fn write_waiting(&mut self) -> Result<()> {
        let table_file = &self.table_file;
        for (waiting, spilled) in self
            .waiting
            .iter_mut()
            .zip(&mut self.spilled)
            .filter(|(own, _)| !own.runs.is_empty())
        {
            let Runs {
                runs,
                positions,
                marks,
                source_counts,
                sources,
            } = std::mem::take(waiting);
            spilled.push(Spilled {
                runs: table_file.put(runs)?,
                positions: table_file.put(positions)?,
                marks: table_file.put(marks)?,
                source_counts: table_file.put(source_counts)?,
                sources: table_file.put(sources)?,
            });
        }
        Ok(())
    }

    /// All that has been written of a region, in the order in which it came.
    pub fn read(&self, region: usize) -> Result<Runs> {
        let spilled = &self.spilled[region];
        Ok(Runs {
            runs: self
                .table_file
                .concat(spilled.iter().map(|own| &own.runs))?,
            positions: self
                .table_file
                .concat(spilled.iter().map(|own| &own.positions))?,
            marks: self
                .table_file
                .concat(spilled.iter().map(|own| &own.marks))?,
            source_counts: self
                .table_file
                .concat(spilled.iter().map(|own| &own.source_counts))?,
            sources: self
                .table_file
                .concat(spilled.iter().map(|own| &own.sources))?,
        })
    }
}
