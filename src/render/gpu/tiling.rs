//! Small textures that are generated at start-up, and that repeat.

use bytemuck::Pod;

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::registry::SharedPass;
use crate::vulkan::{Image, ImageDesc, Resources, Sampler, repeating};

/// A repeating texture with its sampler, which all views share.
pub(crate) struct TilingTexture {
    /// The texture's name in shaders.
    name: &'static str,
    image: Image,
    sampler: Sampler,
}

impl TilingTexture {
    /// Uploads a texture that shaders will know by the name in `desc`. `texels` holds its mip levels, one after
    /// another.
    pub fn new<T: Pod>(gpu: &Gpu, desc: ImageDesc, texels: &[T]) -> Result<Self> {
        let sampler = Sampler::new(&gpu.device, desc.name, &repeating())?;
        Ok(Self { name: desc.name, image: gpu.filled_image(desc, texels)?, sampler })
    }
}

impl SharedPass for TilingTexture {
    fn provide(&self, resources: &mut Resources) {
        resources.add(self.name, self.image.sampled(&self.sampler));
    }
}

/// The next mip level of an image whose width and height are even.
pub(crate) fn halved<T: Copy>(level: &[T], width: usize, mean: impl Fn([T; 4]) -> T) -> Vec<T> {
    let texel = |index: usize| {
        let first = index / (width / 2) * 2 * width + index % (width / 2) * 2;
        mean([0, 1, width, width + 1].map(|step| level[first + step]))
    };
    (0..level.len() / 4).map(texel).collect()
}
