//! The images that a view is drawn into. A window gets a copy, so that pictures are the same with and without one.
//!
//! A lit view is drawn in linear light, times the exposure, into the scene's colour. Tone mapping then makes the
//! picture from that, once. An unlit view is drawn straight into the picture, so that its colours are exact.

use std::sync::Arc;

use ash::vk::{Format, ImageUsageFlags as Usage};

use crate::render::frame::phase::{DEPTH_FORMAT, PICTURE_FORMAT, SCENE_FORMAT};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::{Gpu, Shared};
use crate::vulkan::{Image, ImageDesc, Resources};
use crate::{Error, Result};

/// A view's render targets. Each has the size that is shown, so that a change of render scale makes no new ones. Only
/// the picture outlasts the frame, so views of one size share the others.
pub(crate) struct Targets {
    pub picture: Image,
    /// The picture before it is enlarged, or `None` if the view is drawn at its full size.
    pub small_picture: Option<Arc<Image>>,
    /// The scene in linear light, before tone mapping, or `None` in an unlit view.
    pub scene_colour: Option<Arc<Image>>,
    pub depth: Arc<Image>,
}

impl Targets {
    pub fn new(shared: &Shared, size: [u32; 2], key: &PipelineKey) -> Result<Self> {
        let gpu = &shared.gpu;
        let [width, height] = size;
        let most = gpu.limits().max_image_dimension2_d.min(gpu.limits().max_framebuffer_width);
        if size.iter().any(|side| !(1..=most).contains(side)) {
            return Err(Error::usage(format!("this device draws 1 to {most} pixels a side, not {width}x{height}")));
        }
        let scene_image = |name: &'static str, format: Format, usage: Usage| {
            let desc = ImageDesc::new(name, size, format, usage | Usage::SAMPLED);
            shared.scratch_image(ImageDesc { samples: key.samples, ..desc })
        };
        let picture = ImageDesc::new(
            "picture",
            size,
            PICTURE_FORMAT,
            Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::SAMPLED,
        );
        let scene_colour = key.is_lit().then(|| scene_image("scene colour", SCENE_FORMAT, Usage::COLOR_ATTACHMENT));
        let small = ImageDesc::new("small picture", size, PICTURE_FORMAT, Usage::COLOR_ATTACHMENT | Usage::SAMPLED);
        Ok(Self {
            small_picture: key.is_scaled.then(|| shared.scratch_image(small)).transpose()?,
            picture: Image::new(&gpu.device, picture)?,
            scene_colour: scene_colour.transpose()?,
            depth: scene_image("scene depth", DEPTH_FORMAT, Usage::DEPTH_STENCIL_ATTACHMENT)?,
        })
    }

    pub fn fit(&self, size: [u32; 2], key: &PipelineKey) -> bool {
        self.picture.desc.size == size
            && self.depth.desc.samples == key.samples
            && self.scene_colour.is_some() == key.is_lit()
            && self.small_picture.is_some() == key.is_scaled
    }

    pub fn provide(&self, gpu: &Gpu, resources: &mut Resources) {
        resources.add("picture", self.picture.sampled(&gpu.bilinear));
        resources.add("scene_depth", self.depth.sampled(&gpu.nearest));
        if let Some(picture) = &self.small_picture {
            resources.add("small_picture", picture.sampled(&gpu.bilinear));
        }
        if let Some(colour) = &self.scene_colour {
            resources.add("scene_colour", colour.sampled(&gpu.nearest));
        }
    }
}
