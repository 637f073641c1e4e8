//! Draws the meshes into the scenery's shadow maps.

use super::pass::STREAMS;
use super::shared::MESH_INSTANCES;
use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::cascades::CASTER;
use crate::render::models::draws::ModelDraws;
use crate::render::models::materials::MATERIAL;
use crate::render::models::shadows::shadow_group;
use crate::scene::Alpha;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Interface;

const OPAQUE: &str = "mesh shadows";
const ALPHA_TESTED: &str = "alpha-tested mesh shadows";

static INTERFACE: Interface = Interface {
    name: "mesh shadows",
    declarations: &[FRAME, CASTER, MATERIAL, MESH_INSTANCES],
    vertex_streams: STREAMS,
};

pub(super) struct MeshShadows {
    /// A draw's rank is the number of its cascade.
    draws: ModelDraws,
}

impl MeshShadows {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self { draws: ModelDraws::new(gpu)? })
    }
}

impl ViewPass for MeshShadows {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.shared.meshes.is_some()
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![
            PipelineDesc::new(OPAQUE, &["mesh_shadow.vert"]),
            PipelineDesc::new(ALPHA_TESTED, &["mesh_shadow.vert", "model_shadow.frag"]),
        ]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some((meshes, cascades)) = frame.shared.meshes.as_ref().zip(frame.cascades) else { return Ok(false) };
        self.draws.clear();
        for number in cascades.stale() {
            let casters = frame.terrain.meshes.casters.batches.iter();
            for batch in casters.filter(|batch| cascades.each[number].touches(&batch.bounds)) {
                self.draws.add(&meshes.models, batch.instanced, number, shadow_group);
            }
        }
        self.draws.sort();
        self.draws.upload(frame.slot)?;
        Ok(cascades.stale().next().is_some())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let Some(meshes) = &recorder.shared.meshes else { return };
        let cascade = recorder.cascade();
        self.draws.record(recorder, &meshes.models, cascade..=cascade, |recorder, material| {
            recorder.bind_pipeline(if material.alpha == Alpha::Opaque { OPAQUE } else { ALPHA_TESTED });
        });
    }
}
