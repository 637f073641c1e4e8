//! The disguised device at work. Its copy engine is the real driver's one queue under another handle.

use std::ffi::{CStr, c_char};
use std::sync::Mutex;

use ash::khr;
use ash::vk::{self, Handle};

use crate::{USED_ANISOTROPY, USED_COPY_ENGINE, USED_FOUR_SAMPLES, announce_once, disguised, hooks};

/// A queue's handle points to a word that starts as this, and that the loader then overwrites.
const LOADER_MAGIC: usize = 0x01cd_c0de;

/// Each copy engine's handle, with the real queue that does its work.
static COPY_ENGINES: Mutex<Vec<(vk::Queue, vk::Queue)>> = Mutex::new(Vec::new());

hooks! {
    fn vkGetDeviceProcAddr(real, device: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
        disguised(name, real(device, name))
    }

    fn vkCreateDevice(
        real,
        adapter: vk::PhysicalDevice,
        info: *const vk::DeviceCreateInfo<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        out: *mut vk::Device,
    ) -> vk::Result {
        let mut info = *info;
        let asked = (0..info.enabled_extension_count as usize).map(|index| *info.pp_enabled_extension_names.add(index));
        let extensions = Vec::from_iter(asked.filter(|&name| CStr::from_ptr(name) != khr::portability_subset::NAME));
        info.queue_create_info_count = 1;
        real(adapter, &info.enabled_extension_names(&extensions), allocator, out)
    }

    fn vkGetDeviceQueue(real, device: vk::Device, family: u32, index: u32, out: *mut vk::Queue) {
        real(device, 0, index, out);
        if family > 0 {
            let copy_engine = vk::Queue::from_raw(Box::into_raw(Box::new(LOADER_MAGIC)) as u64);
            COPY_ENGINES.lock().unwrap().push((copy_engine, *out));
            *out = copy_engine;
        }
    }

    fn vkQueueSubmit2(
        real,
        queue: vk::Queue,
        count: u32,
        submissions: *const vk::SubmitInfo2<'_>,
        fence: vk::Fence,
    ) -> vk::Result {
        let engine = COPY_ENGINES.lock().unwrap().iter().copied().find(|&(copy_engine, _)| copy_engine == queue);
        if engine.is_some() {
            announce_once(USED_COPY_ENGINE);
        }
        real(engine.map_or(queue, |(_, real_queue)| real_queue), count, submissions, fence)
    }

    fn vkCreateCommandPool(
        real,
        device: vk::Device,
        info: *const vk::CommandPoolCreateInfo<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        out: *mut vk::CommandPool,
    ) -> vk::Result {
        real(device, &(*info).queue_family_index(0), allocator, out)
    }

    fn vkSetDebugUtilsObjectNameEXT(
        real,
        device: vk::Device,
        info: *const vk::DebugUtilsObjectNameInfoEXT<'_>,
    ) -> vk::Result {
        // The real driver would take a copy engine's handle for one of its own.
        if (*info).object_type == vk::ObjectType::QUEUE { vk::Result::SUCCESS } else { real(device, info) }
    }

    fn vkCreateSampler(
        real,
        device: vk::Device,
        info: *const vk::SamplerCreateInfo<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        out: *mut vk::Sampler,
    ) -> vk::Result {
        if (*info).anisotropy_enable == vk::TRUE {
            announce_once(USED_ANISOTROPY);
        }
        real(device, info, allocator, out)
    }

    fn vkCreateImage(
        real,
        device: vk::Device,
        info: *const vk::ImageCreateInfo<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        out: *mut vk::Image,
    ) -> vk::Result {
        if (*info).samples == vk::SampleCountFlags::TYPE_4 {
            announce_once(USED_FOUR_SAMPLES);
        }
        real(device, info, allocator, out)
    }
}
