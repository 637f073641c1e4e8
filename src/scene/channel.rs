//! Turns and shapes a view to suit one screen of a display that has several.

use glam::DVec3;

use super::Placement;
use crate::geo::{Camera, Lens, Look, Surface};
use crate::{Error, Result};

/// The direction and frustum of one screen of a display that has several.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The screen's heading, pitch and roll, relative to the eye's own axes.
    pub turn: Look,
    /// The signed angles of the frustum's left, right, bottom and top edges. `None` keeps the view's own lens.
    pub edges_deg: Option<[f64; 4]>,
}

impl Channel {
    /// The largest angle of a frustum's edge from its axis. A perspective projection cannot reach 90°.
    pub(crate) const WIDEST_DEG: f64 = 89.9;

    /// Whether the angles of the left, right, bottom and top edges make a valid frustum.
    pub(crate) fn are_edges(edges_deg: [f64; 4]) -> bool {
        let [left, right, bottom, top] = edges_deg;
        edges_deg.iter().all(|edge| edge.abs() <= Self::WIDEST_DEG) && (right - left).min(top - bottom) >= 0.01
    }

    /// Returns a usage error that names a field which is out of range. Drawing makes this check too.
    pub fn check(&self) -> Result<()> {
        if !self.turn.numbers().iter().all(|angle_deg| angle_deg.is_finite()) {
            return Err(Error::usage("a channel's turn must be finite"));
        }
        if !self.edges_deg.is_none_or(Self::are_edges) {
            return Err(Error::usage("a channel's edges must be in order, and within 89.9 degrees of its centre"));
        }
        Ok(())
    }

    pub(crate) fn camera(&self, mut camera: Camera, surface: Surface) -> Camera {
        if self.turn != Look::default() {
            let eye = Placement::from_pose(surface, camera.pose);
            camera.pose.look = eye.carrying(Placement::offset(DVec3::ZERO, self.turn)).pose(surface).look;
        }
        if let Some(edges_deg) = self.edges_deg {
            camera.lens = Lens::off_axis(camera.lens.size_px, edges_deg);
        }
        camera
    }
}
