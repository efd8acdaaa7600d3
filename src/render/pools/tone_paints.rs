//! All *tones* of a map in the colours of one style, and the painting of their tiles on the host.
//!
//! A tone is a prefiltered image that distant pixels show in place of geometry. The fills have one,
//! and each *band* of hairlines has one: see `hairline_plan.rs`. A tone is a pyramid of *sheets*,
//! which `streaming::Sheets` numbers.

use super::PAINTED_SIDE;
use super::fill_paints::FillPaints;
use super::hairline_paints::{HairlineInk, paint_hairlines};
use crate::base::Result;
use crate::index::Node;
use crate::map::{LineSet, Map};
use crate::picture::srgb::from_linear;
use crate::render::constants::{HAIRLINE_OCTAVES, TILE_SIDE};
use crate::render::hairline_plan::HairlinePlan;
use crate::streaming::Sheets;
use glam::Vec4;
use std::sync::{Arc, LazyLock};

/// Linear light is rounded to this many steps, which are fine enough to reach every sRGB byte.
const LINEAR_STEPS: usize = 1 << 13;

/// The sRGB byte for each step of linear light.
static SRGB_BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=LINEAR_STEPS)
        .map(|step| (255.0 * from_linear(step as f32 / LINEAR_STEPS as f32)).round() as u8)
        .collect()
});

/// The hairlines as one kind of thickness draws them, static or dynamic.
#[derive(PartialEq)]
struct Hairlines {
    dynamic_thickness: bool,
    plan: HairlinePlan,
    /// The inks of each band, in the order of their sheets: each side's from its last to its first.
    inks: Vec<Vec<HairlineInk>>,
}

fn hairlines_of(map: &Map, thicknesses: &[bool]) -> Vec<Hairlines> {
    let classes = Vec::from_iter(map.styles().drawn());
    let mut all = Vec::new();
    for &dynamic_thickness in thicknesses {
        let widths = map.styles().width_rules(dynamic_thickness);
        let Some(plan) = HairlinePlan::new(map.lines(), &widths) else {
            continue;
        };
        let ink_of = |&class: &u8| {
            let index = usize::from(class);
            HairlineInk::new(class, &classes[index], &widths[index])
        };
        let mut inks = Vec::new();
        for band in plan.sides.iter().flat_map(|bands| bands.iter().rev()) {
            inks.push(band.classes.iter().map(ink_of).collect());
        }
        all.push(Hairlines {
            dynamic_thickness,
            plan,
            inks,
        });
    }
    all
}

/// Adds a sheet for each octave of each band. A band's sheets that are finer than its first octave
/// have no tiles. The last band of a side that shows anything stands in for the others, so only it
/// has a root.
fn add_hairline_sheets(sheets: &mut Sheets, plan: &HairlinePlan) {
    let size = (plan.area.max - plan.area.min).as_uvec2() + 1;
    for bands in &plan.sides {
        let mut root = None;
        for band in bands.iter().rev() {
            let mut tiles = vec![[0; 2]; HAIRLINE_OCTAVES as usize];
            if !band.classes.is_empty() {
                for level in band.first_octave..HAIRLINE_OCTAVES {
                    let side = u64::from(TILE_SIDE) << level;
                    tiles[level as usize] = size
                        .to_array()
                        .map(|cells| u64::from(cells).div_ceil(side) as u32);
                }
            }
            root = sheets.add_pyramid(&tiles, root);
        }
    }
}

pub struct TonePaints {
    /// The sheets of the fills come first, and then those of `hairlines` in their order.
    pub sheets: Sheets,
    /// The values of `DrawOptions::dynamic_thickness` that the hairlines are painted for. A
    /// benchmark draws with both in turn.
    pub thicknesses: Vec<bool>,
    fills: Option<FillPaints>,
    hairlines: Vec<Hairlines>,
    lines: Arc<LineSet>,
    /// The roots of the lines' tree.
    roots: Vec<Node>,
}

pub struct PaintedTile {
    pub number: u32,
    /// The tile in sRGB, row by row from the south, and then a mip level of half its side.
    pub texels: Vec<[u8; 4]>,
    /// The colours that it was painted in, which may be out of date by the time that it arrives.
    pub paints: Arc<TonePaints>,
}

impl TonePaints {
    pub fn new(map: &Map, thicknesses: Vec<bool>) -> Result<Arc<Self>> {
        let mut sheets = Sheets::default();
        let mut fills = None;
        if let Some(fill_set) = map.fills() {
            let layout = &fill_set.grouped.index.tone.layout;
            let levels = 0..layout.level_count();
            sheets.add_pyramid(
                &Vec::from_iter(levels.map(|level| layout.tiles_on(level))),
                None,
            );
            fills = Some(FillPaints::new(fill_set, map.styles())?);
        }
        let hairlines = hairlines_of(map, &thicknesses);
        for Hairlines { plan, .. } in &hairlines {
            add_hairline_sheets(&mut sheets, plan);
        }
        Ok(Arc::new(Self {
            sheets,
            thicknesses,
            fills,
            hairlines,
            lines: map.lines().clone(),
            roots: map.lines().tree().roots()?,
        }))
    }

    /// Whether tiles in these colours can stay for a map that differs only in its looks.
    pub fn suit(&self, map: &Map) -> bool {
        self.fills.iter().all(|fills| fills.suit(map.styles()))
            && self.hairlines == hairlines_of(map, &self.thicknesses)
    }

    /// The tiles that are always to be on the device. Only a window shows a frame whose tiles are
    /// missing, and so needs a stand-in for any. That of the fills is there from the start,
    /// since even a window's first frame must not lack them.
    pub fn pinned_tiles(&self, serves_window: bool) -> Vec<u32> {
        let mut tiles = self.sheets.root_tiles();
        if !serves_window {
            tiles.truncate(self.fills.is_some().into());
        }
        tiles
    }

    fn fill_sheet_count(&self) -> usize {
        self.fills.as_ref().map_or(0, FillPaints::level_count)
    }

    /// The first sheet of the hairlines for one kind of thickness: that of octave 0 in the last
    /// band of the first side.
    pub fn first_hairline_sheet(&self, dynamic_thickness: bool) -> u32 {
        let mut sheet = self.fill_sheet_count() as u32;
        for hairlines in &self.hairlines {
            if hairlines.dynamic_thickness == dynamic_thickness {
                break;
            }
            sheet += hairlines.inks.len() as u32 * HAIRLINE_OCTAVES;
        }
        sheet
    }

    /// The colours of a tile and its border, in linear light.
    fn colors_of(&self, number: u32) -> Result<Vec<Vec4>> {
        let (sheet, tile) = self.sheets.locate(number);
        if let Some(fills) = &self.fills
            && sheet < fills.level_count()
        {
            return fills.paint(tile);
        }
        let mut band = (sheet - self.fill_sheet_count()) / HAIRLINE_OCTAVES as usize;
        for Hairlines { plan, inks, .. } in &self.hairlines {
            if let Some(inks) = inks.get(band) {
                return paint_hairlines(&self.lines, &self.roots, inks, plan.area.min, tile);
            }
            band -= inks.len();
        }
        unreachable!("each sheet is of the fills or of a band")
    }

    /// Paints a tile, which may wait for the disk.
    pub fn paint(self: &Arc<Self>, number: u32) -> Result<PaintedTile> {
        let colors = self.colors_of(number)?;
        let mut halved = Vec::with_capacity(colors.len() / 4);
        for two_rows in colors.chunks(2 * PAINTED_SIDE) {
            let (south, north) = two_rows.split_at(PAINTED_SIDE);
            for (south, north) in south.chunks(2).zip(north.chunks(2)) {
                halved.push((south[0] + south[1] + north[0] + north[1]) / 4.0);
            }
        }
        let mut texels = Vec::with_capacity(colors.len() + halved.len());
        encode(&colors, &mut texels);
        encode(&halved, &mut texels);
        Ok(PaintedTile {
            number,
            texels,
            paints: self.clone(),
        })
    }
}

/// Appends colours in sRGB. A faint hairline has only a step or two of alpha, so what rounding
/// takes from one texel goes to the next that has any ink, and the colour follows the rounded
/// alpha.
fn encode(colors: &[Vec4], texels: &mut Vec<[u8; 4]>) {
    let bytes = &SRGB_BYTES[..];
    let mut owed: f32 = 0.0;
    for color in colors {
        if color.w <= 0.0 {
            texels.push([0; 4]);
            continue;
        }
        let due = 255.0 * color.w + owed;
        let alpha = if color.w < 0.999 {
            (due + 0.5) as u8
        } else {
            u8::MAX
        };
        owed = (due - f32::from(alpha)).clamp(-0.5, 0.5);
        let rounded = color * (f32::from(alpha) / (255.0 * color.w));
        let steps = rounded.min(Vec4::ONE) * LINEAR_STEPS as f32 + 0.5;
        texels.push([
            bytes[steps.x as usize],
            bytes[steps.y as usize],
            bytes[steps.z as usize],
            alpha,
        ]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ink_of_under_half_a_step_of_alpha_is_not_rounded_away() {
        let mut texels = Vec::new();
        encode(&[Vec4::splat(0.3 / 255.0); 1000], &mut texels);
        let steps: u32 = texels.iter().map(|texel| u32::from(texel[3])).sum();
        assert_eq!(steps, 300);
        // White of one step of alpha is 13 in sRGB.
        assert!(texels.iter().all(|texel| texel[0] == 13 * texel[3]));
    }
}
