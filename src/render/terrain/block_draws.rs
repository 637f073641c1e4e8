//! The indirect draws of the blocks in the mesh ring, which the terrain's depth and its colour are both drawn by.

use std::mem::offset_of;
use std::ops::Range;

use ash::vk::{self, BufferUsageFlags as Usage, Format, VertexInputRate};
use bytemuck::{Pod, Zeroable};
use glam::DVec2;

use crate::Result;
use crate::database::{BLOCK_CELLS, Grid, Key};
use crate::lod::BlockMesh;
use crate::render::Gpu;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::models::draws::IndirectDraw;
use crate::terrain::{EDGE_DIRECTIONS, POST_INDEX_BITS, Vertex};
use crate::vulkan::Buffer;
use crate::vulkan::glsl::Declaration::{self, Group, Int, Vec2Array};
use crate::vulkan::glsl::VertexStream;

/// What `terrain.vert` needs, besides the frame's uniforms and [`BLOCK_STREAMS`].
pub(super) const BLOCKS: Declaration = Group(&[
    Int("BLOCK_CELLS", BLOCK_CELLS),
    Int("POST_INDEX_BITS", POST_INDEX_BITS as usize),
    Vec2Array("EDGE_DIRECTIONS", &EDGE_DIRECTIONS),
    // A backdrop is only the terrain that surveys replace, and lies behind all else.
    Declaration::Specialization("IS_BACKDROP", "bool"),
]);

pub(super) const BLOCK_STREAMS: &[VertexStream] = &[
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
];

/// What the vertex shader knows of a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct BlockRecord {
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

impl BlockRecord {
    /// `marks` and `runways` are the scorch marks and the runways on the block.
    pub fn new(grid: &Grid, anchor: DVec2, mesh: &BlockMesh, marks: [u32; 4], runways: u32) -> Self {
        let corner = grid.offset_of_square(anchor, mesh.key).as_ivec2();
        Self {
            corner_and_step: [corner.x, corner.y, grid.step(mesh.key.level) as i32],
            arrival: [mesh.arrival; 4],
            side_arrival: mesh.side_arrival,
            marks,
            colour: block_colour(mesh.key),
            runways,
        }
    }
}

/// One frame's blocks, and the lists of draws that refer to them.
pub(super) struct BlockDraws {
    record_buffers: PerFrame<Buffer>,
    draw_buffers: PerFrame<Buffer>,
    records: Vec<BlockRecord>,
    draws: Vec<IndirectDraw>,
    culls_back_faces: bool,
}

impl BlockDraws {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            record_buffers: PerFrame::buffers(gpu, "block records", Usage::VERTEX_BUFFER)?,
            draw_buffers: PerFrame::buffers(gpu, "terrain draws", Usage::INDIRECT_BUFFER)?,
            records: Vec::new(),
            draws: Vec::new(),
            culls_back_faces: false,
        })
    }

    /// Starts a frame with these blocks, and with no draws.
    pub fn begin(&mut self, records: impl Iterator<Item = BlockRecord>, culls_back_faces: bool) {
        self.records.clear();
        self.records.extend(records);
        self.draws.clear();
        self.culls_back_faces = culls_back_faces;
    }

    /// Adds a draw for each mesh, which comes with the number of its record. Returns the range of the new draws.
    pub fn add<'a>(&mut self, meshes: impl Iterator<Item = (&'a BlockMesh, u32)>) -> Range<usize> {
        let first = self.draws.len();
        self.draws.extend(meshes.map(|(mesh, record)| IndirectDraw {
            index_count: 3 * mesh.triangles,
            instance_count: 1,
            first_index: mesh.first_index(),
            vertex_offset: mesh.offset,
            first_instance: record,
        }));
        first..self.draws.len()
    }

    pub fn upload(&mut self, slot: usize) -> Result<()> {
        self.record_buffers[slot].fill(&self.records)?;
        self.draw_buffers[slot].fill(&self.draws)
    }

    /// The range of all the draws.
    pub fn all(&self) -> Range<usize> {
        0..self.draws.len()
    }

    /// Records some of the draws, as one indirect call, with the pipeline that is bound.
    pub fn record(&self, recorder: &mut Recorder<'_>, draws: Range<usize>) {
        self.record_culled(recorder, draws, self.culls_back_faces);
    }

    /// As [`BlockDraws::record`], with back faces culled or not wherever the eye is.
    pub fn record_culled(&self, recorder: &mut Recorder<'_>, draws: Range<usize>, culls_back_faces: bool) {
        let ring = &recorder.terrain.ring.buffer;
        recorder.commands.bind_vertices(0, ring);
        recorder.commands.bind_vertices(1, &self.record_buffers[recorder.slot]);
        recorder.commands.bind_indices(ring, vk::IndexType::UINT16);
        recorder.commands.cull_back_faces(culls_back_faces);
        recorder.commands.draw_indirect(&self.draw_buffers[recorder.slot], draws);
        recorder.commands.cull_back_faces(false);
    }
}

/// A block's colour in the `Blocks` shading: a hue for its level, and a brightness that differs from its neighbours'.
fn block_colour(key: Key) -> [u8; 4] {
    const HUES: [[u8; 3]; 6] =
        [[250, 40, 40], [250, 150, 20], [220, 230, 30], [30, 200, 60], [30, 150, 250], [170, 60, 250]];
    let [red, green, blue] = HUES[usize::from(key.level) % HUES.len()].map(|part| part >> ((key.x ^ key.y) & 1));
    [red, green, blue, 255]
}
