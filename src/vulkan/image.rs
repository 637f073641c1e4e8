//! Images in the GPU's own memory, each with a view of all its layers.

use std::sync::Arc;

use ash::vk::{self, ImageLayout, ImageUsageFlags as Usage};

use super::descriptors::{ResourceId, ResourceInfo};
use super::device::Allocated;
use super::{Access, Device, Memory, Owned, Resource, Sampler};
use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ImageDesc {
    pub name: &'static str,
    pub size: [u32; 2],
    /// The number of slices. More than one makes a 3D image.
    pub depth: u32,
    pub format: vk::Format,
    pub usage: Usage,
    /// The number of layers of an array image, which the transfer queue may always fill. `None` if it is no array.
    pub layers: Option<u32>,
    /// The number of mip levels. Views and barriers cover all of them together.
    pub mip_levels: u32,
    pub samples: u32,
    /// Whether the image stays in the general layout, so that one part can be written while another is sampled.
    pub is_general: bool,
    /// Whether the transfer queue fills the image, though it is no array.
    pub is_for_transfer_queue: bool,
}

impl ImageDesc {
    /// Describes an image with one layer, one mip level and one sample. A storage image stays in the general layout.
    pub fn new(name: &'static str, size: [u32; 2], format: vk::Format, usage: Usage) -> Self {
        let is_general = usage.contains(Usage::STORAGE);
        Self {
            name,
            size,
            depth: 1,
            format,
            usage,
            layers: None,
            mip_levels: 1,
            samples: 1,
            is_general,
            is_for_transfer_queue: false,
        }
    }

    pub(super) fn extent(&self) -> vk::Extent2D {
        vk::Extent2D { width: self.size[0], height: self.size[1] }
    }

    fn is_depth(&self) -> bool {
        self.usage.contains(Usage::DEPTH_STENCIL_ATTACHMENT)
    }

    pub(super) fn all_layers(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(if self.is_depth() { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR })
            .level_count(self.mip_levels)
            .layer_count(self.layers.unwrap_or(1))
    }
}

pub(crate) struct Image {
    pub(super) view: Owned<vk::ImageView>,
    pub(super) raw: Owned<vk::Image>,
    _memory: Allocated,
    id: ResourceId,
    pub desc: ImageDesc,
}

impl Image {
    pub fn new(device: &Arc<Device>, desc: ImageDesc) -> Result<Self> {
        let families = [device.graphics.family, device.transfer.family];
        let mut info = vk::ImageCreateInfo::default()
            .image_type(if desc.depth > 1 { vk::ImageType::TYPE_3D } else { vk::ImageType::TYPE_2D })
            .format(desc.format)
            .extent(vk::Extent3D { depth: desc.depth, ..desc.extent().into() })
            .mip_levels(desc.mip_levels)
            .array_layers(desc.layers.unwrap_or(1))
            .samples(vk::SampleCountFlags::from_raw(desc.samples))
            .usage(desc.usage);
        if (desc.layers.is_some() || desc.is_for_transfer_queue) && families[0] != families[1] {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        let view_type = match (desc.layers, desc.depth) {
            (Some(_), _) => vk::ImageViewType::TYPE_2D_ARRAY,
            (None, 1) => vk::ImageViewType::TYPE_2D,
            _ => vk::ImageViewType::TYPE_3D,
        };
        // SAFETY: the memory is allocated for this image, and lives as long.
        unsafe {
            let raw = device.own(device.raw.create_image(&info, None)?, desc.name);
            let requirements = device.raw.get_image_memory_requirements(*raw);
            let memory = device.allocate(desc.name, requirements, Memory::Device, false)?;
            device.raw.bind_image_memory(*raw, memory.allocation.memory(), memory.allocation.offset())?;
            let view_info = vk::ImageViewCreateInfo::default()
                .image(*raw)
                .view_type(view_type)
                .format(desc.format)
                .subresource_range(desc.all_layers());
            let view = device.own(device.raw.create_image_view(&view_info, None)?, desc.name);
            Ok(Self { view, raw, _memory: memory, id: ResourceId::new(), desc })
        }
    }

    /// The access that the image must be ready for when a shader samples it.
    pub fn read_access(&self) -> Access {
        if self.desc.is_depth() { Access::DEPTH_READ } else { Access::SHADER_READ }
    }

    /// The layout that the image has for an access.
    pub(super) fn layout_for(&self, access: Access) -> ImageLayout {
        if self.desc.is_general && access.layout != ImageLayout::UNDEFINED {
            ImageLayout::GENERAL
        } else {
            access.layout
        }
    }

    /// The image as a combined image sampler. Always give the same sampler, since only a change of image is noticed.
    pub fn sampled(&self, sampler: &Sampler) -> Resource {
        self.bound_with(*sampler.raw)
    }

    /// The image for binding with no sampler: as a sampled image, or as a storage image.
    pub fn resource(&self) -> Resource {
        self.bound_with(vk::Sampler::null())
    }

    fn bound_with(&self, sampler: vk::Sampler) -> Resource {
        let image_layout = self.layout_for(self.read_access());
        let info = vk::DescriptorImageInfo { sampler, image_view: *self.view, image_layout };
        Resource { id: self.id, info: ResourceInfo::Image(info) }
    }
}
