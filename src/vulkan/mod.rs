//! Vulkan 1.3, behind owning types that free themselves and carry a debug name. It knows nothing of terrain.
//!
//! Nothing here waits for the GPU on drop: whoever owns an object keeps it until the frames that use it have finished.

mod access;
mod adapter;
mod barriers;
mod buffer;
mod commands;
mod compiler;
mod copy;
mod descriptors;
mod device;
mod draw;
pub(crate) mod glsl;
mod held_images;
mod image;
mod instance;
mod pipeline;
mod present_queue;
mod queries;
mod queue;
mod sampler;
mod shader;
mod surface;
mod swapchain;

pub(crate) use access::Access;
pub(crate) use adapter::Memory;
pub(crate) use barriers::TrackedImage;
pub(crate) use buffer::Buffer;
pub(crate) use commands::Commands;
pub(crate) use descriptors::{DescriptorSet, PipelineLayout, Resource, Resources};
pub(crate) use device::Device;
use device::Owned;
pub(crate) use draw::{Attachment, Load};
pub(crate) use image::{Image, ImageDesc};
pub(crate) use instance::Instance;
pub(crate) use pipeline::{AttachmentFormats, Blend, Pipeline, PipelineDesc, Pipelines};
#[cfg(test)]
pub(crate) use present_queue::PresentQueue;
pub use queries::PassTime;
pub(crate) use queue::{SemaphoreOp, Timeline};
pub(crate) use sampler::{Sampler, bilinear, repeating};
pub(crate) use shader::{Rewriter, ShaderSources, ShaderText};
pub(crate) use surface::{Window, WindowSurface};
pub use swapchain::PresentMode;
pub(crate) use swapchain::Swapchain;

use ash::vk;

use crate::Error;

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        Self::graphics(match result {
            vk::Result::ERROR_DEVICE_LOST => {
                "the GPU was lost: its driver reset or it was unplugged; start again".into()
            }
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                "the GPU is out of memory; lower `RendererOptions::texture_pages` or `Lens::size_px`".into()
            }
            vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                "the Vulkan driver is out of main memory; close other programs".into()
            }
            other => format!("Vulkan failed: {other} ({other:?})"),
        })
    }
}
