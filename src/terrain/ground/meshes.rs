//! What the ground knows of the placed models and tilesets that stand on it. `meshes/` has those themselves.

use std::any::Any;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::{Ground, Obstacle};
use crate::Result;
use crate::database::{Key, Tile};
use crate::geo::Position;

/// Surfaces are looked for on meshes between these heights.
pub(crate) const MESH_HEIGHTS_M: [f64; 2] = [-12e3, 20e3];

/// Where a segment first meets a mesh.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MeshHit {
    /// How far along the segment the hit is, from 0 to 1.
    pub share: f64,
    /// The normal on the side that the segment meets, in the world's axes. It is not of unit length.
    pub normal: DVec3,
    pub obstacle: Obstacle,
}

/// Meshes that never move. A *survey* is one that holds its own ground, as photogrammetry does, and takes the place of
/// the terrain within its footprint.
pub(crate) trait FixedMeshes: Any + Send + Sync {
    /// The first hit between two points of the world, on the finest meshes that there are. Waits for the data.
    fn first_hit(&self, segment: [DVec3; 2]) -> Result<Option<MeshHit>>;

    /// Whether any mesh may be on a segment, or `None` while the data that would tell loads in the background.
    fn are_along_now(self: Arc<Self>, segment: [DVec3; 2]) -> Option<bool>;

    /// If a point in grid coordinates is in a survey's footprint, the width of that footprint's cells.
    fn survey_cell_m(&self, point: DVec2) -> Option<f64>;

    /// Takes out of a tile the buildings, strands and trees that meshes stand in place of.
    fn remove_covered(&self, key: Key, tile: &mut Tile);

    /// A number that changes whenever the meshes do.
    fn version(&self) -> u64;
}

impl Ground {
    /// A new ground with this one's database, budget and craters, and with these meshes in place of any that it has.
    pub(crate) fn carrying(&self, meshes: Arc<dyn FixedMeshes>) -> Self {
        let ground = Self::with_all(self.database(), self.0.budget_bytes, Some(meshes));
        self.bowls().iter().for_each(|&bowl| ground.0.cache.write().dig(bowl));
        ground
    }

    pub(crate) fn fixed_meshes(&self) -> Option<&Arc<dyn FixedMeshes>> {
        self.0.meshes.as_ref()
    }

    /// [`FixedMeshes::version`], or zero if the ground has no meshes.
    pub(in crate::terrain) fn meshes_version(&self) -> u64 {
        self.fixed_meshes().map_or(0, |meshes| meshes.version())
    }

    /// Whether a survey takes the place of the terrain at a place.
    pub(crate) fn is_surveyed(&self, place: Position) -> bool {
        self.fixed_meshes().is_some_and(|meshes| meshes.survey_cell_m(self.grid().point(place)).is_some())
    }

    /// [`FixedMeshes::are_along_now`], for the vertical through a place.
    pub(super) fn has_meshes_now(&self, place: Position) -> Option<bool> {
        let Some(meshes) = self.fixed_meshes() else { return Some(false) };
        meshes
            .clone()
            .are_along_now(MESH_HEIGHTS_M.map(|height_m| self.grid().surface.world(place.at_height(height_m))))
    }
}
