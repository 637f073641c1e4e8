//! Tsai and Chiu (2008): a tile's threshold is the ground sample distance at its centre, and a square is divided
//! until nearly all of its posts are within that threshold.

use glam::DVec3;

use super::square::{Rule, SplitDecision, Square};
use crate::database::{BLOCK_CELLS, Database};
use crate::geo::Camera;
use crate::lod::Detail;

/// The number of levels in the paper's core set of meshes. Its outer set, for high altitudes, starts from the last.
const CORE_LEVELS: f64 = 6.0;
/// The outer set merges squares that are smaller than a fraction of a tile. Over its four levels, that fraction rises
/// from `OUTER_FINEST` to `OUTER_COARSEST`.
const OUTER_FINEST: f64 = 1.0 / 16.0;
const OUTER_COARSEST: f64 = 1.0 / 2.0;
/// Tiles more than this many of their widths from the eye may merge. Otherwise a whole continent would be cut into
/// tiles.
const MERGE_WIDTHS: f64 = 32.0;

pub(super) struct Gsd {
    eye: DVec3,
    /// The threshold for each metre of distance: the paper's equation 2, times the pixels of error allowed.
    threshold_per_m: f64,
    tile_level: u8,
    planar_share: f64,
    outer: bool,
}

impl Gsd {
    pub fn new(database: &Database, camera: &Camera, detail: &Detail) -> Self {
        let options = &detail.method_options;
        let lens = &camera.lens;
        let pixel = (lens.right.atan() - lens.left.atan()) / f64::from(lens.size_px[0]);
        let post_level = database.grid().depth + BLOCK_CELLS.ilog2() as u8;
        Self {
            eye: database.surface().world(camera.pose.position),
            threshold_per_m: detail.tolerance_px * pixel.tan() / options.slant_deg.to_radians().cos(),
            tile_level: post_level.saturating_sub(u64::from(options.tile_cells).next_power_of_two().ilog2() as u8),
            planar_share: options.planar_share,
            outer: camera.pose.position.height_m > options.outer_altitude_m,
        }
    }

    /// The distance from a square's two triangles within which `planar_share` of its posts lie.
    fn deviation_m(&self, square: &Square<'_>) -> f64 {
        let mut deviations_m: Vec<f64> = square.deviations_m(0).collect();
        let within = ((self.planar_share * deviations_m.len() as f64).ceil() as usize).clamp(1, deviations_m.len());
        *deviations_m.select_nth_unstable_by(within - 1, f64::total_cmp).1
    }
}

impl Rule for Gsd {
    const CELLS: usize = 8;

    fn judge(&self, square: &mut Square<'_>) -> SplitDecision {
        let grid = square.grid;
        let tile = square.key.ancestor(self.tile_level.min(square.key.level));
        let [low, high] = grid.square(tile);
        let tile_m = (high - low).x * grid.cell_m(low.midpoint(high).y).max_element();
        let tiles_away = grid.world(low.midpoint(high), square.centre_height_m()).distance(self.eye) / tile_m;
        if tile.level < self.tile_level && tiles_away < MERGE_WIDTHS {
            return SplitDecision::Divide;
        }
        // The paper's tables set its levels about a tile's width apart.
        let level = tiles_away.ceil().max(if self.outer { CORE_LEVELS } else { 1.0 });
        let half_in_tiles = 0.5 / f64::from(1 << (square.key.level - tile.level));
        if self.outer && half_in_tiles < (OUTER_FINEST * level / CORE_LEVELS).min(OUTER_COARSEST) {
            return SplitDecision::Keep;
        }
        let deviation_m = square.remember(0, |square| self.deviation_m(square));
        SplitDecision::divide_if(deviation_m > self.threshold_per_m * level * tile_m)
    }
}
