//! The split value of the quadtree paper, after Röttger et al. (1998): distance / (width × detail × error).

use glam::DVec3;

use super::square::{Rule, SplitDecision, Square};
use crate::database::Database;
use crate::geo::Camera;
use crate::lod::Detail;

/// A square is split when its split value is below this.
const SPLIT_BELOW: f64 = 2.0;

pub(super) struct SplitValue {
    eye: DVec3,
    detail: f64,
    error_gain: f64,
}

impl SplitValue {
    pub fn new(database: &Database, camera: &Camera, detail: &Detail) -> Self {
        Self {
            eye: database.surface().world(camera.pose.position),
            detail: detail.method_options.split_detail / detail.tolerance_px,
            error_gain: detail.method_options.error_gain,
        }
    }
}

impl Rule for SplitValue {
    const CELLS: usize = 2;

    fn judge(&self, square: &mut Square<'_>) -> SplitDecision {
        let height_m = |x: usize, y: usize| square.height_m([x, y].map(|half| half * square.cells() / 2));
        let rise_m =
            |[x, y, dx, dy]: [usize; 4]| height_m(x, y) - (height_m(x - dx, y - dy) + height_m(x + dx, y + dy)) / 2.0;
        let rises_m = [[0, 1, 0, 1], [2, 1, 0, 1], [1, 0, 1, 0], [1, 2, 1, 0], [1, 1, 1, 1]].map(rise_m);
        let across_m = height_m(1, 1) - (height_m(0, 2) + height_m(2, 0)) / 2.0;
        let deviation_m = rises_m.into_iter().map(f64::abs).fold(across_m.abs(), f64::max);
        let width_m = square.width_m();
        // The paper lets the error add detail, and never take it away.
        let error = (self.error_gain * deviation_m / width_m).max(1.0);
        SplitDecision::divide_if(square.centre().distance(self.eye) / (width_m * self.detail * error) < SPLIT_BELOW)
    }
}
