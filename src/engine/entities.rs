//! The entities that the program itself adds, moves and dresses.

use glam::DVec3;

use super::Engine;
use crate::error::check_within;
use crate::geo::{Look, Pose, Position};
use crate::scene::{
    Appearance, Articulation, Blend, Effect, EffectEvent, Entity, EntityId, ModelId, Motion, Placement,
};
use crate::{Error, Result};

/// The limit on each component of an entity's velocity. It is over the speed of anything in orbit.
const FASTEST_M_PER_S: f64 = 1e5;

fn no_entity(id: EntityId) -> Error {
    Error::usage(format!("there is no entity {id}"))
}

impl Engine {
    /// Adds an entity, which shows from the next picture and stays where it is put.
    ///
    /// # Errors
    /// If the pose is not finite, the model is not this engine's, or there are 65,536 entities already.
    pub fn add_entity(&mut self, model: ModelId, pose: Pose) -> Result<EntityId> {
        pose.check()?;
        self.check_model(model)?;
        self.ensure_models()?;
        let id = self.world.scene_mut().add_own(model)?;
        self.move_entity(id, pose)?;
        Ok(id)
    }

    /// An entity that the program is about to change, so that the change shows from the next picture.
    fn edit_entity(&mut self, id: EntityId) -> Result<&mut Entity> {
        let scene = self.world.edit_scene();
        let is_present = scene.has(id);
        scene.entity_mut(id).filter(|_| is_present).ok_or_else(|| no_entity(id))
    }

    /// Moves an entity to a new pose, from the next picture. It stops there, and leaves any entity that carried it.
    ///
    /// # Errors
    /// If the pose is not finite, or there is no such entity.
    pub fn move_entity(&mut self, id: EntityId, pose: Pose) -> Result<()> {
        pose.check()?;
        let placement = Placement::from_pose(self.world.scene().site().surface(), pose);
        self.place_entity(id, None, placement)
    }

    /// Fixes an entity to another, at an offset forward, right and down from its origin, and turned in its axes. The
    /// entity then moves, hides and is removed with its parent, until [`Engine::move_entity`] frees it.
    ///
    /// # Errors
    /// If a number is not finite, either entity is missing, the parent is carried by the entity, or the entity would
    /// have over eight ancestors.
    pub fn attach_entity(&mut self, id: EntityId, parent: EntityId, offset_m: [f64; 3], turn: Look) -> Result<()> {
        Pose { position: Position::flat(offset_m[0], offset_m[1], offset_m[2]), look: turn }.check()?;
        if !self.world.scene().has(parent) {
            return Err(no_entity(parent));
        }
        self.world.scene().check_can_carry(parent, id)?;
        self.place_entity(id, Some(parent), Placement::offset(offset_m.into(), turn))
    }

    fn place_entity(&mut self, id: EntityId, parent: Option<EntityId>, placement: Placement) -> Result<()> {
        let now_s = self.world.now_s();
        let entity = self.edit_entity(id)?;
        entity.parent = parent;
        entity.steer(Motion::still(placement, now_s), now_s, Blend::AT_ONCE);
        Ok(())
    }

    /// Sets an entity moving in a straight line from where it is, by the engine's clock. The velocity is east, north
    /// and up, or for a carried entity forward, right and down in its parent's axes.
    ///
    /// # Errors
    /// If a component is over 100 km/s or is not a number, or there is no such entity.
    pub fn set_velocity(&mut self, id: EntityId, velocity_m_per_s: [f64; 3]) -> Result<()> {
        for component in velocity_m_per_s {
            check_within("velocity_m_per_s", component, -FASTEST_M_PER_S..=FASTEST_M_PER_S)?;
        }
        let now_s = self.world.now_s();
        let surface = self.world.scene().site().surface();
        let entity = self.edit_entity(id)?;
        let start = entity.motion().at(now_s);
        let mut velocity = DVec3::from(velocity_m_per_s);
        if entity.parent.is_none() {
            velocity = surface.local_axes(surface.locate(start.position)) * velocity;
        }
        entity.amend(Motion { velocity, ..Motion::still(start, now_s) });
        Ok(())
    }

    /// Removes an entity, and any that it carries, from the next picture. An unknown id is ignored.
    pub fn remove_entity(&mut self, id: EntityId) {
        if let Ok(entity) = self.edit_entity(id) {
            entity.expires_s = f64::NEG_INFINITY;
        }
    }

    /// Gives an entity another model, from the next picture.
    ///
    /// # Errors
    /// If there is no such entity, or the model is not this engine's.
    pub fn set_model(&mut self, id: EntityId, model: ModelId) -> Result<()> {
        self.check_model(model)?;
        self.edit_entity(id)?.model = Some(model);
        Ok(())
    }

    /// How an entity looks, whether it is the program's or a host's.
    ///
    /// # Errors
    /// If there is no such entity.
    pub fn appearance(&self, id: EntityId) -> Result<Appearance> {
        let scene = self.world.scene();
        scene.entity(id).filter(|_| scene.has(id)).map(Appearance::of).ok_or_else(|| no_entity(id))
    }

    /// Sets how an entity looks, from the next picture. A host's next report may change its own entity back.
    ///
    /// # Errors
    /// If there is no such entity, or a field is outside its stated range. Nothing is changed then.
    pub fn set_appearance(&mut self, id: EntityId, appearance: &Appearance) -> Result<()> {
        appearance.apply(self.edit_entity(id)?)
    }

    /// Moves one of an entity's articulated parts, such as [`Articulation::TURRET`], from the next picture. A part that
    /// the entity's model lacks is remembered, and changes nothing.
    ///
    /// # Errors
    /// If there is no such entity, a number is out of range, or the entity already has 64 other parts set.
    pub fn articulate(&mut self, id: EntityId, part: u32, articulation: Articulation) -> Result<()> {
        let now_s = self.world.now_s();
        articulation.apply(self.edit_entity(id)?, part, now_s)
    }

    /// Starts or stops an effect on an entity, from the next picture. A brief effect plays once at each start.
    ///
    /// # Errors
    /// If there is no such entity.
    pub fn set_effect(&mut self, id: EntityId, effect: Effect, is_on: bool) -> Result<()> {
        self.edit_entity(id)?.effects.set(effect, is_on);
        Ok(())
    }

    /// Plays an effect at a place, from the next frame. `size_m` is the radius of what bursts or burns. An effect that
    /// is not brief goes on for `seconds`.
    ///
    /// # Errors
    /// If the place is not finite, the size is not from 0.1 to 500 m, or the time is negative or over a year.
    pub fn play_effect(&mut self, effect: Effect, place: Position, size_m: f64, seconds: f64) -> Result<()> {
        Pose { position: place, ..Pose::default() }.check()?;
        check_within("size_m", size_m, 0.1..=500.0)?;
        check_within("seconds", seconds, 0.0..=3.2e7)?;
        self.ensure_models()?;
        let scene = self.world.scene_mut();
        let position = scene.site().surface().world(place);
        scene.add_effect(EffectEvent { effect, position, size_m, seconds });
        Ok(())
    }

    /// The pose of an entity, whether the program's or a host's. `None` if it is absent or has not been placed.
    pub fn entity_pose(&self, id: EntityId) -> Option<Pose> {
        let scene = self.world.scene();
        scene.placement(id).filter(|_| scene.has(id)).map(|placement| placement.pose(scene.site().surface()))
    }
}
