//! The images that a frame is drawn into. A window gets a copy, so that pictures are the same with and without one.

use ash::vk::{self, ImageUsageFlags as Usage};

use super::{Gpu, Shading, View};
use crate::vulkan::{Access, Attachments, Commands, Image, ImageDesc, PipelineDesc};
use crate::{Error, Result};

const COLOUR_FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

pub(super) struct Targets {
    pub picture: Image,
    /// What is drawn into instead, and averaged into the picture, if there are several samples to a pixel.
    samples: Option<Image>,
    depth: Image,
}

impl Targets {
    /// The samples to a pixel that a view gets. An unlit one gets one, so that each pixel is the terrain or is not.
    pub fn samples_for(gpu: &Gpu, view: &View) -> u32 {
        let usual = if gpu.device.adapter.is_hardware() { 4 } else { 1 };
        let wanted = if view.shading == Shading::Lit { view.effects.samples.unwrap_or(usual) } else { 1 };
        let offered = gpu.limits().framebuffer_color_sample_counts & gpu.limits().framebuffer_depth_sample_counts;
        [8, 4, 2].into_iter().find(|&count| count <= wanted && offered.as_raw() & count != 0).unwrap_or(1)
    }

    pub fn new(gpu: &Gpu, size: [u32; 2], samples: u32) -> Result<Self> {
        let most = gpu.limits().max_image_dimension2_d.min(gpu.limits().max_framebuffer_width);
        if size.iter().any(|side| !(1..=most).contains(side)) {
            return Err(Error::usage(format!(
                "this device draws 1 to {most} pixels a side, not {}x{}",
                size[0], size[1]
            )));
        }
        let image = |name: &'static str, format: vk::Format, samples: u32, usage: Usage| {
            Image::new(&gpu.device, ImageDesc { name, size, layers: None, format, samples, usage })
        };
        Ok(Self {
            picture: image("picture", COLOUR_FORMAT, 1, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC)?,
            samples: (samples > 1)
                .then(|| image("picture samples", COLOUR_FORMAT, samples, Usage::COLOR_ATTACHMENT))
                .transpose()?,
            depth: image("depth", DEPTH_FORMAT, samples, Usage::DEPTH_STENCIL_ATTACHMENT)?,
        })
    }

    /// The part of a pipeline's description that makes it fit these targets.
    pub fn pipeline(&self) -> PipelineDesc {
        PipelineDesc {
            colour: Some(COLOUR_FORMAT),
            depth: Some(DEPTH_FORMAT),
            samples: self.depth.desc.samples,
            ..PipelineDesc::default()
        }
    }

    /// Begins the `first` rendering scope of a frame, or a later one. The `last` leaves the finished picture.
    pub fn begin(&self, commands: &mut Commands, first: bool, last: bool) {
        commands.transition(
            &self.picture,
            if first { Access::COPY_FROM.discarded() } else { Access::COLOUR },
            Access::COLOUR,
        );
        commands.transition(&self.depth, if first { Access::DEPTH.discarded() } else { Access::DEPTH }, Access::DEPTH);
        if let Some(samples) = &self.samples {
            commands.transition(
                samples,
                if first { Access::COLOUR.discarded() } else { Access::COLOUR },
                Access::COLOUR,
            );
        }
        commands.begin_rendering(Attachments {
            colour: self.samples.as_ref().or(Some(&self.picture)),
            resolve: (last && self.samples.is_some()).then_some(&self.picture),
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
