//! Light points, on the ground and on entities, in one indirect draw. Each is one triangle, which the vertex shader
//! sizes, dims and hides.

use std::mem::offset_of;

use ash::vk::{BufferUsageFlags as Usage, Format, VertexInputRate};
use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::Result;
use crate::database::Light;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::registry::Registry;
use crate::render::frame::uniforms::FRAME;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::{LIGHT, Lighting};
use crate::render::scenery::TileList;
use crate::render::sky::atmosphere;
use crate::render::sky::clouds::CLOUDS_IN_FRONT;
use crate::vulkan::glsl::Declaration::{InputImage, StorageBuffer};
use crate::vulkan::glsl::{Interface, VertexStream};
use crate::vulkan::{Blend, Buffer, PipelineDesc};

/// One draw's instance data, for the lights of one tile or of all the entities.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LightBatch {
    /// The tile's corner, in grid coordinates from the anchor.
    origin: [f32; 2],
    /// Where the tile's lights start in the tile pool, in words.
    first: u32,
    is_moving: u32,
}

static INTERFACE: Interface = Interface {
    name: "lights",
    declarations: &[
        FRAME,
        LIGHT,
        atmosphere::TABLES,
        CLOUDS_IN_FRONT,
        InputImage("scene_depth"),
        // Each `Light` takes two words of these buffers.
        StorageBuffer("tile_words", "uvec4"),
        StorageBuffer("moving_lights", "uvec4"),
    ],
    vertex_streams: &[VertexStream {
        stride: size_of::<LightBatch>(),
        rate: VertexInputRate::INSTANCE,
        attributes: &[
            ("origin", Format::R32G32_SFLOAT, offset_of!(LightBatch, origin)),
            ("first_word", Format::R32_UINT, offset_of!(LightBatch, first)),
            ("is_moving", Format::R32_UINT, offset_of!(LightBatch, is_moving)),
        ],
    }],
};

static TILE_LIGHTS: TileList =
    TileList { is_shown: |_| true, records: |tile| bytemuck::cast_slice(&tile.lights), bounds: |_| None };

pub(crate) fn register(registry: &mut Registry) {
    registry.keep_on_gpu(&TILE_LIGHTS);
    registry.add(Phase::Transparent, c"lights", |shared| Lights::new(&shared.gpu));
}

/// The pass that draws light points.
pub(crate) struct Lights {
    moving_buffers: PerFrame<Buffer>,
    batch_buffers: PerFrame<Buffer>,
    draw_buffers: PerFrame<Buffer>,
    moving: Vec<Light>,
    batches: Vec<LightBatch>,
    /// The draws, each laid out as a `VkDrawIndirectCommand`.
    draws: Vec<[u32; 4]>,
}

impl Lights {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            moving_buffers: PerFrame::buffers(gpu, "moving lights", Usage::STORAGE_BUFFER)?,
            batch_buffers: PerFrame::buffers(gpu, "light batches", Usage::VERTEX_BUFFER)?,
            draw_buffers: PerFrame::buffers(gpu, "light draws", Usage::INDIRECT_BUFFER)?,
            moving: Vec::new(),
            batches: Vec::new(),
            draws: Vec::new(),
        })
    }

    fn add_batch(&mut self, batch: LightBatch, count: usize) {
        if count > 0 {
            self.draws.push([3 * count as u32, 1, 0, self.batches.len() as u32]);
            self.batches.push(batch);
        }
    }

    fn list_fixed(&mut self, frame: &FrameContext<'_>, lighting: &Lighting) {
        for list in frame.terrain.tiles.resident(&TILE_LIGHTS) {
            let tile = frame.shared.terrain.tiles.get(list.slot);
            let count = if lighting.lights_are_on { tile.lights.len() } else { tile.day_lights };
            self.add_batch(LightBatch { origin: list.corner.as_vec2().into(), first: list.first, is_moving: 0 }, count);
        }
    }

    fn list_moving(&mut self, frame: &FrameContext<'_>, lighting: &Lighting) {
        let eye = frame.shared.database().surface().world(frame.inputs.view.camera.pose.position);
        let to_local = lighting.world_to_local.as_mat3();
        frame.inputs.scene.lamps(frame.inputs.entities, eye, |light| {
            self.moving.push(Light { place: (to_local * Vec3::from(light.place)).into(), ..light });
        });
        self.add_batch(LightBatch { origin: [0.0; 2], first: 0, is_moving: 1 }, self.moving.len());
    }
}

impl ViewPass for Lights {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit && (conditions.manifest.tiles.is_some() || !conditions.shared.models.is_empty())
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let desc = PipelineDesc::new("lights", &["light_point.vert", "light_point.frag"]);
        vec![PipelineDesc { blend: Blend::Premultiplied, ..desc }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.moving.clear();
        self.batches.clear();
        self.draws.clear();
        let view = frame.inputs.view;
        let shows = view.effects.lights != Some(false) && !view.environment.sensor.is_thermal();
        let Some(lighting) = frame.lighting.filter(|_| shows) else { return Ok(false) };
        self.list_fixed(frame, lighting);
        if lighting.lights_are_on {
            self.list_moving(frame, lighting);
        }
        if self.draws.is_empty() {
            return Ok(false);
        }
        frame.stats.lights = self.draws.iter().map(|[vertices, ..]| *vertices as usize / 3).sum();
        self.batch_buffers[frame.slot].fill(&self.batches)?;
        self.draw_buffers[frame.slot].fill(&self.draws)?;
        frame.upload("moving_lights", &mut self.moving_buffers, &self.moving)?;
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("lights");
        recorder.commands.bind_vertices(0, &self.batch_buffers[recorder.slot]);
        recorder.commands.draw_vertices_indirect(&self.draw_buffers[recorder.slot], self.draws.len());
    }
}
