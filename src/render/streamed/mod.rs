//! The lines and the fills of a map, of which the device holds only what recent frames have asked
//! for.
//!
//! This is the device's side of streaming. `streaming::Streamer` decides what to load and how large
//! everything has to be, and `StreamedMap` carries that out. It also serves as the line method
//! `binned`.
//!
//! Two *pools* keep parts of the map from frame to frame: *pages* of the trees that hold the lines
//! and the fills (filled polygons), and tiles of the *tones*, the images that stand in for distant
//! fills and hairlines. Each frame sorts its visible segments into *lists*, and counts them in
//! *queues*. The *budget* is the device memory that all of these may take.
//!
//! - `allocation.rs` makes the pools and the lists, and makes them anew in other sizes.
//! - `costs.rs` says how much memory some sizes would take.
//! - `feedback.rs` copies a frame's counts and requests to the host, and reads them.
//! - `passes.rs` sorts a frame's lines and fills into their lists.
//! - `supply.rs` loads what frames have lacked, and sends it to the device.

mod allocation;
mod costs;
mod feedback;
mod passes;
#[cfg(test)]
mod slice_counts;
mod supply;

pub use feedback::FeedbackTicket;

use super::binned::LineLists;
use super::bins::{DepthPyramid, Queues, first_guess};
use super::constants::QUEUE_WHOLE_FRAME;
use super::context::{Context, chunk_indices};
use super::fills::{FillLists, FillTables, Fills};
use super::frame::Frame;
use super::line_method::{IndexSize, LineMethod};
use super::overlays::vertices::VertexDots;
use super::pools::{PagePool, TonePaints, TonePool};
use super::targets::Targets;
use crate::base::Result;
use crate::gpu::{Buffer, Commands, Device};
use crate::index::Node;
use crate::map::Map;
use crate::streaming::{ListSizes, MemoryCosts, ResidentPages, Sizes, Streamer, Trees};
use costs::DeviceCosts;
use std::sync::Arc;
use supply::PendingLoads;

/// A map whose pages would take up to this many bytes, and no more than a quarter of the budget, is
/// loaded whole at the start.
const SMALL_MAP_BYTES: u64 = 24 << 20;
/// About what a segment takes in a page, with its points.
const BYTES_A_SEGMENT: u64 = 40;

pub struct StreamedMap {
    /// `None` only after an error, upon which the renderer drops the whole `StreamedMap`.
    allocation: Option<Allocation>,
    pub streamer: Streamer,
    costs: DeviceCosts,
    loads: PendingLoads,
    trees: Trees,
    /// `None` for a map with no fills.
    fill_tables: Option<FillTables>,
    /// The colours in which the tones' tiles are painted.
    paints: Arc<TonePaints>,
    /// The index buffer for the dots on vertices.
    chunk_indices: Buffer,
}

/// All on the device whose size follows the frames. The lists name the pools in their descriptor
/// sets, so they are made anew whenever anything changes its size.
struct Allocation {
    lines: LineLists,
    fills: Option<FillLists>,
    queues: Queues,
    pages: PagePool,
    tone: Option<TonePool>,
    depth_pyramid: DepthPyramid,
    /// Whether shaders use the arrays' windows, which `shaders/common/arrays.glsl` describes.
    uses_windows: bool,
}

impl StreamedMap {
    /// `table_bytes` is the size of the style's tables, which count towards the budget too.
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        dynamic_thickness: bool,
        targets: &Targets,
        table_bytes: u64,
        allowance: Option<u64>,
    ) -> Result<Self> {
        let mut trees = vec![map.lines().tree().clone()];
        trees.extend(map.fills().map(|fills| fills.grouped.index.edges.clone()));
        let trees = Trees {
            map_lod: map.lines().map_lod.clone(),
            trees: trees.into(),
        };
        let fill_tables = map
            .fills()
            .map(|fills| FillTables::new(device, fills))
            .transpose()?;
        let paints = TonePaints::new(map, vec![dynamic_thickness])?;
        let costs = DeviceCosts {
            device: device.clone(),
            allowance,
            class_count: map.styles().class_count() as u32,
            has_fills: fill_tables.is_some(),
            sheets: paints.sheets.clone(),
            style_table_bytes: table_bytes,
            fill_table_bytes: fill_tables.as_ref().map_or(0, FillTables::bytes),
            frame_size: targets.size,
            held_bytes: 0,
        };

        let mut pages = ResidentPages::new(&trees, trees.root_records(), 0)?;
        if BYTES_A_SEGMENT * index_size(&trees).entries <= SMALL_MAP_BYTES.min(costs.budget() / 4) {
            pages.load_all(&trees)?;
        }
        let least_sizes = Sizes {
            page_records: trees.root_records(),
            tone_tiles: 0,
            lines: ListSizes::LEAST,
            fills: ListSizes::LEAST,
        };
        let mut streamer = Streamer::new(pages, least_sizes);
        streamer.sizes = streamer.set_sheets(paints.sheets.clone(), paints.pinned_tiles(false));
        let mut streamed = Self {
            allocation: None,
            streamer,
            costs,
            loads: PendingLoads::default(),
            trees,
            fill_tables,
            paints,
            chunk_indices: chunk_indices(device)?,
        };
        streamed.resize(targets)?;
        Ok(streamed)
    }

    fn allocation(&self) -> &Allocation {
        self.allocation
            .as_ref()
            .expect("a map that has failed is dropped before its next frame")
    }

    /// Lengths of the lists that serve most views at the present size of frame.
    fn usual_lists(&self) -> ListSizes {
        first_guess(self.costs.frame_size, self.trees.map_lod.point_count)
    }

    /// Records the transfers that empty the queues, the lines' counts and the requests for tiles. A
    /// barrier must follow.
    pub fn empty_lists(&self, context: &Context<'_>) {
        let Allocation { queues, lines, .. } = self.allocation();
        queues.empty_all(
            context.commands,
            context.frame.detail.prefetch_steps.is_some(),
        );
        // The words before `overfull_pairs_start` hold counts for each block of the screen, and the
        // sums for lists that are too long for a pixel to walk. Passes add to both.
        lines
            .bins
            .zero_words(context.commands, lines.bins.binning.overfull_pairs_start);
        if let Some(tone) = self.tone_of(context.frame) {
            tone.clear_requests(context.commands);
        }
    }

    /// The drawn kind of the fills, or `None` if the frame shows no fill.
    pub fn fills(&self, frame: &Frame<'_>) -> Option<Fills<'_>> {
        if frame
            .classes
            .iter()
            .all(|class| class.look.shown_fill().is_none())
        {
            return None;
        }
        let Allocation {
            fills,
            queues,
            uses_windows,
            ..
        } = self.allocation();
        Some(Fills {
            tables: self.fill_tables.as_ref()?,
            uses_windows: *uses_windows,
            lists: fills.as_ref()?,
            queues,
        })
    }

    /// The drawn kind that marks the ends of the segments which the lines have drawn.
    pub fn vertex_dots(&self) -> VertexDots<'_> {
        VertexDots {
            segments: &self.allocation().lines.sets.vertices,
            segment_capacity: self.streamer.sizes.lines.segments,
            indices: &self.chunk_indices,
        }
    }

    /// Draws a triangle, unless this frame has lacked a page or overflowed a list. A window copies
    /// the frame with it, and so never shows a hole.
    pub fn draw_triangle_if_whole(&self, commands: &Commands<'_>) {
        self.allocation().queues.draw(commands, QUEUE_WHOLE_FRAME);
    }
}

impl LineMethod for StreamedMap {
    fn record(&self, context: &Context<'_>) {
        self.line_passes(context).draw()
    }

    /// Gives the lists lengths that most frames of the new size will fit, as far as the budget
    /// allows.
    fn resize(&mut self, targets: &Targets) -> Result<()> {
        self.costs.frame_size = targets.size;
        let present = self.streamer.sizes;
        let usual = self.usual_lists();
        let generous = present.max(Sizes::default().with_lists(usual, usual));
        let least = present.with_lists(ListSizes::LEAST, ListSizes::LEAST);
        let budget = self.costs.budget();
        let fitting = [generous, present]
            .into_iter()
            .find(|&sizes| self.costs.fits(sizes, budget));
        self.allocate(fitting.unwrap_or(least), targets)
    }

    fn bytes(&self) -> u64 {
        self.costs.held_bytes - self.costs.style_table_bytes
    }

    fn index_size(&self) -> IndexSize {
        index_size(&self.trees)
    }
}

/// The size of the whole trees, whether their pages are on the device or not. An entry is a
/// segment, and takes two words.
fn index_size(trees: &Trees) -> IndexSize {
    let entries: usize = trees.trees.iter().map(|tree| tree.entry_count()).sum();
    let nodes: usize = trees.trees.iter().map(|tree| tree.node_count()).sum();
    IndexSize {
        entries: entries as u64,
        bytes: (entries * size_of::<[u32; 2]>() + nodes * size_of::<Node>()) as u64,
    }
}
