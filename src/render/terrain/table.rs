//! The table that says where in its pool each tile of a frame is. `find_texel` in
//! `terrain/ground.glsl` reads it.
//!
//! Each level has a rectangle of entries, all of one size, which the tiles' places wrap round. So a
//! pixel finds its tile with one fetch, however far from the eye that lies.

use crate::ground::{Choice, TileKey};
use bytemuck::{Pod, Zeroable};
use glam::UVec2;

/// An entry has room for this many slots.
pub const MOST_SLOTS: usize = 1 << 12;

/// This is `Pyramid` in `terrain/ground.glsl`, which describes the fields.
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

/// `laps` is how often the tile's place has wrapped round.
pub fn tile_entry(laps: UVec2, slot: u32, level: u32) -> u32 {
    1 << 31 | (laps.y & 0x7f) << 24 | (laps.x & 0x7f) << 17 | level << 12 | slot
}

#[derive(Default)]
pub struct Table {
    pub heights: PyramidUniforms,
    pub image: PyramidUniforms,
    pub entries: Vec<u32>,
}

/// Appends the entries of one pyramid. `slot_of` knows the tiles that the frame may use, and no
/// others.
pub fn add_pyramid(
    entries: &mut Vec<u32>,
    choice: &Choice,
    slot_of: impl Fn(&TileKey) -> Option<u32>,
) -> PyramidUniforms {
    let [top, finest] = [choice.with_ancestors.first(), choice.with_ancestors.last()]
        .map(|key| key.map_or(0, |key| key.level));
    let size = choice.table_size();
    let first_entry = entries.len() as u32;
    entries.resize(entries.len() + choice.entry_count(), 0);
    for (level, [first, last]) in choice.windows() {
        for place in
            (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| UVec2::new(x, y)))
        {
            let mut keys = (level..=top).map(|coarser| TileKey { level, place }.ancestor(coarser));
            let entry =
                keys.find_map(|key| Some(tile_entry(place / size, slot_of(&key)?, key.level)));
            let within = place % size;
            entries[(first_entry + ((level - finest) * size.y + within.y) * size.x + within.x)
                as usize] = entry.unwrap_or(0);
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
