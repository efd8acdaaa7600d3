//! The runs of each region, which wait in a temporary file until it is their region's turn.

use crate::base::Result;
use crate::index::Run;
use crate::table::{Table, TableFile};
use glam::{DVec2, IVec2};

/// A flag beside those of `Run`. It marks a `ClosingWay`, which belongs to the last run before it
/// that is not so marked.
pub const CLOSING_WAY: u32 = 1 << 31;
/// A flag beside those of `Run`. It marks a polygon's ring, or a run that is cut from one.
pub const RING: u32 = 1 << 30;

/// Runs with their vertices. Each run has the next `Run::point_count` of the vertices.
#[derive(Clone, Default)]
pub struct RegionRuns {
    pub runs: Vec<Run>,
    /// `Paths::positions` and `Paths::marks` of the vertices.
    pub positions: Vec<IVec2>,
    pub marks: Vec<u16>,
    /// How many source vertices each vertex stands for.
    pub source_counts: Vec<u32>,
    /// The coordinates of all those source vertices, as their files have them.
    pub sources: Vec<DVec2>,
}

/// `RegionRuns` that have been written to the temporary file.
#[derive(Clone)]
struct Spilled {
    runs: Table<Run>,
    positions: Table<IVec2>,
    marks: Table<u16>,
    source_counts: Table<u32>,
    sources: Table<DVec2>,
}

pub struct Spill {
    table_file: TableFile,
    /// For each region, the runs that are still in memory.
    pub waiting: Vec<RegionRuns>,
    /// For each region, all that has been written.
    spilled: Vec<Vec<Spilled>>,
}

impl Spill {
    pub fn new(table_file: TableFile, region_count: usize) -> Self {
        Self {
            table_file,
            waiting: vec![RegionRuns::default(); region_count],
            spilled: vec![Vec::new(); region_count],
        }
    }

    pub fn waiting_vertices(&self) -> usize {
        self.waiting.iter().map(|runs| runs.positions.len()).sum()
    }

    pub fn write_waiting(&mut self) -> Result<()> {
        let table_file = &self.table_file;
        for (waiting, spilled) in self.waiting.iter_mut().zip(&mut self.spilled) {
            let waiting = std::mem::take(waiting);
            if !waiting.runs.is_empty() {
                spilled.push(Spilled {
                    runs: table_file.put(waiting.runs)?,
                    positions: table_file.put(waiting.positions)?,
                    marks: table_file.put(waiting.marks)?,
                    source_counts: table_file.put(waiting.source_counts)?,
                    sources: table_file.put(waiting.sources)?,
                });
            }
        }
        Ok(())
    }

    /// Reads all that has been written of a region, in the order in which it came.
    pub fn read(&self, region: usize) -> Result<RegionRuns> {
        let (file, spilled) = (&self.table_file, &self.spilled[region]);
        Ok(RegionRuns {
            runs: file.concat(spilled, |part| &part.runs)?,
            positions: file.concat(spilled, |part| &part.positions)?,
            marks: file.concat(spilled, |part| &part.marks)?,
            source_counts: file.concat(spilled, |part| &part.source_counts)?,
            sources: file.concat(spilled, |part| &part.sources)?,
        })
    }
}
