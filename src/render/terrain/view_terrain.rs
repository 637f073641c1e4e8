//! One view's part of the terrain: its mesh, its pages and its tiles, and what it expects to need next.

use glam::DVec3;
use tracing::info_span;

use super::block_draws::BlockDraws;
use super::runways::Runways;
use super::scorch::Scorch;
use super::ways::WayTile;
use crate::geo::{Camera, CameraMargin, CameraSnapshot, Lens, Pose, Surface};
use crate::lod::{Detail, Simd, TerrainLod};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::uniforms;
use crate::render::meshes::view_meshes::ViewMeshes;
use crate::render::scenery::view_tiles::ViewTiles;
use crate::render::shared::SharedTerrain;
use crate::render::terrain::mesh_ring::MeshRing;
use crate::render::{FrameStats, Shared, View};
use crate::stopwatch::Stopwatch;
use crate::stream::LoadRequest;
use crate::texture::{PageChoice, PagePlan, PlanInputs};
use crate::{Error, Result};

/// Data is prefetched for where the eye will be after this long.
const LOOK_AHEAD_S: f64 = 1.5;
/// How much wider than the picture to prefetch, as a factor, in case the eye turns.
const PREFETCH_WIDENING: f64 = 1.4;
/// How much finer than the view needs to prefetch, as a factor.
const EARLY_FACTOR: f64 = 1.1;
/// The frames until the next prefetch, if the last one found data missing. Such data may have children to fetch too.
const EAGER_PREFETCH_FRAMES: u32 = 8;
/// The frames until the next prefetch, if the last one found nothing missing.
const LAZY_PREFETCH_FRAMES: u32 = 30;
/// A prefetch that is due waits up to this many frames for a quiet one.
const PREFETCH_PATIENCE_FRAMES: u32 = 8;
/// A frame counts as quiet only if it writes less than this to the mesh ring.
const QUIET_BYTES: usize = 100 << 10;

/// The terrain data that one view has chosen for its frame, and its guesses at later frames.
pub(crate) struct ViewTerrain {
    pub lod: TerrainLod,
    pub ring: MeshRing,
    pub plan: PagePlan,
    pub(super) draws: BlockDraws,
    pub tiles: ViewTiles,
    pub meshes: ViewMeshes,
    /// The table in which shaders find the ways of `tiles`.
    pub(super) way_table: Vec<WayTile>,
    pub runways: Runways,
    pub scorch: Scorch,
    /// Whether waves take the place of the level sea in this frame, and how many cells may have tufts.
    pub(super) has_waves: bool,
    pub tuft_count: usize,
    /// Whether the database has changed since the sea round the eye was last surveyed.
    pub(super) is_new_ground: bool,
    pub(super) choice: PageChoice,
    /// The blocks and pages of the view that is expected, for prefetching.
    lod_ahead: TerrainLod,
    choice_ahead: PageChoice,
    /// The last frame's camera, and its time.
    last: Option<(CameraSnapshot, f64)>,
    /// How far the camera has moved and turned since the last frame.
    pub(super) step: CameraMargin,
    velocity: DVec3,
    reuses_frames: bool,
    /// Whether this frame has chosen no new blocks or pages and has written little, and so has time to prefetch.
    is_quiet: bool,
    /// The frames since blocks were last prefetched, and since pages were.
    prefetch_ages: [u32; 2],
}

impl ViewTerrain {
    /// Makes a view's terrain. Unless `reuses_frames` is set, nothing that it chooses depends on earlier frames.
    pub fn new(shared: &Shared, reuses_frames: bool) -> Result<Self> {
        Ok(Self {
            lod: if reuses_frames { TerrainLod::in_flight(Simd::chosen()) } else { TerrainLod::new(Simd::chosen()) },
            ring: MeshRing::new(&shared.gpu)?,
            plan: PagePlan::default(),
            draws: BlockDraws::new(&shared.gpu)?,
            tiles: ViewTiles::new(shared),
            meshes: ViewMeshes::default(),
            way_table: Vec::new(),
            runways: Runways::default(),
            scorch: Scorch::default(),
            has_waves: false,
            tuft_count: 0,
            is_new_ground: false,
            choice: PageChoice::default(),
            lod_ahead: TerrainLod::on_one_thread(Simd::chosen()),
            choice_ahead: PageChoice::default(),
            last: None,
            step: CameraMargin::default(),
            velocity: DVec3::ZERO,
            reuses_frames,
            is_quiet: false,
            prefetch_ages: [LAZY_PREFETCH_FRAMES - EAGER_PREFETCH_FRAMES; 2],
        })
    }

    pub fn change_ground(&mut self) {
        self.lod.forget_terrain();
        self.lod_ahead.forget_terrain();
        self.choice.clear();
        self.choice_ahead.clear();
        self.tiles.choice.clear();
        self.meshes.clear();
        self.last = None;
        self.is_new_ground = true;
    }

    fn follow(&mut self, vantage: CameraSnapshot, time_s: f64) {
        let last = self.last.replace((vantage, time_s)).filter(|_| self.reuses_frames);
        self.step = last.map(|(last, _)| vantage.step_from(&last)).unwrap_or_default();
        let velocity = last.map(|(last, then_s)| (vantage.eye - last.eye) / (time_s - then_s));
        self.velocity = velocity.filter(|velocity| velocity.is_finite()).unwrap_or_default();
    }

    /// Selects blocks, refines them into the ring, and gives the pages their places on the GPU.
    pub fn update(&mut self, shared: &mut Shared, view: &View, key: &PipelineKey) -> Result<FrameStats> {
        let settle = shared.params.settle;
        self.follow(CameraSnapshot::new(&view.camera, shared.database().surface()), shared.params.time_s);
        self.is_quiet = true;
        let paging = Stopwatch::start();
        self.choose_pages(&mut shared.terrain, view, settle);
        self.place_pages(shared, view);
        let page_time = paging.working_time();

        self.tiles.update(shared, view, key)?;
        self.meshes.update(shared, view, key, self.step)?;
        self.select_blocks(&mut shared.terrain, view, settle);
        self.choose_markings(&shared.terrain, &view.camera);
        self.is_quiet &= !self.lod.has_chosen();
        let mesh = self.lod.refine(&shared.terrain.blocks, &mut self.ring)?;
        self.is_quiet &= mesh.bytes_written < QUIET_BYTES;
        self.ring.retire_outgrown(&mut shared.gpu);
        let mut stats = FrameStats {
            mesh,
            pages_needed: self.choice.needed(),
            pages_uploaded: self.plan.uploads.len(),
            batches: self.plan.batches.len(),
            page_time,
            settled: self.is_complete(&shared.terrain),
            ..FrameStats::default()
        };
        self.meshes.add_stats(shared, &mut stats);
        Ok(stats)
    }

    fn select_blocks(&mut self, terrain: &mut SharedTerrain, view: &View, settle: bool) {
        let camera = view.frozen.as_ref().unwrap_or(&view.camera);
        let detail = Detail { morph: view.detail.morph && view.frozen.is_none(), ..view.detail };
        if settle {
            self.lod.select_settled(&mut terrain.blocks, camera, &detail);
        } else {
            self.lod.select(&terrain.blocks, camera, &detail);
        }
    }

    /// Chooses the scorch marks and the runways that are painted on the ground.
    fn choose_markings(&mut self, terrain: &SharedTerrain, camera: &Camera) {
        let grid = terrain.blocks.database().grid();
        let anchor = uniforms::anchor(grid, camera.pose.position);
        self.scorch.choose(&terrain.blocks, camera, anchor);
        self.runways.choose(&terrain.tiles, &self.tiles.choice, grid, anchor);
    }

    fn choose_pages(&mut self, terrain: &mut SharedTerrain, view: &View, settle: bool) {
        let _span = info_span!("choose pages").entered();
        if !view.shading.uses_pages() {
            self.choice.clear();
            self.choice_ahead.clear();
        } else if settle {
            self.choice.choose_settled(&mut terrain.pages, &view.camera, &view.sharpness, self.step);
        } else {
            self.is_quiet &= !self.choice.choose(&terrain.pages, &view.camera, &view.sharpness, self.step);
        }
    }

    fn place_pages(&mut self, shared: &mut Shared, view: &View) {
        let _span = info_span!("place pages").entered();
        self.plan.make(&mut PlanInputs {
            store: &mut shared.terrain.pages,
            cache: &mut shared.terrain.page_cache,
            choice: &self.choice,
            order: view.draw_order,
            upload_limit: if shared.params.settle { usize::MAX } else { shared.options.uploads_per_frame },
            submission: shared.gpu.submission,
            views: shared.params.views as u64,
            now_s: shared.params.time_s,
        });
    }

    /// Every few frames, finds the blocks or the pages that the view will lack when the eye has moved on, for
    /// prefetching.
    pub fn look_ahead(&mut self, shared: &Shared, view: &View) {
        self.prefetch_ages = self.prefetch_ages.map(|age| age.saturating_add(1));
        let patience = if self.is_quiet { 0 } else { PREFETCH_PATIENCE_FRAMES };
        let is_due = |age: u32, lacked: &[LoadRequest]| {
            age >= patience + if lacked.is_empty() { LAZY_PREFETCH_FRAMES } else { EAGER_PREFETCH_FRAMES }
        };
        let expected = || self.expected_camera(shared.database().surface(), &view.camera);
        if is_due(self.prefetch_ages[0], self.lod_ahead.missing()) {
            let _span = info_span!("look ahead").entered();
            // Blocks are chosen a little before they are needed.
            let detail = Detail { tolerance_px: view.detail.tolerance_px / EARLY_FACTOR, ..view.detail };
            let camera = expected();
            self.lod_ahead.select(&shared.terrain.blocks, &camera, &detail);
            self.prefetch_ages[0] = 0;
        } else if is_due(self.prefetch_ages[1], &self.choice_ahead.missing) && view.shading.uses_pages() {
            let _span = info_span!("look ahead").entered();
            let camera = expected();
            self.choice_ahead.choose(&shared.terrain.pages, &camera, &view.sharpness, CameraMargin::default());
            self.prefetch_ages[1] = 0;
        }
    }

    /// The eye's velocity, in the world's axes.
    pub fn velocity(&self) -> DVec3 {
        self.velocity
    }

    pub fn is_moving(&self) -> bool {
        self.velocity != DVec3::ZERO
    }

    fn expected_camera(&self, surface: Surface, camera: &Camera) -> Camera {
        let position = surface.locate(surface.world(camera.pose.position) + self.velocity * LOOK_AHEAD_S);
        Camera { pose: Pose { position, ..camera.pose }, lens: widened(camera.lens) }
    }

    pub fn missing_blocks(&self) -> impl Iterator<Item = LoadRequest> {
        self.lod.missing().iter().copied()
    }

    pub fn expected_blocks(&self) -> impl Iterator<Item = LoadRequest> {
        self.lod_ahead.missing().iter().map(|want| want.expected())
    }

    pub fn wanted_pages(&self) -> impl Iterator<Item = LoadRequest> {
        self.choice.missing.iter().copied().chain(self.choice_ahead.missing.iter().map(|want| want.expected()))
    }

    fn is_complete(&self, terrain: &SharedTerrain) -> bool {
        let has_blocks = self.lod.missing().is_empty() && !terrain.blocks.is_fading();
        let has_pages = self.choice.missing.is_empty() && self.plan.is_complete;
        has_blocks && has_pages && self.tiles.is_complete() && !self.tiles.is_fading
    }

    /// Why a view that has waited is still incomplete, if it is.
    pub fn shortfall(&self, terrain: &SharedTerrain) -> Option<Error> {
        if !self.lod.missing().is_empty() {
            Some(terrain.blocks.shortfall())
        } else if !self.choice.missing.is_empty() {
            Some(terrain.pages.shortfall())
        } else {
            (!self.tiles.is_complete()).then(|| terrain.tiles.shortfall())
        }
    }
}

/// A lens whose field is wider by [`PREFETCH_WIDENING`], with pixels of the same size.
fn widened(lens: Lens) -> Lens {
    let across = (lens.right - lens.left) * (PREFETCH_WIDENING - 1.0) / 2.0;
    let up = (lens.top - lens.bottom) * (PREFETCH_WIDENING - 1.0) / 2.0;
    Lens {
        size_px: lens.size_px.map(|side| (f64::from(side) * PREFETCH_WIDENING) as u32),
        left: lens.left - across,
        right: lens.right + across,
        bottom: lens.bottom - up,
        top: lens.top + up,
    }
}
