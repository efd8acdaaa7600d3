//! A node of the cluster tree, and how it comes to bound what is under it.

use crate::geometry::{Grid, GridBox};
use crate::index::far::{FarSegment, NO_LEVEL};
use crate::lod::{ALWAYS, Point, Segment};
use bytemuck::{Pod, Zeroable};
use glam::{I64Vec2, IVec2};

/// A cluster, or a node above clusters. All segments under a node have one group. If they are far
/// segments, they also have one kind and one far level.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Node {
    /// The box around the segments.
    pub min: IVec2,
    pub max: IVec2,
    /// The index of the first child. For a cluster, the index of its first 16 bytes of segments.
    pub first: u32,
    /// The number of children, or of a cluster's segments.
    pub count: u8,
    pub group: u8,
    /// One of the constants below. Only a cluster tells narrow records from wide ones.
    pub kind: u8,
    /// The far level of far segments, or the highest end level among exact segments.
    pub level: u8,
    /// The largest error code of a generator, and the smallest of a splitter. No generator counts
    /// as `ALWAYS`, and no splitter as 0.
    pub generator_code: u16,
    pub splitter_code: u16,
    /// See `Node::overhang`.
    pub overhang_code: u8,
    /// Above exact segments, the far level from which all their rough lines have stand-ins, or
    /// `NO_LEVEL`.
    pub rough_from: u8,
    /// The region whose tables hold the node's children or segments, or `ABOVE_REGIONS`.
    pub region: u16,
}

/// Overhangs are rounded up to this many steps an octave.
const OVERHANG_STEPS: f64 = 8.0;

impl Node {
    pub const NARROW: u8 = 0;
    pub const WIDE: u8 = 1;
    pub const SMOOTH_FAR: u8 = 2;
    pub const ROUGH_FAR: u8 = 3;
    /// A tree of fills has no far segments, but small rings. Each is a narrow record from its first
    /// point to its last.
    pub const RINGS: u8 = 2;

    /// The `region` of a node whose children are in the top of the tree.
    pub const ABOVE_REGIONS: u16 = u16::MAX;

    pub fn is_far(&self) -> bool {
        self.kind >= Self::SMOOTH_FAR
    }

    pub fn area(&self) -> GridBox {
        GridBox {
            min: self.min,
            max: self.max,
        }
    }

    /// The generators' discs and the splitters' centres stick out of the box by no more than this
    /// many cells. The greatest code stands for more than the grid's diagonal.
    pub fn overhang(&self) -> f64 {
        (f64::from(self.overhang_code) / OVERHANG_STEPS).exp2()
    }
}

/// The bounds of a node, while its segments or children are being added.
pub struct Extents {
    /// The box around the segments.
    area: GridBox,
    /// The corners of the box around the generators' discs and the splitters' centres.
    discs: [I64Vec2; 2],
    generator_code: u16,
    splitter_code: u16,
    level: u8,
    rough_from: Option<u8>,
}

impl Extents {
    pub const EMPTY: Self = Self {
        area: GridBox::EMPTY,
        discs: [I64Vec2::splat(1 << 40), I64Vec2::splat(-1 << 40)],
        generator_code: 0,
        splitter_code: ALWAYS,
        level: 0,
        rough_from: None,
    };

    fn add_box(&mut self, min: IVec2, max: IVec2) {
        self.area = self.area.union(GridBox { min, max });
    }

    fn add_disc(&mut self, centre: IVec2, radius: u32) {
        let centre = centre.as_i64vec2();
        let radius = i64::from(radius);
        self.discs = [
            self.discs[0].min(centre - radius),
            self.discs[1].max(centre + radius),
        ];
    }

    fn add_codes(&mut self, generator_code: u16, splitter_code: u16, level: u8) {
        self.generator_code = self.generator_code.max(generator_code);
        self.splitter_code = self.splitter_code.min(splitter_code);
        self.level = self.level.max(level);
    }

    pub fn add_segment(&mut self, points: &[Point], (segment, end_level): (Segment, u8)) {
        let [a, b] = segment.ends(points);
        self.add_box(a.min(b), a.max(b));
        let (generator, splitter) = segment.tested(points);
        if let Some(generator) = generator {
            self.add_disc(generator.position, generator.radius());
        }
        if let Some(splitter) = splitter {
            self.add_disc(splitter.position, 0);
        }
        self.add_codes(
            generator.map_or(ALWAYS, Point::error_code),
            splitter.map_or(0, Point::error_code),
            end_level,
        );
    }

    pub fn add_ring(&mut self, points: &[Point]) {
        for point in points {
            self.add_box(point.position, point.position);
        }
        self.add_codes(ALWAYS, 0, 0);
    }

    pub fn add_far_segment(&mut self, segment: &FarSegment) {
        let [a, b] = segment.ends();
        let margin = IVec2::splat((segment.spread() / 2.0).ceil() as i32);
        // The box stays on the grid, so that the way from any eye to it fits an integer.
        self.add_box(
            Grid::clamp(a.min(b).saturating_sub(margin)),
            Grid::clamp(a.max(b).saturating_add(margin)),
        );
        self.add_codes(ALWAYS, 0, segment.level());
    }

    pub fn add_node(&mut self, node: &Node) {
        self.add_box(node.min, node.max);
        let overhang = node.overhang() as u32;
        self.add_disc(node.min, overhang);
        self.add_disc(node.max, overhang);
        self.rough_from = self.rough_from.max(Some(node.rough_from));
        self.add_codes(node.generator_code, node.splitter_code, node.level);
    }

    /// Makes the node. Its `region` is 0 until the caller sets it.
    pub fn node(&self, first: usize, count: usize, group: u8, kind: u8) -> Node {
        let GridBox { min, max } = self.area;
        let overhang = (min.as_i64vec2() - self.discs[0])
            .max(self.discs[1] - max.as_i64vec2())
            .max_element();
        Node {
            min,
            max,
            first: first as u32,
            count: count as u8,
            group,
            kind,
            level: self.level,
            generator_code: self.generator_code,
            splitter_code: self.splitter_code,
            overhang_code: ((overhang.max(1) as f64).log2() * OVERHANG_STEPS).ceil() as u8,
            rough_from: self.rough_from.unwrap_or(NO_LEVEL),
            region: 0,
        }
    }
}
