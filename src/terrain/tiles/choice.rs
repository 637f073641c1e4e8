//! Selects the feature tiles that a view needs.

use super::TileStore;
use super::stored::TileExtent;
use crate::database::{Key, REFERENCE_FOCAL_PX};
use crate::geo::{CameraMargin, CameraSnapshot, Frustum};
use crate::stream::{LoadRequest, ROOT_SLOT, Slot};

/// Buildings and trees within this distance of the eye cast shadows, even if they are out of view.
pub(crate) const CASTING_RANGE_M: f64 = 4000.0;
/// A selection of tiles holds until the eye has moved or turned by this margin.
const SLACK: CameraMargin = CameraMargin { distance_m: 100.0, angle_rad: 0.05 };
/// The extra angle by which the frustum is widened, for the halo of a light that is just out of view.
const HALO_RAD: f64 = 0.04;
/// The largest factor by which a long lens extends the distance from which tiles are drawn.
pub(crate) const MOST_ZOOM: f64 = 8.0;

#[derive(Default)]
pub(crate) struct TileChoice {
    /// The loaded tiles that hold any features, and may be in the picture or cast a shadow into it.
    pub chosen: Vec<Slot>,
    /// Those of the chosen tiles that have runways.
    pub with_runways: Vec<Slot>,
    /// Requests for the tiles that the view lacks, and prefetches for those that a turn of the head would show.
    pub wanted: Vec<LoadRequest>,
    /// The camera that this selection was made for, and the store's version at that time.
    made_for: Option<(CameraSnapshot, u64)>,
}

struct TileCullView {
    frustum: Frustum,
    zoom: f64,
}

impl TileChoice {
    pub fn clear(&mut self) {
        self.chosen.clear();
        self.with_runways.clear();
        self.wanted.clear();
        self.made_for = None;
    }

    pub fn is_complete(&self) -> bool {
        self.wanted.iter().all(|want| want.is_guess())
    }

    /// Selects the tiles for a camera, unless the last selection still holds. Returns whether it made a new one.
    pub fn choose(&mut self, store: &TileStore, vantage: &CameraSnapshot) -> bool {
        if self.made_for.is_some_and(|(then, version)| version == store.version() && vantage.is_within(SLACK, &then)) {
            self.chosen.iter().for_each(|&slot| store.tree.touch(slot));
            return false;
        }
        self.clear();
        self.made_for = Some((*vantage, store.version()));
        let viewer = TileCullView {
            frustum: Frustum::with_slack(vantage, CameraMargin { angle_rad: SLACK.angle_rad + HALO_RAD, ..SLACK }),
            zoom: (vantage.lens.focal_px() / REFERENCE_FOCAL_PX).clamp(1.0, MOST_ZOOM),
        };
        if let Some((_, root)) = &store.root {
            self.visit(store, &viewer, Key::ROOT, root, (!store.tree.is_empty()).then_some(ROOT_SLOT));
        }
        true
    }

    /// Selects tiles and waits for them, repeatedly, until they are loaded as far as the budget and the database allow.
    pub fn choose_settled(&mut self, store: &mut TileStore, vantage: &CameraSnapshot) {
        self.choose(store, vantage);
        while !self.is_complete() {
            let lacked = self.wanted.iter().copied().filter(|want| !want.is_guess());
            let has_more = store.supply(lacked, false) || store.loader.wait();
            self.choose(store, vantage);
            if !has_more {
                return;
            }
        }
    }

    fn visit(&mut self, store: &TileStore, viewer: &TileCullView, key: Key, child: &TileExtent, slot: Option<Slot>) {
        let distance_m = (child.bounds.distance(viewer.frustum.eye) - SLACK.distance_m).max(0.0);
        if distance_m > child.range_m * viewer.zoom {
            return;
        }
        let is_needed =
            distance_m < CASTING_RANGE_M || viewer.frustum.clip(&child.bounds, Frustum::ALL_PLANES).is_some();
        if !is_needed && distance_m > child.range_m {
            return;
        }
        let stored = slot.map(|slot| (slot, &store.tree[slot]));
        if stored.is_none_or(|(_, stored)| store.is_stale(stored)) {
            let want = LoadRequest { key, priority: ((child.bounds.radius() + 1.0) / (distance_m + 1.0)) as f32 };
            self.wanted.push(if is_needed { want } else { want.expected() });
        }
        let Some((slot, stored)) = stored else { return };
        if is_needed {
            store.tree.touch(slot);
            self.chosen.extend((!stored.is_empty()).then_some(slot));
            self.with_runways.extend((!stored.runways.is_empty()).then_some(slot));
        }
        for (quadrant, child) in stored.children.iter().enumerate() {
            if let Some(child) = child {
                self.visit(store, viewer, key.child(quadrant), child, store.tree.child(slot, quadrant));
            }
        }
    }
}
