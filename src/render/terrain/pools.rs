//! The tiles on the device: image arrays of a fixed size, with a tile in each layer.

use super::relief;
use super::table::MOST_SLOTS;
use crate::base::Result;
use crate::gpu::{Device, Image, ImageShape, LayerContents, LayerUploader, Layering};
use crate::ground::{Budget, Ground, HeightTile, ImageTile, MIP_LEVELS, STORED_SIDE, TileKey};
use ash::vk::Format;
use lru::LruCache;
use rayon::prelude::*;
use std::sync::Arc;

/// A mip level has a quarter of the texels of the one before.
const TEXELS_WITH_MIPS: usize = STORED_SIDE * STORED_SIDE * 4 / 3;
const HEIGHT_TILE_BYTES: usize = 4 * STORED_SIDE * STORED_SIDE + 8 * TEXELS_WITH_MIPS;
const IMAGE_TILE_BYTES: usize = 4 * TEXELS_WITH_MIPS;
const HEIGHT_TILES_PER_UPLOAD: usize = 4;
const IMAGE_TILES_PER_UPLOAD: usize =
    HEIGHT_TILES_PER_UPLOAD * HEIGHT_TILE_BYTES / IMAGE_TILE_BYTES;
/// The ground takes no more than one part in this many of the device's memory.
const PARTS_OF_MEMORY: u64 = 3;
/// Enough for a tile of every level, and some more.
const LEAST_TILES: usize = 48;

fn bytes_of(tiles: Budget) -> u64 {
    (tiles.heights * HEIGHT_TILE_BYTES + tiles.image * IMAGE_TILE_BYTES) as u64
}

/// The tiles that a frame of this size may use on this device. It does not depend on what else is
/// there, so that a picture does not either.
pub fn budget_on(device: &Device, size: [u32; 2]) -> Budget {
    let wanted = Budget::for_frame(size);
    let memory: u64 = device.adapter.heaps.iter().map(|heap| heap.bytes).sum();
    let share = ((memory / PARTS_OF_MEMORY) as f64 / bytes_of(wanted) as f64).min(1.0);
    let layers = (device.adapter.limits.max_image_array_layers as usize).min(MOST_SLOTS);
    let largest = |tile_bytes: usize| {
        (device.adapter.largest_allocation / tile_bytes as u64 / 2).min(layers as u64) as usize
    };
    let fitted = |tiles: usize, tile_bytes| {
        ((tiles as f64 * share) as usize)
            .max(LEAST_TILES)
            .min(largest(tile_bytes))
    };
    Budget {
        heights: fitted(wanted.heights, HEIGHT_TILE_BYTES),
        image: fitted(wanted.image, IMAGE_TILE_BYTES),
    }
}

/// Which tile is in which layer.
pub struct Slots {
    tiles: LruCache<TileKey, u32, foldhash::fast::RandomState>,
    count: usize,
}

impl Slots {
    fn new(count: usize) -> Self {
        Self {
            tiles: LruCache::unbounded_with_hasher(Default::default()),
            count,
        }
    }

    /// Finding a tile keeps it from being replaced before any that the frame has not asked for.
    pub fn find(&mut self, key: &TileKey) -> Option<u32> {
        self.tiles.get(key).copied()
    }

    pub fn contains(&self, key: &TileKey) -> bool {
        self.tiles.contains(key)
    }

    fn take(&mut self, key: TileKey) -> u32 {
        let freed = if self.tiles.len() == self.count {
            self.tiles.pop_lru()
        } else {
            None
        };
        let slot = freed.map_or(self.tiles.len() as u32, |(_, slot)| slot);
        self.tiles.put(key, slot);
        slot
    }
}

pub struct Pools {
    /// The uploader waits for its copies when it is dropped, so it is declared before the images.
    uploader: LayerUploader,
    pub heights: Image,
    pub relief: Image,
    /// It holds sRGB times alpha, and is filtered as it is, like the levels of tiles.
    pub image: Image,
    pub height_slots: Slots,
    pub image_slots: Slots,
}

impl Pools {
    /// A pool has no more layers than the ground has tiles.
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
        let pool = |name, format, mip_levels, layers: usize| {
            let shape = ImageShape {
                mip_levels,
                ..ImageShape::plain(format, [STORED_SIDE as u32; 2])
            };
            Image::array(
                device,
                name,
                ImageShape {
                    layering: Layering::Array(layers.max(1) as u32),
                    ..shape
                },
            )
        };
        // A tile of heights has a layer in two pools.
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
            height_slots: Slots::new(tiles.heights),
            image_slots: Slots::new(tiles.image),
        })
    }

    /// How many tiles of either kind can be added now without waiting for the device. The kinds
    /// share that room.
    pub fn free_uploads(&mut self) -> Result<Budget> {
        let uploads = self.uploader.free_uploads()?;
        Ok(Budget {
            heights: uploads * HEIGHT_TILES_PER_UPLOAD,
            image: uploads * IMAGE_TILES_PER_UPLOAD,
        })
    }

    /// `cell` is the size of a cell of level 0, in metres.
    pub fn add_heights(&mut self, tiles: &[&(TileKey, Arc<HeightTile>)], cell: f64) -> Result<()> {
        for tiles in tiles.chunks(HEIGHT_TILES_PER_UPLOAD) {
            let reliefs: Vec<_> = tiles
                .par_iter()
                .map(|(key, tile)| relief::texels(tile, cell * f64::from(1 << key.level)))
                .collect();
            let mut layers = Vec::new();
            for ((key, tile), texels) in tiles.iter().zip(&reliefs) {
                let layer = self.height_slots.take(*key);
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

    pub fn add_image(&mut self, tiles: &[(TileKey, Arc<ImageTile>)]) -> Result<()> {
        for tiles in tiles.chunks(IMAGE_TILES_PER_UPLOAD) {
            let mut layers = Vec::new();
            for (key, tile) in tiles {
                layers.push(LayerContents {
                    image: &self.image,
                    layer: self.image_slots.take(*key),
                    texels: tile.texels.as_flattened(),
                });
            }
            self.uploader.upload(&layers)?;
        }
        Ok(())
    }
}
