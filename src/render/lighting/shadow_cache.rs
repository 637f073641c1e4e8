//! The shadows that outlast a frame, which the views from one eye share: the terrain's and the scenery's.
//!
//! In each frame, the first view from an eye brings a set up to date, and the others borrow it.

use glam::DVec3;

use super::shadow_maps::SceneryMaps;
use super::{Lighting, is_same_sun};
use crate::Result;
use crate::render::frame::pipeline_key::{PipelineKey, Switches};
use crate::render::terrain::horizon_maps::HorizonMaps;
use crate::render::{Gpu, View};
use crate::terrain::Ground;

/// A live view borrows a set whose eye is this near its own. One that borrowed it in the last frame may be twice as
/// far.
const SAME_EYE_M: f64 = 1.0;
/// A live view borrows a set whose focal length is within this factor of its own, since that decides the smallest
/// casters.
const SAME_ZOOM: f64 = 1.5;

/// All that decides a view's cached shadows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ShadowInputs {
    pub eye: DVec3,
    /// The direction to the light that shadows are drawn for. It is zero in an unlit view.
    sun: DVec3,
    focal_px: f64,
    /// The view's choices that bear on what casts and takes shadows.
    choices: [bool; 8],
}

impl ShadowInputs {
    pub fn new(ground: &Ground, view: &View, key: &PipelineKey, lighting: Option<&Lighting>) -> Self {
        let Switches { shadows, scenery_shadows, entity_shadows, sea, has_wetness, .. } = key.switches;
        let effects = &view.effects;
        let [apron, buildings, trees] = [effects.apron, effects.buildings, effects.trees];
        Self {
            eye: ground.database().surface().world(view.camera.pose.position),
            sun: lighting.map_or(DVec3::ZERO, |lighting| lighting.stepped_key),
            focal_px: view.camera.lens.focal_px(),
            choices: [shadows, scenery_shadows, entity_shadows, sea, has_wetness, apron, buildings, trees],
        }
    }

    fn is_like(&self, other: &Self, same_eye_m: f64) -> bool {
        self.eye.distance(other.eye) <= same_eye_m
            && is_same_sun(self.sun, other.sun)
            && (self.focal_px / other.focal_px).ln().abs() <= SAME_ZOOM.ln()
            && self.choices == other.choices
    }
}

/// Identifies a [`ShadowSet`] from one frame to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ShadowSetId(u64);

/// The cached shadows for one eye.
pub(crate) struct ShadowSet {
    pub id: ShadowSetId,
    pub horizons: HorizonMaps,
    pub scenery: SceneryMaps,
    /// Whether another view has brought the set up to date in this frame.
    pub is_borrowed: bool,
    /// What the set was brought up to date for in this frame, if it has been.
    updated_for: Option<ShadowInputs>,
}

/// Every set of shadows that some view used in the last frame.
#[derive(Default)]
pub(crate) struct ShadowCache {
    sets: Vec<ShadowSet>,
    sets_made: u64,
}

impl ShadowCache {
    /// Frees the sets that no view used in the last frame.
    pub fn begin_frame(&mut self, gpu: &mut Gpu) {
        self.sets.extract_if(.., |set| set.updated_for.take().is_none()).for_each(|set| gpu.retire(set));
    }

    /// Frees every set, as a change of database must.
    pub fn clear(&mut self, gpu: &mut Gpu) {
        self.sets.drain(..).for_each(|set| gpu.retire(set));
    }

    /// Takes out the set for a view, which must give it back with [`ShadowCache::put_back`]. `last` is the one that the
    /// view had in its last frame. A settled view borrows only a set that is just what it would have made.
    pub fn take(
        &mut self,
        gpu: &mut Gpu,
        ground: &Ground,
        inputs: &ShadowInputs,
        last: Option<ShadowSetId>,
        settle: bool,
    ) -> Result<ShadowSet> {
        let is_own = |set: &ShadowSet| Some(set.id) == last;
        let serves = |set: &ShadowSet| {
            let same_eye_m = if is_own(set) { 2.0 * SAME_EYE_M } else { SAME_EYE_M };
            set.updated_for
                .is_some_and(|other| if settle { other == *inputs } else { other.is_like(inputs, same_eye_m) })
        };
        if let Some(place) = self.sets.iter().position(serves) {
            return Ok(ShadowSet { is_borrowed: true, ..self.sets.swap_remove(place) });
        }
        let updated_for = Some(*inputs);
        if let Some(place) = self.sets.iter().position(|set| is_own(set) && set.updated_for.is_none()) {
            return Ok(ShadowSet { is_borrowed: false, updated_for, ..self.sets.swap_remove(place) });
        }
        self.sets_made += 1;
        let id = ShadowSetId(self.sets_made);
        let horizons = HorizonMaps::new(gpu, ground)?;
        Ok(ShadowSet { id, horizons, scenery: SceneryMaps::default(), is_borrowed: false, updated_for })
    }

    pub fn put_back(&mut self, set: ShadowSet) {
        self.sets.push(set);
    }

    pub fn get(&self, id: ShadowSetId) -> Option<&ShadowSet> {
        self.sets.iter().find(|set| set.id == id)
    }
}
