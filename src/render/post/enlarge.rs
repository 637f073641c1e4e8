//! Upscales a picture that was drawn at a render scale below 1 to the size at which it is shown.

use glam::{UVec2, Vec2};

use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::recorder::Recorder;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::{PushConstants, Sampled};
use crate::vulkan::glsl::{Interface, shader_struct};

shader_struct! {
    /// The size at which the picture was drawn.
    struct DrawnSize {
        size_px: Vec2,
    }
}

static INTERFACE: Interface = Interface {
    name: "enlarge",
    declarations: &[Sampled("small_picture", "sampler2D"), PushConstants("drawn", DrawnSize::GLSL)],
    vertex_streams: &[],
};

#[derive(Default)]
pub(crate) struct Enlarge {
    drawn: DrawnSize,
}

impl ViewPass for Enlarge {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        if !key.is_scaled {
            return Vec::new();
        }
        vec![PipelineDesc::new("enlarge", &["full_screen.vert", "enlarge.frag"])]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.drawn = DrawnSize { size_px: UVec2::from(frame.inputs.view.drawn_size_px()).as_vec2() };
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("enlarge");
        recorder.push_constants(&self.drawn);
        recorder.commands.draw_full_screen_triangle();
    }
}
