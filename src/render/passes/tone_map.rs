//! From the scene's light to the picture, as the naked eye or a sensor shows it.
//!
//! It maps each sample and then averages, so that the sun behind a ridge does not undo the ridge's smooth edge.

use super::atmosphere;
use crate::render::lighting::LIGHT;
use crate::render::pass::Pass;
use crate::render::recorder::Recorder;
use crate::render::style::Style;
use crate::render::targets::Target;
use crate::render::uniforms::FRAME;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::{InputImage, Specialization};
use crate::vulkan::glsl::Interface;

static INTERFACE: Interface = Interface {
    name: "tone mapping",
    // The depth is for a shader that `--shaders` puts in its place.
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

pub(super) struct ToneMap;

impl Pass for ToneMap {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, style: &Style) -> Vec<PipelineDesc> {
        if !style.is_lit() {
            return Vec::new();
        }
        let desc = PipelineDesc::new("tone mapping", &["full_screen.vert", "tone_map.frag"])
            .with_constant("MARKS_NAN", style.marks_nan);
        vec![PipelineDesc { attachments: Target::Picture.formats(style), input_samples: style.samples, ..desc }]
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.draw_into(Target::Picture);
        recorder.bind_pipeline(0);
        recorder.commands.draw_full_screen_triangle();
    }
}
