//! A small texture that we make ourselves, and that repeats.

use bytemuck::Pod;

use super::Gpu;
use crate::Result;
use crate::vulkan::{Image, ImageDesc, Resource, Sampler, repeating};

pub(super) struct Tiling {
    image: Image,
    sampler: Sampler,
}

impl Tiling {
    /// `texels` are each mip level's, one after another.
    pub fn new<T: Pod>(gpu: &Gpu, desc: ImageDesc, texels: &[T]) -> Result<Self> {
        Ok(Self {
            image: gpu.filled_image(desc, texels)?,
            sampler: Sampler::new(&gpu.device, desc.name, &repeating())?,
        })
    }

    pub fn resource(&self) -> Resource {
        self.image.sampled(&self.sampler)
    }
}

/// The next mip level of an image whose width and height are even.
pub(super) fn halved<T: Copy>(level: &[T], width: usize, mean: impl Fn([T; 4]) -> T) -> Vec<T> {
    let texel = |index: usize| {
        let first = index / (width / 2) * 2 * width + index % (width / 2) * 2;
        mean([0, 1, width, width + 1].map(|step| level[first + step]))
    };
    (0..level.len() / 4).map(texel).collect()
}
