//! How much of a device's memory the pools and the lists of a streamed map would take in any given
//! sizes. The planning asks this before anything is allocated.
//!
//! The two *pools* keep parts of the map from frame to frame: *pages* of the trees of the lines and
//! the fills, and tiles of the *tones*, the images that stand in for distant fills and hairlines.
//! The *lists* hold one frame's visible segments, and the *queues* count them.

use crate::base::settings::{DEVICE, DEVICE_MEMORY};
use crate::base::{Error, Result, size};
use crate::gpu::{Device, DeviceArray, Element};
use crate::render::binned::LineLists;
use crate::render::bins::{ArrayShape, DepthPyramid, ListPlan, Queues};
use crate::render::fills::FillLists;
use crate::render::pools::{PagePool, TonePool};
use crate::streaming::{MemoryCosts, ResidentPages, Sheets, Sizes};
use std::sync::Arc;

pub struct DeviceCosts {
    pub device: Arc<Device>,
    /// The most bytes that the user lets the lines and fills take.
    pub allowance: Option<u64>,
    /// The number of classes in the style. Each block of the screen has counts for each.
    pub class_count: u32,
    pub has_fills: bool,
    /// The sheets of all tones.
    pub sheets: Sheets,
    /// These two are small tables of a fixed size, which count towards the budget too.
    pub style_table_bytes: u64,
    pub fill_table_bytes: u64,
    pub frame_size: [u32; 2],
    /// What `bytes_for` gave for the sizes that are on the device.
    pub held_bytes: u64,
}

impl DeviceCosts {
    pub fn depth_pyramid(&self) -> ArrayShape {
        DepthPyramid::shape(self.frame_size, self.has_fills)
    }

    pub fn line_lists(&self, sizes: Sizes) -> ListPlan {
        let most_nodes = ResidentPages::most_nodes(sizes.page_records);
        LineLists::plan(
            &self.device,
            self.frame_size,
            self.class_count,
            most_nodes,
            sizes.lines,
        )
    }

    pub fn fill_lists(&self, sizes: Sizes) -> ListPlan {
        let most_nodes = ResidentPages::most_nodes(sizes.page_records);
        FillLists::plan(
            &self.device,
            self.frame_size,
            self.class_count,
            most_nodes,
            sizes.fills,
        )
    }

    /// Fails if any one buffer or image would be larger than the device allows.
    fn check_limits(&self, sizes: Sizes) -> Result<()> {
        let device = &self.device;
        DeviceArray::ensure_reach(
            device,
            "the pages",
            Element::Record,
            sizes.page_records as usize,
        )?;
        self.depth_pyramid().check_limit(device)?;
        self.line_lists(sizes).check_limits(device)?;
        if self.has_fills {
            self.fill_lists(sizes).check_limits(device)?;
        }
        let (needed, most) = (sizes.tone_tiles, TonePool::most_slots(device));
        if needed > most {
            let name = &device.adapter.name;
            return Err(Error::out_of_device_memory(
                format!(
                    "the view needs {needed} tiles of distant fills and lines, and {name} allows {most}"
                ),
                format!("Use a smaller frame, or choose another {DEVICE}"),
            ));
        }
        Ok(())
    }
}

impl MemoryCosts for DeviceCosts {
    fn bytes_for(&self, sizes: Sizes) -> u64 {
        let mut bytes = self.style_table_bytes
            + PagePool::bytes_for(sizes.page_records)
            + Queues::bytes_for(ResidentPages::most_nodes(sizes.page_records))
            + self.depth_pyramid().bytes()
            + self.line_lists(sizes).bytes();
        if self.sheets.tile_count() > 0 {
            bytes += TonePool::bytes_for(&self.sheets, sizes.tone_tiles);
        }
        if self.has_fills {
            bytes += self.fill_table_bytes
                + self.fill_lists(sizes).bytes()
                + FillLists::image_bytes(self.frame_size);
        }
        bytes
    }

    fn is_within_limits(&self, sizes: Sizes) -> bool {
        self.check_limits(sizes).is_ok()
    }

    fn held_bytes(&self) -> u64 {
        self.held_bytes
    }

    fn free_bytes(&self) -> u64 {
        self.device.bytes_free()
    }

    fn allowance(&self) -> Option<u64> {
        self.allowance
    }

    fn no_room(&self, needs: Sizes) -> Error {
        if let Err(error) = self.check_limits(needs) {
            return error;
        }
        let (bytes, room) = (self.bytes_for(needs), self.room_on_device());
        // The user's limit, the allowance, is blamed only if the device itself would have the room.
        match self.allowance() {
            Some(allowed) if bytes <= room => {
                let [needed, allowed] = [bytes, allowed].map(size::rounded_up);
                Error::out_of_device_memory(
                    format!(
                        "the view needs {needed} of device memory for its lines and fills, and \
                         {DEVICE_MEMORY} allows {allowed}"
                    ),
                    format!(
                        "Set it to {needed} or more, or use a smaller frame or a coarser tolerance"
                    ),
                )
            }
            _ => self
                .device
                .no_room("the lines and fills of this view", bytes, room),
        }
    }
}
