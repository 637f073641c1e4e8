//! Fire, smoke and the like, in one indirect draw. The vertex shader moves, sizes and lights each particle.

use ash::vk::BufferUsageFlags as Usage;
use glam::{Vec2, Vec3};

use crate::Result;
use crate::geo::Frustum;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::registry::Registry;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::LIGHTING;
use crate::render::sky::clouds::CLOUDS_IN_FRONT;
use crate::scene::{ParticleKind, Plume, PlumeList, SPRAYS};
use crate::vulkan::glsl::Declaration::{InputImage, StorageBuffer, Struct};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Blend, Buffer, PipelineDesc};

shader_struct! {
    /// A [`ParticleKind`] as the vertex shader reads it.
    struct SprayRecord {
        colour: Vec3,
        opacity: f32,
        radii: Vec2,
        thrown: Vec2,
        life_s: f32,
        stopping_s: f32,
        rise: f32,
        gravity: f32,
        glow: f32,
        heat: f32,
        floats: u32,
        padding: u32,
    }
}

shader_struct! {
    /// A [`Plume`] as the vertex shader reads it, in the eye's axes.
    struct PlumeRecord {
        origin: Vec3,
        oldest_age_s: f32,
        step: Vec3,
        period_s: f32,
        spray: u32,
        seed: u32,
        first_number: u32,
        stride: u32,
        size_m: f32,
        opacity: f32,
        padding: Vec2,
    }
}

static INTERFACE: Interface = Interface {
    name: "particles",
    declarations: &[
        LIGHTING,
        CLOUDS_IN_FRONT,
        InputImage("scene_depth"),
        Struct(SprayRecord::GLSL),
        Struct(PlumeRecord::GLSL),
        StorageBuffer("sprays", "SprayRecord"),
        StorageBuffer("plumes", "PlumeRecord"),
    ],
    vertex_streams: &[],
};

pub(crate) fn register(registry: &mut Registry) {
    registry.add(Phase::Transparent, c"particles", |shared| Particles::new(&shared.gpu));
}

/// The pass that draws particles.
pub(crate) struct Particles {
    sprays: Buffer,
    plume_buffers: PerFrame<Buffer>,
    draw_buffers: PerFrame<Buffer>,
    list: PlumeList,
}

impl Particles {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            sprays: gpu.filled_buffer("sprays", &SPRAYS.map(|(_, spray)| SprayRecord::new(spray)))?,
            plume_buffers: PerFrame::buffers(gpu, "plumes", Usage::STORAGE_BUFFER)?,
            draw_buffers: PerFrame::buffers(gpu, "particle draws", Usage::INDIRECT_BUFFER)?,
            list: PlumeList::default(),
        })
    }
}

impl SprayRecord {
    fn new(spray: ParticleKind) -> Self {
        let ParticleKind { opacity, life_s, stopping_s, rise, gravity, glow, heat, .. } = spray;
        Self {
            colour: spray.colour.into(),
            opacity,
            radii: spray.radii.into(),
            thrown: spray.throw.into(),
            life_s,
            stopping_s,
            rise,
            gravity,
            glow,
            heat,
            floats: spray.floats.into(),
            padding: 0,
        }
    }
}

impl ViewPass for Particles {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit && !conditions.shared.models.is_empty()
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let desc = PipelineDesc::new("particles", &["particle.vert", "particle.frag"]);
        vec![PipelineDesc { blend: Blend::Premultiplied, ..desc }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some(lighting) = frame.lighting else { return Ok(false) };
        let view = frame.inputs.view;
        let frustum = Frustum::new(&view.camera, frame.shared.database().surface());
        let pixel_rad = view.camera.lens.focal_px().recip();
        self.list.fill(frame.inputs.scene.particles(), &frustum, pixel_rad, view.weather.wind.speed_m_per_s);
        let plumes = &self.list.plumes;
        if plumes.is_empty() {
            return Ok(false);
        }
        let record = |plume: &Plume| PlumeRecord {
            origin: (lighting.world_to_local * plume.origin).as_vec3(),
            oldest_age_s: plume.oldest_age_s as f32,
            step: (lighting.world_to_local * plume.step).as_vec3(),
            period_s: plume.period_s as f32,
            spray: plume.spray,
            seed: plume.seed,
            first_number: plume.first_number,
            stride: plume.stride,
            size_m: plume.size_m as f32,
            opacity: plume.opacity as f32,
            padding: Vec2::ZERO,
        };
        // Each draw is a `VkDrawIndirectCommand`, whose first instance is its plume's index.
        let draw = |(number, plume): (usize, &Plume)| [6 * plume.count, 1, 0, number as u32];
        self.plume_buffers[frame.slot].fill_from(plumes.iter().map(record))?;
        self.draw_buffers[frame.slot].fill_from(plumes.iter().enumerate().map(draw))?;
        frame.resources.add("sprays", self.sprays.resource());
        frame.resources.add("plumes", self.plume_buffers[frame.slot].resource());
        frame.stats.particles = self.list.particle_count();
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("particles");
        recorder.commands.draw_vertices_indirect(&self.draw_buffers[recorder.slot], self.list.plumes.len());
    }
}
