//! An eye that rides or chases an entity.

use glam::DVec3;

use super::{EntityId, Placement, Scene};
use crate::geo::{Look, Pose};
use crate::{Error, Result};

/// How far a chase view stands from its entity, in radii of the entity's model.
const CHASE_RADII: f64 = 6.0;
/// The elevation of a chase view's eye, as seen from its entity.
const CHASE_DEG: f64 = 17.0;
const CHASE_CLEARANCE_M: f64 = 1.5;

/// Where a [`Rider`] watches from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Seat {
    /// The eye is at the rider's eyepoint, and turns with the entity.
    #[default]
    Aboard,
    /// The eye follows behind and above the entity, and keeps the horizon level.
    Chase,
}

/// Attaches a view's eye to an entity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rider {
    /// The entity to ride, which need not have appeared yet. `None` rides nothing.
    pub entity: Option<EntityId>,
    /// Whether to switch to another entity whenever `entity` is `None` or absent.
    pub follows_any: bool,
    /// Whether the eye is aboard the entity or chases it.
    pub seat: Seat,
    /// The eye's offset when aboard: forward, right and down from the entity's origin.
    pub eyepoint_m: [f64; 3],
}

impl Rider {
    pub(crate) fn check(&self) -> Result<()> {
        if self.eyepoint_m.iter().all(|along_m| along_m.abs() <= 1e6) {
            return Ok(());
        }
        Err(Error::usage("an eyepoint must be within 1,000 km of its entity"))
    }

    /// Switches to the live entity with the next or the previous id, wrapping round at the ends.
    pub(crate) fn step(&mut self, scene: &Scene, forward: bool) {
        let ids = scene.entities.iter().filter(|entity| entity.is_live()).map(|entity| Some(entity.id));
        let next = if forward {
            ids.min_by_key(|&id| (id <= self.entity, id))
        } else {
            ids.max_by_key(|&id| (id < self.entity, id))
        };
        self.entity = next.unwrap_or(self.entity);
    }

    /// Switches to the next entity, if `follows_any` is set and the ridden entity is absent.
    pub(crate) fn follow(&mut self, scene: &Scene) {
        if self.follows_any && self.entity.and_then(|id| scene.placement(id)).is_none() {
            self.step(scene, true);
        }
    }

    /// The ridden entity and the eye's world placement in this frame. `None` if that entity is absent.
    pub(crate) fn eye(&self, scene: &Scene) -> Option<(EntityId, Placement)> {
        let id = self.entity?;
        let body = scene.placement(id)?;
        let eye = match self.seat {
            Seat::Aboard => Placement { position: body.point(self.eyepoint_m.into()), ..body },
            Seat::Chase => chase(scene, body, scene.radius_m(id).max(1.5)),
        };
        Some((id, eye))
    }
}

fn chase(scene: &Scene, body: Placement, radius_m: f64) -> Placement {
    let surface = scene.site.surface();
    let mut pose = body.pose(surface);
    pose.look = Look::new(pose.look.heading_deg, -CHASE_DEG, 0.0);
    let behind = Placement::from_pose(surface, pose).point(DVec3::NEG_X * CHASE_RADII * radius_m);
    let mut position = surface.locate(behind);
    if let Some(under) = scene.site.ground.height_now(position) {
        position.height_m = position.height_m.max(under.height_m + CHASE_CLEARANCE_M);
    }
    // Aiming a little above the entity keeps the horizon in the picture.
    let aim = surface.local_axes(position).transpose() * (body.position - surface.world(position));
    pose.look.pitch_deg = (aim.z + 0.8 * radius_m).atan2(aim.truncate().length()).to_degrees();
    Placement::from_pose(surface, Pose { position, look: pose.look })
}

impl Scene {
    /// The bounding radius of an entity's model, or zero if there is no such entity or it has no model.
    fn radius_m(&self, id: EntityId) -> f64 {
        let model = self.entity(id).and_then(|entity| entity.model);
        model.map_or(0.0, |model| self.models[model].geometry.root.radius_m.into())
    }

    /// Whether a point is within an entity's bounding sphere.
    pub fn encloses(&self, id: EntityId, point: DVec3) -> bool {
        self.placement(id).is_some_and(|body| body.position.distance(point) < self.radius_m(id))
    }
}
