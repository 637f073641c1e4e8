//! The sky, drawn last and only where nothing else was.

use ash::vk;

use super::{Gpu, Shading};
use crate::Result;
use crate::vulkan::{Commands, Layout, PipelineDesc};

#[derive(Default)]
pub(super) struct SkyPass {
    pipeline: Option<vk::Pipeline>,
}

impl SkyPass {
    pub fn choose_pipeline(
        &mut self,
        gpu: &mut Gpu,
        layout: &Layout,
        fit: PipelineDesc,
        shading: Shading,
    ) -> Result<()> {
        let desc = PipelineDesc { name: "sky", vertex: "sky.vert", fragment: Some("sky.frag"), ..fit };
        self.pipeline = (shading == Shading::Lit).then(|| gpu.pipelines.get(layout, &desc)).transpose()?;
        Ok(())
    }

    pub fn record(&self, commands: &mut Commands) {
        if let Some(pipeline) = self.pipeline {
            commands.pass(c"sky", |commands| {
                commands.bind_pipeline(pipeline);
                commands.draw_everywhere();
            });
        }
    }
}
