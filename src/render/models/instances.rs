//! A list of model instances on its way to the GPU, and its indirect draws: one for each material.

use std::mem::offset_of;

use ash::vk::{self, BufferUsageFlags as Usage, Format, VertexInputRate};

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::models::materials::GpuMaterial;
use crate::render::models::pool::ModelPool;
use crate::scene::{DrawList, Instance, MaterialId, ModelId, ModelVertex};
use crate::vulkan::Buffer;
use crate::vulkan::glsl::VertexStream;

const ROW_BYTES: usize = size_of::<[f32; 4]>();

/// The vertex streams that [`Instances::draw`] binds: a model's vertices, and the instances.
pub(crate) const MODEL_STREAMS: &[VertexStream] = &[
    VertexStream {
        stride: size_of::<ModelVertex>(),
        rate: VertexInputRate::VERTEX,
        attributes: &[
            ("position", Format::R32G32B32_SFLOAT, offset_of!(ModelVertex, position)),
            ("normal", Format::R32G32B32_SFLOAT, offset_of!(ModelVertex, normal)),
            ("uv", Format::R32G32B32A32_SFLOAT, offset_of!(ModelVertex, uv)),
            ("colour", Format::R8G8B8A8_UNORM, offset_of!(ModelVertex, colour)),
            ("metallic_roughness", Format::R8G8B8A8_UNORM, offset_of!(ModelVertex, metallic_roughness)),
        ],
    },
    VertexStream {
        stride: size_of::<Instance>(),
        rate: VertexInputRate::INSTANCE,
        attributes: &[
            ("to_world_x", Format::R32G32B32A32_SFLOAT, offset_of!(Instance, rows)),
            ("to_world_y", Format::R32G32B32A32_SFLOAT, offset_of!(Instance, rows) + ROW_BYTES),
            ("to_world_z", Format::R32G32B32A32_SFLOAT, offset_of!(Instance, rows) + 2 * ROW_BYTES),
            ("tint", Format::R8G8B8A8_UNORM, offset_of!(Instance, tint)),
        ],
    },
];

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

/// One primitive of one mesh, with all its instances.
struct ListedDraw {
    /// The draws with one key are made together: the key is their group of materials, and their arena's number.
    key: (MaterialId, u64),
    model: ModelId,
    /// The material's number within the model.
    material: usize,
    draw: IndirectDraw,
}

pub(crate) struct Instances {
    instances: PerFrame<Buffer>,
    draws: PerFrame<Buffer>,
    /// This frame's draws, sorted by their keys.
    listed: Vec<ListedDraw>,
}

impl Instances {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            instances: PerFrame::buffers(gpu, "model instances", Usage::VERTEX_BUFFER)?,
            draws: PerFrame::buffers(gpu, "model draws", Usage::INDIRECT_BUFFER)?,
            listed: Vec::new(),
        })
    }

    /// Writes the instances and draws for a list, leaving out models that are not resident yet. Materials for which
    /// `group_of` gives the same id are drawn together, and those for which it gives `None` are not drawn.
    pub fn fill(
        &mut self,
        slot: usize,
        pool: &ModelPool,
        list: &DrawList,
        group_of: impl Fn(&GpuMaterial) -> Option<MaterialId>,
    ) -> Result<()> {
        self.instances[slot].reserve(list.batches().map(|(.., instances)| size_of_val(instances)).sum())?;
        let written = self.instances[slot].mapped::<Instance>();
        let mut first = 0;
        self.listed.clear();
        for (id, mesh, instances) in list.batches() {
            let Some(model) = pool.get(id) else { continue };
            let listed_before = self.listed.len();
            for (material, triangles) in &model.geometry.meshes[mesh].primitives {
                let Some(group) = group_of(&model.materials[*material]) else { continue };
                let draw = IndirectDraw {
                    index_count: 3 * triangles.len() as u32,
                    instance_count: instances.len() as u32,
                    first_index: model.meshes.first_index() + 3 * triangles.start as u32,
                    vertex_offset: model.meshes.first_vertex(),
                    first_instance: first as u32,
                };
                let key = (group, model.meshes.arena_number());
                self.listed.push(ListedDraw { key, model: id, material: *material, draw });
            }
            if self.listed.len() > listed_before {
                written[first..][..instances.len()].copy_from_slice(instances);
                first += instances.len();
            }
        }
        self.listed.sort_unstable_by_key(|listed| (listed.key, listed.draw.first_index));
        self.draws[slot].fill_from(self.listed.iter().map(|listed| listed.draw))
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// Records one indirect draw for each group. Before each, `set_up` is given one of the group's materials, and may
    /// bind a pipeline that takes [`MODEL_STREAMS`] and a material.
    pub fn draw(&self, recorder: &mut Recorder<'_>, set_up: impl Fn(&mut Recorder<'_>, &GpuMaterial)) {
        let pool = &recorder.shared.models;
        recorder.commands.bind_vertices(1, &self.instances[recorder.slot]);
        let mut first = 0;
        for run in self.listed.chunk_by(|a, b| a.key == b.key) {
            let model = pool.get(run[0].model).expect("the pool does not change within a frame");
            let material = &model.materials[run[0].material];
            set_up(recorder, material);
            recorder.bind_per_draw(&material.set);
            recorder.commands.bind_vertices(0, model.meshes.buffer());
            recorder.commands.bind_indices(model.meshes.buffer(), vk::IndexType::UINT32);
            recorder.commands.draw_indirect(&self.draws[recorder.slot], first..first + run.len());
            first += run.len();
        }
    }
}
