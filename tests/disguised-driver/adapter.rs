//! What the disguised device says about itself.

use std::ffi::c_char;
use std::ptr::null_mut;

use ash::{khr, vk};

use crate::{IS_MOLTEN_VK, hooks};

hooks! {
    fn vkGetPhysicalDeviceProperties(real, device: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceProperties) {
        real(device, out);
        disguise_properties(&mut *out);
    }

    fn vkGetPhysicalDeviceProperties2(real, device: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceProperties2<'_>) {
        real(device, out);
        disguise_properties(&mut (*out).properties);
        if let Some(subset) = find_in_chain::<vk::PhysicalDevicePortabilitySubsetPropertiesKHR<'_>>(out.cast()) {
            (*subset).min_vertex_input_binding_stride_alignment = 4;
        }
    }

    fn vkGetPhysicalDeviceFeatures(real, device: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures) {
        real(device, out);
        disguise_features(&mut *out);
    }

    fn vkGetPhysicalDeviceFeatures2(real, device: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures2<'_>) {
        real(device, out);
        disguise_features(&mut (*out).features);
        // Of the features that a portable driver may lack, this offers only the one that shadow maps need.
        if let Some(subset) = find_in_chain::<vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'_>>(out.cast()) {
            (*subset).mutable_comparison_samplers = vk::TRUE;
        }
    }

    fn vkGetPhysicalDeviceQueueFamilyProperties(
        real,
        device: vk::PhysicalDevice,
        count: *mut u32,
        out: *mut vk::QueueFamilyProperties,
    ) {
        let mut graphics = vk::QueueFamilyProperties::default();
        real(device, &mut 1, &mut graphics);
        let copy_engine = vk::QueueFamilyProperties { queue_flags: vk::QueueFlags::TRANSFER, ..graphics };
        answer(&[graphics, copy_engine][..if *IS_MOLTEN_VK { 1 } else { 2 }], count, out);
    }

    fn vkEnumerateDeviceExtensionProperties(
        real,
        device: vk::PhysicalDevice,
        layer: *const c_char,
        count: *mut u32,
        out: *mut vk::ExtensionProperties,
    ) -> vk::Result {
        let mut real_count = 0;
        let _ = real(device, layer, &mut real_count, null_mut());
        let mut extensions = vec![vk::ExtensionProperties::default(); real_count as usize];
        let result = real(device, layer, &mut real_count, extensions.as_mut_ptr());
        if *IS_MOLTEN_VK {
            extensions.push(vk::ExtensionProperties::default().extension_name(khr::portability_subset::NAME).unwrap());
        }
        answer(&extensions, count, out);
        result
    }
}

fn disguise_properties(properties: &mut vk::PhysicalDeviceProperties) {
    properties.device_type = vk::PhysicalDeviceType::DISCRETE_GPU;
    if *IS_MOLTEN_VK {
        impose_molten_vk(&mut properties.limits);
    }
}

fn disguise_features(features: &mut vk::PhysicalDeviceFeatures) {
    if *IS_MOLTEN_VK {
        features.pipeline_statistics_query = vk::FALSE;
    }
}

/// Lowers each limit to the least that MoltenVK's `MVKDevice.mm` gives it.
fn impose_molten_vk(limits: &mut vk::PhysicalDeviceLimits) {
    const SAMPLERS: u32 = 16;
    const TEXTURES: u32 = 31;
    const BUFFERS: u32 = 31;
    const STAGES: u32 = 5;
    for (limit, most) in [
        (&mut limits.max_per_stage_descriptor_samplers, SAMPLERS),
        (&mut limits.max_per_stage_descriptor_sampled_images, TEXTURES),
        (&mut limits.max_per_stage_descriptor_storage_images, 8),
        (&mut limits.max_per_stage_descriptor_uniform_buffers, BUFFERS),
        (&mut limits.max_per_stage_descriptor_storage_buffers, BUFFERS),
        (&mut limits.max_per_stage_resources, TEXTURES + BUFFERS),
        (&mut limits.max_descriptor_set_samplers, STAGES * SAMPLERS),
        (&mut limits.max_descriptor_set_sampled_images, STAGES * TEXTURES),
        (&mut limits.max_bound_descriptor_sets, 8),
        (&mut limits.max_vertex_input_attributes, 31),
        (&mut limits.max_vertex_input_bindings, 31),
        (&mut limits.max_vertex_output_components, 60),
        (&mut limits.max_fragment_input_components, 60),
        (&mut limits.max_uniform_buffer_range, 64 << 10),
        (&mut limits.max_image_array_layers, 2048),
        (&mut limits.max_image_dimension3_d, 2048),
        (&mut limits.max_clip_distances, 8),
        (&mut limits.max_sampler_allocation_count, 1024),
    ] {
        *limit = most.min(*limit);
    }
    limits.min_uniform_buffer_offset_alignment = 256;
}

/// Answers a call that asks first for a list's length, and then for the list.
///
/// # Safety
/// `out` must be null, or have room for `count` items.
unsafe fn answer<T: Copy>(items: &[T], count: *mut u32, out: *mut T) {
    // SAFETY: the caller's promise.
    unsafe {
        if out.is_null() {
            *count = items.len() as u32;
        } else {
            *count = (*count).min(items.len() as u32);
            out.copy_from(items.as_ptr(), *count as usize);
        }
    }
}

/// # Safety
/// `link` must start a chain of Vulkan's structures.
unsafe fn find_in_chain<T: vk::TaggedStructure>(mut link: *mut vk::BaseOutStructure<'_>) -> Option<*mut T> {
    // SAFETY: the caller's promise.
    while let Some(structure) = unsafe { link.as_ref() } {
        if structure.s_type == T::STRUCTURE_TYPE {
            return Some(link.cast());
        }
        link = structure.p_next;
    }
    None
}
