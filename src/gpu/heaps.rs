//! Which heaps of a device hold buffers and images, and in which order they fill.

use ash::vk::{self, MemoryPropertyFlags as Flags, PhysicalDeviceType as Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heap {
    /// The heap's index among all of the device's heaps.
    pub index: usize,
    pub bytes: u64,
    pub is_device_local: bool,
    /// A bit for each of the heap's memory types that any resource may use.
    pub memory_types: u32,
}

/// The heaps for what shaders read and write, the fastest first.
///
/// A discrete GPU gets only its largest device-local heap: any other is a small window onto the
/// same memory, or lies across the bus, where a frame would crawl. An integrated GPU reads all
/// memory about equally fast, and may call only a few hundred megabytes of it device-local. So it
/// goes on into the host's.
pub fn usable_heaps(kind: Kind, memory: &vk::PhysicalDeviceMemoryProperties) -> Vec<Heap> {
    let special = Flags::LAZILY_ALLOCATED | Flags::PROTECTED | Flags::DEVICE_COHERENT_AMD;
    let mut heaps = Vec::new();
    for (index, heap) in memory.memory_heaps_as_slice().iter().enumerate() {
        let mut memory_types = 0;
        for (bit, offer) in memory.memory_types_as_slice().iter().enumerate() {
            if offer.heap_index as usize == index && !offer.property_flags.intersects(special) {
                memory_types |= 1 << bit;
            }
        }
        if memory_types != 0 {
            heaps.push(Heap {
                index,
                bytes: heap.size,
                is_device_local: heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL),
                memory_types,
            });
        }
    }
    heaps.sort_by_key(|heap| std::cmp::Reverse((heap.is_device_local, heap.bytes)));
    if kind != Kind::INTEGRATED_GPU && kind != Kind::CPU {
        heaps.truncate(1);
    }
    heaps
}

#[cfg(test)]
mod tests {
    use super::*;
    use vk::MemoryHeapFlags as HeapFlags;

    /// The heaps as AMD's Windows driver lists them: the device's own, the host's, and the window
    /// that the host can map.
    fn three_heaps(mebibytes: [u64; 3]) -> vk::PhysicalDeviceMemoryProperties {
        let flags = [
            HeapFlags::DEVICE_LOCAL,
            HeapFlags::empty(),
            HeapFlags::DEVICE_LOCAL,
        ];
        let heaps = [0, 1, 2].map(|heap| vk::MemoryHeap {
            size: mebibytes[heap] << 20,
            flags: flags[heap],
        });
        let mappable = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        let types = [
            (Flags::DEVICE_LOCAL, 0),
            (mappable, 1),
            (Flags::DEVICE_LOCAL | mappable, 2),
            (mappable | Flags::HOST_CACHED, 1),
            (
                Flags::DEVICE_LOCAL | Flags::DEVICE_COHERENT_AMD | Flags::DEVICE_UNCACHED_AMD,
                0,
            ),
        ];
        let types = types.map(|(property_flags, heap_index)| vk::MemoryType {
            property_flags,
            heap_index,
        });
        vk::PhysicalDeviceMemoryProperties::default()
            .memory_heaps(&heaps)
            .memory_types(&types)
    }

    #[test]
    fn an_integrated_gpu_goes_on_into_host_memory_and_a_discrete_one_does_not() {
        let choice = |kind, sizes| {
            usable_heaps(kind, &three_heaps(sizes))
                .iter()
                .map(|heap| (heap.index, heap.memory_types))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            choice(Kind::INTEGRATED_GPU, [512, 7680, 256]),
            [(0, 0b1), (2, 0b100), (1, 0b1010)]
        );
        assert_eq!(choice(Kind::DISCRETE_GPU, [7936, 16384, 256]), [(0, 0b1)]);
    }
}
