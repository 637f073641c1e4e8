//! Rain and snow near the eye. The drops fill a box that repeats through the world, and falls with them.

use glam::{DVec3, Vec3};

use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::registry::Registry;
use crate::render::lighting::LIGHTING;
use crate::vulkan::glsl::Declaration::{Float, PushConstants};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Blend, PipelineDesc};

const BOX_M: f64 = 24.0;
/// The drops in the box, in the heaviest rain or snow.
const MOST_DROPS: f64 = 40_000.0;
const RAIN_M_PER_S: f64 = 8.0;
const SNOW_M_PER_S: f64 = 1.1;

shader_struct! {
    /// The push constants for drawing either the rain or the snow.
    struct PrecipitationConstants {
        /// The eye's place within the repeating box, from 0 to 1.
        eye: Vec3,
        is_snow: u32,
        /// The drops' velocity past the eye, in metres a second.
        velocity: Vec3,
        count: u32,
    }
}

static INTERFACE: Interface = Interface {
    name: "precipitation",
    declarations: &[LIGHTING, PushConstants("fall", PrecipitationConstants::GLSL), Float("BOX_M", BOX_M)],
    vertex_streams: &[],
};

pub(crate) fn register(registry: &mut Registry) {
    registry.add(Phase::Transparent, c"precipitation", |_| Ok(Precipitation::default()));
}

#[derive(Default)]
pub(crate) struct Precipitation {
    falls: [PrecipitationConstants; 2],
}

impl ViewPass for Precipitation {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit && conditions.view.weather.is_precipitating()
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let desc = PipelineDesc::new("precipitation", &["precipitation.vert", "precipitation.frag"]);
        vec![PipelineDesc { blend: Blend::Premultiplied, ..desc }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some(lighting) = frame.lighting else { return Ok(false) };
        let view = frame.inputs.view;
        let height_m = view.camera.pose.position.height_m;
        let below_top = ((lighting.air.rain_top_m - height_m) / 150.0).clamp(0.0, 1.0);
        let eye_velocity = lighting.world_to_local * frame.terrain.velocity();
        let fall = |strength: f64, down_m_per_s: f64, is_snow: bool| {
            let velocity = view.weather.wind.velocity().extend(-down_m_per_s);
            let eye_m = lighting.air.eye_m.extend(height_m) - velocity * frame.shared.params.clock_s;
            PrecipitationConstants {
                eye: (eye_m / BOX_M).rem_euclid(DVec3::ONE).as_vec3(),
                is_snow: is_snow.into(),
                velocity: (velocity - eye_velocity).clamp_length_max(100.0).as_vec3(),
                count: (MOST_DROPS * strength * below_top) as u32,
            }
        };
        self.falls = [fall(view.weather.rain, RAIN_M_PER_S, false), fall(view.weather.snow, SNOW_M_PER_S, true)];
        Ok(!view.environment.sensor.is_thermal() && self.falls.iter().any(|fall| fall.count > 0))
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("precipitation");
        for fall in self.falls.iter().filter(|fall| fall.count > 0) {
            recorder.push_constants(fall);
            recorder.commands.draw_vertices(6 * fall.count);
        }
    }
}
