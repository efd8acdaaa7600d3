//! Paints tiles of the hairlines' tones, on the host. `hairline_plan.rs` describes those tones.
//!
//! No file holds them. A tile is made from the segments of the map's tree when a frame first asks
//! for it. Each class adds up the area of its lines in each texel, estimates from that how much of
//! the texel they cover together, and is laid beneath the classes before it.

use super::PAINTED_SIDE;
use crate::base::Result;
use crate::geometry::{Grid, GridBox};
use crate::index::fills::ToneTile;
use crate::index::{CoarseSegment, Node};
use crate::map::LineSet;
use crate::render::constants::{TILE_BORDER, TILE_SIDE};
use crate::render::pens::premultiplied;
use crate::style::{Drawn, TINTS, WidthRule};
use glam::{DVec2, IVec2, Vec2, Vec4};

/// A tile is made from segments that stray by up to this share of a texel. Far segments run about
/// that far apart, so a much larger error would show them as hatching.
const ERROR_IN_TEXELS: f64 = 0.25;
/// A segment leaves its ink in dabs that are at most this many texels apart.
const DAB_SPACING: f32 = 0.5;
/// The sums have a texel more on each side than a tile, so that a dab needs no test of its place.
const SUMS_SIDE: usize = PAINTED_SIDE + 2;

/// What a class's lines look like when they are far thinner than a pixel.
#[derive(Clone, PartialEq)]
pub struct HairlineInk {
    class: u8,
    /// In metres.
    width: f64,
    /// The premultiplied colour in linear light, as a mean over stripes and dashes. A class that is
    /// coloured by a field has one for each tint.
    colors: Vec<Vec4>,
}

impl HairlineInk {
    pub fn new(class: u8, drawn: &Drawn<'_>, width: &WidthRule) -> Self {
        let (stripes, dash) = (&drawn.look.stripes, &drawn.look.dash);
        let mut duty = 1.0;
        if !dash.is_empty() {
            duty = dash.iter().step_by(2).sum::<f32>() / dash.iter().sum::<f32>();
        }
        let (core_share, core) = stripes[0];
        let mut outer = Vec4::ZERO;
        for &(share, color) in &stripes[1..] {
            outer += share * premultiplied(color);
        }
        let mut cores = vec![core];
        if let Some(palette) = drawn.palette {
            cores = Vec::from_iter((0..TINTS).map(|tint| palette.of_line(tint, core)));
        }
        let mean = |core| (core_share * premultiplied(core) + outer) * duty;
        Self {
            class,
            width: 2.0 * width.widest_radius(),
            colors: cores.into_iter().map(mean).collect(),
        }
    }
}

/// What the lines of one class add up to in a texel.
#[derive(Clone, Copy, Default)]
struct TexelSums {
    /// In x the area of the lines, as a share of the texel. In y and z each line's area times the
    /// cosine and the sine of twice its angle.
    areas: Vec4,
    /// Each line's area times its colour.
    colors: Vec4,
}

impl TexelSums {
    /// The share of the texel that the lines cover. As in `shaders/binned/union.glsl`, parallel
    /// lines lie side by side, and lines of other directions cross them.
    fn cover(&self) -> f32 {
        let area = self.areas.x;
        let direction = Vec2::new(self.areas.y, self.areas.z) / area;
        let disorder = (1.0 - direction.length_squared()).max(0.0).sqrt();
        // Two sets of parallel lines that cross each have half of the area.
        let crossing = 1.0 - (1.0 - 0.5 * area).max(0.0).powi(2);
        let side_by_side = area.min(1.0);
        side_by_side + (crossing - side_by_side) * disorder
    }
}

/// The sums of one class over a tile and its border.
struct Canvas {
    sums: Vec<TexelSums>,
    /// The grid position of the middle of the first texel of `sums`.
    origin: DVec2,
    texels_a_cell: f64,
}

impl Canvas {
    /// The part of a segment that lies between the middles of the outermost texels, in texels.
    fn clipped(&self, ends: [IVec2; 2]) -> Option<[Vec2; 2]> {
        const LAST: f64 = SUMS_SIDE as f64 - 1.001;
        let [start, end] = ends.map(|end| (end.as_dvec2() - self.origin) * self.texels_a_cell);
        if start.min(end).min_element() >= 0.0 && start.max(end).max_element() <= LAST {
            return Some([start.as_vec2(), end.as_vec2()]);
        }
        let step = end - start;
        // Along an axis on which the segment does not move, these are infinite.
        let (to_first, to_last) = (-start / step, (LAST - start) / step);
        let enters = to_first.min(to_last).max_element().max(0.0);
        let leaves = to_first.max(to_last).min_element().min(1.0);
        let at = |share: f64| (start + step * share).clamp(DVec2::ZERO, DVec2::splat(LAST));
        (enters < leaves).then(|| [at(enters).as_vec2(), at(leaves).as_vec2()])
    }

    /// Each dab is shared among the four texels around it. Giving it to one texel would turn an
    /// even grid of lines into moiré. `width` is in cells.
    fn add(&mut self, segment: &CoarseSegment, width: f32, color: Vec4) {
        let Some([start, end]) = self.clipped(segment.ends) else {
            return;
        };
        let step = end - start;
        let length = step.length();
        if length == 0.0 {
            return;
        }
        // The lines of a bundle lie side by side, as far as its spread has room for them.
        let inked = (segment.weight * width).min(width + segment.spread);
        let dabs = (length / DAB_SPACING) as u32 + 1;
        let area = inked * self.texels_a_cell as f32 * length / dabs as f32;
        let doubled_angle = step.rotate(step) / (length * length);
        let areas = area * Vec4::new(1.0, doubled_angle.x, doubled_angle.y, 0.0);
        let colors = area * color;
        let stride = step / dabs as f32;
        for dab in 0..dabs {
            let place = start + stride * (dab as f32 + 0.5);
            let (column, row) = (place.x as u32, place.y as u32);
            let (east, north) = (place.x - column as f32, place.y - row as f32);
            let first = row as usize * SUMS_SIDE + column as usize;
            for (index, share) in [
                (first, (1.0 - east) * (1.0 - north)),
                (first + 1, east * (1.0 - north)),
                (first + SUMS_SIDE, (1.0 - east) * north),
                (first + SUMS_SIDE + 1, east * north),
            ] {
                let sums = &mut self.sums[index];
                sums.areas += areas * share;
                sums.colors += colors * share;
            }
        }
    }

    /// Lays the class beneath the colours of a tile, and empties the sums.
    fn lay_under(&mut self, colors: &mut [Vec4]) {
        let rows = self.sums.chunks(SUMS_SIDE).skip(1);
        for (sums, colors) in rows.zip(colors.chunks_mut(PAINTED_SIDE)) {
            for (sums, color) in sums[1..].iter().zip(colors) {
                if sums.areas.x > 0.0 {
                    *color += sums.colors * (sums.cover() / sums.areas.x * (1.0 - color.w));
                }
            }
        }
        self.sums.fill(TexelSums::default());
    }
}

/// Paints a tile and its border in linear light, row by row from the south. The tone starts at the
/// grid position `corner`, and the side of a texel is 2 to the tile's level in cells. `roots` are
/// those of the lines' tree, and `inks` go from the topmost class down.
pub fn paint_hairlines(
    lines: &LineSet,
    roots: &[Node],
    inks: &[HairlineInk],
    corner: IVec2,
    tile: ToneTile,
) -> Result<Vec<Vec4>> {
    let texel = f64::from(tile.level).exp2();
    let first_texel = DVec2::new(tile.column.into(), tile.row.into()) * f64::from(TILE_SIDE)
        - f64::from(TILE_BORDER + 1);
    let mut canvas = Canvas {
        sums: vec![TexelSums::default(); SUMS_SIDE * SUMS_SIDE],
        origin: corner.as_dvec2() + (first_texel + 0.5) * texel,
        texels_a_cell: texel.recip(),
    };
    let corners = [canvas.origin, canvas.origin + SUMS_SIDE as f64 * texel];
    let area = GridBox::around(corners.map(|corner| Grid::clamp(corner.as_ivec2())));

    let mut colors = vec![Vec4::ZERO; PAINTED_SIDE * PAINTED_SIDE];
    for ink in inks {
        let width = (ink.width / lines.map_lod.grid.cell) as f32;
        let mut has_lines = false;
        for (group, &class) in (0..).zip(&lines.classed.group_classes) {
            if class != ink.class {
                continue;
            }
            let error = ERROR_IN_TEXELS * texel;
            let tree = lines.tree();
            tree.coarse_segments(&lines.map_lod, roots, group, area, error, |segment| {
                let color = ink.colors[usize::from(segment.tint) % ink.colors.len()];
                canvas.add(&segment, width, color);
                has_lines = true;
            })?;
        }
        if has_lines {
            canvas.lay_under(&mut colors);
        }
    }
    Ok(colors)
}
