//! The meshes that a view sees, in one indirect draw for each material.

use super::shared::MESH_INSTANCES;
use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::lighting::LIGHTING;
use crate::render::models::draws::{MODEL_VERTICES, ModelDraws};
use crate::render::models::materials::{GpuMaterial, MATERIAL};
use crate::render::models::pass::SURFACES;
use crate::render::sky::clouds::CLOUDS_IN_FRONT;
use crate::render::terrain::page_pool::BatchTable;
use crate::render::{Gpu, Shading};
use crate::scene::Alpha;
use crate::vulkan::glsl::Declaration::Specialization;
use crate::vulkan::glsl::{Interface, VertexStream};
use crate::vulkan::{Blend, PipelineDesc};

pub(super) const STREAMS: &[VertexStream] = &[MODEL_VERTICES];

static PHOTOGRAPHED: Interface = Interface {
    name: "surveys",
    declarations: &[LIGHTING, MATERIAL, MESH_INSTANCES, Specialization("IS_LIT", "bool")],
    vertex_streams: STREAMS,
};
static SOLID: Interface =
    Interface { name: "meshes", declarations: &[SURFACES, MESH_INSTANCES], vertex_streams: STREAMS };
static GLASS: Interface = Interface {
    name: "mesh glass",
    declarations: &[SURFACES, CLOUDS_IN_FRONT, MESH_INSTANCES],
    vertex_streams: STREAMS,
};

/// Which surfaces a pass draws.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Surfaces {
    /// Opaque ones that hold their own light. They fill whole pictures, so their shader is short and never discards.
    Photographed,
    /// The solid fragments of all others.
    Solid,
    /// The fragments that can be seen through.
    Glass,
}

impl Surfaces {
    fn include(self, material: &GpuMaterial) -> bool {
        let is_photographed = material.is_unlit && material.alpha == Alpha::Opaque;
        match self {
            Self::Photographed => is_photographed,
            Self::Solid => !is_photographed,
            Self::Glass => material.alpha == Alpha::Blend,
        }
    }
}

pub(super) struct MeshPass {
    surfaces: Surfaces,
    draws: ModelDraws,
    /// The edition of the view's list that `draws` is for, and how many triangles it has.
    edition: Option<u64>,
    triangles: usize,
}

impl MeshPass {
    pub fn new(gpu: &Gpu, surfaces: Surfaces) -> Result<Self> {
        Ok(Self { surfaces, draws: ModelDraws::new(gpu)?, edition: None, triangles: 0 })
    }
}

impl ViewPass for MeshPass {
    fn interface(&self) -> &'static Interface {
        match self.surfaces {
            Surfaces::Photographed => &PHOTOGRAPHED,
            Surfaces::Solid => &SOLID,
            Surfaces::Glass => &GLASS,
        }
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        // The mask shading shows the terrain alone.
        conditions.shared.meshes.is_some() && conditions.view.shading != Shading::Mask
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let name = self.interface().name;
        vec![match self.surfaces {
            Surfaces::Photographed => PipelineDesc::new(name, &["mesh.vert", "survey.frag"]),
            Surfaces::Solid => PipelineDesc::new(name, &["mesh.vert", "model.frag"]).with_constant("IS_FIXED", true),
            Surfaces::Glass => {
                let desc = PipelineDesc::new(name, &["mesh.vert", "glass.frag"]).with_constant("IS_FIXED", true);
                PipelineDesc { blend: Blend::Premultiplied, ..desc.with_constant("IS_GLASS", true) }
            }
        }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some(meshes) = &frame.shared.meshes else { return Ok(false) };
        let list = &frame.terrain.meshes.seen;
        if self.edition.replace(list.edition) != Some(list.edition) {
            let group_of = |material: &GpuMaterial| self.surfaces.include(material).then_some(material.id);
            let has_any = self.surfaces != Surfaces::Glass || meshes.models.has_glass();
            self.draws.clear();
            self.triangles = 0;
            for (number, batch) in list.batches.iter().enumerate().filter(|_| has_any) {
                // A survey's tile has its own texture, and so its own draw, which may as well go in order of distance.
                let is_a_tile = self.surfaces == Surfaces::Photographed && batch.is_unique;
                let rank = if is_a_tile { 1 + number } else { 0 };
                self.triangles += self.draws.add(&meshes.models, batch.instanced, rank, group_of);
            }
            self.draws.sort();
        }
        if self.surfaces != Surfaces::Glass {
            frame.stats.mesh_triangles += self.triangles;
        }
        self.draws.upload(frame.slot)?;
        Ok(!self.draws.is_empty())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let Some(meshes) = &recorder.shared.meshes else { return };
        recorder.bind_pipeline(self.interface().name);
        if let Some(batch) = recorder.terrain.plan.batches.last().filter(|_| self.surfaces != Surfaces::Photographed) {
            recorder.push_constants(&BatchTable::of(batch));
        }
        let mut culls = false;
        self.draws.record(recorder, &meshes.models, .., |recorder, material| {
            if culls == material.has_two_sides {
                culls = !culls;
                recorder.commands.cull_back_faces(culls);
            }
        });
        recorder.commands.cull_back_faces(false);
    }
}
