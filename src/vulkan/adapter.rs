//! The choice of device, queues and memory types, made from plain tables so that any GPU's can be tested.

use ash::vk::{self, MemoryPropertyFlags as Flags, PhysicalDeviceType as Kind, QueueFlags};

use super::instance::NO_DRIVER;
use super::{Instance, WindowSurface};
use crate::{Error, Result};

/// A buffer goes in mapped GPU memory only if the heap is this many times its size. Without resizable BAR the CPU sees
/// just 256 MiB of a card's memory, which the driver and other programs share.
const SMALL_BAR_SHARE: u64 = 4;

/// What a buffer or image is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Memory {
    /// Memory that only the GPU touches.
    Device,
    /// Memory that the CPU writes in order and never reads, and that the GPU draws from.
    Upload,
    /// Memory that the CPU writes, and that the GPU copies once.
    Staging,
    /// Memory that the GPU writes, and that the CPU reads.
    Readback,
}

/// A physical device, with the properties that it is chosen and set up by.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adapter {
    pub(super) raw: vk::PhysicalDevice,
    pub name: String,
    /// The driver's name and version.
    pub driver: String,
    pub(super) kind: Kind,
    /// Why the device cannot be used, or `None` if it can.
    pub(super) lack: Option<&'static str>,
    pub limits: vk::PhysicalDeviceLimits,
    pub features: vk::PhysicalDeviceFeatures,
    /// What each queue family does, and whether it can show the window.
    pub(super) families: Vec<(vk::QueueFamilyProperties, bool)>,
    pub(super) memory: vk::PhysicalDeviceMemoryProperties,
}

impl Instance {
    pub fn adapters(&self, surface: Option<&WindowSurface>) -> Result<Vec<Adapter>> {
        // SAFETY: these only query, with handles of this instance.
        let describe = |raw: vk::PhysicalDevice| unsafe {
            let properties = self.raw.get_physical_device_properties(raw);
            let features = self.raw.get_physical_device_features(raw);
            let families = self.raw.get_physical_device_queue_family_properties(raw).into_iter().zip(0..);
            let needed =
                [features.multi_draw_indirect, features.draw_indirect_first_instance, features.shader_clip_distance];
            let mut adapter = Adapter {
                raw,
                name: properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned(),
                driver: self.driver_of(raw),
                kind: properties.device_type,
                lack: None,
                limits: properties.limits,
                features,
                families: families
                    .map(|(family, index)| (family, surface.is_none_or(|surface| surface.is_shown_by(raw, index))))
                    .collect(),
                memory: self.raw.get_physical_device_memory_properties(raw),
            };
            let lacks = [
                (properties.api_version < vk::API_VERSION_1_3 && !self.renderdoc_hides_1_3(raw), "lacks Vulkan 1.3"),
                (needed.contains(&vk::FALSE), "lacks indirect draws or clip distances"),
                (
                    !has_room_for_descriptors(&properties.limits),
                    "lacks room for 31 images and 8 storage buffers in a shader",
                ),
                (!self.has_float_images(raw), "lacks 32-bit depth or filtering"),
                (adapter.graphics_family().is_none(), "cannot draw to this display"),
            ];
            adapter.lack = lacks.into_iter().find_map(|(lacking, lack)| lacking.then_some(lack));
            adapter
        };
        // SAFETY: as above.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.unwrap_or_default();
        if devices.is_empty() {
            Err(Error::graphics(NO_DRIVER))
        } else {
            Ok(devices.into_iter().map(describe).collect())
        }
    }

    pub fn chosen_adapter(&self, wanted: Option<&str>) -> Result<Adapter> {
        choose(&self.adapters(None)?, wanted).cloned()
    }

    fn driver_of(&self, device: vk::PhysicalDevice) -> String {
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
        // SAFETY: this only queries, and a driver skips a structure that it does not know.
        unsafe { self.raw.get_physical_device_properties2(device, &mut all) };
        let words = [driver.driver_name_as_c_str(), driver.driver_info_as_c_str()];
        words.map(|words| words.unwrap_or_default().to_string_lossy()).join(" ").trim().into()
    }

    /// Whether the device has 32-bit depth and filters 32-bit floats. Vulkan leaves these optional, though desktop GPUs
    /// have them.
    fn has_float_images(&self, device: vk::PhysicalDevice) -> bool {
        use vk::{Format, FormatFeatureFlags as Feature};
        let needs = [
            (Format::R32_SFLOAT, Feature::SAMPLED_IMAGE_FILTER_LINEAR),
            (Format::R32G32B32A32_SFLOAT, Feature::SAMPLED_IMAGE_FILTER_LINEAR),
            (Format::D32_SFLOAT, Feature::DEPTH_STENCIL_ATTACHMENT),
        ];
        needs.into_iter().all(|(format, needed)| {
            // SAFETY: this only queries.
            let offered = unsafe { self.raw.get_physical_device_format_properties(device, format) };
            offered.optimal_tiling_features.contains(needed)
        })
    }

    /// Whether this is a Vulkan 1.3 device that RenderDoc shows as 1.2, as it does lavapipe. It still captures all of
    /// 1.3 that we use.
    fn renderdoc_hides_1_3(&self, device: vk::PhysicalDevice) -> bool {
        let mut features = vk::PhysicalDeviceVulkan13Features::default();
        if crate::capture::RenderDoc::find().is_some() {
            let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut features);
            // SAFETY: this only queries, and a driver skips a structure that it does not know.
            unsafe { self.raw.get_physical_device_features2(device, &mut all) };
        }
        features.dynamic_rendering & features.synchronization2 & features.maintenance4 == vk::TRUE
    }
}

/// Whether a shader may have enough images and buffers. The passes fit within the 16 samplers that every device has.
fn has_room_for_descriptors(limits: &vk::PhysicalDeviceLimits) -> bool {
    limits.max_per_stage_descriptor_sampled_images >= 31 && limits.max_per_stage_descriptor_storage_buffers >= 8
}

/// The device that `wanted` names, by its number or part of its name, or else the fastest kind.
pub(super) fn choose<'a>(adapters: &'a [Adapter], wanted: Option<&str>) -> Result<&'a Adapter> {
    let speed = |adapter: &Adapter| {
        [Kind::CPU, Kind::OTHER, Kind::VIRTUAL_GPU, Kind::INTEGRATED_GPU, Kind::DISCRETE_GPU]
            .iter()
            .position(|&kind| kind == adapter.kind)
    };
    let named = |&(number, adapter): &(usize, &Adapter)| {
        wanted.is_none_or(|wanted| {
            wanted.parse().map_or_else(
                |_| adapter.name.to_lowercase().contains(&wanted.to_lowercase()),
                |wanted: usize| wanted == number,
            )
        })
    };
    let best = adapters
        .iter()
        .enumerate()
        .filter(named)
        .rev()
        .max_by_key(|(_, adapter)| (adapter.lack.is_none(), speed(adapter), adapter.local_bytes()));
    match best {
        Some((_, adapter @ Adapter { lack: None, .. })) => Ok(adapter),
        Some((_, Adapter { name, lack: Some(lack), .. })) => {
            Err(Error::graphics(format!("{name} {lack}; update its driver, or pick another from `ridgeline devices`")))
        }
        None => Err(Error::usage(format!(
            "no device matches `RendererOptions::device` {}; `ridgeline devices` lists them",
            wanted.unwrap_or_default()
        ))),
    }
}

impl Adapter {
    pub fn is_hardware(&self) -> bool {
        self.kind != Kind::CPU
    }

    pub fn is_integrated(&self) -> bool {
        self.kind == Kind::INTEGRATED_GPU
    }

    /// The default MSAA samples to a pixel. An integrated GPU has a tenth of a card's bandwidth, and a software one
    /// less.
    pub fn usual_samples(&self) -> u32 {
        match self.kind {
            Kind::CPU | Kind::INTEGRATED_GPU => 1,
            _ => 4,
        }
    }

    /// The most taps of anisotropic filtering that are worth their cost.
    pub fn usual_anisotropy(&self) -> f32 {
        if self.is_integrated() { 4.0 } else { 16.0 }
    }

    /// Whether the device's anisotropic filtering can be used. Lavapipe offers it but ignores a shader's own gradients,
    /// which puts a seam at every page edge.
    pub fn filters_anisotropically(&self) -> bool {
        self.features.sampler_anisotropy == vk::TRUE && self.is_hardware()
    }

    /// The most samples to a pixel, up to `wanted`, that the device can draw and then read.
    pub fn samples_up_to(&self, wanted: u32) -> u32 {
        let offered = self.limits.framebuffer_color_sample_counts
            & self.limits.framebuffer_depth_sample_counts
            & self.limits.sampled_image_color_sample_counts
            & self.limits.sampled_image_depth_sample_counts;
        [8, 4, 2].into_iter().find(|&count| count <= wanted && offered.as_raw() & count != 0).unwrap_or(1)
    }

    /// The size of the device's largest device-local heap.
    pub fn local_bytes(&self) -> u64 {
        let local = self
            .memory
            .memory_heaps_as_slice()
            .iter()
            .filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
        local.map(|heap| heap.size).max().unwrap_or(0)
    }

    pub(super) fn graphics_family(&self) -> Option<u32> {
        self.families
            .iter()
            .position(|(family, shows)| {
                *shows && family.queue_flags.contains(QueueFlags::GRAPHICS | QueueFlags::COMPUTE)
            })
            .map(|index| index as u32)
    }

    /// How many bits a queue family's clock has. Zero if it has none.
    pub(super) fn timestamp_bits(&self, family: u32) -> u32 {
        self.families[family as usize].0.timestamp_valid_bits
    }

    /// The queue family of a dedicated copy engine, which runs alongside the drawing, if the device has one.
    pub(super) fn transfer_family(&self) -> Option<u32> {
        let work = QueueFlags::GRAPHICS
            | QueueFlags::COMPUTE
            | QueueFlags::TRANSFER
            | QueueFlags::VIDEO_DECODE_KHR
            | QueueFlags::VIDEO_ENCODE_KHR
            | QueueFlags::OPTICAL_FLOW_NV;
        self.families
            .iter()
            .position(|(family, _)| family.queue_flags & work == QueueFlags::TRANSFER)
            .map(|index| index as u32)
    }

    /// The memory types to try, best first. All that the CPU maps are coherent, so nothing needs flushing.
    pub(super) fn memory_types(&self, purpose: Memory, needs: &vk::MemoryRequirements) -> Vec<u32> {
        let mapped = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        let plain = mapped | Flags::DEVICE_LOCAL | Flags::HOST_CACHED;
        let penalty = |kind: &vk::MemoryType| {
            let has = |flags: Flags| kind.property_flags.contains(flags);
            let roomy = needs.size * SMALL_BAR_SHARE <= self.memory.memory_heaps[kind.heap_index as usize].size;
            match purpose {
                _ if !plain.contains(kind.property_flags) => None,
                Memory::Device => has(Flags::DEVICE_LOCAL).then_some([has(Flags::HOST_VISIBLE), false]),
                Memory::Upload => {
                    has(mapped).then_some([!(has(Flags::DEVICE_LOCAL) && roomy), !roomy || has(Flags::HOST_CACHED)])
                }
                Memory::Staging => has(mapped).then_some([has(Flags::DEVICE_LOCAL), has(Flags::HOST_CACHED)]),
                Memory::Readback => has(mapped).then_some([!has(Flags::HOST_CACHED), has(Flags::DEVICE_LOCAL)]),
            }
        };
        let allowed = self
            .memory
            .memory_types_as_slice()
            .iter()
            .zip(0u32..)
            .filter(|(_, index)| needs.memory_type_bits >> index & 1 == 1);
        let mut ranked: Vec<_> = allowed.filter_map(|(kind, index)| Some((penalty(kind)?, index))).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, index)| index).collect()
    }
}

impl std::fmt::Display for Adapter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = match self.kind {
            Kind::DISCRETE_GPU => "discrete GPU",
            Kind::INTEGRATED_GPU => "integrated GPU",
            Kind::CPU => "software, on the CPU",
            _ => "virtual GPU",
        };
        write!(formatter, "{} ({kind}, {} MiB)", self.name, self.local_bytes() >> 20)?;
        self.lack.map_or(Ok(()), |lack| write!(formatter, ": {lack}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOCAL: u32 = 1;
    const MAPPED: u32 = 2 | 4;
    const CACHED: u32 = 8;
    const UNCACHED_AMD: u32 = 0x40 | 0x80;

    /// A made-up adapter. Heaps are (MiB, device-local), types are (flags, heap), and families are queue flags.
    fn adapter(name: &str, kind: Kind, heaps: &[(u64, bool)], types: &[(u32, u32)], families: &[u32]) -> Adapter {
        let mut memory = vk::PhysicalDeviceMemoryProperties {
            memory_heap_count: heaps.len() as u32,
            memory_type_count: types.len() as u32,
            ..Default::default()
        };
        for (heap, &(mib, local)) in memory.memory_heaps.iter_mut().zip(heaps) {
            *heap = vk::MemoryHeap { size: mib << 20, flags: vk::MemoryHeapFlags::from_raw(local.into()) };
        }
        for (kind, &(flags, heap_index)) in memory.memory_types.iter_mut().zip(types) {
            *kind = vk::MemoryType { property_flags: Flags::from_raw(flags), heap_index };
        }
        let family = |&flags: &u32| {
            (vk::QueueFamilyProperties { queue_flags: QueueFlags::from_raw(flags), ..Default::default() }, true)
        };
        Adapter {
            name: name.into(),
            kind,
            memory,
            families: families.iter().map(family).collect(),
            ..Default::default()
        }
    }

    fn discrete(bar_mib: u64) -> Adapter {
        let types =
            [(0, 1), (LOCAL | UNCACHED_AMD, 0), (LOCAL, 0), (MAPPED, 1), (MAPPED | CACHED, 1), (LOCAL | MAPPED, 2)];
        adapter(
            "Big Card",
            Kind::DISCRETE_GPU,
            &[(8192, true), (16_384, false), (bar_mib, true)],
            &types,
            &[15, 14, 32 | 4, 12],
        )
    }

    fn integrated() -> Adapter {
        let types = [(LOCAL, 0), (LOCAL | MAPPED, 0), (LOCAL | MAPPED | CACHED, 0)];
        adapter("Laptop Graphics", Kind::INTEGRATED_GPU, &[(12_000, true)], &types, &[7])
    }

    fn best_types(adapter: &Adapter, mib: u64) -> [u32; 4] {
        let needs = vk::MemoryRequirements { size: mib << 20, alignment: 256, memory_type_bits: !0 };
        [Memory::Device, Memory::Upload, Memory::Staging, Memory::Readback]
            .map(|purpose| adapter.memory_types(purpose, &needs)[0])
    }

    #[test]
    fn rings_are_device_local_where_there_is_room() {
        assert_eq!(best_types(&discrete(8192), 200), [2, 5, 3, 4]);
        assert_eq!(best_types(&discrete(256), 24), [2, 5, 3, 4]);
        assert_eq!(best_types(&discrete(256), 200), [2, 3, 3, 4]);
        assert_eq!(best_types(&integrated(), 200), [0, 1, 1, 2]);
    }

    #[test]
    fn only_a_copy_engine_is_a_transfer_queue() {
        assert_eq!((discrete(256).graphics_family(), discrete(256).transfer_family()), (Some(0), Some(3)));
        assert_eq!((integrated().graphics_family(), integrated().transfer_family()), (Some(0), None));
    }

    #[test]
    fn a_usable_discrete_gpu_wins_unless_the_user_picks_another() {
        let mut adapters = [adapter("llvmpipe", Kind::CPU, &[(32_000, true)], &[], &[7]), integrated(), discrete(256)];
        let name = |adapters: &[Adapter], wanted| {
            choose(adapters, wanted).map(|adapter| adapter.name.clone()).unwrap_or_else(|error| error.to_string())
        };
        assert_eq!(name(&adapters, None), "Big Card");
        assert_eq!(name(&adapters, Some("0")), "llvmpipe");
        assert_eq!(name(&adapters, Some("laptop")), "Laptop Graphics");
        assert!(name(&adapters, Some("7")).contains("no device matches"));
        adapters[2].lack = Some("lacks Vulkan 1.3");
        assert_eq!(name(&adapters, None), "Laptop Graphics");
        assert!(name(&adapters, Some("big")).contains("lacks Vulkan 1.3"));
    }
}
