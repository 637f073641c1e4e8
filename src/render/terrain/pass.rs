//! The terrain: one indirect draw of the blocks in the mesh ring, for each batch of pages.

use std::mem::offset_of;
use std::ops::Range;

use ash::vk::{self, BufferUsageFlags as Usage, Format, VertexInputRate};
use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::database::{BLOCK_CELLS, Key};
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::LIGHTING;
use crate::render::models::instances::IndirectDraw;
use crate::render::terrain::page_pool::{BatchTable, PAGES};
use crate::render::terrain::runways::{self, RUNWAYS, Runways};
use crate::render::terrain::scorch::Scorch;
use crate::render::terrain::ways::{self, WAYS, WayTile};
use crate::render::{Gpu, Shading};
use crate::terrain::{EDGE_DIRECTIONS, POST_INDEX_BITS, Vertex};
use crate::vulkan::glsl::Declaration::{Int, Specialization, StorageBuffer, Uint, Vec2Array};
use crate::vulkan::glsl::{Interface, VertexStream};
use crate::vulkan::{Access, Buffer, PipelineDesc};

const USUAL: &str = "terrain";
const BATCHED: &str = "terrain in batches";
const WIREFRAME_FILL: &str = "wireframe fill";

/// The shading of the fill behind a wireframe.
const BLACK: u32 = u32::MAX;

/// What the vertex shader knows of a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BlockRecord {
    /// The south-west post from the anchor, and the width of a cell, in grid coordinates.
    corner_and_step: [i32; 3],
    arrival: [u8; 4],
    side_arrival: [u8; 4],
    /// A bit for each scorch mark that touches the block.
    marks: [u32; 4],
    colour: [u8; 4],
    /// The index of the block's first runway, and in the top byte the count of its runways.
    runways: u32,
}

static INTERFACE: Interface = Interface {
    name: "terrain",
    declarations: &[
        LIGHTING,
        PAGES,
        RUNWAYS,
        WAYS,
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
        Int("BLOCK_CELLS", BLOCK_CELLS),
        Int("POST_INDEX_BITS", POST_INDEX_BITS as usize),
        Vec2Array("EDGE_DIRECTIONS", &EDGE_DIRECTIONS),
    ],
    vertex_streams: &[
        VertexStream {
            stride: size_of::<Vertex>(),
            rate: VertexInputRate::VERTEX,
            attributes: &[
                ("height_m", Format::R32_SFLOAT, offset_of!(Vertex, height_m)),
                ("error_and_radius", Format::R32_UINT, offset_of!(Vertex, bounds)),
                ("place_and_rise", Format::R32_UINT, offset_of!(Vertex, place)),
            ],
        },
        VertexStream {
            stride: size_of::<BlockRecord>(),
            rate: VertexInputRate::INSTANCE,
            attributes: &[
                ("corner_and_step", Format::R32G32B32_SINT, offset_of!(BlockRecord, corner_and_step)),
                ("arrival", Format::R8_UNORM, offset_of!(BlockRecord, arrival)),
                ("side_arrival", Format::R8G8B8A8_UNORM, offset_of!(BlockRecord, side_arrival)),
                ("block_marks", Format::R32G32B32A32_UINT, offset_of!(BlockRecord, marks)),
                ("block_colour", Format::R8G8B8A8_UNORM, offset_of!(BlockRecord, colour)),
                ("block_runways", Format::R32_UINT, offset_of!(BlockRecord, runways)),
            ],
        },
    ],
};

/// The pass that draws the terrain's mesh.
pub(crate) struct Terrain {
    record_buffers: PerFrame<Buffer>,
    draw_buffers: PerFrame<Buffer>,
    mark_buffers: PerFrame<Buffer>,
    runway_buffers: PerFrame<Buffer>,
    way_buffers: PerFrame<Buffer>,
    way_table: Vec<WayTile>,
    glyphs: Buffer,
    scorch: Scorch,
    runways: Runways,
    records: Vec<BlockRecord>,
    draws: Vec<IndirectDraw>,
    /// The range of `draws` that each batch of pages has.
    batches: Vec<Range<usize>>,
    /// The names of the pipelines that this frame draws with, in turn.
    used_pipelines: &'static [&'static str],
    culls_back_faces: bool,
}

impl Terrain {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            record_buffers: PerFrame::buffers(gpu, "block records", Usage::VERTEX_BUFFER)?,
            draw_buffers: PerFrame::buffers(gpu, "terrain draws", Usage::INDIRECT_BUFFER)?,
            mark_buffers: PerFrame::buffers(gpu, "scorch marks", Usage::STORAGE_BUFFER)?,
            runway_buffers: PerFrame::buffers(gpu, "runways", Usage::STORAGE_BUFFER)?,
            way_buffers: PerFrame::buffers(gpu, "way tiles", Usage::STORAGE_BUFFER)?,
            way_table: Vec::new(),
            glyphs: gpu.filled_buffer("glyphs", &runways::glyphs())?,
            scorch: Scorch::default(),
            runways: Runways::default(),
            records: Vec::new(),
            draws: Vec::new(),
            batches: Vec::new(),
            used_pipelines: &[USUAL],
            culls_back_faces: false,
        })
    }

    fn list_records(&mut self, frame: &FrameContext<'_>) {
        let camera = &frame.inputs.view.camera;
        let blocks = &frame.shared.terrain.blocks;
        let grid = blocks.database().grid();
        let anchor = uniforms::anchor(grid, camera.pose.position);
        self.scorch.choose(blocks, camera, anchor);
        self.runways.choose(&frame.shared.terrain.tiles, &frame.terrain.tiles.choice, grid, anchor);
        self.records.clear();
        for mesh in frame.terrain.lod.meshes() {
            let corner = grid.offset_of_square(anchor, mesh.key).as_ivec2();
            let runways = self.runways.on(grid, mesh.key);
            self.records.push(BlockRecord {
                corner_and_step: [corner.x, corner.y, grid.step(mesh.key.level) as i32],
                arrival: [mesh.arrival; 4],
                side_arrival: mesh.side_arrival,
                marks: self.scorch.on(blocks, mesh.key),
                colour: block_colour(mesh.key),
                runways: runways.start | (runways.len() as u32) << 24,
            });
        }
    }

    fn list_draws(&mut self, frame: &FrameContext<'_>) {
        let plan = &frame.terrain.plan;
        self.draws.clear();
        self.batches.clear();
        for batch in &plan.batches {
            let first = self.draws.len();
            for (mesh, record) in frame.terrain.lod.meshes().zip(0..) {
                if plan.draws(batch, mesh.key) {
                    self.draws.push(IndirectDraw {
                        index_count: 3 * mesh.triangles,
                        instance_count: 1,
                        first_index: mesh.first_index(),
                        vertex_offset: mesh.offset,
                        first_instance: record,
                    });
                }
            }
            self.batches.push(first..self.draws.len());
        }
    }

    fn draw_batch(&self, recorder: &mut Recorder<'_>, number: usize) {
        let terrain = recorder.terrain;
        recorder.resume_drawing();
        recorder.commands.begin_label(c"batch");
        recorder.commands.bind_vertices(0, &terrain.ring.buffer);
        recorder.commands.bind_vertices(1, &self.record_buffers[recorder.slot]);
        recorder.commands.bind_indices(&terrain.ring.buffer, vk::IndexType::UINT16);
        recorder.commands.cull_back_faces(self.culls_back_faces);
        for pipeline in self.used_pipelines {
            recorder.bind_pipeline(pipeline);
            recorder.push_constants(&BatchTable::of(&terrain.plan.batches[number]));
            recorder.commands.draw_indirect(&self.draw_buffers[recorder.slot], self.batches[number].clone());
        }
        recorder.commands.cull_back_faces(false);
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
        self.list_records(frame);
        self.list_draws(frame);
        self.record_buffers[frame.slot].fill(&self.records)?;
        self.draw_buffers[frame.slot].fill(&self.draws)?;
        frame.upload("scorch_marks", &mut self.mark_buffers, &self.scorch.records)?;
        frame.upload("runways", &mut self.runway_buffers, &self.runways.records)?;
        ways::fill_table(&mut self.way_table, frame);
        frame.upload("way_tiles", &mut self.way_buffers, &self.way_table)?;
        frame.resources.add("glyphs", self.glyphs.resource());
        self.used_pipelines = match frame.pipeline_key.shading {
            Shading::Wireframe => &[WIREFRAME_FILL, USUAL],
            // Just after a change of database, the pipeline for batches may still be being made.
            _ if self.batches.len() > 1 && frame.pipeline_key.may_batch => &[BATCHED],
            _ => &[USUAL],
        };
        // From above the terrain, every back face is behind a front one.
        let eye = frame.inputs.view.camera.pose.position;
        let ground_m = frame.shared.terrain.blocks.height_near(frame.shared.database().grid().point(eye));
        self.culls_back_faces = ground_m.is_some_and(|ground_m| eye.height_m > ground_m);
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

/// A block's colour in the `Blocks` shading: a hue for its level, and a brightness that differs from its neighbours'.
fn block_colour(key: Key) -> [u8; 4] {
    const HUES: [[u8; 3]; 6] =
        [[250, 40, 40], [250, 150, 20], [220, 230, 30], [30, 200, 60], [30, 150, 250], [170, 60, 250]];
    let [red, green, blue] = HUES[usize::from(key.level) % HUES.len()].map(|part| part >> ((key.x ^ key.y) & 1));
    [red, green, blue, 255]
}
