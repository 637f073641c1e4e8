//! One of something for each frame in flight, so that the CPU writes one while the GPU reads another.

use std::ops::{Index, IndexMut};

use ash::vk::BufferUsageFlags;

use crate::Result;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::render::Gpu;
use crate::vulkan::{Buffer, Memory};

/// A buffer starts with this much room, and grows when it is filled with more.
const FIRST_BYTES: usize = 64 << 10;

/// One `T` for each frame in flight, indexed by the frame's slot.
pub(crate) struct PerFrame<T>(Vec<T>);

impl<T> PerFrame<T> {
    pub fn new(mut make: impl FnMut() -> Result<T>) -> Result<Self> {
        (0..FRAMES_IN_FLIGHT).map(|_| make()).collect::<Result<_>>().map(Self)
    }
}

impl PerFrame<Buffer> {
    /// Makes buffers for the CPU to write and the GPU to draw from.
    pub fn buffers(gpu: &Gpu, name: &'static str, usage: BufferUsageFlags) -> Result<Self> {
        Self::new(|| Buffer::new(&gpu.device, name, FIRST_BYTES, usage, Memory::Upload))
    }

    /// Makes uniform buffers that each hold one `T`.
    pub fn uniforms<T>(gpu: &Gpu, name: &'static str) -> Result<Self> {
        Self::new(|| Buffer::new(&gpu.device, name, size_of::<T>(), BufferUsageFlags::UNIFORM_BUFFER, Memory::Upload))
    }

    /// Makes staging buffers for the CPU to write and the GPU to copy from.
    pub fn staging(gpu: &Gpu, name: &'static str, bytes: usize) -> Result<Self> {
        Self::new(|| Buffer::new(&gpu.device, name, bytes, BufferUsageFlags::TRANSFER_SRC, Memory::Staging))
    }
}

impl<T> Index<usize> for PerFrame<T> {
    type Output = T;

    fn index(&self, slot: usize) -> &T {
        &self.0[slot]
    }
}

impl<T> IndexMut<usize> for PerFrame<T> {
    fn index_mut(&mut self, slot: usize) -> &mut T {
        &mut self.0[slot]
    }
}

/// A deletion queue: it keeps resources that have been replaced until no frame in flight can be using them.
pub(crate) struct DeletionQueue<T>(Vec<(usize, T)>);

impl<T> Default for DeletionQueue<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> DeletionQueue<T> {
    pub fn keep(&mut self, replaced: T) {
        self.0.push((FRAMES_IN_FLIGHT, replaced));
    }

    /// Drops the resources that no frame can still be using. Call this once in each frame.
    pub fn tick(&mut self) {
        self.0.iter_mut().for_each(|(frames_left, _)| *frames_left -= 1);
        self.0.retain(|(frames_left, _)| *frames_left > 0);
    }
}
