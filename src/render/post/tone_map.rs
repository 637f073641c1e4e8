//! Tone-maps the scene's light into the picture, as the naked eye or a sensor shows it.
//!
//! Each sample is tone-mapped before the samples are averaged, so that the sun behind a ridge does not undo the ridge's
//! smooth edge.

use crate::render::frame::pass::ViewPass;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey, without_lighting_switches};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::LIGHT;
use crate::render::sky::atmosphere;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::{InputImage, Specialization};
use crate::vulkan::glsl::Interface;

static INTERFACE: Interface = Interface {
    name: "tone mapping",
    // The built-in shader does not read the depth. It is declared for a shader that `--shaders` puts in its place.
    declarations: &[
        FRAME,
        LIGHT,
        atmosphere::TABLES,
        InputImage("scene_colour"),
        InputImage("scene_depth"),
        Specialization("MARKS_NAN", "bool"),
    ],
    vertex_streams: &[],
};

pub(crate) struct ToneMap;

impl ViewPass for ToneMap {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![without_lighting_switches(PipelineDesc::new("tone mapping", &["full_screen.vert", "tone_map.frag"]))]
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("tone mapping");
        recorder.commands.draw_full_screen_triangle();
    }
}
