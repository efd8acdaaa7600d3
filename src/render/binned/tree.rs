//! The cluster tree on the device, with all else that does not depend on the frame's size.

use super::queues::Queues;
use crate::error::Result;
use crate::gpu::{Buffer, Device, DeviceArray, Element};
use crate::index::Clusters;
use crate::map::LineSet;
use crate::progress::Step;
use crate::render::constants::{CLUSTER_SEGMENTS, FAN_OUT};
use crate::render::shared::SharedBuffers;
use std::ops::Range;
use std::sync::Arc;

const _: () = assert!(Clusters::CLUSTER_SEGMENTS == CLUSTER_SEGMENTS as usize && Clusters::FAN_OUT == FAN_OUT as usize);

pub struct DeviceTree {
    pub points: Arc<DeviceArray>,
    /// A byte for each point, where lines have colours by a field.
    pub tints: DeviceArray,
    pub segments: DeviceArray,
    pub nodes: DeviceArray,
    /// A place for each node, which `cull.comp` fills.
    pub survivors: DeviceArray,
    pub queues: Queues,
    pub quad_indices: Arc<Buffer>,
    /// The nodes of each level, from the roots to the clusters. There is at least one level.
    pub levels: Vec<Range<u32>>,
    pub first_far_cluster: u32,
    pub class_count: u32,
}

impl DeviceTree {
    pub fn new(device: &Arc<Device>, lines: &LineSet, class_count: usize, buffers: &mut SharedBuffers) -> Result<Self> {
        let _step = Step::begin("Uploading the lines", 0);
        let Clusters { segments, nodes, level_starts, .. } = lines.clusters();
        let tints = lines.tints_of_points();
        let bytes =
            buffers.missing_point_bytes(lines.lod()) + tints.len() + segments.bytes().len() + nodes.bytes().len();
        device.ensure_room("the lines of binned", bytes as u64)?;
        let upload = |name, bytes| DeviceArray::with_contents(device, name, Element::Record, bytes);
        Ok(Self {
            points: buffers.points(device, lines.lod())?,
            tints: DeviceArray::with_contents(device, "tints", Element::Word, &tints)?,
            segments: upload("segments", segments.bytes())?,
            nodes: upload("nodes", nodes.bytes())?,
            survivors: DeviceArray::new(device, "survivors", Element::Record, nodes.len())?,
            queues: Queues::new(device)?,
            quad_indices: buffers.quad_indices(device)?,
            levels: level_starts.array_windows().map(|&[start, end]| start..end).collect(),
            first_far_cluster: lines.clusters().first_far_cluster() as u32,
            class_count: class_count as u32,
        })
    }

    pub fn bytes(&self) -> u64 {
        let arrays = [&*self.points, &self.tints, &self.segments, &self.nodes, &self.survivors];
        arrays.iter().map(|array| array.buffer.bytes).sum::<u64>() + self.queues.buffer.bytes
    }
}
