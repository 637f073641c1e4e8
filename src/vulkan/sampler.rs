//! Samplers, and the usual ways of filtering.

use std::sync::Arc;

use ash::vk;

use super::descriptors::{ResourceId, ResourceInfo};
use super::{Device, Owned, Resource};
use crate::Result;

pub(crate) struct Sampler {
    pub(super) raw: Owned<vk::Sampler>,
    id: ResourceId,
}

impl Sampler {
    pub fn new(device: &Arc<Device>, name: &str, info: &vk::SamplerCreateInfo<'_>) -> Result<Self> {
        // SAFETY: `info` is complete.
        let raw = device.own(unsafe { device.raw.create_sampler(info, None) }?, name);
        Ok(Self { raw, id: ResourceId::new() })
    }

    /// The sampler as a binding of its own, for several textures to share.
    pub fn resource(&self) -> Resource {
        Resource { id: self.id, info: ResourceInfo::Image(vk::DescriptorImageInfo::default().sampler(*self.raw)) }
    }
}

/// A bilinear sampler that clamps to the edge.
pub(crate) fn bilinear() -> vk::SamplerCreateInfo<'static> {
    vk::SamplerCreateInfo::default()
        .mag_filter(vk::Filter::LINEAR)
        .min_filter(vk::Filter::LINEAR)
        .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_EDGE)
        .address_mode_v(vk::SamplerAddressMode::CLAMP_TO_EDGE)
}

/// A trilinear sampler that repeats, for an image that tiles.
pub(crate) fn repeating() -> vk::SamplerCreateInfo<'static> {
    bilinear()
        .address_mode_u(vk::SamplerAddressMode::REPEAT)
        .address_mode_v(vk::SamplerAddressMode::REPEAT)
        .address_mode_w(vk::SamplerAddressMode::REPEAT)
        .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
        .max_lod(vk::LOD_CLAMP_NONE)
}
