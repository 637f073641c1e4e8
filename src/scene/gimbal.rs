//! A gimballed camera, which stays pointed at a target whichever way its platform turns.

use super::{EntityId, Scene};
use crate::Result;
use crate::error::check_within;
use crate::geo::{Camera, Lens, Look, Pose, Position};

/// The target that a [`Gimbal`] points at.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Aim {
    /// A fixed place, in the database's coordinates.
    Place(Position),
    /// An entity. While the entity is absent, the view looks ahead.
    Entity(EntityId),
}

/// A camera mount that keeps a target in the middle of a view, and the horizon level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gimbal {
    /// The target to point at.
    pub aim: Aim,
    /// The picture's width at the target's range, which the lens zooms to keep, from 0.1 m to 1,000 km. `None` leaves
    /// the lens alone.
    pub width_m: Option<f64>,
}

impl Gimbal {
    /// A gimbal that points at `aim` and does not zoom.
    pub fn new(aim: Aim) -> Self {
        Self { aim, width_m: None }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if let Aim::Place(position) = self.aim {
            Pose { position, ..Pose::default() }.check()?;
        }
        self.width_m.iter().try_for_each(|&width_m| check_within("Gimbal::width_m", width_m, 0.1..=1e6))
    }

    pub(crate) fn camera(&self, camera: Camera, scene: &Scene) -> Camera {
        let surface = scene.site().surface();
        let target = match self.aim {
            Aim::Place(place) => Some(surface.world(place)),
            Aim::Entity(id) => scene.placement(id).map(|body| body.position),
        };
        let position = camera.pose.position;
        let ray = target.map(|target| surface.local_axes(position).transpose() * (target - surface.world(position)));
        let Some(ray) = ray.filter(|ray| ray.length() > 1e-3) else { return camera };
        let level_m = ray.truncate().length();
        // Looking straight down or up defines no heading, so the camera then keeps the heading that it has.
        let heading_deg = if level_m > 1e-3 {
            ray.x.atan2(ray.y).to_degrees().rem_euclid(360.0)
        } else {
            camera.pose.look.heading_deg
        };
        let look = Look::new(heading_deg, ray.z.atan2(level_m).to_degrees(), 0.0);
        let fov_deg = |width_m: f64| (2.0 * (width_m / 2.0).atan2(ray.length()).to_degrees()).clamp(0.01, 120.0);
        let lens = self.width_m.map_or(camera.lens, |width_m| Lens::new(camera.lens.size_px, fov_deg(width_m)));
        Camera { pose: Pose { position, look }, lens }
    }
}
