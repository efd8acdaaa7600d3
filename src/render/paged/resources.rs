//! All that `binned` and the fills hold on the device, in sizes that change as frames need.

use super::sizes::Sizes;
use crate::base::settings::DEVICE;
use crate::base::{Error, Result};
use crate::gpu::{Buffer, Device, DeviceArray, Element};
use crate::map::Map;
use crate::render::binned::{self, Capacity, ListArrays, Queues};
use crate::render::fills::{self, FillTables};
use crate::render::pages::{PagePool, Paints, Rank, TonePool, Trees};
use crate::render::targets::Targets;
use std::sync::Arc;

/// What does not change while the method is loaded.
pub struct Fixed {
    pub trees: Trees,
    pub class_count: u32,
    pub fill_tables: Option<FillTables>,
    pub quad_indices: Arc<Buffer>,
    /// Those that the renderer holds for the lines itself.
    pub other_bytes: u64,
    pub device: Arc<Device>,
}

impl Fixed {
    pub fn new(
        device: &Arc<Device>,
        map: &Map,
        quad_indices: Arc<Buffer>,
        other_bytes: u64,
    ) -> Result<Self> {
        let of_fills = map.fills().map(|fills| fills.grouped.index.edges.clone());
        let trees = [map.lines().tree().clone()]
            .into_iter()
            .chain(of_fills)
            .collect();
        Ok(Self {
            trees: Trees {
                map_lod: map.lines().map_lod.clone(),
                trees,
            },
            class_count: map.styles().class_count() as u32,
            fill_tables: map
                .fills()
                .map(|fills| FillTables::new(device, fills))
                .transpose()?,
            quad_indices,
            other_bytes,
            device: device.clone(),
        })
    }

    /// No frame can do with less.
    pub fn least_sizes(&self) -> Sizes {
        let layers = self
            .fill_tables
            .as_ref()
            .map_or(0, |tables| tables.tone().lone_tiles().len() as u32);
        Sizes {
            records: self.trees.root_records(),
            layers,
            lines: Capacity::LEAST,
            fills: Capacity::LEAST,
        }
    }

    fn list_arrays(&self, sizes: Sizes, frame_size: [u32; 2]) -> impl Iterator<Item = ListArrays> {
        let of_fills = self
            .fill_tables
            .as_ref()
            .map(|_| fills::Lists::arrays_for(frame_size, self.class_count, sizes.fills));
        [binned::Lists::arrays_for(
            &self.device,
            frame_size,
            self.class_count,
            sizes.lines,
        )]
        .into_iter()
        .chain(of_fills)
    }

    /// All that the lines and the fills would take.
    pub fn bytes_for(&self, sizes: Sizes, frame_size: [u32; 2]) -> u64 {
        let of_fills = self.fill_tables.as_ref().map_or(0, |tables| {
            tables.bytes()
                + TonePool::bytes_for(tables.tone(), sizes.layers)
                + fills::Lists::image_bytes(frame_size)
        });
        let of_pages = PagePool::bytes_for(sizes.records)
            + Queues::bytes_for(PagePool::most_nodes(sizes.records));
        let of_lists: u64 = self
            .list_arrays(sizes, frame_size)
            .map(|arrays| arrays.bytes())
            .sum();
        self.other_bytes + of_pages + of_lists + of_fills
    }

    /// Fails where one buffer or image would be larger than the device allows.
    pub fn check_reach(&self, sizes: Sizes, frame_size: [u32; 2]) -> Result<()> {
        let device = &self.device;
        DeviceArray::ensure_reach(device, "the pages", Element::Record, sizes.records as usize)?;
        self.list_arrays(sizes, frame_size)
            .try_for_each(|arrays| arrays.check_reach(device))?;
        let most = TonePool::most_layers(device);
        if sizes.layers > most {
            let name = &device.adapter.name;
            let cause = format!(
                "the view needs {} tiles of the fills' tone, and {name} allows {most}",
                sizes.layers
            );
            return Err(Error::out_of_device_memory(
                cause,
                format!("Use a smaller frame, or choose another {DEVICE}"),
            ));
        }
        Ok(())
    }
}

/// The lists name the pools in their descriptor sets, so they are made anew whenever anything
/// changes its size.
pub struct FrameLists {
    pub lines: binned::Lists,
    pub fills: Option<fills::Lists>,
    /// The fills count in them too, so that one copy tells the host and the device of any overflow.
    pub queues: Queues,
}

pub struct Resources {
    pub lists: FrameLists,
    pub pool: PagePool,
    pub tone: Option<TonePool>,
    pub sizes: Sizes,
    pub frame_size: [u32; 2],
}

impl Resources {
    /// `paints` are there if the map has fills.
    pub fn new(
        fixed: &Fixed,
        pool: PagePool,
        paints: Option<Arc<Paints>>,
        sizes: Sizes,
        targets: &Targets,
    ) -> Result<Self> {
        let tone = paints
            .map(|paints| TonePool::new(&fixed.device, paints, sizes.layers, &[]))
            .transpose()?;
        Self::around(fixed, pool, tone, sizes, targets)
    }

    fn around(
        fixed: &Fixed,
        pool: PagePool,
        tone: Option<TonePool>,
        sizes: Sizes,
        targets: &Targets,
    ) -> Result<Self> {
        let Fixed {
            device,
            class_count,
            ..
        } = fixed;
        let queues = Queues::new(device, PagePool::most_nodes(sizes.records))?;
        let lines =
            binned::Lists::new(device, (&pool, &queues), targets, *class_count, sizes.lines)?;
        let of_fills = |own| {
            fills::Lists::new(
                device,
                (&pool, &queues),
                own,
                targets,
                *class_count,
                sizes.fills,
            )
        };
        let fills = fixed
            .fill_tables
            .as_ref()
            .zip(tone.as_ref())
            .map(of_fills)
            .transpose()?;
        Ok(Self {
            lists: FrameLists {
                lines,
                fills,
                queues,
            },
            pool,
            tone,
            sizes,
            frame_size: targets.size,
        })
    }

    /// No frame is in flight. It never holds more than `limit` bytes on the way, unless the sizes
    /// do. The tone is painted anew with any new `paints`, and then keeps only its tiles of at
    /// least the rank `kept`.
    pub fn resized(
        self,
        fixed: &Fixed,
        sizes: Sizes,
        targets: &Targets,
        limit: u64,
        (paints, kept): (Option<Arc<Paints>>, Rank),
    ) -> Result<Self> {
        let Self {
            lists,
            mut pool,
            mut tone,
            sizes: old,
            ..
        } = self;
        drop(lists);
        let device = &fixed.device;
        let old_tone = tone.take_if(|_| paints.is_some() || sizes.layers != old.layers);
        let repainting =
            old_tone.map(|own| (paints.unwrap_or(own.paints.clone()), own.tiles_from(kept)));

        let without_lists = Sizes {
            lines: Capacity::LEAST,
            fills: Capacity::LEAST,
            ..sizes
        };
        let with_both_pools =
            fixed.bytes_for(without_lists, targets.size) + PagePool::bytes_for(old.records);
        if sizes.records > old.records && with_both_pools <= limit {
            pool.grow(device, sizes.records)?;
        } else if sizes.records != old.records {
            pool = pool.emptied(device, &fixed.trees, sizes.records)?;
        }
        if let Some((paints, tiles)) = repainting {
            tone = Some(TonePool::new(device, paints, sizes.layers, &tiles)?);
        }
        Self::around(fixed, pool, tone, sizes, targets)
    }
}
