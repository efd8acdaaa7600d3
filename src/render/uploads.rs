//! What several methods read is on the device once, for as long as one of them is loaded.

use crate::error::Result;
use crate::gpu::{Buffer, Device, DeviceArray, Element};
use crate::scene::map::Map;
use ash::vk::BufferUsageFlags as Usage;
use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Weak};

#[derive(Default)]
pub struct Uploads(HashMap<String, Weak<dyn Any + Send + Sync>>);

impl Uploads {
    pub fn find<T: Any + Send + Sync>(&self, key: &str) -> Option<Arc<T>> {
        self.0.get(key)?.upgrade()?.downcast().ok()
    }

    pub fn get_or_make<T: Any + Send + Sync>(&mut self, key: &str, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(known) = self.find(key) {
            return Ok(known);
        }
        let made = Arc::new(make()?);
        self.0.retain(|_, upload| upload.strong_count() > 0);
        self.0.insert(key.to_owned(), Arc::downgrade(&made) as Weak<_>);
        Ok(made)
    }

    /// The bytes that `points` would add.
    pub fn missing_point_bytes(&self, map: &Map) -> usize {
        self.find::<DeviceArray>("points").map_or(map.lod.points.bytes().len(), |_| 0)
    }

    /// With their proxies.
    pub fn points(&mut self, device: &Arc<Device>, map: &Map) -> Result<Arc<DeviceArray>> {
        self.get_or_make("points", || {
            DeviceArray::with_contents(device, "points", Element::Record, map.lod.points.bytes())
        })
    }

    /// Two triangles for each of a chunk's quads. An instance of a single quad would leave most of a GPU's lanes idle.
    pub fn quad_indices(&mut self, device: &Arc<Device>) -> Result<Arc<Buffer>> {
        self.get_or_make("quad indices", || {
            let quads = 0..super::constants::CHUNK_SEGMENTS as u16;
            let indices: Vec<_> = quads.flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner)).collect();
            let buffer = Buffer::on_device(device, "quad indices", size_of_val(&indices[..]), Usage::INDEX_BUFFER)?;
            buffer.upload(bytemuck::cast_slice(&indices))?;
            Ok(buffer)
        })
    }
}
