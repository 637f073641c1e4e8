//! Runs the two passes for a view, and keeps what they can reuse next frame.

use std::time::{Duration, Instant};

use super::block_pass::BlockPass;
use super::criterion::{Continuous, Criterion};
use super::ring::Ring;
use super::vertex_pass::VertexPass;
use super::{Metric, Patch, Simd};
use crate::geo::{Camera, Frustum};
use crate::terrain::{Residency, Vertex, Want};
use crate::{Error, Result};

/// The most that a ring may grow to, which holds a frame of about 75 million triangles.
const MAX_RING_BYTES: usize = 2 << 30;

/// How finely the terrain is meshed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detail {
    /// No post in view is drawn farther than this from its true place. Zero merges only coplanar triangles.
    pub tolerance_px: f64,
    /// Whether vertices slide into place rather than pop.
    pub morph: bool,
}

impl Default for Detail {
    fn default() -> Self {
        Self { tolerance_px: 1.0, morph: true }
    }
}

/// What the passes did for one view.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MeshStats {
    /// Blocks drawn.
    pub blocks: usize,
    /// Triangles drawn.
    pub triangles: usize,
    /// Vertices whose error was projected.
    pub vertex_tests: usize,
    /// Bytes of ring taken by blocks whose triangles changed.
    pub bytes_written: usize,
    /// The wall time of the block pass.
    pub block_time: Duration,
    /// The wall time of the vertex pass, with its writes.
    pub vertex_time: Duration,
}

/// Where meshes are written: a mapped buffer, or plain memory.
pub(crate) trait RingMemory {
    fn units(&mut self) -> &mut [Vertex];

    /// Replaces the memory with more. The old must stay alive for the frames that are drawing from it.
    fn grow(&mut self, units: usize) -> Result<()>;
}

pub(crate) struct Passes {
    simd: Simd,
    blocks: BlockPass,
    vertices: VertexPass,
    ring: Ring,
    /// Of the last block pass.
    metric: Option<Metric>,
    block_time: Duration,
}

impl Passes {
    pub fn new(simd: Simd) -> Self {
        let (blocks, vertices, ring) = Default::default();
        Self { simd, blocks, vertices, ring, metric: None, block_time: Duration::ZERO }
    }

    /// The blocks that the last view lacked.
    pub fn missing(&self) -> &[Want] {
        &self.blocks.missing
    }

    /// The last view's meshes, nearest first.
    pub fn patches(&self) -> impl Iterator<Item = &Patch> + Clone {
        self.vertices.patches.iter().filter(|patch| patch.triangles > 0)
    }

    pub fn block_time(&self) -> Duration {
        self.block_time
    }

    pub fn metric(&self) -> &Metric {
        self.metric.as_ref().expect("the block pass has run")
    }

    /// The block pass.
    pub fn select(&mut self, residency: &Residency, camera: &Camera, detail: &Detail) {
        let (start, database) = (Instant::now(), residency.database());
        let metric =
            Metric::new(database, camera.pose.position, camera.lens.focal_px(), detail.tolerance_px, detail.morph);
        self.blocks.run(residency, &Continuous::new(metric, self.simd), &Frustum::new(camera, database.surface()));
        (self.metric, self.block_time) = (Some(metric), start.elapsed());
    }

    /// The block pass, repeated until the view's blocks are loaded as far as the budget and the database allow.
    pub fn select_settled(&mut self, residency: &mut Residency, camera: &Camera, detail: &Detail) {
        loop {
            self.select(residency, camera, detail);
            if self.missing().is_empty() || !(residency.supply(self.missing(), &[], false) || residency.wait()) {
                return;
            }
        }
    }

    /// The vertex pass, on the blocks just selected. The frame before last must have been drawn, since its memory may
    /// be written over.
    pub fn refine(&mut self, residency: &Residency, memory: &mut impl RingMemory) -> Result<MeshStats> {
        let start = Instant::now();
        let units = self.write(residency, &Continuous::new(*self.metric(), self.simd), memory)?;
        let mut stats = MeshStats {
            bytes_written: units * size_of::<Vertex>(),
            block_time: self.block_time,
            ..MeshStats::default()
        };
        for patch in &self.vertices.patches {
            stats.blocks += usize::from(patch.triangles > 0);
            stats.triangles += patch.triangles as usize;
            stats.vertex_tests += patch.vertex_tests as usize;
        }
        Ok(MeshStats { vertex_time: start.elapsed(), ..stats })
    }

    fn write(
        &mut self,
        residency: &Residency,
        criterion: &impl Criterion,
        memory: &mut impl RingMemory,
    ) -> Result<usize> {
        loop {
            let capacity = memory.units().len();
            let frame = self.ring.begin(memory.units());
            self.vertices.run(residency, criterion, &self.blocks, &frame);
            let (units, fitted) = self.ring.end(frame);
            if fitted {
                return Ok(units);
            }
            let most = MAX_RING_BYTES / size_of::<Vertex>();
            if capacity >= most || units > most / 2 {
                self.ring = Ring::default();
                self.vertices = VertexPass::default();
                return Err(Error::usage(format!(
                    "this view has about {units} triangles, too many for one frame; raise --tolerance"
                )));
            }
            memory.grow((2 * capacity).max(units * 9 / 4).min(most))?;
        }
    }
}
