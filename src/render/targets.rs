//! The images that a view is drawn into. A window gets a copy, so that pictures are the same with and without one.
//!
//! A lit view is drawn in linear light, times the exposure, into the scene's colour. Tone mapping then makes the
//! picture from that, once. An unlit view is drawn straight into the picture, so that its colours are exact.

use std::sync::Arc;

use ash::vk::{Format, ImageUsageFlags as Usage};

use super::style::Style;
use super::{Gpu, Shared};
use crate::vulkan::{AttachmentFormats, Image, ImageDesc, Resources};
use crate::{Error, Result};

const SCENE_FORMAT: Format = Format::R16G16B16A16_SFLOAT;
const DEPTH_FORMAT: Format = Format::D32_SFLOAT;
const PICTURE_FORMAT: Format = Format::R8G8B8A8_SRGB;

/// What a pass draws into. A frame goes through these in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    /// The scene's colour, with depth tested and written.
    Opaque,
    /// The same, with depth only tested. Shaders can read it too, as the input image `scene_depth`.
    Transparent,
    /// The picture, with no depth. Shaders can read `scene_depth`, and in a lit view `scene_colour`.
    Picture,
    /// The same at the size at which it is shown. If it was drawn smaller, shaders can read that as `small_picture`.
    Display,
}

impl Target {
    /// For a pipeline that draws into it.
    pub fn formats(self, style: &Style) -> AttachmentFormats {
        if matches!(self, Self::Picture | Self::Display) {
            return AttachmentFormats { colour: Some(PICTURE_FORMAT), depth: None, samples: 1, writes_depth: false };
        }
        AttachmentFormats {
            colour: Some(if style.is_lit() { SCENE_FORMAT } else { PICTURE_FORMAT }),
            depth: Some(DEPTH_FORMAT),
            samples: style.samples,
            writes_depth: self == Self::Opaque,
        }
    }
}

/// All have the size that is shown, so that a change of scale makes no new ones.
/// Only the picture outlasts the frame, so views of one size share the others.
pub(super) struct Targets {
    pub picture: Image,
    /// `None` unless the style is scaled.
    pub small_picture: Option<Arc<Image>>,
    /// `None` in an unlit view.
    pub scene_colour: Option<Arc<Image>>,
    pub depth: Arc<Image>,
}

impl Targets {
    pub fn new(shared: &Shared, size: [u32; 2], style: &Style) -> Result<Self> {
        let gpu = &shared.gpu;
        let [width, height] = size;
        let most = gpu.limits().max_image_dimension2_d.min(gpu.limits().max_framebuffer_width);
        if size.iter().any(|side| !(1..=most).contains(side)) {
            return Err(Error::usage(format!("this device draws 1 to {most} pixels a side, not {width}x{height}")));
        }
        let scene_image = |name: &'static str, format: Format, usage: Usage| {
            let desc = ImageDesc::new(name, size, format, usage | Usage::SAMPLED);
            shared.scratch_image(ImageDesc { samples: style.samples, ..desc })
        };
        let picture = ImageDesc::new(
            "picture",
            size,
            PICTURE_FORMAT,
            Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::SAMPLED,
        );
        let scene_colour = style.is_lit().then(|| scene_image("scene colour", SCENE_FORMAT, Usage::COLOR_ATTACHMENT));
        let small = ImageDesc::new("small picture", size, PICTURE_FORMAT, Usage::COLOR_ATTACHMENT | Usage::SAMPLED);
        Ok(Self {
            small_picture: style.is_scaled.then(|| shared.scratch_image(small)).transpose()?,
            picture: Image::new(&gpu.device, picture)?,
            scene_colour: scene_colour.transpose()?,
            depth: scene_image("scene depth", DEPTH_FORMAT, Usage::DEPTH_STENCIL_ATTACHMENT)?,
        })
    }

    pub fn fit(&self, size: [u32; 2], style: &Style) -> bool {
        self.picture.desc.size == size
            && self.depth.desc.samples == style.samples
            && self.scene_colour.is_some() == style.is_lit()
            && self.small_picture.is_some() == style.is_scaled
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
