//! Records the compute passes that sort a frame's lines and fills into lists for the blocks of the
//! screen. The two take each step side by side, so that one barrier serves both. The drawn kinds
//! then draw from those lists.

use super::{Allocation, StreamedMap};
use crate::render::binned::LinePasses;
use crate::render::bins::{BLOCK_LEVEL, Dispatcher, ListPasses};
use crate::render::context::Context;
use crate::render::fills::EdgePasses;
use crate::render::pass::PassKind;
use crate::streaming::Trees;

impl StreamedMap {
    pub(super) fn line_passes<'a>(&'a self, context: &'a Context<'a>) -> LinePasses<'a> {
        let allocation @ Allocation { lines, queues, .. } = self.allocation();
        let run = Dispatcher {
            context,
            tree: &self.streamer.pages.trees[Trees::LINES],
            uses_windows: allocation.uses_windows,
            queues,
            lists: &lines.bins,
            common_set: &lines.sets.common,
        };
        LinePasses {
            run,
            sets: &lines.sets,
            paints: &self.paints,
        }
    }

    /// Records the passes, once the surface image is ready. A barrier must follow.
    pub fn record_lists(&self, context: &Context<'_>) {
        let lines = self.line_passes(context);
        let run = &lines.run;
        let mut tone_start = None;
        let mut edges = None;
        if let Some(fills) = self.fills(context.frame)
            && let Some(start) = fills.tone_start(context.frame)
        {
            tone_start = Some(start);
            edges = Some(EdgePasses {
                run: Dispatcher {
                    tree: &self.streamer.pages.trees[Trees::FILLS],
                    lists: &fills.lists.bins,
                    common_set: &fills.lists.sets.common,
                    ..*run
                },
                sets: &fills.lists.sets,
            });
        }
        let mut both: Vec<&dyn ListPasses> = vec![&lines];
        if let Some(edges) = &edges {
            both.push(edges);
        }
        let side_by_side = |record: &dyn Fn(&dyn ListPasses)| {
            for &passes in &both {
                record(passes);
            }
        };

        context.pass("bounds", PassKind::Lines, || {
            self.allocation().depth_pyramid.record(run, tone_start)
        });
        context.pass("cull", PassKind::Lines, || {
            let steps = both.iter().map(|passes| passes.cull_steps()).max();
            for step in 0..steps.unwrap_or(0) {
                side_by_side(&|passes| {
                    if step < passes.cull_steps() {
                        passes.cull(step);
                    }
                });
                run.wait();
            }
        });
        context.pass("select", PassKind::Lines, || lines.select());
        if let Some(edges) = &edges {
            context.pass("fill_select", PassKind::Lines, || edges.select());
        }
        context.pass("bin", PassKind::Lines, || {
            for level in (BLOCK_LEVEL + 1..=run.lists.pyramid.top_level()).rev() {
                run.wait();
                side_by_side(&|passes| passes.bin(level));
            }
            run.wait();
        });
        lines.trace();
        context.pass("lists", PassKind::Lines, || {
            side_by_side(&|passes| passes.lay_out_lists());
            run.wait();
            side_by_side(&|passes| passes.copy_entries());
            run.wait();
            side_by_side(&|passes| passes.mask_tiles());
            lines.sum_overfull_lists();
        });
    }
}
