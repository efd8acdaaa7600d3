//! The table that tells shaders where each tile of the ground is: in which *slot*, or layer, of its
//! *pool*, an image array. `find_texel` in `shaders/terrain/ground.glsl` reads it.
//!
//! The tiles form a pyramid, and a view uses only a small *window* of them on each level. So each
//! level has a small rectangle of entries, all of one size, and a tile's column and row wrap round
//! it. A pixel then finds its tile with one fetch, however far from the eye that lies. The entry of
//! a missing tile names its nearest resident *ancestor*, a coarser tile that covers it.

use crate::ground::{TileChoice, TileKey};
use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use glam::UVec2;

/// An entry has 12 bits for its slot.
pub const MOST_SLOTS: usize = 1 << 12;

/// Where one pyramid's entries lie in the table, and how a distance picks its level. This is
/// `Pyramid` in `shaders/terrain/ground.glsl`, which describes the fields.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct PyramidUniforms {
    pub table_bits: UVec2,
    pub first_entry: u32,
    pub inverse_reach: f32,
    pub finest: u32,
    pub top: u32,
    padding: [u32; 2],
}

/// Packs an entry. `wraps` is how often the tile's column and row have wrapped round, which tells
/// it from other tiles with the same entry. `level` is that of the tile in the slot, which may be
/// an ancestor. The top bit tells it from an empty entry, which is 0.
pub fn tile_entry(wraps: UVec2, slot: u32, level: u32) -> u32 {
    1 << 31 | (wraps.y & 0x7f) << 24 | (wraps.x & 0x7f) << 17 | level << 12 | slot
}

/// The entries for the pyramid of heights, and after them those for the pyramid of the ground's
/// image.
#[derive(Default)]
pub struct TileTable {
    pub heights: PyramidUniforms,
    pub image: PyramidUniforms,
    pub entries: Vec<u32>,
}

impl TileTable {
    /// Each pyramid has the tiles that the view has chosen, and the slots of those that it may use.
    pub fn new(
        heights: &TileChoice,
        height_slots: &HashMap<TileKey, u32>,
        image: &TileChoice,
        image_slots: &HashMap<TileKey, u32>,
    ) -> Self {
        let mut entries = Vec::new();
        Self {
            heights: add_pyramid(&mut entries, heights, height_slots),
            image: add_pyramid(&mut entries, image, image_slots),
            entries,
        }
    }
}

/// Appends a rectangle of entries for each level, the finest first, and each row by row.
fn add_pyramid(
    entries: &mut Vec<u32>,
    choice: &TileChoice,
    slots: &HashMap<TileKey, u32>,
) -> PyramidUniforms {
    // Level 0 is the finest, and `with_ancestors` has the coarsest tiles first.
    let top = choice.with_ancestors.first().map_or(0, |key| key.level);
    let finest = choice.with_ancestors.last().map_or(0, |key| key.level);
    let size = choice.table_size();
    let first_entry = entries.len() as u32;
    entries.resize(entries.len() + choice.entry_count(), 0);
    for (level, [first, last]) in choice.windows() {
        for row in first.y..=last.y {
            for column in first.x..=last.x {
                let place = UVec2::new(column, row);
                let index = first_entry
                    + ((level - finest) * size.y + row % size.y) * size.x
                    + column % size.x;
                for coarser in level..=top {
                    if let Some(&slot) = slots.get(&TileKey { level, place }.ancestor(coarser)) {
                        entries[index as usize] = tile_entry(place / size, slot, coarser);
                        break;
                    }
                }
            }
        }
    }
    PyramidUniforms {
        table_bits: size.map(u32::ilog2),
        first_entry,
        inverse_reach: choice.reach.recip() as f32,
        finest,
        top,
        padding: [0; 2],
    }
}
