//! The geographic tiling, which has two square tiles at zoom 0. As in any `TileId`, rows count from the north.

use glam::{DVec2, I64Vec2};

use crate::import::Bounds;
use crate::import::patch::IntRect;
use crate::import::tiles::areas_between;

const NORTH_WEST_DEG: DVec2 = DVec2::new(-180.0, 90.0);
const EAST_AND_SOUTH: DVec2 = DVec2::new(1.0, -1.0);

pub(super) fn whole_level(zoom: u8) -> IntRect {
    IntRect::of_size(I64Vec2::new(2, 1) << zoom)
}

pub(super) fn tile_side_deg(zoom: u8) -> f64 {
    180.0 / f64::from(1u32 << zoom)
}

/// The longitude and latitude of a point that is given in tiles.
pub(super) fn place_deg(zoom: u8, point: DVec2) -> DVec2 {
    NORTH_WEST_DEG + point * EAST_AND_SOUTH * tile_side_deg(zoom)
}

/// The tiles that `bounds` touch, as one area on each side of the date line. With no bounds, that is all of them.
pub(super) fn tiles_within(bounds: Option<Bounds>, zoom: u8) -> Vec<IntRect> {
    let Some(bounds) = bounds else { return vec![whole_level(zoom)] };
    let in_tiles = |corner_deg: DVec2| (corner_deg - NORTH_WEST_DEG) * EAST_AND_SOUTH / tile_side_deg(zoom);
    areas_between(bounds.corners().map(in_tiles), whole_level(zoom))
}

/// An area with its rows counted from the other pole.
pub(super) fn flipped(area: IntRect, zoom: u8) -> IntRect {
    let rows = whole_level(zoom).max.y;
    IntRect { min: area.min.with_y(rows - area.max.y), max: area.max.with_y(rows - area.min.y) }
}
