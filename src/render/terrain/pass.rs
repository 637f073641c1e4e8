//! The terrain: one indirect draw of the blocks in the mesh ring, for each batch of pages.

use std::ops::Range;

use ash::vk::BufferUsageFlags as Usage;

use super::baked_pool::BAKED_PAGES;
use super::block_draws::{BLOCK_STREAMS, BLOCKS, BlockRecord};
use super::waves::WAVES;
use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::LIGHTING;
use crate::render::meshes::footprints::FOOTPRINTS;
use crate::render::terrain::page_pool::{BatchTable, PAGES};
use crate::render::terrain::runways::{self, RUNWAYS};
use crate::render::terrain::view_terrain::ViewTerrain;
use crate::render::terrain::ways::WAYS;
use crate::render::{Gpu, Shading};
use crate::vulkan::glsl::Declaration::{Specialization, StorageBuffer, Uint};
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Access, Buffer, PipelineDesc};

const USUAL: &str = "terrain";
const BATCHED: &str = "terrain in batches";
const WIREFRAME_FILL: &str = "wireframe fill";

/// The shading of the fill behind a wireframe.
const BLACK: u32 = u32::MAX;

pub(super) static INTERFACE: Interface = Interface {
    name: "terrain",
    declarations: &[
        LIGHTING,
        BLOCKS,
        PAGES,
        BAKED_PAGES,
        RUNWAYS,
        WAYS,
        WAVES,
        FOOTPRINTS,
        // Each mark is its centre in grid coordinates, and the reciprocals of its radii.
        StorageBuffer("scorch_marks", "vec4"),
        Specialization("SHADING", "uint"),
        // Only a frame drawn in batches discards, so that the usual one keeps its early depth test.
        Specialization("IS_BATCHED", "bool"),
        Specialization("HAS_CRATERS", "bool"),
        Specialization("HAS_IMAGERY", "bool"),
        Uint("LIT", Shading::Lit as u32),
        Uint("PHOTO", Shading::Photo as u32),
        Uint("CHECKER", Shading::Checker as u32),
        Uint("BLOCKS", Shading::Blocks as u32),
        Uint("BLACK", BLACK),
    ],
    vertex_streams: BLOCK_STREAMS,
};

/// The pass that draws the terrain's mesh.
pub(crate) struct Terrain {
    mark_buffers: PerFrame<Buffer>,
    runway_buffers: PerFrame<Buffer>,
    way_buffers: PerFrame<Buffer>,
    glyphs: Buffer,
    /// The range of the blocks' draws that each batch of pages has.
    batches: Vec<Range<usize>>,
    /// The names of the pipelines that this frame draws with, in turn.
    used_pipelines: &'static [&'static str],
}

impl Terrain {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            mark_buffers: PerFrame::buffers(gpu, "scorch marks", Usage::STORAGE_BUFFER)?,
            runway_buffers: PerFrame::buffers(gpu, "runways", Usage::STORAGE_BUFFER)?,
            way_buffers: PerFrame::buffers(gpu, "way tiles", Usage::STORAGE_BUFFER)?,
            glyphs: gpu.filled_buffer("glyphs", &runways::glyphs())?,
            batches: Vec::new(),
            used_pipelines: &[USUAL],
        })
    }

    fn list_draws(&mut self, frame: &mut FrameContext<'_>) -> Result<()> {
        let camera = &frame.inputs.view.camera;
        let blocks = &frame.shared.terrain.blocks;
        let grid = blocks.database().grid();
        let eye = camera.pose.position;
        let anchor = uniforms::anchor(grid, eye);
        let ViewTerrain { lod, plan, draws, scorch, runways, .. } = &mut *frame.terrain;
        let records = lod
            .meshes()
            .map(|mesh| BlockRecord::new(grid, anchor, mesh, scorch.on(blocks, mesh.key), runways.on(grid, mesh.key)));
        // From above the terrain, every back face is behind a front one.
        let is_above = blocks.height_near(grid.point(eye)).is_some_and(|ground_m| eye.height_m > ground_m);
        draws.begin(records, is_above);
        self.batches.clear();
        for batch in &plan.batches {
            self.batches.push(draws.add(lod.meshes().zip(0..).filter(|(mesh, _)| plan.draws(batch, mesh.key))));
        }
        draws.upload(frame.slot)
    }

    fn draw_batch(&self, recorder: &mut Recorder<'_>, number: usize) {
        let terrain = recorder.terrain;
        recorder.resume_drawing();
        recorder.commands.begin_label(c"batch");
        for pipeline in self.used_pipelines {
            recorder.bind_pipeline(pipeline);
            recorder.push_constants(&BatchTable::of(&terrain.plan.batches[number]));
            terrain.draws.record(recorder, self.batches[number].clone());
        }
        recorder.commands.end_label();
    }
}

impl ViewPass for Terrain {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        let shaded = |name: &'static str, shading: u32| {
            PipelineDesc::new(name, &["terrain.vert", "terrain.frag"]).with_constant("SHADING", shading)
        };
        let usual = shaded(USUAL, key.shading as u32);
        if key.shading == Shading::Wireframe {
            let fill = PipelineDesc { depth_bias: true, ..shaded(WIREFRAME_FILL, BLACK) };
            vec![fill, PipelineDesc { wireframe: true, ..usual }]
        } else if key.may_batch && key.shading.uses_pages() {
            vec![usual, shaded(BATCHED, key.shading as u32).with_constant("IS_BATCHED", true)]
        } else {
            vec![usual]
        }
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.list_draws(frame)?;
        let ViewTerrain { scorch, runways, way_table, .. } = &*frame.terrain;
        for (name, buffers, records) in [
            ("scorch_marks", &mut self.mark_buffers, bytemuck::cast_slice::<_, u8>(&scorch.records)),
            ("runways", &mut self.runway_buffers, bytemuck::cast_slice(&runways.records)),
            ("way_tiles", &mut self.way_buffers, bytemuck::cast_slice(way_table)),
        ] {
            buffers[frame.slot].fill(records)?;
            frame.resources.add(name, buffers[frame.slot].resource());
        }
        frame.resources.add("glyphs", self.glyphs.resource());
        self.used_pipelines = match frame.pipeline_key.shading {
            Shading::Wireframe => &[WIREFRAME_FILL, USUAL],
            // Just after a change of database, the pipeline for batches may still be being made.
            _ if self.batches.len() > 1 && frame.pipeline_key.may_batch => &[BATCHED],
            _ => &[USUAL],
        };
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let plan = &recorder.terrain.plan;
        for (number, batch) in plan.batches.iter().enumerate() {
            // A frame with only one batch has had its pages uploaded on the transfer queue already.
            if plan.batches.len() > 1 {
                recorder.commands.update(Access::TRANSFER_WRITE, |commands| {
                    recorder.page_uploads.record(commands, recorder.shared, recorder.slot, plan, batch.uploads.clone());
                });
            }
            self.draw_batch(recorder, number);
        }
    }
}
