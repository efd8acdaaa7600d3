//! Paints tiles of the tone in the colours of a style, on the host.
//!
//! The *tone* is a pyramid of prefiltered images of all fills, which is drawn where polygons are
//! too small to be drawn from their edges. The map stores no colours in it, so that a style can
//! change. It stores *stacks*: for each place, the set of groups of polygons that cover it.
//!
//! Each *group* is drawn by one *class* of the style, which gives it its colour. A `Stack` has a
//! bit for each group.

use crate::base::Result;
use crate::index::fills::{Stack, TONE_TILE};
use crate::map::FillSet;
use crate::picture::srgb::from_linear;
use crate::render::constants::{TILE_BORDER, TILE_SIDE};
use crate::render::pens::premultiplied;
use crate::style::StyleSheet;
use glam::Vec4;
use std::sync::{Arc, LazyLock};

const _: () = assert!(TONE_TILE == TILE_SIDE);

/// The texels along the side of a painted tile. It has a border from its neighbours, for filtering.
pub const PAINTED_SIDE: usize = (TILE_SIDE + 2 * TILE_BORDER) as usize;
/// Linear light is rounded to this many steps, which are fine enough to reach every sRGB byte.
const LINEAR_STEPS: usize = 1 << 13;

/// The sRGB byte for each step of linear light.
static SRGB_BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=LINEAR_STEPS)
        .map(|step| (255.0 * from_linear(step as f32 / LINEAR_STEPS as f32)).round() as u8)
        .collect()
});

/// The tone with the colours of one style. All colours are premultiplied, in linear light.
pub struct TonePaints {
    fills: Arc<FillSet>,
    class_colors: Vec<Vec4>,
    stack_colors: Vec<Vec4>,
}

pub struct PaintedTile {
    pub number: u32,
    /// The tile in sRGB, row by row from the south, and then a mip level of half its side.
    pub texels: Vec<[u8; 4]>,
    /// The colours that it was painted in, which may be out of date by the time that it arrives.
    pub paints: Arc<TonePaints>,
}

fn class_colors(styles: &StyleSheet) -> Vec<Vec4> {
    styles
        .looks()
        .map(|look| premultiplied(look.shown_fill().unwrap_or_default()))
        .collect()
}

/// Lays the classes of a stack's groups over each other, each class once and the first on top.
fn color_of(stack: Stack, group_classes: &[u8], class_colors: &[Vec4]) -> Vec4 {
    // The same type serves here as a set of classes.
    let mut classes: Stack = 0;
    for (group, class) in group_classes.iter().enumerate() {
        if stack >> group & 1 == 1 {
            classes |= 1 << class;
        }
    }
    let mut sum = Vec4::ZERO;
    for (class, color) in class_colors.iter().enumerate() {
        if classes >> class & 1 == 1 {
            sum += color * (1.0 - sum.w);
        }
    }
    sum
}

impl TonePaints {
    pub fn new(fills: &Arc<FillSet>, styles: &StyleSheet) -> Result<Arc<Self>> {
        let class_colors = class_colors(styles);
        let index = &fills.grouped.index;
        let stack_colors = index.tone.palette(&index.edges.table_file, |stack| {
            color_of(stack, &fills.group_classes, &class_colors)
        })?;
        Ok(Arc::new(Self {
            fills: fills.clone(),
            class_colors,
            stack_colors,
        }))
    }

    /// Whether tiles in these colours can stay under a new style. A style that hides all fills
    /// never reads the tone, and the old colours may well come back.
    pub fn suit(&self, styles: &StyleSheet) -> bool {
        class_colors(styles) == self.class_colors
            || styles.looks().all(|look| look.shown_fill().is_none())
    }

    /// Reads a tile and paints it, which may wait for the disk.
    pub fn paint(self: &Arc<Self>, number: u32) -> Result<PaintedTile> {
        let index = &self.fills.grouped.index;
        let tile = index.tone.layout.tile(number);
        let colors = index.tone.paint(
            &index.edges.table_file,
            tile,
            TILE_BORDER as usize,
            &self.stack_colors,
        )?;
        let bytes = &SRGB_BYTES[..];
        let encode = |color: Vec4| {
            // Alpha is not sRGB, so it is scaled straight to its byte.
            let steps = color.min(Vec4::ONE) * Vec4::splat(LINEAR_STEPS as f32).with_w(255.0) + 0.5;
            [
                bytes[steps.x as usize],
                bytes[steps.y as usize],
                bytes[steps.z as usize],
                steps.w as u8,
            ]
        };
        let mut texels = Vec::with_capacity(colors.len() * 5 / 4);
        texels.extend(colors.iter().copied().map(encode));
        for two_rows in colors.chunks(2 * PAINTED_SIDE) {
            let (south, north) = two_rows.split_at(PAINTED_SIDE);
            for (south, north) in south.chunks(2).zip(north.chunks(2)) {
                texels.push(encode((south[0] + south[1] + north[0] + north[1]) / 4.0));
            }
        }
        Ok(PaintedTile {
            number,
            texels,
            paints: self.clone(),
        })
    }
}
