//! The entities that a view sees, in one indirect draw for each material.

use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::lighting::LIGHTING;
use crate::render::models::instances::{Instances, MODEL_STREAMS};
use crate::render::models::materials::{GpuMaterial, MATERIAL};
use crate::render::sky::clouds::CLOUDS_IN_FRONT;
use crate::render::terrain::page_pool::{BatchTable, PAGES};
use crate::render::{Gpu, Shading};
use crate::scene::Alpha;
use crate::vulkan::glsl::Declaration::{self, Group, Specialization};
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Blend, PipelineDesc};

/// What `model.glsl` needs. A model `IS_FIXED` if it is a part of the world, and not an entity.
pub(crate) const SURFACES: Declaration = Group(&[
    LIGHTING,
    MATERIAL,
    PAGES,
    Specialization("IS_LIT", "bool"),
    Specialization("IS_GLASS", "bool"),
    Specialization("IS_FIXED", "bool"),
]);

static SOLID: Interface = Interface { name: "models", declarations: &[SURFACES], vertex_streams: MODEL_STREAMS };
static GLASS: Interface =
    Interface { name: "glass", declarations: &[SURFACES, CLOUDS_IN_FRONT], vertex_streams: MODEL_STREAMS };

pub(crate) struct ModelPass {
    instances: Instances,
    /// Whether the pass draws the fragments that can be seen through, and not the solid ones.
    is_glass: bool,
}

impl ModelPass {
    pub fn solid(gpu: &Gpu) -> Result<Self> {
        Ok(Self { instances: Instances::new(gpu)?, is_glass: false })
    }

    pub fn glass(gpu: &Gpu) -> Result<Self> {
        Ok(Self { instances: Instances::new(gpu)?, is_glass: true })
    }
}

impl ViewPass for ModelPass {
    fn interface(&self) -> &'static Interface {
        if self.is_glass { &GLASS } else { &SOLID }
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        // The mask shading shows the terrain alone.
        let pool = &conditions.shared.models;
        let has_models = if self.is_glass { pool.has_glass() } else { !pool.is_empty() };
        has_models && conditions.view.shading != Shading::Mask
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let shaders = if self.is_glass { &["model.vert", "glass.frag"] } else { &["model.vert", "model.frag"] };
        let desc = PipelineDesc::new(self.interface().name, shaders).with_constant("IS_GLASS", self.is_glass);
        let blend = if self.is_glass { Blend::Premultiplied } else { Blend::Opaque };
        vec![PipelineDesc { blend, ..desc }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let group_of =
            |material: &GpuMaterial| (!self.is_glass || material.alpha == Alpha::Blend).then_some(material.id);
        self.instances.fill(frame.slot, &frame.shared.models, frame.inputs.entities, group_of)?;
        frame.stats.settled &= !frame.shared.models.is_loading();
        Ok(!self.instances.is_empty())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline(self.interface().name);
        if let Some(batch) = recorder.terrain.plan.batches.last() {
            recorder.push_constants(&BatchTable::of(batch));
        }
        self.instances.draw(recorder, |recorder, material| {
            recorder.commands.cull_back_faces(!material.has_two_sides);
        });
        recorder.commands.cull_back_faces(false);
    }
}
