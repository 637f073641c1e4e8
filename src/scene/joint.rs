//! The state of an articulated part, such as a turret or a gun.

use glam::{Affine3A, EulerRot, Mat3A, Vec3};

/// A degree of freedom of an articulated part: metres along one of the body's axes, or radians about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DegreeOfFreedom {
    X,
    Y,
    Z,
    Roll,
    Pitch,
    Yaw,
    /// The part's progress through its animation, from 0 to 1.
    Position,
}

impl DegreeOfFreedom {
    pub const RIGID: [Self; 6] = [Self::X, Self::Y, Self::Z, Self::Roll, Self::Pitch, Self::Yaw];

    pub fn is_angle(self) -> bool {
        matches!(self, Self::Roll | Self::Pitch | Self::Yaw)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Joint {
    /// A DIS part class or a CIGI part id.
    pub(super) part: u32,
    pub shown: bool,
    epoch_s: f64,
    values: [f32; 7],
    rates: [f32; 7],
}

impl Joint {
    pub(super) fn new(part: u32) -> Self {
        Self { part, shown: true, epoch_s: 0.0, values: [0.0; 7], rates: [0.0; 7] }
    }

    pub fn set(&mut self, freedom: DegreeOfFreedom, value: f32, time_s: f64) {
        self.restart(time_s, time_s);
        self.values[freedom as usize] = value;
    }

    pub fn set_rate(&mut self, freedom: DegreeOfFreedom, per_second: f32, time_s: f64) {
        self.restart(time_s, time_s);
        self.rates[freedom as usize] = per_second;
    }

    pub fn add_rate(&mut self, freedom: DegreeOfFreedom, per_second: f32, time_s: f64) {
        self.set_rate(freedom, self.rates[freedom as usize] + per_second, time_s);
    }

    /// Moves the joint's epoch to `epoch_s`, starting from the values that the joint had at `reached_s`.
    pub(super) fn restart(&mut self, reached_s: f64, epoch_s: f64) {
        self.values = self.values_at(reached_s);
        self.epoch_s = epoch_s;
    }

    pub(super) fn slides(&self) -> bool {
        self.values[..3] != [0.0; 3] || self.rates[..3] != [0.0; 3]
    }

    pub(super) fn slide_m(&self, time_s: f64) -> Vec3 {
        Vec3::from_slice(&self.values_at(time_s))
    }

    /// The part's progress through its animation, from 0 to 1. The x offset is added, because a protocol with no such
    /// degree of freedom drives the animation by moving the part forward.
    pub(super) fn position(&self, time_s: f64) -> f32 {
        let [x, .., position] = self.values_at(time_s);
        (x + position).clamp(0.0, 1.0)
    }

    /// The part's transform relative to its parent, for a part that rests at `pivot`.
    pub(super) fn transform(&self, pivot: Vec3, time_s: f64) -> Affine3A {
        let [x, y, z, roll, pitch, yaw, _] = self.values_at(time_s);
        // Nearly every part turns about only one axis, so yaw and pitch have fast paths.
        let matrix3 = match [roll, pitch, yaw] {
            [0.0, 0.0, _] => Mat3A::from_rotation_z(yaw),
            [0.0, _, 0.0] => Mat3A::from_rotation_y(pitch),
            _ => Mat3A::from_euler(EulerRot::ZYX, yaw, pitch, roll),
        };
        Affine3A { matrix3, translation: (pivot + Vec3::new(x, y, z)).into() }
    }

    fn values_at(&self, time_s: f64) -> [f32; 7] {
        let elapsed_s = (time_s - self.epoch_s).max(0.0) as f32;
        std::array::from_fn(|index| self.values[index] + self.rates[index] * elapsed_s)
    }
}
