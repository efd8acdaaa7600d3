//! The memory and the disk that the preprocess may use, and how far it has come.

use crate::base::limits::MAX_POINTS;
use crate::base::settings::BUILD;
use crate::base::{Error, Result, Step, size};
use crate::files::folder_of;
use crate::store::Counts;
use crate::table::TableFile;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The most bytes that preprocessing in one piece has been seen to take, including the features
/// themselves.
const MEMORY_A_VERTEX: u64 = 100;
const MEMORY_A_PART: u64 = 120;
/// How many vertices a part is assumed to have before the lines have been read.
const VERTICES_A_PART: usize = 8;
/// Larger regions are no faster, and a style that sorts anew needs memory for one.
const MOST_REGION_VERTICES: usize = 32_000_000;
/// The most bytes that a finished file has been seen to take, and the most that the regions take
/// while they wait.
const FILE_A_VERTEX: u64 = 40;
const SPILL_A_VERTEX: u64 = 16;
/// The index's share of `FILE_A_VERTEX`.
const INDEX_A_VERTEX: u64 = 20;

/// A stage of a long task. Its value is about the time that it takes for a vertex, in tens of
/// nanoseconds.
#[derive(Clone, Copy)]
pub enum BuildStage {
    Reading = 12,
    Cutting = 15,
    MapLod = 42,
    Index = 65,
}

#[derive(Clone)]
pub struct Workspace {
    /// The memory that the preprocess may use, in bytes.
    pub memory: u64,
    /// Temporary files go here.
    pub folder: PathBuf,
    /// The file that is being built, if one is.
    pub output: Option<TableFile>,
    /// The progress of the long task that is under way, if one is.
    task: Option<Arc<Step>>,
}

/// Three quarters of the machine's memory, or of what its container allows.
fn usual_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let total = match system.total_memory() {
        0 => 4 << 30,
        total => system
            .cgroup_limits()
            .map_or(total, |limits| total.min(limits.total_memory)),
    };
    total / 4 * 3
}

fn memory_for(counts: Counts) -> u64 {
    let parts = counts.parts.max(counts.features) as u64;
    MEMORY_A_VERTEX
        .saturating_mul(counts.vertices as u64)
        .saturating_add(MEMORY_A_PART.saturating_mul(parts))
}

impl Workspace {
    pub fn new(memory: Option<u64>, folder: PathBuf) -> Self {
        Self {
            memory: memory.unwrap_or_else(usual_memory),
            folder,
            output: None,
            task: None,
        }
    }

    /// Returns the workspace for building the file `output`, whose tables go to `table_file`.
    /// Temporary files go beside it, where the user has chosen to spend room.
    pub fn building(mut self, output: &Path, table_file: &TableFile) -> Self {
        let name = output.file_name().unwrap_or_default().display();
        self.folder = folder_of(output).to_owned();
        self.output = Some(table_file.clone());
        self.task = Some(Step::begin_task(format!("Building {name}"), 0).into());
        self
    }

    /// Begins the task of indexing this many vertices anew, unless that is part of a task already.
    pub fn begin_indexing(&mut self, vertices: usize) {
        let work = BuildStage::Index as usize * vertices;
        self.task
            .get_or_insert_with(|| Step::begin_task("Sorting the features anew", work).into());
    }

    /// Reports that `stage` is done for this many more vertices.
    pub fn advance(&self, stage: BuildStage, vertices: usize) {
        if let Some(task) = &self.task {
            task.advance(stage as usize * vertices);
        }
    }

    /// Says that these stages are still to come for this many vertices.
    pub fn expect(&self, stages: &[BuildStage], vertices: usize) {
        let work: usize = stages.iter().map(|&stage| stage as usize).sum();
        if let Some(task) = &self.task {
            task.set_left(work * vertices);
        }
    }

    pub fn guess_counts(vertices: usize) -> Counts {
        Counts {
            features: vertices / VERTICES_A_PART,
            parts: vertices / VERTICES_A_PART,
            vertices,
        }
    }

    /// Whether features with these counts can be preprocessed in one piece.
    pub fn holds(&self, counts: Counts) -> bool {
        counts.vertices.max(counts.parts) <= MAX_POINTS && memory_for(counts) <= self.memory
    }

    /// Fails unless features with these counts can be preprocessed: in one piece, or by regions
    /// into the file that is being built. `vertices` is the number for the message.
    pub fn check_room(&self, counts: Counts, vertices: usize) -> Result<()> {
        if self.holds(counts) || self.output.is_some() {
            return counts.check_limit();
        }
        let cause = format!("about {vertices} points are too many to preprocess in memory");
        Err(Error::too_large(
            cause,
            format!("Make a .localis file first with {BUILD}, which works by regions"),
        ))
    }

    /// Fails unless all of a map's vertices and levels of detail fit in memory, which `what` needs.
    pub fn check_whole(&self, what: &str, counts: Counts) -> Result<()> {
        let needed = memory_for(counts);
        if needed <= self.memory && counts.vertices <= crate::lod::MAX_VERTICES {
            return Ok(());
        }
        let [needed, allowed] = [needed, self.memory].map(size::rounded_up);
        let cause = format!(
            "{what} needs the whole map in memory, which takes about {needed} of {allowed}"
        );
        Err(Error::too_large(
            cause,
            "Build a file of a smaller area for that",
        ))
    }

    /// How many vertices a region may have, for features with these counts.
    pub fn region_vertices(&self, counts: Counts) -> usize {
        let share = self.memory as f64 / memory_for(counts).max(1) as f64;
        ((counts.vertices as f64 * share) as usize).min(MOST_REGION_VERTICES)
    }

    /// Fails unless the disk has room to build a file of features with these counts, of which
    /// `written` bytes are there already.
    pub fn check_disk(&self, counts: Counts, written: u64) -> Result<()> {
        let a_vertex = FILE_A_VERTEX
            + if self.holds(counts) {
                0
            } else {
                SPILL_A_VERTEX
            };
        let needed = (a_vertex * counts.vertices as u64).saturating_sub(written);
        self.check_free(needed, "Free some space, or write to another disk")
    }

    fn check_free(&self, needed: u64, remedy: &str) -> Result<()> {
        // A disk that cannot tell is taken to have room, and a write to it will say if it has not.
        let free = fs4::available_space(&self.folder).unwrap_or(u64::MAX);
        if needed <= free {
            return Ok(());
        }
        let [needed, free] = [needed, free].map(size::rounded_up);
        Err(Error::io(
            format!("the work needs about {needed} on its disk, which has {free} free"),
            remedy,
        )
        .in_file(&self.folder))
    }

    /// Where to keep the tables that are made of features with these counts: in memory if the
    /// features fit there, and else in a temporary file.
    pub fn scratch(&self, counts: Counts) -> Result<TableFile> {
        if self.holds(counts) {
            return Ok(TableFile::default());
        }
        std::fs::create_dir_all(&self.folder)
            .map_err(|error| Error::writing(&self.folder, error))?;
        TableFile::temporary(&self.folder)
    }

    /// Like `scratch`, for an index. If the levels of detail lie in the file that is being built
    /// (`lod_file`), the index goes straight there too.
    pub fn table_file_for_index(&self, counts: Counts, lod_file: &TableFile) -> Result<TableFile> {
        if let Some(output) = &self.output
            && output.is_same(lod_file)
        {
            return Ok(output.clone());
        }
        let table_file = self.scratch(counts)?;
        if !self.holds(counts) {
            let remedy = format!("Free some space, or store this style's index with {BUILD}");
            self.check_free(INDEX_A_VERTEX * counts.vertices as u64, &remedy)?;
        }
        Ok(table_file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_build_that_no_disk_could_hold_is_refused() {
        let workspace = Workspace::new(None, std::env::temp_dir());
        let check = |vertices| workspace.check_disk(Workspace::guess_counts(vertices), 0);
        check(10).unwrap();
        let refusal = check(1 << 55).unwrap_err().to_string();
        assert!(refusal.contains("needs about") && refusal.contains("another disk"));
    }
}
