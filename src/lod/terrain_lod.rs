//! Runs the block pass and the vertex pass for a view, and keeps what they can reuse in the next frame.

use std::time::{Duration, Instant};

use glam::DVec3;
use tracing::info_span;

use super::block_pass::BlockPass;
use super::criterion::Continuous;
use super::early::{EarlyDescent, EarlyFrame, ReferenceEyes, StagedRemesh};
use super::methods::{Full, SplitSurvey};
use super::ring::{Ring, RingFrame};
use super::selection::Selection;
use super::vertex_pass::{EarlyPassScope, VertexPass};
use super::{BlockMesh, Method, MethodOptions, Metric, Simd};
use crate::database::BLOCK_CELLS;
use crate::geo::{Camera, CameraMargin, CameraSnapshot, Frustum, nearest_size_m};
use crate::stopwatch::waiting;
use crate::stream::LoadRequest;
use crate::terrain::{Residency, Vertex};
use crate::{Error, Result};

/// The largest size of a view's mesh ring, which holds a frame of about 75 million triangles.
const MAX_RING_BYTES: usize = 2 << 30;
/// During a flight, one selection of blocks is meant to last about this many frames.
const SELECTION_FRAMES: f64 = 24.0;
/// The finest tolerance at which vertices are activated early. A finer one gains nothing, and would overflow the test.
const LEAST_EARLY_TOLERANCE_PX: f64 = 0.01;

/// How finely the terrain is meshed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detail {
    /// The most pixels by which a post in view may be drawn from its true place. Zero merges only coplanar triangles.
    pub tolerance_px: f64,
    /// Whether vertices slide into place rather than pop.
    pub morph: bool,
    /// The detail criterion. Only the default one bounds the error and morphs.
    pub method: Method,
    /// The parameters of the criteria other than the default.
    pub method_options: MethodOptions,
}

impl Default for Detail {
    fn default() -> Self {
        Self { tolerance_px: 1.0, morph: true, method: Method::default(), method_options: MethodOptions::default() }
    }
}

impl Detail {
    pub(crate) fn check(&self) -> Result<()> {
        if self.tolerance_px >= 0.0 && self.tolerance_px.is_finite() {
            return Ok(());
        }
        Err(Error::usage(format!("the tolerance must be zero or more pixels, not {}", self.tolerance_px)))
    }
}

/// What the block pass and the vertex pass did for one view.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MeshStats {
    /// The number of blocks drawn.
    pub blocks: usize,
    /// The number of triangles drawn.
    pub triangles: usize,
    /// The number of vertices whose error was projected onto the screen.
    pub vertex_tests: usize,
    /// The bytes of mesh memory taken by blocks whose triangles had to be written again.
    pub bytes_written: usize,
    /// The wall time of the block pass.
    pub block_time: Duration,
    /// The wall time of the vertex pass, with its writes.
    pub vertex_time: Duration,
}

/// The memory of the ring buffer that meshes are written into: a mapped GPU buffer, or plain memory.
pub(crate) trait RingMemory {
    fn units(&mut self) -> &mut [Vertex];

    /// Replaces the memory with a larger one of `units` vertices. The old memory must stay alive for the frames that
    /// are drawing from it.
    fn grow(&mut self, units: usize) -> Result<()>;
}

/// One view's terrain level of detail: the block pass, the vertex pass, and the state that they keep between frames.
pub(crate) struct TerrainLod {
    simd: Simd,
    /// Whether vertices may be activated early so that meshes last, which makes a mesh depend on earlier frames.
    reuses_frames: bool,
    /// Whether a block pass without early vertices may use rayon's threads.
    forks: bool,
    blocks: BlockPass,
    vertices: VertexPass,
    ring: Ring,
    survey: SplitSurvey,
    references: ReferenceEyes,
    draft: Option<StagedRemesh>,
    /// What the current selection of blocks was made for. `None` until the block pass has run.
    selection: Option<Selection>,
    /// Whether the blocks have been selected afresh since the vertex pass last ran.
    is_selection_new: bool,
    /// For each selected block, a bit for each error class that may have an active vertex.
    live: Vec<u32>,
    /// The size of the nearest quadrant, for [`CameraMargin::for_steps`].
    nearest_m: f64,
    /// The view that the block pass was last asked for.
    asked: Option<LodRequest>,
    /// The camera of the last vertex pass, from which the eye's movement in a frame is measured.
    last_vantage: Option<CameraSnapshot>,
    /// The time spent in the block pass since the last vertex pass.
    block_time: Duration,
}

#[derive(Clone, Copy)]
struct LodRequest {
    vantage: CameraSnapshot,
    detail: Detail,
    metric: Metric,
}

impl TerrainLod {
    /// LOD for still pictures: each mesh depends on its own view alone, and not on earlier ones.
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            reuses_frames: false,
            forks: true,
            blocks: BlockPass::default(),
            vertices: VertexPass::default(),
            ring: Ring::default(),
            survey: SplitSurvey::default(),
            references: ReferenceEyes::default(),
            draft: None,
            selection: None,
            is_selection_new: false,
            live: Vec::new(),
            nearest_m: 0.0,
            asked: None,
            last_vantage: None,
            block_time: Duration::ZERO,
        }
    }

    /// LOD for the frames of a flight. They draw the same surface, but activate a few vertices early, so that most
    /// frames do no work.
    pub fn in_flight(simd: Simd) -> Self {
        Self { reuses_frames: true, ..Self::new(simd) }
    }

    /// LOD whose block pass stays on the calling thread, for when it runs too seldom for other threads to be awake.
    pub fn on_one_thread(simd: Simd) -> Self {
        Self { forks: false, ..Self::new(simd) }
    }

    /// Drops all state that refers to blocks, and must be called before another residency is used. The meshes that
    /// frames in flight are drawing stay in the ring.
    pub fn forget_terrain(&mut self) {
        let ring = std::mem::take(&mut self.ring);
        *self = Self { reuses_frames: self.reuses_frames, forks: self.forks, ring, ..Self::new(self.simd) };
    }

    /// The blocks that the last view lacked.
    pub fn missing(&self) -> &[LoadRequest] {
        &self.blocks.missing
    }

    /// The last view's meshes, nearest first.
    pub fn meshes(&self) -> impl Iterator<Item = &BlockMesh> + Clone {
        self.vertices.meshes.iter().filter(|mesh| mesh.triangles > 0)
    }

    /// How many triangles the selected quadrants would have with no vertex pass: two for each cell.
    pub fn block_triangles(&self) -> usize {
        let quadrants = self.blocks.selected.iter().map(|selected| selected.drawn().count_ones() as usize);
        quadrants.sum::<usize>() * BLOCK_CELLS * BLOCK_CELLS / 2
    }

    pub fn metric(&self) -> &Metric {
        &self.asked.as_ref().expect("the block pass has run").metric
    }

    /// Whether the block pass has chosen afresh since the last vertex pass.
    pub fn has_chosen(&self) -> bool {
        self.is_selection_new
    }

    /// Runs the block pass, unless the last selection still holds.
    pub fn select(&mut self, residency: &Residency, camera: &Camera, detail: &Detail) {
        let _span = info_span!("block pass").entered();
        let start = Instant::now();
        let database = residency.database();
        let morph = detail.morph && detail.method == Method::Continuous;
        let metric = Metric::new(database, camera.pose.position, camera.lens.focal_px(), detail.tolerance_px, morph);
        let asked = LodRequest { vantage: CameraSnapshot::new(camera, database.surface()), detail: *detail, metric };
        self.asked = Some(asked);
        let selection = self.selection.as_mut().filter(|selection| selection.serves(&asked.vantage, detail, &metric));
        if selection.is_some_and(|selection| selection.survives(residency, &self.blocks)) {
            self.blocks.touch(residency);
        } else {
            self.choose(residency, camera, &asked);
        }
        self.block_time += start.elapsed();
    }

    fn choose(&mut self, residency: &Residency, camera: &Camera, asked: &LodRequest) {
        let LodRequest { vantage, detail, metric } = *asked;
        let step = self.last_vantage.map(|last| vantage.step_from(&last));
        let early_step = step.filter(|&step| self.suits_early_vertices(asked, step));
        self.blocks.prefetch(residency, early_step.is_some());
        let slack = match early_step {
            Some(step) => {
                self.choose_early(residency, asked, step.for_steps(SELECTION_FRAMES, self.nearest_m, &camera.lens))
            }
            None => {
                self.choose_exactly(residency, camera, asked);
                None
            }
        };
        let changes = residency.changes();
        self.selection = Some(Selection { vantage, detail, metric, changes, is_early: early_step.is_some(), slack });
        self.is_selection_new = true;
        self.nearest_m = self.blocks.selected.first().map_or(0.0, |nearest| {
            let radius_m = residency.node(nearest.slot()).block.quarters[0].bounds.radius();
            nearest_size_m(radius_m, if nearest.drawn() == 0 { 0.0 } else { nearest.distance_m() })
        });
    }

    /// Whether to activate vertices early. An eye that has never moved does not need that, and one that jumps farther
    /// than the nearest block's size would waste it.
    fn suits_early_vertices(&self, asked: &LodRequest, step: CameraMargin) -> bool {
        let morphs = asked.metric.morph_rate.is_finite() && asked.detail.tolerance_px >= LEAST_EARLY_TOLERANCE_PX;
        let has_moved =
            step != CameraMargin::default() || self.selection.as_ref().is_some_and(|selection| selection.is_early);
        self.reuses_frames && morphs && has_moved && step.distance_m < self.nearest_m
    }

    fn choose_exactly(&mut self, residency: &Residency, camera: &Camera, asked: &LodRequest) {
        let frustum = Frustum::with_slack(&asked.vantage, CameraMargin::default());
        match asked.detail.method {
            Method::Continuous => {
                self.blocks.run(residency, &Continuous::new(asked.metric, self.simd), &frustum, self.forks)
            }
            Method::Full => self.blocks.run(residency, &Full, &frustum, self.forks),
            _ => {
                self.survey.run(residency, camera, &asked.detail);
                *self.vertices.tests.get_mut() = self.survey.tests;
                self.blocks.run(residency, &self.survey, &frustum, self.forks);
            }
        }
    }

    /// Selects blocks for any camera within `slack`. Returns that margin, or `None` if the selection holds only for
    /// this frame.
    fn choose_early(&mut self, residency: &Residency, asked: &LodRequest, slack: CameraMargin) -> Option<CameraMargin> {
        let descent = EarlyDescent::new(Metric { slack_m: slack.distance_m, ..asked.metric });
        self.blocks.run(residency, &descent, &Frustum::with_slack(&asked.vantage, slack), false);
        self.live.clear();
        for selected in &self.blocks.selected {
            self.live.push(descent.live_classes(residency.node(selected.slot()), selected.drawn()));
        }
        (!descent.is_fleeting()).then_some(slack)
    }

    /// Repeats the block pass, waiting for loads, until the view's blocks are loaded as far as the budget and the
    /// database allow.
    pub fn select_settled(&mut self, residency: &mut Residency, camera: &Camera, detail: &Detail) {
        self.select(residency, camera, detail);
        if self.missing().is_empty() {
            return;
        }
        // The repeats count as waiting for loads, and not as time in the block pass.
        let block_time = self.block_time;
        waiting(|| {
            while !self.missing().is_empty() && residency.supply_or_wait(self.missing()) {
                self.select(residency, camera, detail);
            }
        });
        self.block_time = block_time;
    }

    /// Runs the vertex pass on the blocks just selected. The GPU must have finished the frame before last, since that
    /// frame's memory may be overwritten.
    pub fn refine(&mut self, residency: &Residency, memory: &mut impl RingMemory) -> Result<MeshStats> {
        let _span = info_span!("vertex pass").entered();
        let start = Instant::now();
        let asked = self.asked.expect("the block pass has run");
        let units = self.write(residency, &asked, memory)?;
        self.vertices.fade(residency, &self.blocks);
        self.is_selection_new = false;
        self.last_vantage = Some(asked.vantage);
        Ok(MeshStats {
            blocks: self.meshes().count(),
            triangles: self.meshes().map(|mesh| mesh.triangles as usize).sum(),
            vertex_tests: std::mem::take(self.vertices.tests.get_mut()),
            bytes_written: units * size_of::<Vertex>(),
            block_time: std::mem::take(&mut self.block_time),
            vertex_time: start.elapsed(),
        })
    }

    fn write_exactly(&mut self, residency: &Residency, asked: &LodRequest, ring: &RingFrame<'_>) {
        if !self.is_selection_new && self.vertices.is_kept(ring) {
            return;
        }
        let continuous = Continuous::new(asked.metric, self.simd);
        match asked.detail.method {
            Method::Continuous => self.vertices.run(residency, &continuous, &self.blocks, ring),
            Method::Full => self.vertices.run(residency, &Full, &self.blocks, ring),
            _ => self.vertices.run(residency, &self.survey, &self.blocks, ring),
        }
    }

    fn write_early(&mut self, residency: &Residency, asked: &LodRequest, ring: &RingFrame<'_>) {
        let database = residency.database();
        let metric_at = |eye: DVec3| {
            let position = database.surface().locate(eye);
            Metric::new(database, position, asked.vantage.lens.focal_px(), asked.detail.tolerance_px, true)
        };
        let step = self.last_vantage.map_or(DVec3::ZERO, |last| asked.vantage.eye - last.eye);
        let present = EarlyFrame { metric: &asked.metric, step, metric_at: &metric_at, simd: self.simd };
        let live = self.live.iter().fold(0, |all, classes| all | classes);
        let in_draft = self.draft.as_ref().map_or(0, |draft| draft.class_bit);
        let mut moved = self.references.move_spent(live & !in_draft, &present, true);
        let is_quiet = moved == 0 && !self.is_selection_new && self.vertices.is_kept(ring);
        if is_quiet && self.draft.is_none() {
            self.draft = self.references.move_ripest(live, &present);
        }
        if let Some(draft) = self.draft.as_mut().filter(|draft| is_quiet && draft.can_wait(&asked.metric)) {
            let is_still = step == DVec3::ZERO;
            if is_still || !self.vertices.draft(residency, &self.references, &self.blocks, &self.live, draft, ring) {
                return;
            }
        }
        let draft = self.draft.take();
        moved |= draft.as_ref().map_or(0, |draft| draft.class_bit);
        let drafted = draft.filter(|_| is_quiet).map_or(0, |draft| draft.next_block);
        let mut scope = EarlyPassScope { live: &self.live, moved, is_new: self.is_selection_new, drafted };
        // Testing may show that a reference eye placed ahead does not reach the real eye. It is then moved to the eye
        // itself, where it always holds, and its class is tested again.
        while scope.is_new || scope.moved != 0 || !(self.vertices.is_kept(ring) || ring.is_full()) {
            self.vertices.run_early(residency, &self.references, &self.blocks, &scope, ring);
            scope.moved = self.references.move_spent(live, &present, false);
            scope.is_new = false;
            scope.drafted = 0;
        }
    }

    fn write(&mut self, residency: &Residency, asked: &LodRequest, memory: &mut impl RingMemory) -> Result<usize> {
        loop {
            let capacity = memory.units().len();
            let frame = self.ring.begin(memory.units());
            if self.selection.as_ref().is_some_and(|selection| selection.is_early) {
                self.write_early(residency, asked, &frame);
            } else {
                self.write_exactly(residency, asked, &frame);
            }
            let (units, fitted) = self.ring.end(frame);
            if fitted {
                return Ok(units);
            }
            let most = MAX_RING_BYTES / size_of::<Vertex>();
            if capacity >= most || units > most / 2 {
                self.ring = Ring::default();
                self.vertices = VertexPass::default();
                self.selection = None;
                let remedy = match asked.detail.method {
                    Method::Full => "choose another `Detail::method`",
                    _ => "raise `Detail::tolerance_px`",
                };
                return Err(Error::usage(format!(
                    "this view has about {units} triangles, too many for one frame; {remedy}"
                )));
            }
            self.is_selection_new = true;
            memory.grow((2 * capacity).max(units * 9 / 4).min(most))?;
        }
    }
}
