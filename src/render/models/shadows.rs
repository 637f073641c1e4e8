//! Draws the entities into the shadow maps, whether the view sees them or not.

use glam::DVec3;

use super::instances::{Instances, MODEL_STREAMS};
use super::materials::{GpuMaterial, MATERIAL};
use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::lighting::cascades::CASTER;
use crate::scene::{Alpha, DrawList, MaterialId, Viewpoint};
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Interface;

const OPAQUE: &str = "model shadows";
const ALPHA_TESTED: &str = "alpha-tested model shadows";

static INTERFACE: Interface =
    Interface { name: "model shadows", declarations: &[CASTER, MATERIAL], vertex_streams: MODEL_STREAMS };

/// The group that a material is drawn in. Every opaque material casts the same shadow, so all of them go in one draw.
pub(crate) fn shadow_group(material: &GpuMaterial) -> Option<MaterialId> {
    Some(if material.alpha == Alpha::Opaque { 0 } else { 1 + material.id })
}

pub(super) struct ModelShadows {
    casters: DrawList,
    instances: Instances,
}

impl ModelShadows {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self { casters: DrawList::default(), instances: Instances::new(gpu)? })
    }
}

impl ViewPass for ModelShadows {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        !conditions.shared.models.is_empty()
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![
            PipelineDesc::new(OPAQUE, &["model_shadow.vert"]),
            PipelineDesc::new(ALPHA_TESTED, &["model_shadow.vert", "model_shadow.frag"]),
        ]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some(cascades) = frame.cascades else { return Ok(false) };
        let scene = frame.inputs.scene;
        let viewpoint = Viewpoint::new(&frame.inputs.view.camera, scene.site().surface());
        let is_near = |centre: DVec3, radius_m: f64, _| cascades.touch(centre, radius_m).then_some(0);
        scene.cull(&viewpoint, is_near, &mut self.casters);

        self.instances.fill(frame.slot, &frame.shared.models, &self.casters, shadow_group)?;
        Ok(!self.instances.is_empty())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        self.instances.draw(recorder, |recorder, material| {
            recorder.bind_pipeline(if material.alpha == Alpha::Opaque { OPAQUE } else { ALPHA_TESTED });
        });
    }
}
