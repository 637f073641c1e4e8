//! Indirect draws of models' meshes, sorted so that all which share a material are made together.

use std::mem::offset_of;
use std::ops::{Range, RangeBounds};

use ash::vk::{self, BufferUsageFlags as Usage, Format, VertexInputRate};

use super::materials::GpuMaterial;
use super::pool::ModelPool;
use crate::Result;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::render::Gpu;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::scene::{MaterialId, ModelId, ModelVertex};
use crate::vulkan::Buffer;
use crate::vulkan::glsl::VertexStream;

/// The vertex stream that [`ModelDraws::record`] binds.
pub(crate) const MODEL_VERTICES: VertexStream = VertexStream {
    stride: size_of::<ModelVertex>(),
    rate: VertexInputRate::VERTEX,
    attributes: &[
        ("position", Format::R32G32B32_SFLOAT, offset_of!(ModelVertex, position)),
        ("normal", Format::R32G32B32_SFLOAT, offset_of!(ModelVertex, normal)),
        ("uv", Format::R32G32B32A32_SFLOAT, offset_of!(ModelVertex, uv)),
        ("colour", Format::R8G8B8A8_UNORM, offset_of!(ModelVertex, colour)),
        ("metallic_roughness", Format::R8G8B8A8_UNORM, offset_of!(ModelVertex, metallic_roughness)),
    ],
};

/// A `VkDrawIndexedIndirectCommand`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct IndirectDraw {
    pub index_count: u32,
    pub instance_count: u32,
    pub first_index: u32,
    pub vertex_offset: u32,
    pub first_instance: u32,
}

/// One of a model's meshes, and the run of instances to draw it with.
#[derive(Clone, Copy)]
pub(crate) struct InstancedMesh {
    pub model: ModelId,
    pub mesh: usize,
    pub first_instance: u32,
    pub instances: u32,
}

/// One primitive of one mesh, with all its instances.
struct ListedDraw {
    /// The draws with one key are made together: the key is their rank, their group of materials and their arena's number.
    key: (usize, MaterialId, u64),
    model: ModelId,
    /// The material's number within the model.
    material: usize,
    draw: IndirectDraw,
}

pub(crate) struct ModelDraws {
    listed: Vec<ListedDraw>,
    /// The runs of `listed` that have one key.
    runs: Vec<Range<usize>>,
    buffers: PerFrame<Buffer>,
    /// Whether each frame's buffer holds the draws that are listed.
    is_uploaded: [bool; FRAMES_IN_FLIGHT],
}

impl ModelDraws {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let buffers = PerFrame::buffers(gpu, "model draws", Usage::INDIRECT_BUFFER)?;
        Ok(Self { listed: Vec::new(), runs: Vec::new(), buffers, is_uploaded: Default::default() })
    }

    pub fn clear(&mut self) {
        self.listed.clear();
    }

    /// Lists a mesh's primitives, unless its model is not resident, and returns how many triangles that adds. Lower
    /// ranks are drawn first. Within a rank, materials for which `group_of` gives the same id are drawn together, and
    /// those for which it gives `None` are not drawn.
    pub fn add(
        &mut self,
        pool: &ModelPool,
        instanced: InstancedMesh,
        rank: usize,
        group_of: impl Fn(&GpuMaterial) -> Option<MaterialId>,
    ) -> usize {
        let Some(model) = pool.get(instanced.model) else { return 0 };
        let mut added = 0;
        for (material, triangles) in &model.geometry.meshes[instanced.mesh].primitives {
            let Some(group) = group_of(&model.materials[*material]) else { continue };
            let draw = IndirectDraw {
                index_count: 3 * triangles.len() as u32,
                instance_count: instanced.instances,
                first_index: model.meshes.first_index() + 3 * triangles.start as u32,
                vertex_offset: model.meshes.first_vertex(),
                first_instance: instanced.first_instance,
            };
            let key = (rank, group, model.meshes.arena_number());
            self.listed.push(ListedDraw { key, model: instanced.model, material: *material, draw });
            added += triangles.len() * instanced.instances as usize;
        }
        added
    }

    /// Ends a listing. Draws with one key keep the order in which they were added.
    pub fn sort(&mut self) {
        self.listed.sort_by_key(|listed| listed.key);
        self.runs.clear();
        for run in self.listed.chunk_by(|a, b| a.key == b.key) {
            let first = self.runs.last().map_or(0, |last| last.end);
            self.runs.push(first..first + run.len());
        }
        self.is_uploaded = Default::default();
    }

    /// Writes the draws for a frame, unless its buffer has them already.
    pub fn upload(&mut self, slot: usize) -> Result<()> {
        if !self.is_uploaded[slot] {
            self.buffers[slot].fill_from(self.listed.iter().map(|listed| listed.draw))?;
            self.is_uploaded[slot] = true;
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// Records one indirect draw for each group in some ranks. Before each, `set_up` is given one of the group's
    /// materials, and may bind a pipeline that takes [`MODEL_VERTICES`] and a material.
    pub fn record(
        &self,
        recorder: &mut Recorder<'_>,
        pool: &ModelPool,
        ranks: impl RangeBounds<usize>,
        mut set_up: impl FnMut(&mut Recorder<'_>, &GpuMaterial),
    ) {
        let mut bound_arena = None;
        for run in &self.runs {
            let ListedDraw { key: (rank, _, arena), model, material, .. } = self.listed[run.start];
            if !ranks.contains(&rank) {
                continue;
            }
            let model = pool.get(model).expect("a model stays in the pool while it is listed");
            let material = &model.materials[material];
            set_up(recorder, material);
            recorder.bind_per_draw(&material.set);
            if bound_arena.replace(arena) != Some(arena) {
                recorder.commands.bind_vertices(0, model.meshes.buffer());
                recorder.commands.bind_indices(model.meshes.buffer(), vk::IndexType::UINT32);
            }
            recorder.commands.draw_indirect(&self.buffers[recorder.slot], run.clone());
        }
    }
}
