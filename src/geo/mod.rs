//! WGS 84, poses, cameras and frusta. Pure maths, in `f64`.
//!
//! *World* coordinates are Cartesian metres: east, north and up on a plane, and geocentric on the ellipsoid. Heights
//! enter them in the database's own datum, so the geoid matters only where true geocentric positions come in or go out.

mod bvh;
mod camera;
mod culling;
mod margin;
mod moon;
mod sun;
mod surface;

pub(crate) use bvh::{Bvh, Ray};
pub use camera::{Camera, Intrinsics, Lens, Look, Pose};
pub(crate) use culling::{BoundingBox, Frustum, Horizon};
pub(crate) use margin::{CameraMargin, CameraSnapshot, nearest_size_m};
pub(crate) use moon::{MOON_RADIUS_M, moon_brightness, moon_position};
pub(crate) use sun::{earth_to_stars, precession, summer_morning, sun_direction};
pub(crate) use surface::{ECCENTRICITY_SQ, LEAST_RADIUS_M, SEMI_MAJOR_M, prime_vertical_radius_m};
pub use surface::{Position, Surface};

pub(crate) const FOOT_M: f64 = 0.3048;

/// Rises smoothly from 0 to 1 as `share` does, with zero slope at both ends.
pub(crate) fn smoothstep(share: f64) -> f64 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
