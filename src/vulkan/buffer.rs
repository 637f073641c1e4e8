//! Buffers. Those that the CPU can see stay mapped for their whole life.

use std::sync::Arc;

use ash::vk;
use bytemuck::Pod;

use super::descriptors::{ResourceId, ResourceInfo};
use super::device::Allocated;
use super::{Device, Memory, Owned, Resource};
use crate::Result;

pub(crate) struct Buffer {
    pub(super) raw: Owned<vk::Buffer>,
    memory: Allocated,
    id: ResourceId,
    name: &'static str,
    bytes: usize,
    usage: vk::BufferUsageFlags,
    purpose: Memory,
}

impl Buffer {
    pub fn new(
        device: &Arc<Device>,
        name: &'static str,
        bytes: usize,
        usage: vk::BufferUsageFlags,
        purpose: Memory,
    ) -> Result<Self> {
        Self::create(device, name, bytes, usage, purpose, purpose == Memory::Staging)
    }

    /// Makes a buffer in the GPU's own memory, which the transfer queue fills and the graphics queue reads.
    pub fn for_transfer_queue(
        device: &Arc<Device>,
        name: &'static str,
        bytes: usize,
        usage: vk::BufferUsageFlags,
    ) -> Result<Self> {
        Self::create(device, name, bytes, usage | vk::BufferUsageFlags::TRANSFER_DST, Memory::Device, true)
    }

    fn create(
        device: &Arc<Device>,
        name: &'static str,
        bytes: usize,
        usage: vk::BufferUsageFlags,
        purpose: Memory,
        is_for_both_queues: bool,
    ) -> Result<Self> {
        let families = [device.graphics.family, device.transfer.family];
        let mut info = vk::BufferCreateInfo::default().size(bytes as u64).usage(usage);
        if is_for_both_queues && families[0] != families[1] {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        // SAFETY: the memory is allocated for this buffer, and lives as long.
        unsafe {
            let raw = device.own(device.raw.create_buffer(&info, None)?, name);
            let memory = device.allocate(name, device.raw.get_buffer_memory_requirements(*raw), purpose, true)?;
            device.raw.bind_buffer_memory(*raw, memory.allocation.memory(), memory.allocation.offset())?;
            Ok(Self { raw, memory, id: ResourceId::new(), name, bytes, usage, purpose })
        }
    }

    /// Makes a buffer for the GPU to copy to and the CPU to read.
    pub fn readback(device: &Arc<Device>, bytes: usize) -> Result<Self> {
        Self::new(device, "readback", bytes, vk::BufferUsageFlags::TRANSFER_DST, Memory::Readback)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The whole buffer, for binding to a descriptor.
    pub fn resource(&self) -> Resource {
        let info = vk::DescriptorBufferInfo { buffer: *self.raw, offset: 0, range: vk::WHOLE_SIZE };
        Resource { id: self.id, info: ResourceInfo::Buffer(info) }
    }

    /// A new, empty buffer like this one.
    pub fn resized(&self, bytes: usize) -> Result<Self> {
        Self::new(&self.raw.device, self.name, bytes, self.usage, self.purpose)
    }

    /// Makes room for `bytes`, losing the contents if it has to grow. The GPU must not be using it.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            *self = self.resized(bytes.next_power_of_two())?;
        }
        Ok(())
    }

    /// Replaces the contents, growing if need be. The GPU must not be using it.
    pub fn fill<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.reserve(size_of_val(values))?;
        self.mapped()[..values.len()].copy_from_slice(values);
        Ok(())
    }

    /// As [`Buffer::fill`], but straight from an iterator.
    pub fn fill_from<T: Pod>(&mut self, values: impl ExactSizeIterator<Item = T>) -> Result<()> {
        self.reserve(values.len() * size_of::<T>())?;
        self.mapped().iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        Ok(())
    }

    /// The bytes of a readback buffer.
    pub fn contents(&self) -> &[u8] {
        &self.memory.allocation.mapped_slice().expect("a buffer that the CPU can see")[..self.bytes]
    }

    /// The buffer's mapped memory. It may be write-combined, so write it in order and do not read it.
    pub fn mapped<T: Pod>(&mut self) -> &mut [T] {
        let bytes = self.memory.allocation.mapped_slice_mut().expect("a buffer that the CPU can see");
        bytemuck::cast_slice_mut(&mut bytes[..self.bytes - self.bytes % size_of::<T>()])
    }
}
