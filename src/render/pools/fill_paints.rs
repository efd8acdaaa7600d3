//! Paints tiles of the fills' tone in the colours of a style, on the host.
//!
//! The *tone* is a pyramid of prefiltered images of all fills, which is drawn where polygons are
//! too small to be drawn from their edges. The map stores no colours in it, so that a style can
//! change. It stores *stacks*: for each place, the set of groups of polygons that cover it.
//!
//! Each *group* is drawn by one *class* of the style, which gives it its colour. A `Stack` has a
//! bit for each group.

use crate::base::Result;
use crate::index::fills::{Stack, TONE_TILE, ToneTile};
use crate::map::FillSet;
use crate::render::constants::{TILE_BORDER, TILE_SIDE};
use crate::render::pens::premultiplied;
use crate::style::StyleSheet;
use glam::Vec4;
use std::sync::Arc;

const _: () = assert!(TONE_TILE == TILE_SIDE);

/// The tone with the colours of one style. All colours are premultiplied, in linear light.
pub struct FillPaints {
    fills: Arc<FillSet>,
    class_colors: Vec<Vec4>,
    stack_colors: Vec<Vec4>,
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

impl FillPaints {
    pub fn new(fills: &Arc<FillSet>, styles: &StyleSheet) -> Result<Self> {
        let class_colors = class_colors(styles);
        let index = &fills.grouped.index;
        let stack_colors = index.tone.palette(&index.edges.table_file, |stack| {
            color_of(stack, &fills.group_classes, &class_colors)
        })?;
        Ok(Self {
            fills: fills.clone(),
            class_colors,
            stack_colors,
        })
    }

    /// Whether tiles in these colours can stay under a new style. A style that hides all fills
    /// never reads the tone, and the old colours may well come back.
    pub fn suit(&self, styles: &StyleSheet) -> bool {
        class_colors(styles) == self.class_colors
            || styles.looks().all(|look| look.shown_fill().is_none())
    }

    pub fn level_count(&self) -> usize {
        self.fills.grouped.index.tone.layout.level_count() as usize
    }

    /// Reads a tile and paints it with its border, row by row from the south.
    pub fn paint(&self, tile: ToneTile) -> Result<Vec<Vec4>> {
        let index = &self.fills.grouped.index;
        index.tone.paint(
            &index.edges.table_file,
            tile,
            TILE_BORDER as usize,
            &self.stack_colors,
        )
    }
}
