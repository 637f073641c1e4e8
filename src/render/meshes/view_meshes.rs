//! The meshes that one view draws, and those that cast shadows round its eye.
//!
//! Each list is kept until the eye has moved or turned by a margin, or more has loaded, so most frames only record it.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use glam::DVec3;

use super::shared::SharedMeshes;
use crate::database::REFERENCE_FOCAL_PX;
use crate::geo::{BoundingBox, CameraMargin, CameraSnapshot, Frustum};
use crate::meshes::{Batch, MeshChoice, MeshViewer};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::models::draws::InstancedMesh;
use crate::render::{FrameStats, Gpu, Shared, View};
use crate::terrain::CASTING_RANGE_M;
use crate::{Error, Result};

/// A live view's list serves for about this many of its eye's steps, and for this many submissions at the most.
const KEPT_STEPS: f64 = 20.0;
const KEPT_SUBMISSIONS: u64 = 100;
const SLACKS_M: std::ops::Range<f64> = 0.25..30.0;
const SLACK_RAD: f64 = 0.03;
/// Casters are chosen for the nearest point of a lattice this wide, so that they do not depend on the view.
const CASTER_STEP_M: f64 = 32.0;
/// How wrong a caster may be, in pixels of the usual lens. That is about a texel of the shadow maps.
const CASTER_TOLERANCE_PX: f64 = 6.0;
/// The shares of the budget that the views and the casters may need. The rest is for what they have just left.
const SEEN_SHARE: f64 = 0.75;
const CASTERS_SHARE: f64 = 0.15;

/// One batch, at its level of detail.
pub(super) struct ListedBatch {
    pub instanced: InstancedMesh,
    pub bounds: BoundingBox,
    /// Whether no other batch has the same model.
    pub is_unique: bool,
    distance_m: f64,
    /// The serial number of the batch's content.
    serial: u64,
}

/// A choice of tiles, and their batches.
#[derive(Default)]
pub(super) struct MeshList {
    choice: MeshChoice,
    /// The batches, nearest first.
    pub batches: Vec<ListedBatch>,
    /// Counts the times that the list has been made.
    pub edition: u64,
    /// The version of the store that the list was made from, and the last submission that it may be drawn in.
    valid_for: Option<(u64, u64)>,
    lacks_room: bool,
}

impl MeshList {
    fn clear(&mut self) {
        *self = Self { edition: self.edition + 1, ..Self::default() };
    }

    fn is_current(&self, meshes: &SharedMeshes, gpu: &Gpu) -> bool {
        self.valid_for.is_some_and(|(version, last)| version == meshes.store.version() && gpu.submission <= last)
    }

    fn is_complete(&self) -> bool {
        !self.choice.is_lacking && !self.lacks_room
    }

    /// Makes the list again. Coarse tiles are recessed if they `are_casters`, so that they do not shade finer ones.
    fn make(&mut self, meshes: &mut SharedMeshes, gpu: &mut Gpu, viewer: &MeshViewer, purpose: Purpose) -> Result<()> {
        self.choice.choose(&meshes.store, viewer);
        if purpose.settles {
            meshes.settle(gpu, &mut self.choice, viewer)?;
        }
        let last_submission = gpu.submission + KEPT_SUBMISSIONS;
        self.batches.clear();
        self.edition += 1;
        self.lacks_room = false;
        for shown in &self.choice.shown {
            let held = meshes.hold_instances(gpu, shown, purpose.are_casters || shown.is_stand_in, last_submission)?;
            self.lacks_room |= held.is_none();
            let Some(mut first_instance) = held else { continue };
            let tile = &shown.resident.tile;
            let least_error_m = if tile.is_coarse() { tile.error_m } else { 0.0 };
            for (batch, &(model, _)) in shown.resident.content.batches.iter().zip(&shown.resident.models) {
                let instances = batch.transforms.len() as u32;
                let distance_m = viewer.distance_m(&batch.bounds);
                self.batches.extend(level_of(batch, viewer, distance_m, least_error_m).map(|mesh| ListedBatch {
                    instanced: InstancedMesh { model, mesh, first_instance, instances },
                    bounds: batch.bounds,
                    is_unique: Arc::strong_count(&batch.model) == 1,
                    distance_m,
                    serial: shown.resident.serial,
                }));
                first_instance += instances;
            }
        }
        self.batches.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        self.valid_for = Some((meshes.store.version(), last_submission));
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Purpose {
    settles: bool,
    are_casters: bool,
}

/// The mesh to draw a batch's model with, or `None` if the batch is out of view or too small to see. A coarse
/// tile gives its own error as `least_error_m`, so that it is cheap while it waits for its children.
fn level_of(batch: &Batch, viewer: &MeshViewer, distance_m: f64, least_error_m: f64) -> Option<usize> {
    let error_m = viewer.tolerance_px.max(viewer.least_tolerance_px) * distance_m / viewer.focal_px;
    let shows = batch.instance_size_m() > error_m && viewer.sees(&batch.bounds);
    shows.then(|| batch.model.geometry().level_within(0, (error_m.max(least_error_m) / batch.scale) as f32))
}

#[derive(Default)]
pub(crate) struct ViewMeshes {
    pub(super) seen: MeshList,
    /// The camera that `seen` was made for, its margin, and its tolerance.
    seen_from: Option<(CameraSnapshot, CameraMargin, f64)>,
    pub(super) casters: MeshList,
    casters_from: Option<DVec3>,
    /// A number that changes whenever the casters do.
    pub digest_of_casters: u64,
}

impl ViewMeshes {
    /// Lets go of all content, as a change of database must.
    pub fn clear(&mut self) {
        self.seen.clear();
        self.clear_casters();
    }

    fn clear_casters(&mut self) {
        self.casters.clear();
        (self.casters_from, self.digest_of_casters) = (None, 0);
    }

    /// Brings both lists up to date. `step` is how far the camera has moved since the last frame.
    pub fn update(&mut self, shared: &mut Shared, view: &View, key: &PipelineKey, step: CameraMargin) -> Result<()> {
        let surface = shared.database().surface();
        let Shared { meshes: Some(meshes), gpu, params, .. } = shared else { return Ok(()) };
        let vantage = CameraSnapshot::new(view.frozen.as_ref().unwrap_or(&view.camera), surface);
        let budget_bytes = meshes.store.budget_bytes() as f64 / params.views as f64;
        let tolerance_px = view.detail.tolerance_px;
        let settles = params.settle;

        let serves = |(then, slack, then_px): (_, _, f64)| vantage.is_within(slack, &then) && then_px == tolerance_px;
        if settles || !self.seen.is_current(meshes, gpu) || !self.seen_from.is_some_and(serves) {
            let distance_m = (KEPT_STEPS * step.distance_m).clamp(SLACKS_M.start, SLACKS_M.end);
            let slack =
                if settles { CameraMargin::default() } else { CameraMargin { distance_m, angle_rad: SLACK_RAD } };
            let viewer = MeshViewer {
                eye: vantage.eye,
                slack_m: slack.distance_m,
                frustum: Some(Frustum::with_slack(&vantage, slack)),
                range_m: f64::INFINITY,
                focal_px: vantage.lens.focal_px(),
                tolerance_px,
                least_tolerance_px: 0.0,
                budget_bytes: (SEEN_SHARE * budget_bytes) as usize,
            };
            self.seen.make(meshes, gpu, &viewer, Purpose { settles, are_casters: false })?;
            self.seen_from = Some((vantage, slack, tolerance_px));
            if self.seen.choice.is_over_budget && self.seen.is_complete() {
                meshes.store.warn("meshes are drawn coarser than the tolerance, to fit `MeshOptions::memory_bytes`");
            }
        }

        let eye = (vantage.eye / CASTER_STEP_M).round() * CASTER_STEP_M;
        if !key.switches.scenery_shadows {
            if self.casters_from.is_some() {
                self.clear_casters();
            }
        } else if !self.casters.is_current(meshes, gpu)
            || self.casters_from != Some(eye)
            || settles && !self.casters.is_complete()
        {
            let viewer = MeshViewer {
                eye,
                slack_m: CASTER_STEP_M,
                frustum: None,
                range_m: CASTING_RANGE_M,
                focal_px: REFERENCE_FOCAL_PX,
                tolerance_px: 0.0,
                least_tolerance_px: CASTER_TOLERANCE_PX,
                budget_bytes: (CASTERS_SHARE * budget_bytes) as usize,
            };
            self.casters.make(meshes, gpu, &viewer, Purpose { settles, are_casters: true })?;
            self.casters_from = Some(eye);
            let hasher = BuildHasherDefault::<DefaultHasher>::new();
            let digest =
                |batch: &ListedBatch| hasher.hash_one((batch.serial, batch.instanced.model, batch.instanced.mesh));
            self.digest_of_casters = self.casters.batches.iter().map(digest).fold(0, u64::wrapping_add);
        }
        Ok(())
    }

    pub fn choices(&self) -> [&MeshChoice; 2] {
        [&self.seen.choice, &self.casters.choice]
    }

    /// As [`MeshChoice::shows_whole`].
    pub fn shows_whole(&self, layer: usize) -> bool {
        self.seen.choice.shows_whole(layer)
    }

    /// Whether some survey takes the place of the terrain in this frame.
    pub fn shows_a_survey(&self, shared: &Shared) -> bool {
        let layers = shared.meshes.iter().flat_map(|meshes| &meshes.store.layers.each);
        layers.enumerate().any(|(number, layer)| layer.footprint.is_some() && self.shows_whole(number))
    }

    pub fn add_stats(&self, shared: &Shared, stats: &mut FrameStats) {
        stats.mesh_tiles = self.seen.choice.shown.len();
        stats.mesh_bytes = shared.meshes.as_ref().map_or(0, |meshes| meshes.store.bytes());
        stats.settled &= self.seen.is_complete() && self.casters.is_complete();
    }

    /// Why the last frame, which waited for its meshes, still lacks some.
    pub fn shortfall(&self, shared: &Shared) -> Option<Error> {
        let store = &shared.meshes.as_ref().filter(|_| !self.seen.is_complete() || !self.casters.is_complete())?.store;
        let over_budget =
            || Error::usage("this view needs more memory than `MeshOptions::memory_bytes` allows; raise it");
        Some(store.failure().cloned().unwrap_or_else(over_budget))
    }
}
