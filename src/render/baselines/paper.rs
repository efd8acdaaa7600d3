//! The renderer of the LOCALIS paper, in its four experiments.
//!
//! The host covers the map with a grid of quadtrees. Each leaf lists the segments that may leave
//! ink in it. A frame is then one deferred pass: each pixel finds the leaf under its point of the
//! ground, and tests all segments of that leaf. `shaders/baselines/paper.frag` does that.
//!
//! The letters of an experiment's name say what it does:
//!
//! - `a` indexes *all* segments that any level of detail can have, and `o` only the *original*
//!   ones.
//! - `v` checks for each segment whether it is *visible* at the view's tolerance, and `nv` does
//!   not.
//! - `d` has a *dynamic* thickness, which grows with the distance, and `s` a *static* one.
//!
//! The *tolerance* is the error that simplifying the lines may make. A *class* is a kind of line in
//! the style, and an *entry* is one segment in the list of one leaf. Smaller leaves have shorter
//! lists but more entries in all, so they are as small as a budget of entries allows.

use super::loading::{DevicePoints, Loading};
use super::{Baseline, Method};
use crate::base::settings::BINNED;
use crate::base::{Error, Result};
use crate::gpu::Binding::Read;
use crate::gpu::{Bindings, Depth, Device, DeviceArray, Element, Workload};
use crate::index::{LeafSize, QuadtreeLayout, Quadtrees, SegmentRecord, SegmentSet};
use crate::lod::Lod;
use crate::render::context::{Call, Context};
use crate::render::frame::{Frame, Specialization};
use crate::render::line_method::{IndexSize, LineMethod};
use crate::render::shaders::PAPER_FRAG;
use crate::render::steps;
use crate::render::targets::Targets;
use crate::style::{NO_CLASS, WidthRule};
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, UVec2, Vec2};
use std::sync::Arc;

/// The index may have as many entries for each point as the paper's has. Its Table 1 gives these
/// millions of entries for 12.4 million points, with static and with dynamic thickness.
const STATIC_ENTRIES_A_POINT: f64 = 75.1 / 12.4;
const DYNAMIC_ENTRIES_A_POINT: f64 = 125.1 / 12.4;
/// However small the map is, its index may have this many entries.
const LEAST_ENTRIES: usize = 1 << 16;

pub fn describe(method: Method) -> Baseline {
    Baseline {
        title: match method {
            Method::Avd => "The paper's",
            Method::Avs => "Paper, static widths",
            Method::Anvs => "Paper, all levels at once",
            _ => "Paper, not simplified",
        },
        has_dynamic_thickness: method == Method::Avd,
        indexes_by_width: true,
        is_forward: false,
        load,
    }
}

/// The push constants of `shaders/baselines/paper.frag`, which describes the fields. `cells` are
/// the columns and rows of quadtrees, and `depth` their levels. Leaves are counted in the smallest
/// size.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct QuadtreeGrid {
    pub eye_leaf: IVec2,
    pub eye_within_leaf: Vec2,
    pub cells: UVec2,
    pub leaves_per_metre: f32,
    pub depth: u32,
}

struct Paper {
    bindings: Bindings,
    index: Arc<QuadtreeIndex>,
    checks_visibility: bool,
    device: Arc<Device>,
}

/// The quadtrees on the device. The visibility check does not change them, so `avs` and `anvs`
/// share theirs.
struct QuadtreeIndex {
    /// Whether all possible segments are indexed, or only the original ones.
    set: SegmentSet,
    /// For each class, the metres around a segment within which the leaves list it.
    radii: Vec<f64>,
    static_leaves: StaticLeaves,
    layout: QuadtreeLayout,
    points: Arc<DevicePoints>,
    segments: Arc<DeviceArray>,
    nodes: DeviceArray,
    /// The lists of all leaves, one after another.
    entries: DeviceArray,
}

/// The size of the leaves for static thickness. It is kept for the next experiment, since finding
/// it takes longer than building the trees.
#[derive(Clone)]
struct StaticLeaves {
    /// For each class, the radius that the size was found for, in cells of the map's grid.
    radii: Vec<f64>,
    size: LeafSize,
}

fn load(loading: &mut Loading<'_>) -> Result<Box<dyn LineMethod>> {
    let Loading {
        method,
        device,
        targets,
        ..
    } = *loading;
    let set = if method == Method::Onvs {
        SegmentSet::Original
    } else {
        SegmentSet::AllPossible
    };
    let radii = widest_radii(loading)?;
    let others: Vec<Arc<QuadtreeIndex>> = loading.shared.in_use();
    let index = match others
        .iter()
        .find(|index| index.set == set && index.radii == radii)
    {
        Some(index) => index.clone(),
        None => {
            let index = QuadtreeIndex::build(loading, set, radii, &others)?;
            loading.shared.share(index)
        }
    };
    Ok(Box::new(Paper {
        bindings: index.bind(device, targets)?,
        index,
        checks_visibility: matches!(method, Method::Avd | Method::Avs),
        device: device.clone(),
    }))
}

/// The most metres that each class ever reaches from its centre line. Fails for a class that has no
/// such bound.
fn widest_radii(loading: &Loading<'_>) -> Result<Vec<f64>> {
    let mut radii = Vec::new();
    for (width, class) in loading.widths.iter().zip(loading.map.styles().drawn()) {
        let (cause, remedy) = if width.in_pixels {
            ("has its width in pixels", "give it a width in metres")
        } else if width.widest_radius() == f64::INFINITY {
            ("grows without limit", "give it a max_growth")
        } else {
            radii.push(width.widest_radius());
            continue;
        };
        return Err(Error::unsupported(
            format!(
                "{} indexes lines by their width on the ground, and the class `{}` {cause}",
                loading.method, class.name
            ),
            format!("Use {BINNED}, or in the style {remedy}"),
        ));
    }
    Ok(radii)
}

/// Builds the quadtrees on the host, and returns them with the segments that they list. `others`
/// are the indexes of the experiments that are loaded.
fn build_quadtrees(
    loading: &Loading<'_>,
    lod: &Lod,
    line_classes: &[u8],
    set: SegmentSet,
    others: &[Arc<QuadtreeIndex>],
) -> (Quadtrees, Vec<SegmentRecord>, StaticLeaves) {
    let mut records = SegmentRecord::collect(lod, line_classes, SegmentSet::AllPossible);
    let finest_leaves = |radii: &[f64], entries_a_point: f64| {
        let most_entries =
            (loading.map.features().counts().vertices as f64 * entries_a_point) as usize;
        LeafSize::within_budget(
            &lod.points,
            &records,
            radii,
            most_entries.max(LEAST_ENTRIES),
        )
    };
    // All experiments start from the leaves of `avs`, so that they differ only in what they are to
    // compare.
    let styled: Vec<_> = loading
        .widths
        .iter()
        .map(|width| width.radius / lod.grid.cell)
        .collect();
    let widest: Vec<_> = loading
        .widths
        .iter()
        .map(|width| width.widest_radius() / lod.grid.cell)
        .collect();
    let static_leaves = match others
        .iter()
        .find(|other| other.static_leaves.radii == styled)
    {
        Some(other) => other.static_leaves.clone(),
        None => StaticLeaves {
            size: finest_leaves(&styled, STATIC_ENTRIES_A_POINT),
            radii: styled,
        },
    };
    let mut leaf_size = static_leaves.size;
    if widest != static_leaves.radii {
        leaf_size = leaf_size.max(finest_leaves(&widest, DYNAMIC_ENTRIES_A_POINT));
    }
    if set == SegmentSet::Original {
        records = SegmentRecord::collect(lod, line_classes, set);
    }
    (
        Quadtrees::build(&lod.points, &records, &widest, leaf_size),
        records,
        static_leaves,
    )
}

impl QuadtreeIndex {
    fn build(
        loading: &mut Loading<'_>,
        set: SegmentSet,
        radii: Vec<f64>,
        others: &[Arc<Self>],
    ) -> Result<Self> {
        let device = loading.device;
        let lod = loading.whole_lod()?;
        let line_classes = loading.map.lines().line_classes(lod)?;
        let with_same_segments = others.iter().find(|other| other.set == set);
        let ensure_room = |segment_count: usize, tree_bytes: usize| {
            let segment_bytes = segment_count * size_of::<SegmentRecord>();
            let shared_bytes = if with_same_segments.is_some() {
                segment_bytes
            } else {
                0
            };
            loading.ensure_room(segment_bytes + tree_bytes, shared_bytes)
        };

        // The trees take long to build, so a map whose original segments alone have no room is
        // refused first.
        let mut original_count = 0;
        for (&class, [start, end]) in line_classes.iter().zip(lod.line_starts.array_windows()) {
            if class != NO_CLASS {
                original_count += (end - start - 1) as usize;
            }
        }
        ensure_room(original_count, 0)?;

        let (trees, records, static_leaves) =
            build_quadtrees(loading, lod, &line_classes, set, others);
        ensure_room(
            records.len(),
            size_of_val(&trees.nodes[..]) + size_of_val(&trees.entries[..]),
        )?;
        DeviceArray::ensure_reach(device, "segments", Element::Record, records.len())?;
        DeviceArray::ensure_reach(
            device,
            "quadtree entries",
            Element::Word,
            trees.entries.len(),
        )?;
        let upload =
            |name, element, bytes: &[u8]| DeviceArray::with_contents(device, name, element, bytes);
        Ok(Self {
            set,
            radii,
            static_leaves,
            layout: trees.layout,
            points: loading.points(lod)?,
            segments: match with_same_segments {
                Some(other) => other.segments.clone(),
                None => upload("segments", Element::Record, bytemuck::cast_slice(&records))?.into(),
            },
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
        })
    }

    /// Makes descriptor set 1 of `paper.frag`.
    fn bind(&self, device: &Arc<Device>, targets: &Targets) -> Result<Bindings> {
        let Self {
            points,
            segments,
            nodes,
            entries,
            ..
        } = self;
        let bindings = [
            Read(&points.0),
            Read(segments),
            Read(nodes),
            Read(entries),
            targets.surface_binding(),
        ];
        Bindings::new(device, "points, segments and quadtrees", &bindings)
    }

    /// Where the eye is, counted in the smallest leaves. The whole leaves are kept apart from the
    /// fraction, so that the shader's floats stay precise.
    fn grid(&self, frame: &Frame<'_>) -> QuadtreeGrid {
        let QuadtreeLayout {
            origin,
            cell_level,
            cells,
            depth,
        } = self.layout;
        // This is in steps of the fixed-point grid that the points lie on.
        let leaf_side = f64::from(cell_level - depth).exp2();
        let eye = (frame.grid.to_cells(frame.pose.eye.truncate()) - origin.as_dvec2()) / leaf_side;
        // The bound keeps a distant eye within the shader's 32-bit integers.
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

impl LineMethod for Paper {
    fn record(&self, context: &Context<'_>) {
        let grid = self.index.grid(context.frame);
        let mut features = Specialization::PENS.and(Specialization::MERGED_CASINGS);
        if self.checks_visibility {
            features = features.and(Specialization::LENS);
        }
        let call = Call::new(&PAPER_FRAG, &[&self.bindings])
            .specialized_by(features)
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

    fn resize(&mut self, targets: &Targets) -> Result<()> {
        self.bindings = self.index.bind(&self.device, targets)?;
        Ok(())
    }

    fn suits(&self, widths: &[WidthRule]) -> bool {
        let mut classes = widths.iter().zip(&self.index.radii);
        classes.all(|(width, &indexed)| !width.in_pixels && width.widest_radius() <= indexed)
    }

    fn bytes(&self) -> u64 {
        self.index.points.0.buffer.bytes
            + self.index.segments.buffer.bytes
            + self.index_size().bytes
    }

    fn index_size(&self) -> IndexSize {
        let QuadtreeIndex { nodes, entries, .. } = &*self.index;
        // The first entry belongs to no leaf.
        IndexSize {
            entries: entries.length as u64 - 1,
            bytes: nodes.buffer.bytes + entries.buffer.bytes,
        }
    }
}
