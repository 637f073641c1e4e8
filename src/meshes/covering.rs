//! Takes out of a feature tile what a mesh stands in place of.

use glam::{DVec2, DVec3};

use crate::database::{Buildings, Face, Grid, Key, Tile, tree_spot};

/// A building is tested at points that are this share of the way from its corners to its centre, since a model's walls
/// seldom lie just on the map's.
const INSET_SHARE: f64 = 0.3;

/// What meshes cover. Points are in grid coordinates.
pub(super) trait Cover {
    /// Whether a mesh stands at a point, with its foot below a height. `None` stands for the height of a tree there.
    fn covers(&self, point: DVec2, below_m: Option<f64>) -> bool;

    fn is_surveyed(&self, point: DVec2) -> bool;

    /// Whether anything between two corners may be covered.
    fn may_cover(&self, corners: [DVec2; 2]) -> bool;
}

pub(super) fn remove_covered(cover: &impl Cover, grid: &Grid, key: Key, tile: &mut Tile) {
    let [low, high] = grid.square(key);
    let Buildings { lattice, faces } = &mut tile.buildings;
    let place_of = |corner: [u16; 3]| low.extend(0.0) + lattice.point(corner);
    if !faces.is_empty() && cover.may_cover([0, u16::MAX].map(|end| place_of([end; 3]).truncate())) {
        let buildings = faces.chunk_by(|_, next| !next.starts_a_building());
        *faces = buildings.filter(|building| !is_covered(cover, building, place_of)).flatten().copied().collect();
    }
    tile.strands.retain(|strand| !cover.is_surveyed(low + DVec2::new(strand.start[0].into(), strand.start[1].into())));
    if cover.may_cover([low, high]) {
        let side = tile.plants.len().isqrt();
        for (cell, plant) in tile.plants.iter_mut().enumerate().filter(|(_, plant)| **plant != 0) {
            if cover.covers(low + tree_spot(key, side, cell).0.as_dvec2() * (high - low), None) {
                *plant = 0;
            }
        }
    }
}

/// Whether meshes cover at least half of a building, and reach down past the middle of its height.
fn is_covered(cover: &impl Cover, building: &[Face], place_of: impl Fn([u16; 3]) -> DVec3 + Copy) -> bool {
    let corners = building.iter().flat_map(|face| face.corners).map(place_of);
    let count = 4 * building.len();
    let centre = corners.clone().sum::<DVec3>() / count as f64;
    let samples = corners.map(|corner| corner.lerp(centre, INSET_SHARE).truncate());
    2 * samples.filter(|&sample| cover.covers(sample, Some(centre.z))).count() >= count
}
