//! The footprints of surveys on the GPU, within which the terrain is not drawn.

use ash::vk::BufferUsageFlags as Usage;
use glam::{DVec2, Vec4};

use super::view_meshes::ViewMeshes;
use crate::Result;
use crate::meshes::{FOOTPRINT_SIDE, Layers, MAX_TILESETS};
use crate::render::{Gpu, Shared};
use crate::vulkan::glsl::Declaration::{self, Group, Int, Specialization, StorageBuffer};
use crate::vulkan::{Access, Buffer, Commands, Memory};

/// What `footprints.glsl` needs, beside the frame's uniforms.
pub(crate) const FOOTPRINTS: Declaration = Group(&[
    StorageBuffer("footprint_bits", "uint"),
    Specialization("HAS_FOOTPRINTS", "bool"),
    Int("FOOTPRINT_SIDE", FOOTPRINT_SIDE),
]);

/// The cells of every footprint, one after another.
pub(crate) struct FootprintBits {
    pub buffer: Buffer,
    /// What the next submission is to copy into the buffer.
    staging: Option<Buffer>,
}

impl FootprintBits {
    pub fn new(gpu: &Gpu, layers: Option<&Layers>) -> Result<Self> {
        let footprints = layers.into_iter().flat_map(Layers::footprints);
        let words = Vec::from_iter(footprints.flat_map(|footprint| &footprint.cells.words).copied());
        let bytes = size_of_val(&*words).max(size_of::<Vec4>());
        let usage = Usage::STORAGE_BUFFER | Usage::TRANSFER_DST;
        let mut bits =
            Self { buffer: Buffer::new(&gpu.device, "footprints", bytes, usage, Memory::Device)?, staging: None };
        if !words.is_empty() {
            let staging = Buffer::new(&gpu.device, "footprint staging", bytes, Usage::TRANSFER_SRC, Memory::Staging)?;
            bits.staging.insert(staging).fill(&words)?;
        }
        Ok(bits)
    }

    pub fn copy_arrivals(&self, commands: &mut Commands) {
        if let Some(staging) = &self.staging {
            commands.update(Access::TRANSFER_WRITE, |commands| commands.copy_buffer(staging, &self.buffer, 0));
        }
    }

    /// Releases the staging buffer. Call this once [`FootprintBits::copy_arrivals`] has been submitted.
    pub fn retire_arrivals(&mut self, gpu: &mut Gpu) {
        self.staging.take().into_iter().for_each(|staging| gpu.retire(staging));
    }
}

/// Where each footprint lies: its corner in grid coordinates from `anchor`, and its cells to a post. One whose survey the
/// view does not show whole lies nowhere, so that the terrain fills its holes. Also returns how many there are.
pub(crate) fn placings(shared: &Shared, meshes: &ViewMeshes, anchor: DVec2) -> ([Vec4; MAX_TILESETS], i32) {
    const NOWHERE: Vec4 = Vec4::new(1e30, 1e30, 1.0, 1.0);
    let mut placings = [NOWHERE; MAX_TILESETS];
    let mut count = 0;
    let layers = shared.meshes.iter().flat_map(|meshes| &meshes.store.layers.each);
    for (number, layer) in layers.enumerate() {
        let Some(footprint) = &layer.footprint else { continue };
        if meshes.shows_whole(number) {
            let corner = shared.database().grid().offset(anchor, footprint.centre) - footprint.size / 2.0;
            placings[count] = (corner.as_vec2(), (FOOTPRINT_SIDE as f64 / footprint.size).as_vec2()).into();
        }
        count += 1;
    }
    (placings, if meshes.shows_a_survey(shared) { count as i32 } else { 0 })
}
