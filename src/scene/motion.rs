//! Dead reckoning (IEEE 1278.1, annex E): where a body is at any time, from one report of it.

use glam::{DMat3, DQuat, DVec3};

use crate::geo::{Look, Pose, Surface};

/// The squared angle, in radians, below which three terms of a Taylor series are accurate to 1e-9.
const SMALL_ANGLE_SQ: f64 = 0.01;

/// The rotation of yaw about z, then pitch about y, then roll about x.
pub(crate) fn euler_rotation([yaw_rad, pitch_rad, roll_rad]: [f64; 3]) -> DQuat {
    DQuat::from_rotation_z(yaw_rad) * DQuat::from_rotation_y(pitch_rad) * DQuat::from_rotation_x(roll_rad)
}

/// A body's origin and axes, in the world or in another body's axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Placement {
    pub position: DVec3,
    pub attitude: DQuat,
}

impl Placement {
    /// A placement relative to a body, from a position and a heading, pitch and roll in that body's axes.
    pub fn offset(position: DVec3, turn: Look) -> Self {
        Self { position, attitude: euler_rotation(turn.numbers().map(f64::to_radians)) }
    }

    pub fn from_pose(surface: Surface, pose: Pose) -> Self {
        Self { position: surface.world(pose.position), attitude: DQuat::from_mat3(&pose.world_axes(surface)) }
    }

    pub fn pose(self, surface: Surface) -> Pose {
        Pose::from_world(surface, self.position, DMat3::from_quat(self.attitude))
    }

    pub fn point(self, in_body: DVec3) -> DVec3 {
        self.position + self.attitude * in_body
    }

    /// The placement of `other` in this body's axes: the inverse of [`Placement::carrying`].
    pub fn offset_of(self, other: Self) -> Self {
        let to_body = self.attitude.inverse();
        Self { position: to_body * (other.position - self.position), attitude: to_body * other.attitude }
    }

    /// Composes two placements: converts `child` from this body's axes to the axes that this body is placed in.
    pub fn carrying(self, child: Self) -> Self {
        Self { position: self.point(child.position), attitude: self.attitude * child.attitude }
    }
}

/// The axes in which a motion's velocity and acceleration are constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DeadReckoningAxes {
    /// Velocity and acceleration are in world axes, so the path is a line or a parabola.
    #[default]
    World,
    /// Velocity and acceleration are in the body's spinning axes, so the path is an arc or a helix.
    Body,
}

/// A body's dead reckoning state: its placement at one time, and the rates by which to extrapolate it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Motion {
    /// The time at which the body was at `start`.
    pub epoch_s: f64,
    /// The time at which extrapolation ends and the body stops. It may be infinite.
    pub until_s: f64,
    pub start: Placement,
    pub path: DeadReckoningAxes,
    pub velocity: DVec3,
    /// The rate of change of the velocity's components in the axes of `path`, in metres a second squared.
    pub acceleration: DVec3,
    /// The angular velocity, in radians a second about the body's axes.
    pub spin: DVec3,
    /// Whether `spin` changes the body's attitude. If not, it only bends a [`DeadReckoningAxes::Body`] path.
    pub turns: bool,
}

impl Motion {
    pub fn still(start: Placement, epoch_s: f64) -> Self {
        Self { epoch_s, until_s: f64::INFINITY, start, ..Self::default() }
    }

    pub fn at(&self, time_s: f64) -> Placement {
        Placement { position: self.position(time_s), attitude: self.attitude(time_s) }
    }

    pub fn position(&self, time_s: f64) -> DVec3 {
        let t = self.elapsed_s(time_s);
        let by_velocity = self.velocity * t;
        let by_acceleration = self.acceleration * (t * t);
        if self.path == DeadReckoningAxes::World {
            return self.start.position + by_velocity + by_acceleration / 2.0;
        }
        let turn = self.spin * t;
        let [a, b, c, d] = turning_integrals(turn.length_squared());
        let bend = by_velocity * a + by_acceleration * c + turn.cross(by_velocity * b + by_acceleration * d);
        self.start.point(by_velocity + by_acceleration / 2.0 + turn.cross(bend))
    }

    pub fn attitude(&self, time_s: f64) -> DQuat {
        if !self.turns {
            return self.start.attitude;
        }
        self.start.attitude * rotation(self.spin * self.elapsed_s(time_s))
    }

    /// Converts the motion to other world coordinates, in which it starts at `position` and directions are turned by
    /// `rotation`.
    pub fn moved(mut self, position: DVec3, rotation: DQuat) -> Self {
        self.start = Placement { position, attitude: rotation * self.start.attitude };
        if self.path == DeadReckoningAxes::World {
            self.velocity = rotation * self.velocity;
            self.acceleration = rotation * self.acceleration;
        }
        self
    }

    fn elapsed_s(&self, time_s: f64) -> f64 {
        time_s.min(self.until_s) - self.epoch_s
    }
}

/// Converts a rotation vector to a quaternion. Between reports the angle is nearly always small, so a series replaces
/// the sine.
fn rotation(turn: DVec3) -> DQuat {
    let angle_sq = turn.length_squared();
    if angle_sq >= SMALL_ANGLE_SQ {
        return DQuat::from_scaled_axis(turn);
    }
    let axis = turn * series(angle_sq, [1.0 / 2.0, 1.0 / 48.0, 1.0 / 3840.0]);
    DQuat::from_xyzw(axis.x, axis.y, axis.z, series(angle_sq, [1.0, 1.0 / 8.0, 1.0 / 384.0]))
}

fn series(angle_sq: f64, [first, second, third]: [f64; 3]) -> f64 {
    first - angle_sq * (second - angle_sq * third)
}

/// The coefficients of Rodrigues' rotation formula integrated over a turn. The first two are for the velocity, and the
/// last two, which are weighted by time, are for the acceleration.
fn turning_integrals(angle_sq: f64) -> [f64; 4] {
    // At small angles the closed forms lose their precision to cancellation, so use their Taylor series.
    if angle_sq < SMALL_ANGLE_SQ {
        return [
            series(angle_sq, [1.0 / 2.0, 1.0 / 24.0, 1.0 / 720.0]),
            series(angle_sq, [1.0 / 6.0, 1.0 / 120.0, 1.0 / 5040.0]),
            series(angle_sq, [1.0 / 3.0, 1.0 / 30.0, 1.0 / 840.0]),
            series(angle_sq, [1.0 / 8.0, 1.0 / 144.0, 1.0 / 5760.0]),
        ];
    }
    let angle = angle_sq.sqrt();
    let (sin, cos) = angle.sin_cos();
    [
        (1.0 - cos) / angle_sq,
        (angle - sin) / (angle * angle_sq),
        (sin - angle * cos) / (angle * angle_sq),
        (angle_sq / 2.0 - angle * sin - cos + 1.0) / (angle_sq * angle_sq),
    ]
}
