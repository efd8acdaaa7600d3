//! What a baseline is given to build its index from, and what several baselines share on the
//! device.
//!
//! A *baseline* is a method of drawing lines that the main one, `binned`, is measured against.
//! Unlike that, it keeps the whole map on the device: the lines' points, and an *index* of its own
//! by which it finds their segments.

use super::Method;
use crate::base::settings::{BINNED, DEVICE_MEMORY};
use crate::base::{Error, Result, size};
use crate::gpu::{Device, DeviceArray, Element};
use crate::lod::{Lod, Point};
use crate::map::Map;
use crate::render::targets::Targets;
use crate::style::WidthRule;
use std::any::Any;
use std::sync::{Arc, Weak};

/// Objects that several baselines can use, found by their type. Each is on the device once, and is
/// freed with the last method that holds it.
#[derive(Default)]
pub struct SharedResources(Vec<Weak<dyn Any + Send + Sync>>);

impl SharedResources {
    /// Offers an object to the methods that are loaded later.
    pub fn share<T: Any + Send + Sync>(&mut self, object: T) -> Arc<T> {
        let object = Arc::new(object);
        self.0.retain(|other| other.strong_count() > 0);
        self.0.push(Arc::<T>::downgrade(&object));
        object
    }

    /// The objects of one type that a loaded method holds.
    pub fn in_use<T: Any + Send + Sync>(&self) -> Vec<Arc<T>> {
        self.0
            .iter()
            .filter_map(|object| object.upgrade()?.downcast().ok())
            .collect()
    }
}

/// The points of all lines with their levels of detail, `Lod::points`, on the device.
/// `shaders/common/point.glsl` unpacks them.
pub struct DevicePoints(pub DeviceArray);

pub struct Loading<'a> {
    /// The method that is being loaded.
    pub method: Method,
    pub device: &'a Arc<Device>,
    /// The most bytes that the user lets the method take on the device.
    pub allowance: Option<u64>,
    pub map: &'a Map,
    /// For each class of the style, the width that the method is to draw it with.
    pub widths: &'a [WidthRule],
    pub targets: &'a Targets,
    pub shared: &'a mut SharedResources,
}

impl<'a> Loading<'a> {
    /// All lines with all their levels of detail. Fails at once if their points have no room on the
    /// device.
    pub fn whole_lod(&self) -> Result<&'a Lod> {
        let least_point_bytes = self.map.lines().map_lod.point_count * size_of::<Point>();
        self.ensure_room_with(least_point_bytes, 0, 0)?;
        self.map.whole_lod(&self.method.to_string())
    }

    /// The points of `whole_lod`, which are uploaded unless another method has them.
    pub fn points(&mut self, lod: &Lod) -> Result<Arc<DevicePoints>> {
        if let Some(points) = self.shared.in_use().pop() {
            return Ok(points);
        }
        let points =
            DeviceArray::with_contents(self.device, "points", Element::Record, lod.points.bytes())?;
        Ok(self.shared.share(DevicePoints(points)))
    }

    /// Fails unless the points and an index of `bytes` fit both the device and the user's limit.
    /// `shared_bytes` of the index are on the device already.
    pub fn ensure_room(&self, bytes: usize, shared_bytes: usize) -> Result<()> {
        // These include points that belong to no line, which the map's `point_count` leaves out:
        // the *proxies* that are tested in place of a vertex, and the *closures* of rings that
        // leave the map.
        let point_bytes = self.whole_lod()?.points.bytes().len();
        self.ensure_room_with(point_bytes, bytes, shared_bytes)
    }

    fn ensure_room_with(
        &self,
        point_bytes: usize,
        bytes: usize,
        shared_bytes: usize,
    ) -> Result<()> {
        let method = self.method;
        let needed = (point_bytes + bytes) as u64;
        if let Some(allowed) = self.allowance
            && needed > allowed
        {
            let [needed, allowed] = [needed, allowed].map(size::rounded_up);
            return Err(Error::out_of_device_memory(
                format!(
                    "{method} keeps its whole index on the device, at least {needed}, and \
                     {DEVICE_MEMORY} allows {allowed}"
                ),
                format!("Raise that, or use {BINNED}"),
            ));
        }
        let mut missing = bytes - shared_bytes;
        if self.shared.in_use::<DevicePoints>().is_empty() {
            missing += point_bytes;
        }
        self.device
            .ensure_room(&format!("the lines of {method}"), missing as u64)
    }
}
