//! The sections that can be made again from the source. One of another version is passed over, never converted.

use super::container::{Arrays, Container, NewSection, Section, Span, damaged, is_partition};
use crate::array::Array;
use crate::error::Result;
use crate::geometry::{Bounds, Grid};
use crate::index::Clusters;
use crate::index::fills::{FillIndex, Tone, ToneLayout};
use crate::lod::Lod;
use serde::{Deserialize, Serialize};

/// Levels of detail, and how they were made.
#[derive(Clone)]
pub struct Levels {
    pub lod: Lod,
    pub topology: bool,
    /// Of the lines, in metres.
    pub bounds: Bounds,
}

/// Clusters, and the group of each line that they were sorted by.
#[derive(Clone)]
pub struct Grouping {
    pub clusters: Clusters,
    pub line_groups: Array<u8>,
}

/// The index of the fills, and the group of each source part that it was sorted by.
#[derive(Clone)]
pub struct Filling {
    pub index: FillIndex,
    pub part_groups: Array<u8>,
}

#[derive(Serialize, Deserialize)]
struct LevelsDescription {
    topology: bool,
    bounds: [[f64; 2]; 2],
    origin: [f64; 2],
    cell: f64,
    points: Span,
    depths: Span,
    line_starts: Span,
    line_parts: Span,
    repeats: Span,
    added: Span,
    cut_lines: Span,
    closures: Span,
}

#[derive(Serialize, Deserialize)]
struct GroupingDescription {
    line_groups: Span,
    #[serde(flatten)]
    clusters: ClustersDescription,
}

#[derive(Serialize, Deserialize)]
struct FillingDescription {
    part_groups: Span,
    edges: ClustersDescription,
    tone: ToneLayout,
    row_starts: Span,
    entries: Span,
    stacks: Span,
}

#[derive(Serialize, Deserialize)]
struct ClustersDescription {
    segments: Span,
    nodes: Span,
    level_starts: Span,
    rough_from: Span,
}

impl Levels {
    const NAME: &str = "lod";

    pub(super) fn to_section(&self) -> NewSection<'_> {
        let Self { lod, topology, bounds } = self;
        let mut arrays = Arrays::default();
        let description = LevelsDescription {
            topology: *topology,
            bounds: [bounds.min.into(), bounds.max.into()],
            origin: lod.grid.origin.into(),
            cell: lod.grid.cell,
            points: arrays.add(&lod.points),
            depths: arrays.add(&lod.depths),
            line_starts: arrays.add(&lod.line_starts),
            line_parts: arrays.add(&lod.line_parts),
            repeats: arrays.add(&lod.repeats),
            added: arrays.add(&lod.added),
            cut_lines: arrays.add(&lod.cut_lines),
            closures: arrays.add(&lod.closures),
        };
        arrays.into_section(Self::NAME, Lod::VERSION, &description)
    }

    pub(super) fn read(container: &Container, part_count: usize) -> Result<Option<Self>> {
        let Some(section) = container.section(Self::NAME).filter(|section| section.version == Lod::VERSION) else {
            return Ok(None);
        };
        let stored: LevelsDescription = section.description()?;
        let lod = Lod {
            grid: Grid { origin: stored.origin.into(), cell: stored.cell },
            points: section.array(stored.points)?,
            depths: section.array(stored.depths)?,
            line_starts: section.array(stored.line_starts)?,
            line_parts: section.array(stored.line_parts)?,
            repeats: section.array(stored.repeats)?,
            added: section.array(stored.added)?,
            cut_lines: section.array(stored.cut_lines)?,
            closures: section.array(stored.closures)?,
        };
        let fits = is_partition(&lod.line_starts, lod.point_count())
            && lod.point_count() <= lod.points.len()
            && lod.line_starts.len() == lod.line_count() + 1
            && lod.line_parts.is_sorted()
            && lod.line_parts.last().is_some_and(|&part| (part as usize) < part_count);
        if !fits {
            return Err(damaged("its levels of detail do not fit its lines"));
        }
        let [min, max] = stored.bounds.map(Into::into);
        Ok(Some(Self { lod, topology: stored.topology, bounds: Bounds { min, max } }))
    }
}

impl Grouping {
    const NAME: &str = "clusters";

    pub(super) fn to_section(&self) -> NewSection<'_> {
        let mut arrays = Arrays::default();
        let description = GroupingDescription {
            line_groups: arrays.add(&self.line_groups),
            clusters: ClustersDescription::new(&self.clusters, &mut arrays),
        };
        arrays.into_section(Self::NAME, Clusters::VERSION, &description)
    }

    pub(super) fn read(container: &Container, lod: &Lod) -> Result<Option<Self>> {
        let Some(section) = container.section(Self::NAME).filter(|section| section.version == Clusters::VERSION) else {
            return Ok(None);
        };
        let stored: GroupingDescription = section.description()?;
        let line_groups = section.array(stored.line_groups)?;
        if line_groups.len() != lod.line_count() {
            return Err(damaged("its clusters do not fit its lines"));
        }
        Ok(Some(Self { clusters: stored.clusters.read(&section)?, line_groups }))
    }
}

impl Filling {
    const NAME: &str = "fills";
    /// The edges are clusters, so a change to either makes the section useless.
    const VERSION: u32 = FillIndex::VERSION << 16 | Clusters::VERSION;

    pub(super) fn to_section(&self) -> NewSection<'_> {
        let FillIndex { edges, tone } = &self.index;
        let mut arrays = Arrays::default();
        let description = FillingDescription {
            part_groups: arrays.add(&self.part_groups),
            edges: ClustersDescription::new(edges, &mut arrays),
            tone: tone.layout,
            row_starts: arrays.add(&tone.row_starts),
            entries: arrays.add(&tone.entries),
            stacks: arrays.add(&tone.stacks),
        };
        arrays.into_section(Self::NAME, Self::VERSION, &description)
    }

    pub(super) fn read(container: &Container, part_count: usize) -> Result<Option<Self>> {
        let Some(section) = container.section(Self::NAME).filter(|section| section.version == Self::VERSION) else {
            return Ok(None);
        };
        let stored: FillingDescription = section.description()?;
        let part_groups = section.array(stored.part_groups)?;
        let tone = Tone {
            layout: stored.tone,
            row_starts: section.array(stored.row_starts)?,
            entries: section.array(stored.entries)?,
            stacks: section.array(stored.stacks)?,
        };
        let fits = part_groups.len() == part_count
            && is_partition(&tone.row_starts, tone.entries.len())
            && tone.row_starts.len() == tone.layout.size[1] as usize + 1;
        if !fits {
            return Err(damaged("its fills do not fit its polygons"));
        }
        Ok(Some(Self { index: FillIndex { edges: stored.edges.read(&section)?, tone }, part_groups }))
    }
}

impl ClustersDescription {
    fn new<'a>(Clusters { segments, nodes, level_starts, rough_from }: &'a Clusters, arrays: &mut Arrays<'a>) -> Self {
        Self {
            segments: arrays.add(segments),
            nodes: arrays.add(nodes),
            level_starts: arrays.add(level_starts),
            rough_from: arrays.add(rough_from),
        }
    }

    fn read(&self, section: &Section<'_>) -> Result<Clusters> {
        Ok(Clusters {
            segments: section.array(self.segments)?,
            nodes: section.array(self.nodes)?,
            level_starts: section.array(self.level_starts)?,
            rough_from: section.array(self.rough_from)?,
        })
    }
}
