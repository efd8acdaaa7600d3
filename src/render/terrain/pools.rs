//! The ground's tiles on the device: array images of a fixed size, with one tile in each array
//! layer, its *slot*.
//!
//! There is one *pool* for the tiles of heights and one for the tiles of the ground's image. Each
//! has a `streaming::Planner`, which says which slot a new tile takes and which tile it evicts. The
//! tiles form a pyramid whose level 0 is the finest. A `Budget` is a number of tiles of each kind.

use super::relief;
use super::tile_table::MOST_SLOTS;
use crate::base::{Result, parallel};
use crate::gpu::{Device, Image, ImageShape, LayerContents, LayerUploader, Layering};
use crate::ground::{Budget, Ground, HeightTile, ImageTile, MIP_LEVELS, STORED_SIDE, TileKey};
use crate::streaming::{Planner, Priority};
use ash::vk::Format;
use std::sync::Arc;

/// `STORED_SIDE` is a tile's side with its border. Each mip level has a quarter of the texels of
/// the one before.
const TEXELS_WITH_MIPS: usize = STORED_SIDE * STORED_SIDE * 4 / 3;
/// A tile of heights has 4 bytes for each height, and 8 for each texel of its *relief*, the slopes
/// for hill shading.
const HEIGHT_TILE_BYTES: usize = 4 * STORED_SIDE * STORED_SIDE + 8 * TEXELS_WITH_MIPS;
const IMAGE_TILE_BYTES: usize = 4 * TEXELS_WITH_MIPS;
/// An *upload* is one batch of copies through a staging buffer, whose size this sets.
const HEIGHT_TILES_PER_UPLOAD: usize = 4;
/// As many as fit into the same staging buffer.
const IMAGE_TILES_PER_UPLOAD: usize =
    HEIGHT_TILES_PER_UPLOAD * HEIGHT_TILE_BYTES / IMAGE_TILE_BYTES;
/// The ground takes no more than one part in this many of the device's memory.
const PARTS_OF_MEMORY: u64 = 3;
/// However little memory there is, a pool has room for a tile of every pyramid level, and some
/// more.
const LEAST_TILES: usize = 48;

fn bytes_of(tiles: Budget) -> u64 {
    (tiles.heights * HEIGHT_TILE_BYTES + tiles.image * IMAGE_TILE_BYTES) as u64
}

/// How many tiles a frame of this size may use on this device. That does not depend on what else is
/// on the device, so that a picture does not either.
pub fn budget_on(device: &Device, size: [u32; 2]) -> Budget {
    let adapter = &device.adapter;
    let wanted = Budget::for_frame(size);
    let memory: u64 = adapter.heaps.iter().map(|heap| heap.bytes).sum();
    let share = ((memory / PARTS_OF_MEMORY) as f64 / bytes_of(wanted) as f64).min(1.0);
    let most_slots = (adapter.limits.max_image_array_layers as usize).min(MOST_SLOTS);
    // Both pools shrink by the same share, and neither takes more than half of the largest
    // allocation.
    let fitted = |tiles: usize, tile_bytes: usize| {
        let in_one_allocation = (adapter.largest_allocation / tile_bytes as u64 / 2) as usize;
        ((tiles as f64 * share) as usize)
            .max(LEAST_TILES)
            .min(most_slots)
            .min(in_one_allocation)
    };
    Budget {
        heights: fitted(wanted.heights, HEIGHT_TILE_BYTES),
        image: fitted(wanted.image, IMAGE_TILE_BYTES),
    }
}

pub struct TilePools {
    /// The uploader waits for its copies when it is dropped, so it is declared before the images.
    uploader: LayerUploader,
    pub heights: Image,
    /// The slopes for hill shading, in the same slots as their heights.
    pub relief: Image,
    /// The ground's image, in sRGB times alpha. It is filtered without turning that into linear
    /// light, just as the tiles' coarser zoom levels were made.
    pub image: Image,
    pub height_slots: Planner<TileKey>,
    pub image_slots: Planner<TileKey>,
    /// How many tiles have ever been given a slot. No tile moves while this stays the same, so a
    /// table of slots can be reused until then.
    pub admitted_count: u64,
}

/// Gives a tile a slot. Among tiles that were last used by the same frame, the finer ones are
/// evicted first. There is always a tile to evict, since a frame uses no more than its budget.
fn admit(slots: &mut Planner<TileKey>, key: TileKey, priority: Priority) -> Option<u32> {
    let slot = slots.admit(key, 1, priority, u32::MAX - key.level);
    // Each frame has its own table of slots, so the device need not be told of evictions.
    slots.take_evicted();
    slot
}

impl TilePools {
    /// A pool has no more slots than the ground has tiles.
    pub fn new(device: &Arc<Device>, ground: &Ground, budget: Budget) -> Result<Self> {
        let tiles = Budget {
            heights: ground
                .height_tiling()
                .map_or(0, |tiling| tiling.tile_count())
                .min(budget.heights),
            image: ground
                .image_tiling()
                .map_or(0, |(tiling, _)| tiling.tile_count())
                .min(budget.image),
        };
        device.ensure_room("the tiles of the ground", bytes_of(tiles))?;
        let pool = |name, format, mip_levels, slots: usize| {
            let layering = Layering::Array(slots.max(1) as u32);
            Image::array(
                device,
                name,
                ImageShape {
                    mip_levels,
                    layering,
                    ..ImageShape::plain(format, [STORED_SIDE as u32; 2])
                },
            )
        };
        // A tile of heights has an array layer in two images.
        let most_layers = IMAGE_TILES_PER_UPLOAD.max(2 * HEIGHT_TILES_PER_UPLOAD);
        Ok(Self {
            uploader: LayerUploader::new(
                device,
                HEIGHT_TILES_PER_UPLOAD * HEIGHT_TILE_BYTES,
                most_layers,
            ),
            heights: pool("heights", Format::R32_SFLOAT, 1, tiles.heights)?,
            relief: pool(
                "relief",
                Format::R16G16B16A16_SFLOAT,
                MIP_LEVELS,
                tiles.heights,
            )?,
            image: pool(
                "ground image",
                Format::R8G8B8A8_UNORM,
                MIP_LEVELS,
                tiles.image,
            )?,
            height_slots: Planner::new(tiles.heights as u32),
            image_slots: Planner::new(tiles.image as u32),
            admitted_count: 0,
        })
    }

    /// How many tiles of either kind can be added now without waiting for the device. The two kinds
    /// share that room.
    pub fn free_uploads(&mut self) -> Result<Budget> {
        let uploads = self.uploader.free_uploads()?;
        Ok(Budget {
            heights: uploads * HEIGHT_TILES_PER_UPLOAD,
            image: uploads * IMAGE_TILES_PER_UPLOAD,
        })
    }

    /// Gives the tiles slots, makes their relief, and uploads both. `cell` is the distance in
    /// metres between the heights of pyramid level 0.
    pub fn add_heights(
        &mut self,
        tiles: &[&(TileKey, Arc<HeightTile>)],
        cell: f64,
        priority: Priority,
    ) -> Result<()> {
        self.admitted_count += tiles.len() as u64;
        for tiles in tiles.chunks(HEIGHT_TILES_PER_UPLOAD) {
            let reliefs = parallel::map(tiles, |(key, tile)| {
                relief::texels(tile, cell * f64::from(1 << key.level))
            });
            let mut layers = Vec::new();
            for ((key, tile), texels) in tiles.iter().zip(&reliefs) {
                let Some(layer) = admit(&mut self.height_slots, *key, priority) else {
                    continue;
                };
                layers.push(LayerContents {
                    image: &self.heights,
                    layer,
                    texels: bytemuck::cast_slice(&tile.heights),
                });
                layers.push(LayerContents {
                    image: &self.relief,
                    layer,
                    texels: bytemuck::cast_slice(texels),
                });
            }
            self.uploader.upload(&layers)?;
        }
        Ok(())
    }

    /// Gives the tiles slots, and uploads them.
    pub fn add_image(
        &mut self,
        tiles: &[(TileKey, Arc<ImageTile>)],
        priority: Priority,
    ) -> Result<()> {
        self.admitted_count += tiles.len() as u64;
        for tiles in tiles.chunks(IMAGE_TILES_PER_UPLOAD) {
            let mut layers = Vec::new();
            for (key, tile) in tiles {
                let Some(layer) = admit(&mut self.image_slots, *key, priority) else {
                    continue;
                };
                layers.push(LayerContents {
                    image: &self.image,
                    layer,
                    texels: tile.texels.as_flattened(),
                });
            }
            self.uploader.upload(&layers)?;
        }
        Ok(())
    }
}
