//! Rishe et al. (2005), section 3.2: three square rings round the eye, each half as fine as the one inside it, and
//! nothing beyond them. The paper's speed factor is applied through the tolerance.

use glam::DVec2;

use super::square::{Rule, SplitDecision, Square};
use crate::database::{Database, Grid, Key};
use crate::geo::Camera;
use crate::lod::Detail;

/// The outer edge of the last ring, beyond which nothing is drawn.
#[derive(Clone, Copy)]
pub(super) struct CutOff {
    grid: Grid,
    /// The eye's position, in grid coordinates.
    eye: DVec2,
    /// The ground size of a finest cell at the eye.
    cell_m: DVec2,
    reach_m: f64,
}

impl CutOff {
    /// The paper's D: the larger of the east and north distances from the eye to the nearest point of a square.
    fn distance_m(&self, square: Key) -> f64 {
        let [low, high] = self.grid.square(square);
        ((self.eye.clamp(low, high) - self.eye).abs() * self.cell_m).max_element()
    }

    pub fn drops(&self, square: Key) -> bool {
        self.distance_m(square) > self.reach_m
    }
}

pub(super) struct Regions {
    pub cut_off: CutOff,
    /// The distances from the eye at which the first two rings end.
    rings_m: [f64; 2],
    /// The paper's R_m: the width of the first ring's cells.
    spacing_m: f64,
}

impl Regions {
    pub fn new(database: &Database, camera: &Camera, detail: &Detail) -> Self {
        let options = &detail.method_options;
        let grid = *database.grid();
        let lens = &camera.lens;
        let pose = camera.pose;
        let height_m = (pose.position.height_m - f64::from(database.manifest().heights_m[0])).max(1.0);
        let fov_y = lens.top.atan() - lens.bottom.atan();
        let aspect = (lens.right - lens.left) / (lens.top - lens.bottom);
        // The paper's pitch counts from straight down.
        let tilt = (90.0 + pose.look.pitch_deg).abs().max(pose.look.roll_deg.abs()).min(179.0).to_radians();
        let unit_m = height_m * (tilt.max(fov_y) / 2.0).tan() * aspect.max(1.0);
        let texel_m = height_m / (options.height_ratio * (fov_y / 2.0).tan());
        let [first_m, second_m, reach_m] = options.rings.map(|ring| ring * unit_m);
        let eye = grid.point(pose.position);
        Self {
            cut_off: CutOff { grid, eye, cell_m: grid.cell_m(eye.y), reach_m },
            rings_m: [first_m, second_m],
            spacing_m: texel_m * options.texels_per_cell * detail.tolerance_px,
        }
    }
}

impl Rule for Regions {
    const CELLS: usize = 2;

    fn judge(&self, square: &mut Square<'_>) -> SplitDecision {
        let distance_m = self.cut_off.distance_m(square.key);
        let ring = self.rings_m.iter().filter(|&&end_m| distance_m > end_m).count();
        SplitDecision::divide_if(square.width_m() > self.spacing_m * f64::from(1 << ring))
    }
}
