//! Chooses a default camera pose that shows the terrain, for a user who has given none.

use glam::DVec3;

use crate::database::Database;
use crate::geo::{Lens, Look, Pose, Position, SEMI_MAJOR_M};

/// The farthest that the eye is placed. A very narrow field of view would otherwise put it beyond a camera's valid
/// range.
const FARTHEST_M: f64 = 1e9;

/// Fills in whichever of the eye and the look is missing, so as to show the terrain. With neither given, a terrain is
/// seen from the south, and a whole globe from above Africa.
pub(super) fn complete_pose(database: &Database, lens: &Lens, eye: Option<Position>, look: Option<Look>) -> Pose {
    let grid = database.grid();
    let surface = database.surface();
    let [low_m, high_m] = database.manifest().heights_m.map(f64::from);
    let middle = grid.position(grid.extent() / 2.0, low_m + 0.3 * (high_m - low_m));
    let toward_middle = |position: Position| {
        let ray = surface.local_axes(position).transpose() * (surface.world(middle) - surface.world(position));
        Look::new(ray.x.atan2(ray.y).to_degrees().rem_euclid(360.0), ray.z.atan2(ray.x.hypot(ray.y)).to_degrees(), 0.0)
    };
    if let Some(position) = eye {
        return Pose { position, look: look.unwrap_or_else(|| toward_middle(position)) };
    }
    if grid.wraps && look.is_none() {
        let distance_m = 1.1 * SEMI_MAJOR_M / lens.top.min(lens.right).atan().sin();
        let position = Position::geodetic(20.0, 20.0, (distance_m - SEMI_MAJOR_M).min(FARTHEST_M));
        return Pose { position, look: Look::new(0.0, -90.0, 0.0) };
    }
    let half_m = (grid.extent() * grid.cell_m(grid.extent().y / 2.0) / 2.0)
        .extend(high_m - middle.height_m)
        .min(DVec3::splat(8e6));
    let axes = look.unwrap_or(Look::new(0.0, -32.0, 0.0)).body_axes();
    let fit_m = (half_m.dot(axes.y_axis.abs()) / lens.right).max(half_m.dot(axes.z_axis.abs()) / lens.top);
    let back = surface.local_axes(middle) * axes.x_axis * (1.15 * fit_m).min(FARTHEST_M);
    let position = surface.locate(surface.world(middle) - back);
    Pose { position, look: look.unwrap_or_else(|| toward_middle(position)) }
}
