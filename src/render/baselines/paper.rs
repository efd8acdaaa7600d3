//! The paper's renderer, in its four experiments: one deferred pass over a grid of quadtrees.

use crate::base::settings::BINNED;
use crate::base::{Error, Result};
use crate::gpu::Binding::Read;
use crate::gpu::{Bindings, Depth, Device, DeviceArray, Element, Workload};
use crate::index::{LeafSize, QuadtreeLayout, Quadtrees, SegmentRecord, SegmentSet};
use crate::lod::Lod;
use crate::map::Map;
use crate::render::context::{Call, Context};
use crate::render::frame::{Frame, Specialization};
use crate::render::method::{IndexSize, LineMethod};
use crate::render::options::{DrawOptions, Method};
use crate::render::shaders::PAPER_FRAG;
use crate::render::shared::{Shared, SharedBuffers, ensure_room_for_index};
use crate::render::steps;
use crate::render::targets::Targets;
use crate::style::{Drawn, NO_CLASS, WidthRule};
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, UVec2, Vec2};
use std::collections::HashMap;
use std::sync::{Arc, Weak};

/// The index may be as large as the paper's, whose Table 1 gives these millions of entries for 12.4
/// million points.
const STATIC_ENTRIES_A_POINT: f64 = 75.1 / 12.4;
const DYNAMIC_ENTRIES_A_POINT: f64 = 125.1 / 12.4;
/// Small data may have a fine index all the same.
const LEAST_ENTRIES: usize = 1 << 16;

/// The push constants of `baselines/paper.frag`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct QuadtreeGrid {
    pub eye_leaf: IVec2,
    pub eye_within_leaf: Vec2,
    pub cells: UVec2,
    pub leaves_per_metre: f32,
    pub depth: u32,
}

/// What the four experiments share while they are loaded.
#[derive(Default)]
pub struct PaperShared {
    segments: HashMap<SegmentSet, Shared<DeviceArray>>,
    /// The visibility check does not change the index, so `avs` and `anvs` have the same one.
    indexes: Vec<Weak<Index>>,
}

/// The leaves that suit the styled radii, in cells. Finding them takes longer than building the
/// trees.
#[derive(Clone)]
struct StaticLeaves {
    radii: Vec<f64>,
    leaves: LeafSize,
}

struct Index {
    set: SegmentSet,
    /// The metres by which each class's segments are padded.
    radii: Vec<f64>,
    static_leaves: StaticLeaves,
    layout: QuadtreeLayout,
    points: Arc<DeviceArray>,
    segments: Arc<DeviceArray>,
    nodes: DeviceArray,
    entries: DeviceArray,
}

pub struct Paper {
    bindings: Bindings,
    index: Arc<Index>,
    checks_visibility: bool,
    device: Arc<Device>,
}

/// The most metres that each class ever reaches from its centre line. Fails for a class that has no
/// such bound.
fn widest_radii(map: &Map, widths: &[WidthRule], method: Method) -> Result<Vec<f64>> {
    let radius = |(width, class): (&WidthRule, Drawn<'_>)| {
        let (cause, remedy) = match width.widest_radius() {
            _ if width.in_pixels => ("has its width in pixels", "give it a width in metres"),
            f64::INFINITY => ("grows without limit", "give it a max_growth"),
            radius => return Ok(radius),
        };
        Err(Error::unsupported(
            format!(
                "{method} indexes lines by their width on the ground, and the class `{}` {cause}",
                class.name
            ),
            format!("Use {BINNED}, or in the style {remedy}"),
        ))
    };
    widths
        .iter()
        .zip(map.styles().drawn())
        .map(radius)
        .collect()
}

/// Builds the quadtrees on the host, and returns them with the segments that they list. `known` are
/// the leaves of the indexes that there are already.
fn build_quadtrees(
    map: &Map,
    (lod, line_classes): (&Lod, &[u8]),
    set: SegmentSet,
    widths: &[WidthRule],
    mut known: impl Iterator<Item = StaticLeaves>,
) -> (Quadtrees, Vec<SegmentRecord>, StaticLeaves) {
    let mut records = SegmentRecord::collect(lod, line_classes, SegmentSet::AllPossible);
    let finest_leaves = |radii: &[f64], entries_a_point: f64| {
        let most_entries = (map.features().counts().vertices as f64 * entries_a_point) as usize;
        LeafSize::within_budget(
            &lod.points,
            &records,
            radii,
            most_entries.max(LEAST_ENTRIES),
        )
    };
    // The experiments have the leaves of `avs`, so that they differ in nothing but what they are to
    // compare.
    let styled: Vec<_> = widths
        .iter()
        .map(|width| width.radius / lod.grid.cell)
        .collect();
    let widest: Vec<_> = widths
        .iter()
        .map(|width| width.widest_radius() / lod.grid.cell)
        .collect();
    let static_leaves = known
        .find(|known| known.radii == styled)
        .unwrap_or_else(|| StaticLeaves {
            leaves: finest_leaves(&styled, STATIC_ENTRIES_A_POINT),
            radii: styled,
        });
    let mut leaves = static_leaves.leaves;
    if widest != static_leaves.radii {
        leaves = leaves.max(finest_leaves(&widest, DYNAMIC_ENTRIES_A_POINT));
    }
    if set == SegmentSet::Original {
        records = SegmentRecord::collect(lod, line_classes, set);
    }
    (
        Quadtrees::build(&lod.points, &records, &widest, leaves),
        records,
        static_leaves,
    )
}

impl PaperShared {
    /// The index for a method. It is built and uploaded unless another experiment has the same.
    fn index(
        &mut self,
        device: &Arc<Device>,
        map: &Map,
        options: &DrawOptions,
        buffers: &mut SharedBuffers,
    ) -> Result<Arc<Index>> {
        let set = if options.method == Method::Onvs {
            SegmentSet::Original
        } else {
            SegmentSet::AllPossible
        };
        let widths = map.styles().width_rules(options.draws_dynamic_thickness());
        let radii = widest_radii(map, &widths, options.method)?;
        self.indexes.retain(|index| index.strong_count() > 0);
        let mut in_use = self.indexes.iter().filter_map(Weak::upgrade);
        if let Some(index) = in_use.find(|index| index.set == set && index.radii == radii) {
            return Ok(index);
        }

        let known = self
            .indexes
            .iter()
            .filter_map(Weak::upgrade)
            .map(|index| index.static_leaves.clone());
        let lod = buffers.whole_lod(device, map, options.method)?;
        let line_classes = map.lines().line_classes(lod)?;
        // The trees take long to build, so a map whose segments alone have no room is refused
        // first.
        let drawn = line_classes
            .iter()
            .zip(lod.line_starts.array_windows())
            .filter(|(class, _)| **class != NO_CLASS);
        let least = drawn
            .map(|(_, [start, end])| (end - start - 1) as usize * size_of::<SegmentRecord>())
            .sum();
        let has_segments = self.segments.get(&set).is_some_and(Shared::is_in_use);
        let missing = buffers.missing_point_bytes(lod) + if has_segments { 0 } else { least };
        ensure_room_for_index(
            device,
            options.method,
            lod.points.bytes().len() + least,
            missing,
        )?;

        let (trees, records, static_leaves) =
            build_quadtrees(map, (lod, &line_classes), set, &widths, known);
        let segments = self.segments.entry(set).or_default();
        let segment_bytes = if has_segments {
            0
        } else {
            size_of_val(&records[..])
        };
        let tree_bytes = size_of_val(&trees.nodes[..]) + size_of_val(&trees.entries[..]);
        let missing = buffers.missing_point_bytes(lod) + segment_bytes + tree_bytes;
        let bytes = lod.points.bytes().len() + size_of_val(&records[..]) + tree_bytes;
        ensure_room_for_index(device, options.method, bytes, missing)?;
        DeviceArray::ensure_reach(device, "segments", Element::Record, records.len())?;
        DeviceArray::ensure_reach(
            device,
            "quadtree entries",
            Element::Word,
            trees.entries.len(),
        )?;
        let upload =
            |name, element, bytes: &[u8]| DeviceArray::with_contents(device, name, element, bytes);
        let index = Arc::new(Index {
            set,
            radii,
            static_leaves,
            layout: trees.layout,
            points: buffers.points(device, lod)?,
            segments: segments.get_or_make(|| {
                upload("segments", Element::Record, bytemuck::cast_slice(&records))
            })?,
            nodes: upload(
                "quadtree nodes",
                Element::Word,
                bytemuck::cast_slice(&trees.nodes),
            )?,
            entries: upload(
                "quadtree entries",
                Element::Word,
                bytemuck::cast_slice(&trees.entries),
            )?,
        });
        self.indexes.push(Arc::downgrade(&index));
        Ok(index)
    }
}

impl Index {
    fn bind(&self, device: &Arc<Device>, targets: &Targets) -> Result<Bindings> {
        let Self {
            points,
            segments,
            nodes,
            entries,
            ..
        } = self;
        let bindings = [
            Read(points),
            Read(segments),
            Read(nodes),
            Read(entries),
            targets.surface_binding(),
        ];
        Bindings::new(device, "points, segments and quadtrees", &bindings)
    }

    /// Where the eye is among the smallest leaves. The whole leaves are kept apart, so that floats
    /// stay precise.
    fn grid(&self, frame: &Frame<'_>) -> QuadtreeGrid {
        let QuadtreeLayout {
            origin,
            cell_level,
            cells,
            depth,
        } = self.layout;
        let leaf_side = f64::from(cell_level - depth).exp2();
        let eye = (frame.grid.to_cells(frame.pose.eye.truncate()) - origin.as_dvec2()) / leaf_side;
        let eye_leaf = eye.floor().clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        QuadtreeGrid {
            eye_leaf: eye_leaf.as_ivec2(),
            eye_within_leaf: (eye - eye_leaf).as_vec2(),
            cells,
            leaves_per_metre: (leaf_side * frame.grid.cell).recip() as f32,
            depth,
        }
    }
}

impl Paper {
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        options: &DrawOptions,
        targets: &Targets,
        buffers: &mut SharedBuffers,
        shared: &mut PaperShared,
    ) -> Result<Self> {
        let index = shared.index(device, map, options, buffers)?;
        let checks_visibility = matches!(options.method, Method::Avd | Method::Avs);
        Ok(Self {
            bindings: index.bind(device, targets)?,
            index,
            checks_visibility,
            device: device.clone(),
        })
    }
}

impl LineMethod for Paper {
    fn record(&self, context: &Context<'_>) {
        let sets = [&self.bindings];
        let grid = self.index.grid(context.frame);
        let lens = if self.checks_visibility {
            Specialization::LENS
        } else {
            Specialization::NONE
        };
        let call = Call::new(
            &PAPER_FRAG,
            &sets,
            Specialization::PENS
                .and(Specialization::MERGED_CASINGS)
                .and(lens),
        )
        .push(&grid);
        let workload = Workload::of_fragments(steps::of_pixels(
            context.targets.size,
            steps::QUADTREE_PIXEL,
        ));
        context.draw_lines(Depth::None, workload, |graphics, _, counts_tests| {
            context.bind_graphics(
                call.constants(&[self.checks_visibility.into(), counts_tests]),
                graphics,
            );
            context.commands.draw_triangle();
        })
    }

    fn suits(&self, widths: &[WidthRule]) -> bool {
        widths
            .iter()
            .zip(&self.index.radii)
            .all(|(width, &padding)| !width.in_pixels && width.widest_radius() <= padding)
    }

    fn resize(&mut self, targets: &Targets) -> Result<()> {
        self.bindings = self.index.bind(&self.device, targets)?;
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.index.points.buffer.bytes + self.index.segments.buffer.bytes + self.index_size().bytes
    }

    fn index_size(&self) -> IndexSize {
        let Index { nodes, entries, .. } = &*self.index;
        // The first entry belongs to no leaf.
        IndexSize {
            entries: entries.length as u64 - 1,
            bytes: nodes.buffer.bytes + entries.buffer.bytes,
        }
    }
}
