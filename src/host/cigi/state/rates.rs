//! Converts CIGI's rates and accelerations to the scene's [`Motion`].

use glam::{DQuat, DVec3};

use crate::geo::{LEAST_RADIUS_M, Look, Surface};
use crate::host::cigi::wire::packet::{Acceleration, Rate};
use crate::scene::{DeadReckoningAxes, DegreeOfFreedom, Motion, Placement};

/// The cap on a linear or angular rate under acceleration, so that nothing overflows.
const FASTEST: f64 = 1e9;

pub(crate) fn joint_units(freedom: DegreeOfFreedom, value: f64) -> f32 {
    (if freedom.is_angle() { value.to_radians() } else { value }) as f32
}

/// An articulated part's six rates, in metres or radians a second, each with its degree of freedom.
pub(crate) fn freedoms(rate: &Rate) -> impl Iterator<Item = (DegreeOfFreedom, f32)> {
    let rates = [rate.linear, rate.angular_deg].into_iter().flat_map(|three| three.to_array());
    DegreeOfFreedom::RIGID.into_iter().zip(rates).map(|(freedom, rate)| (freedom, joint_units(freedom, rate)))
}

impl Acceleration {
    /// Returns `rate` after `step_s` of this acceleration. `to_body` is the rotation that [`to_body`] returns.
    pub fn step(&self, rate: &Rate, to_body: DQuat, step_s: f64) -> Rate {
        let gain = match (self.gain.local, rate.local) {
            (false, true) => to_body * self.gain.linear,
            (true, false) => to_body.inverse() * self.gain.linear,
            _ => self.gain.linear,
        };
        let free = rate.linear + gain * step_s;
        let fastest = if self.terminal_speed > 0.0 { self.terminal_speed } else { FASTEST };
        let speed = (free.length() - self.retardation.max(0.0) * step_s).clamp(0.0, fastest);
        let angular_deg = (rate.angular_deg + self.gain.angular_deg * step_s).clamp_length_max(FASTEST);
        Rate { linear: free.normalize_or_zero() * speed, angular_deg, ..*rate }
    }
}

/// The rotation into a body's own axes from the axes that its non-local rates are given in.
pub(crate) fn to_body(body: Placement, surface: Option<Surface>) -> DQuat {
    body.attitude.inverse() * reference(body, surface)
}

/// The axes of non-local rates: north, east and down at the body, or its parent's axes if `surface` is `None`.
fn reference(body: Placement, surface: Option<Surface>) -> DQuat {
    surface.map_or(DQuat::IDENTITY, |surface| {
        let mut pose = body.pose(surface);
        pose.look = Look::default();
        Placement::from_pose(surface, pose).attitude
    })
}

/// Sets a stationary motion moving at `rate`. `surface` is what a top-level entity moves over, and is `None` for a
/// child entity, which moves in its parent's axes.
pub(crate) fn at_rate(still: Motion, rate: &Rate, surface: Option<Surface>) -> Motion {
    let Placement { position, attitude } = still.start;
    let reference = reference(still.start, surface);
    let angular = rate.angular_deg.map(f64::to_radians);
    let (path, velocity, mut spin) = if rate.local {
        (DeadReckoningAxes::Body, rate.linear, angular)
    } else {
        // Heading and pitch rates turn the body about the vertical and the level wing axis, not about its own axes.
        let ahead = attitude * DVec3::X;
        let down = reference * DVec3::Z;
        let wing = down.cross(ahead).normalize_or(attitude * DVec3::Y);
        (
            DeadReckoningAxes::World,
            reference * rate.linear,
            attitude.inverse() * (ahead * angular.x + wing * angular.y + down * angular.z),
        )
    };
    // Level flight follows the curve of the earth.
    let mut acceleration = DVec3::ZERO;
    if surface == Some(Surface::Wgs84) {
        let world_velocity = if rate.local { attitude * velocity } else { velocity };
        let curving = (reference * DVec3::NEG_Z).cross(world_velocity) / position.length().max(LEAST_RADIUS_M);
        spin += attitude.inverse() * curving;
        if !rate.local {
            acceleration = curving.cross(velocity);
        }
    }
    Motion { path, velocity, acceleration, spin, turns: true, ..still }
}
