//! The pool of the tones' tiles on the device. `shaders/tone/sampling.glsl` reads it.
//!
//! A *tone* is a prefiltered image of fills or hairlines, which is drawn far away. It is a pyramid
//! of *sheets*, which are cut into tiles. The pool is an array image with one tile in each array
//! layer, its *slot*. A table of words goes with it. The table starts with the requests that a
//! frame's pixels make, and ends with a word for each tile: its slot plus 1, or 0 while it is
//! missing.
//!
//! `streaming::ResidentTone` decides which tile has which slot.

use super::PAINTED_SIDE;
use super::tone_paints::PaintedTile;
use crate::base::Result;
use crate::gpu::{
    Binding, Commands, Device, DeviceArray, Element, Image, ImageShape, LayerContents,
    LayerUploader, Layering, Sampler, Scatterer, Submission, Use,
};
use crate::render::constants::{MAX_TONE_TILES, TONE_LAYERS};
use crate::streaming::{Priority, ResidentTone, Sheet, Sheets};
use ash::vk::Format;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A tile has 4 bytes a texel, and a quarter as much again for its second mip level.
const TILE_BYTES: usize = 5 * PAINTED_SIDE * PAINTED_SIDE;
/// The tiles that one staging buffer holds.
const TILES_AN_UPLOAD: usize = 8;

/// `unpack_sheet` in `shaders/tone/sheet.glsl` reads this.
pub fn sheet_record(sheet: &Sheet) -> [u32; 4] {
    let [columns, rows] = sheet.tiles;
    let stand_in = sheet.stand_in as u32;
    [
        sheet.first_tile,
        columns | rows << 16,
        sheet.level,
        stand_in,
    ]
}

pub struct TonePool {
    /// These two wait for their copies when they are dropped, so they are declared before their
    /// targets.
    uploader: LayerUploader,
    scatterer: Scatterer,
    image: Image,
    sampler: Sampler,
    /// A record for each sheet.
    sheets: DeviceArray,
    /// The table with no requests in it, which each frame starts from. The host writes slots here.
    blank_table: DeviceArray,
    /// The table that a frame reads and writes.
    pub table: DeviceArray,
}

impl TonePool {
    /// The size of the table's first part, which holds a frame's requests.
    pub const FEEDBACK_BYTES: usize = size_of::<u32>() * TONE_LAYERS as usize;

    pub fn most_slots(device: &Device) -> u32 {
        device
            .adapter
            .limits
            .max_image_array_layers
            .min(MAX_TONE_TILES)
    }

    /// The size of the image and of the tables.
    pub fn bytes_for(sheets: &Sheets, slots: u32) -> u64 {
        u64::from(slots) * TILE_BYTES as u64
            + Element::Record as u64 * sheets.all().len() as u64
            + 2 * Element::Word as u64 * u64::from(TONE_LAYERS + sheets.tile_count())
    }

    /// An empty pool.
    pub fn new(device: &Arc<Device>, sheets: &Sheets, slots: u32) -> Result<Self> {
        // A pool with no slots still needs an image for its descriptors.
        let side = if slots == 0 { 2 } else { PAINTED_SIDE as u32 };
        let shape = ImageShape {
            mip_levels: 2,
            layering: Layering::Array(slots.max(1)),
            ..ImageShape::plain(Format::R8G8B8A8_SRGB, [side; 2])
        };
        let words = (TONE_LAYERS + sheets.tile_count()) as usize;
        let records = Vec::from_iter(sheets.all().iter().map(sheet_record));
        let records = bytemuck::cast_slice(&records);
        let pool = Self {
            uploader: LayerUploader::new(
                device,
                TILES_AN_UPLOAD.min(slots as usize) * TILE_BYTES,
                TILES_AN_UPLOAD,
            ),
            scatterer: Scatterer::new(device),
            image: Image::array(device, "tone", shape)?,
            sampler: Sampler::trilinear(device)?,
            sheets: DeviceArray::with_contents(device, "sheets", Element::Record, records)?,
            blank_table: DeviceArray::new(device, "slots of the tone", Element::Word, words)?,
            table: DeviceArray::new(device, "tone words", Element::Word, words)?,
        };
        Submission::run(device, "new tone", |commands| {
            commands.zero(&pool.blank_table.buffer, pool.blank_table.buffer.bytes);
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;
        Ok(pool)
    }

    pub fn bindings(&self) -> [Binding<'_>; 4] {
        [
            Binding::Texture(&self.image, &self.sampler),
            Binding::Write(&self.table),
            Binding::Read(&self.sheets),
            Binding::FinestLevel(&self.image, &self.sampler),
        ]
    }

    /// Records the transfer that clears the last frame's requests. A barrier must follow.
    pub fn clear_requests(&self, commands: &Commands<'_>) {
        commands.copy_buffer(
            &self.blank_table.buffer,
            &self.table.buffer,
            0,
            self.table.buffer.bytes as usize,
        );
    }

    /// How many tiles the next `admit` can send without waiting for the device.
    pub fn free_upload_tiles(&mut self) -> Result<usize> {
        let can_write_table = self.scatterer.free_bytes(1)? > 0;
        Ok(if can_write_table {
            self.uploader.free_uploads()? * TILES_AN_UPLOAD
        } else {
            0
        })
    }

    /// Gives each tile a slot, if it can have one at its priority, and sends it to the device ahead
    /// of the next frame.
    pub fn admit(
        &mut self,
        residents: &mut ResidentTone,
        tiles: &[(PaintedTile, Priority)],
    ) -> Result<()> {
        // A later tile may take the slot of an earlier one, so they are gathered by slot.
        let mut by_slot = BTreeMap::new();
        for (tile, priority) in tiles {
            if let Some(layer) = residents.admit(tile.number, *priority) {
                by_slot.insert(
                    layer,
                    LayerContents {
                        image: &self.image,
                        layer,
                        texels: tile.texels.as_flattened(),
                    },
                );
            }
        }
        for layers in Vec::from_iter(by_slot.into_values()).chunks(TILES_AN_UPLOAD) {
            self.uploader.upload(layers)?;
        }

        let changes = std::mem::take(&mut residents.changes);
        let words: Vec<u32> = changes
            .values()
            .map(|slot| slot.map_or(0, |slot| slot + 1))
            .collect();
        let mut pieces: Vec<(usize, &[u8])> = Vec::new();
        for (tile, word) in changes.keys().zip(&words) {
            pieces.push((
                size_of::<u32>() * (TONE_LAYERS + tile) as usize,
                bytemuck::bytes_of(word),
            ));
        }
        self.scatterer.write(&self.blank_table.buffer, &pieces)
    }
}
