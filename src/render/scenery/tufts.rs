//! The tufts, bushes and stones near the eye. Nothing of them is stored: one pass finds what each cell of three lattices
//! has, from the ground's own material, and another draws that.
//!
//! The lattices are fixed to the ground, and a thing grows from nothing as the eye nears it, so none pops.

use std::sync::Arc;

use ash::vk::BufferUsageFlags as Usage;
use glam::{DMat3, DVec2, I64Vec2, IVec2, Vec2, Vec4};

use super::quads::{QuadBatch, Quads, SAMPLES};
use super::trees::FOLIAGE;
use crate::Result;
use crate::database::Grid;
use crate::geo::{Frustum, Position};
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::registry::Registry;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::LIGHTING;
use crate::render::lighting::noise_plane::NoisePlane;
use crate::render::meshes::footprints::FOOTPRINTS;
use crate::render::terrain::page_pool::{BatchTable, PAGES};
use crate::render::terrain::runways::RUNWAYS;
use crate::render::terrain::ways::WAYS;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, Specialization, StorageBuffer, Struct, WrittenBuffer};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Access, Buffer, Memory, PipelineDesc};

/// The width of a cell of each lattice: for low tufts and pebbles, for tall tufts and stones, and for bushes and boulders.
const CELLS_M: [f64; 3] = [0.22, 0.6, 2.4];
/// Cells are culled in square chunks of this many, and a lattice reaches this many chunks from the eye.
const CHUNK_SIDE: usize = 16;
const REACH_CHUNKS: i64 = 4;
const MOST_CHUNKS: usize = CELLS_M.len() * (2 * REACH_CHUNKS as usize + 1).pow(2);
const GROUP_SIDE: usize = 8;
/// The blades of a tuft, the sprays of a bush, or the facets of a stone.
const QUADS_PER_TUFT: u32 = 12;

shader_struct! {
    /// One chunk of a lattice.
    struct TuftChunk {
        /// The chunk's first cell, for the random numbers, and that cell's corner on the noise's plane, from the anchor.
        first_cell: IVec2,
        corner_m: Vec2,
        cell_m: f32,
        lattice: i32,
        /// The runways near the eye, as a block lists them, and the number of scorch marks.
        runways: u32,
        marks: u32,
    }
}

shader_struct! {
    /// What one cell has. The light is as the scene's values, times the thing's colour.
    struct Tuft {
        /// The foot's position, and the height, which is zero if the cell is empty.
        position_height: Vec4,
        /// The key light on a side that faces it, and the radius.
        direct_radius: Vec4,
        /// All other light, and the kind of thing.
        ambient_kind: Vec4,
        /// The air in front, and a random number from 0 to 1.
        inscatter_seed: Vec4,
    }
}

const TUFT: Declaration = Group(&[Struct(Tuft::GLSL), Float("BLADES", 0.0), Float("BUSH", 1.0), Float("STONE", 2.0)]);

static GROWING_INTERFACE: Interface = Interface {
    name: "tuft growing",
    declarations: &[
        LIGHTING,
        PAGES,
        WAYS,
        RUNWAYS,
        FOOTPRINTS,
        TUFT,
        Struct(TuftChunk::GLSL),
        StorageBuffer("tuft_chunks", "TuftChunk"),
        StorageBuffer("scorch_marks", "vec4"),
        WrittenBuffer("tufts", "Tuft"),
        Specialization("HAS_IMAGERY", "bool"),
        Int("GROUP_SIDE", GROUP_SIDE),
        Int("CHUNK_SIDE", CHUNK_SIDE),
        Float("REACH_CELLS", (REACH_CHUNKS * CHUNK_SIDE as i64) as f64),
    ],
    vertex_streams: &[],
};

static INTERFACE: Interface = Interface {
    name: "tufts",
    declarations: &[
        LIGHTING,
        TUFT,
        FOLIAGE,
        SAMPLES,
        StorageBuffer("tufts", "Tuft"),
        Int("QUADS_PER_TUFT", QUADS_PER_TUFT as usize),
    ],
    vertex_streams: &[],
};

/// Adds both passes. The first reads the terrain's shadows, and so must come after that pass.
pub(super) fn register(registry: &mut Registry, quad_indices: &Arc<Buffer>) {
    registry.add(Phase::Setup, c"tuft growing", |shared| TuftGrowing::new(&shared.gpu));
    let indices = quad_indices.clone();
    registry.add(Phase::Opaque, c"tufts", move |shared| Quads::new(&shared.gpu, &indices).map(Tufts));
}

/// Tufts stand on the heights of the clipmap, which only a view with shadows keeps.
fn are_shown(conditions: &Conditions<'_>) -> bool {
    let effects = &conditions.view.effects;
    conditions.is_lit && effects.trees && effects.ground_detail && effects.shadows
}

struct TuftGrowing {
    chunks: Vec<TuftChunk>,
    chunk_buffers: PerFrame<Buffer>,
    /// The tufts of all the chunks. It is made when the eye first comes low.
    tufts: Option<Buffer>,
}

impl TuftGrowing {
    fn new(gpu: &Gpu) -> Result<Self> {
        let chunk_buffers = PerFrame::buffers(gpu, "tuft chunks", Usage::STORAGE_BUFFER)?;
        Ok(Self { chunks: Vec::new(), chunk_buffers, tufts: None })
    }

    /// Lists the chunks that are in view and in reach, nearest lattice first.
    fn choose(&mut self, frame: &FrameContext<'_>) {
        /// The ground in a chunk is taken to stray from its middle's height by no more than this share of its width.
        const STEEPEST: f64 = 0.7;
        let grid = frame.shared.database().grid();
        let camera = &frame.inputs.view.camera;
        let eye = camera.pose.position;
        let Some(level) = frame.shadows.horizons.clipmap.levels().last() else { return };
        let ground_m = |point: DVec2| f64::from(level.height_m(grid, point));
        let above_m = (eye.height_m - ground_m(grid.point(eye))).abs();
        let plane = NoisePlane::new(grid, eye);
        let frustum = Frustum::new(camera, grid.surface);
        let eye_point = grid.point(eye);
        let axes = flat_axes(grid, eye);
        for (lattice, cell_m) in CELLS_M.into_iter().enumerate() {
            let chunk_m = cell_m * CHUNK_SIDE as f64;
            let reach_m = chunk_m * REACH_CHUNKS as f64;
            if plane.is_eye_on_cap || above_m > 1.5 * reach_m {
                continue;
            }
            let middle = (plane.eye_m / chunk_m).floor().as_i64vec2();
            let offsets =
                (-REACH_CHUNKS..=REACH_CHUNKS).flat_map(|y| (-REACH_CHUNKS..=REACH_CHUNKS).map(move |x| (x, y)));
            for chunk in offsets.map(|offset| middle + I64Vec2::from(offset)) {
                let point = (chunk.as_dvec2() + 0.5) * chunk_m / plane.m_per_post;
                let centre = frustum.eye + axes * (point - eye_point).extend(ground_m(point) - eye.height_m);
                let radius_m = chunk_m * STEEPEST.hypot(0.75) + 1.0;
                let is_near = centre.distance(frustum.eye) < reach_m + radius_m;
                if is_near && frustum.clip_sphere(centre, radius_m, Frustum::ALL_PLANES).is_some() {
                    self.chunks.push(TuftChunk {
                        first_cell: (chunk * CHUNK_SIDE as i64).as_ivec2(),
                        corner_m: (chunk.as_dvec2() * chunk_m - plane.anchor_m).as_vec2(),
                        cell_m: cell_m as f32,
                        lattice: lattice as i32,
                        ..TuftChunk::default()
                    });
                }
            }
        }
    }
}

/// The matrix that takes posts east, posts north and metres up from the eye to the world's axes. It treats the earth as
/// flat, which holds within a lattice's reach and saves a sine and a cosine for each chunk.
fn flat_axes(grid: &Grid, eye: Position) -> DMat3 {
    let point = grid.point(eye);
    let posts_per_m = grid.cell_m(point.y).recip();
    let offset = |posts: DVec2, rise_m: f64| grid.world(point + posts, eye.height_m + rise_m) - grid.surface.world(eye);
    let east = offset(DVec2::X * posts_per_m, 0.0) / posts_per_m.x;
    let north = offset(DVec2::Y * posts_per_m, 0.0) / posts_per_m.y;
    DMat3::from_cols(east, north, offset(DVec2::ZERO, 1.0))
}

impl ViewPass for TuftGrowing {
    fn interface(&self) -> &'static Interface {
        &GROWING_INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        are_shown(conditions)
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        // The shadow maps are drawn later, so the draw reads those.
        let desc = PipelineDesc::new("tuft growing", &["tuft.comp"]);
        vec![desc.with_constant("SCENERY_SHADOWS", false).with_constant("ENTITY_SHADOWS", false)]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.chunks.clear();
        if frame.terrain.plan.batches.len() == 1 && frame.shadows.horizons.has_levels() {
            self.choose(frame);
        }
        frame.terrain.tuft_count = self.chunks.len() * CHUNK_SIDE * CHUNK_SIDE;
        if self.chunks.is_empty() {
            return Ok(false);
        }
        let runways = frame.terrain.runways.nearest();
        let marks = frame.terrain.scorch.records.len() as u32;
        self.chunks.iter_mut().for_each(|chunk| *chunk = TuftChunk { runways, marks, ..*chunk });
        frame.upload("tuft_chunks", &mut self.chunk_buffers, &self.chunks)?;
        let bytes = MOST_CHUNKS * CHUNK_SIDE * CHUNK_SIDE * size_of::<Tuft>();
        let tufts = match &mut self.tufts {
            Some(tufts) => tufts,
            none => none.insert(Buffer::new(
                &frame.shared.gpu.device,
                "tufts",
                bytes,
                Usage::STORAGE_BUFFER,
                Memory::Device,
            )?),
        };
        frame.resources.add("tufts", tufts.resource());
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("tuft growing");
        recorder.push_constants(&BatchTable::of(&recorder.terrain.plan.batches[0]));
        let size = [CHUNK_SIDE, self.chunks.len() * CHUNK_SIDE].map(|side| side as u32);
        recorder.commands.update(Access::COMPUTE_READ_WRITE, |commands| commands.dispatch(size, GROUP_SIDE));
    }
}

struct Tufts(Quads);

impl ViewPass for Tufts {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        are_shown(conditions)
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        vec![PipelineDesc::new("tufts", &["tuft.vert", "tuft.frag"]).with_constant("SAMPLES", key.samples)]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.0.clear();
        self.0.add(QuadBatch::default(), 0..frame.terrain.tuft_count as u32, QUADS_PER_TUFT);
        self.0.upload(frame, "tuft_batches")
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        self.0.draw(recorder, "tufts", 0..self.0.draw_count());
    }
}
