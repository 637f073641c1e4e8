//! Lindstrom et al. (1995), section 4: each cell takes the coarsest regular grid whose polygons look small enough and
//! whose elevation error, placed at the cell's centre, projects within a threshold.

use glam::DVec3;

use super::Roughness;
use super::square::{Rule, SplitDecision, Square};
use crate::database::{BLOCK_CELLS, Database};
use crate::geo::Camera;
use crate::lod::Detail;

/// The widest that a cell may look on screen. Each of the paper's cells carries one block of texture, at one texel to a
/// pixel.
const CELL_PX: f64 = 128.0;

pub(super) struct CellRoughness {
    eye: DVec3,
    focal_px: f64,
    /// The widest that a polygon may look on screen: the paper's t_pd.
    polygon_px: f64,
    /// The largest projected error allowed: the paper's t_pr.
    error_px: f64,
    summary: Roughness,
}

impl CellRoughness {
    pub fn new(database: &Database, camera: &Camera, detail: &Detail) -> Self {
        Self {
            eye: database.surface().world(camera.pose.position),
            focal_px: camera.lens.focal_px(),
            polygon_px: detail.method_options.polygon_px,
            error_px: detail.tolerance_px,
            summary: detail.method_options.roughness,
        }
    }

    /// The paper's Δh: the height error of a regular grid made by halving the cell `halvings` times. It includes the
    /// error of finer posts that lie between the block's own.
    fn error_m(&self, cell: &Square<'_>, halvings: u8) -> f64 {
        let deviations_m = cell.deviations_m(halvings);
        let block = &cell.node.block;
        let quadrant = cell.key.quadrant();
        let finer = block.quarters[quadrant].finer;
        match self.summary {
            Roughness::Max => deviations_m.fold(0.0, f64::max) + finer.map_or(0.0, |finer| finer.error_m().into()),
            Roughness::Mean => {
                let between_m = finer.map_or(0.0, |_| block.stored.quadrants[quadrant].mean_delta_m.into());
                (deviations_m.sum::<f64>() / (cell.cells() + 1).pow(2) as f64).hypot(between_m)
            }
        }
    }

    /// The size in pixels of the vertical segment `error`, centred on the end of `ray` and projected onto a plane that
    /// faces the ray, as in the paper's section 4.2.
    fn projected_px(&self, ray: DVec3, error: DVec3) -> f64 {
        let tangent = |end: DVec3| ray.cross(end).length() / ray.dot(end).max(f64::MIN_POSITIVE);
        self.focal_px * (tangent(ray + error / 2.0) + tangent(ray - error / 2.0))
    }
}

impl Rule for CellRoughness {
    const CELLS: usize = BLOCK_CELLS / 2;

    fn judge(&self, cell: &mut Square<'_>) -> SplitDecision {
        let quarter = cell.node.block.quarters[cell.key.quadrant()];
        let ray = quarter.bounds.centre - self.eye;
        let up = quarter.bounds.axes.z_axis;
        let width_px = cell.width_m() * self.focal_px / (ray.length() - quarter.bounds.radius()).max(0.0);
        if quarter.finer.is_some() && width_px > CELL_PX {
            return SplitDecision::Divide;
        }
        let finest = Self::CELLS.ilog2() as u8;
        let coarsest = (0..=finest).find(|&halvings| {
            width_px <= self.polygon_px * f64::from(1 << halvings) && {
                let error_m = cell.remember(halvings, |cell| self.error_m(cell, halvings));
                self.projected_px(ray, up * error_m) <= self.error_px
            }
        });
        match coarsest {
            None if quarter.finer.is_some() => SplitDecision::Divide,
            halvings => SplitDecision::Uniform(halvings.unwrap_or(finest)),
        }
    }
}
