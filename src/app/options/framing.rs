//! Chooses a default camera pose that shows the terrain, for a user who has given none.

use glam::{DVec2, DVec3, FloatExt};

use crate::{Database, Lens, Look, Pose, Position, Result};

/// The farthest that the eye is placed. A very narrow field of view would otherwise put it beyond a camera's valid
/// range.
const FARTHEST_M: f64 = 1e9;
const EARTH_RADIUS_M: f64 = 6_378_137.0;

/// Fills in whichever of the eye and the look is missing, so as to show the terrain. With neither given, a terrain is
/// seen from the south, and a whole globe from above Africa.
pub(super) fn complete_pose(
    database: &Database,
    lens: &Lens,
    eye: Option<Position>,
    look: Option<Look>,
) -> Result<Pose> {
    let surface = database.surface();
    let [low, high] = database.extent();
    let middle = Position {
        east: low.east.midpoint(high.east),
        north: low.north.midpoint(high.north),
        height_m: low.height_m.lerp(high.height_m, 0.3),
    };
    let toward_middle = |position: Position| {
        let [east, north, up] = surface.offset_m(position, middle);
        Look::new(east.atan2(north).to_degrees().rem_euclid(360.0), up.atan2(east.hypot(north)).to_degrees(), 0.0)
    };
    if let Some(position) = eye {
        return Ok(Pose { position, look: look.unwrap_or_else(|| toward_middle(position)) });
    }

    let info = database.info()?;
    // These are the tangents of half the field of view, across and up.
    let intrinsics = lens.intrinsics();
    let half_view = DVec2::new((intrinsics.cx + 0.5) / intrinsics.fx, (intrinsics.cy + 0.5) / intrinsics.fy);
    if info.wraps && look.is_none() {
        let distance_m = 1.1 * EARTH_RADIUS_M / half_view.min_element().atan().sin();
        let position = Position::geodetic(20.0, 20.0, (distance_m - EARTH_RADIUS_M).min(FARTHEST_M));
        return Ok(Pose { position, look: Look::new(0.0, -90.0, 0.0) });
    }
    let half_m = (DVec2::from(info.size_m) / 2.0).extend(high.height_m - middle.height_m).min(DVec3::splat(8e6));
    let [forward, right, down] = look.unwrap_or(Look::new(0.0, -32.0, 0.0)).axes().map(DVec3::from);
    let fit_m = (half_m.dot(right.abs()) / half_view.x).max(half_m.dot(down.abs()) / half_view.y);
    let position = surface.moved(middle, (-forward * (1.15 * fit_m).min(FARTHEST_M)).into());
    Ok(Pose { position, look: look.unwrap_or_else(|| toward_middle(position)) })
}
