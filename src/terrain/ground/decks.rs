//! Queries about bridges, piers, meshes and pavement that never wait, for clamping entities in a frame.

use std::sync::{Arc, Weak};

use glam::DVec2;

use super::{Ground, GroundPoint, GroundState, Obstacle};
use crate::Result;
use crate::geo::Position;
use crate::stream::Job;

/// The most loads of tiles that may be queued. A caller whose request is dropped asks again.
const MOST_WAITING: usize = 64;

/// A background job that loads the tiles over a point.
pub(super) struct TileJob {
    /// The ground to load into. The reference is weak, because the ground owns the loader that owns the job.
    ground: Weak<GroundState>,
    point: DVec2,
}

impl Job for TileJob {
    type Output = ();

    fn run(self) -> Result<()> {
        let ground = self.ground.upgrade();
        ground.iter().flat_map(|ground| &ground.buildings).try_for_each(|tiles| tiles.load_over(self.point))
    }
}

impl Ground {
    /// Whether any tile over a place has structures, or `None` while those tiles load in the background.
    fn has_structures_now(&self, place: Position) -> Option<bool> {
        let Some((tiles, point)) = self.0.buildings.as_ref().zip(self.point(place)) else { return Some(false) };
        let request = |missing| {
            let mut loader = self.0.tile_loader.lock();
            while loader.collect().is_some() {}
            loader.push(missing, MOST_WAITING, || TileJob { ground: Arc::downgrade(&self.0), point });
        };
        tiles.has_structures_over(point).map_err(request).ok()
    }

    /// Whether anything may stand on the ground that an entity could be clamped to.
    pub(crate) fn has_decks(&self) -> bool {
        self.database().manifest().has_structures() || self.fixed_meshes().is_some()
    }

    /// Whether there may be a structure or a mesh over a place, or `None` while the data there loads in the background.
    fn has_decks_now(&self, place: Position) -> Option<bool> {
        let (has_structures, has_meshes) = (self.has_structures_now(place), self.has_meshes_now(place));
        Some(has_structures? | has_meshes?)
    }

    /// The highest bridge, pier or mesh between the surface `under` a place and `ceiling_m`, or else that surface. The
    /// answer is not at full resolution until the tiles there have loaded.
    pub(crate) fn deck_now(&self, place: Position, under: GroundPoint, ceiling_m: f64) -> GroundPoint {
        if !self.has_decks() || !under.full_resolution {
            return under;
        }
        match self.has_decks_now(place) {
            None => GroundPoint { full_resolution: false, ..under },
            Some(false) => under,
            Some(true) => match self.roof_between(place.at_height(under.height_m), ceiling_m) {
                Ok(Some(roof)) if roof.obstacle != Obstacle::Building => {
                    GroundPoint { height_m: roof.height_m, normal: roof.normal, ..under }
                }
                _ => under,
            },
        }
    }

    /// Whether a point of the ground is known to have no pavement on it, and no roof or deck below `ceiling_m`.
    pub(crate) fn is_bare_now(&self, foot: Position, ceiling_m: f64) -> bool {
        self.has_decks_now(foot).is_some()
            && matches!(self.pavement(foot), Ok(None))
            && matches!(self.roof_between(foot, ceiling_m), Ok(None))
    }
}
