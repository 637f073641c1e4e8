//! Indirect draws of quadrilaterals, which a vertex shader makes from a tile's records.

use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage};
use glam::{DVec3, Vec3};

use super::TileList;
use super::view_tiles::ResidentList;
use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::FrameContext;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::cascades::CASCADE_COUNT;
use crate::render::models::draws::IndirectDraw;
use crate::vulkan::glsl::Declaration::{self, Group, StorageBuffer, Struct};
use crate::vulkan::glsl::shader_struct;
use crate::vulkan::{Buffer, Memory};

/// The most quads whose corners 16-bit indices reach.
const QUADS_IN_A_DRAW: u32 = 1 << 14;

/// What `sample_mask.glsl` needs. A pipeline must set it from its key.
pub(super) const SAMPLES: Declaration = Declaration::Specialization("SAMPLES", "uint");

/// What every shader that makes quads needs.
pub(super) const QUADS: Declaration = Group(&[Struct(QuadBatch::GLSL), StorageBuffer("tile_words", "uvec4")]);

shader_struct! {
    /// What the quads of one draw share.
    pub(super) struct QuadBatch {
        /// The origin of the lattice that the records' places are on: grid coordinates from the anchor, and a height.
        origin: Vec3,
        /// How far the tile has faded in, from 0 to 1.
        arrival: f32,
        /// The lattice's spacing, in the units of `origin`.
        step: Vec3,
        /// Where the tile's list starts in the tile pool, in words.
        first: u32,
        focal_px: f32,
        quads_per_record: u32,
        /// If the records are drawn last first, each is this less one less its number in the draw. Otherwise zero.
        mirror: u32,
        /// If the records are lights, the [`Fitting`](crate::database::Fitting) that they have. Otherwise zero.
        fitting: u32,
    }
}

impl QuadBatch {
    /// The batch for a list whose positions are on a lattice. `origin` is the lattice's, measured from the tile's
    /// corner.
    pub fn new(frame: &FrameContext<'_>, list: &ResidentList, origin: DVec3, step: DVec3) -> Self {
        Self {
            origin: (list.corner.extend(0.0) + origin).as_vec3(),
            arrival: list.arrival,
            step: step.as_vec3(),
            first: list.first,
            focal_px: frame.terrain.tiles.focal_px as f32,
            ..Self::default()
        }
    }

    /// The same batch, for lights that have this [`Fitting`](crate::database::Fitting).
    pub fn of_fittings(self, fitting: u8) -> Self {
        Self { fitting: fitting.into(), ..self }
    }
}

/// Makes the index buffer that all quads share, for vertices that are numbered four to a quad.
pub(super) fn indices(gpu: &Gpu) -> Result<Buffer> {
    let quad = |number: u32| [0, 1, 2, 0, 2, 3].map(|corner| (4 * number + corner) as u16);
    let mut buffer =
        Buffer::new(&gpu.device, "quads", 12 * QUADS_IN_A_DRAW as usize, Usage::INDEX_BUFFER, Memory::Upload)?;
    buffer.fill_from((0..QUADS_IN_A_DRAW).map(quad))?;
    Ok(buffer)
}

/// One pass's list of draws.
pub(super) struct Quads {
    indices: Arc<Buffer>,
    batch_buffers: PerFrame<Buffer>,
    draw_buffers: PerFrame<Buffer>,
    batches: Vec<QuadBatch>,
    draws: Vec<IndirectDraw>,
}

impl Quads {
    /// Makes an empty list of draws, which uses the buffer that [`indices`] made.
    pub fn new(gpu: &Gpu, indices: &Arc<Buffer>) -> Result<Self> {
        Ok(Self {
            indices: indices.clone(),
            batch_buffers: PerFrame::buffers(gpu, "quad batches", Usage::STORAGE_BUFFER)?,
            draw_buffers: PerFrame::buffers(gpu, "quad draws", Usage::INDIRECT_BUFFER)?,
            batches: Vec::new(),
            draws: Vec::new(),
        })
    }

    pub fn clear(&mut self) {
        self.batches.clear();
        self.draws.clear();
    }

    pub fn draw_count(&self) -> usize {
        self.draws.len()
    }

    /// As [`Quads::add`], for a shader that takes the records last first.
    pub fn add_reversed(&mut self, batch: QuadBatch, records: Range<u32>, quads_per_record: u32) {
        self.add(QuadBatch { mirror: records.start + records.end, ..batch }, records, quads_per_record);
    }

    /// Adds draws for a run of a batch's records.
    pub fn add(&mut self, batch: QuadBatch, records: Range<u32>, quads_per_record: u32) {
        let quads = records.start * quads_per_record..records.end * quads_per_record;
        if quads.is_empty() {
            return;
        }
        for first in quads.clone().step_by(QUADS_IN_A_DRAW as usize) {
            self.draws.push(IndirectDraw {
                index_count: 6 * (quads.end - first).min(QUADS_IN_A_DRAW),
                instance_count: 1,
                first_index: 0,
                vertex_offset: 4 * first,
                first_instance: self.batches.len() as u32,
            });
        }
        self.batches.push(QuadBatch { quads_per_record, ..batch });
    }

    /// Lists the casters of one kind in each stale cascade, and returns each cascade's range of the draws. `add` is given
    /// the width of the cascade's texels. Returns `None` if no cascade is stale. Otherwise the pass must be recorded even
    /// with no casters, since that clears the stale maps.
    pub fn add_casters(
        &mut self,
        frame: &FrameContext<'_>,
        kind: &'static TileList,
        add: impl Fn(&mut Self, &FrameContext<'_>, &ResidentList, f64),
    ) -> Option<[Range<usize>; CASCADE_COUNT]> {
        let cascades = frame.cascades.filter(|cascades| cascades.is_stale.contains(&true))?;
        let mut draws: [Range<usize>; CASCADE_COUNT] = Default::default();
        self.clear();
        for number in cascades.stale() {
            let first = self.draw_count();
            let cascade = &cascades.each[number];
            frame.terrain.tiles.casters(kind, cascade).for_each(|list| add(self, frame, &list, cascade.texel_m()));
            draws[number] = first..self.draw_count();
        }
        Some(draws)
    }

    /// Provides the batches as `name`, and counts the triangles. Returns whether there is anything to draw.
    pub fn upload(&mut self, frame: &mut FrameContext<'_>, name: &'static str) -> Result<bool> {
        frame.stats.scenery_triangles += self.draws.iter().map(|draw| draw.index_count as usize / 3).sum::<usize>();
        self.draw_buffers[frame.slot].fill(&self.draws)?;
        frame.upload(name, &mut self.batch_buffers, &self.batches)?;
        Ok(!self.draws.is_empty())
    }

    /// Records some of the draws, as one indirect call, with the pass's pipeline of that name.
    pub fn draw(&self, recorder: &mut Recorder<'_>, pipeline: &str, draws: Range<usize>) {
        if !draws.is_empty() {
            recorder.bind_pipeline(pipeline);
            recorder.commands.bind_indices(&self.indices, vk::IndexType::UINT16);
            recorder.commands.draw_indirect(&self.draw_buffers[recorder.slot], draws);
        }
    }
}
