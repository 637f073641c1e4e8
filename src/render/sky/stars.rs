//! The 9,096 stars of the Yale Bright Star Catalogue (Hoffleit and Warren), as points of light.

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::LIGHT;
use crate::render::sky::atmosphere;
use crate::vulkan::glsl::Declaration::StorageBuffer;
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Blend, Buffer, PipelineDesc};

/// The catalogue has three little-endian 16-bit integers for each star: its right ascension and declination in 2000, in
/// 65,536ths of a turn, and its magnitude in hundredths.
const CATALOGUE: &[u8] = include_bytes!("stars.bin");
const STAR_BYTES: usize = 6;
const TURN_RAD: f32 = std::f32::consts::TAU / 65_536.0;

static INTERFACE: Interface = Interface {
    name: "stars",
    // Each star is a direction in xyz and a magnitude in w.
    declarations: &[FRAME, LIGHT, atmosphere::TABLES, StorageBuffer("stars", "vec4")],
    vertex_streams: &[],
};

pub(crate) struct Stars(Buffer);

impl Stars {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let star = |bytes: &[u8]| {
            let [ascension, declination, magnitude] = bytemuck::pod_read_unaligned::<[i16; 3]>(bytes).map(f32::from);
            let [(y, x), (z, ring)] = [ascension, declination].map(|turn| (turn * TURN_RAD).sin_cos());
            [x * ring, y * ring, z, magnitude / 100.0]
        };
        let stars: Vec<[f32; 4]> = CATALOGUE.chunks(STAR_BYTES).map(star).collect();
        gpu.filled_buffer("stars", &stars).map(Self)
    }
}

impl ViewPass for Stars {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let desc = PipelineDesc::new("stars", &["star.vert", "light_point.frag"]);
        vec![PipelineDesc { blend: Blend::Premultiplied, ..desc }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        frame.resources.add("stars", self.0.resource());
        let is_dark = frame.lighting.is_some_and(|lighting| lighting.ephemeris.sun.z < 0.0);
        Ok(is_dark && !frame.inputs.view.environment.sensor.is_thermal())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("stars");
        recorder.commands.draw_vertices(3 * (CATALOGUE.len() / STAR_BYTES) as u32);
    }
}
