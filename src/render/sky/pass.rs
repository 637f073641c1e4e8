//! Whatever nothing else covers: the sky, or the sea or plain that goes on to the horizon.

use crate::render::frame::pass::ViewPass;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::lighting::LIGHTING;
use crate::vulkan::glsl::Declaration::Specialization;
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Blend, PipelineDesc};

static INTERFACE: Interface =
    Interface { name: "sky", declarations: &[LIGHTING, Specialization("IS_PLAIN", "bool")], vertex_streams: &[] };

pub(crate) struct Sky;

impl ViewPass for Sky {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let plain = PipelineDesc::new("plain", &["sky.vert", "sky.frag"]).with_constant("IS_PLAIN", true);
        vec![PipelineDesc::new("sky", &["sky.vert", "sky.frag"]), PipelineDesc { blend: Blend::Premultiplied, ..plain }]
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        for pipeline in ["sky", "plain"] {
            recorder.bind_pipeline(pipeline);
            recorder.commands.draw_full_screen_triangle();
        }
    }
}
