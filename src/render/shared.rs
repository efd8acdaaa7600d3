//! What several methods read is on the device once, for as long as one of them is loaded.

use super::constants::CHUNK_QUADS;
use super::options::Method;
use crate::base::settings::{BINNED, DEVICE_MEMORY};
use crate::base::{Error, Result, size};
use crate::gpu::{Buffer, Device, DeviceArray, Element};
use crate::lod::{Lod, Point};
use crate::map::Map;
use ash::vk::BufferUsageFlags as Usage;
use std::sync::{Arc, Weak};

/// Something that is made when it is first needed, and freed with its last user.
pub struct Shared<T>(Weak<T>);

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self(Weak::new())
    }
}

impl<T> Shared<T> {
    pub fn is_in_use(&self) -> bool {
        self.0.strong_count() > 0
    }

    pub fn get_or_make(&mut self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let item = self.0.upgrade().map_or_else(|| make().map(Arc::new), Ok)?;
        self.0 = Arc::downgrade(&item);
        Ok(item)
    }
}

#[derive(Default)]
pub struct SharedBuffers {
    points: Shared<DeviceArray>,
    quad_indices: Shared<Buffer>,
}

/// Fails unless the device, and the most that lines may take of it, have room for a whole index of
/// this many bytes. `missing` of them are not on it yet.
pub fn ensure_room_for_index(
    device: &Device,
    method: Method,
    bytes: usize,
    missing: usize,
) -> Result<()> {
    if let Some(allowed) = device.allowance.filter(|&allowed| bytes as u64 > allowed) {
        let [needed, allowed] = [bytes as u64, allowed].map(size::rounded_up);
        return Err(Error::out_of_device_memory(
            format!(
                "{method} keeps its whole index on the device, at least {needed}, and {DEVICE_MEMORY} allows {allowed}"
            ),
            format!("Raise that, or use {BINNED}"),
        ));
    }
    device.ensure_room(&format!("the lines of {method}"), missing as u64)
}

impl SharedBuffers {
    /// All levels of detail, for a method that keeps them on the device. It fails at once if they
    /// have no room there.
    pub fn whole_lod<'a>(&self, device: &Device, map: &'a Map, method: Method) -> Result<&'a Lod> {
        let bytes = map.lines().map_lod.point_count * size_of::<Point>();
        ensure_room_for_index(
            device,
            method,
            bytes,
            if self.points.is_in_use() { 0 } else { bytes },
        )?;
        map.whole_lod(&method.to_string())
    }

    /// The bytes that a call of `points` would add to the device.
    pub fn missing_point_bytes(&self, lod: &Lod) -> usize {
        if self.points.is_in_use() {
            0
        } else {
            lod.points.bytes().len()
        }
    }

    /// The points of all lines, and their proxies.
    pub fn points(&mut self, device: &Arc<Device>, lod: &Lod) -> Result<Arc<DeviceArray>> {
        self.points.get_or_make(|| {
            DeviceArray::with_contents(device, "points", Element::Record, lod.points.bytes())
        })
    }

    /// Two triangles for each of a chunk's quads. An instance of a single quad would leave most of
    /// a GPU's lanes idle.
    pub fn quad_indices(&mut self, device: &Arc<Device>) -> Result<Arc<Buffer>> {
        self.quad_indices.get_or_make(|| {
            let quads = 0..CHUNK_QUADS as u16;
            let indices: Vec<_> = quads
                .flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner))
                .collect();
            let buffer = Buffer::on_device(
                device,
                "quad indices",
                size_of_val(&indices[..]),
                Usage::INDEX_BUFFER,
            )?;
            buffer.upload(bytemuck::cast_slice(&indices))?;
            Ok(buffer)
        })
    }
}
