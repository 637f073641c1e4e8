//! The model pass: all meshes in one pair of buffers, all textures in one array, and one indirect draw of a view's
//! instances.

use std::mem::offset_of;

use ash::vk::{self, BufferUsageFlags as Usage, Format};
use glam::{DMat3, Vec4};
use image::{RgbaImage, imageops};

use super::{Gpu, Shading};
use crate::Result;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::scene::{DrawList, Instance, Models, Vertex};
use crate::vulkan::{
    Access, Buffer, Commands, Image, ImageDesc, Layout, Memory, Owned, PipelineDesc, Resource, VertexStream,
};

const ROW_BYTES: usize = size_of::<[f32; 4]>();

pub(super) const STREAMS: &[VertexStream] = &[
    VertexStream {
        stride: size_of::<Vertex>(),
        per_instance: false,
        attributes: &[
            (Format::R32G32B32_SFLOAT, offset_of!(Vertex, position)),
            (Format::R32G32B32_SFLOAT, offset_of!(Vertex, normal)),
            (Format::R32G32B32_SFLOAT, offset_of!(Vertex, texel)),
            (Format::R8G8B8A8_UNORM, offset_of!(Vertex, colour)),
        ],
    },
    VertexStream {
        stride: size_of::<Instance>(),
        per_instance: true,
        attributes: &[
            (Format::R32G32B32A32_SFLOAT, offset_of!(Instance, rows)),
            (Format::R32G32B32A32_SFLOAT, offset_of!(Instance, rows) + ROW_BYTES),
            (Format::R32G32B32A32_SFLOAT, offset_of!(Instance, rows) + 2 * ROW_BYTES),
            (Format::R8G8B8A8_UNORM, offset_of!(Instance, tint)),
            (Format::R32_SFLOAT, offset_of!(Instance, glow)),
        ],
    },
];

/// One view's instances and their draws, for one frame in flight.
pub(super) struct InstanceBuffers {
    instances: Buffer,
    draws: Buffer,
    draw_count: usize,
}

impl InstanceBuffers {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            instances: Buffer::new(&gpu.device, "model instances", 64 << 10, Usage::VERTEX_BUFFER, Memory::Ring)?,
            draws: Buffer::new(&gpu.device, "model draws", 4 << 10, Usage::INDIRECT_BUFFER, Memory::Ring)?,
            draw_count: 0,
        })
    }

    /// The GPU must have finished with what it held.
    pub fn fill(&mut self, store: &ModelStore, list: &DrawList) -> Result<()> {
        self.instances.reserve(list.batches().map(|(_, instances)| size_of_val(instances)).sum())?;
        self.draws.reserve(store.meshes.len() * size_of::<vk::DrawIndexedIndirectCommand>())?;
        let (written, draws, mut first) = (self.instances.mapped::<Instance>(), self.draws.mapped::<[u32; 5]>(), 0);
        self.draw_count = 0;
        for (mesh, instances) in list.batches() {
            let indices = &store.meshes[mesh];
            written[first..first + instances.len()].copy_from_slice(instances);
            draws[self.draw_count] = [indices.len() as u32, instances.len() as u32, indices.start, 0, first as u32];
            (first, self.draw_count) = (first + instances.len(), self.draw_count + 1);
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.draw_count == 0
    }

    /// Draws with whatever pipeline is bound, which must take [`STREAMS`].
    pub fn draw(&self, commands: &mut Commands, store: &ModelStore) {
        commands.bind_vertices(0, &store.vertices);
        commands.bind_vertices(1, &self.instances);
        commands.bind_indices(&store.indices, vk::IndexType::UINT32);
        commands.draw_indirect(&self.draws, 0..self.draw_count);
    }
}

/// The models, in the GPU's own memory.
pub(super) struct ModelStore {
    vertices: Buffer,
    indices: Buffer,
    meshes: Vec<std::ops::Range<u32>>,
    textures: Image,
    sampler: Owned<vk::Sampler>,
}

impl ModelStore {
    pub fn new(gpu: &Gpu, models: &Models) -> Result<Self> {
        let filtering = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR)
            .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
            .max_lod(vk::LOD_CLAMP_NONE);
        Ok(Self {
            vertices: upload(gpu, "model vertices", bytemuck::cast_slice(models.vertices()), Usage::VERTEX_BUFFER)?,
            indices: upload(gpu, "model indices", bytemuck::cast_slice(models.indices()), Usage::INDEX_BUFFER)?,
            meshes: models.meshes().to_vec(),
            textures: upload_textures(gpu, models.textures())?,
            sampler: gpu.device.sampler("model textures", &filtering)?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.meshes.is_empty()
    }

    pub fn textures(&self) -> Resource<'_> {
        Resource::Sampled(&self.textures, *self.sampler)
    }
}

fn stage(gpu: &Gpu, bytes: &[u8]) -> Result<Buffer> {
    let mut staging =
        Buffer::new(&gpu.device, "model staging", bytes.len().max(4), Usage::TRANSFER_SRC, Memory::Staging)?;
    staging.fill(bytes).map(|()| staging)
}

fn upload(gpu: &Gpu, name: &'static str, bytes: &[u8], usage: Usage) -> Result<Buffer> {
    let (staging, length) = (stage(gpu, bytes)?, bytes.len().max(4));
    let buffer = Buffer::new(&gpu.device, name, length, usage | Usage::TRANSFER_DST, Memory::Device)?;
    gpu.run_once(|commands| commands.copy_geometry(&staging, &buffer, length)).map(|()| buffer)
}

/// An array's layers have one size, so every texture is stretched to the largest.
fn upload_textures(gpu: &Gpu, textures: &[RgbaImage]) -> Result<Image> {
    let blank = [RgbaImage::new(1, 1)];
    let textures = if textures.is_empty() { &blank } else { textures };
    let side =
        textures.iter().map(|texture| texture.width().max(texture.height())).fold(1, u32::max).next_power_of_two();
    let desc = ImageDesc {
        name: "model textures",
        size: [side; 2],
        layers: Some(textures.len() as u32),
        format: Format::R8G8B8A8_SRGB,
        samples: 1,
        usage: vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST,
    };
    let levels = side.ilog2() + 1;
    let image = Image::with_levels(&gpu.device, desc, levels)?;
    for (texture, layer) in textures.iter().zip(0..) {
        let (mut level, mut bytes, mut offsets) = (texture.clone(), Vec::new(), Vec::new());
        for side in (0..levels).map(|level| side >> level) {
            level = imageops::resize(&level, side, side, imageops::FilterType::Triangle);
            offsets.push(bytes.len());
            bytes.extend_from_slice(&level);
        }
        let staging = stage(gpu, &bytes)?;
        gpu.run_once(|commands| {
            commands.transition_layer(&image, layer, Access::COPY_TO.discarded(), Access::COPY_TO);
            for (&offset, level) in offsets.iter().zip(0..) {
                commands.copy_to_level(&staging, offset, &image, layer, level);
            }
            commands.transition_layer(&image, layer, Access::COPY_TO, Access::SAMPLED);
        })?;
    }
    Ok(image)
}

pub(super) struct ModelPass {
    pub store: ModelStore,
    frames: Vec<InstanceBuffers>,
    /// The columns of a `mat3`.
    world_to_local: [Vec4; 3],
    pipeline: Option<vk::Pipeline>,
}

impl ModelPass {
    /// With no models yet.
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let frames = (0..FRAMES_IN_FLIGHT).map(|_| InstanceBuffers::new(gpu)).collect::<Result<_>>()?;
        Ok(Self {
            store: ModelStore::new(gpu, &Models::default())?,
            frames,
            world_to_local: [Vec4::ZERO; 3],
            pipeline: None,
        })
    }

    /// It is made before the first entity comes, so that none stalls a frame. A mask is of the terrain alone.
    pub fn choose_pipeline(
        &mut self,
        gpu: &mut Gpu,
        layout: &Layout,
        fit: PipelineDesc,
        shading: Shading,
    ) -> Result<()> {
        let desc = PipelineDesc {
            name: "models",
            vertex: "model.vert",
            fragment: Some("model.frag"),
            constants: [(shading == Shading::Lit).into(), 0, 0, fit.constants[3]],
            streams: STREAMS,
            writes_depth: true,
            ..fit
        };
        let wanted = shading != Shading::Mask && !self.store.meshes.is_empty();
        self.pipeline = wanted.then(|| gpu.pipelines.get(layout, &desc)).transpose()?;
        Ok(())
    }

    /// `local_axes` are east, north and up at the eye.
    pub fn write_draws(&mut self, slot: usize, list: &DrawList, local_axes: DMat3) -> Result<()> {
        self.world_to_local = [0, 1, 2].map(|axis| local_axes.row(axis).as_vec3().extend(0.0));
        self.frames[slot].fill(&self.store, list)
    }

    pub fn record(&self, commands: &mut Commands, layout: &Layout, slot: usize) {
        if let Some(pipeline) = self.pipeline.filter(|_| self.frames[slot].draw_count > 0) {
            commands.pass(c"models", |commands| {
                commands.bind_pipeline(pipeline);
                commands.push_constants(layout, &self.world_to_local);
                self.frames[slot].draw(commands, &self.store);
            });
        }
    }
}
