//! The range of heights and slopes over a piece of ground.

use glam::{DVec2, Vec2};

use crate::database::{BLOCK_CELLS, BLOCK_POSTS, Grid, Key, Post, post_index};

#[derive(Clone, Copy, Debug)]
pub(super) struct HeightSlopeRange {
    pub heights_m: [f32; 2],
    /// The sine of the steepest slope, and the mean sine of the slope.
    pub slope_max: f32,
    pub slope_mean: f32,
}

/// The size on the ground of the cells in a row of a block.
pub(super) fn cell_size_m(grid: &Grid, block: Key, row: usize) -> Vec2 {
    let step = f64::from(grid.step(block.level));
    let cell_m = grid.cell_m(grid.square(block)[0].y + (row as f64 + 0.5) * step) * step;
    // Near a pole the columns are far closer than any survey's points, so rounded heights would look like cliffs.
    let narrowest_m = if grid.wraps { cell_m.y / 4.0 } else { 1e-6 };
    cell_m.max(DVec2::new(narrowest_m, 1e-6)).as_vec2()
}

/// The east and north parts of the unit normal at a cell's centre.
pub(super) fn cell_normal(heights_m: &[f32; BLOCK_POSTS], [x, y]: Post, cell_m: Vec2) -> Vec2 {
    let [sw, se, nw, ne] = [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]].map(|post| heights_m[post_index(post)]);
    let downhill = Vec2::new(sw + nw - se - ne, sw + se - nw - ne) / (2.0 * cell_m);
    downhill / (1.0 + downhill.length_squared()).sqrt()
}

impl HeightSlopeRange {
    /// Measures the part of `block` that lies under `square`, which is one of the block's descendants.
    pub fn measure(grid: &Grid, block: Key, heights_m: &[f32; BLOCK_POSTS], square: Key) -> Self {
        let levels = square.level - block.level;
        let [west, south] =
            [square.x, square.y].map(|place| ((place as usize % (1 << levels)) * BLOCK_CELLS) >> levels);
        let cells = (BLOCK_CELLS >> levels).max(1);
        let mut relief = Self { heights_m: [f32::MAX, f32::MIN], slope_max: 0.0, slope_mean: 0.0 };
        for y in south..=south + cells {
            for &height_m in &heights_m[post_index([west, y])..=post_index([west + cells, y])] {
                relief.heights_m = [relief.heights_m[0].min(height_m), relief.heights_m[1].max(height_m)];
            }
        }
        for y in south..south + cells {
            let cell_m = cell_size_m(grid, block, y);
            for slope in (west..west + cells).map(|x| cell_normal(heights_m, [x, y], cell_m).length()) {
                relief.slope_max = relief.slope_max.max(slope);
                relief.slope_mean += slope / (cells * cells) as f32;
            }
        }
        relief
    }

    pub fn union(parts: &[Self; 4]) -> Self {
        let most = |value: fn(&Self) -> f32| parts.iter().map(value).fold(f32::MIN, f32::max);
        Self {
            heights_m: [-most(|part| -part.heights_m[0]), most(|part| part.heights_m[1])],
            slope_max: most(|part| part.slope_max),
            slope_mean: parts.iter().map(|part| part.slope_mean / 4.0).sum(),
        }
    }
}
