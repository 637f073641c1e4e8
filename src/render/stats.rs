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
    /// Those that it copied to the GPU. A page that another view has put there is not copied again.
    pub pages_uploaded: usize,
    /// Fillings of the GPU's pool of pages, each with one indirect draw of terrain.
    pub batches: usize,
    /// Commands that draw. An indirect one counts once.
    pub draw_calls: usize,
    /// The share of the picture's size that it was drawn at.
    pub render_scale: f64,
    /// Entities that are live in the scene, seen or not.
    pub entities: usize,
    /// Light points that were sent to the GPU, whichever way they face.
    pub lights: usize,
    /// Buildings that were sent to the GPU to be seen.
    pub buildings: usize,
    /// The same for trees.
    pub trees: usize,
    /// The triangles of those, and of all the buildings and trees that cast shadows.
    pub scenery_triangles: usize,
    /// Particles of fire, smoke and the like that were sent to the GPU.
    pub particles: usize,
    /// Frames so far that were not read back, as a reader or the video had fallen behind.
    pub dropped_frames: u64,
    /// Choosing, placing and staging pages.
    pub page_time: Duration,
    /// Preparing the GPU's passes, recording and submitting.
    pub record_time: Duration,
    /// The whole frame on its own thread, hosts and all views included, less its waits.
    pub cpu_time: Duration,
    /// The GPU's time for the latest frame of this view that it has finished, if it has a clock.
    pub gpu_time: Option<Duration>,
    /// How often fragment shaders ran in the frame that `gpu_time` is of, if the device can count that.
    pub fragments: Option<u64>,
    /// Nothing that the view wants is missing or still fading in.
    pub settled: bool,
}
