//! The models in the GPU's own memory: all meshes in one pair of buffers, and their materials.

use std::ops::Range;
use std::sync::Arc;

use ash::vk::BufferUsageFlags as Usage;

use crate::Result;
use crate::render::Gpu;
use crate::render::models::materials::Materials;
use crate::scene::{Alpha, MaterialId, Models};
use crate::vulkan::{Buffer, Image};

pub(crate) struct ModelStore {
    pub vertices: Buffer,
    pub indices: Buffer,
    /// For each mesh, its materials with their runs of triangles.
    pub meshes: Vec<Vec<(MaterialId, Range<usize>)>>,
    pub materials: Materials,
    /// Some material is blended.
    pub has_glass: bool,
}

impl ModelStore {
    /// `uploaded` are the first of the models' textures.
    pub fn new(gpu: &mut Gpu, models: &Models, uploaded: &[Arc<Image>]) -> Result<Self> {
        Ok(Self {
            vertices: gpu.filled_mesh_buffer(
                "model vertices",
                bytemuck::cast_slice(models.vertices()),
                Usage::VERTEX_BUFFER,
            )?,
            indices: gpu.filled_mesh_buffer(
                "model indices",
                bytemuck::cast_slice(models.triangles()),
                Usage::INDEX_BUFFER,
            )?,
            meshes: models.meshes().iter().map(|mesh| mesh.primitives.clone()).collect(),
            materials: Materials::new(gpu, models, uploaded)?,
            has_glass: models.palette().materials.iter().any(|material| material.alpha == Alpha::Blend),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.meshes.is_empty()
    }
}
