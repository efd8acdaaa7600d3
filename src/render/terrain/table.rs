//! The table that says where in its pool each tile of a frame is. `terrain/tile_records.glsl` reads it.

use crate::ground::{Choice, MAX_LEVELS, TileKey};
use bytemuck::{Pod, Zeroable};
use glam::UVec2;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct TileWindow {
    corner: UVec2,
    size: [u16; 2],
    first_entry: u32,
}

impl TileWindow {
    pub fn new(corner: UVec2, size: UVec2, first_entry: u32) -> Self {
        Self { corner, size: size.to_array().map(|side| side as u16), first_entry }
    }
}

/// Zero stands for no tile.
pub fn tile_entry(slot: u32, level: u32) -> u32 {
    1 << 31 | level << 16 | slot
}

pub struct Table {
    /// `MAX_LEVELS` for the heights, and then as many for the image.
    pub windows: Vec<TileWindow>,
    /// The first is that of all places outside the windows.
    pub entries: Vec<u32>,
}

impl Default for Table {
    fn default() -> Self {
        Self { windows: Vec::new(), entries: vec![0] }
    }
}

impl Table {
    /// Adds the windows of one pyramid. `slot_of` knows the tiles that the frame may use, and no others.
    pub fn add(&mut self, choice: &Choice, slot_of: impl Fn(&TileKey) -> Option<u32>) {
        let first_window = self.windows.len();
        self.windows.resize(first_window + MAX_LEVELS as usize, Zeroable::zeroed());
        let top = choice.with_ancestors.first().map_or(0, |root| root.level);
        for (level, [first, last]) in choice.windows() {
            self.windows[first_window + level as usize] =
                TileWindow::new(first, last - first + 1, self.entries.len() as u32);
            let places = (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| UVec2::new(x, y)));
            self.entries.extend(places.map(|place| {
                let mut keys = (level..=top).map(|coarser| TileKey { level, place }.ancestor(coarser));
                keys.find_map(|key| Some(tile_entry(slot_of(&key)?, key.level))).unwrap_or(0)
            }));
        }
    }
}
