//! Standing entities on the ground.
//!
//! A height query costs more than all else that is done for an entity in a frame. So each keeps the plane of the ground
//! under it, and asks again only when it has moved far enough for the plane's error to show.

use glam::{DMat3, DQuat, DVec3, Quat, Vec3};

use crate::geo::Position;
use crate::terrain::Ground;

/// How far an entity may move on one plane, as seen from the eye.
const STRIDE_PX: f64 = 1.0;
/// Finer data and craters arrive unannounced, so even a parked entity asks this often.
const LIFETIME_S: f64 = 0.5;
/// Half the side of the square that a vehicle stands on.
const HALF_WHEELBASE_M: f64 = 1.5;
/// A wheelbase that looks smaller than this takes the slope of the one triangle under it.
const WHEELBASE_PX: f64 = 8.0;

/// How an entity follows the ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Clamp {
    #[default]
    Off,
    /// It keeps its attitude.
    Height { above_m: f32 },
    /// It keeps its heading, and has the slope's pitch and roll with `lean` added.
    Slope { above_m: f32, lean: Quat },
}

impl Clamp {
    pub const ON_THE_GROUND: Self = Self::Slope { above_m: 0.0, lean: Quat::IDENTITY };
}

/// The plane of the ground under an entity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Footing {
    point: DVec3,
    up: Vec3,
    /// The normal, scaled so that its dot product with an offset from `point` is the height above the plane.
    /// Zero where there is no terrain.
    gradient: Vec3,
    expires_s: f64,
}

impl Footing {
    pub const UNKNOWN: Self =
        Self { point: DVec3::ZERO, up: Vec3::ZERO, gradient: Vec3::ZERO, expires_s: f64::NEG_INFINITY };

    /// The ground under `position`, where a pixel spans `pixel_m`, and how many queries it took.
    pub fn find(ground: &Ground, position: DVec3, pixel_m: f64, now_s: f64) -> (Self, usize) {
        let surface = ground.database().surface();
        let place = surface.locate(position);
        let Some(under) = ground.height_now(place) else {
            return (Self { point: position, expires_s: now_s + LIFETIME_S, ..Self::UNKNOWN }, 1);
        };
        let (mut slope, mut queries) = (DVec3::from_array(under.normal) / under.normal[2].max(1e-3), 1);
        // One triangle's slope would jolt the entity at every edge.
        if 2.0 * HALF_WHEELBASE_M > WHEELBASE_PX * pixel_m {
            let [east, north] = surface.metres_per_unit(place.north).map(|metres| HALF_WHEELBASE_M / metres.max(1.0));
            let height_m = |east: f64, north: f64| {
                let wheel = Position { east: place.east + east, north: place.north + north, ..place };
                ground.height_now(wheel).map_or(under.height_m, |point| point.height_m)
            };
            slope.x = (height_m(-east, 0.0) - height_m(east, 0.0)) / (2.0 * HALF_WHEELBASE_M);
            slope.y = (height_m(0.0, -north) - height_m(0.0, north)) / (2.0 * HALF_WHEELBASE_M);
            queries += 4;
        }
        let axes = surface.local_axes(place);
        let footing = Self {
            point: position + axes.z_axis * (under.height_m - place.height_m),
            up: axes.z_axis.as_vec3(),
            gradient: (axes * slope).as_vec3(),
            expires_s: now_s + LIFETIME_S,
        };
        (footing, queries)
    }

    /// Whether it will do for an entity that stands on it at `position`, where a pixel spans the root of `pixel_sq`.
    pub fn serves(&self, position: DVec3, pixel_sq: f64, now_s: f64) -> bool {
        let offset = (position - self.point).as_vec3();
        let stride = offset - self.up * offset.dot(self.up);
        now_s < self.expires_s && f64::from(stride.length_squared()) <= STRIDE_PX * STRIDE_PX * pixel_sq
    }

    pub fn stand(&self, position: DVec3, clamp: Clamp) -> DVec3 {
        let (Clamp::Height { above_m } | Clamp::Slope { above_m, .. }) = clamp else { return position };
        position + self.up.as_dvec3() * (f64::from(above_m) - (position - self.point).dot(self.gradient.as_dvec3()))
    }

    pub fn tilt(&self, attitude: DQuat, clamp: Clamp) -> DQuat {
        let Clamp::Slope { lean, .. } = clamp else { return attitude };
        let (ahead, gradient) = (attitude * DVec3::X, self.gradient.as_dvec3());
        let along_slope = ahead - self.up.as_dvec3() * ahead.dot(gradient);
        let (Some(forward), Some(down)) = (along_slope.try_normalize(), (-gradient).try_normalize()) else {
            return attitude;
        };
        (DQuat::from_mat3(&DMat3::from_cols(forward, down.cross(forward), down)) * lean.as_dquat()).normalize()
    }
}
