//! The true worst error of a mesh, by brute force over every post in view.

use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::block_pass::BlockPass;
use super::criterion::quadrants;
use super::mesh::morphed;
use super::methods::Full;
use super::{BlockMesh, Mesher};
use crate::Result;
use crate::database::{BLOCK_CELLS, Key, post_index};
use crate::geo::{BoundingBox, Camera, Frustum, Horizon};

/// A triangle's corners, each in world coordinates and in grid coordinates.
type Triangle = [(DVec3, DVec2); 3];

impl Mesher {
    /// The most pixels by which the last mesh, which was made for `camera`, draws a post in view from its true place.
    /// Posts under no triangle are left out.
    pub fn worst_error_px(&mut self, camera: &Camera) -> Result<f64> {
        let meshes: FxHashMap<Key, Vec<Triangle>> =
            self.lod.meshes().map(|mesh| (mesh.key, self.triangles(mesh))).collect();
        let frustum = Frustum::new(camera, self.residency.database().surface());
        let finest = self.load_all(&frustum)?;
        let residency = &self.residency;
        let grid = self.residency.database().grid();
        let horizon = Horizon::new(grid.surface, frustum.eye, residency.lowest_m());
        let is_seen = |centre: DVec3| {
            let point = BoundingBox { centre, axes: DMat3::IDENTITY, half_size: DVec3::ZERO };
            frustum.clip_sphere(centre, 0.0, Frustum::ALL_PLANES).is_some()
                && !horizon.is_some_and(|it| it.hides(&point))
        };

        let worst_in_block = finest.selected.par_iter().map(|selected| {
            let node = residency.node(selected.slot());
            let heights_m = node.block.heights_m();
            let origin = grid.square(node.key)[0];
            let step = f64::from(grid.step(node.key.level));
            let mut worst_sq = 0f64;
            let covering = (0..=node.key.level).filter_map(|level| meshes.get(&node.key.ancestor(level)));
            for &[(a, at_a), (b, at_b), (c, at_c)] in covering.flatten() {
                let low = at_a.min(at_b).min(at_c);
                let high = at_a.max(at_b).max(at_c).min(grid.extent());
                let low = ((low - origin) / step).as_ivec2();
                let high = ((high - origin) / step).floor().as_ivec2();
                let area = (at_b - at_a).perp_dot(at_c - at_a);
                for quadrant in quadrants(selected.drawn()) {
                    let half = BLOCK_CELLS as i32 / 2;
                    let corner = glam::ivec2(quadrant as i32 & 1, quadrant as i32 >> 1) * half;
                    let low = low.max(corner);
                    let high = high.min(corner + half);
                    for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
                        let point = origin + DVec2::new(x.into(), y.into()) * step;
                        let u = (point - at_a).perp_dot(at_c - at_a) / area;
                        let v = (at_b - at_a).perp_dot(point - at_a) / area;
                        if u < 0.0 || v < 0.0 || u + v > 1.0 {
                            continue;
                        }
                        let truth = grid.world(point, heights_m[post_index([x as usize, y as usize])].into());
                        let chord_sq = chord_sq(truth - frustum.eye, a + (b - a) * u + (c - a) * v - frustum.eye);
                        if chord_sq > worst_sq && is_seen(truth) {
                            worst_sq = chord_sq;
                        }
                    }
                }
            }
            2.0 * (worst_sq.sqrt() / 2.0).min(1.0).asin()
        });
        Ok(worst_in_block.reduce(|| 0.0, f64::max) * camera.lens.focal_px())
    }

    fn triangles(&self, mesh: &BlockMesh) -> Vec<Triangle> {
        let (vertices, triangles) = mesh.read(&self.ring);
        let grid = self.residency.database().grid();
        let metric = self.lod.metric();
        let corners: Vec<_> = vertices.iter().map(|&vertex| morphed(grid, metric, mesh, vertex)).collect();
        triangles.iter().map(|triangle| triangle.map(|index| corners[usize::from(index)])).collect()
    }

    /// Loads and selects the full-resolution blocks that hold the posts in view.
    fn load_all(&mut self, frustum: &Frustum) -> Result<BlockPass> {
        let mut blocks = BlockPass::default();
        loop {
            blocks.run(&self.residency, &Full, frustum, true);
            if blocks.missing.is_empty() {
                return Ok(blocks);
            }
            if !self.residency.supply_or_wait(&blocks.missing) {
                return Err(self.residency.shortfall());
            }
        }
    }
}

/// The squared chord between the directions of two rays. It grows with the angle between them, and is cheaper to find.
fn chord_sq(first: DVec3, second: DVec3) -> f64 {
    first.normalize().distance_squared(second.normalize())
}
