//! Tests of the choices that differ between devices. They run on the one device that is there, by
//! changing its description.

use super::heaps::Heap;
use super::pipeline_cache::read_whole;
use super::*;
use crate::base::ErrorKind;
use std::sync::Arc;

/// Opens a device under the validation layers, after `describe` has changed its adapter.
pub fn described_device(describe: impl FnOnce(&mut Adapter)) -> Arc<Device> {
    let layers = VulkanLayers {
        validate: true,
        renderdoc: false,
    };
    let instance = Instance::new(layers, &[]).unwrap();
    let adapters = instance.adapters(Overrides::from_environment().unwrap());
    let mut adapter = Adapter::choose(&adapters.unwrap(), None).unwrap();
    describe(&mut adapter);
    Device::new(instance, adapter, Purpose::Pictures).unwrap()
}

fn real_adapter() -> Adapter {
    described_device(|_| {}).adapter.clone()
}

/// The first `bytes` of a buffer. The commands that wrote them must have ended in a barrier.
pub fn read_back(device: &Arc<Device>, buffer: &Buffer, bytes: usize) -> Vec<u8> {
    let mut copy = Buffer::for_download(device, "copy", bytes).unwrap();
    Submission::run(device, "copy", |commands| {
        commands.copy_buffer(buffer, &copy, 0, bytes);
        commands.barrier(Use::TRANSFER, Use::HOST);
    })
    .unwrap();
    copy.mapped().to_vec()
}

/// A device whose heaps seem to have these sizes in bytes. All lie in the first real heap.
pub fn device_with_heaps(sizes: &[u64]) -> Arc<Device> {
    described_device(|adapter| {
        adapter.heaps = sizes
            .iter()
            .map(|&bytes| Heap {
                bytes,
                ..adapter.heaps[0]
            })
            .collect();
        adapter.has_memory_budget = false;
    })
}

#[test]
fn what_the_first_heap_cannot_hold_goes_to_the_next() {
    let device = device_with_heaps(&[2 << 20, 7 << 20]);
    let buffer =
        |mebibytes: usize| Buffer::on_device(&device, "lines", mebibytes << 20, Default::default());
    device.ensure_room("all", 9 << 20).unwrap();
    let [_small, large] = [1, 6].map(|mebibytes| buffer(mebibytes).unwrap());
    assert!(device.ensure_room("more", 3 << 20).is_err());
    assert_eq!(
        buffer(2).err().map(|error| error.kind()),
        Some(ErrorKind::OutOfDeviceMemory)
    );
    drop(large);
    // This fits only if the small buffer has left the second heap alone.
    buffer(7).unwrap();
    device.instance.check().unwrap();
}

#[test]
fn under_validation_new_memory_holds_garbage() {
    let mut buffer = Buffer::for_download(&described_device(|_| {}), "new", 4096).unwrap();
    assert!(buffer.mapped().iter().filter(|&&byte| byte != 0).count() > 4000);
}

#[test]
fn a_portability_device_gets_its_extension_enabled() {
    let mut adapter = real_adapter();
    for is_portability_subset in [false, true] {
        adapter.is_portability_subset = is_portability_subset;
        let is_enabled = adapter
            .extensions_for(Purpose::Window)
            .contains(&ash::khr::portability_subset::NAME);
        assert_eq!(is_enabled, is_portability_subset);
    }
}

#[test]
fn a_damaged_pipeline_cache_never_reaches_the_driver() {
    let device = described_device(|_| {});
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("new");
    let open_and_save = || PipelineCache::open(&device, &folder)?.save();
    open_and_save().unwrap();
    let path = folder.read_dir().unwrap().next().unwrap().unwrap().path();
    let whole = std::fs::read(&path).unwrap();
    assert_eq!(read_whole(&path).unwrap(), whole[4..]);
    for damaged in [&whole[..whole.len() - 1], &whole[1..], &[]] {
        std::fs::write(&path, damaged).unwrap();
        assert_eq!(read_whole(&path), None);
        open_and_save().unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), whole);
    }
    device.instance.check().unwrap();
}

#[cfg(feature = "app")]
#[test]
fn the_panels_images_share_no_page_with_a_buffer() {
    use egui_ash_renderer::allocator::Allocator;
    use gui_memory::{GuiAllocator, Resource};
    let device = described_device(|_| {});
    let page = device.adapter.limits.buffer_image_granularity;
    let mut allocator = GuiAllocator(device.clone());
    let usage = vk::BufferUsageFlags::INDEX_BUFFER;
    let (_, first) = allocator.create_buffer(&device, 4, usage).unwrap();
    let (_, second) = allocator.create_image(&device, 2, 2).unwrap();
    let pages = [first, second].map(|resource| {
        let block = match &resource {
            Resource::Buffer(buffer) => &buffer.memory.allocation,
            Resource::Image { _owner } => &_owner._memory.allocation,
        };
        // SAFETY: the handles are only compared.
        (unsafe { block.memory() }, block.offset() / page)
    });
    assert_ne!(pages[0], pages[1]);
    device.instance.check().unwrap();
}

#[test]
fn the_limits_of_real_drivers_choose_the_form_of_array() {
    let mut adapter = real_adapter();
    adapter.overrides.arrays = None;
    for (driver, storage_bytes, texels, expected) in [
        ("Intel", (1 << 30) - 4, 1 << 27, ArrayKind::Storage),
        ("NVIDIA", u32::MAX, 1 << 27, ArrayKind::Storage),
        ("AMD", u32::MAX, u32::MAX, ArrayKind::Storage),
        ("lavapipe", 1 << 27, 1 << 27, ArrayKind::Texel),
        (
            "the least that Vulkan allows",
            1 << 27,
            1 << 16,
            ArrayKind::Storage,
        ),
    ] {
        adapter.limits.max_storage_buffer_range = storage_bytes;
        adapter.limits.max_texel_buffer_elements = texels;
        assert_eq!(adapter.choices().arrays, expected, "{driver}");
    }
}

#[test]
fn an_override_gives_any_device_the_paths_of_either_kind() {
    use vk::PhysicalDeviceType as Kind;
    let mut adapter = real_adapter();
    for (kind, own) in [
        (Kind::CPU, CodePaths::Cpu),
        (Kind::DISCRETE_GPU, CodePaths::Gpu),
        (Kind::INTEGRATED_GPU, CodePaths::Gpu),
    ] {
        adapter.kind = kind;
        for asked in [None, Some(CodePaths::Cpu), Some(CodePaths::Gpu)] {
            adapter.overrides.paths = asked;
            let choices = adapter.choices();
            assert_eq!(choices.paths, asked.unwrap_or(own));
            assert_eq!(choices.image_samples > 2, choices.paths == CodePaths::Gpu);
        }
    }
}

/// The validation layer reports a write that may overtake a read, so it shows whether two passes
/// can overlap.
#[test]
fn on_a_gpu_passes_overlap_only_if_their_times_count_towards_the_same_total() {
    for (totals, may_overlap) in [([0, 0], true), ([0, 1], false)] {
        for begins_with_a_barrier in [false, true] {
            let device = described_device(|adapter| adapter.overrides.paths = Some(CodePaths::Gpu));

            let [read, copy] = ["read", "copy"]
                .map(|name| Buffer::on_device(&device, name, 16, Default::default()).unwrap());
            Submission::run(&device, "two passes", |commands| {
                commands.pass("reading", totals[0], || {
                    commands.copy_buffer(&read, &copy, 0, 16)
                });
                commands.pass("writing", totals[1], || {
                    if begins_with_a_barrier {
                        commands.barrier(Use::COMPUTE, Use::COMPUTE);
                    }
                    commands.zero(&read, 16);
                });
                assert_eq!(
                    commands.overhead().barriers,
                    u32::from(begins_with_a_barrier || !may_overlap)
                );
            })
            .unwrap();
            assert_eq!(device.instance.check().is_err(), may_overlap);
        }
    }
}

#[test]
fn a_lost_device_is_explained() {
    let error = Error::from(vk::Result::ERROR_DEVICE_LOST);
    assert_eq!(error.kind(), ErrorKind::Device);
    for word in [
        "watchdog",
        "Windows",
        "two seconds",
        "size",
        "supersampl",
        "tolerance",
        "localis check",
    ] {
        assert!(error.to_string().contains(word), "{word}: {error}");
    }
}
