//! Meshes and textures in staging buffers, on their way to the GPU's own memory.

use std::sync::Arc;

use ash::vk::BufferUsageFlags;

use super::arenas::GpuMeshes;
use crate::Result;
use crate::vulkan::{Buffer, Commands, Device, Image, Memory};

/// Each copy keeps its destination alive, since a model may be removed while it is being uploaded.
#[derive(Default)]
pub(super) struct StagedCopies {
    meshes: Vec<(Buffer, Arc<GpuMeshes>)>,
    /// Each image's staging buffer, with the offset there of each mip level.
    images: Vec<(Buffer, Vec<usize>, Arc<Image>)>,
    bytes: usize,
}

impl StagedCopies {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Stages a model's vertices and then its indices.
    pub fn add_meshes(&mut self, device: &Arc<Device>, parts: [&[u8]; 2], meshes: &Arc<GpuMeshes>) -> Result<()> {
        let (staging, _) = self.stage(device, &parts)?;
        self.meshes.push((staging, meshes.clone()));
        Ok(())
    }

    /// Stages each of an image's mip levels.
    pub fn add_image(&mut self, device: &Arc<Device>, levels: &[impl AsRef<[u8]>], image: &Arc<Image>) -> Result<()> {
        let (staging, offsets) = self.stage(device, levels)?;
        self.images.push((staging, offsets, image.clone()));
        Ok(())
    }

    /// Writes some runs of bytes end to end into a new staging buffer. Also returns the offset of each.
    fn stage(&mut self, device: &Arc<Device>, parts: &[impl AsRef<[u8]>]) -> Result<(Buffer, Vec<usize>)> {
        let bytes = parts.iter().map(|part| part.as_ref().len()).sum();
        let mut staging = Buffer::new(device, "model staging", bytes, BufferUsageFlags::TRANSFER_SRC, Memory::Staging)?;
        let mut offsets = Vec::new();
        let mut offset = 0;
        for part in parts.iter().map(AsRef::as_ref) {
            staging.mapped()[offset..][..part.len()].copy_from_slice(part);
            offsets.push(offset);
            offset += part.len();
        }
        self.bytes += bytes;
        Ok((staging, offsets))
    }

    /// Records the copies for the transfer queue.
    pub fn record(&self, device: &Arc<Device>) -> Result<Commands> {
        let mut commands = Commands::new(device, device.transfer, "model uploads")?;
        commands.begin()?;
        for (staging, meshes) in &self.meshes {
            commands.copy_buffer(staging, meshes.buffer(), meshes.first_byte());
        }
        for (staging, offsets, image) in &self.images {
            commands.fill_new_image(image, |commands| {
                for (mip_level, &offset) in (0..).zip(offsets) {
                    commands.copy_to_image(staging, offset, image, 0, mip_level);
                }
            });
        }
        commands.end()?;
        Ok(commands)
    }
}
