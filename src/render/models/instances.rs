//! A list of model instances on its way to the GPU, and its indirect draws: one for each material.

use std::mem::offset_of;

use ash::vk::{self, BufferUsageFlags as Usage, Format, VertexInputRate};

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::models::store::ModelStore;
use crate::scene::{DrawList, Instance, MaterialId, ModelVertex};
use crate::vulkan::glsl::VertexStream;
use crate::vulkan::{Buffer, Commands};

const ROW_BYTES: usize = size_of::<[f32; 4]>();

/// What [`Instances::draw`] binds.
pub(crate) const MODEL_STREAMS: &[VertexStream] = &[
    VertexStream {
        stride: size_of::<ModelVertex>(),
        rate: VertexInputRate::VERTEX,
        attributes: &[
            ("position", Format::R32G32B32_SFLOAT, offset_of!(ModelVertex, position)),
            ("normal", Format::R32G32B32_SFLOAT, offset_of!(ModelVertex, normal)),
            ("texels", Format::R32G32B32A32_SFLOAT, offset_of!(ModelVertex, texels)),
            ("colour", Format::R8G8B8A8_UNORM, offset_of!(ModelVertex, colour)),
            ("finish", Format::R8G8B8A8_UNORM, offset_of!(ModelVertex, finish)),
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

pub(crate) struct Instances {
    instances: PerFrame<Buffer>,
    draws: PerFrame<Buffer>,
    /// In order of material.
    listed: Vec<(MaterialId, IndirectDraw)>,
}

impl Instances {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            instances: PerFrame::buffers(gpu, "model instances", Usage::VERTEX_BUFFER)?,
            draws: PerFrame::buffers(gpu, "model draws", Usage::INDIRECT_BUFFER)?,
            listed: Vec::new(),
        })
    }

    /// `drawn_as` gives the material that each is drawn with, or `None` to leave it out.
    pub fn fill(
        &mut self,
        slot: usize,
        store: &ModelStore,
        list: &DrawList,
        drawn_as: impl Fn(MaterialId) -> Option<MaterialId>,
    ) -> Result<()> {
        self.instances[slot].reserve(list.batches().map(|(_, instances)| size_of_val(instances)).sum())?;
        let written = self.instances[slot].mapped::<Instance>();
        let mut first = 0;
        self.listed.clear();
        for (mesh, instances) in list.batches() {
            let listed_before = self.listed.len();
            for (material, triangles) in &store.meshes[mesh] {
                let draw = IndirectDraw {
                    index_count: 3 * triangles.len() as u32,
                    instance_count: instances.len() as u32,
                    first_index: 3 * triangles.start as u32,
                    vertex_offset: 0,
                    first_instance: first as u32,
                };
                self.listed.extend(drawn_as(*material).map(|material| (material, draw)));
            }
            if self.listed.len() > listed_before {
                written[first..][..instances.len()].copy_from_slice(instances);
                first += instances.len();
            }
        }
        self.listed.sort_unstable_by_key(|(material, draw)| (*material, draw.first_index));
        self.draws[slot].fill_from(self.listed.iter().map(|(_, draw)| *draw))
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    pub fn bind(&self, commands: &mut Commands, slot: usize, store: &ModelStore) {
        commands.bind_vertices(0, &store.vertices);
        commands.bind_vertices(1, &self.instances[slot]);
    }

    /// Before each material, `set_up` may bind a pipeline. That must take [`MODEL_STREAMS`] and a material.
    pub fn draw(&self, recorder: &mut Recorder<'_>, set_up: impl Fn(&mut Recorder<'_>, MaterialId)) {
        let store = &recorder.shared.models;
        self.bind(recorder.commands, recorder.slot, store);
        recorder.commands.bind_indices(&store.indices, vk::IndexType::UINT32);
        let mut first = 0;
        for run in self.listed.chunk_by(|a, b| a.0 == b.0) {
            let material = run[0].0;
            set_up(recorder, material);
            recorder.bind_per_draw(&store.materials.each[material].set);
            recorder.commands.draw_indirect(&self.draws[recorder.slot], first..first + run.len());
            first += run.len();
        }
    }
}
