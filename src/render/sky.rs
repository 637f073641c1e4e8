//! What lies behind the terrain: the apron round its edge, and then the sky and the plain wherever nothing else was.

use ash::vk;

use super::{Gpu, Shading};
use crate::Result;
use crate::vulkan::{Commands, Layout, PipelineDesc};

/// Four sides of 256 columns and a corner of 8, by 12 rows of two triangles, as `shaders/apron.vert` makes them.
const APRON_VERTICES: u32 = 4 * (256 + 8) * 12 * 6;

#[derive(Default)]
pub(super) struct SkyPass {
    apron: Option<vk::Pipeline>,
    sky: Option<vk::Pipeline>,
}

impl SkyPass {
    pub fn choose_pipelines(
        &mut self,
        gpu: &mut Gpu,
        layout: &Layout,
        fit: PipelineDesc,
        shading: Shading,
    ) -> Result<()> {
        let sky = PipelineDesc { name: "sky", vertex: "sky.vert", fragment: Some("sky.frag"), ..fit };
        let apron = PipelineDesc {
            name: "apron",
            vertex: "apron.vert",
            fragment: Some("apron.frag"),
            writes_depth: true,
            ..fit
        };
        let mut get = |desc| (shading == Shading::Lit).then(|| gpu.pipelines.get(layout, &desc)).transpose();
        (self.apron, self.sky) = (get(apron)?, get(sky)?);
        Ok(())
    }

    /// Follows the last batch of terrain, whose page table it reads.
    pub fn record_apron(&self, commands: &mut Commands) {
        if let Some(pipeline) = self.apron {
            commands.pass(c"apron", |commands| {
                commands.bind_pipeline(pipeline);
                // An eye that is inside it sees out.
                commands.cull_back_faces(true);
                commands.draw_vertices(APRON_VERTICES);
                commands.cull_back_faces(false);
            });
        }
    }

    pub fn record(&self, commands: &mut Commands) {
        if let Some(pipeline) = self.sky {
            commands.pass(c"sky", |commands| {
                commands.bind_pipeline(pipeline);
                commands.draw_everywhere();
            });
        }
    }
}
