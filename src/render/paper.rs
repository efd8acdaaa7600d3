//! The paper's renderer, in its four experiments: one deferred pass over a grid of quadtrees.

use super::context::{Call, Context};
use super::frame::{Features, Frame};
use super::method::{IndexSize, LineMethod};
use super::options::Method;
use super::pens;
use super::shaders::PAPER_FRAG;
use super::targets::Targets;
use super::uploads::Uploads;
use crate::error::{Error, Result};
use crate::gpu::Binding::Read;
use crate::gpu::{Bindings, Depth, Device, DeviceArray, Element};
use crate::index::{Layout, Leaves, Quadtrees, SegmentRecord, SegmentSet};
use crate::scene::style::{Class, Look};
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, UVec2, Vec2};
use std::sync::Arc;

/// The index may be as large as the paper's.
const STATIC_ENTRIES_A_POINT: f64 = 75.1 / 12.4;
const DYNAMIC_ENTRIES_A_POINT: f64 = 125.1 / 12.4;
/// Small data may have a fine index all the same.
const LEAST_ENTRIES: usize = 1 << 16;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct QuadtreeGrid {
    pub eye_leaf: IVec2,
    pub eye_within_leaf: Vec2,
    pub cells: UVec2,
    pub leaves_per_metre: f32,
    pub depth: u32,
}

struct Index {
    layout: Layout,
    /// Metres, by class.
    radii: Vec<f64>,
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

/// The most metres that a line ever reaches from its centre, or why there is no such bound.
fn widest_radius(look: &Look) -> Result<f64, (&'static str, &'static str)> {
    if pens::is_in_pixels(look) {
        return Err(("has its width in pixels", "give it a width in metres"));
    }
    let radius = look.width.value() / 2.0;
    let grown = if look.min_pixels > 0.0 { f64::from(look.min_pixels / 2.0 * look.fade_out) } else { 0.0 };
    let widest = grown.min(radius * f64::from(look.max_growth)).max(radius);
    if widest.is_finite() { Ok(widest) } else { Err(("grows without limit", "give it a max_growth")) }
}

fn radii(frame: &Frame<'_>) -> Result<Vec<f64>> {
    let radius = |(look, class): (&Look, &Class)| {
        widest_radius(look).map_err(|(cause, remedy)| {
            let method = frame.options.method;
            Error::new(
                format!("{method} indexes lines by their width on the ground, and the class `{}` {cause}", class.name),
                format!("Use --method binned, or in a --style file {remedy}"),
            )
        })
    };
    frame.looks.iter().zip(&frame.map.classes).map(radius).collect()
}

impl Index {
    fn new(device: &Arc<Device>, frame: &Frame<'_>, set: SegmentSet, uploads: &mut Uploads) -> Result<Self> {
        let (map, radii, name) = (frame.map, radii(frame)?, format!("{set:?} segments"));
        let in_cells = |metres: f64| metres / map.lod.grid.cell;
        let mut records = SegmentRecord::collect(&map.lod, &map.line_classes, SegmentSet::AllPossible);
        let source_points: usize = map.layers.iter().map(|layer| layer.vertices.len()).sum();
        let within = |radii: &[f64], entries_a_point: f64| {
            let most_entries = (source_points as f64 * entries_a_point) as usize;
            Leaves::within_budget(&map.lod.points, &records, radii, most_entries.max(LEAST_ENTRIES))
        };
        // The experiments have the leaves of `avs`, so that they differ in nothing but what they are to compare.
        let styled: Vec<_> = frame.looks.iter().map(|look| in_cells(look.width.value() / 2.0)).collect();
        let widest: Vec<_> = radii.iter().copied().map(in_cells).collect();
        let mut leaves = within(&styled, STATIC_ENTRIES_A_POINT);
        if widest != styled {
            leaves = leaves.max(within(&widest, DYNAMIC_ENTRIES_A_POINT));
        }
        if set == SegmentSet::Original {
            records = SegmentRecord::collect(&map.lod, &map.line_classes, set);
        }
        let trees = Quadtrees::build(&map.lod.points, &records, &widest, leaves);

        let segment_bytes = uploads.find::<DeviceArray>(&name).map_or(size_of_val(&records[..]), |_| 0);
        let bytes = uploads.missing_point_bytes(map) + segment_bytes + 4 * (trees.nodes.len() + trees.entries.len());
        device.ensure_room(&format!("the lines of {}", frame.options.method), bytes as u64)?;
        DeviceArray::ensure_reach(device, "segments", Element::Record, records.len())?;
        DeviceArray::ensure_reach(device, "quadtree entries", Element::Word, trees.entries.len())?;
        let upload = |name, element, bytes: &[u8]| DeviceArray::with_contents(device, name, element, bytes);
        Ok(Self {
            layout: trees.layout,
            radii,
            points: uploads.points(device, map)?,
            segments: uploads
                .get_or_make(&name, || upload("segments", Element::Record, bytemuck::cast_slice(&records)))?,
            nodes: upload("quadtree nodes", Element::Word, bytemuck::cast_slice(&trees.nodes))?,
            entries: upload("quadtree entries", Element::Word, bytemuck::cast_slice(&trees.entries))?,
        })
    }

    fn bind(&self, device: &Arc<Device>, targets: &Targets) -> Result<Bindings> {
        let Self { points, segments, nodes, entries, .. } = self;
        let bindings = [Read(points), Read(segments), Read(nodes), Read(entries), targets.surface_binding()];
        Bindings::new(device, "points, segments and quadtrees", &bindings)
    }

    fn grid(&self, frame: &Frame<'_>) -> QuadtreeGrid {
        let (Layout { origin, cell_level, cells, depth }, grid) = (self.layout, frame.map.lod.grid);
        let leaf = f64::from(cell_level - depth).exp2();
        let eye = (grid.to_cells(frame.pose.eye.truncate()) - origin.as_dvec2()) / leaf;
        let eye_leaf = eye.floor().clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let (eye_within_leaf, leaves_per_metre) = ((eye - eye_leaf).as_vec2(), (leaf * grid.cell).recip() as f32);
        QuadtreeGrid { eye_leaf: eye_leaf.as_ivec2(), eye_within_leaf, cells, leaves_per_metre, depth }
    }
}

impl Paper {
    pub fn new(device: &Arc<Device>, frame: &Frame<'_>, targets: &Targets, uploads: &mut Uploads) -> Result<Self> {
        let method = frame.options.method;
        let set = if method == Method::Onvs { SegmentSet::Original } else { SegmentSet::AllPossible };
        // The visibility check does not change the index, so `avs` and `anvs` share theirs.
        let key = format!("{set:?} quadtrees {:?}", radii(frame)?);
        let index = match uploads.find(&key) {
            Some(index) => index,
            None => {
                Index::new(device, frame, set, uploads).and_then(|index| uploads.get_or_make(&key, || Ok(index)))?
            }
        };
        let checks_visibility = matches!(method, Method::Avd | Method::Avs);
        Ok(Self { bindings: index.bind(device, targets)?, index, checks_visibility, device: device.clone() })
    }
}

impl LineMethod for Paper {
    fn record(&self, context: &Context<'_>) -> Result<()> {
        let (sets, grid) = ([&self.bindings], self.index.grid(context.frame));
        let features = if self.checks_visibility { Features::PENS.and(Features::LENS) } else { Features::PENS };
        context.commands.pass("lines", || {
            context.lines(Depth::None, |graphics, counts_tests| {
                let constants = [self.checks_visibility.into(), counts_tests];
                context.bind_graphics(
                    Call::new(&PAPER_FRAG, &sets, features).constants(&constants).push(&grid),
                    graphics,
                )?;
                context.commands.draw_triangle();
                Ok(())
            })
        })
    }

    fn suits(&self, looks: &[Look]) -> bool {
        looks
            .iter()
            .zip(&self.index.radii)
            .all(|(look, &indexed)| widest_radius(look).is_ok_and(|wanted| wanted <= indexed))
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
        IndexSize { entries: entries.length as u64 - 1, bytes: nodes.buffer.bytes + entries.buffer.bytes }
    }
}
