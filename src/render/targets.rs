//! The images that a frame is drawn into. A window gets a copy, so that pictures are the same with and without one.

use ash::vk::{self, ImageUsageFlags as Usage};

use super::Gpu;
use crate::vulkan::{Access, Attachments, Commands, Image, ImageDesc, PipelineDesc};
use crate::{Error, Result};

const COLOUR_FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

pub(super) struct Targets {
    pub picture: Image,
    depth: Image,
}

impl Targets {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Result<Self> {
        let most = gpu.limits().max_image_dimension2_d.min(gpu.limits().max_framebuffer_width);
        if size.iter().any(|side| !(1..=most).contains(side)) {
            return Err(Error::usage(format!(
                "this device draws 1 to {most} pixels a side, not {}x{}",
                size[0], size[1]
            )));
        }
        let image = |name: &'static str, format: vk::Format, usage: Usage| {
            Image::new(&gpu.device, ImageDesc { name, size, layers: None, format, samples: 1, usage })
        };
        Ok(Self {
            picture: image("picture", COLOUR_FORMAT, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC)?,
            depth: image("depth", DEPTH_FORMAT, Usage::DEPTH_STENCIL_ATTACHMENT)?,
        })
    }

    /// The part of a pipeline's description that makes it fit these targets.
    pub fn pipeline(&self) -> PipelineDesc {
        PipelineDesc { colour: Some(COLOUR_FORMAT), depth: Some(DEPTH_FORMAT), samples: 1, ..PipelineDesc::default() }
    }

    /// Begins the `first` rendering scope of a frame, or a later one. The `last` leaves the finished picture.
    pub fn begin(&self, commands: &mut Commands, first: bool, last: bool) {
        commands.transition(
            &self.picture,
            if first { Access::COPY_FROM.discarded() } else { Access::COLOUR },
            Access::COLOUR,
        );
        commands.transition(&self.depth, if first { Access::DEPTH.discarded() } else { Access::DEPTH }, Access::DEPTH);
        commands.begin_rendering(Attachments {
            colour: Some(&self.picture),
            resolve: None,
            depth: Some(&self.depth),
            clear: first,
            keep: !last,
        });
    }

    /// Makes the finished picture ready to be copied.
    pub fn finish(&self, commands: &mut Commands) {
        commands.transition(&self.picture, Access::COLOUR, Access::COPY_FROM);
    }
}
