//! Fills the gaps in a survey, and between its edge and higher terrain, with the terrain that it has replaced.
//!
//! That terrain is drawn at the far plane, so it shows only where nothing else does.

use super::page_pool::BatchTable;
use super::pass::INTERFACE;
use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Interface;

const NAME: &str = "survey gaps";

pub(super) struct SurveyGaps;

impl ViewPass for SurveyGaps {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.is_lit && conditions.shared.has_footprints()
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        let desc =
            PipelineDesc::new(NAME, &["terrain.vert", "terrain.frag"]).with_constant("SHADING", key.shading as u32);
        vec![desc.with_constant("IS_BACKDROP", true)]
    }

    /// In a frame of several batches, the pages of all but the last have gone by now.
    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        Ok(frame.terrain.meshes.shows_a_survey(frame.shared) && frame.terrain.plan.batches.len() == 1)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let terrain = recorder.terrain;
        recorder.bind_pipeline(NAME);
        recorder.push_constants(&BatchTable::of(&terrain.plan.batches[0]));
        // To an eye that is below the terrain, its back faces would be a ceiling.
        terrain.draws.record_culled(recorder, terrain.draws.all(), true);
    }
}
