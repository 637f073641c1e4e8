//! Camera margins: how far a camera may move and turn before its blocks, pages or tiles must be selected again.

use glam::{DMat3, DVec3};

use super::{Camera, Lens, Surface};

/// The largest margin for turning, as a fraction of the horizontal field of view.
const MOST_WIDTH_SHARE: f64 = 0.007;
/// The largest margin for moving, as a fraction of the size of the nearest block or page selected.
const MOST_SIZE_SHARE: f64 = 0.1;

/// The size of a block or page for limiting a camera margin: its radius, or 0.15 of its distance if that is more. A
/// distant one counts as larger, because moving then changes little of what is seen.
pub(crate) fn nearest_size_m(radius_m: f64, distance_m: f64) -> f64 {
    radius_m.max(0.15 * distance_m)
}

/// A distance and an angle: either how far a camera has moved and turned, or a margin within which it may.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CameraMargin {
    pub distance_m: f64,
    pub angle_rad: f64,
}

impl CameraMargin {
    /// A margin for `steps` more camera movements the size of `self`, capped so that it adds little to a selection. The
    /// margin is zero if the cap would not cover even one step.
    pub fn for_steps(self, steps: f64, nearest_size_m: f64, lens: &Lens) -> Self {
        let distance_m = (steps * self.distance_m).min(MOST_SIZE_SHARE * nearest_size_m);
        let angle_rad = (steps * self.angle_rad).min(MOST_WIDTH_SHARE * (lens.right.atan() - lens.left.atan()));
        let outlasts_a_step = distance_m >= self.distance_m && angle_rad >= self.angle_rad;
        if outlasts_a_step { Self { distance_m, angle_rad } } else { Self::default() }
    }
}

/// A snapshot of a camera, in world coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CameraSnapshot {
    pub eye: DVec3,
    /// The body axes as columns: forward, right and down.
    pub axes: DMat3,
    pub lens: Lens,
}

impl CameraSnapshot {
    pub fn new(camera: &Camera, surface: Surface) -> Self {
        Self { eye: surface.world(camera.pose.position), axes: camera.pose.world_axes(surface), lens: camera.lens }
    }

    pub fn step_from(&self, earlier: &Self) -> CameraMargin {
        let change = self.axes - earlier.axes;
        let squares = change.x_axis.length_squared() + change.y_axis.length_squared() + change.z_axis.length_squared();
        // The root of half this sum is the chord of the turn, which is the most that any unit direction has moved.
        CameraMargin { distance_m: self.eye.distance(earlier.eye), angle_rad: (squares / 2.0).sqrt() }
    }

    pub fn is_within(&self, slack: CameraMargin, of: &Self) -> bool {
        let step = self.step_from(of);
        self.lens == of.lens && step.distance_m <= slack.distance_m && step.angle_rad <= slack.angle_rad
    }
}
