//! The frame, pass by pass.

use super::context::Context;
use super::frame::{Output, Specialization};
use super::kept::KeptFrame;
use super::method::{LineMethod, Sent};
use super::options::Method;
use super::overlays::{heatmap, lens, vertices};
use super::pipelines::MissingPipelines;
use super::stats::{Pass, PassKind};
use super::terrain::{Ready, Terrain, ridges};
use crate::gpu::{Buffer, Overhead, Transition, Use};
use ash::vk::ImageLayout as Layout;

/// What the host knows of a frame once it is recorded.
pub struct Recorded {
    pub method: Method,
    pub sent: Sent,
    pub passes: Vec<Pass>,
    pub terrain_triangles: u64,
    pub overhead: Overhead,
    /// If there are any, the recording was abandoned.
    pub missing: MissingPipelines,
}

/// Records a frame, and the copy of its method's report into `report`.
pub fn record(
    context: Context<'_>,
    (terrain, ready): (&Terrain, &Ready),
    lines: &dyn LineMethod,
    kept: Option<&KeptFrame>,
    report: &Buffer,
) -> Recorded {
    let Context {
        commands,
        frame,
        targets,
        ..
    } = context;
    let options = frame.options;
    commands.barrier(Use::ANY, Use::ANY);
    // Nearly all that this uploads is for the lines. The terrain's first barrier waits for it.
    context.pass("uniforms", PassKind::Lines, || {
        context.frame_set.update(commands, frame);
        lines.reset(&context);
    });
    let has_fills = lines.draws_fills(frame);
    let terrain_triangles = terrain.record(&context, ready, frame.shows_ground() && has_fills);
    if has_fills && let Some(fills) = commands.label("fills", || lines.record_fills(&context)) {
        terrain.record_filled(&context, fills);
    }
    // A line that a ridge cuts off is smoothed with it. A traced one is not cut off, and would only
    // be smeared.
    let has_ridges = frame.has_hills && frame.shows_ground();
    let has_traces = frame.specialization.has(Specialization::TRACES);
    if has_ridges && has_traces {
        ridges::record(&context);
    }
    commands.label(&options.method.to_string(), || lines.record(&context));
    if has_ridges && !has_traces {
        ridges::record(&context);
    }
    if let Some(segments) = lines
        .drawn_segments()
        .filter(|_| options.vertices && frame.output == Output::Colors)
    {
        vertices::record(&context, terrain, segments);
    }
    if options.heatmap {
        heatmap::record(&context);
    }
    if let Some(lens) = frame.view.lens.filter(|_| !options.lines_only) {
        lens::record(&context, lens);
    }

    let drawn = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
    let ready = Transition {
        image: &targets.color,
        from: drawn,
        to: (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT),
    };
    let transitions: Vec<_> = [ready]
        .into_iter()
        .chain(kept.map(KeptFrame::opening))
        .collect();
    commands.barrier_with(Use::COMPUTE.and(Use::FRAGMENT), Use::TRANSFER, &transitions);
    if let Some(kept) = kept {
        commands.label("keep", || kept.record(&context, lines));
    }
    let sent = lines.record_report(&context, report);
    commands.barrier_with(
        Use::TRANSFER,
        Use::HOST,
        kept.map(KeptFrame::closing).as_slice(),
    );
    Recorded {
        method: options.method,
        sent,
        passes: context.passes.into_inner(),
        terrain_triangles,
        overhead: commands.overhead(),
        missing: context.missing.into_inner(),
    }
}
