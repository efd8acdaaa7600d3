//! Physical devices: what each can do, and which to take.

use super::choices::{Appending, ArrayKind, CodePaths, DeviceChoices, Overrides};
use super::heaps::{Heap, usable_heaps};
use crate::base::settings::LIST_DEVICES;
use crate::base::{Error, Result};
use ash::vk::{self, PhysicalDeviceType as Kind};
use ash::{ext, khr};
use std::ffi::CStr;

/// What a device is opened for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Pictures,
    Window,
    /// Only for compiling shaders: pipelines keep their statistics, and nothing is ever submitted.
    /// So a driver needs no GPU behind it.
    Compiling,
}

/// What one physical device offers.
#[derive(Clone, Default)]
pub struct Adapter {
    pub raw: vk::PhysicalDevice,
    pub name: String,
    pub vendor_id: u32,
    pub device_id: u32,
    pub driver: String,
    pub api_version: u32,
    pub kind: Kind,
    pub overrides: Overrides,
    pub limits: vk::PhysicalDeviceLimits,
    pub largest_allocation: u64,
    /// Only reports show the subgroup's size: no shader depends on it.
    pub subgroup_size: u32,
    /// The heaps that buffers and images go to, the best first.
    pub heaps: Vec<Heap>,
    pub has_memory_budget: bool,
    pub has_swapchain: bool,
    pub has_statistics: bool,
    /// Whether the driver is built on another API, as MoltenVK is on Metal.
    pub is_portability_subset: bool,
    /// Whether the invocations of a subgroup that part at a branch are sure to meet again behind
    /// it, and can then sum and broadcast. `shaders/binned/queues.glsl` has a form for each case.
    pub reconverges: bool,
    /// Names the file of cached pipelines. It differs between drivers that cannot read each
    /// other's.
    pub pipeline_cache_name: String,
    pub queue_family: u32,
    pub timestamp_bits: u32,
    /// The reasons why the device cannot be used. The list is empty if it can.
    pub faults: Vec<String>,
}

/// Both are part of Vulkan 1.3, but RenderDoc presents some 1.3 devices as 1.2.
const NEEDED_EXTENSIONS: [&CStr; 2] = [khr::dynamic_rendering::NAME, khr::synchronization2::NAME];

/// Each format that a pass uses, and what it is used for.
fn needed_formats() -> [(vk::Format, vk::FormatFeatureFlags); 6] {
    use vk::{Format, FormatFeatureFlags as Can};
    let filter =
        Can::SAMPLED_IMAGE | Can::SAMPLED_IMAGE_FILTER_LINEAR | Can::BLIT_SRC | Can::BLIT_DST;
    [
        (Format::R8G8B8A8_SRGB, filter | Can::COLOR_ATTACHMENT_BLEND),
        (Format::R8G8B8A8_UNORM, filter),
        (Format::R16G16B16A16_SFLOAT, filter),
        (
            Format::R32_SFLOAT,
            Can::SAMPLED_IMAGE | Can::COLOR_ATTACHMENT_BLEND,
        ),
        (
            Format::R32G32_UINT,
            Can::STORAGE_IMAGE | Can::COLOR_ATTACHMENT,
        ),
        (Format::D32_SFLOAT, Can::DEPTH_STENCIL_ATTACHMENT),
    ]
}

/// Turns a name from a Vulkan structure into a string.
pub(super) fn text(name: Result<&CStr, std::ffi::FromBytesUntilNulError>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn version_text(version: u32) -> String {
    format!(
        "{}.{}.{}",
        vk::api_version_major(version),
        vk::api_version_minor(version),
        vk::api_version_patch(version)
    )
}

/// The kind of device whose paths and policies a device of kind `actual` takes.
fn kind_to_imitate(actual: Kind, overrides: Overrides) -> Kind {
    match overrides.paths {
        Some(CodePaths::Cpu) => Kind::CPU,
        Some(CodePaths::Gpu) if actual == Kind::CPU => Kind::DISCRETE_GPU,
        _ => actual,
    }
}

impl Adapter {
    pub(super) fn describe(
        instance: &ash::Instance,
        raw: vk::PhysicalDevice,
        overrides: Overrides,
    ) -> Self {
        // SAFETY: `raw` comes from this instance.
        let (properties, features, memory, families, extensions) = unsafe {
            (
                instance.get_physical_device_properties(raw),
                instance.get_physical_device_features(raw),
                instance.get_physical_device_memory_properties(raw),
                instance.get_physical_device_queue_family_properties(raw),
                instance
                    .enumerate_device_extension_properties(raw)
                    .unwrap_or_default(),
            )
        };
        let offers = |name: &CStr| {
            extensions
                .iter()
                .any(|offer| offer.extension_name_as_c_str() == Ok(name))
        };
        let family = families.iter().position(|family| {
            family
                .queue_flags
                .contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
        });
        let mut adapter = Self {
            raw,
            name: text(properties.device_name_as_c_str()),
            vendor_id: properties.vendor_id,
            device_id: properties.device_id,
            api_version: properties.api_version,
            kind: properties.device_type,
            overrides,
            limits: properties.limits,
            heaps: usable_heaps(kind_to_imitate(properties.device_type, overrides), &memory),
            has_memory_budget: offers(ext::memory_budget::NAME),
            has_swapchain: offers(khr::swapchain::NAME),
            has_statistics: offers(khr::pipeline_executable_properties::NAME),
            is_portability_subset: offers(khr::portability_subset::NAME),
            // A device that has the extension must have its feature.
            reconverges: offers(khr::shader_maximal_reconvergence::NAME),
            pipeline_cache_name: format!(
                "{:04x}-{:04x}-{:032x}",
                properties.vendor_id,
                properties.device_id,
                u128::from_be_bytes(properties.pipeline_cache_uuid)
            ),
            queue_family: family.unwrap_or(0) as u32,
            timestamp_bits: family.map_or(0, |family| families[family].timestamp_valid_bits),
            ..Self::default()
        };
        adapter.require(family.is_some(), "no queue for both graphics and compute");
        adapter.require(adapter.timestamp_bits > 0, "no timestamps");
        adapter.require(
            adapter.limits.max_per_stage_descriptor_storage_buffers >= 12,
            "fewer than 12 storage buffers a stage",
        );
        adapter.require(features.large_points == vk::TRUE, "no large points");
        adapter.require(
            features.fragment_stores_and_atomics == vk::TRUE,
            "no stores in fragment shaders",
        );
        for extension in NEEDED_EXTENSIONS {
            adapter.require(
                offers(extension),
                &format!("no {}", extension.to_string_lossy()),
            );
        }
        if properties.api_version >= vk::API_VERSION_1_2 {
            adapter.inspect(instance);
        } else {
            let version = adapter.vulkan_version();
            adapter
                .faults
                .push(format!("it has Vulkan {version}, and 1.2 is needed"));
        }
        adapter
    }

    /// Marks the device as unusable for the reason `fault`, unless `condition` holds.
    pub fn require(&mut self, condition: bool, fault: &str) {
        if !condition {
            self.faults.push(fault.to_owned());
        }
    }

    /// Makes the queries that only a Vulkan 1.2 device understands.
    fn inspect(&mut self, instance: &ash::Instance) {
        let mut core_1_1 = vk::PhysicalDeviceVulkan11Properties::default();
        let mut core_1_2 = vk::PhysicalDeviceVulkan12Properties::default();
        let mut core_1_3 =
            vk::PhysicalDeviceVulkan13Properties::default().max_buffer_size(u64::MAX);
        let mut all = vk::PhysicalDeviceProperties2::default()
            .push_next(&mut core_1_1)
            .push_next(&mut core_1_2);
        if self.api_version >= vk::API_VERSION_1_3 {
            all = all.push_next(&mut core_1_3);
        }
        // SAFETY: the device has the version that these structures belong to.
        unsafe { instance.get_physical_device_properties2(self.raw, &mut all) };
        self.driver = format!(
            "{} {}",
            text(core_1_2.driver_name_as_c_str()),
            text(core_1_2.driver_info_as_c_str())
        );
        self.largest_allocation = core_1_1
            .max_memory_allocation_size
            .min(core_1_3.max_buffer_size);
        self.subgroup_size = core_1_1.subgroup_size;
        use vk::SubgroupFeatureFlags as Subgroup;
        self.reconverges &= core_1_1
            .subgroup_supported_operations
            .contains(Subgroup::BASIC | Subgroup::BALLOT | Subgroup::ARITHMETIC);
        self.reconverges &= core_1_1
            .subgroup_supported_stages
            .contains(vk::ShaderStageFlags::COMPUTE | vk::ShaderStageFlags::FRAGMENT);
        for (format, uses) in needed_formats() {
            // SAFETY: `raw` comes from this instance.
            let offered =
                unsafe { instance.get_physical_device_format_properties(self.raw, format) };
            self.require(
                offered.optimal_tiling_features.contains(uses),
                &format!("no {uses:?} for {format:?}"),
            );
        }
    }

    pub(super) fn gives_statistics_for(&self, purpose: Purpose) -> bool {
        self.has_statistics && purpose == Purpose::Compiling
    }

    /// The extensions to enable.
    pub fn extensions_for(&self, purpose: Purpose) -> Vec<&'static CStr> {
        let optional = [
            (purpose == Purpose::Window, khr::swapchain::NAME),
            (self.has_memory_budget, ext::memory_budget::NAME),
            (self.reconverges, khr::shader_maximal_reconvergence::NAME),
            (
                self.gives_statistics_for(purpose),
                khr::pipeline_executable_properties::NAME,
            ),
            // A device that offers this one may not be opened without it.
            (self.is_portability_subset, khr::portability_subset::NAME),
        ];
        let mut names = NEEDED_EXTENSIONS.to_vec();
        for (is_wanted, name) in optional {
            if is_wanted {
                names.push(name);
            }
        }
        names
    }

    /// The total size of the usable heaps that are device-local, or of those that are not.
    pub fn heap_bytes(&self, is_device_local: bool) -> u64 {
        self.heaps
            .iter()
            .filter(|heap| heap.is_device_local == is_device_local)
            .map(|heap| heap.bytes)
            .sum()
    }

    pub fn vulkan_version(&self) -> String {
        version_text(self.api_version)
    }

    /// The kind of device in words, and its rank: a higher one is likely faster.
    pub fn class(&self) -> (&'static str, u32) {
        match self.kind {
            Kind::DISCRETE_GPU => ("discrete GPU", 4),
            Kind::INTEGRATED_GPU => ("integrated GPU", 3),
            Kind::VIRTUAL_GPU => ("virtual GPU", 2),
            Kind::CPU => ("CPU", 0),
            _ => ("other", 1),
        }
    }

    pub fn choices(&self) -> DeviceChoices {
        let is_cpu = kind_to_imitate(self.kind, self.overrides) == Kind::CPU;
        DeviceChoices {
            paths: if is_cpu {
                CodePaths::Cpu
            } else {
                CodePaths::Gpu
            },
            arrays: self.overrides.arrays.unwrap_or(self.array_kind_by_limits()),
            // A GPU has units for sampling, whereas a CPU pays for each sample in full.
            image_samples: if is_cpu { 2 } else { 8 },
            appending: if self.reconverges {
                Appending::Subgroup
            } else {
                Appending::Invocation
            },
        }
    }

    /// Chooses storage buffers where they reach far enough, since GPUs load from them most
    /// directly. Drivers state a limit as a power of two or as a few bytes less, so the bound lies
    /// well between two powers.
    fn array_kind_by_limits(&self) -> ArrayKind {
        let texel_reach = u64::from(self.limits.max_texel_buffer_elements) * 16;
        let far_enough = texel_reach.min(1 << 30) / 4 * 3;
        if u64::from(self.limits.max_storage_buffer_range) >= far_enough {
            ArrayKind::Storage
        } else {
            ArrayKind::Texel
        }
    }

    /// The index of the best usable adapter. Of equal ones it is the first.
    pub fn best(adapters: &[Self]) -> Option<usize> {
        let usable = (0..adapters.len())
            .rev()
            .filter(|&index| adapters[index].faults.is_empty());
        usable.max_by_key(|&index| (adapters[index].class().1, adapters[index].heap_bytes(true)))
    }

    /// The adapter at `index`, or else the best usable one.
    pub fn choose(adapters: &[Self], index: Option<usize>) -> Result<Self> {
        let see_list = format!("Run {LIST_DEVICES} to see the devices, and what each offers");
        let index = index.or(Self::best(adapters)).unwrap_or(0);
        let cause = match adapters.get(index) {
            None => format!("there is no Vulkan device {index}"),
            Some(adapter) if adapter.faults.is_empty() => return Ok(adapter.clone()),
            Some(Self { name, faults, .. }) => format!(
                "Vulkan device {index} ({name}) is unusable: {}",
                faults.join("; ")
            ),
        };
        Err(Error::no_device(cause, see_list))
    }
}
