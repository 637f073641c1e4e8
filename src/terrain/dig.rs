//! Digs craters into a block, and raises its vertices' errors and radii to match.
//!
//! The increase depends only on a vertex's place and the bowls near it, and is larger for a parent than for its child.
//! So neighbours still agree and the bounds still nest, whichever blocks are loaded.

use glam::DVec2;

use super::CraterShape;
use crate::database::{
    BLOCK_CELLS, BLOCK_POSTS, Block, Curvature, ErrorAndRadius, Grid, Key, MORPH_MARGIN, RADIUS_MARGIN, post_at,
    post_index, rank,
};

/// The largest factor by which packing rounds an error or a radius up. A parent's increase must allow for it.
const ROUNDING: f32 = 1.008;

/// How deep the bowls near a vertex are, and how far they can bend the ground under its triangles.
#[derive(Clone, Copy, Default)]
struct Disturbance {
    depth_m: f32,
    error_m: f32,
}

impl Disturbance {
    fn add(&mut self, bowl: &CraterShape, reach_m: f64) {
        let steepest = 2.0 * bowl.depth_m / bowl.radius_m;
        self.depth_m = self.depth_m.max(bowl.depth_m as f32);
        self.error_m = self.error_m.max(bowl.depth_m.min(steepest * reach_m) as f32);
    }

    /// Enlarges a vertex's bounds to cover the craters near it. `generations` counts the levels of bisection from the
    /// grid's finest up to and including this vertex's.
    fn raise(self, bounds: ErrorAndRadius, generations: i32) -> ErrorAndRadius {
        if self.depth_m == 0.0 || bounds == ErrorAndRadius::ALWAYS {
            return bounds;
        }
        let error_m = bounds.error_m() + self.error_m * MORPH_MARGIN.powi(generations);
        let radius_m = bounds.radius_m() + self.depth_m * generations as f32 * RADIUS_MARGIN.powi(generations);
        ErrorAndRadius::new(error_m * ROUNDING.powi(generations), radius_m * ROUNDING.powi(generations))
    }
}

/// How far from a vertex the triangles of all its descendants reach, in multiples of the vertex's own grid step.
fn influence_steps(diagonal: bool) -> f64 {
    if diagonal { 3.0 } else { 2.0 }
}

/// Whether a bowl is near enough to the block at `key` to change its heights or its bounds.
pub(super) fn disturbs(bowl: &CraterShape, grid: &Grid, key: Key) -> bool {
    let [low, high] = grid.square(key);
    let width = grid.square_width(key.level);
    bowl.touches([low - width, high + width])
}

/// A copy of the block with `bowls` dug into it, or `None` if none of them is near it.
pub(super) fn dig(grid: &Grid, block: &Block, bowls: &[CraterShape]) -> Option<Block> {
    let mut near = bowls.iter().filter(|bowl| disturbs(bowl, grid, block.key)).peekable();
    near.peek()?;
    let curvature = Curvature::new(grid);
    let corner = grid.square(block.key)[0];
    let cell = f64::from(grid.step(block.key.level));
    let mut sinks_m = vec![0f32; BLOCK_POSTS];
    let mut disturbances = vec![Disturbance::default(); BLOCK_POSTS];
    let mut below = [Disturbance::default(); 4];
    for bowl in near {
        for step in (0..BLOCK_CELLS.ilog2()).map(|power| 1 << power).chain([BLOCK_CELLS]) {
            let width = step as f64 * cell;
            let margin = influence_steps(true);
            let first = ((bowl.centre - bowl.radii - corner) / width - margin).ceil().max(DVec2::ZERO);
            let last =
                ((bowl.centre + bowl.radii - corner) / width + margin).min(DVec2::splat((BLOCK_CELLS / step) as f64));
            let posts = (first.y as usize..=last.y as usize)
                .flat_map(|y| (first.x as usize..=last.x as usize).map(move |x| [x * step, y * step]));
            for post in posts.filter(|&post| 1 << (rank(post) / 2) == step) {
                let index = post_index(post);
                let diagonal = rank(post) % 2 == 1;
                let point = corner + DVec2::new(post[0] as f64, post[1] as f64) * cell;
                let influence = influence_steps(diagonal) * width;
                sinks_m[index] = sinks_m[index].max(bowl.sink_m(point));
                if bowl.touches([point - influence, point + influence]) {
                    disturbances[index].add(bowl, curvature.reach_m(width, diagonal));
                }
            }
        }
        for (quadrant, below) in below.iter_mut().enumerate() {
            let [low, high] = grid.square(block.key.child(quadrant));
            let influence = influence_steps(true) * cell / 2.0;
            if bowl.touches([low - influence, high + influence]) {
                below.add(bowl, curvature.reach_m(cell / 2.0, true));
            }
        }
    }

    let mut dug = block.clone();
    let finer_generations = 2 * i32::from(grid.depth - block.key.level);
    for (index, disturbance) in disturbances.into_iter().enumerate() {
        dug.heights_m[index] -= sinks_m[index];
        dug.bounds[index] = disturbance.raise(block.bounds[index], finer_generations + rank(post_at(index)) as i32 + 1);
    }
    for (quadrant, below) in dug.quadrants.iter_mut().zip(below) {
        quadrant.heights_m[0] -= below.depth_m;
        quadrant.finer = below.raise(quadrant.finer, finer_generations);
    }
    Some(dug)
}
