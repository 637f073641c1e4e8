//! The logical device: its queues, its allocator, and names for what it makes.

use std::{ffi::CStr, ffi::CString, mem::ManuallyDrop, ops::Deref, sync::Arc};

use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, MemoryLocation};
use parking_lot::Mutex;

use super::adapter::{self, Adapter};
use super::{Instance, Memory, WindowSurface};
use crate::stopwatch::waiting;
use crate::{Error, Result};

/// The allocator asks the driver for this much at a time, which suits even a small BAR.
const BLOCK_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Queue {
    pub(super) raw: vk::Queue,
    pub(super) family: u32,
}

pub(crate) struct Device {
    pub(super) raw: ash::Device,
    pub adapter: Adapter,
    pub graphics: Queue,
    /// The queue of a dedicated copy engine, or else the graphics queue again.
    pub transfer: Queue,
    /// Whether the device was made for a window, and so can have swapchains.
    pub can_present: bool,
    pub(super) present_wait: Option<khr::present_wait::Device>,
    pub(super) debug: Option<ext::debug_utils::Device>,
    allocator: ManuallyDrop<Mutex<Allocator>>,
    pub(super) instance: Arc<Instance>,
}

impl Device {
    /// Opens the device that `wanted` names, by its number or part of its name, or else the fastest kind.
    pub fn new(instance: Arc<Instance>, surface: Option<&WindowSurface>, wanted: Option<&str>) -> Result<Arc<Self>> {
        let adapter = adapter::choose(&instance.adapters(surface)?, wanted)?.clone();
        let graphics = adapter.graphics_family().expect("a usable device draws");
        let families: Vec<u32> = [graphics].into_iter().chain(adapter.transfer_family()).collect();
        let queue =
            |&family: &u32| vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0]);
        let queues: Vec<_> = families.iter().map(queue).collect();
        let features = vk::PhysicalDeviceFeatures {
            multi_draw_indirect: vk::TRUE,
            draw_indirect_first_instance: vk::TRUE,
            shader_clip_distance: vk::TRUE,
            depth_clamp: adapter.features.depth_clamp,
            sampler_anisotropy: adapter.features.sampler_anisotropy,
            texture_compression_bc: adapter.features.texture_compression_bc,
            fill_mode_non_solid: adapter.features.fill_mode_non_solid,
            pipeline_statistics_query: adapter.features.pipeline_statistics_query,
            ..Default::default()
        };
        let mut features_12 = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
        let mut features_13 = vk::PhysicalDeviceVulkan13Features::default()
            .dynamic_rendering(true)
            .synchronization2(true)
            .maintenance4(true);
        // SAFETY: this only queries.
        let offered = unsafe { instance.raw.enumerate_device_extension_properties(adapter.raw) }?;
        let offers = |name: &CStr| offered.iter().any(|offer| offer.extension_name_as_c_str() == Ok(name));
        let can_wait = surface.is_some() && offers(khr::present_wait::NAME) && has_present_wait(&instance, &adapter);
        let extensions = [
            (khr::swapchain::NAME, surface.is_some()),
            (khr::present_id::NAME, can_wait),
            (khr::present_wait::NAME, can_wait),
            (khr::portability_subset::NAME, offers(khr::portability_subset::NAME)),
        ];
        let extensions: Vec<_> =
            extensions.iter().filter(|(_, wanted)| *wanted).map(|(name, _)| name.as_ptr()).collect();
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_features(&features)
            .enabled_extension_names(&extensions)
            .push_next(&mut features_12)
            .push_next(&mut features_13);
        let mut present_id = vk::PhysicalDevicePresentIdFeaturesKHR::default().present_id(true);
        let mut present_wait = vk::PhysicalDevicePresentWaitFeaturesKHR::default().present_wait(true);
        if can_wait {
            info = info.push_next(&mut present_id).push_next(&mut present_wait);
        }
        // A driver that is layered on another API offers as features what others must have. Take all that it has.
        let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
        if offers(khr::portability_subset::NAME) {
            let mut query = vk::PhysicalDeviceFeatures2::default().push_next(&mut portability);
            // SAFETY: this only queries.
            unsafe { instance.raw.get_physical_device_features2(adapter.raw, &mut query) };
            info = info.push_next(&mut portability);
        }
        // SAFETY: the adapter is this instance's, and has these queues and features.
        let raw = unsafe { instance.raw.create_device(adapter.raw, &info, None) }?;
        // SAFETY: one queue of each family was asked for.
        let queue = |family: u32| Queue { raw: unsafe { raw.get_device_queue(family, 0) }, family };
        let [graphics, transfer] = [graphics, families[families.len() - 1]].map(queue);
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: raw.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES),
        });
        let allocator = ManuallyDrop::new(Mutex::new(allocator.map_err(Error::graphics)?));
        let debug = instance.has_debug_names.then(|| ext::debug_utils::Device::new(&instance.raw, &raw));
        let present_wait = can_wait.then(|| khr::present_wait::Device::new(&instance.raw, &raw));
        let can_present = surface.is_some();
        let device = Self { raw, adapter, graphics, transfer, can_present, present_wait, debug, allocator, instance };
        device.name(transfer.raw, "transfer queue");
        device.name(graphics.raw, "graphics queue");
        Ok(Arc::new(device))
    }

    /// Waits until the GPU is idle. This is for setting up, resizing and shutting down, and never for a steady frame.
    pub fn wait_idle(&self) -> Result<()> {
        // SAFETY: only the renderer's thread uses the queues.
        Ok(waiting(|| unsafe { self.raw.device_wait_idle() })?)
    }

    /// The memory that all of the device's buffers and images take.
    #[cfg(test)]
    pub fn allocated_bytes(&self) -> u64 {
        self.allocator.lock().generate_report().total_allocated_bytes
    }

    pub(super) fn name(&self, handle: impl vk::Handle, name: &str) {
        if let (Some(debug), Ok(name)) = (&self.debug, CString::new(name)) {
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
            // SAFETY: the handle is this device's. A name that fails to stick does no harm.
            let _ = unsafe { debug.set_debug_utils_object_name(&info) };
        }
    }

    pub(super) fn own<T: Destroy>(self: &Arc<Self>, raw: T, name: &str) -> Owned<T> {
        self.name(raw, name);
        Owned { raw, device: self.clone() }
    }

    pub(super) fn allocate(
        self: &Arc<Self>,
        name: &str,
        needs: vk::MemoryRequirements,
        purpose: Memory,
        linear: bool,
    ) -> Result<Allocated> {
        let attempt = |memory_type: u32| {
            // The type is already chosen, so the allocator is offered no other.
            let requirements = vk::MemoryRequirements { memory_type_bits: 1 << memory_type, ..needs };
            let desc = AllocationCreateDesc {
                name,
                requirements,
                location: MemoryLocation::Unknown,
                linear,
                allocation_scheme: AllocationScheme::GpuAllocatorManaged,
            };
            self.allocator.lock().allocate(&desc).ok()
        };
        let allocation = self.adapter.memory_types(purpose, &needs).into_iter().find_map(attempt).ok_or_else(|| {
            let mib = needs.size >> 20;
            Error::graphics(format!(
                "the GPU has no room for the {name} ({mib} MiB); lower `RendererOptions::texture_pages` or \
                 `Lens::size_px`, or raise `Detail::tolerance_px`"
            ))
        })?;
        Ok(Allocated { allocation, device: self.clone() })
    }
}

fn has_present_wait(instance: &Instance, adapter: &Adapter) -> bool {
    let mut present_id = vk::PhysicalDevicePresentIdFeaturesKHR::default();
    let mut present_wait = vk::PhysicalDevicePresentWaitFeaturesKHR::default();
    let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut present_id).push_next(&mut present_wait);
    // SAFETY: this only queries.
    unsafe { instance.raw.get_physical_device_features2(adapter.raw, &mut all) };
    present_id.present_id & present_wait.present_wait == vk::TRUE
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: everything made from the device holds an `Arc` of it, so is gone.
        unsafe {
            ManuallyDrop::drop(&mut self.allocator);
            self.raw.destroy_device(None);
        }
    }
}

/// Memory that returns to the allocator when dropped.
pub(super) struct Allocated {
    pub allocation: Allocation,
    device: Arc<Device>,
}

impl Drop for Allocated {
    fn drop(&mut self) {
        if let Err(error) = self.device.allocator.lock().free(std::mem::take(&mut self.allocation)) {
            log::warn!("cannot free GPU memory: {error}");
        }
    }
}

/// A handle that is destroyed when dropped.
pub(crate) struct Owned<T: Destroy> {
    raw: T,
    pub(super) device: Arc<Device>,
}

impl<T: Destroy> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.raw
    }
}

impl<T: Destroy> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the handle is this device's, and by this module's rule the GPU has finished with it.
        unsafe { self.raw.destroy(&self.device.raw) };
    }
}

pub(crate) trait Destroy: vk::Handle + Copy {
    /// # Safety
    /// The handle must be `device`'s, and out of use.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! destroy_with {
    ($($handle:ident: $function:ident),* $(,)?) => {$(
        impl Destroy for vk::$handle {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: the caller's promise.
                unsafe { device.$function(self, None) };
            }
        }
    )*};
}

destroy_with! {
    Buffer: destroy_buffer,
    CommandPool: destroy_command_pool,
    DescriptorPool: destroy_descriptor_pool,
    DescriptorSetLayout: destroy_descriptor_set_layout,
    Image: destroy_image,
    ImageView: destroy_image_view,
    Pipeline: destroy_pipeline,
    PipelineCache: destroy_pipeline_cache,
    PipelineLayout: destroy_pipeline_layout,
    QueryPool: destroy_query_pool,
    Fence: destroy_fence,
    Sampler: destroy_sampler,
    Semaphore: destroy_semaphore,
    ShaderModule: destroy_shader_module,
}
