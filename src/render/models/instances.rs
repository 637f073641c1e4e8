//! A list of model instances on its way to the GPU, and its indirect draws: one for each material.

use std::mem::offset_of;

use ash::vk::{BufferUsageFlags as Usage, Format, VertexInputRate};

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::models::draws::{InstancedMesh, MODEL_VERTICES, ModelDraws};
use crate::render::models::materials::GpuMaterial;
use crate::render::models::pool::ModelPool;
use crate::scene::{DrawList, Instance, MaterialId};
use crate::vulkan::Buffer;
use crate::vulkan::glsl::VertexStream;

const ROW_BYTES: usize = size_of::<[f32; 4]>();

/// The vertex streams that [`Instances::draw`] binds: a model's vertices, and the instances.
pub(crate) const MODEL_STREAMS: &[VertexStream] = &[
    MODEL_VERTICES,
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

pub(crate) struct Instances {
    instances: PerFrame<Buffer>,
    draws: ModelDraws,
}

impl Instances {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            instances: PerFrame::buffers(gpu, "model instances", Usage::VERTEX_BUFFER)?,
            draws: ModelDraws::new(gpu)?,
        })
    }

    /// Writes the instances and draws for a list, leaving out models that are not resident yet. `group_of` is as for
    /// [`ModelDraws::add`].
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
        self.draws.clear();
        for (model, mesh, instances) in list.batches() {
            let instanced =
                InstancedMesh { model, mesh, first_instance: first as u32, instances: instances.len() as u32 };
            if self.draws.add(pool, instanced, 0, &group_of) > 0 {
                written[first..][..instances.len()].copy_from_slice(instances);
                first += instances.len();
            }
        }
        self.draws.sort();
        self.draws.upload(slot)
    }

    pub fn is_empty(&self) -> bool {
        self.draws.is_empty()
    }

    /// As [`ModelDraws::record`]. A pipeline must take [`MODEL_STREAMS`].
    pub fn draw(&self, recorder: &mut Recorder<'_>, set_up: impl Fn(&mut Recorder<'_>, &GpuMaterial)) {
        recorder.commands.bind_vertices(1, &self.instances[recorder.slot]);
        self.draws.record(recorder, &recorder.shared.models, .., set_up);
    }
}
