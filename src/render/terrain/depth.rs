//! The terrain's depth alone. With that laid first, no scenery is shaded behind a hill, and no ground behind scenery.

use super::block_draws::{BLOCK_STREAMS, BLOCKS};
use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey, without_lighting_switches};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::LIGHT;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Interface;

static INTERFACE: Interface =
    Interface { name: "terrain depth", declarations: &[FRAME, LIGHT, BLOCKS], vertex_streams: BLOCK_STREAMS };

pub(super) struct TerrainDepth;

impl ViewPass for TerrainDepth {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit && conditions.manifest.scenery().is_some()
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![without_lighting_switches(PipelineDesc::new("terrain depth", &["terrain.vert"]))]
    }

    /// Blocks are drawn nearest first, so bare terrain gains too little to pay for a second drawing. The level
    /// sea would hide the troughs of any waves, and the terrain a survey that lies lower.
    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let terrain = &frame.terrain;
        Ok(terrain.tiles.sees_solids() && !terrain.has_waves && !terrain.meshes.shows_a_survey(frame.shared))
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let draws = &recorder.terrain.draws;
        recorder.bind_pipeline("terrain depth");
        draws.record(recorder, draws.all());
    }
}
