//! The statistics file: one line of JSON a frame.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use crate::files::RecordFile;
use crate::{Error, FrameStats, Result, Surface, View};

/// A frame's figures. `docs/usage.md` says what each means.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct FrameReport {
    pub frame: u64,
    pub time: f64,
    pub eye: [f64; 3],
    pub look: [f64; 3],
    pub tolerance: f64,
    pub blocks: usize,
    pub triangles: usize,
    pub vertex_tests: usize,
    pub bytes_written: usize,
    pub pages_needed: usize,
    pub pages_uploaded: usize,
    pub baked_pages: usize,
    pub pages_baked: usize,
    pub batches: usize,
    pub block_ms: f64,
    pub vertex_ms: f64,
    pub lod_ms: f64,
    pub page_ms: f64,
    pub record_ms: f64,
    pub cpu_ms: f64,
    pub gpu_ms: Option<f64>,
    pub fragments: Option<u64>,
    pub settled: bool,
    pub entities: usize,
    pub lights: usize,
    pub buildings: usize,
    pub trees: usize,
    pub scenery_triangles: usize,
    pub mesh_tiles: usize,
    pub mesh_triangles: usize,
    pub mesh_bytes: usize,
    pub particles: usize,
    pub draw_calls: usize,
    pub render_scale: f64,
    pub dropped_frames: u64,
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

impl FrameReport {
    /// A report of one view's frame. `frame` and `time` are left at zero, for the caller to fill in.
    pub fn new(surface: Surface, view: &View, stats: &FrameStats) -> Self {
        let FrameStats { mesh, pages_needed, pages_uploaded, batches, entities, settled, .. } = *stats;
        let look = view.camera.pose.look;
        Self {
            eye: surface.numbers(view.camera.pose.position),
            look: [look.heading_deg, look.pitch_deg, look.roll_deg],
            tolerance: view.detail.tolerance_px,
            blocks: mesh.blocks,
            triangles: mesh.triangles,
            vertex_tests: mesh.vertex_tests,
            bytes_written: mesh.bytes_written,
            pages_needed,
            pages_uploaded,
            baked_pages: stats.baked_pages,
            pages_baked: stats.pages_baked,
            batches,
            block_ms: milliseconds(mesh.block_time),
            vertex_ms: milliseconds(mesh.vertex_time),
            lod_ms: milliseconds(mesh.block_time + mesh.vertex_time),
            page_ms: milliseconds(stats.page_time),
            record_ms: milliseconds(stats.record_time),
            cpu_ms: milliseconds(stats.cpu_time),
            gpu_ms: stats.gpu_time.map(milliseconds),
            fragments: stats.fragments,
            settled,
            entities,
            lights: stats.lights,
            buildings: stats.buildings,
            trees: stats.trees,
            scenery_triangles: stats.scenery_triangles,
            mesh_tiles: stats.mesh_tiles,
            mesh_triangles: stats.mesh_triangles,
            mesh_bytes: stats.mesh_bytes,
            particles: stats.particles,
            draw_calls: stats.draw_calls,
            render_scale: stats.render_scale,
            dropped_frames: stats.dropped_frames,
            ..Self::default()
        }
    }
}

pub(super) struct StatsFile {
    file: RecordFile,
    path: PathBuf,
    line: Vec<u8>,
}

impl StatsFile {
    pub fn create(path: &Path) -> Result<Self> {
        let file = RecordFile::create(path).map_err(|cause| Error::io("write", path, cause))?;
        Ok(Self { file, path: path.into(), line: Vec::with_capacity(1024) })
    }

    /// Appends a frame's line in one write, so that a reader never sees half a line.
    pub fn write(&mut self, report: &FrameReport) -> Result<()> {
        self.line.clear();
        serde_json::to_writer(&mut self.line, report).map_err(|cause| Error::io("write", &self.path, cause))?;
        self.line.push(b'\n');
        self.file.append(&self.line).map_err(|cause| Error::io("write", &self.path, cause))
    }
}
