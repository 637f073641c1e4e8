//! What a frame cost.

use std::time::Duration;

use crate::lod::MeshStats;

/// What one view's frame drew, and what it cost.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct FrameStats {
    /// The work of the block pass and the vertex pass.
    pub mesh: MeshStats,
    /// Pages of imagery and normals that the view needs, as far as is known.
    pub pages_needed: usize,
    /// Pages that the view copied to the GPU. A page that another view has put there is not copied again.
    pub pages_uploaded: usize,
    /// Pages of baked ground that the view drew from.
    pub baked_pages: usize,
    /// Pages that the view baked in this frame.
    pub pages_baked: usize,
    /// How many times the GPU's page cache was filled and terrain drawn from it. It is 1 if the view's pages all fit.
    pub batches: usize,
    /// The number of draw calls. An indirect draw counts once.
    pub draw_calls: usize,
    /// The fraction of the picture's width and height at which the scene was drawn.
    pub render_scale: f64,
    /// Entities that are live in the scene, seen or not.
    pub entities: usize,
    /// Light points that were sent to the GPU, whichever way they face.
    pub lights: usize,
    /// Buildings that were sent to the GPU to be seen.
    pub buildings: usize,
    /// Trees that were sent to the GPU to be seen.
    pub trees: usize,
    /// The triangles of the buildings and trees that were sent to be seen, and of those that cast shadows.
    pub scenery_triangles: usize,
    /// The tiles of tilesets, and the cells of placed models, that were chosen to be seen.
    pub mesh_tiles: usize,
    /// The triangles of tilesets and placed models that were sent to be seen.
    pub mesh_triangles: usize,
    /// The memory that tilesets and placed models take, against [`MeshOptions::memory_bytes`](crate::MeshOptions).
    pub mesh_bytes: usize,
    /// Particles of fire, smoke and the like that were sent to the GPU.
    pub particles: usize,
    /// Frames so far that were not read back, as a reader or the video had fallen behind.
    pub dropped_frames: u64,
    /// The CPU time spent choosing, placing and staging pages.
    pub page_time: Duration,
    /// The CPU time spent preparing, recording and submitting the GPU's passes.
    pub record_time: Duration,
    /// The time that the whole frame took on its own thread, with hosts and all views, less its waits.
    pub cpu_time: Duration,
    /// The GPU's time for the latest frame of this view that it has finished, if it has a clock.
    pub gpu_time: Option<Duration>,
    /// How often fragment shaders ran in the frame that `gpu_time` is of, if the device can count that.
    pub fragments: Option<u64>,
    /// Whether all that the view wants is there, with nothing missing or still fading in.
    pub settled: bool,
}
